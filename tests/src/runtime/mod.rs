//! A second interpreter of P, which shares nothing with the front end: it has its own parser, and walks the syntax tree.
//!
//! It follows P's runtime. Each actor has a real queue, machines may switch at every point where they can in P, no steps
//! are joined, and a set is the slots and the free list of .NET's hash table. It takes only what P's compiler accepts,
//! and panics on anything else.

mod declarations;
mod evaluate;
mod parse;
mod search;
mod syntax;
mod value;
mod world;

pub use search::{Guide, Reached};
pub use syntax::Source;
pub use world::Error;
