//! What a path notes for the reports. None of it changes the protocol.

use super::{Path, Scope};
use crate::details::RuntimeError;
use crate::diagnostic::Span;
use crate::logic::{BINDERS, THIS, ZERO, and, as_constant, equal, given, or};
use crate::program::HALT;
use crate::syntax::ast::{Expr, ExprKind, Operator, StmtKind, Unary};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Symbol, Term};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Record {
    /// The arms of `if` statements that the path may run, the tests that it may assert, and those that it assumes.
    pub points: BTreeSet<Span>,
    /// The tests that it assumes only under a condition, as in a merged branch or on the right of `&&`.
    pub conditional: BTreeMap<Span, Formula>,
    pub failure: Option<Failure>,
    /// It takes a message only to drop it.
    pub drops: bool,
    /// If it goes on from a `receive`, the events which that takes.
    pub awaited: Vec<String>,
}

/// The `assert` that fails on a path.
pub struct Failure {
    pub test: Span,
    pub message: Option<Span>,
    pub compared: Vec<(Span, Value)>,
}

impl Path<'_, '_> {
    /// An expression has been evaluated.
    pub(super) fn note_operand(&mut self, expr: &Expr, value: &Value) {
        use ExprKind::{Bool, Chain, Int, Null, String, This};
        let frame = &mut self.stack.frame;
        if matches!(expr.kind, Int(_) | Bool(_) | String(_) | Null) {
            return;
        }
        frame.has_operands |= !matches!(expr.kind, This);
        let is_test = match &expr.kind {
            Chain(_, rest) => value.ty == Type::Bool && rest[0].0 != Operator::Targets,
            kind => matches!(kind, ExprKind::Unary(Unary::Not, _)),
        };
        if !is_test
            && !self.mode.logical
            && matches!(frame.statements.last().map(|it| &it.kind), Some(StmtKind::Assert(..)))
        {
            while frame.compared.pop_if(|(part, _)| part.start >= expr.span.start).is_some() {}
            frame.compared.push((expr.span, value.clone()));
        }
    }

    /// The path gets to the test of an `assume` or an `ensures`, if the current code runs at all.
    pub(super) fn note_assumption(&mut self, test: Span) {
        let Record { points, conditional, .. } = &mut self.step.record;
        if self.context.conditions.is_empty() {
            points.insert(test);
        } else {
            let earlier = conditional.remove(&test);
            conditional.insert(test, or(earlier.into_iter().chain([and(self.context.conditions.iter().cloned())])));
        }
    }

    pub(super) fn note_send(&mut self, target: &Value, event: &str, span: Span) {
        self.note_null(target, RuntimeError::SendToNull, span);
        let declared = match target.ty {
            Type::Actor(declared) if self.mode.scope == Scope::Step && event != HALT => declared,
            _ => return,
        };
        if self.builder.sends_seen.insert((span, declared)) {
            let mut receivers = (0..self.program.machines.len()).filter_map(|machine: usize| self.program.id(machine));
            if receivers
                .any(|id| declared.is_none_or(|it| it == id) && !self.program.machines[id.index()].always_reacts(event))
            {
                self.builder.hazards.insert((RuntimeError::UnhandledMessage, span));
            }
        }
    }

    /// Notes that P would fail here on null, unless the value plainly is an actor.
    pub(super) fn note_null(&mut self, value: &Value, error: RuntimeError, span: Span) {
        let may_be_null = matches!(value.ty, Type::Actor(_) | Type::Null) || value.ty.is_box();
        if self.mode.scope != Scope::Step || self.mode.logical || !may_be_null {
            return;
        }
        let is_actor = match value.term() {
            // A member is null only if it was put in, which is noted there.
            Term::Var(name) if BINDERS.contains(&name) => true,
            Term::App(Symbol::Pure(id), arguments) if arguments.iter().all(|it: &Term| *it == THIS) => {
                !self.builder.protocol.pures[id.index()].name.contains(['.', '['])
            }
            term => {
                let is_null = given(&self.context.conditions, given(&self.step.guard, equal(term.clone(), ZERO)));
                term == THIS || as_constant(&is_null) == Some(false)
            }
        };
        if !is_actor {
            self.builder.hazards.insert((error, span));
        }
    }
}
