//! The part of a protocol that can influence some properties. Runs need take no other step.

use crate::logic::{Expr, Kind, Signature};
use hindsight_certificates::{PropertyId, Sort, Symbol, Trigger};
use std::collections::BTreeSet;

pub(super) struct Slice {
    pub transitions: Vec<bool>,
    pub machines: Vec<bool>,
    /// In ascending order.
    pub axioms: Vec<usize>,
}

/// Properties that no transition connects are searched apart, each with samples of its own.
pub(super) fn groups(signature: &Signature<'_>, properties: &[PropertyId]) -> Vec<Vec<PropertyId>> {
    let mut groups: Vec<(Vec<bool>, Vec<PropertyId>)> = Vec::new();
    for property in properties {
        let mut group = (transitions(signature, &[&signature.violations[property.index()]]), vec![*property]);
        let mine = group.0.clone();
        let related =
            |other: &[bool]| mine.iter().zip(other).any(|(mine, other)| *mine && *other) || !other.contains(&true);
        // A property that no step affects costs nothing, so it joins any one group.
        let adopter = (!mine.contains(&true)).then(|| groups.pop()).flatten();
        for (transitions, members) in groups.extract_if(.., |(other, _)| related(other)).chain(adopter) {
            group.0.iter_mut().zip(transitions).for_each(|(mine, other)| *mine |= other);
            group.1.extend(members);
        }
        group.1.sort_unstable();
        groups.push(group);
    }
    groups.into_iter().map(|(_, members)| members).collect()
}

fn transitions(signature: &Signature<'_>, goals: &[&Expr]) -> Vec<bool> {
    let mut symbols: BTreeSet<Symbol> = BTreeSet::new();
    let read = |expr: &Expr, symbols: &mut BTreeSet<Symbol>| expr.walk(&mut |part| symbols.extend(part.symbol()));
    goals.iter().for_each(|goal| read(goal, &mut symbols));
    let mut relevant = vec![false; signature.steps.len()];
    loop {
        let before = symbols.len();
        for (step, relevant) in signature.steps.iter().zip(&mut relevant) {
            let consumes = if let Trigger::Message(event) = step.trigger { Some(event) } else { None };
            let updates = step.updates.iter().filter(|(field, ..)| symbols.contains(&Symbol::Field(*field)));
            let mut parts: Vec<&Expr> = updates.map(|(_, _, value)| value).collect();
            for send in step.sends.iter().filter(|send| symbols.contains(&Symbol::Sent(send.event))) {
                parts.extend(send.payload.iter().chain([&send.each, &send.target]));
            }
            *relevant = !parts.is_empty() || consumes.is_some_and(|event| symbols.contains(&Symbol::Handled(event)));
            if *relevant {
                parts.into_iter().chain([&step.guard]).for_each(|part| read(part, &mut symbols));
                symbols.extend(consumes.into_iter().flat_map(|event| [Symbol::Sent(event), Symbol::Handled(event)]));
            }
        }
        if symbols.len() == before {
            return relevant;
        }
    }
}

impl Slice {
    pub(super) fn new(signature: &Signature<'_>, goals: &[&Expr]) -> Slice {
        let protocol = signature.protocol;
        let mut slice = Slice {
            transitions: transitions(signature, goals),
            machines: vec![false; protocol.machines.len()],
            axioms: Vec::new(),
        };
        let mut read: Vec<&Expr> = goals.iter().copied().chain(&signature.initial).collect();
        for (step, _) in signature.steps.iter().zip(&slice.transitions).filter(|(_, relevant)| **relevant) {
            slice.machines[step.machine.index()] = true;
            read.extend(step.parts());
        }
        let is_pure = |symbol: Symbol| matches!(symbol, Symbol::Pure(_));
        let mut pures: BTreeSet<Symbol> = BTreeSet::new();
        let mut unused: Vec<usize> = (0..signature.axioms.len()).collect();
        read.iter().for_each(|expr| slice.name_machines(expr));
        while !read.is_empty() {
            read.drain(..)
                .for_each(|expr| expr.walk(&mut |part| pures.extend(part.symbol().filter(|symbol| is_pure(*symbol)))));
            for pure in &pures {
                if let Sort::Actor(Some(machine)) = signature.result(*pure) {
                    slice.machines[machine.index()] = true;
                }
            }
            let named = slice.machines.clone();
            let bears = |axiom: &Expr| {
                let mut sizes = Vec::new();
                axiom.walk(&mut |part| sizes.extend(part.as_population()));
                let unrelated = !sizes.is_empty() || axiom.mentions(is_pure);
                !unrelated
                    || axiom.mentions(|symbol| pures.contains(&symbol))
                    || sizes.iter().any(|machine| named[machine.index()])
            };
            for axiom in unused.extract_if(.., |axiom| bears(&signature.axioms[*axiom])) {
                read.push(&signature.axioms[axiom]);
                slice.axioms.push(axiom);
                if !protocol.axioms[axiom].typing {
                    slice.name_machines(&signature.axioms[axiom]);
                }
            }
        }
        slice.axioms.sort_unstable();
        slice
    }

    /// Adds the machines that the formula tests for. "Is any actor" names them all.
    fn name_machines(&mut self, formula: &Expr) {
        formula.walk(&mut |part| {
            if matches!(part.kind(), Kind::Eq | Kind::Ne) && part[0].symbol() == Some(Symbol::Machine) {
                match part[1].as_int().and_then(|tag| self.machines.get_mut(usize::try_from(tag - 1).ok()?)) {
                    Some(machine) => *machine = true,
                    None => self.machines.fill(true),
                }
            }
        });
    }
}
