//! From a state that steps into a node to a short node that covers it: the cheapest set of the state's
//! literals that no sampled run reaches.

mod exceptions;
mod hitting;
mod naming;
mod offers;
mod paring;
mod pool;
mod predecessor;
mod thresholds;

pub(crate) use pool::Pool;
pub(crate) use predecessor::Predecessor;
pub(crate) use thresholds::{has_threshold, names_members};

use crate::facts::{Quorum, Recurrences, Units, quorums};
use crate::logic::{Cube, Expr, Kind, Signature};
use crate::samples::{Evaluator, Hit, Query, Samples};
use hindsight_certificates::{FieldId, Sort};
use hitting::{HittingSets, Mask};
use offers::cost;
use pool::{Literal, is_existence};

/// The most candidates that are tried for one node.
const CANDIDATES: usize = 200;
/// Where the cheapest candidate is hard to find, only one of so many has to be that.
const ROUGH: usize = 4;
/// The cost of a node with one message and two fields.
const SHORT: u32 = 140;
/// The cost of a node with two messages.
const FAIR: u32 = 200;
/// What a node that covers only some states of the predecessor must save.
const SAVING: u32 = 15;

/// What nodes are written in, besides the protocol's own symbols.
pub(crate) struct Vocabulary {
    pub units: Units,
    pub quorums: Vec<Quorum>,
    /// The counters that have a closed form.
    pub counters: Vec<FieldId>,
}

impl Vocabulary {
    pub(crate) fn new(signature: &Signature<'_>, recurrences: &Recurrences) -> Vocabulary {
        let counters =
            recurrences.closed_forms.keys().filter(|field| !recurrences.sets.contains_key(field)).copied().collect();
        Vocabulary { units: Units::new(signature), quorums: quorums(signature, recurrences), counters }
    }
}

/// A node that covers the state.
pub(crate) struct Guess {
    pub cube: Cube,
    pub cost: u32,
    /// It covers the whole predecessor, and not only this state of it.
    pub entailed: bool,
}

pub(crate) struct Generalizer<'a, 's> {
    pub signature: &'a Signature<'a>,
    pub samples: &'a mut Samples<'s>,
    /// Whether a cube is known to be no use, though no run reaches it.
    pub barred: &'a dyn Fn(&Cube) -> bool,
    /// The node that the state steps into has a threshold, which the step may well have widened.
    pub counts: bool,
    /// No node with a threshold has failed yet.
    pub may_describe: bool,
    pub stopped: &'a dyn Fn() -> bool,
}

impl Generalizer<'_, '_> {
    /// The cheapest node below `limit`. A node with a described set is only looked for if no other is cheaper.
    pub(crate) fn cheapest(&mut self, pool: &Pool, limit: u32, by_chance: bool) -> Option<Guess> {
        let mut satisfiable: Vec<Mask> = Vec::new();
        let early = limit > cost::DESCRIBED && !pool.thresholds.is_empty() && (self.counts || self.may_describe);
        let guess = early.then(|| {
            self.below(pool, if self.counts { SHORT } else { cost::DESCRIBED }, by_chance, &mut satisfiable)
                .or_else(|| self.described(pool))
        });
        let guess = guess.flatten().or_else(|| self.below(pool, limit, by_chance, &mut satisfiable))?;
        Some(self.widen(guess))
    }

    /// What the predecessor entails is searched first, then what the lemmas force, and then all that the state has. Each
    /// is far less than the next, and bounds its search. That is left out after a short answer, and without `by_chance`
    /// after any but a very long one.
    fn below(&mut self, pool: &Pool, limit: u32, by_chance: bool, satisfiable: &mut Vec<Mask>) -> Option<Guess> {
        let short = if by_chance { SHORT } else { cost::UNROLLED };
        let tiers = [(pool.entailed(), 0), (pool.forced(), short), (Mask::first(pool.literals.len()), short.max(FAIR))];
        let (mut best, mut tried) = (None::<Guess>, None::<Mask>);
        for (allowed, enough) in tiers {
            if best.as_ref().is_none_or(|guess| guess.cost > enough) && tried.replace(allowed) != Some(allowed) {
                let limit = best.as_ref().map_or(limit, |guess| guess.cost.saturating_sub(SAVING));
                best = self.best(pool, allowed, limit, satisfiable).or(best);
            }
        }
        best
    }

    fn best(&mut self, pool: &Pool, allowed: Mask, limit: u32, satisfiable: &mut Vec<Mask>) -> Option<Guess> {
        pool.choices().into_iter().fold(None, |best: Option<Guess>, choice| {
            let limit = best.as_ref().map_or(limit, |guess| guess.cost);
            self.among(pool, allowed.without(allowed.without(choice)), limit, satisfiable).or(best)
        })
    }

