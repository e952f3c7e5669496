//! Each mechanism on a small claim in P. The checker replays every derivation.

use super::{Effort, Lemma, Obstacle, Outcome, Reading, Solver};
use crate::logic::{Cube, Duty, Obligation, Signature};
use fastrand::Rng;
use hindsight_certificates::{
    Certificate, Claim, Derivation, Evidence, FORMAT, Node, NodeId, PropertyId, Rule, Variable,
};
use hindsight_frontend::Model;

const EFFORT: Effort<'static> = Effort { work: 5_000_000, stopped: &|| false };

const DECLARATIONS: &str = "
    event eTick;
    machine A { on eTick do {} }
    pure x(): int; pure y(): int; pure z(): int; pure f(i: int): int;
    pure p(a: A): bool; pure q(a: A): bool; pure r(a: A): bool; pure next(a: A): A;";

fn lowered(specification: &str) -> Model {
    let source = format!("{DECLARATIONS}\n{specification}");
    let model = hindsight_frontend::lower("claim.p", source.as_bytes(), Default::default());
    model.unwrap_or_else(|error| panic!("{error}\n{source}"))
}

fn replay(model: &Model, property: PropertyId, derivation: &Derivation, nodes: Vec<Node>) {
    let certificate = Certificate {
        format: FORMAT,
        protocol_sha256: model.protocol.digest(),
        protocol: model.protocol.clone(),
        sources: model.sources.clone(),
        claims: vec![Claim { property, evidence: Evidence::Safe(derivation.clone()) }],
        nodes,
    };
    assert_eq!(hindsight_checker::check(&certificate).unwrap(), [(property, hindsight_checker::Verdict::Safe)]);
}

fn solver<'a>(signature: &'a Signature<'a>, cube: &Cube, duty: Duty) -> Solver<'a> {
    let axioms = Vec::from_iter(0..signature.axioms.len());
    Solver::new(signature, &Obligation::new(signature, cube, duty), &axioms, false)
}

fn property_solver<'a>(signature: &'a Signature<'a>, property: PropertyId) -> Solver<'a> {
    solver(signature, &Cube { sorts: Vec::new(), literals: Vec::new() }, Duty::Property(property))
}

/// The derivation of the claim, or `None` if a state refutes it.
fn decide(claim: &str) -> Option<Derivation> {
    decide_within(claim, EFFORT.work).unwrap_or_else(|obstacle| panic!("{obstacle}: {claim}"))
}

fn decide_within(claim: &str, work: usize) -> Result<Option<Derivation>, Obstacle> {
    let (model, property) = (lowered(&format!("invariant claim: {claim};")), PropertyId::new(0));
    let signature = Signature::new(&model.protocol);
    match property_solver(&signature, property).solve(&[], Effort { work, ..EFFORT }) {
        Outcome::Refuted(derivation) => {
            replay(&model, property, &derivation, Vec::new());
            Ok(Some(derivation))
        }
        Outcome::State(_) => Ok(None),
        Outcome::Undecided(obstacle) => Err(obstacle),
    }
}

/// How many rules of the claim's derivation pass the test.
fn uses(claim: &str, test: fn(&Rule) -> bool) -> usize {
    decide(claim).unwrap_or_else(|| panic!("a state refutes {claim}")).iter().filter(|rule| test(rule)).count()
}

fn is_count(rule: &Rule) -> bool {
    matches!(rule, Rule::Count { .. })
}

#[test]
fn congruence_closes_cycles_of_applications() {
    let claim = "f(f(f(x()))) == x() && f(f(f(f(f(x()))))) == x() ==> f(x()) == x()";
    assert!(uses(claim, |rule| matches!(rule, Rule::Rewrite { .. })) >= 2);
    assert_eq!(decide("f(f(x())) == x() ==> f(x()) == x()"), None);
}

#[test]
fn congruence_hears_of_equalities_from_arithmetic() {
    assert!(decide("x() <= y() && y() <= x() ==> f(x()) == f(y())").is_some());
    assert_eq!(decide("x() <= y() && y() <= x() + 1 ==> f(x()) == f(y())"), None);
}

