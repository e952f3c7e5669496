//! A short node may relate values that the branch says nothing about: a message's sender and a field,
//! or the payloads of two logged messages. So the branch is narrowed to one case, in which those
//! values stand in a definite relation. A node chosen there covers that case, and the rest stay open.

use super::Units;
use crate::logic::{Expr, Kind, Truth};
use crate::prover::{Branch, Source};
use hindsight_certificates::{EventId, FieldId, MachineId, PureId, Sort, Symbol};

/// One consistent case of the branch, in which whatever can differ does.
pub(crate) fn diagram<'a>(branch: &Branch<'a>, units: &Units, with_fields: bool) -> Branch<'a> {
    let mut case = branch.clone();
    let terms = nearby_terms(branch, units, with_fields);
    for (position, right) in terms.iter().enumerate() {
        for left in &terms[..position] {
            let distinct = left.equals(right).negated();
            match (branch.sort(left), branch.sort(right), left.symbol().zip(right.symbol())) {
                (Sort::Actor(_), Sort::Actor(_), _) => {
                    let others = branch.types(right);
                    if branch.types(left).iter().any(|machine| others.contains(machine)) {
                        suppose(&mut case, &[distinct]);
                    }
                }
                (Sort::Int, Sort::Int, Some((first, second))) if units.comparable(first, second) => {
                    let orders = [Expr::binary(Kind::Lt, left, right), Expr::binary(Kind::Lt, right, left)];
                    suppose(&mut case, if units.is_ordered(first) { &orders } else { std::slice::from_ref(&distinct) });
                }
                _ => {}
            }
        }
    }
    case
}

/// The branch's terms, the parts of its messages, and the functions of its actors.
fn nearby_terms(branch: &Branch<'_>, units: &Units, with_fields: bool) -> Vec<Expr> {
    let protocol = branch.signature.protocol;
    let actors = branch.candidates(Sort::Actor(None));
    let of_step = |term: &Expr| term.mentions(|symbol| matches!(symbol, Symbol::Origin | Symbol::Member));
    let mut terms: Vec<Expr> =
        branch.terms().iter().filter(|term| term.symbol().is_some() && !of_step(term)).cloned().collect();
    let numbers: Vec<Symbol> = terms.iter().filter_map(Expr::symbol).collect();
    for (index, event) in protocol.events.iter().enumerate() {
        let id = EventId::new(index);
        let parts = (0..event.payload.len() as u32)
            .map(|part| Symbol::Payload(id, part))
            .chain([Symbol::Sender, Symbol::Target]);
        for message in branch.candidates(Sort::Message(id)) {
            terms.extend(parts.clone().map(|symbol| Expr::app(symbol, &message)));
        }
    }
    for actor in &actors {
        let Some(tag) = branch.normal(&Expr::app(Symbol::Machine, actor)).as_int() else { continue };
        let owns = |machine: Option<MachineId>| machine.is_some_and(|machine| machine.tag() == tag);
        let pures = protocol
            .pures
            .iter()
            .enumerate()
            .filter(|(_, pure)| matches!(pure.parameters[..], [Sort::Actor(machine)] if owns(machine)));
        terms.extend(pures.map(|(index, _)| Expr::app(Symbol::Pure(PureId::new(index)), actor)));
        let fields = protocol
            .fields
            .iter()
            .enumerate()
            .filter(|(_, field)| with_fields && field.keys.is_empty() && owns(field.machine));
        let fields = fields.map(|(index, _)| Symbol::Field(FieldId::new(index)));
        let related = |field: &Symbol| {
            units.is_ordered(*field) && numbers.iter().any(|other| other != field && units.comparable(*field, *other))
        };
        terms.extend(fields.filter(related).map(|field| Expr::app(field, actor)));
    }
    terms.extend(actors);
    terms.sort();
    terms.dedup();
    terms
}

/// Assumes the first option that is not plainly contradictory, unless one holds already.
pub(crate) fn suppose(case: &mut Branch<'_>, options: &[Expr]) {
    if options.iter().any(|option| case.entails(option)) {
        return;
    }
    for option in options.iter().filter(|option| case.truth(option) == Truth::Unknown) {
        let mut narrower = case.clone();
        narrower.assume(option, Source::Own);
        if narrower.propagate().is_none() && (option.kind() == Kind::Ne || narrower.system().conflict().is_none()) {
            *case = narrower;
            return;
        }
    }
}
