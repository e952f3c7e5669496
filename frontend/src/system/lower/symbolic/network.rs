//! Messages and births as events of the protocol.
//!
//! The network is a bag. To keep order, a message carries its place in a line of its receiver, who takes them by place.
//! The events that no code defers or waits for share a line, as they leave P's queue in order. Any other event has its
//! own. A collection travels as a ticket, under which a global field keeps it.

use super::layout::{Leaf, Owner, Symbolic, coerce};
use super::values::plus;
use super::{Abort, Flow, Path, Role, Writer};
use crate::logic::{self, THIS};
use crate::system::lower::cut;
use crate::system::program::{Function, HALT, Machine, Op, Reaction};
use crate::system::types::Type;
use hindsight_certificates::{Event, EventId, FieldId, MachineId, Send, Sort, Symbol, Term, Trigger, Variable};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Letter {
    Event(usize),
    /// Of an actor of this role.
    Birth(usize),
}

struct Envelope {
    id: EventId,
    ty: Type,
    /// For each leaf, the field that keeps it if it has a key.
    kept: Vec<Option<FieldId>>,
    /// The next ticket.
    tickets: Option<FieldId>,
    line: Option<String>,
}

fn receives(function: &Function, event: usize) -> bool {
    function.code.iter().any(|op: &Op| matches!(op, Op::Receive(cases) if event == HALT || cases.contains_key(&event)))
}

impl Writer<'_> {
    fn line(&self, event: usize) -> String {
        let program = self.system.program;
        let defers = |machine: &Machine| {
            machine.states.iter().any(|it| matches!(it.reactions.get(&event), Some((Reaction::Defer, _))))
        };
        let may_move = program.machines.iter().any(defers) || program.functions.iter().any(|it| receives(it, event));
        if may_move { program.events[event].name.clone() } else { "all messages".to_owned() }
    }

    /// The payload is the leaves without a key, then the ticket and the place, if there are any.
    fn envelope(&mut self, letter: Letter) -> Flow<Envelope> {
        let program = self.system.program;
        let (name, ty, line) = match letter {
            Letter::Event(event) => (
                program.events[event].name.clone(),
                &program.events[event].ty,
                self.is_ordered.then(|| self.line(event)),
            ),
            Letter::Birth(role) => {
                let interface = &program.interfaces[self.roles[role].interface];
                (format!("new {}", interface.name), &interface.payload, None)
            }
        };
        let leaves = if *ty == Type::Null { Vec::new() } else { self.leaves(ty)? };
        let mut keep = |leaf: &Leaf| {
            let name = format!("payloads of {name}{}", leaf.suffix);
            leaf.key.map(|key: Sort| self.field(None, (&name, &name), vec![Sort::Int, key], leaf.sort))
        };
        let kept: Vec<Option<FieldId>> = leaves.iter().map(&mut keep).collect();
        let counter = format!("tickets of {name}");
        let tickets =
            kept.iter().any(Option::is_some).then(|| self.field(None, (&counter, &counter), Vec::new(), Sort::Int));
        let id = *self.events.entry(letter).or_insert_with(|| {
            let part = |name: &str, sort: Sort| Variable { name: cut(name), sort };
            let plain = leaves.iter().filter(|leaf: &&Leaf| leaf.key.is_none());
            let mut payload: Vec<Variable> =
                plain.map(|leaf: &Leaf| part(leaf.suffix.strip_prefix('.').unwrap_or("value"), leaf.sort)).collect();
            payload.extend(tickets.map(|_| part("ticket", Sort::Int)));
            payload.extend(line.as_ref().map(|_| part("place", Sort::Int)));
            self.protocol.events.push(Event { name, payload });
            EventId::new(self.protocol.events.len() - 1)
        });
        Ok(Envelope { id, ty: ty.clone(), kept, tickets, line })
    }

    pub fn lines_with_one_sender(&self) -> BTreeMap<(String, usize), usize> {
        let lone = |all: &BTreeSet<usize>| {
            all.first().copied().filter(|it: &usize| all.len() == 1 && self.roles[*it].only.is_some())
        };
        self.senders.iter().filter_map(|(line, all)| Some((line.clone(), lone(all)?))).collect()
    }

    /// Whether it matters who sends first.
    pub fn is_contended(&self, event: usize, role: usize) -> bool {
        self.is_ordered && !self.private_lines.contains_key(&(self.line(event), role))
    }

    /// The roles that are of the type and could take the event.
    pub fn receivers(&self, ty: &Type, event: usize) -> Vec<usize> {
        let fits = |role: &Role| !matches!(ty, Type::Interface(it) if *it != role.interface);
        (0..self.roles.len())
            .filter(|id: &usize| fits(&self.roles[*id]) && self.may_take(&self.roles[*id], event))
            .collect()
    }

    /// Whether any code of the role could take the event.
    fn may_take(&self, role: &Role, event: usize) -> bool {
        let program = self.system.program;
        let is_own = |function: &&Function| function.owner.is_none_or(|owner: usize| owner == role.machine);
        event == HALT
            || program.machines[role.machine].states.iter().any(|state| state.reactions.contains_key(&event))
            || program.functions.iter().filter(is_own).any(|function: &Function| receives(function, event))
    }
}

impl Path<'_, '_> {
    /// Gives a counter's value, and adds 1 to it.
    fn count(&mut self, field: FieldId, key: Option<&Term>) -> Flow<Term> {
        let value = self.read(field, key.cloned().as_slice());
        self.set(field, key, plus(&value, 1)?);
        Ok(value)
    }

