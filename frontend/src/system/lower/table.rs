//! A system as a table of what each actor does when the slots that it touches hold certain contents.
//!
//! A slot is an actor with its queue, or any other cell. Each is a field, whose value numbers its contents, and each
//! actor has one transition. Its guard says for each
//! case: if the slots hold this, they get one of these outcomes. Where no case applies, the transition may do anything,
//! and so may set the error. A step that fails is never a case. So if the protocol never has the error, every step of
//! every run is in the table, and none fails.
//!
//! Two cases may apply to one state, and the guard then demands both. So the outcomes of a case must depend on nothing
//! but the slots that it reads.
//!
//! An actor is *private* if only one other, or only itself, ever sends to it. That is a guess, and a step that shows a
//! second sender is no case either. A message that is never taken counts there too, as it might have been had it come
//! before the steps that were joined.

use super::{add_field, global};
use crate::Model;
use crate::details::{Details, Path};
use crate::diagnostic::Span;
use crate::limits;
use crate::system::System;
use crate::system::program::NULL;
use crate::system::runtime::{Births, Cell, ERROR_CELL, PARAMETERS_CELL, Precision, Progress, Step, Stop, UNBOUNDED};
use hindsight_certificates::{
    Cases, FieldId, Formula, Lowering, MachineId, Property, Sort, Term, Transition, Trigger, Update, Variable,
};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::Range;

/// The operations of a step that may be joined to another, and how many such steps.
const SEQUEL: usize = 20_000;
const SEQUEL_STEPS: usize = 64;

pub struct Table<'a> {
    system: &'a System<'a>,
    precision: Precision,
    /// Whether payloads lose the fields that no code names, and whether one has.
    pub forgets_fields: bool,
    pub has_forgotten: bool,
    births: Births,
    /// For each slot.
    contents: Vec<Contents>,
    /// For each actor, in the order of its guard.
    cases: Vec<Vec<Case>>,
    /// Each case as it was asked for.
    asked: Vec<(u32, Vec<u32>)>,
    /// The interfaces whose actors are private.
    private: BTreeSet<usize>,
    /// For each private actor that has been sent to, its sender.
    senders: HashMap<usize, usize>,
    /// The interface of a private actor with two senders, if that is why a case could not be added.
    pub contended: Option<&'a str>,
    /// The operations that all cases have taken.
    pub work: usize,
    /// Some case has a choice that a lesser precision would leave open.
    pub is_wide: bool,
}

/// What a slot has held, by number. 0 is blank.
struct Contents {
    all: Vec<Vec<Cell>>,
    numbers: HashMap<Vec<Cell>, u32>,
}

pub struct Case {
    /// Slots with their contents, in ascending order.
    pub reads: Vec<(usize, u32)>,
    /// None if the actor can take no step.
    pub outcomes: Vec<Outcome>,
    /// It can take none since it is in a `receive`.
    pub is_waiting: bool,
}

pub struct Outcome {
    /// The slots that change, in ascending order.
    pub writes: Vec<(usize, u32)>,
    /// One list of choices that leads to it.
    pub choices: Vec<u32>,
    /// The actors whose steps are joined to it, which make no choice.
    pub sequel: Vec<usize>,
    pub created: Vec<usize>,
}

impl<'a> Table<'a> {
    /// An actor that handles `null` can tell when a message comes, so it is never private.
    pub fn new(system: &'a System<'a>, precision: Precision, private: &[String], forgets_fields: bool) -> Self {
        let is_private = |(interface, machine): &(&usize, &usize)| {
            private.contains(&system.program.interfaces[**interface].name)
                && system.program.machines[**machine].states.iter().all(|it| !it.reactions.contains_key(&NULL))
        };
        let mut table = Table {
            system,
            precision,
            forgets_fields,
            has_forgotten: false,
            births: Births::new(system),
            contents: Vec::new(),
            cases: Vec::new(),
            asked: Vec::new(),
            private: system.test.module.machines.iter().filter(is_private).map(|(interface, _)| *interface).collect(),
            senders: HashMap::new(),
            contended: None,
            work: 0,
            is_wide: false,
        };
        table.grow();
        table
    }

