//! The part of P that random programs use. Machines, states and events are given by position.

/// A whole P file. Its `Display` is the source.
#[derive(Clone, Debug)]
pub struct Program {
    pub(super) events: Vec<Event>,
    pub(super) machines: Vec<Machine>,
    pub(super) monitor: Option<Monitor>,
    /// The machine of which `pure hub()` names an actor.
    pub(super) hub: Option<usize>,
    /// Whether there is exactly one actor of that machine.
    pub(super) sole_hub: bool,
    /// Whether an axiom makes `pure rank(x)` different for each actor of machine 0.
    pub(super) distinct_ranks: bool,
    pub(super) invariants: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scalar {
    Int,
    Bool,
    Color,
    /// A string, which is empty or "a".
    Text,
    Actor(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Scalar(Scalar),
    Set(Scalar),
    /// From the key to `int`.
    Map(Scalar),
}

pub(super) const COLORS: [&str; 3] = ["Red", "Green", "Blue"];

#[derive(Clone, Debug, Default)]
pub(super) struct Event {
    pub payload: Vec<Scalar>,
    /// A named tuple, as against one bare value.
    pub named: bool,
    pub receiver: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Machine {
    /// `u.a` and `u.b` are the parts of a tuple `u`.
    pub fields: Vec<(String, Type)>,
    /// An `int` field that an `init-condition` lets start as 0 or 1.
    pub free: Option<String>,
    /// The handler of `eInit`, whose payload is the `int` named `m`.
    pub init: Option<Vec<Stmt>>,
    /// The body of `fun Help(k: int)`.
    pub helper: Option<Vec<Stmt>>,
    /// The helper returns an `int`.
    pub returns: bool,
    pub states: Vec<ControlState>,
    /// For every state that has none of its own.
    pub handlers: Vec<(usize, Response)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct ControlState {
    pub entry: Option<Vec<Stmt>>,
    /// The entry takes the `int` named `m`.
    pub takes: bool,
    pub exit: Option<Vec<Stmt>>,
    /// The handler of `null`.
    pub idle: Option<Vec<Stmt>>,
    pub handlers: Vec<(usize, Response)>,
}

#[derive(Clone, Debug)]
pub(super) enum Response {
    Do(Vec<Stmt>),
    /// `goto … with`.
    Goto(usize, Vec<Stmt>),
    Ignore,
    Defer,
}

#[derive(Clone, Debug)]
pub(super) struct Monitor {
    pub observes: Vec<usize>,
    /// Only its fields and its states.
    pub code: Machine,
}

#[derive(Clone, Debug)]
pub(super) enum Stmt {
    Assign(String, Expr),
    Insert(String, Expr),
    Remove(String, Expr),
    Store(String, Expr, Expr),
    Clear(String, Type),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    /// A `while` loop that counts the local `i` up to a constant.
    Repeat(i64, Vec<Stmt>),
    Send(Recipients, usize, Vec<Expr>),
    Announce(usize, Vec<Expr>),
    Raise(usize, Vec<Expr>),
    Halt,
    /// Sends `halt`, for which no state has a handler.
    Stop(Expr),
    Goto(usize, Option<Expr>),
    /// Over a set of these, with the variable [`member`].
    Foreach(String, Scalar, Vec<Stmt>),
    Continue,
    /// Assigns a map's value at a key that may be missing.
    Read(String, String, Expr),
    /// Calls the helper, and assigns its result if it has one.
    Help(Option<String>, Expr),
    Return(Option<Expr>),
    /// Assigns `Above(k)`, which has no body, requires `k >= 0` and ensures a greater result.
    Above(String, Expr),
    /// Assigns an `int` as the color of that number, which there may not be.
    Paint(String, Expr),
    Assert(Expr),
    Assume(Expr),
}

#[derive(Clone, Debug)]
pub(super) enum Recipients {
    One(Expr),
    /// A `broadcast` to the event's receivers.
    All,
}

#[derive(Clone, Debug)]
pub(super) enum Expr {
    Constant(Scalar, i64),
    This,
    /// A local, a parameter or one of its parts, a bound variable, or a field of the running actor.
    Name(String),
    Not(Box<Expr>),
    Binary(Box<Expr>, Operator, Box<Expr>),
    /// A color, as its number.
    Number(Box<Expr>),
    Population(usize),
    Size(Collection),
    Contains(Collection, Box<Expr>),
    Lookup(Collection, Box<Expr>),
    Pure(&'static str, Vec<Expr>),
    Flip,
    Choose(i64),
    Pick(Collection),
    /// A call of a function without a body.
    Arbitrary(Scalar),
    /// The rest occur only in invariants, and name a bound variable.
    Field(String, String),
    InState(String, usize, usize),
    Inflight(String),
    Sent(String),
    Targets(String, String),
    Quantified(Quantifier, String, Range, Box<Expr>),
}

/// A set or a map, of the running actor or of a bound variable.
#[derive(Clone, Debug)]
pub(super) struct Collection {
    pub owner: Option<String>,
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantifier {
    Forall,
    Exists,
    Count,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Range {
    Actors(usize),
    Messages(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Plus,
    Minus,
    Times,
    Divide,
    Modulo,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    And,
    Or,
    Implies,
}

impl Event {
    /// What the parts are called when `variable` holds the payload.
    pub fn parts(&self, variable: &str) -> Vec<(String, Scalar)> {
        let name = |part| if self.named { format!("{variable}.p{part}") } else { variable.to_owned() };
        self.payload.iter().enumerate().map(|(part, scalar)| (name(part), *scalar)).collect()
    }
}

impl Expr {
    pub fn int(value: i64) -> Expr {
        Expr::Constant(Scalar::Int, value)
    }

    pub fn name(name: &str) -> Expr {
        Expr::Name(name.to_owned())
    }

    pub fn with(self, operator: Operator, other: Expr) -> Expr {
        Expr::Binary(Box::new(self), operator, Box::new(other))
    }

    pub fn negated(self) -> Expr {
        Expr::Not(Box::new(self))
    }
}

impl Program {
    pub(super) fn observer(&self, event: usize) -> Option<&Machine> {
        self.monitor.as_ref().filter(|it: &&Monitor| it.observes.contains(&event)).map(|it: &Monitor| &it.code)
    }
}

impl Stmt {
    /// Whether this statement, or one within it, passes the test.
    pub fn any(&self, test: &impl Fn(&Stmt) -> bool) -> bool {
        test(self)
            || match self {
                Stmt::If(_, then, otherwise) => then.iter().chain(otherwise).any(|inner: &Stmt| inner.any(test)),
                Stmt::Repeat(_, body) | Stmt::Foreach(.., body) => body.iter().any(|inner: &Stmt| inner.any(test)),
                _ => false,
            }
    }
}

/// The variable of a `foreach` over values of this type.
pub(super) fn member(scalar: Scalar) -> String {
    format!("each{scalar}")
}
