//! Lean accepts what the analyzer proves and refutes.

use crate::toolchain::{accepts, assert_proved, assert_witnessed, check, witnessed_module};
use hindsight_certificates::{Certificate, Evidence, FactId, Formula, MachineId, Rule, Step, Term, Witnessed};
use hindsight_tests::damage::derivations;
use hindsight_tests::{TEXTBOOK, example, examples, hindsight, lemma_example, sweep, swept_examples};
use std::collections::HashSet;
use std::fs;
use std::mem::discriminant;

fn assert_examples(folder: &str, count: usize) {
    assert_eq!(examples().iter().filter(|example| example.name.starts_with(folder)).count(), count);
    for example in swept_examples().filter(|example| example.name.starts_with(folder)) {
        let Witnessed { certificate, witnesses, .. } = Witnessed::read(example.certificate_path()).unwrap();
        assert!(certificate.claims.iter().all(|claim| !matches!(claim.evidence, Evidence::Unknown(_))));
        assert_witnessed(&certificate, &witnesses, &example.name);
    }
}

#[test]
fn the_core_examples() {
    assert_examples("core/", 14);
}

#[test]
fn the_examples_beyond_the_paper() {
    assert_examples("beyond/", 12);
}

#[test]
fn the_examples_with_lemmas() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("certificate.json");
    // The witnesses of Multi-Paxos update a field with three keys, which is too large to tabulate.
    let all = [&TEXTBOOK[..], &["multi_paxos"]].concat();
    for path in sweep(&all[..2], &all).iter().copied().map(lemma_example) {
        hindsight().arg("verify").arg(&path).arg("--cert").arg(&file).assert().success();
        let Witnessed { certificate, witnesses, .. } = Witnessed::read(&file).unwrap();
        assert_witnessed(&certificate, &witnesses, &path.display().to_string());
    }
}

#[test]
fn the_counterexample_past_a_bounded_quantifier() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("certificate.json");
    hindsight().args(["verify", "tests/faults/search/bounded_quantifier.p", "--cert"]).arg(&file).assert().code(1);
    assert_proved(&Witnessed::read(&file).unwrap().certificate, "bounded_quantifier");
}

#[test]
fn a_false_witness_is_rejected() {
    let Witnessed { certificate, witnesses, .. } =
        Witnessed::read(example("beyond/lock_server").certificate_path()).unwrap();
    let mut forged = [witnesses[0].clone(), witnesses[0].clone()];
    forged[0].reaches.push(Formula::Lt(Term::population(MachineId(0)), Term::Int(0)));
    forged[1].run.steps.insert(0, Step::Lose { message: 0 });
    let report = check(&witnessed_module(&certificate, &forged));
    let errors: Vec<&str> = report.text.lines().filter(|line: &&str| line.contains(": error")).collect();
    assert!(errors.len() == 2 && errors.iter().all(|error: &&str| error.contains("`decide`")), "{}", report.text);
}

#[test]
fn an_unknown_claim_has_a_comment_and_no_theorem() {
    let mut certificate = example("core/barrier_lock").certificate();
    certificate.claims[0].evidence = Evidence::Unknown("out of time".to_owned());
    let module = hindsight_lean::module(&certificate, "Export").unwrap();
    assert!(module.contains("\n-- mutual_exclusion is unknown, and has no theorem: out of time\n"));
    assert_proved(&certificate, "a certificate with an unknown claim");
}

pub fn verified(source: &str, flags: &[&str], status: i32) -> Certificate {
    witnessed(source, flags, status).certificate
}

fn witnessed(source: &str, flags: &[&str], status: i32) -> Witnessed {
    let folder = tempfile::tempdir().unwrap();
    let (model, certificate) = (folder.path().join("model.p"), folder.path().join("certificate.json"));
    fs::write(&model, source).unwrap();
    hindsight().arg("verify").arg(&model).arg("--cert").arg(&certificate).args(flags).assert().code(status);
    serde_json::from_slice(&fs::read(certificate).unwrap()).unwrap()
}

/// A server counts requests, and one client sends two.
const REPEATED: &str = "
event eAsk;
pure server(): Server;
machine Client { on eInit do { send server(), eAsk; send server(), eAsk; } }
machine Server { var asked: int; on eAsk do { asked = asked + 1; } }
invariant bounded: forall (s: Server) :: s.asked <= sizeof(Client);
";

