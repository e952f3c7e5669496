//! The protocols of `examples/subjects.tsv`, as they stand and in other spellings.

use crate::{proved, refuted, search, verdicts};
use hindsight::Options;
use hindsight_checker::Verdict;
use hindsight_tests::{root, sweep};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// Each file, whether it is safe, and what decides it.
fn subjects() -> Vec<(PathBuf, bool, String)> {
    let table = fs::read_to_string(root().join("examples/subjects.tsv")).unwrap();
    let row = |line: &str| {
        let [file, verdict, decider] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("bad row: {line}") };
        assert!(
            ["safe", "unsafe"].contains(&verdict) && ["tests", "long sweep", "benchmark"].contains(&decider),
            "{line}"
        );
        (root().join("examples").join(file), verdict == "safe", decider.to_owned())
    };
    table.lines().skip(1).map(row).collect()
}

#[track_caller]
fn assert_decided(path: &Path, is_safe: bool) {
    let options = Options { timeout: Duration::from_secs(600), ..Options::default() };
    let found = verdicts(&search(&fs::read_to_string(path).unwrap(), &options).unwrap());
    let is_right = if is_safe { found.iter().all(|it| *it == Verdict::Safe) } else { found.contains(&Verdict::Unsafe) };
    assert!(is_right, "{}: {found:?}", path.display());
}

#[test]
fn the_table_lists_all_of_its_folders_and_each_model_is_read() {
    let listed: BTreeSet<PathBuf> = subjects().into_iter().map(|(path, ..)| path).collect();
    let beside = listed.iter().flat_map(|path| fs::read_dir(path.parent().unwrap()).unwrap());
    assert_eq!(beside.map(|file| file.unwrap().path()).collect::<BTreeSet<_>>(), listed);
    for path in listed {
        let model = hindsight_frontend::load(&[path], Default::default()).unwrap();
        assert!(!model.protocol.properties.is_empty());
    }
}

#[test]
fn each_quick_model_gets_its_verdict_unaided() {
    let mut quick = subjects();
    quick.retain(|(.., decider)| sweep(&["tests"][..], &["tests", "long sweep"]).contains(&&**decider));
    assert!(quick.len() > 20);
    quick.into_iter().for_each(|(path, is_safe, _)| assert_decided(&path, is_safe));
}

/// The twin with a bug shows that a rewrite does not make a model trivially safe.
#[test]
fn a_verdict_does_not_depend_on_the_spelling() {
    let all = ["locks/rw_lock", "locks/rw_lock_bug", "memory/german", "memory/german_bug"];
    for name in &all[..sweep(2, all.len())] {
        let (folder, model) = (tempfile::tempdir().unwrap(), root().join("examples").join(name).with_extension("p"));
        let mut rewrite = Command::new("python3");
        let output = rewrite.arg(root().join("benchmarks/rewrite.py")).arg(model).arg(folder.path()).output().unwrap();
        let paths = String::from_utf8(output.stdout).unwrap();
        let sources: BTreeSet<String> = paths.lines().map(|path| fs::read_to_string(path).unwrap()).collect();
        assert_eq!(sources.len(), 5, "{}", String::from_utf8_lossy(&output.stderr));
        paths.lines().for_each(|path| assert_decided(Path::new(path), !name.ends_with("_bug")));
    }
}

#[test]
fn a_stated_sum_is_proved_and_bounds_its_members() {
    let with = |name: &str, claim: &str| {
        let source = fs::read_to_string(root().join("examples").join(name).with_extension("p")).unwrap();
        format!("{}invariant claim: {claim};", &source[..source.find("\ninvariant").unwrap() + 1])
    };
    let (held, sent) = ("(sum (a: Account) :: a.balance)", "(sum (m: eCredit) :: !handled(m) ==> m.value)");
    proved(&with("transactions/bank_transfer", &format!("forall (b: Mint) :: {held} + {sent} <= b.issued")));
    proved(&with("transactions/bank_transfer", &format!("forall (b: Mint) :: {held} <= b.issued")));
    proved(&with("transactions/bank_transfer", &format!("forall (b: Account) :: b.balance <= {held}")));
    refuted(&with("transactions/bank_transfer", &format!("forall (b: Mint) :: {held} == b.issued")));
    proved(&with("locks/rw_lock", "forall (s: Server) :: (count (m: eGrantRead) :: !handled(m)) <= s.readers"));
}
