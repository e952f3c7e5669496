//! The failing steps of the induction, made small, and each with a lemma that would rule it out.

use super::Search;
use super::graph::Role;
use super::runs::Arrival;
use crate::decide::{Effort, Lemma, Model, Outcome, Reading, Solver};
use crate::failure::failing_step;
use crate::generalize::{Generalizer, Pool, Predecessor};
use crate::logic::{Cube, Duty, Obligation};
use crate::{FailingStep, InductionFailure};
use hindsight_certificates::{Formula, NodeId, Property, PropertyId, Symbol};
use std::time::{Duration, Instant};

/// How many runs a suggested lemma is tested on, at least.
const SAMPLES: usize = 1024;
/// The solver's work for making one state smaller, and for testing a lemma at the start.
const WORK: usize = 1_000_000;
/// How many lemmas are tried before none is suggested.
const SUGGESTIONS: usize = 8;
/// How long candidates for one lemma are tried. No certificate depends on it.
const PATIENCE: Duration = Duration::from_secs(5);

/// The state before a failing step, or why there is none.
type State<'a> = Result<Box<Model<'a>>, String>;

impl<'a> Search<'a> {
    /// One for each of the first `limit` properties that are not inductive, and not decided otherwise.
    pub(super) fn failures(&mut self, limit: usize) -> Vec<InductionFailure> {
        let mut failed = self.induction.failed.clone();
        failed.sort_by_key(|(node, duty, obstacle)| (obstacle.is_some(), *duty != Duty::Initial, *node));
        let mut states: Vec<(PropertyId, NodeId, Duty, State<'a>)> = Vec::new();
        for (node, duty, obstacle) in failed {
            let Role::Stated(property) = self.graph[node].role else { continue };
            let is_open = |root: &NodeId| {
                self.graph[*root].role == Role::Property(property)
                    && (self.graph[*root].is_live() || self.context.options.induction)
            };
            if states.len() < limit && self.roots.iter().any(is_open) && states.iter().all(|(id, ..)| *id != property) {
                let state =
                    obstacle.map_or_else(|| self.smallest_state(node, duty), |obstacle| Err(obstacle.to_string()));
                states.push((property, node, duty, state));
            }
        }
        // Advice takes the longest, so a time limit must not cost a later property its state.
        let failure = |(property, node, duty, state): (PropertyId, NodeId, Duty, State<'a>)| {
            let step = state.map(|model: Box<Model<'a>>| self.advised_step(node, duty, &model));
            InductionFailure { property, cause: duty.cause(), step }
        };
        states.into_iter().map(failure).collect()
    }

    fn advised_step(&mut self, node: NodeId, duty: Duty, model: &Model<'_>) -> FailingStep {
        let mut step = failing_step(model, duty.cause());
        if let Some(cause) = duty.cause() {
            step.assumed = self.assumed();
            while let Some(traces) = self.runs.more(SAMPLES) {
                self.runs.keep(traces);
            }
            let arrival =
                self.runs.step_into(&self.graph[node].query, cause, &Predecessor::new(model, duty).cube, usize::MAX);
            step.resembles_a_run = matches!(arrival, Arrival::Runs(_));
            step.suggestion = (!step.resembles_a_run).then(|| self.suggestion(model, duty)).flatten();
        }
        step
    }

    /// The properties of which every stated node was a hypothesis.
    fn assumed(&self) -> Vec<PropertyId> {
        let property = |node: &NodeId| if let Role::Stated(id) = self.graph[*node].role { Some(id) } else { None };
        let hypotheses = self.induction.hypotheses.as_deref().unwrap_or_default();
        let lacking = self.induction.stated.iter().filter(|node: &&NodeId| !hypotheses.contains(node));
        let lacking: Vec<PropertyId> = lacking.filter_map(property).collect();
        let mut assumed: Vec<PropertyId> = self.induction.stated.iter().filter_map(property).collect();
        assumed.dedup();
        assumed.retain(|id: &PropertyId| !lacking.contains(id));
        assumed
    }

    fn smallest_state(&self, node: NodeId, duty: Duty) -> State<'a> {
        let hypotheses = self.induction.hypotheses.iter().flatten().filter(|_| duty != Duty::Initial);
        let lemmas: Vec<&Lemma> = hypotheses.map(|node| &self.graph[*node].lemma).collect();
        let mut attempt = self.attempt(node, duty);
        let mut model = match attempt.solve(&lemmas, self.effort(node)) {
            Outcome::State(model) => model,
            Outcome::Undecided(obstacle) => return Err(obstacle.to_string()),
            Outcome::Refuted(_) => return Err("the search stopped before the induction was over".to_owned()),
        };
        let effort = Effort { work: attempt.solver.work() + WORK, stopped: self.context.stopped };
        while attempt.solver.shrink(&model)
            && let Outcome::State(smaller) = attempt.solver.solve(&lemmas, effort)
        {
            model = smaller;
        }
        Ok(model)
    }

    fn suggestion(&mut self, model: &Model<'_>, duty: Duty) -> Option<Formula> {
        let (context, predecessor) = (self.context, Predecessor::new(model, duty));
        let pool = Pool::new(model, &predecessor, &context.vocabulary, Reading::Now);
        // Where nothing reads a message's sender, the state has any, and a lemma about that would miss the point.
        let protocol = context.signature.protocol;
        let reads = |property: &Property| property.formula.mentions(|symbol: Symbol| symbol == Symbol::Sender);
        let senders = protocol.affine || protocol.properties.iter().any(reads);
        // The same goes for a function that the step does not read, whose values are not shown.
        let is_unread = |symbol: Symbol| {
            matches!(symbol, Symbol::Pure(_)) && !model.implicant.iter().any(|it| it.mentions(|read| read == symbol))
        };
        let start = Instant::now();
        let stopped = || (context.stopped)() || start.elapsed() > PATIENCE;
        let mut wrong: Vec<Cube> = Vec::new();
        for _ in 0..SUGGESTIONS {
            // P has no word for the log, and none for an `if` within a term.
            let unspeakable = |cube: &Cube| {
                cube.literals.iter().any(|literal| {
                    literal.has_if()
                        || literal.mentions(|symbol| {
                            matches!(symbol, Symbol::Logged(_))
                                || (symbol == Symbol::Sender && !senders)
                                || is_unread(symbol)
                        })
                })
            };
            let barred = |cube: &Cube| unspeakable(cube) || wrong.iter().any(|old| cube.is_part_of(old));
            let mut generalizer = Generalizer {
                counts: false,
                may_describe: false,
                signature: context.signature,
                samples: &mut self.runs.samples,
                barred: &barred,
                stopped: &stopped,
            };
            let cube = generalizer.cheapest(&pool, u32::MAX, true)?.cube;
            let mut initially = Solver::new(
                context.signature,
                &Obligation::new(context.signature, &cube, Duty::Initial),
                self.runs.axioms(),
                false,
            );
            let holds =
                matches!(initially.solve(&[], Effort { work: WORK, stopped: context.stopped }), Outcome::Refuted(_))
                    && self.runs.samples.find(&crate::samples::Query::new(cube.clone()).patient()).is_none();
            if holds {
                // Once the search is stopped, no run refutes anything.
                return (!(context.stopped)()).then(|| cube.closure().negated().to_formula());
            }
            wrong.push(cube);
        }
        None
    }
}
