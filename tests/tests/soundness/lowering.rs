//! The front end against an interpreter of the source. A certificate is about the lowered protocol,
//! so a fault in the lowering would give a wrong verdict that every checker accepts.

use crate::campaign::{Tally, each_seed, lowered};
use fastrand::Rng;
use hindsight_certificates::{Field, FieldId, MachineId, Protocol, Run, Step, Table};
use hindsight_checker::semantics::{Status, World};
use hindsight_frontend::Options;
use hindsight_tests::explore::{candidate_steps, successors};
use hindsight_tests::random::{CONTROL, HALT, Instance, Interleavings, Message, Outcome, STARTED, State, VALUES};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// Beyond this, integers might overflow before the walk ends.
const LARGE: i64 = 1_000_000;
/// The interleavings of two handlers grow exponentially with their sends.
const STRETCHES: usize = 600;
/// The rarer things that a program may have. Only a monitor has the states `S2_…`.
const CONSTRUCTS: [&str; 7] = ["= Help(", "= Above(", "to tColor", "to int", "on null", ", halt;", "goto S2_"];

#[test]
fn the_lowered_protocol_takes_the_steps_of_its_source() {
    let tally = each_seed(150, |seed, tally| {
        let (program, model) = lowered(seed, Options::default());
        let (rng, source) = (&mut Rng::with_seed(seed), program.to_string());
        CONSTRUCTS.iter().for_each(|construct: &&str| tally.add(construct, source.contains(construct).into()));
        for _ in 0..3 {
            let sizes = (0..program.machine_count()).map(|_| rng.usize(0..=3).max(rng.usize(0..=2))).collect();
            if let Err(difference) =
                walk(&model.protocol, &program.instance(sizes, rng), program.has_monitor(), rng, tally)
            {
                panic!("{program}\n{difference}");
            }
        }
    });
    CONSTRUCTS.iter().for_each(|construct: &&str| tally.expect(construct, 1));
    tally.expect("states compared", 3000);
    tally.expect("pairs of actors compared", 500);
    tally.expect("pairs in which one pauses", 100);
    tally.expect("states with a false invariant", 100);
    tally.expect("states before a failed assertion", 100);
}

/// At each state of a random walk, both sides must have the same truths, and the same outcomes of
/// each actor's handlers. With a monitor, so must every interleaving of the handlers of two actors.
fn walk(
    protocol: &Protocol,
    instance: &Instance<'_>,
    has_monitor: bool,
    rng: &mut Rng,
    tally: &mut Tally,
) -> Result<(), String> {
    let start = start(protocol, instance);
    let mut world = World::start(protocol, &start).map_err(|fault| format!("{start:?} cannot start: {fault}"))?;
    let mut state = instance.initial.clone();
    for _ in 0..20 {
        let here = || format!("actors {:?}, {:?}\nin {state:?}", instance.actors, instance.pures);
        let expected = instance.invariants(&state);
        let found = protocol.properties[..expected.len()].iter().map(|property| world.holds(&property.formula).ok());
        if !found.clone().eq(expected.iter().copied().map(Some)) {
            return Err(format!("{}\nthe invariants are {expected:?}, and lowered {:?}", here(), found.collect_vec()));
        }
        let actors = 1..=start.actors.len() as i64;
        let mut lowered = BTreeMap::new();
        let pair = rng.choose_multiple(actors.clone(), 2);
        let pair = (pair.len() == 2 && has_monitor).then_some(pair);
        for actors in actors.map(|actor: i64| vec![actor]).chain(pair) {
            let Some(source) = instance.interleavings(&state, &actors, STRETCHES) else {
                tally.add("cases with too many interleavings", 1);
                continue;
            };
            let mut runs = Runs {
                protocol,
                start: &start,
                invariants: expected.len(),
                outcomes: BTreeMap::new(),
                seen: BTreeSet::new(),
                pauses: false,
            };
            runs.interleave(&world, &actors);
            compare(&source, &runs, actors.len() > 1)
                .map_err(|difference: String| format!("{}\nwith steps of {actors:?}, {difference}", here()))?;
            if actors.len() > 1 {
                tally.add("pairs of actors compared", 1);
                tally.add("pairs in which one pauses", runs.pauses.into());
            } else {
                lowered.extend(runs.outcomes);
            }
        }
        let losses = candidate_steps(protocol, &start.actors, &world)
            .into_iter()
            .filter(|step| matches!(step, Step::Lose { .. }));
        let losses =
            successors(&world, losses.collect()).map(|(_, next)| (observe(protocol, expected.len(), &next), next));
        let losses: BTreeMap<Outcome, World<'_>> = losses.collect();
        if !losses.keys().cloned().eq(state.losses().map(Outcome::State).collect::<BTreeSet<Outcome>>()) {
            return Err(format!("{}\nthe losses differ", here()));
        }
        lowered.extend(losses);
        lowered.remove(&Outcome::State(state.clone()));
        tally.add("states compared", 1);
        tally.add("states with a false invariant", expected.contains(&false).into());
        tally.add("states before a failed assertion", lowered.remove(&Outcome::AssertionFailed).is_some().into());
        let Some((Outcome::State(next), next_world)) = rng.choice(lowered) else { break };
        if next.store.values().any(|value| value.abs() > LARGE) || next.messages.len() > 40 {
            break;
        }
        (state, world) = (next, next_world);
    }
    Ok(())
}

