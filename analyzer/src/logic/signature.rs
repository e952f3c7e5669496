//! A protocol as the search reads it: its formulas converted, and the sorts of its symbols.

use super::{Expr, Kind};
use hindsight_certificates::{EventId, FieldId, MachineId, Protocol, Sort, Symbol, Transition, Trigger};

pub(crate) struct Signature<'a> {
    pub protocol: &'a Protocol,
    pub steps: Vec<Step>,
    pub axioms: Vec<Expr>,
    pub initial: Vec<Expr>,
    /// The negation of each property.
    pub violations: Vec<Expr>,
}

/// A converted transition.
pub(crate) struct Step {
    pub machine: MachineId,
    pub trigger: Trigger,
    pub guard: Expr,
    /// The field, the actor and the value.
    pub updates: Vec<(FieldId, Expr, Expr)>,
    pub sends: Vec<Sending>,
}

pub(crate) struct Sending {
    pub event: EventId,
    pub each: Expr,
    /// The sort of the members, unless this is a plain send.
    pub range: Option<Sort>,
    pub target: Expr,
    pub payload: Vec<Expr>,
}

impl<'a> Signature<'a> {
    pub(crate) fn new(protocol: &'a Protocol) -> Self {
        let empty =
            Signature { protocol, steps: Vec::new(), axioms: Vec::new(), initial: Vec::new(), violations: Vec::new() };
        Signature {
            protocol,
            steps: protocol.transitions.iter().map(|transition| empty.step(transition)).collect(),
            axioms: protocol.axioms.iter().map(|axiom| empty.formula(&axiom.formula)).collect(),
            initial: protocol.initial.iter().map(|condition| empty.formula(&condition.formula)).collect(),
            violations: protocol.properties.iter().map(|property| empty.formula(&property.formula).negated()).collect(),
        }
    }

    fn step(&self, transition: &Transition) -> Step {
        let updates =
            transition.updates.iter().map(|update| (update.field, self.term(&update.actor), self.term(&update.value)));
        let sends = transition.sends.iter().map(|send| {
            let each = self.formula(&send.each);
            let plain = send.each == hindsight_certificates::Send::once();
            Sending {
                event: send.event,
                range: (!plain).then(|| self.range_of(&each, 0).unwrap_or(Sort::Int)),
                each,
                target: self.term(&send.target),
                payload: send.payload.iter().map(|part| self.term(part)).collect(),
            }
        });
        let guard = self.formula(&transition.guard);
        Step {
            machine: transition.machine,
            trigger: transition.trigger,
            guard,
            updates: updates.collect(),
            sends: sends.collect(),
        }
    }

    /// `None` where the symbol takes a message of any event.
    pub(crate) fn parameter(&self, symbol: Symbol, position: usize) -> Option<Sort> {
        self.protocol.argument_sort(symbol, position)
    }

    pub(crate) fn result(&self, symbol: Symbol) -> Sort {
        // The symbols without a sort of their own, such as a message's origin, are only compared for equality.
        self.protocol.result_sort(symbol).unwrap_or(Sort::Opaque)
    }

    pub(crate) fn sort(&self, term: &Expr, variables: &[Sort]) -> Sort {
        match term.kind() {
            Kind::Var(index) => variables[index as usize],
            Kind::App(symbol) => self.result(symbol),
            _ => Sort::Int,
        }
    }

    pub(crate) fn payload_len(&self, trigger: Trigger) -> usize {
        if let Trigger::Message(event) = trigger { self.protocol.events[event.index()].payload.len() } else { 0 }
    }

    /// The machines that send the event.
    pub(crate) fn senders(&self, event: EventId) -> Vec<MachineId> {
        let sending = self.steps.iter().filter(|step| step.sends.iter().any(|send| send.event == event));
        let mut machines: Vec<MachineId> = sending.map(|step| step.machine).collect();
        machines.sort_unstable();
        machines.dedup();
        machines
    }
}

impl Step {
    /// Every term and formula in it.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Expr> {
        let sends = self.sends.iter().flat_map(|send| send.payload.iter().chain([&send.each, &send.target]));
        self.updates.iter().map(|(_, _, value)| value).chain(sends).chain([&self.guard])
    }
}
