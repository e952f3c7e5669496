//! The typed form of an export: that it reads as its source does, that users can build on it, and that Lean
//! accepts it for any protocol.

use crate::exports::verified;
use crate::toolchain::{accepts, check};
use hindsight_certificates::{Certificate, Claim, Evidence, FORMAT, Formula, Node, PropertyId, Run};
use hindsight_tests::random::Program;
use hindsight_tests::{example, root, sweep};
use std::fs;

/// Lean accepts the export with this text after it. Gives the theorems whose axioms the text prints.
#[track_caller]
fn continued(certificate: &Certificate, name: &str, text: &str) -> Vec<String> {
    let module = hindsight_lean::module(certificate, name).unwrap();
    let text = text.trim_start_matches(&format!("import {name}"));
    let mut theorems = check(&format!("{module}\n{text}")).theorems();
    theorems.split_off(certificate.claims.len())
}

/// The certificate is stored, since the corollary cites a node by its number.
#[test]
fn the_corollary_about_paxos() {
    let folder = root().join("examples/lean");
    let certificate: Certificate = serde_json::from_slice(&fs::read(folder.join("paxos.json")).unwrap()).unwrap();
    hindsight_checker::check(&certificate).unwrap();
    let theorems = continued(&certificate, "Paxos", &fs::read_to_string(folder.join("PaxosCorollary.lean")).unwrap());
    assert_eq!(theorems, ["PaxosCorollary.accepts_only_the_decision", "PaxosCorollary.acceptors_agree"]);
}

#[track_caller]
fn assert_says(certificate: &Certificate, lines: &[&str]) {
    let module = hindsight_lean::module(certificate, "Export").unwrap();
    let words = module.split_whitespace().collect::<Vec<&str>>().join(" ");
    for line in lines {
        assert!(words.contains(line), "no `{line}` in:\n{}", &module[module.find("namespace Typed").unwrap()..]);
    }
}

#[test]
fn a_theorem_has_the_shape_and_the_names_of_its_source() {
    let lock = example("beyond/lock_server").certificate();
    assert_says(&lock, &["(run : Reached w s) : ∀ a b : Client w, a.holding s → b.holding s → a = b :="]);
    let election = example("core/election").certificate();
    assert_says(&election, &["a.id s ≠ b.id s → a.leader s = b.leader s ∨ a.leader s = (-1) ∨ b.leader s = (-1) :="]);
    let paxos = example("beyond/paxos_bug").certificate();
    assert_says(&paxos, &["Reached w s ∧ (∃ p q : Proposer w, p.state s = Proposer.Decided ∧"]);
}

const COUNTER: &str = "
event eUp: int;
machine Counter { var total: int; on eUp do (n: int) { if (n > 0) { total = total + n; } } }
invariant small: forall (c: Counter) :: c.total < 3;
";

/// The relation has no step but those that it lists, so a user can prove more by induction on it.
#[test]
fn a_user_can_reason_about_steps_and_runs() {
    let text = "
namespace Mine
open Hindsight Export.Typed
theorem quiet {w : World} {s : State} (run : Reached w s) : s.handled = [] := by
  induction run with
  | start starts => exact starts.1.quiet.2.1
  | step _ next ih =>
    cases next
    case lose loses => obtain ⟨_, _, _, rfl⟩ := loses; exact ih
    all_goals (rename_i acts; obtain ⟨_, _, takes, _, rfl⟩ := acts; cases takes; exact ih)
theorem large : ∃ (w : World) (s : State) (c : Counter w), Reached w s ∧ 3 ≤ c.total s :=
  have ⟨w, s, _, run, c, large⟩ := reaches.small
  ⟨w, s, c, run, large⟩
#print axioms quiet
#print axioms large
end Mine";
    assert_eq!(continued(&verified(COUNTER, &[], 1), "Export", text), ["Mine.quiet", "Mine.large"]);
}

