//! What accepted models mean: which of their properties can fail in a small instance.

use crate::support::{instance, model, violated};
use hindsight_frontend::{Options, lower};

/// Each case is a source and the properties that fail, in alphabetical order.
pub fn assert_cases(actors: &[&str], cases: &[(&str, &[&str])]) {
    for (source, failing) in cases {
        let protocol = model(source).protocol;
        assert_eq!(violated(&protocol, &instance(&protocol, actors, &[])), *failing, "{source}");
    }
}

/// The statements, run once by one actor, reach their end with every assertion true.
pub fn assert_runs(declarations: &str, statements: &str) {
    let source = format!(
        "{declarations} machine M {{ var done: bool; on eInit do {{ {statements} done = true; }} }}
         invariant unfinished: forall (m: M) :: !m.done;"
    );
    assert_cases(&["M"], &[(&source, &["unfinished"])]);
}

#[test]
fn operators_bind_as_in_p() {
    assert_runs("", "assert 1 + 2 * 3 == 7 && 7 - 2 - 1 == 4 && -2 * -3 == 6 && !(1 > 2) == true;");
    assert_runs(
        "",
        "assert true || false && false; assert !(false ==> true ==> false); assert false ==> true <==> true;",
    );
    assert_runs("", "assert -7 / 2 == -3 && 7 / -2 == -3 && -7 % 2 == -1 && 7 % -2 == 1;");
    assert_runs("enum E { A, B }", "assert B to int + 1 == 2; assert true && forall (e: E) :: e == A || e == B;");
}

