//! Finding a node by leaving literals out, where the cheapest one takes too long to find.

use super::hitting::Mask;
use super::{Generalizer, Guess, Pool, satisfied};
use crate::logic::Cube;
use crate::samples::Query;

impl Generalizer<'_, '_> {
    /// Adds literals until no run satisfies them, and then leaves out the dearest that it can.
    pub(super) fn greedy(&mut self, pool: &Pool, allowed: Mask, mut chosen: Mask) -> Option<Guess> {
        while let (cube, false) = (pool.cube(chosen), (self.stopped)())
            && let Some(hit) = self.samples.glance(&Query::new(cube.clone()))
        {
            let next = allowed.without(satisfied(pool, &cube, &hit).with(chosen)).members().next()?;
            chosen = pool.completed(chosen.with(pool.literals[next].requires));
        }
        let mut order: Vec<usize> = chosen.members().collect();
        order.reverse();
        let chosen = pool.completed(self.pare(pool, chosen, &order, &|kept| pool.cube(pool.completed(kept))));
        let guess = self.tidy(pool, chosen, chosen.members().map(|index| pool.literals[index].cost).sum());
        (chosen.meets(pool.of_runs()) && !(self.barred)(&guess.cube)).then_some(guess)
    }

    /// Leaves out each literal of `order`, in turn, without which no run reaches the node.
    pub(super) fn pare(&mut self, pool: &Pool, chosen: Mask, order: &[usize], node: &dyn Fn(Mask) -> Cube) -> Mask {
        let rest = pool.apart_from(chosen, order.iter().copied().collect());
        if rest == chosen || self.is_unreached(node(rest)) {
            return rest;
        }
        match order.split_at(order.len() / 2) {
            ([], _) => chosen,
            (first, second) => {
                let chosen = self.pare(pool, chosen, first, node);
                self.pare(pool, chosen, second, node)
            }
        }
    }
}
