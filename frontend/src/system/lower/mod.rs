//! Steps of a system as a protocol: one run that ends in an error, or a table that covers every run.

mod schedule;
mod symbolic;
mod table;

pub use schedule::schedule;
pub use symbolic::symbolic;
pub use table::{Case, Outcome, Table};

use super::System;
use super::program::{Function, Op};
use super::types::Type;
use crate::Model;
use crate::details::{Details, Foreign, Quote, Tested};
use crate::diagnostic::Span;
use crate::lower::describe;
use crate::source::File;
use hindsight_certificates::{
    Field, FieldId, Location, Machine, MachineId, Protocol, Sort, SourceFile, Sources, Symbol, Term, sha256,
};
use std::collections::BTreeSet;

/// Characters of a name in a protocol, which the checker limits to 1,024 bytes.
const NAME: usize = 250;

fn cut(text: &str) -> String {
    text.char_indices().nth(NAME).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

fn global(field: FieldId) -> Term {
    Symbol::Field(field).of(Term::Int(0))
}

fn add_field(protocol: &mut Protocol, name: &str, machine: Option<MachineId>, sort: Sort) -> FieldId {
    protocol.fields.push(Field { name: cut(name), machine, keys: Vec::new(), sort, free: false });
    FieldId::new(protocol.fields.len() - 1)
}

impl System<'_> {
    pub(super) fn quote(&self, span: Span) -> Quote {
        describe::quote(&self.project.files, span)
    }

    fn locate(&self, span: Span) -> Location {
        describe::locate(&self.project.files, span)
    }

    /// With each machine and monitor of the program, at its position.
    fn blank_protocol(&self) -> Protocol {
        let machine = |it: &super::program::Machine| Machine { name: it.name.clone(), control: None, started: None };
        Protocol { machines: self.program.machines.iter().map(machine).collect(), ..Protocol::default() }
    }

    fn machine_of(&self, interface: usize) -> MachineId {
        MachineId::new(self.test.module.machines[&interface])
    }

    /// The functions without a body that the test's machines and monitors may call.
    fn foreign_functions(&self) -> Vec<&Function> {
        let (functions, module) = (&self.program.functions, &self.test.module);
        let owners: BTreeSet<usize> = module.machines.values().chain(module.monitors.keys()).copied().collect();
        let is_root =
            |id: &usize| functions[*id].owner.is_some_and(|it| owners.contains(&it)) && !functions[*id].code.is_empty();
        let mut pending: Vec<usize> = (0..functions.len()).filter(is_root).collect();
        let mut seen: BTreeSet<usize> = pending.iter().copied().collect();
        while let Some(id) = pending.pop() {
            let callees =
                functions[id].code.iter().filter_map(|op: &Op| if let Op::Call(id) = op { Some(*id) } else { None });
            pending.extend(callees.filter(|id: &usize| seen.insert(*id)));
        }
        seen.into_iter().map(|id: usize| &functions[id]).filter(|it: &&Function| it.code.is_empty()).collect()
    }

    fn unasserted_monitors(&self) -> Option<String> {
        let monitors = self.program.machines.iter().enumerate().filter(|(_, machine)| machine.observes.is_some());
        let idle = monitors.filter(|(id, _)| !self.test.module.monitors.contains_key(id));
        let names: Vec<&str> = idle.map(|(_, machine)| machine.name.as_str()).collect();
        (!names.is_empty()).then(|| format!("This test does not assert these monitors: {}.", names.join(", ")))
    }

    /// The spans are those of each transition, and of the one property.
    fn model(
        &self,
        mut protocol: Protocol,
        (transitions, property): (&[Span], Span),
        details: Details,
    ) -> (Model, Details) {
        let foreign = |it: &Function| Foreign {
            name: it.label.clone(),
            location: self.locate(it.span),
            returns: it.result != Type::Null,
            ensures: Vec::new(),
        };
        let foreign: Vec<Foreign> = self.foreign_functions().into_iter().map(foreign).collect();
        protocol.arbitrary = foreign.iter().map(|it: &Foreign| it.name.clone()).collect();
        let source =
            |it: &File| SourceFile { path: it.path.clone(), sha256: sha256(it.text.as_bytes()), text: it.text.clone() };
        let sources = Sources {
            files: self.project.files.iter().map(source).collect(),
            transitions: transitions.iter().map(|span: &Span| self.locate(*span)).collect(),
            properties: vec![self.locate(property)],
        };
        let states = self.test.module.monitors.keys().flat_map(|id: &usize| &self.program.machines[*id].states);
        let receives = self.program.functions.iter().flat_map(|it: &Function| it.code.iter().zip(&it.spans));
        let test = Tested {
            name: self.test.name.clone(),
            sizes: self.sizes(),
            has_unbounded_integers: false,
            hot_state: states.filter(|state| state.is_hot).map(|state| self.locate(state.span)).next(),
            receive: receives.filter(|(op, _)| matches!(op, Op::Receive(_))).map(|(_, span)| self.locate(*span)).next(),
        };
        let (warnings, mut notes) = (self.project.warnings.clone(), self.project.notes.clone());
        notes.extend(self.unasserted_monitors());
        (
            Model { protocol, sources, premises: Vec::new(), warnings, notes },
            Details { foreign, test: Some(test), ..details },
        )
    }
}