    /// The event, and the parts of its payload but for the place in a line.
    pub fn pack(&mut self, letter: Letter, payload: Symbolic) -> Flow<(EventId, Vec<Term>)> {
        let Envelope { id, ty, kept, tickets, .. } = self.writer.envelope(letter)?;
        let (ticket, mut parts) = (tickets.map(|field: FieldId| self.count(field, None)).transpose()?, Vec::new());
        for (field, term) in kept.into_iter().zip(coerce(payload, &ty)?.terms) {
            match field {
                Some(field) => self.set(field, ticket.as_ref(), logic::substitute(&term, |_| logic::key(1))),
                None => parts.push(term),
            }
        }
        parts.extend(ticket);
        Ok((id, parts))
    }

    fn post(&mut self, letter: Letter, (role, target): (usize, Term), payload: Symbolic) -> Flow<()> {
        let (id, mut parts) = self.pack(letter, payload)?;
        if let Some(line) = self.writer.envelope(letter)?.line {
            if self.writer.private_lines.get(&(line.clone(), role)).is_some_and(|sender: &usize| *sender != self.role) {
                return Err(Abort::Fails);
            }
            self.writer.senders.entry((line.clone(), role)).or_default().insert(self.role);
            let key = self.writer.roles[role].only.is_none().then_some(&target);
            let name = format!("{line} to {}", self.writer.protocol.machines[role].name);
            let keys = key.map(|_| Sort::Actor(Some(MachineId::new(role)))).into_iter().collect();
            let field = self.writer.field(None, (&name, &name), keys, Sort::Int);
            parts.push(self.count(field, key)?);
        }
        self.sends.push(Send { event: id, each: Send::once(), target, payload: parts });
        self.has_switched |= std::mem::replace(&mut self.has_effect, true);
        Ok(())
    }

    /// Makes the step one that takes such a message, and gives its payload.
    pub fn arrive(&mut self, letter: Letter) -> Flow<Symbolic> {
        let Envelope { id, ty, kept, line, .. } = self.writer.envelope(letter)?;
        (self.trigger, self.parameters) =
            (Trigger::Message(id), self.writer.protocol.events[id.index()].payload.clone());
        let (ticket, mut parts) =
            (Term::Var(1 + kept.iter().filter(|it| it.is_none()).count() as u32), (1..).map(Term::Var));
        let term = |field: Option<FieldId>| {
            field.map(|it| self.read(it, &[ticket.clone(), logic::key(0)])).or_else(|| parts.next())
        };
        let terms = kept.into_iter().filter_map(term).collect();
        if let Some(line) = line {
            let name = format!("{line} taken");
            let field = self.writer.field(Some(Owner::Role(self.role)), (&name, &name), Vec::new(), Sort::Int);
            let place = self.count(field, None)?;
            self.assume(logic::equal(Term::Var(self.parameters.len() as u32), place));
        }
        Ok(if ty == Type::Null { Symbolic::null() } else { Symbolic { ty, terms } })
    }

    /// The path branches on the target's role. It fails unless that is of the target's type and could take the event.
    pub fn receiver(&mut self, target: &Symbolic, event: usize) -> Flow<(usize, Term)> {
        for id in self.writer.receivers(&target.ty, event) {
            let role = &self.writer.roles[id];
            let (only, term) = (role.only.clone(), target.term());
            let known = self.writer.roles.iter().position(|it: &Role| it.only.as_ref() == Some(&term));
            let is_of_role = match (known.or((term == THIS).then_some(self.role)), &only) {
                (Some(known), _) => logic::constant(known == id),
                (None, Some(only)) => logic::equal(term.clone(), only.clone()),
                (None, None) => logic::equal(Symbol::Machine.of(term.clone()), Term::Int(MachineId::new(id).tag())),
            };
            if self.branch(is_of_role) {
                return Ok((id, only.unwrap_or(term)));
            }
        }
        Err(Abort::Fails)
    }

    pub fn deliver(&mut self, target: &Symbolic, event: usize, payload: Symbolic) -> Flow<()> {
        let (role, actor) = self.receiver(target, event)?;
        self.writer.roles[role].arrivals.insert(event);
        self.post(Letter::Event(event), (role, actor), payload)
    }

    pub fn create(&mut self, named: usize, payload: Symbolic) -> Flow<Symbolic> {
        let system = self.writer.system;
        let (interface, _) = system.test.module.links[&(self.writer.roles[self.role].interface, named)];
        let role = self.writer.role_of(interface).filter(|_| interface != system.test.main).ok_or(Abort::Fails)?;
        let (id, name) = (MachineId::new(role), format!("{} created", system.program.interfaces[interface].name));
        let keys: Vec<Sort> =
            self.writer.roles[role].only.is_none().then_some(Sort::Actor(Some(id))).into_iter().collect();
        let born = self.writer.field(None, (&name, &name), keys, Sort::Bool);
        let child = match self.writer.roles[role].only.clone() {
            Some(only) => {
                self.require(logic::truth(self.whole(born)).negated())?;
                self.set(born, None, Term::Int(1));
                only
            }
            None => {
                if let Some(population) = self.writer.roles[role].population.clone() {
                    let name = format!("{name} so far");
                    let so_far = self.writer.field(None, (&name, &name), Vec::new(), Sort::Int);
                    let so_far = self.count(so_far, None)?;
                    self.require(logic::less(so_far, population))?;
                }
                let child = self.fresh("child", Sort::Actor(Some(id)));
                self.assume(logic::and([
                    child.clone().is_a(id),
                    logic::truth(self.read(born, std::slice::from_ref(&child))).negated(),
                ]));
                self.set(born, Some(&child), Term::Int(1));
                child
            }
        };
        self.writer.roles[role].is_created = true;
        self.post(Letter::Birth(role), (role, child.clone()), payload)?;
        Ok(Symbolic::plain(Type::Interface(interface), child))
    }
}
