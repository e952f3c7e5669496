//! What can be read off the code before any search: likely nodes, and the words that nodes are made of.
//! None of it is believed. A node from here is proved like any other, if a proof comes to use it.

mod copies;
mod orders;
mod provenance;
mod quorums;
mod recurrence;
mod settings;
#[cfg(test)]
mod tests;
mod typing;
mod units;

pub(crate) use copies::copies;
pub(crate) use orders::orders;
pub(crate) use provenance::provenance;
pub(crate) use quorums::{Quorum, of_guard, quorums};
pub(crate) use recurrence::Recurrences;
pub(crate) use settings::{Setting, bars, settings};
pub(crate) use typing::typing;
pub(crate) use units::{Unit, Units};

/// Candidates, best first, of which the first that no run reaches is wanted.
pub(crate) type Family = Vec<crate::logic::Cube>;
