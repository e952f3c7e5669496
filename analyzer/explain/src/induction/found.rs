//! What the search says of an invariant that is not inductive, in the protocol's numbers.

use hindsight_data::{Cause, EventId, Formula, PropertyId, Run, Symbol};
use std::collections::BTreeSet;

#[derive(Clone, Debug)]
pub struct InductionFailure {
    pub property: PropertyId,
    /// `None` for the initial state.
    pub cause: Option<Cause>,
    /// The failing step, or why the obligation was left undecided.
    pub step: Result<FailingStep, String>,
}

#[derive(Clone, Debug)]
pub struct FailingStep {
    /// It starts from the state before, in which every field may have entries, and has the one step. At the
    /// initial state it has none.
    pub run: Run,
    /// The messages sent before the step. The step cites one by its position.
    pub messages: Vec<SentMessage>,
    /// The stated invariants that hold before the step.
    pub assumed: Vec<PropertyId>,
    /// The fields and pure functions, with their arguments, that the step or the invariant reads.
    pub relevant: BTreeSet<(Symbol, Vec<i64>)>,
    /// Whether a sampled run reaches a state from which the step would fail in the same way.
    pub resembles_a_run: bool,
    /// A closed formula that is false of the state before, and true at the start and in every sampled run.
    pub suggestion: Option<Formula>,
}

#[derive(Clone, Debug)]
pub struct SentMessage {
    pub event: EventId,
    pub sender: i64,
    pub target: i64,
    pub payload: Vec<i64>,
    pub handled: bool,
    pub lost: bool,
}
