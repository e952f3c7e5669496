//! A system of any size as a protocol, with a transition for each path from one place where an actor can rest to the next.
//!
//! It allows all that the test can do and more, so it can only prove. A `new` takes an unborn actor of the population
//! and sends it its payload. A value that the logic cannot compute is any value. A path that fails sets the error, and
//! so does one that needs anything that is not modelled, or that breaks a guess, such as that an interface has only one
//! actor. So none of those is assumed: a proof shows that no run takes such a path.

mod broadcast;
mod control;
mod execute;
mod layout;
mod network;
mod simplify;
mod values;

use super::{add_field, cut, global};
use crate::Model;
use crate::details::{self, Details};
use crate::diagnostic::Span;
use crate::logic::{self, THIS, ZERO};
use crate::system::program::{HALT, Op, Reaction};
use crate::system::types::Type;
use crate::system::{Domain, System};
use control::{Cause, Thread};
use hindsight_certificates::{
    Condition, Enum, EnumId, EventId, FieldId, Formula, Machine, MachineId, Property, Protocol, Pure, PureId, Send,
    Sort, Symbol, Term, Transition, Trigger, Update, Variable,
};
use network::Letter;
use std::collections::{BTreeMap, BTreeSet, HashMap};

const TRANSITIONS: usize = 2_000;
/// Terms built and operations executed, on all paths.
const WORK: usize = 20_000_000;

/// The actors of one interface.
struct Role {
    interface: usize,
    machine: usize,
    /// Its one actor, whose fields are then global.
    only: Option<Term>,
    /// How many actors it has, if that is guessed.
    population: Option<Term>,
    /// Holds 0 before the first step, and then 1 more than a position in `rests`.
    control: FieldId,
    /// `None` is where it has halted.
    rests: Vec<Option<Thread>>,
    /// The events that are sent to it.
    arrivals: BTreeSet<usize>,
    is_created: bool,
}

struct Writer<'a> {
    system: &'a System<'a>,
    is_ordered: bool,
    protocol: Protocol,
    /// One for each machine of the protocol.
    roles: Vec<Role>,
    error: FieldId,
    /// One for each parameter of the program, if it is a number or a truth value.
    parameters: Vec<Option<Term>>,
    fields: HashMap<(String, Vec<Sort>, Sort), FieldId>,
    events: HashMap<Letter, EventId>,
    /// For each line of a role, the roles that send on it.
    senders: BTreeMap<(String, usize), BTreeSet<usize>>,
    /// The lines on which it is an error for any but this role, which has one actor, to send.
    private_lines: BTreeMap<(String, usize), usize>,
    strings: Vec<String>,
    spans: Vec<Span>,
    work: usize,
}

/// One way through a step. Each is executed from the start, with the decisions that lead to it.
struct Path<'w, 'a> {
    writer: &'w mut Writer<'a>,
    role: usize,
    decisions: &'w mut Vec<bool>,
    decided: usize,
    trigger: Trigger,
    parameters: Vec<Variable>,
    guard: Vec<Formula>,
    /// With `logic::key` for the keys.
    store: BTreeMap<FieldId, Term>,
    /// The fields that are 0 before the step, as nothing has written them yet.
    untouched: BTreeSet<FieldId>,
    sends: Vec<Send>,
    /// It has sent, created or shown a monitor an event.
    has_effect: bool,
    /// Since then, P could have switched machines.
    has_switched: bool,
}

/// Why a path ends early.
enum Abort {
    /// With an error, or with what is not modelled.
    Fails,
    /// No run takes it.
    Dead,
}

type Flow<T> = Result<T, Abort>;

/// `only` names the interfaces that are guessed to have one actor at most, and `counted` those that are guessed to have
/// at most as many as a parameter or a numeral says. `None` if the protocol would be too large, or the program limits
/// who may be sent what.
pub fn symbolic<'a>(
    system: &'a System<'a>,
    is_ordered: bool,
    only: &[String],
    counted: &[(String, String)],
) -> Option<(Model, Details)> {
    let blank = || {
        let mut writer = Writer::new(system, is_ordered, only)?;
        counted.iter().try_for_each(|(interface, bound)| writer.fix_population(interface, bound)).map(|()| writer)
    };
    let mut writer = blank()?.complete()?;
    if is_ordered {
        let private_lines = writer.lines_with_one_sender();
        writer = Writer { private_lines, ..blank()? }.complete()?;
    }
    Some(writer.finish())
}

