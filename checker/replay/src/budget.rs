//! A bound on the work of a replay. Substitution can square a term's size, so without one a small
//! certificate could take any amount of time and memory.

use crate::error::Fault;
use hindsight_data::{Formula, Term};
use std::cell::Cell;
use std::mem::discriminant;

/// How deep a term or formula may nest during a replay.
const MAX_HEIGHT: u64 = 400;

/// Counts subterms built or visited. Once it is spent it stays spent, whatever is built after that
/// is cut short, and [`Budget::check`] fails.
pub(crate) struct Budget {
    left: Cell<Option<u64>>,
}

impl Budget {
    pub(crate) fn new(work: u64) -> Self {
        Budget { left: Cell::new(Some(work)) }
    }

    pub(crate) fn left(&self) -> u64 {
        self.left.get().unwrap_or(0)
    }

    pub(crate) fn spend(&self, work: u64) -> Result<(), Fault> {
        self.left.set(self.left.get().and_then(|left| left.checked_sub(work)));
        self.check()
    }

    /// Lets `work` spend at most `most`, and says how much of that is left.
    pub(crate) fn within<T>(&self, most: u64, work: impl FnOnce() -> T) -> (T, u64) {
        let withheld = self.left().saturating_sub(most);
        self.left.set(self.left.get().map(|left: u64| left - withheld));
        let (result, left) = (work(), self.left());
        self.left.set(self.left.get().map(|left: u64| left + withheld));
        (result, left)
    }

    pub(crate) fn check(&self) -> Result<(), Fault> {
        self.left.get().map(drop).ok_or(Fault::Limit("work and nesting"))
    }

    /// Pays for one pass over the term.
    pub(crate) fn term(&self, term: &Term) -> Result<(), Fault> {
        self.visit_term(term, 0)
    }

    /// Pays for one pass over the formula.
    pub(crate) fn formula(&self, formula: &Formula) -> Result<(), Fault> {
        self.visit_formula(formula, 0)
    }

    /// A paid comparison. Terms that differ at the top cost nothing.
    pub(crate) fn equal(&self, term: &Term, other: &Term) -> bool {
        let alike = match (term, other) {
            (Term::App(symbol, _), Term::App(other, _)) => symbol == other,
            _ => discriminant(term) == discriminant(other),
        };
        alike && self.term(other).is_ok() && term == other
    }

    /// A paid copy of the term, for use under `binders` more binders.
    pub(crate) fn copy(&self, term: &Term, binders: u32) -> Term {
        self.term(term).map_or(Term::Int(0), |()| term.lift(binders))
    }

    /// The replacement that puts `values[i]` for the loose `Bound(i)`.
    pub(crate) fn opening<'a>(&'a self, values: &'a [Term]) -> impl FnMut(&Term, u32) -> Option<Term> + 'a {
        move |term, depth| match term {
            Term::Bound(index) => Some(self.copy(values.get(index.checked_sub(depth)? as usize)?, depth)),
            _ => None,
        }
    }

    fn descend(&self, height: u64) -> Result<u64, Fault> {
        self.spend(if height < MAX_HEIGHT { 1 } else { u64::MAX }).map(|()| height + 1)
    }

    fn visit_term(&self, term: &Term, height: u64) -> Result<(), Fault> {
        let height = self.descend(height)?;
        let visit = |term: &Term| self.visit_term(term, height);
        match term {
            Term::Int(_) | Term::Var(_) | Term::Bound(_) => Ok(()),
            Term::App(_, arguments) => arguments.iter().try_for_each(visit),
            Term::Add(left, right) => visit(left).and_then(|()| visit(right)),
            Term::Scale(_, term) | Term::Div(term, _) => visit(term),
            Term::If(condition, then, otherwise) => {
                self.visit_formula(condition, height).and_then(|()| visit(then)).and_then(|()| visit(otherwise))
            }
            Term::Count(body) => self.visit_formula(body, height),
        }
    }

    fn visit_formula(&self, formula: &Formula, height: u64) -> Result<(), Fault> {
        let height = self.descend(height)?;
        match formula {
            Formula::Eq(left, right)
            | Formula::Ne(left, right)
            | Formula::Le(left, right)
            | Formula::Lt(left, right) => self.visit_term(left, height).and_then(|()| self.visit_term(right, height)),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().try_for_each(|part| self.visit_formula(part, height))
            }
            Formula::Exists(body) | Formula::Forall(body) => self.visit_formula(body, height),
        }
    }
}
