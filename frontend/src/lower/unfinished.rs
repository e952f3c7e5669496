//! What an invariant says while an actor has paused within a handler.
//!
//! An invariant is a claim about the states between handlers, and adding a monitor must not make it
//! false. So it is excused while a handler that could still change its truth is unfinished. One that
//! is about monitors alone, or about the pauses themselves, must hold there too.

use super::handlers::Lowered;
use crate::build::{Builder, Marker};
use crate::diagnostic::{Fault, Span};
use crate::logic::{Shape, and, or};
use hindsight_certificates::{FieldId, Formula, MachineId, Send, Symbol, Term, Update};
use std::collections::{BTreeMap, BTreeSet};

pub struct Unfinished {
    /// What each machine's handlers can change after a pause.
    changes: BTreeMap<MachineId, BTreeSet<Symbol>>,
    saved: BTreeSet<FieldId>,
}

impl Unfinished {
    pub fn new(builder: &Builder, handlers: &Lowered) -> Unfinished {
        let mut changes: BTreeMap<MachineId, BTreeSet<Symbol>> = BTreeMap::new();
        for (transition, _) in builder.protocol.transitions.iter().zip(&handlers.origins).filter(|(_, it)| it.resumes) {
            let updated = transition.updates.iter().map(|update: &Update| Symbol::Field(update.field));
            let sent = transition.sends.iter().map(|send: &Send| Symbol::Sent(send.event));
            changes.entry(transition.machine).or_default().extend(updated.chain(sent));
        }
        Unfinished { changes, saved: builder.saved.values().flat_map(|slot| slot.fields.clone()).collect() }
    }

    pub fn excuse(&self, builder: &mut Builder, invariant: Formula, span: Span) -> Result<Formula, Fault> {
        let protocol = &builder.protocol;
        let is_of_actors = |symbol: Symbol| match symbol {
            Symbol::Field(id) if builder.totals.iter().any(|total| total.field == id) => true,
            Symbol::Field(id) => protocol.fields[id.index()].machine.is_some() && !protocol.is_start_flag(id),
            other => matches!(other, Symbol::Sent(_)),
        };
        if self.changes.is_empty()
            || !invariant.mentions(is_of_actors)
            || invariant.mentions(|symbol: Symbol| matches!(symbol, Symbol::Field(id) if self.saved.contains(&id)))
        {
            return Ok(invariant);
        }
        builder.spend(Shape::of(&invariant).size * self.changes.len(), span)?;
        let matters = |(_, changed): &(&MachineId, &BTreeSet<Symbol>)| {
            invariant.mentions(|symbol: Symbol| changed.contains(&symbol))
        };
        let some_paused = |(machine, _): (&MachineId, &BTreeSet<Symbol>)| {
            let counter = builder.field(builder.markers[&(machine.index(), Marker::Paused)], &Term::Bound(0));
            // A handler that may never end would excuse the invariant for ever.
            let places = builder.open_ended.iter().filter(|(owner, _)| *owner == machine.index());
            let elsewhere = places.map(|(_, place)| Formula::Ne(counter.clone(), Term::Int(*place)));
            Formula::exists(and([Term::Bound(0).is_a(*machine), counter.clone().is_true()]
                .into_iter()
                .chain(elsewhere)))
        };
        let excuses: Vec<Formula> = self.changes.iter().filter(matters).map(some_paused).collect();
        Ok(or(excuses.into_iter().chain([invariant])))
    }
}
