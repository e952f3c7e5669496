//! The models of `tests/faults/search`. The verdict of each turns on one ability of the prover.

use crate::{proved, refuted};
use hindsight_tests::{hindsight, root};
use std::fs;

const UNSAFE: [&str; 2] = ["bounded_quantifier.p", "one_step_bug.p"];

#[test]
fn each_model_gets_its_verdict() {
    let files: Vec<fs::DirEntry> =
        fs::read_dir(root().join("tests/faults/search")).unwrap().map(Result::unwrap).collect();
    assert!(files.len() >= 10);
    for file in files {
        let source = fs::read_to_string(file.path()).unwrap();
        if UNSAFE.iter().any(|name: &&str| file.file_name() == **name) {
            assert!(!refuted(&source).steps.is_empty());
        } else {
            proved(&source);
        }
    }
}

#[test]
fn a_set_in_a_payload_is_shown_by_its_members() {
    let ran = hindsight().args(["verify", "tests/faults/search/one_step_bug.p"]).assert().code(1);
    assert!(String::from_utf8_lossy(&ran.get_output().stdout).contains("starts with fruit = {3}"));
}
