//! The examples with other thresholds, steps, names and mistakes.

use crate::{edited, proved, refuted, search, search_as, verdicts};
use hindsight::{Error, Monitor, Options};
use hindsight_certificates::PropertyId;
use hindsight_checker::Verdict;

const MAJORITY: &str = "forMe > sizeof(Node) / 2";
const VOTE: &str = "send ChooseLeader(), eVote;";

fn election(edits: &[(&str, &str)]) -> String {
    edited("core/election", edits)
}

fn with_condition(condition: &str, edits: &[(&str, &str)]) -> String {
    format!("{}\ninit-condition {condition};", election(edits))
}

fn with_reset(value: i64) -> String {
    let handler = format!("on eForget do {{ forMe = {value}; }} on eVote do");
    election(&[("event eVote;", "event eVote; event eForget;"), ("on eVote do", &handler)])
}

#[test]
fn other_thresholds_are_proved() {
    proved(&election(&[(MAJORITY, "3 * forMe > 2 * sizeof(Node)")]));
    proved(&election(&[(MAJORITY, "forMe == sizeof(Node)")]));
    proved(&with_condition("sizeof(Node) == 7", &[(MAJORITY, "forMe >= 4")]));
    proved(&edited("core/atomic_broadcast", &[("sizeof(Replica) / 2 + 1", "2 * sizeof(Replica) / 3 + 1")]));
}

#[test]
fn other_steps_and_bases_are_proved_by_one_segment() {
    for edits in [
        &[("forMe + 1", "forMe + 2"), (MAJORITY, "forMe > sizeof(Node)")][..],
        &[("forMe + 1", "forMe + 2"), (MAJORITY, "forMe > 2 * (sizeof(Node) / 2)")],
        &[("forMe = 0", "forMe = 5"), (MAJORITY, "forMe > sizeof(Node) / 2 + 5")],
        &[("forMe + 1", "forMe - 1"), ("forMe = 0", "forMe = sizeof(Node) / 2 + 1"), (MAJORITY, "forMe == 0")],
    ] {
        assert_eq!(proved(&election(edits)).statistics.segments, 1);
    }
    let down = [
        ("received = 0", "received = sizeof(Participant)"),
        ("received + 1", "received - 1"),
        (">= sizeof(Participant)", "== 0"),
    ];
    proved(&edited("core/two_phase_commit", &down));
}

#[test]
fn too_large_a_step_is_unsafe() {
    assert_eq!(refuted(&election(&[("forMe + 1", "forMe + 3"), (MAJORITY, "forMe > sizeof(Node)")])).actors.len(), 2);
}

#[test]
fn a_counter_that_another_handler_resets() {
    proved(&with_reset(0));
    assert_eq!(refuted(&with_reset(1)).actors.len(), 2);
}

#[test]
fn a_counter_is_bounded_by_the_population() {
    proved(&format!("{}\ninvariant bounded: forall (a: Node) :: a.forMe <= sizeof(Node);", election(&[])));
}

#[test]
fn bugs_that_need_many_actors_are_found_with_no_more_than_they_need() {
    let tie = "forMe > sizeof(Node) / 2 || (sizeof(Node) >= 8 && 2 * forMe == sizeof(Node))";
    for (threshold, actors) in [("forMe >= 4", 8), (tie, 8), ("forMe >= 8", 16)] {
        let run = refuted(&election(&[(MAJORITY, threshold)]));
        assert_eq!((run.actors.len(), run.steps.len()), (actors, 2 * actors), "{threshold}");
    }
}

#[test]
fn voting_twice_is_unsafe_unless_affinity_is_assumed() {
    assert_eq!(refuted(&election(&[(VOTE, &format!("{VOTE} {VOTE}"))])).actors.len(), 2);
    let same = election(&[
        ("id = c.id;", "var n: Node; id = c.id;"),
        (VOTE, "n = ChooseLeader(); send n, eVote; send n, eVote;"),
    ]);
    assert_eq!(refuted(&same).actors.len(), 2);
    let affine = hindsight_frontend::Options { affine: true, ..Default::default() };
    assert_eq!(verdicts(&search_as(&same, affine, &Options::default(), &Monitor::default()).unwrap()), [Verdict::Safe]);
}

#[test]
fn contradictory_initial_conditions_are_an_error() {
    for condition in
        ["sizeof(Node) > 3 && sizeof(Node) < 2", "sizeof(Node) > 3 && forall (n: Node) :: n.id > 0 && n.id < 0"]
    {
        let result = search(&with_condition(condition, &[]), &Options::default());
        assert!(matches!(result, Err(Error::NoInitialState)), "{condition}");
    }
}

#[test]
fn sampled_runs_go_on_after_a_pause() {
    let source = "
        event eEnter; event eLeave; event eWork;
        machine Worker {
          on eInit do { announce eEnter; send this, eWork; announce eLeave; send this, eWork; }
          var done: int;
          on eWork do { done = done + 1; }
        }
        spec Depth observes eEnter, eLeave {
          var depth: int;
          start state Watching {
            on eEnter do { depth = depth + 1; }
            on eLeave do { depth = depth - 1; assert depth >= 0; }
          }
        }
        invariant lazy: forall (w: Worker) :: w.done < 2;";
    let analysis = search(source, &Options { properties: Some(vec![PropertyId(0)]), ..Options::default() }).unwrap();
    assert_eq!(verdicts(&analysis), [Verdict::Unsafe]);
    assert_eq!(analysis.statistics.nodes_retracted, 0);
}

#[test]
fn a_loop_sees_a_key_that_its_own_step_wrote() {
    let source = "
        event eGo;
        machine M {
          var table: map[int, int];
          on eGo do {
            var key: int;
            table[-7] = 1;
            foreach (key in keys(table)) { assert key == sizeof(M) || 0 in table; }
          }
        }";
    assert_eq!(refuted(source).steps.len(), 1);
}

#[test]
fn names_play_no_part() {
    let renamed = election(&[("forMe", "tally"), ("Node", "Peer"), ("eVote", "eBallot"), ("leader", "chief")]);
    assert_eq!(proved(&renamed).certificate.nodes, proved(&election(&[])).certificate.nodes);
}

#[test]
fn raft_with_a_vote_for_oneself_or_with_votes_in_a_set() {
    let own_vote = [("voted = false;\n    votes = 0;", "voted = true;\n    votes = 1;")];
    proved(&edited("beyond/raft_election", &own_vote));
    let in_a_set = [
        ("var votes: int", "var votes: set[Server]"),
        ("votes = 0", "votes = default(set[Server])"),
        ("event eVote: int", "event eVote: tRequest"),
        ("eVote, term", "eVote, (src = this, term = term)"),
        ("(t: int)", "(v: tRequest)"),
        ("&& t == term", "&& v.term == term"),
        ("votes = votes + 1", "votes += (v.src)"),
        ("2 * votes", "2 * sizeof(votes)"),
    ];
    proved(&edited("beyond/raft_election", &in_a_set));
}

#[test]
fn paxos_with_quorums_of_different_sizes() {
    let flexible = [
        ("2 * promises > sizeof(Acceptor)", "3 * promises > 2 * sizeof(Acceptor)"),
        ("2 * accepts > ", "3 * accepts >= "),
    ];
    proved(&edited("beyond/paxos", &flexible));
}
