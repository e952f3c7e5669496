//! A P project as its own checker runs it: the closed system that each test builds, with queues, `new` and `receive`.
//!
//! `compile` checks the source and turns it into code, `runtime` says what one step does, and `lower` writes steps
//! as a protocol. Which steps are written is decided elsewhere, and no verdict rests on that choice.

mod compile;
mod lower;
mod needs;
mod program;
mod runtime;
mod types;
mod unknown;
mod value;

pub use lower::{Case, Outcome, Table};
pub use runtime::{Precision, Progress, Stop, UNBOUNDED};

use crate::details::Details;
use crate::diagnostic::{Error, Fault, Kind};
use crate::source::{self, File};
use crate::syntax::{self, ast::Declaration};
use crate::{Diagnostic, Model, limits};
use hindsight_certificates::{self as data, Cases, Lowering, ParameterRange};
use program::Program;
use runtime::{Births, Cell, Step};
use std::path::PathBuf;
use types::Type;
use value::Value;

pub struct Project {
    files: Vec<File>,
    program: Program,
    tests: Vec<compile::Test>,
    pub warnings: Vec<Diagnostic>,
    /// Sentences on the parts of the source that play no part in a verdict.
    pub notes: Vec<String>,
}

/// One test, with the values of its parameters.
pub struct System<'a> {
    project: &'a Project,
    program: &'a Program,
    test: &'a compile::Test,
    ranges: Vec<ParameterRange>,
    /// One for each parameter of the program.
    domains: Vec<Domain>,
}

#[derive(Clone, PartialEq, Eq)]
enum Domain {
    /// It has its type's default.
    Unlisted,
    Listed(Vec<Value>),
    Range(i64, Option<i64>),
}

/// One run of a system, so far.
#[derive(Clone)]
pub struct Execution<'a> {
    system: &'a System<'a>,
    cells: Vec<Cell>,
    births: Births,
    /// The operations that its steps have taken.
    pub work: usize,
}

impl Project {
    /// A folder with one `.pproj` stands for that, as for P's compiler. Gives every fault that it finds, and at least one.
    pub fn load(paths: &[PathBuf]) -> Result<Project, Vec<Error>> {
        let mut warnings = Vec::new();
        let paths: Vec<PathBuf> = paths.iter().map(|path: &PathBuf| source::project_of(path)).collect();
        let files = source::gather(&paths, &mut warnings).map_err(|error: Error| vec![error])?;
        Project::of(files).map(|project: Project| Project { warnings, ..project })
    }

    /// From paths with their texts. It opens no file.
    pub fn in_memory(texts: &[(&str, &str)]) -> Result<Project, Vec<Error>> {
        Project::of(source::in_memory(texts).map_err(|error: Error| vec![error])?)
    }

    fn of(files: Vec<File>) -> Result<Project, Vec<Error>> {
        let compile = || {
            let (mut declarations, mut faults) = (Vec::new(), Vec::new());
            for (index, file) in files.iter().enumerate() {
                match syntax::parse(index, &file.text) {
                    Ok(found) => declarations.extend(found),
                    Err(fault) => faults.push(fault),
                }
            }
            let compiled = if faults.is_empty() { compile::compile(&declarations, &files) } else { Err(faults) };
            Ok::<_, Error>(compiled.map(|(program, tests)| (program, tests, notes(&declarations))))
        };
        let locate = |all: Vec<Fault>| all.into_iter().take(limits::WARNINGS).map(|it| it.into_error(&files)).collect();
        let compiled = crate::with_large_stack(compile).map_err(|error: Error| vec![error])?;
        let (program, tests, notes) = compiled.map_err::<Vec<Error>, _>(locate)?;
        Ok(Project { files, program, tests, warnings: Vec::new(), notes })
    }

    pub fn tests(&self) -> impl Iterator<Item = &str> {
        self.tests.iter().map(|test: &compile::Test| test.name.as_str())
    }

    /// The ranges take the place of the values that the test lists.
    pub fn system(&self, name: &str, ranges: &[ParameterRange]) -> Result<System<'_>, Error> {
        let wrong = |message: String| Error::about("", Kind::Type, message, None);
        let all = || self.tests().collect::<Vec<&str>>().join(", ");
        let test = self.tests.iter().find(|test: &&compile::Test| test.name == name);
        let test = test.ok_or_else(|| wrong(format!("the project has no test {name}; it has {}", all())))?;
        let listed = |id: usize| test.values.get(&id).cloned().map_or(Domain::Unlisted, Domain::Listed);
        let mut domains: Vec<Domain> = (0..self.program.parameters.len()).map(listed).collect();
        for ParameterRange { name, low, high } in ranges {
            let position = self.program.parameters.iter().position(|it| it.name == *name && it.ty == Type::Int);
            let position = position.ok_or_else(|| wrong(format!("the project has no `param {name}: int`")))?;
            if matches!(domains[position], Domain::Range(..)) {
                return Err(wrong(format!("{name} is given two ranges")));
            }
            if high.is_some_and(|high: i64| high < *low)
                || [*low, high.unwrap_or(0)].iter().any(|it| it.unsigned_abs() >> 30 > 0)
            {
                return Err(wrong(format!("the range of {name} is empty, or has an end beyond a billion")));
            }
            domains[position] = Domain::Range(*low, *high);
        }
        Ok(System { project: self, program: &self.program, test, ranges: ranges.to_vec(), domains })
    }

    /// `None` if the project has no such test, or the test cannot take the steps that are described.
    pub fn lower(&self, test: &data::Test) -> Option<(Model, Details)> {
        let lower = || {
            let Ok(system) = self.system(&test.name, &test.parameters) else { return Ok(None) };
            let table = |precision: Precision, cases: &Cases| {
                Table::of(&system, precision, cases).map(|table: Table<'_>| table.lower())
            };
            Ok::<_, Error>(match &test.lowering {
                Lowering::Schedule(steps) => lower::schedule(&system, steps),
                Lowering::Symbolic { ordered, single, counted } => lower::symbolic(&system, *ordered, single, counted),
                Lowering::Table(cases) => table(Precision::Exact, cases),
                Lowering::Related(cases) => table(Precision::Related, cases),
                Lowering::Unrelated(cases) => table(Precision::Unrelated, cases),
            })
        };
        crate::with_large_stack(lower).ok()?
    }
}

