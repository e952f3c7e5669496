//! The guided walks, through a few small populations in turn.

use super::Runs;
use crate::samples::{Frontier, Population, Query, STEP_WORK, Trace};
use hindsight_certificates::{MachineId, Symbol};
use std::sync::Arc;

/// For each walk, how many actors it wants of the machines that the properties speak of.
const SIZES: [usize; 3] = [3, 4, 2];
/// The work after which a walk starts again with other tables. It doubles each time.
const FIRST_LIFE: usize = 1_200_000;

pub(super) struct Walk {
    frontier: Frontier,
    life: usize,
}

impl Runs<'_> {
    /// Advances the next walk, and gives runs that reach a goal or are new.
    pub(super) fn guided(&mut self, goals: &[&Query]) -> Vec<Arc<Trace>> {
        let turn = [0, 1, 0, 2, 1][self.turns % 5];
        self.turns += 1;
        // Tables may allow no bug, such as one that gives all ballots to one proposer.
        let has_tables = self.signature.protocol.pures.iter().any(|pure| !pure.parameters.is_empty());
        let life = self.walks.get(turn).map_or(FIRST_LIFE, |walk| 2 * walk.life);
        if self.walks.get(turn).is_none_or(|walk| has_tables && walk.frontier.work > walk.life) {
            let Some(population) = self.nearest(SIZES[turn]) else { return Vec::new() };
            let walk = Walk { frontier: Frontier::new(self.signature, &self.relevant, &self.goals, population), life };
            self.walks.splice(turn..(turn + 1).min(self.walks.len()), [walk]);
        }
        let (seed, frontier) = (self.seed(1), &mut self.walks[turn].frontier);
        let before = frontier.work;
        let traces = frontier.advance(&self.simulator, goals, seed);
        self.steps += (frontier.work - before) / STEP_WORK;
        traces
    }

    /// The last of the populations whose sizes are nearest to those wanted.
    fn nearest(&self, size: usize) -> Option<Arc<Population>> {
        let fields = &self.signature.protocol.fields;
        let is_named = |machine: MachineId| {
            let is_its =
                |symbol: Symbol| matches!(symbol, Symbol::Field(id) if fields[id.index()].machine == Some(machine));
            self.goals.iter().any(|goal| goal.mentions(is_its))
        };
        let machines = (0..self.active.len()).filter(|machine| self.active[*machine]).map(MachineId::new);
        let distance = |population: &&Arc<Population>| -> usize {
            let of = |machine: MachineId| match is_named(machine) {
                true => 3 * population.size(machine).abs_diff(size),
                false => population.size(machine).abs_diff(size.min(3)),
            };
            machines.clone().map(of).sum()
        };
        self.drawn.iter().rev().min_by_key(distance).cloned()
    }
}
