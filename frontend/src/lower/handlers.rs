//! Which steps each machine can take: its start, its handlers, and what P does where it has none.

use super::paths::{Handler, Origin, explore};
use crate::Options;
use crate::build::{Builder, Marker};
use crate::diagnostic::{Fault, Span};
use crate::execute::{Path, Run, Stop};
use crate::logic::{self, THIS, and, constant, or};
use crate::program::{HALT, INIT, Machine, Reaction, Response};
use crate::value::Value;
use hindsight_certificates::{Formula, Network, Term, Trigger};
use std::collections::BTreeSet;

const UNHANDLED: &str = "no_unhandled_events";

/// What there is to say of the transitions, besides the protocol.
#[derive(Default)]
pub struct Lowered {
    /// One for each transition.
    pub origins: Vec<Origin>,
    pub idle_points: BTreeSet<Span>,
    /// The handlers that pause.
    pub pausing: BTreeSet<String>,
}

struct Steps<'b, 'a> {
    builder: &'b mut Builder<'a>,
    position: usize,
    machine: &'a Machine<'a>,
    lowered: &'b mut Lowered,
    entering: BTreeSet<usize>,
}

/// An event of the environment that a monitor observes.
struct Watched<'a> {
    event: &'a str,
    span: Span,
    /// The machines at which it can arrive.
    receivers: BTreeSet<usize>,
}

/// Adds the transitions.
pub fn lower(builder: &mut Builder, options: Options) -> Result<Lowered, Fault> {
    let (program, survey) = (builder.program, builder.survey);
    for event in program.events.names().filter(|event| survey.sent.contains_key(event)) {
        builder.event(event)?;
    }
    if options.unhandled {
        if let Some((event, span)) = survey.sent_by_set_up.iter().find(|(event, _)| **event != HALT) {
            let message = format!("`{UNHANDLED}` cannot be verified, because set-up code sends `{event}`");
            return Err(span.unsupported(message, "pass the data to the start state's entry instead"));
        }
        let first = program.machines.first().map(|machine| machine.source.name.span);
        builder.flag(UNHANDLED, first.unwrap_or(Span { file: 0, start: 0, end: 0 }));
    }
    let watched = watched_inputs(builder)?;
    let mut lowered = Lowered::default();
    for (position, machine) in program.machines.iter().enumerate().filter(|(_, machine)| !machine.is_monitor()) {
        let first = builder.protocol.transitions.len();
        let mut steps = Steps { builder, position, machine, lowered: &mut lowered, entering: BTreeSet::new() };
        if !survey.omitted.contains(&position) {
            steps.start()?;
            steps.reactions()?;
            steps.observations(&watched)?;
            steps.halts()?;
            steps.resumptions()?;
        }
        steps.unhandled(options.unhandled)?;
        steps.require_running(first);
    }
    let is_reliable = builder.network == Network::Fifo;
    let is_verified = |position: &usize| program.id(*position).is_some() && !survey.omitted.contains(position);
    for position in (0..program.machines.len()).filter(is_verified).filter(|_| is_reliable) {
        let (first, machine) = (builder.protocol.transitions.len(), &program.machines[position]);
        let mut steps = Steps { builder, position, machine, lowered: &mut lowered, entering: BTreeSet::new() };
        steps.drops(options.unhandled)?;
        steps.require_running(first);
    }
    Ok(lowered)
}

fn watched_inputs<'a>(builder: &mut Builder<'a>) -> Result<Vec<Watched<'a>>, Fault> {
    let (program, survey) = (builder.program, builder.survey);
    let mut watched = Vec::new();
    let mut seen = BTreeSet::new();
    for name in program.machines.iter().flat_map(|machine| machine.source.observes.iter().flatten()) {
        let event = name.text.as_str();
        if !seen.insert(event) || survey.sent.contains_key(event) {
            continue;
        }
        let actors = || (0..program.machines.len()).filter(|at| program.id(*at).is_some());
        builder.spend(program.machines.iter().map(|machine| machine.states.len()).sum(), name.span)?;
        let mut receivers: BTreeSet<usize> = actors().filter(|at| program.machines[*at].handles(event)).collect();
        if survey.is_start(event) && !(receivers.is_empty() && survey.announced.contains_key(event)) {
            let message = "a monitor cannot observe the `eInit` that starts an actor";
            return Err(name.span.unsupported(message, "`announce` another event from its handler"));
        }
        receivers.retain(|machine| survey.is_input(*machine, event));
        if receivers.is_empty() && !survey.announced.contains_key(event) && !survey.raised.contains_key(event) {
            let message = format!("nothing sends, announces or handles `{event}`, so it is taken to occur at any time");
            builder.warn(name.span.wrong(message));
            receivers = actors().collect();
        }
        watched.push(Watched { event, span: name.span, receivers });
    }
    Ok(watched)
}

