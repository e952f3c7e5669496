//! The front end against an interpreter of the source. A certificate is about the lowered protocol,
//! so a fault in the lowering would give a wrong verdict that every checker accepts.

use crate::campaign::{Tally, each_seed, lowered};
use fastrand::Rng;
use hindsight_certificates::{Field, FieldId, MachineId, Protocol, Run, Table};
use hindsight_checker::semantics::{Status, World};
use hindsight_frontend::Options;
use hindsight_tests::explore::{candidate_steps, successors};
use hindsight_tests::random::{CONTROL, Instance, Message, Outcome, STARTED, State, VALUES};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// Beyond this, integers might overflow before the walk ends.
const LARGE: i64 = 1_000_000;

#[test]
fn the_lowered_protocol_takes_the_steps_of_its_source() {
    let tally = each_seed(300, |seed, tally| {
        let (program, model) = lowered(seed, Options::default());
        let rng = &mut Rng::with_seed(seed);
        for _ in 0..3 {
            let sizes = (0..program.machine_count()).map(|_| rng.usize(0..=3).max(rng.usize(0..=2))).collect();
            if let Err(difference) = walk(&model.protocol, &program.instance(sizes, rng), rng, tally) {
                panic!("{program}\n{difference}");
            }
        }
    });
    tally.expect("states compared", 5000);
    tally.expect("states with a false invariant", 100);
    tally.expect("states before a failed assertion", 100);
}

/// At each state of a random walk, both sides must have the same successors and the same truths.
fn walk(protocol: &Protocol, instance: &Instance<'_>, rng: &mut Rng, tally: &mut Tally) -> Result<(), String> {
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
        // A step that changes nothing may be left out, and a loss stands in for one that only consumes.
        let unchanged = Outcome::State(state.clone());
        let source = instance.successors(&state).into_iter().chain(state.losses().map(Outcome::State));
        let source: BTreeSet<Outcome> = source.filter(|outcome| *outcome != unchanged).collect();
        let steps = successors(&world, candidate_steps(protocol, &start.actors, &world));
        let mut lowered: BTreeMap<Outcome, World<'_>> =
            steps.map(|(_, next)| (observe(protocol, expected.len(), &next), next)).collect();
        lowered.remove(&unchanged);
        if let Some(lost) = source.iter().find(|outcome| !lowered.contains_key(outcome)) {
            return Err(format!("{}\nonly the source steps to {lost:?}", here()));
        }
        if let Some(extra) = lowered.keys().find(|outcome| !source.contains(outcome)) {
            return Err(format!("{}\nonly the protocol steps to {extra:?}", here()));
        }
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
        let event = protocol.events[message.event.index()].name[1..].parse().expect("events are e0, e1, …");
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
        _ if protocol.is_control(id) => CONTROL.to_owned(),
        _ if protocol.machines.iter().any(|machine| machine.started == Some(id)) => STARTED.to_owned(),
        Some((_, "sizeof")) => return None,
        Some((map, "keys")) => map.to_owned(),
        _ if is_map(name) => format!("{name}{VALUES}"),
        _ => name.to_owned(),
    })
}
