//! Sizes of the collections that the logic cannot count.

use crate::accepted::assert_cases;
use crate::support::{error, instance, model, violated};

#[test]
fn a_comparison_with_a_constant_agrees_with_a_counter() {
    for operator in ["==", "!=", "<", "<=", ">", ">="] {
        for bound in -1..=3 {
            let same = |set: &str, counter: &str| {
                format!(
                    "(sizeof({set}) {operator} {bound} <==> {counter} {operator} {bound}) && ({bound} {operator} sizeof({set}) <==> {bound} {operator} {counter})"
                )
            };
            let (within, without) = (same("s", "n"), same("m.s", "m.n"));
            // A variable that an `init-condition` mentions has no ghost size.
            for condition in ["", "init-condition forall (m: M) :: !(9 in m.s);"] {
                let source = format!(
                    "event e: int; machine M {{ var s: set[int]; var n: int;
                       on e do (k: int) {{
                         if (k in s) {{ s -= k; n = n - 1; }} else {{ s += (k); n = n + 1; }}
                         assert {within}; }} }}
                     {condition} invariant agrees: forall (m: M) :: {without}; invariant small: forall (m: M) :: m.n < 5;"
                );
                assert_cases(&["M"], &[(&source, &["small"])]);
            }
        }
    }
}

#[test]
fn a_guard_that_reads_a_size_knows_its_tie_to_the_members() {
    let protocol = model(
        "event e: int; event f; machine M { var s: set[int]; var n: int;
           on e do (k: int) { s += (k); } on f do { n = sizeof(s); } } invariant i: true;",
    )
    .protocol;
    for transition in &protocol.transitions {
        let conditions = protocol.effect(transition).conditions.join(" && ");
        assert!(conditions.contains("sizeof(this.s) >= 0") && conditions.contains("exists"), "{conditions}");
    }
    assert_eq!(protocol.transitions.len(), 2);
}

#[test]
fn a_message_carries_the_size_of_its_collection_if_that_is_read() {
    let source = |test: &str| {
        format!(
            "event e: (n: int, s: set[int]); machine M {{ var got: set[int];
               on eInit do {{ var s: set[int]; s += (1); s += (2); send this, e, (n = 2, s = s); }}
               on e do (p: (n: int, s: set[int])) {{ got = p.s; got += (3); assert {test}; assert false; }} }}"
        )
    };
    let counted = source("sizeof(got) == p.n + 1") + "invariant parts: forall (m: e) :: sizeof(m.s) == m.n;";
    let protocol = model(&counted).protocol;
    let run = instance(&protocol, &["M"], &[("set[int]", &[0, 1, 1]), ("set[int]", &[0, 2, 1])]);
    assert_eq!(violated(&protocol, &run), ["M.e.assert2"]);
    assert_eq!(protocol.events[0].payload.len(), 3);
    assert_eq!(model(&source("sizeof(got) > 1")).protocol.events[0].payload.len(), 2);
}

#[test]
fn the_environment_gives_no_size() {
    let error = error("event e: set[int]; machine M { var n: int; on e do (s: set[int]) { assert sizeof(s) > n; } }");
    assert!(error.message.contains("size of this collection"), "{error}");
}

#[test]
fn tuples_are_different_members_if_any_part_differs() {
    let source = "machine M { var s: set[(int, bool)]; on eInit do { s += ((1, true)); s += ((1, false)); } }
        invariant one: forall (m: M) :: sizeof(m.s) <= 1; invariant several: forall (m: M) :: sizeof(m.s) > 1;";
    assert_cases(&["M"], &[(source, &["one"])]);
}
