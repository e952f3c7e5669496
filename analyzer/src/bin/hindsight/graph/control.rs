//! Which tests of a handler an assignment or a send depends on. A path's guard holds every test on
//! the path, those that come after the statement or close before it too.

use hindsight_certificates::{Formula, Transition};
use std::collections::HashSet;

/// Comparing paths in pairs is not worth its time beyond this, and every test is then taken to matter.
const MAX_PATHS: usize = 128;

/// The paths through one handler.
pub struct Paths<'a> {
    tests: Vec<Vec<&'a Formula>>,
    /// For each pair of paths, the positions of the first's tests that the second fails.
    conflicts: Vec<Vec<HashSet<usize>>>,
}

impl<'a> Paths<'a> {
    pub fn new(paths: &[&'a Transition]) -> Self {
        let tests: Vec<Vec<&Formula>> = paths.iter().map(|path| path.guard.conjuncts()).collect();
        let negate = |tests: &Vec<&Formula>| tests.iter().map(|test| test.negated()).collect();
        let negations: Vec<Vec<Formula>> = tests.iter().map(negate).collect();
        let fails = |path: usize, test: &Formula, negation: &Formula| {
            negation.conjuncts().iter().all(|part| tests[path].contains(part))
                || negations[path].iter().any(|denied| denied.conjuncts().contains(&test))
        };
        let conflict = |first: usize, second: usize| {
            (0..tests[first].len()).filter(|at| fails(second, tests[first][*at], &negations[first][*at])).collect()
        };
        let compared = if paths.len() <= MAX_PATHS { 0..paths.len() } else { 0..0 };
        let conflicts =
            compared.clone().map(|first| compared.clone().map(|second| conflict(first, second)).collect()).collect();
        Paths { tests, conflicts }
    }

    /// The tests on `path` that decide whether a statement runs, given the paths that have it: those
    /// that lead to the nearest paths without it, and those that no path fails, such as an `assume`.
    pub fn deciding(&self, path: usize, has_statement: impl Fn(usize) -> bool) -> Vec<&'a Formula> {
        let Some(conflicts) = self.conflicts.get(path) else { return self.tests[path].clone() };
        let without: Vec<&HashSet<usize>> =
            conflicts.iter().enumerate().filter(|(other, _)| !has_statement(*other)).map(|(_, set)| set).collect();
        let is_nearest = |set: &HashSet<usize>| {
            !without.iter().any(|other| !other.is_empty() && other.len() < set.len() && other.is_subset(set))
        };
        let deciding: HashSet<&usize> = without.iter().filter(|set| is_nearest(set)).flat_map(|set| *set).collect();
        let matters = |at: &usize| deciding.contains(at) || !conflicts.iter().any(|set| set.contains(at));
        (0..self.tests[path].len()).filter(matters).map(|at| self.tests[path][at]).collect()
    }
}
