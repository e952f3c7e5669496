//! Queues, states and monitors.

use super::{Actor, Cell, Frame, Happening, PARAMETERS_CELL, Precision, Progress, Step, Stop, Task, Trap, UNBOUNDED};
use crate::diagnostic::Span;
use crate::system::Domain;
use crate::system::program::{HALT, NULL, Op, Reaction, State, Variable};
use crate::system::value::Value;
use std::sync::Arc;

/// How a stretch of an actor's code ends.
#[derive(PartialEq, Eq)]
pub enum End {
    Finished,
    Paused,
    /// At a `receive` with nothing to take.
    Blocked(Span),
    Halted,
}

impl<'a> Step<'a> {
    /// After `Excluded` or a stop, the cells can be shown but take no further step.
    pub fn take(&mut self) -> Result<Progress, Stop> {
        let own = self.system.actor_cell(self.id);
        let mut actor = match std::mem::take(self.cell(own)) {
            Cell::Actor(actor) => Arc::unwrap_or_clone(actor),
            Cell::Blank if self.id == 0 => match self.set_up()? {
                Some(main) => main,
                None => return Ok(Progress::Excluded),
            },
            other => {
                *self.cell(own) = other;
                return Ok(Progress::Idle);
            }
        };
        let (fuel, tokens, is_idle) = (self.fuel, actor.tokens, actor.frames.is_empty() && actor.agenda.is_empty());
        let operation = actor.frames.last().map(|it: &Frame| &self.system.program.functions[it.function].code[it.at]);
        let was_receiving = matches!(operation, Some(Op::Receive(_)));
        if !is_idle {
            self.record(|step: &Self| Happening::Began(step.position(&actor)));
        }
        let has_moved = !is_idle || self.next_event(&mut actor);
        // P may switch machines once it has found the queue empty.
        let end = if is_idle && self.is_visible && self.is_watched() { Ok(End::Paused) } else { self.run(&mut actor) };
        if matches!(end, Ok(End::Halted)) {
            self.record(|_| Happening::Remark("halts".to_owned()));
            (*self.cell(own), *self.cell(own + 1)) = (Cell::Closed, Cell::Closed);
            if self.precision != Precision::Exact {
                self.collect_tokens(None, tokens);
            }
            return Ok(Progress::Moved);
        }
        if end.is_ok() {
            self.forget(&mut actor);
            self.collect_tokens(Some(&mut actor), tokens);
        }
        *self.cell(own) = Cell::Actor(Arc::new(actor));
        Ok(match end? {
            End::Blocked(span) if was_receiving && self.fuel + 1 == fuel => Progress::Waiting(span),
            _ if has_moved => Progress::Moved,
            _ => Progress::Idle,
        })
    }

    fn position(&self, actor: &Actor) -> Span {
        let in_code = |frame: &Frame| self.system.program.functions[frame.function].spans[frame.at];
        actor.frames.last().map_or(self.state(actor).span, in_code)
    }

    /// Chooses the parameters, starts the monitors, and gives the main actor.
    fn set_up(&mut self) -> Result<Option<Actor>, Stop> {
        let (system, mut values) = (self.system, Vec::new());
        for (domain, Variable { name, ty }) in system.domains.iter().zip(&system.program.parameters) {
            let value = match domain {
                Domain::Unlisted => system.program.default_of(ty),
                Domain::Listed(all) => all[self.choose(all.len())].clone(),
                Domain::Range(low, high) => {
                    let count = high.map_or(UNBOUNDED as usize, |high: i64| (high - low + 1) as usize);
                    Value::Int(low + self.choose(count) as i64)
                }
            };
            if *domain != Domain::Unlisted {
                self.record(|step: &Self| Happening::Remark(format!("has {name} = {}", step.show(&value, ty))));
            }
            values.push(value);
        }
        *self.cell(PARAMETERS_CELL) = Cell::Parameters(Arc::new(values), Arc::default());
        let main = self.new_actor(system.test.module.machines[&system.test.main], Value::Null);
        if let Some(function) = system.test.assumption {
            let mut scratch = Actor { agenda: Vec::new(), ..main.clone() };
            scratch.frames.push(Frame { function, at: 0, locals: Vec::new() });
            self.run(&mut scratch)?;
            if scratch.stack != [Value::Bool(true)] {
                return Ok(None);
            }
        }
        for (position, machine) in system.test.module.monitors.keys().enumerate() {
            let monitor = self.new_actor(*machine, Value::Null);
            self.run_monitor(position, monitor)?;
        }
        Ok(Some(main))
    }

