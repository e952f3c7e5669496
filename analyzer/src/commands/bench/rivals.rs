//! Other verifiers, run on their own versions of a model.

use super::process;
use hindsight_cli::{Failure, Outcome};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Duration;

#[derive(clap::Args)]
#[command(next_help_heading = "Other tools")]
#[command(group(clap::ArgGroup::new("tools").multiple(true).requires("rivals")))]
pub struct Rivals {
    /// The other tools' models: NAME.cub and NAME.pyv are run beside NAME.p
    #[arg(long, value_name = "FOLDER", requires = "tools")]
    rivals: Option<PathBuf>,
    /// The Cubicle program
    #[arg(long, value_name = "PROGRAM", group = "tools")]
    cubicle: Option<PathBuf>,
    /// The mypyvy program, whose `updr` is run
    #[arg(long, value_name = "PROGRAM", group = "tools")]
    mypyvy: Option<PathBuf>,
}

struct Tool {
    name: &'static str,
    extension: &'static str,
    arguments: &'static [&'static str],
    /// Neither tool's exit status tells these apart.
    answers: &'static [(&'static str, Verdict)],
}

const CUBICLE: Tool = Tool {
    name: "cubicle",
    extension: "cub",
    arguments: &["-quiet", "-nocolor"],
    answers: &[("The system is SAFE", Verdict::Safe), ("UNSAFE", Verdict::Unsafe), ("Reached Limit", Verdict::Unknown)],
};

const UPDR: Tool = Tool {
    name: "updr",
    extension: "pyv",
    arguments: &["updr"],
    // An abstract counterexample shows only that no universal invariant exists.
    answers: &[("found inductive invariant", Verdict::Safe), ("found abstract counterexample", Verdict::Unknown)],
};

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Safe,
    Unsafe,
    Unknown,
    Timeout,
}

/// One tool on one model, with one setting.
#[derive(Serialize)]
pub struct Attempt {
    pub tool: &'static str,
    pub options: String,
    #[serde(flatten)]
    pub result: Answer,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Answer {
    Done {
        verdict: Verdict,
        wall_seconds: f64,
        /// Its time over ours, where the verdicts agree. After a timeout it is a lower bound.
        ratio: Option<f64>,
    },
    Failed {
        error: String,
    },
}

/// Our verdict on a model, and the time of our whole process.
#[derive(Clone, Copy)]
pub struct Ours {
    pub verdict: Outcome,
    pub wall_seconds: f64,
}

impl Rivals {
    /// A slip in a path or a name would otherwise pass for a comparison with nothing to report.
    pub fn validate(&self, models: &[PathBuf]) -> Result<(), Failure> {
        let Some(folder) = &self.rivals else { return Ok(()) };
        folder.read_dir().map_err(|error| Failure::bad_input(format!("{}: {error}", folder.display())))?;
        let unused = self.tools().find(|(tool, _)| models.iter().all(|model| self.counterpart(tool, model).is_none()));
        let Some((tool, _)) = unused else { return Ok(()) };
        let (folder, extension) = (folder.display(), tool.extension);
        Err(Failure::bad_input(format!("{folder} holds no .{extension} file named like one of the models")))
    }

    pub fn run(&self, model: &Path, ours: Ours, limit: Duration) -> Vec<Attempt> {
        let mut attempts = Vec::new();
        for (tool, program) in self.tools() {
            let Some(file) = self.counterpart(tool, model) else { continue };
            let mut add = |options: &str, result: Result<Answer, String>| {
                let result = result.unwrap_or_else(|error| Answer::Failed { error });
                attempts.push(Attempt { tool: tool.name, options: options.to_owned(), result });
            };
            match std::fs::read(&file) {
                Err(error) => add("", Err(format!("{}: {error}", file.display()))),
                Ok(text) => {
                    for options in settings(&String::from_utf8_lossy(&text)) {
                        let mut command = Command::new(program);
                        command.args(tool.arguments).args(options.split_whitespace()).arg(&file);
                        add(options, tool.answer(&mut command, ours, limit));
                    }
                }
            }
        }
        attempts
    }

    fn tools(&self) -> impl Iterator<Item = (&'static Tool, &PathBuf)> {
        let all = [(&CUBICLE, &self.cubicle), (&UPDR, &self.mypyvy)];
        all.into_iter().filter_map(|(tool, program)| Some((tool, program.as_ref()?)))
    }

    fn counterpart(&self, tool: &Tool, model: &Path) -> Option<PathBuf> {
        let file = self.rivals.as_ref()?.join(model.file_name()?).with_extension(tool.extension);
        file.is_file().then_some(file)
    }
}

impl Tool {
    fn answer(&self, command: &mut Command, ours: Ours, limit: Duration) -> Result<Answer, String> {
        let (output, time) = process::run_within(command, limit)
            .map_err(|error| format!("cannot run {}: {error}", command.get_program().display()))?;
        let verdict = output.map_or(Ok(Verdict::Timeout), |output| self.verdict(&output))?;
        let comparable = matches!(
            (ours.verdict, verdict),
            (Outcome::Safe, Verdict::Safe | Verdict::Timeout) | (Outcome::Unsafe, Verdict::Unsafe | Verdict::Timeout)
        );
        let wall_seconds = time.as_secs_f64();
        Ok(Answer::Done { verdict, wall_seconds, ratio: comparable.then(|| wall_seconds / ours.wall_seconds) })
    }

    fn verdict(&self, output: &Output) -> Result<Verdict, String> {
        let text = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes)).join("\n");
        let answer = self.answers.iter().find(|(words, _)| text.contains(words));
        answer.map(|(_, verdict)| *verdict).ok_or_else(|| {
            let last = text.lines().map(str::trim).rfind(|line| !line.is_empty());
            format!("no verdict ({}): {}", output.status, last.unwrap_or("it printed nothing"))
        })
    }
}

/// The `options:` lines of a model's comments. Which setting suits a tool depends on the model.
fn settings(text: &str) -> Vec<&str> {
    let lines =
        text.lines().filter_map(|line| line.trim_start_matches([' ', '\t', '#', '(', '*']).strip_prefix("options:"));
    let settings: Vec<&str> = lines.map(|options| options.trim().trim_end_matches("*)").trim_end()).collect();
    if settings.is_empty() { vec![""] } else { settings }
}
