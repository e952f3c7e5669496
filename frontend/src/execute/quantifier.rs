//! Quantifiers, and whole specifications.

use super::{Local, Path, Run, Scope, Status};
use crate::diagnostic::{Fault, Kind, Span};
use crate::logic::{BINDERS, Shape, and, conjuncts, exists, forall, given, implies, or};
use crate::program::twice;
use crate::syntax::ast::{Binder, Binding, Expr, ExprKind, Quantifier, TypeKind};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, MachineId, Symbol, Term};
use std::collections::HashSet;

/// The variables that quantifiers and loops have bound.
#[derive(Default)]
pub struct Binders {
    count: u32,
    /// The calls that guard a quantifier over sets.
    pub set_guards: HashSet<Span>,
    /// The variables over sets that no such call guards.
    sized_sets: HashSet<Span>,
}

impl Binders {
    pub fn fresh(&mut self) -> u32 {
        self.count += 1;
        BINDERS.start + self.count
    }
}

/// Some of the values that a variable ranges over: `value`, for all `names` that satisfy `guard`.
pub struct Case {
    pub names: Vec<u32>,
    pub guard: Formula,
    pub value: Value,
}

/// The variables of a run of like quantifiers, and what follows them.
fn prefix(quantifier: Quantifier, mut body: &Expr) -> (Vec<&Binding>, &Expr) {
    let mut bindings = Vec::new();
    while let ExprKind::Quantified(binder, inner) = &body.kind
        && binder.quantifier == quantifier
    {
        bindings.extend(&binder.bindings);
        body = inner;
    }
    (bindings, body)
}

