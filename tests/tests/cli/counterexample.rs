//! Counterexamples as text, JSON and Mermaid.

use crate::support::{SAFE, Scratch, contains, mixed};
use hindsight_certificates::{
    Certificate, Claim, Evidence, FORMAT, MachineId, PropertyId, Run, Step, Table, TransitionId,
};
use hindsight_frontend::Model;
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

/// `eDone` is sent only after `eData` is in the sink's queue.
const RELAYED: &str = "\
event eData; event ePoke; event eDone;
pure sink(): Sink;
pure relay(): Relay;
machine Source { on eInit do { send sink(), eData; send relay(), ePoke; } }
machine Relay { on ePoke do { send sink(), eDone; } }
machine Sink {
  var filled, early: bool;
  on eData do { filled = true; }
  on eDone do { early = !filled; }
}
invariant ordered: forall (s: Sink) :: !s.early;
";

#[test]
fn an_order_that_the_queues_forbid_is_marked_across_senders() {
    let overtakes = |source: &str| {
        let trace = &Scratch::with(source).hindsight("verify model.p --json", 1).json()["counterexamples"][0];
        (trace["reorders"].clone(), trace["steps"].as_array().unwrap().last().unwrap()["overtakes"].clone())
    };
    assert_eq!(overtakes(RELAYED), (json!(true), json!(1)));
    // Now the relay may run between the two sends.
    let poke_first =
        RELAYED.replace("send sink(), eData; send relay(), ePoke;", "send relay(), ePoke; send sink(), eData;");
    assert_eq!(overtakes(&poke_first), (json!(false), json!(null)));
}

#[test]
fn a_collection_in_a_payload_is_shown_by_its_members() {
    let source = "\
event eHand: (fruit: set[int], prices: map[int, int]);
machine Crate {
  var held: set[int];
  var prices: map[int, int];
  var seen: bool;
  on eInit do { held += (1); held += (2); prices[1] = 0; prices[2] = 9; send this, eHand, (fruit = held, prices = prices); }
  on eHand do (h: (fruit: set[int], prices: map[int, int])) { seen = sizeof(h.fruit) == 2; }
}
invariant unseen: forall (c: Crate) :: !c.seen || c.prices[2] == 0;
";
    let ran = Scratch::with(source).hindsight("verify model.p", 1);
    let message = "eHand(fruit = {1, 2}, prices = {1 → 0, 2 → 9})";
    ran.says(&format!("sends {message}")).says(&format!("handles {message}"));
    ran.says("1. Crate(1) starts (model.p:6)").says("Crate(1).prices = {1 → 0, 2 → 9}");
    let run = ran.stdout.split("unsafe:").next().unwrap();
    assert!(!run.contains("set[") && !run.contains("map["), "{run}");
}

#[test]
fn a_collection_from_the_environment_is_shown_by_its_members() {
    let source = "machine Crate { start state Open { entry (fruit: set[int]) { assert !(3 in fruit); } } }";
    let Model { protocol, sources, .. } =
        hindsight_frontend::lower("model.p", source.as_bytes(), Default::default()).unwrap();
    let run = Run {
        actors: vec![MachineId(0)],
        pures: vec![Table { entries: vec![(vec![1, 3], 1), (vec![0, 1], 1)], otherwise: 0 }],
        fields: vec![Vec::new(); protocol.fields.len()],
        values: vec![3],
        steps: vec![Step::Act { transition: TransitionId(0), actor: 1, arguments: vec![1], message: None }],
    };
    let claims = vec![Claim { property: PropertyId(0), evidence: Evidence::Unsafe(run) }];
    let protocol_sha256 = protocol.digest();
    let certificate = Certificate { format: FORMAT, protocol_sha256, protocol, sources, claims, nodes: Vec::new() };
    let scratch = Scratch::new();
    scratch.write("cert.json", certificate.to_bytes());
    scratch.hindsight("report cert.json -o -", 0).says("Crate(1) starts with fruit = {3}<");
}

#[test]
fn a_set_that_a_predicate_takes_is_shown_by_its_members() {
    let source = "\
event eGo;
pure isQuorum(s: set[Node]): bool;
machine Node { var votes: set[Node]; var won: bool; on eGo do { votes += (this); won = isQuorum(votes); } }
invariant lost: forall (n: Node) :: !n.won;
";
    let ran = Scratch::with(source).hindsight("verify model.p", 1);
    assert!(!ran.says("isQuorum({Node(1)}) = true").stdout.contains("member("), "{}", ran.stdout);
}

#[test]
fn a_handler_that_paused_goes_on_and_does_not_start_again() {
    let source = "\
event eGo; event eWrite; event eSeen;
spec Watch observes eSeen { var n: int; start state On { on eSeen do { n = n + 1; } } }
machine Worker { var done: bool; on eGo do { announce eSeen; send this, eWrite; announce eSeen; done = true; } }
invariant idle: forall (w: Worker) :: !w.done;
";
    let scratch = Scratch::with(source);
    let ran = scratch.hindsight("verify model.p", 1);
    assert!(!ran.says("2. Worker(1) goes on (model.p:3)").stdout.contains("starts"), "{}", ran.stdout);
    let steps = &scratch.hindsight("verify model.p --json", 1).json()["counterexamples"][0]["steps"];
    assert_eq!([&steps[0]["resumes"], &steps[1]["resumes"]], [false, true]);
}
