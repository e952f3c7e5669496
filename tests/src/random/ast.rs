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
    /// If there is a machine that sets the system up with `new`, the events that it sends.
    pub(super) set_up: Option<Vec<usize>>,
    /// Whether `pure quorum(s)` is a test of sets of actors of machine 0.
    pub(super) quorums: bool,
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
    /// The type `machine`.
    Reference,
    /// A whole set, or a whole map to `int`. The interpreter knows it by a number.
    Set(Key),
    Map(Key),
}

/// The members of a collection that is sent, or that is a map's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Int,
    Color,
    Actor(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Scalar(Scalar),
    Set(Scalar),
    /// From the key to `int`.
    Map(Scalar),
    /// From the key to a set.
    Nested(Scalar, Key),
}

pub(super) const COLORS: [&str; 3] = ["Red", "Green", "Blue"];
pub(super) const LAPS: &str = "laps";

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
    /// It has the variable [`LAPS`], which only a [`Stmt::Lap`] adds to.
    pub laps: bool,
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
    /// The handler of `halt`.
    pub halting: Option<Vec<Stmt>>,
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
    /// Sends `halt`.
    Stop(Expr),
    Goto(usize, Option<Expr>),
    /// Goes back to a state, if the actor has done so less than twice.
    Lap(usize),
    /// Over a set or the keys of a map, with the variable [`member`].
    Foreach(Collection, Type, Vec<Stmt>),
    Continue,
    Break,
    /// Assigns a whole collection.
    Copy(Collection, Expr),
    /// Adds to the set that is a map's value, or removes from it. The map may lack the key.
    Amend(Collection, bool, Expr),
    /// `map += (key, value)`, where the key may be there already.
    Add(String, Expr, Expr),
    /// Assigns a member or a key of a collection that may be empty.
    Draw(String, Collection),
    /// Assigns a reference as an actor of a machine, which it may not be.
    Cast(String, Expr, usize),
    /// Assigns both parts of `u` at once.
    Pair(Expr, Expr),
    Print(Expr),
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
    /// A collection as a value.
    Whole(Collection),
    IsA(Box<Expr>, usize),
    /// The rest name a bound variable.
    Field(String, String),
    InState(String, usize, usize),
    Inflight(String),
    Sent(String),
    Targets(String, String),
    /// One of the words for lemmas, such as `sender` or `halted`.
    Ask(&'static str, String),
    Quantified(Quantifier, String, Range, Box<Expr>),
}

/// A set or a map: a local, or a field of the running actor or of a bound variable.
#[derive(Clone, Debug)]
pub(super) struct Collection {
    pub owner: Option<String>,
    pub name: String,
    /// It is that map's value at this key.
    pub at: Option<Box<Expr>>,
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
    /// The sets of actors of a machine.
    Sets(usize),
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
    Iff,
}

impl Key {
    pub fn of(scalar: Scalar) -> Option<Key> {
        match scalar {
            Scalar::Int => Some(Key::Int),
            Scalar::Color => Some(Key::Color),
            Scalar::Actor(machine) => Some(Key::Actor(machine)),
            _ => None,
        }
    }

    pub fn scalar(self) -> Scalar {
        match self {
            Key::Int => Scalar::Int,
            Key::Color => Scalar::Color,
            Key::Actor(machine) => Scalar::Actor(machine),
        }
    }
}

impl Scalar {
    /// The type of a variable that holds one.
    pub fn kind(self) -> Type {
        match self {
            Scalar::Set(key) => Type::Set(key.scalar()),
            Scalar::Map(key) => Type::Map(key.scalar()),
            _ => Type::Scalar(self),
        }
    }
}

impl Type {
    /// A set or a map as one value.
    pub fn whole(self) -> Option<Scalar> {
        match self {
            Type::Set(key) => Key::of(key).map(Scalar::Set),
            Type::Map(key) => Key::of(key).map(Scalar::Map),
            _ => None,
        }
    }

    /// A collection's keys, or else the scalar.
    pub fn key(self) -> Scalar {
        let (Type::Set(scalar) | Type::Map(scalar) | Type::Nested(scalar, _) | Type::Scalar(scalar)) = self;
        scalar
    }
}

impl Collection {
    pub fn own(name: &str) -> Collection {
        Collection { owner: None, name: name.to_owned(), at: None }
    }

    pub fn at(&self, key: Expr) -> Collection {
        Collection { at: Some(Box::new(key)), ..self.clone() }
    }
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
