//! Starting from an earlier proof. Its nodes become guesses, and each obligation is first tried with the few nodes
//! that the old derivations cited. What that leaves open is searched like any other node.

use super::Search;
use super::graph::{Proved, Role, TaskId};
use crate::decide::{Lemma, Outcome, Reading};
use crate::logic::{Duty, Translation};
use hindsight_certificates::{Certificate, Claim, Derivation, Evidence, Node, NodeId};
use tracing::debug;

/// What each literal of an old node is taken to have cost.
const LITERAL_COST: u32 = 25;

/// The nodes that derivations cite, by their numbers in the old certificate.
type Citations = Vec<(NodeId, Reading)>;

fn citations<'d>(derivations: impl Iterator<Item = &'d Derivation>) -> Citations {
    let mut cited: Citations = derivations.flat_map(Proved::cited).collect();
    cited.sort_unstable();
    cited.dedup();
    cited
}

fn cited_by(node: &Node) -> Citations {
    citations(node.predecessors.iter().map(|predecessor| &predecessor.derivation).chain([&node.initial]))
}

impl Search<'_> {
    /// The checker must have accepted the certificate, so that its stages allow its citations.
    pub(super) fn reuse(&mut self, old: &Certificate) {
        let translation = Translation { old: &old.protocol, new: self.context.signature };
        let mut revived: Vec<Option<NodeId>> = vec![None; old.nodes.len()];
        let mut seen: Vec<bool> = vec![false; old.nodes.len()];
        let mut users: Vec<(NodeId, Citations)> = Vec::new();
        for root in self.roots.clone() {
            let (task, cited): (TaskId, Citations) = (self.graph[root].task, self.cited_for(root, old));
            let mut left: Vec<usize> = cited.iter().map(|(node, _)| node.index()).collect();
            users.extend((!cited.is_empty()).then_some((root, cited)));
            while let Some(index) = left.pop() {
                if std::mem::replace(&mut seen[index], true) {
                    continue;
                }
                let cited = cited_by(&old.nodes[index]);
                left.extend(cited.iter().map(|(node, _)| node.index()));
                if let Some(cube) = translation.node(&old.nodes[index]) {
                    let cost = LITERAL_COST * cube.literals.len() as u32;
                    let role = if cube.as_tally().is_some() { Role::Tally } else { Role::Guess };
                    let node = self.add_node(role, task, cube, cost);
                    debug!("{}: reused: {}", self.label(node), self.describe(node));
                    revived[index] = Some(node);
                    users.push((node, cited));
                }
            }
        }
        for (_, cited) in &mut users {
            *cited = cited.iter().filter_map(|(node, reading)| Some((revived[node.index()]?, *reading))).collect();
        }
        self.prove_again(&users);
        self.settle();
    }

    /// What the old proof of the property of that name cites.
    fn cited_for(&self, root: NodeId, old: &Certificate) -> Citations {
        let Role::Property(id) = self.graph[root].role else { return Vec::new() };
        let name = &self.context.signature.protocol.properties[id.index()].name;
        let namesakes =
            old.claims.iter().filter(|it: &&Claim| old.protocol.properties[it.property.index()].name == *name);
        citations(
            namesakes.filter_map(|claim| if let Evidence::Safe(proof) = &claim.evidence { Some(proof) } else { None }),
        )
    }

    fn prove_again(&mut self, users: &[(NodeId, Citations)]) {
        let obligations: Vec<(NodeId, Duty)> =
            users.iter().flat_map(|(node, _)| self.graph[*node].open_duties().map(|duty| (*node, duty))).collect();
        let outcomes = self.decide_among(&obligations, &|node: NodeId, lemma: &Lemma| {
            users.iter().any(|(user, cited)| *user == node && cited.contains(&(lemma.node, lemma.reading)))
        });
        for ((node, duty), outcome) in obligations.into_iter().zip(outcomes) {
            if let Outcome::Refuted(derivation) = outcome {
                self.graph.record(node, duty, Proved::new(derivation));
            }
        }
    }
}
