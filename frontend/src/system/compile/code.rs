//! The code of one function, while it is written.

use super::Compiler;
use super::effects::Effects;
use super::names::Names;
use crate::diagnostic::{Fault, Span};
use crate::syntax::ast::{self, Expr, ExprKind, Name, Stmt, StmtKind};
use crate::system::program::{Edit, Function, Op, Slot, Variable};
use crate::system::types::Type;
use crate::system::value::Value;

pub struct Code<'c, 'a> {
    pub compiler: &'c mut Compiler<'a>,
    pub owner: Option<usize>,
    pub result: Type,
    pub locals: Vec<Variable>,
    /// The function's, then one for each enclosing case of a `receive`.
    pub scopes: Vec<Names<usize>>,
    pub ops: Vec<Op>,
    spans: Vec<Span>,
    /// The enclosing loops and cases.
    pub blocks: Vec<Block>,
    pub assertions: usize,
    pub effects: Effects,
    /// The strings that are being compiled go to the log, and nowhere else.
    pub is_only_shown: bool,
}

pub struct Block {
    /// Where a loop's next round begins.
    pub again: Option<usize>,
    /// The jumps to its end.
    pub exits: Vec<usize>,
}

impl<'a> Compiler<'a> {
    pub fn body(&mut self, id: usize) {
        let source = self.sources[id];
        let mut code = Code::new(self, id);
        let mut scope = Names::default();
        for (position, parameter) in source.parameters.iter().enumerate() {
            code.compiler.note(scope.declare(&parameter.name, position));
        }
        code.scopes.push(scope);
        let declared = code.declare_locals(source);
        if let (Some(()), Some(body)) = (code.compiler.note(declared), &source.body) {
            code.statement(body);
            code.emit(Op::Push(Value::Null), body.span);
            code.emit(Op::Return, body.span);
            if code.result != Type::Null && !always_leaves(body) {
                code.compiler.faults.push(source.name.span.wrong("this function can end without returning a value"));
            }
        }
        code.finish(id);
    }

    /// A test's `assume`, as a function.
    pub fn condition(&mut self, label: String, condition: &'a Expr) -> Result<usize, Fault> {
        let id = self.program.functions.len();
        self.program.functions.push(Function::declared(label, condition.span, None, Vec::new(), Type::Bool));
        let mut code = Code::new(self, id);
        let typed = code.typed(condition, &Type::Bool);
        code.emit(Op::Return, condition.span);
        let is_plain = code.effects.act.is_none() && code.effects.calls.is_empty();
        code.finish(id);
        typed?;
        is_plain.then_some(id).ok_or_else(|| condition.span.wrong("a test's `assume` cannot call, choose or create"))
    }
}

impl<'c, 'a> Code<'c, 'a> {
    fn new(compiler: &'c mut Compiler<'a>, id: usize) -> Self {
        let Function { owner, result, locals, .. } = &compiler.program.functions[id];
        let (owner, result, locals) = (*owner, result.clone(), locals.clone());
        let (scopes, ops, spans, blocks) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        Code {
            compiler,
            owner,
            result,
            locals,
            scopes,
            ops,
            spans,
            blocks,
            assertions: 0,
            effects: Effects::default(),
            is_only_shown: false,
        }
    }

    fn finish(self, id: usize) {
        let is_whole = self.compiler.faults.is_empty();
        let function = &mut self.compiler.program.functions[id];
        (function.locals, function.code, function.spans) = (self.locals, self.ops, self.spans);
        if is_whole {
            function.find_live_locals();
        }
        self.compiler.effects.push(self.effects);
    }

    pub fn emit(&mut self, op: Op, span: Span) -> usize {
        self.ops.push(op);
        self.spans.push(span);
        self.ops.len() - 1
    }

    /// Makes a jump that was written earlier lead to the next operation.
    pub fn land(&mut self, jump: usize) {
        let here = self.ops.len();
        if let Op::Jump(target) | Op::JumpUnless(target) = &mut self.ops[jump] {
            *target = here;
        }
    }

    pub fn store(&mut self, slot: Slot, span: Span) {
        self.emit(Op::Change(slot, Vec::new(), Edit::Assign), span);
    }

    pub fn temporary(&mut self, name: &str, ty: Type) -> Slot {
        self.locals.push(Variable { name: name.to_owned(), ty });
        Slot::Local(self.locals.len() - 1)
    }

    pub fn declare(&mut self, name: &Name, ty: Type) -> Result<Slot, Fault> {
        let position = self.locals.len();
        self.scopes.last_mut().map_or(Ok(()), |scope: &mut Names<usize>| scope.declare(name, position))?;
        Ok(self.temporary(&name.text, ty))
    }

    pub fn declare_locals(&mut self, source: &'a ast::Function) -> Result<(), Fault> {
        for variables in &source.locals {
            let ty = self.compiler.resolve(&variables.ty)?;
            for name in &variables.names {
                let slot = self.declare(name, ty.clone())?;
                self.emit(Op::Default(self.compiler.program.default_of(&ty), ty.clone()), name.span);
                self.store(slot, name.span);
            }
        }
        Ok(())
    }

    pub fn variable(&self, name: &str) -> Option<(Slot, Type)> {
        if let Some(local) = self.scopes.iter().rev().find_map(|scope: &Names<usize>| scope.get(name)) {
            return Some((Slot::Local(local), self.locals[local].ty.clone()));
        }
        let position = self.compiler.scopes[self.owner?].variables.get(name)?;
        Some((Slot::Variable(position), self.compiler.program.machines[self.owner?].variables[position].ty.clone()))
    }

    /// Notes something that a monitor may not do.
    pub fn acts(&mut self, word: &'static str, span: Span) {
        self.effects.act.get_or_insert((span, word));
    }
}

/// As P's compiler judges it, which does not look into loops.
fn always_leaves(stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::Block(all) => all.iter().any(always_leaves),
        StmtKind::If(_, then, Some(otherwise)) => always_leaves(then) && always_leaves(otherwise),
        StmtKind::Return(_) | StmtKind::Goto(..) | StmtKind::Raise(_) => true,
        StmtKind::Assert(test, _) => matches!(test.kind, ExprKind::Bool(false)),
        StmtKind::Receive(cases) => cases.iter().all(|(_, handler)| handler.body.as_ref().is_some_and(always_leaves)),
        _ => false,
    }
}
