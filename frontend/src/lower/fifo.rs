//! A reliable network that keeps the order between each pair of actors, as counters in the protocol.
//!
//! A message is taken only if no earlier one of its pair is still pending, but for those that the receiver defers. Each
//! event that some state defers, or some `receive` waits for, has a *line* of its own, and the others share one, so a
//! line's messages leave in order. The sender counts what it has sent on each line, and stamps each message with those
//! counts. The receiver counts what it has taken.
//! `Hindsight.Fifo` proves in Lean that comparing the two is that rule.
//!
//! A lost message then holds up its line, as one that is delayed for ever does. So the properties see no loss.

use super::paths::Origin;
use crate::Model;
use crate::details::{Compared, Details, Path};
use crate::diagnostic::{Fault, Span};
use crate::logic::{self, THIS, ZERO};
use crate::program::{Machine, Program, Response};
use hindsight_certificates::{
    Event, EventId, Field, FieldId, Formula, MachineId, Protocol, Send, Sort, Symbol, Term, Transition, Trigger,
    Update, Variable,
};
use std::collections::{BTreeMap, BTreeSet};

/// `None` is the shared line.
type Line = Option<EventId>;

struct Counters<'a> {
    program: &'a Program<'a>,
    protocol: &'a mut Protocol,
    /// The line of each event that is sent.
    line_of: BTreeMap<EventId, Line>,
    lines: Vec<Line>,
    fields: BTreeMap<(MachineId, &'static str, Line), FieldId>,
}

pub fn keep_order(
    program: &Program<'_>,
    origins: &[Origin],
    model: &mut Model,
    details: &mut Details,
) -> Result<(), Fault> {
    let protocol = &mut model.protocol;
    let mut transitions = std::mem::take(&mut protocol.transitions);
    let line = |send: &Send| {
        let name = &protocol.events[send.event.index()].name;
        let is_deferred = program.machines.iter().any(|machine: &Machine| !deferring(machine, name).is_empty())
            || origins.iter().any(|origin: &Origin| origin.record.awaited.contains(name));
        (send.event, is_deferred.then_some(send.event))
    };
    let line_of: BTreeMap<EventId, Line> = transitions.iter().flat_map(|it: &Transition| &it.sends).map(line).collect();
    let lines = line_of.values().copied().collect::<BTreeSet<Line>>().into_iter().collect();
    let mut counters = Counters { program, protocol, line_of, lines, fields: BTreeMap::new() };
    for ((transition, origin), path) in transitions.iter_mut().zip(origins).zip(&mut details.transitions) {
        counters.take(transition, &origin.record.awaited, path);
        counters.send(transition, origin.span)?;
    }
    let stamp = counters.stamp();
    for event in counters.line_of.keys() {
        counters.protocol.events[event.index()].payload.extend(stamp.iter().cloned());
    }
    details.internal_fields.extend(counters.fields.values());
    model.protocol.transitions = transitions;
    let properties = model.protocol.properties.iter_mut().map(|property| &mut property.formula);
    for formula in properties.chain(model.premises.iter_mut().map(|(_, premise)| premise)) {
        *formula =
            logic::rewrite_formula(formula, &|it: &Term| matches!(it, Term::App(Symbol::Lost(_), _)).then_some(ZERO));
    }
    Ok(())
}

fn deferring(machine: &Machine, event: &str) -> Vec<usize> {
    let defers = |state: &usize| matches!(machine.response(*state, event), Some(Response::Defer));
    (0..machine.states.len()).filter(defers).collect()
}

/// Renames the variables from `first` on, to make room for `count` others.
fn make_room(transition: &mut Transition, path: &mut Path, first: u32, count: u32) {
    let mut rename = |term: &Term, _: u32| match term {
        Term::Var(name) if *name >= first => Some(Term::Var(name + count)),
        _ => None,
    };
    let Transition { guard, updates, sends, .. } = transition;
    let compared = path.failure.iter_mut().flat_map(|failure| &mut failure.compared);
    let mut terms: Vec<&mut Term> = compared.map(|it: &mut Compared| &mut it.term).collect();
    let mut formulas: Vec<&mut Formula> = path.conditional.iter_mut().map(|(_, it)| it).chain([guard]).collect();
    terms.extend(updates.iter_mut().map(|update: &mut Update| &mut update.value));
    for Send { each, target, payload, .. } in sends {
        terms.extend(payload.iter_mut().chain([target]));
        formulas.push(each);
    }
    terms.into_iter().for_each(|term: &mut Term| *term = term.map(0, &mut rename));
    formulas.into_iter().for_each(|formula: &mut Formula| *formula = formula.map(0, &mut rename));
}

/// That the send has a message for the actor. `None` if it could have several, whose order the source leaves open.
fn reaches(send: &Send, actor: &Term) -> Option<Formula> {
    let simplified = |formula: Formula| logic::rewrite_formula(&formula, &|_| None);
    if send.target == Term::Bound(0) {
        return Some(simplified(send.each.open(std::slice::from_ref(actor))));
    }
    let is_single = logic::conjuncts(send.each.clone()).contains(&Send::once());
    let arrives = Formula::And(vec![send.each.clone(), Formula::Eq(actor.clone(), send.target.clone())]);
    is_single.then(|| simplified(arrives.open(&[ZERO])))
}

