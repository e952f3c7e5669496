//! Instances to run: a number of actors of each type, the pure functions, and the free fields.

use super::trace::Values;
use super::{Evaluator, Trace};
use crate::logic::{Expr, Kind, Signature};
use crate::solver::Grounding;
use fastrand::Rng;
use hindsight_certificates::{MachineId, Run, Sort, Symbol};
use hindsight_checker::semantics::World;
use std::cell::{Cell, OnceCell};
use std::ops::Range;
use std::sync::Arc;

/// The sizes to draw from: most mistakes show with two or three actors of a type.
const SIZES: [usize; 16] = [3, 2, 1, 3, 2, 3, 1, 4, 3, 2, 3, 5, 2, 4, 6, 0];

/// How often one condition may fail before guessing is given up.
const REDRAWS: usize = 16;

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
    starts: Vec<i64>,
    /// Null and the actors.
    pub references: Vec<i64>,
    pub pures: Vec<Table>,
    pub fields: Vec<Table>,
    /// The integer keys of the tables, in ascending order. Never empty.
    pub values: Vec<i64>,
}

impl Table {
    pub(crate) fn get(&self, arguments: &[i64]) -> i64 {
        // After null, a table over one type of actor has consecutive keys.
        if let ([argument], Some((second, _))) = (arguments, self.entries.get(1))
            && let Some((keys, value)) = self.entries.get(argument.wrapping_sub(second[0]).wrapping_add(1) as usize)
            && keys[0] == *argument
        {
            return *value;
        }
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

/// Makes populations that satisfy the axioms and the initial conditions.
pub(crate) struct Populations<'a> {
    pub signature: &'a Signature<'a>,
    /// The conditions that the sizes alone decide, with the machines that each mentions.
    sizing: Vec<(Expr, Vec<usize>)>,
    grounding: OnceCell<Option<Grounding<'a>>>,
    vouched: Cell<bool>,
    stopped: &'a dyn Fn() -> bool,
}

impl<'a> Populations<'a> {
    pub(crate) fn new(signature: &'a Signature<'a>, stopped: &'a dyn Fn() -> bool) -> Self {
        let mut sizing = Vec::new();
        for axiom in signature
            .axioms
            .iter()
            .flat_map(Expr::conjuncts)
            .filter(|axiom| !axiom.mentions(|symbol| symbol != Symbol::Machine))
        {
            let mut machines = Vec::new();
            axiom.walk(&mut |part| machines.extend(part.as_population().map(MachineId::index)));
            sizing.push((axiom, machines));
        }
        for pure in signature.protocol.pures.iter().filter(|pure| pure.parameters.is_empty()) {
            if let Sort::Actor(Some(machine)) = pure.sort {
                let size = Expr::count(&Expr::bound(0).is_a(machine));
                sizing.push((Expr::binary(Kind::Lt, &Expr::int(0), &size), vec![machine.index()]));
            }
        }
        Populations { signature, sizing, grounding: OnceCell::new(), vouched: Cell::new(false), stopped }
    }

    /// Machines that are not `active` get as few actors as they can. Sizes are at most `largest`
    /// where the axioms allow it. With `solve`, Z3 is asked when guessing fails.
    pub(crate) fn draw(&self, active: &[bool], largest: usize, solve: bool, seed: u64) -> Option<Arc<Population>> {
        let mut rng = Rng::with_seed(seed);
        let size = |rng: &mut Rng| {
            if largest > 6 && (active.len() == 1 || rng.bool()) {
                largest - rng.usize(..=largest / 2).saturating_sub(largest / 4)
            } else {
                SIZES[rng.usize(..SIZES.len())].min(largest)
            }
        };
        let mut sizes: Vec<usize> = active.iter().map(|active| if *active { size(&mut rng) } else { 0 }).collect();
        for _ in 0..40 * self.sizing.len() {
            let trace = Trace::new(Arc::new(Population::new(self.signature, &sizes, Vec::new())));
            let Some((_, machines)) =
                self.sizing.iter().find(|(axiom, _)| !Evaluator::new(&trace, 0, &[]).holds(axiom))
            else {
                break;
            };
            machines.iter().for_each(|machine| sizes[*machine] = size(&mut rng));
        }
        let optimism = [4, 6, 8, 2][rng.usize(..4)];
        self.guess(&sizes, optimism, &mut rng).or_else(|| {
            let grounding = solve
                .then(|| self.grounding.get_or_init(|| Grounding::smallest(self.signature, &[], &[], self.stopped)))?;
            self.admit(grounding.as_ref()?.population(Some(&sizes), optimism, &mut rng)?)
        })
    }

