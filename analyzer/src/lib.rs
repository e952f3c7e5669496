//! A protocol in; a certificate with a verdict for each property out. Trusted for nothing: the
//! checker replays the certificate before any verdict is reported.
//!
//! The stable interface is the `hindsight` command. This library serves it and the tests.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod analysis;
pub mod commands;
mod conserved;
mod decide;
mod explore;
mod facts;
mod failure;
mod generalize;
mod logic;
mod samples;
mod search;
mod solver;
mod witness;

pub use analysis::{Analysis, Error, Monitor, Options, Statistics};
pub use explore::{Explored, explore};
pub use hindsight_explain::{FailingStep, InductionFailure, SentMessage};

use hindsight_certificates::{FieldId, Protocol};
use hindsight_frontend::Model;

/// Writing a derivation recurses once for each step of its longest chain.
const STACK: usize = 64 << 20;

pub fn analyze(model: &Model, options: &Options, monitor: &Monitor) -> Result<Analysis, Error> {
    let analysis = unchecked_analysis(model, options, monitor)?;
    hindsight_checker::check(&analysis.certificate)
        .map_err(|rejection| Error::Internal(format!("the checker rejects the certificate: {rejection}")))?;
    Ok(analysis)
}

/// For a caller that takes its verdicts from the checker in any case.
fn unchecked_analysis(model: &Model, options: &Options, monitor: &Monitor) -> Result<Analysis, Error> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(options.jobs.max(1)).stack_size(STACK).build();
    threads.map_err(|error| Error::Internal(error.to_string()))?.install(|| search::search(model, options, monitor))
}

/// The counters and sets whose recurrences have a closed form for the search to try.
pub fn summarized_fields(protocol: &Protocol) -> Vec<FieldId> {
    let recurrences = facts::Recurrences::new(&logic::Signature::new(protocol));
    recurrences.closed_forms.into_keys().collect()
}
