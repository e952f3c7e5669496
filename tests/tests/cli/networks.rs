//! `--network`.

use crate::support::{Scratch, contains};
use hindsight_certificates::{Certificate, Network};
use hindsight_tests::root;

fn example(name: &str) -> Scratch {
    Scratch::with(&std::fs::read_to_string(root().join("examples").join(name).with_extension("p")).unwrap())
}

/// One sender sends `eA` and then `eB`, and `reactions` is the start state of their receiver.
fn pair(reactions: &str) -> Scratch {
    Scratch::with(
        &format!(
            "event eA; event eB; pure to(): Receiver;
         machine Sender {{ start state S {{ entry {{ send to(), eA; send to(), eB; }} }} }}
         machine Receiver {{ start state S {{ {reactions} }} state T {{ on eA do {{ assert false; }} on eB do {{}} }} }}
         axiom forall (a: Sender, b: Sender) :: a == b;"
        )
        .replace("to()", "receiver()"),
    )
}

#[test]
fn the_verdict_depends_on_the_network_and_the_checker_agrees() {
    for (name, network, status) in [
        ("core/election", "duplicating", 1),
        ("networks/voter_set", "duplicating", 0),
        ("networks/handshake", "lossy", 1),
        ("networks/handshake", "fifo", 0),
    ] {
        let scratch = example(name);
        let sentence = if network == "lossy" { "never copies".to_owned() } else { format!("(--network {network})") };
        scratch.hindsight(&format!("verify model.p --network {network} --cert cert.json"), status).says(&sentence);
        scratch.check(&format!("cert.json --strict --network {network} --source model.p"), status).says(&sentence);
        assert_eq!(scratch.read("cert.json").contains(&format!("\"network\": \"{network}\"")), network != "lossy");
    }
}

#[test]
fn a_repeated_delivery_is_shown_and_is_no_run_of_another_network() {
    let scratch = example("core/election");
    scratch.hindsight("verify model.p --network duplicating --cert cert.json", 1).says("again, sent in step");
    scratch.edit(|certificate: &mut Certificate| certificate.protocol.set_network(Network::Lossy));
    scratch.check("cert.json", 1).says("rejected").says("the message is not pending");
    scratch.hindsight("verify model.p --network duplicating --assume-affine", 2).complains("give one");
}

#[test]
fn a_proof_does_not_pass_for_one_about_another_network() {
    let scratch = example("core/election");
    scratch.hindsight("verify model.p --cert cert.json", 0);
    scratch.check("cert.json --network duplicating", 1).says("its network is lossy");
    scratch.edit(|certificate: &mut Certificate| certificate.protocol.set_network(Network::Duplicating));
    scratch.check("cert.json", 1).says("rejected");

    let scratch = example("networks/handshake");
    scratch.hindsight("verify model.p --network fifo --cert cert.json", 0);
    scratch.check("cert.json --strict", 1).says("it assumes a fifo network");
    scratch.edit(|certificate: &mut Certificate| certificate.protocol.set_network(Network::Lossy));
    scratch.check("cert.json --source model.p", 1).says("stale");
    scratch.edit(|certificate: &mut Certificate| {
        certificate.protocol.set_network(Network::Fifo);
        certificate.format = 1;
    });
    scratch.check("cert.json", 1).says("format 1 has only the lossy network");
}

#[test]
fn in_order_a_message_passes_only_those_that_are_deferred() {
    let verify = |reactions: &str, status: i32| pair(reactions).hindsight("verify model.p --network fifo", status);
    assert!(!verify("defer eA; on eB goto T;", 1).stdout.contains('$'));
    verify("ignore eA; on eB goto T;", 0);
    verify("on eB goto T;", 0);
    verify("ignore eA; on eB do { assert false; }", 1).says("drops it");
    verify("on eB do { assert false; }", 1);
    verify("defer eB; on eA goto T;", 0);
    pair("ignore eA; on eB goto T;").hindsight("verify model.p", 1);
}

#[test]
fn a_reliable_network_loses_nothing() {
    let scratch = pair("on eA do {} on eB do {}");
    scratch.write("model.p", scratch.read("model.p") + "invariant kept: forall (m: eA) :: inflight m || handled(m);");
    scratch.hindsight("verify model.p --network fifo", 0);
    contains(&scratch.hindsight("verify model.p", 1).stdout, "the network loses eA");
}
