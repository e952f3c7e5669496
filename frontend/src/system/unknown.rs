//! Numbers that a run has chosen and not yet pinned down, and what its comparisons have said of them.
//!
//! A state with such numbers stands for all the states that give them values within its facts. All that a verdict needs
//! of this file is that [`is_possible`] never denies facts which some integers satisfy.

use std::collections::{BTreeMap, BTreeSet};

/// How many inequalities an elimination may reach. Past that, the facts count as possible.
const MOST_ROWS: usize = 400;

/// One choice of one actor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Token {
    pub actor: usize,
    pub ordinal: usize,
    /// Both ends are included.
    pub range: (i64, i64),
}

/// A sum of tokens, each times a factor other than 0, and a constant.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Linear {
    pub terms: Vec<(Token, i128)>,
    pub constant: i128,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Fact {
    AtMostZero(Linear),
    NotZero(Linear),
}

/// The answer cannot be had: it depends on how P's runtime spells a string, or on a number beyond all limits.
pub struct Unanswered;

/// Answers for one run. Where both answers are possible, each gets a run of its own.
pub trait Judge {
    fn at_most(&mut self, left: &Linear, right: &Linear) -> Result<bool, Unanswered>;
    fn equal(&mut self, left: &Linear, right: &Linear) -> Result<bool, Unanswered>;
}

impl Linear {
    pub fn number(constant: impl Into<i128>) -> Linear {
        Linear { terms: Vec::new(), constant: constant.into() }
    }

    pub fn token(token: Token) -> Linear {
        Linear { terms: vec![(token, 1)], constant: 0 }
    }

    /// `None` if it overflows, here and below.
    pub fn sum<'a>(parts: impl IntoIterator<Item = (i128, &'a Linear)>) -> Option<Linear> {
        let (mut terms, mut constant) = (BTreeMap::<Token, i128>::new(), 0_i128);
        for (factor, part) in parts {
            constant = constant.checked_add(factor.checked_mul(part.constant)?)?;
            for (token, own) in &part.terms {
                let total = terms.entry(*token).or_default();
                *total = total.checked_add(factor.checked_mul(*own)?)?;
            }
        }
        let linear = Linear { terms: terms.into_iter().filter(|(_, factor)| *factor != 0).collect(), constant };
        // So that it can be negated.
        (constant != i128::MIN && linear.terms.iter().all(|(_, factor)| *factor != i128::MIN)).then_some(linear)
    }

    /// Its least and its greatest value.
    pub fn range(&self) -> Option<(i128, i128)> {
        self.terms.iter().try_fold((self.constant, self.constant), |(low, high), (token, factor)| {
            let ends = (factor.checked_mul(token.range.0.into())?, factor.checked_mul(token.range.1.into())?);
            Some((low.checked_add(ends.0.min(ends.1))?, high.checked_add(ends.0.max(ends.1))?))
        })
    }

    /// What is at most 0 exactly if `sign` times this is above 0.
    pub fn above(&self, sign: i128) -> Option<Linear> {
        Linear::sum([(-sign, self), (1, &Linear::number(1))])
    }

    fn factor(&self, token: Token) -> i128 {
        self.terms.iter().find(|(other, _)| *other == token).map_or(0, |(_, factor)| *factor)
    }

    /// One that is at most 0 at the same integers, with no common divisor of its factors.
    pub fn tightened(mut self) -> Linear {
        let gcd = |mut one: i128, mut other: i128| {
            while other != 0 {
                (one, other) = (other, one % other);
            }
            one
        };
        let divisor = self.terms.iter().fold(0, |all: i128, (_, factor)| gcd(all, factor.abs())).max(1);
        self.terms.iter_mut().for_each(|(_, factor)| *factor /= divisor);
        Linear { constant: -(-self.constant).div_euclid(divisor), ..self }
    }
}

impl Fact {
    pub fn linear(&self) -> &Linear {
        let (Fact::AtMostZero(linear) | Fact::NotZero(linear)) = self;
        linear
    }

    pub fn zero(linear: &Linear) -> Option<Vec<Fact>> {
        Some(vec![Fact::AtMostZero(linear.clone()), Fact::AtMostZero(Linear::sum([(-1, linear)])?)])
    }

    pub fn negated(&self) -> Option<Vec<Fact>> {
        match self {
            Fact::AtMostZero(linear) => Some(vec![Fact::AtMostZero(linear.above(1)?)]),
            Fact::NotZero(linear) => Fact::zero(linear),
        }
    }
}

