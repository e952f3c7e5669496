//! From the graph to a certificate: only the nodes that a proof uses, with their stages.

use super::Search;
use super::graph::{Proved, Role, Status};
use crate::decide::Reading;
use crate::logic::Duty;
use hindsight_certificates::{
    Certificate, Claim, Derivation, Evidence, Node, NodeId, Predecessor, Rule, Sort, Variable,
};

impl Search<'_> {
    /// Adds its nodes and claims.
    pub(super) fn certify(&mut self, certificate: &mut Certificate) {
        self.graph.settle();
        let graph = &self.graph;
        let proved: Vec<NodeId> = self.roots.iter().copied().filter(|root| graph[*root].is_settled()).collect();
        let kept = graph.needed(&proved).split_off(proved.len());
        let mut numbers = vec![NodeId(0); graph.len()];
        kept.iter()
            .enumerate()
            .for_each(|(number, node)| numbers[node.index()] = NodeId::new(certificate.nodes.len() + number));
        let derivation = |proved: &Proved| {
            let mut rules = proved.derivation.clone();
            for rule in &mut rules {
                if let Rule::Entail { node, .. } | Rule::Unrealizable { node, .. } = rule {
                    *node = numbers[node.index()];
                }
            }
            rules
        };
        let stages = self.stages(&kept);
        certificate.nodes.extend(kept.iter().filter_map(|node| self.node(*node, stages[node.index()], &derivation)));
        let claim = |root: NodeId| {
            let (Duty::Property(property), proof) = &graph[root].duties[0] else { return None };
            let evidence = match (&graph[root].status, proof) {
                (Status::Violated(run), _) => Evidence::Unsafe((**run).clone()),
                (_, Some(proof)) if proved.contains(&root) => Evidence::Safe(derivation(proof)),
                _ => Evidence::Unknown(self.explain(root)),
            };
            Some(Claim { property: *property, evidence })
        };
        certificate.claims.extend(self.roots.iter().copied().filter_map(claim));
        let closed_forms = self.context.recurrences.closed_forms.values().flatten().count();
        self.statistics.nodes_kept = kept.len();
        self.statistics.segments = kept
            .iter()
            .filter(|node| matches!(graph[**node].role, Role::Seed(family) if family < closed_forms))
            .count();
        self.statistics.runs_sampled = self.runs.samples.traces().len();
    }

    /// The least stages that the uses allow. No cycle of uses passes through the log, so they exist.
    fn stages(&self, kept: &[NodeId]) -> Vec<u32> {
        let mut stages = vec![0; self.graph.len()];
        for _ in 0..=kept.len() {
            let before = stages.clone();
            for node in kept.iter().rev() {
                let needed = self.graph[*node]
                    .uses()
                    .map(|(used, reading)| stages[used.index()] + u32::from(reading == Reading::Log));
                stages[node.index()] = needed.max().unwrap_or(0);
            }
            if stages == before {
                break;
            }
        }
        stages
    }

    fn node(&self, id: NodeId, stage: u32, derivation: &dyn Fn(&Proved) -> Derivation) -> Option<Node> {
        let cube = self.graph[id].cube();
        let literals: Vec<_> = cube.literals.iter().map(|literal| literal.to_formula()).collect();
        let relevant = self.context.causes.relevant(&literals);
        let mut node =
            Node { stage, variables: variables(&cube.sorts), literals, initial: Vec::new(), predecessors: Vec::new() };
        for (duty, proved) in &self.graph[id].duties {
            match duty {
                Duty::Step(cause) if relevant.contains(cause) => {
                    node.predecessors.push(Predecessor { cause: *cause, derivation: derivation(proved.as_ref()?) })
                }
                Duty::Initial => node.initial = derivation(proved.as_ref()?),
                _ => {}
            }
        }
        Some(node)
    }
}

/// Actors are `a`, `b`, …; messages `m1`, `m2`, …; other values `v1`, `v2`, ….
pub(super) fn variables(sorts: &[Sort]) -> Vec<Variable> {
    let mut counts = [0_u8; 3];
    let named = sorts.iter().map(|sort| {
        let kind = match sort {
            Sort::Actor(_) => 0,
            Sort::Message(_) => 1,
            _ => 2,
        };
        counts[kind] += 1;
        let name = match (kind, counts[kind]) {
            (0, count @ ..=8) => char::from(b'a' + count - 1).to_string(),
            (_, count) => format!("{}{count}", ["a", "m", "v"][kind]),
        };
        Variable { name, sort: *sort }
    });
    named.collect()
}
