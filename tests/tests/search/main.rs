//! The search, on protocols that are not the examples: it must not know them by name or shape.

mod faults;
mod induction;
mod limits;
mod models;
mod reuse;
mod subjects;
mod variations;

use hindsight::{Analysis, Error, Monitor, Options, analyze};
use hindsight_certificates::{Evidence, Run};
use hindsight_checker::{Verdict, check};
use hindsight_tests::example;

fn search(source: &str, options: &Options) -> Result<Analysis, Error> {
    search_as(source, hindsight_frontend::Options::default(), options, &Monitor::default())
}

fn search_as(
    source: &str,
    lowering: hindsight_frontend::Options,
    options: &Options,
    monitor: &Monitor,
) -> Result<Analysis, Error> {
    let model =
        hindsight_frontend::lower("model.p", source.as_bytes(), lowering).unwrap_or_else(|error| panic!("{error}"));
    analyze(&model, options, monitor)
}

fn verdicts(analysis: &Analysis) -> Vec<Verdict> {
    check(&analysis.certificate).unwrap().into_iter().map(|(_, verdict)| verdict).collect()
}

#[track_caller]
fn proved(source: &str) -> Analysis {
    let analysis = search(source, &Options::default()).unwrap();
    assert!(verdicts(&analysis).iter().all(|verdict| *verdict == Verdict::Safe), "{:?}\n{source}", verdicts(&analysis));
    analysis
}

#[track_caller]
fn refuted(source: &str) -> Run {
    match search(source, &Options::default()).unwrap().certificate.claims.remove(0).evidence {
        Evidence::Unsafe(run) => run,
        other => panic!("{other:?}\n{source}"),
    }
}

/// An example with some of its text replaced.
#[track_caller]
fn edited(name: &str, edits: &[(&str, &str)]) -> String {
    edits.iter().fold(example(name).source(), |source, (from, to)| {
        assert!(source.contains(from), "{name} has no `{from}`");
        source.replace(from, to)
    })
}
