//! The checker against hand-written certificates: for each rule and condition, uses that it must
//! accept and forgeries that it must reject, at the right step and for the right reason.

mod build;
mod limits;
mod nodes;
mod obligations;
mod rules;
mod runs;
mod tallies;
mod wellformed;
