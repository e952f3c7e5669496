//! What a specification can ask of a message or of an actor. These words are no keywords: a function
//! of the model with the same name takes their place.

use super::{Path, Run};
use crate::build::Marker;
use crate::diagnostic::Span;
use crate::logic::{and, or, truth};
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{FieldId, Formula, MachineId, Symbol, Term};

const OF_MESSAGES: [&str; 4] = ["sender", "target", "handled", "lost"];
const OF_ACTORS: [&str; 3] = ["started", "halted", "paused"];

impl<'a> Path<'_, 'a> {
    pub(super) fn is_builtin(&self, name: &str) -> bool {
        (OF_MESSAGES.contains(&name) || OF_ACTORS.contains(&name))
            && !self.program.pures.has(name)
            && self.program.function(self.stack.frame.owner, name).is_none()
    }

    pub(super) fn builtin(&mut self, name: &Name, arguments: &'a [Expr], span: Span) -> Run<Value> {
        let [argument] = arguments else {
            return Err(span.wrong(format!("`{}` takes 1 argument, not {}", name.text, arguments.len())).into());
        };
        let value = self.evaluate(argument)?;
        if OF_ACTORS.contains(&name.text.as_str()) {
            return self.progress(name, &value, argument.span).map(Value::bool);
        }
        let Type::Message(event) = value.ty else { return Err(self.mismatch("a message", &value, argument.span)) };
        Ok(match name.text.as_str() {
            "sender" => Value::scalar(Type::Actor(None), Symbol::Sender.of(value.term())),
            "target" => Value::scalar(Type::Actor(None), Symbol::Target.of(value.term())),
            "handled" => Value::bool(Symbol::Handled(event).of(value.term()).is_true()),
            _ => Value::bool(Symbol::Lost(event).of(value.term()).is_true()),
        })
    }

    /// `started`, `halted` or `paused`.
    fn progress(&mut self, word: &Name, actor: &Value, span: Span) -> Run<Formula> {
        let Type::Actor(declared) = actor.ty else { return Err(self.mismatch("an actor", actor, span)) };
        self.require_invariant(&word.text, word.span)?;
        self.builder.spend(self.program.machines.len(), span)?;
        let mut cases = Vec::new();
        for (position, machine) in self.builder.protocol.machines.iter().enumerate() {
            let is_set = |field: FieldId| truth(self.builder.field(field, &actor.term()));
            let marked =
                |marker: Marker| self.builder.markers.get(&(position, marker)).copied().map_or(Formula::FALSE, is_set);
            let holds = match word.text.as_str() {
                "started" => machine.started.map_or(Formula::TRUE, is_set),
                "halted" => marked(Marker::Halted),
                _ => or([marked(Marker::Entering), marked(Marker::Paused)]),
            };
            let id = MachineId::new(position);
            if declared.is_none_or(|declared: MachineId| declared == id) || !self.builder.trusts_types() {
                cases.push(and([actor.term().is_a(id), holds]));
            }
        }
        Ok(or(cases))
    }

    /// The fields behind these words exist only once every handler has been lowered.
    fn require_invariant(&self, word: &str, span: Span) -> Run<()> {
        if matches!(self.mode.scope, super::Scope::Invariant | super::Scope::Types) {
            return Ok(());
        }
        Err(span
            .unsupported(format!("only an invariant can use `{word}`"), "record what is needed in a variable")
            .into())
    }

    /// The machine that `sender(m).name` or `target(m).name` means: the only one with such a variable.
    pub(super) fn party_with(&self, base: &Expr, name: &str) -> Option<usize> {
        let ExprKind::Call(function, _) = &base.kind else { return None };
        let has = |machine: &usize| {
            self.program.id(*machine).is_some() && self.program.machines[*machine].variables.has(name)
        };
        let mut owners = (0..self.program.machines.len()).filter(has);
        owners.next().filter(|_| self.is_builtin(&function.text) && owners.next().is_none())
    }
}

/// That the term is an actor, of any type.
pub fn is_actor(term: Term) -> Formula {
    Symbol::Machine.of(term).is_true()
}
