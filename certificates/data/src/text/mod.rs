//! The data in the model's own names. The replay uses it only to word a rejection.

mod assumptions;
mod binder;
mod effect;
mod lookup;
mod names;
mod printable;
mod scope;

pub use assumptions::*;
pub use effect::*;
pub use names::*;
pub use printable::*;
