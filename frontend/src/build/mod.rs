//! The protocol under construction, and which of its fields and events stand for which names.

mod births;
mod pauses;
mod pures;
mod range;
pub mod wire;

pub use range::References;

use crate::details::RuntimeError;
use crate::diagnostic::{Fault, Kind, Span};
use crate::dialect::Dialect;
use crate::limits;
use crate::logic::{Shape, ZERO, key};
use crate::program::{INIT, Program, Survey, TypeName, Types};
use crate::syntax::ast::StmtKind;
use crate::types::Type;
use hindsight_certificates::{
    Enum, EnumId, Event, EventId, Field, FieldId, Machine, MachineId, Network, Protocol, PureId, Sort, Symbol, Term,
};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// In bytes, as the checker limits a name.
const LONGEST_STRING: usize = 1024;

/// The names of the stand-ins that give strings.
pub const STRING_OPERATIONS: [&str; 2] = ["format", "join"];

/// A variable of a machine or monitor, with a field for each leaf of its type.
#[derive(Clone)]
pub struct Slot {
    pub ty: Type,
    pub fields: Vec<FieldId>,
}

/// A field that the source does not declare.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Marker {
    Halted,
    /// The actor has yet to run the entry of the state that it is in.
    Entering,
    /// Where in a handler the actor has stopped, or 0.
    Paused,
}

/// How far the lowering goes for the sizes that the logic cannot count. Each way is tried in turn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sizes {
    /// Handlers read the ghost sizes, which suits the search best.
    Ghost,
    /// A comparison with a small constant speaks of the members, so it needs no ghost size.
    Members,
    /// Messages also carry the sizes of their collections.
    Sent,
}

/// A property that says that its flag is never set.
pub struct Check {
    pub name: String,
    pub flag: FieldId,
    pub span: Span,
}

/// How one attempt lowers a model.
#[derive(Clone, Copy)]
pub struct Settings {
    pub dialect: Dialect,
    pub sizing: Sizes,
    pub network: Network,
    /// It goes on after a fault, only to find the others.
    pub is_lenient: bool,
}

/// What a total ranges over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Summed {
    Actors(MachineId),
    Messages(EventId),
}

/// A global field that is to hold the sum of the weight over each member `Var(0)`.
#[derive(Clone)]
pub struct Total {
    pub field: FieldId,
    pub over: Summed,
    pub weight: Term,
    pub span: Span,
}

