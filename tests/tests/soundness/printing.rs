//! A printed invariant can be pasted into the model, and means there what it meant.

use crate::campaign::{Tally, each_seed, lowered};
use fastrand::Rng;
use hindsight_certificates::{Formula, Names, Property, Protocol, Symbol, Term};
use hindsight_checker::semantics::World;
use hindsight_frontend::{Options, lower};
use hindsight_tests::explore::{candidate_steps, initial_state, population};
use hindsight_tests::swept_examples;

fn protocol(source: &str) -> Protocol {
    lower("model.p", source.as_bytes(), Options::default()).unwrap_or_else(|error| panic!("{source}\n{error}")).protocol
}

/// Prints each invariant, adds the text as a twin, and compares the two along random runs.
fn compare_with_twins(source: &str, rng: &mut Rng, tally: &mut Tally) {
    let first = protocol(source);
    let names = Names::new(&first, &[]);
    let invariants = || first.properties.iter().filter(|it: &&Property| !it.name.contains('.'));
    let twin = |it: &Property| format!("\ninvariant twin_{}: {};", it.name, names.invariant(&it.formula));
    let source = source.to_owned() + &invariants().map(twin).collect::<String>();
    let both = protocol(&source);
    let formula = |name: &str| &both.properties.iter().find(|it: &&Property| it.name == name).unwrap().formula;
    for _ in 0..3 {
        let actors = population(&both.machines.iter().map(|_| rng.usize(1..=2)).collect::<Vec<usize>>());
        let Some(run) = initial_state(&both, &actors, rng) else { continue };
        let mut world = World::start(&both, &run).unwrap();
        for _ in 0..12 {
            for Property { name, .. } in invariants() {
                let (old, new) = (world.holds(formula(name)), world.holds(formula(&format!("twin_{name}"))));
                assert_eq!(old, new, "{name} in\n{source}");
                tally.add(&format!("{:?}", old.ok()), 1);
            }
            let mut steps = candidate_steps(&both, &actors, &world);
            rng.shuffle(&mut steps);
            if !steps.iter().any(|step| world.step(step).is_ok()) {
                break;
            }
        }
    }
}

#[test]
fn the_invariants_of_random_programs_keep_their_meaning() {
    let tally = each_seed(150, |seed: u64, tally: &mut Tally| {
        let Some((program, _)) = lowered(seed, Options::default(), tally) else { return };
        compare_with_twins(&program.to_string(), &mut Rng::with_seed(seed), tally);
    });
    tally.expect("Some(true)", 3000);
    tally.expect("Some(false)", 300);
}

const MODEL: &str = "
enum tKind { Low, Mid, High }
event eGo: int; event eStop; event eSet: set[int]; event eMap: map[int, (v: int, b: bool)]; event ePair: (int, bool);
param Most: int; pure best(): Node; pure info(a: Node): (rank: int, kind: tKind);
machine Node {
  var n: int; var kind: tKind; var s: set[int]; var peers: set[Node]; var last: machine;
  var m: map[int, (v: int, b: bool)]; var flags: map[int, bool]; var nested: map[int, set[Node]];
  var deep: map[int, map[int, int]]; var pairs: set[(int, bool)];
  start state Idle {
    on eInit do { n = 1; }
    on eGo do (k: int) {
      n = n - k; s += (k); m[k] = (v = n, b = k > 0); flags[k] = n > 0; peers += (best()); nested[k] = peers;
      deep[k] = default(map[int, int]); deep[k][n] = 1; pairs += ((k, true)); last = best(); kind = Mid;
      send best(), eSet, s; send best(), eMap, m; send best(), ePair, (k, n > 0);
    }
    on eSet goto Busy;
    ignore eMap, ePair;
  }
  state Busy { on eStop do { raise halt; } ignore eSet, eMap, ePair; }
}
machine Other { var n: int; start state S { entry { n = 1; } } }
spec Watch observes eSet { var count: int; start state Calm { on eSet goto Alert with { count = 1; } } state Alert { ignore eSet; } }
";

const CLAIMS: [&str; 23] = [
    "forall (a: Node) :: a.n < Most",
    "forall (a: Node, k: int) :: k in a.m ==> a.m[k].v > 0 || a.m[k].b",
    "forall (a: Node, k: int) :: k in a.flags ==> a.flags[k]",
    "forall (a: Node, k: int) :: k in a.nested ==> a in a.nested[k] && sizeof(a.nested[k]) < 2",
    "forall (a: Node, k: int, j: int) :: j in a.deep[k] ==> a.deep[k][j] == k",
    "forall (a: Node) :: !((1, true) in a.pairs)",
    "forall (a: Node) :: sizeof(a.s) < 3 && sizeof(a.m) != 2 && sizeof(a.peers) == 0",
    "forall (m: eSet) :: inflight m ==> !(1 in m.value)",
    "forall (m: eMap, k: int) :: k in m.value ==> m.value[k].v > 0",
    "forall (m: ePair) :: handled(m) || lost(m) || m.1 || m.0 > 0",
    "forall (m: ePair) :: (sender(m) as Node).n > 0 || target(m).kind == Low",
    "exists (m: event) :: inflight m && sender(m) != target(m)",
    "forall (a: Node) :: started(a)",
    "exists (a: Node) :: !started(a) || a.n < 0",
    "forall (a: Other) :: started(a) ==> a.n == 0",
    "forall (a: machine) :: !halted(a)",
    "forall (a: Node) :: a.last is Node ==> (a.last as Node).n > 0",
    "2 * (count (a: Node) :: a is Busy || a.n < 0) < sizeof(Node)",
    "forall (a: Node) :: a.n / 2 == 0 || (a.n + 1) % 3 == 1",
    "forall (a: Node) :: (a.kind to int) + 1 <= (info(a).kind to int) || info(a).rank > a.n",
    "Watch is Calm || Watch.count == 0",
    "forall (a: Node) :: (count (k: tKind) :: k != a.kind && k != Low) == 2",
    "forall (a: Node, b: Node) :: (a.n > 0) == (b is Idle)",
];

#[test]
fn every_form_of_a_lemma_keeps_its_meaning() {
    let claims: String = CLAIMS.iter().zip(0..).map(|(claim, at)| format!("invariant i{at}: {claim};\n")).collect();
    let source = format!("{MODEL}{claims}");
    let tally =
        each_seed(6, |seed: u64, tally: &mut Tally| compare_with_twins(&source, &mut Rng::with_seed(seed), tally));
    tally.expect("Some(true)", 500);
    tally.expect("Some(false)", 150);
}

#[test]
fn a_node_about_the_present_can_be_pasted_as_an_invariant() {
    let mut pasted = 0;
    for example in swept_examples() {
        let (certificate, mut source) = (example.certificate(), example.source());
        let names = Names::new(&certificate.protocol, &[]);
        for node in
            certificate.nodes.iter().filter(|node| hindsight_checker::semantics::Tally::of(&node.literals).is_none())
        {
            let bound: Vec<Term> = (0..node.variables.len() as u32).rev().map(Term::Bound).collect();
            let body = Formula::And(node.literals.clone()).negated().substitute(&bound);
            let lemma = bound.iter().fold(body, |inner: Formula, _| Formula::forall(inner));
            let text = names.invariant(&lemma);
            if !lemma.mentions(|symbol: Symbol| matches!(symbol, Symbol::Logged(_))) && !text.contains(": any") {
                source += &format!("invariant node{pasted}: {text};\n");
                pasted += 1;
            }
        }
        protocol(&source);
    }
    assert!(pasted > 20, "only {pasted} nodes");
}
