//! Surveys: runs that are only tested against the properties and the needed guesses. They are made in rounds, beside
//! the search. Each side of a round does a fixed amount of work, so the outcome is the same on any number of threads.

use super::Search;
use super::graph::Role;
use crate::samples::{Finds, Query, Trace};
use hindsight_certificates::NodeId;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The guided walks start after this much of the search's work, and get a quarter as much.
const DELAY: usize = 1_500_000;
/// From here on they get as much as the search, and from the next, twice as much while guesses keep failing.
const LONG_SEARCH: usize = 12_000_000;
const VERY_LONG_SEARCH: usize = 60_000_000;
/// A unit of the solver's work takes several times as long on hard obligations, and it keeps only one thread busy.
const HARD_SHARE: usize = 2;
/// The least and the most work of the walks in one round.
const ROUND: [usize; 2] = [250_000, 8_000_000];
/// Random runs get this part of what the walks get.
const RANDOM_PART: usize = 16;

/// The work of each side.
#[derive(Clone, Copy)]
pub(super) struct Round {
    walks: usize,
    search: usize,
}

impl Search<'_> {
    pub(super) fn survey_due(&self) -> Option<Round> {
        let since = |start: usize| self.work().saturating_sub(start);
        let is_shallow = 4 * self.statistics.nodes_retracted >= self.statistics.nodes_explored;
        let extra = if is_shallow { since(VERY_LONG_SEARCH) } else { 0 };
        let hard = HARD_SHARE * self.work.saturating_sub(LONG_SEARCH);
        let owed = (since(DELAY) / 4 + since(LONG_SEARCH) * 3 / 4 + extra + hard).saturating_sub(self.walked);
        let walks = owed.min(ROUND[1]);
        // One step of the search may be worth many rounds, so it waits if the walks are far behind.
        let search = match owed / ROUND[1] {
            ..2 => walks,
            2..6 => walks / 3,
            _ => 0,
        };
        (owed >= ROUND[0]).then_some(Round { walks, search })
    }

    pub(super) fn survey(&mut self, round: Round) {
        let (signature, stopped) = (self.context.signature, self.context.stopped);
        let goal = |root: &NodeId| match self.graph[*root].role {
            Role::Property(id) if self.graph[*root].is_live() && !self.is_left_to_induction(*root) => {
                Some(Query::of_formula(&signature.violations[id.index()]))
            }
            _ => None,
        };
        let goals: Vec<Query> = self.roots.iter().filter_map(goal).collect();
        let (mut guide, mut finds, is_over) = (self.runs.take_guide(), Finds::default(), AtomicBool::new(false));
        let (end, is_busy) = (self.work() + round.search, AtomicBool::new(true));
        let ends = || stopped() || is_over.load(Ordering::Relaxed);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| finds = guide.walk(&goals, round.walks, &is_busy, &ends));
            while let Some(task) = self.next_task().filter(|_| self.work() < end && !stopped()) {
                self.step(task);
            }
            is_over.store(self.next_task().is_none(), Ordering::Relaxed);
            is_busy.store(false, Ordering::Relaxed);
        });
        (self.runs.guide, self.walked) = (Some(guide), self.walked + round.walks);
        if !is_over.into_inner() {
            finds.passing.extend(self.runs.passing(round.walks / RANDOM_PART));
            finds.passing.extend_from_slice(&finds.novel);
            self.audit(&finds.passing);
            self.runs.samples.insert(finds.novel);
        }
    }

    /// Learns from those of the runs that break a property or reach a guess that a proof needs. A run that reaches
    /// a node whose obligations are all met has reached an open one before.
    fn audit(&mut self, traces: &[Arc<Trace>]) {
        let mut doubtful = self.graph.needed(&self.goals());
        doubtful.retain(|node| match self.graph[*node].role {
            _ if self.is_left_to_induction(*node) => false,
            Role::Property(_) => self.graph[*node].is_live(),
            Role::Stated(_) | Role::Guess => self.graph[*node].is_open(),
            Role::Typing | Role::Seed(_) | Role::Tally => false,
        });
        let telling: Vec<Arc<Trace>> =
            doubtful.iter().filter_map(|node| self.runs.reaching(traces, &self.graph[*node].query)).collect();
        if !telling.is_empty() {
            self.learn(telling);
        }
    }
}
