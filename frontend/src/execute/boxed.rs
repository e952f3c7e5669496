//! An `any` in a variable, a payload, a tuple or a collection is a *box*: a tuple that says which kind of value it holds,
//! with a field for each type that the program ever puts into one. The other fields are 0, and so is all of null.

use super::{Path, Run, Scope, Stop};
use crate::diagnostic::Span;
use crate::limits;
use crate::logic::{self, ZERO, equal, or, truth};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Term};
use std::rc::Rc;

type Fields = Rc<[(String, Type)]>;

fn refusal(span: Span, what: &str) -> Stop {
    span.unsupported(format!("{what} is not supported"), "give the value's own type in place of `any`").into()
}

fn is_nullable(ty: &Type) -> bool {
    matches!(ty, Type::Actor(_) | Type::Event | Type::Foreign(_))
}

/// The fields of two tuples that have the same names, and are no boxes.
fn alike<'t>(left: &'t Type, right: &'t Type) -> Option<(&'t Fields, &'t Fields)> {
    let (Type::Tuple(own), Type::Tuple(other)) = (left, right) else { return None };
    let has_same_names = own.iter().map(|(name, _)| name).eq(other.iter().map(|(name, _)| name));
    (has_same_names && !left.is_box() && !right.is_box()).then_some((own, other))
}

/// The type under which a box holds such a value. To P's runtime an enum is a number, and a reference has no type.
/// `None` where values of two types could be equal in ways that these do not show.
fn held(ty: &Type, is_in_collection: bool, is_part: bool) -> Option<Type> {
    let inner = |ty: &Type| held(ty, true, true).map(Rc::new);
    Some(match ty {
        Type::Actor(_) | Type::Null => Type::Actor(None),
        Type::Enum(_) if !is_in_collection => Type::Int,
        Type::Int | Type::Bool | Type::String | Type::Enum(_) => ty.clone(),
        Type::Event | Type::Foreign(_) if !is_part => ty.clone(),
        Type::Tuple(fields) if !ty.is_box() => {
            let field = |(name, ty): &(String, Type)| Some((name.clone(), held(ty, is_in_collection, true)?));
            Type::Tuple(fields.iter().map(field).collect::<Option<Fields>>()?)
        }
        Type::Set(member) => Type::Set(inner(member)?),
        Type::Seq(member) => Type::Seq(inner(member)?),
        Type::Map(key, value) => Type::Map(inner(key)?, inner(value)?),
        _ => return None,
    })
}

/// Whether a value of the one may equal a value of the other, as two empty sets do.
fn overlap(left: &Type, right: &Type) -> bool {
    match alike(left, right) {
        Some((own, other)) => own.iter().zip(other.iter()).all(|((_, own), (_, other))| overlap(own, other)),
        None if matches!(left, Type::Tuple(_)) => false,
        None => {
            left == right || (left.has_collection() && std::mem::discriminant(left) == std::mem::discriminant(right))
        }
    }
}

/// Builds a tuple from what `change` makes of each field of another, given its position.
fn each_field(tuple: &Value, mut change: impl FnMut(usize, Value) -> Run<Value>) -> Run<Value> {
    let Type::Tuple(fields) = &tuple.ty else { return Ok(tuple.clone()) };
    let (mut types, mut leaves, mut rest) = (Vec::new(), Vec::new(), &tuple.leaves[..]);
    for (position, (name, ty)) in fields.iter().enumerate() {
        let own;
        (own, rest) = rest.split_at(ty.width());
        let changed = change(position, Value { ty: ty.clone(), leaves: own.to_vec() })?;
        types.push((name.clone(), changed.ty));
        leaves.extend(changed.leaves);
    }
    Ok(Value { ty: Type::Tuple(types.into()), leaves })
}

