//! Executes a checked run again, and records what each step does.

use super::collections::{Collections, Place, tuple};
use super::queues::Queues;
use super::{Actor, Binding, Change, Kind, Sent, Step, Trace};
use hindsight_cli::details::{Compared, Failure};
use hindsight_cli::{Checked, source_line};
use hindsight_data::{
    self as data, Certificate, FieldId, Formula, Names, PropertyId, Protocol, PureId, Run, Sort, Symbol, Term,
    Transition, Trigger, Variable, part_label, shortened,
};
use hindsight_replay::Fault;
use hindsight_replay::semantics::{Message, Status, World};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

type Entries = BTreeMap<Vec<i64>, i64>;

pub struct Replay<'a> {
    certificate: &'a Certificate,
    protocol: &'a Protocol,
    run: &'a Run,
    pub world: World<'a>,
    pub actors: Vec<Actor>,
    /// For each message, the step that sent it.
    sent_in: Vec<usize>,
    /// Of the messages that their receiver has a handler for.
    queues: Queues,
    handlers: HashSet<(data::MachineId, Trigger)>,
    pub collections: Collections<'a>,
    /// The actors that have taken a step.
    pub active: HashSet<i64>,
}

pub fn replay(checked: &Checked, id: PropertyId, run: &Run) -> Result<Trace, Fault> {
    let certificate = &checked.certificate;
    let (protocol, property) = (&certificate.protocol, &certificate.protocol.properties[id.index()]);
    let mut replay = Replay::new(certificate, run, World::start(protocol, run)?);
    let initial = replay.initial();
    let (mut steps, mut failed) = (Vec::new(), None);
    for (number, step) in (1..).zip(&run.steps) {
        failed = failed.or_else(|| replay.failure(checked, &property.formula, step));
        let mut shown = replay.step(number, step)?;
        if let (Some(details), data::Step::Act { transition, .. }) = (checked.details(), step) {
            shown.remarks.clone_from(&details.transitions[transition.index()].remarks);
        }
        if let Some(details) = checked.details().filter(|it| it.test.is_some()) {
            // A test's steps are those of P's own queues, and the lowering's fields say nothing of them.
            let is_internal =
                |label: &str| details.internal_fields.iter().any(|id| protocol.field_label(*id, "") == label);
            shown.changes.retain(|change: &Change| !is_internal(&change.field));
            shown.overtakes = None;
        }
        steps.push(shown);
    }
    let (formula, message, compared) = match failed {
        Some((failure, compared)) => (failure.test.text.clone(), failure.message.clone(), Some(compared)),
        None => (Names::new(protocol, &[]).invariant(&property.formula), None, None),
    };
    let (witnesses, involved) = replay.witnesses(&property.formula);
    Ok(Trace {
        property: property.name.clone(),
        location: certificate.sources.properties.get(id.index()).map(|at| source_line(&certificate.sources, *at)),
        formula,
        message,
        initial,
        reorders: steps.iter().any(|step| step.overtakes.is_some()),
        steps,
        witnesses,
        last: compared.unwrap_or_else(|| replay.last(&property.formula, &involved)),
        actors: replay.actors,
    })
}

impl<'a> Replay<'a> {
    /// From this state on.
    pub fn new(certificate: &'a Certificate, run: &'a Run, world: World<'a>) -> Self {
        let protocol = &certificate.protocol;
        let mut numbers = HashMap::new();
        let actor = |machine: &data::MachineId| {
            let machine = protocol.machine_name(*machine);
            let number = numbers.entry(machine.clone()).and_modify(|number| *number += 1).or_insert(1);
            Actor { name: format!("{machine}({number})"), machine }
        };
        let actors = run.actors.iter().map(actor).collect();
        Replay {
            certificate,
            protocol,
            run,
            sent_in: vec![0; world.messages().len()],
            world,
            actors,
            queues: Queues::default(),
            handlers: protocol.transitions.iter().map(|each: &Transition| (each.machine, each.trigger)).collect(),
            collections: Collections::new(protocol),
            active: HashSet::new(),
        }
    }

