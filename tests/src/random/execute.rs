//! One step of a random program: its statements and expressions.

use super::ast::{Collection, Event, Expr, Machine, Operator, Quantifier, Range, Recipients, Scalar, Stmt};
use super::interpret::{CONTROL, Instance, Message, STARTED, State, VALUES};
use itertools::Itertools;
use std::collections::BTreeMap;

/// Why a list of statements ends early.
pub(super) enum Exit {
    Return,
    Goto(usize),
    Failed,
    Blocked,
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
    fn among(&mut self, options: &[i64]) -> i64 {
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

pub(super) struct Execution<'a> {
    pub instance: &'a Instance<'a>,
    pub state: State,
    pub choices: &'a mut Choices,
}

impl<'a> Execution<'a> {
    fn machine(&self, actor: i64) -> &'a Machine {
        &self.instance.program.machines[self.instance.actors[actor as usize - 1]]
    }

    pub fn start(&mut self, actor: i64, machine: &Machine) -> Result<(), Exit> {
        self.state.write(actor, STARTED, None, 1);
        if let Some(init) = &machine.init {
            let payload = self.choices.among(&self.instance.values(Scalar::Int));
            self.call(actor, init, Locals::from([("m".to_owned(), payload)]))?;
        }
        machine.start_entry().map_or(Ok(()), |entry| self.handle(actor, entry, Locals::new()))
    }

    pub fn handle(&mut self, actor: i64, body: &[Stmt], locals: Locals) -> Result<(), Exit> {
        let result = self.call(actor, body, locals);
        let Err(Exit::Goto(next)) = result else { return result };
        self.leave(actor)?;
        self.state.write(actor, CONTROL, None, next as i64);
        self.machine(actor).states[next].entry.as_ref().map_or(Ok(()), |entry| self.handle(actor, entry, Locals::new()))
    }

    /// An unhandled message runs the state's `exit`, where an assertion may fail. Nothing else comes of it.
    pub fn unhandled(&mut self, actor: i64) -> Result<(), Exit> {
        self.leave(actor)?;
        Err(Exit::Blocked)
    }

    fn leave(&mut self, actor: i64) -> Result<(), Exit> {
        let state = self.machine(actor).states.get(self.state.read(actor, CONTROL, None) as usize);
        state.and_then(|state| state.exit.as_ref()).map_or(Ok(()), |exit| self.call(actor, exit, Locals::new()))
    }

    fn call(&mut self, actor: i64, body: &[Stmt], mut locals: Locals) -> Result<(), Exit> {
        locals.insert("tmp".to_owned(), 0);
        match self.block(actor, &mut locals, body) {
            Err(Exit::Return) => Ok(()),
            other => other,
        }
    }

    fn block(&mut self, actor: i64, locals: &mut Locals, body: &[Stmt]) -> Result<(), Exit> {
        body.iter().try_for_each(|statement| self.statement(actor, locals, statement))
    }

    fn statement(&mut self, actor: i64, locals: &mut Locals, statement: &Stmt) -> Result<(), Exit> {
        let mut value = |expression| self.value(actor, locals, expression);
        match statement {
            Stmt::Assign(name, new) => match (value(new), locals.get_mut(name)) {
                (new, Some(local)) => *local = new,
                (new, None) => self.state.write(actor, name, None, new),
            },
            Stmt::Insert(set, key) => {
                let key = value(key);
                self.state.write(actor, set, Some(key), 1);
            }
            Stmt::Store(map, key, new) => {
                let (key, new) = (value(key), value(new));
                self.state.write(actor, map, Some(key), 1);
                self.state.write(actor, &format!("{map}{VALUES}"), Some(key), new);
            }
            Stmt::Remove(collection, key) => {
                let key = value(key);
                self.remove(actor, collection, key);
            }
            Stmt::Clear(collection, _) => {
                self.state.keys(actor, collection).into_iter().for_each(|key| self.remove(actor, collection, key));
            }
            Stmt::If(condition, then, otherwise) => {
                let branch = if value(condition) != 0 { then } else { otherwise };
                self.block(actor, locals, branch)?;
            }
            Stmt::Repeat(times, body) => (0..*times).try_for_each(|_| self.block(actor, locals, body))?,
            Stmt::Send(recipients, event, payload) => self.send(actor, locals, recipients, *event, payload)?,
            Stmt::Goto(state) => return Err(Exit::Goto(*state)),
            Stmt::Help(argument) => {
                let locals = Locals::from([("k".to_owned(), value(argument))]);
                self.call(
                    actor,
                    self.machine(actor).helper.as_ref().expect("only its machine calls a helper"),
                    locals,
                )?;
            }
            Stmt::Return => return Err(Exit::Return),
            Stmt::Assert(condition) if value(condition) == 0 => return Err(Exit::Failed),
            Stmt::Assume(condition) if value(condition) == 0 => return Err(Exit::Blocked),
            Stmt::Assert(_) | Stmt::Assume(_) => {}
        }
        Ok(())
    }

    fn remove(&mut self, actor: i64, collection: &str, key: i64) {
        self.state.write(actor, collection, Some(key), 0);
        self.state.write(actor, &format!("{collection}{VALUES}"), Some(key), 0);
    }

