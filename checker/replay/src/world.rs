//! The concrete semantics: one population, its state, and the step function.

use crate::budget::Budget;
use crate::error::{Fault, lookup, require};
use crate::evaluate::Evaluator;
use crate::span::Span;
use hindsight_data::{
    Entry, EventId, Formula, MachineId, Network, Protocol, Run, Send, Step, Symbol, Term, Transition, Trigger,
};
use std::collections::{BTreeMap, BTreeSet};

/// The work that one step or one formula may take.
const MAX_WORK: u64 = 20_000_000;
/// How many field entries a state may hold, and how many messages and payload parts.
const MAX_STATE: usize = 1_000_000;
/// How many keys a field may have in a run.
const MAX_KEYS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Status {
    Pending,
    Handled,
    Lost,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Message {
    pub event: EventId,
    pub sender: i64,
    pub target: i64,
    pub payload: Vec<i64>,
    pub status: Status,
}

type Entries = BTreeMap<Vec<i64>, i64>;

/// Invariant: every argument at which a symbol differs from its default is in the universe.
#[derive(Clone, Debug)]
pub struct World<'a> {
    protocol: &'a Protocol,
    pub(crate) actors: Vec<MachineId>,
    pures: Vec<(Entries, i64)>,
    fields: Vec<Entries>,
    messages: Vec<Message>,
    /// The number of messages and of their payload parts.
    traffic: usize,
    /// The run's values, the keys that updates have filled, and 0 up to the number of actors or of messages.
    pub(crate) universe: BTreeSet<i64>,
}

impl<'a> World<'a> {
    /// The initial state of the run. The protocol must be well formed.
    pub fn start(protocol: &'a Protocol, run: &Run) -> Result<Self, Fault> {
        Self::start_within(protocol, run, &Budget::new(MAX_WORK))
    }

    /// Takes the step, or leaves the state as it was.
    pub fn step(&mut self, step: &Step) -> Result<(), Fault> {
        self.step_within(step, &Budget::new(MAX_WORK))
    }

    /// Whether a closed formula holds, with the history so far as the log.
    pub fn holds(&self, formula: &Formula) -> Result<bool, Fault> {
        Evaluator::new(self, &[], &Budget::new(MAX_WORK)).decide(formula, "the formula")
    }

    /// Whether a formula over a transition's variables holds for the step, were it the next.
    pub fn holds_for(&self, step: &Step, formula: &Formula) -> bool {
        let Step::Act { actor, arguments, .. } = step else { return false };
        let variables = [&[*actor], &arguments[..]].concat();
        Evaluator::new(self, &variables, &Budget::new(MAX_WORK)).decide(formula, "the formula") == Ok(true)
    }

