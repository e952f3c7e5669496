//! A `foreach` that sends one message to each member of a set, as one send. That holds on a bag, where to deliver early
//! only allows more, and if no monitor sees the event. The loop itself would take a step for each member.

use super::control::Thread;
use super::layout::{Owner, Symbolic};
use super::network::Letter;
use super::values::has;
use super::{Flow, Path};
use crate::logic::{self, BINDERS, ZERO};
use crate::syntax::ast::Operator;
use crate::system::program::{Edit, Function, Op, Part, Program, Slot};
use crate::system::types::Type;
use crate::system::value::Value;
use hindsight_certificates::{Formula, MachineId, Send, Term};
use std::ops::Range;

struct Broadcast {
    /// The locals that the compiler has made for the loop.
    copy: usize,
    position: usize,
    event: usize,
    /// The operations that compute the payload, and the one after the loop.
    payload: Range<usize>,
    exit: usize,
}

/// The loop whose rounds begin here, if its body is one `send` to the member, of what is the same in each round.
fn broadcast_at(program: &Program, function: &Function, head: usize) -> Option<Broadcast> {
    use {Op::*, Slot::Local};
    let (test, rest) = function.code[head..].split_first_chunk()?;
    let [Load(Local(position)), Load(Local(copy)), Size, Binary(Operator::Less), JumpUnless(exit)] = test else {
        return None;
    };
    let (take, rest) = rest.split_first_chunk()?;
    let [Load(Local(from)), Load(Local(index)), Select(Part::Index, _), member] = take else { return None };
    let (count, rest) = rest.split_first_chunk()?;
    let [Load(Local(old)), Push(Value::Int(1)), Binary(Operator::Plus), new] = count else { return None };
    let [Load(Local(target)), Push(Value::Event(event)), ..] = rest else { return None };
    let payload: Range<usize> = function.code.len() - rest.len() + 2..exit.checked_sub(3)?;
    let [Offer, Deliver, Jump(again)] = &function.code[payload.end..*exit] else { return None };
    let operands = |op: &Op| match op {
        Load(Local(local)) if local == target || local == position => None,
        Load(_) | Push(_) | Parameter(_) | This => Some(0),
        Select(Part::Field(..), _) | Cast(_) | Not | Negate | Size => Some(1),
        Binary(_) => Some(2),
        Tuple(shape) => Some(program.shapes[*shape].len()),
        _ => None,
    };
    // They must make one value, and leave the member and the event as they are.
    let height = |height: usize, op: &Op| Some(height.checked_sub(operands(op)?)? + 1);
    let is_fixed = function.code.get(payload.clone())?.iter().try_fold(0, height) == Some(1);
    let is_foreach = (from, index, old, *again) == (copy, position, position, head)
        && (assigned(member), assigned(new)) == (Some(*target), Some(*position))
        && target != copy;
    let is_forgotten = !function.is_live(*exit, *target) && !function.is_live(*exit, *position);
    (is_foreach && is_forgotten && is_fixed).then_some(Broadcast {
        copy: *copy,
        position: *position,
        event: *event,
        payload,
        exit: *exit,
    })
}

fn assigned(op: &Op) -> Option<usize> {
    let Op::Change(Slot::Local(local), path, Edit::Assign) = op else { return None };
    path.is_empty().then_some(*local)
}

impl Path<'_, '_> {
    /// Takes all rounds of the loop that the thread is about to begin, if it is such a loop, and says whether it was.
    pub fn broadcast(&mut self, thread: &mut Thread, owner: Owner, function: &Function) -> Flow<bool> {
        let Some(found) = broadcast_at(self.writer.system.program, function, thread.frame().at) else {
            return Ok(false);
        };
        let set: Symbolic = thread.frame().locals[found.copy].clone();
        let Type::Set(member) = &set.ty else { return Ok(false) };
        let is_first = thread.frame().locals[found.position].terms == [ZERO];
        let is_of_actors = matches!(**member, Type::Machine | Type::Interface(_));
        if self.writer.is_ordered || !is_first || !is_of_actors || !self.observers(found.event).is_empty() {
            return Ok(false);
        }
        found.payload.into_iter().try_for_each(|at: usize| self.execute(thread, owner, function, at))?;
        let roles: Vec<usize> = self.writer.receivers(member, found.event);
        let each = Term::Var(BINDERS.start);
        let may_take = logic::or(roles.iter().map(|role: &usize| each.clone().is_a(MachineId::new(*role))));
        let is_member: Formula = has(&set, &each);
        self.require(logic::forall(BINDERS.start..BINDERS.start + 1, logic::implies(&is_member, may_take)))?;
        roles.into_iter().for_each(|role: usize| _ = self.writer.roles[role].arrivals.insert(found.event));
        let (event, payload) = self.pack(Letter::Event(found.event), thread.pop())?;
        let is_member = is_member.map(0, &mut |term: &Term, depth: u32| (*term == each).then_some(Term::Bound(depth)));
        self.sends.push(Send { event, each: is_member, target: Term::Bound(0), payload });
        (self.has_effect, self.has_switched, thread.frame().at) = (true, true, found.exit);
        Ok(true)
    }
}
