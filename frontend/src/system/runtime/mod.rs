//! What one step of one actor does in P's runtime.
//!
//! P may switch machines before it delivers a message or creates an actor, and after it takes an event. A step joins
//! pieces between such switches as long as only one of them is *visible*: it delivers, creates, shows a monitor an
//! event, or finds the queue empty. The others commute with all that other actors do, as the first event that a state
//! takes does not depend on those behind it. So steps reach the same errors as P's own switches.

mod choices;
mod control;
mod execute;
mod forget;
mod operate;
mod show;

pub use choices::Precision;

use super::System;
use super::unknown::{Fact, Unanswered};
use super::value::Value;
use crate::diagnostic::Span;
use crate::limits;
use std::collections::HashMap;
use std::sync::Arc;

/// A state of the system is a list of cells: this one, which only a lowering uses; the parameters; one for each
/// monitor; and for each actor its own and its queue's.
pub const ERROR_CELL: usize = 0;
pub const PARAMETERS_CELL: usize = 1;
/// The number of choices that stands for "any from 0 up".
pub const UNBOUNDED: u32 = u32::MAX;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Cell {
    /// Not there yet, or an empty queue.
    #[default]
    Blank,
    /// With what is known of the choices that are open.
    Parameters(Arc<Vec<Value>>, Arc<Vec<Fact>>),
    Actor(Arc<Actor>),
    /// Events with their payloads.
    Queue(Arc<Vec<(usize, Value)>>),
    /// A halted actor, or its queue.
    Closed,
}

