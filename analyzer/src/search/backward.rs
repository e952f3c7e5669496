//! The backward search of one task: which node to explore next, and what becomes of it.

use super::Search;
use super::cover::Verdict;
use super::graph::{Role, Status, TaskId};
use super::tasks::Method;
use crate::logic::Duty;
use crate::samples::{Query, Trace};
use hindsight_certificates::NodeId;
use std::sync::Arc;
use tracing::debug;

/// A longer search is worth more samples, and a wrong guess shows that there are too few.
const SAMPLES_PER_NODE: usize = 4;
const SAMPLES_PER_RETRACTION: usize = 200;
/// The samples grow to this many only when guesses are in doubt.
const DOUBT: usize = 1024;
/// How many nodes are explored before the first restart.
const FIRST_RESTART: usize = 60;
/// How often a node may be postponed before it is given up.
const MAX_POSTPONED: u32 = 6;

impl Search<'_> {
    pub(super) fn go_backward(&mut self, task: TaskId) {
        if !self.tasks[task.0].seeded {
            self.tasks[task.0].goals.clone().into_iter().for_each(|goal| self.doubt(goal));
            return self.seed(task);
        }
        let mut goals = self.tasks[task.0].goals.clone();
        goals
            .retain(|goal| !matches!(self.graph[*goal].role, Role::Stated(id) if !self.graph[self.root(id)].is_live()));
        let open = self.graph.open(&goals);
        let Some(node) = open.into_iter().min_by_key(|node| self.graph[*node].priority()) else {
            self.tasks[task.0].method = Method::Finished;
            return self.settle();
        };
        let (explored, retracted) = (self.statistics.nodes_explored, self.statistics.nodes_retracted);
        if let Some(traces) = self.runs.more(SAMPLES_PER_NODE * explored + SAMPLES_PER_RETRACTION * retracted) {
            self.learn(traces);
        } else if let Some(effort) = self.runs.hunt_is_due(retracted) {
            self.hunt(None, effort);
        } else if self.tasks[task.0].explored >= self.tasks[task.0].next_restart.max(FIRST_RESTART) {
            self.restart(task);
        } else if !self.bypass(node) && (self.graph[node].explored || self.is_worth_exploring(node)) {
            self.expand(node);
            self.settle();
        }
    }

    /// Forgets the longer half of the guesses. Many were chosen before the short ones were known, and
    /// will not be needed again.
    fn restart(&mut self, task: TaskId) {
        self.tasks[task.0].next_restart = self.tasks[task.0].explored * 5 / 2;
        self.settle();
        let mut guesses = self.graph.live();
        guesses.retain(|node| (self.graph[*node].task, self.graph[*node].role) == (task, Role::Guess));
        guesses.sort_by_key(|node| self.graph[*node].cost);
        let median = guesses.get(guesses.len() / 2).map_or(0, |node| self.graph[*node].cost);
        for node in guesses.into_iter().filter(|node| self.graph[*node].cost > median).collect::<Vec<NodeId>>() {
            self.retire(node, Status::Dropped, "forgotten at a restart");
        }
    }

    fn is_worth_exploring(&mut self, node: NodeId) -> bool {
        let role = self.graph[node].role;
        if role == Role::Guess && self.context.options.entailment && self.is_subsumed(node) {
            self.retire(node, Status::Dropped, "dropped, as other nodes cover it");
            return false;
        }
        if matches!(role, Role::Guess | Role::Seed(_)) && self.runs.samples.find(&self.graph[node].query).is_some() {
            self.retire(node, Status::Reached, "refuted, as a run reaches it");
            return false;
        }
        if role == Role::Guess
            && let Some(trace) = self.probe(node)
        {
            self.learn(vec![trace]);
            return false;
        }
        self.graph[node].explored = true;
        self.statistics.nodes_explored += usize::from(self.graph[node].role != Role::Typing);
        self.tasks[self.graph[node].task.0].explored += usize::from(self.graph[node].role == Role::Guess);
        true
    }

    /// Exploring a wrong guess costs far more than a few runs aimed at it, once guesses have failed.
    fn probe(&mut self, node: NodeId) -> Option<Arc<Trace>> {
        let vertex = &self.graph[node];
        let doubtful = self.runs.samples.traces().len() >= DOUBT && vertex.cube().literals.len() > 3;
        doubtful.then(|| self.runs.near_misses(vertex.cube(), &vertex.query))?
    }

    fn expand(&mut self, node: NodeId) {
        let usable = self.graph.usable(node);
        let obligations: Vec<(NodeId, Duty)> = self.graph[node].open_duties().map(|duty| (node, duty)).collect();
        let (mut postponed, known) = (false, self.graph.len());
        for (attempt, outcome) in self.decide(&obligations, &usable) {
            let (duty, stale) = (attempt.duty, self.graph.len() > known);
            match self.cover(node, attempt, outcome, stale, &usable) {
                _ if (self.context.stopped)() => return,
                Verdict::Proved(proved) => self.graph.record(node, duty, proved),
                Verdict::Later if self.graph[node].postponed < MAX_POSTPONED => {
                    debug!("{}: postponed at {}", self.label(node), self.duty_name(duty));
                    postponed = true;
                }
                Verdict::Later => return self.abandon(node, duty, "it takes too much effort"),
                Verdict::Reached(traces) => {
                    self.learn(traces);
                    return self.abandon(node, duty, "a run nearly reaches it");
                }
                Verdict::Failed(reason) => return self.abandon(node, duty, &reason),
            }
        }
        self.graph[node].postponed += u32::from(postponed);
    }

    /// Looks further afield for a run that breaks a property or reaches the node.
    fn hunt(&mut self, node: Option<NodeId>, effort: usize) {
        let goals = self.roots.iter().copied().chain(node).filter(|node| self.graph[*node].is_live());
        let queries: Vec<&Query> = goals.map(|node| &self.graph[node].query).collect();
        if let Some(trace) = self.runs.hunt(&queries, effort) {
            self.learn(vec![trace]);
        }
    }

    /// Gives up a node that could not be proved, unless a run settles it.
    fn abandon(&mut self, node: NodeId, duty: Duty, reason: &str) {
        let (is_property, task) = (matches!(self.graph[node].role, Role::Property(_)), self.graph[node].task);
        if self.graph[node].is_live() {
            self.hunt(Some(node), if is_property { 16 } else { 1 });
        }
        if !self.graph[node].is_live() {
            return;
        }
        let reason = format!("given up at {}, as {reason}", self.duty_name(duty));
        if is_property {
            // The property stays live, since another task may yet prove what implies it.
            debug!("{}: {reason}", self.label(node));
            return self.tasks[task.0].method = Method::Finished;
        }
        self.tasks[task.0].abandoned.push(self.graph[node].cube().clone());
        self.statistics.nodes_retracted += 1;
        self.retire(node, Status::Abandoned, reason);
    }
}
