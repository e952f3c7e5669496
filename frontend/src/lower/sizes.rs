//! Every collection that the logic cannot count is lowered with a field for its size. This removes
//! those that no `sizeof` depends on, and ties the others to their members.

use crate::build::{Builder, uncounted};
use crate::diagnostic::Fault;
use crate::logic::{self, THIS, ZERO, and, at_most, conjuncts, given, iff, key_name, truth};
use hindsight_certificates::{FieldId, Formula, PropertyId, Protocol, Symbol, Term, Update};
use std::collections::{BTreeMap, BTreeSet};

enum Part<'a> {
    Formula(&'a mut Formula),
    Term(&'a mut Term),
    /// The value that an update gives this field.
    Update(FieldId, &'a mut Term),
}

/// Returns the old ids of the fields that stay, in order.
pub fn prune(builder: &mut Builder, premises: &mut [(PropertyId, Formula)]) -> Result<Vec<FieldId>, Fault> {
    if builder.sizes.is_empty() {
        return Ok((0..builder.protocol.fields.len()).map(FieldId::new).collect());
    }
    let needed = needed(builder, premises)?;
    if builder.dialect.is_current() {
        tie(builder, &needed);
    }
    let protocol = &mut builder.protocol;
    let keeps = |id: FieldId| !builder.sizes.contains(&id) || needed.contains(&id);
    let kept: Vec<FieldId> = (0..protocol.fields.len()).map(FieldId::new).filter(|id| keeps(*id)).collect();
    let renumber = |id: FieldId| FieldId::new(kept.partition_point(|other| *other < id));
    protocol.fields = kept.iter().map(|id| protocol.fields[id.index()].clone()).collect();
    for transition in &mut protocol.transitions {
        transition.updates.retain(|update| keeps(update.field));
        transition.updates.iter_mut().for_each(|update| update.field = renumber(update.field));
    }
    for machine in &mut protocol.machines {
        (machine.control, machine.started) = (machine.control.map(renumber), machine.started.map(renumber));
    }
    for part in parts(protocol, premises) {
        match part {
            Part::Formula(formula) => *formula = formula.map(0, &mut |term, _| renumbered(term, &renumber)),
            Part::Term(term) | Part::Update(_, term) => *term = term.map(0, &mut |term, _| renumbered(term, &renumber)),
        }
    }
    Ok(kept)
}

/// A step that changes a size learns that it was not negative, and 0 exactly if the collection was empty.
fn tie(builder: &mut Builder, needed: &BTreeSet<FieldId>) {
    let mut facts: BTreeMap<FieldId, Formula> = BTreeMap::new();
    let declared: BTreeSet<&FieldId> = builder.slots.values().flat_map(|slot| &slot.fields).collect();
    for id in needed.iter().filter(|id| declared.contains(id) && builder.protocol.fields[id.index()].keys.is_empty()) {
        // A size follows the membership before it.
        let members = FieldId::new(id.index() - 1);
        let keys = (0..builder.protocol.fields[members.index()].keys.len()).map(key_name);
        let (size, any) = (builder.field(*id, &THIS), logic::exists(keys, truth(builder.field(members, &THIS))));
        facts.insert(*id, and([at_most(ZERO, size.clone()), iff(at_most(Term::Int(1), size), any)]));
    }
    for transition in &mut builder.protocol.transitions {
        for fact in transition.updates.iter().filter_map(|update: &Update| facts.get(&update.field)) {
            let mut guard = conjuncts(std::mem::replace(&mut transition.guard, Formula::TRUE));
            guard.extend(conjuncts(given(&guard, fact.clone())));
            transition.guard = Formula::And(guard);
        }
    }
}

pub fn renumbered(term: &Term, renumber: &dyn Fn(FieldId) -> FieldId) -> Option<Term> {
    let Term::App(Symbol::Field(id), arguments) = term else { return None };
    let arguments = arguments.iter().map(|argument| argument.map(0, &mut |term, _| renumbered(term, renumber)));
    Some(Term::App(Symbol::Field(renumber(*id)), arguments.collect()))
}

/// The sizes that anything but the update of an unneeded size reads.
fn needed(builder: &mut Builder, premises: &mut [(PropertyId, Formula)]) -> Result<BTreeSet<FieldId>, Fault> {
    let mut reads: BTreeMap<Option<FieldId>, BTreeSet<FieldId>> = BTreeMap::new();
    for part in parts(&mut builder.protocol, premises) {
        let reader = match &part {
            Part::Update(field, _) if builder.sizes.contains(field) => Some(*field),
            _ => None,
        };
        let read = reads.entry(reader).or_default();
        let mut visit = |term: &Term, _| match term {
            Term::App(Symbol::Field(id), _) if builder.sizes.contains(id) => drop(read.insert(*id)),
            _ => {}
        };
        match part {
            Part::Formula(formula) => formula.walk(0, &mut visit),
            Part::Term(term) | Part::Update(_, term) => {
                term.walk(0, &mut visit);
                builder.uncounted.extend(reader.filter(|_| logic::is_uncounted(term)));
            }
        }
    }
    let mut needed = BTreeSet::new();
    // Each size goes with the `sizeof` that leads to it. Only a monitor's initial size has none.
    let mut pending: Vec<_> =
        reads.remove(&None).into_iter().flatten().map(|id| (id, builder.size_reads.get(&id))).collect();
    while let Some((id, read)) = pending.pop() {
        if builder.uncounted.contains(&id) {
            let owner = builder.slots.iter().find(|(_, slot)| slot.fields.contains(&id)).map_or(0, |(key, _)| key.0);
            return Err(uncounted(read.copied().unwrap_or(builder.program.machines[owner].source.name.span)));
        }
        if needed.insert(id) {
            pending.extend(reads.remove(&Some(id)).into_iter().flatten().map(|source| (source, read)));
        }
    }
    Ok(needed)
}

/// Everything that can mention a field.
fn parts<'a>(protocol: &'a mut Protocol, premises: &'a mut [(PropertyId, Formula)]) -> Vec<Part<'a>> {
    let mut parts: Vec<Part> = premises.iter_mut().map(|(_, premise)| Part::Formula(premise)).collect();
    parts.extend(protocol.initial.iter_mut().map(|condition| Part::Formula(&mut condition.formula)));
    parts.extend(protocol.properties.iter_mut().map(|property| Part::Formula(&mut property.formula)));
    for transition in &mut protocol.transitions {
        parts.push(Part::Formula(&mut transition.guard));
        parts.extend(transition.updates.iter_mut().map(|update| Part::Update(update.field, &mut update.value)));
        for send in &mut transition.sends {
            parts.push(Part::Formula(&mut send.each));
            parts.extend(send.payload.iter_mut().chain([&mut send.target]).map(Part::Term));
        }
    }
    parts
}
