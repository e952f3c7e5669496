//! The collections that a run has used as values, each under a number. A protocol sends a collection as a number too,
//! and has pure functions that give its contents, so these are what those functions must say.

use std::collections::{BTreeMap, BTreeSet};

/// The keys of a collection, each with its value. In a set that is 0.
pub type Contents = BTreeMap<i64, i64>;

#[derive(Clone, Debug)]
pub struct Catalog {
    /// No two are equal. The first two, which are what the environment sends, are empty and `{0}`.
    pub all: Vec<Contents>,
    /// Those that a handler has tried to send, since this was last cleared.
    pub sent: BTreeSet<i64>,
}

impl Default for Catalog {
    fn default() -> Self {
        Catalog { all: vec![Contents::new(), Contents::from([(0, 0)])], sent: BTreeSet::new() }
    }
}

impl Catalog {
    pub fn number(&mut self, contents: Contents) -> i64 {
        let known = self.all.iter().position(|other: &Contents| *other == contents);
        known.unwrap_or_else(|| {
            self.all.push(contents);
            self.all.len() - 1
        }) as i64
    }
}