#[test]
fn values_have_the_defaults_and_equalities_of_p() {
    assert_runs(
        "enum E { High = 9, Low = 2, Mid = 3 }",
        "var e: E; assert e == Low && High to int == 9 && 3 to E == Mid;",
    );
    assert_runs("", r#"var s: string; assert s == ""; s = "a"; assert s != "b" && s == "a"; print format("{0}", s);"#);
    assert_runs("type F;", "var f: F; var m: machine; assert f == default(F) && m == null && m != this;");
    assert_runs(
        "",
        "var t: (int, (a: bool, b: int)); var u: (int, (a: bool, b: int)); t.1.b = 4; u = t; t.1.b = 5; \
         assert u == (0, (a = false, b = 4)) && t != u;",
    );
}

#[test]
fn collections_are_values() {
    assert_runs(
        "",
        "var s: set[int]; var t: set[int]; s += (1); s += (1); s += (2); t = s; s -= 1; s -= 7; \
         assert sizeof(s) == 1 && sizeof(t) == 2 && s != t;",
    );
    assert_runs(
        "",
        "var m: map[int, set[(int, bool)]]; m[1] = default(set[(int, bool)]); m[1] += ((2, true)); \
         assert (2, true) in m[1] && !((2, false) in m[1]) && sizeof(m[1]) == 1;",
    );
    assert_runs(
        "",
        "var m: map[int, int]; m += (1, 5); m[2] = 6; m -= 1; m -= 2; \
         assert m == default(map[int, int]) && sizeof(keys(m)) == 0;",
    );
    assert_runs("", "var s: set[machine]; s += (this); s += (null); assert sizeof(s) == 2;");
}

#[test]
fn functions_and_bounded_loops_are_expanded() {
    assert_runs("fun f(n: int): int { if (n == 0) return 1; return n * f(n - 1); }", "assert f(5) == 120;");
    assert_runs(
        "",
        "var i: int; var n: int; while (true) { i = i + 1; if (i == 2) continue; if (i > 4) break; n = n + i; } \
         assert n == 8;",
    );
    assert_runs("", "var i: int; var n: int; n = choose(4); while (i < n) i = i + 1; assert i == n;");
    assert_runs("fun f(): bool { assert false; return true; }", "assert !(false && f()) && (true || f());");
    assert_runs("fun f(n: int) return (r: int); requires n > 0; ensures r > n;", "assert f(1) > 1;");
    assert_runs("pure twice(n: int): int = 2 * n;", "assert twice(twice(1)) == 4;");
}

#[test]
fn runtime_errors_are_failing_checks() {
    let failing = |statements: &str, name: &str| {
        let source = format!(
            "enum E {{ A, B }} event e; machine N {{}} machine M {{ on eInit do {{ {statements} assert true; }} }}"
        );
        assert_cases(&["M"], &[(&source, &[name])]);
    };
    failing("var m: map[int, int]; var n: int; n = m[1];", "M.eInit.key_exists");
    failing("var m: map[int, (a: int)]; m[1].a = 2;", "M.eInit.key_exists");
    failing(r#"var m: map[int, int]; print format("{0}", m[1]);"#, "M.eInit.key_exists");
    failing("var m: map[int, int]; m += (1, 1); m += (choose(2), 2);", "M.eInit.key_is_new");
    failing("var s: set[int]; var n: int; n = choose(s);", "M.eInit.choice_exists");
    failing("var n: int; n = choose(choose(2));", "M.eInit.choice_exists");
    failing("var m: machine; var n: N; m = this; n = m as N;", "M.eInit.cast_succeeds");
    failing("var x: E; x = choose(3) to E;", "M.eInit.cast_succeeds");
    failing("raise e;", "M.handles_raised_events");
    assert_cases(
        &["M"],
        &[
            ("fun f(n: int) requires n > 0; machine M { on eInit do { f(0); assert true; } }", &["f.requires"]),
            (
                "event e: int; machine M { var m: map[int, int]; on e do (k: int) { assert !(k in m) || m[k] == 1; \
                 m[k] = 1; } }",
                &[],
            ),
        ],
    );
}

#[test]
fn assertions_and_assumptions_take_effect_in_order() {
    assert_cases(
        &["M"],
        &[
            ("machine M { on eInit do (n: int) { assume n > 0; assert n > 0; assert n > 1; } }", &["M.eInit.assert2"]),
            ("machine M { on eInit do (n: int) { assert n > 0; assume false; } }", &["M.eInit.assert1"]),
            (
                "machine M { var x: int; on eInit do { x = 1; assert false; } } \
                 invariant i: forall (m: M) :: m.x == 0;",
                &["M.eInit.assert1"],
            ),
        ],
    );
}

#[test]
fn inputs_and_choices_cover_their_types_and_no_more() {
    assert_cases(
        &["M", "N"],
        &[
            (
                "enum E { A, B } event e: E; machine N {} machine M { on e do (x: E) { assert x == A || x == B; \
                 assert x == A; } }",
                &["M.e.assert2"],
            ),
            (
                "fun f(): N; machine N {} machine M { on eInit do { var n: N; n = f(); assert n != this; \
                 assert n != null; } }",
                &["M.eInit.assert2"],
            ),
            (
                "event e: (a: bool, b: bool); machine N {} machine M { on e do (p: (a: bool, b: bool)) { var s: \
                 set[bool]; s += (p.a); assert p.a == p.b ==> p.b in s; assert p.a && p.b ==> p.a == p.b; } }",
                &[],
            ),
            ("machine N {} machine M { on eInit do { assert $ == $; } }", &["M.eInit.assert1"]),
        ],
    );
}

#[test]
fn a_jump_runs_exit_then_with_then_entry_in_one_step() {
    assert_cases(
        &["M"],
        &[
            (
                "event e: int; machine M { var log: int;
            start state A { exit { log = log * 10 + 1; } on e goto B with { log = log * 10 + 2; } }
            state B { entry (n: int) { log = log * 10 + 3; goto C, log; } } \
             state C { entry (n: int) { assert n != 123; } } }
          invariant between_steps: forall (m: M) :: !(m is B);",
                &["M.C.entry.assert1"],
            ),
            (
                "event e; machine M { start state A { entry { f(); assert false; } on e goto B; } \
         state B { entry { assert false; } } fun f() { raise e; } }",
                &["M.B.entry.assert1"],
            ),
            (
                "event e; machine M { var n: int; on e do { goto B; } start state A { exit { n = 1; } } \
         state B { entry { assert n == 1; n = 5; } exit { n = 1; } } }",
                &[],
            ),
            (
                "event e; machine M { on e do { assert this is B; } \
                 start state A { ignore e; on null goto B; } state B {} \
         }",
                &[],
            ),
            (
                "machine M { var n: int; on eInit do (k: int) { n = k; } start state A { entry { assert n < 3; } } \
         }",
                &["M.A.entry.assert1"],
            ),
            (
                "machine M { var n: int; on eInit do { n = 0; } \
                 start state A { entry { n = n + 1; if (n < 3) goto A; } } } \
         invariant i: forall (m: M) :: m.n == 0 || m.n == 3;",
                &[],
            ),
            (
                "machine M { var n: int; start state A { entry { n = n + 1; assert n < 40; goto A; } } \
         }",
                &["M.A.entry.assert1"],
            ),
            (
                "event e; machine M { start state A { entry { send this, e; if ($) goto A; goto B; } \
         on e do { assert false; } } state B {} }",
                &[],
            ),
        ],
    );
}

#[test]
fn a_halted_actor_takes_no_step() {
    assert_cases(
        &["M"],
        &[
            (
                "event e; machine M { start state A { entry { send this, e; raise halt; } on e do { assert false; } \
                 } }",
                &[],
            ),
            (
                "machine M { start state A { entry { send this, halt; } exit { assert false; } } }",
                &["M.A.exit.assert1"],
            ),
            (
                "machine M { start state A { entry { raise halt; } on halt do { assert false; } } }",
                &["M.A.halt.assert1"],
            ),
        ],
    );
}

#[test]
fn an_unhandled_event_can_fail_an_assertion_in_exit_and_does_nothing_else() {
    let with = |rest: &str| {
        format!(
            "event e; machine M {{ var n: int; start state A {{ entry {{ send this, e; }} {rest} }} }} \
             invariant i: forall (m: M) :: m.n == 0;"
        )
    };
    assert_cases(
        &["M"],
        &[
            (&with("exit { assert false; }"), &["M.A.exit.assert1"]),
            (&with("exit { assert false; } defer e;"), &[]),
            (&with("exit { n = 1; }"), &[]),
        ],
    );
}

#[test]
fn events_come_from_the_environment_unless_the_model_makes_them() {
    assert_cases(
        &["M", "N"],
        &[
            (
                "event e: int; machine N { on eInit do { broadcast M, e, 1; } } \
                 machine M { on e do (n: int) { assert n == 1; } }",
                &[],
            ),
            (
                "event e: int; machine N { on e do (n: int) { assert n == 1; } } \
                 machine M { on eInit do { raise e, 1; } on e do (n: int) { assert n == 1; } }",
                &["N.e.assert1"],
            ),
            (
                "event e; machine N { fun unused() { send this, e; } } machine M { on e do { assert false; } }",
                &["M.e.assert1"],
            ),
            (
                "event eInit; machine N { start state A { entry { broadcast M, eInit; broadcast M, eInit; } } } \
                 machine M { var n: int; on eInit do { n = n + 1; assert n < 2; } }",
                &["M.eInit.assert1"],
            ),
        ],
    );
}

#[test]
fn set_up_code_is_covered_by_arbitrary_values() {
    let source = "event e: int;
        machine Main { start state A { entry { var all: seq[float]; send new M(this), e, 2; } } }
        machine M { start state A { entry (peer: M) { assert peer == null || peer is M; send this, e, 1; } \
         on e do (n: int) { assert n == 1; } } }";
    assert_eq!(model(source).protocol.omitted, ["Main"]);
    assert_cases(&["Main", "M"], &[(source, &["M.A.e.assert1", "M.A.entry.assert1"])]);
}

#[test]
fn monitors_run_within_the_step_that_emits_the_event() {
    let once = "spec S observes e { var n: int; start state A { entry { n = 5; goto B; } } \
     state B { on e do { n = n + 1; assert n < 7; } } }";
    for (machine, failing) in [
        ("on eInit do { send null, e; }", &["S.B.e.assert1"][..]),
        ("on eInit do { announce e; }", &["S.B.e.assert1"]),
        ("on eInit do { if (false) announce e; }", &[]),
        ("start state A { on e goto B; } state B {}", &["S.B.e.assert1"]),
    ] {
        let protocol = model(&format!("event e; {once} machine M {{ {machine} }}")).protocol;
        let mut run = instance(&protocol, &["M", "M"], &[]);
        for (field, value) in [("S.n", 5), ("S.state", 1)] {
            let field = protocol.fields.iter().position(|other| other.name == field).expect("a field");
            run.fields[field].push((vec![0], value));
        }
        assert_eq!(violated(&protocol, &run), failing, "{machine}");
    }
    assert_cases(
        &["M"],
        &[
            (
                "event e; spec S observes e { start state A { on e goto B; } state B {} } \
                 machine M { on eInit do { announce e; announce e; } } invariant i: S is A;",
                &["S.handles_its_events"],
            ),
            (
                "event e; spec S observes e { var n: int; on e do { n = n + 1; } } machine M { var n: int; \
                 on eInit do { n = 1; announce e; } } invariant i: forall (m: M) :: m.n == S.n;",
                &[],
            ),
        ],
    );
}

#[test]
fn foreach_covers_each_member() {
    let with = |body: &str| {
        format!(
            "event hello: M; event e: M;
         machine M {{ var peers: set[M];
           on eInit do {{ broadcast M, hello, this; }}
           on hello do (m: M) {{ var p: M; var q: M; peers += (m); \
            if (sizeof(peers) == 2) foreach (p in peers) {{ {body} }} }}
           on e do (m: M) {{ assert m != this; }} }}"
        )
    };
    assert_cases(
        &["M", "M"],
        &[
            (&with("send p, e, this;"), &["M.e.assert1"]),
            (&with("if (p != this) send p, e, this;"), &[]),
            (&with("if (p == this) { continue; } send p, e, this;"), &[]),
            (&with("if (p == this) q = null; else q = this; send p, e, q;"), &[]),
            (&with("send null, e, p; assert p == this; assert p != this;"), &["M.hello.assert1", "M.hello.assert2"]),
            (&with("send null, e, p; assert p is M;"), &[]),
        ],
    );
}

#[test]
fn invariants_speak_of_messages() {
    let with = |invariant: &str| {
        format!(
            "event e: (n: int); event f; machine M {{ var got: bool; on eInit do {{ send this, e, (n = 1,); \
             send this, f; }} on e do {{ got = true; }} }} invariant i: {invariant};"
        )
    };
    assert_cases(
        &["M"],
        &[
            (&with("forall (x: e, m: M) :: inflight x && x targets m ==> !m.got && x.n == 1"), &[]),
            (&with("forall (x: e, m: M) :: sent x ==> !m.got"), &["i"]),
            (&with("forall (x: e, y: e) :: x == y"), &[]),
            (&with("forall (x: event, y: event) :: x == y"), &["i"]),
            (&with("forall (x: event) :: x is f ==> inflight x"), &[]),
            (&with("forall (m: machine) :: exists (x: f) :: x targets m"), &[]),
        ],
    );
}

#[test]
fn a_predicate_over_sets_holds_of_the_named_sets() {
    let protocol = model(
        "event e: machine; pure quorum(s: set[machine]): bool;
         axiom forall (q: set[machine]) :: quorum(q) ==> exists (m: machine) :: m in q;
         machine M { var s: set[machine]; on e do (m: machine) { s += (m); } }
         invariant never: forall (m: M) :: !quorum(m.s);
         invariant only_both: forall (m: M, n: M) :: quorum(m.s) ==> n in m.s && sizeof(m.s) == 2;",
    )
    .protocol;
    let run = instance(&protocol, &["M", "M"], &[("quorum", &[7, 1]), ("member", &[7, 1, 1]), ("member", &[7, 2, 1])]);
    assert_eq!(violated(&protocol, &run), ["never"]);
}

#[test]
fn a_collection_arrives_as_it_was_sent() {
    let protocol = model(
        "event e: (n: int, s: set[int]); machine M { var own: set[int];
           on eInit do { own += (4); send this, e, (n = 1, s = own); own += (5); }
           on e do (p: (n: int, s: set[int])) { assert p.n == 1 && 4 in p.s; assert 5 in p.s; } }",
    )
    .protocol;
    let run =
        instance(&protocol, &["M"], &[("set[int]", &[2, 4, 1]), ("set[int]", &[3, 4, 1]), ("set[int]", &[3, 5, 1])]);
    assert_eq!(violated(&protocol, &run), ["M.e.assert2"]);
}

