//! Quantifiers over sets of actors, as counts.
//!
//! Some set is large enough and holds only actors with φ exactly if the set of all actors with φ is
//! large enough. "Every large set has a member with φ" is the negation of such a claim.

use super::rewrite::rewrite_formula;
use super::{
    Shape, ZERO, and, at_most, conjuncts, count, equal, exists, forall, given, key, key_name, mentions, occurrences,
    or, truth,
};
use crate::limits;
use hindsight_certificates::{Formula, Symbol, Term};

/// A quantified set, while the body of its quantifier is evaluated.
pub struct Subset<'n> {
    name: u32,
    /// That the actor `Var(name)` may be a member. The name is free for this once the set is gone.
    domain: Formula,
    fresh: &'n mut dyn FnMut() -> u32,
    work: usize,
}

/// Why a claim about sets is not a claim about a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// A test of the size can turn false as the set grows.
    Size,
    /// Something is asked of the set that is not asked of each member alone.
    Members,
    TooLarge,
}

impl<'n> Subset<'n> {
    pub fn new(name: u32, domain: Formula, fresh: &'n mut dyn FnMut() -> u32) -> Self {
        Subset { name, domain, fresh, work: 0 }
    }

    /// The membership of the set with this name. No protocol mentions the symbol, so it is free to stand in.
    pub fn membership(name: u32) -> Term {
        Term::App(Symbol::Member, vec![Term::Var(name), key(0)])
    }

    /// That some set satisfies the formula, said without the set.
    pub fn exists(&mut self, formula: Formula) -> Result<Formula, Obstacle> {
        self.work += Shape::of(&formula).size;
        if self.work > limits::TERM_SIZE {
            return Err(Obstacle::TooLarge);
        }
        let mut parts = conjuncts(formula);
        let Some(position) = parts.iter().position(|part: &Formula| self.has_cases(part)) else {
            return self.largest(parts);
        };
        let part = parts.remove(position);
        let beside = |case: Formula| and(parts.iter().cloned().chain([case]));
        if let Formula::Exists(body) = part {
            let witness = (self.fresh)();
            return Ok(exists([witness].into_iter(), self.exists(beside(body.open(&[Term::Var(witness)])))?));
        }
        let cases = part.disjuncts().into_iter().map(|case: &Formula| self.exists(beside(case.clone())));
        Ok(or(cases.collect::<Result<Vec<Formula>, Obstacle>>()?))
    }

    fn has_cases(&self, part: &Formula) -> bool {
        matches!(part, Formula::Exists(_) | Formula::Or(_)) && self.is_in(part) && !self.grows(part)
    }

    /// The same for a conjunction of tests of the size and of demands on each member.
    fn largest(&mut self, parts: Vec<Formula>) -> Result<Formula, Obstacle> {
        let size = self.size();
        let sized = |formula: &Formula, new: &Term| {
            rewrite_formula(formula, &|term: &Term| (*term == size).then(|| new.clone()))
        };
        let (tests, demands): (Vec<Formula>, Vec<Formula>) =
            parts.into_iter().partition(|part: &Formula| !self.is_in(&sized(part, &ZERO)));
        let demand = and(demands);
        let member = (self.fresh)();
        let allowed = self.allows(&demand, member)?;
        let domain =
            self.domain.map(0, &mut |term: &Term, _| (*term == Term::Var(self.name)).then_some(Term::Var(member)));
        let most = count(member, &and([domain.clone(), given(&[domain], allowed)]));
        let of_none = self.of_empty_set(&demand);
        let exact = tests.iter().find_map(|test: &Formula| match test {
            Formula::Eq(one, other) | Formula::Eq(other, one) if *one == size && self.is_fixed(other) => {
                Some(other.clone())
            }
            _ => None,
        });
        let test = and(tests);
        Ok(match exact {
            Some(exact) => and([of_none, at_most(ZERO, exact.clone()), sized(&test, &exact), at_most(exact, most)]),
            None if self.grows(&test) => and([of_none, sized(&test, &most)]),
            None => return Err(Obstacle::Size),
        })
    }

