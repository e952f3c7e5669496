//! The networks besides the lossy one.

use crate::toolchain::{accepts, assert_witnessed, check};
use hindsight_certificates::{Network, Witnessed};
use hindsight_tests::{hindsight, sweep};

fn verified(example: &str, network: &str, status: i32) -> Witnessed {
    let folder = tempfile::tempdir().unwrap();
    let (model, file) = (format!("examples/{example}.p"), folder.path().join("cert.json"));
    hindsight().args(["verify", &model, "--network", network, "--cert"]).arg(&file).assert().code(status);
    Witnessed::read(&file).unwrap()
}

#[test]
fn a_run_with_a_repeated_delivery_needs_the_duplicating_network() {
    let Witnessed { mut certificate, .. } = verified("core/election", "duplicating", 1);
    assert_witnessed(&certificate, &[], "the election");
    certificate.protocol.set_network(Network::Lossy);
    assert!(!accepts(&certificate));
}

#[test]
fn proofs_about_each_network_export() {
    let all = [("networks/handshake", "fifo"), ("networks/voter_set", "duplicating"), ("networks/versions", "fifo")];
    for (example, network) in &all[..sweep(1, all.len())] {
        let Witnessed { certificate, witnesses, .. } = verified(example, network, 0);
        assert_witnessed(&certificate, &witnesses, example);
    }
}

#[test]
fn the_theorem_on_counters_needs_only_the_standard_axioms() {
    assert_eq!(
        check("import Hindsight\n#print axioms Hindsight.Fifo.admits_iff\n").theorems(),
        ["Hindsight.Fifo.admits_iff"]
    );
}
