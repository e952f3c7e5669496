//! The front end against an interpreter of the source. A certificate is about the lowered protocol,
//! so a fault in the lowering would give a wrong verdict that every checker accepts.

use crate::campaign::{Tally, each_seed, lowered};
use fastrand::Rng;
use hindsight_certificates::{Entry, Field, FieldId, MachineId, Protocol, Pure, Run, Sort, Step, Table, Variable};
use hindsight_checker::Fault;
use hindsight_checker::semantics::World;
use hindsight_frontend::Options;
use hindsight_tests::explore::{domain, steps_with, successors};
use hindsight_tests::random::{
    CONTROL, Contents, HALT, Instance, Interleavings, Message, Outcome, STARTED, State, VALUES,
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// Beyond this, integers might overflow before the walk ends.
const LARGE: i64 = 1_000_000;
/// The interleavings of two handlers grow exponentially with their sends.
const STRETCHES: usize = 600;
/// The rarer things that a program may have. Only a monitor has the states `S2_…`.
const CONSTRUCTS: [&str; 21] = [
    "= Help(",
    "= Above(",
    "to tColor",
    "to int",
    "on null",
    ", halt;",
    "goto S2_",
    "new M0",
    "(m: set[",
    "(m: map[",
    ", set[",
    " as M",
    "on halt",
    "laps < 2",
    "(q: set[",
    "quorum(",
    "break;",
    "in keys(",
    "sender(",
    "<==>",
    "u = (a",
];

#[test]
fn the_lowered_protocol_takes_the_steps_of_its_source() {
    let tally = each_seed(150, |seed, tally| {
        let Some((program, model)) = lowered(seed, Options::default(), tally) else { return };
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
    assert!(tally.of("cases that the evaluator cannot decide") <= tally.of("states compared") / 1000 + 20);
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
    let (mut state, mut steps) = (instance.initial.clone(), Vec::new());
    for _ in 0..20 {
        let here =
            || format!("actors {:?}, {:?}, {:?}\nin {state:?}", instance.actors, instance.pures, instance.catalog);
        let expected = instance.invariants(&state);
        let actors = 1..=instance.actors.len() as i64;
        let pair = rng.choose_multiple(actors.clone(), 2);
        let pair = (pair.len() == 2 && has_monitor).then_some(pair);
        let case = |actors: Vec<i64>| {
            instance.catalog.borrow_mut().sent = BTreeSet::from([0]);
            let source = instance.interleavings(&state, &actors, STRETCHES);
            tally.add("cases with too many interleavings", source.is_none().into());
            Some((source?, instance.catalog.borrow().sent.clone(), actors))
        };
        let cases = actors.map(|actor: i64| vec![actor]).chain(pair).filter_map(case).collect_vec();
        // Only now are the collections known that the protocol's pure functions must hold.
        let start = start(protocol, instance);
        let mut world = World::start(protocol, &start).map_err(|fault| format!("{start:?} cannot start: {fault}"))?;
        steps.iter().try_for_each(|step: &Step| world.step(step)).map_err(|fault| format!("{}\n{fault}", here()))?;
        let found = protocol.properties[..expected.len()].iter().map(|property| world.holds(&property.formula).ok());
        if !found.clone().eq(expected.iter().copied().map(Some)) {
            return Err(format!("{}\nthe invariants are {expected:?}, and lowered {:?}", here(), found.collect_vec()));
        }
        let view = View { protocol, instance, invariants: expected.len() };
        let mut lowered = BTreeMap::new();
        for (source, collections, actors) in cases {
            let (outcomes, seen) = (BTreeMap::new(), BTreeSet::new());
            let mut runs =
                Runs { view, start: &start, collections, outcomes, seen, pauses: false, is_undecided: false };
            runs.interleave(&world, &actors, &[]);
            if runs.is_undecided {
                tally.add("cases that the evaluator cannot decide", 1);
                continue;
            }
            compare(&source, &runs, actors.len() > 1)
                .map_err(|difference: String| format!("{}\nwith steps of {actors:?}, {difference}", here()))?;
            if actors.len() > 1 {
                tally.add("pairs of actors compared", 1);
                tally.add("pairs in which one pauses", runs.pauses.into());
            } else {
                lowered.extend(runs.outcomes);
            }
        }
        let losses = successors(&world, steps_with(protocol, &start.actors, &world, |_: &[Variable]| Vec::new()));
        let losses: BTreeMap<Outcome, Vec<Step>> =
            losses.map(|(step, next)| (view.observe(&next), vec![step])).collect();
        if !losses.keys().cloned().eq(state.losses().map(Outcome::State).collect::<BTreeSet<Outcome>>()) {
            return Err(format!("{}\nthe losses differ", here()));
        }
        lowered.extend(losses);
        lowered.remove(&Outcome::State(state.clone()));
        tally.add("states compared", 1);
        tally.add("states with a false invariant", expected.contains(&false).into());
        tally.add("states before a failed assertion", lowered.remove(&Outcome::AssertionFailed).is_some().into());
        let Some((Outcome::State(next), taken)) = rng.choice(lowered) else { break };
        if next.store.values().any(|value| value.abs() > LARGE) || next.messages.len() > 40 {
            break;
        }
        state = next;
        steps.extend(taken);
    }
    Ok(())
}

/// What the protocol makes of some actors each running at most one handler.
struct Runs<'a> {
    view: View<'a>,
    start: &'a Run,
    /// The numbers of the collections that the source tried to send.
    collections: BTreeSet<i64>,
    /// Each with steps that lead to it.
    outcomes: BTreeMap<Outcome, Vec<Step>>,
    seen: BTreeSet<(Outcome, Vec<i64>)>,
    pauses: bool,
    /// The checker's evaluator could not tell what some step does, as with a test `k == k + n` of every key.
    is_undecided: bool,
}

impl Runs<'_> {
    fn interleave(&mut self, world: &World<'_>, idle: &[i64], taken: &[Step]) {
        let (protocol, outcome) = (self.view.protocol, self.view.observe(world));
        let is_counter = |field: &Field| ["paused_at", "$entering"].contains(&field.name.as_str());
        let counters = protocol.fields.iter().zip(world.fields()).filter(|(field, _)| is_counter(field));
        let paused: Vec<i64> = counters.flat_map(|(_, entries)| entries.keys().map(|at: &Vec<i64>| at[0])).collect();
        self.pauses |= !paused.is_empty();
        if outcome == Outcome::AssertionFailed || paused.is_empty() {
            self.outcomes.entry(outcome.clone()).or_insert_with(|| taken.to_vec());
        }
        if outcome == Outcome::AssertionFailed
            || (idle.is_empty() && paused.is_empty())
            || !self.seen.insert((outcome, idle.to_vec()))
        {
            return;
        }
        let mut steps = steps_with(protocol, &self.start.actors, world, |parameters: &[Variable]| {
            parameters.iter().map(|it: &Variable| self.values(it)).multi_cartesian_product().collect()
        });
        steps.retain(
            |step: &Step| matches!(step, Step::Act { actor, .. } if idle.contains(actor) || paused.contains(actor)),
        );
        let mut scratch = world.clone();
        for step in steps {
            if let Err(fault) = scratch.step(&step) {
                self.is_undecided |= matches!(fault, Fault::Undecided(_));
                continue;
            }
            let next = std::mem::replace(&mut scratch, world.clone());
            let is_other = |other: &i64| !matches!(step, Step::Act { actor, .. } if actor == *other);
            let idle = idle.iter().copied().filter(is_other).collect_vec();
            self.interleave(&next, &idle, &[taken, &[step]].concat());
        }
    }

    /// A reference may be to any actor: it is for the guard to rule one out.
    fn values(&self, parameter: &Variable) -> Vec<i64> {
        match parameter.sort {
            Sort::Opaque if parameter.name == "collection" => self.collections.iter().copied().collect(),
            Sort::Actor(_) => (0..=self.start.actors.len() as i64).collect(),
            sort => domain(self.view.protocol, &self.start.actors, sort),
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
    let table = |Pure { name, .. }: &Pure| {
        let entries = instance.pures.iter().filter(|((pure, _), _)| pure == name);
        let entries = entries.map(|((_, arguments), value)| (arguments.clone(), *value));
        Table { entries: entries.chain(contents(instance, name)).collect(), otherwise: 0 }
    };
    let pures: Vec<Table> = protocol.pures.iter().map(table).collect();
    let arguments = pures.iter().flat_map(|table: &Table| &table.entries).flat_map(|entry: &Entry| entry.0.clone());
    let entries = |field: &Field| {
        let machine = |actor: i64| MachineId::new(instance.actors[actor as usize - 1]);
        let own =
            instance.initial.store.iter().filter(|(at, _)| at.1 == field.name && field.machine == Some(machine(at.0)));
        own.map(|(at, value)| (vec![at.0], *value)).collect()
    };
    Run {
        actors: instance.actors.iter().copied().map(MachineId::new).collect(),
        fields: protocol.fields.iter().map(entries).collect(),
        values: (-2..=3).chain(arguments).sorted().dedup().collect(),
        pures,
        steps: vec![],
    }
}

/// The entries of a pure function by which the protocol reads a collection from its number, if this is one.
fn contents(instance: &Instance<'_>, pure: &str) -> Vec<Entry> {
    let mut entries = Vec::new();
    for (number, contents) in (0..).zip(&instance.catalog.borrow().all) {
        let keys = contents.keys().map(|key: &i64| (vec![number, *key], 1));
        if pure.ends_with(".keys") || (pure == "member" && instance.pures.contains_key(&("quorum", vec![number]))) {
            entries.extend(keys);
        } else if pure.starts_with("map[") {
            entries.extend(contents.iter().map(|(key, value)| (vec![number, *key], *value)));
        } else if pure.starts_with("set[") {
            // A map with these keys is not this set, so it gets a member that no set has.
            entries.extend(keys.chain(contents.values().any(|value: &i64| *value != 0).then(|| (vec![number, -3], 1))));
        }
    }
    entries
}

/// The protocol's worlds, as the interpreter would describe them.
#[derive(Clone, Copy)]
struct View<'a> {
    protocol: &'a Protocol,
    instance: &'a Instance<'a>,
    /// The properties after these are assertions.
    invariants: usize,
}

impl View<'_> {
    fn observe(self, world: &World<'_>) -> Outcome {
        let protocol = self.protocol;
        if protocol.properties[self.invariants..].iter().any(|assertion| world.holds(&assertion.formula) == Ok(false)) {
            return Outcome::AssertionFailed;
        }
        let mut state = State::default();
        for (id, entries) in world.fields().iter().enumerate().filter(|(_, entries)| !entries.is_empty()) {
            let Some(name) = source_name(protocol, FieldId::new(id)) else { continue };
            for (at, rows) in &entries.iter().chunk_by(|(at, _)| &at[..at.len().min(2)]) {
                let rows = rows.collect_vec();
                let members = || rows.iter().map(|(at, _)| (at[2], 0)).collect::<Contents>();
                let is_set = rows[0].0.len() > 2;
                let value = if is_set { self.instance.catalog.borrow_mut().number(members()) } else { *rows[0].1 };
                state.store.insert((at[0], name.clone(), at.get(1).copied()), value);
            }
        }
        for message in world.messages() {
            let declared = &protocol.events[message.event.index()];
            let event = if declared.name == "halt" { HALT } else { declared.name[1..].parse().expect("e0, e1, …") };
            let parts =
                declared.payload.iter().zip(&message.payload).filter(|(part, _)| !part.name.ends_with("sizeof"));
            let (sender, target, status) = (message.sender, message.target, message.status);
            state.messages.push(Message { event, sender, target, payload: parts.map(|(_, it)| *it).collect(), status });
        }
        state.messages.sort();
        Outcome::State(state)
    }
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
