//! Every example gets the verdict that `examples/expected.tsv` states.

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
