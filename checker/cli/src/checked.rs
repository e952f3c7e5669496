//! A certificate file that the checker has accepted.

use super::{Failure, Outcome, Status};
use hindsight_certificates::{Certificate, ReadError};
use hindsight_replay::{Fault, Rejection, Verdict, check};
use std::path::Path;
use thiserror::Error;

pub struct Checked {
    pub certificate: Certificate,
    /// One for each property of the protocol.
    pub outcomes: Vec<Outcome>,
}

#[derive(Debug, Error)]
pub enum Unchecked {
    #[error(transparent)]
    Unreadable(#[from] ReadError),
    #[error(transparent)]
    Rejected(#[from] Rejection),
}

impl Checked {
    pub fn read(path: &Path) -> Result<Self, Unchecked> {
        Ok(Checked::new(Certificate::read(path)?)?)
    }

    /// As [`Checked::read`], for a command that cannot go on without the certificate.
    pub fn require(path: &Path) -> Result<Self, Failure> {
        Checked::read(path).map_err(|error| {
            let word = if error.status() == Status::NotSafe { "is rejected" } else { "cannot be read" };
            Failure::new(error.status(), format_args!("{} {word}: {error}", path.display()))
        })
    }

    pub fn new(certificate: Certificate) -> Result<Self, Rejection> {
        let mut outcomes = vec![Outcome::Unclaimed; certificate.protocol.properties.len()];
        for (property, verdict) in check(&certificate)? {
            outcomes[property.index()] = match verdict {
                Verdict::Safe => Outcome::Safe,
                Verdict::Unsafe => Outcome::Unsafe,
                Verdict::Unknown => Outcome::Unknown,
            };
        }
        Ok(Checked { certificate, outcomes })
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
