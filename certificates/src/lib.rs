//! The data that Hindsight's parts exchange: protocols, formulas, derivations and runs, and the
//! JSON certificate that holds them. Trusted for reading a file, and for nothing else.
#![forbid(unsafe_code)]

mod certificate;
mod formula;
mod ids;
mod protocol;
mod rule;
mod run;

pub use certificate::*;
pub use formula::*;
pub use ids::*;
pub use protocol::*;
pub use rule::*;
pub use run::*;
