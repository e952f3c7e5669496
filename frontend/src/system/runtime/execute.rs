//! The stack machine.

use super::control::End;
use super::operate::{self, copied, not_null};
use super::{Actor, Cell, Frame, Happening, PARAMETERS_CELL, Step, Stop, Task, Trap};
use crate::diagnostic::Span;
use crate::limits;
use crate::system::program::{Edit, Function, HALT, Op, Part, Slot};
use crate::system::types::Type;
use crate::system::value::Value;
use std::sync::Arc;

/// A step pauses after this many `new`, so that a loop without end that creates lets the others run.
const CREATIONS: usize = 64;

impl Actor {
    fn pop(&mut self) -> Value {
        self.stack.pop().unwrap_or_default()
    }

    fn pop_many(&mut self, count: usize) -> Vec<Value> {
        self.stack.split_off(self.stack.len() - count)
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("only an operation asks for its frame")
    }

    fn slot(&mut self, slot: Slot) -> &mut Value {
        match slot {
            Slot::Local(local) => &mut self.frame().locals[local],
            Slot::Variable(variable) => &mut self.variables[variable],
        }
    }

    /// Abandons the handler.
    fn unwind(&mut self) -> Result<(), Trap> {
        self.frames.clear();
        match self.agenda.is_empty() {
            true => Ok(()),
            false => Err(Trap::Error("finishes_its_transition", "`halt` is received in an `exit` or a `with`".into())),
        }
    }
}

