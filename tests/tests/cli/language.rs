//! What `verify` makes of `new`, `receive`, `seq`, loops of any length, `any`, products and built strings.

use crate::support::Scratch;

/// Proved with the first of the two texts for `#`, and refuted with the second.
#[track_caller]
fn assert_turns_on(source: &str, right: &str, wrong: &str) {
    for (text, status) in [(right, 0), (wrong, 1)] {
        let scratch = Scratch::with(&source.replace('#', text));
        scratch.hindsight("verify model.p --cert cert.json", status);
        scratch.check("cert.json --source model.p", status);
    }
}

fn handler(statements: &str) -> String {
    format!(
        "event eGo: (a: int, b: int); event eOne: int; event eTwo;
         machine M {{ var s: set[int]; var q: seq[int]; var d: map[int, int]; var x: int;
           on eGo do (it: (a: int, b: int)) {{ var i, k: int; var w: any; var e: event; var t: string; {statements} }} }}"
    )
}

#[test]
fn a_created_actor_is_new_and_gets_the_payload() {
    let source = "event eJob;
        machine Worker { start state S { entry (size: int) { assert size > 0; } } }
        machine Boss { var last: Worker;
          on eJob do { var next: Worker; next = new Worker(#); assert next != last; last = next; } }";
    assert_turns_on(source, "1 + choose(3)", "choose(3)");
}

#[test]
fn the_main_machine_of_a_test_runs_although_only_dead_code_creates_one() {
    let source = "event eA;
        machine Root { start state S { entry { assert #; } } }
        machine Other { on eA do { if (false) new Root(); } }
        test tc [main = Root]: { Root, Other };";
    assert_turns_on(source, "1 < 2", "2 < 1");
}

#[test]
fn a_receive_takes_no_other_event_and_keeps_the_locals() {
    let source = "event eGo; event eAsk: Client; event eAnswer: int; pure server(): Server;
        machine Server { on eAsk do (client: Client) { send client, eAnswer, #; } }
        machine Client { var busy: bool;
          on eGo do { var sum: int; assert !busy; busy = true; sum = 1; send server(), eAsk, this;
            receive { case eAnswer: (n: int) { sum = sum + n; } }
            assert sum == 3; busy = false; } }";
    assert_turns_on(source, "2", "choose(3)");
}

#[test]
fn a_seq_keeps_its_order_in_a_variable_and_in_a_message() {
    assert_turns_on(&handler("q += (0, it.a); q += (0, it.b); q -= 0; assert q[0] == it.#;"), "a", "b");
    assert_turns_on(&handler("if (it.a >= 0 && it.a # sizeof(q)) x = q[it.a]; q += (0, 1); assert true;"), "<", "<=");
    let source = "event eGo; event eAll: seq[int];
        machine M { on eGo do { var q: seq[int]; q += (0, 7); q += (#, 8); send this, eAll, q; }
          on eAll do (all: seq[int]) { assert sizeof(all) == 2 && all[0] == 7; } }";
    assert_turns_on(source, "1", "0");
}

#[test]
fn a_loop_may_accumulate_and_leave_early() {
    assert_turns_on(&handler("while (i < it.a) { i = i + 1; k = k + #; } assert k >= 0;"), "2", "-1");
    let search = "s += (it.a); k = -1; foreach (i in s) { if (i # 0) { k = i; break; } } assert k != 0;";
    assert_turns_on(&handler(search), ">", ">=");
}

#[test]
fn an_invariant_holds_between_the_rounds_of_a_while_that_may_never_end() {
    let source = "machine M { var x: int; on eInit do { while (true) { x = #; } } }
        invariant small: forall (m: M) :: m.x < 3;";
    assert_turns_on(source, "choose(3)", "x + 1");
}

#[test]
fn an_any_and_an_event_are_what_was_put_there() {
    assert_turns_on(&handler("w = #; assert (w as int) == it.a;"), "it.a", "true");
    let source = "event eGo; event eOne: int; event eTwo: int;
        fun Tell(whom: machine, what: event, payload: any) { send whom, what, payload; }
        machine M { on eGo do { Tell(this, eOne, 1); Tell(this, #, 2); }
          on eOne do (n: int) { assert n == 1; } on eTwo do { } }";
    assert_turns_on(source, "eTwo", "eOne");
}

#[test]
fn an_any_keeps_its_value_in_a_variable_a_payload_and_a_collection() {
    let source = |check: &str, first: &str| {
        let model = "event eGo; event eBox: (tag: int, body: any); enum tColor { Red, Green }
            machine M { var kept: any; var all: seq[any]; var named: map[string, data];
              on eGo do { var none: machine; send this, eBox, (tag = 0, body = FIRST);
                send this, eBox, (tag = 1, body = (at = this, n = Green)); send this, eBox, (tag = 2, body = none); }
              on eBox do (it: (tag: int, body: any)) {
                kept = it.body; all = default(seq[any]); all += (0, kept); named[\"last\"] = kept; CHECK } }";
        model.replace("CHECK", check).replace("FIRST", first)
    };
    assert_turns_on(&source("if (it.tag == 0) { assert (all[0] as int) == 1; }", "#"), "Green", "true");
    assert_turns_on(&source("assert (kept == null) == (it.tag == 2);", "#"), "0", "null");
    assert_turns_on(&source("assert (7 in all) == (it.tag == 0) && named[\"last\"] == kept;", "#"), "7", "8");
    let cast = "if (it.tag == 1) { assert (kept as (at: M, n: tColor)) == (at = this, n = #); }";
    assert_turns_on(&source(cast, "false"), "Green", "Red");
}

/// The monitor makes each `send` pause, where the paths of the two events differ in nothing else.
#[test]
fn a_pause_remembers_which_event_a_value_was() {
    let prelude = "event eGo; event eOne; event eTwo; event eSeen;
        spec Watch observes eSeen { on eSeen do { assert true; } }";
    let pausing = |event: &str| format!("announce eSeen; send this, {event}; announce eSeen;");
    let sends = format!(
        "{prelude} machine M {{ var e: event; on eInit do {{ e = eOne; if ($) e = eTwo; }}
           on eGo do {{ {} }} on eOne do {{ assert e == eOne; }} on eTwo do {{ assert e == #; }} }}",
        pausing("e")
    );
    assert_turns_on(&sends, "eTwo", "eOne");
    let raises = format!(
        "{prelude} machine M {{ var e: event; on eInit do {{ e = halt; if ($) e = #; }}
           start state S {{ on eGo do {{ raise e; }} exit {{ {} }} ignore eOne; }} }}",
        pausing("eOne")
    );
    assert_turns_on(&raises, "eOne", "eTwo");
}

#[test]
fn a_counterexample_never_rests_on_a_made_up_product_or_string() {
    assert_turns_on(&handler("k = it.a * it.b; assert k == it.a * it.b && (it.a != 2 || k == # * it.b);"), "2", "3");
    assert_turns_on(&handler("if (it.b # 0) k = it.a / it.b; assert true;"), ">", ">=");
    for claim in ["it.a * it.a >= 0", "format(\"{0}\", it.a) != \"x\""] {
        let scratch = Scratch::with(&handler(&format!("assert {claim};")));
        scratch.hindsight("verify model.p", 3).says("to be other than it is");
    }
}

#[test]
fn every_refusal_is_reported_at_once() {
    let scratch = Scratch::with(&handler("print 1.5;\n x = s[0];\n x = x % 0;\n assert x == 0;"));
    let ran = scratch.hindsight("verify model.p --json", 2);
    ran.complains("`float`").complains("indexing a set").complains("by zero");
    assert_eq!(ran.json()["further_errors"].as_array().unwrap().len(), 2);
}
