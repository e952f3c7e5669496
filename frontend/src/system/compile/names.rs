//! Looking names up, and resolving types.

use super::Compiler;
use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::syntax::ast::{Name, TypeExpr, TypeKind};
use crate::system::program::intern;
use crate::system::types::Type;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub struct Names<T>(BTreeMap<String, T>);

#[derive(Clone)]
pub enum TypeName<'a> {
    Alias(&'a TypeExpr),
    Known(Type),
    Monitor,
}

impl<T> Default for Names<T> {
    fn default() -> Self {
        Names(BTreeMap::new())
    }
}

impl<T: Clone> Names<T> {
    pub fn predefine(&mut self, name: &str, meaning: T) {
        self.0.insert(name.to_owned(), meaning);
    }

    pub fn forbid(&self, name: &Name) -> Result<(), Fault> {
        match self.0.contains_key(&name.text) {
            true => Err(name.span.wrong(format!("`{}` is declared twice", name.text)).help("rename one of the two")),
            false => Ok(()),
        }
    }

    pub fn declare(&mut self, name: &Name, meaning: T) -> Result<(), Fault> {
        self.forbid(name).map(|()| self.predefine(&name.text, meaning))
    }

    pub fn get(&self, name: &str) -> Option<T> {
        self.0.get(name).cloned()
    }

    pub fn require(&self, name: &Name, what: &str) -> Result<T, Fault> {
        self.get(&name.text).ok_or_else(|| name.span.wrong(format!("there is no {what} `{}`", name.text)))
    }
}

impl<'a> Compiler<'a> {
    pub fn event(&self, name: &Name) -> Result<usize, Fault> {
        self.events.require(name, "event")
    }

    pub fn interface(&self, name: &Name) -> Result<usize, Fault> {
        match self.types.require(name, "machine or interface")? {
            TypeName::Known(Type::Interface(id)) => Ok(id),
            _ => Err(name.span.wrong(format!("`{}` is not a machine or an interface", name.text))),
        }
    }

    pub fn resolve_or_null(&mut self, ty: Option<&'a TypeExpr>) -> Result<Type, Fault> {
        ty.map_or(Ok(Type::Null), |ty: &TypeExpr| self.resolve(ty))
    }

    pub fn resolve(&mut self, ty: &'a TypeExpr) -> Result<Type, Fault> {
        let resolved = match &ty.kind {
            TypeKind::Int => Type::Int,
            TypeKind::Bool => Type::Bool,
            TypeKind::String => Type::String,
            TypeKind::Machine => Type::Machine,
            TypeKind::Event => Type::Event,
            TypeKind::Float => Type::Float,
            TypeKind::Any => Type::Any,
            TypeKind::Data => Type::Data,
            TypeKind::Seq(member) => Type::Seq(Arc::new(self.resolve(member)?)),
            TypeKind::Set(member) => Type::Set(Arc::new(self.resolve(member)?)),
            TypeKind::Map(key, value) => Type::Map(Arc::new(self.resolve(key)?), Arc::new(self.resolve(value)?)),
            TypeKind::Tuple(fields) => {
                let types = fields.iter().map(|(_, field)| self.resolve(field)).collect::<Result<Arc<[Type]>, Fault>>();
                Type::Tuple(self.shape(fields, ty.span)?, types?)
            }
            TypeKind::Named(name) => self.named_type(name, ty.span)?,
        };
        within_limits(resolved, ty.span)
    }

    fn named_type(&mut self, name: &'a str, span: Span) -> Result<Type, Fault> {
        match self.types.require(&Name { text: name.to_owned(), span }, "type")? {
            TypeName::Known(ty) => Ok(ty),
            TypeName::Monitor => Err(span.wrong(format!("`{name}` is a monitor, which is no type"))),
            TypeName::Alias(_) if self.resolving.contains(&name) => {
                Err(span.wrong(format!("the type `{name}` contains itself")))
            }
            TypeName::Alias(_) if self.resolving.len() == limits::TYPE_DEPTH => {
                let message = format!("this type goes through more than {} aliases", limits::TYPE_DEPTH);
                Err(span.limit(message, "name the type that they stand for"))
            }
            TypeName::Alias(definition) => {
                self.resolving.push(name);
                let resolved = self.resolve(definition);
                self.resolving.pop();
                resolved.inspect(|ty: &Type| self.types.predefine(name, TypeName::Known(ty.clone())))
            }
        }
    }

    pub fn shape<T>(&mut self, fields: &[(String, T)], span: Span) -> Result<usize, Fault> {
        let mut seen = BTreeSet::new();
        if let Some((name, _)) = fields.iter().find(|(name, _)| !seen.insert(name)) {
            return Err(span.wrong(format!("this tuple has two fields `{name}`")));
        }
        Ok(intern(&mut self.program.shapes, fields.iter().map(|(name, _)| name.clone()).collect()))
    }

    pub fn require_type(&self, wanted: &Type, found: &Type, span: Span) -> Result<(), Fault> {
        let name = |ty: &Type| self.program.type_name(ty);
        match self.program.accepts(wanted, found) {
            true => Ok(()),
            false => Err(span.wrong(format!("expected `{}`, found `{}`", name(wanted), name(found)))),
        }
    }
}

pub fn within_limits(ty: Type, span: Span) -> Result<Type, Fault> {
    let (size, depth) = ty.extent();
    if size > limits::TYPE_PARTS || depth > limits::TYPE_DEPTH {
        let message = format!("this type has more than {} parts or {} levels", limits::TYPE_PARTS, limits::TYPE_DEPTH);
        return Err(span.limit(message, "use a simpler type"));
    }
    Ok(ty)
}
