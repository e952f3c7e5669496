//! The steps at which the induction fails, for `verify` and `report`.

use crate::{InductionFailure, Monitor, Options, analyze};
use hindsight_certificates::{Certificate, Formula, Names, Property, PropertyId, SourceFile};
use hindsight_cli::{Checked, Outcome};
use hindsight_explain::Breach;
use hindsight_frontend::Reading;
use std::time::Duration;

/// How long a report may look for the failing steps.
const PATIENCE: Duration = Duration::from_secs(10);

pub fn breaches(checked: &Checked, failures: &[InductionFailure]) -> Vec<Breach> {
    let properties = &checked.certificate.protocol.properties;
    let is_free = |name: &String| properties.iter().all(|property: &Property| property.name != *name);
    let names = (1..).map(|number: usize| format!("lemma_{number}")).filter(is_free);
    let breach = |(failure, name): (&InductionFailure, String)| {
        Breach::new(checked, failure, &|lemma: &Formula| declaration(&checked.certificate, &name, lemma))
    };
    failures.iter().zip(names).map(breach).collect()
}

/// A certificate holds no failing step, so this does the induction again over the claims that may be true.
pub fn of_unknown_claims(checked: &Checked) -> Vec<Breach> {
    if !checked.outcomes.contains(&Outcome::Unknown) {
        return Vec::new();
    }
    let outcome = |id: &PropertyId| checked.outcomes[id.index()];
    let all = (0..checked.outcomes.len()).map(PropertyId::new);
    let properties =
        Some(all.filter(|id: &PropertyId| matches!(outcome(id), Outcome::Safe | Outcome::Unknown)).collect());
    let options = Options { properties, induction: true, timeout: PATIENCE, ..Options::default() };
    // Only a protocol that some source lowers to is fit for the search.
    let analysis = checked.lowered.as_ref().and_then(|(model, _)| analyze(model, &options, &Monitor::default()).ok());
    let mut failures = analysis.map(|analysis| analysis.induction_failures).unwrap_or_default();
    failures.retain(|failure: &InductionFailure| outcome(&failure.property) == Outcome::Unknown);
    breaches(checked, &failures)
}

/// The lemma as an `invariant`, if the source lowers with that at its end, and what it then means.
fn declaration(certificate: &Certificate, name: &str, lemma: &Formula) -> Option<(String, Formula)> {
    let Certificate { protocol, sources, .. } = certificate;
    let declaration = format!("invariant {name}: {};", Names::new(protocol, &[]).invariant(lemma));
    let (last, others) = sources.files.split_last()?;
    let longer = format!("{}\n{declaration}\n", last.text);
    let others = others.iter().map(|file: &SourceFile| (&*file.path, &*file.text));
    let texts: Vec<(&str, &str)> = others.chain([(&*last.path, &*longer)]).collect();
    let (model, _) = Reading::of(certificate).lower(&texts).ok()?;
    let longer = model.protocol;
    let declared = longer.properties.into_iter().find(|property: &Property| property.name == name)?;
    // A lemma can bring symbols of its own, and then the ids are no longer those of this protocol.
    let is_alike =
        (&longer.fields, &longer.pures, &longer.events) == (&protocol.fields, &protocol.pures, &protocol.events);
    Some((declaration, if is_alike { declared.formula } else { lemma.clone() }))
}
