//! Instances to run: a number of actors of each type, the pure functions, and the free fields.

use super::trace::Values;
use crate::logic::Signature;
use fastrand::Rng;
use hindsight_certificates::{MachineId, Run, Sort, Symbol};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Table {
    /// In ascending order.
    pub entries: Vec<(Values, i64)>,
    pub otherwise: i64,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Population {
    /// The type of each actor, in ascending order.
    actors: Vec<MachineId>,
    /// The first actor of each type, and the end of the last.
    pub(super) starts: Vec<i64>,
    /// Null and the actors.
    pub references: Vec<i64>,
    pub pures: Vec<Table>,
    pub fields: Vec<Table>,
    /// The integer keys of the tables, in ascending order. Never empty.
    pub values: Vec<i64>,
    /// For each field and each of its keys, whether that is an integer.
    pub(super) numbered: Arc<[Vec<bool>]>,
    /// The names that a run has added to the tables, each after a hash of its contents.
    pub(super) names: Vec<(u64, i64)>,
}

impl Table {
    #[inline]
    pub(crate) fn get(&self, arguments: &[i64]) -> i64 {
        // After null, a table over one type of actor has consecutive keys.
        if let ([argument], Some((second, _))) = (arguments, self.entries.get(1))
            && let Some((keys, value)) = self.entries.get(argument.wrapping_sub(second[0]).wrapping_add(1) as usize)
            && keys[0] == *argument
        {
            return *value;
        }
        self.search(arguments)
    }

    #[inline(never)]
    fn search(&self, arguments: &[i64]) -> i64 {
        self.entries
            .binary_search_by(|(keys, _)| keys.as_slice().cmp(arguments))
            .map_or(self.otherwise, |position| self.entries[position].1)
    }
}

impl Population {
    /// Its tables are empty.
    pub(crate) fn new(signature: &Signature<'_>, sizes: &[usize], mut values: Vec<i64>) -> Population {
        let actors: Vec<MachineId> = sizes
            .iter()
            .enumerate()
            .flat_map(|(machine, size)| std::iter::repeat_n(MachineId::new(machine), *size))
            .collect();
        values.extend(Population::keys(signature));
        values.sort_unstable();
        values.dedup();
        Population {
            starts: (0..=sizes.len()).map(|machine| 1 + sizes[..machine].iter().sum::<usize>() as i64).collect(),
            references: (0..=actors.len() as i64).collect(),
            actors,
            pures: vec![Table::default(); signature.protocol.pures.len()],
            fields: vec![Table::default(); signature.protocol.fields.len()],
            values,
            numbered: signature
                .protocol
                .fields
                .iter()
                .map(|it| it.keys.iter().map(|key| *key == Sort::Int).collect())
                .collect(),
            names: Vec::new(),
        }
    }

    /// The integers at which every population's tables have entries.
    pub(crate) fn keys(signature: &Signature<'_>) -> impl Iterator<Item = i64> {
        let protocol = signature.protocol;
        let keys = protocol
            .fields
            .iter()
            .flat_map(|field| &field.keys)
            .chain(protocol.pures.iter().flat_map(|pure| &pure.parameters));
        let sizes =
            keys.map(|sort| if let Sort::Enum(id) = sort { protocol.enums[id.index()].members.len() } else { 0 });
        // A function that hands out ballots or keys must tell several of them apart.
        let hands_out =
            protocol.pures.iter().any(|pure| pure.parameters == [Sort::Int] && matches!(pure.sort, Sort::Actor(_)));
        let usual = 0..sizes.max().unwrap_or(0).max(if hands_out { 7 } else { 3 }) as i64;
        usual.clone().chain(signature.fixed_keys.iter().copied().filter(move |key| !usual.contains(key)))
    }

    #[inline]
    pub(crate) fn tag(&self, actor: i64) -> i64 {
        self.actors.get((actor as usize).wrapping_sub(1)).map_or(0, |machine| machine.tag())
    }

    pub(crate) fn of(&self, machine: MachineId) -> Range<i64> {
        self.starts[machine.index()]..self.starts[machine.index() + 1]
    }

    pub(crate) fn size(&self, machine: MachineId) -> usize {
        (self.of(machine).end - self.of(machine).start) as usize
    }

    /// Every place in its tables, in ascending order.
    pub(crate) fn cells(&self, signature: &Signature<'_>) -> Vec<(Symbol, Values)> {
        let protocol = signature.protocol;
        let pures = protocol
            .pures
            .iter()
            .enumerate()
            .map(|(index, pure)| (Symbol::Pure(hindsight_certificates::PureId::new(index)), pure.parameters.len()));
        let free = protocol.fields.iter().enumerate().filter(|(_, field)| field.free);
        let fields = free
            .map(|(index, field)| (Symbol::Field(hindsight_certificates::FieldId::new(index)), 1 + field.keys.len()));
        let mut cells = Vec::new();
        for (symbol, arity) in pures.chain(fields) {
            let mut places = vec![Values::new()];
            for position in 0..arity {
                let domain: Vec<i64> = match (symbol, signature.parameter(symbol, position)) {
                    (Symbol::Field(_), Some(Sort::Actor(Some(machine)))) if position == 0 => self.of(machine).collect(),
                    (_, Some(Sort::Actor(Some(machine)))) => std::iter::once(0).chain(self.of(machine)).collect(),
                    (Symbol::Field(_), Some(Sort::Actor(None))) if position == 0 => vec![0],
                    (_, Some(Sort::Actor(None))) => self.references.clone(),
                    (_, Some(Sort::Bool)) => vec![0, 1],
                    _ => self.values.clone(),
                };
                places = places
                    .iter()
                    .flat_map(|place| domain.iter().map(|key| place.iter().copied().chain([*key]).collect()))
                    .take(4096)
                    .collect();
            }
            cells.extend(places.into_iter().map(|place| (symbol, place)));
        }
        cells
    }

    /// The cells must come in ascending order.
    pub(crate) fn set(&mut self, symbol: Symbol, place: Values, value: i64) {
        match symbol {
            Symbol::Pure(id) => self.pures[id.index()].entries.push((place, value)),
            Symbol::Field(id) if value != 0 => self.fields[id.index()].entries.push((place, value)),
            _ => {}
        }
    }

    pub(crate) fn random_value(&self, signature: &Signature<'_>, sort: Sort, optimism: u8, rng: &mut Rng) -> i64 {
        let within = |range: Range<i64>, rng: &mut Rng| if range.is_empty() { 0 } else { rng.i64(range) };
        match sort {
            Sort::Bool => (rng.u8(..8) < optimism).into(),
            Sort::Enum(id) => within(0..signature.protocol.enums[id.index()].members.len() as i64, rng),
            Sort::Actor(Some(machine)) => within(self.of(machine), rng),
            Sort::Actor(None) => within(1..self.references.len() as i64, rng),
            _ => rng.i64(0..=2 * self.references.len() as i64),
        }
    }

    pub(crate) fn to_run(&self) -> Run {
        let entries = |table: &Table| table.entries.iter().map(|(keys, value)| (keys.to_vec(), *value)).collect();
        Run {
            actors: self.actors.clone(),
            pures: self
                .pures
                .iter()
                .map(|table| hindsight_certificates::Table { entries: entries(table), otherwise: table.otherwise })
                .collect(),
            fields: self.fields.iter().map(entries).collect(),
            values: self.values.clone(),
            steps: Vec::new(),
        }
    }
}