impl Path<'_, '_> {
    /// The value with a box wherever the other type has one. All else stays as it is.
    pub(super) fn boxed_as(&mut self, value: Value, other: &Type, span: Span) -> Run<Value> {
        if !other.has_box() || value.ty.is_box() {
            return Ok(value);
        }
        if other.is_box() {
            return self.boxed(value, other, span);
        }
        if let Some((_, wanted)) = alike(&value.ty, other) {
            return each_field(&value, |position: usize, field: Value| self.boxed_as(field, &wanted[position].1, span));
        }
        match (&value.ty, other) {
            _ if value.ty.resembles(other) => Ok(value),
            (Type::Seq(member), Type::Seq(wanted)) if !member.has_collection() && !wanted.has_collection() => {
                let members = Value { ty: Type::clone(member), leaves: value.leaves[1..].to_vec() };
                let Value { ty, leaves } = self.boxed_as(members, wanted, span)?;
                Ok(Value { ty: Type::Seq(ty.into()), leaves: [vec![value.term()], leaves].concat() })
            }
            _ if overlap(&value.ty, other) => Err(refusal(span, "mixing this collection with one of `any`")),
            _ => Ok(value),
        }
    }

    fn boxed(&mut self, value: Value, ty: &Type, span: Span) -> Run<Value> {
        let mut whole = Value::default_of(ty.clone());
        if value.ty == Type::Null || self.mode.scope == Scope::Types {
            return Ok(whole);
        }
        let shown = self.builder.types.show(&value.ty);
        let kind = held(&value.ty, false, false).ok_or_else(|| refusal(span, &format!("`{shown}` as an `any`")))?;
        let Some((number, range)) = ty.holds(&kind) else { return self.note_held(kind, span).map(|()| whole) };
        let is_there = if is_nullable(&kind) { truth(value.term()) } else { Formula::TRUE };
        whole.leaves[0] = logic::choose(is_there, Term::Int(number), ZERO);
        whole.leaves.splice(range, self.all_numbered(value)?.leaves);
        Ok(whole)
    }

    fn all_numbered(&mut self, value: Value) -> Run<Value> {
        each_field(&self.numbered(value), |_, field: Value| self.all_numbered(field))
    }

    /// Boxes have no field for this type yet, so the program will be lowered again.
    fn note_held(&mut self, kind: Type, span: Span) -> Run<()> {
        let mut all = self.program.held.borrow_mut();
        if let Some(other) = all.iter().find(|other: &&Type| **other != kind && overlap(other, &kind)) {
            let (one, other) = (self.builder.types.show(&kind), self.builder.types.show(other));
            return Err(refusal(span, &format!("having both `{one}` and `{other}` as an `any`")));
        }
        if !all.contains(&kind) && all.len() == limits::HELD_TYPES {
            let message = format!("values of more than {} types are kept as an `any`", limits::HELD_TYPES);
            return Err(span.limit(message, "give some of them their own types").into());
        }
        if !all.contains(&kind) {
            all.push(kind);
        }
        Ok(())
    }

    /// `as`, where either type has a box.
    pub(super) fn unboxed(&mut self, value: Value, wanted: &Type, span: Span) -> Run<Value> {
        let value = self.boxed_as(value, wanted, span)?;
        if wanted.resembles(&value.ty) || !(value.ty.has_box() || matches!(value.ty, Type::Tuple(_))) {
            return self.cast_plainly(value, wanted.clone(), span);
        }
        if let Some((_, fields)) = alike(&value.ty, wanted) {
            return each_field(&value, |position: usize, field: Value| self.unboxed(field, &fields[position].1, span));
        }
        if overlap(&value.ty, wanted) {
            return Err(refusal(span, "casting a collection of `any`"));
        }
        if !value.ty.is_box() {
            return self.cast_plainly(value, wanted.clone(), span);
        }
        let shown = self.builder.types.show(wanted);
        let kind =
            held(wanted, false, false).ok_or_else(|| refusal(span, &format!("casting an `any` to `{shown}`")))?;
        let found = value.ty.holds(&kind);
        let numbers = found.iter().map(|(number, _)| *number).chain(is_nullable(&kind).then_some(0));
        self.check_runtime(or(numbers.map(|it: i64| equal(value.term(), Term::Int(it)))), "cast_succeeds", span)?;
        match found {
            Some((_, range)) => self.unboxed(Value { ty: kind, leaves: value.leaves[range].to_vec() }, wanted, span),
            None => Ok(Value::default_of(wanted.clone())),
        }
    }
}
