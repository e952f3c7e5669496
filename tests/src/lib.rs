//! What the end-to-end tests share: the examples, the two binaries, and generators of test input.
//! Nothing here ships.
#![forbid(unsafe_code)]

mod binaries;
pub mod closed;
pub mod damage;
mod examples;
pub mod explore;
pub mod mutants;
pub mod random;
pub mod runtime;
mod sweep;

pub use binaries::{binary, build_dir, hindsight, hindsight_check};
pub use examples::{Example, TEXTBOOK, example, examples, lemma_example, root};
pub use sweep::{sweep, swept_examples};
