//! `hindsight`: proves or refutes the properties of a P model, and explains the result.

mod bench;
mod graph;
mod induction;
mod options;
mod report;
mod test;
mod verify;

use clap::Parser;
use hindsight_cli as cli;
use std::process::ExitCode;

/// Proves P protocols safe for any number of actors
#[derive(Parser)]
#[command(name = "hindsight", version)]
enum Command {
    /// Prove or refute each property of a model
    Verify(verify::Verify),
    /// Prove or refute each test of a P project, as P's checker runs it
    Test(test::Test),
    /// Turn a certificate into a page that explains it
    Report(report::Report),
    /// Draw the causal-dependence graph of a model
    Graph(graph::Draw),
    /// Turn a certificate into theorems for Lean's kernel to check
    ExportLean(cli::ExportLean),
    /// Measure the search and the check on each of several models
    Bench(bench::Bench),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

pub fn main() -> ExitCode {
    let command = Command::parse();
    cli::run(move || match command {
        Command::Verify(verify) => verify.run(),
        Command::Test(test) => test.run(),
        Command::Report(report) => report.run(),
        Command::Graph(draw) => draw.run(),
        Command::ExportLean(export) => export.run(),
        Command::Bench(bench) => bench.run(),
        Command::Completions { shell } => cli::completions::<Command>(shell),
    })
}