/// Lean rejects the evidence, which is empty, and nothing else: not the relation, nor the reading of any property
/// as a theorem, as the end of a run, or as a node.
#[track_caller]
fn assert_translates(source: &str, affine: bool) {
    let model = hindsight_frontend::lower("model.p", source.as_bytes(), Default::default()).unwrap();
    let mut protocol = model.protocol;
    let count = protocol.properties.len();
    protocol.affine = affine;
    protocol.properties.extend_from_within(..);
    let run = Run { actors: vec![], pures: vec![], fields: vec![], values: vec![], steps: vec![] };
    let claim = |index: usize| Claim {
        property: PropertyId::new(index),
        evidence: if index < count { Evidence::Safe(vec![]) } else { Evidence::Unsafe(run.clone()) },
    };
    let node = |literal: Formula| Node {
        stage: 0,
        variables: vec![],
        literals: vec![literal],
        initial: vec![],
        predecessors: vec![],
    };
    let nodes = protocol.properties[..count].iter().map(|property| node(property.formula.negated())).collect();
    let (claims, sources) = ((0..2 * count).map(claim).collect(), model.sources);
    let certificate = Certificate { format: FORMAT, protocol_sha256: String::new(), protocol, sources, claims, nodes };
    assert_says(&certificate, &["theorem next_iff", &format!("theorem invariant.node_{}", count - 1)]);
    assert!(!accepts(&certificate));
}

const FEATURES: &str = "
enum tMode { Off, On }
event eSet: (key: int, who: Node, flag: bool, mode: tMode);
event eAll; event eTell: Node; event eSaw: Node;
pure trusted(n: Node): bool;
pure weight(n: Node, k: int): int;
axiom forall (n: Node) :: trusted(n) || (exists (m: Node) :: m != n && weight(m, 0) > -1);
spec Watch observes eSaw {
  var seen: map[Node, int];
  start state Idle { on eSaw do (n: Node) { seen[n] = 1; goto Busy; } }
  state Busy { on eSaw do (n: Node) { assert n in seen; } }
}
machine Node {
  var peers: set[Node]; var acks: map[int, set[Node]]; var mode: tMode; var flag: bool; var next: Node; var val: int;
  on eAll do { var p: Node; foreach (p in peers) { send p, eTell, this; } send next, eSet, (key = 1, who = this, flag = !flag, mode = On); }
  on eTell do (n: Node) { if (forall (i: int) :: 0 <= i && i < val ==> i in acks) { peers += (n); next = n; announce eSaw, n; } }
  on eSet do (e: (key: int, who: Node, flag: bool, mode: tMode)) {
    if (!(e.key in acks)) { acks[e.key] = default(set[Node]); }
    acks[e.key] += (e.who);
    if (2 * sizeof(acks[e.key]) > sizeof(Node) || !trusted(e.who)) { mode = e.mode; flag = e.flag; val = val / 2 - 1; }
  }
}
init-condition forall (n: Node) :: n.val >= 0;
invariant messages: forall (e: eSet, f: eSet) :: inflight e && e != f && e.flag ==> e.mode == On || !f.flag;
invariant keyed: forall (a: Node, i: int, b: Node) :: i in a.acks && b in a.acks[i] ==> (exists (e: eSet) :: e.who == b);
invariant nested: forall (a: Node) :: !(a.flag || a.next == null) ==> a.next.val <= sizeof(a.peers) && trusted(a.next);
invariant mixed: !(exists (a: Node) :: a.flag == trusted(a) && (forall (b: Node) :: a == b)) || 1 < 2 * sizeof(Node);
invariant bare: exists (a: Node) :: true;
invariant constant: true;
";

#[test]
fn every_feature_has_a_typed_form() {
    assert_translates(FEATURES, false);
    assert_translates(FEATURES, true);
}

#[test]
fn random_protocols_have_a_typed_form() {
    for seed in 0..sweep(4, 60) {
        assert_translates(&Program::random(seed).to_string(), seed % 2 == 0);
    }
}
