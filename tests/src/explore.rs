//! Exhaustive search of small instances with the checker's concrete semantics. It shares no code
//! with the analyzer, so it can contradict it.

use fastrand::Rng;
use hindsight_certificates::{
    Entry, EventId, MachineId, Network, Protocol, Run, Sort, Step, Symbol, Table, TransitionId, Trigger, Variable,
};
use hindsight_checker::semantics::{Message, Status, World};
use itertools::Itertools;
use std::collections::{BTreeMap, HashSet, VecDeque};
use std::ops::RangeInclusive;

/// The integers that are tried as payloads and choices.
pub const INTEGERS: RangeInclusive<i64> = -1..=2;
/// How many lists of arguments are tried for one transition or table.
const MAX_ARGUMENTS: usize = 512;
/// How many random initial states are drawn before a population is taken to have none.
const DRAWS: usize = 200;

/// What a search has found so far.
#[derive(Clone, Debug)]
pub struct Exploration {
    /// For each property, a run that ends where it is false.
    pub violations: Vec<Option<Run>>,
    pub states: usize,
}

/// Every population with at most `most` actors of each machine, the empty one included.
pub fn populations(protocol: &Protocol, most: usize) -> Vec<Vec<MachineId>> {
    let sizes = protocol.machines.iter().map(|_| 0..=most).multi_cartesian_product();
    sizes.map(|sizes| population(&sizes)).collect()
}

/// The actors of a population with so many of each machine.
pub fn population(sizes: &[usize]) -> Vec<MachineId> {
    sizes.iter().enumerate().flat_map(|(machine, size)| vec![MachineId::new(machine); *size]).collect()
}

/// A run without steps, with random pure functions and free fields that the conditions allow.
pub fn initial_state(protocol: &Protocol, actors: &[MachineId], rng: &mut Rng) -> Option<Run> {
    let draw = |rng: &mut Rng| {
        let pure = |pure: &hindsight_certificates::Pure| Table {
            entries: table(protocol, actors, &pure.parameters, pure.sort, rng),
            otherwise: pick(protocol, actors, pure.sort, rng),
        };
        let pures = protocol.pures.iter().map(pure).collect();
        let field = |field: &hindsight_certificates::Field| {
            let sorts = [&[Sort::Actor(field.machine)], &field.keys[..]].concat();
            let mut entries = if field.free { table(protocol, actors, &sorts, field.sort, rng) } else { vec![] };
            entries.retain(|(keys, _)| (keys[0] == 0) == field.machine.is_none() && rng.bool());
            entries
        };
        let fields = protocol.fields.iter().map(field).collect();
        Run { actors: actors.to_vec(), pures, fields, values: (-2..=4).collect(), steps: vec![] }
    };
    (0..DRAWS).map(|_| draw(rng)).find(|run| World::start(protocol, run).is_ok())
}

fn table(protocol: &Protocol, actors: &[MachineId], keys: &[Sort], sort: Sort, rng: &mut Rng) -> Vec<Entry> {
    tuples(protocol, actors, keys).into_iter().map(|keys| (keys, pick(protocol, actors, sort, rng))).collect()
}

/// Conditions mostly ask for an actor that exists, or for distinct positive numbers.
fn pick(protocol: &Protocol, actors: &[MachineId], sort: Sort, rng: &mut Rng) -> i64 {
    match sort {
        Sort::Int => rng.i64(-1..=6),
        Sort::Actor(_) => rng.choice(domain(protocol, actors, sort).split_off(1)).unwrap_or(0),
        _ => rng.choice(domain(protocol, actors, sort)).unwrap_or(0),
    }
}

pub fn domain(protocol: &Protocol, actors: &[MachineId], sort: Sort) -> Vec<i64> {
    match sort {
        Sort::Int => INTEGERS.collect(),
        Sort::Bool | Sort::Opaque | Sort::Message(_) => vec![0, 1],
        Sort::Enum(id) => (0..protocol.enums[id.index()].members.len() as i64).collect(),
        Sort::Actor(machine) => [0].into_iter().chain(actors_of(actors, machine)).collect(),
    }
}

fn actors_of(actors: &[MachineId], machine: Option<MachineId>) -> impl Iterator<Item = i64> {
    (1..).zip(actors).filter(move |(_, own)| machine.is_none_or(|machine| machine == **own)).map(|(actor, _)| actor)
}

fn tuples(protocol: &Protocol, actors: &[MachineId], sorts: &[Sort]) -> Vec<Vec<i64>> {
    sorts.iter().map(|sort| domain(protocol, actors, *sort)).multi_cartesian_product().take(MAX_ARGUMENTS).collect()
}

/// The steps worth trying, enabled or not. Of several equal messages only the first is offered.
pub fn candidate_steps(protocol: &Protocol, actors: &[MachineId], world: &World<'_>) -> Vec<Step> {
    steps_with(protocol, actors, world, |parameters: &[Variable]| {
        tuples(protocol, actors, &parameters.iter().map(|parameter: &Variable| parameter.sort).collect_vec())
    })
}

