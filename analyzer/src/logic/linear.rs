//! Linear integer constraints, decided by Fourier–Motzkin elimination with rounding. It yields the
//! multipliers that the checker wants, and the systems here have few rows.

use super::{Expr, Kind};
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

/// Elimination gives up, and finds no conflict, past this many rows.
const MAX_ROWS: usize = 300;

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

type Sparse = SmallVec<[(u32, i64); 4]>;

/// `constant + Σ coefficient·atom ≤ 0`.
#[derive(Clone)]
struct Row {
    atoms: Sparse,
    constant: i64,
    /// The facts that sum to a multiple of it, when a proof is wanted and it needed no rounding.
    facts: Sparse,
    /// The first rounded row that it rests on.
    cut: Option<Rc<Row>>,
}

pub(crate) enum Conflict {
    /// Facts and their multipliers.
    Core(Vec<(u32, i64)>),
    /// A consequence over the integers but not the rationals, which leads toward a conflict.
    Cut(Expr),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Decide,
    Rational,
    Cuts,
}

#[derive(Clone, Default)]
pub(crate) struct System {
    atoms: Vec<Expr>,
    rows: Vec<Row>,
}

impl System {
    /// Adds an equality or an inequality. One that overflows is left out.
    pub(crate) fn assume(&mut self, fact: u32, literal: &Expr) {
        let Some(linear) = Linear::of_comparison(literal) else { return };
        let new: Vec<Expr> =
            linear.atoms.iter().map(|(atom, _)| atom).filter(|atom| !self.knows(atom)).cloned().collect();
        self.atoms.extend(new);
        let Some(row) = self.row(&linear) else { return };
        let row = Row { facts: smallvec![(fact, 1)], ..row };
        if literal.kind() == Kind::Eq {
            self.rows.extend(combine(-1, &row, 0, &row));
        }
        self.rows.push(row);
    }

    pub(crate) fn knows(&self, atom: &Expr) -> bool {
        self.atoms.contains(atom)
    }

    fn row(&self, linear: &Linear) -> Option<Row> {
        let index = |atom: &Expr| self.atoms.iter().position(|known| known == atom);
        let mut atoms =
            linear.atoms.iter().map(|(atom, by)| Some((index(atom)? as u32, *by))).collect::<Option<Sparse>>()?;
        atoms.sort_unstable();
        Some(Row { atoms, constant: linear.constant, facts: Sparse::new(), cut: None })
    }

    fn linear(&self, row: &Row) -> Linear {
        Linear {
            atoms: row.atoms.iter().map(|(atom, by)| (self.atoms[*atom as usize].clone(), *by)).collect(),
            constant: row.constant,
        }
    }

    /// Whether `linear ≤ 0` contradicts the system, which is taken to be consistent.
    pub(crate) fn excludes(&self, linear: &Linear) -> bool {
        if linear.atoms.is_empty() {
            return linear.constant > 0;
        }
        let Some(query) = self.row(linear) else { return false };
        let opposed =
            |(atom, by): &(u32, i64)| self.rows.iter().any(|row| coefficient(row, *atom).signum() == -by.signum());
        if !query.atoms.iter().all(opposed) {
            return false;
        }
        let rows = self.rows.iter().map(|row| Row {
            atoms: row.atoms.clone(),
            constant: row.constant,
            facts: Sparse::new(),
            cut: None,
        });
        eliminate(rows.chain([query]).collect(), Mode::Decide, &|_| true).is_err()
    }

    pub(crate) fn conflict(&self) -> Option<Conflict> {
        let refutation = eliminate(self.rows.clone(), Mode::Cuts, &|_| true).err()?;
        let refutation = if refutation.cut.is_some() {
            eliminate(self.rows.clone(), Mode::Rational, &|_| true).err().unwrap_or(refutation)
        } else {
            refutation
        };
        Some(match refutation.cut {
            Some(cut) => Conflict::Cut(self.linear(&cut).at_most_zero()),
            None => Conflict::Core(refutation.facts.to_vec()),
        })
    }

    /// Consequences, each `≤ 0`, that mention only the atoms to keep.
    pub(crate) fn project(&self, keep: impl Fn(&Expr) -> bool) -> Vec<Linear> {
        let kept: Vec<bool> = self.atoms.iter().map(keep).collect();
        let rows = eliminate(self.rows.clone(), Mode::Decide, &|atom| !kept[atom as usize]).unwrap_or_default();
        rows.iter()
            .filter(|row| row.atoms.iter().all(|(atom, _)| kept[*atom as usize]))
            .map(|row| self.linear(row))
            .collect()
    }
}

fn coefficient(row: &Row, atom: u32) -> i64 {
    row.atoms.iter().find(|(other, _)| *other == atom).map_or(0, |(_, by)| *by)
}