#[test]
fn a_negative_cycle_of_differences_is_one_refutation() {
    assert_eq!(uses("x() < y() && y() < z() ==> x() + 2 <= z()", |rule| matches!(rule, Rule::Refute { .. })), 1);
    assert_eq!(decide("x() < y() && y() < z() ==> x() + 3 <= z()"), None);
}

#[test]
fn splits_rule_out_fractional_solutions() {
    assert!(decide("2 * x() != 2 * y() + 1").is_some());
    assert!(decide("1 <= 3 * x() - 3 * y() ==> 3 <= 3 * x() - 3 * y()").is_some());
    assert_eq!(decide("3 * x() != 2 * y() + 1"), None);
}

#[test]
fn an_unbounded_system_gets_integers() {
    assert_eq!(decide("!(4 * x() > 3 * z() && 2 * y() > z() && 4 * y() <= 3 * z() && x() < z())"), None);
}

#[test]
fn a_guess_that_only_an_endless_chain_satisfies_leaves_a_state() {
    let model = lowered(
        "pure rank(a: A): int;
         invariant claim: forall (a: A) :: p(a);
         invariant guess: forall (a: A) :: next(a) is A && rank(a) < rank(next(a));",
    );
    let signature = Signature::new(&model.protocol);
    let cube = Cube::of_formula(&signature.violations[1], |_| true);
    let mut lemma = Lemma::new(&signature, NodeId::new(0), Reading::Now, cube);
    let solve = |lemma: &Lemma| {
        property_solver(&signature, PropertyId::new(0)).solve(&[lemma], Effort { work: 500_000, ..EFFORT })
    };
    assert!(matches!(solve(&lemma), Outcome::Undecided(Obstacle::Work)));
    lemma.is_guess = true;
    assert!(matches!(solve(&lemma), Outcome::State(_)));
}

#[test]
fn instances_follow_a_chain_of_terms() {
    let growing = "(forall (i: int) :: f(i) <= f(i + 1))";
    assert!(uses(&format!("{growing} ==> f(x()) <= f(x() + 2)"), |rule| matches!(rule, Rule::Instantiate { .. })) >= 2);
    assert_eq!(decide("(forall (a: A) :: p(a) ==> q(a)) ==> forall (a: A) :: q(a) ==> p(a)"), None);
}

#[test]
fn a_lemma_is_cited_as_its_node() {
    let all = "forall (i: int) :: f(i) > 0";
    let model = lowered(&format!("axiom {all}; invariant lemma: {all}; invariant claim: f(x()) + f(y()) > 1;"));
    let (signature, claim) = (Signature::new(&model.protocol), PropertyId::new(1));
    let cube = Cube::of_formula(&signature.violations[0], |_| true);
    let Outcome::Refuted(initial) = solver(&signature, &cube, Duty::Initial).solve(&[], EFFORT) else { panic!() };
    let node = Node {
        stage: 0,
        variables: vec![Variable { name: "i".to_owned(), sort: cube.sorts[0] }],
        literals: cube.literals.iter().map(|literal| literal.to_formula()).collect(),
        initial,
        predecessors: Vec::new(),
    };
    let mut solver = Solver::new(&signature, &Obligation::new(&signature, &cube, Duty::Property(claim)), &[], false);
    assert!(matches!(solver.solve(&[], EFFORT), Outcome::State(_)));
    let lemma = Lemma::new(&signature, NodeId(0), Reading::Now, cube);
    let Outcome::Refuted(derivation) = solver.solve(&[&lemma], EFFORT) else { panic!("the lemma is not used") };
    assert_eq!(derivation.iter().filter(|rule| matches!(rule, Rule::Entail { .. })).count(), 2);
    replay(&model, claim, &derivation, vec![node]);
}

#[test]
fn folding_ends_a_chain_of_witnesses() {
    let endless = "(forall (a: A) :: exists (b: A) :: next(a) == b && b != a && p(b) != p(a))";
    assert_eq!(decide(&format!("{endless} ==> forall (a: A) :: q(a)")), None);
}

