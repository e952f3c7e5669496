//! State machines: starting, reacting, `goto`, `raise` and `halt`, and the monitors' part in a step.

use super::{Jump, Path, Run, Scope, Stop, Target};
use crate::build::Marker;
use crate::diagnostic::{Kind, Span};
use crate::limits;
use crate::logic::{THIS, ZERO, substitute};
use crate::program::{HALT, Machine, Reaction, Response, RoutineId};
use crate::syntax::ast::{Expr, Message, Name};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{FieldId, Formula, Term};
use std::collections::BTreeSet;

const SET: Term = Term::Int(1);
/// Names the field that saves the payload of a `goto` whose `exit` or `with` pauses.
const PAYLOAD: &str = "entry_payload";

/// Whose code is running, and where it has been in this step.
#[derive(Default)]
pub struct Control {
    /// A machine or a monitor.
    pub running: Option<usize>,
    entered: BTreeSet<usize>,
    /// The code is an `exit` or a `with`, or is called from one.
    pub is_leaving: bool,
    /// The reactions, jumps and handlers so far, which settle what follows the current one.
    pub route: Vec<Span>,
}

impl<'a> Path<'_, 'a> {
    /// The machine or monitor that is running, with its position.
    pub(super) fn machine(&self, span: Span) -> Run<(usize, &'a Machine<'a>)> {
        let position =
            self.control.running.ok_or_else(|| span.unsupported("this needs a machine", "move it into one"))?;
        Ok((position, &self.program.machines[position]))
    }

    /// The actor's first step: `eInit`, then the start state's entry, each with any payload. If the actor
    /// `is_created`, the entry gets that of the `new`.
    pub fn start(&mut self, started: FieldId, init: Option<Reaction>, is_created: bool, span: Span) -> Run<()> {
        let (position, machine) = self.machine(span)?;
        let given = if is_created { Some(self.parameter(&self.builder.birth_type(position)?, "")) } else { None };
        if !is_created && self.builder.survey.created.contains(&position) {
            let (created, _) = self.builder.birth(position)?;
            self.require(substitute(&self.builder.field(created, &THIS), |_| THIS).is_false(), span)?;
        }
        self.require(self.builder.field(started, &THIS).is_false(), span)?;
        self.step.writes.insert(started, SET);
        // The actor has not moved yet, which saves asking where it is.
        let control = self.builder.controls[position];
        self.step.writes.extend(control.map(|control| (control, ZERO)));
        let first = &machine.states[0];
        let mut outcome = Ok(());
        if let Some(reaction) = init {
            let (payload, jumps) = match reaction.response {
                Response::Do(routine) => (self.any_payload(Some(routine), span)?, false),
                Response::Goto(state, with) => {
                    let takes = |id: &RoutineId| !self.program.routine(*id).function.parameters.is_empty();
                    let entry = machine.states[state].entry.map(|(_, routine)| routine);
                    (self.any_payload(with.filter(takes).or(entry), span)?, true)
                }
                Response::Defer | Response::Ignore => (Value::default_of(Type::Null), false),
            };
            outcome = self.respond(reaction, payload);
            if (jumps || matches!(outcome, Err(Stop::Jump(_)))) && (first.entry.is_some() || first.exit.is_some()) {
                let message = "`eInit` cannot leave a start state that has an `entry` or an `exit`";
                return Err(span
                    .unsupported(message, "move the `goto` or `raise` to the entry, which runs next")
                    .into());
            }
        }
        if let (Ok(()), Some((span, entry))) = (&outcome, first.entry) {
            let payload = given.map_or_else(|| self.any_payload(Some(entry), span), Ok)?;
            outcome = self.enter(0, payload, span);
        }
        let outcome = self.settle(outcome);
        if self.schedule.passed() == 0 {
            self.step.writes.retain(|field, value| Some(*field) != control || *value != ZERO);
        }
        outcome
    }

    fn any_payload(&mut self, routine: Option<RoutineId>, span: Span) -> Run<Value> {
        let Some(parameter) = routine.and_then(|id| self.program.routine(id).function.parameters.first()) else {
            return Ok(Value::default_of(Type::Null));
        };
        let ty = self.builder.types.resolve(&parameter.ty)?;
        self.arbitrary(&ty, &parameter.name.text, self.builder.outside_references(), span)
    }

    /// Runs a monitor's start entry on the default values.
    pub fn start_monitor(&mut self, span: Span) -> Run<()> {
        let (position, _) = self.machine(span)?;
        let own = self.builder.slots.range((position, "")..(position + 1, "")).flat_map(|(_, slot)| &slot.fields);
        self.step.writes.extend(own.chain(&self.builder.controls[position]).map(|field| (*field, ZERO)));
        let outcome = self.enter(0, Value::default_of(Type::Null), span);
        self.settle(outcome)
    }

    /// Runs the entry that the actor's last step left.
    pub fn resume(&mut self, state: usize, span: Span) -> Run<()> {
        let entering = self.builder.marker(self.machine(span)?.0, Marker::Entering);
        self.require(self.builder.field(entering, &THIS).is_true(), span)?;
        self.step.writes.insert(entering, ZERO);
        let outcome = self.enter(state, Value::default_of(Type::Null), span);
        self.settle(outcome)
    }

    /// Follows `goto` and `raise` until the machine comes to rest.
    pub fn settle(&mut self, mut outcome: Run<()>) -> Run<()> {
        let (mut jumps, mut repeated) = (0, None);
        while let Err(Stop::Jump(jump)) = outcome {
            let Jump { target, payload, span } = *jump;
            jumps += 1;
            if matches!(target, Target::State(_)) && self.control.route.contains(&span) {
                repeated = Some(span);
            }
            self.control.route.push(span);
            outcome = match target {
                _ if jumps > limits::JUMPS => Err(Stop::Endless(span)),
                Target::State(state) => self
                    .holding(PAYLOAD.into(), payload, |path| path.leave(span))
                    .and_then(|payload| self.enter(state, payload, span)),
                Target::Event(event) => self.react(&event, payload, span),
            };
        }
        // The values of a cycle may outgrow a limit before its jumps do.
        let may_pause = !self.mode.style.pause && self.builder.dialect.is_current();
        match (outcome, repeated) {
            (Err(Stop::Fault(fault)), Some(span)) if fault.kind == Kind::Limit && may_pause => Err(Stop::Endless(span)),
            (outcome, _) => outcome,
        }
    }

    pub fn respond(&mut self, reaction: Reaction, payload: Value) -> Run<()> {
        let span = reaction.span;
        self.control.route.push(span);
        match reaction.response {
            Response::Defer | Response::Ignore => Ok(()),
            Response::Do(routine) => self.handle(routine, payload, span),
            Response::Goto(state, with) => {
                let mut payload = self.holding(PAYLOAD.into(), payload, |path| path.leave(span))?;
                if let Some(with) = with {
                    let copy = payload.clone();
                    payload = self.holding(PAYLOAD.into(), payload, |path| {
                        path.without_jumps(|path| path.handle(with, copy, span), span)
                    })?;
                }
                self.enter(state, payload, span)
            }
        }
    }

    /// Runs a handler or an entry, which may or may not take the payload.
    fn handle(&mut self, id: RoutineId, payload: Value, span: Span) -> Run<()> {
        let arguments = match self.program.routine(id).function.parameters.as_slice() {
            [] => Vec::new(),
            [parameter] => {
                let wanted = self.builder.types.resolve_local(&parameter.ty)?;
                let wanted = if wanted == Type::Any { payload.ty.clone() } else { wanted };
                let payload = self.boxed_as(payload, &wanted, span)?;
                if !self.fits(&payload.ty, &wanted, span) {
                    let show = |ty| format!("`{}`", self.builder.types.show(ty));
                    let given = if payload.ty == Type::Null { "no payload".into() } else { show(&payload.ty) };
                    let (label, wanted) = (&self.program.routine(id).label, show(&wanted));
                    return Err(span.wrong(format!("`{label}` takes {wanted}, but gets {given} here")).into());
                }
                vec![Value { ty: wanted, ..payload }]
            }
            [_, extra, ..] => {
                return Err(extra.name.span.wrong("a handler takes at most one parameter").help("use a tuple").into());
            }
        };
        self.control.route.push(span);
        self.invoke(id, arguments, span).map(drop)
    }

    /// Finds out which of the states that `pick` has an answer for is the current one, if any.
    fn current<T>(&mut self, pick: impl Fn(usize) -> Option<T>, span: Span) -> Run<Option<T>> {
        let (position, machine) = self.machine(span)?;
        self.builder.spend(machine.states.len(), span)?;
        let mut picked: Vec<(usize, T)> =
            (0..machine.states.len()).filter_map(|state| Some((state, pick(state)?))).collect();
        let last = if picked.len() == machine.states.len() { picked.pop() } else { None };
        for (state, answer) in picked {
            let here = self.is_in(position, state, &THIS);
            if self.decide(here, span)? {
                return Ok(Some(answer));
            }
        }
        Ok(last.map(|(_, answer)| answer))
    }

    /// Runs the `exit` of the current state.
    pub fn leave(&mut self, span: Span) -> Run<()> {
        let (_, machine) = self.machine(span)?;
        let Some((at, exit)) = self.current(|state| machine.states[state].exit, span)? else { return Ok(()) };
        if !self.program.routine(exit).function.parameters.is_empty() {
            return Err(at.wrong("an `exit` takes no parameter").into());
        }
        self.without_jumps(|path| path.invoke(exit, Vec::new(), at).map(drop), at)
    }

    fn without_jumps(&mut self, run: impl FnOnce(&mut Self) -> Run<()>, span: Span) -> Run<()> {
        let was_leaving = std::mem::replace(&mut self.control.is_leaving, true);
        let outcome = run(self);
        self.control.is_leaving = was_leaving;
        match outcome {
            Err(jump @ Stop::Jump(_)) => Err(jump.into_fault(span).into()),
            other => other,
        }
    }

    fn enter(&mut self, state: usize, payload: Value, span: Span) -> Run<()> {
        let (position, machine) = self.machine(span)?;
        self.step.writes.extend(self.builder.controls[position].map(|control| (control, Term::Int(state as i64))));
        let Some((_, entry)) = machine.states[state].entry else { return Ok(()) };
        let may_pause = self.mode.style.pause && !machine.is_monitor();
        if may_pause
            && !self.control.entered.insert(state)
            && self.program.routine(entry).function.parameters.is_empty()
        {
            self.step.writes.insert(self.builder.marker(position, Marker::Entering), SET);
            self.step.entering = Some(state);
            return Ok(());
        }
        self.handle(entry, payload, span)
    }

    /// Takes an event at once: a raised one, or one that a monitor observes. P fails if it cannot.
    fn react(&mut self, event: &str, payload: Value, span: Span) -> Run<()> {
        let (_, machine) = self.machine(span)?;
        let own = self.current(|state| machine.states[state].reactions.get(event), span)?;
        match own.or(machine.shared.get(event)) {
            Some(reaction) if !matches!(reaction.response, Response::Defer) => self.respond(*reaction, payload),
            // A raised event has no place in the queue, so one that is deferred is dropped.
            Some(_) if self.builder.dialect.is_current() => Ok(()),
            _ if machine.is_monitor() => {
                self.check(Formula::FALSE, format!("{}.handles_its_events", machine.name), span)
            }
            _ if event == HALT => {
                // One `raise` of a value may lead here and to the arm below, and the `exit` of both may pause.
                self.control.route.push(span);
                self.halt(span)
            }
            _ => {
                self.leave(span)?;
                self.check(Formula::FALSE, format!("{}.handles_raised_events", machine.name), span)
            }
        }
    }

    /// P runs the state's `exit` before it stops the machine.
    pub fn halt(&mut self, span: Span) -> Run<()> {
        self.leave(span)?;
        let halted = self.builder.marker(self.machine(span)?.0, Marker::Halted);
        self.step.writes.insert(halted, SET);
        Ok(())
    }

    /// Runs each monitor that observes the event, within this step.
    pub(super) fn observe(&mut self, event: &'a str, payload: &Value, span: Span) -> Run<()> {
        if self.mode.scope != Scope::Step {
            return Ok(());
        }
        self.builder.spend(self.program.machines.len() / 4, span)?;
        for monitor in self.program.observers(event) {
            self.schedule.observe();
            let (sender, route) = (self.control.running.replace(monitor), self.control.route.len());
            let outcome = self.react(event, payload.clone(), span);
            let outcome = self.settle(outcome);
            self.control.running = sender;
            self.control.route.truncate(route);
            outcome?;
        }
        Ok(())
    }

    pub(super) fn goto(&mut self, state: &Name, payload: &'a [Expr], span: Span) -> Run<Stop> {
        let payload = self.payload(payload)?;
        let target = Target::State(self.machine(span)?.1.require_state(state)?);
        Ok(Stop::Jump(Box::new(Jump { target, payload, span })))
    }

    pub(super) fn raise(&mut self, message: &'a Message, span: Span) -> Run<Stop> {
        let Some((event, payload)) = self.message(message)? else { return Ok(Stop::Blocked) };
        Ok(Stop::Jump(Box::new(Jump { target: Target::Event(event.into()), payload, span })))
    }
}