#[test]
fn unhandled_events_are_a_property_on_request() {
    for (state, failing) in
        [("", &["no_unhandled_events"][..]), ("ignore e;", &[]), ("defer e;", &[]), ("on e do {}", &[])]
    {
        let source = format!(
            "event e; machine M {{ start state A {{ entry {{ send this, e; goto B; }} }} state B {{ {state} }} }}"
        );
        let protocol =
            lower("m.p", source.as_bytes(), Options { affine: true, unhandled: true }).expect("it lowers").protocol;
        assert!(protocol.affine && protocol.unhandled);
        assert_eq!(violated(&protocol, &instance(&protocol, &["M"], &[])), failing, "{state}");
    }
}

#[test]
fn a_raised_event_that_is_deferred_is_dropped() {
    let source = "event e; event f; machine M { start state S { defer e;
        entry { send this, f; raise e; } exit { assert false; } on f do { assert false; } } }";
    assert_cases(&["M"], &[(source, &["M.S.f.assert1"])]);
}

#[test]
fn a_quantified_tuple_holds_only_actors_that_have_started() {
    let source = "machine M { var x: bool; on eInit do { x = true; } }
        invariant all: forall (t: (inner: (m: M, n: machine))) :: t.inner.m.x && t.inner.n != null;";
    assert_cases(&["M"], &[(source, &[])]);
    // No actor need exist for a function of a tuple that holds one.
    assert_cases(&[], &[("machine M {} pure f(t: (M, M)): M; invariant some: sizeof(M) > 0;", &["some"])]);
}

