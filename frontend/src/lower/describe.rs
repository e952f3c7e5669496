//! Gathers the [`Details`] of a lowered model.

use super::handlers::Lowered;
use super::paths::Origin;
use super::sizes::renumbered;
use crate::Options;
use crate::build::{Builder, STRING_OPERATIONS};
use crate::details::{Compared, Details, Failure, Foreign, Path, Point, PointKind, Quote, RuntimeError};
use crate::diagnostic::Span;
use crate::execute;
use crate::logic::{self, BINDERS};
use crate::program::{HALT, INIT, Routine};
use crate::source::File;
use crate::syntax::ast::{Expr, ExprKind, Stmt, StmtKind};
use crate::value::Value;
use hindsight_certificates::{FieldId, Formula, Location, MachineId, PureId, Symbol, Term};
use std::collections::{BTreeMap, BTreeSet};

/// Characters of a quote.
const LONGEST: usize = 1_000;

pub fn locate(files: &[File], span: Span) -> Location {
    Location { file: span.file as u32, line: files[span.file].line_of(span.start).0 }
}

pub fn quote(files: &[File], span: Span) -> Quote {
    let lines = files[span.file].text[span.start..span.end].lines().map(str::trim);
    let mut characters = lines.flat_map(|line: &str| [' '].into_iter().chain(line.chars())).skip(1);
    let mut text: String = characters.by_ref().take(LONGEST).collect();
    text.extend(characters.next().map(|_| '…'));
    Quote { text, location: locate(files, span) }
}

/// `kept` has the ids that the fields had before the unread sizes were removed.
pub fn details(builder: &Builder, files: &[File], lowered: &Lowered, kept: &[FieldId], options: Options) -> Details {
    let (program, survey) = (builder.program, builder.survey);
    let routines = || survey.included.iter().map(|id| program.routine(*id));
    let (mut assumes, mut points, mut denials) = (BTreeSet::new(), BTreeMap::new(), Vec::new());
    let is_foreign = |it: &&Routine| it.function.body.is_none() && builder.arbitrary.contains(it.label.as_str());
    let ensured = routines().filter(is_foreign).flat_map(|routine: &Routine| &routine.function.contract.ensures);
    points.extend(ensured.map(|test: &Expr| (test.span, PointKind::Assumption)));
    for body in routines().filter_map(|routine: &Routine| routine.function.body.as_ref()) {
        denials.extend(lone_denial(body));
        body.walk(&mut |stmt: &Stmt| match &stmt.kind {
            StmtKind::Assume(test, _) => {
                assumes.insert(test.span);
                points.insert(test.span, PointKind::Assumption);
            }
            StmtKind::Assert(test, _) => drop(points.insert(test.span, PointKind::Assertion)),
            StmtKind::If(_, then, otherwise) => {
                for arm in otherwise.iter().chain([then]) {
                    match lone_denial(arm) {
                        Some(test) => denials.push(test),
                        // An `else if` is reached if one of its own arms is.
                        None if matches!(arm.kind, StmtKind::If(..)) => {}
                        None => drop(points.insert(arm.span, PointKind::Branch)),
                    }
                }
            }
            _ => {}
        });
    }
    denials.iter().for_each(|test: &Span| _ = points.remove(test));
    let spans: Vec<Span> = points.keys().copied().collect();
    let foreign = |routine: &Routine| Foreign {
        name: routine.label.clone(),
        location: locate(files, routine.function.name.span),
        returns: routine.function.result.is_some(),
        ensures: routine.function.contract.ensures.iter().map(|it: &Expr| quote(files, it.span)).collect(),
    };
    let start = |id: &MachineId| {
        let (.., reaction) =
            program.machines[id.index()].reactions().find(|(_, event, it)| *event == INIT && it.handles())?;
        Some((*id, locate(files, reaction.span)))
    };
    let path = |origin: &Origin| Path {
        points: origin.record.points.iter().filter_map(|span: &Span| spans.binary_search(span).ok()).collect(),
        conditional: (origin.record.conditional.iter())
            .filter_map(|(span, it): (&Span, &Formula)| Some((spans.binary_search(span).ok()?, condition(it, kept))))
            .collect(),
        resumes: origin.resumes,
        failure: origin.record.failure.as_ref().map(|it: &execute::Failure| failure(files, it, kept)),
        remarks: origin.record.drops.then(|| "drops it".to_owned()).into_iter().collect(),
    };
    let declared: BTreeSet<&PureId> = builder.functions.values().flatten().flatten().collect();
    Details {
        assumes: assumes.into_iter().map(|span: Span| quote(files, span)).collect(),
        foreign: routines().filter(is_foreign).map(foreign).collect(),
        starts: builder.waiting.iter().filter_map(start).collect(),
        internal_pures: (0..builder.protocol.pures.len())
            .map(PureId::new)
            .filter(|id| !declared.contains(id))
            .collect(),
        stand_ins: (builder.stand_ins.iter())
            .filter(|((name, _), _)| builder.compares_strings || !STRING_OPERATIONS.contains(name))
            .flat_map(|(_, pures)| pures.iter().flatten().copied())
            .collect(),
        internal_fields: internal_fields(builder, kept),
        unchecked: unchecked(builder, options).map(|(error, span)| (error, locate(files, span))).collect(),
        points: points
            .into_iter()
            .map(|(span, kind)| Point {
                kind,
                location: locate(files, span),
                is_idle: lowered.idle_points.contains(&span),
            })
            .collect(),
        transitions: lowered.origins.iter().map(path).collect(),
        test: None,
        run: None,
    }
}

