//! The data that Hindsight's parts exchange: protocols, formulas, derivations and runs, and the
//! JSON certificate that holds them. Trusted for reading a file, and for nothing else.
#![forbid(unsafe_code)]

mod assumptions;
mod certificate;
mod effect;
mod formula;
mod ids;
mod lookup;
mod names;
mod output;
mod protocol;
mod read;
mod rule;
mod run;
mod write;

pub use assumptions::*;
pub use certificate::*;
pub use effect::*;
pub use formula::*;
pub use ids::*;
pub use names::*;
pub use output::*;
pub use protocol::*;
pub use read::*;
pub use rule::*;
pub use run::*;
