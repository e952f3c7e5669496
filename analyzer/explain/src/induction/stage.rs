//! The checker's `World` only holds states that a run reaches. This makes a copy of a protocol in which a
//! run reaches any given state: every field is free, and further transitions put the messages in place.

use super::{FailingStep, SentMessage};
use hindsight_data::{
    Field, Formula, MachineId, Protocol, Run, Send, Step, Term, Transition, TransitionId, Trigger, Variable,
};
use hindsight_replay::Fault;
use hindsight_replay::semantics::World;

pub struct Stage {
    protocol: Protocol,
    /// It ends in the state before the failing step.
    pub run: Run,
}

impl Stage {
    pub fn new(protocol: &Protocol, found: &FailingStep) -> Stage {
        let mut protocol = Protocol { axioms: Vec::new(), initial: Vec::new(), ..protocol.clone() };
        protocol.fields.iter_mut().for_each(|field: &mut Field| field.free = true);
        let mut stage = Stage { protocol, run: Run { steps: Vec::new(), ..found.run.clone() } };
        (0..).zip(&found.messages).for_each(|(id, message): (u32, &SentMessage)| stage.place(id, message));
        stage
    }

    pub fn enter(&self) -> Result<World<'_>, Fault> {
        let mut world = World::start(&self.protocol, &self.run)?;
        self.run.steps.iter().try_for_each(|step: &Step| world.step(step))?;
        Ok(world)
    }

    fn machine(&self, actor: i64) -> Option<MachineId> {
        self.run.actors.get(usize::try_from(actor).ok()?.checked_sub(1)?).copied()
    }

    /// Where nothing reads a message's sender or receiver, the search names none, and any actor will do.
    fn someone(&mut self, actor: i64) -> (i64, MachineId) {
        if self.run.actors.is_empty() {
            self.run.actors.push(MachineId::new(0));
        }
        self.machine(actor).map_or((1, self.run.actors[0]), |machine: MachineId| (actor, machine))
    }

    fn place(&mut self, id: u32, message: &SentMessage) {
        let (sender, target) = (self.someone(message.sender), self.someone(message.target));
        let payload = message.payload.iter().copied().map(Term::Int).collect();
        let send = Send { event: message.event, each: Send::once(), target: Term::Int(target.0), payload };
        let transition = self.add(sender.1, Trigger::Start, Vec::new(), vec![send]);
        self.run.steps.push(Step::Act { transition, actor: sender.0, arguments: Vec::new(), message: None });
        if message.handled {
            let parameters = self.protocol.events[message.event.index()].payload.clone();
            let transition = self.add(target.1, Trigger::Message(message.event), parameters, Vec::new());
            let arguments = message.payload.clone();
            self.run.steps.push(Step::Act { transition, actor: target.0, arguments, message: Some(id) });
        } else if message.lost {
            self.run.steps.push(Step::Lose { message: id });
        }
    }

    fn add(
        &mut self,
        machine: MachineId,
        trigger: Trigger,
        parameters: Vec<Variable>,
        sends: Vec<Send>,
    ) -> TransitionId {
        let (name, guard, updates) = (String::new(), Formula::TRUE, Vec::new());
        self.protocol.transitions.push(Transition { name, machine, trigger, parameters, guard, updates, sends });
        TransitionId::new(self.protocol.transitions.len() - 1)
    }
}
