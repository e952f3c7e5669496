//! Actors, queues, states and monitors.
//!
//! A turn runs one actor up to its next switch. An actor that stops within a function keeps its variables as they were
//! when the function began, and a log of what it has been told since. Its next turn begins that function again, and reads
//! the log in place of acting until it has caught up.

use super::syntax::{Action, Module, Reaction, Source, State, Test};
use super::value::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// The last part of the property's name, without a number, and the line of an `assert`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Error(pub &'static str, pub Option<usize>);

/// Why code stops before its end.
pub enum Stop<'a> {
    Error(Error),
    Switch,
    /// Nothing can happen in this turn.
    Blocked,
    Goto(&'a str, Value<'a>),
    Raise(&'a str, Value<'a>),
}

pub type Run<'a, T> = Result<T, Stop<'a>>;

impl From<&'static str> for Stop<'_> {
    fn from(name: &'static str) -> Self {
        Stop::Error(Error(name, None))
    }
}

/// A test with its module worked out.
pub struct System<'a> {
    pub source: &'a Source<'a>,
    pub test: &'a Test<'a>,
    /// In place of the values that the test lists: the least, and how many there are.
    pub ranges: BTreeMap<&'a str, (i64, usize)>,
    pub parts: Vec<Part<'a>>,
}

pub struct Part<'a> {
    interface: &'a str,
    machine: &'a str,
    renames: Vec<(&'a str, &'a str)>,
    monitors: BTreeSet<&'a str>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Task<'a> {
    Run(Action<'a>, Value<'a>),
    Enter(&'a str, Value<'a>),
    Handle(&'a str, Value<'a>),
    Unhandled(&'a str),
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Actor<'a> {
    part: usize,
    pub machine: &'a str,
    state: &'a str,
    pub variables: Rc<BTreeMap<&'a str, Value<'a>>>,
    /// The next is last. It stays there until it is done.
    agenda: Vec<Task<'a>>,
    log: Vec<Value<'a>>,
    queue: Vec<(&'a str, Value<'a>)>,
    is_halted: bool,
}

/// Before the first turn it has no actor.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct World<'a> {
    pub parameters: BTreeMap<&'a str, Value<'a>>,
    pub actors: Vec<Rc<Actor<'a>>>,
    monitors: BTreeMap<&'a str, Rc<Actor<'a>>>,
}

/// What a turn has done.
#[derive(Default)]
pub struct Acts {
    /// The number of alternatives of each choice.
    pub choices: Vec<usize>,
    pub deliveries: usize,
    pub printed: Vec<String>,
}

pub struct Turn<'a, 't> {
    pub system: &'t System<'a>,
    pub world: World<'a>,
    pub id: usize,
    /// The actor or the monitor whose code runs, without its queue.
    pub me: Actor<'a>,
    /// How much of its log it has read.
    position: usize,
    /// The alternatives to take. After these, it takes the first.
    given: &'t [usize],
    pub acts: Acts,
}

impl<'a> System<'a> {
    pub fn new(source: &'a Source<'a>, test: &str) -> Self {
        let test = &source.tests[test];
        let mut parts = parts(source, &test.module);
        let scenarios = source.machines.iter().filter(|(_, machine)| machine.is_scenario).map(|(name, _)| *name);
        parts.iter_mut().for_each(|part: &mut Part<'a>| part.monitors.extend(scenarios.clone()));
        System { source, test, ranges: BTreeMap::new(), parts }
    }

    fn newborn(&self, machine: &'a str, payload: Value<'a>) -> Actor<'a> {
        let declared = &self.source.machines[machine];
        let variables = declared.variables.iter().map(|(name, ty)| (*name, self.source.default_of(ty))).collect();
        let agenda = vec![Task::Enter(declared.start, payload)];
        Actor { machine, state: declared.start, variables: Rc::new(variables), agenda, ..Actor::default() }
    }

    /// The next world, or `None` if the actor cannot move.
    pub fn turn(&self, world: &World<'a>, id: usize, given: &[usize]) -> (Result<Option<World<'a>>, Error>, Acts) {
        let (world, me, acts) = (world.clone(), Actor::default(), Acts::default());
        let mut turn = Turn { system: self, world, id, me, position: 0, given, acts };
        let result = match turn.take() {
            Err(Stop::Error(error)) => Err(error),
            Err(Stop::Blocked) => Ok(None),
            _ => Ok(Some(turn.world)),
        };
        (result, turn.acts)
    }
}

fn parts<'a>(source: &'a Source<'a>, module: &'a Module<'a>) -> Vec<Part<'a>> {
    let bound = |(machine, interface): &(&'a str, &'a str)| Part {
        interface,
        machine,
        renames: Vec::new(),
        monitors: BTreeSet::new(),
    };
    let changed = |inner: &'a Module<'a>, change: &dyn Fn(&mut Part<'a>)| {
        let mut all = parts(source, inner);
        all.iter_mut().for_each(change);
        all
    };
    match module {
        Module::Named(name) => parts(source, &source.modules[name]),
        Module::Bindings(bindings) => bindings.iter().map(bound).collect(),
        Module::Union(all) => all.iter().flat_map(|module: &Module<'a>| parts(source, module)).collect(),
        Module::Assert(monitors, inner) => changed(inner, &|part: &mut Part<'a>| part.monitors.extend(monitors)),
        Module::Rename(old, new, inner) => changed(inner, &|part: &mut Part<'a>| {
            part.interface = if part.interface == *old { new } else { part.interface };
            part.renames.push((old, new));
        }),
    }
}

impl Actor<'_> {
    pub fn is_busy(&self) -> bool {
        !self.agenda.is_empty()
    }
}

