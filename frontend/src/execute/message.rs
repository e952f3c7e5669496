//! Sending and receiving, and what invariants can say about messages.

use super::pause::Reason;
use super::{Path, Run, Scope};
use crate::build::{References, uncounted};
use crate::diagnostic::Span;
use crate::logic::{self, BINDERS, Shape, ZERO, and, as_constant, equal};
use crate::program::unknown;
use crate::syntax::ast::{Expr, ExprKind, Message, Name, Unary};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{EventId, Formula, Network, Send, Symbol, Term};

impl<'a> Path<'_, 'a> {
    /// The payload of the event that triggers the step. Monitors see the environment's events here.
    pub fn receive(&mut self, event: &'a str, from_environment: bool, span: Span) -> Run<Value> {
        let ty = self.builder.payload_type(event)?;
        if !from_environment {
            let mut payload = self.parameter(&ty, "");
            for (leaf, variable) in self.builder.sizes_sent(event, &ty) {
                self.step.parameters.push(variable);
                payload.leaves[leaf] = Term::Var(self.step.parameters.len() as u32);
            }
            return Ok(payload);
        }
        let payload = self.arbitrary(&ty, "", self.builder.outside_references(), span)?;
        self.observe(event, &payload, span)?;
        Ok(payload)
    }

    pub(super) fn payload(&mut self, parts: &'a [Expr]) -> Run<Value> {
        match parts {
            [] => Ok(Value::default_of(Type::Null)),
            [only] => self.evaluate(only),
            [first, .., last] => {
                let fault = first.span.to(last.span).wrong("a payload is one value");
                Err(fault.help("put the parts in a tuple: `(a = …, b = …)`").into())
            }
        }
    }

    /// The event that a value is, and the payload as one of its type. `None` where that fails, and the path goes on only
    /// because this code does not run on it.
    fn dynamic_message(&mut self, Message { event, payload }: &'a Message) -> Run<Option<(&'a str, Value)>> {
        let (span, value, payload) = (event.span, self.evaluate_as(event, &Type::Event)?, self.payload(payload)?);
        for event in
            self.builder.survey.values.keys().copied().filter(|_| self.mode.scope == Scope::Step).collect::<Vec<&str>>()
        {
            let number = self.program.events.position(event).map_or(0, |position: usize| position as i64 + 1);
            if self.decide(equal(value.term(), Term::Int(number)), span)? {
                let wanted = self.builder.payload_type(event)?;
                if wanted == Type::Null {
                    return Ok(Some((event, Value::default_of(wanted))));
                }
                if wanted.has_box() || payload.ty.has_box() {
                    return Ok(Some((event, self.cast_to(payload, wanted, span)?)));
                }
                if !wanted.resembles(&payload.ty) {
                    return self.check_runtime(Formula::FALSE, "cast_succeeds", span).map(|()| None);
                }
                let (is_plain, payload) = (wanted.accepts(&payload.ty), Value { ty: wanted, ..payload });
                if !is_plain {
                    self.check_runtime(self.builder.range(&payload, References::Nullable), "cast_succeeds", span)?;
                }
                return Ok(Some((event, payload)));
            }
        }
        self.check_runtime(Formula::FALSE, "event_is_known", span).map(|()| None)
    }

    /// The event, and its payload as a value of the declared type. `None` if there is nothing to send.
    pub(super) fn message(&mut self, message: &'a Message) -> Run<Option<(&'a str, Value)>> {
        let (program, span) = (self.program, message.event.span);
        let event = match &message.event.kind {
            ExprKind::Name(name) if program.events.has(name) && !self.is_variable(name) => name.as_str(),
            ExprKind::Name(name) if !self.is_variable(name) => {
                return Err(unknown("event", name, span, program.events.names()).into());
            }
            ExprKind::Null => return Err(span.wrong("`null` cannot be sent, raised or announced").into()),
            _ => return self.dynamic_message(message),
        };
        let (wanted, payload) = (self.builder.payload_type(event)?, self.payload(&message.payload)?);
        match message.payload.first() {
            None if !wanted.accepts(&Type::Null) && !wanted.is_box() => {
                let message = format!("`{event}` needs a payload of type `{}`", self.builder.types.show(&wanted));
                Err(span.wrong(message).help("add it after a comma").into())
            }
            Some(given) if wanted == Type::Null && payload.ty != Type::Null => {
                let help = format!("declare one: `event {event}: {};`", self.builder.types.show(&payload.ty));
                Err(given.span.wrong(format!("`{event}` has no payload")).help(help).into())
            }
            given => Ok(Some((event, self.convert(payload, &wanted, given.map_or(span, |given| given.span))?))),
        }
    }

    pub(super) fn send(&mut self, target: &'a Expr, message: &'a Message, span: Span) -> Run<()> {
        let mut receiver = self.evaluate(target)?;
        self.convert(receiver.clone(), &Type::Actor(None), target.span)?;
        let Some((event, mut payload)) = self.message(message)? else { return Ok(()) };
        self.note_send(&receiver, event, span);
        match self.context.members.as_slice() {
            [] => {}
            [member] => {
                self.require_unobserved(event, span)?;
                if self.builder.network == Network::Fifo && receiver.term() != Term::Var(*member) {
                    let message = "on a fifo network, a `send` within `foreach` must go to the loop's member";
                    return Err(span.unsupported(message, "send the collection as a whole").into());
                }
                self.post(event, (*member, Formula::TRUE), &receiver, &payload, span)?;
                return self.observe(event, &payload, span);
            }
            _ => return Err(over_several(span)),
        }
        let matters = self.schedule.is_visible || self.program.observers(event).next().is_some();
        let pauses = matters && self.is_cut();
        if pauses {
            self.observe(event, &payload, span)?;
            let unsent = self.holding("unsent_to".into(), receiver, |path| {
                payload = path.holding(format!("unsent_{event}"), payload.clone(), |path| {
                    path.pause(&format!("sending_{event}"), Reason::Switch, span)
                })?;
                Ok(())
            });
            receiver = unsent?;
        }
        let member = self.binders.fresh();
        self.post(event, (member, Term::Var(member).is_false()), &receiver, &payload, span)?;
        if !pauses {
            self.observe(event, &payload, span)?;
        }
        if matters && !pauses {
            self.pass_switch();
        }
        self.schedule.is_visible = true;
        Ok(())
    }

    pub(super) fn broadcast(&mut self, machine: &Name, message: &'a Message, span: Span) -> Run<()> {
        let program = self.program;
        let Some(id) = program.machine(&machine.text).and_then(|machine| program.id(machine)) else {
            let known = program.machines.iter().filter(|machine| !machine.is_monitor()).map(|machine| machine.name);
            return Err(unknown("machine", &machine.text, machine.span, known).into());
        };
        let Some((event, payload)) = self.message(message)? else { return Ok(()) };
        if !self.context.members.is_empty() {
            return Err(over_several(span));
        }
        self.require_unobserved(event, span)?;
        let member = self.binders.fresh();
        let receiver = Value::scalar(Type::Actor(Some(id)), Term::Var(member));
        self.note_send(&receiver, event, span);
        self.post(event, (member, Term::Var(member).is_a(id)), &receiver, &payload, span)?;
        self.switch_after(Formula::TRUE, event, span)
    }

    pub(super) fn announce(&mut self, message: &'a Message, span: Span) -> Run<()> {
        self.require_actor(span)?;
        let Some((event, payload)) = self.message(message)? else { return Ok(()) };
        if !self.context.members.is_empty() {
            self.require_unobserved(event, span)?;
        }
        self.observe(event, &payload, span)
    }

    fn require_actor(&self, span: Span) -> Run<()> {
        if self.control.running.is_some_and(|machine| self.program.id(machine).is_none()) {
            return Err(span.wrong("a monitor only observes: it cannot send or announce").into());
        }
        Ok(())
    }

    /// A monitor would have to run once for each of any number of messages.
    fn require_unobserved(&self, event: &str, span: Span) -> Run<()> {
        let Some(monitor) = self.program.observers(event).next() else { return Ok(()) };
        let message = format!(
            "`{}` cannot observe `{event}` in a `broadcast` or a `foreach`",
            self.program.machines[monitor].name
        );
        Err(span.unsupported(message, "`announce` another event once, or state the property as an invariant").into())
    }

    /// Records one message for each value of the member's variable that satisfies the formula and the context.
    fn post(
        &mut self,
        event: &'a str,
        (member, each): (u32, Formula),
        receiver: &Value,
        payload: &Value,
        span: Span,
    ) -> Run<()> {
        self.require_actor(span)?;
        let target = receiver.term();
        let each = and([each].into_iter().chain(self.context.conditions.iter().cloned()));
        if self.mode.scope != Scope::Step || as_constant(&each) == Some(false) || target == ZERO {
            return Ok(());
        }
        let declared = if let Type::Actor(declared) = receiver.ty { declared } else { None };
        self.builder.addressees.insert((event, declared));
        let mut parts = Vec::new();
        self.pack(payload, &mut parts, span)?;
        for (leaf, _) in self.builder.sizes_sent(event, &payload.ty) {
            if logic::is_uncounted(&payload.leaves[leaf]) {
                return Err(uncounted(span).into());
            }
            parts.push(payload.leaves[leaf].clone());
        }
        let mut bind = |term: &Term, depth| (*term == Term::Var(member)).then_some(Term::Bound(depth));
        let send = Send {
            event: self.builder.event(event)?,
            each: each.map(0, &mut bind),
            target: target.map(0, &mut bind),
            payload: parts.iter().map(|part| part.map(0, &mut bind)).collect(),
        };
        self.builder.admit(Shape::of(&send.each).beside(Shape::of_all(&send.payload)), span)?;
        self.step.sends.push(send);
        Ok(())
    }

    /// The integers that a value travels as. A collection gets a name that has its contents.
    pub(super) fn pack(&mut self, value: &Value, parts: &mut Vec<Term>, span: Span) -> Run<()> {
        match &value.ty {
            Type::Null => {}
            Type::Tuple(fields) => {
                for field in fields.iter().filter_map(|(name, _)| value.field(name)) {
                    self.pack(&field, parts, span)?;
                }
            }
            Type::Set(_) | Type::Map(..) | Type::Seq(_) => {
                if value.leaves.iter().any(|leaf| logic::occurrences(leaf, BINDERS) > 0) {
                    let message = "a collection in a payload cannot differ between the members of a `foreach`";
                    return Err(span
                        .unsupported(message, "send the whole map, and let each receiver look up its part")
                        .into());
                }
                let named = self.parameter(&value.ty, "collection");
                parts.push(Term::Var(self.step.parameters.len() as u32));
                self.require(named.is_copy_of(value), span)?;
            }
            _ => parts.push(value.term()),
        }
        Ok(())
    }

    pub(super) fn payload_of(&mut self, event: EventId, message: &Term) -> Run<Value> {
        let name = self.builder.protocol.events[event.index()].name.clone();
        let ty = self.builder.payload_type(&name)?;
        let part = |part: u32| Symbol::Payload(event, part).of(message.clone());
        let (mut payload, sizes) = (self.builder.unpack(&ty, part), self.builder.sizes_sent(&name, &ty));
        let first = self.builder.protocol.events[event.index()].payload.len() - sizes.len();
        for ((leaf, _), position) in sizes.into_iter().zip(first as u32..) {
            payload.leaves[leaf] = part(position);
        }
        Ok(payload)
    }

    /// `inflight` or `sent`. A quantifier ranges over sent messages only, so the second always holds.
    pub(super) fn message_test(&mut self, test: Unary, inner: &'a Expr) -> Run<Value> {
        let message = self.evaluate(inner)?;
        let Type::Message(event) = message.ty else { return Err(self.mismatch("a message", &message, inner.span)) };
        let is = |status: fn(EventId) -> Symbol| status(event).of(message.term()).is_true();
        Ok(Value::bool(match test {
            Unary::Inflight => and([is(Symbol::Sent), is(Symbol::Handled).negated(), is(Symbol::Lost).negated()]),
            _ => is(Symbol::Sent),
        }))
    }

    pub(super) fn targets(&mut self, message: &Value, at: Span, target: &'a Expr) -> Run<Formula> {
        if !matches!(message.ty, Type::Message(_)) {
            return Err(self.mismatch("a message", message, at));
        }
        Ok(equal(Symbol::Target.of(message.term()), self.evaluate_as(target, &Type::Actor(None))?.term()))
    }
}

fn over_several(span: Span) -> super::Stop {
    let message = "a send can repeat over one set of single values, and this one repeats over more";
    span.unsupported(message, "send once for each member of the outer set, and let the receiver go on").into()
}
