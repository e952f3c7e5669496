//! Arithmetic, comparisons and connectives.

use super::product::number;
use super::{Path, Run, Scope};
use crate::diagnostic::Span;
use crate::logic::{self, Shape, and, as_constant, at_most, less, sum, truth};
use crate::syntax::ast::{Expr, ExprKind, Operator};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Term};

impl<'a> Path<'_, 'a> {
    pub(super) fn chain(&mut self, first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Run<Value> {
        let operands = || std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
        match rest.first().map(|(operator, _)| *operator) {
            Some(Operator::And) => return Ok(Value::bool(self.all(operands(), true)?)),
            Some(Operator::Or) => return Ok(Value::bool(self.all(operands(), false)?.negated())),
            Some(Operator::Plus | Operator::Minus) => return self.sum(first, rest),
            Some(Operator::Implies) if rest.len() > 1 => {
                let warning = first.span.to(rest[1].1.span).wrong("`a ==> b ==> c` means `(a ==> b) ==> c` in P");
                self.builder.warn(warning.help("add brackets; `a && b ==> c` is usually what is meant"));
            }
            _ => {}
        }
        if let [(operator, second)] = rest
            && let Some(formula) = self.compare_size(first, *operator, second)?
        {
            return Ok(Value::bool(formula));
        }
        let (mut left, mut span) = (self.evaluate(first)?, first.span);
        for (operator, right) in rest {
            left = self.binary(*operator, left, span, right)?;
            span = span.to(right.span);
            self.builder.admit(Shape::of_all(&left.leaves), span)?;
        }
        Ok(left)
    }

    /// That every operand has the given truth value. As in P, one is evaluated only if those before it do.
    fn all(&mut self, operands: impl Iterator<Item = &'a Expr>, wanted: bool) -> Run<Formula> {
        let (outer, reads) = (self.context.conditions.len(), self.stack.frame.reads.len());
        let (mut result, has_operands) = (Ok(()), self.stack.frame.has_operands);
        for operand in operands {
            if self.has_effects(operand)? {
                // An effect cannot be made conditional, so the path splits on whether it happens.
                let so_far = and(self.context.conditions.split_off(outer));
                if !self.decide(so_far, operand.span)? {
                    return Ok(Formula::FALSE);
                }
                self.stack.frame.reads.truncate(reads);
                self.stack.frame.has_operands = has_operands;
            }
            match self.formula(operand) {
                Ok(formula) => {
                    self.context.conditions.extend(logic::conjuncts(if wanted { formula } else { formula.negated() }))
                }
                Err(stop) => result = Err(stop),
            }
            let is_settled = self.context.conditions[outer..].last().and_then(as_constant) == Some(false);
            if result.is_err() || (is_settled && !self.mode.logical && self.mode.scope == Scope::Step) {
                break;
            }
        }
        let parts = self.context.conditions.split_off(outer);
        result.map(|()| and(parts))
    }

    /// Whether evaluating the expression in a step creates an actor, or calls a function with statements.
    pub(super) fn has_effects(&mut self, expr: &Expr) -> Run<bool> {
        let (mut found, mut work) = (false, 0);
        if self.mode.scope == Scope::Step && !self.mode.logical {
            expr.walk(&mut |expr| {
                work += 1;
                found |= matches!(expr.kind, ExprKind::New(..));
                if let ExprKind::Call(name, _) = &expr.kind {
                    let routine = self.program.function(self.stack.frame.owner, &name.text);
                    found |= routine.is_some_and(|id| self.program.routine(id).function.body.is_some());
                }
            });
        }
        self.builder.spend(work, expr.span)?;
        Ok(found)
    }

    fn sum(&mut self, first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Run<Value> {
        let value = self.evaluate(first)?;
        if value.ty == Type::String {
            return self.join(value, rest);
        }
        let mut parts = vec![(1, self.as_integer(value, first.span)?)];
        let mut span = first.span;
        for (operator, operand) in rest {
            parts.push((if *operator == Operator::Minus { -1 } else { 1 }, self.integer(operand)?));
            span = span.to(operand.span);
        }
        number(sum(parts.iter().map(|(sign, term)| (*sign, term))), span)
    }

    pub(super) fn negate(&mut self, inner: &'a Expr, span: Span) -> Run<Value> {
        number(sum([(-1, &self.integer(inner)?)]), span)
    }

    pub(super) fn integer(&mut self, expr: &'a Expr) -> Run<Term> {
        let value = self.evaluate(expr)?;
        self.as_integer(value, expr.span)
    }

    fn as_integer(&mut self, value: Value, span: Span) -> Run<Term> {
        if value.ty == Type::String {
            let help = "strings can only be built, stored, sent and compared with `==` and `!=`";
            return Err(span.unsupported("ordering strings is not supported", help).into());
        }
        Ok(self.convert(value, &Type::Int, span)?.term())
    }

    /// `at` is where the left operand is.
    fn binary(&mut self, operator: Operator, left: Value, at: Span, right: &'a Expr) -> Run<Value> {
        let span = at.to(right.span);
        let formula = match operator {
            Operator::Equal | Operator::Unequal => {
                let right = self.evaluate(right)?;
                let same = self.same(left, right, span)?;
                if operator == Operator::Equal { same } else { same.negated() }
            }
            Operator::In => {
                let listing = self.listing(right)?;
                self.is_listed(&left, &listing, at)?
            }
            Operator::Targets => self.targets(&left, at, right)?,
            Operator::Iff => logic::iff(truth(self.convert(left, &Type::Bool, at)?.term()), self.formula(right)?),
            Operator::Implies => {
                let premise = truth(self.convert(left, &Type::Bool, at)?.term());
                if self.has_effects(right)? {
                    let message = "a call to a `fun` on the right of `==>` is not supported";
                    return Err(right.span.unsupported(message, "write `!a || b`, or use a `pure`").into());
                }
                logic::implies(&premise, self.under(premise.clone(), |path| path.formula(right))?)
            }
            _ => {
                let (left, right) = (self.as_integer(left, at)?, self.integer(right)?);
                match compare(left.clone(), operator, right.clone()) {
                    Some(formula) => formula,
                    None => return self.product(operator, &left, &right, span),
                }
            }
        };
        Ok(Value::bool(formula))
    }

    /// Only what an `any` holds can differ in type from what it is compared with. P's enums are numbers then.
    fn same(&mut self, left: Value, right: Value, span: Span) -> Run<Formula> {
        let left = self.boxed_as(left, &right.ty, span)?;
        let right = self.boxed_as(right, &left.ty, span)?;
        if self.require_comparable(&left.ty, &right.ty, span).is_err() && self.may_be_dynamic(&[&left, &right]) {
            let (left, right) = (self.numbered(left), self.numbered(right));
            return Ok(if left.ty == right.ty { left.equals(&right) } else { Formula::FALSE });
        }
        self.require_comparable(&left.ty, &right.ty, span).map(|()| left.equals(&right))
    }

    /// Whether one of the values may come from an `any`. The check of types has ruled out other mismatches in a step.
    pub(super) fn may_be_dynamic(&self, values: &[&Value]) -> bool {
        values.iter().any(|it: &&Value| it.ty == Type::Any)
            || (self.mode.scope == Scope::Step && !self.mode.logical && self.builder.types.has_any.get())
    }

    pub(super) fn require_comparable(&mut self, left: &Type, right: &Type, span: Span) -> Run<()> {
        self.builder.compares_strings |= left.mentions(&|part: &Type| *part == Type::String);
        if left.resembles(right) && !matches!(left, Type::Monitor(_)) {
            return Ok(());
        }
        let (left, right) = (self.builder.types.show(left), self.builder.types.show(right));
        Err(span.wrong(format!("`{left}` cannot be compared with `{right}`")).into())
    }
}

/// `None` unless the operator compares numbers.
pub fn compare(left: Term, operator: Operator, right: Term) -> Option<Formula> {
    Some(match operator {
        Operator::Equal => logic::equal(left, right),
        Operator::Unequal => logic::equal(left, right).negated(),
        Operator::Less => less(left, right),
        Operator::AtMost => at_most(left, right),
        Operator::Greater => less(right, left),
        Operator::AtLeast => at_most(right, left),
        _ => return None,
    })
}
