//! A proof about a model that does nothing is worthless, so say what no explored run reaches.

use super::Warning;
use crate::Analysis;
use hindsight_certificates::{FieldId, Formula, Names, Protocol, Sort, Symbol, Term, Transition, Trigger};
use hindsight_cli::{Outcome, source_line};
use hindsight_frontend::Model;
use std::collections::HashSet;

pub struct Reached {
    transitions: Vec<bool>,
    premises: Vec<bool>,
}

impl Reached {
    pub fn of(analysis: &Analysis) -> Self {
        Reached { transitions: analysis.transitions_reached.clone(), premises: analysis.premises_reached.clone() }
    }

    /// Only a safe verdict can be vacuous.
    pub fn warnings(&self, model: &Model, outcomes: &[Outcome]) -> Vec<Warning> {
        if !outcomes.contains(&Outcome::Safe) {
            return Vec::new();
        }
        self.handlers(model).into_iter().chain(self.states(model)).chain(self.premises(model, outcomes)).collect()
    }

    fn taken<'a>(&self, protocol: &'a Protocol) -> impl Iterator<Item = &'a Transition> {
        protocol
            .transitions
            .iter()
            .zip(&self.transitions)
            .filter(|(_, taken)| **taken)
            .map(|(transition, _)| transition)
    }

    fn handlers(&self, model: &Model) -> Vec<Warning> {
        let protocol = &model.protocol;
        let flags = failure_flags(protocol);
        let fails = |transition: &Transition| {
            transition.updates.iter().any(|update| flags.contains(&update.field) && update.value == Term::Int(1))
        };
        let mut settled: HashSet<&str> = self.taken(protocol).map(|transition| transition.name.as_str()).collect();
        let located = protocol.transitions.iter().zip(&model.sources.transitions);
        located
            .filter(|(transition, _)| !fails(transition) && settled.insert(&transition.name))
            .map(|(transition, location)| Warning {
                message: match transition.trigger {
                    // The environment can always run a handler, and a path with no effect is no transition.
                    Trigger::Input(_) => format!("the handler {} does nothing in any explored run", transition.name),
                    _ => format!("no explored run reaches the handler {}", transition.name),
                },
                location: Some(source_line(&model.sources, *location)),
            })
            .collect()
    }

    fn states(&self, model: &Model) -> Vec<Warning> {
        let protocol = &model.protocol;
        let mut warnings = Vec::new();
        for machine in &protocol.machines {
            let Some(control) = machine.control else { continue };
            let field = &protocol.fields[control.index()];
            // An initial condition may put an actor in any state.
            let (Sort::Enum(states), false) = (field.sort, field.free) else { continue };
            let mut entered = HashSet::from([0]);
            let updates = self.taken(protocol).flat_map(|transition| &transition.updates);
            updates.filter(|update| update.field == control).for_each(|update| constants(&update.value, &mut entered));
            for (value, state) in (0..).zip(&protocol.enums[states.index()].members) {
                if !entered.contains(&value) {
                    let message = format!("no step of an explored run ends in the state {}.{state}", machine.name);
                    warnings.push(Warning { message, location: None });
                }
            }
        }
        warnings
    }

    fn premises(&self, model: &Model, outcomes: &[Outcome]) -> Vec<Warning> {
        let names = Names::new(&model.protocol, &[]);
        let premises = model.premises.iter().zip(&self.premises);
        premises
            .filter(|((property, _), reached)| !**reached && outcomes[property.index()] == Outcome::Safe)
            .map(|((property, premise), _)| Warning {
                message: format!(
                    "{} may hold vacuously: no explored run satisfies its premise, {}",
                    model.protocol.properties[property.index()].name,
                    names.invariant(premise)
                ),
                location: Some(source_line(&model.sources, model.sources.properties[property.index()])),
            })
            .collect()
    }
}

/// The fields that record a failed assertion or an unhandled event. In a safe model, the paths that
/// set them are meant to be unreachable.
fn failure_flags(protocol: &Protocol) -> HashSet<FieldId> {
    let flag = |formula: &Formula| match formula {
        Formula::Eq(Term::App(Symbol::Field(flag), _), Term::Int(0)) => Some(*flag),
        _ => None,
    };
    protocol.properties.iter().filter_map(|property| flag(&property.formula)).collect()
}

/// The constants that a term may evaluate to.
fn constants(term: &Term, found: &mut HashSet<i64>) {
    match term {
        Term::Int(value) => found.extend([*value]),
        Term::If(_, then, otherwise) => [then, otherwise].into_iter().for_each(|branch| constants(branch, found)),
        _ => {}
    }
}
