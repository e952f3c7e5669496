//! Symbolic execution, with type checking on the way.
//!
//! A [`Path`] runs one path through a step from start to end. At a branch it asks its [`Trail`]
//! which way to go, and the caller runs it again until every way has been taken.

mod assign;
mod boxed;
mod builtin;
mod call;
mod collection;
mod condition;
mod control;
mod counting;
mod create;
mod expression;
mod indexed;
mod keyed;
mod loops;
mod message;
mod operator;
mod pause;
mod product;
mod quantifier;
mod receive;
mod record;
mod size;
mod stack;
mod statement;
mod stepwise;
mod summing;
mod trail;
mod typecheck;

pub use pause::{Pause, Plan, Schedule};
pub use record::{Failure, Record};
pub use trail::Trail;
pub use typecheck::check_types;

use crate::build::{Builder, References, wire};
use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::logic::{self, THIS};
use crate::program::Program;
use crate::types::Type;
use crate::value::Value;
use condition::Context;
use control::Control;
use hindsight_certificates::{FieldId, Formula, Send, Term, Trigger, Variable};
use quantifier::Binders;
use stack::{Frame, Local, Stack, Status};
use std::collections::{BTreeMap, BTreeSet};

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
    /// The step ends at a `send`, and the handler goes on in a later one.
    Paused,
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

/// What the code that is being evaluated may do.
struct Mode {
    scope: Scope,
    style: Style,
    /// Within a quantifier, a `pure` or a specification, where nothing fails and nothing is chosen.
    logical: bool,
    assuming: bool,
}

/// What a path has done so far, which becomes a transition.
#[derive(Default)]
pub struct Step {
    /// What it takes, if it goes on from a `receive`.
    pub trigger: Option<Trigger>,
    pub parameters: Vec<Variable>,
    pub guard: Vec<Formula>,
    /// New values, for the acting actor or for a global field.
    pub writes: BTreeMap<FieldId, Term>,
    pub sends: Vec<Send>,
    /// The state whose entry is left for the actor's next step.
    pub entering: Option<usize>,
    pub record: Record,
}

pub struct Path<'b, 'a> {
    pub builder: &'b mut Builder<'a>,
    pub trail: Trail,
    pub schedule: Schedule,
    pub step: Step,
    /// The variables that were read, by machine and name.
    pub mentioned: BTreeSet<(usize, &'a str)>,
    program: &'a Program<'a>,
    mode: Mode,
    stack: Stack<'a>,
    control: Control,
    context: Context<'a>,
    binders: Binders,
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
            Stop::Blocked | Stop::Paused | Stop::Failed(..) | Stop::Endless(_) => {
                span.wrong("this cannot be evaluated")
            }
        }
    }
}

impl<'b, 'a> Path<'b, 'a> {
    fn new(builder: &'b mut Builder<'a>, scope: Scope) -> Self {
        let logical = !matches!(scope, Scope::Step | Scope::Types);
        Path {
            program: builder.program,
            builder,
            trail: Trail::default(),
            schedule: Schedule::default(),
            step: Step::default(),
            mentioned: BTreeSet::new(),
            mode: Mode { scope, style: Style::default(), logical, assuming: false },
            stack: Stack::default(),
            control: Control::default(),
            context: Context::default(),
            binders: Binders::default(),
        }
    }

    /// For evaluating something that is not a step.
    pub fn specification(builder: &'b mut Builder<'a>, scope: Scope) -> Self {
        builder.begin_part();
        Path::new(builder, scope)
    }

    pub fn step(builder: &'b mut Builder<'a>, machine: usize, style: Style, trail: Trail) -> Self {
        let mut path = Path { trail, ..Path::new(builder, Scope::Step) };
        (path.control.running, path.mode.style) = (Some(machine), style);
        path
    }

    /// Runs one level deeper, within the limit that keeps the stack safe.
    fn nested<T>(&mut self, span: Span, run: impl FnOnce(&mut Self) -> Run<T>) -> Run<T> {
        if self.stack.depth == limits::EVALUATION_DEPTH {
            let message = format!("this is nested more than {} deep, counting calls", limits::EVALUATION_DEPTH);
            return Err(span.limit(message, "flatten the code, or call fewer functions from within others").into());
        }
        self.builder.spend(1, span)?;
        self.stack.depth += 1;
        let result = run(self);
        self.stack.depth -= 1;
        result
    }

    /// New parameters of the transition, which may be any integers.
    fn parameter(&mut self, ty: &Type, name: &str) -> Value {
        let first = 1 + self.step.parameters.len() as u32;
        self.step.parameters.extend(wire::variables(ty, name));
        self.builder.unpack(ty, |part| Term::Var(first + part))
    }

    /// New parameters for a choice that the code makes.
    fn choice(&mut self, ty: &Type, name: &str, span: Span) -> Run<Value> {
        if self.mode.logical {
            return Err(span.wrong("a specification cannot make a choice").help("use a quantifier or a `pure`").into());
        }
        if !self.context.members.is_empty() {
            let message = "a choice for each member of a `foreach` is not supported";
            return Err(span.unsupported(message, "choose before the loop, or use a `pure` of the member").into());
        }
        Ok(self.parameter(ty, name))
    }

    /// A choice of any value of the type.
    fn arbitrary(&mut self, ty: &Type, name: &str, references: References, span: Span) -> Run<Value> {
        if ty.mentions(&|part: &Type| matches!(part, Type::Event | Type::Any) || part.is_box())
            && self.mode.scope == Scope::Step
        {
            let message = "an `any` or an event cannot come from outside the verified machines";
            return Err(span.unsupported(message, "give the value's own type, or use an enum").into());
        }
        let value = self.choice(ty, name, span)?;
        self.require(self.builder.range(&value, references), span)?;
        Ok(value)
    }

    /// A field as the step has left it so far.
    fn read(&mut self, field: FieldId, actor: &Term) -> Term {
        self.stack.frame.reads.push(field);
        let old = self.builder.field(field, actor);
        match self.step.writes.get(&field) {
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
