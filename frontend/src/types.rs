//! Resolved types, and how each flattens to integers and keyed integers.

use hindsight_certificates::{EnumId, EventId, MachineId, Sort};
use std::ops::Range;
use std::rc::Rc;

/// The first field of a box, which no tuple of the source can have.
pub const KIND: &str = "$kind";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// The type of `null`, and of a payload that is absent.
    Null,
    Int,
    Bool,
    String,
    Foreign(Rc<str>),
    Enum(EnumId),
    Actor(Option<MachineId>),
    Tuple(Rc<[(String, Type)]>),
    Set(Rc<Type>),
    Map(Rc<Type>, Rc<Type>),
    Seq(Rc<Type>),
    /// Null, or 1 more than a position among the program's events.
    Event,
    /// Declared for a local, a parameter or a result. In a step, the value there has a type of its own.
    Any,
    /// A message that an invariant quantifies over.
    Message(EventId),
    /// The name of a monitor, by its position among the machines.
    Monitor(usize),
}

/// One integer, or one integer per list of keys, of a flattened value.
#[derive(Clone, Debug)]
pub struct Leaf {
    /// What follows the variable's name, such as `.ballot`.
    pub suffix: String,
    pub keys: Vec<Sort>,
    pub sort: Sort,
    /// It is the size of the collection whose membership is the leaf before it.
    pub is_size: bool,
}

impl Type {
    /// The type of a set's members or of a map's keys.
    pub fn key(&self) -> Option<&Type> {
        match self {
            Type::Set(key) | Type::Map(key, _) => Some(key),
            _ => None,
        }
    }

    /// The logic counts references itself. Any other collection carries its size along.
    pub fn carries_size(&self) -> bool {
        self.key().is_some_and(|key| !matches!(key, Type::Actor(_)))
    }

    pub fn is_named_tuple(&self) -> bool {
        matches!(self, Type::Tuple(fields) if fields[0].0 != "0") && !self.is_box()
    }

    /// Whether it is the tuple that stands for a stored `any`.
    pub fn is_box(&self) -> bool {
        matches!(self, Type::Tuple(fields) if fields[0].0 == KIND)
    }

    pub fn has_box(&self) -> bool {
        self.mentions(&Type::is_box)
    }

    /// The number by which a box says that it holds a value of this type, and where that value's leaves are.
    pub fn holds(&self, kind: &Type) -> Option<(i64, Range<usize>)> {
        let Type::Tuple(fields) = self else { return None };
        let position = 1 + fields[1..].iter().position(|(_, ty)| ty == kind)?;
        let start: usize = fields[..position].iter().map(|(_, ty)| ty.width()).sum();
        Some((position as i64, start..start + kind.width()))
    }

    pub fn has_collection(&self) -> bool {
        match self {
            Type::Tuple(fields) => fields.iter().any(|(_, field)| field.has_collection()),
            _ => self.key().is_some() || self.is_seq(),
        }
    }

    pub fn is_seq(&self) -> bool {
        matches!(self, Type::Seq(_))
    }