impl<'a> Path<'_, 'a> {
    /// An axiom, an initial condition or an invariant.
    pub fn claim(&mut self, expr: &'a Expr) -> Result<Formula, Fault> {
        self.formula(expr).map_err(|stop| stop.into_fault(expr.span))
    }

    /// `exists xs :: A`, for a claim `forall xs :: A ==> B` that this path has evaluated.
    pub fn premise(&mut self, expr: &'a Expr) -> Result<Option<Formula>, Fault> {
        let (bindings, body) = prefix(Quantifier::Forall, expr);
        let Some((premise, _)) = body.as_implication() else { return Ok(None) };
        match self.quantify(Quantifier::Exists, &bindings, premise).map_err(|stop| stop.into_fault(expr.span)) {
            // A premise that speaks of a set need not be a claim about a count, though the whole is.
            Err(fault) if fault.kind == Kind::Unsupported => Ok(None),
            other => other.map(Some),
        }
    }

    pub(super) fn quantified(&mut self, binder: &'a Binder, body: &'a Expr, span: Span) -> Run<Formula> {
        if binder.new {
            let message = "`new` in a quantifier has a meaning only in a loop invariant";
            return Err(span.unsupported(message, "remove it").into());
        }
        let mut names = HashSet::new();
        for binding in &binder.bindings {
            if !names.insert(&binding.name.text) {
                return Err(twice(&binding.name).into());
            }
            if self.events_of(binding).is_none()
                && let Type::Set(member) = self.builder.types.resolve_plain(&binding.ty)?
            {
                match self.set_guard(binder.quantifier, binding, body) {
                    Ok(guard) => self.binders.set_guards.insert(guard),
                    Err(_) if matches!(*member, Type::Actor(_)) => self.binders.sized_sets.insert(binding.name.span),
                    Err(stop) => return Err(stop),
                };
            }
        }
        let bindings: Vec<&Binding> = binder.bindings.iter().collect();
        self.logically(|path| path.quantify(binder.quantifier, &bindings, body))
    }

    /// Only the sets that satisfy some predicate have names, so a quantifier over sets means what it
    /// says only if a predicate narrows it to those. This finds the call that does.
    fn set_guard(&self, quantifier: Quantifier, binding: &Binding, body: &Expr) -> Run<Span> {
        let name = &binding.name.text;
        let (inner, body) = prefix(quantifier, body);
        let conditions = match quantifier {
            _ if inner.iter().any(|other| other.name.text == *name) => Vec::new(),
            Quantifier::Forall => body.as_implication().map(|(premise, _)| premise.conjuncts()).unwrap_or_default(),
            Quantifier::Exists => body.conjuncts(),
        };
        let ty = self.builder.types.resolve_plain(&binding.ty)?;
        let is_guard = |condition: &&Expr| {
            let ExprKind::Call(function, arguments) = &condition.kind else { return false };
            let Some(pure) = self.program.pures.get(&function.text).filter(|pure| pure.body.is_none()) else {
                return false;
            };
            pure.parameters.iter().zip(arguments).any(|(parameter, argument)| {
                matches!(&argument.kind, ExprKind::Name(given) if given == name)
                    && self.builder.types.resolve_plain(&parameter.ty).is_ok_and(|wanted| wanted == ty)
            })
        };
        conditions.into_iter().find(is_guard).map(|condition| condition.span).ok_or_else(|| {
            let help =
                format!("write `forall ({name}: …) :: p({name}) ==> …` or `exists ({name}: …) :: p({name}) && …`");
            let message = "a quantifier over sets must be guarded by a `pure` predicate without a body";
            binding.name.span.unsupported(message, help).into()
        })
    }

    fn quantify(&mut self, quantifier: Quantifier, bindings: &[&'a Binding], body: &'a Expr) -> Run<Formula> {
        let Some((binding, rest)) = bindings.split_first() else { return self.formula(body) };
        if self.binders.sized_sets.contains(&binding.name.span) {
            return self.over_subsets(quantifier, binding, |path| path.quantify(quantifier, rest, body));
        }
        let span = binding.name.span;
        let mut parts = Vec::new();
        for Case { names, guard, value } in self.cases(binding)? {
            let guard = if self.asks_started(binding, body)? { guard } else { and([guard, self.has_started(&value)]) };
            let inner = self.with_bound(binding, value, |path| path.quantify(quantifier, rest, body))?;
            let inner = given(&conjuncts(guard.clone()), inner);
            let part = match quantifier {
                Quantifier::Forall => forall(names.into_iter(), implies(&guard, inner)),
                Quantifier::Exists => exists(names.into_iter(), and([guard, inner])),
            };
            self.builder.admit(Shape::of(&part), span)?;
            parts.push(part);
        }
        let formula = if quantifier == Quantifier::Forall { and(parts) } else { or(parts) };
        self.builder.admit(Shape::of(&formula), span)?;
        Ok(formula)
    }

    pub(super) fn with_bound<T>(
        &mut self,
        binding: &'a Binding,
        value: Value,
        body: impl FnOnce(&mut Self) -> Run<T>,
    ) -> Run<T> {
        let name = binding.name.text.as_str();
        let shadowed = self.stack.frame.locals.insert(name, Local { value, status: Status::Assigned });
        let inner = self.nested(binding.name.span, body);
        self.stack.frame.locals.remove(name);
        self.stack.frame.locals.extend(shadowed.map(|local| (name, local)));
        inner
    }

    pub(super) fn cases(&mut self, binding: &'a Binding) -> Run<Vec<Case>> {
        let span = binding.ty.span;
        if let Some(events) = self.events_of(binding) {
            return self.message_cases(events, span);
        }
        let ty = self.builder.types.resolve_plain(&binding.ty)?;
        let each = |count: usize| {
            let value = |at| Value::scalar(ty.clone(), Term::Int(at as i64));
            Ok((0..count).map(|at| Case { names: Vec::new(), guard: Formula::TRUE, value: value(at) }).collect())
        };
        match &ty {
            Type::Bool => each(2),
            Type::Enum(id) => each(self.program.enums[id.index()].members.len()),
            Type::Set(_) => {
                let name = self.binders.fresh();
                let value = self.builder.named_set(&ty, Term::Var(name), span)?;
                Ok(vec![Case { names: vec![name], guard: Formula::TRUE, value }])
            }
            _ if ty.has_collection() => {
                let message = "a quantifier over maps, or over tuples that hold collections, is not supported";
                Err(span.unsupported(message, "quantify over the keys").into())
            }
            _ => {
                let names: Vec<u32> = (0..ty.width()).map(|_| self.binders.fresh()).collect();
                let value = Value { ty: ty.clone(), leaves: names.iter().copied().map(Term::Var).collect() };
                let guard = self.builder.domain(&value);
                Ok(vec![Case { names, guard, value }])
            }
        }
    }

    /// Whether the body has `started(x)` of this variable, and so speaks of the actors that wait too.
    fn asks_started(&mut self, binding: &Binding, body: &Expr) -> Run<bool> {
        let (mut found, mut work) = (false, 0);
        if !self.builder.waiting.is_empty() && self.is_builtin("started") {
            body.walk(&mut |expr: &Expr| {
                work += 1;
                if let ExprKind::Call(function, arguments) = &expr.kind
                    && let [Expr { kind: ExprKind::Name(name), .. }] = arguments.as_slice()
                {
                    found |= function.text == "started" && *name == binding.name.text;
                }
            });
        }
        if self.builder.dialect.is_current() {
            self.builder.spend(work / 8, body.span)?;
        }
        Ok(found)
    }

    /// In an invariant, that an actor does not still wait for its `eInit`.
    fn has_started(&self, value: &Value) -> Formula {
        if let (Type::Tuple(fields), true) = (&value.ty, self.builder.dialect.is_current()) {
            return and(fields.iter().filter_map(|(name, _)| Some(self.has_started(&value.field(name)?))));
        }
        let (Type::Actor(declared), Scope::Invariant) = (&value.ty, self.mode.scope) else { return Formula::TRUE };
        let started = |id: MachineId| {
            let field =
                self.builder.protocol.machines[id.index()].started.filter(|_| self.builder.waiting.contains(&id));
            field.map_or(Formula::TRUE, |field| self.builder.field(field, &value.term()).is_true())
        };
        match declared {
            Some(id) => started(*id),
            None => and(self.builder.waiting.iter().map(|id| implies(&value.term().is_a(*id), started(*id)))),
        }
    }

    /// The events whose messages a variable ranges over, or `None` if it is not a message.
    pub(super) fn events_of(&self, binding: &'a Binding) -> Option<Vec<&'a str>> {
        let (program, survey) = (self.program, self.builder.survey);
        match &binding.ty.kind {
            TypeKind::Event => Some(survey.sent.keys().chain(survey.sent_by_set_up.keys()).copied().collect()),
            TypeKind::Named(name) if program.events.has(name) && !program.types.has(name) => Some(vec![name]),
            _ => None,
        }
    }

    fn message_cases(&mut self, events: Vec<&'a str>, span: Span) -> Run<Vec<Case>> {
        match self.mode.scope {
            Scope::Invariant => {}
            // Nothing has been sent yet.
            Scope::Initial => {
                self.builder.warn(span.wrong("no message exists initially, so this quantifier ranges over nothing"));
                return Ok(Vec::new());
            }
            _ => {
                let message = "only an invariant can quantify over messages";
                return Err(span.unsupported(message, "record what is needed in a variable").into());
            }
        }
        let mut cases = Vec::new();
        for event in events {
            if self.builder.survey.sent_by_set_up.contains_key(event) {
                let message = format!("this ranges over `{event}`, whose messages from set-up code are left out");
                return Err(span.unsupported(message, "quantify over an event that set-up code does not send").into());
            }
            if !self.builder.survey.sent.contains_key(event) {
                let message = format!("no machine sends `{event}`, so this quantifier ranges over nothing");
                self.builder.warn(span.wrong(message).help("events from the environment never enter the network"));
            }
            let (id, name) = (self.builder.event(event)?, self.binders.fresh());
            let guard = Symbol::Sent(id).of(Term::Var(name)).is_true();
            cases.push(Case { names: vec![name], guard, value: Value::scalar(Type::Message(id), Term::Var(name)) });
        }
        Ok(cases)
    }
}
