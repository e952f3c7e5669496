//! How the numbers of one actor stand to each other, and those of one message to its sender's and its target's.
//! Almost every state that breaks one of these is impossible, and finding each by a guess of its own is slow.

use super::{Family, Unit, Units};
use crate::logic::{Cube, Expr, Kind, Signature};
use hindsight_certificates::{EventId, FieldId, MachineId, PureId, Sort, Symbol};

pub(crate) fn orders(signature: &Signature<'_>, units: &Units) -> Vec<Family> {
    let (protocol, subject) = (signature.protocol, Expr::var(0));
    let mut families: Vec<Family> = Vec::new();
    for machine in (0..protocol.machines.len()).map(MachineId::new) {
        let started =
            protocol.machines[machine.index()].started.map(|field| Expr::app(Symbol::Field(field), &subject).is_true());
        let contexts: Vec<Vec<Expr>> = std::iter::once(None)
            .chain(started.map(Some))
            .map(|more| [subject.is_a(machine)].into_iter().chain(more).collect())
            .collect();
        let own = numbers(signature, machine, &subject);
        for (position, left) in own.iter().enumerate().filter(|(_, number)| !number.is_rigid()) {
            let others = own
                .iter()
                .enumerate()
                .filter(|(other, number)| *other < position || number.is_rigid())
                .map(|(_, number)| number);
            others
                .chain([&Expr::int(0)])
                .for_each(|right| families.extend(compare(units, Sort::Actor(Some(machine)), &contexts, left, right)));
        }
    }
    for event in (0..protocol.events.len()).map(EventId::new).filter(|event| !signature.senders(*event).is_empty()) {
        let of = |symbol: Symbol| Expr::app(symbol, &subject);
        let sent = vec![of(Symbol::Sent(event)).is_true()];
        let contexts = [sent.clone(), [&sent[..], &[of(Symbol::Handled(event)).is_true()]].concat()];
        let parts = (0..).zip(&protocol.events[event.index()].payload).filter(|(_, part)| part.sort == Sort::Int);
        let parts: Vec<Expr> = parts.map(|(index, _)| of(Symbol::Payload(event, index))).collect();
        let at = |end: Symbol, machines: Vec<MachineId>| {
            if let [machine] = machines[..] { numbers(signature, machine, &of(end)) } else { Vec::new() }
        };
        let (senders, targets) =
            (at(Symbol::Sender, signature.senders(event)), at(Symbol::Target, signature.handlers(event)));
        // A reply carries its target's fixed numbers without a payload for them.
        let carried: Vec<&Expr> = parts.iter().chain(targets.iter().filter(|number| number.is_rigid())).collect();
        for (position, left) in carried.iter().enumerate() {
            let zero = (position < parts.len()).then(|| Expr::int(0));
            for right in carried[..position].iter().copied().chain(&senders).chain(&zero) {
                families.extend(compare(units, Sort::Message(event), &contexts[..1], left, right));
            }
            for right in targets.iter().filter(|number| position < parts.len() && !number.is_rigid()) {
                families.extend(compare(units, Sort::Message(event), &contexts, left, right));
            }
        }
    }
    families
}

/// The actor's integer fields, and the integer functions of it.
fn numbers(signature: &Signature<'_>, machine: MachineId, actor: &Expr) -> Vec<Expr> {
    let fields = signature
        .protocol
        .fields
        .iter()
        .enumerate()
        .filter(|(_, field)| field.machine == Some(machine) && field.keys.is_empty());
    let pures =
        signature.protocol.pures.iter().enumerate().filter(|(_, pure)| pure.parameters == [Sort::Actor(Some(machine))]);
    let symbols = fields
        .map(|(index, _)| Symbol::Field(FieldId::new(index)))
        .chain(pures.map(|(index, _)| Symbol::Pure(PureId::new(index))));
    symbols.filter(|symbol| signature.result(*symbol) == Sort::Int).map(|symbol| Expr::app(symbol, actor)).collect()
}

/// For each direction, that the one is below the other, or else not above it. Unordered values may be equal.
fn compare(units: &Units, sort: Sort, contexts: &[Vec<Expr>], left: &Expr, right: &Expr) -> Vec<Family> {
    let unit = |term: &Expr| term.symbol().map(|symbol| units.of(Unit::Result(symbol)));
    let Some(common) = unit(left).filter(|own| unit(right).is_none_or(|other| other == *own)) else {
        return Vec::new();
    };
    let family = |breaches: &[Expr]| {
        let node = |context: &Vec<Expr>, breach: &Expr| Cube {
            sorts: vec![sort],
            literals: [&context[..], std::slice::from_ref(breach)].concat(),
        };
        contexts.iter().flat_map(|context| breaches.iter().map(move |breach| node(context, breach))).collect()
    };
    match (units.is_ordered(common), right.as_int()) {
        (true, _) => [(left, right), (right, left)]
            .map(|(small, large)| family(&[Kind::Le, Kind::Lt].map(|kind| Expr::binary(kind, large, small))))
            .into(),
        (false, None) => vec![family(&[left.equals(right).negated()])],
        (false, Some(_)) => Vec::new(),
    }
}
