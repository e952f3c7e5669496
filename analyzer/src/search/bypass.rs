//! A chain of ever longer nodes often starts at one that later, shorter nodes have made needless. So before a long
//! node is explored, each obligation above it is tried again without the chain.

use super::Search;
use super::graph::{Proved, Role};
use crate::decide::{Effort, Outcome};
use hindsight_certificates::NodeId;
use tracing::debug;

/// From this cost on, a node is long.
const LONG: u32 = 280;
/// The solver's work for one such try.
const WORK: usize = 150_000;

impl Search<'_> {
    /// Says whether an obligation now does without the node's chain.
    pub(super) fn bypass(&mut self, node: NodeId) -> bool {
        if self.graph[node].cost < LONG || !self.context.options.entailment {
            return false;
        }
        let (chain, task) = (self.ancestry(node), self.graph[node].task);
        for (position, link) in chain.iter().copied().enumerate() {
            let Some((parent, duty)) = self.graph[link].parent else { continue };
            let cites = |proved: &Proved| proved.uses.iter().any(|(used, _)| *used == link);
            let duties = &self.graph[parent].duties;
            let rests = duties.iter().any(|(own, proved)| *own == duty && proved.as_ref().is_some_and(cites));
            let is_news = |other: NodeId| {
                let vertex = &self.graph[other];
                (vertex.task, vertex.role) == (task, Role::Guess) && vertex.cost < LONG && !chain.contains(&other)
            };
            let newest = self.graph.nodes().filter(|other| is_news(*other)).last().map_or(0, NodeId::index);
            if !self.graph[parent].is_live() || !rests || newest <= self.graph[link].bypassed {
                continue;
            }
            self.graph[link].bypassed = newest;
            let mut attempt = self.attempt(parent, duty);
            let mut lemmas = self.lemmas(parent, &attempt, &self.graph.usable(parent));
            lemmas.retain(|lemma| {
                let vertex = &self.graph[lemma.node];
                !chain[position..].contains(&lemma.node) && (vertex.cost < LONG || !vertex.is_open())
            });
            let outcome = attempt.solve(&lemmas, Effort { work: WORK, stopped: self.context.stopped });
            self.work += attempt.work();
            if let Outcome::Refuted(derivation) = outcome {
                debug!("{}: does without {} at {}", self.label(parent), self.label(link), self.duty_name(duty));
                self.graph.record(parent, duty, Proved::new(derivation));
                self.drop_nodes_from(link, LONG);
                return true;
            }
        }
        false
    }
}
