//! The `export-lean` command.

use super::{Checked, Failure, Lines, Outcome, Status, Tone, output};
use hindsight_certificates::Output;
use hindsight_lean::Extras;
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Debug, clap::Args)]
pub struct ExportLean {
    /// The certificate, which is checked first
    #[arg(value_name = "CERT")]
    certificate: PathBuf,
    /// The Lean file to write (`-` for standard output), or with --project the folder
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,
    /// Write a whole Lake project, with the Hindsight library in it
    #[arg(long)]
    project: bool,
    /// The name of the Lean module [default: from the name of the output]
    #[arg(long)]
    name: Option<String>,
}

impl ExportLean {
    pub fn run(&self) -> Result<Status, Failure> {
        let checked = Checked::require(&self.certificate)?;
        if !checked.outcomes.iter().any(|outcome| matches!(outcome, Outcome::Safe | Outcome::Unsafe)) {
            let message = format!("{} decides no property, so there is no theorem", self.certificate.display());
            return Err(Failure::new(Status::NotSafe, message));
        }
        let stem = || self.output.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let name = self.name.clone().unwrap_or_else(stem);
        let inputs = std::slice::from_ref(&self.certificate);
        let assumptions =
            checked.assumptions().into_iter().map(|it| it.to_string()).chain([checked.network().to_owned()]).collect();
        let warnings = checked.warnings().into_iter().map(|it| it.to_string());
        let warnings = warnings.chain(checked.notes().into_iter().map(str::to_owned)).collect();
        let extras = Extras { witnesses: &checked.witnesses, assumptions, warnings };
        if self.project {
            let files =
                hindsight_lean::project_with(&checked.certificate, &name, &extras).map_err(Failure::bad_input)?;
            write_project(&self.output, &files, inputs)?;
        } else {
            let module =
                hindsight_lean::module_with(&checked.certificate, &name, &extras).map_err(Failure::bad_input)?;
            output(&self.output, inputs)?.write(module.as_bytes())?;
        }
        let mut lines = Lines::default();
        checked.notes().iter().for_each(|note: &&str| lines.tagged(Tone::Doubtful, "note:", note));
        lines.eprint();
        Ok(Status::Success)
    }
}

/// Every file's place is examined before any file is replaced.
fn write_project(folder: &Path, files: &[(String, String)], inputs: &[PathBuf]) -> Result<(), Failure> {
    let refuse =
        |cause: &dyn std::fmt::Display| Failure::bad_input(format!("cannot write {}: {cause}", folder.display()));
    if folder == Path::new("-") {
        return Err(refuse(&"a project is a folder"));
    }
    let foreign = files.iter().find(|(name, text)| is_foreign(&folder.join(name), text));
    if let Some((name, _)) = foreign.filter(|_| !folder.join(MARKER).is_file()) {
        return Err(refuse(&format_args!("it has a {name} that export-lean did not write")));
    }
    let mut outputs: Vec<(Output, &str)> = Vec::new();
    for (name, text) in [(MARKER, MARKER_TEXT)].into_iter().chain(files.iter().map(|(name, text)| (&**name, &**text))) {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap_or(folder)).map_err(|error| refuse(&error))?;
        outputs.push((output(&path, inputs)?, text));
    }
    Ok(outputs.iter().try_for_each(|(output, text)| output.write(text.as_bytes()))?)
}

/// Tells an earlier export, which may be replaced, from somebody's own Lake project.
const MARKER: &str = ".hindsight-export";
const MARKER_TEXT: &str = "`export-lean --project` wrote this folder, and replaces its own files when run again.\n";

fn is_foreign(path: &Path, text: &str) -> bool {
    path.exists() && fs::read(path).ok().as_deref() != Some(text.as_bytes())
}
