//! A collection travels as a name, and pure functions give the contents of each name. This finds
//! the places that hold such a name, so that a trace can show the members in its stead.

use hindsight_data::{EventId, Formula, Protocol, Pure, PureId, Run, Sort, Symbol, Table, Term, Transition, Trigger};
use std::collections::HashMap;

/// How many members of a seq are shown.
const LONGEST: i64 = 100;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place<'a> {
    /// By the names of the handler and the parameter too, since not every path reads it.
    Parameter(&'a str, usize, &'a str),
    Payload(EventId, usize),
    Argument(PureId, usize),
}

/// A collection's type is the pure that gives its members. Those of a map's values follow it.
pub struct Collections<'a> {
    protocol: &'a Protocol,
    types: HashMap<Place<'a>, PureId>,
}

impl<'a> Place<'a> {
    pub fn parameter(transition: &'a Transition, position: usize) -> Self {
        Place::Parameter(&transition.name, position, &transition.parameters[position].name)
    }
}

/// The type whose contents the pure gives, and the part of a map that it gives. No declaration of a
/// model can have such a name.
fn contents(pure: &Pure) -> Option<(&str, &str)> {
    let is_type = ["set[", "map[", "seq["].iter().any(|start: &&str| pure.name.starts_with(start));
    let end = pure.name.rfind(']').filter(|_| is_type && pure.parameters.first() == Some(&Sort::Opaque))?;
    Some(pure.name.split_at(end + 1))
}

/// Whether the pure can be the one that gives the members of a set that a predicate takes.
fn is_membership(pure: &Pure) -> bool {
    let number = pure.name.trim_start_matches('$').strip_prefix("member");
    number.is_some_and(|number: &str| number.bytes().all(|byte: u8| byte.is_ascii_digit()))
        && (pure.parameters.first(), pure.sort) == (Some(&Sort::Opaque), Sort::Bool)
}

impl<'a> Collections<'a> {
    pub fn new(protocol: &'a Protocol) -> Self {
        let mut found = Collections { protocol, types: HashMap::new() };
        let conditions = protocol.axioms.iter().chain(&protocol.initial).map(|condition| &condition.formula);
        for formula in conditions.chain(protocol.properties.iter().map(|property| &property.formula)) {
            found.read(None, [formula], []);
        }
        for transition in &protocol.transitions {
            let (updates, sends) = (transition.updates.iter(), transition.sends.iter());
            let terms = updates.map(|update| &update.value).chain(sends.clone().flat_map(|send| &send.payload));
            found.read(Some(transition), sends.map(|send| &send.each).chain([&transition.guard]), terms);
        }
        // A name is passed on from a sender's parameter to the payload, and from that to the handler.
        protocol.transitions.iter().for_each(|transition: &Transition| found.pass_on(transition));
        protocol.transitions.iter().for_each(|transition: &Transition| found.pass_on(transition));
        found
    }

