//! What a refutation uses, and how often: the part of the solver's work that becomes a derivation.

use super::assignment::Assignment;
use super::ground::{ClauseId, Ground, Lit, Why};
use crate::logic::Expr;
use hashbrown::HashMap;
use std::collections::BTreeSet;

/// Something that holds throughout the refutation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Fixed(Lit),
    Learned(ClauseId),
}

#[derive(Default)]
pub(super) struct Survey {
    /// Each comes after those that it rests on.
    pub order: Vec<Item>,
    pub uses: HashMap<Item, usize>,
    pub clauses: BTreeSet<ClauseId>,
    /// The witnesses that its clauses mention.
    pub witnesses: BTreeSet<usize>,
}

impl Survey {
    pub(super) fn new(ground: &Ground<'_>, assignment: &Assignment, conflict: ClauseId) -> Survey {
        let mut survey = Survey::default();
        survey.visit(ground, assignment, conflict, None, &|_| false);
        let mut pending: Vec<usize> = survey.clauses.iter().flat_map(|clause| variables(ground, *clause)).collect();
        while let Some(variable) = pending.pop() {
            if let Some(clause) = ground.witnesses.get(&variable).filter(|_| !survey.witnesses.contains(&variable)) {
                survey.witnesses.insert(variable);
                pending.extend(variables(ground, *clause));
            }
        }
        survey
    }

    /// One use of a clause, to force a literal or as a conflict. The `local` literals are not fixed.
    fn visit(
        &mut self,
        ground: &Ground<'_>,
        assignment: &Assignment,
        clause: ClauseId,
        forced: Option<Lit>,
        local: &dyn Fn(Lit) -> bool,
    ) {
        self.clauses.insert(clause);
        for literal in
            ground[clause].literals.iter().filter(|literal| Some(**literal) != forced).map(|literal| !*literal)
        {
            if let Some(reason) = assignment.fixed_by(literal).filter(|_| !local(literal))
                && self.is_first(Item::Fixed(literal))
            {
                self.visit(ground, assignment, reason, Some(literal), &|_| false);
                self.order.push(Item::Fixed(literal));
            }
        }
        if let Why::Learned { steps, conflict } = &ground[clause].why
            && self.is_first(Item::Learned(clause))
        {
            let local = |literal: Lit| {
                ground[clause].literals.contains(&!literal) || steps.iter().any(|(step, _)| *step == literal)
            };
            steps.iter().for_each(|(literal, reason)| self.visit(ground, assignment, *reason, Some(*literal), &local));
            self.visit(ground, assignment, *conflict, None, &local);
            self.order.push(Item::Learned(clause));
        }
    }

    fn is_first(&mut self, item: Item) -> bool {
        let uses = self.uses.entry(item).or_default();
        *uses += 1;
        *uses == 1
    }
}

/// Those of its literals and of its rule.
pub(super) fn variables(ground: &Ground<'_>, clause: ClauseId) -> Vec<usize> {
    let (terms, named): (&[Expr], Option<usize>) = match &ground[clause].why {
        Why::Instantiate(term) => (std::slice::from_ref(term), None),
        Why::Entail(_, _, terms) => (terms, None),
        Why::Witness(variable) => (&[], Some(*variable)),
        _ => (&[], None),
    };
    let formulas = ground[clause].literals.iter().map(|literal| ground.formula(*literal));
    formulas.chain(terms).flat_map(Expr::variables).chain(named).collect()
}