/// What the protocol makes of some actors each running at most one handler.
struct Runs<'a> {
    protocol: &'a Protocol,
    start: &'a Run,
    invariants: usize,
    outcomes: BTreeMap<Outcome, World<'a>>,
    seen: BTreeSet<(Outcome, Vec<i64>)>,
    pauses: bool,
}

impl<'a> Runs<'a> {
    fn interleave(&mut self, world: &World<'a>, idle: &[i64]) {
        let outcome = observe(self.protocol, self.invariants, world);
        let counters = self.protocol.fields.iter().zip(world.fields()).filter(|(field, _)| field.name == "paused_at");
        let paused: Vec<i64> = counters.flat_map(|(_, entries)| entries.keys().map(|at: &Vec<i64>| at[0])).collect();
        self.pauses |= !paused.is_empty();
        if outcome == Outcome::AssertionFailed || paused.is_empty() {
            self.outcomes.entry(outcome.clone()).or_insert_with(|| world.clone());
        }
        if outcome == Outcome::AssertionFailed
            || (idle.is_empty() && paused.is_empty())
            || !self.seen.insert((outcome, idle.to_vec()))
        {
            return;
        }
        let mut steps = candidate_steps(self.protocol, &self.start.actors, world);
        steps.retain(
            |step: &Step| matches!(step, Step::Act { actor, .. } if idle.contains(actor) || paused.contains(actor)),
        );
        for (step, next) in successors(world, steps) {
            let is_other = |other: &i64| !matches!(step, Step::Act { actor, .. } if actor == *other);
            self.interleave(&next, &idle.iter().copied().filter(is_other).collect_vec());
        }
    }
}

fn compare(source: &Interleavings, lowered: &Runs<'_>, is_pair: bool) -> Result<(), String> {
    // A step that cannot finish does not happen, and nor does what another actor made of its first part.
    let counts = |outcome: &&Outcome| !(is_pair && source.blocks && **outcome == Outcome::AssertionFailed);
    if let Some(lost) = source.outcomes.iter().filter(counts).find(|outcome| !lowered.outcomes.contains_key(outcome)) {
        return Err(format!("only the source gets to {lost:?}"));
    }
    // A pause after the last of several sends allows a little more than P does.
    match lowered.outcomes.keys().find(|outcome| !source.outcomes.contains(outcome)) {
        Some(extra) if !(is_pair && source.repeats) => Err(format!("only the protocol gets to {extra:?}")),
        _ => Ok(()),
    }
}

fn start(protocol: &Protocol, instance: &Instance<'_>) -> Run {
    let table = |name: &str| {
        let entries = instance.pures.iter().filter(|((pure, _), _)| *pure == name);
        Table { entries: entries.map(|((_, arguments), value)| (arguments.clone(), *value)).collect(), otherwise: 0 }
    };
    let entries = |field: &Field| {
        let machine = |actor: i64| MachineId::new(instance.actors[actor as usize - 1]);
        let own =
            instance.initial.store.iter().filter(|(at, _)| at.1 == field.name && field.machine == Some(machine(at.0)));
        own.map(|(at, value)| (vec![at.0], *value)).collect()
    };
    Run {
        actors: instance.actors.iter().copied().map(MachineId::new).collect(),
        pures: protocol.pures.iter().map(|pure| table(&pure.name)).collect(),
        fields: protocol.fields.iter().map(entries).collect(),
        values: (-2..=3).collect(),
        steps: vec![],
    }
}

/// The world as the interpreter would describe it. The properties after the invariants are assertions.
fn observe(protocol: &Protocol, invariants: usize, world: &World<'_>) -> Outcome {
    if protocol.properties[invariants..].iter().any(|assertion| world.holds(&assertion.formula) == Ok(false)) {
        return Outcome::AssertionFailed;
    }
    let mut state = State::default();
    for (id, entries) in world.fields().iter().enumerate() {
        let Some(name) = source_name(protocol, FieldId::new(id)) else { continue };
        state.store.extend(entries.iter().map(|(at, value)| ((at[0], name.clone(), at.get(1).copied()), *value)));
    }
    for message in world.messages() {
        let name = &protocol.events[message.event.index()].name;
        let event = if name == "halt" { HALT } else { name[1..].parse().expect("events are e0, e1, …") };
        let (target, payload, pending) = (message.target, message.payload.clone(), message.status == Status::Pending);
        state.messages.push(Message { event, target, payload, pending });
    }
    state.messages.sort();
    Outcome::State(state)
}

/// `None` for the size that the front end keeps beside some collections.
fn source_name(protocol: &Protocol, id: FieldId) -> Option<String> {
    let name = protocol.fields[id.index()].name.trim_start_matches("Watch.");
    let is_map = |name: &str| protocol.fields.iter().any(|field| field.name.ends_with(&format!("{name}.keys")));
    Some(match name.split_once('.') {
        _ if name == "state" => CONTROL.to_owned(),
        _ if protocol.machines.iter().any(|machine| machine.started == Some(id)) => STARTED.to_owned(),
        Some((_, "sizeof")) => return None,
        Some((map, "keys")) => map.to_owned(),
        _ if is_map(name) => format!("{name}{VALUES}"),
        _ => name.to_owned(),
    })
}
