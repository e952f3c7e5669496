//! Terms and formulas in a concrete world. A quantifier tries each integer of the world's universe,
//! and then all the others at once. `None` means that this does not settle the answer.

use crate::budget::Budget;
use crate::error::Fault;
use crate::world::World;
use hindsight_data::{Formula, Symbol, Term};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Binding {
    Value(i64),
    /// Any integer outside the universe.
    Outside,
}

pub(crate) struct Evaluator<'a> {
    world: &'a World<'a>,
    variables: &'a [i64],
    /// The innermost binder is last.
    bound: Vec<Binding>,
    budget: &'a Budget,
}

type Partial<T> = Result<Option<T>, Fault>;

impl<'a> Evaluator<'a> {
    pub(crate) fn new(world: &'a World<'a>, variables: &'a [i64], budget: &'a Budget) -> Self {
        Evaluator { world, variables, bound: Vec::new(), budget }
    }

    pub(crate) fn value(&mut self, term: &Term, what: &'static str) -> Result<i64, Fault> {
        self.term(term)?.ok_or(Fault::Undecided(what))
    }

    pub(crate) fn decide(&mut self, formula: &Formula, what: &'static str) -> Result<bool, Fault> {
        self.formula(formula)?.ok_or(Fault::Undecided(what))
    }

    pub(crate) fn require(&mut self, formula: &Formula, what: &'static str) -> Result<(), Fault> {
        if self.decide(formula, what)? { Ok(()) } else { Err(Fault::False(what)) }
    }

    /// Bindings that between them stand for every integer.
    pub(crate) fn bindings(&self) -> impl Iterator<Item = Binding> + use<'a> {
        self.world.universe.iter().map(|value| Binding::Value(*value)).chain([Binding::Outside])
    }

    pub(crate) fn bind<T>(&mut self, binding: Binding, body: impl FnOnce(&mut Self) -> T) -> T {
        self.bound.push(binding);
        let result = body(self);
        self.bound.pop();
        result
    }

    /// The values of `Bound(0)`, `Bound(1)`, …, if none is outside.
    pub(crate) fn bound_values(&self) -> Option<Vec<i64>> {
        self.bound
            .iter()
            .rev()
            .map(|binding| if let Binding::Value(value) = binding { Some(*value) } else { None })
            .collect()
    }

    fn binding(&self, index: u32) -> Binding {
        self.bound[self.bound.len() - 1 - index as usize]
    }

    fn is_outside(&self, term: &Term) -> bool {
        matches!(term, Term::Bound(index) if self.binding(*index) == Binding::Outside)
    }

    fn term(&mut self, term: &Term) -> Partial<i64> {
        self.budget.spend(1)?;
        let exact = |result: Option<i64>| result.ok_or(Fault::Overflow);
        match term {
            Term::Int(value) => Ok(Some(*value)),
            Term::Var(index) => Ok(Some(self.variables[*index as usize])),
            Term::Bound(index) => Ok(if let Binding::Value(value) = self.binding(*index) { Some(value) } else { None }),
            Term::App(symbol, arguments) => self.application(*symbol, arguments),
            Term::Add(left, right) => {
                self.both(left, right)?.map(|(left, right)| exact(left.checked_add(right))).transpose()
            }
            Term::Scale(factor, term) => self.term(term)?.map(|value| exact(value.checked_mul(*factor))).transpose(),
            Term::Div(term, divisor) => Ok(self.term(term)?.map(|value| value.div_euclid(*divisor))),
            Term::If(condition, then, otherwise) => match self.formula(condition)? {
                Some(holds) => self.term(if holds { then } else { otherwise }),
                None => Ok(None),
            },
            Term::Count(body) => {
                let mut count = Some(0);
                for reference in 0..=self.world.actors.len() as i64 {
                    let holds = self.bind(Binding::Value(reference), |at| at.formula(body))?;
                    count = count.zip(holds).map(|(count, holds)| count + i64::from(holds));
                }
                Ok(count)
            }
        }
    }

    fn application(&mut self, symbol: Symbol, arguments: &[Term]) -> Partial<i64> {
        self.budget.spend(arguments.len() as u64)?;
        if arguments.iter().any(|argument| self.is_outside(argument)) {
            return Ok(Some(self.world.default_value(symbol)));
        }
        let values = arguments.iter().map(|argument| self.term(argument)).collect::<Partial<Vec<i64>>>()?;
        Ok(values.map(|values| self.world.value(symbol, &values)))
    }

    fn both(&mut self, left: &Term, right: &Term) -> Partial<(i64, i64)> {
        Ok(self.term(left)?.zip(self.term(right)?))
    }

    fn equal(&mut self, left: &Term, right: &Term) -> Partial<bool> {
        Ok(match (self.term(left)?, self.term(right)?) {
            (Some(left), Some(right)) => Some(left == right),
            (None, Some(value)) if self.is_outside(left) && self.world.universe.contains(&value) => Some(false),
            (Some(value), None) if self.is_outside(right) && self.world.universe.contains(&value) => Some(false),
            _ => None,
        })
    }

    pub(crate) fn formula(&mut self, formula: &Formula) -> Partial<bool> {
        self.budget.spend(1)?;
        match formula {
            Formula::Eq(left, right) => self.equal(left, right),
            Formula::Ne(left, right) => Ok(self.equal(left, right)?.map(|equal| !equal)),
            Formula::Le(left, right) => Ok(self.both(left, right)?.map(|(left, right)| left <= right)),
            Formula::Lt(left, right) => Ok(self.both(left, right)?.map(|(left, right)| left < right)),
            Formula::And(parts) => decided_by(false, parts.iter().map(|part| self.formula(part))),
            Formula::Or(parts) => decided_by(true, parts.iter().map(|part| self.formula(part))),
            Formula::Forall(body) => self.quantifier(false, body),
            Formula::Exists(body) => self.quantifier(true, body),
        }
    }

    /// Only an integer of the universe counts as a witness or a counterexample.
    fn quantifier(&mut self, decisive: bool, body: &Formula) -> Partial<bool> {
        let bindings = self.bindings();
        let instance = |binding: Binding| {
            let holds = self.bind(binding, |at| at.formula(body))?;
            Ok(holds.filter(|holds| binding != Binding::Outside || *holds != decisive))
        };
        decided_by(decisive, bindings.map(instance))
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
