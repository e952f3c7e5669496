//! What becomes of one certificate: read, replayed, compared with the source, held to the policy.

use super::source::Source;
use super::stale;
use hindsight_certificates::{Assumption, Certificate};
use hindsight_cli::{Checked, Lines, Outcome, PropertyResult, Status, Tone, list_assumptions, one_line};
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
    pub notes: Vec<&'static str>,
}

impl Review {
    pub fn new(path: &Path, mut source: Option<&mut Source>, policy: &Policy) -> Self {
        let known = |certificate: &Certificate| {
            let model = source.as_deref_mut()?.lowered_for(certificate).ok()?;
            (model.protocol == certificate.protocol).then(|| model.sources.clone())
        };
        let checked = match Checked::read_with(path, known) {
            Ok(checked) => checked,
            Err(error) => {
                let result = if error.status() == Status::NotSafe { Finding::Rejected } else { Finding::Error };
                return Review::of(path, result, error);
            }
        };
        let protocol = &checked.certificate.protocol;
        let matches_source = match source.map(|source: &mut Source| source.lowered_for(&checked.certificate)) {
            None => false,
            Some(Ok(model)) if model.protocol == *protocol => true,
            Some(Ok(model)) => {
                let summary = if checked.has_source() {
                    "the source has changed; run `hindsight verify --cert` again"
                } else {
                    "its protocol is not that of the source, nor of the source that it records; \
                     run `hindsight verify --cert` again"
                };
                let details = stale::differences(protocol, &model.protocol);
                return Review { details, ..Review::of(path, Finding::Stale, summary) };
            }
            Some(Err(error)) => return Review::of(path, Finding::Error, format!("the source cannot be read: {error}")),
        };
        let details = policy.objections(&checked);
        if !details.is_empty() {
            let summary = "the certificate is valid, but proves less than is required";
            return Review { matches_source, details, ..Review::of(path, Finding::Refused, summary) };
        }
        Review {
            matches_source,
            properties: checked.results(),
            assumptions: protocol.assumptions(),
            notes: checked.notes(),
            ..Review::of(path, Finding::Accepted(checked.outcome()), checked.conclusion())
        }
    }

    /// With nothing to say but its result.
    pub fn of(path: &Path, result: Finding, summary: impl ToString) -> Self {
        Review {
            path: path.display().to_string(),
            result,
            summary: summary.to_string(),
            details: Vec::new(),
            matches_source: false,
            properties: Vec::new(),
            assumptions: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn list(&self, lines: &mut Lines) {
        lines.gap();
        let tone = if let Finding::Accepted(outcome) = self.result { outcome.tone() } else { Tone::Bad };
        lines.tagged(tone, format_args!("{}: {}:", self.path, self.result.word()), one_line(&self.summary));
        self.details.iter().for_each(|detail: &String| lines.item(2, detail));
        if let Finding::Accepted(_) = self.result {
            PropertyResult::list(&self.properties, lines);
            list_assumptions(&self.assumptions, lines);
            lines.line(if self.matches_source {
                "  Source: the same protocol"
            } else {
                "  Source: not compared (give --source)"
            });
            self.notes.iter().for_each(|note: &&str| lines.tagged(Tone::Doubtful, "  note:", note));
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
