//! One model's search and check, measured inside the child process.

use crate::commands::options::search_failure;
use crate::commands::verify::real::doubt_stand_ins;
use crate::{Monitor, Options, analyze};
use hindsight_certificates::Witnessed;
use hindsight_cli::{Checked, Failure, Outcome, Status};
use hindsight_frontend::{Error, Reading};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::time::Instant;

#[derive(Serialize, Deserialize)]
pub struct Measurement {
    pub verdict: Outcome,
    pub nodes_explored: usize,
    pub nodes_kept: usize,
    pub actors_materialized: usize,
    pub history_length: usize,
    pub segments: usize,
    pub feasibility_queries: usize,
    pub entailment_queries: usize,
    /// From reading the source to a certificate that the checker has accepted.
    pub verify_seconds: f64,
    pub certificate_bytes: usize,
    /// Parsing the certificate and replaying it.
    pub check_seconds: f64,
}

pub fn measure(paths: &[PathBuf], reading: Reading, options: &Options) -> Result<Measurement, Failure> {
    let start = Instant::now();
    // The form of one line, with the place in it, is the one that fits a row.
    let (model, details) = reading.load(paths).map_err(|errors: Vec<Error>| Failure::bad_input(&errors[0]))?;
    let mut analysis = analyze(&model, options, &Monitor::default()).map_err(search_failure)?;
    doubt_stand_ins(&mut analysis.certificate, &details.stand_ins);
    let verify_seconds = start.elapsed().as_secs_f64();
    let (bytes, statistics) = (analysis.certificate.to_bytes_with(&analysis.witnesses), analysis.statistics);
    let start = Instant::now();
    let internal = |error: &dyn std::fmt::Display| Failure::new(Status::Unknown, format!("internal error: {error}"));
    let certificate = Witnessed::from_bytes(&bytes).map_err(|error| internal(&error))?;
    let checked = Checked::new(certificate).map_err(|error| internal(&error))?;
    Ok(Measurement {
        check_seconds: start.elapsed().as_secs_f64(),
        verdict: checked.outcome(),
        nodes_explored: statistics.nodes_explored,
        nodes_kept: statistics.nodes_kept,
        actors_materialized: statistics.actors_materialized,
        history_length: statistics.history_length,
        segments: statistics.segments,
        feasibility_queries: statistics.feasibility_queries,
        entailment_queries: statistics.entailment_queries,
        verify_seconds,
        certificate_bytes: bytes.len(),
    })
}
