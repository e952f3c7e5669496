//! Assignments, and additions to and removals from collections.

use super::{Local, Path, Run, Scope, Status};
use crate::details::RuntimeError;
use crate::diagnostic::Span;
use crate::logic::{self, Shape, THIS};
use crate::program::unknown;
use crate::syntax::ast::{Change, Expr, ExprKind, Name, Unary};
use crate::types::Type;
use crate::value::{Value, plus};

/// A step from a variable toward the part of it that changes.
enum Access<'a> {
    Field(&'a Name),
    Key(Value, Span),
}

/// A change with its operands evaluated.
enum Edit {
    Assign(Value),
    Add(Value),
    Insert(Value, Value),
    Remove(Value),
}

/// The variable that a place is part of.
pub fn root(place: &Expr) -> &str {
    match &place.kind {
        ExprKind::Field(inner, _) | ExprKind::Index(inner, _) => root(inner),
        ExprKind::Name(name) => name,
        _ => "",
    }
}

impl<'a> Path<'_, 'a> {
    pub(super) fn change(&mut self, place: &'a Expr, change: &'a Change) -> Run<()> {
        let name = root(place);
        if self.program.parameters.has(name) && !self.is_variable(name) {
            return Err(place.span.wrong(format!("`{name}` is a `param`, which cannot change")).into());
        }
        if !self.is_variable(name) {
            return Err(unknown("variable", name, place.span, self.names_in_scope()).into());
        }
        let mut accesses = Vec::new();
        self.accesses(place, &mut accesses)?;
        let (edit, span) = match change {
            Change::Assign(list @ Expr { kind: ExprKind::Unary(Unary::Keys | Unary::Values, _), span, .. })
                if self.can_pause() && !self.stack.frame.has_operands =>
            {
                (Edit::Assign(self.enumerate(list)?), *span)
            }
            Change::Assign(value) => (Edit::Assign(self.evaluate(value)?), value.span),
            Change::Add(member) => (Edit::Add(self.evaluate(member)?), member.span),
            Change::Insert(key, value) => {
                (Edit::Insert(self.evaluate(key)?, self.evaluate(value)?), key.span.to(value.span))
            }
            Change::Remove(key) => (Edit::Remove(self.evaluate(key)?), key.span),
        };
        let old = match self.stack.frame.locals.get(name) {
            Some(_) if accesses.is_empty() && self.stack.frame.dynamic.contains(name) => Value::default_of(Type::Any),
            Some(local) if accesses.is_empty() && matches!(edit, Edit::Assign(_)) => local.value.clone(),
            _ => self.name(name, place.span)?,
        };
        let is_keyed = self.context.keyed.contains(name) && !self.stack.frame.locals.contains_key(name);
        let before = is_keyed.then(|| old.clone());
        let mut new = self.edited(old, &accesses, edit, span)?;
        if let Some(before) = before {
            new = self.in_round(new, before);
        }
        self.builder.admit(Shape::of_all(&new.leaves), place.span)?;
        self.store(name, new, place.span)
    }

    fn accesses(&mut self, place: &'a Expr, accesses: &mut Vec<Access<'a>>) -> Run<()> {
        match &place.kind {
            ExprKind::Field(inner, name) => {
                self.accesses(inner, accesses)?;
                accesses.push(Access::Field(name));
            }
            ExprKind::Index(inner, key) => {
                self.accesses(inner, accesses)?;
                accesses.push(Access::Key(self.evaluate(key)?, key.span));
            }
            _ => {}
        }
        Ok(())
    }

    fn edited(&mut self, mut whole: Value, accesses: &[Access], edit: Edit, span: Span) -> Run<Value> {
        match accesses.split_first() {
            None => return self.apply(whole, edit, span),
            Some((Access::Field(name), _)) if matches!(whole.ty, Type::Actor(_)) => {
                let fault = name.span.wrong("an actor's variable cannot be changed through a reference");
                return Err(fault.help("send it a message; for the machine's own, write the name alone").into());
            }
            Some((Access::Field(name), rest)) => {
                let (ty, range) = whole.locate(&name.text).ok_or_else(|| self.no_field(&whole, name))?;
                let part = self.edited(Value { ty, leaves: whole.leaves[range.clone()].to_vec() }, rest, edit, span)?;
                whole.leaves.splice(range, part.leaves);
            }
            Some((Access::Key(key, at), rest)) => {
                self.require_map(&whole, *at)?;
                if let ([], Edit::Assign(value), Type::Map(..)) = (rest, &edit, &whole.ty) {
                    return self.put(whole, key.clone(), value.clone(), *at, span);
                }
                let keys = self.key_of(&whole, key, *at)?;
                let part = self.look_up(&whole, &keys, *at)?;
                whole.set_entry(&keys, &self.edited(part, rest, edit, span)?);
            }
        }
        Ok(whole)
    }

    fn apply(&mut self, mut whole: Value, edit: Edit, span: Span) -> Run<Value> {
        match (edit, whole.ty.clone()) {
            (Edit::Assign(value), ty) => return self.convert(value, &ty, span),
            (Edit::Add(member), Type::Set(ty)) => {
                let member = self.convert(member, &ty, span)?;
                self.note_null(&member, RuntimeError::NullInCollection, span);
                whole.set_membership(&self.key_of(&whole, &member, span)?, true);
            }
            (Edit::Insert(key, value), Type::Map(..)) => {
                let present = whole.contains(&self.key_of(&whole, &key, span)?);
                self.check_runtime(present.negated(), "key_is_new", span)?;
                return self.put(whole, key, value, span, span);
            }
            (Edit::Remove(key), Type::Set(_) | Type::Map(..)) => {
                whole.set_membership(&self.key_of(&whole, &key, span)?, false);
            }
            (Edit::Insert(key, member), Type::Seq(ty)) => {
                let (position, member) =
                    (self.convert(key, &Type::Int, span)?.term(), self.convert(member, &ty, span)?);
                if position != whole.term() {
                    self.check_runtime(logic::below(&position, plus(&whole.term(), 1)), "index_in_range", span)?;
                }
                whole.insert(&position, &member);
            }
            (Edit::Remove(key), Type::Seq(_)) => {
                let keys = self.key_of(&whole, &key, span)?;
                self.look_up(&whole, &keys, span)?;
                whole.remove(&keys[0]);
            }
            (_, ty) => {
                let help = match ty {
                    Type::Set(_) => "write `s += (member);`, with a second pair of brackets around a tuple",
                    Type::Map(..) => "write `m[key] = value;` or `m += (key, value);`",
                    Type::Seq(_) => "write `q += (position, member);`",
                    _ => "`+=` and `-=` are for collections; for a number write `n = n + 1;`",
                };
                let message = format!("this change does not apply to `{}`", self.builder.types.show(&ty));
                return Err(span.wrong(message).help(help).into());
            }
        }
        Ok(whole)
    }

    fn put(&mut self, mut map: Value, key: Value, value: Value, key_span: Span, span: Span) -> Run<Value> {
        let Type::Map(key_type, value_type) = &map.ty else { return Err(self.mismatch("a map", &map, span)) };
        let (key, value) = (self.convert(key, key_type, key_span)?, self.convert(value, value_type, span)?);
        let keys = self.key_of(&map, &key, key_span)?;
        map.set_membership(&keys, true);
        map.set_entry(&keys, &value);
        Ok(map)
    }

    pub(super) fn store(&mut self, name: &'a str, value: Value, span: Span) -> Run<()> {
        if self.mode.scope == Scope::Types {
            return Ok(());
        }
        if let Some(local) = self.stack.frame.locals.get_mut(name) {
            *local = Local { value, status: Status::Assigned };
        } else if self.context.members.len() > usize::from(self.context.keyed.contains(name)) {
            let message =
                "changing a machine's variable within `foreach` is supported only at the member, as in `m[k] = …;`";
            return Err(span
                .unsupported(
                    message,
                    "read it at no other key, and call no function in the loop; copy or count sets as a whole",
                )
                .into());
        } else if let Some(slot) = self.stack.frame.owner.and_then(|owner| self.builder.slots.get(&(owner, name))) {
            for (field, leaf) in slot.fields.iter().zip(value.leaves) {
                if leaf == self.builder.field(*field, &THIS) {
                    self.step.writes.remove(field);
                } else {
                    self.step.writes.insert(*field, leaf);
                }
            }
        }
        Ok(())
    }
}
