//! A tableau prover that writes the checker's rules. What it cannot close it hands to a strategy.

mod branch;
mod matching;
mod proof;
mod tableau;
mod truth;
mod universal;

pub(crate) use branch::{Branch, Source};
pub(crate) use matching::{Instance, Lemma, Matches, Reading};
pub(crate) use proof::{Fact, Inference, Move, Proof};
pub(crate) use tableau::{Lemmas, Strategy, prove};
pub(crate) use truth::Bindings;
