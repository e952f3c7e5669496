//! What a lemma can say: counts, quantifiers over sets, and the parts and the fate of a message.

use crate::accepted::{assert_cases, assert_runs};
use crate::support::{error, instance, model, violated};
use hindsight_checker::semantics::World;
use hindsight_frontend::Kind;

const ACTORS: usize = 3;

/// Whether some set of [`ACTORS`] actors passes the test, which gets it and the good actors as bits.
type Meaning = fn(u32, u32) -> bool;

#[test]
fn a_quantifier_over_sets_means_what_going_through_all_sets_does() {
    fn size(set: u32) -> u32 {
        set.count_ones()
    }
    let some: [(&str, Meaning); 13] = [
        ("2 * sizeof(q) > sizeof(M) && forall (a: M) :: a in q ==> good(a)", |q, good| size(q) > 1 && q & !good == 0),
        ("(forall (a: M) :: good(a) || !(a in q)) && majority(q)", |q, good| size(q) > 1 && q & !good == 0),
        ("sizeof(q) >= sizeof(M) / 2 + 1 && !(exists (a: M) :: a in q && good(a))", |q, good| {
            size(q) > 1 && q & good == 0
        }),
        ("sizeof(M) - sizeof(q) < 1 && forall (a: machine) :: a in q ==> good(a as M)", |q, good| q == 7 && q == good),
        ("sizeof(q) == 2 && forall (a: M) :: a in q ==> good(a)", |q, good| size(q) == 2 && q & !good == 0),
        ("sizeof(q) == -1", |_, _| false),
        ("sizeof(q) != 0 && !(first() in q) && forall (a: M) :: a in q ==> good(a)", |q, good| {
            q != 0 && q & (1 | !good) == 0
        }),
        ("good(first()) && sizeof(q) > 2", |q, good| good & 1 != 0 && q == 7),
        ("sizeof(q) >= 0 && forall (a: M) :: good(a) && !(a in q)", |q, good| good == 7 && q == 0),
        ("majority(q) && forall (b: M, a: M) :: a in q && good(b) ==> a == b", |q, good| size(q) > 1 && good == 0),
        ("sizeof(q) > 0 && forall (a: M) :: good(a) ==> !(next(a) in q)", |q, good| {
            q != 0 && q & (good << 1 | good >> 2) == 0
        }),
        ("exists (b: M) :: good(b) && majority(q) && forall (a: M) :: a in q ==> a != b && good(a)", |_, good| {
            good == 7
        }),
        (
            "sizeof(q) == 3 && ((forall (a: M) :: a in q ==> good(a)) || forall (a: M) :: a in q ==> !good(a))",
            |_, good| good % 7 == 0,
        ),
    ];
    for (body, meaning) in some {
        for members in ["M", "machine"] {
            let protocol = model(&format!(
                "machine M {{}} pure good(a: M): bool; pure first(): M; pure next(a: M): M;
                 pure majority(s: set[machine]): bool = sizeof(s) > sizeof(M) / 2;
                 invariant some: exists (q: set[{members}]) :: {body};
                 invariant none: forall (q: set[{members}]) :: !({body});"
            ))
            .protocol;
            for good in 0..1u32 << ACTORS {
                let rows: Vec<[i64; 2]> =
                    (0..ACTORS).map(|at: usize| [at as i64 + 1, i64::from(good >> at & 1)]).collect();
                let mut pures: Vec<(&str, &[i64])> =
                    vec![("first", &[1]), ("next", &[1, 2]), ("next", &[2, 3]), ("next", &[3, 1])];
                pures.extend(rows.iter().map(|row: &[i64; 2]| ("good", &row[..])));
                let world = World::start(&protocol, &instance(&protocol, &["M"; ACTORS], &pures)).expect("a state");
                let expected = (0..1 << ACTORS).any(|set: u32| meaning(set, good));
                let found = [0, 1].map(|at: usize| world.holds(&protocol.properties[at].formula).expect("decided"));
                assert_eq!(found, [expected, !expected], "{body}, with good = {good:03b}");
            }
        }
    }
}

#[test]
fn every_majority_is_a_count() {
    let protocol = model(
        "machine M { var x: bool; }
         invariant sets: forall (q: set[M]) :: 2 * sizeof(q) > sizeof(M) ==> exists (a: M) :: a in q && a.x;
         invariant counts: !(2 * (count (a: M) :: !a.x) > sizeof(M));",
    )
    .protocol;
    assert_eq!(protocol.properties[0].formula, protocol.properties[1].formula);
}

