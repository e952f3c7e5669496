//! A protocol: a P model with each path through a handler written as one guarded transition.
//! It holds no source positions, so comments and layout do not change it.

use crate::network::StoredProtocol;
use crate::{EnumId, EventId, FieldId, Formula, MachineId, Term};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "StoredProtocol")]
pub struct Protocol {
    pub machines: Vec<Machine>,
    pub enums: Vec<Enum>,
    pub fields: Vec<Field>,
    pub pures: Vec<Pure>,
    pub events: Vec<Event>,
    pub transitions: Vec<Transition>,
    /// Closed formulas over `Machine` and `Pure`: they narrow the population and the pure functions.
    pub axioms: Vec<Condition>,
    /// Closed formulas over `Machine`, `Pure` and `Field` that hold in the initial state.
    pub initial: Vec<Condition>,
    pub properties: Vec<Property>,
    /// An actor never handles a second message of one event from one sender.
    pub affine: bool,
    /// The model was lowered with the property that no event arrives unhandled.
    pub unhandled: bool,
    /// Functions without a body, whose calls became parameters of transitions.
    pub arbitrary: Vec<String>,
    /// Set-up machines that were left out. A network other than the lossy one is a last, reserved entry.
    pub omitted: Vec<String>,
}

/// How to show a value and which values to try. Sorts have no part in the semantics: where a range
/// matters, a guard or a condition states it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Sort {
    Int,
    Bool,
    Enum(EnumId),
    /// Null or an actor, of the given type if there is one.
    Actor(Option<MachineId>),
    Message(EventId),
    /// A value that is only compared for equality: a string, a foreign type, the name of a set.
    Opaque,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Variable {
    pub name: String,
    pub sort: Sort,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Machine {
    pub name: String,
    /// The field that holds the control state, if there are several. The start state is 0.
    pub control: Option<FieldId>,
    /// The field that the actor's first step sets, if it has a start step.
    pub started: Option<FieldId>,
}

/// The names of the values 0, 1, … of an enum or of a machine's control state.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Enum {
    pub name: String,
    pub members: Vec<String>,
}

/// One integer per actor and list of keys. A tuple is several fields, a set is a `Bool` field with
/// keys, and a map is a set with further fields for its values.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Field {
    pub name: String,
    /// `None` for a global field, kept at the null actor: a monitor's, or a failed assertion's flag.
    pub machine: Option<MachineId>,
    pub keys: Vec<Sort>,
    pub sort: Sort,
    /// Starts with any values that [`Protocol::initial`] allows. Other fields start as 0.
    pub free: bool,
}

/// A fixed, unknown function.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pure {
    pub name: String,
    pub parameters: Vec<Sort>,
    pub sort: Sort,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Event {
    pub name: String,
    pub payload: Vec<Variable>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Trigger {
    /// The actor's first step. The guard is what makes it run once.
    Start,
    /// An event from the environment, which never enters the network.
    Input(EventId),
    /// A pending message to the actor, which the step consumes.
    Message(EventId),
}

/// One path through a handler. Its terms mention only `Machine`, `Pure` and `Field`, all read in the
/// state before the step. `Var(0)` is the actor and `Var(1 + i)` is parameter `i`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Transition {
    /// The handler, as `Machine.State.event` or `Machine.event`. Its paths share the name.
    pub name: String,
    pub machine: MachineId,
    pub trigger: Trigger,
    /// The event's payload, then the choices made on the path: any integers that the guard allows.
    pub parameters: Vec<Variable>,
    pub guard: Formula,
    /// At most one for each field.
    pub updates: Vec<Update>,
    pub sends: Vec<Send>,
}

/// For all keys, `field(actor, keys)` becomes `value`, in which `Bound(j)` is key `j`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Update {
    pub field: FieldId,
    /// `Var(0)`, or `Int(0)` for a global field.
    pub actor: Term,
    pub value: Term,
}

/// One message for each member, `Bound(0)`, that satisfies `each` and whose `target` is an actor.
/// A plain `send` has the one member 0.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Send {
    pub event: EventId,
    pub each: Formula,
    pub target: Term,
    pub payload: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    pub formula: Formula,
    /// It spells out a declared type, and the user did not write it as a condition.
    pub typing: bool,
}

/// A closed formula that must hold between steps. It mentions no `Logged`, `Origin` or `Member`.
/// An `assert` is the property that its flag, set by the failing path, is 0.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Property {
    pub name: String,
    pub formula: Formula,
}

impl Send {
    /// The `each` of a plain `send`.
    pub fn once() -> Formula {
        Term::Bound(0).is_false()
    }
}
