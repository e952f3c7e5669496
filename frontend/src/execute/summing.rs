//! `sum`, and `count` over messages. The logic has no term for either, so each is a global field.

use super::quantifier::Case;
use super::{Path, Run, Scope, Stop, counting};
use crate::build::{Summed, Total};
use crate::diagnostic::{Kind, Span};
use crate::logic::{self, BINDERS, Shape, THIS, ZERO, conjuncts, given};
use crate::syntax::ast::{Binding, Expr, ExprKind};
use crate::types::Type;
use hindsight_certificates::{Field, FieldId, Sort, Symbol, Term};

impl<'a> Path<'_, 'a> {
    /// `condition ==> term` stands for 0 where the condition is false.
    pub(super) fn summed(&mut self, binding: &'a Binding, body: &'a Expr, span: Span) -> Run<Term> {
        self.total(binding, span, |path| {
            let Some((condition, term)) = body.as_implication() else { return path.summand(body) };
            Ok(logic::choose_number(path.formula(condition)?, path.summand(term)?, ZERO))
        })
    }

    fn summand(&mut self, expr: &'a Expr) -> Run<Term> {
        match self.evaluate_as(expr, &Type::Int) {
            Err(Stop::Fault(fault)) if fault.kind == Kind::Type && matches!(expr.kind, ExprKind::Chain(..)) => {
                Err(fault.or_help(counting::BRACKETS).into())
            }
            other => Ok(other?.term()),
        }
    }

    pub(super) fn total(
        &mut self,
        binding: &'a Binding,
        span: Span,
        weigh: impl FnOnce(&mut Self) -> Run<Term>,
    ) -> Run<Term> {
        if self.mode.scope != Scope::Invariant {
            let message = "only an invariant can have a `sum`, or count messages";
            return Err(span.unsupported(message, "keep the total in a variable").into());
        }
        let refusal = || {
            let message = "`sum` goes over the actors of one machine, and like `count` over the messages of one event";
            Stop::from(binding.ty.span.unsupported(message, "name the machine or the event, and add up several"))
        };
        let Ok([Case { names, guard, value }]) = <[Case; 1]>::try_from(self.cases(binding)?) else {
            return Err(refusal());
        };
        let over = match value.ty {
            Type::Actor(Some(machine)) => Summed::Actors(machine),
            Type::Message(event) => Summed::Messages(event),
            _ => return Err(refusal()),
        };
        let weight = self.with_bound(binding, value, |path| path.logically(weigh))?;
        let facts = conjuncts(guard);
        let weight = logic::rewrite(&weight, &|term: &Term| match term {
            Term::If(test, then, otherwise) => {
                Some(logic::choose(given(&facts, (**test).clone()), (**then).clone(), (**otherwise).clone()))
            }
            _ => None,
        });
        let weight =
            logic::rewrite(&weight, &|term: &Term| names.iter().any(|it| *term == Term::Var(*it)).then_some(THIS));
        self.builder.admit(Shape::of_all([&weight]), span)?;
        if logic::occurrences(&weight, BINDERS) > 0 {
            let message = "a `sum`, or a `count` of messages, cannot use a variable that is bound outside it";
            return Err(span.unsupported(message, "say it of all members together, or keep a ghost variable").into());
        }
        let known = self.builder.totals.iter().find(|total| (total.over, &total.weight) == (over, &weight));
        let field = known.map(|total: &Total| total.field).unwrap_or_else(|| {
            let fields = &mut self.builder.protocol.fields;
            let name = format!("$sum{}", self.builder.totals.len() + 1);
            fields.push(Field { name, machine: None, keys: Vec::new(), sort: Sort::Int, free: false });
            self.builder.totals.push(Total { field: FieldId::new(fields.len() - 1), over, weight, span });
            FieldId::new(fields.len() - 1)
        });
        Ok(Symbol::Field(field).of(ZERO))
    }
}
