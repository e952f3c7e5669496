//! Proofs that rest on a sum over actors and messages.

use crate::toolchain::{accepts, assert_witnessed};
use hindsight_certificates::Witnessed;
use hindsight_checker::semantics::Tally;
use hindsight_tests::{hindsight, sweep};

#[test]
fn a_proof_with_a_tally_exports_and_needs_each_of_its_steps() {
    let all = ["transactions/bank_transfer", "locks/rw_lock"];
    for example in &all[..sweep(1, all.len())] {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("cert.json");
        hindsight().args(["verify", &format!("examples/{example}.p"), "--cert"]).arg(&file).assert().success();
        let Witnessed { mut certificate, witnesses, .. } = Witnessed::read(&file).unwrap();
        assert_witnessed(&certificate, &witnesses, example);
        let tally = certificate.nodes.iter_mut().find(|node| Tally::of(&node.literals).is_some()).unwrap();
        tally.predecessors.pop().unwrap();
        assert!(!accepts(&certificate), "{example}");
    }
}
