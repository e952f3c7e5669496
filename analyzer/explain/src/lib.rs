//! A checked certificate or a protocol in; a report, a trace or a graph out, as text. No verdict
//! rests on it. It needs no solver, and none of it is stable.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod escape;
pub mod graph;
mod induction;
mod report;
mod trace;

pub use induction::{Breach, FailingStep, InductionFailure, SentMessage};
pub use report::report;
pub use trace::Trace;
