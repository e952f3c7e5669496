//! A run, stored so that any state of it can be read without replaying it.

use super::memory::Memory;
use super::naming::NAMES;
use super::{Evaluator, Population};
use crate::logic::{Expr, Kind, Signature};
use hashbrown::HashMap;
use hindsight_certificates::{EventId, FieldId, Network, Run, Sort, Step, TransitionId, Trigger};
use smallvec::{SmallVec, smallvec};
use std::sync::{Arc, Mutex, PoisonError};

/// The state after this many steps.
pub(crate) type Time = u32;
pub(crate) const NEVER: Time = Time::MAX;
pub(crate) type Values = SmallVec<[i64; 4]>;

#[derive(Clone)]
pub(crate) struct Message {
    pub event: EventId,
    pub sender: i64,
    pub target: i64,
    pub payload: Values,
    pub sent: Time,
    pub handled: Time,
    pub lost: Time,
}

/// `transition` is `None` for the loss of the message.
#[derive(Clone)]
pub(crate) struct Action {
    pub transition: Option<TransitionId>,
    /// The actor, then the arguments.
    pub variables: Values,
    pub message: Option<u32>,
}

#[derive(Clone)]
pub(crate) struct Trace {
    pub population: Arc<Population>,
    pub actions: Vec<Action>,
    pub messages: Vec<Message>,
    /// The messages of each event.
    pub by_event: Vec<Vec<i64>>,
    /// The integers seen as keys or payloads, in ascending order, which an integer variable tries.
    pub values: Vec<i64>,
    /// Those and the names of collections.
    pub(super) opaque: Vec<i64>,
    /// The integers at which some field has had an entry.
    pub(super) keys: Vec<i64>,
    pub(super) memory: Memory,
    selections: Selections,
}

/// For some formulas about `Var(0)` and the log, how long the log was and which messages satisfied them.
#[derive(Default)]
struct Selections(Mutex<Vec<Selection>>);

type Selection = (u64, usize, Arc<[i64]>);

/// A copy is made to be continued, which changes the log.
impl Clone for Selections {
    fn clone(&self) -> Self {
        Selections::default()
    }
}

impl Message {
    pub(crate) fn is_pending(&self) -> bool {
        self.handled == NEVER && self.lost == NEVER
    }

    /// Whether a step may take it.
    pub(crate) fn is_available(&self, signature: &Signature<'_>) -> bool {
        self.is_pending() || (self.lost == NEVER && signature.protocol.network() == Network::Duplicating)
    }
}

impl Trace {
    pub(crate) fn new(population: Arc<Population>) -> Trace {
        let mut trace = Trace {
            actions: Vec::new(),
            messages: Vec::new(),
            by_event: Vec::new(),
            values: population.values.iter().copied().filter(|value| !NAMES.contains(value)).collect(),
            opaque: population.values.clone(),
            keys: Vec::new(),
            memory: Memory::new(population.fields.len(), population.references.len()),
            selections: Selections::default(),
            population: population.clone(),
        };
        for (field, table) in population.fields.iter().enumerate() {
            table.entries.iter().for_each(|(arguments, value)| trace.write(FieldId::new(field), arguments, 0, *value));
        }
        trace
    }

    #[inline]
    pub(crate) fn now(&self) -> Time {
        self.actions.len() as Time
    }

    /// The value at `time`, and the time at which it next changes.
    #[inline]
    pub(crate) fn read(&self, field: FieldId, arguments: &[i64], time: Time) -> (i64, Time) {
        self.memory.read(field, arguments, time)
    }

    fn write(&mut self, field: FieldId, arguments: &[i64], time: Time, value: i64) {
        self.memory.write(field, arguments, time, value);
        let numbers = arguments[1..].iter().zip(&self.population.numbered[field.index()]);
        for (key, _) in numbers.filter(|(_, is_number)| **is_number) {
            self.keys.extend((!self.keys.contains(key)).then_some(*key));
        }
    }

    /// The values that a variable of the sort tries.
    #[inline]
    pub(crate) fn domain(&self, sort: Sort) -> &[i64] {
        match sort {
            Sort::Actor(_) => &self.population.references,
            Sort::Message(event) => self.by_event.get(event.index()).map_or(&[], Vec::as_slice),
            Sort::Bool => &[0, 1],
            Sort::Int | Sort::Enum(_) => &self.values,
            Sort::Opaque => &self.opaque,
        }
    }

