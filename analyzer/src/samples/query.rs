//! Searching the runs for a state that satisfies a cube, as a join. Each variable's own literals
//! give its candidates, each with an interval of time, and the other literals narrow those.

use super::trace::NEVER;
use super::{Evaluator, Time, Trace};
use crate::logic::{Cube, Expr, Kind, Op};
use hindsight_certificates::{EventId, MachineId, Sort, Symbol};
use smallvec::SmallVec;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

/// A node's variables range over all integers, not only the values of their sorts.
const STRANGERS: [i64; 1] = [i64::MIN];
/// Nor only the keys that a run has. A node that forbids an entry's default at all the others has no finite state.
const FAR_KEYS: [i64; 2] = [-1 << 20, 1 << 20];

/// A run in which the search takes more steps than this, for each of the run's steps, counts as not
/// satisfying the cube. A guess can afford that sooner than a property.
const GUESS_WORK: usize = 200;
const PROPERTY_WORK: usize = 20_000;
/// So many of those steps take as long as a unit of the solver's work.
const TRIES_PER_WORK: usize = 2;

pub(crate) struct Query {
    variables: usize,
    /// The literals without variables.
    closed: Vec<Expr>,
    columns: Vec<Column>,
    /// The variables that equalities define, in terms of those that follow them and the columns.
    defined: Vec<(usize, Expr)>,
    /// Once the cube holds it goes on holding, so the last state of a run decides.
    persistent: bool,
    work: usize,
}

struct Column {
    variable: usize,
    source: Source,
    /// The literals about this variable alone.
    filters: Vec<Expr>,
    /// The literals about this variable and earlier ones.
    joins: Vec<Expr>,
    /// If the joins read only these fixed parts of its message, one message will do for all that agree on them.
    parts: Option<Vec<Expr>>,
}

/// Where a variable's values come from, with the commonest literals built in.
enum Source {
    /// Also gives the values to try that no run has.
    Any(Sort, &'static [i64]),
    Typed(MachineId),
    /// An integer that only selects entries, so that one absent key will do for all.
    Key,
    /// A sent message, which may have to be handled or not handled.
    Sent(EventId, Option<bool>),
    /// A message of each of these quorums.
    Quorum(EventId, Vec<Expr>),
}

#[derive(Clone)]
pub(crate) struct Hit {
    pub trace: Arc<Trace>,
    pub time: Time,
    /// 0 for a variable that the cube does not mention.
    pub variables: Vec<i64>,
}

/// What one scan keeps from run to run.
#[derive(Default)]
struct Scratch {
    candidates: Vec<Vec<(i64, Range<Time>)>>,
    /// The column that was last found empty, which is the best one to try first.
    scarce: usize,
    /// How many values have been tried for variables.
    spent: usize,
}

impl Query {
    pub(crate) fn new(cube: Cube) -> Query {
        Query::with_strangers(cube, &STRANGERS)
    }

    /// A closed formula, whose leading existential quantifiers become variables.
    pub(crate) fn of_formula(formula: &Expr) -> Query {
        let cube = Cube::of_formula(formula, |sort| matches!(sort, Sort::Actor(_) | Sort::Message(_)));
        Query::with_strangers(cube, &[]).patient()
    }

    /// The same, with as much work for each run as a property gets.
    pub(crate) fn patient(self) -> Query {
        Query { work: PROPERTY_WORK, ..self }
    }

