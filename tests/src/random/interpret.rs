//! Runs a random program straight from its syntax tree, by the semantics of the language manual.

use super::ast::{COLORS, Expr, Machine, Program, Response, Scalar, Stmt};
use super::catalog::{Catalog, Contents};
use super::execute::{Choices, Execution, Exit, Locals, Task, Work, reaction};
use crate::explore::INTEGERS;
use fastrand::Rng;
use hindsight_checker::semantics::Status;
use itertools::Itertools;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

/// The name under which an actor's control state is stored.
pub const CONTROL: &str = "(state)";
/// The name of the flag that an actor's first step sets.
pub const STARTED: &str = "(started)";
/// The name of the flag of an actor that has halted.
pub const HALTED: &str = "$halted";
/// The number of the event `halt`.
pub const HALT: usize = usize::MAX;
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
    pub catalog: RefCell<Catalog>,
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
    pub sender: i64,
    pub target: i64,
    pub payload: Vec<i64>,
    pub status: Status,
}

/// How a step ends.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    State(State),
    AssertionFailed,
}

/// What can come of some actors each running at most one handler.
#[derive(Clone, Debug, Default)]
pub struct Interleavings {
    /// Where none is in the middle of one.
    pub outcomes: BTreeSet<Outcome>,
    /// Some handler could not go on.
    pub blocks: bool,
    /// Some statement sent to any number of actors, or went round a cycle of `goto`.
    pub repeats: bool,
    /// How many stretches of code between switches were run.
    stretches: usize,
}

impl Program {
    /// A random instance with about so many actors of each machine: the conditions come first.
    pub fn instance(&self, mut sizes: Vec<usize>, rng: &mut Rng) -> Instance<'_> {
        if let Some(hub) = self.hub {
            sizes[hub] = if self.sole_hub { 1 } else { sizes[hub].max(1) };
        }
        let actors = (0..self.machines.len()).flat_map(|machine| vec![machine; sizes[machine]]).collect();
        let mut instance = Instance {
            program: self,
            actors,
            pures: BTreeMap::new(),
            initial: State::default(),
            catalog: RefCell::default(),
        };
        let mut ranks: Vec<i64> = (-1..=sizes[0] as i64).collect();
        rng.shuffle(&mut ranks);
        for reference in [vec![0], instance.actors_of(0)].concat() {
            let rank = if self.distinct_ranks { ranks[reference as usize] } else { rng.i64(0..=2) };
            instance.pures.extend([(("rank", vec![reference]), rank), (("good", vec![reference]), rng.i64(0..=1))]);
        }
        instance.pures.insert(("Limit", vec![]), rng.i64(0..=2));
        for set in if self.quorums { instance.subsets(0) } else { vec![] } {
            instance.pures.insert(("quorum", vec![set]), rng.i64(0..=1));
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

    pub fn has_set_up(&self) -> bool {
        self.set_up.is_some()
    }

    pub fn has_monitor(&self) -> bool {
        self.monitor.is_some()
    }

    /// No machine sends it.
    pub(super) fn is_input(&self, event: usize) -> bool {
        let sends = |statement: &Stmt| match statement {
            Stmt::Send(_, sent, _) => *sent == event,
            _ => event == HALT && matches!(statement, Stmt::Stop(_)),
        };
        !self.machines.iter().any(|machine: &Machine| machine.has(&sends))
    }

    pub(super) fn is_sent_by_set_up(&self, event: usize) -> bool {
        self.set_up.iter().flatten().contains(&event)
    }
}

impl Machine {
    /// Those of the helper count only if it is called.
    fn statements(&self) -> impl Iterator<Item = &Stmt> {
        let handlers = self.handlers.iter().chain(self.states.iter().flat_map(|state| &state.handlers));
        let handlers = handlers.filter_map(|(_, response)| match response {
            Response::Do(body) | Response::Goto(_, body) => Some(body),
            Response::Ignore | Response::Defer => None,
        });
        let hooks = self.states.iter().flat_map(|state| [&state.entry, &state.exit, &state.idle, &state.halting]);
        let own = hooks.chain([&self.init]).flatten().chain(handlers).flatten();
        let calls = own.clone().any(|statement: &Stmt| statement.any(&|it: &Stmt| matches!(it, Stmt::Help(..))));
        own.chain(self.helper.iter().filter(move |_| calls).flatten())
    }

