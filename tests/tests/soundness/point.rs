//! A second evaluator, written from the format's specification. Unlike the checker's, it knows the
//! future: the log of the whole run, and the origin and member of the next step's messages.

use hindsight_certificates::{Formula, Run, Symbol, Term, Transition};
use hindsight_checker::semantics::{Message, Status, World};
use std::collections::BTreeMap;

/// One point of a run. Quantifiers range over the run's own integers and `margin` more at each end.
#[derive(Clone)]
pub struct Point<'a> {
    pub start: &'a Run,
    pub world: &'a World<'a>,
    pub log: &'a [Message],
    pub variables: Vec<i64>,
    pub margin: i64,
    /// For each message of the next step, 1 + the position of its send, and its member.
    pub made: BTreeMap<i64, (i64, i64)>,
}

impl<'a> Point<'a> {
    pub fn new(start: &'a Run, world: &'a World<'a>, log: &'a [Message], variables: &[i64]) -> Self {
        Point { start, world, log, variables: variables.to_vec(), margin: 1, made: BTreeMap::new() }
    }

    /// Works out which messages the transition makes, given its actor and arguments as the variables.
    pub fn before(mut self, transition: &Transition) -> Self {
        for (origin, send) in (1..).zip(&transition.sends) {
            for member in self.integers() {
                let target = self.term(&send.target, &[member]);
                if self.formula(&send.each, &[member]) && self.symbol(Symbol::Machine, &[target]) != 0 {
                    self.made.insert((self.world.messages().len() + self.made.len()) as i64, (origin, member));
                }
            }
        }
        self
    }

    pub fn holds(&self, formula: &Formula) -> bool {
        self.formula(formula, &[])
    }

    pub fn integers(&self) -> std::ops::RangeInclusive<i64> {
        let own =
            || self.start.values.iter().copied().chain([0, self.start.actors.len() as i64, self.log.len() as i64]);
        own().min().unwrap_or(0) - self.margin..=own().max().unwrap_or(0) + self.margin
    }

    /// `bound[i]` is the value of `Bound(i)`.
    fn formula(&self, formula: &Formula, bound: &[i64]) -> bool {
        let term = |term| self.term(term, bound);
        let at = |body, value| self.formula(body, &[&[value], bound].concat());
        match formula {
            Formula::Eq(left, right) => term(left) == term(right),
            Formula::Ne(left, right) => term(left) != term(right),
            Formula::Le(left, right) => term(left) <= term(right),
            Formula::Lt(left, right) => term(left) < term(right),
            Formula::And(parts) => parts.iter().all(|part| self.formula(part, bound)),
            Formula::Or(parts) => parts.iter().any(|part| self.formula(part, bound)),
            Formula::Exists(body) => self.integers().any(|value| at(body, value)),
            Formula::Forall(body) => self.integers().all(|value| at(body, value)),
        }
    }

    pub fn term(&self, term: &Term, bound: &[i64]) -> i64 {
        let value = |term| self.term(term, bound);
        match term {
            Term::Int(constant) => *constant,
            Term::Var(index) => self.variables[*index as usize],
            Term::Bound(index) => bound[*index as usize],
            Term::App(symbol, arguments) => self.symbol(*symbol, &arguments.iter().map(value).collect::<Vec<_>>()),
            Term::Add(left, right) => value(left) + value(right),
            Term::Scale(factor, term) => factor * value(term),
            Term::Div(term, divisor) => value(term).div_euclid(*divisor),
            Term::If(condition, then, otherwise) => {
                value(if self.formula(condition, bound) { then } else { otherwise })
            }
            Term::Count(body) => {
                let references = 0..=self.start.actors.len() as i64;
                references.filter(|reference| self.formula(body, &[&[*reference], bound].concat())).count() as i64
            }
        }
    }

    fn symbol(&self, symbol: Symbol, arguments: &[i64]) -> i64 {
        let first = arguments.first().copied().unwrap_or(0);
        let index = usize::try_from(first).unwrap_or(usize::MAX);
        let logged = self.log.get(index);
        let status =
            |event| self.world.messages().get(index).filter(|sent| sent.event == event).map(|sent| sent.status);
        match symbol {
            Symbol::Machine => self.start.actors.get(index.wrapping_sub(1)).map_or(0, |machine| machine.tag()),
            Symbol::Field(id) => self.world.fields()[id.index()].get(arguments).copied().unwrap_or(0),
            Symbol::Pure(id) => {
                let table = &self.start.pures[id.index()];
                table.entries.iter().find(|entry| entry.0 == arguments).map_or(table.otherwise, |entry| entry.1)
            }
            Symbol::Sent(event) => status(event).is_some().into(),
            Symbol::Handled(event) => (status(event) == Some(Status::Handled)).into(),
            Symbol::Lost(event) => (status(event) == Some(Status::Lost)).into(),
            Symbol::Logged(event) => logged.is_some_and(|message| message.event == event).into(),
            Symbol::Sender => logged.map_or(0, |message| message.sender),
            Symbol::Target => logged.map_or(0, |message| message.target),
            Symbol::Payload(event, part) => {
                logged.filter(|message| message.event == event).map_or(0, |message| message.payload[part as usize])
            }
            Symbol::Origin => self.made.get(&first).map_or(0, |made| made.0),
            Symbol::Member => self.made.get(&first).map_or(0, |made| made.1),
        }
    }
}
