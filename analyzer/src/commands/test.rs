//! The `test` command.

use super::options::Resources;
use super::verify::{Findings, refuse, watch};
use crate::explore::{Explored, explore};
use crate::{Error, Monitor};
use hindsight_certificates::{Output, ParameterRange};
use hindsight_cli::junit::{self, Case, Mark, Suite};
use hindsight_cli::{self as cli, Failure, Lines, Outcome, Status, Tone, counted};
use hindsight_frontend::system::{Project, System};
use serde::Serialize;
use std::path::PathBuf;

const STATUSES: &str = "Exit status:
  0  every selected test is safe
  1  a test is unsafe
  2  the project, a file or the command line is at fault
  3  a test is unknown, and none is unsafe";

#[derive(clap::Args)]
#[command(after_help = STATUSES)]
pub struct Test {
    /// The project: .p files, a folder or a .pproj
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Decide only this test (may be repeated)
    #[arg(long, value_name = "NAME")]
    test: Vec<String>,
    /// Give a `param` these values in place of those that a test lists (may be repeated)
    #[arg(long, value_name = "NAME=LOW..[HIGH]", value_parser = range)]
    param: Vec<ParameterRange>,
    /// Only list the tests
    #[arg(long, conflicts_with_all = ["cert", "junit"])]
    list: bool,
    /// Write each test's certificate there, as NAME.json
    #[arg(long, value_name = "FOLDER")]
    cert: Option<PathBuf>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Report each node of the search for a symbolic proof, on standard error
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    resources: Resources,
}

#[derive(Serialize)]
struct Heading<'a> {
    name: &'a str,
    main: &'a str,
    monitors: Vec<&'a str>,
    sizes: Vec<String>,
}

#[derive(Serialize)]
struct Decided<'a> {
    #[serde(flatten)]
    heading: Heading<'a>,
    #[serde(flatten)]
    findings: Findings,
    states: usize,
    runs: usize,
}

#[derive(Serialize)]
struct Results<T> {
    #[serde(skip_serializing_if = "Option::is_none")]
    verdict: Option<Outcome>,
    tests: Vec<T>,
}

fn range(text: &str) -> Result<ParameterRange, &'static str> {
    let parse = || {
        let (name, values) = text.split_once('=')?;
        let (low, high) = values.split_once("..").unwrap_or((values, values));
        let high = if high.is_empty() { None } else { Some(high.parse().ok()?) };
        Some(ParameterRange { name: name.to_owned(), low: low.parse().ok()?, high })
    };
    parse().ok_or("expected a name and a range, such as nodes=3, nodes=1..4 or nodes=1..")
}

impl Test {
    pub fn run(&self) -> Result<Status, Failure> {
        self.test().inspect_err(|failure: &Failure| refuse(self.json, failure))
    }

