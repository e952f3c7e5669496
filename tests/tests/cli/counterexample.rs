//! Counterexamples as text, JSON and Mermaid.

use crate::support::{SAFE, Scratch, contains, mixed};
use hindsight_tests::example;
use serde_json::json;

const OVERTAKEN: &str = "\
event eFirst;
event eSecond: int;
machine M {
  var seen: bool;
  var early: set[int];
  on eInit do { send this, eFirst; send this, eSecond, 7; }
  on eFirst do { seen = true; }
  on eSecond do (n: int) { if (!seen) { early += (n); } }
}
invariant ordered: forall (m: M) :: !(7 in m.early);
";

#[test]
fn the_text_tells_each_step_and_the_broken_property() {
    let ran = Scratch::with(&mixed()).hindsight("verify model.p", 1);
    ran.says("Counterexample to small: 1 actor, 4 steps\n");
    ran.says("  4. Clock(1) handles eTick from the environment (model.p:4)\n       n: 3 → 4\n");
    ran.says("Now small (model.p:7) is false:\n    forall (x: Clock) :: x.n <= 3\n    for x = Clock(1)\n    Clock(1).n = 4\n");
    assert!(!ran.stdout.contains("out of order"));
}

#[test]
fn a_run_that_reorders_messages_says_so() {
    let scratch = Scratch::with(OVERTAKEN);
    let ran = scratch.hindsight("verify model.p", 1);
    ran.says("sends eSecond(7) to M(1)").says("2. M(1) handles eSecond(7) from M(1), sent in step 1");
    ran.says("early += (7)").says("M(1).early = {7}").says("out of order");
    let trace = &scratch.hindsight("verify model.p --json", 1).json()["counterexamples"][0];
    assert_eq!((&trace["reorders"], &trace["steps"][1]["overtakes"]), (&json!(true), &json!(1)));
    assert_eq!(
        trace["steps"][1]["changes"],
        json!([{"field": "early", "keys": ["7"], "before": "false", "after": "true"}])
    );
}

#[test]
fn every_message_that_arrives_was_sent_in_the_step_that_it_names() {
    let scratch = Scratch::with(&example("core/election_bug").source());
    let json = scratch.hindsight("verify model.p --json --mermaid run.mmd", 1).json();
    let steps = json["counterexamples"][0]["steps"].as_array().unwrap();
    let arrivals: Vec<_> = steps.iter().filter(|step| step["kind"] == "message").collect();
    assert!(!arrivals.is_empty());
    for step in &arrivals {
        let origin = &steps[step["sent_in"].as_u64().unwrap() as usize - 1];
        let sent = json!({"event": step["event"], "payload": step["payload"], "to": step["actor"]});
        assert!(origin["actor"] == step["sender"] && origin["sends"].as_array().unwrap().contains(&sent), "{step}");
    }
    let diagram = scratch.read("run.mmd");
    contains(&diagram, "sequenceDiagram\n  participant a0 as Node(1)\n");
    contains(&diagram, "agreement is false");
    assert_eq!(diagram.matches("->>").count(), arrivals.len());
}

#[test]
fn a_safe_model_has_no_diagram() {
    let scratch = Scratch::with(SAFE);
    scratch.hindsight("verify model.p --mermaid run.mmd", 0).says("run.mmd is not written");
    assert_eq!(scratch.files(), ["model.p"]);
}
