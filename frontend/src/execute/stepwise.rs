//! Loops that take a step for each round, with what they need in fields. Any loop of a machine can be lowered so.

use super::collection::{Listing, key_set};
use super::loops::{Head, written};
use super::pause::Reason;
use super::statement::Flow;
use super::{Path, Run, Scope};
use crate::diagnostic::Span;
use crate::logic::{ZERO, less};
use crate::syntax::ast::{Expr, Stmt};
use crate::types::Type;
use crate::value::{Value, plus};

const STEM: &str = "looping";

impl<'a> Path<'_, 'a> {
    /// A monitor cannot, as it runs within the step of an actor.
    pub(super) fn can_pause(&self) -> bool {
        self.mode.scope == Scope::Step
            && self.builder.dialect.is_current()
            && self.control.running.is_some_and(|machine: usize| self.program.id(machine).is_some())
    }

    pub(super) fn is_stepwise(&self, whole: Span) -> bool {
        self.can_pause() && self.builder.stepwise.contains(&whole)
    }

    /// If the handler is refused from here on, it is tried again with this loop stepwise.
    pub(super) fn suspect(&mut self, whole: Span) {
        if self.can_pause() {
            self.builder.suspect = Some(whole);
        }
    }

    pub(super) fn repeat_stepwise(&mut self, test: &'a Expr, body: &'a Stmt) -> Run<Flow> {
        let written = written(body);
        loop {
            self.stack.frame.begin_statement();
            self.pause(STEM, Reason::Lap(&written), test.span)?;
            let condition = self.formula(test)?;
            if !self.decide(condition, test.span)? {
                return Ok(Flow::Next);
            }
            match self.execute(body)? {
                Flow::Next | Flow::Continue => {}
                Flow::Break => return Ok(Flow::Next),
                done @ Flow::Return(_) => return Ok(done),
            }
        }
    }

    pub(super) fn go_over_stepwise(&mut self, head: Head<'a>, body: &'a Stmt) -> Run<Flow> {
        let (Head { listing, name, ty, span, .. }, written) = (head, written(body));
        let written = [vec![name], written].concat();
        self.one_by_one(listing, (&written, self.stack.held.len()), span, &|path, member: Value| {
            path.store(name, Value { ty: ty.clone(), ..member }, span)?;
            path.execute(body)
        })
    }

    /// `keys(m)` or `values(m)` as a seq, in any order.
    pub(super) fn enumerate(&mut self, list: &'a Expr) -> Run<Value> {
        let (listing, first) = (self.listing(list)?, self.stack.held.len());
        let empty = Value::default_of(Type::Seq(listing.member_type().into()));
        self.holding("loop_list".into(), empty, |path| {
            let append = |path: &mut Self, member: Value| {
                let (_, so_far) = &mut path.stack.held[first];
                so_far.insert(&so_far.term(), &member);
                Ok(Flow::Next)
            };
            path.one_by_one(listing, (&[], first), list.span, &append).map(drop)
        })
    }

    /// Goes over a copy: a seq by position, and any other in any order, by taking its keys out of a set.
    fn one_by_one(
        &mut self,
        Listing { whole, of_values }: Listing,
        (written, first): (&[&str], usize),
        span: Span,
        round: &dyn Fn(&mut Self, Value) -> Run<Flow>,
    ) -> Run<Flow> {
        let outer = self.stack.held.len();
        let left = if whole.ty.is_seq() { Value::scalar(Type::Int, ZERO) } else { key_set(whole.clone()) };
        self.stack.held.push((if whole.ty.is_seq() { "loop_position" } else { "loop_left" }.into(), left));
        self.stack.held.extend(of_values.then(|| ("loop_over".into(), whole)));
        let mut rounds = || loop {
            self.stack.frame.begin_statement();
            self.pause(STEM, Reason::Round(written, first), span)?;
            let Some(member) = self.next_member(outer, span)? else { return Ok(Flow::Next) };
            match round(self, member)? {
                Flow::Next | Flow::Continue => {}
                Flow::Break => return Ok(Flow::Next),
                done @ Flow::Return(_) => return Ok(done),
            }
        };
        let flow = rounds();
        self.stack.held.truncate(outer);
        flow
    }

    /// The loop's own values are held from `first` on.
    fn next_member(&mut self, first: usize, span: Span) -> Run<Option<Value>> {
        let (mut left, copy) =
            (self.stack.held[first].1.clone(), self.stack.held.get(first + 1).map(|it| it.1.clone()));
        let listing = Listing { of_values: copy.is_some(), whole: copy.unwrap_or_else(|| left.clone()) };
        let key = if left.ty == Type::Int {
            if !self.decide(less(left.term(), listing.whole.term()), span)? {
                return Ok(None);
            }
            let next = Value::scalar(Type::Int, plus(&left.term(), 1));
            std::mem::replace(&mut left, next)
        } else {
            if !self.decide(Listing { whole: left.clone(), of_values: false }.is_filled(), span)? {
                return Ok(None);
            }
            let key = self.choice(&listing.key_type(), "member", span)?;
            self.require(left.contains(&key.as_key()), span)?;
            left.set_membership(&key.as_key(), false);
            key
        };
        self.stack.held[first].1 = left;
        Ok(Some(listing.member(key)))
    }
}
