//! Scopes: which variables and symbols each part of a certificate may mention.

use crate::budget::Budget;
use crate::error::{Fault, lookup, require};
use hindsight_data::{Formula, Protocol, Sort, Symbol, Term, Transition, Trigger};
use std::collections::BTreeSet;

/// The length of a name, in bytes. Messages repeat names, so a long one would multiply their size.
const MAX_NAME: usize = 1024;

/// Each vocabulary contains those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Vocabulary {
    Axiom,
    Handler,
    Property,
    Node,
    Derivation,
}

#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub protocol: &'a Protocol,
    pub vocabulary: Vocabulary,
    pub variables: usize,
    pub binders: usize,
}

impl<'a> Scope<'a> {
    pub(crate) fn new(protocol: &'a Protocol, vocabulary: Vocabulary, variables: usize) -> Self {
        Scope { protocol, vocabulary, variables, binders: 0 }
    }

    pub(crate) fn under(self, binders: usize) -> Self {
        Scope { binders, ..self }
    }

    pub(crate) fn term(self, term: &Term) -> Result<(), Fault> {
        Budget::new(u64::MAX - 1).term(term)?;
        let mut result = Ok(());
        term.walk(0, &mut |term, depth| result = result.clone().and_then(|()| self.admits(term, depth)));
        result
    }

    pub(crate) fn formula(self, formula: &Formula) -> Result<(), Fault> {
        Budget::new(u64::MAX - 1).formula(formula)?;
        let mut result = Ok(());
        formula.walk(0, &mut |term, depth| result = result.clone().and_then(|()| self.admits(term, depth)));
        result
    }

    pub(crate) fn sort(self, sort: Sort) -> Result<(), Fault> {
        match sort {
            Sort::Int | Sort::Bool | Sort::Opaque | Sort::Actor(None) => Ok(()),
            Sort::Enum(id) => lookup(&self.protocol.enums, "enum", id.0).map(drop),
            Sort::Actor(Some(id)) => lookup(&self.protocol.machines, "machine", id.0).map(drop),
            Sort::Message(id) => lookup(&self.protocol.events, "event", id.0).map(drop),
        }
    }

    fn admits(self, term: &Term, depth: u32) -> Result<(), Fault> {
        match term {
            Term::Var(index) if *index as usize >= self.variables => Err(Fault::Missing("variable", *index)),
            Term::Bound(index) if *index as usize >= self.binders + depth as usize => {
                Err(Fault::Missing("binder", *index))
            }
            Term::Div(_, divisor) => require(*divisor > 0, "a divisor is not positive"),
            Term::App(symbol, arguments) => {
                let (vocabulary, arity) = signature(self.protocol, *symbol)?;
                require(vocabulary <= self.vocabulary, "a symbol is used where it has no meaning")?;
                require(arguments.len() == arity, "a symbol has the wrong number of arguments")
            }
            _ => Ok(()),
        }
    }
}

fn signature(protocol: &Protocol, symbol: Symbol) -> Result<(Vocabulary, usize), Fault> {
    let event = |id: u32| lookup(&protocol.events, "event", id);
    Ok(match symbol {
        Symbol::Machine => (Vocabulary::Axiom, 1),
        Symbol::Pure(id) => (Vocabulary::Axiom, lookup(&protocol.pures, "pure function", id.0)?.parameters.len()),
        Symbol::Field(id) => (Vocabulary::Handler, 1 + lookup(&protocol.fields, "field", id.0)?.keys.len()),
        Symbol::Sent(id) | Symbol::Handled(id) | Symbol::Lost(id) => event(id.0).map(|_| (Vocabulary::Property, 1))?,
        Symbol::Sender | Symbol::Target => (Vocabulary::Property, 1),
        Symbol::Payload(id, part) => {
            lookup(&event(id.0)?.payload, "payload part", part).map(|_| (Vocabulary::Property, 1))?
        }
        Symbol::Logged(id) => event(id.0).map(|_| (Vocabulary::Node, 1))?,
        Symbol::Origin | Symbol::Member => (Vocabulary::Derivation, 1),
    })
}

