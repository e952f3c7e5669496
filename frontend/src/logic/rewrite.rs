//! Substitution that simplifies what it builds, and the size of the result.

use super::{KEYS, ZERO, and, as_constant, at_most, choose, equal, key, less, or, requantify, sum};
use hindsight_certificates::{Formula, Term};

type Rule<'a> = &'a dyn Fn(&Term) -> Option<Term>;

/// Replaces the outermost subterms for which the rule has an answer, which must have no loose index.
pub fn rewrite(term: &Term, rule: Rule) -> Term {
    if let Some(replacement) = rule(term) {
        return replacement;
    }
    let tidy = |term: Term| sum([(1, &term)]).unwrap_or(term);
    match term {
        Term::Int(_) | Term::Var(_) | Term::Bound(_) => term.clone(),
        Term::App(symbol, arguments) => Term::App(*symbol, arguments.iter().map(|part| rewrite(part, rule)).collect()),
        Term::Add(left, right) => tidy(rewrite(left, rule).plus(rewrite(right, rule))),
        Term::Scale(factor, inner) => tidy(rewrite(inner, rule).times(*factor)),
        Term::Div(inner, divisor) => match rewrite(inner, rule) {
            Term::Int(value) => Term::Int(value.div_euclid(*divisor)),
            inner => Term::Div(Box::new(inner), *divisor),
        },
        Term::If(condition, then, otherwise) => {
            choose(rewrite_formula(condition, rule), rewrite(then, rule), rewrite(otherwise, rule))
        }
        Term::Count(body) => match rewrite_formula(body, rule) {
            body if as_constant(&body) == Some(false) => ZERO,
            body => Term::Count(Box::new(body)),
        },
    }
}

pub fn rewrite_formula(formula: &Formula, rule: Rule) -> Formula {
    match formula {
        Formula::Eq(left, right) => equal(rewrite(left, rule), rewrite(right, rule)),
        Formula::Ne(left, right) => equal(rewrite(left, rule), rewrite(right, rule)).negated(),
        Formula::Le(left, right) => at_most(rewrite(left, rule), rewrite(right, rule)),
        Formula::Lt(left, right) => less(rewrite(left, rule), rewrite(right, rule)),
        Formula::And(parts) => and(parts.iter().map(|part| rewrite_formula(part, rule))),
        Formula::Or(parts) => or(parts.iter().map(|part| rewrite_formula(part, rule))),
        Formula::Exists(body) => requantify(rewrite_formula(body, rule), Formula::exists),
        Formula::Forall(body) => requantify(rewrite_formula(body, rule), Formula::forall),
    }
}

/// Puts `value(j)` for key `j`.
pub fn substitute(term: &Term, value: impl Fn(usize) -> Term) -> Term {
    rewrite(term, &|term| key_position(term).map(|position| value(position as usize)))
}

/// Puts key `j` for the variable `names[j]`.
pub fn as_keys(term: &Term, names: &[u32]) -> Term {
    rewrite(term, &|term: &Term| names.iter().position(|name: &u32| *term == Term::Var(*name)).map(key))
}

/// The form that an update takes, in which `Bound(j)` is key `j`.
pub fn bind_keys(term: &Term) -> Term {
    term.map(0, &mut |term, depth| key_position(term).map(|position| Term::Bound(position + depth)))
}

fn key_position(term: &Term) -> Option<u32> {
    match term {
        Term::Var(name) if KEYS.contains(name) => Some(name - KEYS.start),
        _ => None,
    }
}

/// Counted in constructors of terms and formulas.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub size: usize,
    pub depth: usize,
}

impl Shape {
    pub fn beside(self, other: Shape) -> Shape {
        Shape { size: self.size + other.size, depth: self.depth.max(other.depth) }
    }

    fn above(children: impl IntoIterator<Item = Shape>) -> Shape {
        let below = children.into_iter().fold(Shape::default(), Shape::beside);
        Shape { size: below.size + 1, depth: below.depth + 1 }
    }

    pub fn of(formula: &Formula) -> Shape {
        match formula {
            Formula::Eq(left, right)
            | Formula::Ne(left, right)
            | Formula::Le(left, right)
            | Formula::Lt(left, right) => Shape::above([shape(left), shape(right)]),
            Formula::And(parts) | Formula::Or(parts) => Shape::above(parts.iter().map(Shape::of)),
            Formula::Exists(body) | Formula::Forall(body) => Shape::above([Shape::of(body)]),
        }
    }

    pub fn of_all<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Shape {
        terms.into_iter().map(shape).fold(Shape::default(), Shape::beside)
    }
}

pub fn shape(term: &Term) -> Shape {
    match term {
        Term::Int(_) | Term::Var(_) | Term::Bound(_) => Shape::above([]),
        Term::App(_, arguments) => Shape::above(arguments.iter().map(shape)),
        Term::Add(left, right) => Shape::above([shape(left), shape(right)]),
        Term::Scale(_, inner) | Term::Div(inner, _) => Shape::above([shape(inner)]),
        Term::If(condition, then, otherwise) => Shape::above([Shape::of(condition), shape(then), shape(otherwise)]),
        Term::Count(body) => Shape::above([Shape::of(body)]),
    }
}
