//! Reading sets and maps.

use super::{Path, Run};
use crate::details::RuntimeError;
use crate::diagnostic::Span;
use crate::logic::{self, KEYS, Shape, ZERO, key_name, truth};
use crate::syntax::ast::{Expr, ExprKind, Unary};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::Term;

impl<'a> Path<'_, 'a> {
    /// A set or a map, in a place where only its members or keys count, and not their order.
    pub(super) fn collection(&mut self, expr: &'a Expr) -> Run<Value> {
        let value = self.members_or_number(expr)?;
        if value.ty.key().is_none() {
            return Err(self.mismatch("a set or a map", &value, expr.span));
        }
        Ok(value)
    }

    fn members_or_number(&mut self, expr: &'a Expr) -> Run<Value> {
        let ExprKind::Unary(Unary::Keys, map) = &expr.kind else { return self.evaluate(expr) };
        let mut value = self.evaluate(map)?;
        let Type::Map(key, _) = &value.ty else { return Err(self.mismatch("a map", &value, map.span)) };
        value.ty = Type::Set(key.clone());
        value.leaves.truncate(value.ty.width());
        Ok(value)
    }

    /// The terms that look a value up in a collection.
    pub(super) fn key_of(&mut self, collection: &Value, key: &Value, span: Span) -> Run<Vec<Term>> {
        let Some(wanted) = collection.ty.key() else { return Err(self.mismatch("a set or a map", collection, span)) };
        self.require_comparable(&key.ty, wanted, span)?;
        if let Type::Map(..) = collection.ty {
            self.note_null(key, RuntimeError::NullInCollection, span);
        }
        let keys = key.as_key();
        // The lookup copies the key to each place that mentions it, so its size is checked beforehand.
        let copies: usize = collection.leaves.iter().map(|leaf| logic::occurrences(leaf, KEYS)).sum();
        let largest = keys.iter().map(|key| logic::shape(key).size).max().unwrap_or(0);
        self.builder.admit(Shape { size: copies * largest, depth: 0 }, span)?;
        Ok(keys)
    }

    pub(super) fn index(&mut self, map: &'a Expr, key: &'a Expr) -> Run<Value> {
        let (collection, value) = (self.evaluate(map)?, self.evaluate(key)?);
        self.require_map(&collection, map.span)?;
        let keys = self.key_of(&collection, &value, key.span)?;
        self.look_up(&collection, &keys, map.span.to(key.span))
    }

    pub(super) fn require_map(&self, collection: &Value, span: Span) -> Run<()> {
        match collection.ty {
            Type::Map(..) => Ok(()),
            Type::Set(_) => {
                Err(span.unsupported("indexing a set is not supported", "use `foreach`, `choose` or `in`").into())
            }
            _ => Err(self.mismatch("a map", collection, span)),
        }
    }

    pub(super) fn look_up(&mut self, map: &Value, keys: &[Term], span: Span) -> Run<Value> {
        self.check_runtime(map.contains(keys), "key_exists", span)?;
        map.entry(keys).ok_or_else(|| self.mismatch("a map", map, span))
    }

    pub(super) fn is_variable(&self, name: &str) -> bool {
        self.stack.frame.locals.contains_key(name)
            || self.stack.frame.owner.is_some_and(|owner| self.program.machines[owner].variables.has(name))
    }

    pub(super) fn choose(&mut self, inner: &'a Expr, span: Span) -> Run<Value> {
        let from = self.members_or_number(inner)?;
        let (choice, possible, chosen);
        if from.ty == Type::Int {
            choice = self.choice(&Type::Int, "choice", span)?;
            possible = logic::less(ZERO, from.term());
            chosen = logic::below(&choice.term(), from.term());
        } else if let Some(member) = from.ty.key() {
            choice = self.choice(member, "choice", span)?;
            possible = logic::exists((0..member.width()).map(key_name), truth(from.term()));
            chosen = from.contains(&self.key_of(&from, &choice, span)?);
        } else {
            return Err(self.mismatch("an `int`, a set or a map", &from, inner.span));
        }
        self.check_runtime(possible, "choice_exists", span)?;
        self.assume(chosen, span)?;
        Ok(choice)
    }
}
