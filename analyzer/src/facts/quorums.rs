//! Each threshold that the code waits for, restated over the log, where no step changes it. A node can then
//! say of a message that it is one of a quorum, and need not undo the counting step by step.

use super::Recurrences;
use crate::logic::{Cube, Expr, Kind, Linear, Signature, Step};
use hindsight_certificates::{EventId, FieldId, Sort, Symbol, Trigger};

/// Enough messages like `Var(0)` are in the log.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Quorum {
    pub event: EventId,
    pub formula: Expr,
}

pub(crate) fn quorums(signature: &Signature<'_>, recurrences: &Recurrences) -> Vec<Quorum> {
    let mut found: Vec<Quorum> = Vec::new();
    for step in &signature.steps {
        step.guard.walk(&mut |part| {
            for (quorum, _) in thresholds(step, part, recurrences) {
                found.extend((!found.contains(&quorum)).then_some(quorum));
            }
        });
    }
    found
}

/// The quorums that the step needs.
pub(crate) fn of_guard(step: &Step, recurrences: &Recurrences) -> Vec<Quorum> {
    let all = step.guard.conjuncts().into_iter().flat_map(|guard| thresholds(step, &guard, recurrences));
    all.filter_map(|(quorum, met)| met.then_some(quorum)).collect()
}

/// The quorums that a part of a guard tests for, each with whether the part says that it is there.
fn thresholds(step: &Step, test: &Expr, recurrences: &Recurrences) -> Vec<(Quorum, bool)> {
    let found = match test.kind() {
        Kind::Exists => named(test, recurrences).map(|formula| vec![(formula, true)]),
        kind if kind.compares() && test.is_closed() => counted(step, test, recurrences),
        _ => None,
    };
    found
        .into_iter()
        .flatten()
        .flat_map(|(formula, met)| anchored(&formula).into_iter().map(move |quorum| (quorum, met)))
        .collect()
}

/// The set of actors that a formula about the members of a field reads, as its segments.
fn segments_in<'r>(formula: &Expr, recurrences: &'r Recurrences) -> Option<&'r Expr> {
    let mut found = None;
    formula.walk(&mut |part| {
        if let Some(Symbol::Field(field)) = part.symbol() {
            found = found.or(recurrences.sets.get(&field));
        }
    });
    found
}

/// A guard that compares a size or a counter with something fixed.
fn counted(step: &Step, comparison: &Expr, recurrences: &Recurrences) -> Option<Vec<(Expr, bool)>> {
    let comparison =
        &recurrences.settings.iter().fold(comparison.clone(), |test, it| test.replace(&it.term, &it.value));
    let guard = Linear::of_comparison(comparison)?;
    let mut changing = guard.atoms.iter().filter(|(atom, _)| !atom.is_rigid());
    let (atom, by) = changing.next().filter(|_| changing.next().is_none())?;
    // What the closed forms say of the atom, each as `bound ≤ 0`.
    let bounds = match atom.symbol() {
        Some(Symbol::Field(field)) => counter_bounds(step, field, atom, recurrences)?,
        _ if atom.kind() == Kind::Count => {
            vec![Expr::binary(Kind::Le, atom, &Expr::count(segments_in(&atom[0], recurrences)?))]
        }
        _ => return None,
    };
    let threshold = |bound: &Expr| {
        let bound = Linear::of_comparison(bound)?;
        let (_, sign) = bound.atoms.iter().find(|(other, _)| other == atom)?;
        // The guard or its negation is the threshold, whichever the bound can cancel the atom in.
        let turned = by.signum() == *sign;
        let mut sum = Linear {
            constant: (turned && matches!(comparison.kind(), Kind::Le | Kind::Lt)).into(),
            ..Linear::default()
        };
        sum.add_all(if turned { -1 } else { 1 }, &guard)?;
        sum.add_all(by.checked_abs()?, &bound)?;
        let met = comparison.kind() == Kind::Eq || (comparison.kind() != Kind::Ne && !turned);
        (sum.atoms.len() > 1 || sum.constant > by.abs()).then(|| (sum.at_most_zero(), met))
    };
    Some(bounds.iter().filter_map(threshold).collect())
}