    /// Draws the tables, and then again those of each condition that fails.
    fn guess(&self, sizes: &[usize], optimism: u8, rng: &mut Rng) -> Option<Arc<Population>> {
        let empty = Population::new(self.signature, sizes, Vec::new());
        let cells = empty.cells(self.signature);
        let mut values = vec![0; cells.len()];
        let conditions: Vec<Expr> =
            self.signature.axioms.iter().chain(&self.signature.initial).flat_map(Expr::conjuncts).collect();
        let mut failures = vec![0; conditions.len()];
        let mut failed: Vec<usize> = Vec::new();
        loop {
            let redraw = |symbol: Symbol| {
                failed.is_empty() || failed.iter().any(|index| conditions[*index].mentions(|other| other == symbol))
            };
            let redrawn: Vec<usize> = (0..cells.len()).filter(|index| redraw(cells[*index].0)).collect();
            // Evenly random tables would seldom be one-to-one.
            let mut distinct: Vec<i64> = (0..if rng.bool() { redrawn.len() as i64 } else { 0 }).collect();
            rng.shuffle(&mut distinct);
            for index in redrawn {
                values[index] = match (self.signature.result(cells[index].0), distinct.pop()) {
                    (Sort::Int, Some(rank)) => rank + 1,
                    (Sort::Actor(Some(machine)), Some(rank)) if empty.size(machine) > 0 => {
                        empty.of(machine).start + rank % empty.size(machine) as i64
                    }
                    (sort, _) => empty.random_value(self.signature, sort, optimism, rng),
                };
            }
            let mut population = empty.clone();
            cells
                .iter()
                .zip(&values)
                .for_each(|((symbol, place), value)| population.set(*symbol, place.clone(), *value));
            let trace = Trace::new(Arc::new(population));
            failed = (0..conditions.len())
                .filter(|index| !Evaluator::new(&trace, 0, &[]).holds(&conditions[*index]))
                .collect();
            failed.iter().for_each(|index| failures[*index] += 1);
            if failed.is_empty() || failures.contains(&REDRAWS) {
                return self.admit(Population::clone(&trace.population));
            }
        }
    }

    /// Up to `count` populations, with as few actors as can be, whose initial state satisfies the literals.
    pub(crate) fn solve(&self, sorts: &[Sort], literals: &[Expr], count: usize, seed: u64) -> Vec<Arc<Population>> {
        let Some(grounding) = Grounding::smallest(self.signature, sorts, literals, self.stopped) else {
            return Vec::new();
        };
        let mut rng = Rng::with_seed(seed);
        (0..count).filter_map(|_| self.admit(grounding.population(None, 4, &mut rng)?)).collect()
    }

    /// The population without one of its actors, if that is a population.
    pub(crate) fn without(&self, old: &Population, gone: i64, rename: &dyn Fn(i64) -> i64) -> Option<Arc<Population>> {
        let size = |machine: MachineId| old.of(machine).filter(|actor| *actor != gone).count();
        let sizes: Vec<usize> =
            (0..self.signature.protocol.machines.len()).map(|machine| size(MachineId::new(machine))).collect();
        let mut new = Population::new(self.signature, &sizes, old.values.clone());
        for (symbol, place) in new.cells(self.signature) {
            let is_actor = |position: usize| matches!(self.signature.parameter(symbol, position), Some(Sort::Actor(_)));
            let former: Values = place
                .iter()
                .enumerate()
                .map(|(position, key)| key + i64::from(is_actor(position) && *key >= gone))
                .collect();
            let value = match symbol {
                Symbol::Pure(id) => old.pures[id.index()].get(&former),
                Symbol::Field(id) => old.fields[id.index()].get(&former),
                _ => 0,
            };
            new.set(
                symbol,
                place,
                if matches!(self.signature.result(symbol), Sort::Actor(_)) { rename(value) } else { value },
            );
        }
        self.admit(new)
    }

    /// A function of integers may need a value other than 0 outside its table, so its last entry is
    /// tried as that.
    fn admit(&self, population: Population) -> Option<Arc<Population>> {
        let population = Arc::new(population);
        if self.is_initial(&population) {
            return Some(population);
        }
        let mut extended = Population::clone(&population);
        for (pure, table) in self.signature.protocol.pures.iter().zip(&mut extended.pures) {
            if pure.parameters.contains(&Sort::Int) {
                table.otherwise = table.entries.last().map_or(0, |(_, value)| *value);
            }
        }
        (extended != *population).then(|| Arc::new(extended)).filter(|extended| self.is_initial(extended))
    }

    /// The checker vouches for the first, so that no proof is about a model without an initial state.
    /// Its evaluation is too slow for all of them.
    fn is_initial(&self, population: &Arc<Population>) -> bool {
        let trace = Trace::new(population.clone());
        let mut conditions = self.signature.axioms.iter().chain(&self.signature.initial);
        let holds = conditions.all(|condition| Evaluator::new(&trace, 0, &[]).holds(condition))
            && (self.vouched.get() || World::start(self.signature.protocol, &population.to_run()).is_ok());
        self.vouched.set(self.vouched.get() || holds);
        holds
    }
}