    /// Each run that reaches a candidate satisfies some set of the pool's literals, and the next
    /// candidate must have a literal outside each such set.
    fn among(&mut self, pool: &Pool, allowed: Mask, limit: u32, satisfiable: &mut Vec<Mask>) -> Option<Guess> {
        let mut sets = HittingSets::new(pool.literals.iter().map(|literal| (literal.cost, literal.requires)).collect());
        sets.add(allowed.without(allowed.without(pool.of_runs())));
        satisfiable.iter().for_each(|satisfied| sets.add(allowed.without(*satisfied)));
        let mut last = Mask::default();
        for turn in (0..CANDIDATES).take_while(|_| !(self.stopped)()) {
            // A run that refutes a rough candidate narrows the search as well as any.
            if let Some(chosen) = (turn % ROUGH > 0).then(|| sets.rough()).flatten() {
                let chosen = pool.completed(chosen);
                let cube = pool.cube(chosen);
                if let Some(hit) = self.samples.peek(&Query::new(cube.clone())) {
                    let useless = satisfied(pool, &cube, &hit).with(chosen);
                    satisfiable.push(useless);
                    sets.add(allowed.without(useless));
                    continue;
                }
            }
            let cheapest = sets.cheapest(limit);
            self.samples.charge(std::mem::take(&mut sets.work) + pool.literals.len() * pool.sorts.len());
            let (chosen, cost) = cheapest?;
            let chosen = pool.completed(chosen);
            let cube = pool.cube(chosen);
            last = chosen;
            let useless = match self.samples.glance(&Query::new(cube.clone())) {
                Some(hit) => satisfied(pool, &cube, &hit).with(chosen),
                None => {
                    // The type of a message's target may be all that tells it from a node that has failed.
                    let typed = chosen.with(pool.types());
                    let tidied =
                        |chosen: Mask| Some(self.tidy(pool, chosen, cost)).filter(|it| !(self.barred)(&it.cube));
                    if let Some(guess) = [chosen, typed].into_iter().find_map(tidied) {
                        return Some(guess);
                    }
                    typed
                }
            };
            satisfiable.push(useless);
            sets.add(allowed.without(useless));
        }
        // With no answer to fall back on, giving up would cost the node.
        (limit > u32::MAX / 2).then(|| self.greedy(pool, allowed, last))?
    }

    /// No run satisfies the chosen literals.
    fn tidy(&mut self, pool: &Pool, chosen: Mask, cost: u32) -> Guess {
        let (tidy, guess) = (pool.guess(chosen, cost, true), pool.guess(chosen, cost, false));
        if tidy.cube == guess.cube || self.is_unreached(tidy.cube.clone()) { tidy } else { guess }
    }

    fn is_unreached(&mut self, cube: Cube) -> bool {
        self.samples.glance(&Query::new(cube)).is_none()
    }

    /// The whole predecessor, for a search without generalization.
    pub(crate) fn whole(&mut self, pool: &Pool) -> Option<Guess> {
        let guess = pool.guess(pool.entailed(), 0, false);
        (!(self.barred)(&guess.cube) && self.samples.glance(&Query::new(guess.cube.clone())).is_none()).then_some(guess)
    }

    /// Turns "is in this state" into "is in none of the states that a run reaches here".
    fn widen(&mut self, mut guess: Guess) -> Guess {
        for literal in guess.cube.literals.clone() {
            let Some(term) = (literal.kind() == Kind::Eq).then(|| literal[1].as_int().map(|_| &literal[0])).flatten()
            else {
                continue;
            };
            let Sort::Enum(id) = self.signature.sort(term, &guess.cube.sorts) else { continue };
            let with = |replacement: Vec<Expr>| {
                let rest = guess.cube.literals.iter().filter(|other| **other != literal).cloned();
                Cube { sorts: guess.cube.sorts.clone(), literals: rest.chain(replacement).collect() }
            };
            let (mut reached, states) = (Vec::new(), self.signature.protocol.enums[id.index()].members.len());
            while reached.len() + 1 < states
                && let Some(hit) = self.samples.glance(&Query::new(with([&reached[..], &[literal.negated()]].concat())))
            {
                let state = Evaluator::new(&hit.trace, hit.time, &hit.variables).value(term);
                reached.push(term.equals(&Expr::int(state)).negated());
            }
            reached.sort();
            if !reached.is_empty() && reached.len() + 1 < states {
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
    // The second pass lets each variable follow those that were chosen after it.
    for variable in open.iter().chain(&open[..open.len().saturating_sub(1)]) {
        assigned[*variable] = true;
        let decided = pool.mentions[*variable].iter().map(|index| &pool.literals[*index]);
        let decided: Vec<&Literal> =
            decided.filter(|literal| literal.variables.iter().all(|other| assigned[*other])).collect();
        let mut best = (-1, usize::MAX);
        for value in hit.trace.domain(pool.sorts[*variable]).iter().rev() {
            evaluator.variables[*variable] = *value;
            let mut missed = decided.iter().filter(|literal| !holds(pool, literal, &mut evaluator));
            let lost = missed
                .try_fold(0, |lost, literal| Some(lost + importance(&literal.expr)).filter(|lost| *lost < best.1));
            best = lost.filter(|lost| *lost < best.1).map_or(best, |lost| (*value, lost));
        }
        evaluator.variables[*variable] = best.0;
    }
    pool.literals
        .iter()
        .enumerate()
        .filter(|(_, literal)| holds(pool, literal, &mut evaluator))
        .map(|(index, _)| index)
        .collect()
}

fn holds(pool: &Pool, literal: &Literal, evaluator: &mut Evaluator<'_>) -> bool {
    match literal.quorum.as_ref().map(|quorum| (quorum, pool.sorts[literal.variables[0]])) {
        Some((quorum, Sort::Message(event))) => {
            evaluator.trace.select(event, quorum).contains(&evaluator.variables[literal.variables[0]])
        }
        _ => evaluator.holds(&literal.expr),
    }
}

/// Nothing else about a message is of use unless it exists, or about an actor unless it has its type.
fn importance(literal: &Expr) -> usize {
    if is_existence(literal) || literal.as_typing().is_some() { 100 } else { 1 }
}