    /// The entries other than 0 of a term that is read as an update's value is, with this many keys.
    pub fn table(&self, term: &Term, variables: &[i64], keys: usize) -> Result<Vec<Entry>, Fault> {
        let budget = Budget::new(MAX_WORK);
        let entries = Evaluator::new(self, variables, &budget).settle("the term", |at: &mut Evaluator<'_>| {
            let mut entries = Vec::new();
            Ok(tabulate(at, term, 0, keys, &mut entries)?.then_some(entries))
        })?;
        Ok(entries.into_iter().map(|(keys, value): Entry| (keys[1..].to_vec(), value)).collect())
    }

    /// For each field, its entries other than 0: the actor and the keys, and the value.
    pub fn fields(&self) -> &[BTreeMap<Vec<i64>, i64>] {
        &self.fields
    }

    /// Every message sent so far, in order.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    pub(crate) fn start_within(protocol: &'a Protocol, run: &Run, budget: &Budget) -> Result<Self, Fault> {
        run.actors.iter().try_for_each(|machine| lookup(&protocol.machines, "machine", machine.0).map(drop))?;
        require(run.pures.len() == protocol.pures.len(), "the run does not give one table for each pure function")?;
        require(run.fields.len() == protocol.fields.len(), "the run does not give one table for each field")?;
        let universe: BTreeSet<i64> = run.values.iter().copied().chain(0..=run.actors.len() as i64).collect();
        let table = |entries: &[Entry], arity: usize| {
            let table: Entries = entries.iter().cloned().collect();
            require(table.len() == entries.len(), "a table lists the same arguments twice")?;
            require(table.keys().all(|keys| keys.len() == arity), "a table entry has the wrong number of arguments")?;
            require(
                table.keys().flatten().all(|key| universe.contains(key)),
                "a table has an argument outside the run's values",
            )?;
            Ok::<Entries, Fault>(table)
        };
        let mut pures = Vec::new();
        for (pure, given) in protocol.pures.iter().zip(&run.pures) {
            pures.push((table(&given.entries, pure.parameters.len())?, given.otherwise));
        }
        let mut fields = Vec::new();
        for (field, given) in protocol.fields.iter().zip(&run.fields) {
            require(field.free || given.is_empty(), "the run gives an initial value to a field that starts as 0")?;
            fields.push(table(given, 1 + field.keys.len())?.into_iter().filter(|(_, value)| *value != 0).collect());
        }
        let actors = run.actors.clone();
        let world = World { protocol, actors, pures, fields, messages: Vec::new(), traffic: 0, universe };
        let mut evaluator = Evaluator::new(&world, &[], budget);
        protocol.axioms.iter().try_for_each(|axiom| evaluator.require(&axiom.formula, "an axiom"))?;
        protocol
            .initial
            .iter()
            .try_for_each(|condition| evaluator.require(&condition.formula, "an initial condition"))?;
        Ok(world)
    }

    pub(crate) fn step_within(&mut self, step: &Step, budget: &Budget) -> Result<(), Fault> {
        match step {
            Step::Lose { message } => {
                self.pending(*message)?;
                self.messages[*message as usize].status = Status::Lost;
            }
            Step::Act { transition, actor, arguments, message } => {
                let transition = lookup(&self.protocol.transitions, "transition", transition.0)?;
                require(
                    arguments.len() == transition.parameters.len(),
                    "the step does not give one argument for each parameter",
                )?;
                require(
                    self.value(Symbol::Machine, &[*actor]) == transition.machine.tag(),
                    "the actor is not of the transition's machine",
                )?;
                self.deliverable(transition, *actor, arguments, *message, budget)?;
                let variables: Vec<i64> = std::iter::once(*actor).chain(arguments.iter().copied()).collect();
                self.act(transition, &variables, budget)?;
                if let Some(message) = message {
                    self.messages[*message as usize].status = Status::Handled;
                }
            }
        }
        Ok(())
    }

    fn pending(&self, id: u32) -> Result<&Message, Fault> {
        let message = lookup(&self.messages, "message", id)?;
        require(message.status == Status::Pending, "the message is not pending").map(|()| message)
    }

    fn available(&self, id: u32) -> Result<&Message, Fault> {
        let message = lookup(&self.messages, "message", id)?;
        let is_repeated = message.status == Status::Handled && self.protocol.network() == Network::Duplicating;
        if is_repeated { Ok(message) } else { self.pending(id) }
    }

    fn deliverable(
        &self,
        transition: &Transition,
        actor: i64,
        arguments: &[i64],
        id: Option<u32>,
        budget: &Budget,
    ) -> Result<(), Fault> {
        let (event, message) = match (transition.trigger, id) {
            (Trigger::Start | Trigger::Input(_), None) => return Ok(()),
            (Trigger::Message(event), Some(id)) => (event, self.available(id)?),
            _ => return Err(Fault::Malformed("a step names a message exactly when its transition consumes one")),
        };
        require(
            message.event == event && message.target == actor,
            "the message is not this event, sent to this actor",
        )?;
        require(arguments.starts_with(&message.payload), "the arguments do not begin with the message's payload")?;
        if self.protocol.affine {
            budget.spend(self.messages.len() as u64)?;
            let repeats = |old: &Message| {
                (old.status, old.event, old.sender, old.target) == (Status::Handled, event, message.sender, actor)
            };
            require(!self.messages.iter().any(repeats), "the step breaks affinity")?;
        }
        Ok(())
    }

    fn act(&mut self, transition: &Transition, variables: &[i64], budget: &Budget) -> Result<(), Fault> {
        let mut evaluator = Evaluator::new(self, variables, budget);
        evaluator.require(&transition.guard, "the guard")?;
        budget.spend(self.fields.len() as u64)?;
        let mut stored: usize = self.fields.iter().map(Entries::len).sum();
        let mut writes = Vec::new();
        for update in &transition.updates {
            let keys = self.protocol.fields[update.field.index()].keys.len();
            if keys > MAX_KEYS {
                return Err(Fault::Limit("the keys of a field"));
            }
            let actor = evaluator.settle("an actor", |at: &mut Evaluator<'_>| at.value(&update.actor))?;
            let entries = evaluator.settle("an update", |at: &mut Evaluator<'_>| {
                let mut entries = Vec::new();
                Ok(tabulate(at, &update.value, actor, keys, &mut entries)?.then_some(entries))
            })?;
            stored += entries.len();
            within_limit(stored)?;
            writes.push((update.field, actor, entries));
        }
        let (mut sent, mut traffic) = (Vec::new(), self.traffic);
        for send in &transition.sends {
            let made =
                evaluator.settle("a send", |at: &mut Evaluator<'_>| self.made(at, send, variables[0], traffic))?;
            traffic += made.len() * (1 + send.payload.len());
            sent.extend(made);
        }
        for (field, actor, entries) in writes {
            let table = &mut self.fields[field.index()];
            let old: Vec<Vec<i64>> = table.range(vec![actor]..vec![actor + 1]).map(|(keys, _)| keys.clone()).collect();
            for keys in &old {
                table.remove(keys);
            }
            self.universe.extend(entries.iter().flat_map(|(arguments, _): &Entry| arguments));
            table.extend(entries);
        }
        self.universe.extend(self.messages.len() as i64..=(self.messages.len() + sent.len()) as i64);
        self.messages.extend(sent);
        self.traffic = traffic;
        Ok(())
    }

    /// The send's messages, if its members are known and no gap has any.
    fn made(
        &self,
        evaluator: &mut Evaluator<'_>,
        send: &Send,
        sender: i64,
        traffic: usize,
    ) -> Result<Option<Vec<Message>>, Fault> {
        let mut made = Vec::new();
        for cell in evaluator.cells() {
            let settled = evaluator.bind(cell, |at: &mut Evaluator<'_>| {
                match (at.formula(&send.each)?, cell) {
                    (Some(true), Span::Exact(_)) => {}
                    (covered, _) => return Ok::<bool, Fault>(covered == Some(false)),
                }
                let Some(target) = at.value(&send.target)? else { return Ok(false) };
                let payload: Result<Option<Vec<i64>>, Fault> =
                    send.payload.iter().map(|part: &Term| at.value(part)).collect();
                let Some(payload) = payload? else { return Ok(false) };
                if self.value(Symbol::Machine, &[target]) != 0 {
                    made.push(Message { event: send.event, sender, target, payload, status: Status::Pending });
                }
                Ok(true)
            })?;
            if !settled {
                return Ok(None);
            }
            within_limit(traffic + made.len() * (1 + send.payload.len()))?;
        }
        Ok(Some(made))
    }

    /// The symbol's value at arguments outside the universe.
    pub(crate) fn default_value(&self, symbol: Symbol) -> i64 {
        if let Symbol::Pure(id) = symbol { self.pures[id.index()].1 } else { 0 }
    }

    pub(crate) fn value(&self, symbol: Symbol, arguments: &[i64]) -> i64 {
        let position = || usize::try_from(arguments[0]).ok();
        let message = || self.messages.get(position()?);
        let of_event = |event: EventId| message().filter(|message| message.event == event);
        let has = |event: EventId, status: Status| of_event(event).map(|message| i64::from(message.status == status));
        let found = match symbol {
            Symbol::Machine => {
                position().and_then(|actor| self.actors.get(actor.checked_sub(1)?)).map(|machine| machine.tag())
            }
            Symbol::Field(id) => self.fields[id.index()].get(arguments).copied(),
            Symbol::Pure(id) => self.pures[id.index()].0.get(arguments).copied(),
            Symbol::Sent(event) | Symbol::Logged(event) => of_event(event).map(|_| 1),
            Symbol::Handled(event) => has(event, Status::Handled),
            Symbol::Lost(event) => has(event, Status::Lost),
            Symbol::Sender => message().map(|message| message.sender),
            Symbol::Target => message().map(|message| message.target),
            Symbol::Payload(event, part) => of_event(event).map(|message| message.payload[part as usize]),
            Symbol::Origin | Symbol::Member => None,
        };
        found.unwrap_or_else(|| self.default_value(symbol))
    }
}

fn within_limit(size: usize) -> Result<(), Fault> {
    if size <= MAX_STATE { Ok(()) } else { Err(Fault::Limit("the size of a state")) }
}

/// Collects the entries other than 0 of an update with `keys` keys left to bind, the last key first.
/// Says whether its value is known at all keys, and is 0 where one is a gap.
fn tabulate(
    evaluator: &mut Evaluator<'_>,
    value: &Term,
    actor: i64,
    keys: usize,
    entries: &mut Vec<Entry>,
) -> Result<bool, Fault> {
    if keys > 0 {
        for key in evaluator.cells() {
            if !evaluator.bind(key, |at: &mut Evaluator<'_>| tabulate(at, value, actor, keys - 1, entries))? {
                return Ok(false);
            }
        }
        return Ok(true);
    }
    let Some(value) = evaluator.value(value)? else { return Ok(false) };
    if value != 0 {
        let Some(keys) = evaluator.bound_values() else { return Ok(false) };
        entries.push((std::iter::once(actor).chain(keys).collect(), value));
    }
    within_limit(entries.len()).map(|()| true)
}
