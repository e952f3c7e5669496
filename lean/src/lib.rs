//! A certificate in, a Lean module out. Trusted for the statement of the theorems, and for nothing
//! else: it checks no proof, since Lean's kernel does.
#![forbid(unsafe_code)]

use hindsight_certificates::Certificate;

/// Why a certificate cannot be written in Lean.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("this build has no Lean library to export to")]
    NoLibrary,
}

/// One Lean module, in a namespace made from `name`, with a theorem for each claim.
pub fn module(_certificate: &Certificate, _name: &str) -> Result<String, Error> {
    Err(Error::NoLibrary)
}

/// The files of a Lake project around [`module`], as relative paths and contents.
pub fn project(_certificate: &Certificate, _name: &str) -> Result<Vec<(String, String)>, Error> {
    Err(Error::NoLibrary)
}