impl<'a> Writer<'a> {
    fn complete(mut self) -> Option<Self> {
        let mut done = BTreeSet::new();
        loop {
            let due: Vec<(usize, usize, Cause)> = self.steps().into_iter().filter(|step| done.insert(*step)).collect();
            if due.is_empty() {
                return Some(self);
            }
            due.into_iter().try_for_each(|(role, rest, cause)| self.step(role, rest, cause))?;
        }
    }

    fn new(system: &'a System<'a>, is_ordered: bool, only: &[String]) -> Option<Self> {
        let (program, mut protocol) = (system.program, Protocol::default());
        (program.event_sets.len() == 1).then_some(())?;
        protocol.enums.push(Enum {
            name: "event".to_owned(),
            members: program.events.iter().map(|it| it.name.clone()).collect(),
        });
        let error = add_field(&mut protocol, "error", None, Sort::Bool);
        let (fields, events, strings) = (HashMap::new(), HashMap::new(), vec![String::new()]);
        let (roles, parameters, spans) = (Vec::new(), Vec::new(), Vec::new());
        let mut writer = Writer {
            system,
            is_ordered,
            protocol,
            roles,
            error,
            parameters,
            fields,
            events,
            senders: BTreeMap::new(),
            private_lines: BTreeMap::new(),
            strings,
            spans,
            work: 0,
        };
        for (interface, machine) in &system.test.module.machines {
            writer.add_role(*interface, *machine, only.contains(&program.interfaces[*interface].name));
        }
        (0..program.parameters.len()).for_each(|position: usize| writer.add_parameter(position));
        writer.roles[writer.role_of(system.test.main)?].only.is_some().then_some(writer)
    }

    fn constant(&mut self, name: &str, sort: Sort) -> Term {
        self.protocol.pures.push(Pure { name: name.to_owned(), parameters: Vec::new(), sort });
        Term::App(Symbol::Pure(PureId::new(self.protocol.pures.len() - 1)), Vec::new())
    }

    /// It holds of every run of the test, for some choice of the constants and of the unborn actors.
    fn axiom(&mut self, formula: Formula) {
        self.protocol.axioms.push(Condition { formula, typing: true });
    }

    fn add_role(&mut self, interface: usize, machine: usize, is_alone: bool) {
        let (id, name) = (MachineId::new(self.roles.len()), &self.system.program.interfaces[interface].name);
        self.protocol.enums.push(Enum { name: name.clone(), members: vec!["unstarted".to_owned()] });
        let sort = Sort::Enum(EnumId::new(self.protocol.enums.len() - 1));
        let label = if is_alone { format!("{name}.state") } else { "state".to_owned() };
        let control = add_field(&mut self.protocol, &label, (!is_alone).then_some(id), sort);
        self.protocol.machines.push(Machine {
            name: name.clone(),
            control: (!is_alone).then_some(control),
            started: None,
        });
        let only = is_alone.then(|| self.constant(&format!("the{name}"), Sort::Actor(Some(id))));
        if let Some(actor) = &only {
            self.axiom(actor.clone().is_a(id));
            self.axiom(Formula::forall(Formula::Or(vec![
                Term::Bound(0).is_a(id).negated(),
                Formula::Eq(Term::Bound(0), actor.clone()),
            ])));
        }
        self.roles.push(Role {
            interface,
            machine,
            only,
            population: None,
            control,
            rests: Vec::new(),
            arrivals: BTreeSet::new(),
            is_created: false,
        });
    }