    pub fn show(&self, sort: Sort, value: i64) -> String {
        let actor = usize::try_from(value).ok().and_then(|number| self.actors.get(number.checked_sub(1)?));
        match (sort, actor) {
            (Sort::Actor(_), Some(actor)) => actor.name.clone(),
            (Sort::Bool, _) => (value != 0).to_string(),
            _ => self.protocol.show(sort, value),
        }
    }

    pub fn actor(&self, value: i64) -> String {
        self.show(Sort::Actor(None), value)
    }

    fn shown(&self, sorts: &[Sort], values: &[i64]) -> Vec<String> {
        sorts.iter().zip(values).map(|(sort, value)| self.show(*sort, *value)).collect()
    }

    /// As [`Replay::show`], where the value may be the name of a collection.
    pub fn held(&self, place: Place<'a>, sort: Sort, value: i64) -> String {
        let show = |sort: Sort, value: i64| self.show(sort, value);
        let members = (sort == Sort::Opaque).then(|| self.collections.show(place, value, self.run, &show));
        members.flatten().unwrap_or_else(|| show(sort, value))
    }

    fn bindings(&self, variables: &[Variable], values: &[i64], place: impl Fn(usize) -> Place<'a>) -> Vec<Binding> {
        let bind = |(position, (variable, value)): (usize, (&Variable, &i64))| Binding {
            name: part_label(&shortened(&variable.name)),
            value: self.held(place(position), variable.sort, *value),
        };
        variables.iter().zip(values).enumerate().map(bind).collect()
    }

    /// The parameters from a position on, but for those that only name a collection that is sent.
    fn parameters(&self, transition: &'a Transition, arguments: &[i64], from: usize) -> Vec<Binding> {
        let place = |position: usize| Place::parameter(transition, position);
        let sent: HashSet<&Term> = transition.sends.iter().flat_map(|send: &data::Send| &send.payload).collect();
        let is_name = |at: usize| self.collections.is_held_in(place(at)) && sent.contains(&Term::Var(1 + at as u32));
        let all = self.bindings(&transition.parameters, arguments, place).into_iter().enumerate();
        all.skip(from).filter(|(at, _)| !is_name(*at)).map(|(_, binding)| binding).collect()
    }

    /// The entries of one actor's field, by their keys.
    fn entries(&self, field: FieldId, owner: i64) -> Entries {
        let entries = self.world.fields()[field.index()].range(vec![owner]..);
        entries.take_while(|(keys, _)| keys[0] == owner).map(|(keys, value)| (keys[1..].to_vec(), *value)).collect()
    }

    pub fn field(&self, id: FieldId, owner: i64) -> Binding {
        let field = &self.protocol.fields[id.index()];
        let map = self.keys_of_map(id).map(|keys: FieldId| self.entries(keys, owner));
        let name = self.protocol.field_label(id, &if owner == 0 { String::new() } else { self.actor(owner) });
        Binding { name, value: self.value((&field.keys, field.sort), self.entries(id, owner), map.as_ref()) }
    }

    /// A map's values are stored only where they are not 0, and its keys are entries of their own.
    fn value(&self, (sorts, sort): (&[Sort], Sort), mut entries: Entries, map: Option<&Entries>) -> String {
        if sorts.is_empty() {
            return self.show(sort, entries.values().sum());
        }
        map.into_iter()
            .flat_map(Entries::keys)
            .for_each(|keys: &Vec<i64>| _ = entries.entry(keys.clone()).or_insert(0));
        let entry = |(keys, value): (&Vec<i64>, &i64)| {
            let keys = tuple(self.shown(sorts, keys));
            if sort == Sort::Bool && map.is_none() { keys } else { format!("{keys} → {}", self.show(sort, *value)) }
        };
        format!("{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
    }

    /// The `assert` that the coming step fails, if it is the property's, and the values that it compares.
    pub fn failure<'c>(
        &self,
        checked: &'c Checked,
        property: &Formula,
        step: &data::Step,
    ) -> Option<(&'c Failure, Vec<Binding>)> {
        let data::Step::Act { transition, actor, arguments, .. } = step else { return None };
        let failure = checked.details()?.transitions[transition.index()].failure.as_ref()?;
        let flag = self.protocol.transitions[transition.index()].updates.first()?.field;
        (*property == Symbol::Field(flag).of(Term::Int(0)).is_false()).then_some(())?;
        let variables = [&[*actor], &arguments[..]].concat();
        let mut bindings = Vec::new();
        let mut map: Option<(&str, &[Sort], Entries)> = None;
        for Compared { text, keys, sort, term, .. } in &failure.compared {
            let Ok(entries) = self.world.table(term, &variables, keys.len()).map(Entries::from_iter) else { continue };
            let own = map.as_ref().filter(|(name, sorts, _)| text.starts_with(name) && sorts == keys);
            // The values of a map show its keys too.
            bindings.pop_if(|last: &mut Binding| own.is_some_and(|(name, ..)| last.name == format!("keys({name})")));
            let value = self.value((keys, *sort), entries.clone(), own.map(|(.., present)| present));
            bindings.push(Binding { name: part_label(text), value });
            map = text.strip_suffix(".keys").map(|name: &str| (name, &keys[..], entries)).or(map);
        }
        Some((failure, bindings))
    }

