//! A model on disk, that certificates are compared with.

use hindsight_cli::{Checked, Lowered, lowering_options};
use hindsight_frontend::Error;
use hindsight_frontend::system::Project;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// It is lowered once for each format and pair of options that a certificate was made with.
pub struct Source {
    paths: Vec<PathBuf>,
    lowered: BTreeMap<(u32, bool, bool), Result<Lowered, Error>>,
    /// For the certificates of tests.
    project: Option<Result<Project, Vec<Error>>>,
}

impl Source {
    pub fn new(paths: Vec<PathBuf>) -> Self {
        Source { paths, lowered: BTreeMap::new(), project: None }
    }

    /// The model, lowered as the certificate says that its own was. `None` if it cannot take the steps of its test.
    pub fn lowered_for(&mut self, checked: &Checked) -> Result<Option<Lowered>, &Error> {
        if let Some(test) = &checked.test {
            let project = self.project.get_or_insert_with(|| Project::load(&self.paths)).as_ref();
            return project.map(|project: &Project| project.lower(test)).map_err(|errors: &Vec<Error>| &errors[0]);
        }
        let (format, options) = (checked.certificate.format, lowering_options(&checked.certificate.protocol));
        let lower = || hindsight_frontend::load_detailed(format, &self.paths, options);
        self.lowered
            .entry((format, options.affine, options.unhandled))
            .or_insert_with(lower)
            .as_ref()
            .cloned()
            .map(Some)
    }

    /// Why the source could not be lowered, if it could not.
    pub fn error(&self) -> Option<&Error> {
        let of_project = self.project.as_ref().and_then(|result| result.as_ref().err()?.first());
        self.lowered.values().find_map(|result: &Result<Lowered, Error>| result.as_ref().err()).or(of_project)
    }
}
