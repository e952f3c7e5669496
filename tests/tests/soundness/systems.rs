//! `hindsight test` against a separate interpreter.

use crate::campaign::{Tally, each_seed, requested};
use fastrand::Rng;
use hindsight::{Monitor, Options, analyze, explore};
use hindsight_certificates::{
    Certificate, Evidence, Lowering, ParameterRange, SourceFile, Test, Transition, Witnessed,
};
use hindsight_cli::{Checked, Outcome};
use hindsight_frontend::system::Project;
use hindsight_tests::closed::{Closed, Dialect};
use hindsight_tests::runtime::{Error, Guide, Reached, Source};
use hindsight_tests::{root, sweep};
use itertools::Itertools;
use std::time::Duration;

const STATES: usize = 1_500;

fn project(source: &str) -> Project {
    Project::in_memory(&[("model.p", source)]).unwrap_or_else(|all| panic!("{}\n{source}", all[0]))
}

fn decide(source: &str, test: &str, ranges: &[ParameterRange]) -> Checked {
    let explored = explore(&project(source).system(test, ranges).unwrap(), &Options::default(), &Monitor::default());
    explored.unwrap_or_else(|error| panic!("{error} for\n{source}")).checked
}

/// Whether the interpreter can take the run of a counterexample, and meets its error at the end. The front end only says
/// how many actors there are after each step.
fn is_replayed(certificate: &Certificate, test: &Test) -> bool {
    let Lowering::Schedule(steps) = &test.lowering else { return false };
    let files = certificate.sources.files.iter().map(|file: &SourceFile| (&*file.path, &*file.text)).collect_vec();
    let project = Project::in_memory(&files).unwrap_or_else(|all| panic!("{}", all[0]));
    let system = project.system(&test.name, &test.parameters).unwrap();
    let mut execution = system.start();
    let guide = |((actor, choices), transition): (&(u32, Vec<u32>), &Transition)| {
        let mut rest = choices.iter();
        _ = execution.step(*actor as usize, &mut |_| *rest.next().unwrap());
        let choices = choices.iter().map(|choice: &u32| *choice as usize).collect();
        Guide { actor: *actor as usize, choices, deliveries: transition.sends.len(), population: execution.actors() }
    };
    let guides = steps.iter().zip(&certificate.protocol.transitions).map(guide).collect_vec();
    let count = |it: &ParameterRange| it.high.map_or(usize::MAX, |high: i64| (high - it.low + 1) as usize);
    let ranges = test.parameters.iter().map(|it: &ParameterRange| (&*it.name, it.low, count(it))).collect_vec();
    let name = certificate.protocol.properties[0].name.trim_end_matches(|it: char| it.is_ascii_digit());
    let line = certificate.sources.properties[0].line as usize;
    let is_it = |Error(kind, at): Error| name.ends_with(kind) && at.is_none_or(|at: usize| at == line);
    Source::new(files.iter().map(|(_, text)| *text)).follows(&test.name, &ranges, &guides, is_it)
}

#[track_caller]
fn assert_refuted(source: &str, test: &str, ranges: &[ParameterRange]) {
    let checked = decide(source, test, ranges);
    assert_eq!(checked.outcome(), Outcome::Unsafe, "{source}");
    assert!(is_replayed(&checked.certificate, checked.test.as_ref().unwrap()), "{:?} in\n{source}", checked.test);
}

fn reach(program: &Closed) -> Option<Reached> {
    Source::new([&*program.source("true")]).reach("tc", STATES)
}

/// In a program without errors, the probes can see all that they see in the interpreter, and nothing else.
#[test]
fn each_verdict_is_the_interpreters() {
    let tally = each_seed(120, |seed: u64, tally: &mut Tally| {
        let program = Closed::random(seed, Dialect::Test);
        let Some(Reached { errors, printed }) = reach(&program) else { return tally.add("programs too large", 1) };
        program.forms.iter().for_each(|form: &&str| tally.add(form, 1));
        errors.iter().for_each(|Error(kind, _)| tally.add(kind, 1));
        if !errors.is_empty() {
            tally.add("programs with an error", 1);
            return assert_refuted(&program.source("true"), "tc", &[]);
        }
        tally.add("programs without an error", 1);
        let source = program.source(
            &printed.iter().map(|seen: &String| format!("n == {seen} || ")).chain(["false".to_owned()]).join(""),
        );
        assert_eq!(decide(&source, "tc", &[]).outcome(), Outcome::Safe, "{source}");
        for seen in Rng::with_seed(seed).choose_multiple(printed.iter(), 2) {
            tally.add("values of probes", 1);
            assert_refuted(&program.source(&format!("n != {seen}")), "tc", &[]);
        }
    });
    Dialect::Test.forms().for_each(|form: &str| tally.expect(form, 1));
    ["programs with an error", "programs without an error", "values of probes"]
        .iter()
        .for_each(|it| tally.expect(it, 20));
}