#[test]
fn affinity_is_a_stated_assumption_that_changes_the_theorem() {
    let assumed = verified(REPEATED, &["--assume-affine"], 0);
    let module = hindsight_lean::module(&assumed, "Export").unwrap();
    assert!(module.split("import").next().unwrap().contains("--assume-affine"));
    assert_proved(&assumed, "the proof that assumes affinity");
    assert_proved(&verified(REPEATED, &[], 1), "the run that breaks affinity");
}

/// What the examples do not use: the network in properties, maps, a monitor's global fields, a free
/// field, negative numbers and a remainder.
const FEATURES: &str = "
event eGive: int;
event eSet: (key: int, value: int);
pure limit(): int;
pure keeper(): Keeper;
axiom limit() < -2;
spec Watch observes eGive { var seen: int; start state On { on eGive do (n: int) { seen = seen + 1; } } }
machine Giver { var stock: int; on eInit do { send keeper(), eGive, limit(); } }
machine Keeper {
  var got: int;
  var table: map[int, int];
  on eGive do (n: int) { assert n < 0; got = n; }
  on eSet do (e: (key: int, value: int)) { if (e.value > 0) { table[e.key] = e.value % 3; } }
}
init-condition forall (g: Giver) :: g.stock > 4;
invariant stocked: forall (g: Giver) :: g.stock > 0;
invariant negative: forall (e: eGive) :: inflight e ==> e targets keeper();
invariant small: forall (k: Keeper, i: int) :: i in k.table ==> k.table[i] < 3;
invariant empty: forall (k: Keeper, i: int) :: i in k.table ==> k.table[i] < 2;
invariant silent: forall (e: eGive) :: sent e ==> inflight e;
";

#[test]
fn each_property_has_its_own_theorem() {
    let Witnessed { certificate, witnesses, .. } = witnessed(FEATURES, &[], 1);
    let count = |test: fn(&Evidence) -> bool| certificate.claims.iter().filter(|claim| test(&claim.evidence)).count();
    assert_eq!((count(|it| matches!(it, Evidence::Safe(_))), count(|it| matches!(it, Evidence::Unsafe(_)))), (4, 2));
    assert_witnessed(&certificate, &witnesses, "the model with six properties");
}

/// Shows by `split` that the number of actors is not both below 1 and at least 1.
fn by_split(first: u32, second: u32) -> Certificate {
    let mut certificate = example("beyond/lock_server").certificate();
    let some = Formula::Le(Term::Int(1), Term::population(MachineId(0)));
    certificate.protocol.properties[0].formula = Formula::And(vec![some.negated(), some.clone()]).negated();
    let clash = |other| Rule::Clash { fact: FactId(2), other: FactId(other) };
    certificate.claims[0].evidence = Evidence::Safe(vec![Rule::Split { formula: some }, clash(first), clash(second)]);
    Certificate { nodes: vec![], ..certificate }
}

/// The search has no need of this rule.
#[test]
fn a_split_takes_the_formula_and_then_its_negation() {
    assert_proved(&by_split(0, 1), "a split");
    assert!(!accepts(&by_split(1, 0)));
}

/// The last fact is evaluated only at the end, through all those before it.
#[test]
fn a_branch_may_have_thousands_of_facts() {
    const REWRITES: u32 = 2_000;
    let mut certificate = by_split(0, 1);
    let one = Formula::Eq(Term::population(MachineId(0)), Term::Int(1));
    certificate.protocol.properties[0].formula = Formula::And(vec![one.clone(), one.negated()]).negated();
    let rewrite = |fact: u32| Rule::Rewrite { equality: FactId(0), fact: FactId(fact), reverse: fact & 1 == 0 };
    let end = Rule::Reflexive { fact: FactId(REWRITES + 1) };
    certificate.claims[0].evidence = Evidence::Safe((1..=REWRITES).map(rewrite).chain([end]).collect());
    assert_proved(&certificate, "a long branch");
}

/// So the tests above, in the long sweep, have had Lean decode and replay each rule.
#[test]
fn the_exports_use_every_rule() {
    let certificates: Vec<Certificate> =
        examples().iter().map(|example| example.certificate()).chain([by_split(0, 1)]).collect();
    let rules = certificates.iter().flat_map(derivations).flat_map(|(_, derivation)| derivation);
    assert_eq!(rules.map(discriminant::<Rule>).collect::<HashSet<_>>().len(), 15);
}