    fn add_parameter(&mut self, position: usize) {
        let parameter = &self.system.program.parameters[position];
        let term = match (&self.system.domains[position], &parameter.ty) {
            (Domain::Unlisted, Type::Int | Type::Bool) => Some(ZERO),
            (Domain::Unlisted, _) => None,
            (domain, ty) => {
                let term = self.constant(&parameter.name, if *ty == Type::Bool { Sort::Bool } else { Sort::Int });
                let formula = match domain {
                    Domain::Listed(all) => logic::or(
                        all.iter().filter_map(|it| self.literal(it)).map(|it| logic::equal(term.clone(), it.term())),
                    ),
                    Domain::Range(low, high) => {
                        let most = high.map(|high: i64| Formula::Le(term.clone(), Term::Int(high)));
                        logic::and([Formula::Le(Term::Int(*low), term.clone())].into_iter().chain(most))
                    }
                    Domain::Unlisted => Formula::TRUE,
                };
                self.axiom(formula);
                Some(term)
            }
        };
        self.parameters.push(term);
    }

    /// A run that creates no more can be had with exactly so many, born or not. `None` for a second guess of one role,
    /// which could contradict the first.
    fn fix_population(&mut self, interface: &str, bound: &str) -> Option<()> {
        let role = self.protocol.machines.iter().position(|machine: &Machine| machine.name == interface)?;
        (self.roles[role].only.is_none() && self.roles[role].population.is_none()).then_some(())?;
        let parameter = self.system.program.parameters.iter().position(|it| it.name == bound && it.ty == Type::Int);
        let (bound, least) = match parameter {
            None => (Term::Int(bound.parse::<u16>().ok()?.into()), 0),
            Some(position) => {
                let least = match &self.system.domains[position] {
                    Domain::Unlisted => 0,
                    Domain::Listed(all) => all.iter().filter_map(|it| it.linear()).map(|it| it.constant).min()?,
                    Domain::Range(low, _) => (*low).into(),
                };
                (self.parameters[position].clone()?, least)
            }
        };
        // No population has a negative size, so the axiom would rule out such a value.
        (least >= 0).then_some(())?;
        self.axiom(Formula::Eq(Term::population(MachineId::new(role)), bound.clone()));
        self.roles[role].population = Some(bound);
        Some(())
    }

    fn role_of(&self, interface: usize) -> Option<usize> {
        self.roles.iter().position(|role: &Role| role.interface == interface)
    }

    /// Each role, value of its control field and cause that is known so far.
    fn steps(&self) -> Vec<(usize, usize, Cause)> {
        let mut steps = Vec::new();
        for (id, role) in self.roles.iter().enumerate() {
            steps.extend((role.interface == self.system.test.main).then_some((id, 0, Cause::SetUp)));
            steps.extend(role.is_created.then_some((id, 0, Cause::Birth)));
            for (rest, thread) in (1..).zip(&role.rests).filter_map(|(rest, thread)| Some((rest, thread.as_ref()?))) {
                let state = &self.system.program.machines[role.machine].states[thread.state];
                let reaction = |event: usize| state.reactions.get(&event).map(|(reaction, _)| *reaction);
                let waits_for = |event: &usize| match thread.operation(self.system.program) {
                    Some(Op::Receive(cases)) => *event == HALT || cases.contains_key(event),
                    _ => thread.is_idle() && reaction(*event) != Some(Reaction::Defer),
                };
                steps.extend(
                    role.arrivals.iter().copied().filter(waits_for).map(|event: usize| (id, rest, Cause::Event(event))),
                );
                steps.push((id, rest, Cause::Nothing));
            }
        }
        steps
    }

    fn step(&mut self, role: usize, rest: usize, cause: Cause) -> Option<()> {
        let mut decisions = Vec::new();
        loop {
            let mut path = Path {
                writer: self,
                role,
                decisions: &mut decisions,
                decided: 0,
                trigger: Trigger::Start,
                parameters: Vec::new(),
                guard: Vec::new(),
                store: BTreeMap::new(),
                untouched: BTreeSet::new(),
                sends: Vec::new(),
                has_effect: false,
                has_switched: false,
            };
            let end = path.take(rest, cause);
            path.write(end, rest, cause);
            (self.work <= WORK && self.spans.len() <= TRANSITIONS).then_some(())?;
            while decisions.pop_if(|last: &mut bool| !*last).is_some() {}
            let Some(last) = decisions.last_mut() else { return Some(()) };
            *last = false;
        }
    }

