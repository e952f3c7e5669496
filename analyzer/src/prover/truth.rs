//! What a branch's literals say about a formula, without building a proof.

use super::Branch;
use super::branch::first_if;
use crate::logic::{Expr, Kind, Linear, Truth};
use hindsight_certificates::{Sort, Symbol};

/// Normal terms for the variables of a pattern and for its loose de Bruijn indices, innermost last.
/// Without `variables`, they are the branch's own.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bindings<'a> {
    pub variables: Option<&'a [Expr]>,
    pub bound: &'a [Expr],
}

impl Branch<'_> {
    pub(crate) fn normal(&self, expr: &Expr) -> Expr {
        self.instance(expr, Bindings::default())
    }

    /// The normal form of a pattern under the bindings.
    pub(crate) fn instance(&self, expr: &Expr, bindings: Bindings<'_>) -> Expr {
        self.normal_under(expr, bindings, 0)
    }

    fn normal_under(&self, expr: &Expr, bindings: Bindings<'_>, depth: u32) -> Expr {
        let inner = depth + u32::from(expr.kind().binds());
        let expr = match (expr.kind(), bindings.variables) {
            (Kind::Int(_), _) => return expr.clone(),
            (Kind::Var(index), Some(values)) => return values[index as usize].clone(),
            (Kind::Bound(index), _) => {
                let value = index.checked_sub(depth).and_then(|loose| bindings.bound.iter().rev().nth(loose as usize));
                return value.unwrap_or(expr).clone();
            }
            _ => expr.with_parts(|part| self.normal_under(part, bindings, inner)),
        };
        self.rewrite_of(&expr).map_or(expr, |rewrite| rewrite.to.clone())
    }

    pub(crate) fn truth(&self, formula: &Expr) -> Truth {
        self.truth_of(formula, Bindings::default())
    }

    pub(crate) fn entails(&self, formula: &Expr) -> bool {
        self.truth(formula) == Truth::True
    }

    pub(crate) fn truth_of(&self, formula: &Expr, bindings: Bindings<'_>) -> Truth {
        match formula.kind() {
            Kind::And | Kind::Or => {
                let decisive = Truth::from(formula.kind() == Kind::Or);
                let mut result = !decisive;
                for part in formula.parts() {
                    match self.truth_of(part, bindings) {
                        Truth::Unknown => result = Truth::Unknown,
                        truth if truth == decisive => return decisive,
                        _ => {}
                    }
                }
                result
            }
            Kind::Forall => self.is_universal(&self.instance(formula, bindings)),
            Kind::Exists => !self.is_universal(&self.instance(formula, bindings).negated()),
            kind => {
                let (left, right) = (self.instance(&formula[0], bindings), self.instance(&formula[1], bindings));
                match first_if(&left).or(first_if(&right)) {
                    Some(choice) => self.either_way(&Expr::binary(kind, &left, &right), choice),
                    None => self.comparison(kind, &left, &right),
                }
            }
        }
    }

    fn is_universal(&self, formula: &Expr) -> Truth {
        let same = |fact: &Expr| fact[0].kind() == formula[0].kind() && self.normal(fact) == *formula;
        if self.universals.iter().any(|fact| same(self.fact(*fact))) { Truth::True } else { Truth::Unknown }
    }

    fn either_way(&self, formula: &Expr, choice: &Expr) -> Truth {
        let with = |part: usize| self.truth(&formula.replace(choice, &choice[part]));
        match self.truth(&choice[0]) {
            Truth::True => with(1),
            Truth::False => with(2),
            Truth::Unknown if formula.weight() > 60 => Truth::Unknown,
            Truth::Unknown => {
                Some(with(1)).filter(|first| *first != Truth::Unknown && *first == with(2)).unwrap_or(Truth::Unknown)
            }
        }
    }

    /// Both sides are normal.
    pub(crate) fn comparison(&self, kind: Kind, left: &Expr, right: &Expr) -> Truth {
        match kind {
            Kind::Ne => !self.comparison(Kind::Eq, left, right),
            Kind::Lt => !self.comparison(Kind::Le, right, left),
            _ if left == right => Truth::True,
            Kind::Eq => {
                if left.as_int().is_some() && right.as_int().is_some()
                    || self.differ(left, right)
                    || self.told_apart(left, right)
                {
                    return Truth::False;
                }
                match self.at_most(left, right) {
                    Truth::False => Truth::False,
                    forward => match (forward, self.at_most(right, left)) {
                        (_, Truth::False) => Truth::False,
                        (Truth::True, Truth::True) => Truth::True,
                        _ => Truth::Unknown,
                    },
                }
            }
            _ => self.at_most(left, right),
        }
    }

    fn differ(&self, left: &Expr, right: &Expr) -> bool {
        self.literals.iter().map(|fact| self.fact(*fact)).any(|literal| {
            literal.kind() == Kind::Ne
                && ((literal[0] == *left && literal[1] == *right) || (literal[0] == *right && literal[1] == *left))
        })
    }

    /// Some function has different values at the two.
    fn told_apart(&self, left: &Expr, right: &Expr) -> bool {
        let constants =
            self.rewrites.iter().filter(|rewrite| rewrite.to.as_int().is_some() && rewrite.from.symbol().is_some());
        constants.filter(|rewrite| rewrite.from.parts().len() == 1).any(|rewrite| {
            let other = match &rewrite.from[0] {
                argument if argument == left => right,
                argument if argument == right => left,
                _ => return false,
            };
            let is_twin = |term: &Expr| term.kind() == rewrite.from.kind() && term[0] == *other;
            self.rewrites.iter().any(|twin| is_twin(&twin.from) && twin.to.as_int().is_some() && twin.to != rewrite.to)
                || self
                    .literals
                    .iter()
                    .map(|fact| self.fact(*fact))
                    .any(|literal| literal.kind() == Kind::Ne && is_twin(&literal[0]) && literal[1] == rewrite.to)
        })
    }

    fn at_most(&self, left: &Expr, right: &Expr) -> Truth {
        let system = self.system();
        let foreign = |side: &Expr| matches!(side.kind(), Kind::Var(_) | Kind::App(_)) && !system.knows(side);
        let compound = |side: &Expr| matches!(side.kind(), Kind::Add | Kind::Scale(_));
        if (foreign(left) && !compound(right)) || (foreign(right) && !compound(left)) {
            return Truth::Unknown;
        }
        let excludes = |smaller: &Expr, larger: &Expr, constant: i64| {
            let mut sum = Linear { constant, ..Linear::default() };
            sum.add(1, smaller).and_then(|()| sum.add(-1, larger)).is_some() && system.excludes(&sum)
        };
        if excludes(left, right, 0) {
            Truth::False
        } else if excludes(right, left, 1) {
            Truth::True
        } else {
            Truth::Unknown
        }
    }

    /// Whether the negation of a normal comparison says something definite about the branch's actors:
    /// which is which, the control state of one, or how a pure relation holds between them.
    pub(super) fn is_informative(&self, literal: &Expr) -> bool {
        let about_familiar =
            || literal[1].as_int().is_some() && literal[0].parts().iter().all(|part| self.is_familiar(part));
        match (literal[0].symbol(), self.sort(&literal[0])) {
            (_, Sort::Actor(_)) if literal.kind() == Kind::Ne => true,
            (Some(Symbol::Field(field)), _)
                if literal.kind() == Kind::Ne && self.signature.protocol.is_control(field) =>
            {
                about_familiar()
            }
            (Some(Symbol::Pure(_)), Sort::Bool) => about_familiar(),
            (Some(Symbol::Machine), _) => {
                self.terms()
                    .iter()
                    .any(|term| matches!(term.symbol(), Some(Symbol::Pure(_))) && term.parts().contains(&literal[0][0]))
                    || self.is_familiar(literal)
            }
            _ => self.is_familiar(literal),
        }
    }

    /// Whether every application, division and count in a normal comparison occurs in the branch.
    pub(crate) fn is_familiar(&self, expr: &Expr) -> bool {
        match expr.kind() {
            Kind::App(_) | Kind::Div(_) | Kind::Count => self.terms().contains(expr),
            Kind::Exists | Kind::Forall => false,
            _ => expr.parts().iter().all(|part| self.is_familiar(part)),
        }
    }
}
