//! Which events are affine: no run sends two of one from the same sender to the same receiver.

use crate::commands::options::search_failure;
use crate::{Monitor, Options, analyze};
use hindsight_certificates::{EventId, Evidence, Formula, Location, Property, Symbol, Term};
use hindsight_cli::Failure;
use hindsight_frontend::Model;
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// A line each for the events that are affine, that are not, and that were not decided in time.
pub fn facts(model: &Model, time: Duration) -> Result<Vec<String>, Failure> {
    let sends = model.protocol.transitions.iter().flat_map(|transition| &transition.sends);
    let events: BTreeSet<EventId> = sends.map(|send| send.event).collect();
    let deadline = Instant::now() + time;
    let mut groups = [("affine", Vec::new()), ("not affine", Vec::new()), ("affinity unknown", Vec::new())];
    for (done, event) in events.iter().enumerate() {
        // An even share of what is left, so that one hard event does not starve the rest.
        let timeout = deadline.saturating_duration_since(Instant::now()) / (events.len() - done) as u32;
        let options = Options { timeout, ..Options::default() };
        let analysis = analyze(&asking(model, *event), &options, &Monitor::default()).map_err(search_failure)?;
        let group = match analysis.certificate.claims.first().map(|claim| &claim.evidence) {
            Some(Evidence::Safe(_)) => 0,
            Some(Evidence::Unsafe(_)) => 1,
            Some(Evidence::Unknown(_)) | None => 2,
        };
        groups[group].1.push(model.protocol.event_name(*event));
    }
    let found = groups.iter().filter(|(_, events)| !events.is_empty());
    Ok(found.map(|(title, events)| format!("{title}: {}", events.join(", "))).collect())
}

/// The model with one property: that the event is affine.
fn asking(model: &Model, event: EventId) -> Model {
    let (first, second) = (|| Term::Bound(1), || Term::Bound(0));
    let differ = |symbol: Symbol| Formula::Ne(symbol.of(first()), symbol.of(second()));
    let formula = Formula::forall(Formula::forall(Formula::Or(vec![
        Symbol::Sent(event).of(first()).is_false(),
        Symbol::Sent(event).of(second()).is_false(),
        differ(Symbol::Sender),
        differ(Symbol::Target),
        Formula::Eq(first(), second()),
    ])));
    let mut model = model.clone();
    model.protocol.properties = vec![Property { name: "affine".to_owned(), formula }];
    model.sources.properties = vec![Location { file: 0, line: 1 }];
    model.premises.clear();
    model
}
