//! Statements, branches and loops.

use super::{Local, Path, Run, Scope, Status, Stop, assign};
use crate::diagnostic::Span;
use crate::limits;
use crate::logic::{self, Shape, THIS, as_constant};
use crate::syntax::ast::{Expr, ExprKind, Name, Stmt, StmtKind};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Term};

/// How a statement ends.
pub enum Flow {
    Next,
    Break,
    Continue,
    Return(Option<Value>),
}

impl<'a> Path<'_, 'a> {
    pub(super) fn execute(&mut self, stmt: &'a Stmt) -> Run<Flow> {
        self.frame.reads.clear();
        self.nested(stmt.span, |path| path.execute_kind(stmt))
    }

    fn execute_kind(&mut self, stmt: &'a Stmt) -> Run<Flow> {
        let span = stmt.span;
        match &stmt.kind {
            StmtKind::Block(statements) => {
                for inner in statements {
                    match self.execute(inner)? {
                        Flow::Next => {}
                        other => return Ok(other),
                    }
                }
            }
            StmtKind::If(test, then, otherwise) => return self.branch(stmt, test, then, otherwise.as_deref()),
            StmtKind::While(test, body) => return self.repeat(test, body),
            StmtKind::Foreach { item, collection, body, .. } => self.for_each(item, collection, body)?,
            StmtKind::Break => return Ok(Flow::Break),
            StmtKind::Continue => return Ok(Flow::Continue),
            StmtKind::Return(result) => return self.result(result.as_ref(), span).map(Flow::Return),
            StmtKind::Assert(condition, message) => {
                let condition = self.formula(condition)?;
                // P evaluates the message only once the assertion has failed.
                if let (Some(message), Scope::Types) = (message, self.scope) {
                    self.text(message)?;
                }
                self.check(condition, self.builder.assertions.get(&span).cloned().unwrap_or_default(), span)?;
            }
            StmtKind::Assume(condition, _) => {
                let outer = std::mem::replace(&mut self.assuming, true);
                let condition = self.formula(condition);
                self.assuming = outer;
                self.assume(condition?, span)?;
            }
            StmtKind::Print(text) => self.text(text)?,
            StmtKind::Change(place, change) => self.change(place, change)?,
            StmtKind::Evaluate(Expr { kind: ExprKind::Call(name, arguments), .. }) => {
                drop(self.call(name, arguments, span)?)
            }
            StmtKind::Evaluate(other) => drop(self.evaluate(other)?),
            StmtKind::Send(target, message) => self.send(target, message, span)?,
            StmtKind::Broadcast(machine, message) => self.broadcast(machine, message, span)?,
            StmtKind::Announce(message) => self.announce(message, span)?,
            StmtKind::Raise(message) => return Err(self.raise(message, span)?),
            StmtKind::Goto(state, payload) => return Err(self.goto(state, payload, span)?),
            StmtKind::Receive => {
                let help = "go to a state that handles these events and defers the others";
                return Err(span.unsupported("`receive` is not supported: a handler runs to completion", help).into());
            }
        }
        Ok(Flow::Next)
    }

    /// Evaluates what is printed, for the errors and effects of its parts.
    fn text(&mut self, text: &'a Expr) -> Run<()> {
        match &text.kind {
            ExprKind::Format(parts) => parts.iter().try_for_each(|part| self.text(part)),
            ExprKind::String(_) => Ok(()),
            _ => self.evaluate(text).map(drop),
        }
    }

    fn result(&mut self, result: Option<&'a Expr>, span: Span) -> Run<Option<Value>> {
        match (result, self.frame.result.clone()) {
            (Some(expr), Some(ty)) => self.evaluate_as(expr, &ty).map(Some),
            (None, None) => Ok(None),
            (Some(expr), None) => {
                Err(expr.span.wrong("this function returns no value").help("declare its type: `fun f(): int`").into())
            }
            (None, Some(ty)) => Err(span.wrong(format!("this must return `{}`", self.builder.types.show(&ty))).into()),
        }
    }

    fn branch(&mut self, whole: &'a Stmt, test: &'a Expr, then: &'a Stmt, otherwise: Option<&'a Stmt>) -> Run<Flow> {
        let condition = self.formula(test)?;
        let condition = self.known(condition, test.span)?;
        if as_constant(&condition).is_none() && self.should_merge(whole, then, otherwise)? {
            self.merge(&condition, then, otherwise, test.span)?;
            return Ok(Flow::Next);
        }
        match (self.decide(condition, test.span)?, otherwise) {
            (true, _) => self.execute(then),
            (false, Some(otherwise)) => self.execute(otherwise),
            (false, None) => Ok(Flow::Next),
        }
    }

    /// Branches can be merged only if both go on to the next statement. A call might not, but within
    /// `foreach` there is no other way, and a jump out of the loop is refused in any case.
    fn should_merge(&mut self, whole: &Stmt, then: &Stmt, otherwise: Option<&Stmt>) -> Run<bool> {
        let in_loop = !self.members.is_empty();
        if !in_loop && !self.style.merge {
            return Ok(false);
        }
        let (mut jumps, mut work) = (false, 0);
        for branch in std::iter::once(then).chain(otherwise) {
            branch.walk(&mut |stmt| {
                use StmtKind::{Break, Continue, Goto, Raise, Return};
                work += 1;
                jumps |= matches!(stmt.kind, Break | Continue | Return(_) | Goto(..) | Raise(_));
                jumps |= !in_loop && stmt.expressions().into_iter().any(|expr| self.has_effects(expr));
            });
        }
        self.builder.spend(work, whole.span)?;
        Ok(!jumps)
    }

    /// Runs both branches, and leaves each variable as a choice between its two values.
    fn merge(&mut self, condition: &Formula, then: &'a Stmt, otherwise: Option<&'a Stmt>, span: Span) -> Run<()> {
        let leaves = self.frame.locals.values().flat_map(|local| &local.value.leaves).chain(self.writes.values());
        self.builder.spend(Shape::of_all(leaves).size, span)?;
        let (locals, writes) = (self.frame.locals.clone(), self.writes.clone());
        self.under(condition.clone(), |path| path.execute(then))?;
        let (locals, mut writes) =
            (std::mem::replace(&mut self.frame.locals, locals), std::mem::replace(&mut self.writes, writes));
        if let Some(otherwise) = otherwise {
            self.under(condition.negated(), |path| path.execute(otherwise))?;
        }
        let mut changes = Vec::new();
        for (then, local) in locals.into_values().zip(self.frame.locals.values_mut()) {
            local.status = local.status.max(then.status);
            changes.extend(then.value.leaves.into_iter().zip(&mut local.value.leaves));
        }
        for field in writes.keys() {
            self.writes.entry(*field).or_insert_with(|| self.builder.field(*field, &THIS));
        }
        for (field, leaf) in &mut self.writes {
            changes.push((writes.remove(field).unwrap_or_else(|| self.builder.field(*field, &THIS)), leaf));
        }
        for (then, leaf) in changes.into_iter().filter(|(then, leaf)| then != *leaf) {
            *leaf = logic::choose_number(condition.clone(), then, leaf.clone());
            self.builder.admit(logic::shape(leaf), span)?;
        }
        Ok(())
    }

    fn repeat(&mut self, test: &'a Expr, body: &'a Stmt) -> Run<Flow> {
        let mut open = 0;
        for _ in 0..=limits::ITERATIONS {
            self.frame.reads.clear();
            let (branches, condition) = (self.trail.next, self.formula(test)?);
            if !self.decide(condition, test.span)? {
                return Ok(Flow::Next);
            }
            open += usize::from(self.trail.next > branches);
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
    pub(super) fn loop_header(&mut self, item: &Name, collection: &'a Expr) -> Run<(Value, Type)> {
        let set = self.collection(collection)?;
        let Type::Set(member) = &set.ty else {
            return Err(collection.span.wrong("`foreach` goes over a set").help("for a map, write `keys(m)`").into());
        };
        let Some(local) = self.frame.locals.get(item.text.as_str()) else {
            let help = format!("declare it at the top: `var {}: {};`", item.text, self.builder.types.show(member));
            return Err(item.span.wrong("the variable of a `foreach` must be a local one").help(help).into());
        };
        let ty = self.convert(Value::default_of(Type::clone(member)), &local.value.ty, item.span)?.ty;
        Ok((set, ty))
    }

    /// Runs the body once, for a member that stands for all. That is exact as long as no round
    /// reads what another wrote.
    fn for_each(&mut self, item: &'a Name, collection: &'a Expr, body: &'a Stmt) -> Run<()> {
        let (set, ty) = self.loop_header(item, collection)?;
        let outer = self.members.len();
        let names: Vec<u32> = (0..ty.width()).map(|_| self.binder()).collect();
        let member = Value { ty, leaves: names.iter().copied().map(Term::Var).collect() };
        let membership = set.contains(&member.leaves);
        let mut written = vec![item.text.as_str()];
        body.walk(&mut |stmt| match &stmt.kind {
            StmtKind::Change(place, _) => written.push(assign::root(place)),
            StmtKind::Foreach { item, .. } => written.push(&item.text),
            _ => {}
        });
        self.forget(&written);
        self.frame.locals.insert(&item.text, Local { value: member, status: Status::Assigned });
        self.members.extend(names);
        match self.under(membership, |path| path.execute(body)) {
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
        self.members.truncate(outer);
        self.forget(&written);
        if outer == 0 {
            let passed = logic::and(std::mem::take(&mut self.deferred));
            self.require(passed, item.span)?;
        }
        Ok(())
    }

    fn forget(&mut self, names: &[&'a str]) {
        for name in names {
            if let Some(local) = self.frame.locals.get_mut(name) {
                *local = Local { value: Value::default_of(local.value.ty.clone()), status: Status::Unordered };
            }
        }
    }
}