    fn with_strangers(mut cube: Cube, strangers: &'static [i64]) -> Query {
        let persists = |literal: &Expr| {
            literal.is_rigid()
                || matches!(literal.asserted(), Some((Symbol::Sent(_) | Symbol::Handled(_), atom)) if atom[0].is_rigid())
        };
        let persistent = cube.literals.iter().all(persists);
        let defined = cube.eliminate();
        // The evaluator knows a quorum by its shape.
        let narrowed = |literal: &Expr| match literal.as_quorum() {
            Some(_) => vec![literal.clone()],
            None => literal.with_narrow_scopes().conjuncts(),
        };
        cube.literals = cube.literals.iter().flat_map(narrowed).collect();
        let mut query = Query {
            variables: cube.sorts.len(),
            closed: Vec::new(),
            columns: Vec::new(),
            defined,
            persistent,
            work: GUESS_WORK,
        };
        for op in cube.plan().0 {
            match (op, query.columns.last_mut()) {
                (Op::Choose(variable), _) => {
                    let sort = cube.sorts[variable];
                    let source = match sort {
                        Sort::Int if cube.literals.iter().all(|it| only_selects(it, variable)) => Source::Key,
                        Sort::Int if !strangers.is_empty() => Source::Any(sort, &FAR_KEYS),
                        Sort::Int | Sort::Message(_) => Source::Any(sort, &[]),
                        _ => Source::Any(sort, strangers),
                    };
                    query.columns.push(Column {
                        variable,
                        source,
                        filters: Vec::new(),
                        joins: Vec::new(),
                        parts: None,
                    });
                }
                (Op::Test(position), Some(column)) => column.add(&cube.literals[position]),
                (Op::Test(position), None) => query.closed.push(cube.literals[position].clone()),
            }
        }
        let joins = Expr::new(Kind::And, query.columns.iter().flat_map(|column| column.joins.clone()));
        for column in &mut query.columns {
            column.parts =
                joins.parts_read(column.variable).filter(|_| matches!(column.source, Source::Any(Sort::Message(_), _)));
            column.fold();
        }
        query
    }

    fn size(&self) -> usize {
        let literals =
            self.columns.iter().flat_map(|column| column.filters.iter().chain(&column.joins)).chain(&self.closed);
        4 + literals.map(|literal| literal.weight() as usize).sum::<usize>()
    }

    /// A time at which the run satisfies the cube, and the values of the variables.
    pub(crate) fn in_trace(&self, trace: &Trace) -> Option<(Time, Vec<i64>)> {
        self.anywhere(trace, &mut Scratch::default())
    }

    /// Whether the run's last state satisfies the cube, and the work that it took to tell.
    pub(super) fn at_end(&self, trace: &Trace) -> (bool, usize) {
        let mut scratch = Scratch::default();
        (self.within(trace, trace.now()..trace.now() + 1, &mut scratch).is_some(), scratch.spent / TRIES_PER_WORK)
    }

    /// The first such time.
    pub(crate) fn earliest(&self, trace: &Trace) -> Option<Time> {
        let before = |(time, _): &(Time, Vec<i64>)| self.within(trace, 0..*time, &mut Scratch::default());
        std::iter::successors(self.in_trace(trace), before).last().map(|(time, _)| time)
    }

    /// Also gives the work that it took.
    pub(crate) fn first_in(&self, traces: &[Arc<Trace>], stopped: &dyn Fn() -> bool) -> (Option<(usize, Hit)>, usize) {
        let mut scratch = Scratch::default();
        let found = traces.iter().enumerate().take_while(|(position, _)| position % 4 > 0 || !stopped()).find_map(
            |(position, trace)| {
                let (time, variables) = self.anywhere(trace, &mut scratch)?;
                Some((position, Hit { trace: trace.clone(), time, variables }))
            },
        );
        let runs = found.as_ref().map_or(traces.len(), |(position, _)| position + 1);
        (found, (runs * self.size()).max(scratch.spent / TRIES_PER_WORK))
    }

    fn anywhere(&self, trace: &Trace, scratch: &mut Scratch) -> Option<(Time, Vec<i64>)> {
        self.within(trace, if self.persistent { trace.now() } else { 0 }..trace.now() + 1, scratch)
    }