/// The guesses at how many actors there are are often wrong here, which must not make a proof easier.
#[test]
fn no_symbolic_lowering_of_a_faulty_program_is_proved() {
    let has_error = |it: &Closed| {
        let reached = Source::new([&*it.source("")]).reach("tc", STATES);
        reached.is_some_and(|reached: Reached| reached.errors.iter().any(|Error(kind, _)| *kind != "no_deadlock"))
    };
    let (faulty, mut refuted) = ((0..).map(|seed: u64| Closed::random(seed, Dialect::Verify)).filter(has_error), 0);
    for (position, program) in faulty.take(sweep(6, 60)).enumerate() {
        let (source, last) = (program.source(""), "Last".to_owned());
        let single = ["Main".to_owned()].into_iter().chain((position % 3 == 0).then(|| last.clone())).collect();
        let counted = Vec::from_iter((position % 3 == 1).then(|| (last, (position % 4).to_string())));
        let project = project(&source);
        let test = project.system("tc", &[]).unwrap().described(Lowering::Symbolic {
            ordered: position % 2 == 0,
            single,
            counted,
        });
        let Some((model, _)) = project.lower(&test) else { continue };
        let options = Options { timeout: Duration::from_secs(2), jobs: 1, ..Options::default() };
        let evidence = analyze(&model, &options, &Monitor::default()).unwrap().certificate.claims.remove(0).evidence;
        assert!(!matches!(evidence, Evidence::Safe(_)), "{test:?} is proved for {source}");
        refuted += usize::from(matches!(evidence, Evidence::Unsafe(_)));
    }
    assert!(refuted > 0 || requested().is_some());
}

/// Those of the examples, and those in the folder that `HINDSIGHT_REPLAY` names, at any depth.
#[test]
fn counterexamples_are_runs_of_the_interpreter() {
    let read = |name: &str| std::fs::read_to_string(root().join("examples/systems").join(name)).unwrap();
    let every_size = ParameterRange { name: "nodes".to_owned(), low: 1, high: None };
    assert_refuted(&read("peer_quorum_half.p"), "tcElect", &[every_size]);
    assert_refuted(&read("remote_counter.p"), "tcTwoFronts", &[]);
    let writers = read("passing_writers.p");
    assert_refuted(&writers, project(&writers).tests().next().unwrap(), &[]);
    let (mut paths, mut count, mut failed) =
        (Vec::from_iter(std::env::var_os("HINDSIGHT_REPLAY").map(std::path::PathBuf::from)), 0, Vec::new());
    while let Some(path) = paths.pop() {
        if let Ok(folder) = path.read_dir() {
            paths.extend(folder.map(|entry| entry.unwrap().path()));
        } else if let Witnessed {
            certificate, test: Some(test @ Test { lowering: Lowering::Schedule(_), .. }), ..
        } = Witnessed::read(&path).unwrap()
        {
            count += 1;
            failed.extend(
                (!std::panic::catch_unwind(|| is_replayed(&certificate, &test)).unwrap_or(false)).then_some(path),
            );
        }
    }
    assert!(failed.is_empty(), "of {count} counterexamples, these are not replayed: {failed:#?}");
    println!("{count} further counterexamples are replayed");
}

#[test]
fn a_run_that_the_interpreter_cannot_take_is_not_replayed() {
    let source = "event eA; machine Main { start state S { entry { send this, eA; } on eA do { assert $; } } }";
    let Checked { mut certificate, test, .. } = decide(source, "DefaultImpl", &[]);
    assert!(is_replayed(&certificate, test.as_ref().unwrap()));
    certificate.sources.files[0].text = source.replace("assert $", "assert !$");
    assert!(!is_replayed(&certificate, test.as_ref().unwrap()));
}

/// No code names `from`, so a table may drop it, but only until the tuple is compared, cast or spelled.
#[test]
fn a_field_that_no_code_names_still_counts_where_it_can_be_seen() {
    let source = |check: &str| {
        format!(
            "event eNote: (n: int, from: int);
             machine Main {{ var last: (n: int, from: int); var seen: set[(n: int, from: int)]; var w: any;
               start state S {{ entry {{ send this, eNote, (n = 1, from = 1); send this, eNote, (n = 1, from = 2); }}
                 on eNote do (it: (n: int, from: int)) {{ w = it; {check} last = it; seen += (it); }} }} }}"
        )
    };
    let forgets = |source: &str| match decide(source, "DefaultImpl", &[]) {
        Checked { test: Some(Test { lowering: Lowering::Table(cases), .. }), certificate, .. } => {
            assert!(matches!(certificate.claims[0].evidence, Evidence::Safe(_)), "{source}");
            cases.forgets_fields
        }
        _ => panic!("no table for {source}"),
    };
    assert!(forgets(&source("assert it.n == 1;").replace("seen += (it);", "")));
    assert!(!forgets(&source("assert it != last && !(it in seen);")));
    for check in [
        "assert last.n == 0 || it == last;",
        "assert sizeof(seen) == 0 || it in seen;",
        "assert (w as (from: int)).from == 1;",
    ] {
        assert_refuted(&source(check), "DefaultImpl", &[]);
    }
}
