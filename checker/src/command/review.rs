//! What becomes of one certificate: read, replayed, compared with the source, held to the policy.

use super::stale::Source;
use hindsight_certificates::Assumption;
use hindsight_cli::{Checked, Lines, Outcome, PropertyResult, Status, Tone, list_assumptions};
use serde::{Serialize, Serializer};
use std::path::Path;

#[derive(clap::Args)]
pub struct Policy {
    /// Refuse a certificate that makes no claim on this property (may be repeated)
    #[arg(long, value_name = "NAME")]
    require: Vec<String>,
    /// Refuse a certificate that leaves out any property of its protocol
    #[arg(long)]
    require_all: bool,
    /// Refuse a certificate made with --assume-affine
    #[arg(long)]
    deny_affine: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    /// Every step is right, and this is the worst claim.
    Accepted(Outcome),
    Refused,
    Stale,
    Rejected,
    /// The certificate or the source cannot be read, or is beyond a limit.
    Error,
}

#[derive(Serialize)]
pub struct Review {
    pub path: String,
    pub result: Finding,
    pub summary: String,
    /// What is stale, or what the policy refuses.
    pub details: Vec<String>,
    /// Whether the certificate's protocol was found to be that of `--source`.
    pub matches_source: bool,
    /// Empty unless the certificate is accepted, so that no verdict is read from one that is not.
    pub properties: Vec<PropertyResult>,
    pub assumptions: Vec<Assumption>,
}

impl Review {
    pub fn new(path: &Path, source: Option<&mut Source<'_>>, policy: &Policy) -> Self {
        let review = |result: Finding, summary: String, details: Vec<String>| Review {
            path: path.display().to_string(),
            result,
            summary,
            details,
            matches_source: false,
            properties: Vec::new(),
            assumptions: Vec::new(),
        };
        let checked = match Checked::read(path) {
            Ok(checked) => checked,
            Err(error) => {
                let result = if error.status() == Status::NotSafe { Finding::Rejected } else { Finding::Error };
                return review(result, error.to_string(), Vec::new());
            }
        };
        let protocol = &checked.certificate.protocol;
        let matches_source = match source.map(|source| source.differences(checked.certificate.format, protocol)) {
            None => false,
            Some(Ok(differences)) if differences.is_empty() => true,
            Some(Ok(differences)) => {
                let summary = "the source has changed; run `hindsight verify --cert` again";
                return review(Finding::Stale, summary.to_owned(), differences);
            }
            Some(Err(error)) => {
                return review(Finding::Error, format!("the source cannot be read: {error}"), Vec::new());
            }
        };
        let objections = policy.objections(&checked);
        if !objections.is_empty() {
            let summary = "the certificate is valid, but proves less than is required";
            return Review { matches_source, ..review(Finding::Refused, summary.to_owned(), objections) };
        }
        Review {
            matches_source,
            properties: checked.results(),
            assumptions: protocol.assumptions(),
            ..review(Finding::Accepted(checked.outcome()), checked.conclusion(), Vec::new())
        }
    }

    pub fn list(&self, lines: &mut Lines) {
        lines.gap();
        let tone = if let Finding::Accepted(outcome) = self.result { outcome.tone() } else { Tone::Bad };
        lines.tagged(tone, format_args!("{}: {}:", self.path, self.result.word()), &self.summary);
        self.details.iter().for_each(|detail| lines.line(format_args!("  - {detail}")));
        if let Finding::Accepted(_) = self.result {
            PropertyResult::list(&self.properties, lines);
            list_assumptions(&self.assumptions, lines);
            lines.line(if self.matches_source {
                "  Source: the same protocol"
            } else {
                "  Source: not compared (give --source)"
            });
        }
    }
}

impl Policy {
    fn objections(&self, checked: &Checked) -> Vec<String> {
        let protocol = &checked.certificate.protocol;
        let mut objections = Vec::new();
        if self.deny_affine && protocol.affine {
            objections.push("it assumes affinity (--deny-affine)".to_owned());
        }
        for name in &self.require {
            if !protocol.properties.iter().any(|property| property.name == *name) {
                objections.push(format!("its protocol has no property {name} (--require)"));
            }
        }
        for (property, outcome) in protocol.properties.iter().zip(&checked.outcomes) {
            let flag = if self.require.contains(&property.name) { "--require" } else { "--require-all" };
            if *outcome == Outcome::Unclaimed && (self.require_all || flag == "--require") {
                objections.push(format!("it leaves out the property {} ({flag})", property.name));
            }
        }
        objections
    }
}

impl Finding {
    pub fn status(self) -> Status {
        match self {
            Finding::Accepted(Outcome::Safe) => Status::Success,
            Finding::Accepted(_) | Finding::Refused | Finding::Stale | Finding::Rejected => Status::NotSafe,
            Finding::Error => Status::BadInput,
        }
    }

    pub fn word(self) -> String {
        match self {
            Finding::Accepted(outcome) => outcome.to_string(),
            Finding::Refused => "refused".to_owned(),
            Finding::Stale => "stale".to_owned(),
            Finding::Rejected => "rejected".to_owned(),
            Finding::Error => "error".to_owned(),
        }
    }
}

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.word())
    }
}