    fn test(&self) -> Result<Status, Failure> {
        let monitor = Monitor::default();
        if self.verbose {
            watch::trace();
        }
        watch::catch_interrupt(&monitor);
        let junit = self.junit.as_ref().map(|path: &PathBuf| junit::output(path, &self.paths)).transpose()?;
        let uses_stdout = junit.as_ref().is_some_and(Output::is_stdout);
        if uses_stdout && self.json {
            return Err(Failure::bad_input("--json and --junit cannot both use standard output"));
        }
        let show = |lines: Lines| match (self.json, uses_stdout) {
            (true, _) => Ok(()),
            (_, true) => {
                lines.eprint();
                Ok(())
            }
            _ => lines.print(),
        };
        let project = Project::load(&self.paths)?;
        let systems = self.systems(&project)?;
        if self.list {
            return self.list(&systems);
        }
        let (outputs, mut tests) = (self.outputs(&systems)?, Vec::new());
        for (system, output) in systems.iter().zip(&outputs) {
            let Some((decided, lines)) = self.decide(system, output.as_ref(), &monitor)? else {
                let mut lines = Lines::default();
                lines.tagged(Tone::Strong, "note:", format_args!("interrupted; {} has no verdict", system.name()));
                lines.eprint();
                return Ok(Status::Interrupted);
            };
            tests.push(decided);
            show(lines)?;
        }
        if tests.len() > 1 {
            show(summary(&tests))?;
        }
        if let Some(output) = junit {
            output
                .write(junit::render("hindsight test", &tests.iter().map(suite).collect::<Vec<Suite>>()).as_bytes())?;
        }
        let verdict = tests.iter().map(|test: &Decided<'_>| test.findings.verdict).max();
        if self.json {
            cli::print_json(&Results { verdict, tests })?;
        }
        Ok(verdict.unwrap_or(Outcome::Unknown).status())
    }

    fn systems<'p>(&self, project: &'p Project) -> Result<Vec<System<'p>>, Failure> {
        if !self.json {
            let mut lines = Lines::default();
            project.warnings.iter().for_each(|warning| lines.diagnostic(warning));
            lines.eprint();
        }
        if project.tests().next().is_none() {
            return Err(Failure::bad_input(
                "the project has no test and no machine Main; `hindsight verify` needs neither",
            ));
        }
        self.test.iter().try_for_each(|name: &String| project.system(name, &[]).map(drop))?;
        let is_selected = |name: &&str| self.test.is_empty() || self.test.iter().any(|it: &String| it == name);
        Ok(project
            .tests()
            .filter(is_selected)
            .map(|name: &str| project.system(name, &self.param))
            .collect::<Result<_, _>>()?)
    }

    fn list(&self, systems: &[System<'_>]) -> Result<Status, Failure> {
        let (tests, mut lines) = (systems.iter().map(Heading::of).collect::<Vec<Heading<'_>>>(), Lines::default());
        tests.iter().for_each(|test: &Heading<'_>| lines.line(test.name));
        if self.json {
            cli::print_json(&Results { verdict: None, tests })?
        } else {
            lines.print()?
        }
        Ok(Status::Success)
    }

    /// A place that cannot be written is found before the search.
    fn outputs(&self, systems: &[System<'_>]) -> Result<Vec<Option<Output>>, Failure> {
        let output = |folder: &PathBuf, system: &System<'_>| {
            let refused =
                |error: std::io::Error| Failure::bad_input(format_args!("cannot write {}: {error}", folder.display()));
            cli::refuse_source_name(folder)?;
            std::fs::create_dir_all(folder).map_err(refused)?;
            cli::output(&folder.join(format!("{}.json", system.name())), &self.paths)
        };
        systems.iter().map(|system| self.cert.as_ref().map(|folder| output(folder, system)).transpose()).collect()
    }

    /// `None` after Ctrl-C.
    fn decide<'s>(
        &self,
        system: &'s System<'_>,
        output: Option<&Output>,
        monitor: &Monitor,
    ) -> Result<Option<(Decided<'s>, Lines)>, Failure> {
        let failure = |error: Error| match error {
            Error::NoInitialState => {
                Failure::bad_input(format_args!("no values of the parameters meet the `assume` of {}", system.name()))
            }
            other => Failure::new(Status::Unknown, other),
        };
        let explored =
            watch::with_progress(monitor, "states or nodes", || explore(system, &self.resources.options(), monitor));
        let Explored { checked, states, runs } = explored.map_err(failure)?;
        let Some(_writing) = watch::unless_interrupted() else { return Ok(None) };
        let mut findings = Findings::new(&checked, &[])?;
        findings.save(&checked, output, None)?;
        let mut lines = findings.lines(&checked, system.project().warnings.len());
        lines.line(format_args!("  Explored: {}, {}", counted(states, "state"), counted(runs, "random run")));
        lines.gap();
        Ok(Some((Decided { heading: Heading::of(system), findings, states, runs }, lines)))
    }
}

impl<'a> Heading<'a> {
    fn of(system: &'a System<'_>) -> Self {
        Heading {
            name: system.name(),
            main: system.main(),
            monitors: system.monitors().collect(),
            sizes: system.sizes(),
        }
    }
}

fn summary(tests: &[Decided<'_>]) -> Lines {
    let mut lines = Lines::default();
    lines.line(format_args!("{}:", counted(tests.len(), "test")));
    for Decided { heading, findings, .. } in tests {
        lines.tagged(findings.verdict.tone(), format_args!("  {:7} ", findings.verdict), heading.name);
    }
    lines
}

fn suite(Decided { heading, findings, .. }: &Decided<'_>) -> Suite {
    let reasons = findings.properties.iter().filter_map(|property| property.reason.clone());
    let steps = findings.counterexamples.iter().flat_map(|trace| &trace.steps).map(|step| step.headline());
    let case = Case {
        name: heading.name.to_owned(),
        mark: if findings.verdict == Outcome::Safe { Mark::Passed } else { Mark::Failure },
        message: format!("{}: {}", findings.verdict, findings.summary),
        details: reasons.chain(steps).collect(),
    };
    let assumptions = findings.assumptions.iter().map(|assumption| format!("assumption: {assumption}"));
    Suite { name: heading.name.to_owned(), cases: vec![case], remarks: assumptions.collect() }
}
