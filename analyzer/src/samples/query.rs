//! Searching the runs for a state that satisfies a cube. The search goes through whole intervals of
//! time in which a literal keeps its value, not through single states.

use super::trace::NEVER;
use super::{Evaluator, Time, Trace};
use crate::logic::{Cube, Expr, Op, Plan};
use std::sync::Arc;

pub(crate) struct Query {
    cube: Cube,
    plan: Plan,
}

#[derive(Clone)]
pub(crate) struct Hit {
    pub trace: Arc<Trace>,
    pub time: Time,
    /// 0 for a variable that the cube does not mention.
    pub variables: Vec<i64>,
}

impl Query {
    pub(crate) fn new(cube: Cube) -> Query {
        Query { plan: cube.plan(), cube }
    }

    /// A closed formula, whose leading existential quantifiers become variables.
    pub(crate) fn of_formula(formula: &Expr) -> Query {
        let mut cube = Cube { sorts: Vec::new(), literals: Vec::new() };
        let mut left = formula.conjuncts();
        while let Some(part) = left.pop() {
            if part.kind() == crate::logic::Kind::Exists
                && matches!(
                    part.range(),
                    hindsight_certificates::Sort::Actor(_) | hindsight_certificates::Sort::Message(_)
                )
            {
                left.extend(part[0].open(&Expr::var(cube.sorts.len())).conjuncts());
                cube.sorts.push(part.range());
            } else {
                cube.literals.push(part);
            }
        }
        Query::new(cube)
    }

    /// A time at which the run satisfies the cube, and the values of the variables.
    pub(crate) fn in_trace(&self, trace: &Trace) -> Option<(Time, Vec<i64>)> {
        self.before(trace, trace.now() + 1)
    }

    /// The first such time.
    pub(crate) fn earliest(&self, trace: &Trace) -> Option<Time> {
        std::iter::successors(self.in_trace(trace), |(time, _)| self.before(trace, *time)).last().map(|(time, _)| time)
    }

    fn before(&self, trace: &Trace, end: Time) -> Option<(Time, Vec<i64>)> {
        let mut evaluator = Evaluator::new(trace, 0, &[]);
        evaluator.variables.resize(self.cube.sorts.len(), 0);
        let time = (end > 0).then(|| self.search(&mut evaluator, &self.plan.0, 0, end))??;
        Some((time, evaluator.variables.to_vec()))
    }

    pub(super) fn first_in(&self, traces: &[Arc<Trace>]) -> Option<(usize, Hit)> {
        traces.iter().enumerate().find_map(|(position, trace)| {
            self.in_trace(trace).map(|(time, variables)| (position, Hit { trace: trace.clone(), time, variables }))
        })
    }

    fn search(&self, evaluator: &mut Evaluator<'_>, ops: &[Op], mut start: Time, end: Time) -> Option<Time> {
        let Some((op, rest)) = ops.split_first() else { return Some(start) };
        if let Op::Choose(variable) = op {
            return evaluator.trace.domain(self.cube.sorts[*variable]).iter().find_map(|value| {
                evaluator.variables[*variable] = *value;
                self.search(evaluator, rest, start, end)
            });
        }
        while start < end {
            (evaluator.time, evaluator.until) = (start, NEVER);
            let holds = match op {
                Op::Test(position) => evaluator.holds(&self.cube.literals[*position]),
                Op::Assign(variable, value) => {
                    evaluator.variables[*variable] = evaluator.value(value);
                    true
                }
                Op::Choose(_) => true,
            };
            let next = evaluator.until.min(end);
            if holds && let Some(time) = self.search(evaluator, rest, start, next) {
                return Some(time);
            }
            start = next;
        }
        None
    }
}
