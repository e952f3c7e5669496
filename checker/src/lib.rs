//! A certificate in; a verdict for each property, or the step that fails, out. The replay is
//! defined in `hindsight-replay`, and has its stable names here. The feature `cli` adds the program
//! `hindsight-check`.
#![forbid(unsafe_code)]

#[doc(inline)]
pub use hindsight_replay::{Fault, Place, Rejection, Verdict, check};

/// Not part of the stable interface.
#[doc(hidden)]
pub use hindsight_replay::{check_witnesses, semantics};

/// Not part of the stable interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
