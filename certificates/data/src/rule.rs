//! Derivations: the steps that show a list of facts to be contradictory.

use crate::{AxiomId, FactId, Formula, NodeId, Term};
use serde::{Deserialize, Serialize};

/// A proof tree in prefix order. Each rule replaces the first open branch by its subbranches, in
/// order, and no branch may be left. A new fact takes the next position in its branch, and a
/// conjunction is added as its parts.
pub type Derivation = Vec<Rule>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Rule {
    /// Two branches: the formula, then its negation.
    Split { formula: Formula },
    /// One branch for each part of a disjunction; for `a ≠ b`, `a < b` and then `b < a`.
    Cases { fact: FactId },
    /// Names the value that an existential fact promises, as the branch's next variable.
    Witness { fact: FactId },
    /// Adds a universal fact's body at `term`.
    Instantiate { fact: FactId, term: Term },
    /// Adds one of the protocol's axioms.
    Axiom { axiom: AxiomId },
    /// Adds what an `if`, a division or a count means.
    Define { term: Term },
    /// Adds `fact` with the left side of `equality` replaced by the right, or the reverse.
    Rewrite { equality: FactId, fact: FactId, reverse: bool },
    /// From "m was handled" adds "m was sent", and from that "m is logged".
    History { fact: FactId },
    /// Adds that `#{x | x = term}` is 1, unless `term` is no reference.
    Singleton { term: Term },
    /// Adds that `Σ cᵢ·#ψᵢ ≤ 0`, or some x has `Σ cᵢ·[ψᵢ(x)] > 0`. Each `ψᵢ` has x as `Bound(0)`.
    Count { sets: Vec<(i64, Formula)> },
    /// The node does not hold here: one branch for the negation of each literal, at `terms`.
    Entail { node: NodeId, terms: Vec<Term> },
    /// As `Entail`, for a history node of an earlier stage, read against the log.
    Unrealizable { node: NodeId, terms: Vec<Term> },
    /// Closes the branch: the unsat core, with the multipliers that sum it to a false constant.
    Refute { core: Vec<(FactId, i64)> },
    /// Closes the branch: one fact is the negation of the other.
    Clash { fact: FactId, other: FactId },
    /// Closes the branch: the fact is `t ≠ t`.
    Reflexive { fact: FactId },
}