    /// `None` unless each case speaks of actors and contents that the earlier ones have brought up, and cannot fail.
    pub fn of(system: &'a System<'a>, precision: Precision, cases: &Cases) -> Option<Self> {
        let mut table = Table::new(system, precision, &cases.private, cases.forgets_fields);
        for (actor, state) in &cases.situations {
            let is_known = |(number, contents): (&u32, &Contents)| (*number as usize) < contents.all.len();
            let fits = state.len() <= table.slots() && state.iter().zip(&table.contents).all(is_known);
            (fits && (*actor as usize) < table.actors()).then(|| table.add(*actor as usize, state).ok())??;
        }
        Some(table)
    }

    fn grow(&mut self) {
        for slot in self.contents.len()..self.system.actor_cell(0) + self.births.interfaces.len() {
            let blank = vec![Cell::Blank; self.cells_of(slot).len()];
            self.contents.push(Contents { all: vec![blank.clone()], numbers: HashMap::from([(blank, 0)]) });
        }
        self.cases.resize_with(self.births.interfaces.len(), Vec::new);
    }

    pub fn actors(&self) -> usize {
        self.cases.len()
    }

    pub fn slots(&self) -> usize {
        self.contents.len()
    }

    pub fn machine(&self, actor: usize) -> MachineId {
        self.system.machine_of(self.births.interfaces[actor])
    }

    pub fn cases(&self, actor: usize) -> &[Case] {
        &self.cases[actor]
    }

    /// What [`Table::of`] needs to make it again.
    pub fn lowering(&self) -> Lowering {
        let private = self.private().map(str::to_owned).collect();
        let cases = Cases { private, forgets_fields: self.forgets_fields, situations: self.asked.clone() };
        match self.precision {
            Precision::Exact => Lowering::Table(cases),
            Precision::Related => Lowering::Related(cases),
            Precision::Unrelated => Lowering::Unrelated(cases),
        }
    }

