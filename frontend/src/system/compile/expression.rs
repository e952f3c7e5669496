//! The type and the code of an expression.

use super::code::Code;
use super::names::within_limits;
use super::text::template;
use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::syntax::ast::{Conversion, Expr, ExprKind, Name, Operator, Unary};
use crate::system::program::{Op, Part, Slot};
use crate::system::types::Type;
use crate::system::value::{Spelling, Value};
use std::sync::Arc;

type Typed = Result<Type, Fault>;

fn only_in_verify(span: Span) -> Fault {
    span.unsupported("P's checker does not run this kind of expression", "use it in a model for `hindsight verify`")
}

impl<'a> Code<'_, 'a> {
    pub fn typed(&mut self, expr: &'a Expr, wanted: &Type) -> Result<(), Fault> {
        let found = self.expression(expr)?;
        self.compiler.require_type(wanted, &found, expr.span)
    }

    pub fn expression(&mut self, expr: &'a Expr) -> Typed {
        let ty = self.unordered(expr)?;
        self.shows_order(expr);
        Ok(ty)
    }

    fn shows_order(&mut self, expr: &Expr) {
        if let (Some(Slot::Variable(position)), Some(owner)) = (self.bare(expr), self.owner) {
            self.compiler.program.machines[owner].ordered.insert(position);
        }
    }

    /// The machine's variable that is all of the expression.
    pub fn bare(&self, expr: &Expr) -> Option<Slot> {
        let ExprKind::Name(name) = &expr.kind else { return None };
        self.variable(name).map(|(slot, _)| slot).filter(|slot: &Slot| matches!(slot, Slot::Variable(_)))
    }

    /// P reads a variable that is an operand only after the calls in the later operands.
    pub fn reread(&mut self, operand: &Expr, since: usize, above: usize) {
        if let Some(slot) = self.bare(operand).filter(|_| self.ops[since..].iter().any(|op| matches!(op, Op::Call(_))))
        {
            self.emit(Op::Reload(slot, above), operand.span);
        }
    }

    /// For a use that cannot tell the order of a set or a map.
    pub fn unordered(&mut self, expr: &'a Expr) -> Typed {
        let span = expr.span;
        let (op, ty) = match &expr.kind {
            ExprKind::Name(name) => self.name(name, span)?,
            ExprKind::Int(number) if i32::try_from(*number).is_err() => {
                return Err(span.wrong("P takes no constant above 2147483647"));
            }
            ExprKind::Int(number) => (Op::Push(Value::Int(*number)), Type::Int),
            ExprKind::Bool(truth) => (Op::Push(Value::Bool(*truth)), Type::Bool),
            ExprKind::Null => (Op::Push(Value::Null), Type::Null),
            ExprKind::Float => {
                let digits = self.compiler.source(span).trim_matches(['(', ')', ' ']);
                let number = digits.parse().map_err(|_| span.wrong("write a float with a point, as in `1.5`"))?;
                (Op::Push(Value::float(number)), Type::Float)
            }
            ExprKind::String(text) => self.format(text, &[], span)?,
            ExprKind::Format(text, parts) => self.format(text, parts, span)?,
            ExprKind::This => {
                let owner = self.owner.ok_or_else(|| span.wrong("there is no `this` outside a machine"))?;
                let name = Name { text: self.compiler.program.machines[owner].name.clone(), span };
                let interface = self.compiler.interface(&name).map_err(|_| span.wrong("a monitor has no `this`"))?;
                (Op::This, Type::Interface(interface))
            }
            ExprKind::Flip => {
                self.acts("$", span);
                (Op::Flip, Type::Bool)
            }
            ExprKind::Default(ty) => {
                let ty = self.compiler.resolve(ty)?;
                (Op::Default(self.compiler.program.default_of(&ty), ty.clone()), ty)
            }
            ExprKind::Tuple(fields) => {
                let types = fields.iter().map(|(_, field)| self.expression(field)).collect::<Result<_, Fault>>()?;
                let shape = self.compiler.shape(fields, span)?;
                (Op::Tuple(shape), within_limits(Type::Tuple(shape, types), span)?)
            }
            ExprKind::Field(tuple, name) => {
                let whole = self.expression(tuple)?;
                let (part, ty) = self.field(&whole, name)?;
                (Op::Select(part, ty.clone()), ty)
            }
            ExprKind::Index(collection, key) => {
                let (whole, since) = (self.unordered(collection)?, self.ops.len());
                if let Type::Set(_) = whole {
                    self.shows_order(collection);
                }
                let ty = self.index(&whole, key, collection.span)?;
                self.reread(collection, since, 1);
                (Op::Select(Part::Index, ty.clone()), ty)
            }
            ExprKind::New(name, arguments) => self.creation(name, arguments, span)?,
            ExprKind::Call(name, arguments) => self.call(name, arguments, span)?,
            ExprKind::Unary(operator, inner) => self.unary(*operator, inner, span)?,
            ExprKind::Cast(inner, conversion, ty) => {
                let (from, to) = (self.expression(inner)?, self.compiler.resolve(ty)?);
                (self.conversion(*conversion, &from, &to, span)?, to)
            }
            ExprKind::Chain(first, rest) => return self.chain(first, rest),
            ExprKind::Is(..) | ExprKind::Quantified(..) | ExprKind::Count(..) | ExprKind::Sum(..) => {
                return Err(only_in_verify(span));
            }
        };
        self.emit(op, span);
        Ok(ty)
    }

    fn name(&self, name: &str, span: Span) -> Result<(Op, Type), Fault> {
        let compiler = &self.compiler;
        let parameter = |id: usize| (Op::Parameter(id), compiler.program.parameters[id].ty.clone());
        (self.variable(name).map(|(slot, ty)| (Op::Load(slot), ty)))
            .or_else(|| compiler.parameters.get(name).map(parameter))
            .or_else(|| compiler.members.get(name).map(|(id, number)| (Op::Push(Value::Int(number)), Type::Enum(id))))
            .or_else(|| compiler.events.get(name).map(|event: usize| (Op::Push(Value::Event(event)), Type::Event)))
            .ok_or_else(|| span.wrong(format!("there is no variable, event or member of an enum `{name}`")))
    }

    pub fn unfit(&self, ty: &Type, wanted: &str, span: Span) -> Fault {
        span.wrong(format!("expected {wanted}, found `{}`", self.compiler.program.type_name(ty)))
    }

    pub fn field(&self, whole: &Type, name: &Name) -> Result<(Part, Type), Fault> {
        let Type::Tuple(shape, types) = whole else { return Err(self.unfit(whole, "a tuple", name.span)) };
        let position = self.compiler.program.shapes[*shape].iter().position(|field: &String| *field == name.text);
        let missing = || self.unfit(whole, &format!("a tuple with a field `{}`", name.text), name.span);
        position.map(|at: usize| (Part::Field(*shape, at), types[at].clone())).ok_or_else(missing)
    }

    pub fn index(&mut self, whole: &Type, key: &'a Expr, span: Span) -> Typed {
        self.is_only_shown = false;
        match whole {
            Type::Seq(member) | Type::Set(member) => self.typed(key, &Type::Int).map(|()| (**member).clone()),
            Type::Map(wanted, value) => self.typed(key, wanted).map(|()| (**value).clone()),
            _ => Err(self.unfit(whole, "a collection", span)),
        }
    }

    pub fn format(&mut self, text: &str, parts: &'a [Expr], span: Span) -> Result<(Op, Type), Fault> {
        let (pieces, holes) = template(text, span)?;
        let wanted = holes.iter().max().map_or(0, |last: &usize| last + 1);
        if wanted != parts.len() {
            return Err(span.wrong(format!("this text takes {wanted} values, and is given {}", parts.len())));
        }
        if parts.is_empty() {
            return Ok((Op::Push(Value::Text(pieces.concat().into(), Spelling::Exact)), Type::String));
        }
        let compile = if self.is_only_shown { Self::unordered } else { Self::expression };
        let types = parts.iter().map(|part: &Expr| compile(self, part)).collect::<Result<_, Fault>>()?;
        Ok((Op::Format(pieces, holes, types), Type::String))
    }

    /// Leaves one value: null for no argument, and a tuple for several.
    pub fn payload(&mut self, arguments: &'a [Expr], span: Span) -> Typed {
        if let [only] = arguments {
            return self.expression(only);
        }
        if arguments.is_empty() {
            self.emit(Op::Push(Value::Null), span);
            return Ok(Type::Null);
        }
        let types: Arc<[Type]> = arguments.iter().map(|it: &Expr| self.expression(it)).collect::<Result<_, Fault>>()?;
        let fields: Vec<(String, ())> = (0..arguments.len()).map(|position| (position.to_string(), ())).collect();
        let shape = self.compiler.shape(&fields, span)?;
        self.emit(Op::Tuple(shape), span);
        Ok(Type::Tuple(shape, types))
    }

    pub fn typed_payload(&mut self, arguments: &'a [Expr], wanted: &Type, span: Span) -> Result<(), Fault> {
        let found = self.payload(arguments, span)?;
        if arguments.is_empty() && *wanted != Type::Null {
            return Err(
                span.wrong(format!("this needs a payload of type `{}`", self.compiler.program.type_name(wanted)))
            );
        }
        self.compiler.require_type(wanted, &found, arguments.first().map_or(span, |first: &Expr| first.span))
    }

    fn creation(&mut self, name: &Name, arguments: &'a [Expr], span: Span) -> Result<(Op, Type), Fault> {
        let interface = self.compiler.interface(name)?;
        self.acts("new", span);
        self.is_only_shown = false;
        self.effects.creates.entry(interface).or_insert(span);
        let wanted = self.compiler.program.interfaces[interface].payload.clone();
        self.typed_payload(arguments, &wanted, span)?;
        Ok((Op::New(interface), Type::Interface(interface)))
    }

    fn call(&mut self, name: &Name, arguments: &'a [Expr], span: Span) -> Result<(Op, Type), Fault> {
        let own = self.owner.and_then(|owner: usize| self.compiler.scopes[owner].functions.get(&name.text));
        let id = own.map_or_else(|| self.compiler.functions.require(name, "function"), Ok)?;
        let count = self.compiler.program.functions[id].parameters;
        if count != arguments.len() {
            return Err(span.wrong(format!(
                "`{}` takes {count} arguments, and is given {}",
                name.text,
                arguments.len()
            )));
        }
        self.is_only_shown = false;
        for (position, argument) in arguments.iter().enumerate() {
            let wanted = self.compiler.program.functions[id].locals[position].ty.clone();
            self.typed(argument, &wanted)?;
        }
        self.effects.calls.insert(id);
        Ok((Op::Call(id), self.compiler.program.functions[id].result.clone()))
    }

    fn unary(&mut self, operator: Unary, inner: &'a Expr, span: Span) -> Result<(Op, Type), Fault> {
        // A schedule names a choice by its position, so `choose` needs an order that no numbering of actors changes.
        let ty = if operator == Unary::Sizeof { self.unordered(inner)? } else { self.expression(inner)? };
        if operator == Unary::Choose {
            self.acts("choose", span);
        }
        Ok(match (operator, &ty) {
            (Unary::Not, Type::Bool) => (Op::Not, ty),
            (Unary::Negate, Type::Int | Type::Float) => (Op::Negate, ty),
            (Unary::Keys, Type::Map(key, _)) => (Op::Keys, Type::Seq(key.clone())),
            (Unary::Values, Type::Map(_, value)) => (Op::Values, Type::Seq(value.clone())),
            (Unary::Sizeof, Type::Seq(_) | Type::Set(_) | Type::Map(..)) => (Op::Size, Type::Int),
            (Unary::Choose, _) if matches!(inner.kind, ExprKind::Int(bound) if bound > limits::CHOICES) => {
                return Err(span.wrong(format!("P chooses among at most {} values", limits::CHOICES)));
            }
            (Unary::Choose, Type::Int) => (Op::Choose(Type::Int), ty),
            (Unary::Choose, Type::Seq(it) | Type::Set(it) | Type::Map(it, _)) => {
                (Op::Choose((**it).clone()), (**it).clone())
            }
            (Unary::Inflight | Unary::Sent, _) => return Err(only_in_verify(span)),
            (Unary::Not, _) => return Err(self.unfit(&ty, "`bool`", inner.span)),
            (Unary::Negate, _) => return Err(self.unfit(&ty, "a number", inner.span)),
            (Unary::Keys | Unary::Values, _) => return Err(self.unfit(&ty, "a map", inner.span)),
            (Unary::Sizeof, _) => return Err(self.unfit(&ty, "a collection", inner.span)),
            (Unary::Choose, _) => return Err(self.unfit(&ty, "a collection or an `int`", inner.span)),
        })
    }

    fn are_related(&self, one: &Type, other: &Type) -> bool {
        let is_null_test = matches!((one, other), (Type::Interface(_), Type::Null) | (Type::Null, Type::Interface(_)));
        is_null_test || self.compiler.program.accepts(one, other) || self.compiler.program.accepts(other, one)
    }

    fn conversion(&self, conversion: Conversion, from: &Type, to: &Type, span: Span) -> Result<Op, Fault> {
        let program = &self.compiler.program;
        let receives = |interface: &usize| &program.event_sets[program.interfaces[*interface].receives];
        match (conversion, from, to) {
            (Conversion::As, ..) if self.are_related(from, to) => Ok(Op::Cast(to.clone())),
            (Conversion::To, Type::Int | Type::Float, Type::Int | Type::Float)
            | (Conversion::To, Type::Enum(_), Type::Int)
            | (Conversion::To, Type::Machine, Type::Interface(_)) => Ok(Op::Convert(to.clone())),
            (Conversion::To, Type::Interface(old), Type::Interface(new)) if receives(old) == receives(new) => {
                Ok(Op::Cast(to.clone()))
            }
            (Conversion::To, Type::Interface(old), Type::Interface(new)) if receives(new).is_subset(receives(old)) => {
                Ok(Op::Convert(to.clone()))
            }
            _ => Err(span.wrong(format!(
                "`{}` cannot become `{}` in this way",
                program.type_name(from),
                program.type_name(to)
            ))),
        }
    }

    fn chain(&mut self, first: &'a Expr, rest: &'a [(Operator, Expr)]) -> Typed {
        self.is_only_shown &= rest.iter().all(|(operator, _)| *operator == Operator::Plus);
        let mut ty = self.expression(first)?;
        for (position, (operator, right)) in rest.iter().enumerate() {
            let (span, since) = (first.span.to(right.span), self.ops.len());
            if matches!(operator, Operator::And | Operator::Or) {
                self.compiler.require_type(&Type::Bool, &ty, first.span)?;
                self.short_circuit(*operator == Operator::Or, right)?;
                continue;
            }
            let other = self.unordered(right)?;
            if position == 0 {
                self.reread(first, since, 1);
            }
            ty = self.binary(*operator, &ty, &other, span)?;
            self.emit(Op::Binary(*operator), span);
        }
        Ok(ty)
    }

    fn short_circuit(&mut self, decisive: bool, right: &'a Expr) -> Result<(), Fault> {
        if decisive {
            self.emit(Op::Not, right.span);
        }
        let skip = self.emit(Op::JumpUnless(0), right.span);
        self.typed(right, &Type::Bool)?;
        let end = self.emit(Op::Jump(0), right.span);
        self.land(skip);
        self.emit(Op::Push(Value::Bool(decisive)), right.span);
        self.land(end);
        Ok(())
    }

    fn binary(&self, operator: Operator, left: &Type, right: &Type, span: Span) -> Typed {
        use Operator::*;
        match (operator, left, right) {
            (Implies | Iff | Targets, ..) => Err(only_in_verify(span)),
            (In, _, Type::Seq(it) | Type::Set(it) | Type::Map(it, _)) => {
                self.compiler.require_type(it, left, span).map(|()| Type::Bool)
            }
            (Equal | Unequal, ..) if self.are_related(left, right) => Ok(Type::Bool),
            (Less | AtMost | Greater | AtLeast, Type::Int | Type::Float | Type::String, _) if left == right => {
                Ok(Type::Bool)
            }
            (Plus, Type::String, Type::String) => Ok(Type::String),
            (Plus | Minus | Times | Divide | Modulo, Type::Int | Type::Float, _) if left == right => Ok(left.clone()),
            _ => {
                let name = |ty: &Type| self.compiler.program.type_name(ty);
                Err(span.wrong(format!("this operator does not take `{}` and `{}`", name(left), name(right))))
            }
        }
    }
}