#[test]
fn two_majorities_meet_and_two_halves_need_not() {
    let meet = |sign: &str| {
        format!(
            "2 * (count (a: A) :: p(a)) > sizeof(A) - {sign} && 2 * (count (a: A) :: q(a)) > sizeof(A) - {sign} ==>
             exists (a: A) :: p(a) && q(a)"
        )
    };
    assert!(uses(&meet("0"), is_count) >= 1);
    assert_eq!(decide(&meet("1")), None);
}

#[test]
fn two_fast_quorums_meet_a_majority() {
    let meet = |share: usize| {
        format!(
            "4 * (count (a: A) :: p(a)) > {share} * sizeof(A) && 4 * (count (a: A) :: q(a)) > {share} * sizeof(A) &&
             2 * (count (a: A) :: r(a)) > sizeof(A) ==> exists (a: A) :: p(a) && q(a) && r(a)"
        )
    };
    assert!(uses(&meet(3), is_count) >= 1);
    assert_eq!(decide(&meet(2)), None);
}

#[test]
fn a_small_set_has_no_room_for_more_members() {
    let claim =
        |size: usize| format!("sizeof(A) <= {size} ==> forall (a: A, b: A, c: A) :: a == b || b == c || a == c");
    assert_eq!(uses(&claim(2), is_count), 1);
    assert_eq!(decide(&claim(3)), None);
}

#[test]
fn a_size_that_the_model_lacks_is_asked_for() {
    let claim = "(count (a: A) :: p(a)) > 1000 ==> 
        exists (b: A) :: (count (a: A) :: p(a) || a == b) > 1000";
    assert!(uses(claim, is_count) >= 1);
}

/// Each level has two ways to the next, so a derivation without shared facts would double with each.
#[test]
fn the_writer_derives_a_shared_fact_once() {
    let rules = |levels: usize| {
        let level = |i: usize| {
            let (from, to) = (format!("f({i})"), format!("f({})", i + 1));
            format!("({from} <= 0 || f(-{i} - 1) > 0) && ({from} <= 0 || f(-{i} - 1) <= 0 || {to} > 0)")
        };
        let chain = (0..levels).map(level).collect::<Vec<String>>().join(" && ");
        uses(&format!("f(0) > 0 && {chain} ==> f({levels}) > 0"), |_| true)
    };
    assert!(rules(12) <= 3 * rules(6));
}

#[test]
fn work_runs_out_and_the_solver_goes_on_later() {
    let model = lowered("invariant claim: (forall (i: int) :: f(i) > 0) ==> f(x()) + f(y()) > 1;");
    let (signature, property) = (Signature::new(&model.protocol), PropertyId::new(0));
    let mut solver = property_solver(&signature, property);
    assert!(matches!(solver.solve(&[], Effort { work: 0, ..EFFORT }), Outcome::Undecided(Obstacle::Work)));
    let Outcome::Refuted(derivation) = solver.solve(&[], EFFORT) else { panic!("undecided") };
    replay(&model, property, &derivation, Vec::new());
}

/// Every world of the random claims: `x`, `y`, `f(0)` and `f(1)` are 0 or 1, and there are at most three actors.
struct World {
    numbers: [i64; 4],
    /// For each actor, `p` and `q`.
    actors: Vec<[bool; 2]>,
}

const BOUNDS: &str =
    "0 <= x() && x() <= 1 && 0 <= y() && y() <= 1 && 0 <= f(0) && f(0) <= 1 && 0 <= f(1) && f(1) <= 1 &&
    sizeof(A) <= 3";

fn worlds() -> Vec<World> {
    let world = |size: usize, bits: usize| {
        let bit = |position: usize| bits >> position & 1 == 1;
        let actors = (0..size).map(|actor| [bit(4 + 2 * actor), bit(5 + 2 * actor)]).collect();
        World { numbers: [0, 1, 2, 3].map(|position| bit(position).into()), actors }
    };
    (0..=3).flat_map(|size| (0..16 << (2 * size)).map(move |bits| world(size, bits))).collect()
}

/// Its text, and its value in each world.
type Random<T> = (String, Vec<T>);