/// The same, given the lists of values to try for the parameters that no message gives.
pub fn steps_with(
    protocol: &Protocol,
    actors: &[MachineId],
    world: &World<'_>,
    tuples: impl Fn(&[Variable]) -> Vec<Vec<i64>>,
) -> Vec<Step> {
    let repeats = protocol.network() == Network::Duplicating;
    let is_there = |it: &Message| it.status == Status::Pending || (repeats && it.status == Status::Handled);
    let pending = (0..).zip(world.messages()).filter(|(_, message)| is_there(message));
    let pending: Vec<(u32, &Message)> = pending.unique_by(|(_, message)| *message).collect();
    let mut steps: Vec<Step> = pending.iter().map(|(id, _)| Step::Lose { message: *id }).collect();
    for (index, transition) in protocol.transitions.iter().enumerate() {
        let mut offer = |actor: i64, message: Option<u32>, payload: &[i64]| {
            for choices in tuples(&transition.parameters[payload.len()..]) {
                let arguments = [payload, &choices].concat();
                steps.push(Step::Act { transition: TransitionId::new(index), actor, arguments, message });
            }
        };
        for actor in actors_of(actors, Some(transition.machine)) {
            let Trigger::Message(event) = transition.trigger else {
                offer(actor, None, &[]);
                continue;
            };
            for (id, message) in pending.iter().filter(|(_, message)| (message.event, message.target) == (event, actor))
            {
                offer(actor, Some(*id), &message.payload);
            }
        }
    }
    steps
}

/// Each enabled step among `steps`, with the state that it leads to.
pub fn successors<'a>(world: &World<'a>, steps: Vec<Step>) -> impl Iterator<Item = (Step, World<'a>)> {
    let mut scratch = world.clone();
    steps.into_iter().filter_map(move |step| {
        // A step that fails leaves the state as it was, so only a success costs a copy.
        scratch.step(&step).ok()?;
        Some((step, std::mem::replace(&mut scratch, world.clone())))
    })
}

/// Searches every population of up to three actors a machine, `states` states in each by breadth
/// and as many again along random walks.
pub fn explore_small(protocol: &Protocol, states: usize, rng: &mut Rng) -> Exploration {
    let mut exploration = Exploration::new(protocol);
    for actors in populations(protocol, 3).iter().filter(|actors| actors.len() <= 4) {
        if let Some(start) = initial_state(protocol, actors, rng) {
            exploration.breadth_first(protocol, &start, states);
            exploration.wander(protocol, &start, states, rng);
        }
    }
    exploration
}

impl Exploration {
    pub fn new(protocol: &Protocol) -> Self {
        Exploration { violations: vec![None; protocol.properties.len()], states: 0 }
    }

    pub fn is_violated(&self) -> bool {
        self.violations.iter().any(Option::is_some)
    }

    /// Visits the `limit` states nearest to `start`, or all of them if there are fewer.
    pub fn breadth_first(&mut self, protocol: &Protocol, start: &Run, limit: usize) {
        let Ok(world) = World::start(protocol, start) else { return };
        let view = View::new(protocol);
        let mut seen = HashSet::from([view.key(&world)]);
        let mut queue = VecDeque::from([(world, Vec::new())]);
        while let Some((world, path)) = queue.pop_front() {
            if self.visit(protocol, start, &world, &path) {
                return;
            }
            if seen.len() < limit {
                let fresh =
                    successors(&world, view.steps(start, &world)).filter(|(_, next)| seen.insert(view.key(next)));
                queue.extend(fresh.map(|(step, next)| (next, [&path[..], &[step]].concat())));
            }
        }
    }

    /// Visits `limit` states along random walks, which reach deeper than a search by breadth.
    pub fn wander(&mut self, protocol: &Protocol, start: &Run, limit: usize, rng: &mut Rng) {
        const LENGTH: usize = 40;
        let Ok(initial) = World::start(protocol, start) else { return };
        let view = View::new(protocol);
        for _ in 0..limit.div_ceil(LENGTH) {
            let (mut world, mut path) = (initial.clone(), Vec::new());
            for _ in 0..LENGTH {
                let mut steps = view.steps(start, &world);
                rng.shuffle(&mut steps);
                // Inputs have many payloads and never run out, so they would crowd out deliveries.
                if rng.u8(..4) != 0 {
                    steps.sort_by_key(|step| !matches!(step, Step::Act { message: Some(_), .. }));
                }
                let Some(step) = steps.into_iter().find(|step| world.step(step).is_ok()) else { break };
                path.push(step);
                if self.visit(protocol, start, &world, &path) {
                    return;
                }
            }
        }
    }

    /// True once every property has failed, and nothing is left to find.
    fn visit(&mut self, protocol: &Protocol, start: &Run, world: &World<'_>, path: &[Step]) -> bool {
        self.states += 1;
        for (property, violation) in protocol.properties.iter().zip(&mut self.violations) {
            if violation.is_none() && world.holds(&property.formula) == Ok(false) {
                *violation = Some(Run { steps: path.to_vec(), ..start.clone() });
            }
        }
        self.violations.iter().all(Option::is_some)
    }
}

/// How much of a state can matter to the properties.
struct View<'a> {
    protocol: &'a Protocol,
    /// The events whose past messages matter, and whose loss can.
    watched: Vec<bool>,
}

impl<'a> View<'a> {
    fn new(protocol: &'a Protocol) -> Self {
        let watches = |event: EventId| {
            let history = [Symbol::Sent(event), Symbol::Handled(event), Symbol::Lost(event)];
            protocol.properties.iter().any(|property| property.formula.mentions(|symbol| history.contains(&symbol)))
        };
        View { protocol, watched: (0..protocol.events.len()).map(EventId::new).map(watches).collect() }
    }

    fn steps(&self, start: &Run, world: &World<'_>) -> Vec<Step> {
        let mut steps = candidate_steps(self.protocol, &start.actors, world);
        steps.retain(|step| match step {
            Step::Lose { message } => self.watched[world.messages()[*message as usize].event.index()],
            Step::Act { .. } => true,
        });
        steps
    }

    fn key(&self, world: &World<'_>) -> (Vec<BTreeMap<Vec<i64>, i64>>, Vec<Message>) {
        let matters = |message: &&Message| {
            message.status == Status::Pending || self.protocol.affine || self.watched[message.event.index()]
        };
        (world.fields().to_vec(), world.messages().iter().filter(matters).cloned().sorted().collect())
    }
}
