//! Symbolic execution, with type checking on the way.
//!
//! A [`Path`] runs one path through a step from start to end. At a branch it asks its [`Trail`]
//! which way to go, and the caller runs it again until every way has been taken.

mod assign;
mod call;
mod collection;
mod control;
mod expression;
mod loops;
mod message;
mod operator;
mod quantifier;
mod statement;
mod typecheck;

pub use typecheck::check_types;

use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::logic::{self, BINDERS, Shape, THIS, and, as_constant, given};
use crate::lower::{Builder, References, wire};
use crate::program::Program;
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{FieldId, Formula, Send, Term, Variable};
use std::collections::{BTreeMap, BTreeSet, HashSet};

pub type Run<T> = Result<T, Stop>;

/// Why execution does not go on to the next statement.
pub enum Stop {
    Fault(Box<Fault>),
    /// The path cannot be taken.
    Blocked,
    /// The check with this name fails.
    Failed(String, Span),
    /// A `goto` or a `raise`, which ends every call in progress.
    Jump(Box<Jump>),
    /// Too many jumps in one step.
    Endless(Span),
}

pub struct Jump {
    target: Target,
    payload: Value,
    span: Span,
}

enum Target {
    State(usize),
    Event(String),
}

/// What is being evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Step,
    /// Single statements, for their type errors alone.
    Types,
    Axiom,
    Initial,
    Invariant,
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    /// Run both sides of a simple `if` on one path.
    pub merge: bool,
    /// End the step before it enters a state for the second time.
    pub pause: bool,
}

/// The way taken at each branch, for a depth-first walk over the paths.
#[derive(Default)]
pub struct Trail {
    ways: Vec<bool>,
    next: usize,
}

#[derive(Clone)]
struct Local {
    value: Value,
    status: Status,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Assigned,
    Default,
    /// Its value depends on the order of a `foreach`.
    Unordered,
}

#[derive(Default)]
struct Frame<'a> {
    /// Names the checks that are made here.
    label: &'a str,
    /// The machine whose variables and functions are in scope.
    owner: Option<usize>,
    locals: BTreeMap<&'a str, Local>,
    result: Option<Type>,
    /// The fields that the current statement has read so far.
    reads: Vec<FieldId>,
}

pub struct Path<'b, 'a> {
    pub builder: &'b mut Builder<'a>,
    pub trail: Trail,
    pub parameters: Vec<Variable>,
    pub guard: Vec<Formula>,
    /// New values, for the acting actor or for a global field.
    pub writes: BTreeMap<FieldId, Term>,
    pub sends: Vec<Send>,
    /// The state whose entry is left for the actor's next step.
    pub paused: Option<usize>,
    /// The variables that were read, by machine and name.
    pub mentioned: BTreeSet<(usize, &'a str)>,
    program: &'a Program<'a>,
    scope: Scope,
    style: Style,
    /// The machine or monitor whose code is running.
    running: Option<usize>,
    frame: Frame<'a>,
    /// What holds where the current code runs, without being a condition of the whole path: the
    /// tests of merged branches, the left side of `&&`, the membership of a `foreach`.
    context: Vec<Formula>,
    /// The variables of the enclosing `foreach` loops.
    members: Vec<u32>,
    /// That the checks within those loops passed.
    deferred: Vec<Formula>,
    /// Within a quantifier, a `pure` or a specification, where nothing fails and nothing is chosen.
    logical: bool,
    assuming: bool,
    /// The calls that guard a quantifier over sets.
    set_guards: HashSet<Span>,
    entered: BTreeSet<usize>,
    binders: u32,
    depth: usize,
    calls: usize,
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Fault(Box::new(fault))
    }
}

impl Stop {
    /// For places where only a fault is expected.
    pub fn into_fault(self, span: Span) -> Fault {
        match self {
            Stop::Fault(fault) => *fault,
            Stop::Jump(jump) => jump.span.wrong("`goto` and `raise` cannot be used in `exit` or in a `with` block"),
            Stop::Blocked | Stop::Failed(..) | Stop::Endless(_) => span.wrong("this cannot be evaluated"),
        }
    }
}

