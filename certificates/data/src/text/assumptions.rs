//! What a verdict rests on, besides the semantics of the language.

use crate::{Condition, EventId, Names, Protocol, Trigger};
use serde::Serialize;
use std::collections::BTreeSet;
use std::fmt;

/// Its `Display` is one line of a report.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", content = "subject", rename_all = "snake_case")]
pub enum Assumption {
    Axiom(String),
    InitialCondition(String),
    EnvironmentEvent(String),
    ArbitraryFunction(String),
    UnknownFunction(String),
    OmittedMachine(String),
    Affinity,
}

impl Protocol {
    /// A condition is left out if its form shows that it only spells out a declared type.
    pub fn assumptions(&self) -> Vec<Assumption> {
        self.assumptions_but(|condition: &Condition| condition.typing && self.is_typing(&condition.formula))
    }

    #[doc(hidden)]
    pub fn assumptions_but(&self, is_typing: impl Fn(&Condition) -> bool) -> Vec<Assumption> {
        let names = Names::new(self, &[]);
        let written = |conditions: &[Condition]| -> Vec<String> {
            conditions.iter().filter(|each| !is_typing(each)).map(|each| names.formula(&each.formula)).collect()
        };
        let inputs: BTreeSet<EventId> = (self.transitions.iter())
            .filter_map(|each| if let Trigger::Input(event) = each.trigger { Some(event) } else { None })
            .collect();
        let mut all: Vec<Assumption> = written(&self.axioms).into_iter().map(Assumption::Axiom).collect();
        all.extend(written(&self.initial).into_iter().map(Assumption::InitialCondition));
        all.extend(inputs.into_iter().map(|event| Assumption::EnvironmentEvent(self.event_name(event))));
        all.extend(self.arbitrary.iter().cloned().map(Assumption::ArbitraryFunction));
        all.extend(names.declared_functions().into_iter().map(Assumption::UnknownFunction));
        all.extend(self.omitted_machines().iter().cloned().map(Assumption::OmittedMachine));
        all.extend(self.affine.then_some(Assumption::Affinity));
        all
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Assumption::Axiom(formula) => write!(f, "axiom: {formula}"),
            Assumption::InitialCondition(formula) => write!(f, "initially: {formula}"),
            Assumption::EnvironmentEvent(event) => {
                write!(f, "{event} comes from the environment, at any time and with any payload")
            }
            Assumption::ArbitraryFunction(name) => write!(f, "{name} returns any value of its type at each call"),
            Assumption::UnknownFunction(name) => write!(f, "{name} is a fixed, unknown function"),
            Assumption::OmittedMachine(name) => write!(f, "machine {name} only sets the system up, and is left out"),
            Assumption::Affinity => {
                write!(f, "no actor handles a second message of one event from one sender (--assume-affine)")
            }
        }
    }
}
