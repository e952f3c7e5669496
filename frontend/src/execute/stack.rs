//! The calls in progress, and their local variables.

use super::Run;
use crate::program::twice;
use crate::syntax::ast::{Binding, Name};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::FieldId;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Stack<'a> {
    /// The innermost call.
    pub frame: Frame<'a>,
    /// Outermost first.
    pub callers: Vec<Frame<'a>>,
    /// Expressions and statements within one another, through calls.
    pub depth: usize,
}

#[derive(Clone)]
pub struct Local {
    pub value: Value,
    pub status: Status,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Assigned,
    Default,
    /// Its value depends on the order of a `foreach`.
    Unordered,
}

#[derive(Default)]
pub struct Frame<'a> {
    /// Names the checks that are made here.
    pub label: &'a str,
    /// The machine whose variables and functions are in scope.
    pub owner: Option<usize>,
    pub locals: BTreeMap<&'a str, Local>,
    pub result: Option<Type>,
    /// The fields that the current statement has read so far.
    pub reads: Vec<FieldId>,
}

impl<'a> Stack<'a> {
    pub fn push(&mut self, frame: Frame<'a>) {
        self.callers.push(std::mem::replace(&mut self.frame, frame));
    }

    pub fn pop(&mut self) {
        self.frame = self.callers.pop().unwrap_or_default();
    }
}

impl<'a> Frame<'a> {
    pub fn bind(&mut self, parameters: &'a [Binding], arguments: Vec<Value>) -> Run<()> {
        parameters
            .iter()
            .zip(arguments)
            .try_for_each(|(parameter, value)| self.declare(&parameter.name, value, Status::Assigned))
    }

    pub fn declare(&mut self, name: &'a Name, value: Value, status: Status) -> Run<()> {
        match self.locals.insert(&name.text, Local { value, status }) {
            Some(_) => Err(twice(name).into()),
            None => Ok(()),
        }
    }
}
