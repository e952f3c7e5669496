//! The sort of a bound variable, which a formula does not record.

use crate::{Formula, Protocol, Sort, Term};

impl Protocol {
    /// The sort of the variable that a quantifier or a count binds, judged by how its body uses it.
    pub fn binder_sort(&self, body: &Formula) -> Sort {
        self.bound_sort(body, 0).unwrap_or(Sort::Int)
    }

    /// The sort of the loose `Bound(index)`, from where it is an argument, or else from what it is
    /// compared with.
    #[doc(hidden)]
    pub fn bound_sort(&self, body: &Formula, index: u32) -> Option<Sort> {
        let mut sort = None;
        body.walk(index, &mut |term: &Term, depth: u32| {
            if let (None, Term::App(symbol, arguments)) = (sort, term) {
                let position = arguments.iter().position(|argument: &Term| *argument == Term::Bound(depth));
                sort = position.and_then(|position: usize| self.argument_sort(*symbol, position));
            }
        });
        sort.or_else(|| self.compared_in_formula(body, index))
    }

    fn compared_in_formula(&self, formula: &Formula, index: u32) -> Option<Sort> {
        match formula {
            Formula::Eq(Term::App(symbol, _), Term::Bound(bound))
            | Formula::Eq(Term::Bound(bound), Term::App(symbol, _))
            | Formula::Ne(Term::App(symbol, _), Term::Bound(bound))
            | Formula::Ne(Term::Bound(bound), Term::App(symbol, _))
                if *bound == index =>
            {
                // A symbol with no sort, such as a message's origin, is only compared for equality.
                Some(self.result_sort(*symbol).unwrap_or(Sort::Opaque))
            }
            Formula::Eq(left, right)
            | Formula::Ne(left, right)
            | Formula::Le(left, right)
            | Formula::Lt(left, right) => self.compared_in_terms([left, right], index),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().find_map(|part: &Formula| self.compared_in_formula(part, index))
            }
            Formula::Exists(body) | Formula::Forall(body) => self.compared_in_formula(body, index + 1),
        }
    }

    fn compared_in_terms<'t>(&self, terms: impl IntoIterator<Item = &'t Term>, index: u32) -> Option<Sort> {
        terms.into_iter().find_map(|term: &Term| match term {
            Term::Int(_) | Term::Var(_) | Term::Bound(_) => None,
            Term::App(_, arguments) => self.compared_in_terms(arguments, index),
            Term::Add(left, right) => self.compared_in_terms([&**left, &**right], index),
            Term::Scale(_, term) | Term::Div(term, _) => self.compared_in_terms([&**term], index),
            Term::If(condition, then, otherwise) => self
                .compared_in_formula(condition, index)
                .or_else(|| self.compared_in_terms([&**then, &**otherwise], index)),
            Term::Count(body) => self.compared_in_formula(body, index + 1),
        })
    }
}
