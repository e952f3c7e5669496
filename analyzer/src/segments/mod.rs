//! Message segments. A counter that handlers step is bounded by the number of senders whose
//! messages it has counted, so a threshold on it is a statement about a set of actors, and the
//! count rule can reason about that set without undoing the steps one by one.

mod counting;
mod recurrence;

pub(crate) use counting::{Counting, bound_population, count_named, materialize};
pub(crate) use recurrence::Recurrences;
