//! What the rest of an actor's life may depend on: the variables that it may read before it assigns them, and the
//! events that it may take from its queue. States that differ only in anything else reach the same errors.

use super::program::{Edit, Function, HALT, Op, Part, Program, Reaction, Slot, State};
use super::types::Type;
use super::value::Value;
use crate::syntax::ast::Operator;
use std::collections::BTreeSet;
use std::ops::BitOr;

/// If the needs still grow after so many rounds over the program, everything counts as needed.
const ROUNDS: usize = 200;

/// One bit for each of the first 128 variables and events. The others are always needed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Needs {
    variables: u128,
    events: u128,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Futures {
    /// By function and operation: the needs up to the function's end, and after each `goto` that it reaches.
    operations: Vec<Vec<Needs>>,
    /// By machine and state: all that an actor needs there once its code has ended or has raised an event.
    states: Vec<Vec<Needs>>,
    /// Each shape and position of a tuple's field that some code names.
    fields: BTreeSet<(usize, usize)>,
}

fn bit(position: usize) -> u128 {
    if position < 128 { 1 << position } else { 0 }
}

impl Needs {
    const ALL: Needs = Needs { variables: u128::MAX, events: u128::MAX };

    fn of_events(events: impl Iterator<Item = usize>) -> Needs {
        Needs { variables: 0, events: events.map(bit).fold(0, u128::bitor) }
    }

    pub fn has_variable(self, variable: usize) -> bool {
        self.variables & bit(variable) == bit(variable)
    }

    pub fn has_event(self, event: usize) -> bool {
        self.events & bit(event) == bit(event)
    }
}

impl BitOr for Needs {
    type Output = Needs;

    fn bitor(self, other: Needs) -> Needs {
        Needs { variables: self.variables | other.variables, events: self.events | other.events }
    }
}

impl Futures {
    pub fn of(program: &Program) -> Futures {
        let filled = |needs: Needs| Futures {
            operations: program.functions.iter().map(|it: &Function| vec![needs; it.code.len()]).collect(),
            states: program.machines.iter().map(|machine| vec![needs; machine.states.len()]).collect(),
            fields: named_fields(program),
        };
        let mut futures = filled(Needs::default());
        for _ in 0..ROUNDS {
            let before = futures.clone();
            for (id, function) in program.functions.iter().enumerate().rev() {
                for at in (0..function.code.len()).rev() {
                    futures.operations[id][at] = futures.before_operation(program, id, at);
                }
            }
            for (id, machine) in program.machines.iter().enumerate() {
                for (position, state) in machine.states.iter().enumerate().rev() {
                    futures.states[id][position] = futures.before_event(program, id, state);
                }
            }
            if futures == before {
                return futures;
            }
        }
        filled(Needs::ALL)
    }

    /// A foreign function has no operation, and needs nothing.
    pub fn at(&self, function: usize, at: usize) -> Needs {
        self.operations[function].get(at).copied().unwrap_or_default()
    }

    pub fn within(&self, machine: usize, state: usize) -> Needs {
        self.states[machine][state]
    }

    pub fn entering(&self, program: &Program, machine: usize, state: usize) -> Needs {
        self.running(program.machines[machine].states[state].entry) | self.within(machine, state)
    }

    pub fn names_field(&self, shape: usize, position: usize) -> bool {
        self.fields.contains(&(shape, position))
    }

    /// Whether some state of the machine has no more use for the event.
    pub fn may_outlive(&self, machine: usize, event: usize) -> bool {
        self.states[machine].iter().any(|needs: &Needs| !needs.has_event(event))
    }

    fn running(&self, function: Option<usize>) -> Needs {
        function.map_or(Needs::default(), |function: usize| self.at(function, 0))
    }

    fn before_event(&self, program: &Program, machine: usize, state: &State) -> Needs {
        let is_taken =
            |event: &usize| !matches!(state.reactions.get(event), Some((Reaction::Defer | Reaction::Ignore, _)));
        let reacting = state.reactions.values().map(|(reaction, _)| match *reaction {
            Reaction::Defer | Reaction::Ignore => Needs::default(),
            Reaction::Do(function) => self.at(function, 0),
            Reaction::Goto(next, with) => self.running(with) | self.entering(program, machine, next),
        });
        reacting.fold(Needs::of_events((0..128).filter(is_taken)) | self.running(state.exit), Needs::bitor)
    }

    fn before_operation(&self, program: &Program, id: usize, at: usize) -> Needs {
        let function = &program.functions[id];
        let after =
            function.successors(at).into_iter().map(|next| self.at(id, next)).fold(Needs::default(), Needs::bitor);
        let reading = |variable: &usize| after | Needs { variables: bit(*variable), events: 0 };
        match (&function.code[at], function.owner) {
            (Op::Load(_), _) if is_increment(&function.code[at..]) => self.at(id, at + 4),
            (Op::Load(Slot::Variable(variable)) | Op::Reload(Slot::Variable(variable), _), _) => reading(variable),
            (Op::Change(Slot::Variable(variable), path, edit), Some(owner)) => {
                match (&program.machines[owner].variables[*variable].ty, &path[..], edit) {
                    (_, [], Edit::Assign) => Needs { variables: after.variables & !bit(*variable), ..after },
                    // These fail or succeed whatever the collection holds.
                    (Type::Set(_) | Type::Map(..), [], Edit::Add | Edit::Remove)
                    | (Type::Map(..), [Part::Index], Edit::Assign) => after,
                    _ => reading(variable),
                }
            }
            (Op::Goto(state), Some(owner)) => self.entering(program, owner, *state),
            (Op::Call(callee), _) => after | self.at(*callee, 0),
            (Op::Receive(cases), _) => after | Needs::of_events(cases.keys().copied().chain([HALT])),
            _ => after,
        }
    }
}

fn named_fields(program: &Program) -> BTreeSet<(usize, usize)> {
    let parts = program.functions.iter().flat_map(|it: &Function| &it.code).flat_map(|op: &Op| match op {
        Op::Select(part, _) => std::slice::from_ref(part),
        Op::Change(_, path, _) => path,
        _ => &[],
    });
    parts.filter_map(|part: &Part| if let Part::Field(shape, at) = part { Some((*shape, *at)) } else { None }).collect()
}

/// `x = x + 1;` needs `x` only if what follows does.
fn is_increment(code: &[Op]) -> bool {
    use Operator::{Minus, Plus};
    matches!(
        code,
        [Op::Load(read), Op::Push(Value::Int(_)), Op::Binary(Plus | Minus), Op::Change(written, path, Edit::Assign), ..]
            if read == written && path.is_empty()
    )
}
