//! Concrete runs of small instances. They find most bugs, and they judge which nodes are worth
//! trying to prove: one that a run reaches is not.

mod drawing;
mod episode;
mod evaluate;
mod frontier;
mod memory;
mod naming;
mod novelty;
mod population;
mod query;
mod replay;
mod simulate;
mod store;
mod style;
mod trace;
mod views;

pub(crate) use drawing::Populations;
pub(crate) use evaluate::Evaluator;
pub(crate) use frontier::{Finds, Frontier};
pub(crate) use novelty::Novelty;
pub(crate) use population::Population;
pub(crate) use query::{Hit, Query};
pub(crate) use replay::{replay, shrink};
pub(crate) use simulate::Simulator;
pub(crate) use store::{GLANCE, Samples};
pub(crate) use style::Style;
pub(crate) use trace::{Action, Time, Trace, Values};

/// A step of a run, in the units of the solver's work.
pub(crate) const STEP_WORK: usize = 24;
