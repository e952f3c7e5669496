//! Tallies: nodes which claim that a sum over actors and messages is never positive.
//!
//! The logic has no term for such a sum. So a few members are taken out of it and added one by one, and of the rest
//! only the sign is used: a total that is positive has a positive part, and one that is negative a negative part.

use crate::budget::Budget;
use crate::error::{Fault, require};
use hindsight_data::{EventId, Formula, MachineId, Symbol, Term};

/// The most sums in one tally, and the most members that one rule takes out of them.
const MAX_PARTS: usize = 64;

/// What a sum ranges over. Both are finite in every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    Actors(MachineId),
    Messages(EventId),
}

/// The constant, plus each term summed over all integers `Bound(0)`. A term is 0 outside its range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tally {
    pub constant: Term,
    pub sums: Vec<(Range, Term)>,
}

fn positive(literal: &Formula) -> Option<&Term> {
    if let Formula::Lt(Term::Int(0), term) = literal { Some(term) } else { None }
}

fn range(term: &Term) -> Option<Range> {
    let Term::If(test, _, otherwise) = term else { return None };
    let (Formula::Eq(Term::App(symbol, member), Term::Int(value))
    | Formula::Ne(Term::App(symbol, member), Term::Int(value))) = &**test
    else {
        return None;
    };
    (member[..] == [Term::Bound(0)] && **otherwise == Term::Int(0)).then_some(())?;
    match (&**test, symbol) {
        (Formula::Eq(..), Symbol::Machine) => Some(Range::Actors(MachineId(value.checked_sub(1)?.try_into().ok()?))),
        (Formula::Ne(..), Symbol::Sent(event)) if *value == 0 => Some(Range::Messages(*event)),
        _ => None,
    }
}

impl Tally {
    /// The literals of a tally are `0 < constant`, and then `0 < if(Bound(0) is in the range, weight, 0)` for each sum.
    /// The loose index makes them ill formed as the literals of any other node.
    pub fn of(literals: &[Formula]) -> Option<Tally> {
        let (first, rest) = literals.split_first().filter(|(_, rest)| (1..=MAX_PARTS).contains(&rest.len()))?;
        let sum = |literal: &Formula| positive(literal).and_then(|term: &Term| Some((range(term)?, term.clone())));
        Some(Tally { sums: rest.iter().map(sum).collect::<Option<_>>()?, constant: positive(first)?.clone() })
    }

    pub(crate) fn map(&self, mut change: impl FnMut(&Term) -> Term) -> Tally {
        let constant = change(&self.constant);
        Tally { constant, sums: self.sums.iter().map(|(range, term)| (*range, change(term))).collect() }
    }

    /// Moves the weight of each sum's points into the constant, which keeps the total. A point that comes twice
    /// weighs nothing the second time. Stopping early keeps the total too.
    pub(crate) fn peeled(self, points: impl Fn(usize, Range) -> Vec<Term>, budget: &Budget) -> Tally {
        let Tally { mut constant, mut sums } = self;
        for (index, (range, term)) in sums.iter_mut().enumerate() {
            for point in points(index, *range) {
                if budget.term(term).and(budget.term(&constant)).is_err() {
                    break;
                }
                constant = constant.plus(term.map(0, &mut budget.opening(std::slice::from_ref(&point))));
                let rest = std::mem::replace(term, Term::Int(0));
                *term = Term::choose(Formula::Eq(Term::Bound(0), point), Term::Int(0), rest);
            }
        }
        Tally { constant, sums }
    }

    /// What follows if the total is positive.
    pub(crate) fn surplus(self) -> Formula {
        let parts = self.sums.into_iter().map(|(_, term)| Formula::exists(Formula::Lt(Term::Int(0), term)));
        Formula::Or(std::iter::once(Formula::Lt(Term::Int(0), self.constant)).chain(parts).collect())
    }

    /// One of these holds if the total is not positive. The closed `terms` are one for each of the node's `variables`,
    /// and then pairs: the position of a sum, and a point to take out of it.
    pub fn balance(&self, variables: usize, terms: &[Term]) -> Result<Vec<Formula>, Fault> {
        self.balance_within(variables, terms, &Budget::new(u64::MAX - 1))
    }

    pub(crate) fn balance_within(
        &self,
        variables: usize,
        terms: &[Term],
        budget: &Budget,
    ) -> Result<Vec<Formula>, Fault> {
        let (values, points) = terms.split_at_checked(variables).unwrap_or((terms, &[]));
        let (pairs, odd) = points.as_chunks::<2>();
        let names_sum =
            |[label, _]: &[Term; 2]| matches!(label, Term::Int(at) if (0..self.sums.len() as i64).contains(at));
        let is_valid =
            values.len() == variables && odd.is_empty() && pairs.len() <= MAX_PARTS && pairs.iter().all(names_sum);
        require(is_valid, "a tally takes a term for each variable, and then at most 64 pairs of a sum and a point")?;
        let mut substitute = |term: &Term, _: u32| match term {
            Term::Var(index) => values.get(*index as usize).map(|value: &Term| budget.copy(value, 0)),
            _ => None,
        };
        let of_sum = |index: usize, _: Range| {
            let own = pairs.iter().filter(|[label, _]: &&[Term; 2]| *label == Term::Int(index as i64));
            own.map(|[_, point]: &[Term; 2]| point.clone()).collect()
        };
        let Tally { constant, sums } = self.map(|term: &Term| term.map(0, &mut substitute)).peeled(of_sum, budget);
        let parts = sums.into_iter().map(|(_, term)| Formula::exists(Formula::Lt(term, Term::Int(0))));
        Ok(std::iter::once(Formula::Le(constant, Term::Int(0))).chain(parts).collect())
    }
}
