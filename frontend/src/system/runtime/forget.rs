//! Dropping what can no longer matter, so that states which differ only in it are one.

use super::{Actor, Cell, Frame, Step, Task};
use crate::system::needs::Needs;
use crate::system::value::Value;
use std::sync::Arc;

impl Step<'_> {
    fn needs(&self, actor: &Actor) -> Needs {
        let (program, futures) = (self.system.program, &self.system.program.futures);
        let frames = actor.frames.iter().map(|frame: &Frame| futures.at(frame.function, frame.at));
        let tasks = actor.agenda.iter().map(|task: &Task| match task {
            Task::Run(function, _) => futures.at(*function, 0),
            Task::Enter(state, _) => futures.entering(program, actor.machine, *state),
            Task::Reject(_) => Needs::default(),
        });
        frames.chain(tasks).fold(futures.within(actor.machine, actor.state), |all: Needs, more: Needs| all | more)
    }

    /// Whether the target will ignore or defer the event for ever. To deliver it then is to do nothing.
    pub(super) fn is_never_taken(&mut self, running: &Actor, target: usize, event: usize) -> bool {
        let machine = self.system.test.module.machines[&self.births.interfaces[target]];
        if !self.system.program.futures.may_outlive(machine, event) {
            return false;
        }
        let position = self.system.actor_cell(target);
        self.consulted = Some(position);
        match self.cell(position).clone() {
            _ if target == self.id => !self.needs(running).has_event(event),
            Cell::Actor(actor) => !self.needs(&actor).has_event(event),
            other => other == Cell::Closed,
        }
    }

    /// At the end of the step of an actor or a monitor.
    pub(super) fn forget(&mut self, actor: &mut Actor) {
        let (program, needs) = (self.system.program, self.needs(actor));
        for Frame { function, at, locals } in &mut actor.frames {
            let function = &program.functions[*function];
            let dead = locals.iter_mut().enumerate().filter(|(local, _)| !function.is_live(*at, *local));
            dead.for_each(|(_, value)| *value = Value::Null);
        }
        if actor.frames.is_empty() {
            actor.stack.clear();
        }
        for (position, value) in actor.variables.iter_mut().enumerate().filter(|_| self.forgets_variables) {
            // Null stays, since to change a collection that is null is an error.
            if !needs.has_variable(position) && *value != Value::Null {
                *value = program.default_of(&program.machines[actor.machine].variables[position].ty);
            }
        }
        if !self.is_monitor(actor) {
            self.forget_messages(needs);
        }
    }

    /// Drops the fields of a payload that no code names, such as a sender that nobody asks for.
    pub(super) fn forget_fields(&mut self, payload: &mut Value) {
        let Value::Tuple(shape, fields) = payload else { return };
        for (position, field) in Arc::make_mut(fields).iter_mut().enumerate() {
            if self.system.program.futures.names_field(*shape, position) {
                self.forget_fields(field);
            } else {
                (*field, self.has_forgotten) = (Value::Forgotten, true);
            }
        }
    }

    fn forget_messages(&mut self, needs: Needs) {
        let cell = self.cell(self.system.actor_cell(self.id) + 1);
        if let Cell::Queue(queue) = cell
            && queue.iter().any(|(event, _)| !needs.has_event(*event))
        {
            Arc::make_mut(queue).retain(|(event, _)| needs.has_event(*event));
            if queue.is_empty() {
                *cell = Cell::Blank;
            }
        }
    }
}
