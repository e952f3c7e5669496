//! The data in the model's own names. The replay uses it only to word a rejection.

mod assumptions;
mod binder;
mod effect;
mod leaves;
mod lookup;
mod names;
mod printable;
mod quantifier;
mod scope;
mod tally;
mod term;
mod typing;

pub use assumptions::*;
pub use effect::*;
pub use leaves::part_label;
pub use names::*;
pub use printable::*;
