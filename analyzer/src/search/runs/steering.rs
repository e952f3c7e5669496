//! Runs that are steered toward a node or a violation.

use super::{Runs, SMALL, STEPS};
use crate::logic::{Cube, Expr, Kind};
use crate::samples::{Action, Evaluator, Hit, Query, Style, Time, Trace, Values, replay, shrink};
use crate::solver;
use hindsight_certificates::{Cause, PropertyId, Run, Sort, Symbol, Table, TransitionId};
use hindsight_checker::semantics::World;
use std::sync::Arc;

/// The most actors of one type, and the most steps, in a random run.
const MAX_ACTORS: usize = 64;
const MAX_STEPS: usize = 4096;
/// How many runs are taken for each literal that they miss.
const NEAR_MISSES: usize = 8;
/// How often a run that refutes a guess is continued.
const CONTINUATIONS: usize = 32;
/// From how many runs a step into a node is tried.
const HITS: usize = 4;
/// How many parts of one table are tried for removal from a counterexample.
const TABLE_ATTEMPTS: usize = 32;
/// How many random choices of a step's arguments are tried before Z3 is asked.
const GUESSES: u64 = 12;

/// What came of stepping into a node.
pub(in crate::search) enum Arrival {
    Runs(Vec<Arc<Trace>>),
    /// A real state with a made-up future, which satisfies the node.
    Phantom(Arc<Trace>),
    None,
}

