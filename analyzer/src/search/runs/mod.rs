//! The search's supply of random runs.

mod steering;

pub(super) use steering::Arrival;

use super::slice::Slice;
use crate::logic::{Expr, Signature};
use crate::samples::{Population, Populations, Query, Samples, Simulator, Trace};
use hindsight_certificates::{MachineId, PropertyId};
use rayon::prelude::*;
use std::sync::Arc;

const FIRST_BATCH: usize = 256;
const MAX_SAMPLES: usize = 12_000;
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
    drawn: Vec<Arc<Population>>,
    /// The machines that can influence the properties.
    active: Vec<bool>,
    axioms: Vec<usize>,
    seed: u64,
    random: usize,
    stopped: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Runs<'a> {
    pub(super) fn new(
        signature: &'a Signature<'a>,
        properties: &[PropertyId],
        stopped: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        let goals: Vec<&Expr> = properties.iter().map(|id| &signature.violations[id.index()]).collect();
        let Slice { transitions, machines: active, axioms } = Slice::new(signature, &goals);
        let simulator = Simulator::new(signature, &transitions, &goals);
        let populations = Populations::new(signature, stopped);
        let mut runs = Runs {
            samples: Samples::new(stopped),
            signature,
            simulator,
            populations,
            drawn: Vec::new(),
            active,
            axioms,
            seed: 0,
            random: 0,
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
    pub(super) fn axioms(&self) -> impl Iterator<Item = usize> {
        let all = 0..self.signature.axioms.len();
        all.filter(|axiom| !self.has_population() || self.axioms.binary_search(axiom).is_ok())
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

    /// `count` random continuations, taking the starts in turn.
    fn simulate(&mut self, starts: &[Trace], count: usize, steps: usize) -> Vec<Arc<Trace>> {
        let seed = self.seed(count);
        let (simulator, active, stopped) = (&self.simulator, &self.active, self.stopped);
        let run = |index: usize| {
            let mut trace = starts.get(index % starts.len().max(1)).filter(|_| !stopped())?.clone();
            let machines = (0..active.len()).filter(|machine| active[*machine]).map(MachineId::new);
            let steps = steps.max(8 * machines.map(|machine| trace.population.size(machine)).sum::<usize>() + 8);
            simulator.run(&mut trace, steps, seed + index as u64);
            Some(Arc::new(trace))
        };
        (0..count).into_par_iter().with_min_len(16).filter_map(run).collect()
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
        self.random += count;
        // The runs that have refuted guesses are the unusual ones, so half of the new runs branch off them.
        let mut rng = fastrand::Rng::with_seed(self.seed(1));
        let telling = self.samples.telling().iter().cycle().take(count / 4);
        let forks: Vec<Trace> =
            telling.map(|trace| trace.prefix(self.signature, rng.u32(..=trace.now().min(STEPS as u32)))).collect();
        let mut traces = self.simulate(&forks, 2 * forks.len(), STEPS * 3 / 4);
        traces.extend(self.explore(&self.drawn.clone(), count - traces.len(), STEPS));
        Some(traces)
    }

    pub(super) fn keep(&mut self, traces: Vec<Arc<Trace>>) {
        self.samples.extend(traces);
    }

    pub(super) fn reaching(&self, traces: &[Arc<Trace>], query: &Query) -> Option<Arc<Trace>> {
        self.samples.first_hit(traces, query).map(|(_, hit)| hit.trace)
    }
}
