//! Type expressions to types. Only the types that verified code uses are resolved, so set-up code
//! may use any.

use super::{Program, TypeName, unknown};
use crate::diagnostic::{Fault, Kind, Span};
use crate::dialect::Dialect;
use crate::limits;
use crate::syntax::ast::{TypeExpr, TypeKind};
use crate::types::{KIND, Type};
use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

pub struct Types<'a> {
    program: &'a Program<'a>,
    dialect: Dialect,
    resolved: RefCell<HashMap<Span, Type>>,
    /// If present, a type that is not supported is noted here, and another stands in for it.
    pub refused: Option<RefCell<Vec<Fault>>>,
    /// Some code declares an `any`.
    pub has_any: Cell<bool>,
    /// What a stored `any` has fields for.
    held: Vec<Type>,
}

impl<'a> Types<'a> {
    pub fn new(program: &'a Program<'a>, dialect: Dialect, is_lenient: bool) -> Self {
        let refused = is_lenient.then(RefCell::default);
        Types {
            program,
            dialect,
            resolved: RefCell::default(),
            refused,
            has_any: Cell::new(false),
            held: program.held.borrow().clone(),
        }
    }

    /// The type of a local, a parameter or a result, which may be `any`.
    pub fn resolve_local(&self, ty: &TypeExpr) -> Result<Type, Fault> {
        let is_any = matches!(ty.kind, TypeKind::Any | TypeKind::Data) && self.dialect.is_current();
        self.has_any.set(self.has_any.get() || is_any);
        if is_any { Ok(Type::Any) } else { self.resolve(ty) }
    }

    pub fn resolve(&self, ty: &TypeExpr) -> Result<Type, Fault> {
        self.within(ty, &mut Vec::new())
    }

    /// The type of a quantifier's variable or of a `pure`, which could be of types that the program never mentions.
    pub fn resolve_plain(&self, ty: &TypeExpr) -> Result<Type, Fault> {
        let message = "`any` and `data` are not supported in a quantifier or a `pure`";
        let resolved = Some(self.resolve(ty)?).filter(|resolved: &Type| !resolved.has_box());
        resolved.ok_or_else(|| ty.span.unsupported(message, "give the value's own type"))
    }

    fn boxes(&self) -> Type {
        let field = |(number, ty): (usize, &Type)| {
            let is_word = !ty.has_collection() && !matches!(ty, Type::Tuple(_));
            (format!("as_{}", if is_word { self.show(ty) } else { number.to_string() }), ty.clone())
        };
        Type::Tuple([(KIND.to_owned(), Type::Int)].into_iter().chain((1..).zip(&self.held).map(field)).collect())
    }

    /// `enclosing` holds the type expressions that are waiting for this one.
    fn within(&self, ty: &TypeExpr, enclosing: &mut Vec<Span>) -> Result<Type, Fault> {
        if let Some(known) = self.resolved.borrow().get(&ty.span) {
            return Ok(known.clone());
        }
        if enclosing.contains(&ty.span) {
            return Err(ty.span.wrong("this type is defined in terms of itself").help("P has no recursive types"));
        }
        if enclosing.len() > limits::NESTING {
            let message = format!("this type is reached through more than {} others", limits::NESTING);
            return Err(ty.span.limit(message, "shorten the chain of aliases"));
        }
        enclosing.push(ty.span);
        let resolved = match (self.build(ty, enclosing), &self.refused) {
            (Err(fault), Some(refused)) if fault.kind == Kind::Unsupported => {
                refused.borrow_mut().push(fault);
                Type::Int
            }
            (built, _) => bounded(built?, ty.span)?,
        };
        enclosing.pop();
        self.resolved.borrow_mut().insert(ty.span, resolved.clone());
        Ok(resolved)
    }

