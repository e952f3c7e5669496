//! `hindsight-check`: replays certificates, with no solver.

mod junit;
mod pairs;
mod review;
mod source;
mod stale;

use clap::{Parser, Subcommand};
use hindsight_cli::{self as cli, ExportLean, Failure, Lines, Status};
use review::{Finding, Policy, Review};
use serde::Serialize;
use source::Source;
use std::path::{Path, PathBuf};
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
    /// Certificates written by `hindsight verify --cert` or `hindsight test --cert`
    #[arg(value_name = "CERT", required = true)]
    certificates: Vec<PathBuf>,
    /// Fail unless each certificate is about this model: .p files, a folder or a .pproj
    #[arg(long, value_name = "PATH", num_args = 1..)]
    source: Vec<PathBuf>,
    /// Compare each NAME.json with the NAME.pproj, NAME.p or folder NAME beside it. A CERT may then
    /// also be a model, or a folder in which every model needs a certificate
    #[arg(long, conflicts_with = "source")]
    paired: bool,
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
    let junit = arguments.junit.as_ref().map(|path| cli::junit::output(path, &inputs)).transpose()?;
    let junit_to_stdout = junit.as_ref().is_some_and(|output| output.is_stdout());
    if junit_to_stdout && arguments.json {
        return Err(Failure::bad_input("--json and --junit cannot both use standard output"));
    }
    let reviews: Vec<Review> = if arguments.paired {
        let review = |(path, model): (PathBuf, Option<PathBuf>)| review_pair(&path, model, &arguments.policy);
        pairs::find(&arguments.certificates)?.into_iter().map(review).collect()
    } else {
        let source = (!arguments.source.is_empty()).then(|| Source::new(arguments.source.clone()));
        review_all(&arguments.certificates, source, &arguments.policy)
    };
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

fn review_all(paths: &[PathBuf], mut source: Option<Source>, policy: &Policy) -> Vec<Review> {
    let reviews = paths.iter().map(|path: &PathBuf| Review::new(path, source.as_mut(), policy)).collect();
    if let Some(error) = source.as_ref().and_then(Source::error) {
        let mut lines = Lines::default();
        lines.diagnostic(error);
        lines.eprint();
    }
    reviews
}

fn review_pair(path: &Path, model: Option<PathBuf>, policy: &Policy) -> Review {
    match model {
        None => Review::of(path, Finding::Error, "there is no .p file, .pproj or folder of its name beside it"),
        Some(model) if !path.exists() => {
            let command = format!("hindsight verify {} --cert {}", model.display(), path.display());
            Review::of(path, Finding::Error, format!("the model has no certificate; run `{command}`"))
        }
        Some(model) => review_all(&[path.to_owned()], Some(Source::new(vec![model])), policy).remove(0),
    }
}
