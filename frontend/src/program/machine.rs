//! A machine's states and handlers, with the names of states and functions resolved.

use super::{INIT, NULL, Program, RoutineId, Table, too_many, unknown};
use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::syntax::ast::{self, Action, MachineItem, StateItem, TypeExpr};
use std::collections::BTreeSet;

#[derive(Clone, Copy)]
pub enum Response {
    Defer,
    Ignore,
    Do(RoutineId),
    Goto(usize, Option<RoutineId>),
}

#[derive(Clone, Copy)]
pub struct Reaction {
    /// The event's name in the handler.
    pub span: Span,
    pub response: Response,
}

#[derive(Default)]
pub struct State<'a> {
    /// Empty for the one state of a machine that declares none.
    pub name: &'a str,
    pub entry: Option<(Span, RoutineId)>,
    pub exit: Option<(Span, RoutineId)>,
    pub reactions: Table<'a, Reaction>,
}

pub struct Machine<'a> {
    pub source: &'a ast::Machine,
    pub name: &'a str,
    /// Empty unless it is a monitor.
    pub observes: BTreeSet<&'a str>,
    pub variables: Table<'a, &'a TypeExpr>,
    pub functions: Table<'a, RoutineId>,
    /// The start state is first. Never empty.
    pub states: Vec<State<'a>>,
    /// The handlers for every state that has none of its own.
    pub shared: Table<'a, Reaction>,
    state_names: Table<'a, ()>,
}

impl Reaction {
    /// Whether it takes the message, which `ignore` and `defer` do not.
    pub fn handles(&self) -> bool {
        matches!(self.response, Response::Do(_) | Response::Goto(..))
    }
}

impl<'a> Machine<'a> {
    pub(super) fn new(program: &mut Program<'a>, source: &'a ast::Machine) -> Result<Self, Fault> {
        let observed = source.observes.iter().flatten();
        observed.clone().try_for_each(|event| program.require_event(event))?;
        let mut machine = Machine {
            source,
            name: &source.name.text,
            observes: observed.map(|event| event.text.as_str()).collect(),
            variables: Table::default(),
            functions: Table::default(),
            states: Vec::new(),
            shared: Table::default(),
            state_names: Table::default(),
        };
        let (mut states, mut handlers) = (Vec::new(), Vec::new());
        for item in &source.items {
            match item {
                MachineItem::Variables(all) => {
                    all.names.iter().try_for_each(|name| machine.variables.declare(name, &all.ty))?;
                }
                MachineItem::Function(function) => {
                    let label = format!("{}.{}", machine.name, function.name.text);
                    let routine = program.add_routine(label, Some(program.machines.len()), function);
                    machine.functions.declare(&function.name, routine)?;
                }
                MachineItem::State(state) => states.push(state),
                MachineItem::Handler(handler) => handlers.push(handler),
            }
        }
        put_start_first(&source.name, &mut states)?;
        states.iter().try_for_each(|state| machine.state_names.declare(&state.name, ()))?;
        for state in states {
            let state = machine.state(program, state)?;
            machine.states.push(state);
        }
        if machine.states.is_empty() {
            machine.states.push(State::default());
        }
        let mut shared = Table::default();
        handlers.into_iter().try_for_each(|handler| machine.handler(program, machine.name, handler, &mut shared))?;
        Ok(Machine { shared, ..machine })
    }