    fn send(
        &mut self,
        actor: i64,
        locals: &Locals,
        to: &Recipients,
        event: usize,
        payload: &[Expr],
    ) -> Result<(), Exit> {
        let program = self.instance.program;
        let targets = match to {
            Recipients::One(target) => vec![self.value(actor, locals, target)],
            Recipients::All => self.instance.actors_of(program.events[event].receiver),
            Recipients::Members(set) => self.state.keys(actor, set),
        };
        let payload: Vec<i64> = payload.iter().map(|part| self.value(actor, locals, part)).collect();
        for target in targets {
            if let Some(monitor) = program.monitor.as_ref().filter(|monitor| monitor.event == event) {
                self.call(0, &monitor.body, bind(&program.events[event], "m", &payload))?;
            }
            if target != 0 {
                self.state.messages.push(Message { event, target, payload: payload.clone(), pending: true });
            }
        }
        Ok(())
    }

    pub fn value(&mut self, actor: i64, locals: &Locals, expression: &Expr) -> i64 {
        let owner = |collection: &Collection| collection.owner.as_ref().map_or(actor, |name| locals[name]);
        let mut value = |expression| self.value(actor, locals, expression);
        match expression {
            Expr::Constant(_, constant) => *constant,
            Expr::This => actor,
            Expr::Name(name) => locals.get(name).copied().unwrap_or_else(|| self.state.read(actor, name, None)),
            Expr::Not(inner) => i64::from(value(inner) == 0),
            Expr::Binary(left, operator, right) => operator.apply(value(left), value(right)),
            Expr::Population(machine) => self.instance.actors_of(*machine).len() as i64,
            Expr::Size(set) => self.state.keys(owner(set), &set.name).len() as i64,
            Expr::Contains(collection, key) => {
                let key = value(key);
                self.state.read(owner(collection), &collection.name, Some(key))
            }
            Expr::Lookup(map, key) => {
                let key = value(key);
                self.state.read(owner(map), &format!("{}{VALUES}", map.name), Some(key))
            }
            Expr::Pure(name, arguments) => {
                let arguments = arguments.iter().map(value).collect();
                self.instance.pures[&(*name, arguments)]
            }
            Expr::Flip => self.choices.among(&[0, 1]),
            Expr::Choose(below) => self.choices.among(&(0..*below).collect_vec()),
            Expr::Pick(set) => self.choices.among(&self.state.keys(owner(set), &set.name)),
            Expr::Arbitrary(scalar) => self.choices.among(&self.instance.values(*scalar)),
            Expr::Field(variable, name) => self.state.read(locals[variable], name, None),
            Expr::InState(variable, _, state) => {
                i64::from(self.state.read(locals[variable], CONTROL, None) == *state as i64)
            }
            Expr::Inflight(message) => locals[&format!("{message} pending")],
            Expr::Sent(_) => 1,
            Expr::Targets(message, variable) => i64::from(locals[&format!("{message} target")] == locals[variable]),
            Expr::Quantified(quantifier, name, range, body) => {
                let all = bindings(self.instance, &self.state, name, *range);
                let within =
                    |bound: Locals| self.value(actor, &locals.clone().into_iter().chain(bound).collect(), body) != 0;
                let mut instances = all.into_iter().map(within);
                i64::from(if *quantifier == Quantifier::Forall {
                    instances.all(|it| it)
                } else {
                    instances.any(|it| it)
                })
            }
        }
    }
}

/// Actors that wait for their `eInit` are skipped. Messages are those sent so far.
fn bindings(instance: &Instance<'_>, state: &State, name: &str, range: Range) -> Vec<Locals> {
    match range {
        Range::Actors(machine) => {
            let waits =
                |actor| instance.program.machines[machine].init.is_some() && state.read(actor, STARTED, None) == 0;
            let actors = instance.actors_of(machine).into_iter().filter(|actor| !waits(*actor));
            actors.map(|actor| Locals::from([(name.to_owned(), actor)])).collect()
        }
        Range::Messages(event) => {
            let describe = |message: &Message| {
                let mut locals = bind(&instance.program.events[event], name, &message.payload);
                locals.insert(format!("{name} pending"), message.pending.into());
                locals.insert(format!("{name} target"), message.target);
                locals
            };
            state.messages.iter().filter(|message| message.event == event).map(describe).collect()
        }
    }
}

impl Operator {
    /// Rust's `/` and `%` truncate toward zero, as P's do.
    fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            Operator::Plus => left.saturating_add(right),
            Operator::Minus => left.saturating_sub(right),
            Operator::Times => left.saturating_mul(right),
            Operator::Divide => left / right,
            Operator::Modulo => left % right,
            Operator::Equal => (left == right).into(),
            Operator::Unequal => (left != right).into(),
            Operator::Less => (left < right).into(),
            Operator::AtMost => (left <= right).into(),
            Operator::Greater => (left > right).into(),
            Operator::AtLeast => (left >= right).into(),
            Operator::And => left & right,
            Operator::Or => left | right,
            Operator::Implies => (left <= right).into(),
        }
    }
}
