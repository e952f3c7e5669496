//! The protocols of `tests/models`. Each states its verdict in its first line.

use crate::{proved, refuted};
use hindsight_tests::{root, sweep};
use std::fs;

#[test]
fn each_model_gets_the_verdict_that_it_states() {
    let mut files: Vec<_> =
        fs::read_dir(root().join("tests/models")).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(!files.is_empty());
    files.sort();
    for path in files.into_iter().step_by(sweep(3, 1)) {
        let source = fs::read_to_string(&path).unwrap();
        match source.split(':').next() {
            Some("// safe") => drop(proved(&source)),
            // These are the bugs that lie deep.
            Some("// unsafe") => assert!(refuted(&source).steps.len() >= 60, "{}", path.display()),
            _ => panic!("{} states no verdict", path.display()),
        }
    }
}
