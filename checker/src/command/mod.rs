//! `hindsight-check`: replays certificates, with no solver.

mod junit;
mod review;
mod stale;

use clap::{Parser, Subcommand};
use hindsight_cli::{self as cli, ExportLean, Failure, Lines, Status};
use review::{Policy, Review};
use serde::Serialize;
use std::path::PathBuf;
use std::process::ExitCode;

const STATUSES: &str = "Exit status:
  0  every certificate is accepted, and every claim in it is safe
  1  a certificate is rejected, stale or refused, or has a claim that is unsafe or unknown
  2  a file cannot be read or is beyond a limit, or the command line is wrong";

/// Checks Hindsight certificates, without a solver
#[derive(Parser)]
#[command(name = "hindsight-check", version, after_help = STATUSES, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// Certificates written by `hindsight verify --cert`
    #[arg(value_name = "CERT", required = true)]
    certificates: Vec<PathBuf>,
    /// Fail unless each certificate is about this model: .p files, a folder or a .pproj
    #[arg(long, value_name = "PATH", num_args = 1..)]
    source: Vec<PathBuf>,
    #[command(flatten)]
    policy: Policy,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Turn a certificate into theorems for Lean's kernel to check
    ExportLean(ExportLean),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Serialize)]
struct Results<'a> {
    certificates: &'a [Review],
}

pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    cli::run(move || match &arguments.command {
        Some(Command::ExportLean(export)) => export.run(),
        Some(Command::Completions { shell }) => cli::completions::<Arguments>(*shell),
        None => check(&arguments),
    })
}

fn check(arguments: &Arguments) -> Result<Status, Failure> {
    let inputs = [&arguments.certificates[..], &arguments.source[..]].concat();
    let junit = arguments.junit.as_ref().map(|path| junit::output(path, &inputs)).transpose()?;
    let junit_to_stdout = junit.as_ref().is_some_and(|output| output.is_stdout());
    if junit_to_stdout && arguments.json {
        return Err(Failure::bad_input("--json and --junit cannot both use standard output"));
    }
    let mut source = stale::Source::new(&arguments.source);
    let reviews: Vec<Review> =
        arguments.certificates.iter().map(|path| Review::new(path, source.as_mut(), &arguments.policy)).collect();
    if let Some(error) = source.as_ref().and_then(stale::Source::error) {
        let mut lines = Lines::default();
        lines.diagnostic(error);
        lines.eprint();
    }
    if arguments.json {
        cli::print_json(&Results { certificates: &reviews })?;
    } else {
        let mut lines = Lines::default();
        reviews.iter().for_each(|review| review.list(&mut lines));
        if junit_to_stdout { lines.eprint() } else { lines.print()? }
    }
    if let Some(output) = junit {
        output.write(junit::render(&reviews).as_bytes())?;
    }
    Ok(reviews.iter().map(|review| review.result.status()).max().unwrap_or(Status::BadInput))
}
