//! The data that Hindsight's parts exchange: protocols, formulas, derivations and runs, and the
//! JSON certificate that holds them. All of that is defined in `hindsight-data`, which the replay
//! trusts. This crate gives it its stable names, and adds [`Output`], on which no verdict rests.
#![forbid(unsafe_code)]

mod output;

#[doc(inline)]
pub use hindsight_data::*;
pub use output::*;