    fn finish(mut self) -> (Model, Details) {
        simplify::merge_twins(&mut self.protocol);
        simplify::prune(&mut self.protocol, self.error);
        let tag_is = |subject: Term, tag: usize| Formula::Eq(Symbol::Machine.of(subject), Term::Int(tag as i64));
        let declared =
            Formula::forall(Formula::Or((0..=self.roles.len()).map(|tag| tag_is(Term::Bound(0), tag)).collect()));
        self.axiom(Formula::And(vec![tag_is(ZERO, 0), declared]));
        self.protocol.properties.push(Property { name: "no_error".to_owned(), formula: global(self.error).is_false() });
        let details = Details { transitions: vec![details::Path::default(); self.spans.len()], ..Details::default() };
        let (model, mut details) = self.system.model(self.protocol, (&self.spans, self.system.test.span), details);
        details.test.iter_mut().for_each(|test: &mut details::Tested| test.has_unbounded_integers = true);
        (model, details)
    }
}

impl Path<'_, '_> {
    /// Whether the formula holds on this path. The other answer gets a path of its own.
    fn branch(&mut self, formula: Formula) -> bool {
        let formula = logic::given(&self.guard, formula);
        self.writer.work += self.guard.len();
        logic::as_constant(&formula).unwrap_or_else(|| {
            self.decisions.extend((self.decided == self.decisions.len()).then_some(true));
            self.decided += 1;
            let holds = self.decisions[self.decided - 1];
            self.guard.extend(logic::conjuncts(if holds { formula } else { formula.negated() }));
            holds
        })
    }

    fn require(&mut self, formula: Formula) -> Flow<()> {
        if self.branch(formula) { Ok(()) } else { Err(Abort::Fails) }
    }

    fn assume(&mut self, formula: Formula) {
        self.guard.extend(logic::conjuncts(formula));
    }

    /// Any integer.
    fn fresh(&mut self, name: &str, sort: Sort) -> Term {
        self.parameters.push(Variable { name: name.to_owned(), sort });
        Term::Var(self.parameters.len() as u32)
    }

    fn this(&self) -> Term {
        self.writer.roles[self.role].only.clone().unwrap_or(THIS)
    }

    fn write(mut self, end: Flow<()>, rest: usize, cause: Cause) {
        match end {
            Ok(()) => {}
            Err(Abort::Dead) => return,
            Err(Abort::Fails) => {
                (self.store, self.sends) = (BTreeMap::from([(self.writer.error, Term::Int(1))]), Vec::new())
            }
        }
        let (mut updates, control) = (Vec::new(), self.writer.roles[self.role].control);
        for (field, value) in std::mem::take(&mut self.store) {
            let is_the_same = (value == ZERO && self.untouched.contains(&field))
                || (field == control && value == Term::Int(rest as i64))
                || value == self.whole(field);
            updates.extend((!is_the_same).then(|| Update {
                field,
                actor: self.writer.owner(field),
                value: logic::bind_keys(&value),
            }));
        }
        if updates.is_empty() && self.sends.is_empty() {
            return;
        }
        let Path { writer, role, trigger, parameters, guard, sends, .. } = self;
        let (program, Role { machine, rests, .. }) = (writer.system.program, &writer.roles[role]);
        let thread = rest.checked_sub(1).and_then(|position: usize| rests[position].as_ref());
        writer.spans.push(thread.map_or(program.machines[*machine].span, |it: &Thread| it.span(program)));
        let event = if let Cause::Event(event) = cause { &program.events[event].name } else { "step" };
        let place = writer.protocol.show(writer.protocol.fields[control.index()].sort, rest as i64);
        let name = cut(&format!("{}.{place}.{event}", writer.protocol.machines[role].name));
        let (machine, guard) = (MachineId::new(role), logic::and(guard));
        writer.protocol.transitions.push(Transition { name, machine, trigger, parameters, guard, updates, sends });
    }
}
