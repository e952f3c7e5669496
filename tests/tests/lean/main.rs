//! The Lean library and the exporter. Most of these tests call the exporter directly, so that the Rust
//! checker has no say in what Lean sees.

mod bounded;
mod damage;
mod exports;
mod language;
mod library;
mod manual;
mod names;
mod networks;
mod runs;
mod systems;
mod tallies;
mod toolchain;
mod typed;
