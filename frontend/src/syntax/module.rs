//! Module expressions, as flat lists of the names in them.

use super::ast::Name;
use crate::diagnostic::Span;

/// The end of a scope that goes on to the end of the enclosing list.
const OPEN: usize = usize::MAX;

#[derive(Debug, Default)]
pub struct Module {
    pub machines: Vec<Name>,
    /// The named modules that it includes.
    pub modules: Vec<Name>,
    /// Each asserted monitor, with the text of the part that it observes.
    pub monitors: Vec<(Name, Span)>,
    /// It ends in a `union` or `compose` without brackets, which takes the rest of the list too.
    pub is_open: bool,
}

impl Module {
    /// The terms of a list that ends at `end`.
    pub fn union(terms: Vec<Module>, end: usize) -> Module {
        let mut all = Module::default();
        for term in terms {
            all.machines.extend(term.machines);
            all.modules.extend(term.modules);
            all.monitors.extend(term.monitors);
        }
        all.monitors.iter_mut().filter(|(_, scope)| scope.end == OPEN).for_each(|(_, scope)| scope.end = end);
        all
    }

    pub fn asserting(mut self, monitors: Vec<Name>, text: Span) -> Module {
        let scope = if self.is_open { Span { end: OPEN, ..text } } else { text };
        self.monitors.extend(monitors.into_iter().map(|monitor: Name| (monitor, scope)));
        self
    }
}
