//! What a report needs to know of a model, beyond its protocol. No verdict rests on it.

use hindsight_certificates::{FieldId, Formula, Location, MachineId, PureId, Run, Sort, Term};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Details {
    /// The test of each `assume` in verified code.
    pub assumes: Vec<Quote>,
    /// The functions without a body that some step calls.
    pub foreign: Vec<Foreign>,
    /// The machines whose `eInit` is taken to run first, each with that handler.
    pub starts: Vec<(MachineId, Location)>,
    /// Those that the source does not declare: the contents of a collection that has a name.
    pub internal_pures: Vec<PureId>,
    /// Those in place of a product or a built string. A run that needs a value of one may be no run of the source.
    pub stand_ins: Vec<PureId>,
    /// Those that the source does not declare, but for control states: flags, sizes and what a pause saves.
    pub internal_fields: Vec<FieldId>,
    /// Where P's runtime could fail, as far as the code shows, with no property to cover it.
    pub unchecked: Vec<(RuntimeError, Location)>,
    /// The places in verified code that some run should get to.
    pub points: Vec<Point>,
    /// One for each transition of the protocol.
    pub transitions: Vec<Path>,
    /// Present if the protocol is that of a test.
    pub test: Option<Tested>,
    /// The protocol's one run, if it is a test's schedule.
    pub run: Option<Run>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tested {
    pub name: String,
    /// The values of its parameters, as conditions.
    pub sizes: Vec<String>,
    /// The lowering takes no integer to overflow.
    pub has_unbounded_integers: bool,
    /// The first of its monitors' hot states.
    pub hot_state: Option<Location>,
    /// The first `receive` of the source.
    pub receive: Option<Location>,
}

/// A piece of the source, on one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quote {
    pub text: String,
    pub location: Location,
}

/// A function without a body. It is assumed to change nothing and to send nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Foreign {
    pub name: String,
    pub location: Location,
    /// It returns any value of its type that `ensures` allows.
    pub returns: bool,
    pub ensures: Vec<Quote>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum RuntimeError {
    /// At a `send`: its receiver has a state that does not handle, ignore or defer the event.
    UnhandledMessage,
    SendToNull,
    /// Null is added to a set, or used as a map's key.
    NullInCollection,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Point {
    pub kind: PointKind,
    pub location: Location,
    /// A path that changes nothing takes it. Such a path has no transition, so no run can show that it is alive.
    pub is_idle: bool,
}

/// An `assert false` that is all of a branch or a handler says that no run gets there, so neither is a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PointKind {
    /// An arm of an `if`.
    Branch,
    Assertion,
    /// Just past an `assume` or an `ensures`.
    Assumption,
}

/// The path through a handler that one transition stands for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Path {
    /// Positions in [`Details::points`]. Where branches were merged, it has those of both arms, but for assumptions.
    pub points: Vec<usize>,
    /// The assumptions that a step passes only under a condition, over its variables and the state before it.
    pub conditional: Vec<(usize, Formula)>,
    /// It goes on from a pause. Its trigger is `Start`, but it is not the actor's first step.
    pub resumes: bool,
    pub failure: Option<Failure>,
    /// What it does that its transition does not show.
    pub remarks: Vec<String>,
}

/// The `assert` that a transition fails.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    pub test: Quote,
    /// The text of a string, and the source of anything else.
    pub message: Option<String>,
    pub compared: Vec<Compared>,
}

/// An operand of a failed test, or one part of an operand that is a tuple or a map.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compared {
    /// Its source, and then the name of the part, as for a field.
    pub text: String,
    /// Those of a collection.
    pub keys: Vec<Sort>,
    pub sort: Sort,
    /// As the value of an update: over the transition's variables and the state before it, with `Bound(j)` for key `j`.
    pub term: Term,
}
