//! Drawing populations that satisfy the axioms and the initial conditions.

use super::trace::Values;
use super::{Evaluator, Population, Trace};
use crate::logic::{Expr, Kind, Signature};
use crate::solver::Grounding;
use fastrand::Rng;
use hashbrown::HashMap;
use hindsight_certificates::{MachineId, Sort, Symbol};
use hindsight_checker::semantics::World;
use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

/// The sizes to draw from: most mistakes show with two or three actors of a type.
const SIZES: [usize; 16] = [3, 2, 1, 3, 2, 3, 1, 4, 3, 2, 3, 5, 2, 4, 6, 0];

/// How often one condition may fail before guessing is given up.
const REDRAWS: usize = 16;
/// After so many failures with the same sizes Z3 is asked, and again after each further `RESOLVED` draws.
const HOPELESS: usize = 1;
const RESOLVED: usize = 8;
/// For how many different sizes.
const MAX_SOLVED: usize = 24;
const ROOM: usize = 32;
const BELOW_ZERO: i64 = 2;

pub(crate) struct Populations<'a> {
    pub signature: &'a Signature<'a>,
    /// The conditions that the sizes alone decide, with the machines that each mentions.
    sizing: Vec<(Expr, Vec<usize>)>,
    grounding: OnceCell<Option<Grounding<'a>>>,
    /// For some sizes, how often in a row guessing has failed, and what Z3 last gave.
    failures: RefCell<HashMap<Vec<usize>, usize>>,
    solved: RefCell<HashMap<Vec<usize>, Arc<Population>>>,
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
        let (grounding, failures, solved, vouched) = Default::default();
        Populations { signature, sizing, grounding, failures, solved, vouched, stopped }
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
        let failures = self.failures.borrow().get(&sizes).copied().unwrap_or(0);
        let solved = self.solved.borrow().get(&sizes).cloned();
        if let Some(population) = solved.is_none().then(|| self.guess(&sizes, optimism, &mut rng)).flatten() {
            self.failures.borrow_mut().remove(&sizes);
            return Some(population);
        }
        self.failures.borrow_mut().insert(sizes.clone(), failures + 1);
        // Strict axioms, such as those of a ring, would otherwise leave only the tiny populations that chance finds.
        let is_due = failures % RESOLVED == HOPELESS && self.solved.borrow().len() < MAX_SOLVED;
        if !(is_due || solve && solved.is_none()) {
            return solved
                .map(|old: Arc<Population>| (0..3).fold(old, |old, _| self.shuffled(&old, &mut rng).unwrap_or(old)));
        }
        let grounding = self.grounding.get_or_init(|| Grounding::smallest(self.signature, &[], &[], self.stopped));
        let population = self.admit(grounding.as_ref()?.population(Some(&sizes), optimism, &mut rng)?)?;
        self.solved.borrow_mut().insert(sizes, population.clone());
        Some(population)
    }

    /// The most actors of the machine, up to `ROOM`, that the conditions on its size alone allow.
    pub(crate) fn room(&self, machine: MachineId) -> usize {
        let own = || self.sizing.iter().filter(|(_, machines)| machines.iter().all(|other| *other == machine.index()));
        let fits = |size: &usize| {
            let mut sizes = vec![0; self.signature.protocol.machines.len()];
            sizes[machine.index()] = *size;
            let trace = Trace::new(Arc::new(Population::new(self.signature, &sizes, Vec::new())));
            own().all(|(axiom, _)| Evaluator::new(&trace, 0, &[]).holds(axiom))
        };
        (0..=ROOM).rev().find(fits).unwrap_or(ROOM)
    }

    /// Draws the tables, and then again those of each condition that fails.
    fn guess(&self, sizes: &[usize], optimism: u8, rng: &mut Rng) -> Option<Arc<Population>> {
        let empty = Population::new(self.signature, sizes, Vec::new());
        let cells = empty.cells(self.signature);
        let mut values = vec![0; cells.len()];
        let conditions: Vec<Expr> =
            self.signature.axioms.iter().chain(&self.signature.initial).flat_map(Expr::conjuncts).collect();
        // In the most pessimistic draws, the numbers that no condition speaks of may be negative.
        let is_lowered = |symbol: Symbol| {
            let is_free = || conditions.iter().all(|condition| !condition.mentions(|other| other == symbol));
            optimism <= 2 && self.signature.result(symbol) == Sort::Int && is_free()
        };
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
            for ((symbol, place), value) in cells.iter().zip(&values) {
                population.set(*symbol, place.clone(), value - if is_lowered(*symbol) { BELOW_ZERO } else { 0 });
            }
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

    /// The population with the actors shuffled in the table of one function, if that is a population. It gives variety
    /// where the axioms are too strict for guessing.
    fn shuffled(&self, old: &Population, rng: &mut Rng) -> Option<Arc<Population>> {
        let pure = rng.choice(0..old.pures.len())?;
        let mut image = old.references.clone();
        old.starts.windows(2).for_each(|ends| rng.shuffle(&mut image[ends[0] as usize..ends[1] as usize]));
        let moved = |sort: Sort, value: i64| match sort {
            Sort::Actor(_) => image.get(value as usize).copied().unwrap_or(value),
            _ => value,
        };
        let (declared, mut new) = (&self.signature.protocol.pures[pure], old.clone());
        for (place, value) in &mut new.pures[pure].entries {
            place.iter_mut().zip(&declared.parameters).for_each(|(key, sort)| *key = moved(*sort, *key));
            *value = moved(declared.sort, *value);
        }
        new.pures[pure].entries.sort_unstable();
        (new != *old).then(|| self.admit(new))?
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
