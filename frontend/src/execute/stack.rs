//! The calls in progress, and their local variables.

use super::Run;
use crate::diagnostic::Span;
use crate::program::twice;
use crate::syntax::ast::{Binding, Expr, ExprKind, Name, Stmt, StmtKind};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::FieldId;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Stack<'a> {
    /// The innermost call.
    pub frame: Frame<'a>,
    /// Outermost first.
    pub callers: Vec<Frame<'a>>,
    /// Values that wait for code that may pause, each with a name for the field that would save it.
    pub held: Vec<(String, Value)>,
    /// Expressions and statements within one another, through calls.
    pub depth: usize,
}

#[derive(Clone)]
pub struct Local {
    pub value: Value,
    pub status: Status,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Assigned,
    Default,
    /// Its value depends on the order of a `foreach`.
    Unordered,
}

#[derive(Default)]
pub struct Frame<'a> {
    /// Names the checks that are made here.
    pub label: &'a str,
    /// The machine whose variables and functions are in scope.
    pub owner: Option<usize>,
    pub locals: BTreeMap<&'a str, Local>,
    /// Those that are declared as `any`.
    pub dynamic: BTreeSet<&'a str>,
    /// The statements that a loop by index leaves out, and the expressions that it reads from the named local.
    pub skipped: BTreeSet<Span>,
    pub aliases: BTreeMap<Span, &'a str>,
    pub result: Option<Type>,
    /// The fields that the current statement has read so far.
    pub reads: Vec<FieldId>,
    /// The current statement has evaluated something other than a literal.
    pub has_operands: bool,
    /// The caller's had, before this call.
    pub has_waiting_operands: bool,
    pub called_at: Option<Span>,
    pub body: Option<&'a Stmt>,
    /// Those that are running, outermost first.
    pub statements: Vec<&'a Stmt>,
    /// What the current `assert` has compared so far.
    pub compared: Vec<(Span, Value)>,
}

impl<'a> Stack<'a> {
    pub fn push(&mut self, frame: Frame<'a>) {
        self.callers.push(std::mem::replace(&mut self.frame, frame));
    }

    /// Outermost first.
    pub fn frames(&self) -> impl Iterator<Item = &Frame<'a>> {
        self.callers.iter().chain([&self.frame])
    }

    pub fn pop(&mut self) {
        self.frame = self.callers.pop().unwrap_or_default();
    }
}

impl<'a> Frame<'a> {
    pub fn begin_statement(&mut self) {
        self.reads.clear();
        self.compared.clear();
        self.has_operands = false;
    }

    /// The names in the code that can still run after this call, or else after the current statement, or after its
    /// beginning if it `is_unfinished`.
    pub fn live_names(
        &self,
        (call, is_unfinished): (Option<Span>, bool),
        stepwise: &BTreeSet<Span>,
        work: &mut usize,
    ) -> BTreeSet<&'a str> {
        let repeats = |stmt: &&&Stmt| matches!(stmt.kind, StmtKind::While(..)) || stepwise.contains(&stmt.span);
        let repeats = self.statements.iter().find(repeats);
        let from = match (repeats, self.statements.last()) {
            (Some(repeats), _) => repeats.span.start,
            (None, Some(Stmt { kind: StmtKind::Change(..), span, .. })) => span.start,
            (None, Some(current)) if is_unfinished && call.is_none() => current.span.start,
            (None, current) => call.or(current.map(|stmt| stmt.span)).map_or(0, |done: Span| done.end),
        };
        let mut names = BTreeSet::new();
        let mut visit = |expr: &'a Expr| {
            *work += 1;
            if let (ExprKind::Name(name), true) = (&expr.kind, expr.span.start >= from) {
                names.insert(name.as_str());
            }
        };
        if let Some(body) = self.body {
            body.walk(&mut |stmt: &'a Stmt| {
                stmt.expressions().into_iter().for_each(|expr: &'a Expr| expr.walk(&mut visit))
            });
        }
        names
    }

    pub fn bind(&mut self, parameters: &'a [Binding], arguments: Vec<Value>) -> Run<()> {
        parameters
            .iter()
            .zip(arguments)
            .try_for_each(|(parameter, value)| self.declare(&parameter.name, value, Status::Assigned))
    }

    pub fn declare(&mut self, name: &'a Name, value: Value, status: Status) -> Run<()> {
        match self.locals.insert(&name.text, Local { value, status }) {
            Some(_) => Err(twice(name).into()),
            None => Ok(()),
        }
    }
}
