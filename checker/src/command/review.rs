//! What becomes of one certificate: read, replayed, compared with the source, held to the policy.

use super::source::Source;
use super::stale;
use hindsight_certificates::{Network, Witnessed};
use hindsight_cli::{
    Assumed, Checked, Gap, Lines, Outcome, PropertyResult, Status, Tone, Unchecked, Warning, counted, list_assumptions,
    network_parser, one_line,
};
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
    /// Refuse a certificate that was made for another network
    #[arg(long, value_name = "NETWORK", value_parser = network_parser())]
    network: Option<Network>,
    /// As --require-all and --deny-affine, and refuse a certificate that has no witness run, an `assume` that no
    /// witness gets past, a fifo network that --network does not name, or a recorded source that is not its protocol's
    #[arg(long)]
    strict: bool,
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
    pub assumptions: Vec<Assumed>,
    pub network: Option<&'static str>,
    /// How many witness runs were executed.
    pub witnesses: usize,
    pub warnings: Vec<Warning>,
    pub notes: Vec<&'static str>,
}

impl Review {
    pub fn new(path: &Path, source: Option<&mut Source>, policy: &Policy) -> Self {
        let checked = match Witnessed::read(path).map_err(Unchecked::from).and_then(|it| Ok(Checked::new(it)?)) {
            Ok(checked) => checked,
            Err(error) => {
                let result = if error.status() == Status::NotSafe { Finding::Rejected } else { Finding::Error };
                return Review::of(path, result, error);
            }
        };
        let protocol = &checked.certificate.protocol;
        let given = match source.map(|source: &mut Source| source.lowered_for(&checked)) {
            None => None,
            Some(Ok(Some(lowered))) if lowered.0.protocol == *protocol => Some(lowered),
            Some(Ok(lowered)) => {
                let Some((model, _)) = lowered.filter(|_| checked.test.is_none()) else {
                    let summary = "the source has no test that takes these steps; run `hindsight test --cert` again";
                    return Review::of(path, Finding::Stale, summary);
                };
                let summary = if checked.recorded_source().is_some() {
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
        let matches_source = given.is_some();
        let recorded = if policy.strict || !matches_source { checked.recorded_source() } else { None };
        let records_its_source = recorded.is_some();
        let checked = checked.with_source(given.or(recorded));
        let (mut details, warnings) = (policy.objections(&checked), checked.warnings());
        if policy.strict {
            details.extend(strict_objections(&checked, records_its_source, &warnings));
        }
        if !details.is_empty() {
            let summary = "the certificate is valid, but proves less than is required";
            return Review { matches_source, details, ..Review::of(path, Finding::Refused, summary) };
        }
        Review {
            matches_source,
            properties: checked.results(),
            assumptions: checked.assumptions(),
            network: Some(checked.network()),
            witnesses: checked.witnesses.len(),
            warnings,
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
            network: None,
            witnesses: 0,
            warnings: Vec::new(),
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
            list_assumptions(&self.assumptions, self.network.unwrap_or_default(), lines);
            if self.witnesses > 0 {
                lines.line(format_args!("  Witnesses: {}, executed by the checker", counted(self.witnesses, "run")));
            }
            lines.line(if self.matches_source {
                "  Source: the same protocol"
            } else {
                "  Source: not compared (give --source)"
            });
            self.warnings.iter().for_each(|warning: &Warning| warning.list(2, lines));
            self.notes.iter().for_each(|note: &&str| lines.tagged(Tone::Doubtful, "  note:", note));
        }
    }
}

impl Policy {
    fn objections(&self, checked: &Checked) -> Vec<String> {
        let protocol = &checked.certificate.protocol;
        let mut objections = Vec::new();
        let given = |is_given: bool, flag: &'static str| is_given.then_some(flag).or(self.strict.then_some("--strict"));
        if let Some(flag) = given(self.deny_affine, "--deny-affine").filter(|_| protocol.affine) {
            objections.push(format!("it assumes affinity ({flag})"));
        }
        if let Some(wanted) = self.network.filter(|it: &Network| checked.test.is_some() || *it != protocol.network()) {
            let found = if checked.test.is_some() { "P's queues" } else { protocol.network().name() };
            objections.push(format!("its network is {found} (--network {})", wanted.name()));
        }
        // Its runs are fewer than the default network's, so it must be asked for.
        if self.strict && self.network.is_none() && protocol.network() == Network::Fifo {
            objections.push("it assumes a fifo network, and --network does not name that (--strict)".to_owned());
        }
        for name in &self.require {
            if !protocol.properties.iter().any(|property| property.name == *name) {
                objections.push(format!("its protocol has no property {name} (--require)"));
            }
        }
        for (property, outcome) in protocol.properties.iter().zip(&checked.outcomes) {
            let flag = self
                .require
                .contains(&property.name)
                .then_some("--require")
                .or(given(self.require_all, "--require-all"));
            if let Some(flag) = flag.filter(|_| *outcome == Outcome::Unclaimed) {
                objections.push(format!("it leaves out the property {} ({flag})", property.name));
            }
        }
        objections
    }
}

/// What could make a safe verdict worthless, or its summary incomplete.
fn strict_objections(checked: &Checked, records_its_source: bool, warnings: &[Warning]) -> Vec<String> {
    let mut objections = Vec::new();
    if !records_its_source {
        objections.push("the source that it records does not lower to its protocol".to_owned());
    }
    if checked.certificate.format == 1 {
        objections.push("it has format 1, whose lowering does not cover all that P can do".to_owned());
    }
    if checked.has_proof() && checked.witnesses.is_empty() {
        objections.push("it has no witness run, so its model may have no initial state".to_owned());
    }
    let is_vacuous = |warning: &&Warning| matches!(warning.gap, Gap::Assumption | Gap::Actors(1, None));
    objections.extend(warnings.iter().filter(is_vacuous).map(Warning::to_string));
    objections.into_iter().map(|objection: String| objection + " (--strict)").collect()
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
