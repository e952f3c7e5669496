//! The arithmetic facts of an assignment. Those of the form `x - y ≤ c`, which are most, are checked as
//! they come, as a graph without negative cycles. The others wait until the assignment is complete.

use super::ground::{Lit, Sum, TermId};
use super::simplex::{self, Row, Solution};
use std::collections::VecDeque;

/// The vertex of the constant 0. A term's vertex is one more than its number.
const ZERO: usize = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    Literal(Lit),
    Equal(TermId, TermId),
}

/// `to ≤ from + weight`.
struct Edge {
    from: usize,
    to: usize,
    weight: i128,
    reason: Reason,
}

#[derive(Default)]
pub(super) struct Arithmetic {
    edges: Vec<Edge>,
    outgoing: Vec<Vec<usize>>,
    /// Values that satisfy the edges.
    potential: Vec<i128>,
    /// The sums, each at most 0, that are no edges.
    pub general: Vec<(Sum, Reason)>,
}

/// A sum that is at most 0.
type Fact = (Sum, Option<Reason>);

/// Facts as rows, over a variable for each term.
pub(super) struct System {
    pub terms: Vec<TermId>,
    pub rows: Vec<Row>,
    reasons: Vec<Option<Reason>>,
}

pub(super) enum Values {
    /// For each term, by its number.
    Integers(Vec<i128>),
    Conflict(Vec<Reason>),
    /// The solution lies between this sum being at most 0 and being at least 1.
    Fractional(Sum),
    Overflow,
}

impl Arithmetic {
    pub(super) fn grow(&mut self, terms: usize) {
        self.outgoing.resize(terms + 1, Vec::new());
        self.potential.resize(terms + 1, 0);
    }

    pub(super) fn mark(&self) -> (usize, usize) {
        (self.edges.len(), self.general.len())
    }

    pub(super) fn undo(&mut self, (edges, general): (usize, usize)) {
        for edge in self.edges.drain(edges..) {
            self.outgoing[edge.from].pop();
        }
        self.general.truncate(general);
    }

    /// Takes in that the sum is at most 0.
    pub(super) fn assume(&mut self, sum: &Sum, reason: Reason) -> Result<(), Vec<Reason>> {
        let vertex = |term: TermId| term.index() + 1;
        let (from, to) = match sum.terms[..] {
            [] => return if sum.constant > 0 { Err(vec![reason]) } else { Ok(()) },
            [(to, 1)] => (ZERO, vertex(to)),
            [(from, -1)] => (vertex(from), ZERO),
            [(to, 1), (from, -1)] | [(from, -1), (to, 1)] => (vertex(from), vertex(to)),
            _ => {
                self.general.push((sum.clone(), reason));
                return Ok(());
            }
        };
        self.outgoing[from].push(self.edges.len());
        self.edges.push(Edge { from, to, weight: -sum.constant, reason });
        self.relax(self.edges.len() - 1)
    }

    /// Lowers values until every edge holds again. If that comes back to the new edge, it closes a negative cycle.
    fn relax(&mut self, new: usize) -> Result<(), Vec<Reason>> {
        let slack = |edge: &Edge, potential: &[i128]| potential[edge.from] + edge.weight - potential[edge.to];
        if slack(&self.edges[new], &self.potential) >= 0 {
            return Ok(());
        }
        // Each lowering: its edge, the value before, and the lowering that led to it.
        let mut lowered: Vec<(usize, i128, Option<usize>)> = Vec::new();
        let mut queue: VecDeque<(usize, Option<usize>, i128)> =
            VecDeque::from([(new, None, self.potential[self.edges[new].from])]);
        while let Some((index, cause, start)) = queue.pop_front() {
            let edge = &self.edges[index];
            if start != self.potential[edge.from] || slack(edge, &self.potential) >= 0 {
                continue;
            }
            if edge.to == self.edges[new].from {
                let causes = std::iter::successors(cause, |at: &usize| lowered[*at].2);
                let cycle = causes.map(|at| self.edges[lowered[at].0].reason).chain([edge.reason]).collect();
                lowered.iter().rev().for_each(|(edge, before, _)| self.potential[self.edges[*edge].to] = *before);
                return Err(cycle);
            }
            lowered.push((index, self.potential[edge.to], cause));
            self.potential[edge.to] = start + edge.weight;
            queue.extend(
                self.outgoing[edge.to].iter().map(|next| (*next, Some(lowered.len() - 1), start + edge.weight)),
            );
        }
        Ok(())
    }

