//! Initial states, from Z3: the conditions expanded over a bounded number of actors.

use super::encode::{Encoder, Number, Theory};
use super::new_solver;
use crate::logic::{Expr, Kind, Signature};
use crate::samples::Population;
use fastrand::Rng;
use hindsight_certificates::{MachineId, Sort, Symbol};
use std::cell::RefCell;
use z3::ast::{Bool, Int};
use z3::{Model, SatResult, Solver};

/// The bounds on the number of actors, tried in turn.
const SLOTS: [i64; 8] = [4, 7, 12, 20, 40, 100, 300, 1000];
/// The size of encoding up to which a roomier bound is preferred, for more varied populations.
const CHEAP: usize = 4_000;

/// An initial state in which the actors are numbered by type, and how many there are is open.
struct Initially<'a> {
    signature: &'a Signature<'a>,
    slots: i64,
    sizes: Vec<Int>,
}

impl Theory for Initially<'_> {
    fn apply(&self, symbol: Symbol, arguments: &[Number]) -> Option<Number> {
        match symbol {
            Symbol::Machine if arguments[0].known().is_some_and(|actor| !(1..=self.slots).contains(&actor)) => {
                Some(Number::Known(0))
            }
            Symbol::Machine => {
                let (actor, zero) = (arguments[0].ast(), Int::from_i64(0));
                let ends: Vec<Int> = (1..=self.sizes.len()).map(|end| Int::add(&self.sizes[..end])).collect();
                let tag = ends.iter().enumerate().rev().fold(zero.clone(), |rest, (machine, end)| {
                    actor.le(end).ite(&Int::from_i64(MachineId::new(machine).tag()), &rest)
                });
                Some(Number::Open(actor.le(&zero).ite(&zero, &tag)))
            }
            Symbol::Pure(_) => None,
            Symbol::Field(id) if self.signature.protocol.fields[id.index()].free => None,
            _ => Some(Number::Known(0)),
        }
    }

    fn population(&self, machine: MachineId) -> Option<Number> {
        self.sizes.get(machine.index()).cloned().map(Number::Open)
    }

    fn domain(&self, sort: Sort) -> Option<Vec<i64>> {
        Some(match sort {
            Sort::Actor(_) => (0..=self.slots).collect(),
            Sort::Message(_) => Vec::new(),
            _ => Population::keys(self.signature).collect(),
        })
    }
}

pub(crate) struct Grounding<'a> {
    signature: &'a Signature<'a>,
    solver: Solver,
    encoder: RefCell<Encoder<Initially<'a>>>,
    sizes: Vec<Int>,
    /// The variables of the literals that can be keys.
    keys: Vec<Int>,
    stopped: &'a dyn Fn() -> bool,
}

impl<'a> Grounding<'a> {
    /// With the first bound under which an initial state satisfies the literals.
    pub(crate) fn smallest(
        signature: &'a Signature<'a>,
        sorts: &[Sort],
        literals: &[Expr],
        stopped: &'a dyn Fn() -> bool,
    ) -> Option<Self> {
        let mut found: Option<Self> = None;
        let mut largest = 0;
        for formula in signature
            .axioms
            .iter()
            .chain(&signature.initial)
            .chain(literals)
            .filter(|formula| formula.any(&mut |part| part.kind() == Kind::Count))
        {
            formula.walk(&mut |part| {
                largest = largest.max(if let Kind::Int(value) | Kind::Scale(value) | Kind::Div(value) = part.kind() {
                    value.saturating_abs()
                } else {
                    0
                })
            });
        }
        // More actors than the constants and the named actors call for are unlikely to help.
        let enough = largest
            .saturating_mul(4)
            .saturating_add((sorts.len() + signature.protocol.machines.len() + signature.protocol.pures.len()) as i64);
        for slots in SLOTS.into_iter().take(2.max(1 + SLOTS.partition_point(|slots| *slots < enough))) {
            let grounding = Self::new(signature, slots, sorts, literals, stopped);
            let Some(grounding) = grounding.filter(|_| !stopped()) else { break };
            if grounding.solver.check() == SatResult::Sat {
                let roomy = !literals.is_empty() || slots > SLOTS[0] || grounding.encoder.borrow().work > CHEAP;
                found = Some(grounding);
                if roomy {
                    break;
                }
            }
        }
        found
    }