    /// The field with the keys of the map whose values, or a part of them, this field holds.
    pub fn keys_of_map(&self, id: FieldId) -> Option<FieldId> {
        let field = &self.protocol.fields[id.index()];
        let is_keys = |other: &data::Field| {
            let part = other.name.strip_suffix(".keys").and_then(|map: &str| field.name.strip_prefix(map));
            part.is_some_and(|part: &str| part.is_empty() || part.starts_with('.'))
                && (other.machine, &other.keys) == (field.machine, &field.keys)
        };
        self.protocol.fields[..id.index()].iter().rposition(is_keys).map(FieldId::new)
    }

    /// Those of the `actors` that have the field, or null for a global one.
    fn owners(&self, field: FieldId, actors: impl Iterator<Item = i64>) -> Vec<i64> {
        match self.protocol.fields[field.index()].machine {
            Some(machine) => actors.filter(|actor| self.run.actors[*actor as usize - 1] == machine).collect(),
            None => vec![0],
        }
    }

    fn everyone(&self) -> std::ops::RangeInclusive<i64> {
        1..=self.actors.len() as i64
    }

    fn initial(&self) -> Vec<Binding> {
        let mut bindings = Vec::new();
        for (id, (pure, table)) in (0..).map(PureId).zip(self.protocol.pures.iter().zip(&self.run.pures)) {
            if self.collections.is_shown_elsewhere(id) {
                continue;
            }
            let arguments = |keys: &[i64]| {
                let sorted = pure.parameters.iter().zip(keys).enumerate();
                sorted.map(|(at, (sort, key))| self.held(Place::Argument(id, at), *sort, *key)).collect::<Vec<_>>()
            };
            let (name, part) = pure.name.split_at(pure.name.find('.').unwrap_or(pure.name.len()));
            let mut bind = |arguments: String, value: i64| {
                bindings.push(Binding {
                    name: part_label(&format!("{name}({arguments}){part}")),
                    value: self.show(pure.sort, value),
                });
            };
            table.entries.iter().for_each(|(keys, value)| bind(arguments(keys).join(", "), *value));
            match (pure.parameters.is_empty(), table.entries.is_empty()) {
                (true, true) => bind(String::new(), table.otherwise),
                (true, false) => {}
                (false, true) => bind("anything".to_owned(), table.otherwise),
                (false, false) => bind("anything else".to_owned(), table.otherwise),
            }
        }
        for field in (0..self.protocol.fields.len()).map(FieldId::new) {
            let owners = self.owners(field, self.everyone()).into_iter();
            let set = owners.filter(|owner| !self.entries(field, *owner).is_empty());
            bindings.extend(set.map(|owner| self.field(field, owner)));
        }
        bindings
    }