#[test]
fn other_claims_about_sets_and_counts_are_refused() {
    let cases = [
        ("exists (q: set[M]) :: sizeof(q) < 2 && sizeof(q) > 0", Kind::Unsupported, "can fail for a larger set"),
        ("forall (q: set[M]) :: sizeof(q) % 2 == 0 ==> exists (a: M) :: a in q", Kind::Unsupported, "larger set"),
        ("forall (q: set[M]) :: sizeof(q) > 1 ==> forall (a: M) :: a in q ==> a.x", Kind::Unsupported, "says more"),
        (
            "exists (q: set[M]) :: forall (a: M, b: M) :: a in q && b in q ==> a.x == b.x",
            Kind::Unsupported,
            "says more",
        ),
        ("exists (q: set[M]) :: (count (a: M) :: a in q && a.x) > 1", Kind::Unsupported, "says more"),
        ("forall (q: set[int]) :: sizeof(q) > 1 ==> 1 in q", Kind::Unsupported, "must be guarded"),
        ("(count (i: int) :: i > 0) > 1", Kind::Unsupported, "goes over actors"),
        ("(count (a: M, b: M) :: true) > 1", Kind::Syntax, "one variable"),
        ("(product (a: M) :: 1) > 1", Kind::Syntax, "not a quantifier"),
        ("count (a: M) :: a.x == true", Kind::Type, "in brackets"),
        ("1 > count (a: M) :: a.x + 1", Kind::Type, "in brackets"),
        ("forall (a: M) :: handled(a)", Kind::Type, "a message"),
    ];
    for (claim, kind, phrase) in cases {
        let error = error(&format!("event e; machine M {{ var x: bool; }} invariant i: {claim};"));
        assert!(error.kind == kind && error.to_string().contains(phrase), "{claim}\n{error}");
    }
}

#[test]
fn a_count_covers_every_actor_of_its_type() {
    let source = "event e; enum E { A, B, C } machine N {}
        machine M { var x: bool; on eInit do {} on e do { x = true; } }
        pure marked(): int = count (a: M) :: a.x;
        invariant all: (count (a: M) :: true) == 2 && (count (a: machine) :: !(a is M)) == 1;
        invariant finite: (count (v: E) :: v != B) == 2 && 1 == count (b: bool) :: b;
        invariant few: marked() < 2;
        invariant bounded: 2 * marked() <= 4;";
    assert_cases(&["M", "N", "M"], &[(source, &["few"])]);
}

#[test]
fn a_lemma_sees_all_of_a_message() {
    let source = "event n: int; event t: (int, bool); event s: set[int]; pure peer(): N;
        machine N { var got: bool; on n do { got = true; } }
        machine M { var x: int; on eInit do { x = 3; send peer(), n, 1; send peer(), t, (2, true); } }
        invariant parts: (forall (m: n) :: m.value == 1) && forall (m: t) :: m.0 == 2 && m.value == (2, true);
        invariant members: forall (m: s) :: 1 in m.value;
        invariant parties: forall (m: event) :: sender(m) is M && sender(m).x == 3 && target(m) == peer();
        invariant fate: forall (m: n) :: (handled(m) <==> target(m).got) && (inflight m || handled(m) || lost(m));
        invariant waits: forall (m: n) :: !handled(m);";
    let protocol = model(source).protocol;
    let run = instance(&protocol, &["M", "N"], &[("peer", &[2])]);
    assert_eq!(violated(&protocol, &run), ["waits"]);
}

#[test]
fn a_lemma_sees_how_far_an_actor_is() {
    let source = "event e; machine M { var x: bool; on eInit do { x = true; } on e do { x = false; raise halt; } }
        invariant skips: forall (a: M) :: a.x || halted(a);
        invariant exact: forall (a: M) :: a is machine && (a.x <==> started(a) && !halted(a)) && !paused(a);
        invariant waiting: forall (a: M) :: started(a);
        invariant lives: forall (a: machine) :: !halted(a);";
    assert_cases(&["M"], &[(source, &["lives", "waiting"])]);
}

#[test]
fn the_new_words_stay_usable_as_names() {
    assert_runs(
        "fun count(sender: int): int { return sender + 1; } pure handled(value: int): int = value;",
        "var count, target, lost: int; count = count(1); target = handled(count); assert target == 2 && lost == 0;",
    );
}
