//! Where a quantified variable occurs, which says what values are worth trying for it.

use super::shape::{Head, Shape};
use crate::logic::{Expr, Kind, Linear, Signature};
use hindsight_certificates::{Sort, Symbol};

/// The values that a function has at one position of its arguments, or else as its result.
pub(super) type Column = (Head, Option<usize>);

#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    /// The loose `Bound(0)`.
    Bound,
    /// A node's variable, and those that already have values.
    Variable(usize, &'a [usize]),
}

pub(super) struct Uses {
    pub sort: Sort,
    /// The variable is a value in one of these columns, plus the offset.
    pub columns: Vec<(Column, i64)>,
    /// Or it is one of these terms, which stand under so many binders, plus the offset.
    pub sides: Vec<(Expr, u32, i64)>,
    /// No other value can matter.
    pub exact: bool,
}

impl Subject<'_> {
    fn expr(self, depth: u32) -> Expr {
        match self {
            Subject::Bound => Expr::bound(depth),
            Subject::Variable(index, _) => Expr::var(index),
        }
    }

    /// `c`, if the term is the subject plus `c`.
    fn offset(self, term: &Expr, depth: u32) -> Option<i64> {
        let linear = matches!(term.kind(), Kind::Var(_) | Kind::Bound(_) | Kind::Add).then(|| Linear::of(term))??;
        matches!(&linear.atoms[..], [(atom, 1)] if *atom == self.expr(depth)).then_some(linear.constant)
    }

    /// Whether the term has a value before the subject has.
    fn follows(self, term: &Expr, depth: u32) -> bool {
        match self {
            Subject::Bound => !term.mentions_binders(0..depth + 1),
            Subject::Variable(_, earlier) => {
                term.is_closed() && term.variables().iter().all(|other| earlier.contains(other))
            }
        }
    }
}

impl Uses {
    /// For the values that give `body` the truth value `wanted`.
    pub(super) fn new(signature: &Signature<'_>, subject: Subject<'_>, sort: Sort, body: &Expr, wanted: bool) -> Uses {
        let guard = guard(signature, subject, body, wanted, 0);
        let mut uses = Uses { sort, columns: Vec::from_iter(guard), sides: Vec::new(), exact: guard.is_some() };
        if guard.is_none() {
            uses.collect(subject, body, 0);
        }
        uses
    }

    fn add(&mut self, column: Column, offset: i64) {
        self.columns.extend((!self.columns.contains(&(column, offset))).then_some((column, offset)));
    }

    fn collect(&mut self, subject: Subject<'_>, expr: &Expr, depth: u32) {
        if expr.kind() == Kind::Count {
            let Shape { head, holes } = Shape::of(expr);
            for (position, (hole, inner)) in holes.iter().enumerate() {
                if let Some(offset) = subject.offset(hole, depth + inner) {
                    self.add((head, Some(position)), offset.saturating_neg());
                }
            }
        }
        for (position, part) in expr.parts().iter().enumerate() {
            let Some(offset) = subject.offset(part, depth).map(i64::saturating_neg) else {
                self.collect(subject, part, depth + u32::from(expr.kind().binds()));
                continue;
            };
            match expr.kind() {
                Kind::App(symbol) => self.add((Head::Symbol(symbol), Some(position)), offset),
                kind if kind.compares() => match &expr[1 - position] {
                    side if subject.follows(side, depth) => {
                        let binders = depth + u32::from(matches!(subject, Subject::Bound));
                        let side = (side.clone(), binders, offset);
                        self.sides.extend((!self.sides.contains(&side)).then_some(side));
                    }
                    side => side.symbol().into_iter().for_each(|symbol| self.add((Head::Symbol(symbol), None), offset)),
                },
                _ => {}
            }
        }
    }
}

/// A function that is 0 outside its table, and that must not be 0 at the subject.
fn guard(
    signature: &Signature<'_>,
    subject: Subject<'_>,
    formula: &Expr,
    wanted: bool,
    depth: u32,
) -> Option<(Column, i64)> {
    match (formula.kind(), wanted) {
        (Kind::And, true) | (Kind::Or, false) => {
            formula.parts().iter().find_map(|part| guard(signature, subject, part, wanted, depth))
        }
        (Kind::Exists, true) | (Kind::Forall, false) => guard(signature, subject, &formula[0], wanted, depth + 1),
        (kind @ (Kind::Eq | Kind::Ne), _) if kind.compare(0, formula[1].as_int()?) != wanted => {
            let symbol = formula[0].symbol()?;
            (!matches!(symbol, Symbol::Pure(_)) || signature.result(symbol) == Sort::Bool).then_some(())?;
            let position = formula[0].parts().iter().position(|argument| *argument == subject.expr(depth))?;
            Some(((Head::Symbol(symbol), Some(position)), 0))
        }
        _ => None,
    }
}
