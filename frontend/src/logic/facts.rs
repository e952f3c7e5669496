//! What the conditions on a path settle at a glance. Missing a consequence costs only a dead path.

use super::{and, constant, or, requantify};
use hindsight_certificates::{Formula, Term};

/// A formula that is equivalent to this one wherever the facts hold.
pub fn given(facts: &[Formula], formula: Formula) -> Formula {
    let negated = formula.negated();
    for fact in facts {
        if entails(fact, &formula) {
            return constant(true);
        }
        if entails(fact, &negated) {
            return constant(false);
        }
    }
    match formula {
        Formula::And(parts) => and(parts.into_iter().map(|part| given(facts, part))),
        Formula::Or(parts) => or(parts.into_iter().map(|part| given(facts, part))),
        // No fact has a loose index, so each means the same under a binder.
        Formula::Exists(body) => requantify(given(facts, *body), Formula::exists),
        Formula::Forall(body) => requantify(given(facts, *body), Formula::forall),
        other => other,
    }
}

fn entails(fact: &Formula, goal: &Formula) -> bool {
    use Formula::{Eq, Le, Lt, Ne};
    if fact == goal {
        return true;
    }
    if let Some((term, low, high)) = interval(fact) {
        if let Ne(other, Term::Int(value)) = goal {
            return term == other && !(low..=high).contains(&i128::from(*value));
        }
        if let Some((other, wider_low, wider_high)) = interval(goal) {
            return term == other && wider_low <= low && high <= wider_high;
        }
    }
    match (fact, goal) {
        (Eq(a, b), Eq(c, d) | Le(c, d)) | (Ne(a, b) | Lt(a, b), Ne(c, d)) => (a, b) == (c, d) || (a, b) == (d, c),
        (Lt(a, b), Le(c, d)) => (a, b) == (c, d),
        _ => false,
    }
}

/// The term that a literal bounds by a constant, with its least and greatest value.
fn interval(literal: &Formula) -> Option<(&Term, i128, i128)> {
    let strict = i128::from(matches!(literal, Formula::Lt(..)));
    match literal {
        Formula::Eq(term, Term::Int(value)) => Some((term, (*value).into(), (*value).into())),
        Formula::Le(term, Term::Int(high)) | Formula::Lt(term, Term::Int(high)) => {
            Some((term, i128::MIN, i128::from(*high) - strict))
        }
        Formula::Le(Term::Int(low), term) | Formula::Lt(Term::Int(low), term) => {
            Some((term, i128::from(*low) + strict, i128::MAX))
        }
        _ => None,
    }
}