    fn new(
        signature: &'a Signature<'a>,
        slots: i64,
        sorts: &[Sort],
        literals: &[Expr],
        stopped: &'a dyn Fn() -> bool,
    ) -> Option<Self> {
        let sizes: Vec<Int> =
            (0..signature.protocol.machines.len()).map(|machine| Int::new_const(format!("size{machine}"))).collect();
        let mut encoder = Encoder::new(Initially { signature, slots, sizes: sizes.clone() });
        let solver = new_solver();
        sizes.iter().for_each(|size| solver.assert(size.ge(0)));
        solver.assert(total(&sizes).le(slots));
        for formula in signature.axioms.iter().chain(&signature.initial).chain(literals) {
            solver.assert(encoder.formula(formula)?.ast());
        }
        let mut keys = Vec::new();
        for (index, sort) in sorts.iter().enumerate() {
            let value = encoder.term(&Expr::var(index))?.ast();
            match sort {
                Sort::Actor(_) => solver.assert(value.ge(0) & value.le(total(&sizes))),
                _ => keys.push(value),
            }
        }
        Some(Grounding { signature, solver, encoder: RefCell::new(encoder), sizes, keys, stopped })
    }

    /// A population near the `wanted` sizes, or else with the fewest actors, and random tables.
    pub(crate) fn population(&self, wanted: Option<&[usize]>, optimism: u8, rng: &mut Rng) -> Option<Population> {
        let is = |term: &Int, value: i64| term.eq(Int::from_i64(value));
        let read = |model: &Model, term: &Int| model.eval(term, true)?.as_i64();
        let hints =
            wanted.iter().flat_map(|wanted| wanted.iter().zip(&self.sizes)).map(|(size, term)| is(term, *size as i64));
        let mut model = self.nearest(&[], hints.collect(), rng)?;
        while wanted.is_none()
            && let Some(smaller) =
                self.nearest(&[total(&self.sizes).lt(read(&model, &total(&self.sizes))?)], Vec::new(), rng)
        {
            model = smaller;
        }
        let fixed: Vec<i64> =
            self.sizes.iter().chain(&self.keys).map(|term| read(&model, term)).collect::<Option<_>>()?;
        let (sizes, keys) = fixed.split_at(self.sizes.len());
        let mut population = Population::new(
            self.signature,
            &sizes.iter().map(|size| *size as usize).collect::<Vec<usize>>(),
            keys.to_vec(),
        );
        let mut cells = Vec::new();
        let mut hints = Vec::new();
        for (symbol, place) in population.cells(self.signature) {
            let arguments: Vec<Number> = place.iter().copied().map(Number::Known).collect();
            let term = self.encoder.borrow_mut().apply(symbol, &arguments)?.ast();
            hints
                .push(is(&term, population.random_value(self.signature, self.signature.result(symbol), optimism, rng)));
            cells.push((symbol, place, term));
        }
        let required: Vec<Bool> =
            self.sizes.iter().chain(&self.keys).zip(&fixed).map(|(term, value)| is(term, *value)).collect();
        let model = self.nearest(&required, hints, rng)?;
        for (symbol, place, term) in cells {
            let value = read(&model, &term)?;
            population.set(
                symbol,
                place,
                if self.signature.result(symbol) == Sort::Bool { i64::from(value != 0) } else { value },
            );
        }
        Some(population)
    }

    /// A model of `required` and of many of the hints.
    fn nearest(&self, required: &[Bool], mut hints: Vec<Bool>, rng: &mut Rng) -> Option<Model> {
        for round in 0.. {
            if (self.stopped)() {
                break;
            }
            let assumed: Vec<Bool> = required.iter().chain(&hints).cloned().collect();
            match self.solver.check_assumptions(&assumed) {
                SatResult::Sat => return self.solver.get_model(),
                _ if hints.is_empty() => break,
                SatResult::Unknown => hints.clear(),
                SatResult::Unsat => {
                    let core = self.solver.get_unsat_core();
                    let blamed: Vec<usize> =
                        (0..hints.len()).filter(|position| core.contains(&hints[*position])).collect();
                    hints.swap_remove(*rng.choice(&blamed)?);
                    if round >= 8 {
                        hints.retain(|_| rng.u8(..4) > 0);
                    }
                }
            }
        }
        None
    }
}

fn total(sizes: &[Int]) -> Int {
    sizes.iter().fold(Int::from_i64(0), |sum, size| sum + size)
}
