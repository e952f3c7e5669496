//! `new` in verified code.

use super::pause::Reason;
use super::{Path, Run, Scope};
use crate::diagnostic::Span;
use crate::logic::{self, Shape, THIS, and, equal, truth};
use crate::program::unknown;
use crate::syntax::ast::{Expr, Name};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Send, Term};

impl<'a> Path<'_, 'a> {
    pub(super) fn create(&mut self, name: &'a Name, arguments: &'a [Expr], span: Span) -> Run<Value> {
        let (program, survey) = (self.program, self.builder.survey);
        let Some((machine, id)) = program.machine(&name.text).and_then(|it: usize| Some((it, program.id(it)?))) else {
            if program.types.has(&name.text) {
                let message = "`new` needs the name of a machine, as no module says which one an interface stands for";
                return Err(name.span.unsupported(message, "name the machine").into());
            }
            return Err(unknown("machine", &name.text, name.span, program.machines.iter().map(|it| it.name)).into());
        };
        if !self.builder.dialect.is_current() {
            return Err(span.unsupported("in format 1, only set-up code uses `new`", "verify the model again").into());
        }
        let (has_waiting_operands, wanted) = (self.stack.frame.has_operands, self.builder.birth_type(machine)?);
        let mut payload = self.payload(arguments)?;
        payload = if survey.omitted.contains(&machine) {
            Value::default_of(Type::Null)
        } else {
            self.convert(payload, &wanted, span)?
        };
        if self.mode.scope == Scope::Step && self.schedule.is_visible {
            if !self.is_cut() {
                self.pass_switch();
            } else if has_waiting_operands {
                let message = "other actors may run at this `new`, while an operand to its left waits";
                return Err(span.unsupported(message, "create the actor in a statement of its own").into());
            } else {
                let stem = format!("creating_{}", name.text);
                payload = self.holding("unborn".into(), payload, |path| path.pause(&stem, Reason::Creation, span))?;
            }
        }
        let child = self.choice(&Type::Actor(Some(id)), "child", span)?;
        if self.mode.scope != Scope::Step {
            return Ok(child);
        }
        let (created, event) = self.builder.birth(machine)?;
        let old = self.step.writes.get(&created).cloned().unwrap_or_else(|| self.builder.field(created, &THIS));
        let started = self.builder.protocol.machines[machine].started.filter(|_| survey.native.contains(&machine));
        let has_started = started.map_or(Formula::FALSE, |field| truth(self.read(field, &child.term())));
        let is_created = truth(logic::substitute(&old, |_| child.term()));
        self.require(and([child.term().is_a(id), is_created.negated(), has_started.negated()]), span)?;
        self.step.writes.insert(created, logic::choose(equal(logic::key(0), child.term()), Term::Int(1), old));
        let mut parts = Vec::new();
        self.pack(&payload, &mut parts, span)?;
        self.builder.admit(Shape::of_all(&parts), span)?;
        self.step.sends.push(Send { event, each: Send::once(), target: child.term(), payload: parts });
        self.schedule.is_visible = true;
        Ok(child)
    }
}