    /// That the demand holds of the set of this one member, given that it holds of the empty set.
    /// Each form that is accepted holds of a union exactly if it holds of each part.
    fn allows(&mut self, demand: &Formula, member: u32) -> Result<Formula, Obstacle> {
        if !self.is_in(demand) {
            return Ok(Formula::TRUE);
        }
        match demand {
            Formula::Eq(term, Term::Int(0)) => match self.tested(term) {
                Some(actor) if self.is_fixed(actor) => Ok(equal(actor.clone(), Term::Var(member)).negated()),
                _ => Err(Obstacle::Members),
            },
            Formula::And(parts) => Ok(and(parts
                .iter()
                .map(|part: &Formula| self.allows(part, member))
                .collect::<Result<Vec<Formula>, Obstacle>>()?)),
            Formula::Or(parts) => {
                let (about, others): (Vec<&Formula>, Vec<&Formula>) = parts.iter().partition(|part| self.is_in(part));
                let [only] = about.as_slice() else { return Err(Obstacle::Members) };
                Ok(or(others.into_iter().cloned().chain([self.allows(only, member)?])))
            }
            Formula::Forall(body) => {
                let name = (self.fresh)();
                let body = body.open(&[Term::Var(name)]);
                let allowed = self.allows(&body, member)?;
                // Where only the variable itself is tested, every other instance is as for the empty set.
                let mut is_alone = true;
                body.walk(0, &mut |term: &Term, _| {
                    is_alone &= self.tested(term).is_none_or(|it| *it == Term::Var(name))
                });
                Ok(if is_alone {
                    rewrite_formula(&allowed, &|term: &Term| (*term == Term::Var(name)).then_some(Term::Var(member)))
                } else {
                    forall([name].into_iter(), allowed)
                })
            }
            _ => Err(Obstacle::Members),
        }
    }

    fn of_empty_set(&self, formula: &Formula) -> Formula {
        rewrite_formula(formula, &|term: &Term| self.tested(term).map(|_| ZERO))
    }

    /// The actor whose membership the term is.
    fn tested<'t>(&self, term: &'t Term) -> Option<&'t Term> {
        match term {
            Term::App(Symbol::Member, arguments) if arguments[0] == Term::Var(self.name) => arguments.get(1),
            _ => None,
        }
    }

    fn size(&self) -> Term {
        count(key_name(0), &truth(Subset::membership(self.name)))
    }

    fn is_in(&self, formula: &Formula) -> bool {
        mentions(formula, self.name..self.name + 1)
    }

    fn is_fixed(&self, term: &Term) -> bool {
        occurrences(term, self.name..self.name + 1) == 0
    }

    /// Whether the formula depends on the set through its size alone, and stays true as that grows.
    fn grows(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Le(left, right) | Formula::Lt(left, right) => self.moves(left, false) && self.moves(right, true),
            Formula::Ne(term, Term::Int(0)) if *term == self.size() => true,
            Formula::Eq(..) | Formula::Ne(..) => !self.is_in(formula),
            Formula::And(parts) | Formula::Or(parts) => parts.iter().all(|part: &Formula| self.grows(part)),
            Formula::Exists(body) | Formula::Forall(body) => self.grows(body),
        }
    }

    /// Whether the term can only rise, or only fall, as the size grows.
    fn moves(&self, term: &Term, rises: bool) -> bool {
        match term {
            _ if *term == self.size() => rises,
            Term::Add(left, right) => self.moves(left, rises) && self.moves(right, rises),
            Term::Scale(factor, inner) => self.moves(inner, rises == (*factor > 0)),
            Term::Div(inner, _) => self.moves(inner, rises),
            Term::If(test, then, otherwise) => {
                !self.is_in(test) && self.moves(then, rises) && self.moves(otherwise, rises)
            }
            _ => self.is_fixed(term),
        }
    }
}
