//! Products, quotients and built strings. What the logic cannot compute is a fixed, unknown function, so a proof covers
//! the real one. A counterexample counts only if it needs no value of such a function.

use super::{Path, Run, Scope};
use crate::build::STRING_OPERATIONS;
use crate::diagnostic::Span;
use crate::logic::{self, ZERO, and, at_most, choose, equal, sum};
use crate::syntax::ast::{Expr, Operator};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::Term;
use std::ops::RangeInclusive;

/// With a factor or a divisor among these, the result is computed.
const FACTORS: RangeInclusive<i64> = -1..=4;
const DIVISORS: RangeInclusive<i64> = 1..=6;

pub fn number(term: Option<Term>, span: Span) -> Run<Value> {
    let overflow = || span.limit("a constant here does not fit in 64 bits", "use smaller constants");
    Ok(Value::scalar(Type::Int, term.ok_or_else(overflow)?))
}

fn by_constant(operator: Operator, term: &Term, constant: i64) -> Option<Term> {
    match operator {
        Operator::Times => sum([(constant, term)]),
        Operator::Divide => logic::divide(term, constant),
        _ => sum([(1, term), (constant.checked_neg()?, &logic::divide(term, constant)?)]),
    }
}

impl<'a> Path<'_, 'a> {
    /// `*`, `/` or `%`.
    pub(super) fn product(&mut self, operator: Operator, left: &Term, right: &Term, span: Span) -> Run<Value> {
        let name = match (operator, left, right) {
            (Operator::Times, Term::Int(factor), term) | (Operator::Times, term, Term::Int(factor)) => {
                return number(by_constant(operator, term, *factor), span);
            }
            (_, _, Term::Int(0)) => return Err(span.unsupported("this divides by zero", "use another divisor").into()),
            (_, _, Term::Int(divisor)) => return number(by_constant(operator, left, *divisor), span),
            (Operator::Times, ..) => "product",
            (Operator::Divide, ..) => "quotient",
            _ => "remainder",
        };
        let operands = [left, right].map(|term: &Term| Value::scalar(Type::Int, term.clone()));
        let open = self.builder.stand_in((name, String::new()), &operands, &Type::Int).term();
        let cases = |rest: Term, (term, small): (&Term, &Term), all: RangeInclusive<i64>| {
            all.rev().try_fold(rest, |rest: Term, constant: i64| {
                Some(choose(equal(small.clone(), Term::Int(constant)), by_constant(operator, term, constant)?, rest))
            })
        };
        if operator == Operator::Times {
            return number(cases(open, (right, left), FACTORS).and_then(|it| cases(it, (left, right), FACTORS)), span);
        }
        self.check_runtime(logic::truth(right.clone()), "divisor_is_not_zero", span)?;
        if self.context.members.is_empty() && !self.mode.logical {
            let is_large = and([at_most(ZERO, left.clone()), logic::less(Term::Int(*DIVISORS.end()), right.clone())]);
            let below = (operator == Operator::Modulo).then(|| logic::less(open.clone(), right.clone()));
            let bounds = [at_most(ZERO, open.clone()), at_most(open.clone(), left.clone())].into_iter().chain(below);
            self.require(logic::implies(&is_large, and(bounds)), span)?;
        }
        number(cases(open, (left, right), DIVISORS), span)
    }

    pub(super) fn format(&mut self, text: &'a str, parts: &'a [Expr], span: Span) -> Run<Value> {
        if parts.is_empty() && !text.contains(['{', '}']) {
            return Ok(Value::scalar(Type::String, self.builder.string(text, span)?));
        }
        let mut arguments = Vec::new();
        for part in parts {
            let value = self.evaluate(part)?;
            let is_plain = !value.ty.has_collection() || self.mode.scope == Scope::Types;
            arguments.push(if is_plain { value } else { self.choice(&Type::Int, "shown", part.span)? });
        }
        Ok(self.builder.stand_in((STRING_OPERATIONS[0], text.to_owned()), &arguments, &Type::String))
    }

    pub(super) fn join(&mut self, mut text: Value, rest: &'a [(Operator, Expr)]) -> Run<Value> {
        for (operator, part) in rest {
            if *operator != Operator::Plus {
                return Err(part.span.wrong("a string cannot be subtracted").into());
            }
            let parts = [text, self.evaluate_as(part, &Type::String)?];
            text = self.builder.stand_in((STRING_OPERATIONS[1], String::new()), &parts, &Type::String);
        }
        Ok(text)
    }
}
