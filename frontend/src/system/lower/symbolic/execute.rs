//! The stack machine, on symbolic values.

use super::control::{End, Frame, Task, Thread};
use super::layout::{KEYS, Owner, Symbolic, coerce};
use super::values::{boolean, keys, readable};
use super::{Abort, Flow, Path, WORK};
use crate::limits;
use crate::logic::{self, Shape};
use crate::syntax::ast::Operator;
use crate::system::program::{Edit, Function, HALT, Op, Part, Slot};
use crate::system::types::Type;
use hindsight_certificates::Term;
use std::sync::Arc;

/// The rounds of loops in one step, after which it rests.
const ROUNDS: usize = 200;

impl Thread {
    pub fn pop(&mut self) -> Symbolic {
        self.stack.pop().unwrap_or_else(Symbolic::unmodelled)
    }

    fn pop_many(&mut self, count: usize) -> Vec<Symbolic> {
        self.stack.split_off(self.stack.len() - count)
    }

    pub fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("only an operation asks for its frame")
    }
}

impl Path<'_, '_> {
    pub fn run(&mut self, thread: &mut Thread, owner: Owner) -> Flow<End> {
        let (program, mut begun, mut rounds) = (self.writer.system.program, Vec::new(), 0);
        while self.writer.work <= WORK {
            self.writer.work += 1;
            let Some(frame) = thread.frames.last_mut() else {
                // A cycle of `goto` or `raise` takes a step for each round.
                let Some((task, payload)) = thread.agenda.pop_if(|(task, _)| !begun.contains(task)) else {
                    return Ok(End::Rests);
                };
                begun.push(task);
                let function = match task {
                    Task::Halt => return Ok(End::Halts),
                    Task::Run(function) => Some(function),
                    Task::Enter(state) => {
                        thread.state = state;
                        thread.state(program).entry
                    }
                };
                if let Some(function) = function {
                    thread.stack =
                        (program.functions[function].parameters > 0).then_some(payload).into_iter().collect();
                    self.call(thread, function)?;
                }
                continue;
            };
            let (function, at) = (&program.functions[frame.function], frame.at);
            if self.rests_before(thread, &function.code[at])? {
                return Ok(End::Rests);
            }
            if self.broadcast(thread, owner, function)? {
                continue;
            }
            thread.frame().at += 1;
            self.execute(thread, owner, function, at)?;
            if let Op::Jump(head) = function.code[at]
                && head <= at
            {
                let mut within =
                    thread.frame().branches.iter().filter(|it: &&usize| (head..=at).contains(*it)).peekable();
                let has_branched = within.peek().is_some();
                rounds += 1;
                if within.any(|it: &usize| matches!(function.code[*it], Op::JumpUnless(exit) if exit > at))
                    || rounds > ROUNDS
                {
                    return Ok(End::Loops);
                }
                if has_branched && matches!(owner, Owner::Role(_)) {
                    return Ok(End::Rests);
                }
            }
        }
        Err(Abort::Fails)
    }

    fn rests_before(&mut self, thread: &Thread, op: &Op) -> Flow<bool> {
        Ok(match op {
            Op::Receive(_) => true,
            Op::Deliver if self.has_effect => {
                let event = self.event(&thread.stack[thread.stack.len() - 2])?;
                let (role, _) = self.receiver(&thread.stack[thread.stack.len() - 3], event)?;
                self.writer.is_contended(event, role)
            }
            Op::Offer | Op::Announce if self.has_switched => {
                let event = self.event(&thread.stack[thread.stack.len() - 2])?;
                !self.observers(event).is_empty()
            }
            _ => false,
        })
    }

    /// The path branches on it.
    fn event(&mut self, event: &Symbolic) -> Flow<usize> {
        let mut all = HALT..self.writer.system.program.events.len();
        all.find(|it: &usize| self.branch(logic::equal(event.term(), Term::Int(*it as i64)))).ok_or(Abort::Fails)
    }

