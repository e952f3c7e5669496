//! What a printer knows of the names in use. It is worked out once, so that the time to print a
//! formula does not grow with the protocol.

use super::leaves::{Leaf, leaves};
use crate::{FieldId, MachineId, Protocol, Sort, Symbol, Transition, Trigger};
use std::collections::{BTreeMap, HashMap, HashSet};

/// The names for binders of messages, of actors, of anything else and of a field's keys. The first
/// of each may take a number.
const STEMS: [&[&str]; 4] = [&["m", "n"], &["x", "y", "z"], &["i", "j", "k"], &["key"]];

/// Which of the names that a binder could get are in use.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Taken([Family; 4]);

#[derive(Clone, Copy, Debug, Default)]
struct Family {
    stems: [bool; 3],
    highest_number: u128,
}

impl Taken {
    pub(super) fn add(&mut self, name: &str) {
        for (family, stems) in self.0.iter_mut().zip(STEMS) {
            if let Some(position) = stems.iter().position(|stem: &&str| *stem == name) {
                family.stems[position] = true;
            } else if let Some(Ok(number)) = name.strip_prefix(stems[0]).map(str::parse::<u64>) {
                family.highest_number = family.highest_number.max(number.into());
            }
        }
    }

    pub(super) fn include(&mut self, other: Taken) {
        for (family, other) in self.0.iter_mut().zip(other.0) {
            family.stems = std::array::from_fn(|position: usize| family.stems[position] || other.stems[position]);
            family.highest_number = family.highest_number.max(other.highest_number);
        }
    }

    /// Takes a name for a binder of this sort.
    pub(super) fn fresh(&mut self, sort: Sort) -> String {
        self.next_of(match sort {
            Sort::Message(_) => 0,
            Sort::Actor(_) => 1,
            _ => 2,
        })
    }

    pub(super) fn fresh_key(&mut self) -> String {
        self.next_of(3)
    }

    fn next_of(&mut self, kind: usize) -> String {
        let (family, stems) = (&mut self.0[kind], STEMS[kind]);
        if let Some(position) = (0..stems.len()).find(|position: &usize| !family.stems[*position]) {
            family.stems[position] = true;
            return stems[position].to_owned();
        }
        family.highest_number = family.highest_number.max(1) + 1;
        format!("{}{}", stems[0], family.highest_number)
    }
}

#[derive(Debug)]
pub(super) struct Declared {
    /// By the global fields and the members of enums, which are printed bare.
    pub taken: Taken,
    /// Of the machines and the monitors.
    pub controls: HashSet<FieldId>,
    /// The start flag of each machine that waits for `eInit`. An invariant's quantifiers skip its waiting actors.
    pub waiting: BTreeMap<MachineId, FieldId>,
    pub leaves: HashMap<Symbol, Leaf>,
    /// The names of variables that several machines have.
    pub shared: HashSet<String>,
}

impl Declared {
    pub(super) fn new(protocol: &Protocol) -> Self {
        let mut taken = Taken::default();
        protocol.fields.iter().filter(|field| field.machine.is_none()).for_each(|field| taken.add(&field.name));
        protocol.enums.iter().flat_map(|each| &each.members).for_each(|member: &String| taken.add(member));
        let mut controls: HashSet<FieldId> = protocol.machines.iter().filter_map(|machine| machine.control).collect();
        let (mut owners, mut shared) = (HashMap::new(), HashSet::new());
        for (id, field) in (0..).map(FieldId).zip(&protocol.fields) {
            let variable = variable_of(&field.name);
            match field.machine {
                None => controls.extend(field.name.ends_with(".state").then_some(id)),
                Some(owner) if *owners.entry(variable).or_insert(owner) != owner => _ = shared.insert(variable.into()),
                Some(_) => {}
            }
        }
        let waits = |it: &Transition| {
            let flag = protocol.machines.get(it.machine.index())?.started?;
            (it.trigger == Trigger::Start && it.name.ends_with(".eInit")).then_some((it.machine, flag))
        };
        let waiting = protocol.transitions.iter().filter_map(waits).collect();
        Declared { taken, controls, waiting, leaves: leaves(protocol), shared }
    }
}

/// The variable that a machine's field is a leaf of.
pub(super) fn variable_of(field: &str) -> &str {
    field.split('.').next().unwrap_or(field)
}
