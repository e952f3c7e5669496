//! All that a verdict rests on: what the protocol says of itself, and what only its source shows.

use super::{Checked, Lines, SourceLine, source_line};
use hindsight_certificates::{Assumption, Condition, Location, Network};
use hindsight_frontend::details::{Details, Foreign, Quote, RuntimeError};
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt;

const QUEUES: &str =
    "each actor has one queue, in the order of sending, and machines switch where P's checker lets them";
const LOSSY: &str = "the network may delay, reorder and lose messages, and never copies or forges one";
const FIFO: &str = "the network may delay messages, but keeps their order between each pair of actors, \
    and never loses, copies or forges one (--network fifo)";
const DUPLICATING: &str =
    "the network may delay, reorder, lose and repeat messages, and never forges one (--network duplicating)";

/// Its `Display` is one line of a report.
#[derive(Clone, Debug, Serialize)]
pub struct Assumed {
    #[serde(flatten)]
    subject: Subject,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    location: Option<SourceLine>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
enum Subject {
    OfProtocol(Assumption),
    OfSource { kind: &'static str, subject: String },
}

impl fmt::Display for Assumed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.text, &self.subject) {
            (Some(text), _) | (None, Subject::OfSource { subject: text, .. }) => f.write_str(text)?,
            (None, Subject::OfProtocol(assumption)) => assumption.fmt(f)?,
        }
        f.write_str(&SourceLine::aside(self.location.as_ref()))
    }
}

impl Checked {
    /// What the verdict takes the network to be.
    pub fn network(&self) -> &'static str {
        match self.certificate.protocol.network() {
            _ if self.tested().is_some() => QUEUES,
            Network::Lossy => LOSSY,
            Network::Fifo => FIFO,
            Network::Duplicating => DUPLICATING,
        }
    }

    /// All but [`Checked::network`].
    pub fn assumptions(&self) -> Vec<Assumed> {
        let protocol = &self.certificate.protocol;
        let plain = |it: Assumption| Assumed { subject: Subject::OfProtocol(it), text: None, location: None };
        let Some(details) = self.details() else { return protocol.assumptions().into_iter().map(plain).collect() };
        let foreign: BTreeMap<&str, &Foreign> = details.foreign.iter().map(|it: &Foreign| (&*it.name, it)).collect();
        let mut all = Vec::new();
        // The front end has just set these marks itself.
        for assumption in protocol.assumptions_but(|condition: &Condition| condition.typing) {
            match &assumption {
                Assumption::ArbitraryFunction(name) if foreign.contains_key(name.as_str()) => {
                    all.extend(self.of_function(foreign[name.as_str()]));
                }
                // A test's constants are its parameters and actors, which its conclusion covers.
                Assumption::UnknownFunction(_) if details.test.is_some() => {}
                _ => all.push(plain(assumption)),
            }
        }
        let assume = |it: &Quote| self.stated("assume", &it.text, format!("assume {}", it.text), it.location);
        all.extend(details.assumes.iter().map(assume));
        for (machine, location) in &details.starts {
            let machine = protocol.machine_name(*machine);
            let text =
                format!("eInit runs first, and once, in each {machine}, and invariants skip an actor until then");
            all.push(self.stated("init_first", &machine, text, *location));
        }
        all.extend(self.unchecked(details));
        if let Some(test) = self.tested().filter(|_| self.has_proof()) {
            let overflow = self.certificate.sources.properties.first().copied().filter(|_| test.has_unbounded_integers);
            let open = [
                (test.hot_state, "hot_state", "hot states"),
                (test.receive, "deadlock", "deadlock in a `receive`"),
                (overflow, "overflow", "overflow of integers"),
            ];
            all.extend(open.into_iter().filter_map(|(at, subject, what)| {
                Some(self.stated("unchecked_error", subject, format!("not checked by the proof: {what}"), at?))
            }));
        }
        all
    }

    fn stated(&self, kind: &'static str, subject: &str, text: String, location: Location) -> Assumed {
        let location = Some(source_line(&self.certificate.sources, location));
        Assumed { subject: Subject::OfSource { kind, subject: subject.to_owned() }, text: Some(text), location }
    }

    fn of_function(&self, Foreign { name, location, returns, ensures, .. }: &Foreign) -> Vec<Assumed> {
        let result = match (returns, ensures.is_empty()) {
            (false, _) => "",
            (true, true) => "returns any value of its type at each call, and ",
            (true, false) => "returns a value that its `ensures` allows at each call, and ",
        };
        let text = format!("{name} {result}changes nothing and sends nothing");
        let ensured = |it: &Quote| {
            let text = format!("{} ensures {}", hindsight_certificates::shortened(name), it.text);
            self.stated("ensures", &it.text, text, it.location)
        };
        [self.stated("arbitrary_function", name, text, *location)]
            .into_iter()
            .chain(ensures.iter().map(ensured))
            .collect()
    }

    /// One for each kind of error, at the first place where it could occur.
    fn unchecked(&self, details: &Details) -> Vec<Assumed> {
        let mut places: BTreeMap<RuntimeError, Vec<Location>> = BTreeMap::new();
        details.unchecked.iter().for_each(|(error, at)| places.entry(*error).or_default().push(*at));
        let assumed = |(error, mut places): (RuntimeError, Vec<Location>)| {
            let (subject, what) = match error {
                RuntimeError::UnhandledMessage => ("unhandled_message", "unhandled messages (see --check-unhandled)"),
                RuntimeError::SendToNull => ("send_to_null", "sends to null"),
                _ => ("null_in_collection", "null members and null keys"),
            };
            places.dedup();
            let more = if places.len() > 1 { format!(" at {} places, first", places.len()) } else { String::new() };
            let text = format!("not checked: {what}, which are errors in P and could occur{more} here");
            self.stated("unchecked_error", subject, text, places[0])
        };
        places.into_iter().map(assumed).collect()
    }
}

pub fn list_assumptions(assumptions: &[Assumed], network: &str, lines: &mut Lines) {
    lines.line("  Assumptions:");
    assumptions.iter().for_each(|assumption: &Assumed| lines.item(4, assumption));
    lines.item(4, network);
}
