//! A state as seen through a few of its tables, whatever its actors are called and however far apart its numbers are.
//! A table is a field, what each actor has sent of one event, or the numbers with which each has reached one quorum.

use super::Trace;
use crate::facts::{Unit, Units};
use crate::logic::{Expr, Kind, Linear, Mixer, Signature, Step};
use fastrand::Rng;
use hindsight_certificates::{EventId, FieldId, Sort, Symbol, Transition};
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::hash::Hasher;

/// The most views with one table beside the properties' own, and the most with two.
const PER_WIDTH: usize = 16;
/// From so many entries on, a table's size is no part of a state's shape.
const MANY: usize = 3;

/// The owner and then the keys and the value, or the sender and then the payload.
type Entry = SmallVec<[i64; 8]>;

/// What a part of an entry is.
#[derive(Clone, Copy)]
enum Role {
    /// Only whether it is null, the owner or another actor counts.
    Actor,
    /// Only its rank among the numbers of this unit counts.
    Number(usize),
    Plain,
}

/// For each unit, a bit for each number.
type Numbers = SmallVec<[u64; 8]>;
/// One for each reference.
type Hashes = SmallVec<[u64; 8]>;

/// One table of a state. Most views rank its numbers alike, so what they make of it is kept.
struct Digest {
    table: usize,
    entries: Vec<Entry>,
    numbers: Numbers,
    known: SmallVec<[(u64, Hashes); 2]>,
}

/// A state in one view.
#[derive(Clone, Copy)]
pub(super) struct Sight {
    pub hash: u64,
    pub entries: usize,
    /// How many entries each table has, up to `MANY`.
    pub shape: u64,
}

pub(super) struct Views {
    /// The tables of each view. Those of the properties are in all.
    tables: Vec<Vec<usize>>,
    /// The views with no further table, with one and with two.
    widths: Vec<Vec<usize>>,
    /// For each table, those of an entry after its first. The fields come before the events.
    roles: Vec<Vec<Role>>,
    fields: usize,
    /// For each transition that waits for a quorum, its table and the parameters that are no actors.
    quorums: Vec<Option<(usize, Vec<usize>)>>,
    units: usize,
}

fn tables_in<'e>(signature: &Signature<'_>, formulas: impl Iterator<Item = &'e Expr>) -> BTreeSet<usize> {
    let (protocol, mut found) = (signature.protocol, BTreeSet::new());
    for formula in formulas {
        formula.walk(&mut |part| match part.symbol() {
            Some(Symbol::Field(id)) if !protocol.is_start_flag(id) => _ = found.insert(id.index()),
            Some(Symbol::Sent(event)) => _ = found.insert(protocol.fields.len() + event.index()),
            _ => {}
        });
    }
    found
}

/// For each transition that waits for a quorum, its parameters that are no actors.
fn quorum_numbers(signature: &Signature<'_>) -> Vec<Option<Vec<usize>>> {
    let numbers = |(step, transition): (&Step, &Transition)| {
        let numbers = (1..).zip(&transition.parameters).filter(|(_, it)| !matches!(it.sort, Sort::Actor(_)));
        waits_for_quorum(step).then(|| numbers.map(|(variable, _)| variable).collect())
    };
    signature.steps.iter().zip(&signature.protocol.transitions).map(numbers).collect()
}

fn roles(signature: &Signature<'_>, quorums: &[Option<Vec<usize>>]) -> (Vec<Vec<Role>>, usize) {
    let (protocol, units, mut seen) = (signature.protocol, Units::new(signature), Vec::<Unit>::new());
    let mut role = |(sort, holder): (Sort, Unit)| match sort {
        Sort::Actor(_) => Role::Actor,
        Sort::Int | Sort::Opaque => {
            let unit = units.of(holder);
            seen.extend((!seen.contains(&unit)).then_some(unit));
            Role::Number(seen.iter().position(|other| *other == unit).unwrap_or(0))
        }
        Sort::Bool | Sort::Enum(_) | Sort::Message(_) => Role::Plain,
    };
    let mut roles: Vec<Vec<Role>> = Vec::new();
    for (index, field) in protocol.fields.iter().enumerate() {
        let symbol = Symbol::Field(FieldId::new(index));
        let keys = (1..).zip(&field.keys).map(|(position, sort)| (*sort, Unit::Argument(symbol, position)));
        roles.push(keys.chain([(field.sort, Unit::Result(symbol))]).map(&mut role).collect());
    }
    for (index, event) in protocol.events.iter().enumerate() {
        let holder = |part: u32| Unit::Result(Symbol::Payload(EventId::new(index), part));
        roles.push((0..).zip(&event.payload).map(|(part, variable)| role((variable.sort, holder(part)))).collect());
    }
    for (index, numbers) in quorums.iter().enumerate().filter_map(|(index, it)| Some((index, it.as_ref()?))) {
        let sort = |variable: usize| protocol.transitions[index].parameters[variable - 1].sort;
        roles.push(numbers.iter().map(|it| role((sort(*it), Unit::Variable(index, *it as u32)))).collect());
    }
    (roles, seen.len())
}

