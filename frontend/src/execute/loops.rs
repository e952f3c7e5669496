//! `while`, which is unrolled, and `foreach`, which runs once for all members. Where that fails, the handler is lowered
//! again with the loop [stepwise](super::stepwise).

use super::collection::Listing;
use super::statement::Flow;
use super::{Local, Path, Run, Status, Stop, assign};
use crate::diagnostic::Span;
use crate::limits;
use crate::logic;
use crate::syntax::ast::{Expr, Name, Stmt, StmtKind};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Send};

/// A loop over a collection.
pub struct Head<'a> {
    pub listing: Listing,
    /// The variable that each round sets, and its type.
    pub name: &'a str,
    pub ty: Type,
    pub span: Span,
    pub gets: Binds<'a>,
}

pub enum Binds<'a> {
    Item(&'a Name),
    /// The counter of a loop by index, which holds the member meanwhile.
    Member,
    Position,
}

/// The variables that a statement may change.
pub fn written(body: &Stmt) -> Vec<&str> {
    let mut written = Vec::new();
    body.walk(&mut |stmt: &Stmt| match &stmt.kind {
        StmtKind::Change(place, _) => written.push(assign::root(place)),
        StmtKind::Foreach { item, .. } => written.push(&item.text),
        _ => {}
    });
    written
}

