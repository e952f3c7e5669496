//! The conditions of a path: its branches, its checks and its assumptions.

use super::{Path, Run, Scope, Stop};
use crate::diagnostic::Span;
use crate::logic::{self, BINDERS, Shape, and, as_constant, given};
use hindsight_certificates::{Formula, Term};
use std::collections::{BTreeMap, BTreeSet};

/// Where the current code runs, within a path.
#[derive(Default)]
pub struct Context<'a> {
    /// What holds there without being a condition of the whole path: the tests of merged branches,
    /// the left side of `&&`, the membership of a `foreach`.
    pub conditions: Vec<Formula>,
    /// The variables of the enclosing `foreach` loops.
    pub members: Vec<u32>,
    /// That the checks within those loops passed.
    pub deferred: Vec<Formula>,
    /// That the checks so far in the current round passed, for its members.
    pub passed: Vec<Formula>,
    /// The machine's variables that the outermost loop may change.
    pub keyed: BTreeSet<&'a str>,
}

impl Path<'_, '_> {
    /// The formula, simplified by the conditions of the path.
    pub(super) fn known(&mut self, formula: Formula, span: Span) -> Run<Formula> {
        let shape = Shape::of(&formula);
        self.builder.admit(shape, span)?;
        self.builder.spend(shape.size * self.step.guard.len() / 16, span)?;
        Ok(given(&self.step.guard, formula))
    }

    /// Makes the condition part of the path.
    pub fn require(&mut self, condition: Formula, span: Span) -> Run<()> {
        if self.mode.scope != Scope::Step {
            return Ok(());
        }
        let condition = self.known(condition, span)?;
        if as_constant(&condition) == Some(false) {
            return Err(Stop::Blocked);
        }
        self.step.guard.extend(logic::conjuncts(condition));
        Ok(())
    }

    /// Splits the path on a condition, and says which side this one is.
    pub(super) fn decide(&mut self, condition: Formula, span: Span) -> Run<bool> {
        let condition = self.known(condition, span)?;
        if let Some(value) = as_constant(&condition) {
            return Ok(value);
        }
        if logic::mentions(&condition, BINDERS) {
            let message = "within `foreach`, a test on the member cannot decide a loop, a `return` or another jump";
            return Err(span.unsupported(message, "put the rest of the body under the `if`").into());
        }
        let way = self.trail.take();
        self.require(if way { condition } else { condition.negated() }, span)?;
        Ok(way)
    }

    /// Splits off the path on which the check with this name fails.
    pub(super) fn check(&mut self, condition: Formula, name: String, span: Span) -> Run<()> {
        if self.mode.logical || self.mode.scope != Scope::Step {
            return Ok(());
        }
        let violation = given(&self.context.conditions, condition.negated());
        let failure = self.known(and(self.context.conditions.iter().cloned().chain([violation])), span)?;
        if self.context.members.is_empty() {
            return if self.decide(failure, span)? { Err(Stop::Failed(name, span)) } else { Ok(()) };
        }
        // Members come in any order, so any round can be the first, but its checks keep their order.
        let Context { conditions, members, deferred, passed, .. } = &mut self.context;
        let mut first = failure.clone();
        if !passed.is_empty() {
            let earlier = logic::conjuncts(given(conditions, and(passed.iter().cloned())));
            first = and([given(&earlier, first)].into_iter().chain(earlier));
        }
        let first = logic::exists(members.iter().copied(), first);
        deferred.push(logic::exists(members.iter().copied(), failure.clone()).negated());
        if self.builder.dialect.is_current() {
            self.builder.admit(Shape::of(&first), span)?;
            self.context.passed.push(failure.negated());
            // A check that only an earlier one rules out is still a property.
            if as_constant(&first) == Some(false) && as_constant(&failure) != Some(false) {
                self.builder.flag(&name, span);
            }
        }
        if as_constant(&first) != Some(false) && self.trail.take() {
            self.require(first, span)?;
            return Err(Stop::Failed(name, span));
        }
        Ok(())
    }

    /// A check that P's runtime makes, named after the code that it is in.
    pub(super) fn check_runtime(&mut self, condition: Formula, what: &str, span: Span) -> Run<()> {
        self.check(condition, format!("{}.{what}", self.stack.frame.label), span)
    }

    /// Makes this the path that sets a check's flag and does nothing else.
    pub fn fail(&mut self, name: &str, span: Span) {
        self.step.writes = BTreeMap::from([(self.builder.flag(name, span), Term::Int(1))]);
        self.step.sends.clear();
        self.step.entering = None;
    }

    /// Lets the step go on only where the condition holds, if the current code runs at all.
    pub(super) fn assume(&mut self, condition: Formula, span: Span) -> Run<()> {
        if !self.context.members.is_empty() {
            let message = "an assumption within `foreach` is not supported";
            return Err(span.unsupported(message, "state it before the loop, with `forall`").into());
        }
        self.require(logic::implies(&and(self.context.conditions.iter().cloned()), condition), span)
    }

    /// Runs code that counts only where the condition holds.
    pub(super) fn under<T>(&mut self, condition: Formula, run: impl FnOnce(&mut Self) -> Run<T>) -> Run<T> {
        let outer = self.context.conditions.len();
        self.context.conditions.extend(logic::conjuncts(condition));
        let result = run(self);
        self.context.conditions.truncate(outer);
        result
    }
}
