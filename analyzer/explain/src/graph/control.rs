//! Which tests of a handler an assignment or a send depends on. A path's guard holds every test on
//! the path, those that come after the statement or close before it too. So a test counts only if
//! changing its outcome alone can change whether some path with the statement is taken.

use hindsight_data::{Formula, Transition};

/// Each further test doubles the work. Beyond this, every test on a path is taken to matter.
const MAX_TESTS: usize = 12;

/// The paths through one handler.
pub struct Paths<'a> {
    transitions: &'a [&'a Transition],
    /// The comparisons and quantifiers of the guards, each with its negation.
    tests: Vec<(&'a Formula, Formula)>,
    /// For each path and each set of tests that pass, whether the path is taken.
    taken: Option<Vec<Vec<bool>>>,
}

impl<'a> Paths<'a> {
    pub fn new(transitions: &'a [&'a Transition]) -> Self {
        let mut paths = Paths { transitions, tests: Vec::new(), taken: None };
        if transitions.iter().all(|path| paths.gather(&path.guard)) {
            let table = |path: &&Transition| paths.truth_table(&path.guard);
            paths.taken = Some(transitions.iter().map(table).collect());
        }
        paths
    }

    /// False if there are too many tests.
    fn gather(&mut self, formula: &'a Formula) -> bool {
        if let Formula::And(parts) | Formula::Or(parts) = formula {
            return parts.iter().all(|part| self.gather(part));
        }
        if self.position(formula).is_none() {
            self.tests.push((formula, formula.negated()));
        }
        self.tests.len() <= MAX_TESTS
    }

    fn position(&self, formula: &Formula) -> Option<usize> {
        self.tests.iter().position(|(test, negation)| *test == formula || negation == formula)
    }

    fn truth_table(&self, formula: &Formula) -> Vec<bool> {
        let rows = 0..1usize << self.tests.len();
        if let Formula::And(parts) | Formula::Or(parts) = formula {
            let decisive = matches!(formula, Formula::Or(_));
            let tables: Vec<Vec<bool>> = parts.iter().map(|part| self.truth_table(part)).collect();
            return rows.map(|row| tables.iter().any(|table| table[row] == decisive) == decisive).collect();
        }
        let bit = self.position(formula).unwrap_or(0);
        let positive = self.tests[bit].0 == formula;
        rows.map(|row| (row >> bit & 1 == 1) == positive).collect()
    }

    /// The tests that decide whether a statement of `path` runs.
    pub fn deciding(&self, path: &'a Transition, has_statement: impl Fn(&Transition) -> bool) -> Vec<&'a Formula> {
        let Some(taken) = &self.taken else { return vec![&path.guard] };
        let with = self.transitions.iter().zip(taken).filter(|(other, _)| has_statement(other));
        let tables: Vec<&Vec<bool>> = with.map(|(_, table)| table).collect();
        let runs: Vec<bool> = (0..1 << self.tests.len()).map(|row| tables.iter().any(|table| table[row])).collect();
        let matters = |bit: &usize| (0..runs.len()).any(|row| runs[row] != runs[row ^ (1 << bit)]);
        (0..self.tests.len()).filter(matters).map(|bit| self.tests[bit].0).collect()
    }
}
