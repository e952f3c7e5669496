//! Starting from the nodes of an earlier certificate.

use crate::{edited, search, verdicts};
use hindsight::{Analysis, Options};
use hindsight_checker::Verdict;
use hindsight_tests::{example, hindsight};
use std::fs;
use std::sync::Arc;

fn reusing(name: &str, source: &str) -> Analysis {
    search(source, &Options { reuse: Some(Arc::new(example(name).certificate())), ..Options::default() }).unwrap()
}

#[test]
fn an_edit_that_keeps_the_argument_needs_no_search() {
    let moved = [
        (
            "event ePrepare",
            "event eFirst: int; machine First { var n: int; on eFirst do (i: int) { n = i; } }\nevent ePrepare",
        ),
        ("var promised: int;", "var seen: int; var promised: int;"),
        ("promised = p.ballot;", "promised = p.ballot; seen = seen + 1;"),
        ("state Decided", "state Spare {}\nstate Decided"),
    ];
    let analysis = reusing("beyond/paxos", &edited("beyond/paxos", &moved));
    assert_eq!(verdicts(&analysis), [Verdict::Safe]);
    assert_eq!(analysis.statistics.nodes_explored, 0);
}

#[test]
fn no_node_is_believed() {
    for name in ["core/election", "beyond/lock_server", "beyond/raft_election"] {
        assert!(
            verdicts(&reusing(name, &example(&format!("{name}_bug")).source())).contains(&Verdict::Unsafe),
            "{name}"
        );
    }
}

#[test]
fn what_no_longer_fits_is_searched_for() {
    let renamed = edited("core/election", &[("forMe", "tally")]);
    for old in ["core/election", "core/election_bug", "beyond/lock_server"] {
        assert_eq!(verdicts(&reusing(old, &renamed)), [Verdict::Safe], "{old}");
    }
}

#[test]
fn the_command_may_replace_the_file_and_refuses_a_bad_one() {
    let (folder, election) = (tempfile::tempdir().unwrap(), example("core/election"));
    let path = folder.path().join("proof.json");
    let verify =
        || hindsight().arg("verify").arg(&election.path).arg("--reuse").arg(&path).arg("--cert").arg(&path).assert();
    assert!(String::from_utf8_lossy(&verify().code(2).get_output().stderr).contains("proof.json cannot be read"));
    fs::copy(election.certificate_path(), &path).unwrap();
    verify().success();
    let mut damaged = election.certificate();
    damaged.nodes.pop();
    fs::write(&path, damaged.to_bytes()).unwrap();
    assert!(String::from_utf8_lossy(&verify().code(2).get_output().stderr).contains("proof.json is rejected"));
    assert_eq!(fs::read(&path).unwrap(), damaged.to_bytes());
}
