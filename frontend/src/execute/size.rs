//! `sizeof`. The logic counts references. Any other collection has a ghost size, which no proof rule
//! ties to its members. So a step that reads one also gets, in its guard, what is true of it by
//! construction, and elsewhere a comparison with a small constant speaks of the members instead.

use super::operator::compare;
use super::{Path, Run, Scope};
use crate::build::{Sizes, uncounted};
use crate::diagnostic::Span;
use crate::logic::{self, BINDERS, Shape, ZERO, and, at_most, key_name, or, truth};
use crate::syntax::ast::{Expr, ExprKind, Operator, Unary};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Symbol, Term};

/// "At least n members" takes n variables, so it is spelled out only this far.
const FEW: i64 = 2;
/// The same where there may be no ghost size to fall back on.
const SEVERAL: i64 = 4;

enum Operand<'a> {
    Number(Term),
    /// `sizeof` of a collection that carries its size.
    Size(Value, &'a Expr),
}

impl<'a> Path<'_, 'a> {
    pub(super) fn size(&mut self, inner: &'a Expr, span: Span) -> Run<Term> {
        match self.measure(inner)? {
            Operand::Number(size) => Ok(size),
            Operand::Size(collection, _) => self.ghost_size(&collection, span),
        }
    }

    fn measure(&mut self, inner: &'a Expr) -> Run<Operand<'a>> {
        if let ExprKind::Name(name) = &inner.kind
            && let Some(machine) = self.program.machine(name).and_then(|machine| self.program.id(machine))
            && !self.is_variable(name)
        {
            return Ok(Operand::Number(Term::population(machine)));
        }
        let collection = self.listing(inner)?.whole;
        if collection.ty.is_seq() {
            return Ok(Operand::Number(collection.term()));
        }
        if collection.ty.carries_size() {
            return Ok(Operand::Size(collection, inner));
        }
        Ok(Operand::Number(logic::count(key_name(0), &truth(collection.term()))))
    }

    fn ghost_size(&mut self, collection: &Value, span: Span) -> Run<Term> {
        let size = collection.leaves[1].clone();
        if logic::is_uncounted(&size) {
            return Err(uncounted(span).into());
        }
        size.walk(0, &mut |term, _| {
            if let Term::App(Symbol::Field(field), _) = term {
                self.builder.size_reads.entry(*field).or_insert(span);
            }
        });
        self.tie(collection, 0, span)?;
        self.tie(collection, 1, span)?;
        Ok(size)
    }

    /// Whether a fact about the collection can stand in the guard.
    fn can_tie(&self, collection: &Value) -> bool {
        self.mode.scope == Scope::Step
            && collection.leaves[..2].iter().all(|leaf: &Term| logic::occurrences(leaf, BINDERS) == 0)
    }

    fn tie(&mut self, collection: &Value, least: i64, span: Span) -> Run<()> {
        if !self.builder.dialect.is_current()
            || !self.can_tie(collection)
            || matches!(collection.leaves[1], Term::Int(_))
        {
            return Ok(());
        }
        let members = self.at_least(collection, least, span)?;
        self.require(logic::iff(at_most(Term::Int(least), collection.leaves[1].clone()), members), span)
    }

    fn at_least(&mut self, collection: &Value, least: i64, span: Span) -> Run<Formula> {
        self.builder.spend(Shape::of_all(&collection.leaves[..1]).size * least.max(0) as usize, span)?;
        Ok(collection.has_at_least(least, &mut || self.binders.fresh()))
    }

    /// `None`, with nothing evaluated, unless this compares a `sizeof`.
    pub(super) fn compare_size(&mut self, left: &'a Expr, operator: Operator, right: &'a Expr) -> Run<Option<Formula>> {
        let is_size = |expr: &Expr| matches!(expr.kind, ExprKind::Unary(Unary::Sizeof, _));
        if !self.builder.dialect.is_current()
            || !(is_size(left) || is_size(right))
            || compare(ZERO, operator, ZERO).is_none()
        {
            return Ok(None);
        }
        Ok(match (self.operand(left)?, self.operand(right)?) {
            (Operand::Size(collection, expr), Operand::Number(Term::Int(bound))) => {
                self.size_against(&collection, expr, bound, &|size: Term| compare(size, operator, Term::Int(bound)))?
            }
            (Operand::Number(Term::Int(bound)), Operand::Size(collection, expr)) => {
                self.size_against(&collection, expr, bound, &|size: Term| compare(Term::Int(bound), operator, size))?
            }
            (left, right) => compare(self.number(left)?, operator, self.number(right)?),
        })
    }

    fn operand(&mut self, expr: &'a Expr) -> Run<Operand<'a>> {
        let ExprKind::Unary(Unary::Sizeof, inner) = &expr.kind else { return self.integer(expr).map(Operand::Number) };
        Ok(match self.nested(expr.span, |path| path.measure(inner))? {
            Operand::Size(collection, _) => Operand::Size(collection, expr),
            Operand::Number(size) => {
                self.note_operand(expr, &Value::scalar(Type::Int, size.clone()));
                Operand::Number(size)
            }
        })
    }

    fn number(&mut self, operand: Operand) -> Run<Term> {
        match operand {
            Operand::Number(number) => Ok(number),
            Operand::Size(collection, expr) => self.ghost_size(&collection, expr.span),
        }
    }

    /// `test` compares a size with `bound`, so it has one answer below that, one at it and one above.
    fn size_against(
        &mut self,
        collection: &Value,
        expr: &Expr,
        bound: i64,
        test: &dyn Fn(Term) -> Option<Formula>,
    ) -> Run<Option<Formula>> {
        let holds = |size: i64| test(Term::Int(size)) == Some(Formula::TRUE);
        let changes = |size: &i64| *size > 0 && holds(size - 1) != holds(*size);
        let steps: Vec<i64> = [Some(bound), bound.checked_add(1)].into_iter().flatten().filter(changes).collect();
        let size = &collection.leaves[1];
        let most = match size {
            Term::Int(_) => 0,
            _ if logic::is_uncounted(size) || self.builder.sizing > Sizes::Ghost => SEVERAL,
            _ if self.can_tie(collection) => 0,
            _ => FEW,
        };
        if steps.iter().any(|step: &i64| *step > most) {
            let size = self.ghost_size(collection, expr.span)?;
            steps
                .iter()
                .filter(|step| (2..=FEW).contains(*step))
                .try_for_each(|step: &i64| self.tie(collection, *step, expr.span))?;
            return Ok(test(size));
        }
        let mut formula = logic::constant(holds(0));
        for step in steps {
            let reached = self.at_least(collection, step, expr.span)?;
            formula = if holds(step) { or([formula, reached]) } else { and([formula, reached.negated()]) };
        }
        Ok(Some(formula))
    }
}