    fn has(&self, test: &impl Fn(&Stmt) -> bool) -> bool {
        self.statements().any(|statement: &Stmt| statement.any(test))
    }

    pub(super) fn has_start(&self) -> bool {
        self.init.is_some() || self.states.first().is_some_and(|state| state.entry.is_some())
    }

    /// What a state does with `halt`.
    pub(super) fn halting(&self, state: usize) -> Vec<Work<'_>> {
        match self.states.get(state).and_then(|state| state.halting.as_ref()) {
            Some(body) => vec![Work::Call(body, Locals::new())],
            None => vec![Work::Leave, Work::Halt],
        }
    }

    pub(super) fn response(&self, state: usize, event: usize) -> Option<&Response> {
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

    pub(super) fn contents(&self, actor: i64, name: &str) -> Contents {
        let values = format!("{name}{VALUES}");
        self.keys(actor, name).into_iter().map(|key: i64| (key, self.read(actor, &values, Some(key)))).collect()
    }

    /// The state after each possible loss.
    pub fn losses(&self) -> impl Iterator<Item = State> {
        let pending = self.messages.iter().positions(|message| message.status == Status::Pending);
        pending.map(|position| self.marking(position, Status::Lost))
    }

    fn marking(&self, message: usize, status: Status) -> State {
        let mut next = self.clone();
        next.messages[message].status = status;
        next.messages.sort();
        next
    }

    /// For each message of the event that the actor can take, the state once it has, and the payload.
    fn arrivals(&self, actor: i64, event: usize) -> Vec<(State, Vec<i64>)> {
        let awaits = |it: &Message| (it.status, it.event, it.target) == (Status::Pending, event, actor);
        let waiting = self.messages.iter().positions(awaits).dedup_by(|a, b| self.messages[*a] == self.messages[*b]);
        waiting.map(|at: usize| (self.marking(at, Status::Handled), self.messages[at].payload.clone())).collect()
    }
}

impl Instance<'_> {
    /// For each invariant, whether it holds.
    pub fn invariants(&self, state: &State) -> Vec<bool> {
        self.program.invariants.iter().map(|invariant| self.holds(state, invariant)).collect()
    }

    pub(super) fn holds(&self, state: &State, formula: &Expr) -> bool {
        let mut execution = Execution {
            instance: self,
            state: state.clone(),
            choices: &mut Choices::default(),
            repeats: false,
            is_invariant: true,
        };
        execution.value(0, &Locals::new(), formula) != 0
    }

    /// The outcome of every handler that an actor can run alone.
    pub fn successors(&self, state: &State) -> Vec<Outcome> {
        let unchanged = Outcome::State(state.clone());
        let all = (1..=self.actors.len() as i64)
            .flat_map(|actor: i64| self.interleavings(state, &[actor], usize::MAX))
            .flat_map(|all| all.outcomes);
        all.filter(|outcome: &Outcome| *outcome != unchanged).collect()
    }

    /// Lets each of the actors run one handler or none, with a switch among them at every `send`.
    /// `None` if that takes more than `most` stretches of code.
    pub fn interleavings(&self, state: &State, actors: &[i64], most: usize) -> Option<Interleavings> {
        let mut all = Interleavings::default();
        self.interleave(state, actors, &[], most, &mut all)?;
        Some(all)
    }

