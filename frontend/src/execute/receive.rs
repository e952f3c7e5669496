//! `receive`. The step ends before it, and the actor's next step takes the event of one of its cases.

use super::pause::Reason;
use super::statement::Flow;
use super::{Jump, Local, Path, Run, Scope, Status, Stop, Target};
use crate::diagnostic::Span;
use crate::program::{HALT, unknown};
use crate::syntax::ast::{Function, Name};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::Trigger;

/// The locals of a case, each with the one that it hides and whether that is an `any`.
pub type Hidden<'a> = Vec<(&'a str, Option<Local>, bool)>;

impl<'a> Path<'_, 'a> {
    pub(super) fn wait(&mut self, cases: &'a [(Vec<Name>, Function)], span: Span) -> Run<Flow> {
        let (program, survey) = (self.program, self.builder.survey);
        let mut events: Vec<(&'a str, Option<&'a Function>)> = Vec::new();
        for (name, case) in cases.iter().flat_map(|(names, case)| names.iter().map(move |name: &Name| (name, case))) {
            if !program.events.has(&name.text) {
                return Err(unknown("event", &name.text, name.span, program.events.names()).into());
            }
            if events.iter().any(|(other, _)| *other == name.text) {
                return Err(name.span.wrong(format!("this `receive` has two cases for `{}`", name.text)).into());
            }
            events.push((&name.text, Some(case)));
        }
        if !self.builder.dialect.is_current() {
            return Err(span.unsupported("in format 1, `receive` is not supported", "verify the model again").into());
        }
        if self.mode.scope != Scope::Step {
            return Ok(Flow::Next);
        }
        let (machine, running) = self.machine(span)?;
        if running.is_monitor() {
            return Err(span.wrong("a monitor has no queue, so it cannot `receive`").into());
        }
        events.extend((survey.sends_halt() && events.iter().all(|(it, _)| *it != HALT)).then_some((HALT, None)));
        self.pause("receiving", Reason::Receive, span)?;
        self.step.record.awaited = events.iter().map(|(event, _)| (*event).to_owned()).collect();
        for (event, case) in events {
            for (is_possible, is_input) in
                [(survey.sent.contains_key(event), false), (survey.is_input(machine, event), true)]
            {
                if is_possible && self.trail.take() {
                    let id = self.builder.event(event)?;
                    self.step.trigger = Some(if is_input { Trigger::Input(id) } else { Trigger::Message(id) });
                    let payload = self.receive(event, is_input, span)?;
                    return match case {
                        Some(case) => self.case(case, payload),
                        None if self.control.is_leaving => {
                            let message = "`halt` could end this `receive` in the middle of an `exit` or a `with`";
                            Err(span.unsupported(message, "give it a case for `halt`").into())
                        }
                        None => Err(Stop::Jump(Box::new(Jump { target: Target::Event(HALT.into()), payload, span }))),
                    };
                }
            }
        }
        Err(Stop::Blocked)
    }

    /// As in P's checker, a `break` leaves the `receive`, and not a loop around it.
    fn case(&mut self, case: &'a Function, payload: Value) -> Run<Flow> {
        let hidden = self.open_case(case, Some(payload))?;
        if let Some((name, ..)) = hidden.iter().find(|(_, outer, _)| outer.is_some()) {
            let message = format!("a case of a `receive` that hides the local `{name}` is not supported");
            return Err(case.name.span.unsupported(message, "rename one of the two").into());
        }
        let flow = case.body.as_ref().map_or(Ok(Flow::Next), |body| self.execute(body));
        self.close_case(hidden);
        flow.map(|flow: Flow| if matches!(flow, Flow::Break) { Flow::Next } else { flow })
    }

    /// Declares its parameter and its locals. Without a payload, all get their defaults.
    pub(super) fn open_case(&mut self, case: &'a Function, payload: Option<Value>) -> Run<Hidden<'a>> {
        let parameter = case.parameters.first().map(|it| (&it.name, &it.ty, payload));
        let locals = case.locals.iter().flat_map(|all| all.names.iter().map(move |name: &Name| (name, &all.ty, None)));
        let mut hidden = Hidden::new();
        for (name, ty, given) in parameter.into_iter().chain(locals) {
            let ty = self.builder.types.resolve_local(ty)?;
            let local = match given {
                Some(given) => Local { value: self.convert(given, &ty, name.span)?, status: Status::Assigned },
                None => Local { value: self.default_of(&ty), status: Status::Default },
            };
            let frame = &mut self.stack.frame;
            hidden.push((&name.text, frame.locals.insert(&name.text, local), frame.dynamic.remove(&*name.text)));
            frame.dynamic.extend((ty == Type::Any).then_some(&*name.text));
        }
        Ok(hidden)
    }

    pub(super) fn close_case(&mut self, hidden: Hidden<'a>) {
        let frame = &mut self.stack.frame;
        for (name, outer, is_dynamic) in hidden.into_iter().rev() {
            frame.locals.remove(name);
            frame.locals.extend(outer.map(|local: Local| (name, local)));
            frame.dynamic.remove(name);
            frame.dynamic.extend(is_dynamic.then_some(name));
        }
    }
}