/// The counter's bound from each constant that it may start at.
fn counter_bounds(step: &Step, field: FieldId, counter: &Expr, recurrences: &Recurrences) -> Option<Vec<Expr>> {
    let denial = |form: &Cube| form.literals.last().filter(|denial| denial.kind().compares()).cloned();
    let families =
        recurrences.closed_forms.get(&field)?.iter().filter_map(|forms| Some((denial(forms.first()?)?, forms)));
    let fed = |denial: &Expr| matches!(step.trigger, Trigger::Message(event) if denial.mentions(|symbol| symbol == Symbol::Handled(event)));
    let (first, forms) = families.min_by_key(|(denial, _)| !fed(denial))?;
    let atoms = |denial: &Expr| Linear::of_comparison(denial).map(|linear| linear.atoms);
    let mut denials: Vec<Expr> =
        forms.iter().filter_map(denial).filter(|other| atoms(other) == atoms(&first)).collect();
    denials.dedup();
    let stepped = step.updates.iter().find(|(updated, _, value)| *updated == field && value.contains(counter));
    let value = stepped.map_or(counter, |(_, _, value)| value);
    Some(denials.iter().map(|denial| denial.negated().replace(counter, value)).collect())
}

/// A guard `∃q. predicate(q) ∧ ∀x. (x ∉ q ∨ x ∈ set) ∧ …`, which is how a `pure` is applied to a set.
fn named(guard: &Expr, recurrences: &Recurrences) -> Option<Expr> {
    let [predicate, contents] = guard[0].parts() else { return None };
    let subset =
        contents.parts().first().filter(|_| contents.kind() == Kind::Forall)?.conjuncts().into_iter().next()?;
    let outside = subset.parts().first().filter(|outside| subset.kind() == Kind::Or && outside.is_rigid())?;
    let within = contents.with_parts(|_| {
        Expr::new(Kind::Or, [outside.clone()].into_iter().chain(segments_in(&subset, recurrences).cloned()))
    });
    segments_in(&subset, recurrences)?;
    Some(guard.with_parts(|_| Expr::new(Kind::And, [predicate.clone(), within.clone()])))
}

/// A formula about segments of the actor `Var(0)`, for each of their events as one about a message `Var(0)`:
/// the segments hold the logged messages that have its target, and its payload wherever they ask for one.
fn anchored(formula: &Expr) -> Vec<Quorum> {
    let mut events: Vec<EventId> = Vec::new();
    formula.walk(&mut |part| {
        if let Some(Symbol::Handled(event)) = part.symbol() {
            events.extend((!events.contains(&event)).then_some(event));
        }
    });
    let quorum = |event: EventId| {
        let anchor = Expr::var(0);
        let owner = Expr::app(Symbol::Target, &anchor);
        let of_owner = |literal: &Expr| literal.map(&mut |part, _| (part.as_var() == Some(0)).then(|| owner.clone()));
        let fixed = |literal: &Expr| literal.variables().iter().all(|variable| *variable == 0) && literal.is_rigid();
        let is_key = |side: &Expr| {
            side.variables().is_empty()
                && side.mentions(|symbol| matches!(symbol, Symbol::Payload(own, _) if own == event))
        };
        let condition = |literal: &Expr| match literal[0].symbol() {
            Some(Symbol::Handled(own)) => Some(Expr::app(Symbol::Logged(own), &literal[0][0]).is_true()),
            _ if fixed(literal) => Some(of_owner(literal)),
            _ if literal.kind() == Kind::Eq && is_key(&literal[0]) => {
                Some(literal[0].equals(&literal[0].open(&anchor)))
            }
            _ => None,
        };
        let mut complete = true;
        let formula = formula.map(&mut |part, _| match (part.kind(), part.range()) {
            (Kind::Exists, Sort::Message(_)) => {
                let segment = part.with_parts(|body| Expr::new(Kind::And, body.parts().iter().filter_map(condition)));
                // A message that does not say whom it adds would make a member of everything.
                complete &= segment.mentions_binders(0..1);
                Some(segment)
            }
            (Kind::Var(index), _) => {
                complete &= index == 0;
                Some(owner.clone())
            }
            _ => None,
        });
        complete.then_some(Quorum { event, formula })
    };
    events.into_iter().filter_map(quorum).collect()
}
