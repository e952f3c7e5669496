//! Random P programs, with an interpreter of their own.
//!
//! A program prints as P source for the front end, and also runs directly from its syntax tree. The
//! two share no code, so comparing them tests the lowering, which no certificate can.

mod ast;
mod catalog;
mod evaluate;
mod execute;
mod expressions;
mod generate;
mod interpret;
mod print;
mod properties;
mod statements;

pub use ast::Program;
pub use catalog::Contents;
pub use interpret::{CONTROL, HALT, Instance, Interleavings, Message, Outcome, STARTED, State, VALUES};
