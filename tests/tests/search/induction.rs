//! The models of `examples/lemmas`, whole and with a lemma deleted.

use crate::{search, search_as, verdicts};
use fastrand::Rng;
use hindsight::{Monitor, Options};
use hindsight_certificates::{Property, Protocol};
use hindsight_checker::Verdict;
use hindsight_tests::explore::explore_small;
use hindsight_tests::{TEXTBOOK, hindsight, lemma_example, sweep};
use serde_json::Value;
use std::fs;
use std::sync::atomic::Ordering;
use std::time::Duration;

fn source(name: &str) -> String {
    fs::read_to_string(lemma_example(name)).unwrap()
}

fn lowered(source: &str) -> Protocol {
    let model = hindsight_frontend::lower("model.p", source.as_bytes(), Default::default());
    model.unwrap_or_else(|error| panic!("{error}")).protocol
}

fn without(source: &str, name: &str) -> String {
    let (before, rest) = source.split_once(&format!("invariant {name}:")).unwrap();
    format!("{before}{}", rest.split_once(';').unwrap().1)
}

/// The `induction_failures` of `verify --induction`, whose status must agree with them.
fn failures(source: &str) -> Vec<Value> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.p");
    fs::write(&path, source).unwrap();
    let output = hindsight().args(["verify", "--induction", "--json"]).arg(&path).output().unwrap();
    let json: Value = serde_json::from_slice(&output.stdout).unwrap();
    let failures = json["induction_failures"].as_array().unwrap_or_else(|| panic!("{json}")).clone();
    assert_eq!(output.status.code(), Some(if failures.is_empty() { 0 } else { 3 }), "{json:#}");
    failures
}

#[test]
fn each_is_inductive_and_has_one_certificate_for_any_number_of_jobs() {
    for name in TEXTBOOK {
        let source = source(name);
        assert_eq!(failures(&source), [] as [Value; 0], "{name}");
        let [one, three] = [1, 3].map(|jobs: usize| search(&source, &Options { jobs, ..Options::default() }).unwrap());
        assert!(verdicts(&one).iter().all(|verdict: &Verdict| *verdict == Verdict::Safe), "{name}");
        assert!(
            one.certificate.to_bytes_with(&one.witnesses) == three.certificate.to_bytes_with(&three.witnesses),
            "{name}"
        );
    }
}

#[test]
fn the_larger_protocols_are_inductive() {
    for name in sweep(&["multi_paxos"][..], &["multi_paxos", "tendermint", "fast_paxos", "raft_log"]) {
        assert_eq!(failures(&source(name)), [] as [Value; 0], "{name}");
    }
}

#[test]
fn without_any_one_lemma_each_failing_step_is_confirmed() {
    let mut shown = 0;
    for name in TEXTBOOK.into_iter().filter(|name| sweep(!name.starts_with("paxos"), true)) {
        let source = source(name);
        let properties = lowered(&source).properties;
        for lemma in properties.iter().skip(1).step_by(sweep(9, 1)) {
            for failure in failures(&without(&source, &lemma.name)) {
                assert_eq!(failure["confirmed"], true, "{name} without {}: {failure:#}", lemma.name);
                assert_eq!(failure["assumed"].as_array().unwrap().len(), properties.len() - 1, "{failure:#}");
                assert_eq!(failure["resembles_a_run"], false, "{name} without {}: {failure:#}", lemma.name);
                shown += 1;
            }
        }
    }
    assert!(shown >= sweep(2, 4), "{shown}");
}

#[test]
fn a_state_is_found_where_a_type_fails_or_witnesses_never_end() {
    for (name, lemma, property) in [("german", "client", "why"), ("paxos_counted", "choosable", "agreement")] {
        let found = failures(&without(&source(name), lemma));
        let failure = found.iter().find(|it: &&Value| it["property"] == property).unwrap();
        assert_eq!(failure["confirmed"], true, "{failure:#}");
    }
}

#[test]
fn paxos_needs_to_know_that_a_quorum_promised_for_each_proposal() {
    for name in ["paxos_counted", "paxos_quorum"] {
        let [failure] = &failures(&without(&source(name), "prepared"))[..] else { panic!("{name}") };
        assert_eq!([&failure["property"], &failure["handler"]], ["choosable", "Proposer.ePromise"]);
        assert_eq!(failure["confirmed"], true);
    }
}

#[test]
fn a_pasted_suggestion_lowers_rules_the_state_out_and_holds_in_every_explored_run() {
    let mut pasted = 0;
    for name in TEXTBOOK.into_iter().take(sweep(3, 6)) {
        let mut source = source(name).split_once("// The textbook lemmas").unwrap().0.to_owned();
        let mut found = failures(&source);
        for _ in 0..sweep(2, 6) {
            let Some(failure) = found.iter().find(|it: &&Value| it["suggestion"].is_string()).cloned() else { break };
            let lemma = failure["suggestion"].as_str().unwrap();
            source = format!("{source}\n{lemma}\n");
            let mut protocol = lowered(&source);
            protocol.properties.retain(|it: &Property| lemma.starts_with(&format!("invariant {}:", it.name)));
            assert_eq!(protocol.properties.len(), 1, "{lemma}");
            assert!(!explore_small(&protocol, 300, &mut Rng::with_seed(0)).is_violated(), "{name}: {lemma}");
            found = failures(&source);
            // A tautology would leave the failure as it was.
            let is_same = |it: &Value| {
                ["property", "actors", "functions", "before", "step"].iter().all(|key| it[key] == failure[key])
            };
            assert!(!found.iter().any(is_same), "{name}: {lemma}");
            pasted += 1;
        }
    }
    assert!(pasted >= 4, "{pasted}");
}

/// The search is stopped after an amount of work, and not of time.
#[test]
fn properties_that_diverge_do_not_starve_one_that_needs_a_search() {
    let source = "
        event eTick;
        machine Clock {
          var n: int; var a: int; var b: int;
          on eTick do { n = n + 1; a = b; b = b + n; }
        }
        invariant low: forall (c: Clock) :: c.n < 1000000000;
        invariant lower: forall (c: Clock) :: c.b != 500000000500000000;
        invariant quick: forall (c: Clock) :: c.a >= 0;";
    let quick = Some(vec![hindsight_certificates::PropertyId::new(2)]);
    let alone = search(source, &Options { properties: quick, ..Options::default() }).unwrap();
    assert_eq!(verdicts(&alone), [Verdict::Safe]);
    let (monitor, share) = (Monitor::default(), 40 + 8 * alone.statistics.nodes_explored);
    let together = std::thread::scope(|scope| {
        let search = scope.spawn(|| search_as(source, Default::default(), &Options::default(), &monitor));
        while monitor.explored.load(Ordering::Relaxed) < share && !search.is_finished() {
            std::thread::sleep(Duration::from_millis(5));
        }
        monitor.interrupt.store(true, Ordering::Relaxed);
        search.join().unwrap().unwrap()
    });
    assert_eq!(verdicts(&together), [Verdict::Unknown, Verdict::Unknown, Verdict::Safe]);
}
