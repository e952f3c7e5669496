//! Exact linear sums over atoms: the terms that are not constants, sums or multiples.

use crate::error::Fault;
use hindsight_data::Term;
use std::collections::HashMap;

#[derive(Default)]
pub(crate) struct Sum<'a> {
    pub constant: i128,
    /// Each atom's position in the order of first appearance, and its coefficient.
    atoms: HashMap<&'a Term, (usize, i128)>,
}

impl<'a> Sum<'a> {
    pub(crate) fn add(&mut self, factor: i128, term: &'a Term) -> Result<(), Fault> {
        let times = |value: i64| factor.checked_mul(value.into()).ok_or(Fault::Overflow);
        match term {
            Term::Int(value) => self.add_constant(times(*value)?),
            Term::Add(left, right) => self.add(factor, left).and_then(|()| self.add(factor, right)),
            Term::Scale(by, term) => self.add(times(*by)?, term),
            atom => {
                let position = self.atoms.len();
                let (_, coefficient) = self.atoms.entry(atom).or_insert((position, 0));
                *coefficient = coefficient.checked_add(factor).ok_or(Fault::Overflow)?;
                Ok(())
            }
        }
    }

    pub(crate) fn add_constant(&mut self, value: i128) -> Result<(), Fault> {
        self.constant = self.constant.checked_add(value).ok_or(Fault::Overflow)?;
        Ok(())
    }

    /// The first atom whose coefficient is not 0.
    pub(crate) fn uncancelled(&self) -> Option<(i128, &'a Term)> {
        let left = self.atoms.iter().filter(|(_, (_, coefficient))| *coefficient != 0);
        left.min_by_key(|(_, (position, _))| *position).map(|(atom, (_, coefficient))| (*coefficient, *atom))
    }
}
