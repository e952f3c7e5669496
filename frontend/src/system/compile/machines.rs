//! Machines and monitors: their variables, functions, states and handlers.

use super::names::TypeName;
use super::{Compiler, Scope};
use crate::diagnostic::{Fault, Span};
use crate::syntax::ast::{self, Action, Direction, Handler, MachineItem, Name, Response, StateItem};
use crate::system::program::{EVERY_EVENT, Function, Machine, NULL, Reaction, State, Variable};
use crate::system::types::Type;
use std::collections::{BTreeMap, BTreeSet};

type Reactions = BTreeMap<usize, (Reaction, Span)>;

impl<'a> Compiler<'a> {
    pub fn name_machine(&mut self, machine: &ast::Machine) -> Result<(), Fault> {
        match machine.observes {
            Some(_) => self.types.declare(&machine.name, TypeName::Monitor)?,
            None => self.name_interface(&machine.name)?,
        }
        self.machines.declare(&machine.name, self.program.machines.len())?;
        self.scopes.push(Scope::default());
        self.program.machines.push(Machine {
            name: machine.name.text.clone(),
            span: machine.name.span,
            observes: None,
            is_scenario: machine.is_scenario,
            receives: EVERY_EVENT,
            sends: EVERY_EVENT,
            variables: Vec::new(),
            ordered: BTreeSet::new(),
            states: Vec::new(),
            start: 0,
        });
        Ok(())
    }

    pub fn define_machine(&mut self, source: &'a ast::Machine) -> Result<(), Fault> {
        let is_this = |id: &usize| self.program.machines[*id].span == source.name.span;
        let Some(id) = self.machines.get(&source.name.text).filter(is_this) else { return Ok(()) };
        self.program.machines[id].observes = source.observes.as_deref().map(|it| self.event_list(it)).transpose()?;
        self.program.machines[id].receives = self.permissions(source, Direction::Receives)?;
        self.program.machines[id].sends = self.permissions(source, Direction::Sends)?;
        let mut states = Vec::new();
        for item in &source.items {
            let result = self.member(id, item, &mut states);
            self.note(result);
        }
        let mut shared = Reactions::new();
        for item in &source.items {
            if let MachineItem::Handler(handler) = item {
                self.handler(id, &source.name.text, handler, &mut shared)?;
            }
        }
        for state in &states {
            let mut state = self.state(id, state);
            shared.iter().for_each(|(event, reaction)| _ = state.reactions.entry(*event).or_insert(*reaction));
            self.program.machines[id].states.push(state);
        }
        let mut starts = (0..states.len()).filter(|state: &usize| states[*state].start);
        let name = &source.name;
        let start = starts.next().ok_or_else(|| name.span.wrong(format!("`{}` has no start state", name.text)))?;
        if let Some(second) = starts.next() {
            return Err(states[second].name.span.wrong(format!("`{}` has two start states", name.text)));
        }
        self.program.machines[id].start = start;
        if let Ok(interface) = self.interface(name) {
            self.program.interfaces[interface].payload = self.program.entry_type(id, start);
            self.program.interfaces[interface].receives = self.program.machines[id].receives;
        }
        Ok(())
    }

    fn permissions(&mut self, machine: &ast::Machine, direction: Direction) -> Result<usize, Fault> {
        let lists: Vec<&[Name]> = machine.lists.iter().filter(|it| it.0 == direction).map(|it| &it.1[..]).collect();
        if lists.is_empty() { Ok(EVERY_EVENT) } else { self.event_set(&lists.concat()) }
    }

    fn member(&mut self, id: usize, item: &'a MachineItem, states: &mut Vec<&'a ast::State>) -> Result<(), Fault> {
        match item {
            MachineItem::Variables(variables) => {
                let ty = self.resolve(&variables.ty)?;
                for name in &variables.names {
                    self.scopes[id].variables.declare(name, self.program.machines[id].variables.len())?;
                    self.program.machines[id].variables.push(Variable { name: name.text.clone(), ty: ty.clone() });
                }
            }
            MachineItem::Function(function) => {
                let label = format!("{}.{}", self.program.machines[id].name, function.name.text);
                let position = self.signature(function, label, Some(id))?;
                self.scopes[id].functions.declare(&function.name, position)?;
            }
            MachineItem::State(state) => {
                self.scopes[id].states.declare(&state.name, states.len())?;
                states.push(state);
            }
            MachineItem::Handler(_) => {}
        }
        Ok(())
    }

