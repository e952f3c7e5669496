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
mod unfinished;

use crate::build::{Builder, Sizes, is_uncounted};
use crate::details::Details;
use crate::diagnostic::{Error, Fault, Kind, Span};
use crate::dialect::Dialect;
use crate::program::{Program, Survey};
use crate::source::File;
use crate::syntax::ast::Declaration;
use crate::{Model, Reading, execute};
use hindsight_certificates::{Condition, Formula, Network, Protocol, SourceFile, Sources, Symbol, Term, sha256};

pub fn model(declarations: &[Declaration], files: &[File], reading: Reading) -> Result<(Model, Details), Error> {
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
            Err(Error::about(path, Kind::Type, "the model has no safety property to verify", Some(help)))
        }
        Err(fault) if fault.kind == Kind::Unsupported && has_tests => {
            Err(fault.more_help("run the model's tests with `hindsight test`").into_error(files))
        }
        Err(fault) => Err(fault.into_error(files)),
    }
}

/// `None` if the model states no property.
fn lower(
    declarations: &[Declaration],
    files: &[File],
    Reading { format, options, network }: Reading,
    sizing: Sizes,
) -> Result<Option<(Model, Details)>, Fault> {
    let dialect = Dialect::of(format);
    let program = Program::new(declarations)?;
    let survey = Survey::new(&program)?;
    let mut trial = Builder::new(&program, &survey, dialect, sizing)?;
    execute::check_types(&mut trial)?;

    let mut builder = Builder::new(&program, &survey, dialect, sizing)?;
    builder.mixes_machines = trial.mixes_machines;
    for (name, pure) in program.pures.iter().filter(|(_, pure)| pure.body.is_none()) {
        builder.declare_function(name, &pure.parameters, &pure.result)?;
    }
    let handlers = handlers::lower(&mut builder, options, network)?;
    conditions::lower(&mut builder)?;
    let mut properties = properties::lower(&mut builder, &handlers)?;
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
        fifo::keep_order(&program, &handlers.origins, &mut model, &mut details)?;
    }
    model.protocol.set_network(network);
    Ok(Some((model, details)))
}
