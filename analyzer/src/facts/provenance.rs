//! What a step does on reaching a quorum shows that there was one: a state, an entry or a message that only
//! such a step makes has a quorum of handled messages, with the payload that the step copied.

use super::quorums::{Quorum, of_guard};
use super::{Family, Recurrences};
use crate::logic::{Cube, Expr, Kind, Signature, Step};
use hindsight_certificates::{FieldId, Sort, Symbol, Trigger};

/// Something that a step leaves behind, about `Var(0)` and on.
struct Effect {
    sorts: Vec<Sort>,
    /// Ways to say it, the widest first.
    signs: Vec<Vec<Expr>>,
    /// The actor that took the step.
    actor: Expr,
    /// Terms that it still holds, each with the part of the payload that it came from.
    copies: Vec<(Expr, u32)>,
}

pub(crate) fn provenance(signature: &Signature<'_>, recurrences: &Recurrences) -> Vec<Family> {
    let mut found: Vec<(Quorum, Effect)> = Vec::new();
    for step in &signature.steps {
        for quorum in
            of_guard(step, recurrences).into_iter().filter(|quorum| step.trigger == Trigger::Message(quorum.event))
        {
            for effect in effects(signature, step) {
                match found.iter_mut().find(|(known, old)| *known == quorum && old.signs == effect.signs) {
                    Some((_, old)) => old.copies.retain(|copy| effect.copies.contains(copy)),
                    None => found.push((quorum.clone(), effect)),
                }
            }
        }
    }
    found.iter().map(|(quorum, effect)| effect.family(quorum)).collect()
}

/// The part of the payload that a term of the step is equal to.
fn part_of(signature: &Signature<'_>, step: &Step, term: &Expr) -> Option<u32> {
    let equalities =
        step.guard.conjuncts().into_iter().filter(|guard| guard.kind() == Kind::Eq && guard.parts().contains(term));
    let mut equals = equalities.flat_map(|guard| guard.parts().to_vec()).chain([term.clone()]);
    let is_part = |variable: &usize| (1..=signature.payload_len(step.trigger)).contains(variable);
    equals.find_map(|equal| equal.as_var().filter(is_part)).map(|variable| variable as u32 - 1)
}

/// The keys and the value of an update that writes one entry, or of one to a field without keys.
fn entry(value: &Expr, keys: usize) -> Option<(Vec<Expr>, &Expr)> {
    if keys == 0 {
        return Some((Vec::new(), value));
    }
    let tests = value.parts().first().filter(|_| value.kind() == Kind::If)?.conjuncts();
    let key = |index: usize| {
        tests
            .iter()
            .find_map(|test| (test.kind() == Kind::Eq && test[0] == Expr::bound(index as u32)).then(|| test[1].clone()))
    };
    Some(((0..keys).map(key).collect::<Option<_>>()?, &value[1]))
}

