//! Undoing a step that adds an actor to a large enough set leaves "the set and this actor are enough", and the next step
//! back would name another. So the set is widened by all actors that are like this one: "those who have replied, and
//! those whose stale reply is on its way". After a few steps back, no step adds to it.

use super::hitting::Mask;
use super::offers::cost;
use super::pool::is_existence;
use super::{Generalizer, Guess, Pool};
use crate::logic::{Cube, Expr, Kind, Linear};
use hindsight_certificates::{Sort, Symbol};

/// That a set is large enough after the step.
pub(super) struct Threshold {
    /// With the set as it is before the step, where it may be too small.
    pub literal: Expr,
    /// The actor that the step adds.
    pub newcomer: Option<usize>,
    /// The ways of being in the set that some actor of the state takes.
    pub inhabited: Vec<Expr>,
}

/// The one size in the literal, other than a population's, if the literal is true of all larger sets too.
pub(super) fn counted(literal: &Expr) -> Option<Expr> {
    matches!(literal.kind(), Kind::Le | Kind::Lt).then_some(())?;
    let mut atoms = Linear::of_comparison(literal)?.atoms;
    atoms.retain(|(atom, _)| atom.kind() == Kind::Count && !atom.is_rigid());
    matches!(atoms[..], [(_, by)] if by < 0).then(|| atoms.remove(0).0)
}

pub(crate) fn has_threshold(cube: &Cube) -> bool {
    cube.literals.iter().any(|literal| counted(literal).is_some())
}

/// Whether a threshold's set speaks of a variable that nothing else does. Each step back would bring in another.
pub(crate) fn names_members(cube: &Cube) -> bool {
    let (thresholds, mut rest): (Vec<Expr>, Vec<Expr>) =
        cube.literals.iter().cloned().partition(|it| counted(it).is_some());
    rest.retain(|literal| literal.as_typing().is_none());
    let known = Expr::new(Kind::And, rest).variables();
    let is_alone = |part: &Expr| {
        part.kind() == Kind::Eq && part.parts().iter().filter_map(Expr::as_var).any(|it| !known.contains(&it))
    };
    thresholds.iter().any(|threshold| threshold.any(&mut |part| is_alone(part)))
}

/// The size without the exceptions that a step makes for single actors and messages.
pub(super) fn before_step(size: &Expr) -> Expr {
    let singles_out = |test: &Expr| {
        let is_variable = |side: &Expr| matches!(side.kind(), Kind::Bound(_) | Kind::App(Symbol::Origin));
        test.kind() == Kind::Eq && is_variable(&test[0]) && !test[0].is_closed() && test[1].is_closed()
    };
    fn usual(expr: &Expr, singles_out: &dyn Fn(&Expr) -> bool) -> Expr {
        let is_exception = |part: &Expr| part.kind() == Kind::If && part[0].conjuncts().iter().any(singles_out);
        expr.map(&mut |part, _| is_exception(part).then(|| usual(&part[2], singles_out)))
    }
    let ways = disjuncts(&usual(&size[0], &singles_out));
    let is_usual = |way: &Expr| !(singles_out(way) || (way.kind().compares() && way.plain_truth() == Some(false)));
    Expr::count(&any_of(ways.into_iter().filter(is_usual).collect()))
}

pub(super) fn disjuncts(formula: &Expr) -> Vec<Expr> {
    if formula.kind() == Kind::Or {
        formula.parts().iter().flat_map(disjuncts).collect()
    } else {
        vec![formula.clone()]
    }
}

fn any_of(mut ways: Vec<Expr>) -> Expr {
    if ways.len() == 1 { ways.remove(0) } else { Expr::new(Kind::Or, ways) }
}

/// A node with a threshold, as a choice of the pool's literals.
struct Sketch<'p> {
    pool: &'p Pool,
    threshold: &'p Threshold,
    size: Expr,
    /// The ways of being in the set that it has already.
    ways: Vec<Expr>,
    /// The newcomer, and then its messages.
    inner: Vec<usize>,
}

impl<'p> Sketch<'p> {
    fn new(pool: &'p Pool, threshold: &'p Threshold) -> Option<Self> {
        let (size, named) = (counted(&threshold.literal)?, threshold.literal.variables());
        let mut inner = Vec::from_iter(threshold.newcomer);
        for link in pool.literals.iter().filter(|it| it.entailed && it.expr.kind() == Kind::Eq).map(|it| &it.expr) {
            let message =
                link[1].parts().first().and_then(Expr::as_var).filter(|it| matches!(pool.sorts[*it], Sort::Message(_)));
            inner.extend(message.filter(|it| {
                link[0].as_var().is_some() && link[0].as_var() == threshold.newcomer && !inner.contains(it)
            }));
        }
        inner.iter().all(|it| !named.contains(it)).then(|| Sketch {
            pool,
            threshold,
            ways: disjuncts(&size[0]),
            size,
            inner,
        })
    }