    fn load(&mut self, thread: &mut Thread, owner: Owner, slot: Slot) -> Flow<Symbolic> {
        match slot {
            Slot::Local(local) => {
                Some(thread.frame().locals[local].clone()).filter(|it| it.ty != Type::Any).ok_or(Abort::Fails)
            }
            Slot::Variable(position) => {
                let variable = &self.writer.system.program.machines[thread.machine].variables[position];
                let terms = self.writer.variable(owner, variable)?.into_iter().map(|field| self.whole(field)).collect();
                Ok(Symbolic { ty: variable.ty.clone(), terms })
            }
        }
    }

    fn assign(
        &mut self,
        thread: &mut Thread,
        (owner, function): (Owner, &Function),
        slot: Slot,
        value: Symbolic,
    ) -> Flow<()> {
        let value = self.bounded(value)?;
        match slot {
            Slot::Local(local) => {
                let ty = &function.locals[local].ty;
                let is_as_it_is =
                    value.ty == Type::Any || matches!((ty, &value.ty), (Type::Seq(_), Type::Tuple(KEYS, _)));
                thread.frame().locals[local] = if is_as_it_is { value } else { coerce(value, ty)? };
            }
            Slot::Variable(position) => {
                let variable = &self.writer.system.program.machines[thread.machine].variables[position];
                self.store
                    .extend(self.writer.variable(owner, variable)?.into_iter().zip(coerce(value, &variable.ty)?.terms));
            }
        }
        Ok(())
    }

    fn bounded(&mut self, value: Symbolic) -> Flow<Symbolic> {
        let Shape { size, depth } = Shape::of_all(&value.terms);
        self.writer.work += size;
        if size > limits::TERM_SIZE || depth > limits::TERM_DEPTH { Err(Abort::Fails) } else { Ok(value) }
    }

    pub fn execute(&mut self, thread: &mut Thread, owner: Owner, function: &Function, at: usize) -> Flow<()> {
        let program = self.writer.system.program;
        let result = match &function.code[at] {
            Op::Push(value) => self.writer.literal(value).ok_or(Abort::Fails)?,
            Op::Default(_, ty) => match (self.writer.default_of(ty), &function.code[at + 1]) {
                (Err(_), Op::Change(Slot::Local(_), path, Edit::Assign)) if path.is_empty() => Symbolic::unmodelled(),
                (default, _) => default?,
            },
            Op::Load(slot) => self.load(thread, owner, *slot)?,
            Op::Parameter(it) => Symbolic::plain(
                program.parameters[*it].ty.clone(),
                self.writer.parameters[*it].clone().ok_or(Abort::Fails)?,
            ),
            Op::This => Symbolic::plain(Type::Interface(self.writer.roles[self.role].interface), self.this()),
            Op::Tuple(shape) => {
                let fields = thread.pop_many(program.shapes[*shape].len());
                let types: Arc<[Type]> = fields.iter().map(|field: &Symbolic| field.ty.clone()).collect();
                Symbolic { ty: Type::Tuple(*shape, types), terms: fields.into_iter().flat_map(|it| it.terms).collect() }
            }
            Op::Select(part, ty) => {
                let key = if let Part::Index = part { thread.pop() } else { Symbolic::null() };
                coerce(self.select(&readable(thread.pop()), part, &key)?, ty)?
            }
            Op::Cast(ty) => coerce(thread.pop(), ty)?,
            Op::Convert(ty) => {
                let value = coerce(thread.pop(), ty)?;
                self.require(if *ty == Type::Int { logic::constant(true) } else { logic::truth(value.term()) })?;
                value
            }
            Op::Not => boolean(logic::truth(thread.pop().term()).negated()),
            Op::Negate => self.binary(Operator::Minus, &Symbolic::plain(Type::Int, logic::ZERO), &thread.pop())?,
            Op::Binary(operator) => {
                let right = thread.pop();
                self.binary(*operator, &thread.pop(), &right)?
            }
            Op::Size => Symbolic::plain(Type::Int, self.size(&readable(thread.pop()))?),
            Op::Format(.., types) => {
                thread.pop_many(types.len());
                self.any(&Type::String)?
            }
            Op::Flip => self.any(&Type::Bool)?,
            Op::Choose(_) => self.choose(&readable(thread.pop()))?,
            Op::New(interface) => self.create(*interface, thread.pop())?,
            Op::Keys => keys(thread.pop())?,
            Op::Values | Op::Fail(_) => return Err(Abort::Fails),
            _ => return self.perform(thread, owner, function, at),
        };
        thread.stack.push(self.bounded(result)?);
        Ok(())
    }

