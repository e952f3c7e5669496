//! The code of a statement.

use super::code::{Block, Code};
use super::names::Names;
use crate::diagnostic::{Fault, Span};
use crate::syntax::ast::{self, Change, Expr, ExprKind, Message, Name, Operator, Stmt, StmtKind};
use crate::system::program::{Edit, Op, Part, Slot};
use crate::system::types::Type;
use crate::system::value::Value;
use std::collections::BTreeMap;

type Done = Result<(), Fault>;

/// What is left of `=`. Each key comes with where its code ends.
struct Place<'a> {
    slot: Slot,
    path: Vec<Part>,
    keys: Vec<(&'a Expr, usize)>,
    ty: Type,
}

impl<'a> Code<'_, 'a> {
    pub fn statement(&mut self, stmt: &'a Stmt) {
        self.is_only_shown = matches!(stmt.kind, StmtKind::Print(_));
        let result = self.try_statement(stmt);
        self.compiler.note(result);
    }

    fn try_statement(&mut self, Stmt { kind, span, .. }: &'a Stmt) -> Done {
        let span = *span;
        match kind {
            StmtKind::Block(all) => all.iter().for_each(|stmt: &Stmt| self.statement(stmt)),
            StmtKind::Assert(test, message) => self.assertion(test, message.as_ref())?,
            StmtKind::Print(text) => self.discard(text, &Type::String)?,
            StmtKind::Evaluate(expr) => self.discard(expr, &Type::Any)?,
            StmtKind::Return(value) => {
                let found = self.payload(value.as_slice(), span)?;
                self.compiler.require_type(&self.result, &found, span)?;
                self.emit(Op::Return, span);
            }
            StmtKind::Pop => return Err(crate::syntax::refuse_pop(span)),
            StmtKind::Break => {
                let jump = self.emit(Op::Jump(0), span);
                self.blocks.last_mut().ok_or_else(|| span.wrong("this `break` is in no loop"))?.exits.push(jump);
            }
            StmtKind::Continue => {
                let again = self.blocks.iter().rev().find_map(|block: &Block| block.again);
                self.emit(Op::Jump(again.ok_or_else(|| span.wrong("this `continue` is in no loop"))?), span);
            }
            StmtKind::Change(place, change) => self.change(place, change, span)?,
            StmtKind::If(test, then, otherwise) => {
                let skip = self.test(test);
                self.statement(then);
                let end = self.emit(Op::Jump(0), span);
                self.land(skip);
                otherwise.iter().for_each(|stmt| self.statement(stmt));
                self.land(end);
            }
            StmtKind::While(test, body) => {
                let again = self.ops.len();
                let exit = self.test(test);
                self.rounds(again, exit, body);
            }
            StmtKind::Foreach { item, collection, body, .. } => {
                let head = self.next_member(item, collection);
                let (again, exit) = self.compiler.note(head).unwrap_or_else(|| (0, self.emit(Op::Jump(0), span)));
                self.rounds(again, exit, body);
            }
            StmtKind::Send(target, message) => {
                self.acts("send", span);
                self.typed(target, &Type::Machine)?;
                self.message(message, span)?;
                self.emit(Op::Offer, span);
                self.emit(Op::Deliver, span);
            }
            StmtKind::Announce(message) => {
                self.acts("announce", span);
                self.message(message, span)?;
                self.emit(Op::Announce, span);
            }
            StmtKind::Raise(message) => {
                self.jumps(span)?;
                self.message(message, span)?;
                self.emit(Op::Raise, span);
            }
            StmtKind::Goto(state, payload) => self.goto(state, payload, span)?,
            StmtKind::Receive(cases) => self.receive(cases, span)?,
            StmtKind::Assume(..) | StmtKind::Broadcast(..) => {
                let help = "use it in a model for `hindsight verify`";
                return Err(span.unsupported("P's checker does not run this kind of statement", help));
            }
        }
        Ok(())
    }

    /// Gives the jump that is taken if it is false.
    fn test(&mut self, test: &'a Expr) -> usize {
        let typed = self.typed(test, &Type::Bool);
        self.compiler.note(typed);
        self.emit(Op::JumpUnless(0), test.span)
    }

    fn discard(&mut self, expr: &'a Expr, wanted: &Type) -> Done {
        self.typed(expr, wanted)?;
        let mut count = 1;
        if let (ExprKind::Format(_, parts), Some(last)) = (&expr.kind, self.ops.last_mut()) {
            (*last, count) = (Op::Pop, parts.len() - 1);
        }
        (0..count).for_each(|_| _ = self.emit(Op::Pop, expr.span));
        Ok(())
    }

    /// P evaluates the message only once the test has failed, or if the test is a constant.
    fn assertion(&mut self, test: &'a Expr, message: Option<&'a Expr>) -> Done {
        self.assertions += 1;
        if let ExprKind::Bool(true) = test.kind {
            return message.map_or(Ok(()), |message: &Expr| self.discard(message, &Type::String));
        }
        let (number, failed) = (self.assertions, self.test(test));
        let end = self.emit(Op::Jump(0), test.span);
        self.land(failed);
        self.is_only_shown = true;
        match message {
            Some(message) => self.typed(message, &Type::String)?,
            None => _ = self.emit(Op::Push(Value::Null), test.span),
        }
        self.emit(Op::Fail(number), test.span);
        self.land(end);
        Ok(())
    }

    fn rounds(&mut self, again: usize, exit: usize, body: &'a Stmt) {
        self.blocks.push(Block { again: Some(again), exits: vec![exit] });
        self.statement(body);
        self.emit(Op::Jump(again), body.span);
        self.close_block();
    }

    fn close_block(&mut self) {
        self.blocks.pop().into_iter().flat_map(|block: Block| block.exits).for_each(|jump: usize| self.land(jump));
    }

    /// Goes through a copy, by position. Gives where a round begins, and the jump that ends the loop.
    fn next_member(&mut self, item: &Name, collection: &'a Expr) -> Result<(usize, usize), Fault> {
        let span = collection.span;
        let missing = || item.span.wrong(format!("there is no variable `{}`", item.text));
        let (slot, declared) = self.variable(&item.text).ok_or_else(missing)?;
        let ty = self.expression(collection)?;
        let (Type::Seq(member) | Type::Set(member)) = &ty else { return Err(self.unfit(&ty, "a set or a seq", span)) };
        self.compiler.require_type(&declared, member, item.span)?;
        self.compiler.require_type(member, &declared, item.span)?;
        let (copy, position) = (self.temporary("foreach", ty.clone()), self.temporary("position", Type::Int));
        let assign = |slot: Slot| Op::Change(slot, Vec::new(), Edit::Assign);
        let mut emit = |ops: Vec<Op>| ops.into_iter().fold(0, |_, op: Op| self.emit(op, span));
        let again = 1 + emit(vec![assign(copy), Op::Push(Value::Int(0)), assign(position)]);
        let exit =
            emit(vec![Op::Load(position), Op::Load(copy), Op::Size, Op::Binary(Operator::Less), Op::JumpUnless(0)]);
        emit(vec![Op::Load(copy), Op::Load(position), Op::Select(Part::Index, declared), assign(slot)]);
        emit(vec![Op::Load(position), Op::Push(Value::Int(1)), Op::Binary(Operator::Plus), assign(position)]);
        Ok((again, exit))
    }

    fn place(&mut self, expr: &'a Expr) -> Result<Place<'a>, Fault> {
        let missing = || expr.span.wrong("this is no variable that can be changed");
        match &expr.kind {
            ExprKind::Name(name) => {
                let (slot, ty) = self.variable(name).ok_or_else(missing)?;
                Ok(Place { slot, path: Vec::new(), keys: Vec::new(), ty })
            }
            ExprKind::Field(tuple, name) => {
                let mut place = self.place(tuple)?;
                let (part, ty) = self.field(&place.ty, name)?;
                place.path.push(part);
                Ok(Place { ty, ..place })
            }
            ExprKind::Index(collection, key) => {
                let mut place = self.place(collection)?;
                if let Type::Set(_) = place.ty {
                    return Err(expr
                        .span
                        .wrong("a member of a set cannot be changed")
                        .help("remove it, and add another"));
                }
                let ty = self.index(&place.ty, key, collection.span)?;
                place.path.push(Part::Index);
                place.keys.push((key, self.ops.len()));
                Ok(Place { ty, ..place })
            }
            _ => Err(missing()),
        }
    }

    fn change(&mut self, target: &'a Expr, change: &'a Change, span: Span) -> Done {
        let Place { slot, path, mut keys, ty } = self.place(target)?;
        let (edit, value, wanted): (Edit, &Expr, &Type) = match (change, &ty) {
            (Change::Assign(value), _) => (Edit::Assign, value, &ty),
            (Change::Add(member), Type::Set(wanted)) => (Edit::Add, member, wanted),
            (Change::Insert(key, value), Type::Seq(wanted) | Type::Map(_, wanted)) => {
                self.index(&ty, key, target.span)?;
                keys.push((key, self.ops.len()));
                (Edit::Insert, value, wanted)
            }
            (Change::Remove(position), Type::Seq(_)) => (Edit::Remove, position, &Type::Int),
            (Change::Remove(key), Type::Set(wanted) | Type::Map(wanted, _)) => (Edit::Remove, key, wanted),
            (Change::Add(_), _) => return Err(self.unfit(&ty, "a set", target.span)),
            (Change::Insert(..), _) => return Err(self.unfit(&ty, "a seq or a map", target.span)),
            (Change::Remove(_), _) => return Err(self.unfit(&ty, "a collection", target.span)),
        };
        self.typed(value, wanted)?;
        (1..).zip(keys.into_iter().rev()).for_each(|(above, (key, since))| self.reread(key, since, above));
        self.emit(Op::Change(slot, path, edit), span);
        Ok(())
    }

    /// Leaves the event and its payload.
    fn message(&mut self, Message { event, payload }: &'a Message, span: Span) -> Done {
        if let ExprKind::Null = event.kind {
            return Err(event.span.wrong("`null` cannot be sent, raised or announced"));
        }
        if let Some(second) = payload.get(1) {
            return Err(second
                .span
                .unsupported("P's checker passes on only the first of several payloads", "write them as a tuple"));
        }
        self.typed(event, &Type::Event)?;
        match (&event.kind, self.ops.last()) {
            (ExprKind::Name(_), Some(Op::Push(Value::Event(named)))) => {
                let wanted = self.compiler.program.events[*named].ty.clone();
                self.typed_payload(payload, &wanted, span)
            }
            _ => self.payload(payload, span).map(drop),
        }
    }

    fn jumps(&mut self, span: Span) -> Done {
        self.effects.jump.get_or_insert(span);
        match self.result {
            Type::Null => Ok(()),
            _ => Err(span.wrong("a function that returns a value cannot use `goto` or `raise`")),
        }
    }

    fn goto(&mut self, state: &Name, payload: &'a [Expr], span: Span) -> Done {
        self.jumps(span)?;
        let owner = self.owner.ok_or_else(|| span.wrong("there are no states outside a machine"))?;
        let state = self.compiler.scopes[owner].states.require(state, "state")?;
        let wanted = self.compiler.program.entry_type(owner, state);
        if let Some(surplus) = payload.get(usize::from(wanted != Type::Null)) {
            return Err(surplus.span.wrong("the entry of that state does not take this"));
        }
        self.typed_payload(payload, &wanted, span)?;
        self.emit(Op::Goto(state), span);
        Ok(())
    }

    /// As in P's checker, a `break` in a case leaves the `receive`, and not a loop around it.
    fn receive(&mut self, cases: &'a [(Vec<Name>, ast::Function)], span: Span) -> Done {
        self.acts("receive", span);
        let (at, mut targets) = (self.emit(Op::Pop, span), BTreeMap::new());
        self.blocks.push(Block { again: None, exits: Vec::new() });
        for (events, handler) in cases {
            self.scopes.push(Names::default());
            let result = self.case(events, handler, &mut targets);
            self.compiler.note(result);
            self.scopes.pop();
            let exit = self.emit(Op::Jump(0), span);
            self.blocks.last_mut().into_iter().for_each(|block: &mut Block| block.exits.push(exit));
        }
        self.close_block();
        self.ops[at] = Op::Receive(targets);
        Ok(())
    }

    fn case(&mut self, events: &[Name], handler: &'a ast::Function, targets: &mut BTreeMap<usize, usize>) -> Done {
        let parameter = handler.parameters.first();
        let ty = self.compiler.resolve_or_null(parameter.map(|it: &ast::Binding| &it.ty))?;
        for name in events {
            let event = self.compiler.event(name)?;
            self.compiler.require_type(&ty, &self.compiler.program.events[event].ty, name.span)?;
            if targets.insert(event, self.ops.len()).is_some() {
                return Err(name.span.wrong(format!("this `receive` has two cases for `{}`", name.text)));
            }
        }
        match parameter {
            Some(parameter) => {
                self.emit(Op::Cast(ty.clone()), parameter.name.span);
                let slot = self.declare(&parameter.name, ty)?;
                self.store(slot, parameter.name.span);
            }
            None => _ = self.emit(Op::Pop, handler.name.span),
        }
        self.declare_locals(handler)?;
        handler.body.iter().for_each(|body: &Stmt| self.statement(body));
        Ok(())
    }
}