    fn state(&self, program: &mut Program<'a>, source: &'a ast::State) -> Result<State<'a>, Fault> {
        let mut state = State { name: &source.name.text, ..State::default() };
        let prefix = format!("{}.{}", self.name, state.name);
        for item in &source.items {
            let (slot, word, span, action) = match item {
                StateItem::Entry(span, action) => (&mut state.entry, "entry", span, action),
                StateItem::Exit(span, action) => (&mut state.exit, "exit", span, action),
                StateItem::Handler(handler) => {
                    self.handler(program, &prefix, handler, &mut state.reactions)?;
                    continue;
                }
            };
            if slot.replace((*span, self.action(program, format!("{prefix}.{word}"), action)?)).is_some() {
                return Err(span.wrong(format!("`{}` has a second `{word}`", state.name)).help("merge the two"));
            }
        }
        Ok(state)
    }

    fn handler(
        &self,
        program: &mut Program<'a>,
        prefix: &str,
        handler: &'a ast::Handler,
        reactions: &mut Table<'a, Reaction>,
    ) -> Result<(), Fault> {
        let mut action = |action| self.action(program, format!("{prefix}.{}", handler.events[0].text), action);
        let response = match &handler.response {
            ast::Response::Defer => Response::Defer,
            ast::Response::Ignore => Response::Ignore,
            ast::Response::Do(body) => Response::Do(action(body)?),
            ast::Response::Goto(state, with) => {
                Response::Goto(self.require_state(state)?, with.as_ref().map(action).transpose()?)
            }
        };
        for event in &handler.events {
            if event.text != INIT || self.is_monitor() {
                program.require_event(event)?;
            }
            if self.is_monitor() && (event.text == NULL || matches!(response, Response::Defer)) {
                return Err(event.span.wrong("a monitor has no queue, so it cannot `defer` or wait for `null`"));
            }
            reactions.declare(event, Reaction { span: event.span, response }).map_err(|_| {
                event.span.wrong(format!("`{prefix}` already says what to do with `{}`", event.text)).help("keep one")
            })?;
        }
        Ok(())
    }

    fn action(&self, program: &mut Program<'a>, label: String, action: &'a Action) -> Result<RoutineId, Fault> {
        match action {
            Action::Inline(function) => Ok(program.add_routine(label, Some(program.machines.len()), function)),
            Action::Named(name) => {
                let found = self.functions.get(&name.text).or(program.functions.get(&name.text));
                let known = self.functions.names().chain(program.functions.names());
                found.copied().ok_or_else(|| unknown("function", &name.text, name.span, known))
            }
        }
    }

    pub fn is_monitor(&self) -> bool {
        self.source.observes.is_some()
    }

    pub fn state_named(&self, name: &str) -> Option<usize> {
        self.state_names.position(name)
    }

    pub fn require_state(&self, name: &ast::Name) -> Result<usize, Fault> {
        let what = format!("state of `{}`", self.name);
        self.state_named(&name.text).ok_or_else(|| unknown(&what, &name.text, name.span, self.state_names.names()))
    }

    /// Every reaction, with its state, or `None` for a shared one.
    pub fn reactions(&self) -> impl Iterator<Item = (Option<usize>, &'a str, &Reaction)> {
        let own = self.states.iter().enumerate().map(|(position, state)| (Some(position), &state.reactions));
        own.chain([(None, &self.shared)])
            .flat_map(|(state, table)| table.iter().map(move |(event, reaction)| (state, event, reaction)))
    }

    /// Whether some state takes the event.
    pub fn handles(&self, event: &str) -> bool {
        let tables = self.states.iter().map(|state| &state.reactions).chain([&self.shared]);
        tables.filter_map(|table| table.get(event)).any(Reaction::handles)
    }

    /// What it does with the event in a state.
    pub fn response(&self, state: usize, event: &str) -> Option<Response> {
        self.states[state].reactions.get(event).or(self.shared.get(event)).map(|it: &Reaction| it.response)
    }

    /// Whether every state handles, ignores or defers the event.
    pub fn always_reacts(&self, event: &str) -> bool {
        self.shared.has(event) || self.states.iter().all(|state: &State| state.reactions.has(event))
    }

    /// The routines that the machine runs without being called.
    pub fn roots(&self) -> impl Iterator<Item = RoutineId> {
        let of_states = self.states.iter().flat_map(|state| [state.entry, state.exit]).flatten();
        of_states.map(|(_, routine)| routine).chain(self.reactions().filter_map(
            |(.., reaction)| match reaction.response {
                Response::Do(routine) => Some(routine),
                Response::Goto(_, with) => with,
                Response::Defer | Response::Ignore => None,
            },
        ))
    }

    /// `Machine.State.event`, or `Machine.event` outside the declared states.
    pub fn label(&self, state: Option<usize>, event: &str) -> String {
        match state.map_or("", |state| self.states[state].name) {
            "" => format!("{}.{event}", self.name),
            state => format!("{}.{state}.{event}", self.name),
        }
    }
}

fn put_start_first(machine: &ast::Name, states: &mut [&ast::State]) -> Result<(), Fault> {
    states.sort_by_key(|state| !state.start);
    match states {
        _ if states.len() > limits::DECLARATIONS => Err(too_many(machine.span, "states in this machine")),
        [first, ..] if !first.start => Err(machine
            .span
            .wrong(format!("`{}` has no start state", machine.text))
            .help("write `start` before one of its states")),
        [_, second, ..] if second.start => {
            Err(second.name.span.wrong(format!("`{}` has a second start state", machine.text)).help("keep one `start`"))
        }
        _ => Ok(()),
    }
}
