//! The front end through its public interface. Meaning is tested by running what it lowers.

mod accepted;
mod differential;
mod examples;
mod lemmas;
mod limits;
mod messages;
mod refused;
mod shape;
mod sources;
mod support;