    fn build(&self, ty: &TypeExpr, enclosing: &mut Vec<Span>) -> Result<Type, Fault> {
        let refuse = |what: &str, help: &str| Err(ty.span.unsupported(format!("{what} not supported"), help));
        Ok(match &ty.kind {
            TypeKind::Int => Type::Int,
            TypeKind::Bool => Type::Bool,
            TypeKind::String => Type::String,
            TypeKind::Machine => Type::Actor(None),
            TypeKind::Float => return refuse("`float` is", "use `int`, in a smaller unit"),
            TypeKind::Seq(_) | TypeKind::Event | TypeKind::Any | TypeKind::Data if !self.dialect.is_current() => {
                return refuse("in format 1, this type is", "verify the model again");
            }
            TypeKind::Seq(member) => Type::Seq(self.within(member, enclosing)?.into()),
            TypeKind::Event => Type::Event,
            TypeKind::Any | TypeKind::Data => self.boxes(),
            TypeKind::Set(member) => Type::Set(self.key(member, enclosing)?),
            TypeKind::Map(key, value) => Type::Map(self.key(key, enclosing)?, self.within(value, enclosing)?.into()),
            TypeKind::Tuple(fields) => {
                let types = fields.iter().map(|(name, ty)| Ok((name.clone(), self.within(ty, enclosing)?)));
                return Self::tuple(types.collect::<Result<_, Fault>>()?, ty.span);
            }
            TypeKind::Named(name) => match self.program.types.get(name) {
                Some(TypeName::Alias(definition)) => self.within(definition, enclosing)?,
                Some(TypeName::Foreign) => Type::Foreign(name.as_str().into()),
                Some(TypeName::Enum(id)) => Type::Enum(*id),
                Some(TypeName::Interface) => Type::Actor(None),
                Some(TypeName::Machine(machine)) => match self.program.id(*machine) {
                    Some(id) => Type::Actor(Some(id)),
                    None => return Err(ty.span.wrong(format!("`{name}` is a monitor, which is not a type"))),
                },
                None if self.program.events.has(name) => {
                    let message = format!("`{name}` is an event, which is a type only in an invariant's quantifier");
                    return Err(ty.span.wrong(message).help("give the type of its payload"));
                }
                None => {
                    let known = self.program.types.names().chain(["int", "bool", "string", "machine"]);
                    return Err(unknown("type", name, ty.span, known));
                }
            },
        })
    }

    fn key(&self, ty: &TypeExpr, enclosing: &mut Vec<Span>) -> Result<Rc<Type>, Fault> {
        let key = self.within(ty, enclosing)?;
        if key.has_collection() {
            let message = "a collection as a set's member or a map's key is not supported";
            return Err(ty.span.unsupported(message, "number the collections, and use a map from the numbers"));
        }
        Ok(key.into())
    }

    pub fn tuple(fields: Vec<(String, Type)>, span: Span) -> Result<Type, Fault> {
        let mut names = HashSet::new();
        if let Some((name, _)) = fields.iter().find(|(name, _)| !names.insert(name)) {
            return Err(span.wrong(format!("this tuple has two fields named `{name}`")));
        }
        bounded(Type::Tuple(fields.into()), span)
    }

    /// The type as P writes it.
    pub fn show(&self, ty: &Type) -> String {
        match ty {
            Type::Null => "null".into(),
            Type::Int => "int".into(),
            Type::Bool => "bool".into(),
            Type::String => "string".into(),
            Type::Foreign(name) => name.to_string(),
            Type::Enum(id) => self.program.enums[id.index()].name.into(),
            Type::Actor(None) => "machine".into(),
            Type::Actor(Some(id)) => self.program.machines[id.index()].name.into(),
            Type::Monitor(machine) => self.program.machines[*machine].name.into(),
            Type::Message(_) | Type::Event => "event".into(),
            Type::Any => "any".into(),
            Type::Tuple(_) if ty.is_box() => "any".into(),
            Type::Seq(member) => format!("seq[{}]", self.show(member)),
            Type::Set(member) => format!("set[{}]", self.show(member)),
            Type::Map(key, value) => format!("map[{}, {}]", self.show(key), self.show(value)),
            Type::Tuple(fields) => {
                let field = |(name, ty): &(String, Type)| match name.parse::<usize>() {
                    Ok(_) => self.show(ty),
                    Err(_) => format!("{name}: {}", self.show(ty)),
                };
                format!("({})", fields.iter().map(field).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

fn bounded(ty: Type, span: Span) -> Result<Type, Fault> {
    let (width, depth) = ty.extent();
    if width > limits::TYPE_WIDTH || depth > limits::TYPE_DEPTH {
        let (width, depth) = (limits::TYPE_WIDTH, limits::TYPE_DEPTH);
        let message = format!("this type has more than {width} parts, or is nested more than {depth} deep");
        return Err(span.limit(message, "keep only the parts that the properties depend on"));
    }
    Ok(ty)
}
