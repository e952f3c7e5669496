//! The results as JUnit XML: a suite for each certificate, with a case for the certificate itself
//! and one for each property.

use super::review::{Finding, Review};
use hindsight_certificates::{Output, printable};
use hindsight_cli::{self as cli, Failure, Outcome, SourceLine, Warning};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Passed,
    Skipped,
    Failure,
    Error,
}

struct Case<'a> {
    name: &'a str,
    mark: Mark,
    message: String,
    details: Vec<String>,
}

/// Guards against `--junit *.json`, which would put the first certificate in the output's place.
pub fn output(path: &Path, inputs: &[PathBuf]) -> Result<Output, Failure> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
        return Err(Failure::bad_input(format_args!("cannot write {}: --junit takes an XML file", path.display())));
    }
    cli::output(path, inputs)
}

pub fn render(reviews: &[Review]) -> String {
    let suites: String = reviews.iter().map(suite).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"hindsight-check\">\n{suites}</testsuites>\n"
    )
}

fn suite(review: &Review) -> String {
    let (cases, path) = (cases(review), escape(&review.path));
    let count = |mark: Mark| cases.iter().filter(|case| case.mark == mark).count();
    let mut xml = format!(
        "  <testsuite name=\"{path}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\">\n",
        cases.len(),
        count(Mark::Failure),
        count(Mark::Error),
        count(Mark::Skipped)
    );
    for case in &cases {
        xml += &format!("    <testcase classname=\"{path}\" name=\"{}\"", escape(case.name));
        let element = match case.mark {
            Mark::Passed => {
                xml += "/>\n";
                continue;
            }
            Mark::Skipped => "skipped",
            Mark::Failure => "failure",
            Mark::Error => "error",
        };
        let (message, details) = (escape(&case.message), paragraph(case.details.iter().cloned()));
        xml += &format!("><{element} message=\"{message}\">{details}</{element}></testcase>\n");
    }
    let assumptions = review.assumptions.iter().map(ToString::to_string).chain(review.network.map(str::to_owned));
    let remarks = (assumptions.map(|assumption: String| format!("assumption: {assumption}")))
        .chain(review.warnings.iter().map(|warning: &Warning| format!("warning: {warning}")))
        .chain(review.notes.iter().map(|note: &&str| format!("note: {note}")));
    let output = paragraph(remarks);
    xml + &format!("    <system-out>{output}</system-out>\n  </testsuite>\n")
}

fn cases(review: &Review) -> Vec<Case<'_>> {
    let mark = match review.result {
        Finding::Accepted(_) => Mark::Passed,
        Finding::Refused | Finding::Stale | Finding::Rejected => Mark::Failure,
        Finding::Error => Mark::Error,
    };
    let message = format!("{}: {}", review.result.word(), review.summary);
    let mut cases = vec![Case { name: "(certificate)", mark, message, details: review.details.clone() }];
    cases.extend(review.properties.iter().map(|property| Case {
        name: &property.name,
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

fn paragraph(lines: impl Iterator<Item = String>) -> String {
    lines.map(|line| escape(&line)).collect::<Vec<_>>().join("\n")
}

/// XML has no way to write most control characters, so `printable` spells them out.
fn escape(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
