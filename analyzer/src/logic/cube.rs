//! A conjunction of literals over variables, and the order in which to search for values of them.

use super::{Expr, Kind};
use hindsight_certificates::{Formula, Sort, Symbol};
use hindsight_checker::semantics::Tally;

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
    /// A closed formula, whose leading existential quantifiers become variables if their sort passes the test.
    pub(crate) fn of_formula(formula: &Expr, named: impl Fn(Sort) -> bool) -> Cube {
        let mut cube = Cube { sorts: Vec::new(), literals: Vec::new() };
        let mut left = vec![formula.clone()];
        while let Some(part) = left.pop() {
            if part.kind() == Kind::Exists && named(part.range()) {
                left.push(part[0].open(&Expr::var(cube.sorts.len())));
                cube.sorts.push(part.range());
            } else if part.kind() == Kind::And {
                left.extend(part.parts().iter().rev().cloned());
            } else {
                cube.literals.push(part);
            }
        }
        cube
    }

    /// That some values satisfy it, as a closed formula. Each literal stands at the first variable that it can.
    pub(crate) fn closure(&self) -> Expr {
        let last = |literal: &Expr| literal.variables().last().copied().unwrap_or(0);
        let mut inner: Option<Expr> = None;
        for (variable, sort) in self.sorts.iter().enumerate().rev() {
            let body = Expr::new(
                Kind::And,
                self.literals.iter().filter(|literal| last(literal) == variable).cloned().chain(inner),
            );
            let bound = body.map(&mut |part, depth| (part.as_var() == Some(variable)).then(|| Expr::bound(depth)));
            inner = Some(Expr::quantified(Kind::Exists, *sort, bound));
        }
        inner.unwrap_or_else(|| Expr::new(Kind::And, self.literals.clone()))
    }

    /// The tally that the checker reads in the literals, if they are those of one.
    pub(crate) fn as_tally(&self) -> Option<Tally> {
        self.literals.iter().any(|literal| !literal.is_closed()).then_some(())?;
        Tally::of(&self.literals.iter().map(Expr::to_formula).collect::<Vec<Formula>>())
    }

    /// With "logged" for "sent".
    pub(crate) fn in_the_end(&self) -> Cube {
        let logged = |literal: &Expr| match literal.asserted() {
            Some((Symbol::Sent(event), atom)) => Expr::app(Symbol::Logged(event), &atom[0]).is_true(),
            _ => literal.clone(),
        };
        Cube { sorts: self.sorts.clone(), literals: self.literals.iter().map(logged).collect() }
    }

    /// Whether its literals, but for the types of actors, are among the other's under some renaming.
    pub(crate) fn is_part_of(&self, other: &Cube) -> bool {
        let is_type = |literal: &&Expr| literal.kind().compares() && literal[0].symbol() == Some(Symbol::Machine);
        embeds(
            &self.literals.iter().filter(|literal| !is_type(literal)).cloned().collect::<Vec<Expr>>(),
            &other.literals,
            &vec![None; self.sorts.len()],
        )
    }

    /// Whether it gives the type of a message's target, and the other gives none.
    pub(crate) fn is_addressed_unlike(&self, other: &Cube) -> bool {
        let types_a_target = |literal: &Expr| {
            literal.kind() == Kind::Eq
                && literal[0].symbol() == Some(Symbol::Machine)
                && literal[0][0].symbol() == Some(Symbol::Target)
        };
        self.literals.iter().any(types_a_target) && !other.literals.iter().any(types_a_target)
    }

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

fn embeds(patterns: &[Expr], literals: &[Expr], renaming: &[Option<usize>]) -> bool {
    let Some((pattern, rest)) = patterns.split_first() else { return true };
    let mirrored =
        matches!(pattern.kind(), Kind::Eq | Kind::Ne).then(|| Expr::binary(pattern.kind(), &pattern[1], &pattern[0]));
    literals.iter().filter(|literal| (literal.kind(), literal.weight()) == (pattern.kind(), pattern.weight())).any(
        |literal| {
            mirrored.iter().chain([pattern]).any(|pattern| {
                let mut renaming = renaming.to_vec();
                matches(pattern, literal, &mut renaming) && embeds(rest, literals, &renaming)
            })
        },
    )
}

fn matches(pattern: &Expr, expr: &Expr, renaming: &mut [Option<usize>]) -> bool {
    match pattern.as_var().zip(expr.as_var()) {
        Some((from, to)) => *renaming[from].get_or_insert(to) == to,
        None => {
            (pattern.kind(), pattern.parts().len()) == (expr.kind(), expr.parts().len())
                && pattern.parts().iter().zip(expr.parts()).all(|(pattern, part)| matches(pattern, part, renaming))
        }
    }
}

/// The readings of a literal as `variable = value`.
fn definitions(literal: &Expr) -> impl Iterator<Item = (usize, &Expr)> {
    let sides = if literal.kind() == Kind::Eq { 0..2 } else { 0..0 };
    sides.filter_map(|side| Some((literal[side].as_var()?, &literal[1 - side])))
}