    fn within(&self, trace: &Trace, times: Range<Time>, scratch: &mut Scratch) -> Option<(Time, Vec<i64>)> {
        let mut evaluator = Evaluator::new(trace, 0, &[]);
        evaluator.variables.resize(self.variables, 0);
        let allowed = self.work * (32 + trace.now() as usize);
        evaluator.work = allowed;
        scratch.candidates.resize(self.columns.len(), Vec::new());
        let found = narrow(&mut evaluator, &self.closed, times, &mut |evaluator, mut times| {
            for position in (scratch.scarce..self.columns.len()).chain(0..scratch.scarce) {
                let candidates = &mut scratch.candidates[position];
                self.columns[position].collect(evaluator, times.clone(), candidates);
                let intervals = || candidates.iter().map(|(_, times)| times);
                let Some((start, end)) =
                    intervals().map(|times| times.start).min().zip(intervals().map(|times| times.end).max())
                else {
                    scratch.scarce = position;
                    return ControlFlow::Continue(());
                };
                times = start..end;
            }
            for (column, candidates) in
                self.columns.iter().zip(&mut scratch.candidates).filter(|_| self.columns.len() > 1)
            {
                column.thin(evaluator, candidates);
            }
            join(evaluator, &self.columns, &scratch.candidates, times)
        });
        scratch.spent += allowed - evaluator.work;
        evaluator.time = found.break_value()?;
        for (variable, value) in self.defined.iter().rev() {
            evaluator.variables[*variable] = evaluator.value(value);
        }
        Some((evaluator.time, evaluator.variables.to_vec()))
    }
}

impl Column {
    /// Drops each candidate that another one covers, such as the copies of a broadcast.
    fn thin(&self, evaluator: &mut Evaluator<'_>, candidates: &mut Vec<(i64, Range<Time>)>) {
        let Some(parts) = self.parts.as_ref().filter(|_| candidates.len() > 2) else { return };
        let mut kept: SmallVec<[(i64, Range<Time>); 32]> = SmallVec::new();
        candidates.retain(|(message, times)| {
            evaluator.variables[self.variable] = *message;
            let digest = parts
                .iter()
                .fold(0_i64, |digest, part| digest.wrapping_mul(1_000_003).wrapping_add(evaluator.value(part)));
            let covered =
                kept.iter().any(|(other, span)| *other == digest && span.start <= times.start && times.end <= span.end);
            kept.extend((!covered).then(|| (digest, times.clone())));
            !covered
        });
    }

    fn add(&mut self, literal: &Expr) {
        let alone = !literal.any(&mut |part| part.as_var().is_some_and(|other| other != self.variable));
        (if alone { &mut self.filters } else { &mut self.joins }).push(literal.clone());
    }

    /// Moves the literals that the source can stand for into it.
    fn fold(&mut self) {
        let quorums: Vec<Expr> = self.filters.iter().filter_map(Expr::as_quorum).collect();
        if let (Source::Any(Sort::Message(event), _), false) = (&self.source, quorums.is_empty()) {
            self.filters.retain(|literal| literal.as_quorum().is_none());
            return self.source = Source::Quorum(*event, quorums);
        }
        let is = |symbol: Symbol| Expr::app(symbol, &Expr::var(self.variable)).is_true();
        let typing = self.filters.iter().find_map(Expr::as_typing);
        let mut take = |literal: Expr| {
            self.filters
                .iter()
                .position(|other| *other == literal)
                .map(|position| self.filters.remove(position))
                .is_some()
        };
        match (&self.source, typing) {
            (Source::Any(Sort::Message(event), _), _) if take(is(Symbol::Sent(*event))) => {
                let handled = is(Symbol::Handled(*event));
                self.source = Source::Sent(
                    *event,
                    if take(handled.negated()) { Some(false) } else { take(handled).then_some(true) },
                );
            }
            (_, Some((variable, machine))) if take(Expr::var(variable).is_a(machine)) => {
                self.source = Source::Typed(machine)
            }
            _ => {}
        }
    }

