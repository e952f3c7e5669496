//! The measurements as a table, printed a row at a time since a row may take minutes.

use super::rivals::{Answer, Attempt, Verdict};
use super::{Measured, Row};
use hindsight_cli::{Failure, Lines};
use std::path::PathBuf;

const HEADINGS: [&str; 12] = [
    "verdict",
    "explored",
    "kept",
    "actors",
    "history",
    "segments",
    "feasibility",
    "entailment",
    "time/s",
    "memory/MB",
    "cert/kB",
    "check/ms",
];
const NARROWEST: usize = 7;

pub struct Table {
    model_width: usize,
}

impl Table {
    pub fn start(models: &[PathBuf]) -> Result<Self, Failure> {
        let widths = models.iter().map(|model| model.display().to_string().chars().count());
        let table = Table { model_width: widths.chain(["model".len()]).max().unwrap_or(0) };
        table.print("model", &HEADINGS.map(str::to_owned)).map(|()| table)
    }

    pub fn add(&self, row: &Row) -> Result<(), Failure> {
        let cells = match &row.result {
            Measured::Failed { error } => vec![format!("error: {error}")],
            Measured::Done { measurement, peak_memory_bytes, .. } => vec![
                measurement.verdict.to_string(),
                measurement.nodes_explored.to_string(),
                measurement.nodes_kept.to_string(),
                measurement.actors_materialized.to_string(),
                measurement.history_length.to_string(),
                measurement.segments.to_string(),
                measurement.feasibility_queries.to_string(),
                measurement.entailment_queries.to_string(),
                format!("{:.3}", measurement.verify_seconds),
                format!("{:.0}", *peak_memory_bytes as f64 / 1e6),
                format!("{:.1}", measurement.certificate_bytes as f64 / 1e3),
                format!("{:.1}", measurement.check_seconds * 1e3),
            ],
        };
        self.print(&row.model, &cells)?;
        let mut lines = Lines::default();
        for attempt in &row.rivals {
            lines.line(rival(attempt));
        }
        lines.print()
    }

    fn print(&self, model: &str, cells: &[String]) -> Result<(), Failure> {
        let cell = |(cell, heading): (&String, &str)| format!("  {cell:>0$}", heading.len().max(NARROWEST));
        let mut lines = Lines::default();
        lines.line(format!("{model:0$}", self.model_width) + &cells.iter().zip(HEADINGS).map(cell).collect::<String>());
        lines.print()
    }
}

/// Another tool has none of our columns, so it gets a line under the model's row.
fn rival(attempt: &Attempt) -> String {
    let result = match &attempt.result {
        Answer::Failed { error } => format!("error: {error}"),
        Answer::Done { verdict, wall_seconds, ratio } => {
            let (word, bound) = match verdict {
                Verdict::Safe => ("safe", ""),
                Verdict::Unsafe => ("unsafe", ""),
                Verdict::Unknown => ("unknown", ""),
                Verdict::Timeout => ("timeout", "over "),
            };
            let ratio = ratio.map(|ratio| format!(", {bound}{ratio:.2} times ours"));
            format!("{word} after {wall_seconds:.3} s{}", ratio.unwrap_or_default())
        }
    };
    format!("  {}: {result}", format!("{} {}", attempt.tool, attempt.options).trim_end())
}
