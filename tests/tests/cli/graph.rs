//! `hindsight graph`.

use crate::support::{Scratch, contains};
use hindsight_tests::example;
use std::collections::{BTreeSet, HashMap};

/// Each edge of a DOT drawing as `from -> to: label`.
fn edges(dot: &str) -> BTreeSet<String> {
    let statements = dot.lines().filter_map(|line| line.trim().split_once(" [label=\""));
    let labels: Vec<(&str, &str)> =
        statements.map(|(subject, rest)| (subject, rest.split('"').next().unwrap())).collect();
    let names: HashMap<&str, &str> = labels.iter().copied().collect();
    let edge = |(subject, label): &(&str, &str)| {
        subject.split_once(" -> ").map(|(from, to)| format!("{} -> {}: {label}", names[from], names[to]))
    };
    labels.iter().filter_map(edge).collect()
}

#[test]
fn the_election_has_all_five_kinds_of_edge_and_one_summarized_loop() {
    let scratch = Scratch::with(&example("core/election").source());
    let ran = scratch.hindsight("graph model.p -o graph.dot --timeout 300", 0);
    ran.says(
        "acyclic: yes, once loops are summarized\nsummarized loops: Node.forMe\naffine: eVote\nnot affine: eElected\n",
    );
    let expected = [
        "Node.start -> Node.id: assign-handle",
        "Node.start -> Node.forMe: assign-handle",
        "Node.start -> Node.leader: assign-handle",
        "Node.start -> Node.eVote: send-handle",
        "Node.eVote -> Node.forMe: assign-handle",
        "Node.eVote -> Node.leader: assign-handle",
        "Node.eVote -> Node.eElected: send-handle",
        "Node.eElected -> Node.leader: assign-handle",
        "Node.forMe -> Node.forMe: data, summarized",
        "Node.forMe -> Node.leader: control",
        "Node.forMe -> Node.eElected: send-control",
        "Node.id -> Node.leader: data",
        "Node.id -> Node.eElected: data",
    ];
    assert_eq!(edges(&scratch.read("graph.dot")), expected.map(str::to_owned).into());
    let mermaid = scratch.hindsight("graph model.p --format mermaid", 0).stdout;
    contains(&mermaid, "-.->|\"data, summarized\"|");
    assert_eq!(mermaid.matches("->|").count(), expected.len());
}

#[test]
fn a_statement_depends_on_the_tests_around_it_and_on_no_others() {
    let ran = Scratch::with(
        "event eGo; event eOne; event eTwo;
        machine M {
          var a: bool; var b: bool; var c: bool;
          on eInit do (given: (a: bool, b: bool, c: bool)) { a = given.a; b = given.b; c = given.c; }
          on eGo do { if (a) { if (b) { send this, eOne; } } if (c) { send this, eTwo; } }
          on eOne do { a = true; }
          on eTwo do {}
        }
        invariant trivial: true;",
    )
    .hindsight("graph model.p", 0);
    let tests: Vec<String> = edges(&ran.stdout).into_iter().filter(|edge| edge.ends_with("control")).collect();
    assert_eq!(tests, ["M.a -> M.eOne: send-control", "M.b -> M.eOne: send-control", "M.c -> M.eTwo: send-control"]);
    ran.says("acyclic: no").says("cycle among: M.eOne, M.a");
}
