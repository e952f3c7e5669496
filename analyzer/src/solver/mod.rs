//! The questions for Z3: initial states, arguments for a step, and unsat cores. No proof rests on an
//! answer, since the prover or the interpreter goes over each one again.

mod encode;
mod grounding;

pub(crate) use grounding::Grounding;

use crate::logic::{Expr, Kind};
use crate::samples::{Evaluator, Time, Trace};
use encode::{Encoder, Number, Theory, Verity};
use hindsight_certificates::{Sort, Symbol};
use z3::ast::{Bool, Int};
use z3::{Params, SatResult, Solver};

/// Z3's own measure of work, for one query. Unlike a time limit it gives the same answers on every
/// run, and it keeps a query short enough for the search to stop promptly.
const WORK: u32 = 600_000;

fn new_solver() -> Solver {
    let solver = Solver::new();
    let mut params = Params::new();
    params.set_u32("rlimit", WORK);
    params.set_bool("ctrl_c", false);
    solver.set_params(&params);
    // An open scope selects the incremental engine, which starts far faster.
    solver.push();
    solver
}

/// Leaves every symbol, count and quantified formula uninterpreted.
struct Uninterpreted;

impl Theory for Uninterpreted {}

/// A small subset of `extra` that contradicts `facts`, as positions.
pub(crate) fn unsat_core(facts: &[Expr], extra: &[Expr], stopped: &dyn Fn() -> bool) -> Option<Vec<usize>> {
    let solver = new_solver();
    let mut encoder = Encoder::new(Uninterpreted);
    facts.iter().try_for_each(|fact| encoder.formula(fact).map(|fact| solver.assert(fact.ast())))?;
    let flags: Vec<Bool> = (0..extra.len() as u32).map(Bool::new_const).collect();
    for (flag, formula) in flags.iter().zip(extra) {
        solver.assert(flag.implies(encoder.formula(formula)?.ast()));
    }
    let core_of = |positions: &[usize]| {
        let assumed: Vec<Bool> = positions.iter().map(|position| flags[*position].clone()).collect();
        let core =
            (!stopped() && solver.check_assumptions(&assumed) == SatResult::Unsat).then(|| solver.get_unsat_core())?;
        Some(positions.iter().copied().filter(|position| core.contains(&flags[*position])).collect::<Vec<usize>>())
    };
    let mut core = core_of(&(0..extra.len()).collect::<Vec<usize>>())?;
    for candidate in core.clone() {
        let rest: Vec<usize> = core.iter().copied().filter(|position| *position != candidate).collect();
        if rest.len() < core.len() {
            core = core_of(&rest).unwrap_or(core);
        }
    }
    Some(core)
}

/// Reads the symbols off one state of a run.
struct State<'a> {
    trace: &'a Trace,
    time: Time,
    known: &'a [Option<i64>],
}

impl Theory for State<'_> {
    fn variable(&self, index: usize) -> Option<Number> {
        self.known[index].map(Number::Known)
    }

    fn apply(&self, symbol: Symbol, arguments: &[Number]) -> Option<Number> {
        let arguments =
            arguments.iter().map(|argument| argument.known().map(Expr::int)).collect::<Option<Vec<Expr>>>()?;
        Some(Number::Known(Evaluator::new(self.trace, self.time, &[]).value(&Expr::new(Kind::App(symbol), arguments))))
    }

    fn domain(&self, sort: Sort) -> Option<Vec<i64>> {
        Some(self.trace.domain(sort).to_vec())
    }
}

/// Values for the variables that are not `known`, under which the facts hold in this state.
pub(crate) fn complete(trace: &Trace, time: Time, known: &[Option<i64>], facts: &[Expr]) -> Option<Vec<i64>> {
    let solver = new_solver();
    let mut encoder = Encoder::new(State { trace, time, known });
    for fact in facts {
        match encoder.formula(fact)? {
            Verity::Known(_) => {}
            open => solver.assert(open.ast()),
        }
    }
    let model = (solver.check() == SatResult::Sat).then(|| solver.get_model())??;
    let values: Vec<Int> = (0..known.len())
        .map(|index| encoder.term(&Expr::var(index)).map(|value| value.ast()))
        .collect::<Option<_>>()?;
    values.iter().map(|value| model.eval(value, true)?.as_i64()).collect()
}
