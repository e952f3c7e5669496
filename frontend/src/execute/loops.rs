//! `while`, which is unrolled, and `foreach`, which runs once for all members.

use super::statement::Flow;
use super::{Local, Path, Run, Status, Stop, assign};
use crate::limits;
use crate::logic;
use crate::syntax::ast::{Expr, Name, Stmt, StmtKind};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Send, Term};

impl<'a> Path<'_, 'a> {
    pub(super) fn repeat(&mut self, test: &'a Expr, body: &'a Stmt) -> Run<Flow> {
        let mut open = 0;
        for _ in 0..=limits::ITERATIONS {
            self.stack.frame.begin_statement();
            let (branches, condition) = (self.trail.taken(), self.formula(test)?);
            if !self.decide(condition, test.span)? {
                return Ok(Flow::Next);
            }
            open += usize::from(self.trail.taken() > branches);
            if open > limits::OPEN_ITERATIONS {
                let help = "use `foreach` over a set, `broadcast`, or a message to `this` for each round";
                return Err(test.span.unsupported("a `while` loop needs a constant bound", help).into());
            }
            match self.execute(body)? {
                Flow::Next | Flow::Continue => {}
                Flow::Break => return Ok(Flow::Next),
                done @ Flow::Return(_) => return Ok(done),
            }
        }
        let message = format!("this loop can run more than {} times", limits::ITERATIONS);
        Err(test
            .span
            .limit(message, "give it a smaller constant bound, or send a message to `this` for each round")
            .into())
    }

    /// The set that a `foreach` goes over, and the type of its variable.
    pub(super) fn loop_header(&mut self, item: &'a Name, collection: &'a Expr) -> Run<(Value, Type)> {
        let set = self.collection(collection)?;
        let Type::Set(member) = &set.ty else {
            return Err(collection.span.wrong("`foreach` goes over a set").help("for a map, write `keys(m)`").into());
        };
        if !self.is_variable(&item.text) {
            let help = format!("declare it at the top: `var {}: {};`", item.text, self.builder.types.show(member));
            return Err(item.span.wrong("the variable of a `foreach` must be declared").help(help).into());
        }
        let declared = match self.stack.frame.locals.get(item.text.as_str()) {
            Some(local) => local.value.ty.clone(),
            None => self.name(&item.text, item.span)?.ty,
        };
        let ty = self.convert(Value::default_of(Type::clone(member)), &declared, item.span)?.ty;
        Ok((set, ty))
    }

    /// Runs the body once, for a member that stands for all. That is exact as long as no round
    /// reads what another wrote.
    pub(super) fn for_each(&mut self, item: &'a Name, collection: &'a Expr, body: &'a Stmt) -> Run<()> {
        let (set, ty) = self.loop_header(item, collection)?;
        let (outer, checks) = (self.context.members.len(), self.context.passed.len());
        let earlier_sends = self.step.sends.len();
        let names: Vec<u32> = (0..ty.width()).map(|_| self.binders.fresh()).collect();
        let member = Value { ty, leaves: names.iter().copied().map(Term::Var).collect() };
        let membership = set.contains(&member.leaves);
        let mut written = vec![item.text.as_str()];
        for stmt in self.statements(body)? {
            match &stmt.kind {
                StmtKind::Change(place, _) => written.push(assign::root(place)),
                StmtKind::Foreach { item, .. } => written.push(&item.text),
                _ => {}
            }
        }
        self.forget(&written);
        let is_local = self.stack.frame.locals.contains_key(item.text.as_str());
        let before = if is_local { None } else { Some(self.name(&item.text, item.span)?) };
        self.store(&item.text, member, item.span)?;
        if outer == 0 {
            self.context.keyed = self.keyed_variables(item, body)?;
        }
        self.context.members.extend(names);
        match self.under(membership, |path| path.round(body)) {
            Ok(Flow::Next | Flow::Continue) => {}
            Ok(Flow::Break | Flow::Return(_)) | Err(Stop::Jump(_)) => {
                let message = "leaving a `foreach` early is not supported";
                return Err(item
                    .span
                    .unsupported(message, "test with `exists`, or pick a member with `choose`")
                    .into());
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
            self.keep_last(item, &set, before)?;
        }
        self.forget(&written);
        if outer == 0 {
            let passed = logic::and(std::mem::take(&mut self.context.deferred));
            self.require(passed, item.span)?;
            if let sends @ [.., last] = &self.step.sends[earlier_sends..] {
                let event = self.builder.protocol.events[last.event.index()].name.clone();
                self.switch_after(
                    logic::or(sends.iter().map(|send: &Send| Formula::exists(send.each.clone()))),
                    &event,
                    item.span,
                )?;
            }
        }
        Ok(())
    }

    /// A machine's variable ends the loop as any member, or as it was if there is none.
    fn keep_last(&mut self, item: &'a Name, set: &Value, before: Value) -> Run<()> {
        let any = set.has_at_least(1, &mut || self.binders.fresh());
        let mut last = self.choice(&before.ty, &item.text, item.span)?;
        self.assume(logic::implies(&any, set.contains(&last.leaves)), item.span)?;
        for (leaf, old) in last.leaves.iter_mut().zip(before.leaves) {
            *leaf = logic::choose(any.clone(), leaf.clone(), old);
        }
        self.store(&item.text, last, item.span)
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
