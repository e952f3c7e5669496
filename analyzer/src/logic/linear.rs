//! Linear sums of terms, and what a few comparisons say of some of their terms.

use super::{Expr, Kind};
use smallvec::SmallVec;

/// Past this many rows, elimination drops a term's rows and does not combine them.
const MAX_ROWS: usize = 100;

/// `constant + Σ coefficient·atom`, with no zero coefficient.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Linear {
    pub atoms: SmallVec<[(Expr, i64); 3]>,
    pub constant: i64,
}

impl Linear {
    /// `None` on overflow, here and below.
    pub(crate) fn of(term: &Expr) -> Option<Linear> {
        let mut sum = Linear::default();
        sum.add(1, term).map(|()| sum)
    }

    /// `left - right`, plus 1 if the comparison is strict.
    pub(crate) fn of_comparison(literal: &Expr) -> Option<Linear> {
        let mut sum = Linear { atoms: SmallVec::new(), constant: (literal.kind() == Kind::Lt).into() };
        sum.add(1, &literal[0])?;
        sum.add(-1, &literal[1]).map(|()| sum)
    }

    pub(crate) fn add(&mut self, factor: i64, term: &Expr) -> Option<()> {
        match term.kind() {
            Kind::Int(value) => self.constant = self.constant.checked_add(value.checked_mul(factor)?)?,
            Kind::Add => term.parts().iter().try_for_each(|part| self.add(factor, part))?,
            Kind::Scale(by) => self.add(factor.checked_mul(by)?, &term[0])?,
            _ => {
                match self.atoms.iter_mut().find(|(atom, _)| atom == term) {
                    Some((_, coefficient)) => *coefficient = coefficient.checked_add(factor)?,
                    None => self.atoms.push((term.clone(), factor)),
                }
                self.atoms.retain(|(_, coefficient)| *coefficient != 0);
            }
        }
        Some(())
    }

    pub(crate) fn add_all(&mut self, factor: i64, other: &Linear) -> Option<()> {
        self.add(factor, &Expr::int(other.constant))?;
        other.atoms.iter().try_for_each(|(atom, by)| self.add(factor.checked_mul(*by)?, atom))
    }

    /// The literal `self ≤ 0`, with positive coefficients on both sides.
    pub(crate) fn at_most_zero(&self) -> Expr {
        let (kind, constant) =
            if self.constant > 0 { (Kind::Lt, self.constant - 1) } else { (Kind::Le, self.constant) };
        let mut atoms = self.atoms.clone();
        atoms.sort();
        let side = |sign: i64| {
            let scaled =
                atoms.iter().filter(|(_, coefficient)| coefficient.signum() == sign).map(|(atom, coefficient)| {
                    if *coefficient == sign {
                        atom.clone()
                    } else {
                        Expr::new(Kind::Scale(coefficient.saturating_abs()), [atom.clone()])
                    }
                });
            let all = scaled.chain((constant.signum() == sign).then(|| Expr::int(constant.saturating_abs())));
            all.reduce(|sum, next| Expr::new(Kind::Add, [sum, next])).unwrap_or_else(|| Expr::int(0))
        };
        Expr::new(kind, [side(1), side(-1)])
    }
}

/// Consequences of the comparisons, each `≤ 0`, that mention only the atoms to keep: Fourier–Motzkin elimination.
pub(crate) fn project<'e>(
    comparisons: impl Iterator<Item = &'e Expr>,
    mut keep: impl FnMut(&Expr) -> bool,
) -> Vec<Linear> {
    let combine = |parts: &[(i64, &Linear)]| {
        let mut sum = Linear::default();
        parts.iter().try_for_each(|(by, part)| sum.add_all(*by, part)).map(|()| sum)
    };
    let mut rows: Vec<Linear> = Vec::new();
    for (literal, row) in comparisons.filter_map(|literal| Some((literal, Linear::of_comparison(literal)?))) {
        rows.extend(combine(&[(-1, &row)]).filter(|_| literal.kind() == Kind::Eq));
        rows.push(row);
    }
    while let Some(atom) =
        rows.iter().flat_map(|row| &row.atoms).map(|(atom, _)| atom).find(|atom| !keep(atom)).cloned()
    {
        let by = |row: &Linear| row.atoms.iter().find(|(other, _)| *other == atom).map_or(0, |(_, by)| *by);
        let bounds: Vec<Linear> = rows.extract_if(.., |row| by(row) != 0).collect();
        for upper in bounds.iter().filter(|row| by(row) > 0) {
            let combined = bounds
                .iter()
                .filter(|row| by(row) < 0)
                .filter_map(|lower| combine(&[(by(lower).checked_neg()?, upper), (by(upper), lower)]));
            rows.extend(combined.take(MAX_ROWS.saturating_sub(rows.len())));
        }
    }
    rows.retain(|row| !row.atoms.is_empty());
    rows
}