pub struct Builder<'a> {
    pub program: &'a Program<'a>,
    pub survey: &'a Survey<'a>,
    pub dialect: Dialect,
    pub sizing: Sizes,
    pub network: Network,
    /// Those that a lenient attempt has met.
    pub faults: Option<Vec<Fault>>,
    /// The loops that take a step for each round.
    pub stepwise: BTreeSet<Span>,
    /// The last loop of the present handler that could do so, and does not.
    pub suspect: Option<Span>,
    /// Some code compares strings, so it could tell a `format` from its stand-in.
    pub compares_strings: bool,
    pub stand_ins: BTreeMap<(&'static str, String), Vec<Option<PureId>>>,
    /// For each machine that verified code creates, which of its actors have been, and the event that starts one.
    births: BTreeMap<usize, (FieldId, EventId)>,
    /// Each machine with the values of its `paused_at` at a `receive` or between the rounds of a `while`.
    pub open_ended: BTreeSet<(usize, i64)>,
    /// Some code puts one machine type in place of another.
    pub mixes_machines: bool,
    pub types: Types<'a>,
    pub protocol: Protocol,
    /// By machine and name.
    pub slots: BTreeMap<(usize, &'a str), Slot>,
    /// The same for what paused handlers keep.
    pub saved: BTreeMap<(usize, String), Slot>,
    /// The value of `paused_at` that each name stands for.
    pub pause_numbers: HashMap<String, i64>,
    /// Where P's runtime could fail in a way that no property covers.
    pub hazards: BTreeSet<(RuntimeError, Span)>,
    /// The sends that have been looked at for that, with the type of the receiver.
    pub sends_seen: BTreeSet<(Span, Option<MachineId>)>,
    /// Each event that a step sends, with the type of its receiver.
    pub addressees: BTreeSet<(&'a str, Option<MachineId>)>,
    /// For each machine and monitor.
    pub controls: Vec<Option<FieldId>>,
    /// The machines that have a handler for the paper's `eInit`, or that verified code creates.
    pub waiting: BTreeSet<MachineId>,
    pub markers: HashMap<(usize, Marker), FieldId>,
    /// The name of each `assert`.
    pub assertions: HashMap<Span, String>,
    pub checks: Vec<Check>,
    pub totals: Vec<Total>,
    /// The fields that hold sizes of collections.
    pub sizes: BTreeSet<FieldId>,
    /// Those among them whose initial value is not known.
    pub uncounted: BTreeSet<FieldId>,
    /// A `sizeof` that reads each of them.
    pub size_reads: HashMap<FieldId, Span>,
    /// The pures for the leaves of each `pure` and `param`; `None` for a size.
    pub functions: HashMap<&'a str, Vec<Option<PureId>>>,
    /// The same for the collection that a name in a payload stands for.
    contents: HashMap<Type, Vec<Option<PureId>>>,
    /// The same for the set that a name in a predicate's argument stands for.
    members: HashMap<Type, Vec<Option<PureId>>>,
    pub arbitrary: BTreeSet<&'a str>,
    pub warnings: BTreeMap<Span, Fault>,
    flags: HashMap<String, FieldId>,
    events: HashMap<&'a str, EventId>,
    strings: HashMap<&'a str, i64>,
    has_strings: bool,
    work: usize,
    part_start: Option<usize>,
}

impl<'a> Builder<'a> {
    pub fn new(
        program: &'a Program<'a>,
        survey: &'a Survey<'a>,
        Settings { dialect, sizing, network, is_lenient }: Settings,
    ) -> Result<Self, Fault> {
        let mut builder = Builder {
            program,
            survey,
            dialect,
            sizing,
            network,
            faults: is_lenient.then(Vec::new),
            stepwise: BTreeSet::new(),
            suspect: None,
            compares_strings: false,
            stand_ins: BTreeMap::new(),
            births: BTreeMap::new(),
            open_ended: BTreeSet::new(),
            mixes_machines: false,
            types: Types::new(program, dialect, is_lenient),
            protocol: Protocol::default(),
            slots: BTreeMap::new(),
            saved: BTreeMap::new(),
            pause_numbers: HashMap::new(),
            hazards: BTreeSet::new(),
            sends_seen: BTreeSet::new(),
            addressees: BTreeSet::new(),
            controls: Vec::new(),
            waiting: BTreeSet::new(),
            markers: HashMap::new(),
            assertions: HashMap::new(),
            checks: Vec::new(),
            totals: Vec::new(),
            sizes: BTreeSet::new(),
            uncounted: BTreeSet::new(),
            size_reads: HashMap::new(),
            functions: HashMap::new(),
            contents: HashMap::new(),
            members: HashMap::new(),
            arbitrary: BTreeSet::new(),
            warnings: BTreeMap::new(),
            flags: HashMap::new(),
            events: HashMap::new(),
            strings: HashMap::from([("", 0)]),
            has_strings: false,
            work: 0,
            part_start: None,
        };
        for declared in &program.enums {
            builder.add_enum(declared.name.into(), declared.members.iter().map(|(name, _)| *name));
        }
        (0..program.machines.len()).try_for_each(|machine| builder.declare_machine(machine))?;
        builder.declare_assertions();
        Ok(builder)
    }

    fn add_enum<'n>(&mut self, name: String, members: impl Iterator<Item = &'n str>) -> EnumId {
        self.protocol.enums.push(Enum { name, members: members.map(str::to_owned).collect() });
        EnumId::new(self.protocol.enums.len() - 1)
    }

    /// A set-up machine stays as a type whose actors do nothing, since others may hold references to them.
    fn declare_machine(&mut self, position: usize) -> Result<(), Fault> {
        let machine = &self.program.machines[position];
        let (mut control, mut started) = (None, None);
        if self.survey.omitted.contains(&position) {
            self.protocol.omitted.push(machine.name.into());
        } else {
            if machine.states.len() > 1 {
                let states = self.add_enum(machine.name.into(), machine.states.iter().map(|state| state.name));
                control = Some(self.add_field(position, "state", Vec::new(), Sort::Enum(states)));
            }
            let waits =
                (self.survey.is_start(INIT) && machine.handles(INIT)) || self.survey.created.contains(&position);
            if let Some(id) = self.program.id(position).filter(|_| waits || machine.states[0].entry.is_some()) {
                self.waiting.extend(waits.then_some(id));
                started = Some(self.add_field(position, "$started", Vec::new(), Sort::Bool));
            }
            for (name, source) in machine.variables.iter() {
                let ty = self.types.resolve(source)?;
                let mut fields = Vec::new();
                for leaf in ty.leaves() {
                    self.spend(name.len() + leaf.suffix.len() + leaf.keys.len() + 20, source.span)?;
                    let field = self.add_field(position, &format!("{name}{}", leaf.suffix), leaf.keys, leaf.sort);
                    self.sizes.extend(leaf.is_size.then_some(field));
                    fields.push(field);
                }
                self.slots.insert((position, name), Slot { ty, fields });
            }
        }
        self.controls.push(control);
        if !machine.is_monitor() {
            self.protocol.machines.push(Machine { name: machine.name.into(), control, started });
        }
        Ok(())
    }

    fn declare_assertions(&mut self) {
        let mut counts: HashMap<&str, usize> = HashMap::new();
        for routine in self.survey.included.iter().map(|id| self.program.routine(*id)) {
            let Some(body) = &routine.function.body else { continue };
            body.walk(&mut |stmt| {
                if let StmtKind::Assert(..) = stmt.kind {
                    let count = counts.entry(&routine.label).and_modify(|count| *count += 1).or_insert(1);
                    let name = format!("{}.assert{count}", routine.label);
                    self.flag(&name, stmt.span);
                    self.assertions.insert(stmt.span, name);
                }
            });
        }
    }

    fn add_field(&mut self, owner: usize, name: &str, keys: Vec<Sort>, sort: Sort) -> FieldId {
        let machine = self.program.id(owner);
        let name =
            if machine.is_some() { name.into() } else { format!("{}.{name}", self.program.machines[owner].name) };
        self.protocol.fields.push(Field { name, machine, keys, sort, free: false });
        FieldId::new(self.protocol.fields.len() - 1)
    }

    pub fn marker(&mut self, machine: usize, marker: Marker) -> FieldId {
        if let Some(field) = self.markers.get(&(machine, marker)) {
            return *field;
        }
        let field = match marker {
            Marker::Halted => self.add_field(machine, "$halted", Vec::new(), Sort::Bool),
            Marker::Entering => self.add_field(machine, "$entering", Vec::new(), Sort::Bool),
            Marker::Paused => self.add_counter(machine),
        };
        self.markers.insert((machine, marker), field);
        field
    }

    /// The flag of the check with this name, which becomes a property.
    pub fn flag(&mut self, name: &str, span: Span) -> FieldId {
        *self.flags.entry(name.into()).or_insert_with(|| {
            let flag = FieldId::new(self.protocol.fields.len());
            let field = format!("{name}.failed");
            self.protocol.fields.push(Field {
                name: field,
                machine: None,
                keys: vec![],
                sort: Sort::Bool,
                free: false,
            });
            self.checks.push(Check { name: name.into(), flag, span });
            flag
        })
    }

    /// A field's value before the step, at every key. A global field ignores `actor`.
    pub fn field(&self, id: FieldId, actor: &Term) -> Term {
        let field = &self.protocol.fields[id.index()];
        let actor = if field.machine.is_some() { actor.clone() } else { ZERO };
        Term::App(Symbol::Field(id), std::iter::once(actor).chain((0..field.keys.len()).map(key)).collect())
    }

    pub fn payload_type(&self, event: &str) -> Result<Type, Fault> {
        self.program.events.get(event).copied().flatten().map_or(Ok(Type::Null), |ty| self.types.resolve(ty))
    }

    pub fn event(&mut self, name: &'a str) -> Result<EventId, Fault> {
        if let Some(id) = self.events.get(name) {
            return Ok(*id);
        }
        let id = EventId::new(self.protocol.events.len());
        let ty = self.payload_type(name)?;
        let mut payload = wire::variables(&ty, "");
        payload.extend(self.sizes_sent(name, &ty).into_iter().map(|(_, variable)| variable));
        self.protocol.events.push(Event { name: name.into(), payload });
        self.events.insert(name, id);
        Ok(id)
    }

    /// Different literals get different numbers, and the empty string, P's default, is 0.
    pub fn string(&mut self, text: &'a str, span: Span) -> Result<Term, Fault> {
        self.spend(text.len() / 8, span)?;
        // With other escapes, two different literals could be one string.
        if text.replace("\\\\", "").replace("\\\"", "").contains('\\') {
            let message = "a string value can hold no escape but `\\\"` and `\\\\`";
            return Err(span.unsupported(message, "write the character itself"));
        }
        self.has_strings = true;
        let next = self.strings.len() as i64;
        Ok(Term::Int(*self.strings.entry(text).or_insert(next)))
    }

    /// Lets reports show strings by their text. A foreign value has the same sort, and must not pass for one.
    pub fn name_strings(&mut self) {
        let texts: BTreeMap<i64, String> =
            self.strings.iter().map(|(text, value)| (*value, format!("\"{text}\""))).collect();
        let has_foreign = self.program.types.iter().any(|(_, ty)| matches!(ty, TypeName::Foreign));
        let are_short = texts.values().all(|text: &String| text.len() <= LONGEST_STRING);
        let are_built = self.stand_ins.keys().any(|(name, _)| STRING_OPERATIONS.contains(name));
        if self.dialect.is_current() && self.has_strings && are_short && !has_foreign && !are_built {
            self.add_enum("string".to_owned(), texts.values().map(String::as_str));
        }
    }

    /// A lenient attempt notes the fault, and goes on.
    pub fn tolerate(&mut self, fault: Fault) -> Result<(), Fault> {
        let Some(faults) = self.faults.as_mut().filter(|_| fault.kind != Kind::Limit) else { return Err(fault) };
        faults.push(fault);
        Ok(())
    }

    pub fn warn(&mut self, warning: Fault) {
        if self.warnings.len() < limits::WARNINGS {
            self.warnings.entry(warning.span).or_insert(warning);
        }
    }

    pub fn spend(&mut self, work: usize, span: Span) -> Result<(), Fault> {
        self.work = self.work.saturating_add(work);
        match self.part_start {
            _ if self.work > limits::WORK => Err(limits::exhausted("the model", limits::WORK, span)),
            Some(start) if self.work - start > limits::PART_WORK => {
                Err(limits::exhausted("one handler or specification", limits::PART_WORK, span))
            }
            _ => Ok(()),
        }
    }

    /// Starts the count toward [`limits::PART_WORK`] again.
    pub fn begin_part(&mut self) {
        self.part_start = Some(self.work);
    }

    /// Accounts for something that was built, and refuses it if it is too large.
    pub fn admit(&mut self, shape: Shape, span: Span) -> Result<(), Fault> {
        let help = "variables are replaced by their values within a step: split the computation over several steps";
        if shape.size > limits::TERM_SIZE {
            return Err(span.limit(format!("this grows to more than {} terms", limits::TERM_SIZE), help));
        }
        if shape.depth > limits::TERM_DEPTH {
            return Err(span.limit(format!("this grows to a formula more than {} deep", limits::TERM_DEPTH), help));
        }
        self.spend(shape.size, span)
    }
}

const UNCOUNTED: &str = "the size of this collection is not known: it can come from a `pure`, a choice, the environment or an `init-condition`";

pub fn uncounted(span: Span) -> Fault {
    span.unsupported(UNCOUNTED, "compare it with a constant below 4, or keep the size in an `int` beside it")
}

pub fn is_uncounted(fault: &Fault) -> bool {
    fault.message() == UNCOUNTED
}
