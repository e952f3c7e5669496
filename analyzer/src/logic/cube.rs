//! A conjunction of literals over variables, and the order in which to search for values of them.

use super::{Expr, Kind};
use hindsight_certificates::Sort;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Cube {
    pub sorts: Vec<Sort>,
    pub literals: Vec<Expr>,
}

#[derive(Clone)]
pub(crate) enum Op {
    /// Try each value of the variable's sort.
    Choose(usize),

    /// Test the literal at this position.
    Test(usize),
}

/// Binds the variables that occur, and tests each literal as early as it can.
#[derive(Clone)]
pub(crate) struct Plan(pub Vec<Op>);

impl Cube {
    pub(crate) fn plan(&self) -> Plan {
        let needs: Vec<Vec<usize>> = self.literals.iter().map(Expr::variables).collect();
        let mut left: Vec<usize> = (0..self.literals.len()).collect();
        left.sort_by_key(|index| self.literals[*index].weight());
        let mut bound = vec![false; self.sorts.len()];
        let mut ops = Vec::new();
        loop {
            left.retain(|index| {
                let ready = needs[*index].iter().all(|variable| bound[*variable]);
                ops.extend(ready.then_some(Op::Test(*index)));
                !ready
            });
            let promise = |variable: &usize| {
                let uses = left.iter().filter(|index| needs[**index].contains(variable));
                let completed =
                    uses.clone().filter(|index| needs[**index].iter().all(|other| other == variable || bound[*other]));
                let rank = match self.sorts[*variable] {
                    Sort::Message(_) => 2,
                    Sort::Actor(_) => 1,
                    _ => 0,
                };
                (rank, completed.count(), uses.count(), std::cmp::Reverse(*variable))
            };
            let open = left.iter().flat_map(|index| &needs[*index]).copied().filter(|variable| !bound[*variable]);
            let Some(variable) = open.max_by_key(promise) else { return Plan(ops) };
            bound[variable] = true;
            ops.push(Op::Choose(variable));
        }
    }

    /// Replaces the variables that equalities define, and gives the definitions. Each is in terms of
    /// the later ones and the variables that are left.
    pub(crate) fn eliminate(&mut self) -> Vec<(usize, Expr)> {
        let mut defined = Vec::new();
        while let Some((position, variable, value)) =
            self.literals.iter().enumerate().find_map(|(position, literal)| {
                let found = definitions(literal).find(|(variable, value)| !value.variables().contains(variable));
                found.map(|(variable, value)| (position, variable, value.clone()))
            })
        {
            self.literals.remove(position);
            self.literals.iter_mut().for_each(|literal| *literal = literal.replace(&Expr::var(variable), &value));
            defined.push((variable, value));
        }
        defined
    }

    /// The same set of states, without the variables that an equality defines or nothing mentions.
    /// Also gives the former index of each variable that is left.
    pub(crate) fn reduced(mut self) -> (Cube, Vec<usize>) {
        self.eliminate();
        let kept = Expr::new(Kind::And, self.literals.clone()).variables();
        let renamed: Vec<Expr> =
            (0..self.sorts.len()).map(|old| Expr::var(kept.binary_search(&old).unwrap_or(0))).collect();
        let literals = self.literals.iter().map(|literal| literal.substitute(&renamed)).collect();
        (Cube { sorts: kept.iter().map(|old| self.sorts[*old]).collect(), literals }, kept)
    }
}

/// The readings of a literal as `variable = value`.
fn definitions(literal: &Expr) -> impl Iterator<Item = (usize, &Expr)> {
    let sides = if literal.kind() == Kind::Eq { 0..2 } else { 0..0 };
    sides.filter_map(|side| Some((literal[side].as_var()?, &literal[1 - side])))
}
