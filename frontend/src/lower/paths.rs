//! One handler to its transitions: it is run once for each path through it.

use crate::build::{Builder, is_uncounted};
use crate::diagnostic::{Fault, Kind, Span};
use crate::execute::{Path, Pause, Plan, Record, Run, Schedule, Step, Stop, Style};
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

/// Where a transition comes from.
pub struct Origin {
    pub span: Span,
    /// It goes on with a handler that an earlier step began, and takes no event.
    pub resumes: bool,
    pub record: Record,
}

#[derive(Default)]
pub struct Paths {
    pub transitions: Vec<(Transition, Origin)>,
    /// The states whose entry some path leaves for a later step.
    pub entering: BTreeSet<usize>,
    pub pauses: Vec<Pause>,
    /// The arms of `if` statements on paths that change nothing, and so have no transition.
    pub idle_points: BTreeSet<Span>,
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

/// Closed forms suit the search best, so a loop goes stepwise only if the handler is refused otherwise.
pub fn explore<'a>(builder: &mut Builder<'a>, handler: &Handler<'_, 'a>) -> Result<Paths, Fault> {
    loop {
        let result = attempt(builder, handler);
        let is_refused = result.as_ref().is_err_and(|it: &Fault| it.kind != Kind::Type && !is_uncounted(it));
        if !builder.suspect.take().is_some_and(|whole: Span| is_refused && builder.stepwise.insert(whole)) {
            return result.or_else(|fault: Fault| builder.tolerate(fault).map(|()| Paths::default()));
        }
    }
}

fn attempt<'a>(builder: &mut Builder<'a>, handler: &Handler<'_, 'a>) -> Result<Paths, Fault> {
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
    let mut plan = Plan::default();
    loop {
        let mut paths = Paths::default();
        plan = walk(builder, handler, style, most, (plan, None), &mut paths)?;
        let mut done = 0;
        while done < plan.pauses.len() {
            plan = walk(builder, handler, style, most, (plan, Some(done)), &mut paths)?;
            done += 1;
        }
        if !plan.revise() {
            return Ok(Paths { pauses: plan.pauses, ..paths });
        }
    }
}

/// Adds the paths from the start of the handler, or from one of its pauses, to the next pause or the end.
fn walk<'a>(
    builder: &mut Builder<'a>,
    handler: &Handler<'_, 'a>,
    style: Style,
    most: usize,
    (mut plan, from): (Plan, Option<usize>),
    paths: &mut Paths,
) -> Result<Plan, Setback> {
    let resumed = from.map(|pause: usize| &plan.pauses[pause]).map(|pause: &Pause| Handler {
        name: format!("{}.{}", handler.name, pause.name),
        trigger: Trigger::Start,
        span: pause.span,
        ..*handler
    });
    let handler = resumed.as_ref().unwrap_or(handler);
    let mut trail = plan.trail(from);
    for _ in 0..most {
        let mut path = Path::step(builder, handler.machine, style, trail);
        path.schedule = Schedule::new(plan, from);
        let completed = match (handler.run)(&mut path) {
            Ok(()) | Err(Stop::Paused) => true,
            Err(Stop::Failed(name, span)) => {
                path.fail(&name, span);
                true
            }
            Err(Stop::Blocked) => false,
            Err(Stop::Endless(span)) => return Err(Setback::Endless(span)),
            Err(stop) => return Err(stop.into_fault(handler.span).into()),
        };
        let mut step;
        (step, trail, plan) = (path.step, path.trail, path.schedule.plan);
        if completed {
            paths.entering.extend(step.entering);
            let resumes = from.is_some() && step.trigger.is_none();
            let origin = Origin { span: handler.span, resumes, record: std::mem::take(&mut step.record) };
            match transition(builder, step, handler)? {
                Some(transition) if is_idle(&transition) => {
                    paths.idle_points.extend(origin.record.points);
                }
                transition => paths.transitions.extend(transition.zip(Some(origin))),
            }
        }
        if !trail.advance() {
            return Ok(plan);
        }
    }
    Err(Setback::TooManyPaths)
}

/// `None` for a path that cannot be taken.
fn transition(builder: &mut Builder, step: Step, handler: &Handler) -> Result<Option<Transition>, Fault> {
    let Step { trigger, parameters, guard, writes, sends, .. } = step;
    builder.spend(guard.len() * guard.len() / 8 + handler.name.len(), handler.span)?;
    let guard = tidy(guard);
    if as_constant(&guard) == Some(false) {
        return Ok(None);
    }
    let facts = logic::conjuncts(guard);
    let updates: Vec<Update> =
        writes.into_iter().filter_map(|(id, value)| update(builder, &facts, id, &value)).collect();
    let (name, machine) = (handler.name.clone(), MachineId::new(handler.machine));
    let transition = Transition {
        name,
        machine,
        trigger: trigger.unwrap_or(handler.trigger),
        parameters,
        guard: Formula::And(facts),
        updates,
        sends,
    };
    if !is_idle(&transition) {
        builder.admit(Shape::of(&transition.guard), handler.span)?;
        transition.updates.iter().try_for_each(|update| builder.admit(logic::shape(&update.value), handler.span))?;
    }
    Ok(Some(transition))
}

/// Whether nothing could observe the step.
fn is_idle(transition: &Transition) -> bool {
    transition.updates.is_empty() && transition.sends.is_empty() && !matches!(transition.trigger, Trigger::Message(_))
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
