//! Where a step begins and ends, and the states of machines and monitors.
//!
//! A step rests at a `receive`, at the end of a round whose path has branched, and before a monitor sees an event if P
//! could have switched machines since the step's first effect. Where messages keep their order, it also rests before a
//! delivery that is not its first effect. On a bag, or on a line with one sender, that is needless, since to deliver
//! early only allows more.

use super::layout::{EVENTS, Owner, Symbolic};
use super::network::Letter;
use super::{Abort, Flow, Path};
use crate::diagnostic::Span;
use crate::logic::{self, KEYS};
use crate::system::lower::cut;
use crate::system::program::{HALT, NULL, Op, Program, Reaction, State};
use hindsight_certificates::{Enum, EnumId, FieldId, Sort, Symbol, Term};

/// How many lists of constants one place of rest may have, before its numbers go into fields.
const VARIANTS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// The main actor's first step.
    SetUp,
    Birth,
    Event(usize),
    /// It goes on, or handles `null`.
    Nothing,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Thread {
    pub machine: usize,
    pub state: usize,
    pub frames: Vec<Frame>,
    pub stack: Vec<Symbolic>,
    /// The next is last.
    pub agenda: Vec<(Task, Symbolic)>,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Frame {
    pub function: usize,
    pub at: usize,
    pub locals: Vec<Symbolic>,
    /// The operations at which, or within whose calls, this step's path has branched.
    pub branches: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Task {
    Run(usize),
    Enter(usize),
    Halt,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Rests,
    /// In a loop of unknown length, whose numbers are no constants.
    Loops,
    Halts,
}

impl Thread {
    fn new(program: &Program, machine: usize, payload: Symbolic) -> Self {
        let state = program.machines[machine].start;
        Thread { machine, state, frames: Vec::new(), stack: Vec::new(), agenda: vec![(Task::Enter(state), payload)] }
    }

    pub fn is_idle(&self) -> bool {
        self.frames.is_empty() && self.agenda.is_empty()
    }

    pub fn operation<'p>(&self, program: &'p Program) -> Option<&'p Op> {
        self.frames.last().map(|frame: &Frame| &program.functions[frame.function].code[frame.at])
    }

    pub fn span(&self, program: &Program) -> Span {
        self.frames
            .last()
            .map_or(self.state(program).span, |frame: &Frame| program.functions[frame.function].spans[frame.at])
    }

    pub fn state<'p>(&self, program: &'p Program) -> &'p State {
        &program.machines[self.machine].states[self.state]
    }

    pub fn leave(&mut self, program: &Program) {
        self.agenda.extend(self.state(program).exit.map(|function: usize| (Task::Run(function), Symbolic::null())));
    }

    /// Abandons the handler.
    pub fn unwind(&mut self) -> Flow<()> {
        self.frames.clear();
        if self.agenda.is_empty() { Ok(()) } else { Err(Abort::Fails) }
    }

    pub fn react(&mut self, program: &Program, event: usize, payload: Symbolic) -> Flow<()> {
        match self.state(program).reactions.get(&event).map(|(reaction, _)| *reaction) {
            Some(Reaction::Defer | Reaction::Ignore) => {}
            Some(Reaction::Do(function)) => self.agenda.push((Task::Run(function), payload)),
            Some(Reaction::Goto(state, with)) => {
                self.agenda.push((Task::Enter(state), payload.clone()));
                self.agenda.extend(with.map(|function: usize| (Task::Run(function), payload)));
                self.leave(program);
            }
            None if event == HALT => {
                self.agenda.push((Task::Halt, Symbolic::null()));
                self.leave(program);
            }
            None => return Err(Abort::Fails),
        }
        Ok(())
    }

    fn is_at_the_place_of(&self, other: &Thread) -> bool {
        let place = |frame: &Frame| (frame.function, frame.at);
        self.state == other.state && self.frames.iter().map(place).eq(other.frames.iter().map(place))
    }
}

