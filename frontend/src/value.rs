//! Symbolic values: one term for each leaf of the type. The term of a collection's leaf mentions
//! [`key`]`(0)`, `key(1)`, … and so gives the entry at every key.

use crate::logic::{self, ZERO, and, choose, equal, forall, key, key_name, substitute, truth};
use crate::types::Type;
use hindsight_certificates::{Formula, Sort, Term};
use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub ty: Type,
    pub leaves: Vec<Term>,
}

impl Value {
    pub fn scalar(ty: Type, term: Term) -> Value {
        Value { ty, leaves: vec![term] }
    }

    pub fn bool(formula: Formula) -> Value {
        Value::scalar(Type::Bool, logic::indicator(formula))
    }

    /// Every default of P is 0 in every leaf.
    pub fn default_of(ty: Type) -> Value {
        Value { leaves: vec![ZERO; ty.width()], ty }
    }

    /// The term of a scalar, the membership of a set or a map, or the length of a seq.
    pub fn term(&self) -> Term {
        self.leaves[0].clone()
    }

    /// The type of a tuple's field, and where its leaves are.
    pub fn locate(&self, name: &str) -> Option<(Type, Range<usize>)> {
        let Type::Tuple(fields) = &self.ty else { return None };
        let position = fields.iter().position(|(field, _)| field == name)?;
        let start = fields[..position].iter().map(|(_, ty)| ty.width()).sum();
        let ty = fields[position].1.clone();
        Some((ty.clone(), start..start + ty.width()))
    }

    pub fn field(&self, name: &str) -> Option<Value> {
        self.locate(name).map(|(ty, range)| Value { ty, leaves: self.leaves[range].to_vec() })
    }

    /// The terms of a value without collections, with each bool as 0 or 1, since keys and the
    /// arguments of functions are compared as integers.
    pub fn as_key(&self) -> Vec<Term> {
        let normal = |(term, sort): (&Term, Sort)| match sort {
            Sort::Bool => logic::indicator(truth(term.clone())),
            _ => term.clone(),
        };
        self.leaves.iter().zip(self.ty.leaves().iter().map(|leaf| leaf.sort)).map(normal).collect()
    }

    /// That it has this member or key, or a seq this position.
    pub fn contains(&self, keys: &[Term]) -> Formula {
        if self.ty.is_seq() { logic::below(&keys[0], self.term()) } else { truth(at(&self.leaves[0], keys)) }
    }

    /// That a collection has so many different members or keys. `fresh` gives names to bind.
    pub fn has_at_least(&self, count: i64, fresh: &mut dyn FnMut() -> u32) -> Formula {
        let width = self.ty.key().map_or(0, Type::width);
        let members: Vec<Vec<u32>> = (0..count).map(|_| (0..width).map(|_| fresh()).collect()).collect();
        members.iter().enumerate().rfold(Formula::TRUE, |later: Formula, (position, member): (usize, &Vec<u32>)| {
            let keys: Vec<Term> = member.iter().copied().map(Term::Var).collect();
            let differs = |other: &Vec<u32>| {
                and(other.iter().zip(&keys).map(|(name, key)| equal(Term::Var(*name), key.clone()))).negated()
            };
            let parts =
                [self.contains(&keys)].into_iter().chain(members[..position].iter().map(differs)).chain([later]);
            logic::exists(member.iter().copied(), and(parts))
        })
    }

    /// Where the leaves of a map's values start.
    fn values_start(&self) -> usize {
        1 + usize::from(self.ty.carries_size())
    }

    /// A map's value at a key, or the default if the key is missing. A seq's member at a position.
    pub fn entry(&self, keys: &[Term]) -> Option<Value> {
        let (Type::Map(_, ty) | Type::Seq(ty)) = &self.ty else { return None };
        let leaves = self.leaves[self.values_start()..].iter().map(|leaf| at(leaf, keys)).collect();
        Some(Value { ty: Type::clone(ty), leaves })
    }

    /// Adds a member or key, or removes it together with its value.
    pub fn set_membership(&mut self, keys: &[Term], present: bool) {
        if self.ty.carries_size() {
            let (before, after) = (logic::indicator(self.contains(keys)), Term::Int(present.into()));
            let size = &self.leaves[1];
            self.leaves[1] = logic::sum([(1, size), (-1, &before), (1, &after)])
                .unwrap_or_else(|| size.clone().plus(before.times(-1)).plus(after));
        }
        self.leaves[0] = choose(is_key(keys), Term::Int(present.into()), self.term());
        if let (false, Type::Map(_, ty)) = (present, &self.ty) {
            self.set_entry(keys, &Value::default_of(Type::clone(ty)));
        }
    }

