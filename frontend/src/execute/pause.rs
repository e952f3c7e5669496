//! Steps that end within a handler: at a `receive`, between the rounds of a loop, or at a `send`.
//!
//! P shows a message to the monitors, lets other machines run, and only then delivers it. Nobody
//! can tell, and the handler stays one step, unless the actor has already delivered or shown
//! something and a monitor sees another event afterwards. Then the step ends at the last such `send`
//! before that event. What the rest of the handler needs is saved in fields.
//!
//! To go on from a pause, a path runs the handler again from its start, by the ways that first led
//! there, and then forgets all but what was saved.

use super::stack::{Frame, Status};
use super::{Path, Run, Scope, Step, Stop, Trail};
use crate::build::Marker;
use crate::diagnostic::Span;
use crate::logic::{KEYS, THIS, UNCOUNTED, ZERO, as_constant, equal};
use crate::value::Value;
use hindsight_certificates::{FieldId, Formula, Symbol, Term};
use std::collections::BTreeSet;

/// A place in the run of one handler: the jumps and calls that led to a statement, and then that statement.
type Place = Vec<Span>;

/// Where one handler pauses.
#[derive(Default)]
pub struct Plan {
    cuts: BTreeSet<Place>,
    /// Places at which a path should have paused, and did not.
    missed: BTreeSet<Place>,
    pub pauses: Vec<Pause>,
}

/// One value of an actor's `paused_at`.
pub struct Pause {
    pub name: String,
    pub span: Span,
    /// It is at a `receive`.
    pub waits: bool,
    /// The handler may never end after it, so invariants must hold there.
    pub is_open_ended: bool,
    rest: Rest,
    /// Leads to it from the start of the handler, through `earlier` other pauses.
    trail: Trail,
    earlier: usize,
}

/// All that the rest of a handler depends on.
#[derive(PartialEq)]
struct Rest {
    place: Place,
    /// A statement may have several pauses.
    span: Span,
    /// The names of the held values, which tell the event of a `send` that does not name it.
    held: Vec<String>,
    state: Option<usize>,
    /// The live values, in terms of the state at the pause.
    values: Vec<(Status, Value)>,
    saved: BTreeSet<FieldId>,
}

/// Why a step ends.
#[derive(Clone, Copy)]
pub enum Reason<'r> {
    /// After all that the statement reads.
    Switch,
    /// Before a `new`.
    Creation,
    Receive,
    /// These locals, and the held values from this one on, change from round to round. They go into fields even while
    /// they are constants, so that all rounds share one pause.
    Round(&'r [&'r str], usize),
    /// The same in a `while`, whose held values stay as they are.
    Lap(&'r [&'r str]),
}

/// What a path knows about the other actors' chances to run.
#[derive(Default)]
pub struct Schedule {
    pub plan: Plan,
    /// The pauses that the path goes through before its step begins, and how many it has.
    to_pass: usize,
    passed: usize,
    /// The step has delivered a message or run a monitor.
    pub(super) is_visible: bool,
    /// The last place since then at which P may switch machines.
    last_switch: Option<Place>,
}

impl Plan {
    /// Takes up the places that were missed. If there are any, the paths so far are void.
    pub fn revise(&mut self) -> bool {
        let is_revised = !self.missed.is_empty();
        if is_revised {
            self.cuts.append(&mut self.missed);
            self.pauses.clear();
        }
        is_revised
    }

    /// The walk over the paths that go on from a pause, or else from the start of the handler.
    pub fn trail(&self, from: Option<usize>) -> Trail {
        from.map_or_else(Trail::default, |pause: usize| self.pauses[pause].trail.clone())
    }
}

impl Schedule {
    pub fn new(plan: Plan, from: Option<usize>) -> Schedule {
        Schedule { to_pass: from.map_or(0, |pause: usize| plan.pauses[pause].earlier + 1), plan, ..Schedule::default() }
    }

    pub(super) fn passed(&self) -> usize {
        self.passed
    }

