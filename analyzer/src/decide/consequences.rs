//! What some literals plainly entail: by propagation alone, with no cases and no instances.

use super::assignment::Assignment;
use super::ground::{Ground, Why};
use super::model::Model;
use crate::logic::{Expr, Kind, Truth};

pub(crate) struct Consequences<'a> {
    ground: Ground<'a>,
    assignment: Assignment,
}

impl<'a> Consequences<'a> {
    /// Of literals that hold in the model.
    pub(crate) fn new(model: &Model<'a>, literals: &[Expr]) -> Self {
        let mut ground = Ground::new(model.signature, model.sorts.clone(), true);
        for literal in literals.iter().filter(|literal| literal.kind().compares()) {
            let literal = ground.literal(literal);
            ground.add(vec![literal], Why::Given);
        }
        Consequences { ground, assignment: Assignment::default() }
    }

    pub(crate) fn entail(&mut self, comparison: &Expr) -> bool {
        let (ground, assignment) = (&mut self.ground, &mut self.assignment);
        let literal = ground.literal(comparison);
        if assignment.restart(ground).and_then(|()| assignment.propagate(ground)).is_err() {
            return true;
        }
        if assignment.truth(literal) != Truth::Unknown {
            return assignment.truth(literal) == Truth::True;
        }
        assignment.decide(!literal);
        let at_most = |small: usize| Expr::binary(Kind::Le, &comparison[small], &comparison[1 - small]);
        assignment.propagate(ground).is_err()
            || (comparison.kind() == Kind::Eq && self.entail(&at_most(0)) && self.entail(&at_most(1)))
    }
}
