//! Linear arithmetic in a tidy form: each atom once, the constant last, long sums balanced.

use super::{ZERO, at_most, choose};
use hindsight_certificates::Term;
use std::collections::HashMap;

#[derive(Default)]
struct Linear<'a> {
    /// In order of first appearance.
    atoms: Vec<(&'a Term, i128)>,
    positions: HashMap<&'a Term, usize>,
    constant: i128,
}

impl<'a> Linear<'a> {
    fn of(parts: impl IntoIterator<Item = (i64, &'a Term)>) -> Option<Self> {
        let mut linear = Linear::default();
        parts.into_iter().try_for_each(|(factor, term)| linear.add(factor.into(), term))?;
        linear.atoms.retain(|(_, factor)| *factor != 0);
        Some(linear)
    }

    fn add(&mut self, factor: i128, term: &'a Term) -> Option<()> {
        match term {
            Term::Int(value) => self.constant = self.constant.checked_add(factor.checked_mul((*value).into())?)?,
            Term::Add(left, right) => self.add(factor, left).and(self.add(factor, right))?,
            Term::Scale(scale, inner) => self.add(factor.checked_mul((*scale).into())?, inner)?,
            atom => {
                let position = *self.positions.entry(atom).or_insert(self.atoms.len());
                match self.atoms.get_mut(position) {
                    Some((_, total)) => *total = total.checked_add(factor)?,
                    None => self.atoms.push((atom, factor)),
                }
            }
        }
        Some(())
    }
}

/// The sum of the terms, each times its factor, or `None` if a coefficient does not fit in 64 bits.
pub fn sum<'a>(parts: impl IntoIterator<Item = (i64, &'a Term)>) -> Option<Term> {
    let linear = Linear::of(parts)?;
    let mut terms = Vec::new();
    for (atom, factor) in linear.atoms {
        terms.push(if factor == 1 { atom.clone() } else { atom.clone().times(factor.try_into().ok()?) });
    }
    if linear.constant != 0 {
        terms.push(Term::Int(linear.constant.try_into().ok()?));
    }
    Some(balanced(terms))
}

fn balanced(mut terms: Vec<Term>) -> Term {
    if terms.len() <= 1 {
        return terms.pop().unwrap_or(ZERO);
    }
    let right = terms.split_off(terms.len().div_ceil(2));
    balanced(terms).plus(balanced(right))
}

/// `left - right`, where that is a constant.
pub fn difference(left: &Term, right: &Term) -> Option<i128> {
    let linear = Linear::of([(1, left), (-1, right)])?;
    linear.atoms.is_empty().then_some(linear.constant)
}

/// Division by a constant other than 0, truncating toward zero.
pub fn divide(term: &Term, divisor: i64) -> Option<Term> {
    let size = divisor.checked_abs()?;
    let floor = |term: Term| Term::Div(Box::new(term), size);
    let quotient = match term {
        Term::Int(value) => Term::Int(value.checked_div(size)?),
        _ if size == 1 => term.clone(),
        _ if is_natural(term) => floor(term.clone()),
        _ => choose(at_most(ZERO, term.clone()), floor(term.clone()), floor(sum([(-1, term)])?).times(-1)),
    };
    sum([(divisor.signum(), &quotient)])
}

fn is_natural(term: &Term) -> bool {
    match term {
        Term::Int(value) => *value >= 0,
        Term::Count(_) => true,
        Term::Add(left, right) | Term::If(_, left, right) => is_natural(left) && is_natural(right),
        Term::Scale(factor, inner) => *factor >= 0 && is_natural(inner),
        Term::Div(inner, _) => is_natural(inner),
        Term::Var(_) | Term::Bound(_) | Term::App(..) => false,
    }
}
