//! Covering a branch, or one case of it, with a new node.

use super::{Cover, has_future_message};
use crate::generalize::{Generalizer, Guess, Level, Pool, Scope, diagram};
use crate::logic::Cube;
use crate::prover::{Branch, Lemma, Move, Reading, Source, Strategy};
use crate::search::Search;
use crate::search::graph::Usable;
use hindsight_certificates::{FieldId, NodeId};

const MAX_VARIABLES: usize = 24;

// In the units of the pool's costs, where a message is 60 and a literal about 30.
/// A node that costs more than this is compared with the best for one case of the branch.
const LONG: u32 = 170;
/// What that one must save, and what it may add instead if it avoids an offset.
const SAVING: u32 = 15;
const OFFSET_PREMIUM: u32 = 50;
/// A node that is there already needs no new proof, and one about the history seldom diverges.
const KNOWN_DISCOUNT: u32 = 80;
const HISTORY_DISCOUNT: u32 = 60;

impl Cover<'_, '_> {
    /// Adds the cheapest node below `limit` that the branch entails, unless a case of the branch has
    /// a clearly better one.
    pub(super) fn generalize(
        &mut self,
        branch: &Branch<'_>,
        summarized: &[FieldId],
        level: Level,
        limit: u32,
    ) -> Option<Move> {
        let (reading, guess) = self.best_guess(branch, None, summarized, level, limit)?;
        let limit = if guess.offset { guess.cost + OFFSET_PREMIUM } else { guess.cost.saturating_sub(SAVING) };
        let doubtful =
            self.search.options.generalization && level == Level::Plain && (guess.offset || guess.cost > LONG);
        let better = doubtful.then(|| self.by_diagram(branch, summarized, guess.offset, limit)).flatten();
        better.or_else(|| self.adopt(branch, reading, guess))
    }

    pub(super) fn by_diagram(
        &mut self,
        branch: &Branch<'_>,
        summarized: &[FieldId],
        with_fields: bool,
        limit: u32,
    ) -> Option<Move> {
        self.cover_case(&diagram(branch, &self.search.units, with_fields), branch, summarized, limit)
    }

    /// Covers one case of the branch by a node that costs less than `limit`. The move leaves the
    /// other cases open.
    pub(super) fn cover_case(
        &mut self,
        case: &Branch<'_>,
        branch: &Branch<'_>,
        summarized: &[FieldId],
        limit: u32,
    ) -> Option<Move> {
        let known = self.matches(case, false).entailed;
        if let Some(known) =
            known.filter(|known| self.search.graph[known.node].cost < limit.saturating_add(KNOWN_DISCOUNT))
        {
            return Some(known.into_move(branch));
        }
        let (reading, guess) = self.best_guess(case, Some(branch), summarized, Level::Plain, limit)?;
        self.adopt(branch, reading, guess)
    }

    /// The cheapest node, about the present or about the history, that `case` entails.
    fn best_guess(
        &mut self,
        case: &Branch<'_>,
        actual: Option<&Branch<'_>>,
        summarized: &[FieldId],
        level: Level,
        limit: u32,
    ) -> Option<(Reading, Guess)> {
        if level == Level::Universals && case.universals.iter().all(|fact| case.source(*fact) != Source::Own) {
            return None;
        }
        let history = (level == Level::Plain && has_future_message(case)).then_some((Reading::Log, HISTORY_DISCOUNT));
        let mut best: Option<(Reading, Guess)> = None;
        for (reading, discount) in history.into_iter().chain((!self.is_initial()).then_some((Reading::Now, 0))) {
            let pool = Pool::new(case, actual, &self.search.units, Scope { reading, summarized, level });
            let limit = best.as_ref().map_or(limit, |(_, guess)| guess.cost).saturating_add(discount);
            let guess = self.guess(&pool, reading, limit);
            best = guess.map(|guess| (reading, Guess { cost: guess.cost.saturating_sub(discount), ..guess })).or(best);
        }
        best.filter(|(_, guess)| guess.cube.sorts.len() <= MAX_VARIABLES)
    }

    fn guess(&mut self, pool: &Pool, reading: Reading, limit: u32) -> Option<Guess> {
        let Search { signature, runs, abandoned, limits, options, graph, .. } = &mut *self.search;
        let is_later =
            |lemma: &&Lemma| self.usable.get(lemma.node.index()).is_some_and(|usable| *usable < Usable::Either);
        let barred = |cube: &Cube| {
            let lemma = [Lemma::new(NodeId(0), cube.clone())];
            // An earlier copy of a node that rests on this one would need a copy of this one in turn.
            let circular = || {
                Branch::of_cube(signature, cube).matches(graph.lemmas(&[]).filter(is_later), false).entailed.is_some()
            };
            abandoned.iter().any(|(old, branch)| old == cube || branch.matches(lemma.iter(), false).entailed.is_some())
                || (reading == Reading::Log && circular())
        };
        let stopped = || limits.exceeded().is_some();
        let mut generalizer = Generalizer { signature, samples: &mut runs.samples, barred: &barred, stopped: &stopped };
        if options.generalization { generalizer.cheapest(pool, limit) } else { generalizer.whole(pool) }
    }

    fn adopt(&mut self, branch: &Branch<'_>, reading: Reading, Guess { cube, terms, cost, .. }: Guess) -> Option<Move> {
        let graph = &self.search.graph;
        let same = |lemma: &&Lemma| {
            lemma.reading == reading && graph[lemma.node].lemma.as_ref().is_some_and(|lemma| lemma.cube == cube)
        };
        let existing = graph.lemmas(&self.usable).find(same).map(|lemma| lemma.node);
        let node = existing.unwrap_or_else(|| self.search.add_node(cube, cost, self.node, self.duty));
        let vertex = &self.search.graph[node];
        let lemma = if reading == Reading::Log { &vertex.against_log } else { &vertex.lemma };
        Some(lemma.as_ref()?.instance(terms).into_move(branch))
    }
}
