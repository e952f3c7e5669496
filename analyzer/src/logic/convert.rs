//! Between the certificate's trees and the search's.

use super::{Expr, Kind, Signature};
use hindsight_certificates::{Formula, Sort, Term};

impl Signature<'_> {
    pub(crate) fn term(&self, term: &Term) -> Expr {
        match term {
            Term::Int(value) => Expr::int(*value),
            Term::Var(index) => Expr::var(*index as usize),
            Term::Bound(index) => Expr::bound(*index),
            Term::App(symbol, arguments) => Expr::new(Kind::App(*symbol), arguments.iter().map(|each| self.term(each))),
            Term::Add(left, right) => Expr::new(Kind::Add, [self.term(left), self.term(right)]),
            Term::Scale(factor, term) => Expr::new(Kind::Scale(*factor), [self.term(term)]),
            Term::Div(term, divisor) => Expr::new(Kind::Div(*divisor), [self.term(term)]),
            Term::If(condition, then, otherwise) => {
                Expr::new(Kind::If, [self.formula(condition), self.term(then), self.term(otherwise)])
            }
            Term::Count(body) => Expr::count(&self.formula(body)),
        }
    }

    pub(crate) fn formula(&self, formula: &Formula) -> Expr {
        let compare = |kind: Kind, left: &Term, right: &Term| Expr::new(kind, [self.term(left), self.term(right)]);
        let quantify =
            |kind: Kind, body: &Formula| Expr::quantified(kind, self.protocol.binder_sort(body), self.formula(body));
        match formula {
            Formula::Eq(left, right) => compare(Kind::Eq, left, right),
            Formula::Ne(left, right) => compare(Kind::Ne, left, right),
            Formula::Le(left, right) => compare(Kind::Le, left, right),
            Formula::Lt(left, right) => compare(Kind::Lt, left, right),
            Formula::And(parts) => Expr::new(Kind::And, parts.iter().map(|part| self.formula(part))),
            Formula::Or(parts) => Expr::new(Kind::Or, parts.iter().map(|part| self.formula(part))),
            Formula::Exists(body) => quantify(Kind::Exists, body),
            Formula::Forall(body) => quantify(Kind::Forall, body),
        }
    }

    /// The sort of the loose `Bound(index)` in a formula.
    pub(crate) fn range_of(&self, body: &Expr, index: u32) -> Option<Sort> {
        self.protocol.bound_sort(&body.to_formula(), index)
    }
}

impl Expr {
    pub(crate) fn to_term(&self) -> Term {
        match self.kind() {
            Kind::Int(value) => Term::Int(value),
            Kind::Var(index) => Term::Var(index),
            Kind::Bound(index) => Term::Bound(index),
            Kind::App(symbol) => Term::App(symbol, self.parts().iter().map(Expr::to_term).collect()),
            Kind::Add => self[0].to_term().plus(self[1].to_term()),
            Kind::Scale(factor) => self[0].to_term().times(factor),
            Kind::Div(divisor) => Term::Div(Box::new(self[0].to_term()), divisor),
            Kind::If => Term::choose(self[0].to_formula(), self[1].to_term(), self[2].to_term()),
            Kind::Count => Term::Count(Box::new(self[0].to_formula())),
            formula => unreachable!("{formula:?} is no term"),
        }
    }

    pub(crate) fn to_formula(&self) -> Formula {
        match self.kind() {
            Kind::Eq => Formula::Eq(self[0].to_term(), self[1].to_term()),
            Kind::Ne => Formula::Ne(self[0].to_term(), self[1].to_term()),
            Kind::Le => Formula::Le(self[0].to_term(), self[1].to_term()),
            Kind::Lt => Formula::Lt(self[0].to_term(), self[1].to_term()),
            Kind::And => Formula::And(self.parts().iter().map(Expr::to_formula).collect()),
            Kind::Or => Formula::Or(self.parts().iter().map(Expr::to_formula).collect()),
            Kind::Exists => Formula::exists(self[0].to_formula()),
            Kind::Forall => Formula::forall(self[0].to_formula()),
            term => unreachable!("{term:?} is no formula"),
        }
    }
}
