//! One run that ends in an error, as a protocol with a transition for each of its steps. Values are the members of
//! enums that are named after them, so that a counterexample shows them as the source has them.

use super::{add_field, cut, global};
use crate::Model;
use crate::details::{Details, Failure, Path};
use crate::diagnostic::Span;
use crate::system::program::{self, Variable};
use crate::system::runtime::{Actor, Cell, Happening, Progress, Step, Stop};
use crate::system::types::Type;
use crate::system::value::Value;
use crate::system::{Execution, System};
use hindsight_certificates::{
    self as data, Enum, EnumId, Event, EventId, FieldId, Formula, MachineId, Property, Protocol, Run, Send, Sort, Term,
    Transition, TransitionId, Trigger, Update,
};
use std::collections::{HashMap, VecDeque};

/// Its number, and its payload.
type Message = (u32, Vec<i64>);

struct Writer<'a> {
    system: &'a System<'a>,
    execution: Execution<'a>,
    protocol: Protocol,
    /// How many steps have been taken.
    clock: FieldId,
    /// By machine and variable. The state comes after the variables.
    fields: HashMap<(usize, usize), FieldId>,
    members: HashMap<(EnumId, String), i64>,
    /// By target and event, the messages that are in a queue.
    pending: HashMap<(usize, usize), VecDeque<Message>>,
    messages: u32,
    spans: Vec<Span>,
    paths: Vec<Path>,
    run: Run,
}

/// `None` unless the system can take the steps, and the last one fails or leaves a deadlock.
pub fn schedule<'a>(system: &'a System<'a>, steps: &[(u32, Vec<u32>)]) -> Option<(Model, Details)> {
    let (mut writer, mut stop) = (Writer::new(system), None);
    for (actor, choices) in steps {
        (stop.is_none() && (*actor as usize) < writer.execution.actors()).then_some(())?;
        stop = writer.step(*actor as usize, choices)?;
    }
    let stop = stop.or_else(|| writer.execution.deadlock())?;
    writer.finish(stop)
}

impl<'a> Writer<'a> {
    fn new(system: &'a System<'a>) -> Self {
        let mut protocol = system.blank_protocol();
        let clock = add_field(&mut protocol, "(steps)", None, Sort::Int);
        for Variable { name, ty } in &system.program.events {
            let mut payload = Vec::new();
            if *ty != Type::Null {
                payload.push(data::Variable { name: "payload".to_owned(), sort: add_enum(&mut protocol, name) });
            }
            protocol.events.push(Event { name: name.clone(), payload });
        }
        let (fields, members, pending) = (HashMap::new(), HashMap::new(), HashMap::new());
        let (execution, spans, paths, run) = (system.start(), Vec::new(), Vec::new(), Run::default());
        Writer { system, execution, protocol, clock, fields, members, pending, messages: 0, spans, paths, run }
    }

    /// Gives what stops the run, if anything does.
    fn step(&mut self, actor: usize, choices: &[u32]) -> Option<Option<Stop>> {
        let (before, mut rest, mut fits) = (self.execution.cells.clone(), choices.iter(), true);
        let mut chooser = |count: u32| {
            let choice = rest.next().copied().filter(|choice: &u32| *choice < count);
            fits &= choice.is_some();
            choice.unwrap_or(0)
        };
        let Execution { cells, births, .. } = &mut self.execution;
        let mut step = Step::new(self.system, (cells, births), actor, &mut chooser);
        step.log = Some(Vec::new());
        let (progress, log) = (step.take(), step.log?);
        (fits && rest.next().is_none() && matches!(progress, Ok(Progress::Moved) | Err(_))).then_some(())?;
        let machine = self.system.machine_of(self.execution.births.interfaces[actor]);
        let time = self.spans.len() as i64;
        let mut transition = Transition {
            name: self.execution.births.names[actor].clone(),
            machine,
            trigger: Trigger::Start,
            parameters: Vec::new(),
            guard: Formula::And(vec![
                Formula::Eq(global(self.clock), Term::Int(time)),
                Formula::Eq(Term::Var(0), Term::Int(actor as i64 + 1)),
            ]),
            updates: vec![Update { field: self.clock, actor: Term::Int(0), value: Term::Int(time + 1) }],
            sends: Vec::new(),
        };
        self.narrate(actor, log, &mut transition);
        let monitors =
            (0..self.system.test.module.monitors.len()).map(|it| (self.system.monitor_cell(it), Term::Int(0)));
        for (cell, owner) in [(self.system.actor_cell(actor), Term::Var(0))].into_iter().chain(monitors) {
            if let Some(Cell::Actor(now)) = self.execution.cells.get(cell).cloned() {
                let earlier = if let Some(Cell::Actor(earlier)) = before.get(cell) { Some(&**earlier) } else { None };
                transition.updates.extend(self.changes(earlier, &now, &owner));
            }
        }
        self.protocol.transitions.push(transition);
        Some(progress.err())
    }

