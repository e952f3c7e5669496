//! The syntax tree. Its depth is bounded as it is built, so that walking or dropping it is safe.

use super::module::{Module, Test};
use crate::diagnostic::{Fault, Span};
use crate::limits;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct TypeExpr {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Int,
    Bool,
    String,
    Machine,
    Event,
    Float,
    Any,
    Data,
    Seq(Box<TypeExpr>),
    Set(Box<TypeExpr>),
    Map(Box<TypeExpr>, Box<TypeExpr>),
    /// Unnamed fields are named by their positions.
    Tuple(Vec<(String, TypeExpr)>),
    Named(String),
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub name: Name,
    pub ty: TypeExpr,
}

/// `var a, b: T;`
#[derive(Debug)]
pub struct Variables {
    pub names: Vec<Name>,
    pub ty: TypeExpr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Times,
    Divide,
    Modulo,
    Plus,
    Minus,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
    Equal,
    Unequal,
    And,
    Or,
    Implies,
    Iff,
    Targets,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Inflight,
    Sent,
    Keys,
    Values,
    Sizeof,
    Choose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    As,
    To,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
}

/// `forall (x: T, …) ::`
#[derive(Debug)]
pub struct Binder {
    pub quantifier: Quantifier,
    /// `forall new`, over the messages that a loop has sent.
    pub new: bool,
    pub bindings: Vec<Binding>,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    depth: usize,
}

#[derive(Debug)]
pub enum ExprKind {
    Name(String),
    Int(i64),
    Bool(bool),
    String(String),
    Float,
    Null,
    This,
    /// `$`, `$$` and `choose()`.
    Flip,
    Format(String, Vec<Expr>),
    Tuple(Vec<(String, Expr)>),
    Field(Box<Expr>, Name),
    Index(Box<Expr>, Box<Expr>),
    Is(Box<Expr>, Name),
    Default(TypeExpr),
    New(Name, Vec<Expr>),
    Call(Name, Vec<Expr>),
    Unary(Unary, Box<Expr>),
    /// Operators of one precedence, applied from the left. A list keeps long chains shallow.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Cast(Box<Expr>, Conversion, TypeExpr),
    Quantified(Binder, Box<Expr>),
    Count(Binding, Box<Expr>),
    Sum(Binding, Box<Expr>),
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
    depth: usize,
}

#[derive(Debug)]
pub enum StmtKind {
    Block(Vec<Stmt>),
    Assert(Expr, Option<Expr>),
    Assume(Expr, Option<Expr>),
    Print(Expr),
    Return(Option<Expr>),
    Break,
    Continue,
    /// Of early P, with its stack of states. It is read so that the other faults of such a program are found with it.
    Pop,
    Change(Expr, Change),
    While(Expr, Box<Stmt>),
    Foreach {
        item: Name,
        collection: Expr,
        invariants: usize,
        body: Box<Stmt>,
    },
    If(Expr, Box<Stmt>, Option<Box<Stmt>>),
    /// A call or a `new`.
    Evaluate(Expr),
    Raise(Message),
    Send(Expr, Message),
    Broadcast(Name, Message),
    Announce(Message),
    Goto(Name, Vec<Expr>),
    /// The events of each case, and its handler.
    Receive(Vec<(Vec<Name>, Function)>),
}

#[derive(Debug)]
pub enum Change {
    Assign(Expr),
    Add(Expr),
    Insert(Expr, Box<Expr>),
    Remove(Expr),
}

#[derive(Debug)]
pub struct Message {
    pub event: Expr,
    pub payload: Vec<Expr>,
}

#[derive(Debug)]
pub struct Function {
    /// Empty for a handler written in place.
    pub name: Name,
    pub parameters: Vec<Binding>,
    pub result: Option<TypeExpr>,
    pub locals: Vec<Variables>,
    pub body: Option<Stmt>,
    pub contract: Contract,
}

#[derive(Debug, Default)]
pub struct Contract {
    pub result: Option<Name>,
    pub requires: Vec<Expr>,
    pub ensures: Vec<Expr>,
}

#[derive(Debug)]
pub enum Action {
    Inline(Box<Function>),
    Named(Name),
}

#[derive(Debug)]
pub enum Response {
    Defer,
    Ignore,
    Do(Action),
    Goto(Name, Option<Action>),
}

#[derive(Debug)]
pub struct Handler {
    pub events: Vec<Name>,
    pub response: Response,
}

#[derive(Debug)]
pub enum StateItem {
    Entry(Span, Action),
    Exit(Span, Action),
    Handler(Handler),
}

#[derive(Debug)]
pub struct State {
    pub name: Name,
    pub start: bool,
    pub hot: bool,
    pub items: Vec<StateItem>,
}

#[derive(Debug)]
pub enum MachineItem {
    Variables(Variables),
    Function(Box<Function>),
    State(State),
    Handler(Handler),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Receives,
    Sends,
}

#[derive(Debug)]
pub struct Machine {
    pub name: Name,
    /// Present for a monitor.
    pub observes: Option<Vec<Name>>,
    /// It is a `scenario`.
    pub is_scenario: bool,
    pub lists: Vec<(Direction, Vec<Name>)>,
    /// A bound on the length of its queue.
    pub bound: Option<Span>,
    pub items: Vec<MachineItem>,
}

