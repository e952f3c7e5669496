//! A protocol as the search reads it: its formulas converted, and the sorts of its symbols.

use super::naming::{naming, specification};
use super::{Expr, Kind, Naming, Specification};
use hindsight_certificates::{EventId, FieldId, MachineId, Protocol, PureId, Sort, Symbol, Transition, Trigger};
use std::collections::BTreeSet;

/// Tables grow with a power of the number of keys.
const FIXED_KEYS: usize = 6;

pub(crate) struct Signature<'a> {
    pub protocol: &'a Protocol,
    pub steps: Vec<Step>,
    pub axioms: Vec<Expr>,
    pub initial: Vec<Expr>,
    /// The negation of each property.
    pub violations: Vec<Expr>,
    /// The first few constants that the protocol passes to a pure function or uses as a key of a free field.
    pub fixed_keys: Vec<i64>,
}

/// A converted transition.
pub(crate) struct Step {
    pub machine: MachineId,
    pub trigger: Trigger,
    /// It goes on with a handler that has paused. Like a start, such a step has no event.
    pub resumes: bool,
    pub guard: Expr,
    /// The field, the actor and the value.
    pub updates: Vec<(FieldId, Expr, Expr)>,
    /// For each update and each key, the only values of the key at which it can change anything, if it names them.
    pub touched: Vec<Vec<Option<Vec<Expr>>>>,
    pub sends: Vec<Sending>,
    /// The guard's parts that name a collection, by variable, and those that mention no such name.
    pub namings: Vec<Naming>,
    pub specifications: Vec<Specification>,
    pub nameless: Vec<Expr>,
    /// The terms that the guard's quantifiers over integers compare their variables with.
    pub compared: Vec<Expr>,
}

pub(crate) struct Sending {
    pub event: EventId,
    pub each: Expr,
    /// The sort of the members, unless this is a plain send.
    pub range: Option<Sort>,
    pub target: Expr,
    pub payload: Vec<Expr>,
}

impl<'a> Signature<'a> {
    pub(crate) fn new(protocol: &'a Protocol) -> Self {
        let empty = Signature {
            protocol,
            steps: Vec::new(),
            axioms: Vec::new(),
            initial: Vec::new(),
            violations: Vec::new(),
            fixed_keys: Vec::new(),
        };
        let mut signature = Signature {
            protocol,
            steps: protocol.transitions.iter().map(|transition| empty.step(transition)).collect(),
            axioms: protocol.axioms.iter().map(|axiom| empty.formula(&axiom.formula)).collect(),
            initial: protocol.initial.iter().map(|condition| empty.formula(&condition.formula)).collect(),
            violations: protocol.properties.iter().map(|property| empty.formula(&property.formula).negated()).collect(),
            fixed_keys: Vec::new(),
        };
        let mut keys: BTreeSet<i64> = BTreeSet::new();
        let formulas = signature.violations.iter().chain(&signature.axioms).chain(&signature.initial);
        for formula in signature.steps.iter().flat_map(Step::parts).chain(formulas) {
            formula.walk(&mut |part| match part.symbol() {
                Some(Symbol::Field(field)) if !protocol.fields[field.index()].free => {}
                Some(Symbol::Pure(_) | Symbol::Field(_)) => keys.extend(part.parts().iter().filter_map(Expr::as_int)),
                _ => {}
            });
        }
        signature.fixed_keys = keys.into_iter().take(FIXED_KEYS).collect();
        signature
    }

    fn step(&self, transition: &Transition) -> Step {
        let updates =
            transition.updates.iter().map(|update| (update.field, self.term(&update.actor), self.term(&update.value)));
        let sends = transition.sends.iter().map(|send| {
            let each = self.formula(&send.each);
            let plain = send.each == hindsight_certificates::Send::once();
            Sending {
                event: send.event,
                range: (!plain).then(|| self.range_of(&each, 0).unwrap_or(Sort::Int)),
                each,
                target: self.term(&send.target),
                payload: send.payload.iter().map(|part| self.term(part)).collect(),
            }
        });
        let guard = self.formula(&transition.guard);
        let updates: Vec<(FieldId, Expr, Expr)> = updates.collect();
        let touched = |(field, actor, value): &(FieldId, Expr, Expr)| {
            let keys = 0..self.protocol.fields[field.index()].keys.len() as u32;
            let old = Expr::new(
                Kind::App(Symbol::Field(*field)),
                std::iter::once(actor.clone()).chain(keys.clone().map(Expr::bound)),
            );
            keys.map(|key| touched(value, &old, &Expr::bound(key))).collect()
        };
        let mut nameless = guard.conjuncts();
        let (chosen, first) = (
            (0..).zip(&transition.parameters).skip(self.payload_len(transition.trigger)),
            1 + transition.parameters.len(),
        );
        let names = chosen.filter(|(_, parameter)| parameter.sort == Sort::Opaque);
        let specifications: Vec<Specification> =
            names.filter_map(|(at, _)| specification(self, &nameless, 1 + at, first)).collect();
        nameless.retain(|part| specifications.iter().all(|it| !part.contains(&Expr::var(it.variable))));
        let mut namings: Vec<Naming> = nameless.iter().filter_map(|part| naming(self, part)).collect();
        namings.retain(|it| it.variable > self.payload_len(transition.trigger));
        namings.sort_by_key(|it| it.variable);
        nameless.retain(|part| namings.iter().all(|it| !part.contains(&Expr::var(it.variable))));
        let unstarted = |field: FieldId| Expr::app(Symbol::Field(field), &Expr::var(0)).is_true().negated();
        let started = self.protocol.machines[transition.machine.index()].started;
        let is_first = started.is_some_and(|field| guard.conjuncts().contains(&unstarted(field)));
        Step {
            resumes: transition.trigger == Trigger::Start && !is_first,
            namings,
            specifications,
            nameless,
            compared: compared(&guard),
            machine: transition.machine,
            trigger: transition.trigger,
            guard,
            touched: updates.iter().map(touched).collect(),
            updates,
            sends: sends.collect(),
        }
    }