    fn read(
        &mut self,
        transition: Option<&'a Transition>,
        formulas: impl IntoIterator<Item = &'a Formula>,
        terms: impl IntoIterator<Item = &'a Term>,
    ) {
        let mut calls: Vec<(PureId, &[Term], u32)> = Vec::new();
        let mut visit = |term: &'a Term, depth: u32| {
            if let Term::App(Symbol::Pure(id), arguments) = term {
                calls.push((*id, arguments, depth));
            }
        };
        formulas.into_iter().for_each(|formula: &Formula| formula.walk(0, &mut visit));
        terms.into_iter().for_each(|term: &Term| term.walk(0, &mut visit));
        // A binder is known by its distance from the outside.
        let identity = |term: &Term, depth: u32| match term {
            Term::Var(index) => Some((false, i64::from(*index))),
            Term::Bound(index) => Some((true, i64::from(depth) - i64::from(*index))),
            _ => None,
        };
        let mut named: HashMap<(bool, i64), PureId> = HashMap::new();
        for (id, arguments, depth) in &calls {
            let Some(ty) = self.type_read_by(*id) else { continue };
            named.extend(identity(&arguments[0], *depth).map(|name: (bool, i64)| (name, ty)));
            let place = match (&arguments[0], transition) {
                (Term::Var(index @ 1..), Some(transition)) => Place::parameter(transition, *index as usize - 1),
                (Term::App(Symbol::Payload(event, part), _), _) => Place::Payload(*event, *part as usize),
                _ => continue,
            };
            self.types.insert(place, ty);
        }
        for (id, arguments, depth) in &calls {
            if self.type_read_by(*id).is_none() {
                for (position, argument) in arguments.iter().enumerate() {
                    let ty = identity(argument, *depth).and_then(|name: (bool, i64)| named.get(&name));
                    self.types.extend(ty.map(|ty: &PureId| (Place::Argument(*id, position), *ty)));
                }
            }
        }
    }

    fn pass_on(&mut self, transition: &'a Transition) {
        let mut link = |first: Place<'a>, second: Place<'a>| {
            if let Some(ty) = self.types.get(&first).or(self.types.get(&second)).copied() {
                self.types.extend([(first, ty), (second, ty)]);
            }
        };
        if let Trigger::Input(event) | Trigger::Message(event) = transition.trigger {
            let parts = 0..self.protocol.events[event.index()].payload.len();
            parts.for_each(|part: usize| link(Place::Payload(event, part), Place::parameter(transition, part)));
        }
        for send in &transition.sends {
            for (part, term) in send.payload.iter().enumerate() {
                if let Term::Var(index @ 1..) = term {
                    link(Place::Payload(send.event, part), Place::parameter(transition, *index as usize - 1));
                }
            }
        }
    }

    /// The type of the collections whose contents the pure gives, if it gives any.
    pub fn type_read_by(&self, id: PureId) -> Option<PureId> {
        let pures = &self.protocol.pures[..=id.index()];
        let Some((ty, _)) = contents(&pures[id.index()]) else {
            return is_membership(&pures[id.index()]).then_some(id);
        };
        let parts = pures.iter().rev().take_while(|pure: &&Pure| contents(pure).is_some_and(|(of, _)| of == ty));
        Some(PureId::new(pures.len() - parts.count()))
    }

    /// Whether the pure's table is shown through the collections that it describes.
    pub fn is_shown_elsewhere(&self, id: PureId) -> bool {
        contents(&self.protocol.pures[id.index()]).is_some() || self.types.values().any(|ty: &PureId| *ty == id)
    }

    pub fn is_held_in(&self, place: Place<'a>) -> bool {
        self.types.contains_key(&place)
    }

    /// The members of the collection that this place holds, if it holds one.
    pub fn show(&self, place: Place<'a>, name: i64, run: &Run, show: &dyn Fn(Sort, i64) -> String) -> Option<String> {
        let ty = self.types.get(&place)?.index();
        let (pure, table) = (&self.protocol.pures[ty], &run.pures[ty]);
        let of_type = |other: &Pure| contents(other).zip(contents(pure)).is_some_and(|(other, own)| other.0 == own.0);
        let later = self.protocol.pures.iter().zip(&run.pures).skip(ty + 1);
        let values: Vec<(&Pure, &Table)> = later.take_while(|(other, _)| of_type(other)).collect();
        let member = |arguments: &Vec<i64>| {
            let key = tuple(pure.parameters.iter().zip(arguments).skip(1).map(|(sort, it)| show(*sort, *it)).collect());
            let part = |(pure, table): &(&Pure, &Table)| {
                let label = contents(pure).and_then(|(_, part)| part.strip_prefix('.'));
                label.map(|label: &str| format!("{label} = ")).unwrap_or_default()
                    + &value(pure, table, arguments, show)
            };
            if values.is_empty() { key } else { format!("{key} → {}", tuple(values.iter().map(part).collect())) }
        };
        if !pure.name.starts_with("seq[") {
            return Some(listing(table, &[name], &member));
        }
        let length = table.entries.iter().find(|(keys, _)| keys == &[name]).map_or(table.otherwise, |(_, it)| *it);
        let at = |position: i64| {
            tuple(values.iter().map(|(pure, table)| value(pure, table, &[name, position], show)).collect())
        };
        let more = (length > LONGEST).then(|| "…".to_owned());
        Some(format!("[{}]", (0..length.min(LONGEST)).map(at).chain(more).collect::<Vec<String>>().join(", ")))
    }
}

/// One part of a map's value at these arguments. Further parameters make it a collection itself.
fn value(pure: &Pure, table: &Table, arguments: &[i64], show: &dyn Fn(Sort, i64) -> String) -> String {
    if pure.parameters.len() <= arguments.len() {
        let entry = table.entries.iter().find(|(keys, _)| keys == arguments);
        return show(pure.sort, entry.map_or(table.otherwise, |(_, value)| *value));
    }
    listing(table, arguments, &|keys: &Vec<i64>| {
        let inner = pure.parameters.iter().zip(keys).skip(arguments.len());
        let key = tuple(inner.map(|(sort, it)| show(*sort, *it)).collect());
        if pure.sort == Sort::Bool { key } else { format!("{key} → {}", value(pure, table, keys, show)) }
    })
}

fn listing(table: &Table, prefix: &[i64], member: &dyn Fn(&Vec<i64>) -> String) -> String {
    let is_full = table.otherwise != 0;
    let exceptions = table.entries.iter().filter(|(keys, value)| keys.starts_with(prefix) && (*value != 0) != is_full);
    let mut keys: Vec<&Vec<i64>> = exceptions.map(|(keys, _)| keys).collect();
    keys.sort();
    let listed = keys.into_iter().map(member).collect::<Vec<String>>().join(", ");
    format!("{}{{{listed}}}", if is_full { "all but " } else { "" })
}

pub fn tuple(parts: Vec<String>) -> String {
    if parts.len() == 1 { parts.concat() } else { format!("({})", parts.join(", ")) }
}
