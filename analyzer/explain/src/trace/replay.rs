//! Executes a checked run again, and records what each step does.

use super::{Actor, Binding, Change, Kind, Sent, Step, Trace};
use hindsight_cli::source_line;
use hindsight_data::{
    self as data, Certificate, FieldId, Formula, Names, PropertyId, Protocol, Run, Sort, Symbol, Term, Transition,
    Trigger, Variable,
};
use hindsight_replay::Fault;
use hindsight_replay::semantics::{Message, World};
use std::collections::{BTreeMap, BTreeSet, HashMap};

type Entries = BTreeMap<Vec<i64>, i64>;

struct Replay<'a> {
    certificate: &'a Certificate,
    protocol: &'a Protocol,
    run: &'a Run,
    world: World<'a>,
    actors: Vec<Actor>,
    /// For each message, the step that sent it.
    sent_in: Vec<usize>,
    /// For each sender and receiver, the pending messages that the receiver has a handler for.
    channels: HashMap<(i64, i64), BTreeSet<usize>>,
}

pub fn replay(certificate: &Certificate, id: PropertyId, run: &Run) -> Result<Trace, Fault> {
    let protocol = &certificate.protocol;
    let mut numbers = HashMap::new();
    let actor = |machine: &data::MachineId| {
        let machine = protocol.machine_name(*machine);
        let number = numbers.entry(machine.clone()).and_modify(|number| *number += 1).or_insert(1);
        Actor { name: format!("{machine}({number})"), machine }
    };
    let actors = run.actors.iter().map(actor).collect();
    let world = World::start(protocol, run)?;
    let mut replay =
        Replay { certificate, protocol, run, world, actors, sent_in: Vec::new(), channels: HashMap::new() };
    let initial = replay.initial();
    let steps: Vec<Step> = (1..).zip(&run.steps).map(|(at, step)| replay.step(at, step)).collect::<Result<_, _>>()?;
    let property = &protocol.properties[id.index()];
    let (witnesses, involved) = replay.witnesses(&property.formula);
    Ok(Trace {
        property: property.name.clone(),
        location: source_line(&certificate.sources, certificate.sources.properties[id.index()]),
        formula: Names::new(protocol, &[]).invariant(&property.formula),
        initial,
        reorders: steps.iter().any(|step| step.overtakes.is_some()),
        steps,
        witnesses,
        last: replay.last(&property.formula, &involved),
        actors: replay.actors,
    })
}

