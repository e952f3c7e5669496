//! The backward search of one task: which node to explore next, and what becomes of it.

use super::Search;
use super::cover::Verdict;
use super::graph::{Role, Status, TaskId};
use super::tasks::Method;
use crate::generalize::{has_threshold, names_members};
use crate::logic::Duty;
use crate::samples::{GLANCE, Query, Trace};
use hindsight_certificates::NodeId;
use std::sync::Arc;
use tracing::debug;

/// A longer search is worth more samples, and a wrong guess shows that there are too few.
const SAMPLES_PER_NODE: usize = 4;
const SAMPLES_PER_RETRACTION: usize = 200;
/// The samples grow to this many only when guesses are in doubt.
const DOUBT: usize = 1024;
/// The average work for a node from which a probe costs little beside it.
const DEAR: usize = 150_000;
const MAX_PROBES: usize = 4;
/// The batches of runs in one round of a probe. They halve each time that so many guesses in a row have passed.
const BATCHES: usize = 3;
const TRUST: usize = 3;
/// A guess that costs less is seldom wrong.
const SHORT: u32 = 150;
/// How many nodes are explored before the first restart.
const FIRST_RESTART: usize = 60;
/// A guess that costs this much unrolls, if its predecessor costs so much more, and that one's again.
const LONG: u32 = 200;
const GROWTH: u32 = 60;
/// How often a node may be postponed before it is given up.
const MAX_POSTPONED: u32 = 7;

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
        let wanted = SAMPLES_PER_NODE * explored + SAMPLES_PER_RETRACTION * retracted;
        if let Some(traces) = self.runs.more(wanted) {
            self.learn(traces);
        } else if let Some(effort) = self.runs.hunt_is_due(retracted) {
            self.hunt(None, effort);
        } else if self.tasks[task.0].explored >= self.tasks[task.0].next_restart.max(FIRST_RESTART) {
            self.restart(task);
        } else if let Some((start, duty)) = self.unrolls(node).or_else(|| self.spreads(node)) {
            self.abandon(start, duty, "its predecessors only grow");
            self.drop_nodes_from(start, LONG);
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

    /// The long guess above the node from which it has grown twice by undoing the same step, and that step.
    fn unrolls(&self, node: NodeId) -> Option<(NodeId, Duty)> {
        let grown_from = |node: NodeId| {
            self.graph[node].parent.filter(|(parent, _)| {
                let above = &self.graph[*parent];
                above.role == Role::Guess
                    && above.is_live()
                    && (LONG..self.graph[node].cost.saturating_sub(GROWTH)).contains(&above.cost)
            })
        };
        let (parent, duty) = grown_from(node)?;
        grown_from(parent).filter(|(_, earlier)| self.duty_name(*earlier) == self.duty_name(duty))
    }

    /// The first of a chain of thresholds, if this one describes its set by a further actor.
    fn spreads(&self, node: NodeId) -> Option<(NodeId, Duty)> {
        let counts = |node: NodeId| self.graph[node].role == Role::Guess && has_threshold(self.graph[node].cube());
        let above = |node: NodeId| {
            self.graph[node].parent.filter(|(it, _)| counts(node) && counts(*it) && self.graph[*it].is_live())
        };
        std::iter::successors(above(node).filter(|_| names_members(self.graph[node].cube())), |(node, _)| above(*node))
            .last()
    }

    fn is_worth_exploring(&mut self, node: NodeId) -> bool {
        let role = self.graph[node].role;
        if role == Role::Guess && self.context.options.entailment && !self.has_returned(node) && self.is_subsumed(node)
        {
            self.retire(node, Status::Dropped, "dropped, as other nodes cover it");
            return false;
        }
        // A guess has passed a glance, and later runs are tested as they come, unless they come from the walks.
        let is_tested = role == Role::Guess && self.runs.samples.traces().len() <= GLANCE && self.walked == 0;
        if matches!(role, Role::Guess | Role::Seed(_))
            && !is_tested
            && let Some(hit) = self.runs.samples.find(&self.graph[node].query)
        {
            self.refute(node, &hit.trace);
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

    /// The nodes that covered it did not do for the obligation that needs it, as the stages may not allow them there.
    fn has_returned(&self, node: NodeId) -> bool {
        let mut dropped =
            self.graph.nodes().map(|other| &self.graph[other]).filter(|it| matches!(it.status, Status::Dropped));
        dropped.any(|it| it.parent == self.graph[node].parent && it.cube() == self.graph[node].cube())
    }

    /// A few runs aimed at a guess, once guesses have failed or are dear to explore.
    fn probe(&mut self, node: NodeId) -> Option<Arc<Trace>> {
        let vertex = &self.graph[node];
        let dearness = self.work() / (DEAR * (4 + self.statistics.nodes_explored));
        let doubtful = self.runs.samples.traces().len() >= DOUBT || (dearness > 0 && vertex.cost >= SHORT);
        let rounds = if vertex.cost >= SHORT { dearness.clamp(1, MAX_PROBES) } else { 1 };
        (doubtful && vertex.cube().literals.len() > 3).then_some(())?;
        let batches = (BATCHES * rounds) >> (self.passed / TRUST).min(4);
        self.passed += 1;
        self.runs.near_misses(vertex.cube(), &vertex.query, batches.max(1))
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