    pub fn step(&mut self, number: usize, step: &data::Step) -> Result<Step, Fault> {
        let (transition, actor, arguments, message) = match step {
            data::Step::Lose { message } => {
                self.world.step(step)?;
                let id = *message as usize;
                self.queues.remove(self.world.messages()[id].target, self.in_queue(id));
                return Ok(Step { kind: Kind::Loss, ..self.arrival(id) });
            }
            data::Step::Act { transition, actor, arguments, message } => (*transition, *actor, arguments, *message),
        };
        let source = self.certificate.sources.transitions.get(transition.index()).copied();
        let transition = &self.protocol.transitions[transition.index()];
        let owner = |update: &data::Update| if update.actor == Term::Int(0) { 0 } else { actor };
        let written = || transition.updates.iter().map(|update| (update.field, owner(update)));
        let before: Vec<Entries> = written().map(|(field, owner)| self.entries(field, owner)).collect();
        let already_sent = self.world.messages().len();
        let is_handled = |it: &Message| it.status == Status::Handled;
        let again = message.and_then(|id: u32| self.world.messages().get(id as usize)).is_some_and(is_handled);
        self.world.step(step)?;
        let mut step = match message {
            Some(message) => self.arrival(message as usize),
            None => self.spontaneous(transition, actor, arguments),
        };
        let taken = message.filter(|_| !again).map(|id: u32| self.in_queue(id as usize));
        step.overtakes = taken.and_then(|id: usize| self.queues.deliver(actor, id)).map(|id: usize| self.sent_in[id]);
        self.queues.step(actor, taken, written().any(|(_, owner)| owner == 0));
        let given = match transition.trigger {
            Trigger::Input(event) | Trigger::Message(event) => self.protocol.events[event.index()].payload.len(),
            Trigger::Start if step.resumes => 0,
            Trigger::Start => arguments.len(),
        };
        step.choices = self.parameters(transition, arguments, given);
        self.active.insert(actor);
        step.changes =
            written().zip(&before).flat_map(|((field, owner), old)| self.changes(field, owner, old)).collect();
        step.sends = self.record_sends(number, already_sent);
        let location = source.map(|at: data::Location| source_line(&self.certificate.sources, at));
        Ok(Step { handler: Some(transition.name.clone()), location, source, again, ..step })
    }

    fn spontaneous(&self, transition: &'a Transition, actor: i64, arguments: &[i64]) -> Step {
        let place = |position: usize| Place::parameter(transition, position);
        match transition.trigger {
            Trigger::Input(event) | Trigger::Message(event) => {
                let event = &self.protocol.events[event.index()];
                let mut payload = self.bindings(&event.payload, arguments, place);
                payload.retain(|part: &Binding| !is_ordering(&part.name));
                Step { event: Some(event.name.clone()), payload, ..blank(Kind::Input, self.actor(actor)) }
            }
            Trigger::Start if self.active.contains(&actor) => {
                Step { resumes: true, ..blank(Kind::Start, self.actor(actor)) }
            }
            Trigger::Start => {
                let payload = self.parameters(transition, arguments, 0);
                Step { payload, ..blank(Kind::Start, self.actor(actor)) }
            }
        }
    }

    /// Equal messages from one sender may as well leave the queue in order.
    fn in_queue(&self, id: usize) -> usize {
        let contents = |id: usize| {
            let Message { event, sender, payload, .. } = &self.world.messages()[id];
            (event, sender, payload)
        };
        let mut pending = self.queues.pending(self.world.messages()[id].target);
        pending.find(|other: &usize| contents(*other) == contents(id)).unwrap_or(id)
    }

    /// The step that takes this message out of the network.
    fn arrival(&self, id: usize) -> Step {
        let message = &self.world.messages()[id];
        let Sent { event, payload, to } = self.sent(message);
        Step {
            event: Some(event),
            payload,
            sender: Some(self.actor(message.sender)),
            sent_in: Some(self.sent_in[id]),
            ..blank(Kind::Message, to)
        }
    }

    pub fn sent(&self, message: &Message) -> Sent {
        let event = &self.protocol.events[message.event.index()];
        let mut payload =
            self.bindings(&event.payload, &message.payload, |part: usize| Place::Payload(message.event, part));
        // The size that travels with a collection is plain from its members.
        payload.retain(|part: &Binding| !part.name.ends_with(".sizeof") && !is_ordering(&part.name));
        Sent { event: event.name.clone(), payload, to: self.actor(message.target) }
    }