impl Replay<'_> {
    fn show(&self, sort: Sort, value: i64) -> String {
        let actor = usize::try_from(value).ok().and_then(|number| self.actors.get(number.checked_sub(1)?));
        match (sort, actor) {
            (Sort::Actor(_), Some(actor)) => actor.name.clone(),
            (Sort::Bool, _) => (value != 0).to_string(),
            _ => self.protocol.show(sort, value),
        }
    }

    fn actor(&self, value: i64) -> String {
        self.show(Sort::Actor(None), value)
    }

    fn shown(&self, sorts: &[Sort], values: &[i64]) -> Vec<String> {
        sorts.iter().zip(values).map(|(sort, value)| self.show(*sort, *value)).collect()
    }

    fn bindings(&self, variables: &[Variable], values: &[i64]) -> Vec<Binding> {
        let bind = |(variable, value): (&Variable, &i64)| Binding {
            name: variable.name.clone(),
            value: self.show(variable.sort, *value),
        };
        variables.iter().zip(values).map(bind).collect()
    }

    /// The entries of one actor's field, by their keys.
    fn entries(&self, field: FieldId, owner: i64) -> Entries {
        let entries = self.world.fields()[field.index()].range(vec![owner]..);
        entries.take_while(|(keys, _)| keys[0] == owner).map(|(keys, value)| (keys[1..].to_vec(), *value)).collect()
    }

    fn field(&self, id: FieldId, owner: i64) -> Binding {
        let (field, entries) = (&self.protocol.fields[id.index()], self.entries(id, owner));
        let entry = |(keys, value): (&Vec<i64>, &i64)| {
            let keys = self.shown(&field.keys, keys).join(", ");
            let keys = if field.keys.len() > 1 { format!("({keys})") } else { keys };
            if field.sort == Sort::Bool { keys } else { format!("{keys} → {}", self.show(field.sort, *value)) }
        };
        let value = if field.keys.is_empty() {
            self.show(field.sort, entries.values().sum())
        } else {
            format!("{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
        };
        let name = if owner == 0 { field.name.clone() } else { format!("{}.{}", self.actor(owner), field.name) };
        Binding { name, value }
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
        for (pure, table) in self.protocol.pures.iter().zip(&self.run.pures) {
            let mut bind = |arguments: String, value: i64| {
                bindings
                    .push(Binding { name: format!("{}({arguments})", pure.name), value: self.show(pure.sort, value) });
            };
            table.entries.iter().for_each(|(keys, value)| bind(self.shown(&pure.parameters, keys).join(", "), *value));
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

    fn step(&mut self, number: usize, step: &data::Step) -> Result<Step, Fault> {
        let (transition, actor, arguments, message) = match step {
            data::Step::Lose { message } => {
                self.world.step(step)?;
                return Ok(Step { kind: Kind::Loss, overtakes: None, ..self.delivery(*message as usize) });
            }
            data::Step::Act { transition, actor, arguments, message } => (*transition, *actor, arguments, *message),
        };
        let source = self.certificate.sources.transitions[transition.index()];
        let transition = &self.protocol.transitions[transition.index()];
        let owner = |update: &data::Update| if update.actor == Term::Int(0) { 0 } else { actor };
        let written = || transition.updates.iter().map(|update| (update.field, owner(update)));
        let before: Vec<Entries> = written().map(|(field, owner)| self.entries(field, owner)).collect();
        let already_sent = self.world.messages().len();
        self.world.step(step)?;
        let mut step = match message {
            Some(message) => self.delivery(message as usize),
            None => self.spontaneous(transition, actor, arguments),
        };
        let given = step.payload.len();
        step.choices = self.bindings(&transition.parameters[given..], &arguments[given..]);
        step.changes =
            written().zip(&before).flat_map(|((field, owner), old)| self.changes(field, owner, old)).collect();
        step.sends = self.record_sends(number, already_sent);
        let location = Some(source_line(&self.certificate.sources, source));
        Ok(Step { handler: Some(transition.name.clone()), location, source: Some(source), ..step })
    }

    fn spontaneous(&self, transition: &Transition, actor: i64, arguments: &[i64]) -> Step {
        match transition.trigger {
            Trigger::Input(event) | Trigger::Message(event) => {
                let event = &self.protocol.events[event.index()];
                let payload = self.bindings(&event.payload, arguments);
                Step { event: Some(event.name.clone()), payload, ..blank(Kind::Input, self.actor(actor)) }
            }
            Trigger::Start => {
                let payload = self.bindings(&transition.parameters, arguments);
                Step { payload, ..blank(Kind::Start, self.actor(actor)) }
            }
        }
    }

    /// The step that takes this message out of the network.
    fn delivery(&mut self, id: usize) -> Step {
        let message = &self.world.messages()[id];
        let channel = self.channels.entry((message.sender, message.target)).or_default();
        channel.remove(&id);
        // Two equal messages may as well have arrived in order.
        let contents = |message: &'_ Message| (message.event, message.payload.clone());
        let overtaken = channel.range(..id).find(|old| contents(&self.world.messages()[**old]) != contents(message));
        let overtakes = overtaken.map(|old| self.sent_in[*old]);
        let Sent { event, payload, to } = self.sent(message);
        Step {
            event: Some(event),
            payload,
            sender: Some(self.actor(message.sender)),
            sent_in: Some(self.sent_in[id]),
            overtakes,
            ..blank(Kind::Message, to)
        }
    }

    fn sent(&self, message: &Message) -> Sent {
        let event = &self.protocol.events[message.event.index()];
        let payload = self.bindings(&event.payload, &message.payload);
        Sent { event: event.name.clone(), payload, to: self.actor(message.target) }
    }

    fn record_sends(&mut self, step: usize, from: usize) -> Vec<Sent> {
        for (id, message) in self.world.messages().iter().enumerate().skip(from) {
            self.sent_in.push(step);
            let receiver = (self.run.actors[message.target as usize - 1], Trigger::Message(message.event));
            if self.protocol.transitions.iter().any(|each| (each.machine, each.trigger) == receiver) {
                self.channels.entry((message.sender, message.target)).or_default().insert(id);
            }
        }
        self.world.messages()[from..].iter().map(|message| self.sent(message)).collect()
    }

    fn changes(&self, id: FieldId, owner: i64, before: &Entries) -> Vec<Change> {
        if self.protocol.is_start_flag(id) {
            return Vec::new();
        }
        let (field, after) = (&self.protocol.fields[id.index()], self.entries(id, owner));
        let value = |entries: &Entries, keys: &Vec<i64>| self.show(field.sort, entries.get(keys).copied().unwrap_or(0));
        let all: BTreeSet<&Vec<i64>> = before.keys().chain(after.keys()).collect();
        let change = |keys: &Vec<i64>| Change {
            field: field.name.clone(),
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

fn blank(kind: Kind, actor: String) -> Step {
    Step {
        kind,
        actor,
        handler: None,
        location: None,
        source: None,
        event: None,
        payload: Vec::new(),
        sender: None,
        sent_in: None,
        overtakes: None,
        choices: Vec::new(),
        changes: Vec::new(),
        sends: Vec::new(),
    }
}
