//! What the programs `hindsight-check` and `hindsight` share: exit statuses, the summary of a
//! checked certificate, the terminal and `export-lean`. Trusted for reporting the replay's verdict
//! as it is. The replay uses none of it, and none of it is stable.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod assumed;
mod checked;
mod export;
pub mod junit;
mod reach;
mod summary;
mod terminal;

pub use assumed::{Assumed, list_assumptions};
pub use checked::{Checked, Lowered, Unchecked};
pub use export::ExportLean;
pub use hindsight_frontend::details;
pub use reach::{Gap, Warning};
pub use summary::{Outcome, PropertyResult, SourceLine, counted, source_line};
pub use terminal::{Lines, Tone, one_line, print_json};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use hindsight_certificates::{Network, Output, WriteError};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// An exit status. Of several, the greatest is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success = 0,
    /// A violation, or a certificate that does not prove safety.
    NotSafe = 1,
    BadInput = 2,
    Unknown = 3,
    /// What a shell reports of a process that Ctrl-C ended.
    Interrupted = 130,
}

/// Why a command could not do its job.
#[derive(Debug)]
pub struct Failure {
    status: Status,
    message: String,
    location: Option<SourceLine>,
    /// The faults of a model after its first.
    further: Vec<Warning>,
    /// The form for a terminal.
    lines: Lines,
}

impl Failure {
    pub fn new(status: Status, message: impl Display) -> Self {
        let (message, mut lines) = (message.to_string(), Lines::default());
        lines.tagged(Tone::Bad, "error:", one_line(&message));
        Failure { status, message, location: None, further: Vec::new(), lines }
    }

    pub fn bad_input(message: impl Display) -> Self {
        Failure::new(Status::BadInput, message)
    }

    pub fn message(&self) -> &str {
        &self.message
    }

    pub fn location(&self) -> Option<&SourceLine> {
        self.location.as_ref()
    }

    pub fn further(&self) -> &[Warning] {
        &self.further
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        Failure::bad_input(error)
    }
}

impl From<hindsight_frontend::Error> for Failure {
    fn from(error: hindsight_frontend::Error) -> Self {
        Failure::from(vec![error])
    }
}

impl From<Vec<hindsight_frontend::Error>> for Failure {
    fn from(errors: Vec<hindsight_frontend::Error>) -> Self {
        let mut lines = Lines::default();
        for error in &errors {
            lines.gap();
            lines.diagnostic(error);
        }
        let mut all = errors.iter().map(|error| Warning::new(&error.message, SourceLine::of(error)));
        let (message, location) = all.next().map(|first: Warning| (first.message, first.location)).unwrap_or_default();
        Failure { status: Status::BadInput, message, location, further: all.collect(), lines }
    }
}

/// Runs a program's work, and prints its failure if it has one.
pub fn run(work: impl FnOnce() -> Result<Status, Failure> + Send) -> ExitCode {
    // Formulas are walked by recursion, and may nest hundreds deep.
    let result = hindsight_frontend::with_large_stack(work);
    let status = result.unwrap_or_else(|failure| {
        failure.lines.eprint();
        failure.status
    });
    ExitCode::from(status as u8)
}

/// Where to write a result. P source is refused whether or not it is among the `inputs`: the files
/// of a folder are not listed there, and `--cert model.p other.p` is an easy slip.
pub fn output(path: &Path, inputs: &[PathBuf]) -> Result<Output, Failure> {
    let output = Output::new(path, inputs)?;
    if output.file().is_some_and(is_source_name) {
        return Err(names_source(path));
    }
    refuse_source_name(path).map(|()| output)
}

pub fn refuse_source_name(path: &Path) -> Result<(), Failure> {
    if is_source_name(path) { Err(names_source(path)) } else { Ok(()) }
}

fn is_source_name(path: &Path) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case("p") || found.eq_ignore_ascii_case("pproj"))
}

fn names_source(path: &Path) -> Failure {
    Failure::bad_input(format_args!("cannot write {}: that is a name for P source", path.display()))
}

pub fn network_parser() -> impl TypedValueParser<Value = Network> {
    let named = |name: String| Network::ALL.into_iter().find(|it: &Network| it.name() == name).unwrap_or_default();
    PossibleValuesParser::new(Network::ALL.map(Network::name)).map(named)
}

/// Prints a script that completes the command line of `C`.
pub fn completions<C: clap::CommandFactory>(shell: clap_complete::Shell) -> Result<Status, Failure> {
    let mut command = C::command();
    let name = command.get_name().to_owned();
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, name, &mut script);
    terminal::print_bytes(&script).map(|()| Status::Success)
}