fn merge(left_by: i64, left: &Sparse, right_by: i64, right: &Sparse) -> Option<Sparse> {
    let mut sum =
        left.iter().map(|(key, value)| Some((*key, value.checked_mul(left_by)?))).collect::<Option<Sparse>>()?;
    for (key, value) in right {
        let value = value.checked_mul(right_by)?;
        match sum.binary_search_by_key(key, |entry| entry.0) {
            Ok(position) => sum[position].1 = sum[position].1.checked_add(value)?,
            Err(position) => sum.insert(position, (*key, value)),
        }
    }
    sum.retain(|(_, value)| *value != 0);
    Some(sum)
}

fn combine(left_by: i64, left: &Row, right_by: i64, right: &Row) -> Option<Row> {
    Some(Row {
        atoms: merge(left_by, &left.atoms, right_by, &right.atoms)?,
        constant: left.constant.checked_mul(left_by)?.checked_add(right.constant.checked_mul(right_by)?)?,
        facts: merge(left_by, &left.facts, right_by, &right.facts)?,
        cut: left.cut.clone().or_else(|| right.cut.clone()),
    })
}

fn gcd(left: u64, right: u64) -> u64 {
    if right == 0 { left } else { gcd(right, left % right) }
}

/// Divides by the coefficients' common factor and rounds the constant up.
fn round(mut row: Row, mode: Mode) -> Row {
    let divisor = i64::try_from(row.atoms.iter().fold(0, |all, (_, by)| gcd(all, by.unsigned_abs()))).unwrap_or(1);
    let gains = divisor > 1 && row.constant % divisor != 0;
    if divisor > 1 && (mode == Mode::Decide || (mode == Mode::Cuts && gains)) {
        row.atoms.iter_mut().for_each(|(_, by)| *by /= divisor);
        row.constant = row.constant.div_euclid(divisor) + i64::from(gains);
        if mode == Mode::Cuts && row.cut.is_none() {
            row.cut = Some(Rc::new(row.clone()));
        }
    }
    row
}

/// Keeps the strongest row for each left side. A false row is the error.
fn insert(rows: &mut Vec<Row>, row: Row, mode: Mode) -> Result<(), Box<Row>> {
    if row.atoms.is_empty() {
        return if row.constant > 0 { Err(Box::new(row)) } else { Ok(()) };
    }
    let row = round(row, mode);
    let strength = |row: &Row| (row.constant, row.cut.is_none(), std::cmp::Reverse(row.facts.len()));
    match rows.iter_mut().find(|old| old.atoms == row.atoms) {
        Some(old) if strength(old) < strength(&row) => *old = row,
        Some(_) => {}
        None => rows.push(row),
    }
    Ok(())
}

fn eliminate(given: Vec<Row>, mode: Mode, wanted: &dyn Fn(u32) -> bool) -> Result<Vec<Row>, Box<Row>> {
    let mut rows = Vec::with_capacity(given.len());
    given.into_iter().try_for_each(|row| insert(&mut rows, row, mode))?;
    let mut signs: SmallVec<[(usize, usize, bool); 32]> = SmallVec::new();
    while rows.len() <= MAX_ROWS {
        signs.clear();
        for (atom, by) in rows.iter().flat_map(|row| &row.atoms) {
            signs.resize(signs.len().max(*atom as usize + 1), (0, 0, false));
            let (above, below, scaled) = &mut signs[*atom as usize];
            *(if *by > 0 { above } else { below }) += 1;
            *scaled |= by.unsigned_abs() > 1;
        }
        let one_sided = |atom: u32| wanted(atom) && signs[atom as usize].0 * signs[atom as usize].1 == 0;
        let before = rows.len();
        rows.retain(|row| !row.atoms.iter().any(|(atom, _)| one_sided(*atom)));
        if rows.len() < before {
            continue;
        }
        // Eliminating an atom whose coefficients are all ±1 loses no integer information.
        let present = (0..signs.len() as u32).filter(|atom| signs[*atom as usize].0 > 0 && wanted(*atom));
        let Some(atom) =
            present.min_by_key(|atom| (signs[*atom as usize].2, signs[*atom as usize].0 * signs[*atom as usize].1))
        else {
            break;
        };
        let (bounds, rest): (Vec<Row>, Vec<Row>) = rows.into_iter().partition(|row| coefficient(row, atom) != 0);
        rows = rest;
        for upper in bounds.iter().filter(|row| coefficient(row, atom) > 0) {
            for lower in bounds.iter().filter(|row| coefficient(row, atom) < 0) {
                let (up, down) = (coefficient(upper, atom).unsigned_abs(), coefficient(lower, atom).unsigned_abs());
                let factor = |size: u64| i64::try_from(size / gcd(up, down)).ok();
                if let Some(row) =
                    factor(down).zip(factor(up)).and_then(|(left, right)| combine(left, upper, right, lower))
                {
                    insert(&mut rows, row, mode)?;
                }
            }
        }
    }
    Ok(rows)
}