fn effects(signature: &Signature<'_>, step: &Step) -> Vec<Effect> {
    let (fields, part) = (&signature.protocol.fields, |term: &Expr| part_of(signature, step, term));
    let read = |field: FieldId| {
        Expr::new(Kind::App(Symbol::Field(field)), (0..=fields[field.index()].keys.len()).map(Expr::var))
    };
    let own = step.updates.iter().filter(|(_, actor, _)| actor.as_var() == Some(0));
    let writes: Vec<(FieldId, (Vec<Expr>, &Expr))> =
        own.filter_map(|(field, _, value)| Some((*field, entry(value, fields[field.index()].keys.len())?))).collect();
    let mut compared: Vec<(Expr, u32)> = Vec::new();
    step.guard.walk(&mut |term| {
        let is_field = matches!(term.symbol(), Some(Symbol::Field(_))) && term.parts() == [Expr::var(0)];
        compared.extend(
            is_field
                .then(|| part(term))
                .flatten()
                .map(|part| (term.clone(), part))
                .filter(|copy| !compared.contains(copy)),
        );
    });
    let mut effects = Vec::new();
    for (field, (keys, value)) in
        writes.iter().filter(|(field, _)| matches!(fields[field.index()].sort, Sort::Bool | Sort::Enum(_)))
    {
        let (Some(constant), false) =
            (value.as_int(), matches!(fields[field.index()].keys.last(), Some(Sort::Actor(_))))
        else {
            continue;
        };
        let beside = writes
            .iter()
            .filter(|(_, (others, _))| others == keys)
            .filter_map(|(other, (_, value))| Some((read(*other), part(value)?)));
        let of_keys = keys.iter().enumerate().filter_map(|(index, key)| Some((Expr::var(1 + index), part(key)?)));
        let signs = [read(*field).is_true(), read(*field).equals(&Expr::int(constant))];
        effects.push(Effect {
            sorts: std::iter::once(Sort::Actor(Some(step.machine)))
                .chain(fields[field.index()].keys.iter().copied())
                .collect(),
            signs: signs.map(|sign| vec![Expr::var(0).is_a(step.machine), sign]).into(),
            actor: Expr::var(0),
            copies: of_keys.chain(beside).chain(compared.iter().cloned()).collect(),
        });
    }
    for send in &step.sends {
        let of = |symbol: Symbol| Expr::app(symbol, &Expr::var(0));
        let copies = (0..)
            .zip(&send.payload)
            .filter_map(|(index, term)| Some((of(Symbol::Payload(send.event, index)), part(term)?)));
        let sent = of(Symbol::Sent(send.event)).is_true();
        let signs = vec![vec![sent.clone()], vec![sent, of(Symbol::Sender).is_a(step.machine)]];
        effects.push(Effect {
            sorts: vec![Sort::Message(send.event)],
            signs,
            actor: of(Symbol::Sender),
            copies: copies.collect(),
        });
    }
    effects
}

impl Effect {
    /// The effect without its quorum: with every copy, with all but one, and with none.
    fn family(&self, Quorum { event, formula }: &Quorum) -> Family {
        let (message, event) = (Expr::bound(0), *event);
        let handled = formula.map(&mut |part, _| match part.symbol() {
            Some(Symbol::Logged(event)) => Some(Expr::app(Symbol::Handled(event), &part[0])),
            _ => None,
        });
        let of_actor = handled.replace(&Expr::app(Symbol::Target, &Expr::var(0)), &Expr::var(1));
        let is_quorum = of_actor.map(&mut |part, depth| {
            part.as_var().map(|index| if index == 0 { Expr::bound(depth) } else { self.actor.clone() })
        });
        let node = |sign: &[Expr], kept: &dyn Fn(usize) -> bool| {
            let copies = self.copies.iter().enumerate().filter(|(index, _)| kept(*index));
            let copies =
                copies.map(|(_, (term, part))| Expr::app(Symbol::Payload(event, *part), &message).equals(term));
            let basics = [
                Expr::app(Symbol::Handled(event), &message).is_true(),
                Expr::app(Symbol::Target, &message).equals(&self.actor),
            ];
            let cause = Expr::new(Kind::And, basics.into_iter().chain(copies).chain([is_quorum.clone()]));
            let needs_message = cause.parts().len() > 3 || !is_quorum.is_closed();
            let lacking = if needs_message {
                Expr::quantified(Kind::Forall, Sort::Message(event), cause.negated())
            } else {
                is_quorum.negated()
            };
            Cube { sorts: self.sorts.clone(), literals: [sign, &[lacking]].concat() }
        };
        let mut family: Family = self.signs.iter().map(|sign| node(sign, &|_| true)).collect();
        for sign in self.signs.iter().filter(|_| !self.copies.is_empty()) {
            family.extend((0..self.copies.len()).rev().map(|dropped| node(sign, &|index| index != dropped)));
            family.extend((self.copies.len() > 1).then(|| node(sign, &|_| false)));
        }
        family
    }
}
