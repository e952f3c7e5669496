//! The formula that says that a value belongs to its type. The semantics has no types, so every
//! value that comes from outside needs one.

use super::Builder;
use crate::logic::{ZERO, and, at_most, below, equal, forall, implies, key, key_name, or, truth};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Symbol, Term};

/// What a reference may be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum References {
    /// An actor of its type. Within a tuple or a map, also null.
    Actors,
    /// Null or an actor of its type.
    Nullable,
    /// Null or any actor.
    Untyped,
}

#[derive(Clone, Copy)]
struct Position {
    references: References,
    /// A bool is then 0 or 1.
    is_key: bool,
    /// It is part of a quantifier's variable, which holds no null.
    is_bound: bool,
    /// The number of keys of the collections around it.
    keys: usize,
}

impl Builder<'_> {
    pub fn range(&self, value: &Value, references: References) -> Formula {
        self.range_at(&value.ty, &value.leaves, Position { references, is_key: false, is_bound: false, keys: 0 })
    }

    /// The same for a value that is quantified over, where no two integers may stand for one bool.
    pub fn domain(&self, value: &Value) -> Formula {
        self.range_at(
            &value.ty,
            &value.leaves,
            Position { references: References::Actors, is_key: true, is_bound: true, keys: 0 },
        )
    }

    fn range_at(&self, ty: &Type, leaves: &[Term], at: Position) -> Formula {
        let nested = match at.references {
            References::Actors if !(at.is_bound && self.dialect.is_current()) => {
                Position { references: References::Nullable, ..at }
            }
            _ => at,
        };
        match ty {
            Type::Bool if at.is_key => below(&leaves[0], Term::Int(2)),
            Type::Enum(id) => below(&leaves[0], Term::Int(self.program.enums[id.index()].members.len() as i64)),
            Type::Actor(machine) => {
                let actor = match machine.filter(|_| at.references != References::Untyped) {
                    Some(machine) => leaves[0].clone().is_a(machine),
                    None => Symbol::Machine.of(leaves[0].clone()).is_true(),
                };
                if at.references == References::Actors { actor } else { or([equal(leaves[0].clone(), ZERO), actor]) }
            }
            Type::Tuple(fields) => {
                let mut rest = leaves;
                and(fields.iter().map(|(_, field)| {
                    let own;
                    (own, rest) = rest.split_at(field.width());
                    self.range_at(field, own, nested)
                }))
            }
            Type::Set(member) => self.collection_range(member, &leaves[0], None, at),
            Type::Map(key, value) => {
                let values = &leaves[leaves.len() - value.width()..];
                self.collection_range(key, &leaves[0], Some((value, values)), nested)
            }
            Type::Seq(member) => {
                let members = self.range_at(member, &leaves[1..], Position { keys: at.keys + 1, ..nested });
                let members = implies(&below(&key(at.keys), leaves[0].clone()), members);
                and([at_most(ZERO, leaves[0].clone()), forall([key_name(at.keys)].into_iter(), members)])
            }
            _ => Formula::TRUE,
        }
    }

    fn collection_range(&self, ty: &Type, member: &Term, values: Option<(&Type, &[Term])>, at: Position) -> Formula {
        let own = at.keys..at.keys + ty.width();
        let present = truth(member.clone());
        let keys: Vec<Term> = own.clone().map(key).collect();
        let mut parts = vec![implies(&present, self.range_at(ty, &keys, Position { is_key: true, ..at }))];
        if let Some((ty, leaves)) = values {
            parts.push(implies(&present, self.range_at(ty, leaves, Position { keys: own.end, ..at })));
            for (leaf, term) in ty.leaves().iter().zip(leaves).filter(|(leaf, _)| !leaf.is_size) {
                let inner = (own.end..own.end + leaf.keys.len()).map(key_name);
                parts.push(or([present.clone(), forall(inner, equal(term.clone(), ZERO))]));
            }
        }
        forall(own.map(key_name), and(parts))
    }
}
