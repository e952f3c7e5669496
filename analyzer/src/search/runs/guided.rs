//! The guided walks, through a few small populations in turn.

use super::Runs;
use crate::logic::{Expr, Signature};
use crate::samples::{Finds, Frontier, Population, Query, Simulator};
use hindsight_certificates::{MachineId, Symbol};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// For each walk, how many actors it wants of the machines that the properties speak of.
const SIZES: [usize; 4] = [3, 4, 2, 4];
/// This walk keeps to small states and starts again often. It finds early what it finds at all, while the others build
/// on what they have for as long as the search lasts.
const BRISK: usize = 3;
const BRISK_LIFE: usize = 32_000_000;
const BRISK_ENTRIES: usize = 11;
/// The order of their turns: the first so many, and the later ones, by which the small populations are well known.
const EARLY: usize = 300;
const EARLY_TURNS: &[usize] = &[0, 1, 0, 2, 3];
const LATE_TURNS: &[usize] = &[0, 1, 3, 1, 3, 0, 1, 3, 1, 3, 0, 1, 2];
/// The work after which any walk starts again with other tables, if there are any. It doubles each time.
const FIRST_LIFE: usize = 4_000_000;
/// The runs of so many lives are offered as samples.
const NOVEL_LIVES: u32 = 3;

struct Walk {
    frontier: Frontier,
    /// How often it has started again.
    restarts: u32,
}

/// All that the walks need, so that they can go on beside the search.
pub(in crate::search) struct Guide<'a> {
    simulator: Simulator<'a>,
    relevant: Vec<bool>,
    goals: Vec<&'a Expr>,
    /// For each walk, the population with which it starts next.
    populations: Vec<Arc<Population>>,
    walks: Vec<Walk>,
    turns: usize,
}

impl<'a> Guide<'a> {
    fn new(signature: &'a Signature<'a>, relevant: Vec<bool>, goals: Vec<&'a Expr>) -> Self {
        let simulator = Simulator::new(signature, &relevant, &goals);
        Guide { simulator, relevant, goals, populations: Vec::new(), walks: Vec::new(), turns: 0 }
    }

    /// Walks for so much work, or until a run reaches a goal. While the search `is_busy`, a second thread is best
    /// spent on that, and the walks fill the gaps in which the search has only work for one.
    pub(in crate::search) fn walk(
        &mut self,
        goals: &[Query],
        mut work: usize,
        is_busy: &AtomicBool,
        stopped: &dyn Fn() -> bool,
    ) -> Finds {
        let mut finds = Finds::default();
        while work > 0 && !finds.reached && !stopped() {
            let turn = self.next_walk();
            let frontier = &mut self.walks[turn].frontier;
            let before = frontier.work;
            let novel = finds.novel.len();
            let gives_way = rayon::current_num_threads() == 2 && is_busy.load(Ordering::Relaxed);
            frontier.advance(&self.simulator, goals, self.turns as u64, gives_way, &mut finds);
            work = work.saturating_sub(1 + frontier.work - before);
            // A later life mostly meets the same shapes again.
            finds.novel.truncate(if self.walks[turn].restarts < NOVEL_LIVES { usize::MAX } else { novel });
        }
        finds
    }

    fn next_walk(&mut self) -> usize {
        let order = if self.turns < EARLY { EARLY_TURNS } else { LATE_TURNS };
        let (turn, signature) = (order[self.turns % order.len()], self.simulator.signature);
        self.turns += 1;
        // Tables may allow no bug, such as one that gives all ballots to one proposer.
        let has_tables = signature.protocol.pures.iter().any(|pure| !pure.parameters.is_empty());
        let is_over = |Walk { frontier, restarts }: &Walk| match turn {
            BRISK => frontier.work > BRISK_LIFE,
            _ => has_tables && frontier.work > FIRST_LIFE << (*restarts).min(32),
        };
        if self.walks.get(turn).is_none_or(is_over) {
            let restarts = self.walks.get(turn).map_or(0, |walk| walk.restarts + 1);
            let mut frontier =
                Frontier::new(signature, &self.relevant, &self.goals, self.populations[turn].clone(), restarts.into());
            frontier.most_entries = (turn == BRISK).then_some(BRISK_ENTRIES);
            self.walks.splice(turn..(turn + 1).min(self.walks.len()), [Walk { frontier, restarts }]);
        }
        turn
    }
}

impl<'a> Runs<'a> {
    /// The caller puts it back.
    pub(in crate::search) fn take_guide(&mut self) -> Guide<'a> {
        let new = || Guide::new(self.signature, self.relevant.clone(), self.goals.clone());
        let guide = self.guide.take().unwrap_or_else(new);
        Guide { populations: SIZES.iter().filter_map(|size| self.nearest(*size)).collect(), ..guide }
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