impl Path<'_, '_> {
    pub fn take(&mut self, rest: usize, cause: Cause) -> Flow<()> {
        let (program, role) = (self.writer.system.program, &self.writer.roles[self.role]);
        let (control, machine, owner) = (role.control, role.machine, Owner::Role(self.role));
        let saved = rest.checked_sub(1).and_then(|position: usize| role.rests[position].clone());
        self.assume(logic::equal(self.whole(control), Term::Int(rest as i64)));
        let mut thread = match saved {
            Some(thread) => self.resume(thread, cause)?,
            None => {
                let payload =
                    if cause == Cause::Birth { self.arrive(Letter::Birth(self.role))? } else { self.set_up()? };
                self.initialize(owner, machine);
                Thread::new(program, machine, payload)
            }
        };
        let end = self.run(&mut thread, owner)?;
        let thread = if end == End::Halts { None } else { Some(self.save(thread, end == End::Loops)?) };
        let rest = self.rest(thread);
        self.set(control, None, Term::Int(rest as i64));
        Ok(())
    }

    fn set_up(&mut self) -> Flow<Symbolic> {
        let system = self.writer.system;
        if let Some(function) = system.test.assumption {
            let mut scratch = Thread::new(system.program, self.writer.roles[self.role].machine, Symbolic::null());
            scratch.agenda = vec![(Task::Run(function), Symbolic::null())];
            self.run(&mut scratch, Owner::Role(self.role))?;
            if !self.branch(logic::truth(scratch.stack.pop().ok_or(Abort::Fails)?.term())) {
                return Err(Abort::Dead);
            }
        }
        for monitor in system.test.module.monitors.keys() {
            self.initialize(Owner::Monitor(*monitor), *monitor);
            self.run_monitor(Thread::new(system.program, *monitor, Symbolic::null()))?;
        }
        Ok(Symbolic::null())
    }

    fn resume(&mut self, mut thread: Thread, cause: Cause) -> Flow<Thread> {
        let program = self.writer.system.program;
        match (cause, thread.operation(program)) {
            (Cause::Event(event), operation) => {
                let payload = self.arrive(Letter::Event(event))?;
                let case = if let Some(Op::Receive(cases)) = operation { cases.get(&event) } else { None };
                if let Some((case, frame)) = case.zip(thread.frames.last_mut()) {
                    frame.at = *case;
                    thread.stack.push(payload);
                } else {
                    thread.unwind()?;
                    thread.react(program, event, payload)?;
                }
            }
            (_, Some(Op::Receive(_))) => return Err(Abort::Dead),
            _ if !thread.is_idle() => {}
            _ if thread.state(program).reactions.contains_key(&NULL) => {
                thread.react(program, NULL, Symbolic::null())?
            }
            _ => return Err(Abort::Dead),
        }
        Ok(thread)
    }

    /// The monitors that see this event of the actor.
    pub fn observers(&self, event: usize) -> Vec<usize> {
        let (system, interface) = (self.writer.system, self.writer.roles[self.role].interface);
        let observes = |id: usize| system.program.machines[id].observes.as_ref().is_some_and(|it| it.contains(&event));
        system
            .test
            .module
            .monitors
            .iter()
            .filter(|(id, seen)| seen.contains(&interface) && observes(**id))
            .map(|(id, _)| *id)
            .collect()
    }

    pub fn announce(&mut self, event: usize, payload: &Symbolic) -> Flow<()> {
        let program = self.writer.system.program;
        for machine in self.observers(event) {
            let (count, field) = (program.machines[machine].states.len(), self.monitor_state(machine));
            let is_in = |state: &usize| {
                *state + 1 == count || self.branch(logic::equal(self.whole(field), Term::Int(*state as i64)))
            };
            let state = (0..count).find(is_in).ok_or(Abort::Dead)?;
            let mut thread = Thread { state, agenda: Vec::new(), ..Thread::new(program, machine, Symbolic::null()) };
            thread.react(program, event, payload.clone())?;
            self.run_monitor(thread)?;
            self.has_effect = true;
        }
        Ok(())
    }

