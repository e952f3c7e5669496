//! Reading collections.

use super::{Path, Run};
use crate::details::RuntimeError;
use crate::diagnostic::Span;
use crate::logic::{self, KEYS, Shape, ZERO, key_name, truth};
use crate::syntax::ast::{Expr, ExprKind, Unary};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Term};

/// What a loop, `in`, `sizeof` or `choose` goes over.
pub struct Listing {
    /// `keys(m)` is a set.
    pub whole: Value,
    /// The members are the values of a map or a seq, and not its keys.
    pub of_values: bool,
}

impl Listing {
    pub fn key_type(&self) -> Type {
        self.whole.ty.key().cloned().unwrap_or(Type::Int)
    }

    pub fn member_type(&self) -> Type {
        match &self.whole.ty {
            Type::Map(_, ty) | Type::Seq(ty) if self.of_values => Type::clone(ty),
            _ => self.key_type(),
        }
    }

    pub fn member(&self, key: Value) -> Value {
        self.whole.entry(&key.as_key()).filter(|_| self.of_values).unwrap_or(key)
    }

    /// That it has any member.
    pub fn is_filled(&self) -> Formula {
        match self.whole.ty.key() {
            Some(key) => logic::exists((0..key.width()).map(key_name), truth(self.whole.term())),
            None => logic::less(ZERO, self.whole.term()),
        }
    }
}

/// The keys of a map, or a set itself.
pub fn key_set(mut collection: Value) -> Value {
    if let Type::Map(key, _) = &collection.ty {
        collection.ty = Type::Set(key.clone());
        collection.leaves.truncate(collection.ty.width());
    }
    collection
}

impl<'a> Path<'_, 'a> {
    pub(super) fn listing(&mut self, expr: &'a Expr) -> Run<Listing> {
        let listing = self.listing_or_number(expr)?;
        if listing.whole.ty.key().is_none() && !listing.of_values {
            return Err(self.mismatch("a collection", &listing.whole, expr.span));
        }
        Ok(listing)
    }

    fn listing_or_number(&mut self, expr: &'a Expr) -> Run<Listing> {
        let ExprKind::Unary(part @ (Unary::Keys | Unary::Values), map) = &expr.kind else {
            return self.evaluate(expr).map(|whole: Value| Listing { of_values: whole.ty.is_seq(), whole });
        };
        let (value, of_values) = (self.evaluate(map)?, *part == Unary::Values);
        let Type::Map(..) = &value.ty else { return Err(self.mismatch("a map", &value, map.span)) };
        Ok(Listing { whole: if of_values { value } else { key_set(value) }, of_values })
    }

    /// A key of the listing that stands for all, and the names in it.
    pub(super) fn any_key(&mut self, listing: &Listing) -> (Value, Vec<u32>) {
        let ty = listing.key_type();
        let names: Vec<u32> = (0..ty.width()).map(|_| self.binders.fresh()).collect();
        (Value { ty, leaves: names.iter().copied().map(Term::Var).collect() }, names)
    }

    pub(super) fn is_listed(&mut self, value: &Value, listing: &Listing, span: Span) -> Run<Formula> {
        if !listing.of_values {
            return Ok(listing.whole.contains(&self.key_of(&listing.whole, value, span)?));
        }
        let value = &self.boxed_as(value.clone(), &listing.member_type(), span)?;
        self.require_comparable(&value.ty, &listing.member_type(), span)?;
        let (key, names) = self.any_key(listing);
        let is_there = logic::and([listing.whole.contains(&key.as_key()), listing.member(key).equals(value)]);
        Ok(logic::exists(names.into_iter(), is_there))
    }

    /// The terms that look a value up in a collection.
    pub(super) fn key_of(&mut self, collection: &Value, key: &Value, span: Span) -> Run<Vec<Term>> {
        let wanted = collection.ty.key().or(collection.ty.is_seq().then_some(&Type::Int));
        let Some(wanted) = wanted else { return Err(self.mismatch("a collection", collection, span)) };
        let key = &self.boxed_as(key.clone(), wanted, span)?;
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
            Type::Map(..) | Type::Seq(_) => Ok(()),
            Type::Set(_) => {
                let message = "indexing a set is supported only in a loop that counts through it from 0";
                Err(span.unsupported(message, "use `foreach`, `choose` or `in`").into())
            }
            _ => Err(self.mismatch("a map or a seq", collection, span)),
        }
    }

    pub(super) fn look_up(&mut self, map: &Value, keys: &[Term], span: Span) -> Run<Value> {
        self.check_runtime(map.contains(keys), if map.ty.is_seq() { "index_in_range" } else { "key_exists" }, span)?;
        map.entry(keys).ok_or_else(|| self.mismatch("a map", map, span))
    }

    pub(super) fn is_variable(&self, name: &str) -> bool {
        self.stack.frame.locals.contains_key(name)
            || self.stack.frame.owner.is_some_and(|owner| self.program.machines[owner].variables.has(name))
    }

    pub(super) fn choose(&mut self, inner: &'a Expr, span: Span) -> Run<Value> {
        let from = self.listing_or_number(inner)?;
        if from.whole.ty != Type::Int && from.whole.ty.key().is_none() && !from.of_values {
            return Err(self.mismatch("an `int` or a collection", &from.whole, inner.span));
        }
        let choice = self.choice(&from.key_type(), "choice", span)?;
        let chosen = match from.whole.ty {
            Type::Int => logic::below(&choice.term(), from.whole.term()),
            _ => from.whole.contains(&self.key_of(&from.whole, &choice, span)?),
        };
        self.check_runtime(from.is_filled(), "choice_exists", span)?;
        self.assume(chosen, span)?;
        Ok(from.member(choice))
    }
}
