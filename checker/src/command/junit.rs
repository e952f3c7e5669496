//! The results as JUnit XML: a suite for each certificate, with a case for the certificate itself
//! and one for each property.

use super::review::{Finding, Review};
use hindsight_cli::junit::{self, Case, Mark, Suite};
use hindsight_cli::{Outcome, SourceLine, Warning};

pub fn render(reviews: &[Review]) -> String {
    junit::render("hindsight-check", &reviews.iter().map(suite).collect::<Vec<Suite>>())
}

fn suite(review: &Review) -> Suite {
    let assumptions = review.assumptions.iter().map(ToString::to_string).chain(review.network.map(str::to_owned));
    let remarks = (assumptions.map(|assumption: String| format!("assumption: {assumption}")))
        .chain(review.warnings.iter().map(|warning: &Warning| format!("warning: {warning}")))
        .chain(review.notes.iter().map(|note: &&str| format!("note: {note}")));
    Suite { name: review.path.clone(), cases: cases(review), remarks: remarks.collect() }
}

fn cases(review: &Review) -> Vec<Case> {
    let mark = match review.result {
        Finding::Accepted(_) => Mark::Passed,
        Finding::Refused | Finding::Stale | Finding::Rejected => Mark::Failure,
        Finding::Error => Mark::Error,
    };
    let message = format!("{}: {}", review.result.word(), review.summary);
    let mut cases = vec![Case { name: "(certificate)".to_owned(), mark, message, details: review.details.clone() }];
    cases.extend(review.properties.iter().map(|property| Case {
        name: property.name.clone(),
        mark: match property.verdict {
            Outcome::Safe => Mark::Passed,
            Outcome::Unclaimed => Mark::Skipped,
            Outcome::Unknown | Outcome::Unsafe => Mark::Failure,
        },
        message: format!("{}{}", property.verdict, SourceLine::aside(property.location.as_ref())),
        details: property.reason.iter().flat_map(|reason| reason.lines()).map(str::to_owned).collect(),
    }));
    cases
}