impl<'a> Steps<'_, 'a> {
    fn add(
        &mut self,
        name: String,
        trigger: Trigger,
        span: Span,
        run: &dyn Fn(&mut Path<'_, 'a>) -> Run<()>,
    ) -> Result<(), Fault> {
        let handler = Handler { name, machine: self.position, trigger, span, run };
        let paths = explore(self.builder, &handler)?;
        for (transition, origin) in paths.transitions {
            self.builder.protocol.transitions.push(transition);
            self.lowered.origins.push(origin);
        }
        for pause in paths.pauses {
            self.builder.add_pause(self.position, &pause.name);
            if pause.is_open_ended {
                self.builder.open_ended.insert((self.position, self.builder.pauses_of(self.position) as i64));
            }
            if !pause.waits {
                self.lowered.pausing.insert(handler.name.clone());
            }
        }
        self.entering.extend(paths.entering);
        self.lowered.idle_points.extend(paths.idle_points);
        Ok(())
    }

    fn started(&self) -> Formula {
        let started = self.builder.protocol.machines[self.position].started;
        started.map_or(Formula::TRUE, |field| self.builder.field(field, &THIS).is_true())
    }

    fn is_in(&self, state: usize) -> Formula {
        let control = self.builder.controls[self.position];
        control.map_or(Formula::TRUE, |field| Formula::Eq(self.builder.field(field, &THIS), Term::Int(state as i64)))
    }

    /// The actor is in a state that does not mention the event.
    fn lacks(&self, event: &str) -> Formula {
        let states = &self.machine.states;
        let (own, other): (Vec<usize>, Vec<usize>) = (0..states.len()).partition(|at| states[*at].reactions.has(event));
        match other.as_slice() {
            _ if self.builder.controls[self.position].is_none() => constant(!other.is_empty()),
            [] => Formula::FALSE,
            [only] => self.is_in(*only),
            _ => and(own.into_iter().map(|state| self.is_in(state).negated())),
        }
    }

    fn start(&mut self) -> Result<(), Fault> {
        let machine = self.machine;
        let mut init: Option<(Option<usize>, Reaction)> = None;
        for (state, _, reaction) in machine.reactions().filter(|(_, event, it)| *event == INIT && it.handles()) {
            if self.builder.survey.is_start(INIT) && (state > Some(0) || init.replace((state, *reaction)).is_some()) {
                let message = "no machine sends `eInit`, so it runs once, first, and this handler would never run";
                return Err(reaction
                    .span
                    .unsupported(message, "keep one handler, in the start state or in the machine"));
            }
        }
        let Some(started) = self.builder.protocol.machines[self.position].started else { return Ok(()) };
        let (name, span) = match (init, machine.states[0].entry) {
            (Some((state, reaction)), _) => (machine.label(state, INIT), reaction.span),
            (None, entry) => (machine.label(Some(0), "entry"), entry.map_or(machine.source.name.span, |entry| entry.0)),
        };
        let (survey, init) = (self.builder.survey, init.map(|(_, reaction)| reaction));
        if survey.created.contains(&self.position) {
            let (_, birth) = self.builder.birth(self.position)?;
            self.add(name.clone(), Trigger::Message(birth), span, &|path| path.start(started, init, true, span))?;
            if !survey.native.contains(&self.position) {
                return Ok(());
            }
        }
        self.add(name, Trigger::Start, span, &|path| path.start(started, init, false, span))
    }

    /// How an event can reach an actor.
    fn triggers(&mut self, event: &'a str) -> Result<Vec<Trigger>, Fault> {
        let survey = self.builder.survey;
        let mut triggers = Vec::new();
        if survey.sent.contains_key(event) {
            triggers.push(Trigger::Message(self.builder.event(event)?));
        }
        if survey.is_input(self.position, event) {
            triggers.push(Trigger::Input(self.builder.event(event)?));
        }
        Ok(triggers)
    }

    /// Adds the steps in which the event arrives while the condition holds.
    fn on(
        &mut self,
        (state, event): (Option<usize>, &'a str),
        condition: Formula,
        trigger: Trigger,
        span: Span,
        respond: &dyn Fn(&mut Path<'_, 'a>, Value) -> Run<()>,
    ) -> Result<(), Fault> {
        self.builder.spend(self.machine.states.len(), span)?;
        let condition = and([self.started(), condition]);
        self.add(self.machine.label(state, event), trigger, span, &|path| {
            path.require(condition.clone(), span)?;
            let payload = path.receive(event, matches!(trigger, Trigger::Input(_)), span)?;
            respond(path, payload)
        })
    }

    fn reactions(&mut self) -> Result<(), Fault> {
        for (state, event, reaction) in self.machine.reactions().filter(|(.., reaction)| reaction.handles()) {
            for trigger in self.triggers(event)? {
                let condition = state.map_or_else(|| self.lacks(event), |state| self.is_in(state));
                self.on((state, event), condition, trigger, reaction.span, &|path, payload| {
                    let outcome = path.respond(*reaction, payload);
                    path.settle(outcome)
                })?;
            }
        }
        Ok(())
    }

    /// A monitor sees an event from the environment even if the actor then does not handle it.
    fn observations(&mut self, watched: &[Watched<'a>]) -> Result<(), Fault> {
        let position = self.position;
        for Watched { event, span, .. } in watched.iter().filter(|it| it.receivers.contains(&position)) {
            let trigger = Trigger::Input(self.builder.event(event)?);
            self.on((None, event), Formula::TRUE, trigger, *span, &|_, _| Ok(()))?;
        }
        Ok(())
    }

    fn halts(&mut self) -> Result<(), Fault> {
        if !self.builder.survey.sends_halt() || self.machine.shared.has(HALT) {
            return Ok(());
        }
        let span = self.machine.source.name.span;
        for trigger in self.triggers(HALT)? {
            self.on((None, HALT), self.lacks(HALT), trigger, span, &|path, _| path.halt(span))?;
        }
        Ok(())
    }

    /// The entries that steps have left to be run, which may leave others in turn.
    fn resumptions(&mut self) -> Result<(), Fault> {
        let mut done = BTreeSet::new();
        while let Some(state) = self.entering.difference(&done).next().copied() {
            done.insert(state);
            let span = self.machine.states[state].entry.map_or(self.machine.source.name.span, |entry| entry.0);
            let condition = and([self.started(), self.is_in(state)]);
            self.add(self.machine.label(Some(state), "entry"), Trigger::Start, span, &|path| {
                path.require(condition.clone(), span)?;
                path.resume(state, span)
            })?;
        }
        Ok(())
    }

    /// P runs the state's `exit` before it reports an unhandled event, so an assertion there can
    /// fail. Nothing else comes of the event, unless `is_error` makes it fail a property of its own.
    fn unhandled(&mut self, is_error: bool) -> Result<(), Fault> {
        let (survey, machine) = (self.builder.survey, self.machine);
        let exits = !survey.omitted.contains(&self.position) && machine.states.iter().any(|state| state.exit.is_some());
        if !exits && !is_error {
            return Ok(());
        }
        let span = machine.source.name.span;
        let events: BTreeSet<&str> = survey.sent.keys().chain(survey.sent_by_set_up.keys()).copied().collect();
        for event in events.into_iter().filter(|event| *event != HALT && !machine.shared.has(event)) {
            for trigger in self.triggers(event)? {
                self.on((None, event), self.lacks(event), trigger, span, &|path, _| {
                    if exits {
                        path.leave(span)?;
                    }
                    Err(if is_error { Stop::Failed(UNHANDLED.into(), span) } else { Stop::Blocked })
                })?;
            }
        }
        Ok(())
    }

    /// A reliable network loses nothing, so the actor itself drops what it ignores, and what it has no handler for
    /// unless that `is_error`. This comes after all sends, which say who can get an event.
    fn drops(&mut self, is_error: bool) -> Result<(), Fault> {
        let (survey, machine, id) = (self.builder.survey, self.machine, self.builder.program.id(self.position));
        for event in survey.sent.keys().copied() {
            let is_addressed = [id, None].iter().any(|it| self.builder.addressees.contains(&(event, *it)));
            let drops = |state: &usize| match machine.response(*state, event) {
                Some(response) => matches!(response, Response::Ignore),
                None => !is_error && event != HALT && (is_addressed || !self.builder.trusts_types()),
            };
            let states: Vec<usize> = (0..machine.states.len()).filter(drops).collect();
            let condition = match states.len() {
                0 => continue,
                all if all == machine.states.len() => Formula::TRUE,
                _ => or(states.into_iter().map(|state: usize| self.is_in(state))),
            };
            let trigger = Trigger::Message(self.builder.event(event)?);
            self.on((None, event), condition, trigger, machine.source.name.span, &|path, _| {
                path.step.record.drops = true;
                Ok(())
            })?;
        }
        Ok(())
    }

    /// An actor takes no event once it has halted, or while it has an entry or the rest of a handler to run.
    fn require_running(&mut self, first: usize) {
        for marker in [Marker::Halted, Marker::Entering, Marker::Paused] {
            let Some(field) = self.builder.markers.get(&(self.position, marker)) else { continue };
            let clear = self.builder.field(*field, &THIS).is_false();
            for (transition, origin) in
                self.builder.protocol.transitions.iter_mut().zip(&self.lowered.origins).skip(first)
            {
                if transition.trigger != Trigger::Start && origin.record.awaited.is_empty() {
                    let guard = std::mem::replace(&mut transition.guard, Formula::TRUE);
                    transition.guard = Formula::And([vec![clear.clone()], logic::conjuncts(guard)].concat());
                }
            }
        }
    }
}
