//! Terms and formulas in a model.

use super::model::{Arguments, Known, Model};
use super::shape::{Head, Shape};
use super::uses::{Subject, Uses};
use crate::logic::{Expr, Kind};
use hashbrown::HashMap;
use hindsight_certificates::Sort;
use smallvec::SmallVec;
use std::sync::Arc;

/// What has been worked out about quantifiers and counts. It holds in every model.
#[derive(Default)]
pub(crate) struct Memory {
    uses: HashMap<Expr, Arc<Uses>>,
    shapes: HashMap<Expr, Arc<Shape>>,
}

/// A value to try for a variable, and the term that has it.
#[derive(Clone)]
pub(super) struct Choice<'m> {
    pub value: i64,
    pub generation: u32,
    pub origin: Origin<'m>,
    pub offset: i64,
}

#[derive(Clone)]
pub(super) enum Origin<'m> {
    Known(&'m Known),
    /// A position among the variable's sides.
    Side(usize),
    /// The offset is the value.
    Zero,
}

pub(crate) struct Evaluator<'m> {
    pub(super) model: &'m Model<'m>,
    memory: &'m mut Memory,
    pub variables: Vec<i64>,
    /// The innermost binder is last.
    bound: Vec<i64>,
    /// Quantifiers also try the values between and beyond those of the tables.
    pub(super) thorough: bool,
    /// The truth of a comparison that reads a size which the model has no number for. Without it, members are counted.
    pub(super) doubt: Option<bool>,
    doubted: bool,
    pub(super) work: usize,
}

impl<'m> Evaluator<'m> {
    pub(crate) fn new(model: &'m Model<'m>, memory: &'m mut Memory) -> Self {
        let (variables, bound) = (model.variables.clone(), Vec::new());
        Evaluator { model, memory, variables, bound, thorough: false, doubt: None, doubted: false, work: 0 }
    }

    pub(crate) fn value(&mut self, term: &Expr) -> i64 {
        match term.kind() {
            Kind::Int(value) => value,
            Kind::Var(index) => self.variables[index as usize],
            Kind::Bound(index) => self.bound[self.bound.len() - 1 - index as usize],
            Kind::App(symbol) => match term.parts() {
                [argument] => self.model.apply(symbol, &[self.value(argument)]),
                all => self.model.apply(symbol, &all.iter().map(|it: &Expr| self.value(it)).collect::<Arguments>()),
            },
            Kind::Add => self.value(&term[0]).saturating_add(self.value(&term[1])),
            Kind::Scale(factor) => self.value(&term[0]).saturating_mul(factor),
            Kind::Div(divisor) => self.value(&term[0]).div_euclid(divisor),
            Kind::If => {
                let chosen = if self.holds(&term[0]) { &term[1] } else { &term[2] };
                self.value(chosen)
            }
            _ => self.count(term),
        }
    }

    /// Whether the application has its value from a table, and not by default.
    pub(super) fn is_tabled(&mut self, term: &Expr) -> bool {
        let arguments: Arguments = term.parts().iter().map(|argument| self.value(argument)).collect();
        term.symbol().is_some_and(|symbol| self.model.entry(Head::Symbol(symbol), &arguments).is_some())
    }

    /// The size that arithmetic gave the set, or else the number of its members.
    fn count(&mut self, term: &Expr) -> i64 {
        let shape = self.memory.shapes.entry(term.clone()).or_insert_with(|| Arc::new(Shape::of(term))).clone();
        let arguments: Arguments = shape.holes.iter().map(|(hole, depth)| self.value_under(hole, *depth)).collect();
        let model = self.model;
        model.entry(shape.head, &arguments).unwrap_or_else(|| {
            self.doubted = self.doubt.is_some();
            let candidates = if self.doubted { &[] } else { &model.references[..] };
            candidates.iter().filter(|member| self.holds_at(&term[0], **member)).count() as i64
        })
    }

