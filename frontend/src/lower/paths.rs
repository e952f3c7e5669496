//! One handler to its transitions: it is run once for each path through it.

use crate::build::Builder;
use crate::diagnostic::{Fault, Span};
use crate::execute::{Path, Run, Step, Stop, Style, Trail};
use crate::limits;
use crate::logic::{self, Shape, THIS, ZERO, as_constant, given};
use hindsight_certificates::{FieldId, Formula, MachineId, Sort, Term, Transition, Trigger, Update};
use std::collections::BTreeSet;

pub struct Handler<'h, 'a> {
    pub name: String,
    pub machine: usize,
    pub trigger: Trigger,
    pub span: Span,
    pub run: &'h dyn Fn(&mut Path<'_, 'a>) -> Run<()>,
}

#[derive(Default)]
pub struct Paths {
    pub transitions: Vec<Transition>,
    /// The states whose entry some path leaves for a later step.
    pub paused: BTreeSet<usize>,
}

enum Setback {
    TooManyPaths,
    Endless(Span),
    Fault(Fault),
}

impl From<Fault> for Setback {
    fn from(fault: Fault) -> Self {
        Setback::Fault(fault)
    }
}

pub fn explore<'a>(builder: &mut Builder<'a>, handler: &Handler<'_, 'a>) -> Result<Paths, Fault> {
    builder.begin_part();
    let mut result = fork_or_merge(builder, handler, false);
    if let Err(Setback::Endless(span)) = result {
        let message =
            "this cycle of `goto` has no constant bound, so the step stops before a state is entered a second time";
        builder.warn(span.unsupported(message, "other actors may run, and invariants must hold, between the rounds"));
        result = fork_or_merge(builder, handler, true);
    }
    result.map_err(|setback| match setback {
        Setback::Fault(fault) => fault,
        Setback::Endless(span) => endless(span),
        Setback::TooManyPaths => handler.span.limit(
            format!("`{}` has more than {} paths", handler.name, limits::PATHS),
            "split it into several handlers, or take `return`, `goto` and calls out of its branches",
        ),
    })
}

pub fn endless(span: Span) -> Fault {
    let message = format!("one step runs more than {} `goto` and `raise` statements", limits::JUMPS);
    span.limit(message, "break the cycle with a message: `send this, eNext;`")
}

/// Separate paths suit the search best, so branches are merged only where there are too many.
fn fork_or_merge<'a>(builder: &mut Builder<'a>, handler: &Handler<'_, 'a>, pause: bool) -> Result<Paths, Setback> {
    let mut attempt = |merge, most| enumerate(builder, handler, Style { merge, pause }, most);
    match attempt(false, limits::FORKED_PATHS) {
        Err(Setback::TooManyPaths) => match attempt(true, limits::PATHS) {
            // A long `else if` chain has few paths, and is too deep when merged.
            Err(Setback::Fault(fault)) => attempt(false, limits::PATHS).map_err(|_| fault.into()),
            merged => merged,
        },
        forked => forked,
    }
}

fn enumerate<'a>(
    builder: &mut Builder<'a>,
    handler: &Handler<'_, 'a>,
    style: Style,
    most: usize,
) -> Result<Paths, Setback> {
    let mut paths = Paths::default();
    let mut trail = Trail::default();
    for _ in 0..most {
        let mut path = Path::step(builder, handler.machine, style, trail);
        let completed = match (handler.run)(&mut path) {
            Ok(()) => true,
            Err(Stop::Failed(name, span)) => {
                path.fail(&name, span);
                true
            }
            Err(Stop::Blocked) => false,
            Err(Stop::Endless(span)) => return Err(Setback::Endless(span)),
            Err(stop) => return Err(stop.into_fault(handler.span).into()),
        };
        trail = std::mem::take(&mut path.trail);
        if completed {
            paths.paused.extend(path.step.entering);
            paths.transitions.extend(transition(path, handler)?);
        }
        if !trail.advance() {
            return Ok(paths);
        }
    }
    Err(Setback::TooManyPaths)
}

/// `None` for a path that cannot be taken, or that nothing could observe.
fn transition(path: Path, handler: &Handler) -> Result<Option<Transition>, Fault> {
    let Path { builder, step: Step { parameters, guard, writes, sends, .. }, .. } = path;
    builder.spend(guard.len() * guard.len() / 8 + handler.name.len(), handler.span)?;
    let guard = tidy(guard);
    if as_constant(&guard) == Some(false) {
        return Ok(None);
    }
    let facts = logic::conjuncts(guard);
    let updates: Vec<Update> =
        writes.into_iter().filter_map(|(id, value)| update(builder, &facts, id, &value)).collect();
    if updates.is_empty() && sends.is_empty() && !matches!(handler.trigger, Trigger::Message(_)) {
        return Ok(None);
    }
    let guard = Formula::And(facts);
    builder.admit(Shape::of(&guard), handler.span)?;
    updates.iter().try_for_each(|update| builder.admit(logic::shape(&update.value), handler.span))?;
    let (name, machine) = (handler.name.clone(), MachineId::new(handler.machine));
    Ok(Some(Transition { name, machine, trigger: handler.trigger, parameters, guard, updates, sends }))
}

/// Simplifies each condition by those that the path met after it, as it was by those before.
fn tidy(guard: Vec<Formula>) -> Formula {
    logic::and(guard.iter().enumerate().map(|(position, condition)| given(&guard[position + 1..], condition.clone())))
}

/// `None` if the field keeps its value.
fn update(builder: &Builder, facts: &[Formula], id: FieldId, value: &Term) -> Option<Update> {
    let field = &builder.protocol.fields[id.index()];
    let old = builder.field(id, &THIS);
    let unchanged = match (field.sort, value) {
        (Sort::Bool, Term::Int(1)) => old.is_true(),
        _ if old == *value => return None,
        _ => Formula::Eq(old, value.clone()),
    };
    let actor = if field.machine.is_some() { THIS } else { ZERO };
    (!facts.contains(&unchanged)).then(|| Update { field: id, actor, value: logic::bind_keys(value) })
}