    fn new_actor(&self, machine: usize, payload: Value) -> Actor {
        let (program, state) = (self.system.program, self.system.program.machines[machine].start);
        let variables = program.machines[machine].variables.iter().map(|it| program.default_of(&it.ty)).collect();
        let agenda = vec![Task::Enter(state, payload)];
        Actor { machine, state, variables, frames: Vec::new(), stack: Vec::new(), agenda, children: 0, tokens: 0 }
    }

    fn state(&self, actor: &Actor) -> &'a State {
        &self.system.program.machines[actor.machine].states[actor.state]
    }

    /// Drops the ignored events up to the first that is not deferred, and takes that one. Says whether it did anything.
    fn next_event(&mut self, actor: &mut Actor) -> bool {
        let (state, mut has_moved) = (self.state(actor), false);
        let reaction = |event: usize| state.reactions.get(&event).map(|(reaction, _)| *reaction);
        while let Some((event, payload)) = self.dequeue(|event: usize| reaction(event) != Some(Reaction::Defer)) {
            if reaction(event) != Some(Reaction::Ignore) {
                self.record(|_| Happening::Took(event, state.reactions.get(&event).map_or(state.span, |it| it.1)));
                self.react(actor, event, payload);
                return true;
            }
            self.record(|_| Happening::Ignored(event));
            has_moved = true;
        }
        let Some((_, span)) = state.reactions.get(&NULL) else { return has_moved };
        self.record(|_| Happening::Began(*span));
        self.record(|_| Happening::Remark("finds no event, and handles null".to_owned()));
        (self.is_visible, self.is_shared) = (true, true);
        self.react(actor, NULL, Value::Null);
        true
    }

    /// Takes the first message with such an event out of the actor's queue.
    pub(super) fn dequeue(&mut self, is_wanted: impl Fn(usize) -> bool) -> Option<(usize, Value)> {
        let cell = self.cell(self.system.actor_cell(self.id) + 1);
        let Cell::Queue(queue) = cell else { return None };
        let position = queue.iter().position(|(event, _)| is_wanted(*event))?;
        let message = Arc::make_mut(queue).remove(position);
        if queue.is_empty() {
            *cell = Cell::Blank;
        }
        Some(message)
    }

    pub(super) fn deliver(&mut self, sender: &Actor, target: usize, event: usize, mut payload: Value) {
        self.record(|_| Happening::Sent(target, event, payload.clone()));
        (self.is_visible, self.receiver) = (true, Some(target));
        self.is_moot = self.is_never_taken(sender, target, event);
        if self.is_moot {
            return;
        }
        if self.forgets_fields {
            self.forget_fields(&mut payload);
        }
        match self.cell(self.system.actor_cell(target) + 1) {
            Cell::Queue(queue) => Arc::make_mut(queue).push((event, payload)),
            cell @ Cell::Blank => *cell = Cell::Queue(Arc::new(vec![(event, payload)])),
            _ => {}
        }
    }

    pub(super) fn create(&mut self, creator: &mut Actor, named: usize, payload: Value) -> Value {
        let (system, module) = (self.system, &self.system.test.module);
        let (interface, _) = module.links[&(self.births.interfaces[self.id], named)];
        let child = self.births.number(system, (self.id, creator.children, interface));
        self.record(|step: &Self| {
            let given =
                (payload != Value::Null).then(|| step.show(&payload, &system.program.interfaces[named].payload));
            let given = given.map(|text: String| format!(" with {text}")).unwrap_or_default();
            Happening::Remark(format!("creates {}{given}", step.births.names[child]))
        });
        (creator.children, self.is_visible) = (creator.children + 1, true);
        self.created.push(child);
        *self.cell(system.actor_cell(child)) =
            Cell::Actor(Arc::new(self.new_actor(module.machines[&interface], payload)));
        Value::Actor(child, system.program.interfaces[interface].receives)
    }

    /// Whether any monitor sees what the actor emits.
    pub(super) fn is_watched(&self) -> bool {
        self.system.test.module.monitors.values().any(|seen| seen.contains(&self.births.interfaces[self.id]))
    }

    pub(super) fn announce(&mut self, event: usize, payload: &Value) -> Result<(), Trap> {
        let system = self.system;
        for (position, (machine, seen)) in system.test.module.monitors.iter().enumerate() {
            let observes = system.program.machines[*machine].observes.as_ref().is_some_and(|it| it.contains(&event));
            if observes
                && seen.contains(&self.births.interfaces[self.id])
                && let Cell::Actor(monitor) = std::mem::take(self.cell(system.monitor_cell(position)))
            {
                let mut monitor = Arc::unwrap_or_clone(monitor);
                (self.is_visible, self.is_shared) = (true, true);
                self.react(&mut monitor, event, payload.clone());
                self.run_monitor(position, monitor).map_err(Trap::Located)?;
            }
        }
        Ok(())
    }

    fn run_monitor(&mut self, position: usize, mut monitor: Actor) -> Result<(), Stop> {
        let end = self.run(&mut monitor);
        if end.is_ok() {
            self.forget(&mut monitor);
        }
        *self.cell(self.system.monitor_cell(position)) = Cell::Actor(Arc::new(monitor));
        end.map(drop)
    }

    pub(super) fn is_monitor(&self, actor: &Actor) -> bool {
        self.system.program.machines[actor.machine].observes.is_some()
    }

    /// Plans what the state does on an event. One that is raised and deferred is dropped.
    pub(super) fn react(&self, actor: &mut Actor, event: usize, payload: Value) {
        match self.state(actor).reactions.get(&event).map(|(reaction, _)| *reaction) {
            Some(Reaction::Defer | Reaction::Ignore) => {}
            Some(Reaction::Do(function)) => actor.agenda.push(Task::Run(function, payload)),
            Some(Reaction::Goto(state, with)) => {
                actor.agenda.push(Task::Enter(state, payload.clone()));
                actor.agenda.extend(with.map(|function: usize| Task::Run(function, payload)));
                self.leave(actor);
            }
            None if self.is_monitor(actor) => actor.agenda.push(Task::Reject(event)),
            None => {
                actor.agenda.push(Task::Reject(event));
                self.leave(actor);
            }
        }
    }

    pub(super) fn leave(&self, actor: &mut Actor) {
        actor.agenda.extend(self.state(actor).exit.map(|function: usize| Task::Run(function, Value::Null)));
    }

    /// Begins the next task, or says why there is none.
    pub(super) fn next_task(&mut self, actor: &mut Actor) -> Result<Option<End>, Stop> {
        let (function, payload) = match actor.agenda.pop() {
            None => return Ok(Some(End::Finished)),
            Some(Task::Run(function, payload)) => (Some(function), payload),
            Some(Task::Enter(state, payload)) => {
                actor.state = state;
                (self.state(actor).entry, payload)
            }
            Some(Task::Reject(HALT)) if !self.is_monitor(actor) => return Ok(Some(End::Halted)),
            Some(Task::Reject(event)) => {
                let (program, state) = (self.system.program, self.state(actor));
                let text = format!("the state {} has no handler for {}", state.name, program.events[event].name);
                return Err(
                    Trap::Error("handles_its_events", text).at(state.span, &program.machines[actor.machine].name)
                );
            }
        };
        if let Some(id) = function {
            let function = &self.system.program.functions[id];
            actor.stack.clear();
            actor.stack.extend((function.parameters > 0).then_some(payload));
            self.call(actor, id).map_err(|trap: Trap| trap.at(function.span, &function.label))?;
        }
        Ok(None)
    }
}
