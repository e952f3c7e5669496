//! Statements and branches.

use super::record::Failure;
use super::{Path, Run, Scope, Stop, assign};
use crate::diagnostic::Span;
use crate::logic::{self, BINDERS, Shape, THIS, as_constant};
use crate::syntax::ast::{Change, Expr, ExprKind, Operator, Stmt, StmtKind, Unary};
use crate::value::Value;
use hindsight_certificates::Formula;

/// How a statement ends.
pub enum Flow {
    Next,
    Break,
    Continue,
    Return(Option<Value>),
}

impl<'a> Path<'_, 'a> {
    pub(super) fn execute(&mut self, stmt: &'a Stmt) -> Run<Flow> {
        if self.stack.frame.skipped.contains(&stmt.span) {
            return Ok(Flow::Next);
        }
        self.stack.frame.begin_statement();
        self.stack.frame.statements.push(stmt);
        let flow = self.nested(stmt.span, |path| path.execute_kind(stmt));
        self.stack.frame.statements.pop();
        match flow {
            // A refusal that a stepwise loop may cure is none yet.
            Err(Stop::Fault(fault)) if self.mode.scope == Scope::Step && self.builder.suspect.is_none() => {
                self.builder.tolerate(*fault)?;
                Ok(Flow::Next)
            }
            flow => flow,
        }
    }

    fn execute_kind(&mut self, stmt: &'a Stmt) -> Run<Flow> {
        let span = stmt.span;
        match &stmt.kind {
            StmtKind::Block(statements) => {
                for inner in statements {
                    match self.execute(inner)? {
                        Flow::Next => {}
                        other => return Ok(other),
                    }
                }
            }
            StmtKind::If(test, then, otherwise) => return self.branch(stmt, test, then, otherwise.as_deref()),
            StmtKind::While(test, body) => return self.repeat(span, test, body),
            StmtKind::Foreach { item, collection, body, .. } => {
                let head = self.loop_header(item, collection)?;
                return self.go_over(span, head, body);
            }
            StmtKind::Pop => return Err(crate::syntax::refuse_pop(span).into()),
            StmtKind::Break => return Ok(Flow::Break),
            StmtKind::Continue => return Ok(Flow::Continue),
            StmtKind::Return(result) => return self.result(result.as_ref(), span).map(Flow::Return),
            StmtKind::Assert(test, message) => {
                self.step.record.points.insert(test.span);
                let condition = self.formula(test)?;
                let compared = std::mem::take(&mut self.stack.frame.compared);
                self.remark(test, message.as_ref())?;
                let outcome =
                    self.check(condition, self.builder.assertions.get(&span).cloned().unwrap_or_default(), span);
                if let Err(Stop::Failed(..)) = outcome {
                    let message = message.as_ref().map(|message: &Expr| message.span);
                    self.step.record.failure = Some(Failure { test: test.span, message, compared });
                }
                outcome?;
            }
            StmtKind::Assume(condition, message) => {
                self.note_assumption(condition.span);
                if self.builder.dialect.is_current() {
                    self.remark(condition, message.as_ref())?;
                }
                let outer = std::mem::replace(&mut self.mode.assuming, true);
                let condition = self.formula(condition);
                self.mode.assuming = outer;
                self.assume(condition?, span)?;
            }
            StmtKind::Print(text) => self.text(text)?,
            StmtKind::Change(place, change) => self.change(place, change)?,
            StmtKind::Evaluate(Expr { kind: ExprKind::Call(name, arguments), .. }) => {
                drop(self.call(name, arguments, span)?)
            }
            StmtKind::Evaluate(other) => drop(self.evaluate(other)?),
            StmtKind::Send(target, message) => self.send(target, message, span)?,
            StmtKind::Broadcast(machine, message) => self.broadcast(machine, message, span)?,
            StmtKind::Announce(message) => self.announce(message, span)?,
            StmtKind::Raise(message) => return Err(self.raise(message, span)?),
            StmtKind::Goto(state, payload) => return Err(self.goto(state, payload, span)?),
            StmtKind::Receive(cases) => return self.wait(cases, span),
        }
        Ok(Flow::Next)
    }

    /// P evaluates the message of an `assert` or `assume` once the test has failed, which ends the
    /// run in any case, or beforehand if the test is a literal.
    fn remark(&mut self, test: &Expr, message: Option<&'a Expr>) -> Run<()> {
        let is_evaluated = matches!(test.kind, ExprKind::Bool(true)) && self.builder.dialect.is_current();
        match message {
            Some(message) if is_evaluated || self.mode.scope == Scope::Types => self.text(message),
            _ => Ok(()),
        }
    }

    /// Evaluates what is printed, for the errors and effects of its parts.
    fn text(&mut self, text: &'a Expr) -> Run<()> {
        match &text.kind {
            ExprKind::Format(_, parts) => parts.iter().try_for_each(|part| self.text(part)),
            ExprKind::String(_) => Ok(()),
            ExprKind::Chain(first, rest)
                if matches!(first.kind, ExprKind::String(_) | ExprKind::Format(..))
                    && rest[0].0 == Operator::Plus
                    && self.builder.dialect.is_current() =>
            {
                std::iter::once(&**first).chain(rest.iter().map(|(_, part)| part)).try_for_each(|part| self.text(part))
            }
            _ => self.evaluate(text).map(drop),
        }
    }

    fn result(&mut self, result: Option<&'a Expr>, span: Span) -> Run<Option<Value>> {
        match (result, self.stack.frame.result.clone()) {
            (Some(expr), Some(ty)) => self.evaluate_as(expr, &ty).map(Some),
            (None, None) => Ok(None),
            (Some(expr), None) => {
                Err(expr.span.wrong("this function returns no value").help("declare its type: `fun f(): int`").into())
            }
            (None, Some(ty)) => Err(span.wrong(format!("this must return `{}`", self.builder.types.show(&ty))).into()),
        }
    }

    fn branch(&mut self, whole: &'a Stmt, test: &'a Expr, then: &'a Stmt, otherwise: Option<&'a Stmt>) -> Run<Flow> {
        let condition = self.formula(test)?;
        let condition = self.known(condition, test.span)?;
        if as_constant(&condition).is_none() && self.should_merge(whole, &condition)? {
            self.merge(&condition, then, otherwise, test.span)?;
            return Ok(Flow::Next);
        }
        match (self.decide(condition, test.span)?, otherwise) {
            (true, _) => self.arm(then),
            (false, Some(otherwise)) => self.arm(otherwise),
            (false, None) => Ok(Flow::Next),
        }
    }

    fn arm(&mut self, arm: &'a Stmt) -> Run<Flow> {
        self.step.record.points.insert(arm.span);
        self.execute(arm)
    }

    /// Branches can be merged only if both go on to the next statement. A call might not, but within
    /// `foreach` there is no other way, and a jump out of the loop is refused in any case.
    fn should_merge(&mut self, whole: &'a Stmt, condition: &Formula) -> Run<bool> {
        let in_loop = !self.context.members.is_empty();
        if !in_loop && !self.mode.style.merge {
            return Ok(false);
        }
        let is_loop = |stmt: &&&Stmt| matches!(stmt.kind, StmtKind::While(..) | StmtKind::Foreach { .. });
        let innermost = self.stack.frame.statements.iter().rfind(is_loop).map(|stmt| &stmt.kind);
        // A `continue` that depends on the member narrows the members for the rest of the round.
        let may_skip = matches!(innermost, Some(StmtKind::Foreach { .. })) && logic::mentions(condition, BINDERS);
        for stmt in self.statements(whole)?.into_iter().skip(1) {
            use StmtKind::{Break, Continue, Goto, Raise, Receive, Return};
            if matches!(stmt.kind, Break | Return(_) | Goto(..) | Raise(_) | Receive(_))
                || self.is_stepwise(stmt.span)
                || self.changes_shape(stmt)
                || (matches!(stmt.kind, Continue) && !may_skip)
                || self.schedule.cuts_at(stmt.span)
            {
                return Ok(false);
            }
            for expr in stmt.expressions() {
                if !in_loop && self.has_effects(expr)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// It may give an `any` another type, or take steps to list the members of a map.
    fn changes_shape(&self, stmt: &Stmt) -> bool {
        match &stmt.kind {
            StmtKind::Change(_, Change::Assign(Expr { kind: ExprKind::Unary(Unary::Keys | Unary::Values, _), .. })) => {
                true
            }
            StmtKind::Change(place, _) => self.stack.frame.dynamic.contains(assign::root(place)),
            StmtKind::Foreach { item, .. } => self.stack.frame.dynamic.contains(item.text.as_str()),
            _ => false,
        }
    }

    /// The statement and all within it.
    pub(super) fn statements(&mut self, whole: &'a Stmt) -> Run<Vec<&'a Stmt>> {
        let mut statements = Vec::new();
        whole.walk(&mut |stmt| statements.push(stmt));
        self.builder.spend(statements.len(), whole.span)?;
        Ok(statements)
    }

    /// Runs an arm where its condition holds, and returns when it ends in a `continue`.
    fn merged_arm(&mut self, condition: Formula, arm: &'a Stmt) -> Run<Formula> {
        let goes_on = self.under(condition.clone(), |path| {
            let outer = path.context.conditions.len();
            let flow = path.arm(arm)?;
            Ok(if matches!(flow, Flow::Continue) {
                Formula::FALSE
            } else {
                logic::and(path.context.conditions.split_off(outer))
            })
        })?;
        Ok(logic::and([condition, goes_on.negated()]))
    }

    /// Runs both branches, and leaves each variable as a choice between its two values.
    fn merge(&mut self, condition: &Formula, then: &'a Stmt, otherwise: Option<&'a Stmt>, span: Span) -> Run<()> {
        let leaves =
            self.stack.frame.locals.values().flat_map(|local| &local.value.leaves).chain(self.step.writes.values());
        self.builder.spend(Shape::of_all(leaves).size, span)?;
        let (locals, writes) = (self.stack.frame.locals.clone(), self.step.writes.clone());
        let mut skips = vec![self.merged_arm(condition.clone(), then)?];
        let (locals, mut writes) =
            (std::mem::replace(&mut self.stack.frame.locals, locals), std::mem::replace(&mut self.step.writes, writes));
        if let Some(otherwise) = otherwise {
            skips.push(self.merged_arm(condition.negated(), otherwise)?);
        }
        self.context.conditions.extend(logic::conjuncts(logic::or(skips).negated()));
        let mut changes = Vec::new();
        for (then, local) in locals.into_values().zip(self.stack.frame.locals.values_mut()) {
            local.status = local.status.max(then.status);
            changes.extend(then.value.leaves.into_iter().zip(&mut local.value.leaves));
        }
        for field in writes.keys() {
            self.step.writes.entry(*field).or_insert_with(|| self.builder.field(*field, &THIS));
        }
        for (field, leaf) in &mut self.step.writes {
            changes.push((writes.remove(field).unwrap_or_else(|| self.builder.field(*field, &THIS)), leaf));
        }
        for (then, leaf) in changes.into_iter().filter(|(then, leaf)| then != *leaf) {
            *leaf = logic::choose_number(condition.clone(), then, leaf.clone());
            self.builder.admit(logic::shape(leaf), span)?;
        }
        Ok(())
    }
}
