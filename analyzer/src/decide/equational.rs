//! The rules that close a branch whose comparisons contradict each other: rewriting toward smaller terms,
//! until two sides are the same or arithmetic finds multipliers.

use super::simplex::{self, Row, Solution};
use crate::logic::{Expr, Kind, Linear};
use hindsight_certificates::{FactId, Rule};

struct Line {
    formula: Expr,
    /// The equality and the line that it was rewritten from, and whether from right to left.
    rewritten: Option<(usize, usize, bool)>,
    /// Its position in the branch, once it has one.
    fact: Option<FactId>,
}

struct Closure {
    lines: Vec<Line>,
    /// The latest form of each comparison.
    current: Vec<usize>,
    rules: Vec<Rule>,
    next: u32,
}

/// `next` is the position that the branch's next fact will have.
pub(super) fn close(premises: Vec<(Expr, FactId)>, next: u32) -> Option<Vec<Rule>> {
    let line = |(formula, fact): (Expr, FactId)| Line { formula, rewritten: None, fact: Some(fact) };
    let mut closure = Closure {
        current: (0..premises.len()).collect(),
        lines: premises.into_iter().map(line).collect(),
        rules: Vec::new(),
        next,
    };
    loop {
        let differs = closure.current.iter().copied().find(|line| closure.lines[*line].formula.kind() == Kind::Ne);
        if let Some(last) = differs.and_then(|line| closure.same_sides(line)).or_else(|| closure.refutation()) {
            closure.rules.push(last);
            return Some(closure.rules);
        }
        closure.rewrite()?;
    }
}

impl Closure {
    /// Writes the rules that derive the line, if that has not been done.
    fn fact(&mut self, line: usize) -> FactId {
        if let (None, Some((equality, fact, reverse))) = (self.lines[line].fact, self.lines[line].rewritten) {
            let (equality, fact) = (self.fact(equality), self.fact(fact));
            self.rules.push(Rule::Rewrite { equality, fact, reverse });
            self.lines[line].fact = Some(FactId(self.next));
            self.next += 1;
        }
        self.lines[line].fact.unwrap_or(FactId(0))
    }

    fn same_sides(&mut self, line: usize) -> Option<Rule> {
        let formula = &self.lines[line].formula;
        if formula[0] == formula[1] {
            return Some(Rule::Reflexive { fact: self.fact(line) });
        }
        let negation = formula.negated();
        let other = self.lines.iter().position(|other| other.formula == negation)?;
        Some(Rule::Clash { fact: self.fact(line), other: self.fact(other) })
    }

    fn refutation(&mut self) -> Option<Rule> {
        let (mut atoms, mut rows, mut origins) = (Vec::<Expr>::new(), Vec::new(), Vec::new());
        for line in self.current.iter().filter(|line| self.lines[**line].formula.kind() != Kind::Ne) {
            let formula = &self.lines[*line].formula;
            let linear = Linear::of_comparison(formula)?;
            let mut column = |atom: &Expr| {
                atoms.extend((!atoms.contains(atom)).then(|| atom.clone()));
                atoms.iter().position(|other| other == atom).unwrap_or(0)
            };
            for sign in [1, -1].into_iter().take(if formula.kind() == Kind::Eq { 2 } else { 1 }) {
                let coefficients =
                    linear.atoms.iter().map(|(atom, by)| (column(atom), sign * i128::from(*by))).collect();
                rows.push(Row { coefficients, constant: sign * i128::from(linear.constant) });
                origins.push((*line, sign));
            }
        }
        let Solution::Conflict(multipliers) = simplex::solve(&rows, &vec![0; atoms.len()])? else { return None };
        let cite = |(row, by): (usize, i128)| Some((self.fact(origins[row].0), (by * origins[row].1).try_into().ok()?));
        Some(Rule::Refute { core: multipliers.into_iter().map(cite).collect::<Option<_>>()? })
    }

    /// Rewrites with the smallest equality whose larger side occurs elsewhere. `None` if there is none.
    fn rewrite(&mut self) -> Option<()> {
        let oriented = |line: &usize| {
            let formula = Some(&self.lines[*line].formula)
                .filter(|formula| formula.kind() == Kind::Eq && formula.plain_truth().is_none())?;
            let reverse = formula[1] > formula[0];
            let (from, to) = (&formula[usize::from(reverse)], &formula[usize::from(!reverse)]);
            let occurs = |other: &usize| other != line && self.lines[*other].formula.contains(from);
            self.current.iter().any(occurs).then(|| (from.clone(), to.clone(), *line, reverse))
        };
        let (from, to, equality, reverse) = self.current.iter().filter_map(oriented).min()?;
        for line in self.current.iter_mut().filter(|line| **line != equality) {
            if self.lines[*line].formula.contains(&from) {
                let formula = self.lines[*line].formula.replace(&from, &to);
                self.lines.push(Line { formula, rewritten: Some((equality, *line, reverse)), fact: None });
                *line = self.lines.len() - 1;
            }
        }
        Some(())
    }
}