    /// Sets a map's value at a key, and leaves its membership alone.
    pub fn set_entry(&mut self, keys: &[Term], value: &Value) {
        let start = self.values_start();
        let nested = |term: &Term| substitute(term, |position| key(position + keys.len()));
        for (leaf, new) in self.leaves[start..].iter_mut().zip(&value.leaves) {
            let old = at(leaf, keys);
            *leaf = match new {
                _ if *new == old => continue,
                // A change to one member of an inner collection is a change at one longer key.
                Term::If(condition, then, otherwise) if **otherwise == old => {
                    let condition = truth(nested(&logic::indicator(Formula::clone(condition))));
                    choose(and([is_key(keys), condition]), nested(then), leaf.clone())
                }
                _ => choose(is_key(keys), nested(new), leaf.clone()),
            };
        }
    }

    /// Makes room in a seq at a position up to its length, and puts the member there.
    pub fn insert(&mut self, position: &Term, member: &Value) {
        let length = self.term();
        if *position != length {
            for leaf in &mut self.leaves[1..] {
                // The new last position is named, so that a run knows to fill it.
                let moved = choose(
                    is_key(std::slice::from_ref(&length)),
                    shifted(leaf, &length, -1),
                    shifted(leaf, &key(0), -1),
                );
                *leaf = choose(logic::less(key(0), position.clone()), leaf.clone(), moved);
            }
        }
        self.set_entry(std::slice::from_ref(position), member);
        self.leaves[0] = plus(&length, 1);
    }

    /// Takes the member at a position out of a seq.
    pub fn remove(&mut self, position: &Term) {
        for leaf in &mut self.leaves[1..] {
            *leaf = choose(logic::less(key(0), position.clone()), leaf.clone(), shifted(leaf, &key(0), 1));
        }
        self.leaves[0] = plus(&self.term(), -1);
    }

    /// The types must resemble each other.
    pub fn equals(&self, other: &Value) -> Formula {
        if matches!(self.ty, Type::Message(_)) && self.ty != other.ty {
            return Formula::FALSE;
        }
        equal_within(&self.ty, (&self.leaves, &other.leaves), 0)
    }

    /// The same, also at the positions beyond the end of a seq.
    pub fn is_copy_of(&self, other: &Value) -> Formula {
        equal_leaves(&self.ty, (&self.leaves, &other.leaves), 0)
    }
}

/// For values within collections that have `outer` keys in all.
fn equal_within(ty: &Type, (left, right): (&[Term], &[Term]), outer: usize) -> Formula {
    let part = |ty: &Type, from: usize, outer: usize| equal_within(ty, (&left[from..], &right[from..]), outer);
    match ty {
        _ if !ty.mentions(&Type::is_seq) => equal_leaves(ty, (left, right), outer),
        Type::Seq(member) => {
            let members = logic::implies(&logic::below(&key(outer), left[0].clone()), part(member, 1, outer + 1));
            and([equal(left[0].clone(), right[0].clone()), forall([key_name(outer)].into_iter(), members)])
        }
        Type::Map(keys, value) => {
            let (set, inner) = (Type::Set(keys.clone()), outer + keys.width());
            and([part(&set, 0, outer), forall((outer..inner).map(key_name), part(value, set.width(), inner))])
        }
        Type::Tuple(fields) => {
            let start = |position: usize| fields[..position].iter().map(|(_, ty)| ty.width()).sum();
            and(fields.iter().enumerate().map(|(position, (_, ty))| part(ty, start(position), outer)))
        }
        _ => Formula::TRUE,
    }
}

fn equal_leaves(ty: &Type, (left, right): (&[Term], &[Term]), outer: usize) -> Formula {
    let pairs = ty.leaves().into_iter().zip(left.iter().zip(right));
    and(pairs.filter(|(leaf, _)| !leaf.is_size).map(|(leaf, (left, right))| {
        let same = match leaf.sort {
            Sort::Bool => logic::iff(truth(left.clone()), truth(right.clone())),
            _ => equal(left.clone(), right.clone()),
        };
        forall((outer..outer + leaf.keys.len()).map(key_name), same)
    }))
}

pub fn plus(term: &Term, step: i64) -> Term {
    logic::sum([(1, term), (step, &Term::Int(1))]).unwrap_or_else(|| term.clone().plus(Term::Int(step)))
}

/// A seq's leaf at `step` past a position, with its further keys as they were.
fn shifted(leaf: &Term, position: &Term, step: i64) -> Term {
    substitute(leaf, |at: usize| if at == 0 { plus(position, step) } else { key(at) })
}

/// A leaf at its first keys. Those that remain are numbered from 0 again.
fn at(leaf: &Term, keys: &[Term]) -> Term {
    substitute(leaf, |position| keys.get(position).cloned().unwrap_or_else(|| key(position - keys.len())))
}

fn is_key(keys: &[Term]) -> Formula {
    and(keys.iter().enumerate().map(|(position, term)| equal(key(position), term.clone())))
}
