//! What `verify` makes of `new`, `receive`, `seq`, loops, `any` and products, against the interpreter of P's runtime.
//! With one main actor, the protocol must do all that P does, and in the dialect `Exact` nothing else.

use crate::campaign::{Tally, each_seed};
use hindsight_certificates::{Field, MachineId, Network, Property, Protocol, Run, Step, Table};
use hindsight_checker::Fault;
use hindsight_checker::semantics::{Message, Status, World};
use hindsight_frontend::{Kind, Options, Reading};
use hindsight_tests::closed::{Closed, Dialect, PROBES};
use hindsight_tests::explore::candidate_steps;
use hindsight_tests::runtime::{Error, Source};
use itertools::Itertools;
use std::collections::{BTreeSet, HashSet};

const STATES: usize = 400;

/// What the probes see, or `Err` if a property fails. `None` if the states are too many.
fn probe(protocol: &Protocol, tally: &mut Tally) -> Option<Result<BTreeSet<String>, ()>> {
    let named = |name: &str| protocol.machines.iter().position(|machine| machine.name == name).map(MachineId::new);
    let actors = ["Main", "Last", "Last"].into_iter().filter_map(named).collect_vec();
    let pures = vec![Table { entries: Vec::new(), otherwise: 0 }; protocol.pures.len()];
    let (fields, values) = (vec![Vec::new(); protocol.fields.len()], (0..PROBES).collect());
    let run = Run { actors, pures, fields, values, steps: Vec::new() };
    let (mut pending, mut visited, mut seen) =
        (vec![World::start(protocol, &run).unwrap()], HashSet::new(), BTreeSet::new());
    while let Some(world) = pending.pop() {
        if protocol.properties.iter().any(|it: &Property| world.holds(&it.formula) == Ok(false)) {
            return Some(Err(()));
        }
        let probes = protocol.fields.iter().zip(world.fields()).filter(|(field, _): &(&Field, _)| field.name == "seen");
        seen.extend(probes.flat_map(|(_, entries)| entries.keys()).map(|at: &Vec<i64>| at[1].to_string()));
        let mut next = world.clone();
        for step in candidate_steps(protocol, &run.actors, &world).iter().filter(|it| matches!(it, Step::Act { .. })) {
            match next.step(step) {
                Err(Fault::Undecided(_)) => {
                    tally.add("programs that the evaluator cannot decide", 1);
                    return None;
                }
                Err(_) => continue,
                Ok(()) => {}
            }
            let messages = next.messages().iter().filter(|it: &&Message| it.status == Status::Pending);
            let is_new = visited.insert((next.fields().to_vec(), messages.cloned().sorted().collect_vec()));
            pending.extend(Some(std::mem::replace(&mut next, world.clone())).filter(|_| is_new));
        }
        (visited.len() <= STATES).then_some(())?;
    }
    Some(Ok(seen))
}

fn compare(seed: u64, dialect: Dialect, tally: &mut Tally) {
    let program = Closed::random(seed, dialect);
    let source = program.source("");
    let Some(reached) = Source::new([&*source]).reach("tc", 4 * STATES) else {
        return tally.add("programs too large", 1);
    };
    let network = if dialect == Dialect::Exact || seed.is_multiple_of(2) { Network::Fifo } else { Network::Lossy };
    let protocol = match (Reading { network, ..Reading::current(Options::default()) }).lower(&[("random.p", &source)]) {
        Ok((model, _)) => model.protocol,
        Err(all) if all[0].kind == Kind::Limit => return tally.add(&format!("beyond a limit: {}", all[0].message), 1),
        Err(all) if all[0].kind == Kind::Unsupported => return tally.add(&format!("refused: {}", all[0].message), 1),
        Err(all) => panic!("{source}\n{}", all[0]),
    };
    let Some(found) = probe(&protocol, tally) else { return tally.add("programs too large", 1) };
    let fails = reached.errors.iter().any(|Error(kind, _)| *kind != "no_deadlock");
    let agrees = match &found {
        Err(()) => fails || dialect != Dialect::Exact,
        Ok(seen) if dialect == Dialect::Exact => !fails && *seen == reached.printed,
        Ok(seen) => !fails && seen.is_superset(&reached.printed),
    };
    assert!(agrees, "{source}\nthe protocol has {found:?}, and P {reached:?}");
    tally.add(if found.is_ok() { "programs without an error" } else { "programs with an error" }, 1);
    tally.add("values of probes", reached.printed.len());
}

#[test]
fn one_actor_on_a_fifo_network_does_just_what_it_does_in_p() {
    let tally = each_seed(60, |seed: u64, tally: &mut Tally| compare(seed, Dialect::Exact, tally));
    tally.expect("programs without an error", 20);
    tally.expect("programs with an error", 3);
    tally.expect("values of probes", 40);
}

#[test]
fn created_actors_do_all_that_they_do_in_p() {
    let tally = each_seed(24, |seed: u64, tally: &mut Tally| compare(seed, Dialect::Verify, tally));
    tally.expect("programs without an error", 5);
    tally.expect("values of probes", 15);
}
