//! `hindsight test` against a separate interpreter, on random closed programs.

mod interpret;
mod program;

use hindsight::{Monitor, Options, analyze, explore};
use hindsight_certificates::{Evidence, Lowering};
use hindsight_cli::Outcome;
use hindsight_frontend::system::Project;
use hindsight_tests::sweep;
use interpret::{Reached, reach};
use program::Program;
use std::time::Duration;

/// Each with what its runs reach, if it has few enough states.
fn programs(count: usize) -> impl Iterator<Item = (String, Project, Reached)> {
    let explored = |seed: u64| {
        let program = Program::random(seed);
        let (reached, source) = (reach(&program, 3_000)?, program.source());
        let project = Project::in_memory(&[("model.p", &source)]).unwrap_or_else(|all| panic!("{}\n{source}", all[0]));
        Some((format!("seed {seed}:\n{source}"), project, reached))
    };
    (0..).filter_map(explored).take(count)
}

#[test]
fn each_verdict_is_the_interpreters() {
    let (count, mut safe) = (sweep(200, 10_000), 0);
    for (source, project, reached) in programs(count) {
        let explored = explore(&project.system("tc", &[]).unwrap(), &Options::default(), &Monitor::default());
        let found = explored.unwrap_or_else(|error| panic!("{error} for {source}")).checked.results().remove(0);
        let agrees = match found.verdict {
            Outcome::Safe => !reached.error && !reached.deadlock,
            Outcome::Unsafe if found.name == "no_deadlock" => reached.deadlock,
            Outcome::Unsafe => reached.error,
            Outcome::Unknown | Outcome::Unclaimed => false,
        };
        assert!(agrees, "{found:?} against {reached:?} for {source}");
        safe += usize::from(found.verdict == Outcome::Safe);
    }
    assert!((count / 5..count * 4 / 5).contains(&safe), "{safe} of {count} are safe");
}

/// The guess that each machine has one actor is often wrong here, which must not make a proof easier.
#[test]
fn no_symbolic_lowering_of_a_faulty_program_is_proved() {
    let (count, mut refuted) = (sweep(8, 200), 0);
    let faulty = programs(usize::MAX).filter(|(.., reached)| reached.error).take(count);
    for (position, (source, project, _)) in faulty.enumerate() {
        let single =
            ["M0", "M1", "M2"][..if position & 2 == 0 { 3 } else { 1 }].iter().map(|it| (*it).to_owned()).collect();
        let test =
            project.system("tc", &[]).unwrap().described(Lowering::Symbolic { ordered: position & 1 == 0, single });
        let Some((model, _)) = project.lower(&test) else { continue };
        let options = Options { timeout: Duration::from_secs(2), jobs: 1, ..Options::default() };
        let evidence = analyze(&model, &options, &Monitor::default()).unwrap().certificate.claims.remove(0).evidence;
        assert!(!matches!(evidence, Evidence::Safe(_)), "{test:?} is proved for {source}");
        refuted += usize::from(matches!(evidence, Evidence::Unsafe(_)));
    }
    assert!(refuted > 0);
}