/// False only if no integers satisfy the `known` facts with the `new` ones. It adds to `work`.
pub fn is_possible(known: &[Fact], new: &[Fact], work: &mut usize) -> bool {
    let tokens_of = |fact: &Fact| fact.linear().terms.iter().map(|(token, _)| *token).collect::<Vec<Token>>();
    let (mut tokens, mut facts): (BTreeSet<Token>, Vec<&Fact>) =
        (new.iter().flat_map(tokens_of).collect(), new.iter().collect());
    let mut others: Vec<&Fact> = known.iter().collect();
    while let Some(at) = others.iter().position(|it| it.linear().terms.iter().any(|(token, _)| tokens.contains(token)))
    {
        tokens.extend(tokens_of(others[at]));
        facts.push(others.swap_remove(at));
    }
    let bounds = |token: &Token| {
        let end = |sign: i128, end: i64| Linear { terms: vec![(*token, sign)], constant: -sign * i128::from(end) };
        [end(-1, token.range.0), end(1, token.range.1)]
    };
    let (unequal, bounded): (Vec<&Fact>, Vec<&Fact>) = facts.into_iter().partition(|it| matches!(it, Fact::NotZero(_)));
    let rows: Vec<Linear> =
        bounded.iter().map(|it| it.linear().clone()).chain(tokens.iter().flat_map(bounds)).collect();
    let mut allows = |more: Option<Linear>| eliminate(rows.iter().cloned().chain(more).collect(), work) != Some(false);
    allows(None) && unequal.iter().all(|it: &&Fact| allows(it.linear().above(1)) || allows(it.linear().above(-1)))
}

/// Fourier and Motzkin's elimination on rows that are at most 0: each new row is a positive sum of two others.
fn eliminate(mut rows: Vec<Linear>, work: &mut usize) -> Option<bool> {
    loop {
        *work += 4 * rows.len();
        if rows.iter().any(|row: &Linear| row.terms.is_empty() && row.constant > 0) {
            return Some(false);
        }
        rows = rows.into_iter().filter(|row: &Linear| !row.terms.is_empty()).map(Linear::tightened).collect();
        rows.sort_unstable_by(|one: &Linear, other: &Linear| other.cmp(one));
        rows.dedup_by(|weaker: &mut Linear, stronger: &mut Linear| weaker.terms == stronger.terms);
        let Some(token) = rows.iter().filter_map(|row: &Linear| row.terms.last()).map(|(it, _)| *it).max() else {
            return Some(true);
        };
        let (with, mut rest): (Vec<Linear>, _) = rows.into_iter().partition(|row: &Linear| row.factor(token) != 0);
        for upper in with.iter().filter(|row: &&Linear| row.factor(token) > 0) {
            for lower in with.iter().filter(|row: &&Linear| row.factor(token) < 0) {
                rest.push(Linear::sum([(-lower.factor(token), upper), (upper.factor(token), lower)])?);
            }
            (rest.len() <= MOST_ROWS).then_some(())?;
        }
        rows = rest;
    }
}

/// Adds facts, and drops those that the others then imply, so that the order of learning seldom matters.
pub fn learn(known: &mut Vec<Fact>, new: Vec<Fact>, work: &mut usize) {
    known.extend(new);
    known.sort_unstable();
    for position in (0..known.len()).rev() {
        let fact = known.remove(position);
        if fact.negated().is_none_or(|opposite: Vec<Fact>| is_possible(known, &opposite, work)) {
            known.insert(position, fact);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Against all the values of three small tokens.
    #[test]
    fn facts_that_some_integers_satisfy_are_possible_and_stay_so_when_learned() {
        let tokens = [0, 1, 2].map(|ordinal: usize| Token { actor: 0, ordinal, range: (-1, 3) });
        let (mut seed, mut denied) = (1_u64, 0);
        let mut draw = |count: u64| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            i128::from((seed >> 33) % count)
        };
        let solutions = |facts: &[Fact]| {
            let value = |it: &Linear, point: i128| {
                let at = |token: &Token| point / 5_i128.pow(token.ordinal as u32) % 5 - 1;
                it.constant + it.terms.iter().map(|(token, factor)| factor * at(token)).sum::<i128>()
            };
            let holds = |fact: &Fact, point: i128| match fact {
                Fact::AtMostZero(it) => value(it, point) <= 0,
                Fact::NotZero(it) => value(it, point) != 0,
            };
            (0..125).filter(|point: &i128| facts.iter().all(|it: &Fact| holds(it, *point))).collect::<Vec<i128>>()
        };
        for _ in 0..2_000 {
            let mut fact = |_| {
                let terms = tokens.iter().map(|it: &Token| (*it, draw(7) - 3)).filter(|(_, it)| *it != 0).collect();
                let linear = Linear { terms, constant: draw(13) - 6 };
                if draw(4) == 0 { Fact::NotZero(linear) } else { Fact::AtMostZero(linear) }
            };
            let (facts, mut learned): (Vec<Fact>, _) = ((0..5).map(&mut fact).collect(), Vec::new());
            let is_denied = !is_possible(&facts[..3], &facts[3..], &mut 0);
            assert!(!is_denied || solutions(&facts).is_empty(), "{facts:?}");
            denied += usize::from(is_denied);
            learn(&mut learned, facts.clone(), &mut 0);
            assert_eq!(solutions(&learned), solutions(&facts), "{facts:?}");
        }
        assert!(denied > 500, "only {denied} are denied");
    }
}