#[test]
fn the_message_of_a_literal_test_is_evaluated() {
    let source = |statement: &str| {
        format!(
            "machine M {{ var n: int; fun bump(): int {{ n = 1; return n; }} on eInit do {{ {statement} assert n == 0; }} }}"
        )
    };
    assert_cases(
        &["M"],
        &[
            (&source(r#"assume true, "n: " + format("{0}", bump());"#), &["M.eInit.assert1"]),
            (&source(r#"assume n == 0, format("{0}", bump());"#), &[]),
        ],
    );
}

#[test]
fn checks_keep_their_order_within_a_round_but_not_across_rounds() {
    let source = |body: &str| {
        format!(
            "machine M {{ var s: set[int]; on eInit do {{ var i, j: int; s += (1); s += (2); foreach (i in s) {{ {body} }} }} }}"
        )
    };
    assert_cases(
        &["M"],
        &[
            (&source("assert i != 1; assert i != 1;"), &["M.eInit.assert1"]),
            (&source("assert i != 1; assert i != 2;"), &["M.eInit.assert1", "M.eInit.assert2"]),
            (&source("if (i == 1) assert false; assert i != 1;"), &["M.eInit.assert1"]),
            (&source("foreach (j in s) assert j != 2; assert false;"), &["M.eInit.assert1"]),
            (&source("assert i != 1; foreach (j in s) assert i != 1;"), &["M.eInit.assert1"]),
        ],
    );
}

#[test]
fn continue_may_stand_in_any_branch_of_foreach() {
    assert_runs(
        "",
        "var s: set[int]; var i, k: int; s += (1); s += (2); s += (3); s += (4);
         foreach (i in s) {
           k = 0;
           if (i > 1) { if (i == 2) { k = 1; continue; } else if (i == 3) k = 2; assert i != 2; } else continue;
           assert i > 2 && (i == 3 <==> k == 2);
         }",
    );
    let source = "machine M { var s: set[int]; on eInit do { var i: int; s += (1); s += (2);
        foreach (i in s) { if (i == 1) continue; else assert i == 2; assert i != 1; assert i != 2; } } }";
    assert_cases(&["M"], &[(source, &["M.eInit.assert3"])]);
}

#[test]
fn a_machines_variable_ends_foreach_as_any_member() {
    let source = "machine M { var s: set[int]; var i: int; fun get(): int { return i; }
        on eInit do { i = 7; foreach (i in s) {} assert i == 7; s += (1); s += (2);
          foreach (i in s) assert get() in s; assert i in s; if ($) assert i != 1; else assert i != 2; } }";
    assert_cases(&["M"], &[(source, &["M.eInit.assert4", "M.eInit.assert5"])]);
}

#[test]
fn foreach_may_change_a_collection_at_its_member() {
    let source = "machine M { var best: map[int, int]; var seen: set[int]; var done: bool;
        on eInit do { var log: map[int, int]; var k: int;
          best[1] = 5; best[2] = 1; best[6] = 6; seen += (2); log[1] = 3; log[2] = 4; log[3] = 2; log[4] = 9;
          foreach (k in keys(log)) {
            if (k == 4) continue;
            if (!(k in best) || log[k] > best[k]) best[k] = log[k];
            if (k in seen) seen -= k; else seen += (k);
            assert best[k] >= log[k];
          }
          assert best[1] == 5 && best[2] == 4 && best[3] == 2 && best[6] == 6 && !(4 in best);
          assert 1 in seen && 3 in seen && sizeof(seen) == 2;
          done = true; } }
        invariant unfinished: forall (m: M) :: !m.done;";
    assert_cases(&["M"], &[(source, &["unfinished"])]);
}

#[test]
fn one_machine_type_may_stand_for_another() {
    let source = "event e: A; machine A { start state Up {} }
        machine B { var held: A; start state Up { entry { held = this; } } }
        invariant typed: forall (b: B) :: b.held == null || b.held is A;
        invariant down: forall (b: B) :: !(b.held is Up);";
    assert_cases(&["B"], &[(source, &["down", "typed"])]);
}
