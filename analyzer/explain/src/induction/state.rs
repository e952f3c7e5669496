//! Which fields, functions and messages of a state are worth showing.

use super::{FailingStep, Message, State};
use crate::trace::collections::Place;
use crate::trace::replay::Replay;
use crate::trace::{Binding, Sent, call};
use hindsight_data::{FieldId, Formula, Protocol, Sort, Step, Symbol, Term, part_label};
use hindsight_replay::semantics::{self, Status};
use std::collections::BTreeSet;

pub struct View<'a> {
    protocol: &'a Protocol,
    found: &'a FailingStep,
    /// Those of the invariant and of the suggested lemma.
    symbols: BTreeSet<Symbol>,
    /// Each with its owner first.
    fields: BTreeSet<(i64, FieldId)>,
    /// The message that the step takes.
    taken: Option<u32>,
}

fn symbols(formula: &Formula) -> BTreeSet<Symbol> {
    let mut symbols = BTreeSet::new();
    formula.walk(0, &mut |term: &Term, _: u32| {
        if let Term::App(symbol, _) = term {
            symbols.insert(*symbol);
        }
    });
    symbols
}

impl<'a> View<'a> {
    pub fn new(protocol: &'a Protocol, formula: &Formula, found: &'a FailingStep) -> Self {
        let suggested = found.suggestion.as_ref().map(symbols).unwrap_or_default();
        let symbols: BTreeSet<Symbol> = symbols(formula).union(&suggested).copied().collect();
        let owners = std::iter::once(None).chain(found.run.actors.iter().copied().map(Some));
        let mut fields = BTreeSet::new();
        for (owner, machine) in (0..).zip(owners) {
            let is_shown = |id: &FieldId| {
                let symbol = Symbol::Field(*id);
                let is_read = |(read, at): &(Symbol, Vec<i64>)| *read == symbol && at[0] == owner;
                protocol.fields[id.index()].machine == machine
                    && (suggested.contains(&symbol) || found.relevant.iter().any(is_read))
            };
            fields.extend((0..protocol.fields.len()).map(FieldId::new).filter(is_shown).map(|id: FieldId| (owner, id)));
        }
        let mut taken = None;
        match found.run.steps.first() {
            Some(Step::Act { transition, actor, message, .. }) => {
                let transition = &protocol.transitions[transition.index()];
                let mut own = |term: &Term, _: u32| {
                    if let Term::App(Symbol::Field(id), arguments) = term
                        && arguments[0] == Term::Var(0)
                    {
                        fields.insert((*actor, *id));
                    }
                };
                let updates = transition.updates.iter();
                let read = updates.filter(|update| symbols.contains(&Symbol::Field(update.field)));
                transition.guard.walk(0, &mut own);
                read.clone().for_each(|update| update.value.walk(0, &mut own));
                fields.extend(read.map(|update| (if update.actor == Term::Int(0) { 0 } else { *actor }, update.field)));
                taken = *message;
            }
            Some(Step::Lose { message }) => taken = Some(*message),
            None => {}
        }
        View { protocol, found, symbols, fields, taken }
    }

    pub fn state(&self, replay: &Replay<'_>) -> State {
        let all = replay.world.messages();
        let messages: Vec<Message> = (0..).zip(all).filter_map(|(id, it)| self.message(replay, id, it)).collect();
        let fields = self.fields.iter().filter(|(owner, id)| !self.is_implied(replay, *owner, *id));
        let fields = fields.map(|(owner, id): &(i64, FieldId)| replay.field(*id, *owner)).collect();
        State { fields, other_messages: all.len() - messages.len(), messages }
    }

    /// The keys of a map whose values are shown, the flag of an assertion, or that an actor has started.
    fn is_implied(&self, replay: &Replay<'_>, owner: i64, id: FieldId) -> bool {
        let is_value = |(other, value): &(i64, FieldId)| *other == owner && replay.keys_of_map(*value) == Some(id);
        let has_started = || self.found.run.fields[id.index()].iter().any(|(at, _)| at[0] == owner);
        self.fields.iter().any(is_value)
            || self.protocol.field_label(id, "").starts_with("failed(")
            || (self.protocol.is_start_flag(id) && has_started())
    }

    fn message(&self, replay: &Replay<'_>, id: u32, message: &semantics::Message) -> Option<Message> {
        let (is_taken, event) = (self.taken == Some(id), message.event);
        let reads = |symbol: Symbol| self.symbols.contains(&symbol);
        (is_taken || [Symbol::Sent(event), Symbol::Handled(event), Symbol::Lost(event)].into_iter().any(reads))
            .then_some(())?;
        let Sent { event, payload, to } = replay.sent(message);
        let is_new = id as usize >= self.found.messages.len();
        Some(Message {
            name: message_name(id.into()),
            message: call(&event, &payload),
            sender: (reads(Symbol::Sender) || self.protocol.affine).then(|| replay.actor(message.sender)),
            to: (is_taken || is_new || reads(Symbol::Target)).then_some(to),
            status: match message.status {
                Status::Pending => "pending",
                Status::Handled => "handled",
                Status::Lost => "lost",
            },
        })
    }

    pub fn functions(&self, replay: &Replay<'_>) -> Vec<Binding> {
        let binding = |(symbol, arguments): &(Symbol, Vec<i64>)| {
            let Symbol::Pure(id) = *symbol else { return None };
            (!replay.collections.is_shown_elsewhere(id)).then_some(())?;
            let (pure, table) = (&self.protocol.pures[id.index()], &self.found.run.pures[id.index()]);
            let value = table.entries.iter().find(|(at, _)| at == arguments).map_or(table.otherwise, |(_, it)| *it);
            let show =
                |(at, (sort, value)): (usize, (&Sort, &i64))| replay.held(Place::Argument(id, at), *sort, *value);
            let arguments: Vec<String> = pure.parameters.iter().zip(arguments).enumerate().map(show).collect();
            let (name, part) = pure.name.split_at(pure.name.find('.').unwrap_or(pure.name.len()));
            let name = part_label(&format!("{name}({}){part}", arguments.join(", ")));
            Some(Binding { name, value: replay.show(pure.sort, value) })
        };
        let mut seen: BTreeSet<String> = BTreeSet::new();
        self.found.relevant.iter().filter_map(binding).filter(|it: &Binding| seen.insert(it.to_string())).collect()
    }
}

pub fn message_name(id: i64) -> String {
    format!("#{}", id + 1)
}
