//! Runs a random program straight from its syntax tree, by the semantics of the language manual.

use super::ast::{COLORS, Expr, Machine, Program, Response, Scalar, Stmt};
use super::execute::{Choices, Execution, Exit, Locals, bind};
use crate::explore::INTEGERS;
use fastrand::Rng;
use itertools::Itertools;
use std::collections::BTreeMap;

/// The name under which an actor's control state is stored.
pub const CONTROL: &str = "(state)";
/// The name of the flag that an actor's first step sets.
pub const STARTED: &str = "(started)";
/// Added to a map's name for its values. The name itself holds its keys.
pub const VALUES: &str = "(values)";

/// A population, and the pure functions over it.
#[derive(Clone, Debug)]
pub struct Instance<'a> {
    pub(super) program: &'a Program,
    /// The machines of actors 1, 2, ….
    pub actors: Vec<usize>,
    /// By name and arguments.
    pub pures: BTreeMap<(&'static str, Vec<i64>), i64>,
    pub initial: State,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct State {
    /// The values other than 0, by actor (null for the monitor), name and key.
    pub store: BTreeMap<(i64, String, Option<i64>), i64>,
    /// Every message sent so far, sorted.
    pub messages: Vec<Message>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Message {
    pub event: usize,
    pub target: i64,
    pub payload: Vec<i64>,
    pub pending: bool,
}

/// How a step ends.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    State(State),
    AssertionFailed,
}

impl Program {
    /// A random instance with about so many actors of each machine: the conditions come first.
    pub fn instance(&self, mut sizes: Vec<usize>, rng: &mut Rng) -> Instance<'_> {
        if let Some(hub) = self.hub {
            sizes[hub] = if self.sole_hub { 1 } else { sizes[hub].max(1) };
        }
        let actors = (0..self.machines.len()).flat_map(|machine| vec![machine; sizes[machine]]).collect();
        let mut instance = Instance { program: self, actors, pures: BTreeMap::new(), initial: State::default() };
        let mut ranks: Vec<i64> = (-1..=sizes[0] as i64).collect();
        rng.shuffle(&mut ranks);
        for reference in instance.values(Scalar::Actor(0)) {
            let rank = if self.distinct_ranks { ranks[reference as usize] } else { rng.i64(0..=2) };
            instance.pures.extend([(("rank", vec![reference]), rank), (("good", vec![reference]), rng.i64(0..=1))]);
        }
        if let Some(hub) = self.hub.and_then(|hub| rng.choice(instance.actors_of(hub))) {
            instance.pures.insert(("hub", vec![]), hub);
        }
        for (actor, machine) in (1..).zip(&instance.actors) {
            if let Some(field) = &self.machines[*machine].free {
                instance.initial.write(actor, field, None, rng.i64(0..=1));
            }
        }
        instance
    }

    pub fn machine_count(&self) -> usize {
        self.machines.len()
    }

    pub(super) fn is_input(&self, event: usize) -> bool {
        fn sends(body: &[Stmt], event: usize) -> bool {
            body.iter().any(|statement| match statement {
                Stmt::Send(_, sent, _) => *sent == event,
                Stmt::If(_, then, otherwise) => sends(then, event) || sends(otherwise, event),
                Stmt::Repeat(_, body) => sends(body, event),
                _ => false,
            })
        }
        !self.machines.iter().flat_map(Machine::bodies).any(|body| sends(body, event))
    }
}

impl Machine {
    fn bodies(&self) -> impl Iterator<Item = &Vec<Stmt>> {
        let handlers = self.handlers.iter().chain(self.states.iter().flat_map(|state| &state.handlers));
        let handlers =
            handlers.filter_map(|(_, response)| if let Response::Do(body) = response { Some(body) } else { None });
        let hooks = self.states.iter().flat_map(|state| [&state.entry, &state.exit]);
        hooks.chain([&self.init, &self.helper]).flatten().chain(handlers)
    }

    pub(super) fn start_entry(&self) -> Option<&Vec<Stmt>> {
        self.states.first()?.entry.as_ref()
    }

    fn response(&self, state: usize, event: usize) -> Option<&Response> {
        let own = self.states.get(state).into_iter().flat_map(|state| &state.handlers);
        own.chain(&self.handlers).find(|(handled, _)| *handled == event).map(|(_, response)| response)
    }
}

