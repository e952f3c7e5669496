//! A certificate in; a verdict for each property, or the step that fails, out. Trusted for the
//! verdict. It never searches, and it derives every obligation from the embedded protocol.
//!
//! Use it through `hindsight-checker`, where its names are stable.
#![forbid(unsafe_code)]

mod budget;
mod check;
mod error;
mod evaluate;
mod linear;
mod obligation;
mod rules;
mod span;
mod tally;
mod wellformed;
mod world;

#[doc(hidden)]
pub use check::check_witnesses;
pub use check::{Verdict, check};
pub use error::{Fault, Place, Rejection};

/// The semantics, shared with the analyzer and the tests. Not part of the stable interface.
#[doc(hidden)]
pub mod semantics {
    pub use crate::obligation::{Causes, Obligation};
    pub use crate::rules::{against_log, count, definition, singleton, strangers};
    pub use crate::tally::{Range, Tally};
    pub use crate::wellformed::protocol as check_protocol;
    pub use crate::world::{Message, Status, World};
}
