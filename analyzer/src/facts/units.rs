//! Which integers it makes sense to compare: those that flow into or are compared with each other,
//! such as all the ballots, but not a ballot and a count of votes.

use crate::logic::{Expr, Kind, Signature};
use hindsight_certificates::{FieldId, PureId, Symbol, Trigger};
use std::collections::{BTreeMap, BTreeSet};

/// How many of a unit's constants, the nearest to 0, its members are compared with.
const CONSTANTS: usize = 4;

/// Something that holds integers. One of them stands for each unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Unit {
    Result(Symbol),
    Argument(Symbol, usize),
    /// A transition and one of its variables.
    Variable(usize, u32),
    Binder(usize),
}

#[derive(Default)]
pub(crate) struct Units {
    parents: BTreeMap<Unit, Unit>,
    constants: BTreeSet<(Unit, i64)>,
    /// The units that the protocol orders or computes with. The others it only tells apart.
    ordered: BTreeSet<Unit>,
    /// Those of pure functions that reach no field, such as ids that only travel. 0 is nothing special to them.
    free: BTreeSet<Unit>,
}

/// A walk over the protocol.
#[derive(Default)]
struct Flow {
    units: Units,
    transition: usize,
    /// The transition's variables from this one on are chosen by the step, and come from no message.
    choices: usize,
    /// The constants that only bound a choice. They matter if its unit is ordered elsewhere.
    bounds: Vec<(Unit, i64)>,
    /// The innermost is last.
    bound: Vec<Unit>,
    binders: usize,
}

impl Units {
    pub(crate) fn new(signature: &Signature<'_>) -> Units {
        let mut flow = Flow::default();
        for (index, step) in signature.steps.iter().enumerate() {
            let received = if let Trigger::Message(_) = step.trigger { signature.payload_len(step.trigger) } else { 0 };
            (flow.transition, flow.choices) = (index, 1 + received);
            flow.visit(&step.guard);
            for (field, _, value) in &step.updates {
                let (symbol, keys) = (Symbol::Field(*field), signature.protocol.fields[field.index()].keys.len());
                flow.bound = (1..=keys).rev().map(|position| Unit::Argument(symbol, position)).collect();
                flow.store(Unit::Result(symbol), value);
            }
            for send in &step.sends {
                flow.bound = vec![flow.binder()];
                flow.visit(&send.each);
                (0..)
                    .zip(&send.payload)
                    .for_each(|(part, value)| flow.store(Unit::Result(Symbol::Payload(send.event, part)), value));
            }
            if let Trigger::Message(event) = step.trigger {
                for part in 0..signature.payload_len(step.trigger) {
                    flow.store(Unit::Result(Symbol::Payload(event, part as u32)), &Expr::var(1 + part));
                }
            }
        }
        signature
            .violations
            .iter()
            .chain(&signature.axioms)
            .chain(&signature.initial)
            .for_each(|formula| flow.visit(formula));
        let mut units = flow.units;
        units.ordered = units.ordered.iter().map(|holder| units.of(*holder)).collect();
        let bounds = flow.bounds.iter().filter(|(holder, _)| units.is_ordered(units.of(*holder)));
        units.constants = units.constants.iter().chain(bounds).map(|(it, value)| (units.of(*it), *value)).collect();
        let of = |symbol: Symbol| units.of(Unit::Result(symbol));
        let pures: BTreeSet<Unit> =
            (0..signature.protocol.pures.len()).map(|id| of(Symbol::Pure(PureId::new(id)))).collect();
        let fields: BTreeSet<Unit> =
            (0..signature.protocol.fields.len()).map(|id| of(Symbol::Field(FieldId::new(id)))).collect();
        Units { free: &pures - &fields, ..units }
    }

    pub(crate) fn of(&self, holder: Unit) -> Unit {
        std::iter::successors(Some(holder), |holder| self.parents.get(holder).copied()).last().unwrap_or(holder)
    }

