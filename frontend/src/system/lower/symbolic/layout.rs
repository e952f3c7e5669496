//! Values as lists of terms, and the fields that hold them.
//!
//! A tuple is the lists of its fields. A collection is its size, then for a set or a map whether it has a key, then its
//! value at a key, which is 0 where it has none. Keys are plain values, and the values of a collection hold no other.

use super::{Abort, Flow, Path, Writer};
use crate::logic::{self, THIS, ZERO};
use crate::system::lower::cut;
use crate::system::program::Variable;
use crate::system::types::Type;
use crate::system::value::{Spelling, Value};
use hindsight_certificates::{EnumId, Field, FieldId, MachineId, Sort, Symbol, Term};

pub const EVENTS: Sort = Sort::Enum(EnumId(0));
/// The shape of a tuple around a set, which stands for `keys(m)`. It fits no type, so it can only be read.
pub const KEYS: usize = usize::MAX;

#[derive(Clone, PartialEq, Eq)]
pub struct Symbolic {
    /// For an `any`, the type of what it holds. `Any` itself stands for a value that is not modelled.
    pub ty: Type,
    /// With `logic::key(0)` for the key.
    pub terms: Vec<Term>,
}

#[derive(Clone)]
pub struct Leaf {
    pub suffix: String,
    pub key: Option<Sort>,
    pub sort: Sort,
}

/// Whose fields they are: a role's, or a monitor's.
#[derive(Clone, Copy)]
pub enum Owner {
    Role(usize),
    Monitor(usize),
}

impl Symbolic {
    pub fn plain(ty: Type, term: Term) -> Self {
        Symbolic { ty, terms: vec![term] }
    }

    pub fn null() -> Self {
        Symbolic::plain(Type::Null, ZERO)
    }

    pub fn unmodelled() -> Self {
        Symbolic { ty: Type::Any, terms: Vec::new() }
    }

    /// That of a plain value, or the size of a collection.
    pub fn term(&self) -> Term {
        self.terms.first().cloned().unwrap_or(ZERO)
    }
}

/// Whether values of the two types have the same terms, with the same meaning.
pub fn fits(wanted: &Type, found: &Type) -> bool {
    use Type::*;
    let parts_fit = || wanted.parts().into_iter().zip(found.parts()).all(|(it, other)| fits(it, other));
    match (wanted, found) {
        (Machine | Interface(_), Machine | Interface(_) | Null) | (Event, Null) | (Int | Enum(_), Int | Enum(_)) => {
            true
        }
        (Seq(_), Seq(_)) | (Set(_), Set(_)) | (Map(..), Map(..)) => parts_fit(),
        (Tuple(shape, _), Tuple(other, _)) => shape == other && *shape != KEYS && parts_fit(),
        (Null | Bool | String | Event, _) => wanted == found,
        _ => false,
    }
}

/// The value as one of a declared type.
pub fn coerce(value: Symbolic, wanted: &Type) -> Flow<Symbolic> {
    match (wanted, &value.ty) {
        (Type::Any | Type::Data, _) | (Type::Machine, Type::Interface(_)) => Ok(value),
        _ if fits(wanted, &value.ty) => Ok(Symbolic { ty: wanted.clone(), ..value }),
        _ => Err(Abort::Fails),
    }
}