/// Or a monitor.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Actor {
    pub machine: usize,
    pub state: usize,
    pub variables: Vec<Value>,
    frames: Vec<Frame>,
    stack: Vec<Value>,
    /// What comes once the frames have returned. The next is last.
    agenda: Vec<Task>,
    /// How many actors it has created.
    children: usize,
    /// How many of its choices it has left open.
    tokens: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Frame {
    function: usize,
    at: usize,
    locals: Vec<Value>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Task {
    Run(usize, Value),
    Enter(usize, Value),
    /// The state has no handler for this event.
    Reject(usize),
}

/// The actors that have been met, numbered from the main one, which is 0. An actor is known by its creator and its
/// place among that one's children, so the order in which different actors create makes no difference to a state.
#[derive(Clone, Default)]
pub struct Births {
    pub interfaces: Vec<usize>,
    pub names: Vec<String>,
    numbers: HashMap<(usize, usize, usize), usize>,
    counts: HashMap<usize, usize>,
}

/// What a step did, for a reader.
pub enum Happening {
    Began(Span),
    Took(usize, Span),
    Ignored(usize),
    Sent(usize, usize, Value),
    Remark(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    Moved,
    /// It has halted, is not there yet, or has no event to take.
    Idle,
    /// No event that this `receive` takes is in its queue.
    Waiting(Span),
    /// The test's `assume` rules out the parameters that were chosen.
    Excluded,
}

#[derive(Clone, Debug)]
pub struct Stop {
    pub span: Span,
    /// The property that P's runtime finds broken. Without one, Hindsight cannot tell what comes next.
    pub property: Option<String>,
    pub message: Option<String>,
}

/// Why an operation has no result.
enum Trap {
    /// With the last part of the property's name.
    Error(&'static str, String),
    Undecided(String),
    Located(Stop),
}

impl From<Unanswered> for Trap {
    fn from(_: Unanswered) -> Self {
        Trap::Undecided("this depends on how P's runtime spells or sorts a string".to_owned())
    }
}

pub struct Step<'a> {
    system: &'a System<'a>,
    cells: &'a mut Vec<Cell>,
    births: &'a mut Births,
    /// Given the number of alternatives, which is not 0, it names one.
    chooser: &'a mut dyn FnMut(u32) -> u32,
    id: usize,
    is_visible: bool,
    /// It has shown a monitor an event or found the queue empty, so its order among the steps of others matters.
    pub is_shared: bool,
    /// The actor to which it has sent. Its order matters too, among the steps that send there.
    pub receiver: Option<usize>,
    /// The receiver will never take that message.
    pub is_moot: bool,
    /// The cell on which `is_moot` depends.
    pub consulted: Option<usize>,
    /// A variable that nothing will read gets its default, which a counterexample should not show.
    pub forgets_variables: bool,
    /// Whether it may drop the fields of a payload that no code names, and whether it has.
    pub forgets_fields: bool,
    pub has_forgotten: bool,
    /// The step depends on no other cell, and changes no other.
    pub touched: Vec<usize>,
    pub created: Vec<usize>,
    /// The operations that it may still take.
    pub fuel: usize,
    pub log: Option<Vec<Happening>>,
    pub precision: Precision,
    /// It has made a choice that another precision would leave open.
    pub is_wide: bool,
    /// Once it has needed them.
    facts: Option<Vec<Fact>>,
}

impl Births {
    pub fn new(system: &System<'_>) -> Self {
        let mut births = Births::default();
        births.number(system, (usize::MAX, 0, system.test.main));
        births
    }

    fn number(&mut self, system: &System<'_>, birth @ (.., interface): (usize, usize, usize)) -> usize {
        *self.numbers.entry(birth).or_insert_with(|| {
            let machine = system.test.module.machines[&interface];
            let count = self.counts.entry(machine).and_modify(|count: &mut usize| *count += 1).or_insert(1);
            self.names.push(format!("{}({count})", system.program.machines[machine].name));
            self.interfaces.push(interface);
            self.interfaces.len() - 1
        })
    }
}

impl System<'_> {
    pub(super) fn monitor_cell(&self, position: usize) -> usize {
        PARAMETERS_CELL + 1 + position
    }

    /// The actor that has this cell, as its own or its queue's.
    pub(super) fn actor_at(&self, cell: usize) -> Option<usize> {
        Some(cell.checked_sub(self.actor_cell(0))? / 2)
    }

    /// Its queue's is the next.
    pub(super) fn actor_cell(&self, actor: usize) -> usize {
        self.monitor_cell(self.test.module.monitors.len()) + 2 * actor
    }
}

impl<'a> Step<'a> {
    pub fn new(
        system: &'a System<'a>,
        (cells, births): (&'a mut Vec<Cell>, &'a mut Births),
        id: usize,
        chooser: &'a mut dyn FnMut(u32) -> u32,
    ) -> Self {
        let (touched, created, fuel) = (Vec::new(), Vec::new(), limits::OPERATIONS);
        Step {
            system,
            cells,
            births,
            chooser,
            id,
            is_visible: false,
            is_shared: false,
            receiver: None,
            is_moot: false,
            consulted: None,
            forgets_variables: false,
            forgets_fields: false,
            has_forgotten: false,
            touched,
            created,
            fuel,
            log: None,
            precision: Precision::Exact,
            is_wide: false,
            facts: None,
        }
    }

    /// The only way to a cell.
    fn cell(&mut self, position: usize) -> &mut Cell {
        if !self.touched.contains(&position) {
            self.touched.push(position);
        }
        if self.cells.len() <= position {
            self.cells.resize(position + 1, Cell::Blank);
        }
        &mut self.cells[position]
    }

    fn choose(&mut self, count: usize) -> usize {
        if count <= 1 { 0 } else { (self.chooser)(count as u32) as usize }
    }

    fn record(&mut self, happening: impl FnOnce(&Self) -> Happening) {
        if let Some(mut log) = self.log.take() {
            log.push(happening(self));
            self.log = Some(log);
        }
    }
}

impl Trap {
    fn at(self, span: Span, label: &str) -> Stop {
        match self {
            Trap::Error(check, text) => Stop { span, property: Some(format!("{label}.{check}")), message: Some(text) },
            Trap::Undecided(text) => Stop { span, property: None, message: Some(text) },
            Trap::Located(stop) => stop,
        }
    }
}
