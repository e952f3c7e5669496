//! Which integers it makes sense to compare: those that flow into or are compared with each other,
//! such as all the ballots, but not a ballot and a count of votes.

use crate::logic::{Expr, Kind, Signature};
use hindsight_certificates::{Symbol, Trigger};
use std::collections::{BTreeMap, BTreeSet};

/// How many of a unit's constants, the nearest to 0, its members are compared with.
const CONSTANTS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Holder {
    Symbol(Symbol),
    /// A transition and one of its variables.
    Variable(usize, u32),
}

#[derive(Default)]
pub(crate) struct Units {
    parents: BTreeMap<Holder, Holder>,
    constants: BTreeSet<(Holder, i64)>,
    /// The units that the protocol orders or computes with. The others it only tells apart.
    ordered: BTreeSet<Holder>,
}

impl Units {
    pub(crate) fn new(signature: &Signature<'_>) -> Units {
        let mut units = Units::default();
        for (index, step) in signature.steps.iter().enumerate() {
            step.parts().for_each(|part| units.comparisons(part, index));
            for (field, _, value) in &step.updates {
                units.join(Some(Symbol::Field(*field)), &[value], index);
            }
            for send in &step.sends {
                for (part, value) in (0..).zip(&send.payload) {
                    units.join(Some(Symbol::Payload(send.event, part)), &[value], index);
                }
            }
            if let Trigger::Message(event) = step.trigger {
                for part in 0..signature.payload_len(step.trigger) {
                    units.join(Some(Symbol::Payload(event, part as u32)), &[&Expr::var(1 + part)], index);
                }
            }
        }
        signature
            .violations
            .iter()
            .chain(&signature.axioms)
            .chain(&signature.initial)
            .for_each(|formula| units.comparisons(formula, 0));
        let constants = std::mem::take(&mut units.constants);
        units.constants = constants.into_iter().map(|(holder, value)| (units.root(holder), value)).collect();
        units.ordered = units.ordered.iter().map(|holder| units.root(*holder)).collect();
        units
    }

    pub(crate) fn is_ordered(&self, symbol: Symbol) -> bool {
        self.ordered.contains(&self.root(Holder::Symbol(symbol)))
    }

    pub(crate) fn comparable(&self, left: Symbol, right: Symbol) -> bool {
        self.root(Holder::Symbol(left)) == self.root(Holder::Symbol(right))
    }

    /// 0, and the constants that the protocol stores in or compares with this unit.
    pub(crate) fn constants(&self, symbol: Symbol) -> Vec<i64> {
        let root = self.root(Holder::Symbol(symbol));
        let mut found: Vec<i64> =
            self.constants.range((root, i64::MIN)..=(root, i64::MAX)).map(|(_, value)| *value).chain([0]).collect();
        found.sort_by_key(|value| (value.unsigned_abs(), *value));
        found.dedup();
        found.truncate(CONSTANTS);
        found
    }

    fn root(&self, holder: Holder) -> Holder {
        std::iter::successors(Some(holder), |holder| self.parents.get(holder).copied()).last().unwrap_or(holder)
    }

    fn comparisons(&mut self, formula: &Expr, transition: usize) {
        formula.walk(&mut |part| {
            if part.kind().compares() {
                let root = self.join(None, &[&part[0], &part[1]], transition);
                self.ordered.extend(root.filter(|_| matches!(part.kind(), Kind::Le | Kind::Lt)));
            }
        });
    }

    fn join(&mut self, symbol: Option<Symbol>, terms: &[&Expr], transition: usize) -> Option<Holder> {
        let mut computes = false;
        let mut holders: Vec<Holder> = symbol.map(Holder::Symbol).into_iter().collect();
        let mut left: Vec<&Expr> = terms.to_vec();
        while let Some(term) = left.pop() {
            match term.kind() {
                Kind::App(symbol) => holders.push(Holder::Symbol(symbol)),
                Kind::Var(index) => holders.push(Holder::Variable(transition, index)),
                Kind::Add | Kind::Scale(_) | Kind::Div(_) => {
                    computes = true;
                    left.extend(term.parts());
                }
                Kind::If => left.extend(&term.parts()[1..]),
                _ => {}
            }
        }
        let root = holders.iter().map(|holder| self.root(*holder)).min()?;
        for other in
            holders.iter().map(|holder| self.root(*holder)).filter(|other| *other != root).collect::<Vec<Holder>>()
        {
            self.parents.insert(other, root);
        }
        self.constants.extend(terms.iter().filter_map(|term| term.as_int()).map(|value| (root, value)));
        self.ordered.extend(computes.then_some(root));
        Some(root)
    }
}
