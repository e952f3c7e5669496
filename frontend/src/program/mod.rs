//! The declarations of all files, by name, checked for clashes.

mod machine;
mod resolve;
mod survey;

pub use machine::{Machine, Reaction, Response};
pub use resolve::Types;
pub use survey::Survey;

use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::syntax::ast::{self, Declaration, Expr, Name, TypeExpr};
use crate::types::Type;
use hindsight_certificates::{EnumId, MachineId};
use std::cell::RefCell;
use std::collections::HashMap;

pub const INIT: &str = "eInit";
pub const HALT: &str = "halt";
/// What `on null` waits for.
pub const NULL: &str = "null";

/// Declarations in source order, found by name.
pub struct Table<'a, T> {
    entries: Vec<(&'a str, T)>,
    positions: HashMap<&'a str, usize>,
}

/// A position in [`Program::routines`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RoutineId(usize);

/// A function, or a handler written in place.
pub struct Routine<'a> {
    /// Such as `Node.Idle.eVote`. It names the assertions within.
    pub label: String,
    /// A position in [`Program::machines`], or `None` for a global function.
    pub owner: Option<usize>,
    pub function: &'a ast::Function,
}

#[derive(Clone, Copy)]
pub enum TypeName<'a> {
    Alias(&'a TypeExpr),
    Foreign,
    Enum(EnumId),
    Machine(usize),
    Interface,
}

pub struct Enum<'a> {
    pub name: &'a str,
    /// With their numbers, in ascending order, since P's default is the member with the least.
    pub members: Vec<(&'a str, i64)>,
}

#[derive(Default)]
pub struct Program<'a> {
    pub types: Table<'a, TypeName<'a>>,
    pub enums: Vec<Enum<'a>>,
    pub members: Table<'a, (EnumId, usize)>,
    /// With their payload types.
    pub events: Table<'a, Option<&'a TypeExpr>>,
    /// Those with actors come first, so that a position among them is a [`MachineId`]. Monitors follow.
    pub machines: Vec<Machine<'a>>,
    pub routines: Vec<Routine<'a>>,
    pub functions: Table<'a, RoutineId>,
    pub pures: Table<'a, &'a ast::Pure>,
    pub parameters: Table<'a, &'a TypeExpr>,
    /// With the name of the enclosing `Lemma` or `Theorem`.
    pub invariants: Vec<(Option<&'a Name>, &'a ast::Invariant)>,
    pub axioms: Vec<&'a Expr>,
    pub initial: Vec<&'a Expr>,
    /// The machines that the tests start from.
    pub mains: Vec<&'a str>,
    /// The types that lowering has so far seen put into a stored `any`.
    pub held: RefCell<Vec<Type>>,
}

impl<T> Default for Table<'_, T> {
    fn default() -> Self {
        Table { entries: Vec::new(), positions: HashMap::new() }
    }
}

impl<'a, T> Table<'a, T> {
    pub fn declare(&mut self, name: &'a Name, entry: T) -> Result<(), Fault> {
        if self.positions.contains_key(name.text.as_str()) {
            return Err(twice(name));
        }
        self.provide(&name.text, entry);
        Ok(())
    }

    fn provide(&mut self, name: &'a str, entry: T) {
        self.positions.insert(name, self.entries.len());
        self.entries.push((name, entry));
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        self.position(name).map(|position| &self.entries[position].1)
    }

    pub fn has(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'a str, &T)> {
        self.entries.iter().map(|(name, entry)| (*name, entry))
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.entries.iter().map(|(name, _)| *name)
    }
}

pub fn twice(name: &Name) -> Fault {
    name.span.wrong(format!("`{}` is declared twice", name.text)).help("rename or remove one of them")
}

/// The error for a name that is not declared, with the closest one that is.
pub fn unknown<'a>(what: &str, name: &str, span: Span, known: impl IntoIterator<Item = &'a str>) -> Fault {
    let fault = span.wrong(format!("there is no {what} named `{name}`"));
    let lower = name.to_lowercase();
    let near = known.into_iter().filter(|other| name.len() < 64 && other.len().abs_diff(name.len()) <= 2);
    match near.map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other)).min() {
        Some((distance, other)) if distance <= name.len().div_ceil(3).min(name.len().saturating_sub(1)) => {
            fault.help(format!("did you mean `{other}`?"))
        }
        _ => fault.help("declare it, or give the file that does"),
    }
}

fn too_many(span: Span, what: &str) -> Fault {
    span.limit(format!("there are more than {} {what}", limits::DECLARATIONS), "split the model")
}