    /// Values for all the facts, as near 0 as the edges allow, in which the `pinned` sums are at most 0 too.
    pub(super) fn values(&self, pinned: &[Sum]) -> Values {
        let mut values = self.least();
        let fails = |sum: &Sum, values: &[i128]| sum.value(|term| Some(values[term.index()])).is_none_or(|sum| sum > 0);
        if !self.general.iter().map(|(sum, _)| sum).chain(pinned).any(|sum| fails(sum, &values)) {
            return Values::Integers(values);
        }
        let mut others: Vec<Fact> = pinned.iter().map(|sum| (sum.clone(), None)).chain(self.facts()).collect();
        while let Some((broken, _)) = others.iter().find(|(sum, _)| fails(sum, &values)) {
            let System { terms, rows, reasons } = System::connected(vec![broken.terms[0].0], &mut others);
            match simplex::solve_in_integers(
                &rows,
                &terms.iter().map(|term| values[term.index()]).collect::<Vec<i128>>(),
            ) {
                None => return Values::Overflow,
                Some(Solution::Conflict(rows)) => {
                    return Values::Conflict(rows.iter().filter_map(|(row, _)| reasons[*row]).collect());
                }
                Some(Solution::Fractional(split)) => {
                    let parts = split.coefficients.iter().map(|(column, by)| (terms[*column], *by)).collect();
                    return Values::Fractional(Sum { terms: parts, constant: split.constant });
                }
                Some(Solution::Integers(found)) => {
                    terms.iter().zip(found).for_each(|(term, value)| values[term.index()] = value)
                }
            }
        }
        Values::Integers(values)
    }

    fn facts(&self) -> impl Iterator<Item = Fact> {
        let edges = self.edges.iter().map(|edge| {
            let ends = [(edge.to, 1), (edge.from, -1)].into_iter().filter(|(vertex, _)| *vertex != ZERO);
            let terms = ends.map(|(vertex, sign)| (TermId(vertex as u32 - 1), sign)).collect();
            (Sum { terms, constant: -edge.weight }, edge.reason)
        });
        self.general.iter().cloned().chain(edges).map(|(sum, reason)| (sum, Some(reason)))
    }

    /// What the facts say of these terms, which are the system's first variables.
    pub(super) fn about(&self, terms: Vec<TermId>) -> System {
        System::connected(terms, &mut self.facts().collect())
    }

    /// Starts each value at 0, or at its upper bound if that is lower, and raises it as far as the edges need.
    fn least(&self) -> Vec<i128> {
        let settle = |values: &mut [i128], step: &dyn Fn(&Edge, &mut [i128]) -> bool| {
            while self.edges.iter().filter(|edge| step(edge, values)).count() > 0 {}
        };
        let mut values = vec![i128::MAX; self.potential.len()];
        values[ZERO] = 0;
        settle(&mut values, &|edge, values| {
            let lowers = values[edge.from] != i128::MAX && values[edge.from] + edge.weight < values[edge.to];
            values[edge.to] = if lowers { values[edge.from] + edge.weight } else { values[edge.to] };
            lowers
        });
        values.iter_mut().for_each(|value| *value = (*value).min(0));
        settle(&mut values, &|edge, values| {
            let raises = values[edge.from] + edge.weight < values[edge.to];
            values[edge.from] = if raises { values[edge.to] - edge.weight } else { values[edge.from] };
            raises
        });
        values.split_off(1)
    }
}

impl System {
    /// Takes out the facts that share terms with these, directly or through each other.
    fn connected(terms: Vec<TermId>, others: &mut Vec<Fact>) -> System {
        let (mut system, mut next) = (System { terms, rows: Vec::new(), reasons: Vec::new() }, 0);
        while let Some(term) = system.terms.get(next).copied() {
            for (sum, reason) in others.extract_if(.., |(sum, _)| sum.terms.iter().any(|(other, _)| *other == term)) {
                let mut column = |term: TermId| {
                    system.terms.extend((!system.terms.contains(&term)).then_some(term));
                    system.terms.iter().position(|other| *other == term).unwrap_or(0)
                };
                let coefficients = sum.terms.iter().map(|(term, by)| (column(*term), *by)).collect();
                system.rows.push(Row { coefficients, constant: sum.constant });
                system.reasons.push(reason);
            }
            next += 1;
        }
        system
    }
}
