//! The certificate: a protocol, a graph of unreachable nodes, and a claim for each property.

use crate::{Derivation, EventId, Formula, PropertyId, Protocol, Run, TransitionId, Variable, Witnessed};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The version of the format that this release writes.
pub const FORMAT: u32 = 2;
/// The versions that it reads.
#[doc(hidden)]
pub const FORMATS: std::ops::RangeInclusive<u32> = 1..=FORMAT;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Witnessed")]
pub struct Certificate {
    pub format: u32,
    /// [`Protocol::digest`] of `protocol`.
    pub protocol_sha256: String,
    pub protocol: Protocol,
    pub sources: Sources,
    /// In ascending order of property. A property without a claim was not selected.
    pub claims: Vec<Claim>,
    pub nodes: Vec<Node>,
}

/// Where the protocol came from. It serves reports, and no verdict rests on it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sources {
    pub files: Vec<SourceFile>,
    /// The handler of each transition.
    pub transitions: Vec<Location>,
    /// The declaration of each property.
    pub properties: Vec<Location>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SourceFile {
    /// Relative to the folder or project that was given, with `/` between its parts.
    pub path: String,
    /// [`sha256`] of `text`.
    pub sha256: String,
    /// Decoded, without a byte-order mark, and with `\n` line ends.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Location {
    /// A position in [`Sources::files`].
    pub file: u32,
    /// From 1.
    pub line: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Claim {
    pub property: PropertyId,
    pub evidence: Evidence,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Evidence {
    /// Refutes the negated property from the nodes.
    Safe(Derivation),
    /// Ends in a state where the property is false.
    Unsafe(Run),
    /// Claims nothing, and says why.
    Unknown(String),
}

/// The claim that at no point of any run do all the literals hold, whatever the variables are.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Node {
    /// A derivation may entail nodes of this stage or below, and read lower ones against the log.
    pub stage: u32,
    pub variables: Vec<Variable>,
    pub literals: Vec<Formula>,
    /// Refutes the literals in an initial state.
    pub initial: Derivation,
    /// One for each causally relevant cause, in ascending order.
    pub predecessors: Vec<Predecessor>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Predecessor {
    pub cause: Cause,
    pub derivation: Derivation,
}

/// A kind of step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Transition(TransitionId),
    /// The network loses a pending message of this event.
    Loss(EventId),
}

/// The SHA-256 digest, in lower-case hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

impl Protocol {
    /// The digest of the protocol as compact JSON, with keys in the order of the format.
    pub fn digest(&self) -> String {
        sha256(&serde_json::to_vec(self).expect("a protocol holds only lists, strings and integers"))
    }
}
