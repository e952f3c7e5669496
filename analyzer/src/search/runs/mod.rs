//! The search's supply of random runs.

mod guided;
mod steering;

pub(super) use steering::Arrival;

use super::slice::Slice;
use crate::logic::{Expr, Signature};
use crate::samples::{Novelty, Population, Populations, Query, STEP_WORK, Samples, Simulator, Time, Trace};
use guided::Guide;
use hindsight_certificates::{MachineId, PropertyId};
use rayon::prelude::*;
use std::sync::Arc;

const FIRST_BATCH: usize = 256;
/// How many runs are made before the next ones may branch off them.
const GENERATION: usize = 64;
/// The first batch ends with a generation that adds no more than one in so many to the orders of milestones.
const SATED: usize = 24;
const MAX_SAMPLES: usize = 8192;
/// One of so many later runs moves by episodes.
const EPISODIC: usize = 4;
const RUNS_PER_POPULATION: usize = 4;
/// How many of one batch of populations may come from Z3.
const MAX_SOLVED: usize = 12;
const STEPS: usize = 64;
/// The usual largest number of actors of one type.
const SMALL: usize = 6;

pub(super) struct Runs<'a> {
    pub samples: Samples<'a>,
    signature: &'a Signature<'a>,
    simulator: Simulator<'a>,
    populations: Populations<'a>,
    novelty: Novelty,
    drawn: Vec<Arc<Population>>,
    pub guide: Option<Guide<'a>>,
    /// The negated properties, and the transitions and the machines that can influence them.
    goals: Vec<&'a Expr>,
    relevant: Vec<bool>,
    active: Vec<bool>,
    axioms: Vec<usize>,
    seed: u64,
    random: usize,
    /// The steps of all runs so far.
    steps: usize,
    /// The number of wrong guesses at which to hunt next.
    next_hunt: usize,
    stopped: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Runs<'a> {
    pub(super) fn new(
        signature: &'a Signature<'a>,
        properties: &[PropertyId],
        stopped: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        let goals: Vec<&Expr> = properties.iter().map(|id| &signature.violations[id.index()]).collect();
        let Slice { transitions, machines: active, .. } = Slice::new(signature, &goals);
        // An axiom that the user wrote may bound the population, whatever else it is about.
        let written = signature.axioms.iter().zip(&signature.protocol.axioms).filter(|(_, axiom)| !axiom.typing);
        let axioms = Slice::new(
            signature,
            &goals.iter().copied().chain(written.map(|(axiom, _)| axiom)).collect::<Vec<&Expr>>(),
        )
        .axioms;
        let simulator = Simulator::new(signature, &transitions, &goals);
        let populations = Populations::new(signature, stopped);
        let mut runs = Runs {
            samples: Samples::new(stopped),
            signature,
            simulator,
            populations,
            novelty: Novelty::default(),
            drawn: Vec::new(),
            guide: None,
            goals,
            relevant: transitions,
            active,
            axioms,
            seed: 0,
            random: 0,
            steps: 0,
            next_hunt: 1,
            stopped,
        };
        runs.draw(FIRST_BATCH / RUNS_PER_POPULATION, SMALL);
        if runs.drawn.is_empty() {
            runs.drawn = runs.populations.solve(&[], &[], 4, 0);
        }
        runs
    }

    pub(super) fn has_population(&self) -> bool {
        !self.drawn.is_empty()
    }

    /// The axioms that bear on the properties.
    pub(super) fn axioms(&self) -> &[usize] {
        &self.axioms
    }

    /// In the solver's units, roughly.
    pub(super) fn work(&self) -> usize {
        self.samples.scanned() + STEP_WORK * self.steps
    }

    fn seed(&mut self, count: usize) -> u64 {
        self.seed += count as u64;
        self.seed - count as u64
    }

    fn draw(&mut self, count: usize, largest: usize) -> Vec<Arc<Population>> {
        let seeds = self.seed(count)..self.seed;
        let mut new: Vec<Arc<Population>> = Vec::new();
        for (tried, seed) in seeds.enumerate().take_while(|_| !(self.stopped)()) {
            // Z3 is slower than guessing, so it only keeps the yield from falling too low.
            let solve = tried >= 3 && 4 * new.len() <= tried && new.len() < MAX_SOLVED;
            new.extend(self.populations.draw(&self.active, largest, solve, seed));
        }
        self.drawn.extend(new.iter().filter(|_| largest == SMALL).cloned());
        new
    }

    fn prefixes(&self, forks: &[(Arc<Trace>, Time)]) -> Vec<Trace> {
        let signature = self.signature;
        forks.par_iter().with_min_len(4).map(|(trace, time)| trace.prefix(signature, *time)).collect()
    }

    /// Makes the random continuation with a given position among `count`, taking the starts in turn.
    fn continuations<'s>(
        &'s mut self,
        starts: &'s [Trace],
        count: usize,
        steps: usize,
    ) -> impl Fn(usize) -> Option<Trace> + Sync + 's {
        let seed = self.seed(count);
        let (simulator, active, stopped) = (&self.simulator, &self.active, self.stopped);
        move |index: usize| {
            let mut trace = starts.get(index % starts.len().max(1)).filter(|_| !stopped())?.clone();
            let machines = (0..active.len()).filter(|machine| active[*machine]).map(MachineId::new);
            let steps = steps
                .saturating_sub(trace.now() as usize / 2)
                .max(steps / 2)
                .max(8 * machines.map(|machine| trace.population.size(machine)).sum::<usize>() + 8);
            let run =
                if simulator.partitions && index % EPISODIC == 1 { Simulator::run_episodes } else { Simulator::run };
            run(simulator, &mut trace, steps, seed + index as u64);
            Some(trace)
        }
    }

    fn simulate(&mut self, starts: &[Trace], count: usize, steps: usize) -> Vec<Arc<Trace>> {
        let traces: Vec<Arc<Trace>> = {
            let run = self.continuations(starts, count, steps);
            (0..count).into_par_iter().with_min_len(4).filter_map(|index: usize| run(index).map(Arc::new)).collect()
        };
        self.steps += traces.iter().map(|trace| 8 + trace.now() as usize).sum::<usize>();
        traces
    }

    /// The first continuation that reaches the goal. Each is tested and dropped by the thread that makes it.
    fn first_reaching(&mut self, starts: &[Trace], steps: usize, goal: &Query) -> Option<Arc<Trace>> {
        let tried: Vec<(Option<Arc<Trace>>, usize)> = {
            let run = self.continuations(starts, starts.len(), steps);
            let test = |trace: Trace| {
                let making: usize = STEP_WORK * (8 + trace.now() as usize);
                let (found, testing) = goal.first_in(&[Arc::new(trace)], &|| false);
                (found.map(|(_, hit)| hit.trace), making + testing)
            };
            (0..starts.len()).into_par_iter().with_max_len(2).filter_map(|index: usize| run(index).map(test)).collect()
        };
        self.samples.charge(tried.iter().map(|(_, work)| work).sum());
        tried.into_iter().find_map(|(found, _)| found)
    }

    fn explore(&mut self, populations: &[Arc<Population>], count: usize, steps: usize) -> Vec<Arc<Trace>> {
        self.simulate(&populations.iter().cloned().map(Trace::new).collect::<Vec<Trace>>(), count, steps)
    }

    /// Further random runs, if there have been fewer than `wanted`.
    pub(super) fn more(&mut self, wanted: usize) -> Option<Vec<Arc<Trace>>> {
        if self.random >= wanted.min(MAX_SAMPLES) {
            return None;
        }
        let count = self.random.clamp(FIRST_BATCH, 8 * FIRST_BATCH);
        if self.random > 0 {
            self.draw((count / RUNS_PER_POPULATION).min(128), SMALL);
        }
        let (mut traces, is_first) = (Vec::new(), self.random == 0);
        for _ in 0..count / GENERATION {
            let known = self.novelty.len();
            self.random += GENERATION;
            traces.extend(self.generation());
            // In a simple protocol the first runs soon only repeat each other.
            if is_first && self.novelty.len() <= known + known / SATED {
                break;
            }
        }
        Some(traces)
    }

    /// Further random runs that are only looked at, and not kept, for about so much work.
    pub(super) fn passing(&mut self, work: usize) -> Vec<Arc<Trace>> {
        let (end, mut traces) = (self.work() + work, Vec::new());
        self.draw(1, SMALL);
        while self.work() < end && !(self.stopped)() {
            traces.extend(self.generation());
        }
        traces
    }

    /// Runs that mostly go on from where earlier ones did something rare, or refuted a guess.
    fn generation(&mut self) -> Vec<Arc<Trace>> {
        let (mut rng, signature) = (fastrand::Rng::with_seed(self.seed(1)), self.signature);
        self.simulator.partitions = self.samples.traces().len() >= FIRST_BATCH;
        let eighths = if self.simulator.partitions { 5 } else { 2 };
        let mut forks: Vec<(Arc<Trace>, Time)> = self.novelty.starts(GENERATION * eighths / 8, &mut rng);
        for _ in 0..GENERATION / 8 {
            forks.extend(
                rng.choice(self.samples.telling())
                    .map(|trace| (trace.clone(), rng.u32(..=trace.now().min(STEPS as u32)))),
            );
        }
        let mut starts: Vec<Trace> = self.prefixes(&forks);
        let fresh = (starts.len()..GENERATION).filter_map(|_| rng.choice(&self.drawn).cloned());
        starts.extend(fresh.map(Trace::new));
        let traces = self.simulate(&starts, GENERATION, STEPS);
        self.novelty.record(signature, &traces);
        traces
    }

    pub(super) fn keep(&mut self, traces: Vec<Arc<Trace>>) {
        self.samples.extend(traces);
    }

    pub(super) fn reaching(&self, traces: &[Arc<Trace>], query: &Query) -> Option<Arc<Trace>> {
        self.samples.first_hit(traces, query).map(|(_, hit)| hit.trace)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_supply_ends_though_a_stopped_search_gets_no_runs() {
        let source = "event e; machine M { var n: int; on e do { n = n + 1; assert n > 0; } }";
        let model = hindsight_frontend::lower("model.p", source.as_bytes(), Default::default()).unwrap();
        let signature = Signature::new(&model.protocol);
        let mut runs = Runs::new(&signature, &[PropertyId::new(0)], &|| true);
        assert!((0..100).any(|_| runs.more(usize::MAX).is_none()));
    }
}
