//! A P project, with names as they are written.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Source<'a> {
    pub(super) aliases: BTreeMap<&'a str, Type<'a>>,
    /// The numbers of their members.
    pub(super) enums: BTreeMap<&'a str, Vec<i64>>,
    pub(super) members: BTreeMap<&'a str, i64>,
    /// The events that an interface or a machine receives, if it lists them.
    pub(super) receives: BTreeMap<&'a str, BTreeSet<&'a str>>,
    pub(super) machines: BTreeMap<&'a str, Machine<'a>>,
    pub(super) functions: Vec<Function<'a>>,
    /// Positions among the functions, by machine and name. A global one has the machine "".
    pub(super) named: BTreeMap<(&'a str, &'a str), usize>,
    pub(super) parameters: Vec<(&'a str, Type<'a>)>,
    pub(super) modules: BTreeMap<&'a str, Module<'a>>,
    pub(super) tests: BTreeMap<&'a str, Test<'a>>,
}

#[derive(Clone)]
pub enum Type<'a> {
    Named(&'a str),
    /// `seq`, `set` or `map`.
    Collection(&'a str),
    Tuple(Vec<(String, Type<'a>)>),
}

pub type Variables<'a> = Vec<(&'a str, Type<'a>)>;

#[derive(Default)]
pub struct Machine<'a> {
    pub observes: Option<BTreeSet<&'a str>>,
    pub is_scenario: bool,
    pub sends: Option<BTreeSet<&'a str>>,
    pub variables: Variables<'a>,
    pub start: &'a str,
    pub states: BTreeMap<&'a str, State<'a>>,
}

#[derive(Default)]
pub struct State<'a> {
    pub entry: Option<Action<'a>>,
    pub exit: Option<Action<'a>>,
    pub reactions: BTreeMap<&'a str, Reaction<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Action<'a> {
    Inline(usize),
    Named(&'a str),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Reaction<'a> {
    Defer,
    Ignore,
    Do(Action<'a>),
    Goto(&'a str, Option<Action<'a>>),
}

#[derive(Default)]
pub struct Function<'a> {
    pub parameters: Variables<'a>,
    pub locals: Variables<'a>,
    pub result: Option<Type<'a>>,
    pub body: Option<Stmt<'a>>,
}

pub enum Stmt<'a> {
    Block(Vec<Stmt<'a>>),
    /// With the line of its test.
    Assert(Expr<'a>, Option<Expr<'a>>, usize),
    Print(Expr<'a>),
    Evaluate(Expr<'a>),
    Return(Expr<'a>),
    Break,
    Continue,
    /// A place, then `=`, `+=` or `-=` and its operands.
    Change(Expr<'a>, &'a str, Vec<Expr<'a>>),
    If(Expr<'a>, Box<[Stmt<'a>; 2]>),
    While(Expr<'a>, Box<Stmt<'a>>),
    Foreach(&'a str, Expr<'a>, Box<Stmt<'a>>),
    Send(Expr<'a>, Expr<'a>, Expr<'a>),
    Announce(Expr<'a>, Expr<'a>),
    Raise(Expr<'a>, Expr<'a>),
    Goto(&'a str, Expr<'a>),
    Receive(Vec<(Vec<&'a str>, Function<'a>)>),
}

pub enum Expr<'a> {
    /// Also a number, `true`, `null`, `this` or `$`.
    Word(&'a str),
    Float(f64),
    Format(&'a str, Vec<Expr<'a>>),
    Default(Type<'a>),
    Tuple(Vec<(String, Expr<'a>)>),
    Field(Box<Expr<'a>>, &'a str),
    Index(Box<[Expr<'a>; 2]>),
    New(&'a str, Box<Expr<'a>>),
    /// Also `!`, `-`, `sizeof`, `keys`, `values` and `choose`.
    Call(&'a str, Vec<Expr<'a>>),
    Cast(Box<Expr<'a>>, &'a str, Type<'a>),
    Binary(&'a str, Box<[Expr<'a>; 2]>),
}

pub const NULL: Expr<'_> = Expr::Word("null");

pub enum Module<'a> {
    Named(&'a str),
    /// Each machine with the interface that it stands for.
    Bindings(Vec<(&'a str, &'a str)>),
    Union(Vec<Module<'a>>),
    Assert(Vec<&'a str>, Box<Module<'a>>),
    Rename(&'a str, &'a str, Box<Module<'a>>),
}

pub struct Test<'a> {
    pub main: &'a str,
    pub values: BTreeMap<&'a str, Vec<Expr<'a>>>,
    pub assumption: Option<Expr<'a>>,
    pub module: Module<'a>,
}
