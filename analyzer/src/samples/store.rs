//! The runs that are kept, in the order in which they are worth trying.

use super::{Hit, Query, Trace};
use rayon::prelude::*;
use std::cell::Cell;
use std::sync::Arc;

/// After this much work on one query it pays to wake other threads.
const SERIAL_WORK: usize = 1_500;
/// How many runs a thread scans at a time, and how many such chunks are shared out at once.
const CHUNK: usize = 8;
const BLOCK: usize = 32;
/// A run that has refuted something moves to within this many of the front.
const FRONT: usize = 64;
/// Fewer runs than this come on their own, and not as a batch.
const FEW: usize = 32;
/// How many runs a glance looks at.
pub(crate) const GLANCE: usize = 768;
/// The work of a glimpse, and how many runs it looks at between two tests of that.
const GLIMPSE_WORK: usize = 50_000;
const GLIMPSED: usize = 4;
/// How many telling runs are remembered.
const TELLING: usize = 256;

/// Once the search is stopped, no query finds anything.
pub(crate) struct Samples<'a> {
    /// A run that satisfies a query moves toward the front.
    traces: Vec<Arc<Trace>>,
    /// Runs that satisfied a query which the many runs before them did not.
    telling: Vec<Arc<Trace>>,
    /// The work of all queries so far.
    scanned: Cell<usize>,
    stopped: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Samples<'a> {
    pub(crate) fn new(stopped: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Samples { traces: Vec::new(), telling: Vec::new(), scanned: Cell::new(0), stopped }
    }

    pub(crate) fn scanned(&self) -> usize {
        self.scanned.get()
    }

    /// Counts the work of choosing what to ask.
    pub(crate) fn charge(&self, work: usize) {
        self.scanned.set(self.scanned.get() + work);
    }

    pub(crate) fn traces(&self) -> &[Arc<Trace>] {
        &self.traces
    }

    pub(crate) fn telling(&self) -> &[Arc<Trace>] {
        &self.telling[self.telling.len().saturating_sub(TELLING)..]
    }

    pub(crate) fn extend(&mut self, traces: Vec<Arc<Trace>>) {
        // A few runs come on their own because they refuted something, and so are worth trying early.
        let position = if traces.len() < FEW { self.traces.len().min(FRONT) } else { self.traces.len() };
        self.telling.extend(traces.iter().filter(|_| traces.len() < FEW).cloned());
        self.traces.splice(position..position, traces);
    }

    /// Keeps runs where a glance sees them, behind those that have refuted the most.
    pub(crate) fn insert(&mut self, traces: Vec<Arc<Trace>>) {
        let position = self.traces.len().min(4 * FRONT);
        self.traces.splice(position..position, traces);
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
        self.find_among(self.traces.len(), query)
    }

    /// Looks only at the runs that have refuted the most. That is enough until a proof relies on the answer.
    pub(crate) fn glance(&mut self, query: &Query) -> Option<Hit> {
        self.find_among(self.traces.len().min(GLANCE), query)
    }

    /// Looks only at the very first of those.
    pub(crate) fn peek(&mut self, query: &Query) -> Option<Hit> {
        self.find_among(self.traces.len().min(FRONT), query)
    }

    /// Looks only at as many runs as a little work allows. That finds what most runs have, however dear the query.
    pub(crate) fn glimpse(&self, query: &Query) -> Option<Hit> {
        let end = self.scanned() + GLIMPSE_WORK;
        let mut chunks = self.traces.chunks(GLIMPSED).take(GLANCE / GLIMPSED).take_while(|_| self.scanned() < end);
        chunks.find_map(|runs| self.first_hit(runs, query)).map(|(_, hit)| hit)
    }

    fn find_among(&mut self, runs: usize, query: &Query) -> Option<Hit> {
        let (position, hit) = self.first_hit(&self.traces[..runs], query)?;
        self.telling.extend((position >= self.traces.len() / 16).then(|| hit.trace.clone()));
        self.traces[(position / 8).min(FRONT)..=position].rotate_right(1);
        Some(hit)
    }

    /// The same answer on any number of threads.
    pub(crate) fn first_hit(&self, traces: &[Arc<Trace>], query: &Query) -> Option<(usize, Hit)> {
        let (stopped, end, mut done) = (self.stopped, self.scanned() + SERIAL_WORK, 0);
        while done < traces.len() && self.scanned() < end {
            let (found, work) = query.first_in(&traces[done..traces.len().min(done + CHUNK)], stopped);
            self.charge(work);
            if let Some((position, hit)) = found {
                return Some((done + position, hit));
            }
            done += CHUNK;
        }
        let tail = traces.get(done..)?;
        let mut works = vec![0; tail.len().div_ceil(CHUNK)];
        let chunks = tail.par_chunks(CHUNK).zip(&mut works).enumerate().by_uniform_blocks(BLOCK);
        let found = chunks.find_map_first(|(index, (chunk, work))| {
            let (found, spent) = query.first_in(chunk, stopped);
            *work = spent;
            found.map(|(position, hit)| (done + CHUNK * index + position, hit))
        });
        // Another thread may have looked beyond the first hit.
        works.truncate(found.as_ref().map_or(usize::MAX, |(position, _)| (position - done) / CHUNK + 1));
        self.charge(works.iter().sum());
        found
    }
}
