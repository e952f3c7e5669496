//! Whether a population that no witness has is known not to exist.

use crate::{Monitor, Options, analyze};
use hindsight_certificates::{
    Claim, Evidence, Formula, Location, MachineId, Property, Protocol, Sources, Symbol, Term, TransitionId,
};
use hindsight_cli::{Checked, Gap, Warning};
use hindsight_frontend::Model;
use hindsight_frontend::details::Details;
use std::collections::BTreeMap;
use std::time::Duration;

/// For each proof. Running out of it leaves a warning in its weaker words.
const TIME: Duration = Duration::from_secs(1);
/// How many proofs are tried.
const MOST: usize = 4;

/// The warnings on the certificate, which say so where it can be proved that no such population exists.
pub fn warnings(model: &Model, checked: &Checked, monitor: &Monitor) -> Vec<Warning> {
    let (mut warnings, mut tried) = (checked.warnings(), 0..MOST);
    for warning in &mut warnings {
        if let Gap::Actors(count, machine) = warning.gap
            && tried.next().is_some()
            && has_fewer(model, count, machine, monitor)
        {
            warning.message = format!(
                "no population with {} exists: the axioms and initial conditions allow {}",
                checked.population(count, machine),
                if count == 1 { "none" } else { "at most one" }
            );
        }
    }
    warnings
}

/// Whether the checker accepts a proof that every initial state has fewer actors than this, which is 1 or 2.
fn has_fewer(model: &Model, count: usize, machine: Option<MachineId>, monitor: &Monitor) -> bool {
    let is_none = || match machine {
        Some(machine) => Term::Bound(0).is_a(machine).negated(),
        None => Symbol::Machine.of(Term::Bound(0)).is_false(),
    };
    let no_other = Formula::forall(Formula::Or(vec![is_none(), Formula::Eq(Term::Bound(0), Term::Bound(1))]));
    let formula = Formula::forall(if count == 1 { is_none() } else { Formula::Or(vec![is_none(), no_other]) });
    let properties = vec![Property { name: "population".to_owned(), formula }];
    let question = Model {
        protocol: Protocol { transitions: Vec::new(), properties, ..model.protocol.clone() },
        sources: Sources {
            transitions: Vec::new(),
            properties: vec![Location { file: 0, line: 1 }],
            ..model.sources.clone()
        },
        premises: Vec::new(),
        ..model.clone()
    };
    let analysis = analyze(&question, &Options { timeout: TIME, jobs: 1, ..Options::default() }, monitor);
    analysis.is_ok_and(|it| matches!(it.certificate.claims[..], [Claim { evidence: Evidence::Safe(_), .. }]))
}

/// For each assumption that a step passes only under a condition, those steps.
pub(super) fn conditional_assumptions(details: &Details) -> Vec<Vec<(TransitionId, Formula)>> {
    let mut ways: BTreeMap<usize, Vec<(TransitionId, Formula)>> = BTreeMap::new();
    for (id, path) in details.transitions.iter().enumerate() {
        for (point, condition) in &path.conditional {
            ways.entry(*point).or_default().push((TransitionId::new(id), condition.clone()));
        }
    }
    ways.into_values().collect()
}
