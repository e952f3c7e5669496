//! Lean rejects what is wrong, with no help from the Rust checker, and the two agree.

use crate::toolchain::accepts;
use hindsight_certificates::{Certificate, FactId, Formula, Node, PropertyId, Rule, Symbol, Term};
use hindsight_checker::check;
use hindsight_lean::Error;
use hindsight_tests::damage::{Damage, with_protocol};
use hindsight_tests::{example, sweep};

/// Returns how many of the damaged certificates both checkers reject.
fn assert_agreement(name: &str, seed: u64, per_kind: usize) -> usize {
    let certificate = example(name).certificate();
    let rejected = |damage: &Damage| {
        let damaged = damage.apply(&certificate);
        let (rust, lean) = (check(&damaged), accepts(&damaged));
        assert_eq!(lean, rust.is_ok(), "{name}, {damage:?}: the Rust checker says {rust:?}");
        assert!(!(lean && damage.is_fatal()), "{name}, {damage:?}: both checkers accept");
        !lean
    };
    Damage::sample(&certificate, seed, per_kind).into_iter().filter(rejected).count()
}

#[test]
fn the_checkers_agree_on_damaged_proofs() {
    let cases = [("beyond/lock_server", 3, 2, 10), ("core/election", 1, 1, 6), ("beyond/echo_broadcast", 2, 2, 10)];
    for (name, seed, per_kind, at_least) in cases.into_iter().take(sweep(1, cases.len())) {
        assert!(assert_agreement(name, seed, per_kind) >= at_least);
    }
}

#[test]
fn the_checkers_agree_on_damaged_runs() {
    for name in ["core/election_bug", "core/bakery_bug", "beyond/lock_server_bug"] {
        assert!(assert_agreement(name, 4, 2) >= 2);
    }
}

#[test]
fn evidence_does_not_carry_over_between_a_protocol_and_its_buggy_variant() {
    for name in ["core/election", "core/two_phase_commit", "core/barrier_lock", "beyond/lock_server"] {
        let (right, wrong) = (example(name).certificate(), example(&format!("{name}_bug")).certificate());
        assert!(!accepts(&with_protocol(&right, wrong.protocol.clone())), "{name}: the bug is proved safe");
        assert!(!accepts(&with_protocol(&wrong, right.protocol)), "{name}: the protocol is refuted");
    }
}

#[test]
fn a_proof_does_not_carry_over_to_the_opposite_property() {
    let mut certificate = example("beyond/lock_server").certificate();
    let property = &mut certificate.protocol.properties[0];
    property.formula = property.formula.negated();
    assert!(!accepts(&certificate));
}

#[test]
fn no_part_of_a_large_node_is_skipped() {
    let mut certificate = example("beyond/lock_server").certificate();
    let node = certificate.nodes.iter().position(|node: &Node| node.predecessors.len() > 1).unwrap();
    // A split on `false` is closed at once by the new fact, whose position is found by trying.
    let padded = |fact: u32| {
        let mut padded = certificate.clone();
        let idle = [Rule::Split { formula: Formula::FALSE }, Rule::Cases { fact: FactId(fact) }];
        padded.nodes[node].predecessors[0].derivation.splice(..0, idle.into_iter().cycle().take(900));
        padded
    };
    certificate = (0..100).map(padded).find(|padded: &Certificate| check(padded).is_ok()).unwrap();
    assert!(hindsight_lean::module(&certificate, "Export").unwrap().contains("checkPart_split 1 "));
    assert!(accepts(&certificate));
    certificate.nodes[node].predecessors.last_mut().unwrap().derivation.pop();
    assert!(!accepts(&certificate));
}

#[test]
fn what_lean_cannot_express_is_an_error() {
    let after = |change: fn(&mut Certificate)| {
        let mut certificate = example("beyond/lock_server").certificate();
        change(&mut certificate);
        hindsight_lean::module(&certificate, "Export").unwrap_err()
    };
    let malformed: [fn(&mut Certificate); 5] = [
        |it| it.claims[0].property = PropertyId(7),
        |it| it.protocol.properties[0].formula = Term::Var(0).is_true(),
        |it| it.protocol.transitions[0].guard = Symbol::Origin.of(Term::Int(0)).is_true(),
        |it| it.protocol.transitions[0].guard = Term::App(Symbol::Machine, vec![]).is_true(),
        |it| it.nodes[0].literals[0] = Term::App(Symbol::Sender, vec![]).is_true(),
    ];
    for change in malformed {
        assert!(matches!(after(change), Error::Malformed(_)));
    }
    assert!(matches!(after(|it| it.nodes[0].initial[0] = Rule::Cases { fact: FactId(1 << 16) }), Error::TooLarge(_)));
}