    /// The term stands under further binders, and mentions none of them.
    fn value_under(&mut self, term: &Expr, binders: u32) -> i64 {
        let depth = self.bound.len();
        self.bound.resize(depth + binders as usize, 0);
        let value = self.value(term);
        self.bound.truncate(depth);
        value
    }

    pub(super) fn value_at(&mut self, term: &Expr, value: i64) -> i64 {
        self.bound.push(value);
        let value = self.value(term);
        self.bound.pop();
        value
    }

    pub(crate) fn holds_at(&mut self, body: &Expr, value: i64) -> bool {
        self.bound.push(value);
        let holds = self.holds(body);
        self.bound.pop();
        holds
    }

    pub(crate) fn holds(&mut self, formula: &Expr) -> bool {
        self.work += 1;
        match formula.kind() {
            Kind::And => formula.parts().iter().all(|part| self.holds(part)),
            Kind::Or => formula.parts().iter().any(|part| self.holds(part)),
            Kind::Exists | Kind::Forall => {
                let (decisive, uses) = (formula.kind() == Kind::Exists, self.uses(formula));
                self.choices(&uses).iter().any(|choice| self.holds_at(&formula[0], choice.value) == decisive)
                    == decisive
            }
            kind => {
                let outer = std::mem::take(&mut self.doubted);
                let holds = kind.compare(self.value(&formula[0]), self.value(&formula[1]));
                let doubted = std::mem::replace(&mut self.doubted, outer);
                self.doubt.filter(|_| doubted).unwrap_or(holds)
            }
        }
    }

    pub(super) fn uses(&mut self, quantified: &Expr) -> Arc<Uses> {
        if let Some(uses) = self.memory.uses.get(quantified) {
            return uses.clone();
        }
        let wanted = quantified.kind() == Kind::Exists;
        let uses =
            Arc::new(Uses::new(self.model.signature, Subject::Bound, quantified.range(), &quantified[0], wanted));
        self.memory.uses.insert(quantified.clone(), uses.clone());
        uses
    }

    /// The distinct values to try for a variable.
    pub(super) fn choices(&mut self, uses: &Uses) -> SmallVec<[Choice<'m>; 8]> {
        let model = self.model;
        let mut choices: SmallVec<[Choice<'m>; 8]> = SmallVec::new();
        let of = |known: &'m Known, offset: i64| Choice {
            value: known.value.saturating_add(offset),
            generation: known.generation,
            origin: Origin::Known(known),
            offset,
        };
        if let ([(column, 0)], true) = (&uses.columns[..], uses.exact) {
            return model.column(*column).map(|known| of(known, 0)).collect();
        }
        let offer = |choices: &mut SmallVec<[Choice<'m>; 8]>, choice: Choice<'m>| {
            choices.extend(choices.iter().all(|other| other.value != choice.value).then_some(choice))
        };
        for (column, offset) in &uses.columns {
            model.column(*column).for_each(|known| offer(&mut choices, of(known, *offset)));
        }
        for (position, (side, binders, offset)) in uses.sides.iter().enumerate() {
            let value = self.value_under(side, *binders).saturating_add(*offset);
            offer(&mut choices, Choice { value, generation: 0, origin: Origin::Side(position), offset: *offset });
        }
        if self.thorough {
            let is_identity = |sort: Sort| matches!(sort, Sort::Actor(_) | Sort::Message(_) | Sort::Opaque);
            let alike = |sort: Sort| std::mem::discriminant(&sort) == std::mem::discriminant(&uses.sort);
            model.representatives(alike).into_iter().for_each(|known| offer(&mut choices, of(known, 0)));
            for choice in choices.clone().into_iter().filter(|_| !is_identity(uses.sort)) {
                for step in [-1, 1] {
                    let (value, offset) = (choice.value.saturating_add(step), choice.offset.saturating_add(step));
                    offer(&mut choices, Choice { value, offset, ..choice.clone() });
                }
            }
            for value in [0, -1] {
                offer(&mut choices, Choice { value, generation: 0, origin: Origin::Zero, offset: value });
            }
        }
        choices
    }
}
