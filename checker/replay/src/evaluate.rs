//! Terms and formulas in a concrete world. A quantifier tries each integer in or near the world's
//! universe, and each gap between them as a whole. `None` means that this does not settle the answer.

use crate::budget::Budget;
use crate::error::Fault;
use crate::span::{Span, cells};
use crate::world::World;
use hindsight_data::{Formula, Symbol, Term};

/// How far from the universe integers are tried one by one, in each attempt.
const REACHES: [u16; 12] = [0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];

pub(crate) struct Evaluator<'a> {
    world: &'a World<'a>,
    variables: &'a [i64],
    /// The innermost binder is last.
    bound: Vec<Span>,
    /// Without one, all gaps are tried at once. That is cheaper, and settles most formulas.
    reach: Option<u16>,
    budget: &'a Budget,
}

type Partial<T> = Result<Option<T>, Fault>;

impl<'a> Evaluator<'a> {
    pub(crate) fn new(world: &'a World<'a>, variables: &'a [i64], budget: &'a Budget) -> Self {
        Evaluator { world, variables, bound: Vec::new(), reach: None, budget }
    }

    /// The first answer, as the reach grows.
    pub(crate) fn settle<T>(
        &mut self,
        what: &'static str,
        mut attempt: impl FnMut(&mut Self) -> Partial<T>,
    ) -> Result<T, Fault> {
        for reach in [None].into_iter().chain(REACHES.map(Some)) {
            self.reach = reach;
            if let Some(answer) = attempt(self)? {
                return Ok(answer);
            }
        }
        Err(Fault::Undecided(what))
    }

    pub(crate) fn decide(&mut self, formula: &Formula, what: &'static str) -> Result<bool, Fault> {
        self.settle(what, |at: &mut Self| at.formula(formula))
    }

    pub(crate) fn require(&mut self, formula: &Formula, what: &'static str) -> Result<(), Fault> {
        if self.decide(formula, what)? { Ok(()) } else { Err(Fault::False(what)) }
    }

    /// Spans that between them hold every integer. The single integers among them ascend.
    pub(crate) fn cells(&self) -> Box<dyn Iterator<Item = Span> + 'a> {
        let universe = &self.world.universe;
        match self.reach {
            None => Box::new(universe.iter().copied().map(Span::Exact).chain([Span::Outside])),
            Some(reach) => Box::new(cells(universe, reach)),
        }
    }

    pub(crate) fn bind<T>(&mut self, cell: Span, body: impl FnOnce(&mut Self) -> T) -> T {
        self.bound.push(cell);
        let result = body(self);
        self.bound.pop();
        result
    }

    /// The values of `Bound(0)`, `Bound(1)`, …, if none is a gap.
    pub(crate) fn bound_values(&self) -> Option<Vec<i64>> {
        self.bound.iter().rev().map(|cell: &Span| cell.value()).collect()
    }

    pub(crate) fn value(&mut self, term: &Term) -> Partial<i64> {
        self.term(term).map(Span::value)
    }

    fn binding(&self, index: u32) -> Span {
        self.bound[self.bound.len() - 1 - index as usize]
    }

    fn term(&mut self, term: &Term) -> Result<Span, Fault> {
        self.budget.spend(1)?;
        match term {
            Term::Int(value) => Ok(Span::Exact(*value)),
            Term::Var(index) => Ok(Span::Exact(self.variables[*index as usize])),
            Term::Bound(index) => Ok(self.binding(*index)),
            Term::App(symbol, arguments) => self.application(*symbol, arguments),
            Term::Add(left, right) => self.term(left)?.plus(self.term(right)?),
            Term::Scale(factor, term) => self.term(term)?.times(*factor),
            Term::Div(term, divisor) => Ok(self.term(term)?.over(*divisor)),
            Term::If(condition, then, otherwise) => match self.formula(condition)? {
                Some(holds) => self.term(if holds { then } else { otherwise }),
                None => Ok(Span::UNKNOWN),
            },
            Term::Count(body) => {
                let mut count = Some(0);
                for reference in 0..=self.world.actors.len() as i64 {
                    let holds = self.bind(Span::Exact(reference), |at: &mut Self| at.formula(body))?;
                    count = count.zip(holds).map(|(count, holds): (i64, bool)| count + i64::from(holds));
                }
                Ok(count.map_or(Span::UNKNOWN, Span::Exact))
            }
        }
    }

    /// A symbol has its default wherever an argument is outside the universe.
    fn application(&mut self, symbol: Symbol, arguments: &[Term]) -> Result<Span, Fault> {
        self.budget.spend(arguments.len() as u64)?;
        let world = self.world;
        let default = Span::Exact(world.default_value(symbol));
        let is_outside = |term: &Term| matches!(term, Term::Bound(index) if self.binding(*index) == Span::Outside);
        if arguments.iter().any(is_outside) {
            return Ok(default);
        }
        let mut values = Vec::with_capacity(arguments.len());
        for argument in arguments {
            match self.term(argument)? {
                Span::Exact(value) => values.push(value),
                span if span.is_gap(&world.universe) => return Ok(default),
                // Without a reach, the attempt would seldom gain from going on.
                _ if self.reach.is_none() => break,
                _ => {}
            }
        }
        Ok(if values.len() == arguments.len() { Span::Exact(world.value(symbol, &values)) } else { Span::UNKNOWN })
    }

    fn equal(&mut self, left: &Term, right: &Term) -> Partial<bool> {
        Ok(self.term(left)?.equal(self.term(right)?, &self.world.universe))
    }

    fn less(&mut self, left: &Term, right: &Term) -> Partial<bool> {
        Ok(self.term(left)?.less(self.term(right)?))
    }

    pub(crate) fn formula(&mut self, formula: &Formula) -> Partial<bool> {
        self.budget.spend(1)?;
        match formula {
            Formula::Eq(left, right) => self.equal(left, right),
            Formula::Ne(left, right) => Ok(self.equal(left, right)?.map(|equal: bool| !equal)),
            Formula::Le(left, right) => Ok(self.less(right, left)?.map(|greater: bool| !greater)),
            Formula::Lt(left, right) => self.less(left, right),
            Formula::And(parts) => decided_by(false, parts.iter().map(|part: &Formula| self.formula(part))),
            Formula::Or(parts) => decided_by(true, parts.iter().map(|part: &Formula| self.formula(part))),
            Formula::Forall(body) => self.quantifier(false, body),
            Formula::Exists(body) => self.quantifier(true, body),
        }
    }

    /// Only a single integer counts as a witness or a counterexample.
    fn quantifier(&mut self, decisive: bool, body: &Formula) -> Partial<bool> {
        let cells = self.cells();
        let instance = |cell: Span| {
            let holds = self.bind(cell, |at: &mut Self| at.formula(body))?;
            Ok(holds.filter(|holds: &bool| cell.value().is_some() || *holds != decisive))
        };
        decided_by(decisive, cells.map(instance))
    }
}

/// `decisive` if any part is, and its opposite if all parts are.
fn decided_by(decisive: bool, parts: impl Iterator<Item = Partial<bool>>) -> Partial<bool> {
    let mut result = Some(!decisive);
    for part in parts {
        match part? {
            Some(holds) if holds == decisive => return Ok(Some(decisive)),
            Some(_) => {}
            None => result = None,
        }
    }
    Ok(result)
}