    /// Whether it or any part of it passes the test.
    pub fn mentions(&self, test: &dyn Fn(&Type) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part: &Type| part.mentions(test))
    }

    fn parts(&self) -> Vec<&Type> {
        match self {
            Type::Tuple(fields) => fields.iter().map(|(_, field)| field).collect(),
            Type::Set(part) | Type::Seq(part) => vec![part],
            Type::Map(key, value) => vec![key, value],
            _ => Vec::new(),
        }
    }

    /// The number of leaves.
    pub fn width(&self) -> usize {
        match self {
            Type::Tuple(fields) => fields.iter().map(|(_, field)| field.width()).sum(),
            Type::Set(_) => 1 + usize::from(self.carries_size()),
            Type::Map(_, value) => 1 + usize::from(self.carries_size()) + value.width(),
            Type::Seq(member) => 1 + member.width(),
            _ => 1,
        }
    }

    /// How many scalar types it is made of, keys included, and how deep.
    pub fn extent(&self) -> (usize, usize) {
        let parts = self.parts();
        if parts.is_empty() {
            return (1, 1);
        }
        parts.into_iter().map(Type::extent).fold((0, 0), |all, part| (all.0 + part.0, all.1.max(part.1 + 1)))
    }

    /// A tuple is its fields in order. A collection is its membership, then its size if it carries
    /// one, then a map's values, which are 0 at every missing key. A seq is its length, then
    /// its members by position, which beyond the length may be anything.
    pub fn leaves(&self) -> Vec<Leaf> {
        let scalar = |sort| vec![Leaf { suffix: String::new(), keys: Vec::new(), sort, is_size: false }];
        let within = |name: &str, keys: &[Sort], leaf: Leaf| Leaf {
            suffix: format!("{name}{}", leaf.suffix),
            keys: [keys, &leaf.keys].concat(),
            ..leaf
        };
        match self {
            Type::Int | Type::Event => scalar(Sort::Int),
            Type::Bool => scalar(Sort::Bool),
            Type::String | Type::Foreign(_) | Type::Any => scalar(Sort::Opaque),
            Type::Enum(id) => scalar(Sort::Enum(*id)),
            Type::Actor(machine) => scalar(Sort::Actor(*machine)),
            Type::Null | Type::Monitor(_) => scalar(Sort::Actor(None)),
            Type::Message(event) => scalar(Sort::Message(*event)),
            Type::Tuple(fields) => fields
                .iter()
                .flat_map(|(name, field)| field.leaves().into_iter().map(move |leaf| (name, leaf)))
                .map(|(name, leaf)| within(&format!(".{name}"), &[], leaf))
                .collect(),
            Type::Seq(member) => {
                let length = scalar(Sort::Int).into_iter().map(|leaf: Leaf| within(".sizeof", &[], leaf));
                length.chain(member.leaves().into_iter().map(|leaf: Leaf| within("", &[Sort::Int], leaf))).collect()
            }
            Type::Set(key) | Type::Map(key, _) => {
                let keys: Vec<Sort> = key.leaves().iter().map(|leaf| leaf.sort).collect();
                let suffix = if matches!(self, Type::Map(..)) { ".keys" } else { "" }.into();
                let mut leaves = vec![Leaf { suffix, keys: keys.clone(), sort: Sort::Bool, is_size: false }];
                if self.carries_size() {
                    leaves.push(Leaf { suffix: ".sizeof".into(), keys: Vec::new(), sort: Sort::Int, is_size: true });
                }
                if let Type::Map(_, value) = self {
                    leaves.extend(value.leaves().into_iter().map(|leaf| within("", &keys, leaf)));
                }
                leaves
            }
        }
    }

    /// Whether a value of type `other` may be stored here. The two then have the same leaves.
    pub fn accepts(&self, other: &Type) -> bool {
        self.matches(other, &|wanted, found| match (wanted, found) {
            (Type::Actor(_) | Type::Foreign(_) | Type::Event, Type::Null) | (Type::Actor(None), Type::Actor(_)) => true,
            _ => wanted == found,
        })
    }

    /// Whether `other` fits if one machine type may stand for another wherever `may` says so.
    pub fn admits(&self, other: &Type, may: &dyn Fn(MachineId, MachineId) -> bool) -> bool {
        self.matches(other, &|wanted, found| match (wanted, found) {
            (Type::Actor(Some(wanted)), Type::Actor(Some(found))) if may(*wanted, *found) => true,
            _ => wanted.accepts(found),
        })
    }

    /// Whether the types differ at most in which machines their references name.
    pub fn resembles(&self, other: &Type) -> bool {
        self.matches(other, &|left, right| match (left, right) {
            (Type::Actor(_) | Type::Null, Type::Actor(_) | Type::Null) | (Type::Message(_), Type::Message(_)) => true,
            _ => left.accepts(right) || right.accepts(left),
        })
    }

    fn matches(&self, other: &Type, scalars: &dyn Fn(&Type, &Type) -> bool) -> bool {
        match (self, other) {
            (Type::Tuple(left), Type::Tuple(right)) => {
                left.len() == right.len()
                    && left.iter().zip(right.iter()).all(|(a, b)| a.0 == b.0 && a.1.matches(&b.1, scalars))
            }
            (Type::Set(left), Type::Set(right)) | (Type::Seq(left), Type::Seq(right)) => left.matches(right, scalars),
            (Type::Map(a, b), Type::Map(c, d)) => a.matches(c, scalars) && b.matches(d, scalars),
            _ => scalars(self, other),
        }
    }
}
