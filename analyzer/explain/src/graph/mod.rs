//! The causal-dependence graph of a protocol, and its drawings.

mod control;
mod dependence;
mod render;

pub use dependence::Graph;
pub use render::{dot, mermaid};