impl Writer<'_> {
    pub fn sort(&self, ty: &Type) -> Flow<Sort> {
        Ok(match ty {
            Type::Bool => Sort::Bool,
            Type::Int | Type::Enum(_) => Sort::Int,
            Type::String => Sort::Opaque,
            Type::Event => EVENTS,
            Type::Machine | Type::Null => Sort::Actor(None),
            Type::Interface(id) => Sort::Actor(self.role_of(*id).map(MachineId::new)),
            _ => return Err(Abort::Fails),
        })
    }

    pub fn leaves(&self, ty: &Type) -> Flow<Vec<Leaf>> {
        let leaf = |suffix: &str, key: Option<Sort>, sort: Sort| Leaf { suffix: suffix.to_owned(), key, sort };
        let (key, presence, values) = match ty {
            Type::Seq(member) => (Sort::Int, None, Some(member)),
            Type::Set(member) => (self.sort(member)?, Some(""), None),
            Type::Map(key, value) => (self.sort(key)?, Some(".keys"), Some(value)),
            Type::Tuple(KEYS, set) => return self.leaves(&set[0]),
            Type::Tuple(shape, fields) => {
                let mut leaves = Vec::new();
                for (name, field) in self.system.program.shapes[*shape].iter().zip(fields.iter()) {
                    leaves.extend(
                        self.leaves(field)?
                            .into_iter()
                            .map(|it| Leaf { suffix: format!(".{name}{}", it.suffix), ..it }),
                    );
                }
                return Ok(leaves);
            }
            plain => return Ok(vec![leaf("", None, self.sort(plain)?)]),
        };
        let mut leaves = vec![leaf(".sizeof", None, Sort::Int)];
        leaves.extend(presence.map(|suffix: &str| leaf(suffix, Some(key), Sort::Bool)));
        for inner in values.map_or(Ok(Vec::new()), |ty| self.leaves(ty))? {
            leaves.push(if inner.key.is_none() { Leaf { key: Some(key), ..inner } } else { return Err(Abort::Fails) });
        }
        Ok(leaves)
    }

    pub fn literal(&mut self, value: &Value) -> Option<Symbolic> {
        let (ty, number) = match value {
            Value::Null => (Type::Null, 0),
            Value::Bool(truth) => (Type::Bool, i64::from(*truth)),
            Value::Int(number) => (Type::Int, *number),
            Value::Event(event) => (Type::Event, *event as i64),
            Value::Text(text, Spelling::Exact) => {
                (Type::String, crate::system::program::intern(&mut self.strings, text.to_string()) as i64)
            }
            _ => return None,
        };
        Some(Symbolic::plain(ty, Term::Int(number)))
    }

    pub fn default_of(&mut self, ty: &Type) -> Flow<Symbolic> {
        let terms = match ty {
            Type::Any | Type::Data => return Ok(Symbolic::null()),
            Type::Enum(_) => self.literal(&self.system.program.default_of(ty)).ok_or(Abort::Fails)?.terms,
            Type::Tuple(_, fields) => {
                self.leaves(ty)?;
                fields
                    .iter()
                    .map(|it: &Type| Ok(self.default_of(it)?.terms))
                    .collect::<Flow<Vec<Vec<Term>>>>()?
                    .concat()
            }
            _ => vec![ZERO; self.leaves(ty)?.len()],
        };
        Ok(Symbolic { ty: ty.clone(), terms })
    }

    /// The field that is known by `identity`. Without an owner it is the runtime's.
    pub fn field(
        &mut self,
        owner: Option<Owner>,
        (identity, name): (&str, &str),
        keys: Vec<Sort>,
        sort: Sort,
    ) -> FieldId {
        let (prefix, machine) = match owner {
            None => (String::new(), None),
            Some(Owner::Monitor(id)) => (format!("{}.", self.system.program.machines[id].name), None),
            Some(Owner::Role(id)) => (
                format!("{}.", self.protocol.machines[id].name),
                self.roles[id].only.is_none().then_some(MachineId::new(id)),
            ),
        };
        *self.fields.entry((format!("{prefix}{identity}"), keys.clone(), sort)).or_insert_with(|| {
            let name = cut(&format!("{}{name}", if machine.is_some() { "" } else { &prefix }));
            self.protocol.fields.push(Field { name, machine, keys, sort, free: false });
            FieldId::new(self.protocol.fields.len() - 1)
        })
    }

    pub fn leaf_field(&mut self, owner: Owner, (identity, name): (&str, &str), leaf: &Leaf) -> FieldId {
        let (identity, name) = (format!("{identity}{}", leaf.suffix), format!("{name}{}", leaf.suffix));
        self.field(Some(owner), (&identity, &name), leaf.key.into_iter().collect(), leaf.sort)
    }

    pub fn variable(&mut self, owner: Owner, Variable { name, ty }: &Variable) -> Flow<Vec<FieldId>> {
        Ok(self.leaves(ty)?.iter().map(|leaf: &Leaf| self.leaf_field(owner, (name, name), leaf)).collect())
    }

    pub fn owner(&self, field: FieldId) -> Term {
        if self.protocol.fields[field.index()].machine.is_some() { THIS } else { ZERO }
    }

    /// Its value before the step, at `logic::key`.
    pub fn before(&self, field: FieldId) -> Term {
        let keys = (0..self.protocol.fields[field.index()].keys.len()).map(logic::key);
        Term::App(Symbol::Field(field), [self.owner(field)].into_iter().chain(keys).collect())
    }
}

impl Path<'_, '_> {
    pub fn whole(&self, field: FieldId) -> Term {
        self.store.get(&field).cloned().unwrap_or_else(|| self.writer.before(field))
    }

    pub fn read(&self, field: FieldId, keys: &[Term]) -> Term {
        logic::substitute(&self.whole(field), |position: usize| keys[position].clone())
    }

    /// Changes the field where its first key, if it has any, is this one.
    pub fn set(&mut self, field: FieldId, key: Option<&Term>, value: Term) {
        let condition =
            key.map_or(hindsight_certificates::Formula::TRUE, |key: &Term| logic::equal(logic::key(0), key.clone()));
        self.store.insert(field, logic::choose(condition, value, self.whole(field)));
    }

    /// Gives its variables their defaults, at its first step.
    pub fn initialize(&mut self, owner: Owner, machine: usize) {
        for variable in &self.writer.system.program.machines[machine].variables {
            if let (Ok(fields), Ok(default)) =
                (self.writer.variable(owner, variable), self.writer.default_of(&variable.ty))
            {
                self.untouched.extend(&fields);
                self.store.extend(fields.into_iter().zip(default.terms));
            }
        }
    }
}
