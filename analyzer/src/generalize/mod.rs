//! From an open branch to a short node: the cheapest set of its literals that no sampled run reaches.

mod diagram;
mod hitting;
mod offers;
mod pool;
mod units;

pub(crate) use diagram::{diagram, suppose};
pub(crate) use pool::{Level, Pool, Scope};
pub(crate) use units::Units;

use crate::logic::{Cube, Expr, Kind, Signature};
use crate::samples::{Evaluator, Hit, Query, Samples};
use hindsight_certificates::{Sort, Symbol};
use hitting::{HittingSets, Mask};

/// After this many candidates, it is worth asking whether even the whole pool is reachable.
const PATIENCE: usize = 16;
/// A query for a whole pool is slow, so where it is only a shortcut it looks at this many runs.
pub(crate) const GLANCE: usize = 64;

/// A node that covers the branch, at these terms.
pub(crate) struct Guess {
    pub cube: Cube,
    pub terms: Vec<Expr>,
    pub cost: u32,
    /// It has a literal such as `x ≤ y + 1`, which tends to come back with a larger offset.
    pub offset: bool,
}

pub(crate) struct Generalizer<'a, 's> {
    pub signature: &'a Signature<'a>,
    pub samples: &'a mut Samples<'s>,
    /// Whether a cube is known to be no use, though no run reaches it.
    pub barred: &'a dyn Fn(&Cube) -> bool,
    pub stopped: &'a dyn Fn() -> bool,
}

impl Generalizer<'_, '_> {
    /// Each run that reaches a candidate satisfies some set of the pool's literals, and the next
    /// candidate must have a literal outside each such set. Only costs below `limit` are tried.
    pub(crate) fn cheapest(&mut self, pool: &Pool, limit: u32) -> Option<Guess> {
        let mut sets = HittingSets::new(pool.literals.iter().map(|literal| (literal.cost, literal.requires)).collect());
        let everything = Mask::first(pool.literals.len());
        for round in 0.. {
            if (self.stopped)()
                || (round == PATIENCE && self.samples.hits(&Query::new(pool.whole()), GLANCE).next().is_some())
            {
                break;
            }
            let (chosen, cost) = sets.cheapest(limit)?;
            let cube = pool.cube(chosen);
            match self.samples.find(&Query::new(cube.clone())) {
                Some(hit) => sets.add(everything.without(satisfied(pool, &cube, &hit).with(chosen))),
                None => {
                    let guess = pool.guess(chosen, cost);
                    if !(self.barred)(&guess.cube) {
                        return Some(self.widen(guess));
                    }
                    sets.add(everything.without(chosen));
                }
            }
        }
        None
    }

    /// Every literal, for a search without generalization.
    pub(crate) fn whole(&mut self, pool: &Pool) -> Option<Guess> {
        let guess = pool.guess(Mask::first(pool.literals.len()), 0);
        (!(self.barred)(&guess.cube) && self.samples.find(&Query::new(guess.cube.clone())).is_none()).then_some(guess)
    }

    /// Turns "is in this state" into "is in none of the states that a run reaches here".
    fn widen(&mut self, mut guess: Guess) -> Guess {
        for literal in guess.cube.literals.clone() {
            let Some((term, value)) =
                (literal.kind() == Kind::Eq).then(|| literal[1].as_int().map(|value| (&literal[0], value))).flatten()
            else {
                continue;
            };
            let Sort::Enum(id) = self.signature.sort(term, &guess.cube.sorts) else { continue };
            let others =
                (0..self.signature.protocol.enums[id.index()].members.len() as i64).filter(|other| *other != value);
            let with = |replacement: Vec<Expr>| {
                let rest = guess.cube.literals.iter().filter(|other| **other != literal).cloned();
                Cube { sorts: guess.cube.sorts.clone(), literals: rest.chain(replacement).collect() }
            };
            let cases: Vec<Expr> = others.map(|other| term.equals(&Expr::int(other))).collect();
            let reached: Vec<Expr> = cases
                .iter()
                .filter(|case| self.samples.find(&Query::new(with(vec![(*case).clone()]))).is_some())
                .map(Expr::negated)
                .collect();
            if !reached.is_empty() && reached.len() < cases.len() {
                let wider = with(reached);
                if !(self.barred)(&wider) {
                    guess.cube = wider;
                }
            }
        }
        guess
    }
}

/// Many literals that hold together at the hit, with the variables that it leaves open chosen greedily.
fn satisfied(pool: &Pool, cube: &Cube, hit: &Hit) -> Mask {
    let mut evaluator = Evaluator::new(&hit.trace, hit.time, &hit.variables);
    let mut assigned = vec![false; pool.sorts.len()];
    cube.literals.iter().flat_map(Expr::variables).for_each(|variable| assigned[variable] = true);
    let mut open: Vec<usize> = (0..assigned.len()).filter(|variable| !assigned[*variable]).collect();
    open.sort_by_key(|variable| !matches!(pool.sorts[*variable], Sort::Message(_)));
    for variable in open.iter().chain(&open) {
        assigned[*variable] = true;
        let decided = pool.literals.iter().filter(|literal| {
            literal.variables.contains(variable) && literal.variables.iter().all(|other| assigned[*other])
        });
        let decided: Vec<(&Expr, usize)> = decided.map(|literal| (&literal.expr, importance(&literal.expr))).collect();
        let best = hit.trace.domain(pool.sorts[*variable]).iter().max_by_key(|value| {
            evaluator.variables[*variable] = **value;
            decided.iter().filter(|(literal, _)| evaluator.holds(literal)).map(|(_, weight)| weight).sum::<usize>()
        });
        evaluator.variables[*variable] = best.copied().unwrap_or(-1);
    }
    pool.literals
        .iter()
        .enumerate()
        .filter(|(_, literal)| evaluator.holds(&literal.expr))
        .map(|(index, _)| index)
        .collect()
}

/// Nothing else about a message is of use unless it exists.
fn importance(literal: &Expr) -> usize {
    if matches!(literal.asserted(), Some((Symbol::Sent(_), _))) { 100 } else { 1 }
}