    fn is_inner(&self, index: usize) -> bool {
        self.pool.literals[index].variables.iter().any(|variable| self.inner.contains(variable))
    }

    /// What the chosen literals say of the newcomer, said of `Bound(0)`.
    fn description(&self, chosen: Mask) -> Option<Expr> {
        let (actor, messages) = self.inner.split_first()?;
        let bind = |expr: &Expr, variable: usize| {
            expr.map(&mut |part, depth| (part.as_var() == Some(variable)).then(|| Expr::bound(depth)))
        };
        let mut literals = self.pool.cube(chosen.members().filter(|index| self.is_inner(*index)).collect()).literals;
        for message in messages {
            let mut own: Vec<Expr> = literals.extract_if(.., |it| it.variables().contains(message)).collect();
            own.sort_by_key(|literal| !is_existence(literal));
            let body = (!own.is_empty()).then(|| bind(&Expr::new(Kind::And, own), *message));
            literals.extend(body.map(|body| Expr::quantified(Kind::Exists, self.pool.sorts[*message], body)));
        }
        Some(bind(&if literals.len() == 1 { literals.remove(0) } else { Expr::new(Kind::And, literals) }, *actor))
    }

    /// The chosen literals that are not about the newcomer, and one more.
    fn outer(&self, chosen: Mask, more: Expr) -> Cube {
        let mut cube = self.pool.cube(chosen.members().filter(|index| !self.is_inner(*index)).collect());
        cube.literals.push(more);
        cube
    }

    fn node(&self, chosen: Mask) -> Cube {
        let chosen = self.pool.completed(chosen);
        let set = any_of(self.ways.iter().cloned().chain(self.description(chosen)).collect());
        self.outer(chosen, self.threshold.literal.replace(&self.size, &Expr::count(&set)))
    }
}

impl Generalizer<'_, '_> {
    pub(super) fn described(&mut self, pool: &Pool) -> Option<Guess> {
        pool.thresholds.iter().filter_map(|it| Sketch::new(pool, it)).find_map(|sketch| self.complete(sketch))
    }

    /// Starts from all that the step entails, and leaves out what it can: whole messages first, and of two
    /// comparisons the stronger.
    fn complete(&mut self, mut sketch: Sketch<'_>) -> Option<Guess> {
        let pool = sketch.pool;
        let is_plain = |index: &usize| {
            let literal = &pool.literals[*index];
            (literal.entailed || literal.forced && sketch.is_inner(*index))
                && !literal.expr.any(&mut |part| part.kind().binds() || part.kind() == Kind::If)
        };
        let mut order: Vec<usize> = (0..pool.literals.len()).rev().filter(is_plain).collect();
        let all: Mask = order.iter().copied().collect();
        let all = pool.apart_from(all, Mask::first(pool.literals.len()).without(all));
        self.is_unreached(sketch.node(all)).then_some(())?;
        order.retain(|index| pool.literals[*index].expr.as_typing().is_none());
        order.sort_by_key(|index| {
            let literal = &pool.literals[*index];
            let strength = [Kind::Ne, Kind::Eq, Kind::Lt].iter().position(|kind| *kind == literal.expr.kind());
            let is_link = literal.expr.kind() == Kind::Eq && literal.expr[0].as_var().is_some();
            (!is_existence(&literal.expr), is_link, strength != Some(0), !literal.stated, strength.unwrap_or(3))
        });
        let chosen = self.pare(pool, all, &order, &|kept| sketch.node(kept));
        let used = Expr::new(Kind::And, sketch.node(chosen.without(pool.types())).literals).variables();
        let is_idle = |index: &usize| !used.contains(&pool.literals[*index].variables[0]) && !sketch.is_inner(*index);
        let chosen = chosen.without(pool.types().members().filter(is_idle).collect());
        // A way that no run takes would come back with other offsets. A short node can say that there is none.
        let mut ways = std::mem::take(&mut sketch.ways);
        let member = |way: &Expr| Expr::quantified(Kind::Exists, Sort::Actor(None), way.clone());
        ways.retain(|way| {
            sketch.threshold.inhabited.contains(way)
                || !way.any(&mut |it| it.kind() == Kind::Add)
                || !self.is_unreached(sketch.outer(chosen, member(way)))
        });
        sketch.ways = ways;
        let (mut cube, _) = sketch.node(chosen).reduced();
        for (variable, machine) in cube.literals.iter().filter_map(Expr::as_typing) {
            cube.sorts[variable] = Sort::Actor(Some(machine));
        }
        (!(self.barred)(&cube)).then_some(Guess { cube, cost: cost::DESCRIBED, entailed: true })
    }
}