impl Trail {
    fn take(&mut self) -> bool {
        if self.next == self.ways.len() {
            self.ways.push(true);
        }
        self.next += 1;
        self.ways[self.next - 1]
    }

    /// Moves to the next path, if there is one.
    pub fn advance(&mut self) -> bool {
        self.next = 0;
        while let Some(way) = self.ways.pop() {
            if way {
                self.ways.push(false);
                return true;
            }
        }
        false
    }
}

impl<'b, 'a> Path<'b, 'a> {
    fn new(builder: &'b mut Builder<'a>, scope: Scope) -> Self {
        Path {
            program: builder.program,
            builder,
            trail: Trail::default(),
            parameters: Vec::new(),
            guard: Vec::new(),
            writes: BTreeMap::new(),
            sends: Vec::new(),
            paused: None,
            mentioned: BTreeSet::new(),
            scope,
            style: Style::default(),
            running: None,
            frame: Frame::default(),
            context: Vec::new(),
            members: Vec::new(),
            deferred: Vec::new(),
            logical: !matches!(scope, Scope::Step | Scope::Types),
            assuming: false,
            set_guards: HashSet::new(),
            entered: BTreeSet::new(),
            binders: BINDERS.start,
            depth: 0,
            calls: 0,
        }
    }

    /// For evaluating something that is not a step.
    pub fn specification(builder: &'b mut Builder<'a>, scope: Scope) -> Self {
        builder.begin_part();
        Path::new(builder, scope)
    }

    pub fn step(builder: &'b mut Builder<'a>, machine: usize, style: Style, trail: Trail) -> Self {
        Path { running: Some(machine), style, trail, ..Path::new(builder, Scope::Step) }
    }

    /// The formula, simplified by the conditions of the path.
    fn known(&mut self, formula: Formula, span: Span) -> Run<Formula> {
        let shape = Shape::of(&formula);
        self.builder.admit(shape, span)?;
        self.builder.spend(shape.size * self.guard.len() / 16, span)?;
        Ok(given(&self.guard, formula))
    }

    /// Makes the condition part of the path.
    pub fn require(&mut self, condition: Formula, span: Span) -> Run<()> {
        if self.scope != Scope::Step {
            return Ok(());
        }
        let condition = self.known(condition, span)?;
        if as_constant(&condition) == Some(false) {
            return Err(Stop::Blocked);
        }
        self.guard.extend(logic::conjuncts(condition));
        Ok(())
    }

    /// Splits the path on a condition, and says which side this one is.
    fn decide(&mut self, condition: Formula, span: Span) -> Run<bool> {
        let condition = self.known(condition, span)?;
        if let Some(value) = as_constant(&condition) {
            return Ok(value);
        }
        if logic::mentions(&condition, BINDERS) {
            let message = "within `foreach`, a test on the member cannot decide a loop, a `return` or another jump";
            return Err(span.unsupported(message, "put the rest of the body under the `if`").into());
        }
        let way = self.trail.take();
        self.require(if way { condition } else { condition.negated() }, span)?;
        Ok(way)
    }

    /// Splits off the path on which the check with this name fails.
    fn check(&mut self, condition: Formula, name: String, span: Span) -> Run<()> {
        if self.logical || self.scope != Scope::Step {
            return Ok(());
        }
        let violation = given(&self.context, condition.negated());
        let failure = self.known(and(self.context.iter().cloned().chain([violation])), span)?;
        if self.members.is_empty() {
            return if self.decide(failure, span)? { Err(Stop::Failed(name, span)) } else { Ok(()) };
        }
        // Members come in any order, so any check in the loop can be the first to fail.
        let failure = logic::exists(self.members.iter().copied(), failure);
        if as_constant(&failure) != Some(false) && self.trail.take() {
            self.require(failure, span)?;
            return Err(Stop::Failed(name, span));
        }
        self.deferred.push(failure.negated());
        Ok(())
    }

