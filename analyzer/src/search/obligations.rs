//! Handing a node's obligations to the solver, with the lemmas that the stages allow.

use super::Search;
use super::graph::{Role, Usable};
use crate::decide::{Effort, Lemma, Outcome, Reading, Solver};
use crate::logic::{Duty, Obligation};
use hindsight_certificates::NodeId;
use rayon::prelude::*;

/// The solver's work for one obligation. It grows fourfold each time that its node is postponed. A guess starts with
/// a quarter: a hard obligation is often easy once the short nodes are known, or goes with a wrong guess.
const WORK: usize = 1_500_000;

/// An obligation, and what the solver has learned of it so far.
pub(super) struct Attempt<'a> {
    pub duty: Duty,
    pub solver: Solver<'a>,
    /// It does without the seeds about quorums, whose messages and witnesses would crowd its states.
    pub plain: bool,
    counted: usize,
}

impl<'a> Attempt<'a> {
    pub(super) fn solve(&mut self, lemmas: &[&Lemma], effort: Effort<'_>) -> Outcome<'a> {
        self.solver.solve(lemmas, Effort { work: self.solver.work().saturating_add(effort.work), ..effort })
    }

    /// The work since this was last called.
    pub(super) fn work(&mut self) -> usize {
        self.solver.work() - std::mem::replace(&mut self.counted, self.solver.work())
    }
}

/// The part of a search that threads can share.
#[derive(Clone, Copy)]
struct Desk<'s, 'a> {
    context: &'a super::Context<'a>,
    graph: &'s super::Graph,
    axioms: &'s [usize],
}

impl<'s, 'a> Desk<'s, 'a> {
    fn is_about_quorums(self, node: NodeId) -> bool {
        matches!(self.graph[node].role, Role::Seed(_)) && self.graph[node].lemma.delay > 0
    }

    fn attempt(self, node: NodeId, duty: Duty) -> Attempt<'a> {
        let (signature, cube) = (self.context.signature, self.graph[node].cube());
        let mut obligation = Obligation::new(signature, cube, duty);
        obligation.novelty.take_if(|_| !self.context.options.causal_reduction);
        let solver = Solver::new(signature, &obligation, self.axioms, !self.context.vocabulary.quorums.is_empty());
        let plain = !self.is_about_quorums(node)
            && self.graph.lemmas(self.graph[node].task, &[]).iter().any(|lemma| self.is_about_quorums(lemma.node));
        Attempt { duty, solver, plain, counted: 0 }
    }

    fn lemmas(self, node: NodeId, attempt: &Attempt<'_>, usable: &[Usable]) -> Vec<&'s Lemma> {
        let mut lemmas = self.graph.lemmas(self.graph[node].task, usable);
        lemmas.retain(|lemma| lemma.reading == Reading::Log || attempt.duty != Duty::Initial);
        lemmas.retain(|lemma| !attempt.plain || !self.is_about_quorums(lemma.node));
        if !self.context.options.entailment {
            lemmas.retain(|lemma| self.graph[lemma.node].parent.is_none_or(|parent| parent == (node, attempt.duty)));
        }
        lemmas
    }

    fn effort(self, node: NodeId) -> Effort<'a> {
        let first = if self.graph[node].role == Role::Guess { WORK / 4 } else { WORK };
        Effort { work: first << (2 * self.graph[node].postponed).min(20), stopped: self.context.stopped }
    }
}

impl<'a> Search<'a> {
    fn desk(&self) -> Desk<'_, 'a> {
        Desk { context: self.context, graph: &self.graph, axioms: self.runs.axioms() }
    }

    pub(super) fn attempt(&self, node: NodeId, duty: Duty) -> Attempt<'a> {
        self.desk().attempt(node, duty)
    }

    pub(super) fn lemmas(&self, node: NodeId, attempt: &Attempt<'_>, usable: &[Usable]) -> Vec<&Lemma> {
        self.desk().lemmas(node, attempt, usable)
    }

    pub(super) fn effort(&self, node: NodeId) -> Effort<'a> {
        self.desk().effort(node)
    }

    /// Decides the obligations side by side. `usable` must hold for each of their nodes.
    pub(super) fn decide(
        &mut self,
        obligations: &[(NodeId, Duty)],
        usable: &[Usable],
    ) -> Vec<(Attempt<'a>, Outcome<'a>)> {
        let desk = self.desk();
        let decide = |(node, duty): &(NodeId, Duty)| {
            let mut attempt = desk.attempt(*node, *duty);
            let outcome = attempt.solve(&desk.lemmas(*node, &attempt, usable), desk.effort(*node));
            if matches!(outcome, Outcome::Refuted(_)) {
                attempt.solver.forget();
            }
            (attempt, outcome)
        };
        let mut decided: Vec<(Attempt<'a>, Outcome<'a>)> = obligations.par_iter().with_max_len(1).map(decide).collect();
        self.work += decided.iter_mut().map(|(attempt, _)| attempt.work()).sum::<usize>();
        self.statistics.feasibility_queries += obligations.len();
        self.statistics.entailment_queries +=
            decided.iter().filter(|(_, outcome)| matches!(outcome, Outcome::Refuted(_))).count();
        decided
    }

    /// The same with only the lemmas that `allowed` gives each node, whichever task they belong to.
    pub(super) fn decide_among(
        &mut self,
        obligations: &[(NodeId, Duty)],
        allowed: &(dyn Fn(NodeId, &Lemma) -> bool + Sync),
    ) -> Vec<Outcome<'a>> {
        let desk = self.desk();
        let decide = |(node, duty): &(NodeId, Duty)| {
            let vertices = desk.graph.nodes().map(|other| &desk.graph[other]);
            let mut lemmas: Vec<&Lemma> = vertices.flat_map(|it| it.against_log.iter().chain([&it.lemma])).collect();
            lemmas.retain(|lemma| allowed(*node, lemma) && (lemma.reading == Reading::Log || *duty != Duty::Initial));
            let mut attempt = desk.attempt(*node, *duty);
            (attempt.solve(&lemmas, desk.effort(*node)), attempt.work())
        };
        let (outcomes, works): (Vec<Outcome<'a>>, Vec<usize>) =
            obligations.par_iter().with_max_len(1).map(decide).unzip();
        self.work += works.iter().sum::<usize>();
        self.statistics.feasibility_queries += obligations.len();
        outcomes
    }

    /// Whether other nodes leave no state in this one.
    pub(super) fn is_subsumed(&mut self, node: NodeId) -> bool {
        let (context, vertex) = (self.context, &self.graph[node]);
        let mut lemmas = self.graph.lemmas(vertex.task, &self.graph.usable(node));
        lemmas.retain(|lemma| {
            lemma.node != node && lemma.reading == Reading::Now && !self.desk().is_about_quorums(lemma.node)
        });
        let mut solver = Solver::new(context.signature, &Obligation::of_cube(vertex.cube()), self.runs.axioms(), true);
        let outcome = solver.solve(&lemmas, Effort { work: WORK / 100, stopped: context.stopped });
        self.work += solver.work();
        self.statistics.entailment_queries += 1;
        matches!(outcome, Outcome::Refuted(_))
    }
}
