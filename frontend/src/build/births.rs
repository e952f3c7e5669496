//! The actors that verified code creates. The population is fixed, so a `new` takes one that has not been created, and
//! sends it the payload of its start entry.

use super::{Builder, wire};
use crate::diagnostic::Fault;
use crate::types::Type;
use hindsight_certificates::{Event, EventId, Field, FieldId, Sort};

impl Builder<'_> {
    /// What the machine's start entry takes. Set-up code is left out, so it takes nothing.
    pub fn birth_type(&self, machine: usize) -> Result<Type, Fault> {
        let entry = self.program.machines[machine].states[0].entry.filter(|_| !self.survey.omitted.contains(&machine));
        let parameter = entry.and_then(|(_, id)| self.program.routine(id).function.parameters.first());
        parameter.map_or(Ok(Type::Null), |it| self.types.resolve(&it.ty))
    }

    /// The set of the machine's actors that have been created, and the event that starts one.
    pub fn birth(&mut self, machine: usize) -> Result<(FieldId, EventId), Fault> {
        if let Some(known) = self.births.get(&machine) {
            return Ok(*known);
        }
        let (name, payload) = (self.program.machines[machine].name, wire::variables(&self.birth_type(machine)?, ""));
        let ids = (FieldId::new(self.protocol.fields.len()), EventId::new(self.protocol.events.len()));
        let keys = vec![Sort::Actor(self.program.id(machine))];
        self.protocol.fields.push(Field {
            name: format!("{name}.created"),
            machine: None,
            keys,
            sort: Sort::Bool,
            free: false,
        });
        self.protocol.events.push(Event { name: format!("new {name}"), payload });
        self.births.insert(machine, ids);
        Ok(ids)
    }
}
