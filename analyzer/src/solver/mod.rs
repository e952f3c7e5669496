//! The questions for Z3: initial states, and arguments for a step. No verdict rests on an
//! answer, since the interpreter goes over each one again.

mod encode;
mod grounding;

pub(crate) use grounding::Grounding;

use crate::logic::{Expr, Kind};
use crate::samples::{Evaluator, Time, Trace};
use encode::{Encoder, Number, Theory, Verity};
use hindsight_certificates::{Sort, Symbol};
use z3::ast::Int;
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