    fn collect(&self, evaluator: &mut Evaluator<'_>, times: Range<Time>, candidates: &mut Vec<(i64, Range<Time>)>) {
        let trace = evaluator.trace;
        candidates.clear();
        let mut offer = |value: i64, from: Time, until: Time| {
            evaluator.variables[self.variable] = value;
            let _ = narrow(evaluator, &self.filters, from.max(times.start)..until.min(times.end), &mut |_, times| {
                match candidates.last_mut() {
                    Some((last, before)) if *last == value && before.end == times.start => before.end = times.end,
                    _ => candidates.push((value, times)),
                }
                ControlFlow::Continue(())
            });
        };
        match self.source {
            Source::Any(sort, strangers) => {
                trace.domain(sort).iter().chain(strangers).for_each(|value| offer(*value, 0, NEVER))
            }
            Source::Key => {
                let absent = trace.values.iter().find(|value| !trace.keys.contains(value));
                trace.keys.iter().chain(absent).for_each(|key| offer(*key, 0, NEVER))
            }
            Source::Quorum(event, ref quorums) => {
                let in_all = |id: &&i64| quorums[1..].iter().all(|quorum| trace.select(event, quorum).contains(id));
                trace.select(event, &quorums[0]).iter().filter(in_all).for_each(|id| offer(*id, 0, NEVER))
            }
            Source::Typed(machine) => trace.population.of(machine).for_each(|actor| offer(actor, 0, NEVER)),
            Source::Sent(event, handled) => {
                for id in trace.domain(Sort::Message(event)) {
                    let message = &trace.messages[*id as usize];
                    match handled {
                        None => offer(*id, message.sent, NEVER),
                        Some(false) => offer(*id, message.sent, message.handled),
                        Some(true) => offer(*id, message.handled, NEVER),
                    }
                }
            }
        }
    }
}

/// Whether the variable occurs only as a key of fields and of the collections in payloads, which come from fields.
fn only_selects(expr: &Expr, variable: usize) -> bool {
    let is_table = match expr.symbol() {
        Some(Symbol::Field(_)) => true,
        Some(Symbol::Pure(_)) => expr.parts().len() > 1 && matches!(expr[0].symbol(), Some(Symbol::Payload(..))),
        _ => false,
    };
    expr.parts()
        .iter()
        .all(|part| if part.as_var() == Some(variable) { is_table } else { only_selects(part, variable) })
}

fn join(
    evaluator: &mut Evaluator<'_>,
    columns: &[Column],
    candidates: &[Vec<(i64, Range<Time>)>],
    times: Range<Time>,
) -> ControlFlow<Time> {
    let Some((column, rest)) = columns.split_first() else { return ControlFlow::Break(times.start) };
    for (value, interval) in &candidates[0] {
        if !evaluator.spend(1) {
            break;
        }
        evaluator.variables[column.variable] = *value;
        let times = times.start.max(interval.start)..times.end.min(interval.end);
        narrow(evaluator, &column.joins, times, &mut |evaluator, times| {
            join(evaluator, rest, &candidates[1..], times)
        })?;
    }
    ControlFlow::Continue(())
}

/// Visits the intervals of `times` in which all the literals hold.
#[inline]
fn narrow<'a>(
    evaluator: &mut Evaluator<'a>,
    literals: &[Expr],
    mut times: Range<Time>,
    visit: &mut impl FnMut(&mut Evaluator<'a>, Range<Time>) -> ControlFlow<Time>,
) -> ControlFlow<Time> {
    while !times.is_empty() && evaluator.spend(1) {
        evaluator.time = times.start;
        let mut next = times.end;
        // A literal that fails stays false for as long as it alone stays the same.
        let holds = literals.iter().all(|literal| {
            evaluator.until = NEVER;
            let holds = evaluator.holds(literal);
            next = evaluator.until.min(if holds { next } else { times.end });
            holds
        });
        if holds && evaluator.work > 0 {
            visit(evaluator, times.start..next)?;
        }
        times.start = next;
    }
    ControlFlow::Continue(())
}