impl State {
    pub(super) fn read(&self, actor: i64, name: &str, key: Option<i64>) -> i64 {
        self.store.get(&(actor, name.to_owned(), key)).copied().unwrap_or(0)
    }

    pub(super) fn write(&mut self, actor: i64, name: &str, key: Option<i64>, value: i64) {
        let place = (actor, name.to_owned(), key);
        if value == 0 {
            self.store.remove(&place)
        } else {
            self.store.insert(place, value)
        };
    }

    pub(super) fn keys(&self, actor: i64, name: &str) -> Vec<i64> {
        self.store.keys().filter(|place| place.0 == actor && place.1 == name).filter_map(|place| place.2).collect()
    }

    /// The state after each possible loss.
    pub fn losses(&self) -> impl Iterator<Item = State> {
        self.messages.iter().positions(|message| message.pending).map(|position| self.without(position))
    }

    fn without(&self, message: usize) -> State {
        let mut next = self.clone();
        next.messages[message].pending = false;
        next.messages.sort();
        next
    }
}

impl Instance<'_> {
    /// For each invariant, whether it holds.
    pub fn invariants(&self, state: &State) -> Vec<bool> {
        self.program.invariants.iter().map(|invariant| self.holds(state, invariant)).collect()
    }

    pub(super) fn holds(&self, state: &State, formula: &Expr) -> bool {
        let mut execution = Execution { instance: self, state: state.clone(), choices: &mut Choices::default() };
        execution.value(0, &Locals::new(), formula) != 0
    }

    /// The outcome of every step that an actor can take.
    pub fn successors(&self, state: &State) -> Vec<Outcome> {
        let mut all = Vec::new();
        for (actor, index) in (1..).zip(&self.actors) {
            let machine = &self.program.machines[*index];
            if (machine.init.is_some() || machine.start_entry().is_some()) && state.read(actor, STARTED, None) == 0 {
                all.extend(self.outcomes(state, |execution| execution.start(actor, machine)));
                continue;
            }
            for (id, event) in self.program.events.iter().enumerate() {
                let awaits = |message: &Message| (message.pending, message.event, message.target) == (true, id, actor);
                let body = match machine.response(state.read(actor, CONTROL, None) as usize, id) {
                    Some(Response::Do(body)) => body,
                    None if state.messages.iter().any(awaits) => {
                        all.extend(self.outcomes(state, |execution| execution.unhandled(actor)));
                        continue;
                    }
                    _ => continue,
                };
                let mut handle = |state: &State, payload: &[i64]| {
                    all.extend(
                        self.outcomes(state, |execution| execution.handle(actor, body, bind(event, "m", payload))),
                    );
                };
                if self.program.is_input(id) {
                    let payloads = event.payload.iter().map(|part| self.values(*part)).multi_cartesian_product();
                    payloads.for_each(|payload| handle(state, &payload));
                }
                for (position, message) in state
                    .messages
                    .iter()
                    .enumerate()
                    .unique_by(|(_, it)| (it.event, it.target, &it.payload, it.pending))
                {
                    if awaits(message) {
                        handle(&state.without(position), &message.payload);
                    }
                }
            }
        }
        all
    }

    /// Runs the step once for each sequence of choices.
    fn outcomes(&self, state: &State, step: impl Fn(&mut Execution<'_>) -> Result<(), Exit>) -> Vec<Outcome> {
        let (mut all, mut choices) = (Vec::new(), Choices::default());
        loop {
            let mut execution = Execution { instance: self, state: state.clone(), choices: &mut choices };
            match step(&mut execution) {
                Ok(()) => {
                    execution.state.messages.sort();
                    all.push(Outcome::State(execution.state));
                }
                Err(Exit::Failed) => all.push(Outcome::AssertionFailed),
                Err(_) => {}
            }
            if !choices.advance() {
                return all;
            }
        }
    }

    pub(super) fn actors_of(&self, machine: usize) -> Vec<i64> {
        self.actors.iter().positions(|own| *own == machine).map(|position| position as i64 + 1).collect()
    }

    pub(super) fn values(&self, scalar: Scalar) -> Vec<i64> {
        match scalar {
            Scalar::Int => INTEGERS.collect(),
            Scalar::Bool => vec![0, 1],
            Scalar::Color => (0..COLORS.len() as i64).collect(),
            Scalar::Actor(machine) => [vec![0], self.actors_of(machine)].concat(),
        }
    }
}
