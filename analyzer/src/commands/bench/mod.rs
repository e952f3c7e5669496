//! The `bench` command. Each model is measured in a process of its own, so that its peak memory is
//! its own too.

mod measure;
mod process;
mod rivals;
mod table;

use crate::commands::options::{Search, Semantics};
use hindsight_cli::{self as cli, Failure, Status};
use measure::Measurement;
use rivals::{Answer, Attempt, Ours, Rivals};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(clap::Args)]
pub struct Bench {
    /// The models: each .p file or .pproj is one, and a folder stands for all those under it
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Print the measurements as JSON
    #[arg(long)]
    json: bool,
    /// Measure one model in this process, for the parent that reads the result
    #[arg(long, hide = true)]
    child: bool,
    #[command(flatten)]
    semantics: Semantics,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    rivals: Rivals,
}

#[derive(Serialize)]
struct Row {
    model: String,
    #[serde(flatten)]
    result: Measured,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rivals: Vec<Attempt>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Measured {
    Done {
        #[serde(flatten)]
        measurement: Measurement,
        /// Of the whole process, from its start to its end.
        wall_seconds: f64,
        peak_memory_bytes: u64,
    },
    Failed {
        error: String,
    },
}

#[derive(Serialize)]
struct Results<'a> {
    models: &'a [Row],
}

impl Row {
    fn is_complete(&self) -> bool {
        matches!(self.result, Measured::Done { .. })
            && self.rivals.iter().all(|attempt| matches!(attempt.result, Answer::Done { .. }))
    }
}

impl Bench {
    pub fn run(&self) -> Result<Status, Failure> {
        let reading = self.semantics.reading()?;
        if self.child {
            let measurement = measure::measure(&self.paths, reading, &self.search.options())?;
            return cli::print_json(&measurement).map(|()| Status::Success);
        }
        let mut models = Vec::new();
        for path in &self.paths {
            let before = models.len();
            find_models(path, &mut models)
                .map_err(|error| Failure::bad_input(format!("{}: {error}", path.display())))?;
            if models.len() == before {
                return Err(Failure::bad_input(format!("{} holds no .p file or .pproj", path.display())));
            }
        }
        self.rivals.validate(&models)?;
        let table = (!self.json).then(|| table::Table::start(&models)).transpose()?;
        let mut rows = Vec::new();
        for model in &models {
            let result = self.measure(model).unwrap_or_else(|error| Measured::Failed { error });
            let rivals = match &result {
                Measured::Done { measurement, wall_seconds, .. } => {
                    let ours = Ours { verdict: measurement.verdict, wall_seconds: *wall_seconds };
                    self.rivals.run(model, ours, self.search.options().timeout)
                }
                Measured::Failed { .. } => Vec::new(),
            };
            let row = Row { model: model.display().to_string(), result, rivals };
            table.iter().try_for_each(|table| table.add(&row))?;
            rows.push(row);
        }
        if self.json {
            cli::print_json(&Results { models: &rows })?;
        }
        Ok(if rows.iter().all(Row::is_complete) { Status::Success } else { Status::BadInput })
    }

    fn measure(&self, model: &Path) -> Result<Measured, String> {
        let mut command = Command::new(std::env::current_exe().map_err(|error| error.to_string())?);
        command.args(["bench", "--child"]).args(self.semantics.arguments()).args(self.search.arguments());
        let finished =
            process::run(command.arg("--").arg(model).env("NO_COLOR", "1")).map_err(|error| error.to_string())?;
        if !finished.status.success() {
            return Err(finished.complaint());
        }
        Ok(Measured::Done {
            measurement: serde_json::from_slice(&finished.stdout).map_err(|error| error.to_string())?,
            wall_seconds: finished.time.as_secs_f64(),
            peak_memory_bytes: finished.peak_memory,
        })
    }
}

/// In a folder with a project file, the `.p` files belong to the project.
fn find_models(path: &Path, models: &mut Vec<PathBuf>) -> std::io::Result<()> {
    if !path.metadata()?.is_dir() {
        models.push(path.to_owned());
        return Ok(());
    }
    let mut entries = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<PathBuf>>>()?;
    entries.sort();
    let is = |extension: &str, path: &Path| path.extension().is_some_and(|found| found == extension) && path.is_file();
    if entries.iter().any(|entry| is("pproj", entry)) {
        models.extend(entries.into_iter().filter(|entry| is("pproj", entry)));
        return Ok(());
    }
    // A link to a folder may lead back to this one.
    let wanted = |entry: &&PathBuf| is("p", entry) || (entry.is_dir() && !entry.is_symlink());
    entries.iter().filter(wanted).try_for_each(|entry| find_models(entry, models))
}