impl<'a> Path<'_, 'a> {
    pub(super) fn repeat(&mut self, whole: Span, test: &'a Expr, body: &'a Stmt) -> Run<Flow> {
        if let Some(flow) = self.by_index(whole, test, body)? {
            return Ok(flow);
        }
        if self.is_stepwise(whole) {
            return self.repeat_stepwise(test, body);
        }
        let (mut open, pauses) = (0, self.schedule.passed());
        for _ in 0..=limits::ITERATIONS {
            self.stack.frame.begin_statement();
            let (branches, condition) = (self.trail.taken(), self.formula(test)?);
            if !self.decide(condition, test.span)? {
                return Ok(Flow::Next);
            }
            open += usize::from(self.trail.taken() > branches);
            if self.trail.taken() > 0 || self.schedule.passed() > pauses {
                self.suspect(whole);
            }
            if open.max(self.schedule.passed() - pauses) > limits::OPEN_ITERATIONS {
                let help = "use `foreach` over a set, or a quantifier";
                return Err(test.span.unsupported("a `while` loop needs a constant bound here", help).into());
            }
            match self.execute(body)? {
                Flow::Next | Flow::Continue => {}
                Flow::Break => return Ok(Flow::Next),
                done @ Flow::Return(_) => return Ok(done),
            }
        }
        self.suspect(whole);
        let message = format!("this loop can run more than {} times", limits::ITERATIONS);
        Err(test.span.limit(message, "give it a smaller constant bound").into())
    }

    pub(super) fn loop_header(&mut self, item: &'a Name, collection: &'a Expr) -> Run<Head<'a>> {
        let listing = self.listing(collection)?;
        if matches!(listing.whole.ty, Type::Map(..)) && !listing.of_values {
            let fault = collection.span.wrong("`foreach` goes over a set or a seq");
            return Err(fault.help("for a map, write `keys(m)`").into());
        }
        let member = listing.member_type();
        if !self.is_variable(&item.text) {
            let help = format!("declare it at the top: `var {}: {};`", item.text, self.builder.types.show(&member));
            return Err(item.span.wrong("the variable of a `foreach` must be declared").help(help).into());
        }
        let declared = match self.stack.frame.locals.get(item.text.as_str()) {
            Some(_) if self.stack.frame.dynamic.contains(item.text.as_str()) => Type::Any,
            Some(local) => local.value.ty.clone(),
            None => self.name(&item.text, item.span)?.ty,
        };
        let ty = self.convert(Value::default_of(member), &declared, item.span)?.ty;
        Ok(Head { listing, name: &item.text, ty, span: item.span, gets: Binds::Item(item) })
    }

    pub(super) fn go_over(&mut self, whole: Span, head: Head<'a>, body: &'a Stmt) -> Run<Flow> {
        if self.is_stepwise(whole) {
            return self.go_over_stepwise(head, body);
        }
        self.suspect(whole);
        self.for_each(head, body).map(|()| Flow::Next).inspect_err(|_| self.suspect(whole))
    }

    /// Runs the body once, for a member that stands for all. That is exact as long as no round
    /// reads what another wrote.
    fn for_each(&mut self, Head { listing, name, ty, span, gets }: Head<'a>, body: &'a Stmt) -> Run<()> {
        let (outer, checks) = (self.context.members.len(), self.context.passed.len());
        let earlier_sends = self.step.sends.len();
        let (key, names) = self.any_key(&listing);
        let membership = listing.whole.contains(&key.leaves);
        let member = Value { ty, ..if let Binds::Position = gets { key } else { listing.member(key) } };
        self.statements(body)?;
        let written = [vec![name], written(body)].concat();
        self.forget(&written);
        let is_local = self.stack.frame.locals.contains_key(name);
        if listing.of_values && !is_local {
            return Err(span.unsupported("a monitor's variable cannot go over these members", "use a local").into());
        }
        let before = if is_local { None } else { Some(self.name(name, span)?) };
        self.store(name, member, span)?;
        if let (0, false, Binds::Item(item)) = (outer, listing.of_values, gets) {
            self.context.keyed = self.keyed_variables(item, body)?;
        }
        self.context.members.extend(names);
        match self.under(membership, |path| path.round(body)) {
            Ok(Flow::Next | Flow::Continue) => {}
            Ok(Flow::Break | Flow::Return(_)) | Err(Stop::Jump(_)) => {
                let message = "leaving a `foreach` early is not supported here";
                return Err(span.unsupported(message, "test with `exists`, or pick a member with `choose`").into());
            }
            Err(stop) => return Err(stop),
        }
        let (names, passed) = (self.context.members.split_off(outer), self.context.passed.split_off(checks));
        if outer > 0 && !passed.is_empty() {
            self.context.passed.push(logic::forall(names.iter().copied(), logic::and(passed)));
        }
        if outer == 0 {
            self.join_rounds(&names);
        }
        if let Some(before) = before {
            self.keep_last((name, span), &listing.whole, before)?;
        }
        self.forget(&written);
        if outer == 0 {
            let passed = logic::and(std::mem::take(&mut self.context.deferred));
            self.require(passed, span)?;
            if let sends @ [.., last] = &self.step.sends[earlier_sends..] {
                let event = self.builder.protocol.events[last.event.index()].name.clone();
                self.switch_after(
                    logic::or(sends.iter().map(|send: &Send| Formula::exists(send.each.clone()))),
                    &event,
                    span,
                )?;
            }
        }
        Ok(())
    }

    /// A machine's variable ends the loop as any member, or as it was if there is none.
    fn keep_last(&mut self, (name, span): (&'a str, Span), set: &Value, before: Value) -> Run<()> {
        let any = set.has_at_least(1, &mut || self.binders.fresh());
        let mut last = self.choice(&before.ty, name, span)?;
        self.assume(logic::implies(&any, set.contains(&last.leaves)), span)?;
        for (leaf, old) in last.leaves.iter_mut().zip(before.leaves) {
            *leaf = logic::choose(any.clone(), leaf.clone(), old);
        }
        self.store(name, last, span)
    }

    /// The body of a `foreach`, in which `if (test) continue;` narrows the members for the rest.
    fn round(&mut self, body: &'a Stmt) -> Run<Flow> {
        let StmtKind::Block(statements) = &body.kind else { return self.execute(body) };
        for stmt in statements {
            if let StmtKind::If(test, then, None) = &stmt.kind
                && is_continue(then)
            {
                self.stack.frame.begin_statement();
                let skipped = self.formula(test)?;
                self.step.record.points.insert(then.span);
                self.context.conditions.extend(logic::conjuncts(skipped.negated()));
                continue;
            }
            match self.execute(stmt)? {
                Flow::Next => {}
                other => return Ok(other),
            }
        }
        Ok(Flow::Next)
    }

    fn forget(&mut self, names: &[&'a str]) {
        for name in names {
            if let Some(local) = self.stack.frame.locals.get_mut(name) {
                *local = Local { value: Value::default_of(local.value.ty.clone()), status: Status::Unordered };
            }
        }
    }
}

fn is_continue(stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::Block(statements) => matches!(statements.as_slice(), [only] if is_continue(only)),
        kind => matches!(kind, StmtKind::Continue),
    }
}
