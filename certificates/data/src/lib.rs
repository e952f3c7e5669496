//! Protocols, formulas, derivations and runs, and the JSON certificate that holds them. A verdict
//! rests on reading a certificate, and on negating formulas and substituting in them. It does not
//! rest on `text`, which says what a person is shown.
//!
//! Use these items through `hindsight-certificates`, where their names are stable.
#![forbid(unsafe_code)]

mod certificate;
mod formula;
mod ids;
mod network;
mod protocol;
mod read;
mod rule;
mod run;
mod test;
mod text;
mod witness;
mod write;

pub use certificate::*;
pub use formula::*;
pub use ids::*;
pub use network::Network;
pub use protocol::*;
pub use read::*;
pub use rule::*;
pub use run::*;
pub use test::*;
pub use text::*;
pub use witness::*;