    fn monitor_state(&mut self, monitor: usize) -> FieldId {
        let machine = &self.writer.system.program.machines[monitor];
        let names = Enum {
            name: machine.name.clone(),
            members: machine.states.iter().map(|it: &State| it.name.clone()).collect(),
        };
        let sort = Sort::Enum(EnumId::new(crate::system::program::intern(&mut self.writer.protocol.enums, names)));
        self.writer.field(Some(Owner::Monitor(monitor)), ("state", "state"), Vec::new(), sort)
    }

    fn run_monitor(&mut self, mut thread: Thread) -> Flow<()> {
        let owner = Owner::Monitor(thread.machine);
        if self.run(&mut thread, owner)? != End::Rests || !thread.is_idle() {
            return Err(Abort::Fails);
        }
        let field = self.monitor_state(thread.machine);
        self.set(field, None, Term::Int(thread.state as i64));
        Ok(())
    }

    /// Puts into fields what the thread still needs and is no constant, and gives the thread that reads them.
    fn save(&mut self, mut thread: Thread, is_in_loop: bool) -> Flow<Thread> {
        let program = self.writer.system.program;
        if thread.frames.is_empty() {
            thread.stack.clear();
        }
        let mut known = self.writer.roles[self.role].rests.iter().flatten().filter(|it| it.is_at_the_place_of(&thread));
        let keeps_numbers = !is_in_loop && known.nth(VARIANTS).is_none();
        for (depth, Frame { function: id, at, locals, branches }) in thread.frames.iter_mut().enumerate() {
            branches.clear();
            let function = &program.functions[*id];
            for (position, value) in locals.iter_mut().enumerate() {
                if !function.is_live(*at, position) {
                    *value = Symbolic::unmodelled();
                }
                let name = format!("local_{}", function.locals[position].name);
                self.keep(value, (&format!("{depth} {id} {position}"), &name), keeps_numbers)?;
            }
        }
        for (position, value) in thread.stack.iter_mut().chain(thread.agenda.iter_mut().map(|(_, it)| it)).enumerate() {
            let name = format!("operand {position}");
            self.keep(value, (&name, &name), keeps_numbers)?;
        }
        Ok(thread)
    }

    fn keep(&mut self, value: &mut Symbolic, names: (&str, &str), keeps_numbers: bool) -> Flow<()> {
        if value.terms.is_empty() {
            return Ok(());
        }
        for (leaf, term) in self.writer.leaves(&value.ty)?.iter().zip(&mut value.terms) {
            let mut is_constant = keeps_numbers || (leaf.key.is_none() && matches!(leaf.sort, EVENTS | Sort::Actor(_)));
            term.walk(0, &mut |part: &Term, _| match part {
                Term::App(Symbol::Field(_), _) => is_constant = false,
                Term::Var(name) => is_constant &= *name == 0 || KEYS.contains(name),
                _ => {}
            });
            if !is_constant {
                let field = self.writer.leaf_field(Owner::Role(self.role), names, leaf);
                self.store.insert(field, std::mem::replace(term, self.writer.before(field)));
            }
        }
        Ok(())
    }

    /// The value of the control field there.
    fn rest(&mut self, thread: Option<Thread>) -> usize {
        let (program, role) = (self.writer.system.program, &mut self.writer.roles[self.role]);
        if let Some(position) = role.rests.iter().position(|other: &Option<Thread>| *other == thread) {
            return position + 1;
        }
        let name = match &thread {
            None => "halted".to_owned(),
            Some(thread) if thread.is_idle() => thread.state(program).name.clone(),
            Some(thread) => format!("{}_{}", thread.state(program).name, role.rests.len() + 1),
        };
        if let Sort::Enum(id) = self.writer.protocol.fields[role.control.index()].sort {
            self.writer.protocol.enums[id.index()].members.push(cut(&name));
        }
        role.rests.push(thread);
        role.rests.len()
    }
}