#[derive(Debug)]
pub struct Pure {
    pub name: Name,
    pub parameters: Vec<Binding>,
    pub result: TypeExpr,
    pub body: Option<Expr>,
}

#[derive(Debug)]
pub struct Invariant {
    pub name: Name,
    pub body: Expr,
}

#[derive(Debug)]
pub enum Declaration {
    /// A foreign type has no definition.
    Type(Name, Option<TypeExpr>),
    Enum(Name, Vec<(Name, Option<i64>)>),
    Event {
        name: Name,
        bound: Option<Span>,
        payload: Option<TypeExpr>,
    },
    EventSet(Name, Vec<Name>),
    Interface {
        name: Name,
        payload: Option<TypeExpr>,
        receives: Option<Vec<Name>>,
    },
    Machine(Machine),
    Function(Box<Function>),
    Pure(Pure),
    Parameters(Variables),
    /// With the name of their `Lemma` or `Theorem`, if any.
    Invariants(Option<Name>, Vec<Invariant>),
    Axiom(Expr),
    Initial(Expr),
    Proof,
    Hint,
    Module(Name, Module),
    /// An `implementation` or a safety `test`.
    Test(Box<Test>),
    Refinement(Name),
}

pub fn too_deep(span: Span) -> Fault {
    let message = format!("this is nested more than {} deep", limits::NESTING);
    span.limit(message, "move the inner parts into variables or functions")
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Result<Expr, Fault> {
        let mut expr = Expr { kind, span, depth: 0 };
        expr.depth = 1 + expr.children().iter().map(|child| child.depth).max().unwrap_or(0);
        if expr.depth > limits::NESTING { Err(too_deep(span)) } else { Ok(expr) }
    }

    /// The same expression with its brackets.
    pub fn spanning(self, span: Span) -> Expr {
        Expr { span, ..self }
    }

    fn children(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match &self.kind {
            Name(_) | Int(_) | Bool(_) | String(_) | Float | Null | This | Flip | Default(_) => Vec::new(),
            Format(_, parts) | New(_, parts) | Call(_, parts) => parts.iter().collect(),
            Tuple(fields) => fields.iter().map(|(_, field)| field).collect(),
            Field(inner, _)
            | Is(inner, _)
            | Unary(_, inner)
            | Cast(inner, ..)
            | Quantified(_, inner)
            | Count(_, inner)
            | Sum(_, inner) => vec![inner],
            Index(collection, key) => vec![collection, key],
            Chain(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|(_, next)| next)).collect(),
        }
    }

    /// Visits this expression and all within it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        self.children().into_iter().for_each(|child| child.walk(visit));
    }

    /// The two sides of the outermost `==>`, unless it ends an unbracketed chain.
    pub fn as_implication(&self) -> Option<(&Expr, &Expr)> {
        match &self.kind {
            ExprKind::Chain(premise, rest) => match rest.as_slice() {
                [(Operator::Implies, conclusion)] => Some((premise, conclusion)),
                _ => None,
            },
            _ => None,
        }
    }

    pub fn conjuncts(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Chain(_, rest) if rest.iter().all(|(operator, _)| *operator == Operator::And) => {
                self.children().into_iter().flat_map(Expr::conjuncts).collect()
            }
            _ => vec![self],
        }
    }
}

impl Stmt {
    pub fn new(kind: StmtKind, span: Span) -> Result<Stmt, Fault> {
        let mut stmt = Stmt { kind, span, depth: 0 };
        stmt.depth = 1 + stmt.children().iter().map(|child| child.depth).max().unwrap_or(0);
        if stmt.depth > limits::NESTING { Err(too_deep(span)) } else { Ok(stmt) }
    }

    pub fn children(&self) -> Vec<&Stmt> {
        match &self.kind {
            StmtKind::Block(statements) => statements.iter().collect(),
            StmtKind::While(_, body) | StmtKind::Foreach { body, .. } => vec![body],
            StmtKind::If(_, then, otherwise) => std::iter::once(&**then).chain(otherwise.as_deref()).collect(),
            StmtKind::Receive(cases) => cases.iter().filter_map(|(_, handler)| handler.body.as_ref()).collect(),
            _ => Vec::new(),
        }
    }

    /// Visits this statement and all within it, in source order.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Stmt)) {
        visit(self);
        self.children().into_iter().for_each(|child| child.walk(visit));
    }

    /// The expressions that belong to this statement and not to one within it.
    pub fn expressions(&self) -> Vec<&Expr> {
        use StmtKind::*;
        match &self.kind {
            Block(_) | Break | Continue | Pop | Receive(_) => Vec::new(),
            Assert(condition, message) | Assume(condition, message) => [condition].into_iter().chain(message).collect(),
            Print(only) | Evaluate(only) | While(only, _) | If(only, ..) | Foreach { collection: only, .. } => {
                vec![only]
            }
            Return(result) => result.iter().collect(),
            Change(place, self::Change::Insert(key, value)) => vec![place, key, value],
            Change(place, self::Change::Assign(value) | self::Change::Add(value) | self::Change::Remove(value)) => {
                vec![place, value]
            }
            Send(target, message) => [target, &message.event].into_iter().chain(&message.payload).collect(),
            Raise(message) | Broadcast(_, message) | Announce(message) => {
                [&message.event].into_iter().chain(&message.payload).collect()
            }
            Goto(_, payload) => payload.iter().collect(),
        }
    }
}