impl Runs<'_> {
    /// A wrong guess may mean that the usual runs are too small or too short to meet one of the protocol's
    /// constants. Gives the effort for a hunt, at ever longer intervals.
    pub(in crate::search) fn hunt_is_due(&mut self, wrong_guesses: usize) -> Option<usize> {
        (wrong_guesses >= self.next_hunt && !self.simulator.thresholds().is_empty())
            .then(|| (2 * std::mem::replace(&mut self.next_hunt, 8 * wrong_guesses)).min(16))
    }

    /// Tries longer runs and larger populations, of sizes that the protocol's constants suggest.
    /// Gives the first that reaches a goal: the others would only slow the queries down.
    pub(in crate::search) fn hunt(&mut self, goals: &[&Query], effort: usize) -> Option<Arc<Trace>> {
        let thresholds = self.simulator.thresholds();
        let mut sizes: Vec<usize> =
            thresholds.iter().flat_map(|constant| [*constant, 2 * constant, 3 * constant]).chain([8, 12]).collect();
        sizes.retain(|size| (SMALL + 1..=MAX_ACTORS).contains(size));
        sizes.sort_unstable();
        sizes.dedup();
        let longest = thresholds.last().map_or(0, |constant| 8 * constant).clamp(8 * STEPS, MAX_STEPS);
        let usual = [(SMALL, 64, 2 * STEPS), (SMALL, 4, longest)];
        let plans =
            usual.into_iter().chain(sizes.iter().step_by(sizes.len() / 8 + 1).map(|size| (*size, 8, 2 * STEPS)));
        plans.into_iter().find_map(|(size, count, steps)| {
            let populations = if size == SMALL { self.draw(4 * effort, 3) } else { self.draw(4, size) };
            let traces = self.explore(&populations, count * effort, steps);
            goals.iter().find_map(|goal| self.reaching(&traces, goal))
        })
    }

    /// Branches off the runs that satisfy all of the cube but one literal, in the hope of reaching it.
    pub(in crate::search) fn near_misses(&mut self, cube: &Cube, goal: &Query, batches: usize) -> Option<Arc<Trace>> {
        let mut rng = fastrand::Rng::with_seed(self.seed(1));
        let mut forks: Vec<(Arc<Trace>, Time)> = Vec::new();
        for (position, _) in cube.literals.iter().enumerate().filter(|(_, literal)| literal.as_typing().is_none()) {
            let mut weaker = cube.clone();
            weaker.literals.remove(position);
            for hit in self.samples.hits(&Query::new(weaker), usize::MAX).take(NEAR_MISSES) {
                let times = [hit.time, rng.u32(..=hit.time), rng.u32(hit.time / 2..=hit.time)];
                forks.extend(times.map(|time: Time| (hit.trace.clone(), time)));
            }
        }
        let mut starts: Vec<Trace> = self.prefixes(&forks);
        (0..batches).find_map(|_| {
            rng.shuffle(&mut starts);
            self.first_reaching(&starts, STEPS * 3 / 4, goal)
        })
    }

    /// Runs that go on from where this one first satisfies the query.
    pub(in crate::search) fn beyond(&mut self, trace: &Trace, query: &Query) -> Vec<Arc<Trace>> {
        let start = query.earliest(trace).map(|time| trace.prefix(self.signature, time));
        self.simulate(start.as_slice(), CONTINUATIONS, STEPS)
    }

    /// Looks for the goal in runs whose initial state satisfies what its cube says of the state.
    pub(in crate::search) fn start_in(&mut self, goal: &Query, cube: &Cube) -> Arrival {
        let of_state = |literal: &&Expr| {
            !literal.mentions(|symbol| {
                matches!(symbol, Symbol::Logged(_) | Symbol::Sender | Symbol::Target | Symbol::Payload(..))
            })
        };
        let literals: Vec<Expr> = cube.literals.iter().filter(of_state).cloned().collect();
        let seed = self.seed(1);
        let populations = self.populations.solve(&cube.sorts, &literals, 2, seed);
        let traces = self.explore(&populations, 32, STEPS);
        if self.reaching(&traces, goal).is_some() { Arrival::Runs(traces) } else { Arrival::None }
    }

    /// The run up to the hit, and then the step, once for each choice of arguments that is enabled.
    /// `known` has what the hit says of the obligation's variables, and `facts` constrain the others.
    fn steps_from(
        &self,
        hit: &Hit,
        cause: Cause,
        mut known: Vec<Option<i64>>,
        facts: &[Expr],
    ) -> impl Iterator<Item = Trace> {
        let signature = self.signature;
        let before = hit.trace.prefix(signature, hit.time);
        let transition = if let Cause::Transition(id) = cause { Some(id) } else { None };
        let parameters = |id: TransitionId| {
            signature.protocol.transitions[id.index()].parameters.iter().map(|parameter| parameter.sort)
        };
        let sorts: Vec<Sort> =
            transition.into_iter().flat_map(|id| std::iter::once(Sort::Actor(None)).chain(parameters(id))).collect();
        let message = known[sorts.len()].and_then(|id| u32::try_from(id).ok());
        if let Some(message) = message.and_then(|id| before.messages.get(id as usize)).filter(|_| transition.is_some())
        {
            message.payload.iter().zip(&mut known[1..]).for_each(|(value, slot)| *slot = Some(*value));
        }
        let guesses = if known[..sorts.len()].contains(&None) { GUESSES } else { 0 };
        (0..=guesses).filter_map(move |attempt| {
            let variables: Values = if attempt == GUESSES {
                solver::complete(&hit.trace, hit.time, &known, facts)?[..sorts.len()].into()
            } else {
                let mut style = Style::new(self.seed + attempt);
                sorts
                    .iter()
                    .zip(&known)
                    .map(|(sort, value)| value.unwrap_or_else(|| self.simulator.value(*sort, &before, &mut style)))
                    .collect()
            };
            let mut after = before.clone();
            after.take(signature, &Action { transition, variables, message }).then_some(after)
        })
    }

    /// If a sampled run reaches the predecessor, takes the step from there.
    pub(in crate::search) fn step_into(
        &mut self,
        goal: &Query,
        cause: Cause,
        predecessor: &Cube,
        runs: usize,
    ) -> Arrival {
        let mut state = predecessor.clone();
        let defined = state.eliminate();
        // An integer that is no key may need a value that no run has seen, so the step chooses it.
        let chosen = |variable: &usize| {
            let is_key = |part: &Expr| part.symbol().is_some() && part.parts().contains(&Expr::var(*variable));
            matches!(state.sorts[*variable], Sort::Int | Sort::Opaque)
                && !state.literals.iter().any(|literal| literal.any(&mut |part| is_key(part)))
        };
        let chosen: Vec<usize> = (0..state.sorts.len()).filter(chosen).collect();
        state.literals.retain(|literal| literal.variables().iter().all(|variable| !chosen.contains(variable)));
        let found = Expr::new(Kind::And, state.literals.clone()).variables();
        let hits: Vec<Hit> = self.samples.hits(&Query::new(state), runs).take(HITS).collect();
        let mut arrival = Arrival::None;
        for hit in hits {
            let mut known: Vec<Option<i64>> = (0..predecessor.sorts.len())
                .map(|variable| found.contains(&variable).then(|| hit.variables[variable]))
                .collect();
            for (variable, value) in defined.iter().rev() {
                let values: Vec<i64> = known.iter().map(|value| value.unwrap_or(0)).collect();
                let determined = value.variables().iter().all(|other| known[*other].is_some());
                known[*variable] = determined.then(|| Evaluator::new(&hit.trace, hit.time, &values).value(value));
            }
            match self.step_from(goal, &hit, cause, known, &predecessor.literals) {
                Arrival::None => {}
                runs @ Arrival::Runs(_) => return runs,
                phantom => arrival = phantom,
            }
        }
        arrival
    }

    /// Where the node speaks of the log, the run must also go on much as it did.
    fn step_from(&mut self, goal: &Query, hit: &Hit, cause: Cause, known: Vec<Option<i64>>, facts: &[Expr]) -> Arrival {
        let mut phantom = None;
        let arrived = self.steps_from(hit, cause, known, facts).find_map(|after| {
            let mut whole = after.clone();
            replay(
                self.signature,
                &mut whole,
                &hit.trace,
                hit.trace.actions[hit.time as usize..].iter().take(4 * STEPS),
                &|actor| actor,
            );
            if goal.in_trace(&whole).is_some() {
                return Some((after, whole));
            }
            let mut borrowed = after.clone();
            borrowed.borrow_future(&hit.trace, hit.time);
            phantom = phantom.take().or(goal.in_trace(&borrowed).map(|_| (after, borrowed)));
            None
        });
        if let Some((after, whole)) = arrived {
            return Arrival::Runs([Arc::new(whole)].into_iter().chain(self.simulate(&[after], 4, STEPS / 2)).collect());
        }
        let Some((after, borrowed)) = phantom else { return Arrival::None };
        let traces = self.simulate(&[after], 48, STEPS);
        self.reaching(&traces, goal).map_or(Arrival::Phantom(Arc::new(borrowed)), |trace| Arrival::Runs(vec![trace]))
    }

    /// The smallest run to the violation that can be found from this one, if the checker can execute it.
    pub(in crate::search) fn counterexample(
        &mut self,
        trace: &Trace,
        goal: &Query,
        property: PropertyId,
    ) -> Option<Run> {
        let size = |trace: &Trace| (trace.population.references.len(), trace.now());
        let mut best = shrink(&self.populations, trace.clone(), goal, self.stopped);
        let fallback = self.confirm(&best, property)?;
        for largest in 1..=3 {
            let mut smaller = self.draw(12, largest);
            smaller.push(best.population.clone());
            smaller.retain(|population| population.references.len() <= size(&best).0);
            let traces = self.explore(
                &smaller,
                (best.now() as usize * 16).min(512),
                (2 * best.now() as usize).clamp(16, 4 * STEPS),
            );
            for found in traces.iter().filter(|trace| goal.in_trace(trace).is_some()).take(3) {
                let shrunk = shrink(&self.populations, Trace::clone(found), goal, self.stopped);
                best = if size(&shrunk) < size(&best) { shrunk } else { best };
            }
        }
        Some(self.without_idle_entries(self.confirm(&best, property).unwrap_or(fallback), property))
    }

    fn confirm(&self, trace: &Trace, property: PropertyId) -> Option<Run> {
        let mut run = trace.to_run();
        // The samples' quantifiers also try one integer beyond those that the run has seen.
        run.values.extend(run.values.last().and_then(|last| last.checked_add(1)));
        self.breaks(&run, property).then_some(run)
    }

    fn breaks(&self, run: &Run, property: PropertyId) -> bool {
        let protocol = self.signature.protocol;
        let Ok(mut world) = World::start(protocol, run) else { return false };
        run.steps.iter().all(|step| world.step(step).is_ok())
            && world.holds(&protocol.properties[property.index()].formula) == Ok(false)
    }

    /// Most entries of a random table play no part in the run, and would only have to be read.
    fn without_idle_entries(&self, mut run: Run, property: PropertyId) -> Run {
        for pure in 0..run.pures.len() {
            let Table { entries, otherwise } = &mut run.pures[pure];
            entries.retain(|(_, value)| value != otherwise);
            let mut parts = Vec::from_iter(std::iter::once(0..entries.len()));
            for _ in 0..TABLE_ATTEMPTS {
                // The last part goes first, so that dropping it leaves the others where they are.
                let Some(part) = parts.pop().filter(|part| !part.is_empty() && !(self.stopped)()) else { break };
                let mut shorter = run.clone();
                shorter.pures[pure].entries.drain(part.clone());
                if self.breaks(&shorter, property) {
                    run = shorter;
                } else if part.len() > 1 {
                    let middle = part.start.midpoint(part.end);
                    parts.extend([part.start..middle, middle..part.end]);
                }
            }
        }
        run
    }
}
