//! An interpreter of the random programs that shares nothing with the front end. It switches machines at every point
//! where P's runtime does, joins no steps, and keeps a set as the slots and the free list of .NET's hash table.

use super::program::{Expr, FUEL, Program, Reaction, Stmt, Target};
use std::collections::{BTreeMap, HashSet};

const HALT: usize = usize::MAX;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Work<'p> {
    Block(&'p [Stmt]),
    Begin(i64),
    Members(Vec<i64>, &'p [Stmt]),
    Enter(usize),
    /// The code above it is an `exit` or a `with`.
    Leaving,
    Handle(usize, i64),
    HandleNull,
    Unhandled(usize),
    // P may switch machines before each of these.
    Deliver(usize, usize, i64),
    Create(usize),
    Wait(usize, &'p [Stmt]),
    Switch,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Actor<'p> {
    machine: usize,
    state: usize,
    kept: i64,
    local: i64,
    fuel: i64,
    parent: usize,
    child: usize,
    slots: Vec<Option<i64>>,
    free: Vec<usize>,
    list: Vec<i64>,
    map: BTreeMap<i64, i64>,
    queue: Vec<(usize, i64)>,
    is_halted: bool,
    work: Vec<Work<'p>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct World<'p> {
    actors: Vec<Actor<'p>>,
    seen: Option<(usize, i64)>,
}

struct Error;

struct Turn<'p> {
    program: &'p Program,
    world: World<'p>,
    id: usize,
    /// One bit for each choice.
    choices: u32,
    chosen: u32,
}

#[derive(Debug, Default)]
pub struct Reached {
    pub error: bool,
    pub deadlock: bool,
}

/// `None` if there are more states than this.
pub fn reach(program: &Program, most: usize) -> Option<Reached> {
    let first = World { actors: vec![Actor { work: vec![Work::Enter(0)], ..Actor::default() }], seen: None };
    let (mut seen, mut pending, mut reached) = (HashSet::from([first.clone()]), vec![first], Reached::default());
    while let Some(world) = pending.pop() {
        let mut can_move = false;
        for id in 0..world.actors.len() {
            let mut open = vec![(0, 0)];
            while let Some((choices, fixed)) = open.pop() {
                let mut turn = Turn { program, world: world.clone(), id, choices, chosen: 0 };
                let result = turn.take();
                (turn.chosen < 12).then_some(())?;
                open.extend((fixed..turn.chosen).map(|bit: u32| (choices | 1 << bit, bit + 1)));
                can_move |= !matches!(result, Ok(false));
                reached.error |= result.is_err();
                if matches!(result, Ok(true)) && seen.insert(turn.world.clone()) {
                    pending.push(turn.world);
                }
            }
        }
        reached.deadlock |= !can_move && world.actors.iter().any(|actor: &Actor<'_>| !actor.work.is_empty());
        (seen.len() <= most).then_some(())?;
    }
    Some(reached)
}

impl<'p> Turn<'p> {
    fn me(&mut self) -> &mut Actor<'p> {
        &mut self.world.actors[self.id]
    }

    /// Runs up to the next switch, and says whether the actor could run.
    fn take(&mut self) -> Result<bool, Error> {
        let Some(mut work) = self.me().work.pop() else { return Ok(self.dequeue()) };
        loop {
            if !self.perform(work)? {
                return Ok(false);
            }
            let is_plain =
                |it: &mut Work<'_>| !matches!(it, Work::Deliver(..) | Work::Create(_) | Work::Wait(..) | Work::Switch);
            let Some(next) = self.me().work.pop_if(is_plain) else { return Ok(true) };
            work = next;
        }
    }

    fn dequeue(&mut self) -> bool {
        let (program, me) = (self.program, self.me());
        let state = &program.machines[me.machine][me.state];
        let is_taken = |(event, _): &(usize, i64)| {
            !matches!(state.reactions.get(*event), Some(Reaction::Defer | Reaction::Ignore))
        };
        let first = me.queue.iter().position(is_taken);
        if me.is_halted || (first.is_none() && state.on_null.is_none()) {
            return false;
        }
        let mut rest = me.queue.split_off(first.unwrap_or(me.queue.len())).into_iter();
        me.work.push(rest.next().map_or(Work::HandleNull, |(event, payload)| Work::Handle(event, payload)));
        me.queue.retain(|(event, _)| matches!(state.reactions[*event], Reaction::Defer));
        me.queue.extend(rest);
        true
    }

    /// Plans the `exit` and then `with`, before the work that is there.
    fn leave(&mut self, with: &'p [Stmt]) {
        let (program, me) = (self.program, self.me());
        let exit = &program.machines[me.machine][me.state].exit;
        me.work.extend([Work::Leaving, Work::Block(with), Work::Begin(0), Work::Block(exit), Work::Begin(0)]);
    }

    fn jump(&mut self, work: Work<'p>) -> Result<(), Error> {
        if self.me().work.contains(&Work::Leaving) {
            return Err(Error);
        }
        self.me().work = vec![work];
        Ok(())
    }

    fn perform(&mut self, work: Work<'p>) -> Result<bool, Error> {
        let (program, id, me) = (self.program, self.id, self.me());
        let state = &program.machines[me.machine][me.state];
        match work {
            Work::Block([]) | Work::Leaving | Work::Switch => {}
            Work::Block([first, rest @ ..]) => {
                me.work.push(Work::Block(rest));
                self.statement(first)?;
            }
            Work::Begin(local) => me.local = local,
            Work::Members(mut rest, body) => {
                if let Some(member) = rest.pop() {
                    me.work.extend([Work::Members(rest, body), Work::Block(body), Work::Begin(member)]);
                }
            }
            Work::Enter(state) => {
                me.state = state;
                me.work.extend([Work::Block(&program.machines[me.machine][state].entry), Work::Begin(0)]);
            }
            Work::Handle(event, payload) => match state.reactions.get(event).unwrap_or(&Reaction::None) {
                Reaction::Defer | Reaction::Ignore => {}
                Reaction::Do(body) => me.work.extend([Work::Block(body), Work::Begin(payload)]),
                other => {
                    me.work.push(if let Reaction::Goto(state) = other {
                        Work::Enter(*state)
                    } else {
                        Work::Unhandled(event)
                    });
                    self.leave(&[]);
                }
            },
            Work::HandleNull => {
                let (next, with) = state.on_null.as_ref().ok_or(Error)?;
                me.work.push(Work::Enter(*next));
                self.leave(with);
            }
            Work::Unhandled(HALT) => *me = Actor { is_halted: true, ..Actor::default() },
            Work::Unhandled(_) => return Err(Error),
            Work::Deliver(target, event, payload) => {
                let target = &mut self.world.actors[target];
                target.queue.extend((!target.is_halted).then_some((event, payload)));
            }
            Work::Create(machine) => {
                self.me().child = self.world.actors.len();
                self.world.actors.push(Actor {
                    machine,
                    parent: id,
                    child: id,
                    work: vec![Work::Enter(0)],
                    ..Actor::default()
                });
            }
            Work::Wait(wanted, body) => {
                let Some(position) = me.queue.iter().position(|(event, _)| [wanted, HALT].contains(event)) else {
                    return Ok(false);
                };
                match me.queue.remove(position) {
                    (HALT, _) => self.jump(Work::Handle(HALT, 0))?,
                    (_, payload) => me.work.extend([Work::Block(body), Work::Begin(payload)]),
                }
                self.me().work.push(Work::Switch);
            }
        }
        Ok(true)
    }

    fn observe(&mut self, event: usize, payload: i64) -> Result<(), Error> {
        let [first, second] = self.program.forbidden;
        let is_watched = self.program.watched[self.world.actors[self.id].machine];
        if is_watched && self.world.seen.replace((event, payload)) == Some(first) && (event, payload) == second {
            return Err(Error);
        }
        Ok(())
    }

    fn statement(&mut self, stmt: &'p Stmt) -> Result<(), Error> {
        if matches!(stmt, Stmt::Send(..) | Stmt::SendHalt(_) | Stmt::New(_) | Stmt::Goto(_) | Stmt::Raise(..)) {
            if self.me().fuel == FUEL {
                return Ok(());
            }
            self.me().fuel += 1;
        }
        let (one, other) = match stmt {
            Stmt::Prepend(_) if self.me().list.len() == 2 => return Ok(()),
            Stmt::Keep(it)
            | Stmt::Add(it)
            | Stmt::Remove(it)
            | Stmt::Prepend(it)
            | Stmt::Announce(_, it)
            | Stmt::Send(.., it)
            | Stmt::Raise(_, it) => (self.value(it)?, 0),
            Stmt::Map(one, other) | Stmt::If(one, other, ..) | Stmt::AssertUnequal(one, other) => {
                (self.value(one)?, self.value(other)?)
            }
            _ => (0, 0),
        };
        let (id, me) = (self.id, self.me());
        let (slot, targets) = (me.slots.iter().position(|it| *it == Some(one)), [id, me.parent, me.child]);
        let actor = |target: &Target| targets[*target as usize];
        match stmt {
            Stmt::Keep(_) => me.kept = one,
            Stmt::Add(_) if slot.is_some() => {}
            Stmt::Add(_) => match me.free.pop() {
                Some(free) => me.slots[free] = Some(one),
                None => me.slots.push(Some(one)),
            },
            Stmt::Remove(_) => me.free.extend(slot.inspect(|slot: &usize| me.slots[*slot] = None)),
            Stmt::Prepend(_) => me.list.insert(0, one),
            Stmt::Map(..) => _ = me.map.insert(one, other),
            Stmt::If(.., then, otherwise) => me.work.push(Work::Block(if one == other { then } else { otherwise })),
            Stmt::Foreach(body) => {
                me.work.push(Work::Members(me.slots.iter().rev().flatten().copied().collect(), body))
            }
            Stmt::AssertUnequal(..) => (one != other).then_some(()).ok_or(Error)?,
            Stmt::Announce(event, _) => self.observe(*event, one)?,
            Stmt::Send(target, event, _) => {
                me.work.push(Work::Deliver(actor(target), *event, one));
                self.observe(*event, one)?;
            }
            Stmt::SendHalt(target) => me.work.push(Work::Deliver(actor(target), HALT, 0)),
            Stmt::New(machine) => me.work.push(Work::Create(*machine)),
            Stmt::Goto(state) => {
                self.jump(Work::Enter(*state))?;
                self.leave(&[]);
            }
            Stmt::Raise(event, _) => self.jump(Work::Handle(*event, one))?,
            Stmt::Halt => self.jump(Work::Handle(HALT, 0))?,
            Stmt::Receive(event, body) => me.work.push(Work::Wait(*event, body)),
        }
        Ok(())
    }

    fn value(&mut self, expr: &Expr) -> Result<i64, Error> {
        Ok(match expr {
            Expr::Constant(number) => *number,
            Expr::Kept => self.me().kept,
            Expr::Local => self.me().local,
            Expr::Sum(left, right) => (self.value(left)? + self.value(right)?) % 3,
            Expr::Choice => {
                self.chosen += 1;
                i64::from(self.choices.checked_shr(self.chosen - 1).unwrap_or(0) & 1)
            }
            Expr::Size => self.me().slots.iter().flatten().count() as i64 % 3,
            Expr::First => *self.me().slots.iter().flatten().next().ok_or(Error)?,
            Expr::Listed => *self.me().list.first().ok_or(Error)?,
            Expr::Mapped(key) => {
                let key = self.value(key)?;
                *self.me().map.get(&key).ok_or(Error)?
            }
        })
    }
}