impl Counters<'_> {
    fn name(&self, prefix: &str, line: Line) -> String {
        line.map_or_else(|| prefix.to_owned(), |it: EventId| format!("{prefix}_{}", self.protocol.event_name(it)))
    }

    /// What follows the payload: the sender, and for each line how many messages of the pair came before.
    fn stamp(&self) -> Vec<Variable> {
        let place = |line: &Line| Variable { name: self.name("$place", *line), sort: Sort::Int };
        [Variable { name: "$from".to_owned(), sort: Sort::Actor(None) }]
            .into_iter()
            .chain(self.lines.iter().map(place))
            .collect()
    }

    /// A field of the machine, and its value for the other actor of a pair.
    fn counter(&mut self, machine: MachineId, prefix: &'static str, line: Line, other: &Term) -> (FieldId, Term) {
        let (name, fields) = (self.name(prefix, line), &mut self.protocol.fields);
        let field = *self.fields.entry((machine, prefix, line)).or_insert_with(|| {
            fields.push(Field {
                name,
                machine: Some(machine),
                keys: vec![Sort::Actor(None)],
                sort: Sort::Int,
                free: false,
            });
            FieldId::new(fields.len() - 1)
        });
        (field, Term::App(Symbol::Field(field), vec![THIS, other.clone()]))
    }

    /// A `receive` defers all but what it has `awaited`.
    fn defers(&self, machine: MachineId, awaited: &[String], line: Line) -> Formula {
        if !awaited.is_empty() {
            return logic::constant(
                line.is_none_or(|it: EventId| !awaited.contains(&self.protocol.events[it.index()].name)),
            );
        }
        let (source, control) =
            (&self.program.machines[machine.index()], self.protocol.machines[machine.index()].control);
        let states = line.map(|it: EventId| deferring(source, &self.protocol.events[it.index()].name));
        let is_in = |state: usize| {
            control
                .map_or(Formula::TRUE, |it: FieldId| Formula::Eq(Symbol::Field(it).of(THIS), Term::Int(state as i64)))
        };
        logic::or(states.into_iter().flatten().map(is_in))
    }

    fn take(&mut self, transition: &mut Transition, awaited: &[String], path: &mut Path) {
        let (Trigger::Message(event) | Trigger::Input(event)) = transition.trigger else { return };
        let Some(own) = self.line_of.get(&event).copied() else { return };
        let (Event { payload, .. }, stamp) = (&self.protocol.events[event.index()], self.stamp());
        let (size, first) = (payload.len(), 1 + payload.len() as u32);
        make_room(transition, path, first, stamp.len() as u32);
        transition.parameters.splice(size..size, stamp);
        if transition.trigger == Trigger::Input(event) {
            return;
        }
        let (from, mut guard) = (Term::Var(first), logic::conjuncts(transition.guard.clone()));
        for (line, place) in self.lines.clone().into_iter().zip((first + 1..).map(Term::Var)) {
            let (field, taken) = self.counter(transition.machine, "$taken", line, &from);
            if line != own {
                let is_deferred = logic::given(&guard, self.defers(transition.machine, awaited, line));
                guard.extend(logic::conjuncts(logic::or([is_deferred, Formula::Le(place, taken)])));
                continue;
            }
            guard.push(Formula::Eq(place.clone(), taken));
            let (_, old) = self.counter(transition.machine, "$taken", line, &Term::Bound(0));
            let value = Term::choose(Formula::Eq(Term::Bound(0), from.clone()), place.plus(Term::Int(1)), old);
            transition.updates.push(Update { field, actor: THIS, value });
        }
        transition.guard = Formula::And(guard);
    }

    /// How many messages the actor has sent to `other` on the line, after these sends of the step.
    fn count(&mut self, machine: MachineId, line: Line, other: &Term, sends: &[Send]) -> Option<(FieldId, Term)> {
        let (field, mut count) = self.counter(machine, "$sent", line, other);
        for send in sends.iter().filter(|send: &&Send| self.line_of[&send.event] == line) {
            let more = logic::indicator(reaches(send, other)?);
            count = logic::sum([(1, &count), (1, &more)])?;
        }
        Some((field, count))
    }

    fn send(&mut self, transition: &mut Transition, span: Span) -> Result<(), Fault> {
        let refusal = || {
            let message =
                "on a fifo network, a `send` within `foreach` must go to the loop's member, and one here does not";
            span.unsupported(
                message,
                "one receiver could get several messages, in no known order: send it the collection",
            )
        };
        let (machine, sends, member) = (transition.machine, transition.sends.clone(), logic::key(0));
        for line in self.lines.clone() {
            if sends.iter().any(|send: &Send| self.line_of[&send.event] == line) {
                let (field, count) = self.count(machine, line, &member, &sends).ok_or_else(refusal)?;
                transition.updates.push(Update { field, actor: THIS, value: logic::bind_keys(&count) });
            }
        }
        for (position, send) in transition.sends.iter_mut().enumerate() {
            // The builders take no loose index, so the send's member has a name meanwhile.
            let target = send.target.open(std::slice::from_ref(&member));
            send.payload.push(THIS);
            for line in self.lines.clone() {
                let (_, count) = self.count(machine, line, &target, &sends[..position]).ok_or_else(refusal)?;
                send.payload.push(logic::bind_keys(&count));
            }
        }
        Ok(())
    }
}
