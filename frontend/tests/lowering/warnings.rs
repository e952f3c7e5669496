//! Slips that leave a model valid, and make a property say less than it seems to.

use crate::support::model;

/// Each case is a source and a phrase from its one warning, or nothing if it has none.
fn assert_warns(prelude: &str, cases: &[(&str, Option<&str>)]) {
    for (source, phrase) in cases {
        let warnings = model(&format!("{prelude} {source} invariant stated: true;")).warnings;
        let agrees = match (warnings.as_slice(), phrase) {
            ([only], Some(phrase)) => only.message.contains(phrase),
            (all, phrase) => all.is_empty() && phrase.is_none(),
        };
        assert!(agrees, "{source}\n{warnings:#?}");
    }
}

#[test]
fn code_that_does_not_run_as_it_reads() {
    assert_warns(
        "event e; event f; machine A { start state Idle { on e goto Up; } state Up {} } machine B { start state Top {} }",
        &[
            ("spec S observes e { on e do {} on f do {} }", Some("does not observe `f`")),
            ("spec S observes e { on e do { raise f; } on f do {} }", None),
            ("invariant i: forall (a: A) :: !(a is Top);", Some("`A` has no state `Top`")),
            ("invariant i: forall (a: machine) :: !(a is Top);", None),
            ("event eInit; machine C { on eInit do {} }", Some("nothing sends `eInit`")),
            ("event eInit; machine C { on eInit do { send this, eInit; } }", None),
            ("machine C { on eInit do {} }", None),
        ],
    );
}

#[test]
fn a_test_that_hides_events_from_a_monitor() {
    let hidden = Some("hides from `S` the `e` that `A` emits");
    assert_warns(
        "event e; machine A { on eInit do { announce e; } } machine B {} spec S observes e { on e do {} }
         module Left = { A }; module Watched = assert S in { B }; module Loop = union Loop, Left;",
        &[
            ("test t [main = A]: union (assert S in { B }), { A };", hidden),
            ("test t [main = A]: union Watched, Loop;", hidden),
            ("test t [main = A]: assert S in { B }, Left;", hidden),
            ("test t [main = A]: assert S in union { B }, Left;", None),
            ("test t [main = A]: assert S in (union Watched, Left);", None),
            ("test t [main = A]: union (assert S in Left), { B };", None),
            ("test t [main = A]: Watched;", None),
        ],
    );
}

#[test]
fn a_cycle_whose_values_double_in_size_pauses_like_any_other() {
    let source = "machine M { var n: int; start state S { entry { n = 2 + n / -2; if (n != 7) { goto S; } } } }";
    assert_warns("", &[(source, Some("no constant bound"))]);
}
