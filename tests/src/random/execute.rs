//! The statements of a random program. What an actor has left to do is a stack, so that it can stop
//! wherever P switches machines.

use super::ast::{COLORS, Collection, Event, Expr, LAPS, Machine, Recipients, Response, Stmt, member};
use super::catalog::Contents;
use super::interpret::{CONTROL, HALT, HALTED, Instance, Message, State, VALUES};
use crate::explore::INTEGERS;
use hindsight_checker::semantics::Status;
use std::collections::BTreeMap;

/// Why a task stops before its end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    /// The monitor has seen a message that is not delivered yet.
    Switch,
    Failed,
    Blocked,
}

/// A handler in progress. The monitor's actor is null.
#[derive(Clone)]
pub(super) struct Task<'a> {
    pub actor: i64,
    /// What comes first is last.
    work: Vec<Work<'a>>,
    locals: Locals,
    result: i64,
}

#[derive(Clone)]
pub(super) enum Work<'a> {
    Do(&'a Stmt),
    Call(&'a [Stmt], Locals),
    /// The end of a call, with the caller's locals.
    Return(Locals),
    /// Assigns the result of the call that has just ended.
    Keep(&'a str),
    /// A round of a `foreach` gives its variable a value, and a `continue` goes to its end.
    Round(String, i64),
    EndOfRound,
    EndOfLoop,
    Show(Message),
    Deliver(Message),
    Leave,
    Enter(usize, Option<i64>),
    Halt,
    Stop(Exit),
}

impl<'a> Task<'a> {
    pub fn new(actor: i64, work: Vec<Work<'a>>) -> Self {
        Task { actor, work: work.into_iter().rev().collect(), locals: Locals::new(), result: 0 }
    }

    /// Puts this before all that was left to do.
    fn first(&mut self, work: impl IntoIterator<Item = Work<'a>, IntoIter: DoubleEndedIterator>) {
        self.work.extend(work.into_iter().rev());
    }

    fn skip_to(&mut self, is_end: impl Fn(&Work<'a>) -> bool) {
        while self.work.pop_if(|work: &mut Work<'a>| !is_end(work)).is_some() {}
    }
}

/// What a state does with an event, or `None` if it does not take it.
pub(super) fn reaction<'a>(response: &'a Response, event: &Event, payload: &[i64]) -> Option<Vec<Work<'a>>> {
    let call = |body: &'a [Stmt]| Work::Call(body, bind(event, "m", payload));
    match response {
        Response::Do(body) => Some(vec![call(body)]),
        Response::Goto(state, with) => Some(vec![Work::Leave, call(with), Work::Enter(*state, None)]),
        Response::Ignore | Response::Defer => None,
    }
}

pub(super) type Locals = BTreeMap<String, i64>;

pub(super) fn bind(event: &Event, variable: &str, payload: &[i64]) -> Locals {
    event.parts(variable).into_iter().map(|(name, _)| name).zip(payload.iter().copied()).collect()
}

/// An odometer over the choices of one step.
#[derive(Default)]
pub(super) struct Choices {
    /// Each choice, and how many options it had.
    made: Vec<(usize, usize)>,
    next: usize,
}

impl Choices {
    pub fn among(&mut self, options: &[i64]) -> i64 {
        if self.next == self.made.len() {
            self.made.push((0, options.len()));
        }
        self.next += 1;
        options[self.made[self.next - 1].0]
    }

    /// False once every sequence has been tried.
    pub fn advance(&mut self) -> bool {
        self.next = 0;
        while let Some((choice, options)) = self.made.pop() {
            if choice + 1 < options {
                self.made.push((choice + 1, options));
                return true;
            }
        }
        false
    }
}

pub(super) struct Execution<'a, 'c> {
    pub instance: &'a Instance<'a>,
    pub state: State,
    pub choices: &'c mut Choices,
    /// One statement has sent to any number of actors, or has gone round a cycle of `goto`.
    pub repeats: bool,
    /// What is evaluated is an invariant, and not code.
    pub is_invariant: bool,
}

impl<'a> Execution<'a, '_> {
    fn machine(&self, actor: i64) -> &'a Machine {
        let program = self.instance.program;
        match &program.monitor {
            Some(monitor) if actor == 0 => &monitor.code,
            _ => &program.machines[self.instance.actors[actor as usize - 1]],
        }
    }

    fn control(&self, actor: i64) -> usize {
        self.state.read(actor, CONTROL, None) as usize
    }

    /// Runs the task to its end or to its next switch.
    pub fn run(&mut self, task: &mut Task<'a>) -> Result<(), Exit> {
        let actor = task.actor;
        while let Some(work) = task.work.pop() {
            match work {
                Work::Do(statement) => self.statement(task, statement)?,
                Work::Call(body, mut locals) => {
                    locals.insert("tmp".to_owned(), 0);
                    task.work.push(Work::Return(std::mem::replace(&mut task.locals, locals)));
                    task.first(body.iter().map(Work::Do));
                }
                Work::Return(locals) => task.locals = locals,
                Work::Keep(name) => {
                    let result = task.result;
                    self.assign(task, name, result);
                }
                Work::Round(name, value) => drop(task.locals.insert(name, value)),
                Work::EndOfRound | Work::EndOfLoop => {}
                Work::Show(message) => {
                    self.show(message.event, &message.payload)?;
                    task.work.push(Work::Deliver(message));
                    return Err(Exit::Switch);
                }
                Work::Deliver(message) => self.state.messages.extend((message.target != 0).then_some(message)),
                Work::Leave => {
                    let exit =
                        self.machine(actor).states.get(self.control(actor)).and_then(|state| state.exit.as_ref());
                    task.first(exit.map(|exit: &Vec<Stmt>| Work::Call(exit, Locals::new())));
                }
                Work::Enter(state, payload) => {
                    self.state.write(actor, CONTROL, None, state as i64);
                    let entry = self.machine(actor).states.get(state).and_then(|state| state.entry.as_ref());
                    let locals = payload.map(|payload: i64| ("m".to_owned(), payload)).into_iter().collect();
                    task.first(entry.map(|entry: &Vec<Stmt>| Work::Call(entry, locals)));
                }
                Work::Halt => self.state.write(actor, HALTED, None, 1),
                Work::Stop(exit) => return Err(exit),
            }
        }
        Ok(())
    }

    fn show(&mut self, event: usize, payload: &[i64]) -> Result<(), Exit> {
        let program = self.instance.program;
        if program.observer(event).is_none() { Ok(()) } else { self.run(&mut self.raised(0, event, payload)) }
    }

    /// What an actor does with an event that it must take at once.
    fn raised(&self, actor: i64, event: usize, payload: &[i64]) -> Task<'a> {
        let work = match self.machine(actor).response(self.control(actor), event) {
            Some(response) => reaction(response, &self.instance.program.events[event], payload).unwrap_or_default(),
            None => vec![Work::Leave, Work::Stop(Exit::Failed)],
        };
        Task::new(actor, work)
    }

    /// The set that is a map's value must be there.
    fn existing(&mut self, task: &Task<'a>, collection: &Collection) -> Result<Contents, Exit> {
        if let Some(key) = &collection.at {
            let key = self.value(task.actor, &task.locals, key);
            Some(self.state.read(task.actor, &collection.name, Some(key))).filter(|it| *it != 0).ok_or(Exit::Failed)?;
        }
        Ok(self.contents(task.actor, &task.locals, collection))
    }

    fn replace(&mut self, task: &Task<'a>, place: &Collection, contents: Contents) {
        let (actor, name) = (task.actor, &place.name);
        if let Some(key) = &place.at {
            let key = self.value(actor, &task.locals, key);
            return self.store(actor, name, key, self.instance.number(contents));
        }
        self.state.keys(actor, name).into_iter().for_each(|key: i64| self.remove(actor, name, key));
        contents.into_iter().for_each(|(key, value): (i64, i64)| self.store(actor, name, key, value));
    }

    fn store(&mut self, actor: i64, map: &str, key: i64, value: i64) {
        self.state.write(actor, map, Some(key), 1);
        self.state.write(actor, &format!("{map}{VALUES}"), Some(key), value);
    }

    fn assign(&mut self, task: &mut Task<'a>, name: &str, new: i64) {
        match task.locals.get_mut(name) {
            Some(local) => *local = new,
            None => self.state.write(task.actor, name, None, new),
        }
    }

    fn values(&mut self, task: &Task<'a>, parts: &[Expr]) -> Vec<i64> {
        parts.iter().map(|part: &Expr| self.value(task.actor, &task.locals, part)).collect()
    }

    fn statement(&mut self, task: &mut Task<'a>, statement: &'a Stmt) -> Result<(), Exit> {
        let actor = task.actor;
        self.note_collections(task, statement);
        let mut value = |expression: &Expr| self.value(actor, &task.locals, expression);
        match statement {
            Stmt::Assign(name, new) => {
                let new = value(new);
                self.assign(task, name, new);
            }
            Stmt::Above(name, bound) => {
                let bound = Some(value(bound)).filter(|bound: &i64| *bound >= 0).ok_or(Exit::Failed)?;
                let result = self.choices.among(&Vec::from_iter(INTEGERS));
                self.assign(task, name, Some(result).filter(|it: &i64| *it > bound).ok_or(Exit::Blocked)?);
            }
            Stmt::Paint(name, number) => {
                let color = Some(value(number)).filter(|it: &i64| (0..COLORS.len() as i64).contains(it));
                self.assign(task, name, color.ok_or(Exit::Failed)?);
            }
            Stmt::Read(name, map, key) => {
                let key = Some(value(key));
                if self.state.read(actor, map, key) == 0 {
                    return Err(Exit::Failed);
                }
                self.state.write(actor, name, None, self.state.read(actor, &format!("{map}{VALUES}"), key));
            }
            Stmt::Insert(set, key) => {
                let key = value(key);
                self.state.write(actor, set, Some(key), 1);
            }
            Stmt::Store(map, key, new) | Stmt::Add(map, key, new) => {
                let (key, new) = (value(key), value(new));
                if matches!(statement, Stmt::Add(..)) && self.state.read(actor, map, Some(key)) != 0 {
                    return Err(Exit::Failed);
                }
                self.store(actor, map, key, new);
            }
            Stmt::Copy(place, whole) => {
                let contents = if let Expr::Whole(from) = whole { self.existing(task, from)? } else { Contents::new() };
                self.replace(task, place, contents);
            }
            Stmt::Amend(set, adds, member) => {
                let member = value(member);
                let mut contents = self.existing(task, set)?;
                if *adds {
                    contents.insert(member, 0)
                } else {
                    contents.remove(&member)
                };
                self.replace(task, set, contents);
            }
            Stmt::Draw(name, collection) => {
                let keys = Some(self.state.keys(actor, &collection.name)).filter(|keys: &Vec<i64>| !keys.is_empty());
                let key = self.choices.among(&keys.ok_or(Exit::Failed)?);
                self.assign(task, name, key);
            }
            Stmt::Cast(name, reference, machine) => {
                let reference = Some(value(reference));
                let fits = |it: &i64| *it == 0 || self.instance.actors_of(*machine).contains(it);
                let reference = reference.filter(fits).ok_or(Exit::Failed)?;
                self.assign(task, name, reference);
            }
            Stmt::Pair(first, second) => {
                let (first, second) = (value(first), value(second));
                self.assign(task, "u.a", first);
                self.assign(task, "u.b", second);
            }
            Stmt::Remove(collection, key) => {
                let key = value(key);
                self.remove(actor, collection, key);
            }
            Stmt::Clear(collection, _) => self.replace(task, &Collection::own(collection), Contents::new()),
            Stmt::If(condition, then, otherwise) => {
                let branch = if value(condition) != 0 { then } else { otherwise };
                task.first(branch.iter().map(Work::Do));
            }
            Stmt::Repeat(times, body) => {
                let round = |_| body.iter().map(Work::Do).chain([Work::EndOfRound]);
                task.first((0..*times).flat_map(round).chain([Work::EndOfLoop]));
            }
            Stmt::Break => task.skip_to(|work: &Work<'a>| matches!(work, Work::EndOfLoop)),
            Stmt::Foreach(set, kind, body) => {
                self.repeats |= statement.any(&|inner: &Stmt| matches!(inner, Stmt::Send(..)));
                let round = |key: i64| {
                    [Work::Round(member(kind.key()), key)]
                        .into_iter()
                        .chain(body.iter().map(Work::Do))
                        .chain([Work::EndOfRound])
                };
                let members = self.contents(actor, &task.locals, set);
                task.first(members.into_keys().flat_map(round));
            }
            Stmt::Continue => task.skip_to(|work: &Work<'a>| matches!(work, Work::EndOfRound)),
            Stmt::Return(result) => {
                task.result = result.as_ref().map_or(0, value);
                task.skip_to(|work: &Work<'a>| matches!(work, Work::Return(_)));
            }
            Stmt::Send(recipients, event, payload) => self.send(task, recipients, *event, payload),
            Stmt::Announce(event, payload) => {
                let payload = self.values(task, payload);
                self.show(*event, &payload)?;
            }
            Stmt::Raise(event, payload) => {
                let payload = self.values(task, payload);
                *task = self.raised(actor, *event, &payload);
            }
            Stmt::Stop(target) => {
                let message = Message {
                    event: HALT,
                    sender: actor,
                    target: value(target),
                    payload: vec![],
                    status: Status::Pending,
                };
                task.work.push(Work::Show(message));
            }
            Stmt::Halt => *task = Task::new(actor, self.machine(actor).halting(self.control(actor))),
            Stmt::Lap(state) => {
                let laps = self.state.read(actor, LAPS, None);
                if laps < 2 {
                    self.repeats = true;
                    self.state.write(actor, LAPS, None, laps + 1);
                    *task = Task::new(actor, vec![Work::Leave, Work::Enter(*state, None)]);
                }
            }
            Stmt::Goto(state, payload) => {
                *task = Task::new(actor, vec![Work::Leave, Work::Enter(*state, payload.as_ref().map(value))]);
            }
            Stmt::Help(result, argument) => {
                let locals = Locals::from([("k".to_owned(), value(argument))]);
                let helper = self.machine(actor).helper.as_ref().expect("only its machine calls a helper");
                task.work.extend(result.as_deref().map(Work::Keep));
                task.work.push(Work::Call(helper, locals));
            }
            Stmt::Assert(condition) if value(condition) == 0 => return Err(Exit::Failed),
            Stmt::Assume(condition) if value(condition) == 0 => return Err(Exit::Blocked),
            Stmt::Assert(_) | Stmt::Assume(_) | Stmt::Print(_) => {}
        }
        Ok(())
    }

    /// A protocol picks the number of a collection even for a `send` in a loop without rounds.
    fn note_collections(&mut self, task: &Task<'a>, statement: &Stmt) {
        match statement {
            Stmt::Send(_, _, payload) => {
                for whole in payload.iter().filter(|part: &&Expr| matches!(part, Expr::Whole(_))) {
                    let number = self.value(task.actor, &task.locals, whole);
                    self.instance.catalog.borrow_mut().sent.insert(number);
                }
            }
            Stmt::If(_, then, otherwise) => {
                then.iter().chain(otherwise).for_each(|inner: &Stmt| self.note_collections(task, inner));
            }
            Stmt::Foreach(.., body) => body.iter().for_each(|inner: &Stmt| self.note_collections(task, inner)),
            _ => {}
        }
    }

    fn remove(&mut self, actor: i64, collection: &str, key: i64) {
        self.state.write(actor, collection, Some(key), 0);
        self.state.write(actor, &format!("{collection}{VALUES}"), Some(key), 0);
    }

    fn send(&mut self, task: &mut Task<'a>, to: &Recipients, event: usize, payload: &[Expr]) {
        let targets = match to {
            Recipients::One(target) => vec![self.value(task.actor, &task.locals, target)],
            Recipients::All => self.instance.actors_of(self.instance.program.events[event].receiver),
        };
        self.repeats |= matches!(to, Recipients::All);
        let payload = self.values(task, payload);
        let (sender, status) = (task.actor, Status::Pending);
        let message = |target: i64| Work::Show(Message { event, sender, target, payload: payload.clone(), status });
        task.first(targets.into_iter().map(message));
    }
}
