//! The solver's model of a failed obligation, as a finite state and a step out of it.

use crate::decide::{Known, Model};
use crate::logic::{Expr, Kind};
use hashbrown::HashMap;
use hindsight_certificates::{Cause, Entry, EventId, MachineId, Run, Sort, Step, Symbol, Table, Trigger};
use hindsight_explain::{FailingStep, SentMessage};
use std::collections::{BTreeMap, BTreeSet};

/// Numbers a model's actors and messages as a run does, and its other identities next to its integers.
struct Numbering<'m> {
    model: &'m Model<'m>,
    actors: Vec<i64>,
    messages: Vec<(EventId, i64)>,
    others: HashMap<i64, i64>,
    values: BTreeSet<i64>,
}

impl Numbering<'_> {
    fn number(&mut self, sort: Sort, value: i64) -> i64 {
        let position = self.actors.iter().position(|actor| *actor == value);
        match (sort, position) {
            (Sort::Actor(_), Some(position)) => return position as i64 + 1,
            (Sort::Actor(_), None) if value == 0 => return 0,
            (Sort::Actor(_), None) => {}
            _ if !Model::is_identity(value) => return *self.values.get(&value).unwrap_or(&value),
            _ => {}
        }
        let next = self.values.last().copied().unwrap_or(0).max(self.actors.len() as i64).saturating_add(1);
        let number = *self.others.entry(value).or_insert(next);
        self.values.insert(number);
        number
    }

    fn arguments(&mut self, symbol: Symbol, known: &Known) -> Vec<i64> {
        let signature = self.model.signature;
        let number = |(position, value): (usize, &i64)| {
            self.number(signature.parameter(symbol, position).unwrap_or(Sort::Int), *value)
        };
        known.arguments.iter().enumerate().map(number).collect()
    }

    fn message(&mut self, (event, message): (EventId, i64)) -> SentMessage {
        let model = self.model;
        let read = |symbol: Symbol| model.apply(symbol, &[message]);
        let mut part = |symbol: Symbol| self.number(model.signature.result(symbol), read(symbol));
        let parts = 0..model.signature.protocol.events[event.index()].payload.len() as u32;
        SentMessage {
            event,
            sender: part(Symbol::Sender),
            target: part(Symbol::Target),
            payload: parts.map(|index| part(Symbol::Payload(event, index))).collect(),
            handled: read(Symbol::Handled(event)) != 0,
            lost: read(Symbol::Lost(event)) != 0,
        }
    }

    fn step(&mut self, cause: Cause) -> Step {
        let model = self.model;
        let position = |messages: &[(EventId, i64)], event: EventId, variable: usize| {
            messages.iter().position(|message| *message == (event, model.variables[variable])).unwrap_or(0) as u32
        };
        match cause {
            Cause::Loss(event) => Step::Lose { message: position(&self.messages, event, 0) },
            Cause::Transition(id) => {
                let transition = &model.signature.protocol.transitions[id.index()];
                let own = 1 + transition.parameters.len();
                let mut values: Vec<i64> =
                    (0..own).map(|variable| self.number(model.sorts[variable], model.variables[variable])).collect();
                let message = if let Trigger::Message(event) = transition.trigger {
                    Some(position(&self.messages, event, own))
                } else {
                    None
                };
                Step::Act { transition: id, actor: values.remove(0), arguments: values, message }
            }
        }
    }
}

pub(crate) fn failing_step(model: &Model<'_>, cause: Option<Cause>) -> FailingStep {
    let (signature, protocol) = (model.signature, model.signature.protocol);
    let mut actors = model.references[1..].to_vec();
    actors.sort_by_key(|actor| model.tag(*actor));
    let values = model.known.iter().map(|known| known.value).filter(|value| !Model::is_identity(*value)).collect();
    let mut numbering = Numbering { model, actors, messages: Vec::new(), others: HashMap::new(), values };
    let mut ranging: BTreeSet<Symbol> = BTreeSet::new();
    for literal in model.implicant.iter().filter(|literal| literal.kind().compares() || literal.kind() == Kind::Forall)
    {
        literal.walk(&mut |part: &Expr| ranging.extend(part.symbol().filter(|_| !part.is_closed())));
    }
    let mut tables: BTreeMap<Symbol, BTreeMap<Vec<i64>, i64>> = BTreeMap::new();
    let mut relevant = BTreeSet::new();
    for (symbol, known) in model.known.iter().filter_map(|known| Some((known.term.symbol()?, known))) {
        match symbol {
            Symbol::Sent(event) if known.value != 0 && !numbering.messages.contains(&(event, known.arguments[0])) => {
                numbering.messages.push((event, known.arguments[0]))
            }
            Symbol::Field(_) | Symbol::Pure(_) => {
                let arguments = numbering.arguments(symbol, known);
                relevant.extend((known.own || ranging.contains(&symbol)).then(|| (symbol, arguments.clone())));
                tables
                    .entry(symbol)
                    .or_default()
                    .insert(arguments, numbering.number(signature.result(symbol), known.value));
            }
            _ => {}
        }
    }
    let mut entries =
        |symbol: Symbol| -> Vec<Entry> { tables.remove(&symbol).unwrap_or_default().into_iter().collect() };
    let fields =
        (0..protocol.fields.len()).map(|field| entries(Symbol::Field(hindsight_certificates::FieldId::new(field))));
    let fields = fields.map(|entries| entries.into_iter().filter(|(_, value)| *value != 0).collect()).collect();
    let table = |(index, default): (usize, &i64)| {
        let symbol = Symbol::Pure(hindsight_certificates::PureId::new(index));
        Table { entries: entries(symbol), otherwise: numbering.number(signature.result(symbol), *default) }
    };
    let pures = model.defaults.iter().enumerate().map(table).collect();
    let messages = numbering.messages.clone().into_iter().map(|message| numbering.message(message)).collect();
    let steps = Vec::from_iter(cause.map(|cause| numbering.step(cause)));
    let actors = numbering.actors.iter().map(|actor| MachineId::new(model.tag(*actor) as usize - 1)).collect();
    let run = Run { actors, pures, fields, values: numbering.values.into_iter().collect(), steps };
    FailingStep { run, messages, assumed: Vec::new(), relevant, resembles_a_run: false, suggestion: None }
}
