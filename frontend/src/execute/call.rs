//! Calls. A body is run in place; a `fun` without one is a choice, and a `pure` without one a symbol.

use super::statement::Flow;
use super::{Frame, Path, Run, Scope, Status};
use crate::diagnostic::Span;
use crate::limits;
use crate::logic::{Shape, and, exists, truth};
use crate::program::{Routine, RoutineId, unknown};
use crate::syntax::ast::{Binding, Expr, Name, Pure, TypeKind};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Symbol, Term};

impl<'a> Path<'_, 'a> {
    /// `None` if the function returns nothing.
    pub(super) fn call(&mut self, name: &'a Name, arguments: &'a [Expr], span: Span) -> Run<Option<Value>> {
        if self.is_builtin(&name.text) {
            return self.builtin(name, arguments, span).map(Some);
        }
        let program = self.program;
        let Some(id) = program.function(self.stack.frame.owner, &name.text) else {
            let Some(pure) = program.pures.get(&name.text) else {
                // A protocol has a `param` as a function, and that is how a printed lemma spells it.
                let may_be_param = arguments.is_empty() && self.mode.scope == Scope::Invariant;
                if let Some(ty) = program.parameters.get(&name.text).filter(|_| may_be_param) {
                    return Ok(Some(self.builder.unknown_function(&name.text, &[], ty, &[])?));
                }
                let own =
                    self.stack.frame.owner.into_iter().flat_map(|owner| program.machines[owner].functions.names());
                let known = own.chain(program.functions.names()).chain(program.pures.names());
                return Err(unknown("function", &name.text, name.span, known).into());
            };
            let arguments = self.arguments(name, &pure.parameters, arguments, span)?;
            return self.pure(pure, arguments, span).map(Some);
        };
        if self.mode.logical {
            let message = format!("`{}` is a `fun`, which a quantifier or a specification cannot call", name.text);
            return Err(name.span.unsupported(message, "declare it as `pure`").into());
        }
        let routine = program.routine(id);
        let earlier: Vec<_> =
            self.stack.frame.reads.iter().map(|field| (*field, self.step.writes.get(field).cloned())).collect();
        self.builder.spend(earlier.len() + Shape::of_all(earlier.iter().flat_map(|(_, term)| term)).size, span)?;
        let has_waiting_operands = self.stack.frame.has_operands;
        let arguments = self.arguments(name, &routine.function.parameters, arguments, span)?;
        if self.mode.scope == Scope::Types {
            let result = routine.function.result.as_ref().map(|ty| self.builder.types.resolve_local(ty)).transpose()?;
            return Ok(result.map(Value::default_of));
        }
        self.stack.frame.has_operands = has_waiting_operands;
        let result = self.invoke(id, arguments, span)?;
        self.stack.frame.reads.truncate(earlier.len());
        // P's compiler may read a variable after a call that stands to its right.
        if let Some((field, _)) = earlier.iter().find(|(field, before)| self.step.writes.get(field) != before.as_ref())
        {
            let field = &self.builder.protocol.fields[field.index()].name;
            let message = format!("this call changes `{field}`, which the same statement reads before it");
            return Err(span.unsupported(message, "make the call in a statement of its own").into());
        }
        Ok(result)
    }

    fn arguments(&mut self, name: &Name, parameters: &[Binding], given: &'a [Expr], span: Span) -> Run<Vec<Value>> {
        if parameters.len() != given.len() {
            let (wanted, plural) = (parameters.len(), if parameters.len() == 1 { "" } else { "s" });
            return Err(span
                .wrong(format!("`{}` takes {wanted} argument{plural}, not {}", name.text, given.len()))
                .into());
        }
        let mut values = Vec::new();
        for (parameter, argument) in parameters.iter().zip(given) {
            let value = self.evaluate(argument)?;
            let is_message = match (&parameter.ty.kind, &value.ty) {
                (TypeKind::Event, Type::Message(_)) => true,
                (TypeKind::Named(name), Type::Message(id)) => self.builder.protocol.events[id.index()].name == *name,
                _ => false,
            };
            let wanted = if is_message { value.ty.clone() } else { self.builder.types.resolve_local(&parameter.ty)? };
            values.push(self.convert(value, &wanted, argument.span)?);
        }
        Ok(values)
    }

    /// The frame in which a routine starts.
    pub(super) fn frame_of(&mut self, routine: &'a Routine<'a>, arguments: Vec<Value>) -> Run<Frame<'a>> {
        let function = routine.function;
        let result = function.result.as_ref().map(|ty| self.builder.types.resolve_local(ty)).transpose()?;
        let mut frame = Frame {
            label: &routine.label,
            owner: routine.owner,
            result,
            body: function.body.as_ref(),
            ..Frame::default()
        };
        frame.bind(&function.parameters, arguments)?;
        let is_any = |it: &&Binding| matches!(it.ty.kind, TypeKind::Any | TypeKind::Data);
        frame.dynamic.extend(function.parameters.iter().filter(is_any).map(|it: &Binding| it.name.text.as_str()));
        for variables in &function.locals {
            let ty = self.builder.types.resolve_local(&variables.ty)?;
            let value = self.default_of(&ty);
            for name in &variables.names {
                frame.dynamic.extend((ty == Type::Any).then_some(name.text.as_str()));
                self.builder.spend(value.leaves.len(), name.span)?;
                frame.declare(name, value.clone(), Status::Default)?;
            }
        }
        Ok(frame)
    }

    fn within<T>(&mut self, frame: Frame<'a>, span: Span, run: impl FnOnce(&mut Self) -> Run<T>) -> Run<T> {
        if self.stack.callers.len() == limits::CALL_DEPTH {
            let message = format!("calls are nested more than {} deep here", limits::CALL_DEPTH);
            return Err(span
                .limit(message, "functions are expanded in place, so recursion needs a constant bound")
                .into());
        }
        self.stack.push(frame);
        let result = run(self);
        self.stack.pop();
        result
    }

    pub(super) fn invoke(&mut self, id: RoutineId, arguments: Vec<Value>, span: Span) -> Run<Option<Value>> {
        let routine = self.program.routine(id);
        let has_waiting_operands = self.stack.frame.has_operands;
        let frame = Frame { called_at: Some(span), has_waiting_operands, ..self.frame_of(routine, arguments)? };
        self.within(frame, span, |path| {
            let Some(body) = &routine.function.body else { return path.foreign(routine, span) };
            let at = routine.function.name.span;
            match path.execute(body)? {
                Flow::Return(result) => Ok(result),
                Flow::Next if path.stack.frame.result.is_none() => Ok(None),
                Flow::Next => Err(at.wrong(format!("`{}` can end without returning a value", routine.label)).into()),
                Flow::Break | Flow::Continue => Err(at.wrong("this has a `break` or `continue` outside a loop").into()),
            }
        })
    }

    /// Any result that the contract allows, and no other effect.
    fn foreign(&mut self, routine: &'a Routine<'a>, span: Span) -> Run<Option<Value>> {
        let (name, contract) = (&routine.function.name, &routine.function.contract);
        self.builder.arbitrary.insert(&routine.label);
        for condition in &contract.requires {
            let holds = self.logically(|path| path.formula(condition))?;
            self.check_runtime(holds, "requires", condition.span)?;
        }
        let references = self.builder.outside_references();
        let result =
            self.stack.frame.result.clone().map(|ty| self.arbitrary(&ty, &name.text, references, span)).transpose()?;
        if let (Some(name), Some(value)) = (&contract.result, &result) {
            self.stack.frame.declare(name, value.clone(), Status::Assigned)?;
        }
        for condition in &contract.ensures {
            self.note_assumption(condition.span);
            let holds = self.logically(|path| path.formula(condition))?;
            self.assume(holds, span)?;
        }
        Ok(result)
    }

    pub(super) fn logically<T>(&mut self, run: impl FnOnce(&mut Self) -> Run<T>) -> Run<T> {
        let outer = std::mem::replace(&mut self.mode.logical, true);
        let result = run(self);
        self.mode.logical = outer;
        result
    }

    pub(super) fn pure(&mut self, pure: &'a Pure, arguments: Vec<Value>, span: Span) -> Run<Value> {
        if let Some(body) = &pure.body {
            let result = self.builder.types.resolve_plain(&pure.result)?;
            let mut frame = Frame::default();
            frame.bind(&pure.parameters, arguments)?;
            return self.within(frame, span, |path| path.logically(|path| path.evaluate_as(body, &result)));
        }
        let (mut terms, mut named) = (Vec::new(), None);
        for argument in &arguments {
            self.builder.compares_strings |= argument.ty.mentions(&|part: &Type| *part == Type::String);
            match (&argument.ty, &argument.leaves[0]) {
                // The guard of a quantifier over sets is what picks the names that count.
                (Type::Set(_), Term::App(Symbol::Pure(_), at)) if self.binders.set_guards.contains(&span) => {
                    terms.push(at[0].clone())
                }
                (Type::Set(_), _) => {
                    let name = self.binders.fresh();
                    named = Some((name, self.builder.named_set(&argument.ty, Term::Var(name), span)?.equals(argument)));
                    terms.push(Term::Var(name));
                }
                _ => terms.extend(argument.as_key()),
            }
        }
        let value = self.builder.unknown_function(&pure.name.text, &pure.parameters, &pure.result, &terms)?;
        Ok(match named {
            Some((name, same)) => Value::bool(exists([name].into_iter(), and([truth(value.term()), same]))),
            None => value,
        })
    }
}
