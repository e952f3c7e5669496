//! Why a certificate is rejected, and where.

use hindsight_data::{FactId, NodeId};
use std::fmt;
use thiserror::Error;

#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[error("{place}{}: {fault}", step.map(|step| format!(", step {step}")).unwrap_or_default())]
#[non_exhaustive]
pub struct Rejection {
    pub place: Place,
    /// The position in the derivation or the run, from 0.
    pub step: Option<usize>,
    pub fault: Fault,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    Certificate,
    Protocol,
    Property(String),
    Node(NodeId),
    Initial(NodeId),
    Predecessor(NodeId, String),
    /// By its position, from 0.
    Witness(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[non_exhaustive]
pub enum Fault {
    #[error("format {0} is not known to this checker")]
    Format(u32),
    #[error("the digest of {0} does not match")]
    Digest(String),
    #[error("there is no {0} {1}")]
    Missing(&'static str, u32),
    #[error("{0}")]
    Malformed(&'static str),
    #[error("the predecessor is causally relevant, and has no derivation")]
    Uncovered,
    #[error("the predecessors are not the causally relevant ones, each once and in order")]
    Irrelevant,
    #[error("fact {0} is not {1}")]
    Shape(FactId, &'static str),
    #[error("node {0} is of too late a stage to be used here")]
    Stage(NodeId),
    #[error("node {0} speaks of more than the messages sent, so it cannot be read against the log")]
    NotHistory(NodeId),
    #[error("the multiplier of fact {0}, an inequality, is not positive")]
    Multiplier(FactId),
    #[error("the multipliers leave {0} uncancelled")]
    Uncancelled(String),
    #[error("the multipliers give {0} ≤ 0, which is no contradiction")]
    Consistent(i128),
    #[error("the derivation ends with {0} open branch(es)")]
    Open(usize),
    #[error("every branch is closed already")]
    Surplus,
    #[error("the arithmetic overflows")]
    Overflow,
    #[error("it needs more than the checker's limit on {0}")]
    Limit(&'static str),
    #[error("{0} does not hold")]
    False(&'static str),
    #[error("{0} depends on integers outside the run's values")]
    Undecided(&'static str),
    #[error("the run ends in a state where the property holds")]
    NoViolation,
}

impl Place {
    #[doc(hidden)]
    pub fn rejects(self, fault: Fault) -> Rejection {
        Rejection { place: self, step: None, fault }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::Certificate => write!(f, "certificate"),
            Place::Protocol => write!(f, "protocol"),
            Place::Property(name) => write!(f, "property {name}"),
            Place::Witness(position) => write!(f, "witness {position}"),
            Place::Node(node) => write!(f, "node {node}"),
            Place::Initial(node) => write!(f, "node {node}, initial state"),
            Place::Predecessor(node, cause) => write!(f, "node {node}, predecessor {cause}"),
        }
    }
}

/// The entry that an id names.
pub(crate) fn lookup<'a, T>(list: &'a [T], what: &'static str, id: u32) -> Result<&'a T, Fault> {
    list.get(id as usize).ok_or(Fault::Missing(what, id))
}

pub(crate) fn require(condition: bool, complaint: &'static str) -> Result<(), Fault> {
    if condition { Ok(()) } else { Err(Fault::Malformed(complaint)) }
}
