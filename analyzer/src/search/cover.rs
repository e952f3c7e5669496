//! What to do with a state that steps into a node: cover it with a further node, or find a run through it.

use super::Search;
use super::graph::{Proved, Role, Status, Usable, Vertex};
use super::obligations::Attempt;
use super::runs::Arrival;
use crate::decide::{Model, Obstacle, Outcome, Reading};
use crate::facts::of_guard;
use crate::generalize::{Generalizer, Guess, Pool, Predecessor, has_threshold};
use crate::logic::{Cube, Duty};
use crate::samples::{GLANCE, Trace};
use hindsight_certificates::{Cause, NodeId, Symbol};
use std::sync::Arc;
use tracing::debug;

/// How many nodes an obligation may add before other nodes get their turn. It doubles each time.
const GUESSES: usize = 6;
/// A node about the history seldom diverges, so it may cost this much more than one about the present.
const HISTORY_DISCOUNT: u32 = 60;
/// How many of those may cover a state by chance, before the whole predecessor is covered.
const CHANCES: u32 = 2;
/// Before the seeds about quorums are tried, a node may cost this much, or a little more than its parent.
const MODEST: u32 = 200;
const GROWTH: u32 = 10;
const TERSE: u32 = 125;
const MAX_VARIABLES: usize = 24;

pub(super) enum Verdict {
    Proved(Proved),
    /// These runs reach the node, or are likely to.
    Reached(Vec<Arc<Trace>>),
    /// It has had its share of effort for now.
    Later,
    Failed(String),
}

impl<'a> Search<'a> {
    /// Goes on from the solver's first answer, which is `stale` if nodes have been added since.
    pub(super) fn cover(
        &mut self,
        node: NodeId,
        mut attempt: Attempt<'a>,
        mut outcome: Outcome<'a>,
        mut stale: bool,
        usable: &[Usable],
    ) -> Verdict {
        self.graph[node].chances = 0;
        for _ in 0..=GUESSES << self.graph[node].postponed {
            match outcome {
                Outcome::Refuted(derivation) => return Verdict::Proved(Proved::new(derivation)),
                _ if std::mem::take(&mut stale) => {}
                Outcome::State(_) if self.offer_tallies(node, attempt.duty) => {}
                Outcome::Undecided(_) if attempt.plain => attempt.plain = false,
                Outcome::State(model) if attempt.plain => {
                    let limit = self.plain_limit(node, attempt.duty);
                    match self
                        .best_guess(node, attempt.duty, &model, &Predecessor::new(&model, attempt.duty), usable, limit)
                        .filter(|guess| guess.entailed)
                    {
                        Some(guess) => self.adopt(node, attempt.duty, guess),
                        None => attempt.plain = false,
                    }
                }
                Outcome::Undecided(Obstacle::Work) => return Verdict::Later,
                Outcome::Undecided(obstacle) => {
                    self.statistics.obligations_stuck += usize::from(obstacle == Obstacle::Stuck);
                    return Verdict::Failed(obstacle.to_string());
                }
                Outcome::State(model) => {
                    if let Some(verdict) = self.exclude(node, attempt.duty, &model, usable) {
                        return verdict;
                    }
                }
            }
            outcome = attempt.solve(&self.lemmas(node, &attempt, usable), self.effort(node));
            self.work += attempt.work();
            self.statistics.feasibility_queries += 1;
        }
        if let Outcome::Refuted(derivation) = outcome {
            Verdict::Proved(Proved::new(derivation))
        } else {
            Verdict::Later
        }
    }

    /// Adds a node that the state is in, or else says what has become of the obligation.
    fn exclude(&mut self, node: NodeId, duty: Duty, model: &Model<'_>, usable: &[Usable]) -> Option<Verdict> {
        self.measure(model);
        let predecessor = Predecessor::new(model, duty);
        let guess = self.best_guess(node, duty, model, &predecessor, usable, u32::MAX);
        let vertex = &self.graph[node];
        // A guess that covers the whole predecessor shows that no sampled run reaches that.
        let arrival = match duty {
            Duty::Step(cause) if !guess.as_ref().is_some_and(|guess| guess.entailed) => self.runs.step_into(
                &vertex.query,
                cause,
                &predecessor.cube,
                if guess.is_some() { GLANCE } else { usize::MAX },
            ),
            Duty::Initial if guess.is_none() || !model.has_future() => self.runs.start_in(&vertex.query, vertex.cube()),
            _ => Arrival::None,
        };
        let guess = match (arrival, guess) {
            (Arrival::Runs(traces), _) => return Some(Verdict::Reached(traces)),
            (_, Some(guess)) => guess,
            (Arrival::Phantom(trace), None) => return Some(Verdict::Reached(vec![trace])),
            (Arrival::None, None) => {
                return Some(Verdict::Failed("no node covers a state that steps into it".to_owned()));
            }
        };
        self.adopt(node, duty, guess);
        None
    }

