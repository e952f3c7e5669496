//! A model on disk, that certificates are compared with.

use hindsight_cli::{Checked, Lowered};
use hindsight_frontend::system::Project;
use hindsight_frontend::{Error, Reading};
use std::path::PathBuf;

/// It is lowered once for each reading that a certificate was made with.
pub struct Source {
    paths: Vec<PathBuf>,
    lowered: Vec<(Reading, Result<Lowered, Vec<Error>>)>,
    /// For the certificates of tests.
    project: Option<Result<Project, Vec<Error>>>,
}

impl Source {
    pub fn new(paths: Vec<PathBuf>) -> Self {
        Source { paths, lowered: Vec::new(), project: None }
    }

    /// The model, lowered as the certificate says that its own was. `None` if it cannot take the steps of its test.
    pub fn lowered_for(&mut self, checked: &Checked) -> Result<Option<Lowered>, &Error> {
        if let Some(test) = &checked.test {
            let project = self.project.get_or_insert_with(|| Project::load(&self.paths)).as_ref();
            return project.map(|project: &Project| project.lower(test)).map_err(|errors: &Vec<Error>| &errors[0]);
        }
        let reading = Reading::of(&checked.certificate);
        let position = self.lowered.iter().position(|(other, _)| *other == reading).unwrap_or_else(|| {
            self.lowered.push((reading, reading.load(&self.paths)));
            self.lowered.len() - 1
        });
        self.lowered[position].1.as_ref().cloned().map(Some).map_err(|errors: &Vec<Error>| &errors[0])
    }

    /// Why the source could not be lowered, if it could not.
    pub fn error(&self) -> Option<&Error> {
        let of_project = self.project.as_ref().and_then(|result| result.as_ref().err());
        self.lowered.iter().find_map(|(_, result)| result.as_ref().err()).or(of_project)?.first()
    }
}
