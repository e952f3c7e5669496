//! Sharing the effort. Each property has a search of its own, which sees only its own guesses and the nodes
//! that are proved, so selecting more properties can slow one down by a bounded factor and never lose it.

use super::Search;
use super::graph::{Proved, Role, Status, TaskId};
use crate::decide::Outcome;
use crate::logic::{Cube, Duty};
use hindsight_certificates::{NodeId, PropertyId};
use tracing::debug;

/// The induction over the stated invariants, and afterwards the search from all of them together.
pub(super) const JOINT: TaskId = TaskId(0);

/// The work that the induction may do before any search starts. The search from all invariants gets half of it.
const HEAD_START: usize = 5_000_000;
/// From then on it gets this many times the work of all the searches together.
const INDUCTION_SHARE: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Induction,
    Backward,
    Finished,
}

pub(super) struct Task {
    pub method: Method,
    /// What it is to prove.
    pub goals: Vec<NodeId>,
    pub work: usize,
    pub seeded: bool,
    /// How many nodes it has explored, and at how many it next restarts.
    pub explored: usize,
    pub next_restart: usize,
    /// Nodes that were given up. No node that one of them is part of is tried again.
    pub abandoned: Vec<Cube>,
}

impl Task {
    fn new(method: Method, goals: Vec<NodeId>) -> Task {
        Task { method, goals, work: 0, seeded: false, explored: 0, next_restart: 0, abandoned: Vec::new() }
    }
}

impl Search<'_> {
    pub(super) fn plan(&mut self, properties: &[PropertyId]) {
        self.tasks.push(Task::new(Method::Induction, Vec::new()));
        for property in properties {
            let (task, nothing) = (TaskId(self.tasks.len()), Cube { sorts: Vec::new(), literals: Vec::new() });
            let root = self.graph.add(
                self.context.signature,
                Role::Property(*property),
                task,
                nothing,
                0,
                vec![Duty::Property(*property)],
            );
            self.roots.push(root);
            self.tasks.push(Task::new(
                if self.context.options.induction { Method::Finished } else { Method::Backward },
                vec![root],
            ));
        }
    }

    pub(super) fn next_task(&self) -> Option<TaskId> {
        let inducting = self.context.options.induction && self.tasks[JOINT.0].method == Method::Induction;
        (inducting || self.roots.iter().any(|root| self.graph[*root].is_live())).then_some(())?;
        let is_running =
            |task: &usize| self.tasks[*task].method != Method::Finished && self.graph[self.roots[task - 1]].is_live();
        let alone = (1..self.tasks.len()).filter(is_running).min_by_key(|task| self.tasks[*task].work);
        let searched: usize = self.tasks[1..].iter().map(|task| task.work).sum();
        let allowed = match self.tasks[JOINT.0].method {
            Method::Induction => HEAD_START + INDUCTION_SHARE * searched,
            Method::Backward => HEAD_START / 2 + 2 * searched,
            Method::Finished => return alone.map(TaskId),
        };
        Some(alone.filter(|_| self.tasks[JOINT.0].work > allowed).map_or(JOINT, TaskId))
    }

    /// Shares the nodes that are now proved, and with them proves the properties that they imply.
    pub(super) fn settle(&mut self) {
        let settled = self.graph.settle();
        settled.iter().for_each(|node| debug!("{}: proved", self.label(*node)));
        self.drop_repeated_seeds(&settled);
        if settled.iter().all(|node| matches!(self.graph[*node].role, Role::Typing | Role::Seed(_))) {
            return;
        }
        for root in self.roots.clone().into_iter().filter(|root| self.graph[*root].is_live()).collect::<Vec<NodeId>>() {
            let duty = self.graph[root].duties[0].0;
            let mut attempt = self.attempt(root, duty);
            let mut lemmas = self.lemmas(root, &attempt, &[]);
            lemmas.retain(|lemma| self.graph[lemma.node].is_settled());
            if let Outcome::Refuted(derivation) = attempt.solve(&lemmas, self.effort(root)) {
                self.graph.record(root, duty, Proved::new(derivation));
                self.graph[root].status = Status::Settled;
                debug!("{}: proved", self.label(root));
            }
            self.work += attempt.work();
        }
    }

    pub(super) fn goals(&self) -> Vec<NodeId> {
        self.tasks.iter().flat_map(|task| task.goals.iter().copied()).collect()
    }
}