impl<'a> Program<'a> {
    pub fn new(declarations: &'a [Declaration]) -> Result<Self, Fault> {
        let mut program = Program::default();
        program.events.provide(HALT, None);
        program.events.provide(NULL, None);
        declarations.iter().try_for_each(|declaration| program.declare(declaration))?;
        let mut machines = Vec::new();
        for declaration in declarations {
            match declaration {
                Declaration::Machine(machine) => machines.push(machine),
                Declaration::EventSet(_, events) => events.iter().try_for_each(|event| program.require_event(event))?,
                _ => {}
            }
        }
        if let Some(machine) = machines.get(limits::DECLARATIONS) {
            return Err(too_many(machine.name.span, "machines"));
        }
        machines.sort_by_key(|machine| machine.observes.is_some());
        for machine in machines {
            program.types.declare(&machine.name, TypeName::Machine(program.machines.len()))?;
            let machine = Machine::new(&mut program, machine)?;
            program.machines.push(machine);
        }
        Ok(program)
    }

    fn declare(&mut self, declaration: &'a Declaration) -> Result<(), Fault> {
        match declaration {
            Declaration::Type(name, ty) => {
                self.types.declare(name, ty.as_ref().map_or(TypeName::Foreign, TypeName::Alias))?;
            }
            Declaration::Interface { name, .. } => self.types.declare(name, TypeName::Interface)?,
            Declaration::Enum(name, members) => self.declare_enum(name, members)?,
            Declaration::Event { name, payload, .. } => self.events.declare(name, payload.as_ref())?,
            Declaration::Function(function) if self.pures.has(&function.name.text) => {
                return Err(twice(&function.name));
            }
            Declaration::Function(function) => {
                let routine = self.add_routine(function.name.text.clone(), None, function);
                self.functions.declare(&function.name, routine)?;
            }
            Declaration::Pure(pure) if self.functions.has(&pure.name.text) => return Err(twice(&pure.name)),
            Declaration::Pure(pure) => self.pures.declare(&pure.name, pure)?,
            Declaration::Parameters(all) => {
                all.names.iter().try_for_each(|name| self.parameters.declare(name, &all.ty))?
            }
            Declaration::Invariants(group, all) => self.invariants.extend(all.iter().map(|one| (group.as_ref(), one))),
            Declaration::Test(test) => self.mains.extend(test.main.iter().map(|name: &Name| name.text.as_str())),
            Declaration::Axiom(axiom) => self.axioms.push(axiom),
            Declaration::Initial(condition) => self.initial.push(condition),
            Declaration::Machine(_)
            | Declaration::EventSet(..)
            | Declaration::Proof
            | Declaration::Hint
            | Declaration::Module(..)
            | Declaration::Refinement(_) => {}
        }
        Ok(())
    }

    fn declare_enum(&mut self, name: &'a Name, members: &'a [(Name, Option<i64>)]) -> Result<(), Fault> {
        if members.len() > limits::DECLARATIONS {
            return Err(too_many(name.span, "members in this enum"));
        }
        let id = EnumId::new(self.enums.len());
        self.types.declare(name, TypeName::Enum(id))?;
        let mut members: Vec<_> =
            members.iter().zip(0..).map(|((name, number), at)| (name, number.unwrap_or(at))).collect();
        members.sort_by_key(|(_, number)| *number);
        if let Some(pair) = members.windows(2).find(|pair| pair[0].1 == pair[1].1) {
            let message = format!("`{}` and `{}` have the same number", pair[0].0.text, pair[1].0.text);
            return Err(pair[1].0.span.unsupported(message, "give each member a number of its own"));
        }
        for (position, (member, _)) in members.iter().enumerate() {
            self.members.declare(member, (id, position))?;
        }
        let members = members.into_iter().map(|(member, number)| (member.text.as_str(), number)).collect();
        self.enums.push(Enum { name: &name.text, members });
        Ok(())
    }

    fn add_routine(&mut self, label: String, owner: Option<usize>, function: &'a ast::Function) -> RoutineId {
        self.routines.push(Routine { label, owner, function });
        RoutineId(self.routines.len() - 1)
    }

    fn require_event(&self, event: &Name) -> Result<(), Fault> {
        if self.events.has(&event.text) {
            return Ok(());
        }
        Err(unknown("event", &event.text, event.span, self.events.names()))
    }

    pub fn routine(&self, id: RoutineId) -> &Routine<'a> {
        &self.routines[id.0]
    }

    pub fn routine_ids(&self) -> impl Iterator<Item = RoutineId> + use<> {
        (0..self.routines.len()).map(RoutineId)
    }

    /// The function that a name means within a machine, or outside any.
    pub fn function(&self, owner: Option<usize>, name: &str) -> Option<RoutineId> {
        owner.and_then(|owner| self.machines[owner].functions.get(name)).or(self.functions.get(name)).copied()
    }

    /// A machine or a monitor.
    pub fn machine(&self, name: &str) -> Option<usize> {
        match self.types.get(name) {
            Some(TypeName::Machine(machine)) => Some(*machine),
            _ => None,
        }
    }

    /// `None` for a monitor.
    pub fn id(&self, machine: usize) -> Option<MachineId> {
        (!self.machines[machine].is_monitor()).then(|| MachineId::new(machine))
    }

    /// The monitors that observe an event.
    pub fn observers(&self, event: &str) -> impl Iterator<Item = usize> {
        (0..self.machines.len()).filter(move |machine| self.machines[*machine].observes.contains(event))
    }
}