    fn interleave<'a>(
        &'a self,
        state: &State,
        idle: &[i64],
        busy: &[Task<'a>],
        most: usize,
        all: &mut Interleavings,
    ) -> Option<()> {
        if busy.is_empty() {
            all.outcomes.insert(Outcome::State(state.clone()));
        }
        let resumed = busy.iter().map(|task: &Task<'a>| (state.clone(), task.clone()));
        for (state, task) in resumed.chain(idle.iter().flat_map(|actor: &i64| self.tasks(state, *actor))) {
            let idle = idle.iter().copied().filter(|actor: &i64| *actor != task.actor).collect_vec();
            let others = busy.iter().filter(|other| other.actor != task.actor);
            let mut choices = Choices::default();
            loop {
                let mut execution = Execution {
                    instance: self,
                    state: state.clone(),
                    choices: &mut choices,
                    repeats: false,
                    is_invariant: false,
                };
                all.stretches = Some(all.stretches + 1).filter(|stretches: &usize| *stretches <= most)?;
                let mut task = task.clone();
                let exit = execution.run(&mut task).err();
                all.repeats |= execution.repeats;
                execution.state.messages.sort();
                match exit {
                    Some(Exit::Failed) => drop(all.outcomes.insert(Outcome::AssertionFailed)),
                    Some(Exit::Blocked) => all.blocks = true,
                    Some(Exit::Switch) | None => {
                        let busy = others.clone().cloned().chain(exit.map(|_| task)).collect_vec();
                        self.interleave(&execution.state, &idle, &busy, most, all)?;
                    }
                }
                if !choices.advance() {
                    break;
                }
            }
        }
        Some(())
    }

    /// Each handler that an idle actor can begin, with the state once it has taken the event.
    fn tasks(&self, state: &State, actor: i64) -> Vec<(State, Task<'_>)> {
        let machine = &self.program.machines[self.actors[actor as usize - 1]];
        if machine.has_start() && state.read(actor, STARTED, None) == 0 {
            let mut started = state.clone();
            started.write(actor, STARTED, None, 1);
            let start = |payload: i64| {
                let init = machine.init.iter().map(|init| Work::Call(init, Locals::from([("m".to_owned(), payload)])));
                (started.clone(), Task::new(actor, init.chain([Work::Enter(0, None)]).collect()))
            };
            return if machine.init.is_some() { INTEGERS.map(start).collect() } else { vec![start(0)] };
        }
        if state.read(actor, HALTED, None) != 0 {
            return Vec::new();
        }
        let control = state.read(actor, CONTROL, None) as usize;
        let idle = machine.states.get(control).and_then(|it| it.idle.as_ref());
        let mut tasks =
            Vec::from_iter(idle.map(|body| (state.clone(), Task::new(actor, vec![Work::Call(body, Locals::new())]))));
        let mut stops = state.arrivals(actor, HALT);
        let handles_halt = machine.states.get(control).is_some_and(|it| it.halting.is_some());
        if handles_halt && self.program.is_input(HALT) && !machine.has(&|it: &Stmt| matches!(it, Stmt::Halt)) {
            stops.push((state.clone(), vec![]));
        }
        tasks.extend(stops.into_iter().map(|(state, _)| (state, Task::new(actor, machine.halting(control)))));
        for (id, event) in self.program.events.iter().enumerate() {
            let mut arrivals = state.arrivals(actor, id);
            if self.program.is_sent_by_set_up(id)
                || (self.program.is_input(id) && machine.response(control, id).is_some())
            {
                let payloads = event.payload.iter().map(|part| self.values(*part)).multi_cartesian_product();
                arrivals.extend(payloads.map(|payload: Vec<i64>| (state.clone(), payload)));
            }
            let Some(response) = machine.response(control, id) else {
                // The state's `exit` runs, where an assertion may fail. Nothing else comes of the message.
                let unhandled = Task::new(actor, vec![Work::Leave, Work::Stop(Exit::Blocked)]);
                tasks.extend(arrivals.pop().map(|(state, _)| (state, unhandled)));
                continue;
            };
            for (state, payload) in arrivals {
                tasks.extend(reaction(response, event, &payload).map(|work| (state, Task::new(actor, work))));
            }
        }
        tasks
    }

    pub(super) fn actors_of(&self, machine: usize) -> Vec<i64> {
        self.actors.iter().positions(|own| *own == machine).map(|position| position as i64 + 1).collect()
    }

    pub(super) fn number(&self, contents: Contents) -> i64 {
        self.catalog.borrow_mut().number(contents)
    }

    pub(super) fn subsets(&self, machine: usize) -> Vec<i64> {
        let members = self.actors_of(machine).into_iter().map(|actor: i64| (actor, 0));
        members.powerset().map(|set: Vec<(i64, i64)>| self.number(set.into_iter().collect())).collect()
    }

    /// What may come from outside. Set-up code may put one machine in place of another.
    pub(super) fn values(&self, scalar: Scalar) -> Vec<i64> {
        match scalar {
            Scalar::Int => INTEGERS.collect(),
            Scalar::Bool | Scalar::Text | Scalar::Set(_) | Scalar::Map(_) => vec![0, 1],
            Scalar::Color => (0..COLORS.len() as i64).collect(),
            Scalar::Actor(machine) if self.program.set_up.is_none() => [vec![0], self.actors_of(machine)].concat(),
            Scalar::Actor(_) | Scalar::Reference => (0..=self.actors.len() as i64).collect(),
        }
    }
}
