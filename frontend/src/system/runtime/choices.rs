//! Choices among many numbers, which a table may leave open as tokens.

use super::{Actor, Cell, PARAMETERS_CELL, Step, Task, Trap};
use crate::limits;
use crate::system::unknown::{Fact, Judge, Linear, Token, Unanswered, is_possible, learn};
use crate::system::value::Value;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A choice among fewer is always made at once.
const WIDE: i64 = 8;

/// What becomes of a wide choice of a number. All but the first allow more than the test does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Each value has its own run.
    Exact,
    /// It stays open, and the state keeps the answers to comparisons.
    Related,
    /// It stays open, and each step compares afresh.
    Unrelated,
}

impl Step<'_> {
    /// `choose(bound)`, if that is to stay open.
    pub(super) fn open_choice(&mut self, actor: &mut Actor, bound: &Value) -> Result<Option<Value>, Trap> {
        let is_wide = matches!(bound, Value::Int(WIDE..=limits::CHOICES) | Value::Open(_));
        self.is_wide |= is_wide;
        let Some(bound) = bound.linear().filter(|_| is_wide && self.precision != Precision::Exact) else {
            return Ok(None);
        };
        if !self.at_most(&Linear::number(0), &bound)? || !self.at_most(&bound, &Linear::number(limits::CHOICES))? {
            return Err(Trap::Error("choice_exists", format!("P chooses among 1 to {}", limits::CHOICES)));
        }
        if self.at_most(&bound, &Linear::number(1))? {
            return Ok(Some(Value::Int(0)));
        }
        let most = bound.range().ok_or(Unanswered)?.1.min(limits::CHOICES.into()) as i64;
        let choice = self.token(actor, (0, most - 1));
        if !bound.terms.is_empty() {
            let below = Linear::sum([(1, &bound), (-1, &choice)]).and_then(|it: Linear| it.above(1));
            self.learn(vec![Fact::AtMostZero(below.ok_or(Unanswered)?)]);
        }
        Ok(Some(Value::Open(Arc::new(choice))))
    }

    /// Any integer, for the result of foreign code.
    pub(super) fn open_number(&mut self, actor: &mut Actor) -> Option<Value> {
        self.is_wide = true;
        (self.precision != Precision::Exact).then(|| Value::Open(Arc::new(self.token(actor, (i64::MIN, i64::MAX)))))
    }

    fn token(&mut self, actor: &mut Actor, range: (i64, i64)) -> Linear {
        actor.tokens += 1;
        // A monitor that calls foreign code counts for itself.
        let owner = if self.is_monitor(actor) { usize::MAX - actor.machine } else { self.id };
        Linear::token(Token { actor: owner, ordinal: actor.tokens - 1, range })
    }

    fn facts(&mut self) -> &mut Vec<Fact> {
        if self.facts.is_none() {
            let kept = (self.precision == Precision::Related).then(|| self.cell(PARAMETERS_CELL).clone());
            self.facts = Some(if let Some(Cell::Parameters(_, facts)) = kept { facts.to_vec() } else { Vec::new() });
        }
        self.facts.get_or_insert_default()
    }

    fn learn(&mut self, new: Vec<Fact>) {
        let mut work = 0;
        learn(self.facts(), new, &mut work);
        self.fuel = self.fuel.saturating_sub(work);
    }

    fn decide(&mut self, fact: Fact) -> Result<bool, Unanswered> {
        let (opposite, mut work) = (fact.negated().ok_or(Unanswered)?, 0);
        let (fact, facts) = (vec![fact], self.facts());
        let (may_hold, may_fail) = (is_possible(facts, &fact, &mut work), is_possible(facts, &opposite, &mut work));
        self.fuel = self.fuel.saturating_sub(work);
        if !(may_hold && may_fail) {
            return Ok(may_hold);
        }
        let holds = self.choose(2) == 0;
        self.learn(if holds { fact } else { opposite });
        Ok(holds)
    }

    /// Ends a step of an actor that had so many tokens `before`. Its new ones can only be in the cells that the step has
    /// touched. Those that are not, and the facts on them, are forgotten.
    pub(super) fn collect_tokens(&mut self, actor: Option<&mut Actor>, before: usize) {
        let (id, mut live) = (self.id, BTreeSet::new());
        if actor.as_ref().is_none_or(|actor| actor.tokens > before) {
            let mut note = |value: &Value| {
                value.each_token(&mut |token: Token| live.extend((token.actor == id).then_some(token.ordinal)))
            };
            actor.iter().for_each(|actor| actor.values().for_each(&mut note));
            for position in &self.touched {
                match &self.cells[*position] {
                    Cell::Actor(other) => other.values().for_each(&mut note),
                    Cell::Queue(queue) => queue.iter().for_each(|(_, payload)| note(payload)),
                    Cell::Blank | Cell::Parameters(..) | Cell::Closed => {}
                }
            }
        }
        actor.into_iter().for_each(|it| it.tokens = live.last().map_or(before, |last: &usize| before.max(last + 1)));
        let Some(mut facts) = self.facts.take().filter(|_| self.precision == Precision::Related) else { return };
        let is_dead = |token: &Token| token.actor == id && token.ordinal >= before && !live.contains(&token.ordinal);
        facts.retain(|fact: &Fact| !fact.linear().terms.iter().any(|(token, _)| is_dead(token)));
        if let Cell::Parameters(_, kept) = self.cell(PARAMETERS_CELL) {
            *kept = Arc::new(facts);
        }
    }
}

impl Actor {
    fn values(&self) -> impl Iterator<Item = &Value> {
        let locals = self.frames.iter().flat_map(|frame| &frame.locals);
        let payloads = self.agenda.iter().filter_map(|task: &Task| match task {
            Task::Run(_, payload) | Task::Enter(_, payload) => Some(payload),
            Task::Reject(_) => None,
        });
        self.variables.iter().chain(&self.stack).chain(locals).chain(payloads)
    }
}

impl Judge for Step<'_> {
    fn at_most(&mut self, left: &Linear, right: &Linear) -> Result<bool, Unanswered> {
        let difference = Linear::sum([(1, left), (-1, right)]).ok_or(Unanswered)?;
        match difference.range().ok_or(Unanswered)? {
            (_, ..=0) => Ok(true),
            (1.., _) => Ok(false),
            _ => self.decide(Fact::AtMostZero(difference.tightened())),
        }
    }

    fn equal(&mut self, left: &Linear, right: &Linear) -> Result<bool, Unanswered> {
        let difference = Linear::sum([(1, left.max(right)), (-1, left.min(right))]).ok_or(Unanswered)?;
        match difference.range().ok_or(Unanswered)? {
            (0, 0) => Ok(true),
            (_, ..0) | (1.., _) => Ok(false),
            _ => self.decide(Fact::NotZero(difference)).map(|differs: bool| !differs),
        }
    }
}
