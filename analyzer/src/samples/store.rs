//! The runs that are kept, in the order in which they are worth trying.

use super::{Hit, Query, Trace};
use rayon::prelude::*;
use std::sync::Arc;

/// This many runs are scanned before it pays to wake other threads.
const SERIAL: usize = 128;
const CHUNK: usize = 32;
/// How many telling runs are remembered.
const TELLING: usize = 256;

/// Once the search is stopped, no query finds anything.
pub(crate) struct Samples<'a> {
    /// A run that satisfies a query moves toward the front.
    traces: Vec<Arc<Trace>>,
    /// Runs that satisfied a query which the many runs before them did not.
    telling: Vec<Arc<Trace>>,
    stopped: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Samples<'a> {
    pub(crate) fn new(stopped: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Samples { traces: Vec::new(), telling: Vec::new(), stopped }
    }

    pub(crate) fn traces(&self) -> &[Arc<Trace>] {
        &self.traces
    }

    pub(crate) fn telling(&self) -> &[Arc<Trace>] {
        &self.telling[self.telling.len().saturating_sub(TELLING)..]
    }

    pub(crate) fn extend(&mut self, traces: Vec<Arc<Trace>>) {
        self.traces.extend(traces);
    }

    /// A hit in each of the first `runs` runs that has one.
    pub(crate) fn hits<'q>(&'q self, query: &'q Query, runs: usize) -> impl Iterator<Item = Hit> {
        let mut rest = &self.traces[..runs.min(self.traces.len())];
        std::iter::from_fn(move || {
            let (position, hit) = self.first_hit(rest, query)?;
            rest = &rest[position + 1..];
            Some(hit)
        })
    }

    pub(crate) fn find(&mut self, query: &Query) -> Option<Hit> {
        let (position, hit) = self.first_hit(&self.traces, query)?;
        self.telling.extend((position >= self.traces.len() / 16).then(|| hit.trace.clone()));
        self.traces[position / 8..=position].rotate_right(1);
        Some(hit)
    }

    /// The same answer on any number of threads.
    pub(crate) fn first_hit(&self, traces: &[Arc<Trace>], query: &Query) -> Option<(usize, Hit)> {
        let (head, tail) = traces.split_at(SERIAL.min(traces.len()));
        let scan = |chunk: &[Arc<Trace>], offset: usize| {
            query.first_in(chunk, self.stopped).map(|(position, hit)| (offset + position, hit))
        };
        scan(head, 0).or_else(|| {
            let chunks = tail.par_chunks(CHUNK).enumerate().by_uniform_blocks(16);
            chunks.find_map_first(|(index, chunk)| scan(chunk, SERIAL + CHUNK * index))
        })
    }
}