    /// `None` where the symbol takes a message of any event.
    pub(crate) fn parameter(&self, symbol: Symbol, position: usize) -> Option<Sort> {
        self.protocol.argument_sort(symbol, position)
    }

    pub(crate) fn result(&self, symbol: Symbol) -> Sort {
        // The symbols without a sort of their own, such as a message's origin, are only compared for equality.
        self.protocol.result_sort(symbol).unwrap_or(Sort::Opaque)
    }

    pub(crate) fn sort(&self, term: &Expr, variables: &[Sort]) -> Sort {
        match term.kind() {
            Kind::Var(index) => variables[index as usize],
            Kind::App(symbol) => self.result(symbol),
            _ => Sort::Int,
        }
    }

    pub(crate) fn payload_len(&self, trigger: Trigger) -> usize {
        if let Trigger::Message(event) = trigger { self.protocol.events[event.index()].payload.len() } else { 0 }
    }

    /// The machines that send the event.
    pub(crate) fn senders(&self, event: EventId) -> Vec<MachineId> {
        self.machines(|step| step.sends.iter().any(|send| send.event == event))
    }

    /// The machines that handle messages of the event.
    pub(crate) fn handlers(&self, event: EventId) -> Vec<MachineId> {
        self.machines(|step| step.trigger == Trigger::Message(event))
    }

    /// Whether every send of the event puts `this` in that part of the payload.
    pub(crate) fn is_sender(&self, event: EventId, part: u32) -> bool {
        let mut sends = self.steps.iter().flat_map(|step| &step.sends).filter(|send| send.event == event);
        sends.all(|send| send.payload[part as usize].as_var() == Some(0))
    }

    /// The functions that give the members of a set from its name, each with the members' sort.
    pub(crate) fn members_of_names(&self) -> impl Iterator<Item = (PureId, Sort)> {
        self.protocol.pures.iter().enumerate().filter_map(|(index, pure)| match (&pure.parameters[..], pure.sort) {
            ([Sort::Opaque, member], Sort::Bool) => Some((PureId::new(index), *member)),
            _ => None,
        })
    }

    /// The sets of keys of the maps that the field is in, the outermost first, each with its number of keys.
    pub(crate) fn key_sets(&self, id: FieldId) -> impl DoubleEndedIterator<Item = (FieldId, usize)> {
        let field = &self.protocol.fields[id.index()];
        // A map's keys come before the fields of its values.
        self.protocol.fields[..id.index()].iter().enumerate().filter_map(move |(other, keys)| {
            let rest = field.name.strip_prefix(keys.name.strip_suffix(".keys")?)?;
            let fits = (keys.machine, keys.sort) == (field.machine, Sort::Bool) && field.keys.starts_with(&keys.keys);
            (fits && !keys.keys.is_empty() && !rest.starts_with(char::is_alphanumeric))
                .then(|| (FieldId::new(other), keys.keys.len()))
        })
    }

    fn machines(&self, test: impl Fn(&Step) -> bool) -> Vec<MachineId> {
        let mut machines: Vec<MachineId> =
            self.steps.iter().filter(|step| test(step)).map(|step| step.machine).collect();
        machines.sort_unstable();
        machines.dedup();
        machines
    }
}

fn compared(guard: &Expr) -> Vec<Expr> {
    let mut found: Vec<Expr> = Vec::new();
    guard.walk(&mut |quantified| {
        if matches!(quantified.kind(), Kind::Exists | Kind::Forall) && quantified.range() == Sort::Int {
            quantified[0].map(&mut |part, depth| {
                let is_test = matches!(part.kind(), Kind::Eq | Kind::Ne) && part.parts().contains(&Expr::bound(depth));
                let side = part.parts().iter().find(|side| is_test && side.is_closed() && !found.contains(side));
                found.extend(side.cloned());
                None
            });
        }
    });
    found
}

/// The terms that `key` must be equal to for `value` to differ from `old`.
fn touched(value: &Expr, old: &Expr, key: &Expr) -> Option<Vec<Expr>> {
    if value.kind() != Kind::If {
        return (value == old).then(Vec::new);
    }
    let pins = |test: &Expr| {
        (test.kind() == Kind::Eq && test[0] == *key && test[1].is_closed()).then(|| vec![test[1].clone()])
    };
    let then = value[0].conjuncts().iter().find_map(pins).or_else(|| touched(&value[1], old, key))?;
    Some([then, touched(&value[2], old, key)?].concat())
}

impl Step {
    /// Every term and formula in it.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Expr> {
        let sends = self.sends.iter().flat_map(|send| send.payload.iter().chain([&send.each, &send.target]));
        self.updates.iter().map(|(_, _, value)| value).chain(sends).chain([&self.guard])
    }
}
