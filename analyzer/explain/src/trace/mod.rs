//! A counterexample in the model's own names. These types are also the form of its JSON.

pub(crate) mod collections;
mod mermaid;
mod queues;
pub(crate) mod replay;
mod text;

use hindsight_cli::{Checked, Failure, SourceLine, Status};
use hindsight_data::{Evidence, Location};
use serde::Serialize;
use std::fmt;

#[derive(Serialize)]
pub struct Trace {
    pub property: String,
    pub location: Option<SourceLine>,
    /// For an `assert`, its test.
    pub formula: String,
    /// That of an `assert`.
    pub message: Option<String>,
    pub actors: Vec<Actor>,
    /// The unknown functions, and the fields that start with a value other than their default.
    pub initial: Vec<Binding>,
    pub steps: Vec<Step>,
    /// Values of the formula's outer variables at which it is false.
    pub witnesses: Vec<Binding>,
    /// At the end of the run, the fields that the formula reads, or the values that an `assert` compared.
    pub last: Vec<Binding>,
    /// Whether any step takes a message in an order that P's queues forbid.
    pub reorders: bool,
}

#[derive(Serialize)]
pub struct Actor {
    pub name: String,
    pub machine: String,
}

#[derive(Clone, Serialize)]
pub struct Binding {
    pub name: String,
    pub value: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Start,
    Input,
    Message,
    Loss,
}

#[derive(Serialize)]
pub struct Step {
    pub kind: Kind,
    /// It goes on with a handler that paused at a send. Its kind is `Start`, as it takes no event.
    pub resumes: bool,
    /// Who takes the step, or whose message is lost on its way.
    pub actor: String,
    pub handler: Option<String>,
    pub location: Option<SourceLine>,
    #[serde(skip)]
    pub source: Option<Location>,
    pub event: Option<String>,
    pub payload: Vec<Binding>,
    pub sender: Option<String>,
    /// The step, counted from 1, that sent the message.
    pub sent_in: Option<usize>,
    /// The message has been handled before, and the network delivers it again.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub again: bool,
    /// The step that sent a pending message which P would have ahead of this one in the queue.
    pub overtakes: Option<usize>,
    pub choices: Vec<Binding>,
    pub changes: Vec<Change>,
    pub sends: Vec<Sent>,
    /// What else it does, such as creating an actor in a test.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<String>,
}

#[derive(Serialize)]
pub struct Change {
    pub field: String,
    /// The member of a set or the key of a map.
    pub keys: Vec<String>,
    pub before: String,
    pub after: String,
}

#[derive(Serialize)]
pub struct Sent {
    pub event: String,
    pub payload: Vec<Binding>,
    pub to: String,
}

pub const REORDERING: &str = "This run delivers messages to an actor out of order. P has one queue for each \
    receiver, and does that only where the earlier message is deferred or ignored.";

impl Trace {
    /// One for each unsafe claim.
    pub fn all(checked: &Checked) -> Result<Vec<Trace>, Failure> {
        let certificate = &checked.certificate;
        let runs = certificate.claims.iter().filter_map(|claim| match &claim.evidence {
            Evidence::Unsafe(run) => Some(replay::replay(checked, claim.property, run)),
            Evidence::Safe(_) | Evidence::Unknown(_) => None,
        });
        runs.collect::<Result<_, _>>()
            .map_err(|fault| Failure::new(Status::BadInput, format_args!("cannot show the counterexample: {fault}")))
    }

    /// The position of an actor among [`Trace::actors`].
    pub fn lane(&self, name: &str) -> usize {
        self.actors.iter().position(|actor| actor.name == name).unwrap_or(0)
    }
}

impl Step {
    /// The event with its payload.
    pub fn message(&self) -> String {
        call(self.event.as_deref().unwrap_or(if self.resumes { "goes on" } else { "start" }), &self.payload)
    }

    pub fn headline(&self) -> String {
        let (actor, message) = (&self.actor, self.message());
        let (sender, sent_in) = (self.sender.as_deref().unwrap_or_default(), self.sent_in.unwrap_or(0));
        match self.kind {
            Kind::Start if self.resumes => format!("{actor} goes on"),
            Kind::Start if self.payload.is_empty() => format!("{actor} starts"),
            Kind::Start => format!("{actor} starts with {}", listed(&self.payload)),
            Kind::Input => format!("{actor} handles {message} from the environment"),
            Kind::Message if self.again => {
                format!("{actor} handles {message} from {sender} again, sent in step {sent_in}")
            }
            Kind::Message => format!("{actor} handles {message} from {sender}, sent in step {sent_in}"),
            Kind::Loss => format!("the network loses {message} from {sender} to {actor}, sent in step {sent_in}"),
        }
    }

    /// What the step chose, changed and sent, a line each. Equal messages share a line.
    pub fn effects(&self) -> Vec<String> {
        let mut lines = Vec::new();
        lines.extend(self.overtakes.map(|step| format!("overtakes a message sent in step {step}")));
        lines.extend((!self.choices.is_empty()).then(|| format!("chooses {}", listed(&self.choices))));
        lines.extend(self.remarks.iter().cloned());
        lines.extend(self.changes.iter().map(Change::to_string));
        let message = |sent: &Sent| call(&sent.event, &sent.payload);
        for equal in self.sends.chunk_by(|first, second| message(first) == message(second)) {
            let receivers: Vec<&str> = equal.iter().map(|sent| sent.to.as_str()).collect();
            lines.push(format!("sends {} to {}", message(&equal[0]), receivers.join(", ")));
        }
        lines
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Change { field, keys, before, after } = self;
        match (keys.join(", ").as_str(), after.as_str()) {
            ("", _) => write!(f, "{field}: {before} → {after}"),
            (keys, "true") => write!(f, "{field} += ({keys})"),
            (keys, "false") => write!(f, "{field} -= ({keys})"),
            (keys, _) => write!(f, "{field}[{keys}]: {before} → {after}"),
        }
    }
}

impl fmt::Display for Binding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.name, self.value)
    }
}

pub fn listed(bindings: &[Binding]) -> String {
    bindings.iter().map(Binding::to_string).collect::<Vec<_>>().join(", ")
}

pub fn call(event: &str, payload: &[Binding]) -> String {
    match payload {
        [] => event.to_owned(),
        [only] => format!("{event}({})", only.value),
        _ => format!("{event}({})", listed(payload)),
    }
}
