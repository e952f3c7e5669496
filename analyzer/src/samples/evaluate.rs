//! Terms and formulas at one time of a run, together with how long the answer stays the same.

use super::trace::{Message, NEVER, Values};
use super::{Time, Trace};
use crate::logic::{Expr, Kind};
use hindsight_certificates::{EventId, Sort, Symbol};
use smallvec::SmallVec;

pub(crate) struct Evaluator<'a> {
    pub trace: &'a Trace,
    pub time: Time,
    /// Nothing read since this was last reset changes before this time.
    pub until: Time,
    pub variables: SmallVec<[i64; 12]>,
    /// The innermost binder is last.
    pub bound: Values,
    pub overflowed: bool,
    /// How many more values may be tried for variables. Once it is 0, no answer means anything.
    pub work: usize,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(trace: &'a Trace, time: Time, variables: &[i64]) -> Self {
        Evaluator {
            trace,
            time,
            until: NEVER,
            variables: SmallVec::from_slice(variables),
            bound: Values::new(),
            overflowed: false,
            work: usize::MAX,
        }
    }

    /// Says whether any work is left.
    #[inline]
    pub(super) fn spend(&mut self, work: usize) -> bool {
        self.work = self.work.saturating_sub(work);
        self.work > 0
    }

    #[inline(always)]
    pub(crate) fn value(&mut self, term: &Expr) -> i64 {
        match term.kind() {
            Kind::Int(value) => value,
            Kind::Var(index) => self.variables[index as usize],
            Kind::Bound(index) => self.bound[self.bound.len() - 1 - index as usize],
            _ => self.unary(term),
        }
    }

    /// Most terms are a function of one argument, and this has no other case to make room for.
    fn unary(&mut self, term: &Expr) -> i64 {
        let (Kind::App(symbol), [argument]) = (term.kind(), term.parts()) else { return self.compound(term) };
        let argument = self.value(argument);
        self.apply(symbol, &[argument])
    }

    #[inline(never)]
    fn compound(&mut self, term: &Expr) -> i64 {
        let exact = match term.kind() {
            Kind::App(symbol) => {
                return match term.parts() {
                    [first, second] => {
                        let arguments = [self.value(first), self.value(second)];
                        self.apply(symbol, &arguments)
                    }
                    all => {
                        let mut arguments = Values::new();
                        all.iter().for_each(|argument: &Expr| arguments.push(self.value(argument)));
                        self.apply(symbol, &arguments)
                    }
                };
            }
            Kind::Add => self.value(&term[0]).checked_add(self.value(&term[1])),
            Kind::Scale(factor) => self.value(&term[0]).checked_mul(factor),
            Kind::Div(divisor) => return self.value(&term[0]).div_euclid(divisor),
            Kind::If => {
                let chosen = if self.holds(&term[0]) { &term[1] } else { &term[2] };
                return self.value(chosen);
            }
            Kind::Count => {
                let population = &self.trace.population;
                return match term.as_population() {
                    Some(machine) => population.size(machine),
                    None => self.members(&term[0]).map(|members| members.count_ones() as usize).unwrap_or_else(|| {
                        population.references.iter().filter(|member| self.holds_at(&term[0], **member)).count()
                    }),
                } as i64;
            }
            formula => unreachable!("{formula:?} is no term"),
        };
        self.overflowed |= exact.is_none();
        exact.unwrap_or(0)
    }

    #[inline(always)]
    fn apply(&mut self, symbol: Symbol, arguments: &[i64]) -> i64 {
        let trace = self.trace;
        let message = || trace.messages.get(usize::try_from(arguments[0]).ok()?);
        let of_event = |event: EventId| message().filter(|message| message.event == event);
        let mut since = |event: EventId, when: fn(&Message) -> Time| {
            let time = of_event(event).map_or(NEVER, when);
            if time > self.time {
                self.until = self.until.min(time);
            }
            i64::from(time <= self.time)
        };
        match symbol {
            Symbol::Machine => trace.population.tag(arguments[0]),
            Symbol::Field(field) => {
                let (value, until) = trace.read(field, arguments, self.time);
                self.until = self.until.min(until);
                value
            }
            Symbol::Pure(pure) => trace.population.pures[pure.index()].get(arguments),
            Symbol::Sent(event) => since(event, |message| message.sent),
            Symbol::Handled(event) => since(event, |message| message.handled),
            Symbol::Lost(event) => since(event, |message| message.lost),
            Symbol::Logged(event) => of_event(event).is_some().into(),
            Symbol::Sender => message().map_or(0, |message| message.sender),
            Symbol::Target => message().map_or(0, |message| message.target),
            Symbol::Payload(event, part) => of_event(event).map_or(0, |message| message.payload[part as usize]),
            Symbol::Origin | Symbol::Member => 0,
        }
    }

    /// A set `∃m. status(m) ∧ member(m) = x ∧ target(m) = a ∧ …` takes one pass over the messages,
    /// instead of one for each actor.
    fn members(&mut self, set: &Expr) -> Option<u128> {
        if set.kind() == Kind::Or && self.trace.population.references.len() <= 128 {
            let references = &self.trace.population.references;
            return Some(set.parts().iter().fold(0, |all, part| {
                all | self.members(part).unwrap_or_else(|| {
                    references.iter().filter(|actor| self.holds_at(part, **actor)).map(|actor| 1 << actor).sum()
                })
            }));
        }
        let (trace, body) =
            (self.trace, set.parts().first().filter(|body| set.kind() == Kind::Exists && body.kind() == Kind::And)?);
        let [status, member, target, rest @ ..] = body.parts() else { return None };
        let is_attribute = |literal: &Expr| {
            literal.kind() == Kind::Eq
                && literal[0].symbol().is_some()
                && literal[0].parts().iter().all(|part| part.kind() == Kind::Bound(0))
        };
        let shaped = is_attribute(member)
            && member[1].kind() == Kind::Bound(1)
            && is_attribute(target)
            && target[0].symbol() == Some(Symbol::Target)
            && target[1].is_closed();
        (shaped && matches!(set.range(), Sort::Message(_)) && trace.population.references.len() <= 128).then_some(())?;
        self.spend(trace.domain(set.range()).len() / 4);
        let (owner, mut members) = (self.value(&target[1]), 0_u128);
        for id in trace.domain(set.range()).iter().filter(|id| trace.messages[**id as usize].target == owner) {
            self.bound.extend([0, *id]);
            let (actor, outer) = (self.value(&member[0]), self.bound.len() - 2);
            self.bound[outer] = actor;
            if (0..trace.population.references.len() as i64).contains(&actor)
                && rest.iter().chain([status]).all(|part| self.holds(part))
            {
                members |= 1 << actor;
            }
            self.bound.truncate(outer);
        }
        Some(members)
    }

    fn holds_at(&mut self, body: &Expr, value: i64) -> bool {
        if !self.spend(1) {
            return false;
        }
        self.bound.push(value);
        let holds = self.holds(body);
        self.bound.pop();
        holds
    }

    #[inline]
    pub(crate) fn holds(&mut self, formula: &Expr) -> bool {
        match (formula.kind(), formula.parts()) {
            (kind, [left, right]) if kind.compares() => kind.compare(self.value(left), self.value(right)),
            _ => self.connective(formula),
        }
    }

    fn connective(&mut self, formula: &Expr) -> bool {
        match formula.kind() {
            Kind::And => formula.parts().iter().all(|part| self.holds(part)),
            Kind::Or => formula.parts().iter().any(|part| self.holds(part)),
            kind => {
                let (decisive, range) = (kind == Kind::Exists, formula.range());
                let domain = self.trace.domain(range);
                let unseen = matches!(range, Sort::Int | Sort::Opaque)
                    .then(|| domain.last().map_or(0, |last| last.saturating_add(1)));
                domain.iter().copied().chain(unseen).any(|value| self.holds_at(&formula[0], value) == decisive)
                    == decisive
            }
        }
    }
}
