//! Declarations to a protocol.

mod conditions;
pub mod describe;
mod fifo;
mod handlers;
mod paths;
mod properties;
mod remarks;
mod scopes;
mod sizes;
mod totals;
mod unfinished;

use crate::build::{Builder, Settings, Sizes, is_uncounted};
use crate::details::Details;
use crate::diagnostic::{Error, Fault, Kind, Span};
use crate::dialect::Dialect;
use crate::program::{Program, Survey};
use crate::source::File;
use crate::syntax::ast::Declaration;
use crate::{Model, Reading, execute, limits};
use hindsight_certificates::{Condition, Formula, Network, Protocol, SourceFile, Sources, Symbol, Term, sha256};

pub fn model(declarations: &[Declaration], files: &[File], reading: Reading) -> Result<(Model, Details), Vec<Error>> {
    let mut lowered = lower(declarations, files, reading, Sizes::Ghost);
    for sizing in [Sizes::Members, Sizes::Sent] {
        if Dialect::of(reading.format).is_current() && lowered.as_ref().is_err_and(is_uncounted) {
            lowered = lower(declarations, files, reading, sizing);
        }
    }
    let has_tests = declarations.iter().any(|declaration: &Declaration| matches!(declaration, Declaration::Test(_)));
    match lowered {
        Ok(Some(model)) => Ok(model),
        Ok(None) => {
            let path = if let [only] = files { &only.shown } else { "" };
            let help = "state one with `invariant name: …;`, or with `assert` in a machine or a `spec`";
            Err(Error::about(path, Kind::Type, "the model has no safety property to verify", Some(help)).into())
        }
        Err(mut first) => {
            let mut further =
                if first.kind == Kind::Limit { None } else { faults(declarations, reading) }.unwrap_or_default();
            further.retain(|fault: &Fault| fault.span != first.span);
            if first.kind == Kind::Unsupported && has_tests {
                first = first.more_help("run the model's tests with `hindsight test`");
            }
            Err([first]
                .into_iter()
                .chain(further)
                .take(limits::WARNINGS)
                .map(|it: Fault| it.into_error(files))
                .collect())
        }
    }
}

/// All that it can find in a model that has one, in the order of the source. Each statement, handler and invariant that
/// is refused is left out, and the rest goes on.
fn faults(declarations: &[Declaration], Reading { format, options, network }: Reading) -> Option<Vec<Fault>> {
    let (program, dialect) = (Program::new(declarations).ok()?, Dialect::of(format));
    let survey = Survey::new(&program, dialect).ok()?;
    let mut builder =
        Builder::new(&program, &survey, Settings { dialect, sizing: Sizes::Sent, network, is_lenient: true }).ok()?;
    execute::check_types(&mut builder).ok()?;
    let mistyped = builder.faults.replace(Vec::new())?;
    let handlers = handlers::lower(&mut builder, options).unwrap_or_default();
    let later = [conditions::lower(&mut builder).err(), properties::lower(&mut builder, &handlers).err()];
    let mut all: Vec<Fault> = builder.faults.take()?.into_iter().chain(later.into_iter().flatten()).collect();
    let refused = builder.types.refused.take()?.into_inner();
    // What stands in for a type or a statement that is refused brings errors that the source does not have.
    let is_typed = refused.is_empty();
    let is_whole = is_typed && all.iter().all(|fault: &Fault| fault.kind != Kind::Unsupported) && mistyped.is_empty();
    all.retain(|it: &Fault| (it.kind == Kind::Unsupported && !is_uncounted(it)) || (is_whole && it.kind == Kind::Type));
    all.extend(refused.into_iter().chain(mistyped.into_iter().filter(|_| is_typed)));
    all.sort_by_key(|fault: &Fault| fault.span);
    all.dedup_by_key(|fault: &mut Fault| fault.span);
    Some(all)
}

/// `None` if the model states no property. It begins again for as long as it meets new types in an `any`.
fn lower(
    declarations: &[Declaration],
    files: &[File],
    reading: Reading,
    sizing: Sizes,
) -> Result<Option<(Model, Details)>, Fault> {
    let program = Program::new(declarations)?;
    loop {
        let known = program.held.borrow().len();
        let lowered = lower_once(&program, declarations, files, reading, sizing);
        if program.held.borrow().len() == known {
            return lowered;
        }
    }
}

fn lower_once<'a>(
    program: &'a Program<'a>,
    declarations: &[Declaration],
    files: &[File],
    Reading { format, options, network }: Reading,
    sizing: Sizes,
) -> Result<Option<(Model, Details)>, Fault> {
    let dialect = Dialect::of(format);
    let (survey, settings) = (Survey::new(program, dialect)?, Settings { dialect, sizing, network, is_lenient: false });
    let mut trial = Builder::new(program, &survey, settings)?;
    execute::check_types(&mut trial)?;

    let mut builder = Builder::new(program, &survey, settings)?;
    builder.mixes_machines = trial.mixes_machines;
    builder.types.has_any.set(trial.types.has_any.get());
    for (name, pure) in program.pures.iter().filter(|(_, pure)| pure.body.is_none()) {
        builder.declare_function(name, &pure.parameters, &pure.result)?;
    }
    let handlers = handlers::lower(&mut builder, options)?;
    conditions::lower(&mut builder)?;
    let mut properties = properties::lower(&mut builder, &handlers)?;
    totals::name(&mut builder, files);
    if program.invariants.is_empty() && builder.assertions.is_empty() && !options.unhandled {
        return Ok(None);
    }
    let kept = sizes::prune(&mut builder, &mut properties.premises)?;
    let mut details = describe::details(&builder, files, &handlers, &kept, options);
    builder.name_strings();
    remarks::warn(&mut builder, declarations);
    // True of every population, but no proof rule says so: null is no actor, and each actor has a declared type.
    let tag_is = |subject: Term, tag: usize| Formula::Eq(Symbol::Machine.of(subject), Term::Int(tag as i64));
    let declared = Formula::forall(Formula::Or(
        (0..=builder.protocol.machines.len()).map(|tag| tag_is(Term::Bound(0), tag)).collect(),
    ));
    builder
        .protocol
        .axioms
        .push(Condition { formula: Formula::And(vec![tag_is(Term::Int(0), 0), declared]), typing: true });

    let locate = |spans: Vec<Span>| spans.into_iter().map(|span: Span| describe::locate(files, span)).collect();
    let source = |file: &File| SourceFile {
        path: file.path.clone(),
        sha256: sha256(file.text.as_bytes()),
        text: file.text.clone(),
    };
    let mut model = Model {
        notes: remarks::notes(&builder, declarations, &handlers.pausing),
        protocol: Protocol {
            affine: options.affine,
            unhandled: options.unhandled,
            arbitrary: builder.arbitrary.into_iter().map(str::to_owned).collect(),
            ..builder.protocol
        },
        sources: Sources {
            files: files.iter().map(source).collect(),
            transitions: locate(handlers.origins.iter().map(|origin| origin.span).collect()),
            properties: locate(properties.spans),
        },
        premises: properties.premises,
        warnings: builder.warnings.into_values().map(|warning| warning.into_warning(files)).collect(),
    };
    if network == Network::Fifo {
        fifo::keep_order(program, &handlers.origins, &mut model, &mut details)?;
    }
    model.protocol.set_network(network);
    Ok(Some((model, details)))
}
