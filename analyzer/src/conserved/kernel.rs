//! The integer vectors that are orthogonal to some rows.

use crate::decide::gcd;

/// A basis of them. Where a number overflows, its vector is left out.
pub(super) struct Kernel(Vec<Vec<i64>>);

pub(super) fn dot(left: &[i64], right: &[i64]) -> Option<i64> {
    left.iter().zip(right).try_fold(0_i64, |sum, (left, right)| sum.checked_add(left.checked_mul(*right)?))
}

/// `by·left - times·right`, in lowest terms.
fn difference(by: i64, left: &[i64], times: i64, right: &[i64]) -> Option<Vec<i64>> {
    let entry =
        |(left, right): (&i64, &i64)| i128::from(by) * i128::from(*left) - i128::from(times) * i128::from(*right);
    let entries: Vec<i128> = left.iter().zip(right).map(entry).collect();
    let common = entries.iter().fold(0, |all, entry| gcd(all, *entry)).max(1);
    entries.iter().map(|entry| i32::try_from(entry / common).ok().map(i64::from)).collect()
}

impl Kernel {
    pub(super) fn new(width: usize) -> Kernel {
        Kernel((0..width).map(|one| (0..width).map(|other| (one == other).into()).collect()).collect())
    }

    /// Keeps those that are orthogonal to this row too.
    pub(super) fn restrict(&mut self, row: &[i64]) {
        let Some(position) = self.0.iter().position(|vector| dot(vector, row) != Some(0)) else { return };
        let pivot = self.0.remove(position);
        let cancelled = |vector: Vec<i64>| match dot(&vector, row)? {
            0 => Some(vector),
            product => difference(dot(&pivot, row)?, &vector, product, &pivot),
        };
        self.0 = std::mem::take(&mut self.0).into_iter().filter_map(cancelled).collect();
    }

    /// A vector that is not 0 at the position, with as low a price for its other entries as greed finds.
    pub(super) fn cheapest_with(&self, position: usize, prices: &[u32]) -> Option<Vec<i64>> {
        let price = |vector: &Vec<i64>| {
            vector.iter().zip(prices).filter(|(by, _)| **by != 0).map(|(_, price)| price).sum::<u32>()
        };
        let mut best = self.0.iter().filter(|vector| vector[position] != 0).min_by_key(|vector| price(vector))?.clone();
        loop {
            let own = &best;
            let others = self.0.iter().flat_map(|other| {
                let shared = own.iter().zip(other).filter(|(left, right)| **left != 0 && **right != 0);
                shared.filter_map(move |(left, right)| difference(*right, own, *left, other))
            });
            match others.filter(|vector| vector[position] != 0).min_by_key(price) {
                Some(vector) if price(&vector) < price(&best) => best = vector,
                _ => return Some(best),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_counter_is_tied_to_its_own_tokens_and_to_no_others() {
        // The places: a counter, its grants, their holders, and a flag with a token of its own.
        let mut kernel = Kernel::new(5);
        for row in [[2, 1, 0, 1, 1], [0, -1, 1, 0, 0], [-2, 0, -1, 0, 0], [0, 0, 0, -1, -1]] {
            kernel.restrict(&row);
        }
        let weights = kernel.cheapest_with(0, &[1; 5]).unwrap();
        assert!(weights == [1, -2, -2, 0, 0] || weights == [-1, 2, 2, 0, 0], "{weights:?}");
        kernel.restrict(&[1, 0, 0, 0, 0]);
        assert_eq!(kernel.cheapest_with(0, &[1; 5]), None);
    }
}
