//! P's types, and which of them its compiler lets stand for which.

use super::program::Program;
use super::value::{Spelling, Value};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Null,
    Bool,
    Int,
    Float,
    String,
    Event,
    Machine,
    Any,
    Data,
    Enum(usize),
    Foreign(Arc<str>),
    /// An interface or a machine's name.
    Interface(usize),
    Seq(Arc<Type>),
    Set(Arc<Type>),
    Map(Arc<Type>, Arc<Type>),
    /// The first part is a position in [`Program::shapes`].
    Tuple(usize, Arc<[Type]>),
}

impl Type {
    pub fn parts(&self) -> Vec<&Type> {
        match self {
            Type::Seq(member) | Type::Set(member) => vec![member],
            Type::Map(key, value) => vec![key, value],
            Type::Tuple(_, fields) => fields.iter().collect(),
            _ => Vec::new(),
        }
    }

    pub fn mentions(&self, test: &impl Fn(&Type) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part: &Type| part.mentions(test))
    }

    /// How many types it is written with, and how deep they nest.
    pub fn extent(&self) -> (usize, usize) {
        let parts = self.parts().into_iter().map(Type::extent);
        parts.fold((1, 1), |(size, depth), (more, below)| (size + more, depth.max(below + 1)))
    }
}

impl Program {
    /// Whether a value of the type `found` may be used as one of `wanted`.
    pub fn accepts(&self, wanted: &Type, found: &Type) -> bool {
        let parts_fit = || wanted.parts().into_iter().zip(found.parts()).all(|(it, other)| self.accepts(it, other));
        match (wanted, found) {
            (Type::Any, _) | (Type::Machine, Type::Interface(_) | Type::Null) | (Type::Event, Type::Null) => true,
            (Type::Data, _) => !found.mentions(&|part: &Type| {
                matches!(part, Type::Any | Type::Machine | Type::Interface(_) | Type::Foreign(_))
            }),
            (Type::Interface(it), Type::Interface(other)) => {
                self.interfaces[*it].receives == self.interfaces[*other].receives
            }
            (Type::Seq(_), Type::Seq(_)) | (Type::Set(_), Type::Set(_)) | (Type::Map(..), Type::Map(..)) => parts_fit(),
            (Type::Tuple(shape, _), Type::Tuple(other, _)) => shape == other && parts_fit(),
            _ => wanted == found,
        }
    }

    pub fn default_of(&self, ty: &Type) -> Value {
        match ty {
            Type::Bool => Value::Bool(false),
            Type::Int => Value::Int(0),
            Type::Float => Value::float(0.0),
            Type::String => Value::Text("".into(), Spelling::Exact),
            Type::Enum(id) => Value::Int(self.enums[*id].members.iter().map(|(_, it)| *it).min().unwrap_or(0)),
            Type::Seq(_) => Value::Seq(Arc::default()),
            Type::Set(_) => Value::Set(Arc::default()),
            Type::Map(..) => Value::Map(Arc::default()),
            Type::Tuple(shape, fields) => {
                Value::Tuple(*shape, Arc::new(fields.iter().map(|field: &Type| self.default_of(field)).collect()))
            }
            _ => Value::Null,
        }
    }

    /// What P's runtime checks at a cast: the outermost kind, and not the parts. Those are checked when they are read.
    pub fn is_of_kind(&self, value: &Value, ty: &Type) -> bool {
        match (value, ty) {
            (_, Type::Any | Type::Data) => true,
            (Value::Null, _) => !matches!(ty, Type::Bool | Type::Int | Type::Float | Type::String | Type::Enum(_)),
            (Value::Tuple(shape, _), Type::Tuple(other, _)) => self.is_named(*shape) == self.is_named(*other),
            (Value::Bool(_), Type::Bool)
            | (Value::Int(_) | Value::Open(_), Type::Int | Type::Enum(_))
            | (Value::Float(_), Type::Float)
            | (Value::Text(..) | Value::Numeral(_), Type::String)
            | (Value::Event(_), Type::Event)
            | (Value::Actor(..), Type::Machine | Type::Interface(_))
            | (Value::Seq(_), Type::Seq(_))
            | (Value::Set(_), Type::Set(_))
            | (Value::Map(_), Type::Map(..)) => true,
            _ => false,
        }
    }

    pub fn is_named(&self, shape: usize) -> bool {
        self.shapes[shape][0] != "0"
    }

    pub fn type_name(&self, ty: &Type) -> String {
        let parts: Vec<String> = ty.parts().into_iter().map(|part: &Type| self.type_name(part)).collect();
        match ty {
            Type::Enum(id) => self.enums[*id].name.clone(),
            Type::Foreign(name) => name.to_string(),
            Type::Interface(id) => self.interfaces[*id].name.clone(),
            Type::Seq(_) => format!("seq[{}]", parts[0]),
            Type::Set(_) => format!("set[{}]", parts[0]),
            Type::Map(..) => format!("map[{}]", parts.join(", ")),
            Type::Tuple(shape, _) if self.is_named(*shape) => {
                let fields = self.shapes[*shape].iter().zip(parts).map(|(name, part)| format!("{name}: {part}"));
                format!("({})", fields.collect::<Vec<String>>().join(", "))
            }
            Type::Tuple(..) => format!("({})", parts.join(", ")),
            plain => format!("{plain:?}").to_lowercase(),
        }
    }
}
