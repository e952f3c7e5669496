//! Witness runs. A protocol that cannot start, or can do nothing, is safe, so a proof comes with runs
//! that show what the protocol can do.

use crate::{Certificate, Claim, Formula, Node, Protocol, Run, Sources, Test};
use serde::{Deserialize, Serialize};

#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Witness {
    pub run: Run,
    /// Closed formulas that hold at its end.
    pub reaches: Vec<Formula>,
}

/// All that a certificate's file holds.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(from = "Stored")]
pub struct Witnessed {
    pub certificate: Certificate,
    pub witnesses: Vec<Witness>,
    pub test: Option<Test>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a certificate")]
struct Stored {
    format: u32,
    protocol_sha256: String,
    protocol: Protocol,
    sources: Sources,
    claims: Vec<Claim>,
    nodes: Vec<Node>,
    #[serde(default)]
    witnesses: Vec<Witness>,
    #[serde(default)]
    test: Option<Test>,
}

impl From<Stored> for Witnessed {
    fn from(Stored { format, protocol_sha256, protocol, sources, claims, nodes, witnesses, test }: Stored) -> Self {
        Witnessed {
            certificate: Certificate { format, protocol_sha256, protocol, sources, claims, nodes },
            witnesses,
            test,
        }
    }
}

impl From<Witnessed> for Certificate {
    fn from(witnessed: Witnessed) -> Self {
        witnessed.certificate
    }
}
