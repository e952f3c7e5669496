//! Concrete runs of small instances. They find most bugs, and they judge which nodes are worth
//! trying to prove: one that a run reaches is not.

mod evaluate;
mod population;
mod query;
mod replay;
mod simulate;
mod trace;

pub(crate) use evaluate::Evaluator;
pub(crate) use population::{Population, Populations};
pub(crate) use query::{Hit, Query};
pub(crate) use replay::{replay, shrink};
pub(crate) use simulate::{Simulator, Style};
pub(crate) use trace::{Action, Time, Trace, Values};

use rayon::prelude::*;
use std::sync::Arc;

/// This many runs are scanned before it pays to wake other threads.
const SERIAL: usize = 256;

/// The runs that last satisfied a query come first.
#[derive(Default)]
pub(crate) struct Samples {
    traces: Vec<Arc<Trace>>,
    /// Runs that satisfied a query which the runs before them did not.
    telling: Vec<Arc<Trace>>,
}

impl Samples {
    pub(crate) fn len(&self) -> usize {
        self.traces.len()
    }

    pub(crate) fn traces(&self) -> &[Arc<Trace>] {
        &self.traces
    }

    pub(crate) fn telling(&self) -> &[Arc<Trace>] {
        &self.telling[self.telling.len().saturating_sub(SERIAL)..]
    }

    pub(crate) fn extend(&mut self, traces: Vec<Arc<Trace>>) {
        self.traces.extend(traces);
    }

    /// A hit in each of the first `runs` runs that has one.
    pub(crate) fn hits<'a>(&'a self, query: &'a Query, runs: usize) -> impl Iterator<Item = Hit> {
        let mut rest = &self.traces[..runs.min(self.traces.len())];
        std::iter::from_fn(move || {
            let (position, hit) = first_hit(rest, query)?;
            rest = &rest[position + 1..];
            Some(hit)
        })
    }

    pub(crate) fn find(&mut self, query: &Query) -> Option<Hit> {
        let (position, hit) = first_hit(&self.traces, query)?;
        self.telling.extend((position >= self.traces.len() / 16).then(|| hit.trace.clone()));
        self.traces[position / 8..=position].rotate_right(1);
        Some(hit)
    }
}

/// The same answer on any number of threads.
pub(crate) fn first_hit(traces: &[Arc<Trace>], query: &Query) -> Option<(usize, Hit)> {
    let (head, tail) = traces.split_at(SERIAL.min(traces.len()));
    let scan =
        |chunk: &[Arc<Trace>], offset: usize| query.first_in(chunk).map(|(position, hit)| (offset + position, hit));
    scan(head, 0).or_else(|| {
        let chunks = tail.par_chunks(64).enumerate().by_exponential_blocks();
        (!tail.is_empty()).then(|| chunks.find_map_first(|(index, chunk)| scan(chunk, SERIAL + 64 * index)))?
    })
}
