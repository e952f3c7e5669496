//! What goes into a search and what comes out of it.

use hindsight_certificates::{Certificate, Formula, PropertyId, TransitionId, Witness};
use serde::Serialize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Options {
    /// The properties to decide. `None` is all of them.
    pub properties: Option<Vec<PropertyId>>,
    pub timeout: Duration,
    /// The resident memory, in bytes, at which the search gives up.
    pub memory: usize,
    /// Threads. The certificate does not depend on this.
    pub jobs: usize,
    /// Only check whether the stated invariants are inductive.
    pub induction: bool,
    /// An earlier certificate, which the checker has accepted, whose nodes are the first guesses.
    pub reuse: Option<Arc<Certificate>>,
    pub causal_reduction: bool,
    pub segments: bool,
    pub entailment: bool,
    pub generalization: bool,
    /// For each assumption in a merged branch, the transitions that can pass it, each with the condition.
    pub assumptions: Vec<Vec<(TransitionId, Formula)>>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            properties: None,
            timeout: Duration::from_secs(300),
            memory: 4 << 30,
            jobs: std::thread::available_parallelism().map_or(1, usize::from),
            induction: false,
            reuse: None,
            causal_reduction: true,
            segments: true,
            entailment: true,
            generalization: true,
            assumptions: Vec::new(),
        }
    }
}

/// Lets another thread watch a search and stop it.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    /// Once set, the search ends promptly, and what is still open is unknown.
    pub interrupt: Arc<AtomicBool>,
    pub explored: Arc<AtomicUsize>,
    pub open: Arc<AtomicUsize>,
}

#[derive(Clone, Debug)]
pub struct Analysis {
    /// The checker has accepted it.
    pub certificate: Certificate,
    pub statistics: Statistics,
    /// Runs that show what a model with a safe property can do. The checker has executed them.
    pub witnesses: Vec<Witness>,
    /// With `induction`, one for each property that is not inductive. Else for the first few that are unknown.
    pub induction_failures: Vec<crate::InductionFailure>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Statistics {
    pub nodes_explored: usize,
    pub nodes_kept: usize,
    /// Nodes that were guessed from the sampled runs and then proved reachable.
    pub nodes_retracted: usize,
    /// The most actors that one predecessor named.
    pub actors_materialized: usize,
    /// The most messages that one predecessor named.
    pub history_length: usize,
    pub segments: usize,
    pub feasibility_queries: usize,
    pub entailment_queries: usize,
    pub runs_sampled: usize,
    /// Obligations for which the solver had work left, and found neither a proof nor a state.
    pub obligations_stuck: usize,
}

impl Statistics {
    pub(crate) fn include(&mut self, other: &Statistics) {
        self.nodes_explored += other.nodes_explored;
        self.nodes_kept += other.nodes_kept;
        self.nodes_retracted += other.nodes_retracted;
        self.actors_materialized = self.actors_materialized.max(other.actors_materialized);
        self.history_length = self.history_length.max(other.history_length);
        self.segments += other.segments;
        self.feasibility_queries += other.feasibility_queries;
        self.entailment_queries += other.entailment_queries;
        self.runs_sampled += other.runs_sampled;
        self.obligations_stuck += other.obligations_stuck;
    }
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the model has no initial state: its axioms and initial conditions contradict each other")]
    NoInitialState,
    #[error("internal error: {0}")]
    Internal(String),
}