    pub fn private(&self) -> impl Iterator<Item = &'a str> {
        self.private.iter().map(|interface: &usize| self.system.program.interfaces[*interface].name.as_str())
    }

    /// `None` unless the receiver is private. The first to ask is its sender from then on.
    fn is_sender(&mut self, actor: usize, receiver: usize) -> Option<bool> {
        let is_private = self.private.contains(&self.births.interfaces[receiver]);
        is_private.then(|| *self.senders.entry(receiver).or_insert(actor) == actor)
    }

    /// The number of its cases.
    pub fn size(&self) -> usize {
        self.asked.len()
    }

    /// Adds the actor's case for a state, in which slots beyond the list are blank, and gives its position. If the
    /// step can stop the run, it gives the choices that do, and the table is of no more use for a proof.
    pub fn add(&mut self, actor: usize, state: &[u32]) -> Result<usize, (Stop, Vec<u32>)> {
        let before: Vec<Cell> =
            state.iter().enumerate().flat_map(|(slot, it)| &self.contents[slot].all[*it as usize]).cloned().collect();
        let held = |slot: usize| state.get(slot).copied().unwrap_or(0);
        let (mut touched, mut outcomes, mut seen) = (BTreeSet::new(), Vec::new(), HashSet::new());
        // Each choice of the present attempt, with its number of alternatives.
        let (mut choices, mut fuel, mut is_waiting) = (Vec::<(u32, u32)>::new(), limits::OPERATIONS, false);
        for attempt in 1.. {
            let (mut cells, mut made) = (before.clone(), 0);
            let mut chooser = |count: u32| {
                choices.extend((made == choices.len()).then_some((0, count)));
                made += 1;
                choices[made - 1].0
            };
            let mut step = Step::new(self.system, (&mut cells, &mut self.births), actor, &mut chooser);
            (step.fuel, step.precision, step.forgets_variables) = (fuel, self.precision, true);
            step.forgets_fields = self.forgets_fields;
            let (progress, Step { touched: used, created, fuel: left, is_wide, receiver, has_forgotten, .. }) =
                (step.take(), step);
            (self.is_wide, self.has_forgotten) = (self.is_wide || is_wide, self.has_forgotten || has_forgotten);
            (self.work, fuel) = (self.work + before.len() + fuel - left, left);
            let (mut used, taken): (BTreeSet<usize>, Vec<u32>) =
                (used.into_iter().collect(), choices.iter().map(|it| it.0).collect());
            match progress.map_err(|stop: Stop| (stop, taken.clone()))? {
                Progress::Moved => {
                    if let Some(receiver) = receiver.filter(|it: &usize| self.is_sender(actor, *it) == Some(false)) {
                        self.contended = Some(&self.system.program.interfaces[self.births.interfaces[receiver]].name);
                        let message = Some(format!("{} has a second sender", self.births.names[receiver]));
                        return Err((Stop { span: self.span_of(receiver), property: None, message }, Vec::new()));
                    }
                    let mut outcome = Outcome { writes: Vec::new(), choices: taken, sequel: Vec::new(), created };
                    fuel = fuel.saturating_sub(self.settle(&mut cells, &mut used, &mut outcome));
                    self.grow();
                    cells.resize(self.system.actor_cell(self.actors()), Cell::Blank);
                    let after = self.slots_of(&used).into_iter().map(|slot: usize| (slot, self.number(slot, &cells)));
                    outcome.writes = after.filter(|(slot, number)| held(*slot) != *number).collect();
                    outcomes.extend(seen.insert(outcome.writes.clone()).then_some(outcome));
                }
                Progress::Waiting(_) => is_waiting = true,
                Progress::Idle | Progress::Excluded => {}
            }
            touched.extend(used);
            while choices.pop_if(|(choice, count)| *choice + 1 == *count).is_some() {}
            let is_endless = choices.iter().any(|(_, count)| *count == UNBOUNDED);
            let Some((choice, _)) = choices.last_mut() else { break };
            *choice += 1;
            if is_endless || attempt == limits::OUTCOMES {
                return Err((self.too_many_outcomes(actor, is_endless), Vec::new()));
            }
        }
        self.asked.push((actor as u32, state.to_vec()));
        let reads = self.slots_of(&touched).into_iter().map(|slot: usize| (slot, held(slot))).collect();
        self.cases[actor].push(Case { reads, outcomes, is_waiting });
        Ok(self.cases[actor].len() - 1)
    }

    /// Adds to a step those that it makes possible and that neither choose nor share, and send only to a private
    /// actor or what is never taken. Each is its actor's next whatever the others do, and takes nothing from them, so a
    /// run loses no error by taking it at once. Gives the work.
    fn settle(&mut self, cells: &mut Vec<Cell>, used: &mut BTreeSet<usize>, outcome: &mut Outcome) -> usize {
        let system = self.system;
        let mut pending: BTreeSet<usize> = used.iter().filter_map(|cell: &usize| system.actor_at(*cell)).collect();
        let mut work = 0;
        while let Some(actor) = pending.pop_first() {
            let (mut tried, mut has_chosen) = (cells.clone(), false);
            let mut chooser = |_: u32| {
                has_chosen = true;
                0
            };
            let mut step = Step::new(system, (&mut tried, &mut self.births), actor, &mut chooser);
            (step.fuel, step.precision, step.forgets_variables) = (SEQUEL, self.precision, true);
            step.forgets_fields = self.forgets_fields;
            let progress = step.take();
            self.has_forgotten |= step.has_forgotten;
            let Step { touched, created, fuel: left, is_shared, is_wide, receiver, is_moot, consulted, .. } = step;
            (work, self.is_wide) = (work + cells.len() + SEQUEL - left, self.is_wide || is_wide);
            // These decide whether it is joined: a step that gets to any other cell shares, or only fills it.
            used.extend([system.actor_cell(actor), system.actor_cell(actor) + 1]);
            used.extend(touched.iter().filter(|cell: &&usize| **cell == PARAMETERS_CELL));
            let is_plain = matches!(progress, Ok(Progress::Moved)) && !is_shared && !has_chosen;
            used.extend(consulted.filter(|_| is_plain));
            if is_plain
                && outcome.sequel.len() < SEQUEL_STEPS
                && receiver.is_none_or(|receiver: usize| self.is_sender(actor, receiver).unwrap_or(is_moot))
            {
                *cells = tried;
                used.extend(touched);
                pending.extend(created.iter().chain([&actor]).chain(&receiver));
                outcome.sequel.push(actor);
                outcome.created.extend(created);
            }
        }
        self.work += work;
        work
    }

    fn too_many_outcomes(&self, actor: usize, is_endless: bool) -> Stop {
        let (span, message) = match is_endless {
            true => (self.system.test.span, "a parameter has no greatest value".to_owned()),
            false => (self.span_of(actor), format!("one step can go in more than {} ways", limits::OUTCOMES)),
        };
        Stop { span, property: None, message: Some(message) }
    }

    fn span_of(&self, actor: usize) -> Span {
        self.system.program.machines[self.machine(actor).index()].span
    }

    fn cells_of(&self, slot: usize) -> Range<usize> {
        let actor = slot.checked_sub(self.system.actor_cell(0));
        actor.map_or(slot..slot + 1, |actor: usize| self.system.actor_cell(actor)..self.system.actor_cell(actor + 1))
    }

    fn slots_of(&self, cells: &BTreeSet<usize>) -> BTreeSet<usize> {
        let slot =
            |cell: &usize| self.system.actor_at(*cell).map_or(*cell, |actor: usize| self.system.actor_cell(0) + actor);
        cells.iter().map(slot).collect()
    }

    fn number(&mut self, slot: usize, cells: &[Cell]) -> u32 {
        let content = &cells[self.cells_of(slot)];
        let Contents { all, numbers } = &mut self.contents[slot];
        *numbers.entry(content.to_vec()).or_insert_with(|| {
            all.push(content.to_vec());
            all.len() as u32 - 1
        })
    }

    /// The slots that the actor's transition updates, each from the parameter at its position.
    pub fn written(&self, actor: usize) -> Vec<usize> {
        let writes =
            self.cases[actor].iter().flat_map(|case: &Case| &case.outcomes).flat_map(|it: &Outcome| &it.writes);
        writes.map(|(slot, _)| *slot).chain([ERROR_CELL]).collect::<BTreeSet<usize>>().into_iter().collect()
    }

    fn slot_names(&self) -> Vec<String> {
        let mut names = vec![String::new(); PARAMETERS_CELL + 1];
        (names[ERROR_CELL], names[PARAMETERS_CELL]) = ("error".to_owned(), "parameters".to_owned());
        names.extend(self.system.monitors().map(str::to_owned));
        names.extend(self.births.names.iter().cloned());
        names
    }

    fn transition(&self, actor: usize, names: &[String]) -> Transition {
        let (written, field) = (self.written(actor), |slot: usize| global(FieldId::new(slot)));
        let outcome = |outcome: &Outcome| {
            let writes: BTreeMap<usize, u32> = outcome.writes.iter().copied().collect();
            let value =
                |slot: &usize| writes.get(slot).map_or_else(|| field(*slot), |it: &u32| Term::Int((*it).into()));
            Formula::And((1..).zip(&written).map(|(at, slot)| Formula::Eq(Term::Var(at), value(slot))).collect())
        };
        let case = |case: &Case| {
            let differs =
                case.reads.iter().map(|(slot, number)| Formula::Ne(field(*slot), Term::Int((*number).into())));
            Formula::Or(differs.chain(case.outcomes.iter().map(outcome)).collect())
        };
        let parameter = |slot: &usize| Variable { name: format!("next {}", names[*slot]), sort: Sort::Int };
        let update = |(at, slot): (u32, &usize)| Update {
            field: FieldId::new(*slot),
            actor: Term::Int(0),
            value: Term::Var(at),
        };
        Transition {
            name: format!("{}.step", self.births.names[actor]),
            machine: self.machine(actor),
            trigger: Trigger::Start,
            parameters: written.iter().map(parameter).collect(),
            guard: Formula::And(self.cases[actor].iter().map(case).collect()),
            updates: (1..).zip(&written).map(update).collect(),
            sends: Vec::new(),
        }
    }

    /// Field `i` is slot `i`, and transition `i` is actor `i`'s.
    pub fn lower(&self) -> (Model, Details) {
        let (mut protocol, names) = (self.system.blank_protocol(), self.slot_names());
        names.iter().for_each(|name: &String| _ = add_field(&mut protocol, name, None, Sort::Int));
        protocol.transitions = (0..self.actors()).map(|actor: usize| self.transition(actor, &names)).collect();
        let formula = global(FieldId::new(ERROR_CELL)).is_false();
        protocol.properties.push(Property { name: "no_error".to_owned(), formula });
        let spans: Vec<Span> = (0..self.actors()).map(|actor: usize| self.span_of(actor)).collect();
        let details = Details { transitions: vec![Path::default(); spans.len()], ..Details::default() };
        self.system.model(protocol, (&spans, self.system.test.span), details)
    }
}
