//! A model on disk, that certificates are compared with.

use hindsight_certificates::Certificate;
use hindsight_cli::{Lowered, lowering_options};
use hindsight_frontend::Error;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// It is lowered once for each format and pair of options that a certificate was made with.
pub struct Source {
    paths: Vec<PathBuf>,
    lowered: BTreeMap<(u32, bool, bool), Result<Lowered, Error>>,
}

impl Source {
    pub fn new(paths: Vec<PathBuf>) -> Self {
        Source { paths, lowered: BTreeMap::new() }
    }

    /// The model, lowered as the certificate says that its own was.
    pub fn lowered_for(&mut self, certificate: &Certificate) -> Result<&Lowered, &Error> {
        let (format, options) = (certificate.format, lowering_options(&certificate.protocol));
        let lower = || hindsight_frontend::load_detailed(format, &self.paths, options);
        self.lowered.entry((format, options.affine, options.unhandled)).or_insert_with(lower).as_ref()
    }

    /// Why the source could not be lowered, if it could not.
    pub fn error(&self) -> Option<&Error> {
        self.lowered.values().find_map(|result: &Result<Lowered, Error>| result.as_ref().err())
    }
}
