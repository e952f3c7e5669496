//! Intervals of integers. A quantifier ranges over all integers, so the evaluator cuts them into
//! finitely many spans.

use crate::error::Fault;
use std::collections::BTreeSet;

/// A bound of a span. One that would overflow is dropped, which only makes the span larger.
type Bound = Option<i128>;

/// What is known of an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Span {
    Exact(i64),
    /// The bounds are inclusive.
    Within(Bound, Bound),
    /// Any integer outside the universe: all its gaps at once.
    Outside,
}

impl Span {
    pub(crate) const UNKNOWN: Span = Span::Within(None, None);

    pub(crate) fn value(self) -> Option<i64> {
        if let Span::Exact(value) = self { Some(value) } else { None }
    }

    fn bounds(self) -> (Bound, Bound) {
        match self {
            Span::Exact(value) => (Some(value.into()), Some(value.into())),
            Span::Within(low, high) => (low, high),
            Span::Outside => (None, None),
        }
    }

    pub(crate) fn plus(self, other: Span) -> Result<Span, Fault> {
        if let (Span::Exact(left), Span::Exact(right)) = (self, other) {
            return left.checked_add(right).map(Span::Exact).ok_or(Fault::Overflow);
        }
        let sum = |left: Bound, right: Bound| left?.checked_add(right?);
        let (left, right) = (self.bounds(), other.bounds());
        Ok(Span::Within(sum(left.0, right.0), sum(left.1, right.1)))
    }

    pub(crate) fn times(self, factor: i64) -> Result<Span, Fault> {
        if let Span::Exact(value) = self {
            return value.checked_mul(factor).map(Span::Exact).ok_or(Fault::Overflow);
        }
        let product = |bound: Bound| bound?.checked_mul(factor.into());
        let (low, high) = self.bounds();
        let (low, high) = if factor < 0 { (high, low) } else { (low, high) };
        Ok(Span::Within(product(low), product(high)))
    }

    /// The divisor is positive.
    pub(crate) fn over(self, divisor: i64) -> Span {
        if let Span::Exact(value) = self {
            return Span::Exact(value.div_euclid(divisor));
        }
        let quotient = |bound: Bound| Some(bound?.div_euclid(divisor.into()));
        let (low, high) = self.bounds();
        Span::Within(quotient(low), quotient(high))
    }

    /// Whether each integer of this span is less than each of the other, or none is less than any.
    pub(crate) fn less(self, other: Span) -> Option<bool> {
        match (self.bounds(), other.bounds()) {
            ((_, Some(high)), (Some(low), _)) if high < low => Some(true),
            ((Some(low), _), (_, Some(high))) if high <= low => Some(false),
            _ => None,
        }
    }

    pub(crate) fn equal(self, other: Span, universe: &BTreeSet<i64>) -> Option<bool> {
        match (self, other) {
            (Span::Exact(left), Span::Exact(right)) => Some(left == right),
            (Span::Outside, Span::Exact(value)) | (Span::Exact(value), Span::Outside) => {
                universe.contains(&value).then_some(false)
            }
            _ => (self.less(other) == Some(true) || other.less(self) == Some(true)).then_some(false),
        }
    }

    /// It is no single integer, and holds none of the universe.
    pub(crate) fn is_gap(self, universe: &BTreeSet<i64>) -> bool {
        let Span::Within(low, high) = self else { return self == Span::Outside };
        let first = i64::try_from(low.unwrap_or(i128::MIN).max(i64::MIN.into()));
        let nearest = first.ok().and_then(|first: i64| universe.range(first..).next());
        nearest.is_none_or(|nearest: &i64| high.is_some_and(|high: i128| high < i128::from(*nearest)))
    }
}

/// All the integers in ascending order: each one within `reach` of the universe, and each gap that is left.
pub(crate) fn cells(universe: &BTreeSet<i64>, reach: u16) -> impl Iterator<Item = Span> + use<'_> {
    let members = || universe.iter().map(|member: &i64| Some(i128::from(*member)));
    let neighbours = [None].into_iter().chain(members()).zip(members().chain([None]));
    neighbours.flat_map(move |(last, next): (Bound, Bound)| up_to(last, next, reach.into()))
}

/// The cells above `last`, up to and including `next`.
fn up_to(last: Bound, next: Bound, reach: i128) -> impl Iterator<Item = Span> {
    let (low, high) = (last.map(|last: i128| last + 1 + reach), next.map(|next: i128| next - 1 - reach));
    let gap = low.zip(high).is_none_or(|(low, high): (i128, i128)| low <= high);
    let before = last.map_or(0..0, |last: i128| last + 1..(last + 1 + reach).min(next.unwrap_or(i128::MAX)));
    let after = next.map_or(0..0, |next: i128| (next - reach).max(last.map_or(i128::MIN, |_| before.end))..next + 1);
    let single = |value: i128| i64::try_from(value).map_or(Span::Within(Some(value), Some(value)), Span::Exact);
    before.map(single).chain(gap.then_some(Span::Within(low, high))).chain(after.map(single))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn has(span: Span, value: i128) -> bool {
        let (low, high) = span.bounds();
        low.is_none_or(|low: i128| low <= value) && high.is_none_or(|high: i128| value <= high)
    }

    #[test]
    fn the_cells_hold_each_integer_once_and_in_order() {
        let universe = BTreeSet::from([i64::MIN, -7, 0, 1, 3, 6, 10, 15, 21, i64::MAX]);
        for reach in 0..5 {
            let found: Vec<Span> = cells(&universe, reach).collect();
            assert_eq!((found[0].bounds().0, found[found.len() - 1].bounds().1), (None, None));
            assert!(
                found.windows(2).all(|pair: &[Span]| pair[0].bounds().1.map(|it: i128| it + 1) == pair[1].bounds().0)
            );
            for value in -20..30_i64 {
                let near = universe.iter().any(|member: &i64| member.abs_diff(value) <= reach.into());
                let holders: Vec<&Span> = found.iter().filter(|cell: &&Span| has(**cell, value.into())).collect();
                assert_eq!((holders.len(), holders[0].is_gap(&universe)), (1, !near), "{value} at {reach}");
            }
        }
    }

    #[test]
    fn no_operation_loses_an_integer() {
        let bounds = || (-3..=3).map(Some).chain([None]);
        let within = bounds().flat_map(|low: Bound| bounds().map(move |high: Bound| Span::Within(low, high)));
        let spans = within.chain((-3..=3).map(Span::Exact));
        let members =
            |span: Span| (-5..=5_i64).filter(move |x: &i64| has(span, (*x).into())).map(move |x: i64| (span, x));
        let cases: Vec<(Span, i64)> = spans.flat_map(members).collect();
        let universe = BTreeSet::from([-2, 0]);
        for (a, x) in cases.iter().copied() {
            assert!(!(a.is_gap(&universe) && universe.contains(&x)));
            for (b, y) in cases.iter().copied() {
                assert!(has(a.plus(b).unwrap(), (x + y).into()) && has(a.times(y).unwrap(), (x * y).into()));
                assert!(y <= 0 || has(a.over(y), x.div_euclid(y).into()));
                assert!(a.less(b) != Some(x >= y) && a.equal(b, &universe) != Some(x != y), "{a:?} {b:?}");
            }
        }
    }
}