fn bit(rng: &mut Rng, worlds: &[World]) -> Random<i64> {
    let which = rng.usize(..3);
    if which < 2 {
        return (["x()", "y()"][which].to_owned(), worlds.iter().map(|world| world.numbers[which]).collect());
    }
    let (text, values) = bit(rng, worlds);
    (format!("f({text})"), worlds.iter().zip(values).map(|(world, at)| world.numbers[2 + at as usize]).collect())
}

/// A condition on the actor `a`, and how many actors meet it.
fn set(rng: &mut Rng, worlds: &[World]) -> Random<i64> {
    type Test = fn([bool; 2]) -> bool;
    let sets: [(&str, Test); 5] = [
        ("p(a)", |[p, _]| p),
        ("q(a)", |[_, q]| q),
        ("!p(a)", |[p, _]| !p),
        ("p(a) && q(a)", |[p, q]| p && q),
        ("p(a) || !q(a)", |[p, q]| p || !q),
    ];
    let (text, test) = sets[rng.usize(..sets.len())];
    let size = |world: &World| world.actors.iter().filter(|actor| test(**actor)).count() as i64;
    (text.to_owned(), worlds.iter().map(size).collect())
}

fn term(rng: &mut Rng, worlds: &[World]) -> Random<i64> {
    let (text, values) = match rng.usize(..5) {
        0 | 1 => bit(rng, worlds),
        2 => ("sizeof(A)".to_owned(), worlds.iter().map(|world| world.actors.len() as i64).collect()),
        _ => {
            let (text, sizes) = set(rng, worlds);
            (format!("(count (a: A) :: {text})"), sizes)
        }
    };
    let (factor, offset) = (rng.i64(1..=3), rng.i64(0..=2));
    (format!("{factor} * {text} + {offset}"), values.iter().map(|value| factor * value + offset).collect())
}

fn formula(rng: &mut Rng, worlds: &[World], depth: usize) -> Random<bool> {
    if depth > 0 {
        let (all, (left, first), (right, second)) =
            (depth.is_multiple_of(2) || rng.bool(), formula(rng, worlds, depth - 1), formula(rng, worlds, depth - 1));
        let values =
            first.iter().zip(second).map(|(first, second)| if all { *first && second } else { *first || second });
        return (format!("({left} {} {right})", if all { "&&" } else { "||" }), values.collect());
    }
    let negated = rng.bool();
    let (text, values): Random<bool> = if rng.usize(..4) == 0 {
        let (text, sizes) = set(rng, worlds);
        (format!("exists (a: A) :: {text}"), sizes.iter().map(|size| *size > 0).collect())
    } else {
        let (equal, (left, first), (right, second)) = (rng.bool(), term(rng, worlds), term(rng, worlds));
        let values =
            first.iter().zip(second).map(|(first, second)| if equal { *first == second } else { *first < second });
        (format!("{left} {} {right}", if equal { "==" } else { "<" }), values.collect())
    };
    (format!("{}({text})", if negated { "!" } else { "" }), values.iter().map(|holds| *holds != negated).collect())
}

#[test]
fn random_claims_never_contradict_brute_force() {
    let (worlds, mut proved, mut undecided) = (worlds(), 0, Vec::new());
    for seed in 0..150 {
        let (text, values) = formula(&mut Rng::with_seed(seed), &worlds, 3);
        let claim = format!("{BOUNDS} ==> !{text}");
        let outcome = decide_within(&claim, 300_000);
        assert_eq!(outcome, decide_within(&claim, 300_000), "seed {seed} is not deterministic");
        let Ok(derivation) = outcome else {
            assert_eq!(outcome, Err(Obstacle::Work), "seed {seed}: {claim}");
            undecided.push(claim);
            continue;
        };
        assert_eq!(derivation.is_some(), !values.contains(&true), "seed {seed}: {claim}");
        proved += usize::from(derivation.is_some());
    }
    assert!((10..140).contains(&proved), "{proved}");
    // The count rule can go on naming witnesses where a small state exists.
    assert!(undecided.len() <= 5, "{undecided:#?}");
}
