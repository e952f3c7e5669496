//! `while (i < sizeof(c)) { … c[i] …; i = i + 1; }` from 0, as the `foreach` that it is. A set has no positions here, so
//! this is the only way to index one.

use super::loops::{Binds, Head, written};
use super::statement::Flow;
use super::{Local, Path, Run, Scope, Status};
use crate::diagnostic::Span;
use crate::logic::ZERO;
use crate::syntax::ast::{Change, Expr, ExprKind, Operator, Stmt, StmtKind, Unary};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::Term;

struct Count<'a> {
    counter: &'a str,
    collection: &'a Expr,
    increment: Span,
    /// Each `c[i]`.
    members: Vec<Span>,
    /// The body reads the counter elsewhere too.
    reads_position: bool,
}

fn name(expr: &Expr) -> Option<&str> {
    if let ExprKind::Name(name) = &expr.kind { Some(name) } else { None }
}

/// A variable, or its `keys` or `values`.
fn source(expr: &Expr) -> Option<(&str, Option<Unary>)> {
    match &expr.kind {
        ExprKind::Unary(part @ (Unary::Keys | Unary::Values), map) => Some((name(map)?, Some(*part))),
        _ => Some((name(expr)?, None)),
    }
}

fn operands(expr: &Expr, wanted: Operator) -> Option<(&Expr, &Expr)> {
    let ExprKind::Chain(left, rest) = &expr.kind else { return None };
    if let [(operator, right)] = &rest[..] { (*operator == wanted).then_some((&**left, right)) } else { None }
}

impl<'a> Count<'a> {
    fn of(test: &'a Expr, body: &'a Stmt) -> Option<Self> {
        let (counter, size) = operands(test, Operator::Less)?;
        let (ExprKind::Unary(Unary::Sizeof, collection), StmtKind::Block(all)) = (&size.kind, &body.kind) else {
            return None;
        };
        let (counter, variable, (last, rest)) = (name(counter)?, source(collection)?, all.split_last()?);
        let StmtKind::Change(place, Change::Assign(next)) = &last.kind else { return None };
        let (old, one) = operands(next, Operator::Plus)?;
        let counts = [place, old].map(name) == [Some(counter); 2] && matches!(one.kind, ExprKind::Int(1));
        let (mut members, mut mentions, mut is_plain) = (Vec::new(), 0, counts);
        for stmt in rest {
            is_plain &= written(stmt).iter().all(|it: &&str| *it != counter && *it != variable.0);
            stmt.walk(&mut |stmt: &'a Stmt| {
                is_plain &= !matches!(stmt.kind, StmtKind::Continue);
                stmt.expressions().into_iter().for_each(|expr: &'a Expr| {
                    expr.walk(&mut |expr: &'a Expr| match &expr.kind {
                        ExprKind::Index(it, key) if source(it) == Some(variable) && name(key) == Some(counter) => {
                            members.push(expr.span)
                        }
                        // Its variable could hide either.
                        ExprKind::Quantified(..) | ExprKind::Count(..) => is_plain = false,
                        _ => mentions += usize::from(name(expr) == Some(counter)),
                    })
                });
            });
        }
        let reads_position = mentions > members.len();
        is_plain.then_some(Count { counter, collection, increment: last.span, members, reads_position })
    }
}

impl<'a> Path<'_, 'a> {
    /// `None`, with nothing done, unless the loop is of that form.
    pub(super) fn by_index(&mut self, whole: Span, test: &'a Expr, body: &'a Stmt) -> Run<Option<Flow>> {
        let count =
            Count::of(test, body).filter(|_| self.mode.scope == Scope::Step && self.builder.dialect.is_current());
        let Some(Count { counter, collection, increment, members, reads_position }) = count else { return Ok(None) };
        let is_zero = |it: &Local| it.value == Value::scalar(Type::Int, ZERO) && it.status != Status::Unordered;
        let variable = source(collection).map_or("", |(variable, _)| variable);
        if !self.stack.frame.locals.get(counter).is_some_and(is_zero) || !self.stays_put(variable) {
            return Ok(None);
        }
        let listing = self.listing(collection)?;
        let (gets, ty, length) = match &listing.whole.ty {
            Type::Seq(_) if self.is_stepwise(whole) || matches!(listing.whole.term(), Term::Int(_)) => return Ok(None),
            Type::Seq(_) => (Binds::Position, Type::Int, Some(listing.whole.term())),
            Type::Map(..) if !listing.of_values => return Ok(None),
            _ if members.is_empty() || reads_position => return Ok(None),
            _ => (Binds::Member, listing.member_type(), None),
        };
        let frame = &mut self.stack.frame;
        frame.skipped.insert(increment);
        frame.aliases.extend(members.iter().filter(|_| length.is_none()).map(|span: &Span| (*span, counter)));
        let flow = self.go_over(whole, Head { listing, name: counter, ty, span: test.span, gets }, body);
        let frame = &mut self.stack.frame;
        frame.skipped.remove(&increment);
        members.iter().for_each(|span: &Span| _ = frame.aliases.remove(span));
        let status = if length.is_some() { Status::Assigned } else { Status::Unordered };
        frame.locals.insert(counter, Local { value: Value::scalar(Type::Int, length.unwrap_or(ZERO)), status });
        flow.map(Some)
    }

    /// Whether it is a variable that no call can change.
    fn stays_put(&self, variable: &str) -> bool {
        let functions = self.stack.frame.owner.into_iter().flat_map(|it| self.program.machines[it].functions.iter());
        let mut bodies = functions.filter_map(|(_, id)| self.program.routine(*id).function.body.as_ref());
        let is_called = || {
            let mut calls = false;
            let mut visit = |expr: &Expr| calls |= matches!(expr.kind, ExprKind::Call(..));
            let mut statement = |stmt: &'a Stmt| stmt.expressions().into_iter().for_each(|it| it.walk(&mut visit));
            self.stack.frame.statements.last().into_iter().for_each(|whole| whole.walk(&mut statement));
            calls
        };
        self.stack.frame.locals.contains_key(variable)
            || (self.is_variable(variable) && !(is_called() && bodies.any(|it: &Stmt| written(it).contains(&variable))))
    }
}