    fn record_sends(&mut self, step: usize, from: usize) -> Vec<Sent> {
        for (id, message) in self.world.messages().iter().enumerate().skip(from) {
            self.sent_in.push(step);
            let receiver = (self.run.actors[message.target as usize - 1], Trigger::Message(message.event));
            if self.handlers.contains(&receiver) {
                self.queues.send(message.sender, message.target, id);
            }
        }
        self.world.messages()[from..].iter().map(|message| self.sent(message)).collect()
    }

    fn changes(&self, id: FieldId, owner: i64, before: &Entries) -> Vec<Change> {
        // A size is plain from the members that it follows. The length of a seq comes first.
        let name = &self.protocol.fields[id.index()].name;
        let earlier =
            self.protocol.fields[..id.index()].last().map(|it: &data::Field| it.name.trim_end_matches(".keys"));
        let is_size = name.strip_suffix(".sizeof").is_some_and(|whole: &str| earlier == Some(whole));
        if self.protocol.is_start_flag(id) || is_size || is_ordering(name) {
            return Vec::new();
        }
        let (field, after) = (&self.protocol.fields[id.index()], self.entries(id, owner));
        let value = |entries: &Entries, keys: &Vec<i64>| self.show(field.sort, entries.get(keys).copied().unwrap_or(0));
        let all: BTreeSet<&Vec<i64>> = before.keys().chain(after.keys()).collect();
        let change = |keys: &Vec<i64>| Change {
            field: self.protocol.field_label(id, ""),
            keys: self.shown(&field.keys, keys),
            before: value(before, keys),
            after: value(&after, keys),
        };
        all.into_iter().map(change).filter(|change| change.before != change.after).collect()
    }

    /// Descends through the universal quantifiers of a false formula for as long as they range over
    /// actors. Gives their names and values, and the actors among them.
    fn witnesses(&self, formula: &Formula) -> (Vec<Binding>, BTreeSet<i64>) {
        let (mut names, mut formula) = (Names::new(self.protocol, &[]), formula);
        let (mut bindings, mut values, mut involved) = (Vec::new(), Vec::new(), BTreeSet::new());
        while let Some(Formula::Forall(body)) =
            formula.disjuncts().into_iter().find(|it| matches!(it, Formula::Forall(_)))
        {
            names = names.under(body);
            let with = |actor: i64| [&[Term::Int(actor)], &values[..]].concat();
            let breaks = |actor: &i64| self.world.holds(&body.open(&with(*actor))) == Ok(false);
            let of_actors = matches!(names.sort(&Term::Bound(0)), Some(Sort::Actor(_)));
            let Some(actor) = self.everyone().filter(|_| of_actors).find(breaks) else { break };
            bindings.push(Binding { name: names.term(&Term::Bound(0)), value: self.actor(actor) });
            involved.insert(actor);
            (values, formula) = (with(actor), body);
        }
        (bindings, involved)
    }

    /// The fields that the formula reads: of the `involved` actors if any has them, else of all.
    fn last(&self, formula: &Formula, involved: &BTreeSet<i64>) -> Vec<Binding> {
        let mut places = BTreeSet::new();
        formula.walk(0, &mut |term, _| {
            if let Term::App(Symbol::Field(field), _) = term
                && !self.protocol.is_start_flag(*field)
            {
                let owners = self.owners(*field, involved.iter().copied());
                let owners = if owners.is_empty() { self.owners(*field, self.everyone()) } else { owners };
                places.extend(owners.into_iter().map(|owner| (owner, *field)));
            }
        });
        places.into_iter().map(|(owner, field)| self.field(field, owner)).collect()
    }
}

/// The stamps and counters of a fifo network say no more than the order of the steps does.
fn is_ordering(name: &str) -> bool {
    ["$from", "$place", "$sent", "$taken"].iter().any(|prefix: &&str| name.starts_with(prefix))
}

fn blank(kind: Kind, actor: String) -> Step {
    Step {
        kind,
        resumes: false,
        actor,
        handler: None,
        location: None,
        source: None,
        event: None,
        payload: Vec::new(),
        sender: None,
        sent_in: None,
        again: false,
        overtakes: None,
        choices: Vec::new(),
        changes: Vec::new(),
        sends: Vec::new(),
        remarks: Vec::new(),
    }
}