fn waits_for_quorum(step: &Step) -> bool {
    let demands = |(atom, by): &(Expr, i64)| *by < 0 && atom.kind() == Kind::Count && !atom.is_rigid();
    let is_threshold = |literal: &Expr| {
        matches!(literal.kind(), Kind::Le | Kind::Lt)
            && Linear::of_comparison(literal).is_some_and(|sum| sum.atoms.iter().any(demands))
    };
    step.guard.conjuncts().iter().any(is_threshold)
}

/// The bit of a number. Those far from 0 share one.
fn bit(number: i64) -> u64 {
    1 << (number.clamp(-8, 55) + 8)
}

fn mix(hash: u64, part: u64) -> u64 {
    let mut mixer = Mixer::default();
    mixer.write_u64(hash);
    mixer.write_u64(part);
    mixer.finish() ^ (mixer.finish() >> 29)
}

impl Views {
    /// Only the `relevant` transitions count.
    pub(super) fn new(signature: &Signature<'_>, relevant: &[bool], goals: &[&Expr], seed: u64) -> Views {
        let (fields, mut rng) = (signature.protocol.fields.len(), Rng::with_seed(seed));
        let steps = || signature.steps.iter().zip(relevant).filter(|(_, relevant)| **relevant).map(|(step, _)| step);
        let own = tables_in(signature, goals.iter().copied());
        let mut others = tables_in(signature, steps().flat_map(|step| step.parts()));
        others.extend(steps().flat_map(|step| &step.sends).map(|send| fields + send.event.index()));
        let mut others: Vec<usize> = others.difference(&own).copied().collect();
        // The tables that decide what most handlers do say most of what can happen next.
        let mut readers: BTreeSet<(usize, &str)> = BTreeSet::new();
        for (step, transition) in signature.steps.iter().zip(&signature.protocol.transitions) {
            let read = tables_in(signature, std::iter::once(&step.guard));
            readers.extend(read.into_iter().map(|table| (table, &*transition.name)));
        }
        rng.shuffle(&mut others);
        others.sort_by_cached_key(|table| Reverse(readers.iter().filter(|(read, ..)| read == table).count()));
        let pair = |second: usize| (0..second).map(move |first| [first, second]);
        let mut pairs: Vec<[usize; 2]> = (0..others.len().min(2 * PER_WIDTH)).flat_map(pair).collect();
        let leading = pairs.len().min(PER_WIDTH / 2);
        rng.shuffle(&mut pairs[leading..]);
        let quorums = quorum_numbers(signature);
        let (roles, units) = roles(signature, &quorums);
        let reached = fields + signature.protocol.events.len()..roles.len();
        let mut places = reached.clone();
        let quorums = quorums.into_iter().map(|numbers| numbers.and_then(|it| Some((places.next()?, it)))).collect();
        let with_quorums = |more: Option<usize>| (!reached.is_empty()).then(|| reached.clone().chain(more).collect());
        let further: [Vec<Vec<usize>>; 5] = [
            with_quorums(None).into_iter().collect(),
            others.iter().take(PER_WIDTH / 2).filter_map(|table| with_quorums(Some(*table))).collect(),
            vec![Vec::new()],
            others.iter().take(PER_WIDTH).map(|table| vec![*table]).collect(),
            pairs.iter().take(PER_WIDTH * 3 / 4).map(|pair| pair.map(|position| others[position]).into()).collect(),
        ];
        let (mut tables, mut widths) = (Vec::new(), Vec::new());
        for views in further.into_iter().filter(|views| !views.is_empty()) {
            widths.push((tables.len()..tables.len() + views.len()).collect());
            tables.extend(views.into_iter().map(|more| own.iter().copied().chain(more).collect()));
        }
        // The properties' own tables may tell so many states apart that they hide what the others show.
        let stored: Vec<usize> = own.iter().chain(&others).copied().filter(|table| *table < fields).collect();
        for width in (3..=4).filter(|width| *width < stored.len()) {
            let first = tables.len();
            tables.extend((0..PER_WIDTH / 2).map(|_| rng.choose_multiple(stored.iter().copied(), width)));
            widths.extend((first < tables.len()).then(|| (first..tables.len()).collect()));
        }
        Views { tables, widths, roles, fields, quorums, units }
    }