    /// Whether some path pauses at this statement.
    pub(super) fn cuts_at(&self, statement: Span) -> bool {
        self.plan.cuts.iter().any(|place: &Place| place.last() == Some(&statement))
    }

    /// A monitor is about to run.
    pub(super) fn observe(&mut self) {
        self.plan.missed.extend(self.last_switch.take());
        self.is_visible = true;
    }
}

impl<'a> Path<'_, 'a> {
    fn place(&self) -> Place {
        let calls =
            self.stack.frames().flat_map(|frame: &Frame| [frame.called_at, frame.statements.last().map(|it| it.span)]);
        self.control.route.iter().copied().chain(calls.flatten()).collect()
    }

    pub(super) fn is_cut(&self) -> bool {
        !self.schedule.plan.cuts.is_empty() && self.schedule.plan.cuts.contains(&self.place())
    }

    /// Notes that P may switch machines at the current statement, where the step goes on.
    pub(super) fn pass_switch(&mut self) {
        if self.mode.scope == Scope::Step && self.builder.dialect.is_current() {
            self.schedule.last_switch = Some(self.place());
        }
    }

    /// After the sends of a `broadcast` or a `foreach`. P may switch between any two of them, and a
    /// pause after the last covers that, since a message can be delayed.
    pub(super) fn switch_after(&mut self, any_sent: Formula, event: &str, span: Span) -> Run<()> {
        if !self.is_cut() {
            self.pass_switch();
            self.schedule.is_visible = true;
        } else if self.decide(any_sent, span)? {
            self.pause(&format!("after_{event}"), Reason::Switch, span)?;
        }
        Ok(())
    }

    /// Ends the step here, or begins it here if the path is one that goes on from this pause.
    pub(super) fn pause(&mut self, stem: &str, reason: Reason<'_>, span: Span) -> Run<()> {
        if !self.context.members.is_empty() || !self.context.conditions.is_empty() {
            return Err(span.unsupported("the handler cannot pause here", "move this out of the loop or test").into());
        }
        if let Some(call) =
            self.stack.frames().find_map(|frame: &Frame| frame.called_at.filter(|_| frame.has_waiting_operands))
        {
            let message = "other actors may run within this call, while an operand to its left waits";
            return Err(call.unsupported(message, "make the call in a statement of its own").into());
        }
        let machine = self.machine(span)?.0;
        let rest = self.save(machine, reason, span)?;
        let pauses = &mut self.schedule.plan.pauses;
        self.builder.spend(pauses.len(), span)?;
        let position = pauses.iter().position(|pause: &Pause| pause.rest == rest).unwrap_or(pauses.len());
        if position == pauses.len() {
            let name =
                self.builder.pause_name(stem, |name: &str| pauses.iter().any(|pause: &Pause| pause.name == name));
            let (waits, trail) = (matches!(reason, Reason::Receive), self.trail.continuations());
            let is_open_ended = waits || matches!(reason, Reason::Lap(_));
            pauses.push(Pause { name, span, waits, is_open_ended, rest, trail, earlier: self.schedule.passed });
        }
        let marker = self.builder.marker(machine, Marker::Paused);
        let number = Term::Int((self.builder.pauses_of(machine) + position + 1) as i64);
        if self.schedule.passed == self.schedule.to_pass {
            self.step.writes.insert(marker, number);
            return Err(Stop::Paused);
        }
        let Rest { state, saved, .. } = &pauses[position].rest;
        let writes = saved.iter().chain([&marker]).map(|field: &FieldId| (*field, ZERO)).collect();
        let (state, guard) = (*state, vec![equal(self.builder.field(marker, &THIS), number)]);
        self.step = Step { guard, writes, ..Step::default() };
        let here = state.map_or(Formula::TRUE, |state: usize| self.is_in(machine, state, &THIS));
        self.stack.frame.reads.clear();
        (self.schedule.is_visible, self.schedule.last_switch) = (false, None);
        self.schedule.passed += 1;
        self.require(here, span)
    }

    /// Rewrites each live value as a term about the state after this step, and clears the others.
    fn save(&mut self, machine: usize, reason: Reason<'_>, span: Span) -> Run<Rest> {
        let mut state = None;
        for candidate in 0..self.program.machines[machine].states.len() {
            let here = self.is_in(machine, candidate, &THIS);
            state = state.or((as_constant(&self.known(here, span)?) == Some(true)).then_some(candidate));
        }
        let held = self.stack.held.iter().map(|(name, _)| name.clone()).collect();
        let mut rest = Rest { place: self.place(), span, held, state, values: Vec::new(), saved: BTreeSet::new() };
        let (mut stack, mut work) = (std::mem::take(&mut self.stack), 0);
        let calls: Vec<Option<Span>> =
            stack.frames().skip(1).map(|frame: &Frame| frame.called_at).chain([None]).collect();
        for (frame, call) in stack.callers.iter_mut().chain([&mut stack.frame]).zip(calls) {
            let is_unfinished = !matches!(reason, Reason::Switch);
            let live = frame.live_names((call, is_unfinished), &self.builder.stepwise, &mut work);
            for (name, local) in &mut frame.locals {
                if live.contains(name) {
                    let changes = call.is_none()
                        && matches!(reason, Reason::Round(all, _) | Reason::Lap(all) if all.contains(name));
                    self.keep((machine, &format!("local_{name}")), &mut local.value, changes, &mut rest.saved);
                    rest.values.push((local.status, local.value.clone()));
                } else {
                    local.value = Value::default_of(local.value.ty.clone());
                }
            }
        }
        for (position, (name, value)) in stack.held.iter_mut().enumerate() {
            let changes = matches!(reason, Reason::Round(_, first) if position >= first);
            self.keep((machine, name), value, changes, &mut rest.saved);
            rest.values.push((Status::Assigned, value.clone()));
        }
        self.stack = stack;
        self.builder.spend(work, span)?;
        Ok(rest)
    }

    /// A leaf needs a field of its own only if no term about the next state gives its value, or if it `changes`.
    fn keep(
        &mut self,
        (machine, name): (usize, &str),
        value: &mut Value,
        changes: bool,
        saved: &mut BTreeSet<FieldId>,
    ) {
        let mut slot = None;
        for (position, leaf) in value.ty.leaves().into_iter().enumerate() {
            let term = &mut value.leaves[position];
            if !changes && self.lasts(term) {
                continue;
            }
            let holds = |(id, new): &(&FieldId, &Term)| {
                let field = &self.builder.protocol.fields[id.index()];
                !changes
                    && *new == term
                    && field.machine.is_some()
                    && field.keys == leaf.keys
                    && self.builder.sizes.contains(id) == leaf.is_size
            };
            let field = match self.step.writes.iter().find(holds) {
                Some((field, _)) => *field,
                None => {
                    let field =
                        slot.get_or_insert_with(|| self.builder.spare_slot(machine, name, &value.ty, saved))[position];
                    self.step.writes.insert(field, term.clone());
                    saved.insert(field);
                    field
                }
            };
            *term = self.builder.field(field, &THIS);
        }
    }

    /// Whether the term has the same value when the actor goes on, whatever the others do meanwhile.
    fn lasts(&self, term: &Term) -> bool {
        let mut lasts = true;
        term.walk(0, &mut |term: &Term, _| match term {
            Term::Var(name) => lasts &= *term == THIS || KEYS.contains(name) || *name == UNCOUNTED,
            Term::App(Symbol::Field(field), arguments) => {
                lasts &= arguments[0] == THIS && !self.step.writes.contains_key(field)
            }
            _ => {}
        });
        lasts
    }

    /// Runs code that may pause, and gives the value back as it then reads.
    pub(super) fn holding(&mut self, name: String, value: Value, run: impl FnOnce(&mut Self) -> Run<()>) -> Run<Value> {
        self.stack.held.push((name, value));
        let outcome = run(self);
        let (_, value) = self.stack.held.pop().expect("each value is taken back by the code that put it there");
        outcome.map(|()| value)
    }
}