    pub(crate) fn is_ordered(&self, unit: Unit) -> bool {
        self.ordered.contains(&unit)
    }

    /// The constants that the protocol stores in or compares with this unit, and 0 if a field may start as that.
    pub(crate) fn constants(&self, unit: Unit) -> Vec<i64> {
        let written = self.constants.range((unit, i64::MIN)..=(unit, i64::MAX)).map(|(_, value)| *value);
        let mut found: Vec<i64> = written.chain((!self.free.contains(&unit)).then_some(0)).collect();
        found.sort_by_key(|value| (value.unsigned_abs(), *value));
        found.dedup();
        found.truncate(CONSTANTS);
        found
    }
}

impl Flow {
    fn binder(&mut self) -> Unit {
        self.binders += 1;
        Unit::Binder(self.binders)
    }

    /// Whether it is made of constants and the step's choices.
    fn is_drawn(&self, expr: &Expr) -> bool {
        !expr.any(&mut |part: &Expr| match part.kind() {
            Kind::Var(index) => (index as usize) < self.choices,
            kind => !matches!(kind, Kind::Int(_) | Kind::Add | Kind::Scale(_) | Kind::Le | Kind::Lt),
        })
    }

    fn store(&mut self, holder: Unit, value: &Expr) {
        self.join(Some(holder), std::slice::from_ref(value));
        self.visit(value);
    }

    fn visit(&mut self, expr: &Expr) {
        match expr.kind() {
            Kind::App(symbol) => expr
                .parts()
                .iter()
                .enumerate()
                .for_each(|(position, argument)| self.store(Unit::Argument(symbol, position), argument)),
            kind if kind.binds() => {
                let binder = self.binder();
                self.bound.push(binder);
                self.visit(&expr[0]);
                self.bound.pop();
            }
            // To draw a number from a range, as `100 + choose(50)` does, is no order among those that are stored.
            Kind::Le | Kind::Lt if self.is_drawn(expr) => {
                let known = std::mem::take(&mut self.units.constants);
                self.join(None, expr.parts());
                self.bounds.extend(std::mem::replace(&mut self.units.constants, known));
            }
            kind => {
                let root = kind.compares().then(|| self.join(None, expr.parts())).flatten();
                self.units.ordered.extend(root.filter(|_| matches!(kind, Kind::Le | Kind::Lt)));
                expr.parts().iter().for_each(|part| self.visit(part));
            }
        }
    }

    fn join(&mut self, holder: Option<Unit>, terms: &[Expr]) -> Option<Unit> {
        let (mut computes, mut holders, mut constants) = (false, Vec::from_iter(holder), Vec::new());
        let mut left: Vec<(&Expr, bool)> = terms.iter().map(|term| (term, true)).collect();
        while let Some((term, whole)) = left.pop() {
            match term.kind() {
                Kind::Int(value) => constants.extend(whole.then_some(value)),
                Kind::App(symbol) => holders.push(Unit::Result(symbol)),
                Kind::Var(index) => holders.push(Unit::Variable(self.transition, index)),
                Kind::Bound(index) => holders.extend(self.bound.iter().rev().nth(index as usize)),
                Kind::Add | Kind::Scale(_) | Kind::Div(_) => {
                    computes |= !self.is_drawn(term);
                    left.extend(term.parts().iter().map(|part| (part, false)));
                }
                Kind::If => left.extend(term.parts()[1..].iter().map(|part| (part, whole))),
                _ => {}
            }
        }
        let roots: Vec<Unit> = holders.iter().map(|holder| self.units.of(*holder)).collect();
        let root = *roots.iter().min()?;
        self.units.parents.extend(roots.into_iter().filter(|other| *other != root).map(|other| (other, root)));
        self.units.constants.extend(constants.into_iter().map(|value| (root, value)));
        self.units.ordered.extend(computes.then_some(root));
        Some(root)
    }
}