    /// The operations that have no result.
    fn perform(&mut self, thread: &mut Thread, owner: Owner, function: &Function, at: usize) -> Flow<()> {
        let program = self.writer.system.program;
        match &function.code[at] {
            Op::Reload(slot, above) => {
                let position = thread.stack.len() - 1 - above;
                thread.stack[position] = self.load(thread, owner, *slot)?;
            }
            Op::Change(slot, path, edit) => {
                let mut value = thread.pop();
                if *edit != Edit::Assign || !path.is_empty() {
                    let count = path.iter().filter(|part: &&Part| matches!(part, Part::Index)).count();
                    let keys = thread.pop_many(count + usize::from(*edit == Edit::Insert));
                    let mut place = self.load(thread, owner, *slot)?;
                    self.change(&mut place, path, &keys, (*edit, &value))?;
                    value = place;
                }
                self.assign(thread, (owner, function), *slot, value)?;
            }
            Op::Jump(target) => thread.frame().at = *target,
            Op::JumpUnless(target) => {
                let (decided, holds) = (self.decided, self.branch(logic::truth(thread.pop().term())));
                let is_assertion = *target == at + 2 && matches!(function.code[at + 1], Op::Jump(end) if end > at);
                if self.decided > decided && !is_assertion {
                    thread.frames.iter_mut().for_each(|frame: &mut Frame| frame.branches.push(frame.at - 1));
                }
                if !holds {
                    thread.frame().at = *target;
                }
            }
            Op::Call(id) => self.call(thread, *id)?,
            Op::Return => drop(thread.frames.pop()),
            Op::Offer => {
                let event = self.event(&thread.stack[thread.stack.len() - 2])?;
                self.announce(event, &thread.stack[thread.stack.len() - 1])?;
            }
            Op::Deliver => {
                let (payload, event) = (thread.pop(), self.event(&thread.pop())?);
                self.deliver(&thread.pop(), event, payload)?;
            }
            Op::Announce => {
                let (payload, event) = (thread.pop(), self.event(&thread.pop())?);
                self.announce(event, &payload)?;
            }
            Op::Raise => {
                let (payload, event) = (thread.pop(), self.event(&thread.pop())?);
                thread.unwind()?;
                thread.react(program, event, payload)?;
            }
            Op::Goto(state) => {
                let payload = thread.pop();
                thread.unwind()?;
                thread.agenda.push((Task::Enter(*state), payload));
                thread.leave(program);
            }
            _ => drop(thread.pop()),
        }
        Ok(())
    }

    fn call(&mut self, thread: &mut Thread, id: usize) -> Flow<()> {
        let function = &self.writer.system.program.functions[id];
        let arguments = thread.pop_many(function.parameters).into_iter().zip(&function.locals);
        let mut locals =
            arguments.map(|(argument, local)| coerce(argument, &local.ty)).collect::<Flow<Vec<Symbolic>>>()?;
        if function.code.is_empty() {
            thread.stack.push(match &function.result {
                Type::Null => Symbolic::null(),
                ty @ (Type::Bool | Type::Int | Type::Enum(_) | Type::String) => self.any(ty)?,
                _ => return Err(Abort::Fails),
            });
            return Ok(());
        }
        if thread.frames.len() == limits::CALL_DEPTH {
            return Err(Abort::Fails);
        }
        locals.resize(function.locals.len(), Symbolic::unmodelled());
        thread.frames.push(Frame { function: id, at: 0, locals, branches: Vec::new() });
        Ok(())
    }
}