    pub fn signature(
        &mut self,
        source: &'a ast::Function,
        label: String,
        owner: Option<usize>,
    ) -> Result<usize, Fault> {
        let mut locals = Vec::new();
        for parameter in &source.parameters {
            locals.push(Variable { name: parameter.name.text.clone(), ty: self.resolve(&parameter.ty)? });
        }
        let result = self.resolve_or_null(source.result.as_ref())?;
        self.sources.push(source);
        self.program.functions.push(Function::declared(label, source.name.span, owner, locals, result));
        Ok(self.sources.len() - 1)
    }

    fn state(&mut self, machine: usize, source: &'a ast::State) -> State {
        let (name, span) = (source.name.text.clone(), source.name.span);
        let label = format!("{}.{name}", self.program.machines[machine].name);
        let mut state = State { name, span, is_hot: source.hot, entry: None, exit: None, reactions: Reactions::new() };
        for item in &source.items {
            let (slot, word, span, action) = match item {
                StateItem::Entry(span, action) => (&mut state.entry, "entry", span, action),
                StateItem::Exit(span, action) => (&mut state.exit, "exit", span, action),
                StateItem::Handler(handler) => {
                    let result = self.handler(machine, &label, handler, &mut state.reactions);
                    self.note(result);
                    continue;
                }
            };
            if slot.is_some() {
                self.faults.push(span.wrong(format!("this state has a second `{word}`")));
            }
            let function = self.action(machine, action, format!("{label}.{word}"), usize::from(word == "entry"));
            *slot = self.note(function);
        }
        state
    }

    fn handler(&mut self, machine: usize, label: &str, source: &'a Handler, all: &mut Reactions) -> Result<(), Fault> {
        let label = format!("{label}.{}", source.events[0].text);
        let reaction = match &source.response {
            Response::Defer => Reaction::Defer,
            Response::Ignore => Reaction::Ignore,
            Response::Do(action) => Reaction::Do(self.action(machine, action, label, 1)?),
            Response::Goto(state, action) => Reaction::Goto(
                self.scopes[machine].states.require(state, "state")?,
                action.as_ref().map(|action: &Action| self.action(machine, action, label, 1)).transpose()?,
            ),
        };
        for name in &source.events {
            let event = self.event(name)?;
            if self.program.machines[machine].observes.is_some() && (event == NULL || reaction == Reaction::Defer) {
                return Err(name.span.wrong("a monitor has no queue, so it cannot defer an event or wait for `null`"));
            }
            if all.insert(event, (reaction, name.span)).is_some() {
                return Err(name.span.wrong(format!("this state already says what to do on `{}`", name.text)));
            }
        }
        Ok(())
    }

    fn action(&mut self, machine: usize, action: &'a Action, label: String, most: usize) -> Result<usize, Fault> {
        let (id, span) = match action {
            Action::Inline(function) => (self.signature(function, label, Some(machine))?, function.name.span),
            Action::Named(name) => {
                (self.scopes[machine].functions.require(name, "function of this machine")?, name.span)
            }
        };
        if self.sources[id].body.is_none() {
            return Err(span.wrong("a function without a body cannot be a handler"));
        }
        if self.program.functions[id].parameters > most {
            return Err(span.wrong(["an `exit` takes no parameter", "a handler takes at most one parameter"][most]));
        }
        Ok(id)
    }

    /// Each function that is given an event's payload must take it.
    pub fn check_handlers(&mut self) {
        let mut faults = Vec::new();
        for machine in &self.program.machines {
            for (event, (reaction, span)) in machine.states.iter().flat_map(|state: &State| &state.reactions) {
                let takers = match *reaction {
                    Reaction::Do(function) => [Some(function), None],
                    Reaction::Goto(state, with) => [with, machine.states[state].entry],
                    Reaction::Defer | Reaction::Ignore => continue,
                };
                let wanted = takers.into_iter().flatten().map(|id: usize| self.program.functions[id].payload());
                let found = &self.program.events[*event].ty;
                let wrong = |wanted: Type| self.require_type(&wanted, found, *span).err();
                faults.extend(wanted.filter(|ty: &Type| *ty != Type::Null).filter_map(wrong));
            }
        }
        self.faults.extend(faults.into_iter().map(|it: Fault| it.help("the handler must take the event's payload")));
    }
}

impl Function {
    pub fn declared(label: String, span: Span, owner: Option<usize>, locals: Vec<Variable>, result: Type) -> Self {
        let (code, spans, live) = (Vec::new(), Vec::new(), Vec::new());
        Function { label, span, owner, parameters: locals.len(), locals, result, code, spans, live }
    }
}