    /// The first message that the step takes is its trigger, and the rest is told in words.
    fn narrate(&mut self, actor: usize, log: Vec<Happening>, transition: &mut Transition) {
        let program = self.system.program;
        let (mut span, mut taken, mut path) =
            (program.machines[transition.machine.index()].span, None, Path::default());
        for happening in log {
            match happening {
                Happening::Began(place) => span = place,
                Happening::Took(event, place) if taken.is_none() => {
                    (span, taken) = (place, self.pending.entry((actor, event)).or_default().pop_front());
                    transition.trigger = Trigger::Message(EventId::new(event));
                    transition.parameters = self.protocol.events[event].payload.clone();
                }
                Happening::Took(event, _) | Happening::Ignored(event) => {
                    self.pending.entry((actor, event)).or_default().pop_front();
                    let verb = if matches!(happening, Happening::Ignored(_)) { "ignores" } else { "receives" };
                    path.remarks.push(format!("{verb} {}", program.events[event].name));
                }
                Happening::Sent(target, event, payload) => {
                    let sort = self.protocol.events[event].payload.first().map(|part: &data::Variable| part.sort);
                    let text = self.show(&payload, &program.events[event].ty);
                    let parts: Vec<i64> = sort.map(|sort: Sort| self.member(sort, &text)).into_iter().collect();
                    transition.sends.push(Send {
                        event: EventId::new(event),
                        each: Send::once(),
                        target: Term::Int(target as i64 + 1),
                        payload: parts.iter().copied().map(Term::Int).collect(),
                    });
                    self.pending.entry((target, event)).or_default().push_back((self.messages, parts));
                    self.messages += 1;
                }
                Happening::Remark(text) => path.remarks.push(cut(&text)),
            }
        }
        let (message, arguments) = taken.map_or((None, Vec::new()), |(message, parts)| (Some(message), parts));
        let transition = TransitionId::new(self.spans.len());
        self.run.steps.push(data::Step::Act { transition, actor: actor as i64 + 1, arguments, message });
        self.spans.push(span);
        self.paths.push(path);
    }

    fn show(&self, value: &Value, ty: &Type) -> String {
        self.execution.births.show(self.system.program, value, ty)
    }

    fn member(&mut self, sort: Sort, name: &str) -> i64 {
        let Sort::Enum(id) = sort else { return 0 };
        let members = &mut self.protocol.enums[id.index()].members;
        *self.members.entry((id, cut(name))).or_insert_with(|| {
            members.push(cut(name));
            members.len() as i64 - 1
        })
    }

    fn changes(&mut self, earlier: Option<&Actor>, now: &Actor, owner: &Term) -> Vec<Update> {
        let (program, mut updates) = (self.system.program, Vec::new());
        let machine: &program::Machine = &program.machines[now.machine];
        let mut update = |writer: &mut Self, position: usize, name: &str, (first, text): (&str, &str)| {
            let field = writer.field(now.machine, position, name, first);
            let value = writer.member(writer.protocol.fields[field.index()].sort, text);
            updates.push(Update { field, actor: owner.clone(), value: Term::Int(value) });
        };
        if earlier.map_or(machine.start, |it: &Actor| it.state) != now.state {
            let names = (&*machine.states[machine.start].name, &*machine.states[now.state].name);
            update(self, machine.variables.len(), "state", names);
        }
        for (position, Variable { name, ty }) in machine.variables.iter().enumerate() {
            let (default, value) = (program.default_of(ty), &now.variables[position]);
            if earlier.map_or(&default, |it: &Actor| &it.variables[position]) != value {
                let (first, text) = (self.show(&default, ty), self.show(value, ty));
                update(self, position, name, (&first, &text));
            }
        }
        updates
    }

    fn field(&mut self, machine: usize, position: usize, name: &str, first: &str) -> FieldId {
        if let Some(field) = self.fields.get(&(machine, position)) {
            return *field;
        }
        let source = &self.system.program.machines[machine];
        let qualified = format!("{}.{name}", source.name);
        let sort = add_enum(&mut self.protocol, &qualified);
        self.member(sort, first);
        let field = match source.observes {
            Some(_) => add_field(&mut self.protocol, &qualified, None, sort),
            None => add_field(&mut self.protocol, name, Some(MachineId::new(machine)), sort),
        };
        *self.fields.entry((machine, position)).or_insert(field)
    }

    fn finish(mut self, Stop { span, property, message }: Stop) -> Option<(Model, Details)> {
        let flag = add_field(&mut self.protocol, "(error)", None, Sort::Bool);
        self.protocol.properties.push(Property { name: property?, formula: global(flag).is_false() });
        let failing = Update { field: flag, actor: Term::Int(0), value: Term::Int(1) };
        self.protocol.transitions.last_mut()?.updates.insert(0, failing);
        let mut test = self.system.quote(span);
        test.text = cut(&test.text);
        self.paths.last_mut()?.failure = Some(Failure { test, message, compared: Vec::new() });
        let actors = self.execution.births.interfaces.iter().map(|it: &usize| self.system.machine_of(*it)).collect();
        let run = Run { actors, fields: vec![Vec::new(); self.protocol.fields.len()], ..self.run };
        let internal_fields = vec![self.clock, flag];
        let details = Details { transitions: self.paths, internal_fields, run: Some(run), ..Details::default() };
        Some(self.system.model(self.protocol, (&self.spans, span), details))
    }
}

fn add_enum(protocol: &mut Protocol, name: &str) -> Sort {
    protocol.enums.push(Enum { name: format!("values of {name}"), members: Vec::new() });
    Sort::Enum(EnumId::new(protocol.enums.len() - 1))
}
