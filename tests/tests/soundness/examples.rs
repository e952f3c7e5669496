//! Every example gets the verdict that `examples/expected.tsv` states.

use fastrand::Rng;
use hindsight_checker::{Verdict, check};
use hindsight_tests::explore::{Exploration, initial_state, population};
use hindsight_tests::{examples, hindsight, hindsight_check, root, swept_examples};
use std::collections::BTreeSet;
use std::fs;

#[test]
fn the_table_lists_every_example() {
    let files = |folder: &str| fs::read_dir(root().join("examples").join(folder)).unwrap();
    let found: BTreeSet<_> = ["core", "beyond"].into_iter().flat_map(files).map(|file| file.unwrap().path()).collect();
    let listed: BTreeSet<_> = examples().iter().map(|example| example.path.clone()).collect();
    assert_eq!(found.difference(&listed).collect::<Vec<_>>(), Vec::<&std::path::PathBuf>::new());
}

/// If this search missed the known bugs, its agreement with the analyzer would mean little.
#[test]
fn exhaustive_search_agrees_with_the_table() {
    for example in examples() {
        let protocol = &example.model().protocol;
        let size = |name: &String| example.instance.iter().find(|(machine, _)| machine == name).unwrap().1;
        let actors = population(&protocol.machines.iter().map(|machine| size(&machine.name)).collect::<Vec<_>>());
        let (mut exploration, rng) = (Exploration::new(protocol), &mut Rng::with_seed(0));
        for _ in 0..if example.expected == Verdict::Safe { 2 } else { 200 } {
            let start = initial_state(protocol, &actors, rng).expect(&example.name);
            exploration.breadth_first(protocol, &start, 1000);
            exploration.wander(protocol, &start, 4000, rng);
            if exploration.is_violated() {
                break;
            }
        }
        assert_eq!(exploration.is_violated(), example.expected == Verdict::Unsafe, "{}", example.name);
    }
}

#[test]
fn every_example_gets_its_verdict_and_the_checker_confirms_it() {
    for example in examples() {
        let verdicts: Vec<Verdict> = check(&example.certificate()).unwrap().into_iter().map(|(_, it)| it).collect();
        assert_eq!(verdicts.len(), example.model().protocol.properties.len(), "{}", example.name);
        assert_eq!(verdicts.contains(&Verdict::Unsafe), example.expected == Verdict::Unsafe, "{}", example.name);
        assert!(!verdicts.contains(&Verdict::Unknown), "{}", example.name);
        let checked = hindsight_check().arg(example.certificate_path()).arg("--source").arg(&example.path).assert();
        // A stale or rejected certificate exits with 1 too.
        let output = checked.code(i32::from(example.expected == Verdict::Unsafe)).get_output().clone();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(!said.contains("stale") && !said.contains("rejected"), "{}: {said}", example.name);
    }
}

#[test]
fn certificates_are_the_same_bytes_on_every_run_and_for_any_number_of_jobs() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("again.json");
    for example in swept_examples() {
        let first = fs::read(example.certificate_path()).unwrap();
        for jobs in ["1", "3"] {
            let mut verify = hindsight();
            verify.arg("verify").arg(&example.path).args(["--jobs", jobs, "--cert"]).arg(&path);
            verify.assert().code(i32::from(example.expected == Verdict::Unsafe));
            assert!(fs::read(&path).unwrap() == first, "{} differs with --jobs {jobs}", example.name);
        }
    }
}