fn notes(declarations: &[Declaration]) -> Vec<String> {
    let has = |is: fn(&Declaration) -> bool| declarations.iter().any(is);
    let notes = [
        (
            has(|it| matches!(it, Declaration::Invariants(..) | Declaration::Axiom(_) | Declaration::Initial(_))),
            "Invariants, axioms and initial conditions play no part in a test: `hindsight verify` reads them.",
        ),
        (has(|it| matches!(it, Declaration::Hint)), "PInfer's hints are skipped."),
        (has(|it| matches!(it, Declaration::Refinement(_))), "Refinement tests are not verified."),
        (
            has(|it| match it {
                Declaration::Event { bound, .. } => bound.is_some(),
                Declaration::Machine(machine) => machine.bound.is_some(),
                _ => false,
            }),
            "Bounds on queues are neither assumed nor checked.",
        ),
    ];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned()).collect()
}

impl<'a> System<'a> {
    /// How a certificate names it.
    pub fn described(&self, lowering: Lowering) -> data::Test {
        data::Test { name: self.test.name.clone(), parameters: self.ranges.clone(), lowering }
    }

    pub fn project(&self) -> &'a Project {
        self.project
    }

    pub fn name(&self) -> &str {
        &self.test.name
    }

    pub fn main(&self) -> &str {
        &self.program.interfaces[self.test.main].name
    }

    pub fn interfaces(&self) -> impl Iterator<Item = &str> {
        self.test.module.machines.keys().map(|id: &usize| self.program.interfaces[*id].name.as_str())
    }

    pub fn monitors(&self) -> impl Iterator<Item = &str> {
        self.test.module.monitors.keys().map(|monitor: &usize| self.program.machines[*monitor].name.as_str())
    }

    /// Such as `nodes in [3, 5]` and `nodes >= 1`, and then the test's `assume`.
    pub fn sizes(&self) -> Vec<String> {
        let show = |value: &Value| Births::default().show(self.program, value, &Type::Any);
        let range = |(domain, program::Variable { name, .. }): (&Domain, &program::Variable)| match domain {
            Domain::Unlisted => None,
            Domain::Listed(all) => Some(format!("{name} in [{}]", all.iter().map(show).collect::<Vec<_>>().join(", "))),
            Domain::Range(low, Some(high)) => Some(format!("{low} <= {name} <= {high}")),
            Domain::Range(low, None) => Some(format!("{name} >= {low}")),
        };
        let assumed = self.test.assumption.map(|id: usize| self.quote(self.program.functions[id].span).text);
        self.domains.iter().zip(&self.program.parameters).filter_map(range).chain(assumed).collect()
    }

    /// Why a run could not go on, and where.
    pub fn explain(&self, stop: &Stop) -> String {
        let file = &self.project.files[stop.span.file];
        format!("{} ({}:{})", stop.message.as_deref().unwrap_or_default(), file.path, file.line_of(stop.span.start).0)
    }

    pub fn start(&'a self) -> Execution<'a> {
        Execution { system: self, cells: Vec::new(), births: Births::new(self), work: 0 }
    }
}

impl Execution<'_> {
    /// They are numbered from 0, in the order of their creation.
    pub fn actors(&self) -> usize {
        self.births.interfaces.len()
    }

    /// The interface of each actor.
    pub fn interfaces(&self) -> impl Iterator<Item = &str> {
        self.births.interfaces.iter().map(|id: &usize| self.system.program.interfaces[*id].name.as_str())
    }

    /// The parameters that are numbers, once the first step has chosen them.
    pub fn parameters(&self) -> Vec<(&str, i64)> {
        let Some(Cell::Parameters(values, _)) = self.cells.get(runtime::PARAMETERS_CELL) else { return Vec::new() };
        let all = self.system.program.parameters.iter().zip(values.iter()).filter(|(it, _)| it.ty == Type::Int);
        all.filter_map(|(it, value)| if let Value::Int(number) = value { Some((&*it.name, *number)) } else { None })
            .collect()
    }

    /// `chooser` is given the number of alternatives, and names one. An error or `Excluded` ends the run.
    pub fn step(&mut self, actor: usize, chooser: &mut dyn FnMut(u32) -> u32) -> Result<Progress, Stop> {
        let mut step = Step::new(self.system, (&mut self.cells, &mut self.births), actor, chooser);
        let progress = step.take();
        self.work += 1 + limits::OPERATIONS - step.fuel;
        progress
    }

    /// No actor can take a step, and one is in a `receive`. This too ends the run.
    pub fn deadlock(&mut self) -> Option<Stop> {
        let mut found = None;
        for actor in 0..self.actors() {
            match self.step(actor, &mut |_| 0).ok()? {
                Progress::Idle => {}
                Progress::Waiting(span) => found = found.or(Some((actor, span))),
                Progress::Moved | Progress::Excluded => return None,
            }
        }
        let (actor, span) = found?;
        let message = format!("{} waits for an event, and no actor can take a step", self.births.names[actor]);
        Some(Stop { span, property: Some("no_deadlock".to_owned()), message: Some(message) })
    }
}
