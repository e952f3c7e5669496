//! Builders for terms and formulas. Each returns something equivalent to the plain constructor,
//! folded and flattened.
//!
//! While a model is lowered, bound variables and keys are named by high `Var` indices, so that
//! nothing has a loose de Bruijn index and substitution needs no shifting.

mod facts;
mod linear;
mod rewrite;
mod subsets;

pub use facts::given;
pub use linear::{divide, sum};
pub use rewrite::{Shape, as_keys, bind_keys, rewrite, rewrite_formula, shape, substitute};
pub use subsets::{Obstacle, Subset};

use hindsight_certificates::{Formula, Term};
use std::collections::HashSet;
use std::ops::Range;

pub const ZERO: Term = Term::Int(0);
pub const THIS: Term = Term::Var(0);
/// Names for the variables of quantifiers and of `foreach`.
pub const BINDERS: Range<u32> = 1 << 29..1 << 30;
/// Names for the keys of a collection, outermost first.
pub const KEYS: Range<u32> = 1 << 30..1 << 31;
/// Stands for the size of a collection that nothing has counted.
pub const UNCOUNTED: u32 = u32::MAX;

pub fn key_name(position: usize) -> u32 {
    KEYS.start + position as u32
}

pub fn key(position: usize) -> Term {
    Term::Var(key_name(position))
}

/// How often a term mentions the variables in a range.
pub fn occurrences(term: &Term, names: Range<u32>) -> usize {
    let mut count = 0;
    term.walk(0, &mut |term, _| count += usize::from(matches!(term, Term::Var(name) if names.contains(name))));
    count
}

pub fn mentions(formula: &Formula, names: Range<u32>) -> bool {
    let mut found = false;
    formula.walk(0, &mut |term, _| found |= matches!(term, Term::Var(name) if names.contains(name)));
    found
}

pub fn is_uncounted(term: &Term) -> bool {
    let mut found = false;
    term.walk(0, &mut |term, _| found |= *term == Term::Var(UNCOUNTED));
    found
}

pub fn constant(value: bool) -> Formula {
    if value { Formula::TRUE } else { Formula::FALSE }
}

pub fn as_constant(formula: &Formula) -> Option<bool> {
    match formula {
        Formula::And(parts) if parts.is_empty() => Some(true),
        Formula::Or(parts) if parts.is_empty() => Some(false),
        _ => None,
    }
}

pub fn and(parts: impl IntoIterator<Item = Formula>) -> Formula {
    junction(parts, true)
}

pub fn or(parts: impl IntoIterator<Item = Formula>) -> Formula {
    junction(parts, false)
}

/// A conjunction if `unit` is true, else a disjunction.
fn junction(parts: impl IntoIterator<Item = Formula>, unit: bool) -> Formula {
    let mut flat = Vec::new();
    for part in parts {
        match (part, unit) {
            (Formula::And(inner), true) | (Formula::Or(inner), false) => flat.extend(inner),
            (other, _) if as_constant(&other).is_some() => return other,
            (other, _) => flat.push(other),
        }
    }
    let mut seen = HashSet::new();
    let first: Vec<bool> = flat.iter().map(|part| seen.insert(part)).collect();
    if flat.len() > 1 && flat.iter().any(|part| seen.contains(&part.negated())) {
        return constant(!unit);
    }
    let mut flat: Vec<Formula> =
        flat.into_iter().zip(first).filter_map(|(part, first)| first.then_some(part)).collect();
    match (flat.len(), unit) {
        (1, _) => flat.remove(0),
        (_, true) => Formula::And(flat),
        (_, false) => Formula::Or(flat),
    }
}

pub fn conjuncts(formula: Formula) -> Vec<Formula> {
    match formula {
        Formula::And(parts) => parts,
        other => vec![other],
    }
}

pub fn implies(premise: &Formula, conclusion: Formula) -> Formula {
    or([premise.negated(), conclusion])
}

pub fn iff(left: Formula, right: Formula) -> Formula {
    and([implies(&left, right.clone()), or([left, right.negated()])])
}

pub fn equal(left: Term, right: Term) -> Formula {
    if let Some(difference) = linear::difference(&left, &right) {
        return constant(difference == 0);
    }
    match (left, right) {
        (left @ Term::Int(_), right) => equal(right, left),
        (Term::If(condition, then, otherwise), right @ Term::Int(_)) => {
            let (then, otherwise) = (equal(*then, right.clone()), equal(*otherwise, right));
            match (as_constant(&then), as_constant(&otherwise)) {
                (Some(true), _) => or([*condition, otherwise]),
                (Some(false), _) => and([condition.negated(), otherwise]),
                (_, Some(true)) => implies(&condition, then),
                (_, Some(false)) => and([*condition, then]),
                _ => and([implies(&condition, then), or([*condition, otherwise])]),
            }
        }
        (left, right) => Formula::Eq(left, right),
    }
}

pub fn at_most(left: Term, right: Term) -> Formula {
    linear::difference(&left, &right).map_or(Formula::Le(left, right), |difference| constant(difference <= 0))
}

pub fn less(left: Term, right: Term) -> Formula {
    at_most(right, left).negated()
}

/// `0 <= term < bound`.
pub fn below(term: &Term, bound: Term) -> Formula {
    and([at_most(ZERO, term.clone()), less(term.clone(), bound)])
}

pub fn truth(term: Term) -> Formula {
    equal(term, ZERO).negated()
}

/// 1 where the formula holds, else 0.
pub fn indicator(formula: Formula) -> Term {
    choose(formula, Term::Int(1), ZERO)
}

pub fn choose(condition: Formula, then: Term, otherwise: Term) -> Term {
    match (as_constant(&condition), otherwise) {
        (Some(true), _) => then,
        (Some(false), otherwise) => otherwise,
        (_, otherwise) if then == otherwise => then,
        // Keeps a run of additions to one set flat.
        (_, Term::If(second, same, last)) if *same == then => choose(or([*second, condition]), then, *last),
        (_, otherwise) => Term::choose(condition, then, otherwise),
    }
}

/// As [`choose`], but names a shared part once, so that conditional increments do not double in size.
pub fn choose_number(condition: Formula, then: Term, otherwise: Term) -> Term {
    let step = linear::difference(&then, &otherwise).and_then(|step| i64::try_from(step).ok());
    step.filter(|_| !matches!(then, Term::Int(_)))
        .and_then(|step| sum([(1, &otherwise), (1, &choose(condition.clone(), Term::Int(step), ZERO))]))
        .unwrap_or_else(|| choose(condition, then, otherwise))
}

/// Puts a quantifier back around its simplified body.
fn requantify(body: Formula, quantify: fn(Formula) -> Formula) -> Formula {
    if as_constant(&body).is_some() { body } else { quantify(body) }
}

fn bind(name: u32, body: &Formula) -> Formula {
    body.map(0, &mut |term, depth| (*term == Term::Var(name)).then_some(Term::Bound(depth)))
}

/// The first name is outermost.
pub fn forall(names: impl DoubleEndedIterator<Item = u32>, body: Formula) -> Formula {
    names.rfold(
        body,
        |body, name| if mentions(&body, name..name + 1) { Formula::forall(bind(name, &body)) } else { body },
    )
}

pub fn exists(names: impl DoubleEndedIterator<Item = u32>, body: Formula) -> Formula {
    forall(names, body.negated()).negated()
}

pub fn count(name: u32, body: &Formula) -> Term {
    if as_constant(body) == Some(false) { ZERO } else { Term::Count(Box::new(bind(name, body))) }
}