    /// A step that waits for a quorum is explained by that quorum, unless something very short rules it out.
    fn plain_limit(&self, node: NodeId, duty: Duty) -> u32 {
        match duty {
            Duty::Step(Cause::Transition(id))
                if !of_guard(&self.context.signature.steps[id.index()], &self.context.recurrences).is_empty() =>
            {
                TERSE
            }
            _ => MODEST.max(self.graph[node].cost.min(3 * MODEST / 2) + GROWTH),
        }
    }

    fn adopt(&mut self, node: NodeId, duty: Duty, Guess { cube, cost, entailed }: Guess) {
        self.graph[node].chances += u32::from(!entailed);
        let added = self.add_node(Role::Guess, self.graph[node].task, cube, cost);
        (self.graph[added].parent, self.graph[added].depth) = (Some((node, duty)), self.graph[node].depth + 1);
        debug!(
            "{}: added for {} at {}, cost {cost}: {}",
            self.label(added),
            self.label(node),
            self.duty_name(duty),
            self.describe(added)
        );
    }

    /// The cheapest node, about the present or about the history, that the state is in.
    fn best_guess(
        &mut self,
        node: NodeId,
        duty: Duty,
        model: &Model<'_>,
        predecessor: &Predecessor,
        usable: &[Usable],
        limit: u32,
    ) -> Option<Guess> {
        let Search { context, graph, tasks, runs, .. } = self;
        let (task, mut best) = (graph[node].task, None::<Guess>);
        let known = graph.lemmas(task, &[]);
        let reached = graph.nodes().map(|other| &graph[other]).filter(|it| matches!(it.status, Status::Reached));
        let reached: Vec<&Cube> = reached.filter(|it| it.role == Role::Guess).map(Vertex::cube).collect();
        let has_failed =
            |it: &Vertex| it.role == Role::Guess && matches!(it.status, Status::Reached | Status::Abandoned);
        let may_describe = graph.nodes().all(|other| !has_failed(&graph[other]) || !has_threshold(graph[other].cube()));
        // A quorum that no sampled run has, and that cannot be ruled out either, is no help to this search.
        let has_quorum = |cube: &Cube| cube.literals.iter().any(|literal| literal.as_quorum().is_some());
        let shuns_quorums = tasks[task.0].abandoned.iter().any(|old| has_quorum(old) && old.literals.len() <= 2);
        let history = model.has_future().then_some((Reading::Log, HISTORY_DISCOUNT));
        for (reading, discount) in history.into_iter().chain((duty != Duty::Initial).then_some((Reading::Now, 0))) {
            // An earlier copy of a node that rests on this one would need a copy of this one in turn.
            let later = known.iter().filter(|lemma| {
                reading == Reading::Log
                    && lemma.reading == Reading::Now
                    && usable.get(lemma.node.index()).is_some_and(|usable| *usable < Usable::Either)
            });
            let later: Vec<Cube> = later.map(|lemma| lemma.cube.in_the_end()).collect();
            let barred = |cube: &Cube| {
                cube.sorts.len() > MAX_VARIABLES
                    || (shuns_quorums && has_quorum(cube))
                    || tasks[task.0].abandoned.iter().any(|old| cube.is_part_of(old) && !cube.is_addressed_unlike(old))
                    || reached.iter().any(|old| cube.sorts == old.sorts && cube.is_part_of(old))
                    || later.iter().any(|old| cube.in_the_end().is_part_of(old) || old.is_part_of(&cube.in_the_end()))
            };
            let mut generalizer = Generalizer {
                signature: context.signature,
                samples: &mut runs.samples,
                barred: &barred,
                counts: graph[node].role == Role::Guess && has_threshold(graph[node].cube()),
                may_describe,
                stopped: context.stopped,
            };
            let pool = Pool::new(model, predecessor, &context.vocabulary, reading);
            let limit = best.as_ref().map_or(limit, |guess| guess.cost).saturating_add(discount);
            let guess = if context.options.generalization {
                generalizer.cheapest(&pool, limit, graph[node].chances < CHANCES * (1 + graph[node].postponed))
            } else {
                generalizer.whole(&pool)
            };
            best = guess.map(|guess| Guess { cost: guess.cost.saturating_sub(discount), ..guess }).or(best);
        }
        best
    }

    fn measure(&mut self, model: &Model<'_>) {
        let sent =
            model.known.iter().filter(|known| matches!(known.term.symbol(), Some(Symbol::Sent(_))) && known.value != 0);
        self.statistics.history_length = self.statistics.history_length.max(sent.count());
        self.statistics.actors_materialized = self.statistics.actors_materialized.max(model.references.len() - 1);
    }
}
