//! Inputs that must not lower, each with the kind of error and a phrase from it.

use crate::support::{error, model};
use hindsight_frontend::Kind;

const PRELUDE: &str = "event e; event n: int; enum E { A, B } invariant i: true;\n";

fn assert_refused(kind: Kind, cases: &[(&str, &str)]) {
    for (source, phrase) in cases {
        let error = error(&format!("{PRELUDE}{source}"));
        let said = format!("{} {}", error.message, error.help.as_deref().unwrap_or(""));
        assert!(error.kind == kind && error.line == 2 && said.contains(phrase), "{source}\n{}: {error}", error.kind);
    }
}

fn assert_statements_refused(kind: Kind, cases: &[(&str, &str)]) {
    let fields = "var x: int; var s: set[M]; var m: map[int, int]; fun bump(): int { x = x + 1; return x; }";
    for (statements, phrase) in cases {
        let source = format!("machine M {{ {fields} on eInit do {{ var p: M; var k: int; {statements} }} }}");
        assert_refused(kind, &[(&source, phrase)]);
    }
}

#[test]
fn statements_that_cannot_be_lowered_faithfully() {
    assert_statements_refused(
        Kind::Unsupported,
        &[
            ("x = x % 0;", "by zero"),
            ("var a: seq[any]; a += (0, a);", "`seq[any]` as an `any`"),
            ("var t: set[set[int]];", "collection as a set's member"),
            ("var t: set[seq[int]];", "collection as a set's member"),
            ("print 1.5;", "`float`"),
            ("print values(m);", "`values`"),
            ("print keys(m) == keys(m);", "`keys`"),
            ("p = s[0];", "indexing a set"),
            (r#"assert "a" < "b";"#, "ordering strings"),
            (r#"assert "\u0041" != "A";"#, "escape"),
            ("x = x + bump();", "reads before it"),
            ("assert x > 0 ==> bump() > 0;", "right of `==>`"),
            ("assert forall (q: M) :: bump() > 0;", "cannot call"),
            ("assert forall (v: e) :: sent v;", "only an invariant"),
        ],
    );
}

/// A machine takes a step for each round of these. A monitor cannot.
#[test]
fn loops_of_a_monitor_whose_rounds_depend_on_each_other() {
    let fields = "var x: int; var s: set[M]; var m: map[int, int]; fun bump(): int { x = x + 1; return x; }";
    for (statements, phrase) in [
        ("while (k < x) k = k + 1;", "constant bound"),
        ("foreach (p in s) x = 1;", "machine's variable"),
        ("foreach (k in keys(m)) m[k] = m[k + 1];", "only at the member"),
        ("foreach (k in keys(m)) m[k + 1] = 0;", "only at the member"),
        ("foreach (k in keys(m)) m[k] = sizeof(m);", "only at the member"),
        ("foreach (k in keys(m)) { k = 0; m[k] = 1; }", "only at the member"),
        ("foreach (k in keys(m)) foreach (p in s) m[k] = 1;", "only at the member"),
        ("foreach (p in s) bump();", "machine's variable"),
        ("foreach (p in s) k = k + 1;", "order of a `foreach`"),
        ("foreach (p in s) k = 1; x = k;", "order of a `foreach`"),
        ("foreach (p in s) { break; }", "early"),
        ("foreach (p in s) { if (p == null) return; }", "test on the member"),
    ] {
        let code = format!("{{ {fields} on e do {{ var p: M; var k: int; {statements} }} }}");
        assert_refused(
            Kind::Unsupported,
            &[(&format!("spec W observes e {code} machine M {{ on eInit do {{ announce e; }} }}"), phrase)],
        );
        model(&format!("{PRELUDE} machine M {code}"));
    }
}

#[test]
fn declarations_that_cannot_be_lowered_faithfully() {
    assert_refused(
        Kind::Unsupported,
        &[
            ("machine M { var x: int; } axiom forall (m: M) :: m.x == 0;", "axiom cannot mention"),
            ("pure q(s: set[machine]): bool; axiom forall (s: set[machine]) :: !q(s) ==> false;", "must be guarded"),
            (
                "pure q(s: set[machine]): bool; axiom exists (s: set[machine]) :: q(s) || sizeof(s) > 1;",
                "must be guarded",
            ),
            ("pure size(s: set[machine]): int;", "one set"),
            ("axiom forall (m: map[int, int]) :: true;", "over maps"),
            ("pure all(): set[int]; axiom sizeof(all()) > 9;", "size of this collection"),
            (
                "machine M { var s: set[int]; on eInit do (t: set[int]) { s = t; } on e do { assert sizeof(s) > 9; } }",
                "size of this",
            ),
            (
                "machine M { var s: set[int]; } init-condition forall (m: M) :: 1 in m.s; \
                 invariant j: forall (m: M) :: sizeof(m.s) > 9;",
                "size of this",
            ),
            (
                "machine M { start state S { entry { send this, halt; goto T; } exit { receive { case e: {} } } } state T {} }",
                "a case for `halt`",
            ),
            ("enum F { C = 1, D = 1 }", "same number"),
            ("machine M { start state S {} state T { on eInit do {} } }", "would never run"),
            ("machine M { on eInit goto T; start state S { entry {} } state T {} }", "cannot leave"),
            ("spec S observes e { on e do {} } machine M { on eInit do { broadcast M, e; } }", "cannot observe"),
            ("spec S observes e { start state T { entry { assert false; } } }", "fixed values"),
            ("event eInit; spec S observes eInit { on eInit do {} } machine M { on eInit do {} }", "cannot observe"),
        ],
    );
}

#[test]
fn set_up_code_that_cannot_be_left_out() {
    let main = |statements: &str, rest: &str| {
        format!(
            "machine M {{}} machine Main {{ var x: int; start state S {{ entry {{ {statements} new M(); }} }} }} {rest}"
        )
    };
    assert_refused(
        Kind::Unsupported,
        &[
            (&main("announce e;", "spec W observes e { on e do {} }"), "monitor observes"),
            (&main("send this, e;", "invariant j: forall (v: event) :: !inflight v;"), "left out"),
            (&main("", "invariant j: forall (m: Main) :: m.x == 0;"), "left out"),
        ],
    );
}

#[test]
fn type_errors_in_statements() {
    assert_statements_refused(
        Kind::Type,
        &[
            ("x = true;", "expected `int`, found `bool`"),
            ("if (false) x = A;", "to int"),
            ("return; y = 1;", "no variable named `y`"),
            ("if (x) {}", "expected `bool`"),
            ("assert x == A;", "cannot be compared"),
            ("var q: machine; p = q;", "as M"),
            ("var t: (int); t = (1);", "needs a comma"),
            ("var t: (a: int, b: int); t = (b = 1, a = 2);", "same order"),
            ("send this, n;", "needs a payload"),
            ("send this, null;", "`null` cannot be sent"),
            ("send this, e, 1;", "has no payload"),
            ("send this, n, 1, 2;", "one value"),
            ("send M, e;", "broadcast M"),
            ("x += (1);", "n = n + 1"),
            ("p.x = 1;", "through a reference"),
            ("x = bumb();", "did you mean `bump`"),
            ("x = bump(1);", "takes 0 arguments"),
            ("goto Nowhere;", "no state of `M`"),
            ("break;", "outside a loop"),
            ("var k: bool;", "declared twice"),
            ("foreach (q in s) {}", "var q: M;"),
        ],
    );
}

#[test]
fn type_errors_in_declarations() {
    assert_refused(
        Kind::Type,
        &[
            ("event e;", "declared twice"),
            ("invariant i: true;", "two properties"),
            ("type T = (a: U); type U = set[T]; machine M { var t: T; }", "in terms of itself"),
            ("machine M { state S {} }", "no start state"),
            ("machine M { start state S { on e do {} ignore e; } }", "already says"),
            ("machine M { on n do (b: bool) {} }", "takes `bool`, but gets `int`"),
            ("machine M { on e goto T; start state S { exit { goto T; } } state T {} }", "in `exit`"),
            ("fun f(): int { if ($) return 1; } machine M { on e do { print f(); } }", "without returning"),
            ("fun unused() { var b: bool; b = 1; }", "expected `bool`"),
            ("pure unused(): int = true;", "expected `int`"),
            ("spec S observes e { on e do { send null, e; } }", "only observes"),
            ("machine M { start state M {} } invariant j: forall (m: M) :: m is M;", "both a machine and a state"),
            ("invariant j: $;", "cannot make a choice"),
            ("init-condition 1 > 2;", "no initial state"),
        ],
    );
}

#[test]
fn a_model_needs_a_property_of_its_own() {
    let liveness = "event e; spec S observes e { start hot state T {} } machine M { on eInit do { announce e; } }";
    for source in ["", "// nothing", "machine M {}", liveness] {
        assert_eq!(error(source).message, "the model has no safety property to verify");
    }
}