impl<'a> Turn<'a, '_> {
    fn take(&mut self) -> Run<'a, ()> {
        if self.world.actors.is_empty() {
            return self.set_up();
        }
        self.me = Actor { queue: Vec::new(), ..Actor::clone(&self.world.actors[self.id]) };
        let result = if self.me.is_busy() { self.work() } else { self.dequeue() };
        let queue = if self.me.is_halted { Vec::new() } else { self.world.actors[self.id].queue.clone() };
        self.world.actors[self.id] = Rc::new(Actor { queue, ..std::mem::take(&mut self.me) });
        result
    }

    fn set_up(&mut self) -> Run<'a, ()> {
        let System { source, test, ranges, parts } = self.system;
        for (name, ty) in &source.parameters {
            let value = match (ranges.get(name), test.values.get(name)) {
                (Some((least, count)), _) => Value::Int(least + self.choose(*count)? as i64),
                (_, Some(values)) => {
                    self.choose(values.len()).and_then(|position: usize| self.constant(&values[position]))?
                }
                _ => source.default_of(ty),
            };
            self.world.parameters.insert(name, value);
        }
        if let Some(assumption) = &test.assumption
            && self.constant(assumption)? == Value::Bool(false)
        {
            return Err(Stop::Blocked);
        }
        for name in parts.iter().flat_map(|part: &Part<'a>| &part.monitors).collect::<BTreeSet<_>>() {
            self.run_monitor(self.system.newborn(name, Value::Null))?;
        }
        self.add_actor(test.main, Value::Null);
        Ok(())
    }

    fn state(&self) -> &'a State<'a> {
        &self.system.source.machines[self.me.machine].states[self.me.state]
    }

    fn dequeue(&mut self) -> Run<'a, ()> {
        (!self.me.is_halted).then_some(()).ok_or(Stop::Blocked)?;
        let (reactions, queue) = (&self.state().reactions, &mut Rc::make_mut(&mut self.world.actors[self.id]).queue);
        let first = queue
            .iter()
            .position(|(event, _)| !matches!(reactions.get(event), Some(Reaction::Defer | Reaction::Ignore)));
        if first.is_none() && !reactions.contains_key("null") {
            return Err(Stop::Blocked);
        }
        let mut rest = queue.split_off(first.unwrap_or(queue.len())).into_iter();
        let (event, payload) = rest.next().unwrap_or(("null", Value::Null));
        queue.retain(|(event, _)| reactions[event] == Reaction::Defer);
        queue.extend(rest);
        self.me.agenda.push(Task::Handle(event, payload));
        Ok(())
    }

    fn work(&mut self) -> Run<'a, ()> {
        while let Some(task) = self.me.agenda.pop() {
            match task {
                Task::Run(action, payload) => self.run(action, payload)?,
                Task::Enter(state, payload) => {
                    self.me.state = state;
                    self.me.agenda.extend(self.state().entry.map(|entry: Action<'a>| Task::Run(entry, payload)));
                }
                Task::Handle(event, payload) => match self.state().reactions.get(event).copied() {
                    Some(Reaction::Defer | Reaction::Ignore) => {}
                    Some(Reaction::Do(action)) => self.me.agenda.push(Task::Run(action, payload)),
                    Some(Reaction::Goto(state, with)) => {
                        self.me.agenda.push(Task::Enter(state, payload.clone()));
                        self.leave(with.map(|with: Action<'a>| Task::Run(with, payload)));
                    }
                    None if self.is_monitor() => return Err("handles_its_events".into()),
                    None => self.leave(Some(Task::Unhandled(event))),
                },
                Task::Unhandled("halt") => self.me = Actor { is_halted: true, ..Actor::default() },
                Task::Unhandled(_) => return Err("handles_its_events".into()),
            }
        }
        Ok(())
    }

    /// Plans the state's `exit`, and then the task.
    fn leave(&mut self, task: Option<Task<'a>>) {
        let exit = self.state().exit.map(|exit: Action<'a>| Task::Run(exit, Value::Null));
        self.me.agenda.extend(task.into_iter().chain(exit));
    }

    fn run(&mut self, action: Action<'a>, payload: Value<'a>) -> Run<'a, ()> {
        let function = match action {
            Action::Inline(function) => function,
            Action::Named(name) => self.function(name),
        };
        let before = self.me.variables.clone();
        match self.call(function, vec![payload.clone()]) {
            Ok(_) => {}
            Err(Stop::Switch) => {
                self.me.variables = before;
                self.me.agenda.push(Task::Run(action, payload));
                return Err(Stop::Switch);
            }
            Err(Stop::Goto(..) | Stop::Raise(..)) if self.me.is_busy() => return Err("finishes_its_transition".into()),
            Err(Stop::Goto(state, payload)) => self.leave(Some(Task::Enter(state, payload))),
            Err(Stop::Raise(event, payload)) => self.me.agenda.push(Task::Handle(event, payload)),
            Err(stop) => return Err(stop),
        }
        (self.me.log, self.position) = (Vec::new(), 0);
        Ok(())
    }

    fn is_monitor(&self) -> bool {
        self.system.source.machines[self.me.machine].observes.is_some()
    }

    fn run_monitor(&mut self, monitor: Actor<'a>) -> Run<'a, ()> {
        let (actor, position) = (std::mem::replace(&mut self.me, monitor), std::mem::take(&mut self.position));
        let result = self.work();
        let monitor = std::mem::replace(&mut self.me, actor);
        self.position = position;
        self.world.monitors.insert(monitor.machine, Rc::new(monitor));
        result
    }

    /// Acts, unless the log says what came of it.
    pub fn once(&mut self, act: impl FnOnce(&mut Self) -> Run<'a, Value<'a>>) -> Run<'a, Value<'a>> {
        if self.position == self.me.log.len() {
            let result = act(self)?;
            self.me.log.push(result);
        }
        self.position += 1;
        Ok(self.me.log[self.position - 1].clone())
    }

    fn switch(&mut self) -> Run<'a, ()> {
        let is_new = self.position == self.me.log.len();
        self.once(|_| Ok(Value::Null))?;
        if is_new { Err(Stop::Switch) } else { Ok(()) }
    }

    pub fn choose(&mut self, count: usize) -> Run<'a, usize> {
        let chosen = self.once(|turn: &mut Self| {
            let choice = if count > 1 { turn.given.get(turn.acts.choices.len()).copied().unwrap_or(0) } else { 0 };
            turn.acts.choices.extend((count > 1).then_some(count));
            if choice < count { Ok(Value::Int(choice as i64)) } else { Err(Stop::Blocked) }
        })?;
        Ok(if let Value::Int(choice) = chosen { choice as usize } else { 0 })
    }

    pub fn announce(&mut self, event: &'a str, payload: &Value<'a>) -> Run<'a, ()> {
        let announce = |turn: &mut Self| {
            for name in &turn.system.parts[turn.me.part].monitors {
                if turn.system.source.machines[name].observes.iter().any(|events| events.contains(event)) {
                    let agenda = vec![Task::Handle(event, payload.copy())];
                    turn.run_monitor(Actor { agenda, ..Actor::clone(&turn.world.monitors[name]) })?;
                }
            }
            Ok(Value::Null)
        };
        self.once(announce).map(drop)
    }

    pub fn send(&mut self, target: &Value<'a>, event: &'a str, payload: &Value<'a>) -> Run<'a, ()> {
        let (source, Value::Actor(target, interface)) = (self.system.source, target) else {
            return Err("target_exists".into());
        };
        if source.machines[self.me.machine]
            .sends
            .iter()
            .chain(source.receives.get(interface))
            .any(|it| !it.contains(event))
        {
            return Err("event_is_permitted".into());
        }
        self.announce(event, payload)?;
        self.switch()?;
        let deliver = |turn: &mut Self| {
            let target = Rc::make_mut(&mut turn.world.actors[*target]);
            target.queue.extend((!target.is_halted).then(|| (event, payload.copy())));
            turn.acts.deliveries += 1;
            Ok(Value::Null)
        };
        self.once(deliver).map(drop)
    }

    fn add_actor(&mut self, interface: &'a str, payload: Value<'a>) -> Value<'a> {
        let part =
            self.system.parts.iter().position(|it: &Part<'a>| it.interface == interface).expect("a closed module");
        self.world
            .actors
            .push(Rc::new(Actor { part, ..self.system.newborn(self.system.parts[part].machine, payload) }));
        Value::Actor(self.world.actors.len() - 1, interface)
    }

    pub fn create(&mut self, interface: &'a str, payload: &Value<'a>) -> Run<'a, Value<'a>> {
        let renames = self.system.parts[self.me.part].renames.iter();
        let interface = renames.fold(interface, |name: &str, (old, new)| if name == *old { new } else { name });
        self.switch()?;
        self.once(|turn: &mut Self| Ok(turn.add_actor(interface, payload.copy())))
    }

    /// The first such event of the queue, or `halt`, with its payload.
    pub fn receive(&mut self, is_wanted: impl Fn(&str) -> bool) -> Run<'a, (&'a str, Value<'a>)> {
        self.switch()?;
        let taken = self.once(|turn: &mut Self| {
            let queue = &mut Rc::make_mut(&mut turn.world.actors[turn.id]).queue;
            let position = queue.iter().position(|(event, _)| *event == "halt" || is_wanted(event));
            Ok(Value::Tuple(vec![queue.remove(position.ok_or(Stop::Blocked)?)]))
        })?;
        self.switch()?;
        let Value::Tuple(mut message) = taken else { unreachable!("a function does the same when it begins again") };
        Ok(message.remove(0))
    }
}