    pub(super) fn len(&self) -> usize {
        self.tables.len()
    }

    /// The narrow views have few states each, and get as many turns as the many wide ones.
    pub(super) fn draw(&self, rng: &mut Rng) -> usize {
        let views = &self.widths[rng.usize(..self.widths.len())];
        views[rng.usize(..views.len())]
    }

    /// The run's last state, in each view.
    pub(super) fn of(&self, trace: &Trace) -> Vec<Sight> {
        let mut entries: Vec<Vec<Entry>> = vec![Vec::new(); self.roles.len()];
        trace.memory.each_entry(&mut |field, cell, value| {
            entries[field.index()].push(cell.iter().copied().chain([value]).collect())
        });
        for message in &trace.messages {
            let sent = &mut entries[self.fields + message.event.index()];
            if sent.iter().rev().all(|old| old[0] != message.sender || old[1..] != message.payload[..]) {
                sent.push(std::iter::once(message.sender).chain(message.payload.iter().copied()).collect());
            }
        }
        for action in &trace.actions {
            if let Some((table, numbers)) = action.transition.and_then(|id| self.quorums[id.index()].as_ref()) {
                let entry: Entry = [0].iter().chain(numbers).map(|at| action.variables[*at]).collect();
                let known = &mut entries[*table];
                known.extend((!known.contains(&entry)).then_some(entry));
            }
        }
        let references = trace.population.references.len();
        let digest =
            |(table, entries): (usize, Vec<Entry>)| Digest::new(table, entries, &self.roles[table], self.units);
        let mut digests: Vec<Digest> = entries.into_iter().enumerate().map(digest).collect();
        self.tables.iter().map(|tables| self.sight(references, tables, &mut digests)).collect()
    }

    fn sight(&self, references: usize, tables: &[usize], digests: &mut [Digest]) -> Sight {
        let mut numbers: Numbers = smallvec::smallvec![bit(0); self.units];
        for table in tables {
            numbers.iter_mut().zip(&digests[*table].numbers).for_each(|(all, own)| *all |= own);
        }
        let mut actors: Hashes = smallvec::smallvec![0; references];
        for table in tables {
            let hashes = digests[*table].among(&numbers, &self.roles[*table], references);
            actors.iter_mut().zip(hashes).for_each(|(all, own)| *all = all.wrapping_add(*own));
        }
        Sight {
            hash: actors.iter().fold(0, |all, actor| all.wrapping_add(mix(0, *actor))),
            shape: tables
                .iter()
                .fold(0, |shape: u64, table| shape.wrapping_mul(7) + digests[*table].entries.len().min(MANY) as u64),
            entries: tables.iter().map(|table| digests[*table].entries.len()).sum(),
        }
    }
}

impl Digest {
    fn new(table: usize, entries: Vec<Entry>, roles: &[Role], units: usize) -> Digest {
        let mut numbers: Numbers = smallvec::smallvec![0; units];
        for (value, role) in entries.iter().flat_map(|entry| entry[1..].iter().zip(roles)) {
            if let Role::Number(unit) = role {
                numbers[*unit] |= bit(*value);
            }
        }
        Digest { table, entries, numbers, known: SmallVec::new() }
    }

    /// The hash of each actor's entries in a view that has these numbers.
    fn among(&mut self, numbers: &[u64], roles: &[Role], references: usize) -> &[u64] {
        // Only the numbers below its own bear on their ranks.
        let below = |(own, all): (&u64, &u64)| all & u64::MAX.checked_shr(own.leading_zeros()).unwrap_or(0);
        let key = self.numbers.iter().zip(numbers).map(below).fold(0, |key: u64, part| key.rotate_left(13) ^ part);
        let position = self.known.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
            let mut actors: Hashes = smallvec::smallvec![0; references];
            for entry in &self.entries {
                let seen = |(value, role): (&i64, &Role)| match role {
                    Role::Actor => u64::from(*value != 0) + u64::from(*value == entry[0]),
                    Role::Number(unit) => (numbers[*unit] & (bit(*value) - 1)).count_ones().into(),
                    Role::Plain => *value as u64,
                };
                let hash = entry[1..].iter().zip(roles).map(seen).fold(mix(1, self.table as u64), mix);
                actors[entry[0] as usize] = actors[entry[0] as usize].wrapping_add(hash);
            }
            self.known.push((key, actors));
            self.known.len() - 1
        });
        &self.known[position].1
    }
}