    /// The messages that satisfy a formula about `Var(0)` which no step changes. Many queries ask for the same.
    pub(crate) fn select(&self, event: EventId, formula: &Expr) -> Arc<[i64]> {
        let mut known = self.selections.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., found)) =
            known.iter().find(|(other, length, _)| *other == formula.fingerprint() && *length == self.messages.len())
        {
            return found.clone();
        }
        let (parts, mut answers) = (formula.parts_read(0), HashMap::<Values, bool>::new());
        let holds = |message: &i64| {
            let mut evaluator = Evaluator::new(self, 0, &[*message]);
            let read = parts
                .as_ref()
                .map_or(smallvec![*message], |parts| parts.iter().map(|part| evaluator.value(part)).collect());
            *answers.entry(read).or_insert_with(|| evaluator.holds(formula))
        };
        let found: Arc<[i64]> = self.domain(Sort::Message(event)).iter().copied().filter(holds).collect();
        known.push((formula.fingerprint(), self.messages.len(), found.clone()));
        found
    }

    fn note(&mut self, value: i64) {
        if let Err(position) = self.opaque.binary_search(&value) {
            self.opaque.insert(position, value);
            self.values.insert(self.values.partition_point(|known| *known < value), value);
        }
    }

    /// Takes the step if it is enabled, and says whether it did. A step that would leave everything
    /// as it was is not taken.
    pub(crate) fn take(&mut self, signature: &Signature<'_>, action: &Action) -> bool {
        let next = self.now() + 1;
        let message = action.message.map(|id| id as usize);
        let is_there = |it: &Message| it.is_pending() || (action.transition.is_some() && it.is_available(signature));
        if message.is_some_and(|id| !self.messages.get(id).is_some_and(is_there)) {
            return false;
        }
        let mut action = action.clone();
        match (action.transition, message) {
            (Some(transition), _) => {
                self.note_compared(&signature.steps[transition.index()].compared, &action.variables);
                if !self.enabled(signature, transition, &action) {
                    let Some(named) = self.name_collections(signature, &action) else { return false };
                    action = named;
                }
                if !self.execute(signature, transition, &action) {
                    return false;
                }
                message.into_iter().for_each(|id| self.messages[id].handled = self.messages[id].handled.min(next));
            }
            (None, Some(id)) => self.messages[id].lost = next,
            (None, None) => return false,
        }
        self.actions.push(action);
        true
    }

    pub(super) fn enabled(&self, signature: &Signature<'_>, transition: TransitionId, action: &Action) -> bool {
        let step = &signature.steps[transition.index()];
        let actor = action.variables[0];
        let deliverable = |event: EventId, message: &Message| {
            let repeats = |old: &Message| {
                old.handled != NEVER && (old.event, old.sender, old.target) == (event, message.sender, actor)
            };
            (message.event, message.target) == (event, actor)
                && action.variables[1..].starts_with(&message.payload)
                && !(signature.protocol.affine && self.messages.iter().any(repeats))
        };
        let triggered = match (step.trigger, action.message) {
            (Trigger::Message(event), Some(id)) => deliverable(event, &self.messages[id as usize]),
            (trigger, message) => !matches!(trigger, Trigger::Message(_)) && message.is_none(),
        };
        triggered
            && self.population.tag(actor) == step.machine.tag()
            && Evaluator::new(self, self.now(), &action.variables).holds(&step.guard)
    }

    fn execute(&mut self, signature: &Signature<'_>, transition: TransitionId, action: &Action) -> bool {
        let (step, now) = (&signature.steps[transition.index()], self.now());
        let keys = |field: &FieldId| &signature.protocol.fields[field.index()].keys;
        for (_, _, value) in step.updates.iter().filter(|(field, ..)| !keys(field).is_empty()) {
            self.note_keys(value, &action.variables);
        }
        let mut evaluator = Evaluator::new(self, now, &action.variables);
        let mut writes: SmallVec<[(FieldId, Values, i64); 4]> = SmallVec::new();
        for ((field, actor, value), touched) in step.updates.iter().zip(&step.touched) {
            let mut cell: Values = smallvec![evaluator.value(actor)];
            let mut values = |terms: &Vec<Expr>| {
                let mut values: Values = terms.iter().map(|term| evaluator.value(term)).collect();
                values.sort_unstable();
                values.dedup();
                values
            };
            let only: SmallVec<[Option<Values>; 3]> =
                touched.iter().map(|terms| terms.as_ref().map(&mut values)).collect();
            self.each_key(keys(field), &only, &mut cell, &mut |cell| {
                evaluator.bound.clear();
                evaluator.bound.extend(cell[1..].iter().rev().copied());
                let new = evaluator.value(value);
                writes.extend((new != self.read(*field, cell, now).0).then(|| (*field, cell.into(), new)));
            });
        }
        let mut sent: SmallVec<[Message; 4]> = SmallVec::new();
        for send in &step.sends {
            for member in send.range.map_or(&[0][..], |sort| self.domain(sort)) {
                evaluator.bound = smallvec![*member];
                let target = evaluator.value(&send.target);
                if evaluator.holds(&send.each) && self.population.tag(target) != 0 {
                    let payload = send.payload.iter().map(|part| evaluator.value(part)).collect();
                    sent.push(Message {
                        event: send.event,
                        sender: action.variables[0],
                        target,
                        payload,
                        sent: now + 1,
                        handled: NEVER,
                        lost: NEVER,
                    });
                }
            }
        }
        let overflows = evaluator.overflowed;
        drop(evaluator);
        let consumes = action.message.is_some_and(|id: u32| self.messages[id as usize].is_pending());
        if overflows || (writes.is_empty() && sent.is_empty() && !consumes) {
            return false;
        }
        writes.iter().for_each(|(field, cell, value)| self.write(*field, cell, now + 1, *value));
        sent.into_iter().for_each(|message| self.log(message));
        true
    }

    /// A guard may speak of a key that its own step is the first to write.
    fn note_compared(&mut self, terms: &[Expr], variables: &[i64]) {
        for term in terms {
            let value = Evaluator::new(self, self.now(), variables).value(term);
            self.note(value);
        }
    }

    /// Notes the values that a collection's new contents compare a key with.
    pub(super) fn note_keys(&mut self, contents: &Expr, variables: &[i64]) {
        let mut keys = Values::new();
        let mut evaluator = Evaluator::new(self, self.now(), variables);
        contents.walk(&mut |part| {
            if matches!(part.kind(), Kind::Eq | Kind::Ne) && !part.is_closed() {
                keys.extend(part.parts().iter().filter(|side| side.is_closed()).map(|side| evaluator.value(side)));
            }
        });
        drop(evaluator);
        keys.into_iter().for_each(|key| self.note(key));
    }

    /// `only` has the values to try for some of the keys, in place of their whole domain.
    pub(super) fn each_key(
        &self,
        sorts: &[Sort],
        only: &[Option<Values>],
        cell: &mut Values,
        visit: &mut impl FnMut(&[i64]),
    ) {
        let Some((sort, rest)) = sorts.split_first() else { return visit(cell) };
        for key in only.first().and_then(Option::as_deref).unwrap_or(self.domain(*sort)) {
            cell.push(*key);
            self.each_key(rest, only.get(1..).unwrap_or_default(), cell, visit);
            cell.pop();
        }
    }

    /// The first `steps` steps.
    pub(crate) fn prefix(&self, signature: &Signature<'_>, steps: Time) -> Trace {
        let mut trace = Trace::new(self.population.clone());
        for action in &self.actions[..steps as usize] {
            trace.take(signature, action);
        }
        trace
    }

    /// Adds to the log, as never sent, the messages that `other` sends after `time`. The result is
    /// no run, but the proof rules may be unable to tell.
    pub(crate) fn borrow_future(&mut self, other: &Trace, time: Time) {
        for message in other.messages.iter().filter(|message| message.sent > time) {
            self.log(Message { sent: NEVER, handled: NEVER, lost: NEVER, ..message.clone() });
        }
    }

    fn log(&mut self, message: Message) {
        message.payload.iter().for_each(|value| self.note(*value));
        self.by_event.resize(self.by_event.len().max(message.event.index() + 1), Vec::new());
        self.by_event[message.event.index()].push(self.messages.len() as i64);
        self.messages.push(message);
    }

    pub(crate) fn to_run(&self) -> Run {
        let step = |action: &Action| match action.transition {
            Some(transition) => Step::Act {
                transition,
                actor: action.variables[0],
                arguments: action.variables[1..].to_vec(),
                message: action.message,
            },
            None => Step::Lose { message: action.message.unwrap_or(0) },
        };
        Run { values: self.opaque.clone(), steps: self.actions.iter().map(step).collect(), ..self.population.to_run() }
    }
}
