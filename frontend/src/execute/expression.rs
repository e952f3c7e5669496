//! Expressions: names, literals, fields, tests and casts.

use super::{Path, Run, Scope, Status, Stop, builtin, counting};
use crate::diagnostic::Span;
use crate::logic::{self, Shape, THIS, ZERO, and, equal, or, truth};
use crate::program::{Types, unknown};
use crate::syntax::ast::{Expr, ExprKind, Name, TypeExpr, Unary};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{EnumId, Formula, MachineId, Term};

impl<'a> Path<'_, 'a> {
    pub(super) fn evaluate(&mut self, expr: &'a Expr) -> Run<Value> {
        let value = self.nested(expr.span, |path| path.evaluate_kind(expr))?;
        self.builder.admit(Shape::of_all(&value.leaves), expr.span)?;
        self.note_operand(expr, &value);
        Ok(value)
    }

    /// The value, as one of the type that is wanted.
    pub(super) fn evaluate_as(&mut self, expr: &'a Expr, wanted: &Type) -> Run<Value> {
        let value = self.evaluate(expr)?;
        self.convert(value, wanted, expr.span)
    }

    pub(super) fn formula(&mut self, expr: &'a Expr) -> Run<Formula> {
        if let ExprKind::Count(..) | ExprKind::Sum(..) = expr.kind {
            return Err(expr.span.wrong("expected `bool`, found `int`").help(counting::BRACKETS).into());
        }
        Ok(truth(self.evaluate_as(expr, &Type::Bool)?.term()))
    }

    /// P relates machine types by the events that they receive, which are all unless a machine lists them.
    pub(super) fn fits(&mut self, found: &Type, wanted: &Type, span: Span) -> bool {
        if wanted.accepts(found) {
            return true;
        }
        let receives_all = |_, found: MachineId| self.program.machines[found.index()].source.lists.is_empty();
        let fits = wanted.admits(found, &receives_all);
        if fits {
            let (found, wanted) = (self.builder.types.show(found), self.builder.types.show(wanted));
            let warning = span.wrong(format!("`{found}` stands for `{wanted}` here, as P allows"));
            self.builder.warn(warning.help("if references to both are meant, use the type `machine`"));
            self.builder.mixes_machines = true;
        }
        fits
    }

    pub(super) fn convert(&mut self, value: Value, wanted: &Type, span: Span) -> Run<Value> {
        if *wanted == Type::Any {
            return Ok(value);
        }
        let value = self.boxed_as(value, wanted, span)?;
        if self.fits(&value.ty, wanted, span) {
            return Ok(Value { ty: wanted.clone(), ..value });
        }
        let show = |ty| self.builder.types.show(ty);
        let fault = span.wrong(format!("expected `{}`, found `{}`", show(wanted), show(&value.ty)));
        Err(match (wanted, &value.ty) {
            (Type::Tuple(fields), found) if fields.len() == 1 && fields[0].1.resembles(found) => match &*fields[0].0 {
                "0" => fault.help("a tuple with one field needs a comma after it: `(…,)`"),
                name => fault.help(format!("write it as a tuple with one field: `({name} = …,)`")),
            },
            (Type::Int, Type::Enum(_)) => fault.help("convert it with `to int`"),
            _ if value.ty.is_box() => fault.help(format!("cast it with `as {}`", show(wanted))),
            (Type::Tuple(_), Type::Tuple(_)) if !wanted.resembles(&value.ty) => {
                fault.help("the fields must have the same names and types, in the same order")
            }
            _ if wanted.resembles(&value.ty) => fault.help(format!("cast it with `as {}`", show(wanted))),
            _ => fault,
        }
        .into())
    }

    /// In a step, an `any` begins as null.
    pub(super) fn default_of(&self, ty: &Type) -> Value {
        Value::default_of(if *ty == Type::Any && self.mode.scope != Scope::Types { Type::Null } else { ty.clone() })
    }

    pub(super) fn mismatch(&self, wanted: &str, found: &Value, span: Span) -> Stop {
        span.wrong(format!("expected {wanted}, found `{}`", self.builder.types.show(&found.ty))).into()
    }

    fn evaluate_kind(&mut self, expr: &'a Expr) -> Run<Value> {
        let span = expr.span;
        let refuse = |message: &str, help: &str| Err(span.unsupported(message, help).into());
        match &expr.kind {
            ExprKind::Name(name) => self.name(name, span),
            ExprKind::Int(value) => Ok(Value::scalar(Type::Int, Term::Int(*value))),
            ExprKind::Bool(value) => Ok(Value::bool(logic::constant(*value))),
            ExprKind::String(text) => Ok(Value::scalar(Type::String, self.builder.string(text, span)?)),
            ExprKind::Null => Ok(Value::default_of(Type::Null)),
            ExprKind::This => self.this(span),
            ExprKind::Flip => self.choice(&Type::Bool, "choice", span),
            ExprKind::Default(ty) => Ok(self.default_of(&self.builder.types.resolve_local(ty)?)),
            ExprKind::Tuple(fields) => self.tuple(fields, span),
            ExprKind::Field(base, name) => self.field(base, name),
            ExprKind::Index(map, key) => match self.stack.frame.aliases.get(&span).copied() {
                Some(local) => self.name(local, span),
                None => self.index(map, key),
            },
            ExprKind::Is(subject, name) => self.is(subject, name).map(Value::bool),
            ExprKind::Cast(inner, _, ty) => self.cast(inner, ty, span),
            ExprKind::Chain(first, rest) => self.chain(first, rest),
            ExprKind::Quantified(binder, body) => self.quantified(binder, body, span).map(Value::bool),
            ExprKind::Count(binding, body) => Ok(Value::scalar(Type::Int, self.count(binding, body, span)?)),
            ExprKind::Sum(binding, body) => Ok(Value::scalar(Type::Int, self.summed(binding, body, span)?)),
            ExprKind::Call(name, arguments) => self
                .call(name, arguments, span)?
                .ok_or_else(|| span.wrong(format!("`{}` returns no value", name.text)).into()),
            ExprKind::Unary(Unary::Not, inner) => Ok(Value::bool(self.formula(inner)?.negated())),
            ExprKind::Unary(Unary::Negate, inner) => self.negate(inner, span),
            ExprKind::Unary(Unary::Sizeof, inner) => Ok(Value::scalar(Type::Int, self.size(inner, span)?)),
            ExprKind::Unary(Unary::Choose, inner) => self.choose(inner, span),
            ExprKind::Unary(test @ (Unary::Inflight | Unary::Sent), inner) => self.message_test(*test, inner),
            ExprKind::Unary(Unary::Keys | Unary::Values, _) if self.mode.scope == Scope::Types => {
                Ok(Value::default_of(Type::Seq(self.listing(expr)?.member_type().into())))
            }
            ExprKind::Unary(Unary::Keys | Unary::Values, _) => refuse(
                "`keys` and `values` are supported only in a loop, `in`, `sizeof` and `choose`, or assigned to a variable",
                "assign it in a statement of its own",
            ),
            ExprKind::Float => refuse("`float` is not supported", "use `int`, in a smaller unit"),
            ExprKind::Format(text, parts) => self.format(text, parts, span),
            ExprKind::New(name, arguments) => self.create(name, arguments, span),
        }
    }

    pub(super) fn name(&mut self, name: &'a str, span: Span) -> Run<Value> {
        let program = self.program;
        if let Some(local) = self.stack.frame.locals.get(name) {
            if local.status == Status::Unordered {
                let message = format!("the value of `{name}` here depends on the order of a `foreach`");
                return Err(span.unsupported(message, "use a quantifier or `sizeof` in place of the loop").into());
            }
            if local.status == Status::Default && self.mode.assuming {
                let message = format!("`{name}` still has its default value here, where PVerifier would give it any");
                self.builder.warn(span.wrong(message).help("for any value, assign it from a `fun` without a body"));
            }
            return Ok(local.value.clone());
        }
        if let Some(owner) = self.stack.frame.owner.filter(|owner| program.machines[*owner].variables.has(name)) {
            return self.variable(owner, name, &THIS, span);
        }
        if let Some((id, position)) = program.members.get(name) {
            return Ok(Value::scalar(Type::Enum(*id), Term::Int(*position as i64)));
        }
        if let Some(ty) = program.parameters.get(name) {
            if program.pures.has(name) {
                return Err(span.wrong(format!("`{name}` is both a `param` and a `pure`")).help("rename one").into());
            }
            return Ok(self.builder.unknown_function(name, &[], ty, &[])?);
        }
        if let Some(number) = self.builder.pause_numbers.get(name).filter(|_| self.mode.scope == Scope::Invariant) {
            return Ok(Value::scalar(Type::Int, Term::Int(*number)));
        }
        if let Some(position) = program.events.position(name).filter(|_| program.machine(name).is_none()) {
            return Ok(Value::scalar(Type::Event, Term::Int(position as i64 + 1)));
        }
        Err(match program.machine(name) {
            Some(monitor) if program.id(monitor).is_none() => return Ok(Value::default_of(Type::Monitor(monitor))),
            Some(_) => span
                .wrong(format!("`{name}` is a machine type, not an actor"))
                .help(format!("name one with `pure one(): {name};`, or send to all with `broadcast {name}, event;`")),
            None if program.pures.has(name) || program.function(self.stack.frame.owner, name).is_some() => {
                span.wrong(format!("`{name}` is a function")).help(format!("call it: `{name}(…)`"))
            }
            None => unknown("variable", name, span, self.names_in_scope()),
        }
        .into())
    }

    pub(super) fn names_in_scope(&self) -> Vec<&'a str> {
        let fields =
            self.stack.frame.owner.into_iter().flat_map(|owner| self.program.machines[owner].variables.names());
        self.stack.frame.locals.keys().copied().chain(fields).chain(self.program.members.names()).collect()
    }

    fn this(&self, span: Span) -> Run<Value> {
        match self.control.running.map(|machine| self.program.id(machine)) {
            Some(Some(id)) => Ok(Value::scalar(Type::Actor(Some(id)), THIS)),
            // A global function is checked without knowing which machine calls it.
            None if self.mode.scope == Scope::Types => Ok(Value::default_of(Type::Null)),
            _ => Err(span.wrong("`this` has no meaning outside a machine").into()),
        }
    }

    /// A variable of an actor or of a monitor.
    pub(super) fn variable(&mut self, owner: usize, name: &'a str, actor: &Term, span: Span) -> Run<Value> {
        self.require_included(owner, span)?;
        let generated =
            || self.builder.saved.get(&(owner, name.to_owned())).filter(|_| self.mode.scope == Scope::Invariant);
        let Some(slot) = self.builder.slots.get(&(owner, name)).or_else(generated).cloned() else {
            let machine = &self.program.machines[owner];
            return Err(
                unknown(&format!("variable of `{}`", machine.name), name, span, machine.variables.names()).into()
            );
        };
        self.mentioned.insert((owner, name));
        Ok(Value { leaves: slot.fields.iter().map(|field| self.read(*field, actor)).collect(), ty: slot.ty })
    }

    fn require_included(&self, machine: usize, span: Span) -> Run<()> {
        if self.builder.survey.omitted.contains(&machine) {
            let message = format!("`{}` is set-up code, so its state is left out", self.program.machines[machine].name);
            return Err(span.unsupported(message, "keep this state in a machine that does not use `new`").into());
        }
        Ok(())
    }

    fn tuple(&mut self, fields: &'a [(String, Expr)], span: Span) -> Run<Value> {
        let (mut types, mut leaves) = (Vec::new(), Vec::new());
        for (name, field) in fields {
            let value = self.evaluate(field)?;
            types.push((name.clone(), value.ty));
            leaves.extend(value.leaves);
        }
        Ok(Value { ty: Types::tuple(types, span)?, leaves })
    }

    fn field(&mut self, base: &'a Expr, name: &'a Name) -> Run<Value> {
        let mut value = self.evaluate(base)?;
        match value.ty {
            Type::Actor(Some(machine)) => return self.variable(machine.index(), &name.text, &value.term(), name.span),
            Type::Monitor(monitor) => return self.variable(monitor, &name.text, &ZERO, name.span),
            Type::Actor(None) => {
                if let Some(machine) = self.party_with(base, &name.text) {
                    return self.variable(machine, &name.text, &value.term(), name.span);
                }
            }
            Type::Message(event) => {
                value = self.payload_of(event, &value.term())?;
                if name.text == "value" && !value.ty.is_named_tuple() && value.ty != Type::Null {
                    return Ok(value);
                }
            }
            _ => {}
        }
        value.field(&name.text).ok_or_else(|| self.no_field(&value, name))
    }

    pub(super) fn no_field(&self, value: &Value, name: &Name) -> Stop {
        let fault = name.span.wrong(format!("`{}` has no field `{}`", self.builder.types.show(&value.ty), name.text));
        match value.ty {
            Type::Actor(None) => fault.help("give it the type of its machine, or cast it with `as`"),
            Type::Null => fault.help("the event has no payload; to read one, quantify over a single event"),
            _ => fault,
        }
        .into()
    }

    fn is(&mut self, subject: &'a Expr, name: &Name) -> Run<Formula> {
        let program = self.program;
        let value = self.evaluate(subject)?;
        let actor = value.term();
        let declared = match value.ty {
            Type::Actor(_) | Type::Null if name.text == "machine" => return Ok(builtin::is_actor(actor)),
            Type::Message(event) if program.events.has(&name.text) => {
                return Ok(logic::constant(self.builder.protocol.events[event.index()].name == name.text));
            }
            Type::Message(_) => return Err(unknown("event", &name.text, name.span, program.events.names()).into()),
            Type::Monitor(monitor) => {
                return Ok(self.is_in(monitor, program.machines[monitor].require_state(name)?, &ZERO));
            }
            Type::Actor(machine) => machine,
            Type::Null => None,
            _ => return Err(self.mismatch("an actor or a message", &value, subject.span)),
        };
        let state_of =
            |machine: usize| Some((program.id(machine)?, program.machines[machine].state_named(&name.text)?));
        let mut owners: Vec<_> = (0..program.machines.len()).filter_map(state_of).collect();
        self.builder.spend(program.machines.len() / 4, name.span)?;
        if let Some(id) = program.machine(&name.text).and_then(|machine| program.id(machine)) {
            if owners.iter().any(|(owner, _)| declared.is_none_or(|declared| declared == *owner)) {
                let message = format!("`{}` is both a machine and a state", name.text);
                return Err(name.span.wrong(message).help("rename the state").into());
            }
            return Ok(actor.is_a(id));
        }
        if owners.is_empty() {
            let machines = program.machines.iter();
            let known =
                machines.flat_map(|machine| machine.states.iter().map(|state| state.name).chain([machine.name]));
            return Err(unknown("machine or state", &name.text, name.span, known).into());
        }
        if let Some(id) = declared.filter(|id| owners.iter().all(|(owner, _)| owner != id)) {
            let machine = program.machines[id.index()].name;
            let help = format!(
                "this is false of every `{machine}`; `{}` has such a state",
                program.machines[owners[0].0.index()].name
            );
            self.builder.warn(name.span.wrong(format!("`{machine}` has no state `{}`", name.text)).help(help));
        }
        if self.builder.trusts_types() && owners.iter().any(|(owner, _)| Some(*owner) == declared) {
            owners.retain(|(owner, _)| Some(*owner) == declared);
        }
        let mut cases = Vec::new();
        for (id, state) in owners {
            if declared.is_none_or(|declared| declared == id) {
                self.require_included(id.index(), name.span)?;
            } else if self.builder.survey.omitted.contains(&id.index()) {
                continue;
            }
            cases.push(and([actor.clone().is_a(id), self.is_in(id.index(), state, &actor)]));
        }
        Ok(or(cases))
    }

    fn cast(&mut self, inner: &'a Expr, ty: &TypeExpr, span: Span) -> Run<Value> {
        let value = self.evaluate(inner)?;
        let wanted = self.builder.types.resolve_local(ty)?;
        self.cast_to(value, wanted, span)
    }

    pub(super) fn cast_to(&mut self, value: Value, wanted: Type, span: Span) -> Run<Value> {
        match wanted {
            Type::Any => Ok(value),
            _ if wanted.has_box() || value.ty.has_box() => self.unboxed(value, &wanted, span),
            _ => self.cast_plainly(value, wanted, span),
        }
    }

    pub(super) fn cast_plainly(&mut self, value: Value, wanted: Type, span: Span) -> Run<Value> {
        match (&value.ty, &wanted) {
            _ if wanted.accepts(&value.ty) => Ok(Value { ty: wanted, ..value }),
            (Type::Enum(id), Type::Int) => Ok(Value::scalar(wanted, self.renumber(*id, &value.term(), true).1)),
            (Type::Int, Type::Enum(id)) => {
                let (valid, position) = self.renumber(*id, &value.term(), false);
                self.check_runtime(valid, "cast_succeeds", span)?;
                Ok(Value::scalar(wanted, position))
            }
            _ if wanted.resembles(&value.ty) => {
                let value = Value { ty: wanted, ..value };
                self.check_runtime(
                    self.builder.range(&value, crate::build::References::Nullable),
                    "cast_succeeds",
                    span,
                )?;
                Ok(value)
            }
            _ if self.may_be_dynamic(&[&value]) => {
                self.check_runtime(Formula::FALSE, "cast_succeeds", span)?;
                Ok(Value::default_of(wanted))
            }
            _ => {
                let show = |ty| self.builder.types.show(ty);
                Err(span.wrong(format!("`{}` cannot be converted to `{}`", show(&value.ty), show(&wanted))).into())
            }
        }
    }

    /// A member of an enum as its number, and any other value as it is.
    pub(super) fn numbered(&self, value: Value) -> Value {
        match value.ty {
            Type::Enum(id) => Value::scalar(Type::Int, self.renumber(id, &value.term(), true).1),
            _ => value,
        }
    }

    /// An enum's position to its number, or back: whether the term is a member's, and the result.
    fn renumber(&self, id: EnumId, term: &Term, to_number: bool) -> (Formula, Term) {
        let members = self.program.enums[id.index()].members.iter().zip(0..);
        let pairs: Vec<(i64, i64)> =
            members.map(|((_, number), at)| if to_number { (at, *number) } else { (*number, at) }).collect();
        let is = |from: i64| equal(term.clone(), Term::Int(from));
        let offset = pairs[0].1 - pairs[0].0;
        let result = if pairs.iter().all(|(from, to)| to - from == offset) {
            logic::sum([(1, term), (1, &Term::Int(offset))]).unwrap_or_else(|| term.clone().plus(Term::Int(offset)))
        } else {
            pairs.iter().rfold(ZERO, |rest, (from, to)| logic::choose(is(*from), Term::Int(*to), rest))
        };
        (or(pairs.iter().map(|(from, _)| is(*from))), result)
    }
}