/// The test of an `assert false` that is all of the statement.
fn lone_denial(stmt: &Stmt) -> Option<Span> {
    match &stmt.kind {
        StmtKind::Assert(test, _) if matches!(test.kind, ExprKind::Bool(false)) => Some(test.span),
        StmtKind::Block(all) if all.len() == 1 => lone_denial(&all[0]),
        _ => None,
    }
}

/// A size that is not kept is in no guard, so an assumption under a test of it rules nothing out.
fn condition(formula: &Formula, kept: &[FieldId]) -> Formula {
    let mut is_kept = true;
    let formula = formula.map(0, &mut |term: &Term, _| {
        term.walk(0, &mut |term: &Term, _| is_kept &= !is_dropped(term, kept));
        renumbered(term, &|id: FieldId| position(id, kept))
    });
    if is_kept { formula } else { Formula::TRUE }
}

fn is_dropped(term: &Term, kept: &[FieldId]) -> bool {
    matches!(term, Term::App(Symbol::Field(id), _) if kept.binary_search(id).is_err())
}

fn position(id: FieldId, kept: &[FieldId]) -> FieldId {
    FieldId::new(kept.partition_point(|other: &FieldId| *other < id))
}

fn internal_fields(builder: &Builder, kept: &[FieldId]) -> Vec<FieldId> {
    let variables = builder.slots.values().flat_map(|slot| &slot.fields).filter(|id| !builder.sizes.contains(id));
    let declared: BTreeSet<&FieldId> = variables.chain(builder.controls.iter().flatten()).collect();
    (0..kept.len()).filter(|at: &usize| !declared.contains(&kept[*at])).map(FieldId::new).collect()
}

fn unchecked(builder: &Builder, options: Options) -> impl Iterator<Item = (RuntimeError, Span)> {
    let mut hazards = builder.hazards.clone();
    for (event, span) in builder.survey.sent_by_set_up.iter().filter(|(event, _)| **event != HALT) {
        if builder.program.machines.iter().any(|machine| !machine.is_monitor() && !machine.always_reacts(event)) {
            hazards.insert((RuntimeError::UnhandledMessage, *span));
        }
    }
    hazards.into_iter().filter(move |(error, _)| !(options.unhandled && *error == RuntimeError::UnhandledMessage))
}

fn failure(files: &[File], failure: &execute::Failure, kept: &[FieldId]) -> Failure {
    let message = failure.message.map(|span: Span| quote(files, span).text).map(|text: String| {
        let string =
            text.strip_prefix('"').and_then(|it: &str| it.strip_suffix('"')).filter(|it: &&str| !it.contains('"'));
        string.unwrap_or(&text).to_owned()
    });
    let mut compared: Vec<Compared> = Vec::new();
    for part in failure.compared.iter().flat_map(|(span, value)| parts(quote(files, *span).text, value, kept)) {
        if compared.iter().all(|other: &Compared| other.text != part.text) {
            compared.push(part);
        }
    }
    Failure { test: quote(files, failure.test), message, compared }
}

/// Leaves out what a run cannot give a value: the member of a `foreach`, and a size that is not kept.
fn parts(text: String, value: &Value, kept: &[FieldId]) -> impl Iterator<Item = Compared> {
    let renumber = |id: FieldId| position(id, kept);
    let is_known = |term: &Term| {
        let mut is_kept = true;
        term.walk(0, &mut |term: &Term, _| is_kept &= !is_dropped(term, kept));
        is_kept && logic::occurrences(term, BINDERS) == 0
    };
    let leaves =
        value.ty.leaves().into_iter().zip(&value.leaves).filter(move |(leaf, term)| !leaf.is_size && is_known(term));
    leaves.map(move |(leaf, term)| Compared {
        text: format!("{text}{}", leaf.suffix),
        keys: leaf.keys,
        sort: leaf.sort,
        term: logic::bind_keys(term).map(0, &mut |term: &Term, _| renumbered(term, &renumber)),
    })
}
