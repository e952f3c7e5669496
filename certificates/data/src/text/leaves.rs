//! The source's variables and functions behind a protocol's. A tuple or a map is several fields or pures,
//! its leaves, and their names and keys tell how they fit together.

use crate::{Field, FieldId, Formula, MachineId, Property, Protocol, Pure, PureId, Sort, Symbol, Term, Transition};
use std::collections::{HashMap, HashSet};

/// How many maps within maps are told apart.
const MAX_MAPS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Root {
    Variable,
    Function,
    /// The collection that the first argument is the name of.
    Contents,
}

#[derive(Clone, Debug)]
pub(super) struct Leaf {
    pub root: Root,
    /// The length of the part of the name that the root takes up.
    pub stem: usize,
    /// How many arguments are no keys.
    pub fixed: usize,
    /// For each map around it, the length of its name, and the number of arguments up to its last key.
    pub maps: Vec<(usize, usize)>,
}

pub(super) fn leaves(protocol: &Protocol) -> HashMap<Symbol, Leaf> {
    let field = |(id, field): (usize, &Field)| {
        let leaf = Leaf { root: Root::Variable, stem: 0, fixed: 1, maps: Vec::new() };
        (Symbol::Field(FieldId::new(id)), field.machine, 1 + field.keys.len(), leaf)
    };
    let names: HashSet<&str> = protocol.pures.iter().map(|pure: &Pure| pure.name.as_str()).collect();
    let takes_name = |pure: &Pure| pure.sort == Sort::Bool && pure.parameters.contains(&Sort::Opaque);
    let first_predicate = protocol.pures.iter().position(takes_name);
    let pure = |(id, pure): (usize, &Pure)| {
        let (name, arity) = (pure.name.as_str(), pure.parameters.len());
        let of_type = name.rfind(']').map(|end: usize| end + 1);
        // The members of the sets that an earlier predicate takes. They get a `$` if the model has the name.
        let number = name.trim_start_matches('$').strip_prefix("member");
        let of_predicate = number.is_some_and(|number: &str| number.bytes().all(|byte: u8| byte.is_ascii_digit()))
            && first_predicate.is_some_and(|first: usize| first < id && takes_name(pure))
            && !names.contains(format!("${name}").as_str());
        let (root, stem, fixed) = match of_type.or(of_predicate.then_some(name.len())) {
            Some(stem) if pure.parameters.first() == Some(&Sort::Opaque) => (Root::Contents, stem, 1),
            _ => {
                let keys = usize::from(name.ends_with(".keys"));
                (Root::Function, name.find('.').unwrap_or(name.len()), arity.saturating_sub(keys))
            }
        };
        (Symbol::Pure(PureId::new(id)), None, arity, Leaf { root, stem, fixed, maps: Vec::new() })
    };
    let all = protocol.fields.iter().enumerate().map(field).chain(protocol.pures.iter().enumerate().map(pure));
    let mut open: Vec<(&str, Option<MachineId>, usize, usize)> = Vec::new();
    let mut found = HashMap::new();
    for (symbol, machine, arity, mut leaf) in all {
        let name = protocol.leaf_name(symbol).unwrap_or_default();
        let is_part = |map: &str| name.strip_prefix(map).is_some_and(|it: &str| it.is_empty() || it.starts_with('.'));
        open.retain(|(map, owner, ..)| *owner == machine && is_part(map));
        let around = || open.iter().filter(|(map, _, keys, _)| *keys <= arity && map.len() >= leaf.stem);
        leaf.fixed = around().next().map_or(leaf.fixed, |(.., fixed)| *fixed);
        leaf.maps = around().map(|(map, _, keys, _)| (map.len(), *keys)).collect();
        let own = name.strip_suffix(".keys").filter(|_| open.len() < MAX_MAPS);
        open.extend(own.map(|map: &str| (map, machine, arity, leaf.fixed)));
        found.insert(symbol, leaf);
    }
    found
}

/// A part of a value, such as `a.votes.keys`, as P would ask for it.
#[doc(hidden)]
pub fn part_label(path: &str) -> String {
    match path.rsplit_once('.') {
        Some((whole, word @ ("keys" | "sizeof"))) => format!("{word}({whole})"),
        _ => path.to_owned(),
    }
}

impl Protocol {
    pub(super) fn leaf_name(&self, symbol: Symbol) -> Option<&str> {
        match symbol {
            Symbol::Field(id) => Some(&self.fields.get(id.index())?.name),
            Symbol::Pure(id) => Some(&self.pures.get(id.index())?.name),
            _ => None,
        }
    }

    /// A field as a user knows it, with its owner unless that is empty.
    #[doc(hidden)]
    pub fn field_label(&self, id: FieldId, owner: &str) -> String {
        let Some(Field { name, machine, sort, .. }) = self.fields.get(id.index()) else { return format!("field#{id}") };
        let check = name.strip_suffix(".failed").filter(|_| machine.is_none() && *sort == Sort::Bool);
        // A monitor's own variable is `Monitor.failed`, and a check's name has a part after its code's.
        let is_check = |check: &&str| {
            let last = check.rsplit('.').next().unwrap_or_default();
            let is_assert = last.strip_prefix("assert").is_some_and(|number: &str| number.parse::<u32>().is_ok());
            is_assert || CHECKS.contains(&last)
        };
        match (name.strip_prefix('$'), check.filter(is_check)) {
            (Some(word), _) => {
                let word = if word == "entering" { "paused" } else { word };
                if owner.is_empty() { word.to_owned() } else { format!("{word}({owner})") }
            }
            (_, Some(check)) => format!("failed({check})"),
            _ if owner.is_empty() => part_label(name),
            _ => part_label(&format!("{owner}.{name}")),
        }
    }

    /// For each transition, whether it fails an assertion or a check. In a safe model no run takes those.
    #[doc(hidden)]
    pub fn failing_transitions(&self) -> Vec<bool> {
        let flag = |property: &Property| match &property.formula {
            Formula::Eq(Term::App(Symbol::Field(flag), _), Term::Int(0)) => Some(*flag),
            _ => None,
        };
        let flags: HashSet<FieldId> = self.properties.iter().filter_map(flag).collect();
        let fails = |it: &Transition| it.updates.iter().any(|it| flags.contains(&it.field) && it.value == Term::Int(1));
        self.transitions.iter().map(fails).collect()
    }
}

/// What the names of the checks other than assertions end in.
const CHECKS: [&str; 11] = [
    "index_in_range",
    "divisor_is_not_zero",
    "event_is_known",
    "key_exists",
    "key_is_new",
    "choice_exists",
    "cast_succeeds",
    "requires",
    "handles_raised_events",
    "handles_its_events",
    "no_unhandled_events",
];
