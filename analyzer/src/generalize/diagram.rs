//! A logged message cannot be followed backward, since it may lie in the future. What is known of it
//! must come from a history node, which may relate values that the branch says nothing about. So
//! the branch is narrowed to one case, in which those values are in a definite order.

use super::Units;
use crate::logic::{Expr, Kind, Truth};
use crate::prover::{Branch, Source};
use hindsight_certificates::{EventId, PureId, Sort, Symbol};

/// One consistent case of the branch. It is for choosing a node, and is no part of a proof.
pub(crate) fn diagram<'a>(branch: &Branch<'a>, units: &Units) -> Branch<'a> {
    let mut case = branch.clone();
    let protocol = branch.signature.protocol;
    let actors = branch.candidates(Sort::Actor(None));
    for (position, actor) in actors.iter().enumerate().filter(|(_, actor)| actor.as_int().is_none()) {
        let same_type = |other: &&Expr| {
            branch.entails(&Expr::app(Symbol::Machine, actor).equals(&Expr::app(Symbol::Machine, other)))
        };
        actors[..position]
            .iter()
            .filter(same_type)
            .for_each(|other| suppose(&mut case, &[actor.equals(other).negated()]));
    }
    let mut values: Vec<Expr> = branch.terms().iter().filter(|term| term.symbol().is_some()).cloned().collect();
    for (index, event) in protocol.events.iter().enumerate() {
        let id = EventId::new(index);
        for message in branch.candidates(Sort::Message(id)) {
            values.extend((0..event.payload.len() as u32).map(|part| Expr::app(Symbol::Payload(id, part), &message)));
        }
    }
    for (index, pure) in protocol.pures.iter().enumerate() {
        if let [Sort::Actor(Some(machine))] = pure.parameters[..] {
            let typed = actors.iter().filter(|actor| branch.entails(&actor.is_a(machine)));
            values.extend(typed.map(|actor| Expr::app(Symbol::Pure(PureId::new(index)), actor)));
        }
    }
    values.retain(|value| branch.sort(value) == Sort::Int);
    values.sort();
    values.dedup();
    for (position, right) in values.iter().enumerate() {
        let comparable =
            |left: &&Expr| left.symbol().zip(right.symbol()).is_some_and(|(left, right)| units.comparable(left, right));
        for left in values[..position].iter().filter(comparable) {
            suppose(&mut case, &[Expr::binary(Kind::Lt, left, right), Expr::binary(Kind::Lt, right, left)]);
        }
    }
    case
}

/// Assumes the first option that is not plainly contradictory, unless one holds already.
fn suppose(case: &mut Branch<'_>, options: &[Expr]) {
    if options.iter().any(|option| case.entails(option)) {
        return;
    }
    for option in options.iter().filter(|option| case.truth(option) == Truth::Unknown) {
        let mut narrower = case.clone();
        narrower.assume(option, Source::Own);
        if narrower.propagate().is_none() && narrower.system().conflict().is_none() {
            *case = narrower;
            return;
        }
    }
}
