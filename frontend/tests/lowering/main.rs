//! The front end through its public interface. Meaning is tested by running what it lowers.

mod accepted;
mod details;
mod differential;
mod examples;
mod lemmas;
mod limits;
mod messages;
mod pauses;
mod refused;
mod shape;
mod sizes;
mod sources;
mod support;
mod warnings;