pub fn protocol(protocol: &Protocol) -> Result<(), Fault> {
    let closed = |vocabulary: Vocabulary| Scope::new(protocol, vocabulary, 0);
    let sorts = closed(Vocabulary::Axiom);
    names(protocol)?;
    for machine in &protocol.machines {
        for id in machine.control.iter().chain(&machine.started) {
            lookup(&protocol.fields, "field", id.0)?;
        }
    }
    for field in &protocol.fields {
        field.keys.iter().chain(&[field.sort, Sort::Actor(field.machine)]).try_for_each(|sort| sorts.sort(*sort))?;
    }
    for pure in &protocol.pures {
        pure.parameters.iter().chain(&[pure.sort]).try_for_each(|sort| sorts.sort(*sort))?;
    }
    protocol.events.iter().flat_map(|event| &event.payload).try_for_each(|part| sorts.sort(part.sort))?;
    protocol.axioms.iter().try_for_each(|axiom| closed(Vocabulary::Axiom).formula(&axiom.formula))?;
    protocol.initial.iter().try_for_each(|condition| closed(Vocabulary::Handler).formula(&condition.formula))?;
    protocol.properties.iter().try_for_each(|property| closed(Vocabulary::Property).formula(&property.formula))?;
    let names: BTreeSet<&str> = protocol.properties.iter().map(|property| property.name.as_str()).collect();
    require(names.len() == protocol.properties.len(), "two properties have one name")?;
    protocol.transitions.iter().try_for_each(|each| transition(protocol, each))
}

fn names(protocol: &Protocol) -> Result<(), Fault> {
    let Protocol { machines, enums, fields, pures, events, transitions, .. } = protocol;
    let mut names = (machines.iter().map(|machine| &machine.name))
        .chain(enums.iter().flat_map(|each| &each.members))
        .chain(fields.iter().map(|field| &field.name))
        .chain(pures.iter().map(|pure| &pure.name))
        .chain(events.iter().flat_map(|event| event.payload.iter().map(|part| &part.name).chain([&event.name])))
        .chain(transitions.iter().map(|transition| &transition.name));
    if names.all(|name| name.len() <= MAX_NAME) { Ok(()) } else { Err(Fault::Limit("the length of a name")) }
}

fn transition(protocol: &Protocol, transition: &Transition) -> Result<(), Fault> {
    let scope = Scope::new(protocol, Vocabulary::Handler, 1 + transition.parameters.len());
    lookup(&protocol.machines, "machine", transition.machine.0)?;
    transition.parameters.iter().try_for_each(|parameter| scope.sort(parameter.sort))?;
    if let Trigger::Input(event) | Trigger::Message(event) = transition.trigger {
        let payload = &lookup(&protocol.events, "event", event.0)?.payload;
        require(
            payload.len() <= transition.parameters.len(),
            "a transition has no parameter for a part of its payload",
        )?;
    }
    scope.formula(&transition.guard)?;
    let mut written = BTreeSet::new();
    for update in &transition.updates {
        let field = lookup(&protocol.fields, "field", update.field.0)?;
        require(written.insert(update.field), "a transition updates a field twice")?;
        require(matches!(update.actor, Term::Var(0) | Term::Int(0)), "a transition updates another actor")?;
        scope.under(field.keys.len()).term(&update.value)?;
    }
    for send in &transition.sends {
        let payload = &lookup(&protocol.events, "event", send.event.0)?.payload;
        require(payload.len() == send.payload.len(), "a send has the wrong number of payload parts")?;
        scope.under(1).formula(&send.each)?;
        send.payload.iter().chain([&send.target]).try_for_each(|term| scope.under(1).term(term))?;
    }
    Ok(())
}
