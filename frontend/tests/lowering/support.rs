//! Lowering from strings, and a small exhaustive search over the checker's concrete semantics.

use hindsight_certificates::{
    Certificate, Claim, Evidence, FORMAT, MachineId, PropertyId, Protocol, Run, Step, Table, TransitionId, Trigger,
};
use hindsight_checker::semantics::{Status, World};
use hindsight_frontend::{Error, Model, Options, lower};
use std::collections::{BTreeSet, HashSet, VecDeque};

/// What each choice and each part of an input ranges over.
const VALUES: [i64; 5] = [-1, 0, 1, 2, 3];
const STATES: usize = 300;

pub fn try_lower(source: &str) -> Result<Model, Error> {
    lower("model.p", source.as_bytes(), Options::default()).inspect(assert_well_formed)
}

pub fn model(source: &str) -> Model {
    try_lower(source).unwrap_or_else(|error| panic!("{source}\n{error}"))
}

pub fn error(source: &str) -> Error {
    try_lower(source).err().unwrap_or_else(|| panic!("this was accepted:\n{source}"))
}

/// The checker accepts a certificate without claims exactly if its protocol is well formed.
pub fn assert_well_formed(model: &Model) {
    let protocol = model.protocol.clone();
    assert_eq!(model.sources.transitions.len(), protocol.transitions.len());
    assert_eq!(model.sources.properties.len(), protocol.properties.len());
    let unknown = Evidence::Unknown(String::new());
    let claims = vec![Claim { property: PropertyId(0), evidence: unknown }];
    let (protocol_sha256, sources) = (protocol.digest(), model.sources.clone());
    let certificate = Certificate { format: FORMAT, protocol_sha256, protocol, sources, claims, nodes: Vec::new() };
    hindsight_checker::check(&certificate).expect("the protocol is well formed");
}

/// A run of no steps. Each pure is 0 but where `pures` lists its arguments and then its value.
pub fn instance(protocol: &Protocol, actors: &[&str], pures: &[(&str, &[i64])]) -> Run {
    let machine = |name: &&str| protocol.machines.iter().position(|machine| machine.name == *name).expect("a machine");
    let mut tables = vec![Table::default(); protocol.pures.len()];
    for (name, row) in pures {
        let (value, arguments) = row.split_last().expect("a value");
        let pure = protocol.pures.iter().position(|pure| pure.name == *name).expect("a pure");
        tables[pure].entries.push((arguments.to_vec(), *value));
    }
    Run {
        actors: actors.iter().map(machine).map(MachineId::new).collect(),
        pures: tables,
        fields: vec![Vec::new(); protocol.fields.len()],
        values: (-2..=7).collect(),
        steps: Vec::new(),
    }
}

/// The properties that fail in the first states of a breadth-first search.
pub fn violated(protocol: &Protocol, run: &Run) -> Vec<String> {
    let mut queue = VecDeque::from([World::start(protocol, run).expect("the instance is an initial state")]);
    let (mut seen, mut failed) = (HashSet::new(), BTreeSet::new());
    while let Some(world) = queue.pop_front() {
        for property in &protocol.properties {
            if !world.holds(&property.formula).expect("the property is decided") {
                failed.insert(property.name.clone());
            }
        }
        for step in steps(protocol, run, &world) {
            let mut next = world.clone();
            if seen.len() < STATES && next.step(&step).is_ok() {
                let mut messages = next.messages().to_vec();
                messages.sort();
                if seen.insert((next.fields().to_vec(), messages)) {
                    queue.push_back(next);
                }
            }
        }
    }
    failed.into_iter().collect()
}

/// Every step that might be enabled, but for losses.
fn steps(protocol: &Protocol, run: &Run, world: &World) -> Vec<Step> {
    let mut steps = Vec::new();
    for (id, transition) in protocol.transitions.iter().enumerate() {
        for (actor, _) in (1..).zip(&run.actors).filter(|(_, machine)| **machine == transition.machine) {
            let mut starts = vec![(None, Vec::new())];
            if let Trigger::Message(event) = transition.trigger {
                let all = (0..).zip(world.messages());
                let pending = all.filter(|(_, it)| (it.event, it.target, it.status) == (event, actor, Status::Pending));
                starts = pending.map(|(id, message)| (Some(id), message.payload.clone())).collect();
            }
            while let Some((message, arguments)) = starts.pop() {
                if arguments.len() == transition.parameters.len() {
                    steps.push(Step::Act { transition: TransitionId::new(id), actor, arguments, message });
                } else {
                    starts.extend(VALUES.map(|value| (message, [arguments.as_slice(), &[value]].concat())));
                }
            }
        }
    }
    steps
}

/// A seeded generator (SplitMix64).
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }
}
