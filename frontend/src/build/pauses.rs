//! The fields of an actor that has paused within a handler. Their names are ones that P could
//! declare, and that the model has not, so that an invariant can use them.

use super::{Builder, Marker, Slot};
use crate::types::Type;
use hindsight_certificates::{FieldId, Sort};
use std::collections::BTreeSet;

const NOT_PAUSED: &str = "nowhere";

/// `stem`, `stem_2`, `stem_3`, …
fn candidates(stem: &str) -> impl Iterator<Item = String> {
    (1..).map(move |number: usize| if number == 1 { stem.to_owned() } else { format!("{stem}_{number}") })
}

impl Builder<'_> {
    /// The field `paused_at`, whose enum grows with each pause.
    pub(super) fn add_counter(&mut self, machine: usize) -> FieldId {
        let owner = &self.program.machines[machine];
        let name = candidates("paused_at").find(|name: &String| !owner.variables.has(name)).unwrap_or_default();
        let none = candidates(NOT_PAUSED).find(|name: &String| !self.program.members.has(name)).unwrap_or_default();
        let places = self.add_enum(format!("{}.{name}", owner.name), [none.as_str()].into_iter());
        let field = self.add_field(machine, &name, Vec::new(), Sort::Enum(places));
        self.pause_numbers.insert(none, 0);
        self.saved.insert((machine, name), Slot { ty: Type::Int, fields: vec![field] });
        field
    }

    fn places(&self, machine: usize) -> Option<usize> {
        match self.protocol.fields[self.markers.get(&(machine, Marker::Paused))?.index()].sort {
            Sort::Enum(id) => Some(id.index()),
            _ => None,
        }
    }

    /// How many pauses the machine's finished handlers have.
    pub fn pauses_of(&self, machine: usize) -> usize {
        self.places(machine).map_or(0, |places: usize| self.protocol.enums[places].members.len() - 1)
    }

    pub fn pause_name(&self, stem: &str, is_taken: impl Fn(&str) -> bool) -> String {
        let is_free = |name: &String| {
            !self.pause_numbers.contains_key(name) && !self.program.members.has(name) && !is_taken(name)
        };
        candidates(stem).find(is_free).unwrap_or_default()
    }

    pub fn add_pause(&mut self, machine: usize, name: &str) {
        if let Some(places) = self.places(machine) {
            self.protocol.enums[places].members.push(name.to_owned());
            self.pause_numbers.insert(name.to_owned(), self.pauses_of(machine) as i64);
        }
    }

    /// Fields for a value of the type, none of which is among those in use. All pauses share them.
    pub fn spare_slot(&mut self, machine: usize, stem: &str, ty: &Type, in_use: &BTreeSet<FieldId>) -> Vec<FieldId> {
        let fits = |slot: &Slot| slot.ty == *ty && !slot.fields.iter().any(|field: &FieldId| in_use.contains(field));
        let is_spare = |name: &String| {
            !self.program.machines[machine].variables.has(name)
                && self.saved.get(&(machine, name.clone())).is_none_or(fits)
        };
        let key = (machine, candidates(stem).find(is_spare).unwrap_or_default());
        if let Some(slot) = self.saved.get(&key) {
            return slot.fields.clone();
        }
        let mut fields = Vec::new();
        for leaf in ty.leaves() {
            let field = self.add_field(machine, &format!("{}{}", key.1, leaf.suffix), leaf.keys, leaf.sort);
            self.sizes.extend(leaf.is_size.then_some(field));
            fields.push(field);
        }
        self.saved.insert(key, Slot { ty: ty.clone(), fields: fields.clone() });
        fields
    }
}
