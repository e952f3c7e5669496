//! Searching the runs for a state that satisfies a cube. The search goes through whole intervals of
//! time in which a literal keeps its value, not through single states.

use super::population::STRANGERS;
use super::trace::NEVER;
use super::{Evaluator, Time, Trace};
use crate::logic::{Cube, Expr, Kind, Op};
use hindsight_certificates::{EventId, Sort, Symbol};
use std::sync::Arc;

pub(crate) struct Query {
    variables: usize,
    steps: Vec<Step>,
    /// Once the cube holds it goes on holding, so the last state of a run decides.
    persistent: bool,
}

/// An [`Op`], with the commonest tests folded into the choice of a value.
enum Step {
    Choose(usize, Sort),
    Typed(usize, hindsight_certificates::MachineId),
    /// A sent message, which may have to be handled or not handled.
    Sent(usize, EventId, Option<bool>),
    Assign(usize, Expr),
    Test(Expr),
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
        let mut folded = vec![false; cube.literals.len()];
        let mut steps = Vec::new();
        for op in cube.plan().0 {
            let mut fold = |test: &dyn Fn(&Expr) -> bool| {
                let position = cube.literals.iter().position(test)?;
                folded[position] = true;
                Some(&cube.literals[position])
            };
            match op {
                Op::Choose(variable) => {
                    let is = |symbol: Symbol| Expr::app(symbol, &Expr::var(variable)).is_true();
                    let mut has = |literal: Expr| fold(&|other| *other == literal).is_some();
                    steps.push(match cube.sorts[variable] {
                        Sort::Message(event) if has(is(Symbol::Sent(event))) => {
                            let handled = is(Symbol::Handled(event));
                            let status =
                                if has(handled.negated()) { Some(false) } else { has(handled).then_some(true) };
                            Step::Sent(variable, event, status)
                        }
                        sort => fold(&|literal| literal.as_typing().is_some_and(|(subject, _)| subject == variable))
                            .and_then(Expr::as_typing)
                            .map_or(Step::Choose(variable, sort), |(_, machine)| Step::Typed(variable, machine)),
                    });
                }
                Op::Assign(variable, value) => steps.push(Step::Assign(variable, value)),
                Op::Test(position) if folded[position] => {}
                Op::Test(position) => steps.push(Step::Test(cube.literals[position].clone())),
            }
        }
        let persists = |literal: &Expr| {
            literal.is_rigid()
                || matches!(literal.asserted(), Some((Symbol::Sent(_) | Symbol::Handled(_), atom)) if atom[0].is_rigid())
        };
        Query { variables: cube.sorts.len(), steps, persistent: cube.literals.iter().all(persists) }
    }

    /// A closed formula, whose leading existential quantifiers become variables.
    pub(crate) fn of_formula(formula: &Expr) -> Query {
        let mut cube = Cube { sorts: Vec::new(), literals: Vec::new() };
        let mut left = formula.conjuncts();
        while let Some(part) = left.pop() {
            if part.kind() == Kind::Exists && matches!(part.range(), Sort::Actor(_) | Sort::Message(_)) {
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
        self.within(trace, if self.persistent { trace.now() } else { 0 }, trace.now() + 1)
    }

    /// The first such time.
    pub(crate) fn earliest(&self, trace: &Trace) -> Option<Time> {
        let earlier = std::iter::successors(self.in_trace(trace), |(time, _)| self.within(trace, 0, *time));
        earlier.last().map(|(time, _)| time)
    }

    fn within(&self, trace: &Trace, start: Time, end: Time) -> Option<(Time, Vec<i64>)> {
        let mut evaluator = Evaluator::new(trace, 0, &[]);
        evaluator.variables.resize(self.variables, 0);
        let time = (start < end).then(|| search(&mut evaluator, &self.steps, start, end))??;
        Some((time, evaluator.variables.to_vec()))
    }

    pub(super) fn first_in(&self, traces: &[Arc<Trace>]) -> Option<(usize, Hit)> {
        traces.iter().enumerate().find_map(|(position, trace)| {
            self.in_trace(trace).map(|(time, variables)| (position, Hit { trace: trace.clone(), time, variables }))
        })
    }
}

fn search(evaluator: &mut Evaluator<'_>, steps: &[Step], mut start: Time, end: Time) -> Option<Time> {
    let Some((step, rest)) = steps.split_first() else { return Some(start) };
    let trace = evaluator.trace;
    let mut with = |variable: usize, value: i64, start: Time, end: Time| {
        evaluator.variables[variable] = value;
        search(evaluator, rest, start, end)
    };
    let (assigned, expr) = match step {
        Step::Typed(variable, machine) => {
            return trace.population.of(*machine).find_map(|actor| with(*variable, actor, start, end));
        }
        Step::Choose(variable, sort) => {
            // The logic's variables range over all integers, not only the references.
            let strangers = STRANGERS.into_iter().filter(|_| matches!(sort, Sort::Actor(_)));
            return trace
                .domain(*sort)
                .iter()
                .copied()
                .chain(strangers)
                .find_map(|value| with(*variable, value, start, end));
        }
        Step::Sent(variable, event, handled) => {
            let messages = trace.domain(Sort::Message(*event)).iter().map(|id| (*id, &trace.messages[*id as usize]));
            return messages.take_while(|(_, message)| message.sent < end).find_map(|(id, message)| {
                let (from, until) = match handled {
                    None => (message.sent, NEVER),
                    Some(false) => (message.sent, message.handled),
                    Some(true) => (message.handled, NEVER),
                };
                (start.max(from) < end.min(until)).then(|| with(*variable, id, start.max(from), end.min(until)))?
            });
        }
        Step::Assign(variable, value) => (Some(*variable), value),
        Step::Test(literal) => (None, literal),
    };
    while start < end {
        (evaluator.time, evaluator.until) = (start, NEVER);
        if let Some(variable) = assigned {
            evaluator.variables[variable] = evaluator.value(expr);
        }
        let holds = assigned.is_some() || evaluator.holds(expr);
        let next = evaluator.until.min(end);
        if holds && let Some(time) = search(evaluator, rest, start, next) {
            return Some(time);
        }
        start = next;
    }
    None
}
