//! A P program that its compiler would accept, with every name resolved and every function as code for a stack machine.

use super::needs::Futures;
use super::types::Type;
use super::value::Value;
use crate::diagnostic::Span;
use crate::syntax::ast::Operator;
use std::collections::{BTreeMap, BTreeSet};

/// Positions in [`Program::events`].
pub const NULL: usize = 0;
pub const HALT: usize = 1;
/// The position in [`Program::event_sets`] of the set of all events.
pub const EVERY_EVENT: usize = 0;

#[derive(Default)]
pub struct Program {
    pub events: Vec<Variable>,
    /// No two are equal.
    pub event_sets: Vec<BTreeSet<usize>>,
    /// The names of the fields of each kind of tuple. No two are equal.
    pub shapes: Vec<Vec<String>>,
    pub enums: Vec<Enum>,
    pub interfaces: Vec<Interface>,
    pub machines: Vec<Machine>,
    pub functions: Vec<Function>,
    pub parameters: Vec<Variable>,
    pub futures: Futures,
}

pub struct Enum {
    pub name: String,
    pub members: Vec<(String, i64)>,
}

pub struct Interface {
    pub name: String,
    pub receives: usize,
    pub payload: Type,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
}

pub struct Machine {
    pub name: String,
    pub span: Span,
    /// Present for a monitor.
    pub observes: Option<BTreeSet<usize>>,
    pub is_scenario: bool,
    pub receives: usize,
    pub sends: usize,
    pub variables: Vec<Variable>,
    /// The variables whose order, as a set or a map, some code might see.
    pub ordered: BTreeSet<usize>,
    pub states: Vec<State>,
    pub start: usize,
}

pub struct State {
    pub name: String,
    pub span: Span,
    pub is_hot: bool,
    pub entry: Option<usize>,
    pub exit: Option<usize>,
    pub reactions: BTreeMap<usize, (Reaction, Span)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reaction {
    Defer,
    Ignore,
    Do(usize),
    /// The state, and the function after `with`.
    Goto(usize, Option<usize>),
}

pub struct Function {
    /// `f`, `Machine.f` or `Machine.State.event`.
    pub label: String,
    pub span: Span,
    pub owner: Option<usize>,
    /// The first of the locals.
    pub parameters: usize,
    pub locals: Vec<Variable>,
    pub result: Type,
    /// Empty for a foreign function.
    pub code: Vec<Op>,
    /// One for each operation.
    pub spans: Vec<Span>,
    /// For each operation, which of the first 128 locals may be read from there on before they are assigned.
    pub live: Vec<u128>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    Local(usize),
    Variable(usize),
}

#[derive(Clone)]
pub enum Part {
    /// A shape, and a position in it.
    Field(usize, usize),
    /// The key is on the stack.
    Index,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Edit {
    Assign,
    Add,
    Insert,
    Remove,
}

/// Operands are taken from the stack, where the last is on top, and a result is left there.
#[derive(Clone)]
pub enum Op {
    Push(Value),
    Default(Value, Type),
    Pop,
    Load(Slot),
    /// Reads a variable again, into the operand that has this many above it.
    Reload(Slot, usize),
    Parameter(usize),
    This,
    /// Takes the keys of the path, then the one or two operands of the edit.
    Change(Slot, Vec<Part>, Edit),
    Tuple(usize),
    /// With the type of the part.
    Select(Part, Type),
    Cast(Type),
    /// `to`
    Convert(Type),
    Not,
    Negate,
    Binary(Operator),
    Size,
    Keys,
    Values,
    /// The text between the holes, and the operand that fills each hole.
    Format(Vec<String>, Vec<usize>, Vec<Type>),
    Flip,
    /// With the type of the result.
    Choose(Type),
    Jump(usize),
    JumpUnless(usize),
    Call(usize),
    Return,
    /// Takes the message of the function's assertion with this number.
    Fail(usize),
    New(usize),
    /// Shows the monitors a target, an event and a payload, and leaves them for `Deliver`.
    Offer,
    Deliver,
    Announce,
    Raise,
    Goto(usize),
    /// Leaves the payload, and goes to the case of the event.
    Receive(BTreeMap<usize, usize>),
}

impl Program {
    /// The type of what a state's entry takes.
    pub fn entry_type(&self, machine: usize, state: usize) -> Type {
        self.machines[machine].states[state].entry.map_or(Type::Null, |entry: usize| self.functions[entry].payload())
    }
}

impl Function {
    pub fn payload(&self) -> Type {
        self.locals[..self.parameters].first().map_or(Type::Null, |first: &Variable| first.ty.clone())
    }

    /// Where it may go on after an operation.
    pub fn successors(&self, at: usize) -> Vec<usize> {
        match &self.code[at] {
            Op::Jump(target) => vec![*target],
            Op::JumpUnless(target) => vec![at + 1, *target],
            Op::Receive(cases) => cases.values().copied().collect(),
            Op::Return | Op::Fail(_) | Op::Raise | Op::Goto(_) => Vec::new(),
            _ => vec![at + 1],
        }
    }

    pub fn is_live(&self, at: usize, local: usize) -> bool {
        local >= 128 || self.live[at] >> local & 1 == 1
    }

    pub fn find_live_locals(&mut self) {
        let bit = |local: &usize| if *local < 128 { 1u128 << local } else { 0 };
        self.live = vec![0; self.code.len()];
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for at in (0..self.code.len()).rev() {
                let after = self.successors(at).into_iter().fold(0, |all: u128, next: usize| all | self.live[next]);
                let before = match &self.code[at] {
                    Op::Change(Slot::Local(local), path, Edit::Assign) if path.is_empty() => after & !bit(local),
                    Op::Change(Slot::Local(local), ..) | Op::Load(Slot::Local(local)) => after | bit(local),
                    _ => after,
                };
                has_grown |= std::mem::replace(&mut self.live[at], before) != before;
            }
        }
    }
}

/// The position of an item in a list without repeats, to which it is added if need be.
pub fn intern<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|other: &T| *other == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
