//! Unknown verdicts, and their reasons.

use crate::{edited, search, search_as, verdicts};
use hindsight::{Analysis, Monitor, Options};
use hindsight_certificates::{Evidence, PropertyId};
use hindsight_checker::Verdict;
use std::sync::atomic::Ordering;
use std::time::Duration;

/// The first property fails only after a billion steps, the second holds, and the third fails at once.
const ODOMETER: &str = "
    event eTick;
    machine Odometer {
      var miles: int;
      on eTick do { miles = miles + 1; }
    }
    invariant low: forall (o: Odometer) :: o.miles < 1000000000;
    invariant positive: forall (o: Odometer) :: o.miles >= 0;
    invariant parked: forall (o: Odometer) :: o.miles == 0;";

fn reason(analysis: &Analysis) -> &str {
    match &analysis.certificate.claims[0].evidence {
        Evidence::Unknown(reason) => reason,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_property_that_diverges_names_its_counter_and_hides_no_other() {
    let monitor = Monitor::default();
    let analysis = std::thread::scope(|scope| {
        let search = scope.spawn(|| search_as(ODOMETER, Default::default(), &Options::default(), &monitor));
        while monitor.explored.load(Ordering::Relaxed) < 40 && !search.is_finished() {
            std::thread::sleep(Duration::from_millis(5));
        }
        monitor.interrupt.store(true, Ordering::Relaxed);
        search.join().unwrap().unwrap()
    });
    assert_eq!(verdicts(&analysis), [Verdict::Unknown, Verdict::Safe, Verdict::Unsafe]);
    for part in ["Odometer.miles kept growing", "Odometer.eTick", "try stating an invariant"] {
        assert!(reason(&analysis).contains(part), "{}", reason(&analysis));
    }
}

#[test]
fn only_the_selected_properties_get_a_claim() {
    let analysis = search(ODOMETER, &Options { properties: Some(vec![PropertyId(1)]), ..Options::default() }).unwrap();
    assert_eq!(hindsight_checker::check(&analysis.certificate).unwrap(), [(PropertyId(1), Verdict::Safe)]);
}

#[test]
fn each_limit_is_named() {
    let timed_out = search(ODOMETER, &Options { timeout: Duration::ZERO, ..Options::default() }).unwrap();
    assert!(reason(&timed_out).starts_with("the time limit"), "{}", reason(&timed_out));
    let exhausted = search(ODOMETER, &Options { memory: 1, ..Options::default() }).unwrap();
    assert!(reason(&exhausted).starts_with("the memory limit"), "{}", reason(&exhausted));
    let monitor = Monitor::default();
    monitor.interrupt.store(true, Ordering::Relaxed);
    let interrupted = search_as(ODOMETER, Default::default(), &Options::default(), &monitor).unwrap();
    assert!(reason(&interrupted).starts_with("the search was interrupted"), "{}", reason(&interrupted));
}

#[test]
fn causal_reduction_saves_queries_and_the_proof_checks_without_it() {
    let source = edited("beyond/lock_server", &[]);
    let with = search(&source, &Options::default()).unwrap();
    let without = search(&source, &Options { causal_reduction: false, ..Options::default() }).unwrap();
    assert_eq!(verdicts(&without), [Verdict::Safe]);
    assert!(without.statistics.feasibility_queries > with.statistics.feasibility_queries);
}
