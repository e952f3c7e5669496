//! The largest inductive subset of the stated invariants. Each is a lemma for all, until one of its own
//! obligations fails. Then it is dropped, and the proofs that rested on it are done again.

use super::Search;
use super::graph::{Proved, Role, Status, TaskId};
use super::runs::Arrival;
use super::tasks::Method;
use crate::decide::{Obstacle, Outcome};
use crate::logic::Duty;
use hindsight_certificates::{NodeId, PropertyId};
use std::sync::Arc;

/// How many obligations are decided side by side.
const BATCH: usize = 32;
/// How often an obligation is tried with more work before its node is dropped.
const RETRIES: u32 = 3;

#[derive(Default)]
pub(super) struct Induction {
    /// The stated nodes as they were at the start.
    pub stated: Vec<NodeId>,
    /// The obligations that fail although every stated invariant holds before the step.
    pub failed: Vec<(NodeId, Duty, Option<Obstacle>)>,
    /// The lemmas that those were decided with.
    pub hypotheses: Option<Vec<NodeId>>,
    /// Failed nodes stay lemmas until all have had their turn, so that each failure is the node's own.
    doomed: Vec<NodeId>,
    doubted: Vec<PropertyId>,
}

impl Search<'_> {
    pub(super) fn induct(&mut self, task: TaskId) {
        if !self.tasks[task.0].seeded {
            self.seed(task);
            self.refute_the_plainly_false();
            self.induction.stated = self.state_all(task);
            self.tasks[task.0].goals = self.induction.stated.clone();
            self.statistics.nodes_explored += self.induction.stated.len();
        }
        let mut open = self.graph.open(&self.tasks[task.0].goals);
        open.retain(|node| !self.induction.doomed.contains(node));
        open.sort_by_key(|node| (self.graph[*node].role != Role::Typing, self.graph[*node].postponed));
        let obligations: Vec<(NodeId, Duty)> = open
            .iter()
            .flat_map(|node| self.graph[*node].open_duties().map(|duty| (*node, duty)))
            .take(BATCH)
            .collect();
        if obligations.is_empty() {
            return self.end_round(task);
        }
        let outcomes = self.decide(&obligations, &[]);
        let mut postponed: Vec<NodeId> = Vec::new();
        for ((node, duty), (_, outcome)) in obligations.into_iter().zip(outcomes) {
            let stands = |node: NodeId| self.graph[node].is_live() || self.graph[node].is_settled();
            match outcome {
                _ if !stands(node) || self.induction.doomed.contains(&node) || (self.context.stopped)() => {}
                Outcome::Refuted(derivation) => {
                    let proved = Proved::new(derivation);
                    if proved.uses.iter().all(|(used, _)| stands(*used)) {
                        self.graph.record(node, duty, proved);
                    }
                }
                Outcome::Undecided(Obstacle::Work) if self.graph[node].postponed < RETRIES => {
                    tracing::debug!("{}: postponed at {}", self.label(node), self.duty_name(duty));
                    postponed.push(node);
                }
                Outcome::Undecided(obstacle) => self.fail(node, duty, Some(obstacle)),
                Outcome::State(_) => self.fail(node, duty, None),
            }
        }
        postponed.dedup();
        for node in postponed {
            self.graph[node].postponed += 1;
            self.doubt(node);
        }
    }

    /// A false lemma may have only infinite states, in whose search the others' obligations would be lost.
    fn refute_the_plainly_false(&mut self) {
        for root in self.roots.clone().into_iter().filter(|_| !self.context.options.induction) {
            if let Some(hit) = self.runs.samples.glimpse(&self.graph[root].query) {
                self.refute(root, &hit.trace);
            }
        }
    }

    /// A lemma with many quantifiers takes far longer to test on runs than to prove. So runs are not asked more about
    /// a property until its induction fails or is put off, or its own search starts.
    pub(super) fn is_left_to_induction(&self, node: NodeId) -> bool {
        matches!(self.graph[node].role, Role::Property(id) | Role::Stated(id) if !self.induction.doubted.contains(&id))
    }

    /// From now on, runs are tested against the property, and so are those that have been kept.
    pub(super) fn doubt(&mut self, node: NodeId) {
        let (Role::Stated(property) | Role::Property(property)) = self.graph[node].role else { return };
        if !self.is_left_to_induction(node) {
            return;
        }
        self.induction.doubted.push(property);
        let root = self.root(property);
        if !self.context.options.induction
            && let Some(hit) = self.runs.samples.find(&self.graph[root].query)
        {
            self.refute(root, &hit.trace);
            self.learn(vec![hit.trace]);
        }
    }

    /// Adds the stated nodes of the properties that are still open.
    fn state_all(&mut self, task: TaskId) -> Vec<NodeId> {
        let open = self.roots.iter().filter(|root| self.graph[**root].is_live());
        let properties: Vec<PropertyId> = open
            .filter_map(|root| if let Role::Property(id) = self.graph[*root].role { Some(id) } else { None })
            .collect();
        properties.into_iter().flat_map(|property| self.state(task, property)).collect()
    }

    fn fail(&mut self, node: NodeId, duty: Duty, obstacle: Option<Obstacle>) {
        self.statistics.obligations_stuck += usize::from(obstacle == Some(Obstacle::Stuck));
        let reason = obstacle.map_or("a state steps into it".to_owned(), |obstacle| obstacle.to_string());
        tracing::debug!("{}: not inductive at {}, as {reason}", self.label(node), self.duty_name(duty));
        if self.graph[node].role == Role::Typing {
            self.graph.retire(node, Status::Abandoned);
            return self.replace_seed(node);
        }
        self.doubt(node);
        if duty == Duty::Initial
            && let Arrival::Runs(traces) = self.runs.start_in(&self.graph[node].query, self.graph[node].cube())
        {
            self.learn(traces.iter().map(|trace| Arc::new(trace.prefix(self.context.signature, 0))).collect());
        }
        self.induction.doomed.push(node);
        if self.induction.hypotheses.is_none() {
            self.induction.failed.push((node, duty, obstacle));
        }
    }

    fn end_round(&mut self, task: TaskId) {
        let lemmas = self.graph.lemmas(task, &[]).iter().map(|lemma| lemma.node).collect();
        self.induction.hypotheses.get_or_insert(lemmas);
        let doomed = std::mem::take(&mut self.induction.doomed);
        doomed.iter().for_each(|node| self.graph.retire(*node, Status::Dropped));
        if !doomed.is_empty() {
            return;
        }
        self.settle();
        let open: Vec<NodeId> = self.roots.iter().copied().filter(|root| self.graph[*root].is_live()).collect();
        open.into_iter().for_each(|root| self.doubt(root));
        // One invariant alone is what its own search starts from. Assertions seldom help each other.
        let is_invariant = |root: &&NodeId| {
            self.graph[**root].is_live()
                && matches!(self.graph[**root].role, Role::Property(id) if !self.context.signature.violations[id.index()].kind().compares())
        };
        let together = !self.context.options.induction && self.roots.iter().filter(is_invariant).count() > 1;
        let goals = if together { self.state_all(task) } else { Vec::new() };
        let task = &mut self.tasks[task.0];
        (task.method, task.goals, task.seeded, task.work) =
            (if together { Method::Backward } else { Method::Finished }, goals, false, 0);
    }
}
