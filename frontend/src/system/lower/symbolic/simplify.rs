//! Rewritings of a protocol that keep what its error does, and spare the search some invariants.

use hindsight_certificates::{FieldId, Protocol, Send, Sort, Symbol, Term, Transition, Trigger, Update};
use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;

/// For each field, and for each part of each event, the first that is taken to be always equal to it.
#[derive(PartialEq)]
struct Twins {
    fields: Vec<usize>,
    parts: Vec<Vec<usize>>,
}

/// For each item, the position of the first that is equal to it.
fn firsts<T: Eq + Hash>(items: impl Iterator<Item = T>) -> Vec<usize> {
    let mut seen = HashMap::new();
    items.enumerate().map(|(position, item)| *seen.entry(item).or_insert(position)).collect()
}

impl Twins {
    fn replace(&self, trigger: Trigger, term: &Term) -> Option<Term> {
        match (term, trigger) {
            (Term::App(Symbol::Field(id), arguments), _) => {
                let arguments = arguments.iter().map(|argument: &Term| self.rewrite(trigger, argument)).collect();
                Some(Term::App(Symbol::Field(FieldId::new(self.fields[id.index()])), arguments))
            }
            (Term::Var(position @ 1..), Trigger::Message(event)) => {
                self.parts[event.index()].get(*position as usize - 1).map(|first: &usize| Term::Var(1 + *first as u32))
            }
            _ => None,
        }
    }

    fn rewrite(&self, trigger: Trigger, term: &Term) -> Term {
        term.map(0, &mut |term: &Term, _| self.replace(trigger, term))
    }

    /// Parts those that some step gives different values, even if all twins were equal before it.
    fn refine(&self, protocol: &Protocol) -> Twins {
        let mut values: Vec<Vec<(usize, Term)>> = vec![Vec::new(); self.fields.len()];
        let mut payloads: Vec<Vec<Vec<Term>>> = self.parts.iter().map(|parts| vec![Vec::new(); parts.len()]).collect();
        for (position, Transition { trigger, updates, sends, .. }) in protocol.transitions.iter().enumerate() {
            updates
                .iter()
                .for_each(|it: &Update| values[it.field.index()].push((position, self.rewrite(*trigger, &it.value))));
            for Send { event, payload, .. } in sends {
                payloads[event.index()]
                    .iter_mut()
                    .zip(payload)
                    .for_each(|(all, part)| all.push(self.rewrite(*trigger, part)));
            }
        }
        let parts = self.parts.iter().zip(payloads).map(|(parts, sent)| firsts(parts.iter().zip(sent))).collect();
        Twins { fields: firsts(self.fields.iter().zip(values)), parts }
    }
}

/// Makes one of the numbers that start equal and that every step keeps so, such as a count of messages and the length
/// of the list that they fill.
pub fn merge_twins(protocol: &mut Protocol) {
    let alone = |position: usize, sort: Sort| (sort != Sort::Int).then_some(position);
    let fields = firsts(protocol.fields.iter().enumerate().map(|(at, it)| (alone(at, it.sort), it.machine, &it.keys)));
    let parts =
        protocol.events.iter().map(|it| firsts(it.payload.iter().enumerate().map(|(at, part)| alone(at, part.sort))));
    let mut twins = Twins { fields, parts: parts.collect() };
    while let Some(finer) = Some(twins.refine(protocol)).filter(|finer: &Twins| *finer != twins) {
        twins = finer;
    }
    for Transition { trigger, guard, updates, sends, .. } in &mut protocol.transitions {
        *guard = guard.map(0, &mut |term: &Term, _| twins.replace(*trigger, term));
        updates.iter_mut().for_each(|update: &mut Update| update.value = twins.rewrite(*trigger, &update.value));
        for Send { event, each, target, payload } in sends {
            *each = each.map(0, &mut |term: &Term, _| twins.replace(*trigger, term));
            *target = twins.rewrite(*trigger, target);
            for (position, part) in payload.iter_mut().enumerate() {
                *part = if twins.parts[event.index()][position] == position {
                    twins.rewrite(*trigger, part)
                } else {
                    Term::Int(0)
                };
            }
        }
    }
}

/// Drops the updates of the fields that neither the error nor a guard nor a send depends on.
pub fn prune(protocol: &mut Protocol, error: FieldId) {
    fn note(term: &Term, needed: &mut BTreeSet<FieldId>) {
        if let Term::App(Symbol::Field(field), _) = term {
            needed.insert(*field);
        }
    }
    let (mut needed, mut count) = (BTreeSet::from([error]), 0);
    while std::mem::replace(&mut count, needed.len()) < needed.len() {
        for Transition { guard, updates, sends, .. } in &protocol.transitions {
            guard.walk(0, &mut |term: &Term, _| note(term, &mut needed));
            let values: Vec<&Term> =
                updates.iter().filter(|it| needed.contains(&it.field)).map(|it| &it.value).collect();
            sends.iter().for_each(|send: &Send| send.each.walk(0, &mut |term: &Term, _| note(term, &mut needed)));
            let sent = sends.iter().flat_map(|send: &Send| send.payload.iter().chain([&send.target]));
            sent.chain(values).for_each(|term: &Term| term.walk(0, &mut |term: &Term, _| note(term, &mut needed)));
        }
    }
    protocol.transitions.iter_mut().for_each(|it| it.updates.retain(|update: &Update| needed.contains(&update.field)));
}
