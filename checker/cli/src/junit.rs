//! Results as JUnit XML.

use super::Failure;
use hindsight_certificates::{Output, printable};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Passed,
    Skipped,
    Failure,
    Error,
}

pub struct Case {
    pub name: String,
    pub mark: Mark,
    pub message: String,
    pub details: Vec<String>,
}

pub struct Suite {
    pub name: String,
    pub cases: Vec<Case>,
    pub remarks: Vec<String>,
}

/// Guards against `--junit *.json`, which would put the first certificate in the output's place.
pub fn output(path: &Path, inputs: &[PathBuf]) -> Result<Output, Failure> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
        return Err(Failure::bad_input(format_args!("cannot write {}: --junit takes an XML file", path.display())));
    }
    super::output(path, inputs)
}

pub fn render(name: &str, suites: &[Suite]) -> String {
    let suites: String = suites.iter().map(suite).collect();
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"{name}\">\n{suites}</testsuites>\n")
}

fn suite(Suite { name, cases, remarks }: &Suite) -> String {
    let path = escape(name);
    let count = |mark: Mark| cases.iter().filter(|case| case.mark == mark).count();
    let mut xml = format!(
        "  <testsuite name=\"{path}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\">\n",
        cases.len(),
        count(Mark::Failure),
        count(Mark::Error),
        count(Mark::Skipped)
    );
    for case in cases {
        xml += &format!("    <testcase classname=\"{path}\" name=\"{}\"", escape(&case.name));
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
    let output = paragraph(remarks.iter().cloned());
    xml + &format!("    <system-out>{output}</system-out>\n  </testsuite>\n")
}

fn paragraph(lines: impl Iterator<Item = String>) -> String {
    lines.map(|line| escape(&line)).collect::<Vec<_>>().join("\n")
}

/// XML has no way to write most control characters, so `printable` spells them out.
fn escape(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
