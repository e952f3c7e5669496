//! A certificate file that the checker has accepted.

use super::{Failure, Outcome, Status};
use hindsight_certificates::{Certificate, Protocol, ReadError, SourceFile, Sources};
use hindsight_frontend::Options;
use hindsight_replay::{Fault, Rejection, Verdict, check};
use std::path::Path;
use thiserror::Error;

pub struct Checked {
    /// Its `sources` lower to its protocol, or else are empty.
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
        Checked::read_with(path, |_: &Certificate| None)
    }

    /// The replay does not look at the recorded source, so that is lowered again before any of it is
    /// shown. `known` may give other sources of the accepted certificate's protocol in its place.
    pub fn read_with(path: &Path, known: impl FnOnce(&Certificate) -> Option<Sources>) -> Result<Self, Unchecked> {
        let mut checked = Checked::new(Certificate::read(path)?)?;
        let certificate = &mut checked.certificate;
        certificate.sources = known(certificate).or_else(|| recorded_sources(certificate)).unwrap_or_default();
        Ok(checked)
    }

    /// As [`Checked::read`], for a command that cannot go on without the certificate.
    pub fn require(path: &Path) -> Result<Self, Failure> {
        Checked::read(path).map_err(|error| {
            let word = if error.status() == Status::NotSafe { "is rejected" } else { "cannot be read" };
            Failure::new(error.status(), format_args!("{} {word}: {error}", path.display()))
        })
    }

    /// For a certificate that this process made, whose source is known to be its own.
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

    pub fn has_source(&self) -> bool {
        !self.certificate.sources.files.is_empty()
    }

    /// The worst outcome of a claim.
    pub fn outcome(&self) -> Outcome {
        self.outcomes.iter().copied().max().unwrap_or(Outcome::Unclaimed)
    }
}

/// The recorded files, with the locations that lowering them gives, if they give this protocol.
fn recorded_sources(certificate: &Certificate) -> Option<Sources> {
    let Certificate { format, protocol, sources, .. } = certificate;
    let texts: Vec<(&str, &str)> = sources.files.iter().map(|file: &SourceFile| (&*file.path, &*file.text)).collect();
    let model = hindsight_frontend::lower_as(*format, &texts, lowering_options(protocol)).ok()?;
    (model.protocol == *protocol).then_some(model.sources)
}

/// The options that a protocol says it was lowered with.
pub fn lowering_options(protocol: &Protocol) -> Options {
    Options { affine: protocol.affine, unhandled: protocol.unhandled }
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
