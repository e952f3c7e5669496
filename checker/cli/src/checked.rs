//! A certificate file that the checker has accepted.

use super::{Failure, Outcome, Status};
use hindsight_certificates::{Certificate, Lowering, ReadError, SourceFile, Sources, Test, Witness, Witnessed};
use hindsight_frontend::details::{Details, Tested};
use hindsight_frontend::system::Project;
use hindsight_frontend::{Model, Reading};
use hindsight_replay::{Fault, Place, Rejection, Verdict, check, check_witnesses};
use std::path::Path;
use thiserror::Error;

/// A model, and what a report needs to know of it.
pub type Lowered = (Model, Details);

pub struct Checked {
    /// Its `sources` lower to its protocol, or else are empty.
    pub certificate: Certificate,
    /// The checker has executed them.
    pub witnesses: Vec<Witness>,
    /// What it says of its test. Only [`Checked::tested`] is known to be so.
    pub test: Option<Test>,
    /// One for each property of the protocol.
    pub outcomes: Vec<Outcome>,
    /// Of a source that lowers to the protocol.
    pub lowered: Option<Lowered>,
}

#[derive(Debug, Error)]
pub enum Unchecked {
    #[error(transparent)]
    Unreadable(#[from] ReadError),
    #[error(transparent)]
    Rejected(#[from] Rejection),
}

impl Checked {
    /// The replay does not look at the recorded source, so that is lowered again before any of it is shown.
    pub fn read(path: &Path) -> Result<Self, Unchecked> {
        let checked = Checked::new(Witnessed::read(path)?)?;
        let recorded = checked.recorded_source();
        Ok(checked.with_source(recorded))
    }

    /// As [`Checked::read`], for a command that cannot go on without the certificate.
    pub fn require(path: &Path) -> Result<Self, Failure> {
        Checked::read(path).map_err(|error| {
            let word = if error.status() == Status::NotSafe { "is rejected" } else { "cannot be read" };
            Failure::new(error.status(), format_args!("{} {word}: {error}", path.display()))
        })
    }

    /// Nothing of it may be shown before [`Checked::with_source`].
    pub fn new(Witnessed { certificate, witnesses, test }: Witnessed) -> Result<Self, Rejection> {
        let mut outcomes = vec![Outcome::Unclaimed; certificate.protocol.properties.len()];
        for (property, verdict) in check(&certificate)? {
            outcomes[property.index()] = match verdict {
                Verdict::Safe => Outcome::Safe,
                Verdict::Unsafe => Outcome::Unsafe,
                Verdict::Unknown => Outcome::Unknown,
            };
        }
        if outcomes.contains(&Outcome::Unsafe)
            && test.as_ref().is_some_and(|it| !matches!(it.lowering, Lowering::Schedule(_)))
        {
            let fault = Fault::Malformed("a run of this lowering need not be a run of the test");
            return Err(Place::Certificate.rejects(fault));
        }
        check_witnesses(&certificate.protocol, &witnesses)?;
        Ok(Checked { certificate, witnesses, test, outcomes, lowered: None })
    }

    /// The lowering of the recorded files, if they give this protocol.
    pub fn recorded_source(&self) -> Option<Lowered> {
        let Certificate { protocol, sources, .. } = &self.certificate;
        let texts: Vec<(&str, &str)> =
            sources.files.iter().map(|file: &SourceFile| (&*file.path, &*file.text)).collect();
        let lowered = match &self.test {
            Some(test) => Project::in_memory(&texts).ok()?.lower(test)?,
            None => Reading::of(&self.certificate).lower(&texts).ok()?,
        };
        (lowered.0.protocol == *protocol).then_some(lowered)
    }

    /// Puts a source of this protocol, or none, in place of the recorded one.
    pub fn with_source(mut self, lowered: Option<Lowered>) -> Self {
        self.certificate.sources = lowered.as_ref().map_or_else(Sources::default, |(model, _)| model.sources.clone());
        Checked { lowered, ..self }
    }

    pub fn details(&self) -> Option<&Details> {
        self.lowered.as_ref().map(|(_, details)| details)
    }

    pub fn tested(&self) -> Option<&Tested> {
        self.details()?.test.as_ref()
    }

    pub fn has_proof(&self) -> bool {
        self.outcomes.contains(&Outcome::Safe)
    }

    pub fn has_source(&self) -> bool {
        !self.certificate.sources.files.is_empty()
    }

    /// The worst outcome of a claim.
    pub fn outcome(&self) -> Outcome {
        self.outcomes.iter().copied().max().unwrap_or(Outcome::Unclaimed)
    }
}

impl Unchecked {
    /// A certificate beyond the checker's limits is not known to be wrong.
    pub fn status(&self) -> Status {
        match self {
            Unchecked::Unreadable(_) | Unchecked::Rejected(Rejection { fault: Fault::Limit(_), .. }) => {
                Status::BadInput
            }
            Unchecked::Rejected(_) => Status::NotSafe,
        }
    }
}
