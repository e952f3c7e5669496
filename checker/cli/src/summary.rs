//! The verdict of each property, and what it rests on, as text and as JSON.

use super::{Checked, Lines, Status, Tone, one_line};
use hindsight_certificates::{Evidence, Location, Sources, shortened};
use hindsight_frontend::Diagnostic;
use hindsight_frontend::details::Tested;
use serde::{Deserialize, Serialize};
use std::fmt;

const ATOMIC_HANDLERS: &str = "this certificate has format 1, which takes each handler as atomic; P may switch \
    machines at a send, so a monitor may see orders that it does not cover; verify the model again to cover them";
const FOREIGN_SOURCE: &str = "the source that this certificate records does not lower to its protocol, so none of it is shown, \
    and any `assume` or `ensures` in the protocol's guards cannot be listed";
const NO_WITNESS: &str = "this certificate has no witness run, so it does not show that the model has an initial state";

/// What a certificate establishes of a property. A later one outweighs an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// The property was not selected, and the certificate says nothing of it.
    Unclaimed,
    Safe,
    Unknown,
    Unsafe,
}

#[derive(Clone, Debug, Serialize)]
pub struct PropertyResult {
    pub name: String,
    pub verdict: Outcome,
    pub location: Option<SourceLine>,
    /// Why the verdict is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct SourceLine {
    pub file: String,
    pub line: u32,
}

impl Outcome {
    pub fn status(self) -> Status {
        match self {
            Outcome::Safe => Status::Success,
            Outcome::Unsafe => Status::NotSafe,
            Outcome::Unknown | Outcome::Unclaimed => Status::Unknown,
        }
    }

    pub fn tone(self) -> Tone {
        match self {
            Outcome::Safe => Tone::Good,
            Outcome::Unsafe => Tone::Bad,
            Outcome::Unclaimed | Outcome::Unknown => Tone::Doubtful,
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Outcome::Unclaimed => "unclaimed",
            Outcome::Safe => "safe",
            Outcome::Unknown => "unknown",
            Outcome::Unsafe => "unsafe",
        })
    }
}

impl SourceLine {
    /// The line is 0 where a diagnostic is about a file as a whole.
    pub fn of(diagnostic: &Diagnostic) -> Option<Self> {
        (!diagnostic.path.is_empty()).then(|| SourceLine { file: diagnostic.path.clone(), line: diagnostic.line })
    }

    /// ` (file:line)`, or nothing.
    pub fn aside(location: Option<&SourceLine>) -> String {
        location.map(|at: &SourceLine| format!(" ({at})")).unwrap_or_default()
    }
}

impl fmt::Display for SourceLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

impl Checked {
    /// One for each property of the protocol.
    pub fn results(&self) -> Vec<PropertyResult> {
        let sources = &self.certificate.sources;
        let properties = self.certificate.protocol.properties.iter().zip(&self.outcomes).enumerate();
        let mut results: Vec<PropertyResult> = properties
            .map(|(index, (property, verdict))| PropertyResult {
                name: property.name.clone(),
                verdict: *verdict,
                location: sources.properties.get(index).map(|at: &Location| source_line(sources, *at)),
                reason: None,
            })
            .collect();
        for claim in &self.certificate.claims {
            if let Evidence::Unknown(reason) = &claim.evidence {
                results[claim.property.index()].reason = Some(reason.clone());
            }
        }
        results
    }

    /// What a reader of the verdict must know about this certificate, besides its assumptions.
    pub fn notes(&self) -> Vec<&'static str> {
        let notes = [
            (self.certificate.format == 1, ATOMIC_HANDLERS),
            (!self.has_source(), FOREIGN_SOURCE),
            (self.has_proof() && self.witnesses.is_empty(), NO_WITNESS),
        ];
        notes.into_iter().filter_map(|(applies, note): (bool, &str)| applies.then_some(note)).collect()
    }

    /// One sentence on all the claims together.
    pub fn conclusion(&self) -> String {
        if let Some(Tested { name, sizes, .. }) = self.tested() {
            let sizes = if sizes.is_empty() { String::new() } else { format!(", for {}", sizes.join(" and ")) };
            return match self.outcome() {
                Outcome::Safe => format!("no run of {name} has an error{sizes}"),
                Outcome::Unsafe => format!("a run of {name} has an error"),
                Outcome::Unknown | Outcome::Unclaimed => format!("{name} is neither proved nor refuted{sizes}"),
            };
        }
        let count = |outcome: Outcome| self.outcomes.iter().filter(|each| **each == outcome).count();
        let some = |outcome: Outcome| match (count(outcome), self.outcomes.len()) {
            (1, 1) => "the property".to_owned(),
            (count, all) if count == all => format!("all {all} properties"),
            (count, all) => format!("{count} of {all} properties"),
        };
        let outcome = self.outcome();
        let agree = |one: &'static str, many: &'static str| if count(outcome) == 1 { one } else { many };
        let text = match outcome {
            Outcome::Safe => format!("{} {} for any number of actors", some(outcome), agree("holds", "hold")),
            Outcome::Unsafe => format!("a run breaks {}", some(outcome)),
            Outcome::Unknown | Outcome::Unclaimed => {
                format!("{} {} neither proved nor refuted", some(outcome), agree("is", "are"))
            }
        };
        match count(Outcome::Unclaimed) {
            0 => text,
            others => format!("{text}; nothing is claimed of {}", counted(others, "other")),
        }
    }
}

impl PropertyResult {
    pub fn list(results: &[PropertyResult], lines: &mut Lines) {
        let width = results.iter().map(|result| result.verdict.to_string().len()).max().unwrap_or(0);
        for PropertyResult { name, verdict, location, reason } in results {
            let text = format!("{name}{}", SourceLine::aside(location.as_ref()));
            lines.tagged(verdict.tone(), format_args!("  {verdict:width$} "), one_line(&text));
            lines.quoted(width + 4, reason.as_deref().unwrap_or_default());
        }
    }
}

pub fn source_line(sources: &Sources, location: Location) -> SourceLine {
    let file = sources.files.get(location.file as usize).map(|file| shortened(&file.path));
    SourceLine { file: file.unwrap_or_default(), line: location.line }
}

/// "1 step", "2 steps".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
