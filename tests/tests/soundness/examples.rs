//! Every example gets the verdict that `examples/expected.tsv` states.

use fastrand::Rng;
use hindsight_checker::Verdict;
use hindsight_tests::explore::{Exploration, initial_state, population};
use hindsight_tests::{examples, root};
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
