//! A transition in the model's own names: when it can happen, and what it does.

use crate::{Formula, Names, Protocol, Send, Sort, Symbol, Term, Transition, Update, Variable};

/// How many keys of an assignment are named. No model has as many.
const MAX_KEYS: usize = 256;

/// One path through a handler, as text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Effect {
    /// The parts of the guard.
    pub conditions: Vec<String>,
    /// The assignments, then the sends. All read the state before the step.
    pub actions: Vec<String>,
}

impl Transition {
    /// The actor, as `this`, and then the parameters.
    pub fn variables(&self) -> Vec<Variable> {
        let actor = Variable { name: "this".to_owned(), sort: Sort::Actor(Some(self.machine)) };
        std::iter::once(actor).chain(self.parameters.iter().cloned()).collect()
    }
}

impl Protocol {
    pub fn effect(&self, transition: &Transition) -> Effect {
        Names::new(self, &[]).effect(transition)
    }
}

impl Names<'_> {
    /// As [`Protocol::effect`], for printing many transitions.
    #[doc(hidden)]
    pub fn effect(&self, transition: &Transition) -> Effect {
        let names = self.over(&transition.variables());
        let updates = transition.updates.iter().map(|update| self.protocol.assignment(update, &names));
        let sends = transition.sends.iter().map(|send| self.protocol.sending(send, &names));
        Effect {
            conditions: transition.guard.conjuncts().into_iter().map(|part| names.formula(part)).collect(),
            actions: updates.chain(sends).collect(),
        }
    }
}

impl Protocol {
    fn assignment(&self, update: &Update, names: &Names<'_>) -> String {
        let field = self.fields.get(update.field.index());
        let (sorts, sort) = field.map_or((&[][..], Sort::Int), |field| (&field.keys, field.sort));
        let sorts = &sorts[..sorts.len().min(MAX_KEYS)];
        let names = names.with_keys(sorts);
        let arguments = std::iter::once(update.actor.clone()).chain((0..sorts.len() as u32).map(Term::Bound));
        let place = names.term(&Term::App(Symbol::Field(update.field), arguments.collect()));
        let value = names.term_of(&update.value, sort);
        if sorts.is_empty() { format!("{place} = {value}") } else { format!("for every key: ({place}) = {value}") }
    }

    fn sending(&self, send: &Send, names: &Names<'_>) -> String {
        let names = names.under(&send.each);
        let sorts = self.events.get(send.event.index()).map_or(&[][..], |event| &event.payload);
        let mut parts = vec![names.term_of(&send.target, Sort::Actor(None)), self.event_name(send.event)];
        parts.extend(send.payload.iter().zip(sorts).map(|(value, part)| names.term_of(value, part.sort)));
        let text = format!("send {}", parts.join(", "));
        let (once, others): (Vec<&Formula>, Vec<&Formula>) =
            send.each.conjuncts().into_iter().partition(|part| **part == Send::once());
        let condition = names.formula(&Formula::And(others.iter().copied().cloned().collect()));
        match (once.is_empty(), others.is_empty()) {
            (true, _) => format!("for each {} with {condition}: {text}", names.term(&Term::Bound(0))),
            (false, false) => format!("if {condition}: {text}"),
            (false, true) => text,
        }
    }
}
