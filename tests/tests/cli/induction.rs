//! `verify --induction` and `-v`, and the failing step of an unknown verdict.

use crate::support::{HARD, SAFE, Scratch, contains, mixed};
use serde_json::json;

/// `positive` holds, and is not inductive.
const RELAY: &str = "\
event eTick;
event eValue: (amount: int);
machine Node {
  var total: int;
  var idle: bool;
  on eTick do { idle = true; send this, eValue, (amount = 1,); }
  on eValue do (m: (amount: int)) { total = total + m.amount; }
}
invariant positive: forall (n: Node) :: n.total >= 0;
";

#[test]
fn inductive_invariants_are_proved() {
    let json = Scratch::with(SAFE).hindsight("verify model.p --induction --json", 0).json();
    assert_eq!((&json["verdict"], &json["induction_failures"]), (&json!("safe"), &json!([])));
}

#[test]
fn a_failing_step_shows_only_what_matters_and_a_lemma_mends_it() {
    let scratch = Scratch::with(RELAY);
    let ran = scratch.hindsight("verify model.p --induction", 3);
    ran.says(
        "positive is not inductive at Node.eValue (model.p:7)\n  Actors: Node(1)\n  Before:\n    Node(1).total = ",
    );
    ran.says("#1 eValue(-").says("for x = Node(1)").says("evaluator confirms this step").says("No sampled run");
    assert!(!ran.stdout.contains("idle"), "{}", ran.stdout);
    let failure = &scratch.hindsight("verify model.p --induction --json", 3).json()["induction_failures"][0];
    let status = |state: &str| failure[state]["messages"][0]["status"].clone();
    assert_eq!([status("before"), status("after")], ["pending", "handled"]);
    scratch.write("model.p", format!("{RELAY}{}", failure["suggestion"].as_str().unwrap()));
    let json = scratch.hindsight("verify model.p --induction --json", 3).json();
    assert_eq!(json["induction_failures"][0]["property"], "lemma_1");
    scratch.write("model.p", format!("{RELAY}invariant gain: forall (m: eValue) :: m.amount > 0;"));
    scratch.hindsight("verify model.p --induction", 0);
}

#[test]
fn a_false_invariant_resembles_a_run_and_gets_no_suggestion() {
    let json = Scratch::with(&mixed()).hindsight("verify model.p --induction --json", 3).json();
    let failure = &json["induction_failures"][0];
    assert_eq!(failure["before"]["fields"], json!([{"name": "Clock(1).n", "value": "3"}]));
    assert_eq!(failure["after"]["fields"], json!([{"name": "Clock(1).n", "value": "4"}]));
    assert_eq!((&failure["resembles_a_run"], &failure["suggestion"]), (&json!(true), &json!(null)));
}

#[test]
fn an_invariant_that_fails_at_the_start_is_unsafe() {
    let json = Scratch::with(&SAFE.replace(">= 0", ">= 1")).hindsight("verify model.p --induction --json", 1).json();
    let failure = &json["induction_failures"][0];
    assert_eq!([&failure["at_start"], &failure["confirmed"]], [true, true]);
    assert_eq!(json["counterexamples"][0]["steps"], json!([]));
}

#[test]
fn an_assertion_is_shown_by_its_test() {
    let scratch = Scratch::with("event e; machine M { var n: int; on e do { assert n != 7; n = n + 2; } }");
    let ran = scratch.hindsight("verify model.p --induction", 3);
    ran.says("M(1).n = 7").says("is false:\n    n != 7").says("evaluator confirms this step");
}

#[test]
fn an_unknown_verdict_shows_one_failing_step() {
    let json = Scratch::with(HARD).hindsight("verify model.p --timeout 4 --json", 3).json();
    let [failure] = &json["induction_failures"].as_array().unwrap()[..] else { panic!("{json:#}") };
    assert_eq!([&failure["property"], &failure["handler"]], ["never", "Clock.eTick"]);
}

#[test]
fn each_unknown_property_shows_its_own_failing_step() {
    let model = format!("{HARD} invariant nor: forall (c: Clock) :: c.sum != 2000000001000000000;");
    let json = Scratch::with(&model).hindsight("verify model.p --timeout 4 --json", 3).json();
    let failed: Vec<_> = json["induction_failures"].as_array().unwrap().iter().map(|it| &it["property"]).collect();
    assert_eq!(failed, ["never", "nor"], "{json:#}");
}

#[test]
fn the_report_draws_the_failing_step() {
    let scratch = Scratch::with(RELAY);
    scratch.hindsight("verify model.p --induction --cert cert.json", 3);
    let page = scratch.hindsight("report cert.json -o -", 0).stdout;
    for part in [
        "href=\"#breach-0\"",
        "positive is not inductive at Node.eValue",
        "<mark>Node(1).total = -",
        "invariant lemma_1",
    ] {
        contains(&page, part);
    }
}

#[test]
fn verbose_names_each_node_that_is_added_proved_or_given_up() {
    let scratch = Scratch::with(RELAY);
    let ran = scratch.hindsight("verify model.p -v", 0);
    ran.complains("(positive): not inductive at Node.eValue, as ").complains("property positive: proved");
    assert!(ran.stderr.contains(": added for ") || ran.stderr.contains(": read off the code: "), "{}", ran.stderr);
    assert_eq!(scratch.hindsight("verify model.p", 0).stderr, "");
    Scratch::with(&mixed()).hindsight("verify model.p -v", 1).complains("property small: violated by a run of 4 steps");
}