    /// A check that P's runtime makes, named after the code that it is in.
    fn check_runtime(&mut self, condition: Formula, what: &str, span: Span) -> Run<()> {
        self.check(condition, format!("{}.{what}", self.frame.label), span)
    }

    /// Makes this the path that sets a check's flag and does nothing else.
    pub fn fail(&mut self, name: &str, span: Span) {
        self.writes = BTreeMap::from([(self.builder.flag(name, span), Term::Int(1))]);
        self.sends.clear();
        self.paused = None;
    }

    /// Lets the step go on only where the condition holds, if the current code runs at all.
    fn assume(&mut self, condition: Formula, span: Span) -> Run<()> {
        if !self.members.is_empty() {
            let message = "an assumption within `foreach` is not supported";
            return Err(span.unsupported(message, "state it before the loop, with `forall`").into());
        }
        self.require(logic::implies(&and(self.context.iter().cloned()), condition), span)
    }

    /// Runs code that counts only where the condition holds.
    fn under<T>(&mut self, condition: Formula, run: impl FnOnce(&mut Self) -> Run<T>) -> Run<T> {
        let outer = self.context.len();
        self.context.extend(logic::conjuncts(condition));
        let result = run(self);
        self.context.truncate(outer);
        result
    }

    /// Runs one level deeper, within the limit that keeps the stack safe.
    fn nested<T>(&mut self, span: Span, run: impl FnOnce(&mut Self) -> Run<T>) -> Run<T> {
        if self.depth == limits::EVALUATION_DEPTH {
            let message = format!("this is nested more than {} deep, counting calls", limits::EVALUATION_DEPTH);
            return Err(span.limit(message, "flatten the code, or call fewer functions from within others").into());
        }
        self.builder.spend(1, span)?;
        self.depth += 1;
        let result = run(self);
        self.depth -= 1;
        result
    }

    fn binder(&mut self) -> u32 {
        self.binders += 1;
        self.binders
    }

    /// New parameters of the transition, which may be any integers.
    fn parameter(&mut self, ty: &Type, name: &str) -> Value {
        let first = 1 + self.parameters.len() as u32;
        self.parameters.extend(wire::variables(ty, name));
        self.builder.unpack(ty, |part| Term::Var(first + part))
    }

    /// New parameters for a choice that the code makes.
    fn choice(&mut self, ty: &Type, name: &str, span: Span) -> Run<Value> {
        if self.logical {
            return Err(span.wrong("a specification cannot make a choice").help("use a quantifier or a `pure`").into());
        }
        if !self.members.is_empty() {
            let message = "a choice for each member of a `foreach` is not supported";
            return Err(span.unsupported(message, "choose before the loop, or use a `pure` of the member").into());
        }
        Ok(self.parameter(ty, name))
    }

    /// A choice of any value of the type.
    fn arbitrary(&mut self, ty: &Type, name: &str, references: References, span: Span) -> Run<Value> {
        let value = self.choice(ty, name, span)?;
        self.require(self.builder.range(&value, references), span)?;
        Ok(value)
    }

    /// A field as the step has left it so far.
    fn read(&mut self, field: FieldId, actor: &Term) -> Term {
        self.frame.reads.push(field);
        let old = self.builder.field(field, actor);
        match self.writes.get(&field) {
            Some(new) if self.builder.protocol.fields[field.index()].machine.is_none() => new.clone(),
            Some(new) => logic::choose(logic::equal(actor.clone(), THIS), new.clone(), old),
            None => old,
        }
    }

    fn is_in(&mut self, machine: usize, state: usize, actor: &Term) -> Formula {
        match self.builder.controls[machine] {
            Some(control) => logic::equal(self.read(control, actor), Term::Int(state as i64)),
            None => Formula::TRUE,
        }
    }
}
