//! A monitor that notes a value forgets whose it was, and with that the ballot or the round that a proof needs. So a
//! global field that a step copies from its actor is taken to be still some actor's, who has got at least that far.

use super::Family;
use crate::logic::{Cube, Expr, Kind, Signature, Step};
use hindsight_certificates::{FieldId, Sort, Symbol};
use std::collections::BTreeSet;

pub(crate) fn copies(signature: &Signature<'_>) -> Vec<Family> {
    let mut families: Vec<Family> = Vec::new();
    for (id, field) in signature.protocol.fields.iter().enumerate() {
        if field.machine.is_none() && field.keys.is_empty() && matches!(field.sort, Sort::Int | Sort::Opaque) {
            families.extend(copied(signature, FieldId::new(id)).map(|cube: Cube| vec![cube]));
        }
    }
    families
}

/// That the global is no constant and no actor's. `None` unless each write is of a constant or of the actor's field.
fn copied(signature: &Signature<'_>, global: FieldId) -> Option<Cube> {
    let (copy, actor) = (Expr::app(Symbol::Field(global), &Expr::int(0)), Expr::bound(0));
    let (mut constants, mut holders) = (BTreeSet::from([0]), BTreeSet::<Expr>::new());
    for (step, value) in signature.steps.iter().filter_map(|step: &Step| Some((step, written(step, global)?))) {
        if let Some(constant) = value.as_int() {
            constants.insert(constant);
            continue;
        }
        let own = value.symbol().filter(|it| matches!(it, Symbol::Field(_)) && value.parts() == [Expr::var(0)])?;
        let holds = [actor.is_a(step.machine), Expr::app(own, &actor).equals(&copy)];
        holders.insert(Expr::new(Kind::And, holds.into_iter().chain(beyond(signature, step, &actor))));
    }
    let others = constants.into_iter().map(|constant: i64| copy.equals(&Expr::int(constant)).negated());
    let nobody = holders.iter().map(|holds: &Expr| Expr::quantified(Kind::Forall, Sort::Actor(None), holds.negated()));
    (!holders.is_empty()).then(|| Cube { sorts: Vec::new(), literals: others.chain(nobody).collect() })
}

fn written(step: &Step, field: FieldId) -> Option<&Expr> {
    step.updates.iter().find(|(other, ..)| *other == field).map(|(.., value)| value)
}

/// That the actor is in a state which its machine can get to after the step.
fn beyond(signature: &Signature<'_>, step: &Step, actor: &Expr) -> Option<Expr> {
    let control = signature.protocol.machines[step.machine.index()].control?;
    let state = |of: &Expr| Expr::app(Symbol::Field(control), of);
    let before = |step: &Step| {
        let is_test = |guard: &&Expr| guard.kind() == Kind::Eq && guard[0] == state(&Expr::var(0));
        step.guard.conjuncts().iter().find(is_test).and_then(|test: &Expr| test[1].as_int())
    };
    let mut states: BTreeSet<i64> = BTreeSet::from([written(step, control).map_or(before(step), Expr::as_int)?]);
    let mut known: usize = 0;
    while std::mem::replace(&mut known, states.len()) < states.len() {
        for (step, next) in signature.steps.iter().filter_map(|step: &Step| Some((step, written(step, control)?))) {
            if before(step).is_none_or(|state: i64| states.contains(&state)) {
                states.insert(next.as_int()?);
            }
        }
    }
    Some(Expr::new(Kind::Or, states.into_iter().map(|value: i64| state(actor).equals(&Expr::int(value)))))
}
