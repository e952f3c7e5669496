//! The sum that a tally bounds.

use super::Names;
use crate::{Formula, Term};

impl Names<'_> {
    /// What a tally with these literals says never to hold.
    #[doc(hidden)]
    pub fn tally(&self, literals: &[Formula]) -> String {
        let part = |(position, literal): (usize, &Formula)| match literal {
            Formula::Lt(_, Term::If(range, weight, _)) if position > 0 => {
                let inner = self.under(range);
                let (member, weight) = (inner.term(&Term::Bound(0)), inner.term(weight));
                Some(format!("(the sum, over each {member} with {}, of {weight})", inner.formula(range)))
            }
            Formula::Lt(_, Term::Int(0)) => None,
            Formula::Lt(_, constant) => Some(self.term(constant)),
            other => Some(self.formula(other)),
        };
        format!("{} > 0", literals.iter().enumerate().filter_map(part).collect::<Vec<String>>().join(" + "))
    }
}