impl Step<'_> {
    pub(super) fn run(&mut self, actor: &mut Actor) -> Result<End, Stop> {
        loop {
            let Some(frame) = actor.frames.last_mut() else {
                match self.next_task(actor)? {
                    Some(end) => return Ok(end),
                    None => continue,
                }
            };
            let (function, at) = (&self.system.program.functions[frame.function], frame.at);
            frame.at += 1;
            let result = self.spend(1).and_then(|()| self.execute(actor, function, at));
            if let Some(end) = result.map_err(|trap: Trap| trap.at(function.spans[at], &function.label))? {
                actor.frame().at = at;
                return Ok(end);
            }
        }
    }

    fn spend(&mut self, work: usize) -> Result<(), Trap> {
        let spent = || Trap::Undecided(format!("one step takes more than {} operations", limits::OPERATIONS));
        self.fuel = self.fuel.checked_sub(work).ok_or_else(spent)?;
        Ok(())
    }

    /// A large value costs more, so that the fuel bounds the time.
    fn copy(&mut self, value: Value) -> Result<Value, Trap> {
        let (value, size) = copied(value)?;
        self.spend(size / 16).map(|()| value)
    }

    /// An end leaves the operation to be done again.
    fn execute(&mut self, actor: &mut Actor, function: &Function, at: usize) -> Result<Option<End>, Trap> {
        let program = self.system.program;
        let result = match &function.code[at] {
            Op::Push(value) | Op::Default(value, _) => value.clone(),
            Op::Load(slot) => actor.slot(*slot).clone(),
            Op::Parameter(position) => match self.cell(PARAMETERS_CELL) {
                Cell::Parameters(values, _) => values[*position].clone(),
                _ => Value::Null,
            },
            Op::This => Value::Actor(self.id, program.machines[actor.machine].receives),
            Op::Tuple(shape) => {
                self.copy(Value::Tuple(*shape, Arc::new(actor.pop_many(program.shapes[*shape].len()))))?
            }
            Op::Select(part, ty) => {
                let key = if let Part::Index = part { actor.pop() } else { Value::Null };
                let selected = operate::select(program, &actor.pop(), (part, &key), self)?;
                self.checked(selected, ty)?
            }
            Op::Cast(ty) => self.checked(actor.pop(), ty)?,
            Op::Convert(ty) => operate::convert(program, actor.pop(), ty, self)?,
            Op::Not => Value::Bool(actor.pop() == Value::Bool(false)),
            Op::Negate => operate::negate(&actor.pop(), self)?,
            Op::Binary(operator) => {
                let right = actor.pop();
                operate::binary(*operator, &actor.pop(), &right, self)?
            }
            Op::Size => Value::Int(operate::size(&actor.pop())? as i64),
            Op::Keys => operate::listed(&actor.pop(), |(key, _)| key)?,
            Op::Values => operate::listed(&actor.pop(), |(_, value)| value)?,
            Op::Format(pieces, holes, types) => self.format((pieces, holes), &actor.pop_many(types.len()), types)?,
            Op::Flip => {
                let truth = self.choose(2) == 1;
                self.chosen(Value::Bool(truth), &Type::Bool)
            }
            Op::Choose(ty) => {
                let among = actor.pop();
                let value = match self.open_choice(actor, &among)? {
                    Some(open) => open,
                    None => operate::choice(&among, self.choose(operate::choices(&among)?)),
                };
                let value = self.checked(value, ty)?;
                self.chosen(value, ty)
            }
            // Without a monitor to tell, creating commutes with all that other actors do.
            Op::New(_) if self.is_visible && (self.is_watched() || self.created.len() == CREATIONS) => {
                return Ok(Some(End::Paused));
            }
            Op::New(interface) => {
                let payload = self.copy(actor.pop())?;
                self.create(actor, *interface, payload)
            }
            Op::Deliver | Op::Receive(_) if self.is_visible => return Ok(Some(End::Paused)),
            Op::Receive(cases) => {
                let Some((event, payload)) = self.dequeue(|event: usize| event == HALT || cases.contains_key(&event))
                else {
                    return Ok(Some(End::Blocked(function.spans[at])));
                };
                self.record(|_| Happening::Took(event, function.spans[at]));
                let Some(case) = cases.get(&event) else {
                    actor.unwind()?;
                    self.react(actor, HALT, Value::Null);
                    return Ok(None);
                };
                actor.frame().at = *case;
                payload
            }
            _ => return self.perform(actor, function, at).map(|()| None),
        };
        actor.stack.push(result);
        Ok(None)
    }

    /// The operations that have no result.
    fn perform(&mut self, actor: &mut Actor, function: &Function, at: usize) -> Result<(), Trap> {
        let program = self.system.program;
        match &function.code[at] {
            Op::Reload(slot, above) => {
                let position = actor.stack.len() - 1 - above;
                actor.stack[position] = actor.slot(*slot).clone();
            }
            Op::Change(slot, path, edit) => {
                let value = self.copy(actor.pop())?;
                let count = path.iter().filter(|part: &&Part| matches!(part, Part::Index)).count();
                let keys = actor.pop_many(count + usize::from(*edit == Edit::Insert));
                let is_ordered =
                    !matches!(slot, Slot::Variable(it) if !program.machines[actor.machine].ordered.contains(it));
                operate::Change { program, edit: *edit, value, judge: self }.apply(
                    actor.slot(*slot),
                    path,
                    &keys,
                    is_ordered,
                )?;
            }
            Op::Jump(target) => actor.frame().at = *target,
            Op::JumpUnless(target) => {
                if actor.pop() == Value::Bool(false) {
                    actor.frame().at = *target;
                }
            }
            Op::Call(id) => self.call(actor, *id)?,
            Op::Return => drop(actor.frames.pop()),
            Op::Fail(number) => return Err(failed(function, *number, function.spans[at], actor.pop())),
            Op::Offer => {
                let [target, event, payload] = &actor.stack[actor.stack.len() - 3..] else { return Ok(()) };
                let event = event_of(event)?;
                let Value::Actor(_, permitted) = target else {
                    return Err(Trap::Error("target_exists", "the target is null".into()));
                };
                for (set, list) in
                    [(program.machines[actor.machine].sends, "sender's `sends`"), (*permitted, "target's `receives`")]
                {
                    if !program.event_sets[set].contains(&event) {
                        let text = format!("{} is not in the {list} list", program.events[event].name);
                        return Err(Trap::Error("event_is_permitted", text));
                    }
                }
                self.announce(event, payload)?;
            }
            Op::Deliver => {
                let (payload, event) = (self.copy(actor.pop())?, event_of(&actor.pop())?);
                if let Value::Actor(target, _) = actor.pop() {
                    self.deliver(actor, target, event, payload);
                }
            }
            Op::Announce => {
                let (payload, event) = (actor.pop(), event_of(&actor.pop())?);
                self.record(|step: &Self| Happening::Remark(format!("announces {}", step.message(event, &payload))));
                self.announce(event, &payload)?;
            }
            Op::Raise => {
                let (payload, event) = (actor.pop(), event_of(&actor.pop())?);
                actor.unwind()?;
                self.react(actor, event, payload);
            }
            Op::Goto(state) => {
                let payload = actor.pop();
                actor.unwind()?;
                actor.agenda.push(Task::Enter(*state, payload));
                self.leave(actor);
            }
            _ => drop(actor.pop()),
        }
        Ok(())
    }

    pub(super) fn call(&mut self, actor: &mut Actor, id: usize) -> Result<(), Trap> {
        let function = &self.system.program.functions[id];
        let mut locals = Vec::with_capacity(function.locals.len());
        for (argument, parameter) in actor.pop_many(function.parameters).into_iter().zip(&function.locals) {
            let argument = self.copy(argument)?;
            locals.push(self.checked(argument, &parameter.ty)?);
        }
        if function.code.is_empty() {
            let result = self.foreign(actor, function)?;
            actor.stack.push(result);
            return Ok(());
        }
        if actor.frames.len() == limits::FRAMES {
            return Err(Trap::Undecided(format!("calls are nested more than {} deep", limits::FRAMES)));
        }
        locals.resize(function.locals.len(), Value::Null);
        actor.frames.push(Frame { function: id, at: 0, locals });
        Ok(())
    }

    fn foreign(&mut self, actor: &mut Actor, function: &Function) -> Result<Value, Trap> {
        let unknown = || Trap::Undecided(format!("the result of `{}` comes from foreign code", function.label));
        let result = match &function.result {
            Type::Null => return Ok(Value::Null),
            Type::Bool => Value::Bool(self.choose(2) == 1),
            Type::Enum(id) => {
                let members = &self.system.program.enums[*id].members;
                Value::Int(members[self.choose(members.len())].1)
            }
            Type::Int => self.open_number(actor).ok_or_else(unknown)?,
            _ => return Err(unknown()),
        };
        Ok(self.chosen(result, &function.result))
    }

    fn chosen(&mut self, value: Value, ty: &Type) -> Value {
        self.record(|step: &Self| Happening::Remark(format!("chooses {}", step.show(&value, ty))));
        value
    }

    fn checked(&self, value: Value, ty: &Type) -> Result<Value, Trap> {
        if self.system.program.is_of_kind(&value, ty) {
            return Ok(value);
        }
        let text = format!("{} is no `{}`", self.show(&value, &Type::Any), self.system.program.type_name(ty));
        Err(Trap::Error("cast_succeeds", text))
    }
}

fn event_of(value: &Value) -> Result<usize, Trap> {
    if let Value::Event(event) = value { Ok(*event) } else { Err(not_null("the event")) }
}

fn failed(function: &Function, number: usize, span: Span, message: Value) -> Trap {
    let message = if let Value::Text(text, _) = message { Some(text.to_string()) } else { None };
    Trap::Located(Stop { span, property: Some(format!("{}.assert{number}", function.label)), message })
}
