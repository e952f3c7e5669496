//! The places that can hold some of a quantity. Each is empty at first.

use crate::facts::{Unit, Units};
use crate::logic::{Cube, Expr, Kind, Signature};
use crate::samples::{Evaluator, Time, Trace};
use hindsight_certificates::{EventId, FieldId, MachineId, Sort, Symbol};

/// A net with more places than this is left out.
const MAX_PLACES: usize = 160;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// An integer field that some step adds to.
    Counter,
    /// The actors with one value in a field.
    State,
    Message,
    Other,
}

/// The sum of a weight over the members `Bound(0)` of a range, or without a range one number. `Var(0)` is the key.
pub(super) struct Place {
    pub role: Role,
    range: Option<Sort>,
    weight: Expr,
}

pub(super) struct Net {
    pub key: Option<Sort>,
    pub places: Vec<Place>,
}

/// What a quantity is conserved for: each actor of a machine, or each integer of a unit.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Key {
    Actor(MachineId),
    Number(Unit),
}

struct Surveyor<'s> {
    signature: &'s Signature<'s>,
    units: &'s Units,
    counters: &'s [FieldId],
    key: Option<Key>,
}

fn indicator(test: Expr, weight: Expr) -> Expr {
    Expr::new(Kind::If, [test, weight, Expr::int(0)])
}

impl Place {
    /// Of two tallies, the cheaper is offered. Those that share a global number can be chained, and those that share a
    /// sum cannot.
    pub(super) fn price(&self) -> u32 {
        match (self.role, self.range) {
            (Role::Counter, None) if self.weight.variables().is_empty() => 3,
            (Role::Counter, _) => 6,
            _ => 4,
        }
    }

    pub(super) fn amount(&self, trace: &Trace, time: Time, key: i64) -> i64 {
        let mut evaluator = Evaluator::new(trace, time, &[key]);
        let members: Vec<i64> = match self.range {
            Some(Sort::Actor(Some(machine))) => trace.population.of(machine).collect(),
            Some(sort) => {
                trace.domain(sort).iter().copied().take_while(|id| trace.messages[*id as usize].sent <= time).collect()
            }
            None => vec![0],
        };
        members.into_iter().fold(0, |sum: i64, member| {
            evaluator.bound = [member][..].into();
            sum.saturating_add(evaluator.value(&self.weight))
        })
    }
}

impl Net {
    /// The net without a key, and one for each thing that a counter belongs to or is kept for.
    pub(super) fn all(signature: &Signature<'_>, units: &Units, counters: &[FieldId]) -> Vec<Net> {
        let mut keys: Vec<Option<Key>> = vec![None];
        for id in counters {
            let field = &signature.protocol.fields[id.index()];
            let key = match field.keys[..] {
                [] => field.machine.map(Key::Actor),
                [Sort::Actor(Some(machine))] => Some(Key::Actor(machine)),
                [Sort::Int] => Some(Key::Number(units.of(Unit::Argument(Symbol::Field(*id), 1)))),
                _ => None,
            };
            keys.extend((!keys.contains(&key)).then_some(key));
        }
        let nets = keys.into_iter().map(|key| Surveyor { signature, units, counters, key }.net());
        nets.filter(|net| net.places.len() <= MAX_PLACES).collect()
    }

    /// That the weighted sum of the places is positive, in the form that the checker reads as a tally.
    pub(super) fn tally(&self, weights: &[i64]) -> Cube {
        let mut sums: Vec<(Option<Sort>, Expr)> = Vec::new();
        for (place, by) in self.places.iter().zip(weights).filter(|(_, by)| **by != 0) {
            let term =
                if *by == 1 { place.weight.clone() } else { Expr::new(Kind::Scale(*by), [place.weight.clone()]) };
            match sums.iter_mut().find(|(range, _)| *range == place.range) {
                Some((_, sum)) => *sum = Expr::binary(Kind::Add, sum, &term),
                None => sums.push((place.range, term)),
            }
        }
        let constant = sums.iter().find(|(range, _)| range.is_none()).map_or(Expr::int(0), |(_, sum)| sum.clone());
        let ranged = sums.into_iter().filter_map(|(range, sum)| match range? {
            Sort::Actor(machine) => Some(indicator(Expr::bound(0).is_a(machine?), sum)),
            Sort::Message(event) => Some(indicator(Expr::app(Symbol::Sent(event), &Expr::bound(0)).is_true(), sum)),
            _ => None,
        });
        let literals = std::iter::once(constant).chain(ranged).map(|term| Expr::binary(Kind::Lt, &Expr::int(0), &term));
        Cube { sorts: self.key.into_iter().collect(), literals: literals.collect() }
    }
}

impl Surveyor<'_> {
    fn net(&self) -> Net {
        let protocol = self.signature.protocol;
        let of_fields = (0..protocol.fields.len()).flat_map(|field| self.of_field(FieldId::new(field)));
        let of_events = (0..protocol.events.len()).flat_map(|event| self.of_event(EventId::new(event)));
        let sort = |key: Key| if let Key::Actor(machine) = key { Sort::Actor(Some(machine)) } else { Sort::Int };
        Net { key: self.key.map(sort), places: of_fields.chain(of_events).collect() }
    }

    fn is_key(&self, sort: Sort, holder: Unit) -> bool {
        match (self.key, sort) {
            (Some(Key::Actor(machine)), Sort::Actor(own)) => own.is_none_or(|own| own == machine),
            (Some(Key::Number(unit)), Sort::Int) => self.units.of(holder) == unit,
            _ => false,
        }
    }

    /// The number itself, or whether it has each value but 0.
    fn measures(&self, term: &Expr, sort: Sort) -> Vec<Expr> {
        match sort {
            Sort::Int => vec![term.clone()],
            Sort::Bool => vec![indicator(term.is_true(), Expr::int(1))],
            Sort::Enum(id) => {
                let values = 1..self.signature.protocol.enums[id.index()].members.len() as i64;
                values.map(|value| indicator(term.equals(&Expr::int(value)), Expr::int(1))).collect()
            }
            _ => Vec::new(),
        }
    }

    fn of_field(&self, id: FieldId) -> Vec<Place> {
        let (field, symbol, key) = (&self.signature.protocol.fields[id.index()], Symbol::Field(id), Expr::var(0));
        let (each, owner) = match field.machine {
            Some(machine) => (Some(Sort::Actor(Some(machine))), Expr::bound(0)),
            None => (None, Expr::int(0)),
        };
        let (range, term) = match (&field.keys[..], self.key) {
            _ if field.free => return Vec::new(),
            ([], None) => (each, Expr::app(symbol, &owner)),
            ([], Some(Key::Actor(machine))) if field.machine == Some(machine) => (None, Expr::app(symbol, &key)),
            ([sort], _) if self.is_key(*sort, Unit::Argument(symbol, 1)) => {
                (each, Expr::new(Kind::App(symbol), [owner, key]))
            }
            _ => return Vec::new(),
        };
        let (mut weights, is_start) = (self.measures(&term, field.sort), self.signature.protocol.is_start_flag(id));
        if is_start {
            weights.extend(self.endowments(field.machine).into_iter().map(|amount| indicator(term.is_true(), amount)));
        }
        let role = match field.sort {
            Sort::Int if self.counters.contains(&id) => Role::Counter,
            Sort::Bool | Sort::Enum(_) if !is_start => Role::State,
            _ => Role::Other,
        };
        weights.into_iter().map(|weight| Place { role, range, weight }).collect()
    }

    /// The fixed but unknown numbers that the machine's counters are set to, such as a capacity.
    fn endowments(&self, machine: Option<MachineId>) -> Vec<Expr> {
        let (mut found, owner) = (Vec::<Expr>::new(), [if self.key.is_some() { Expr::var(0) } else { Expr::bound(0) }]);
        let updates =
            self.signature.steps.iter().filter(|step| Some(step.machine) == machine).flat_map(|step| &step.updates);
        for (.., value) in updates.filter(|(field, ..)| self.counters.contains(field)) {
            let is_own = value.variables().iter().all(|it| *it == 0)
                && (value.variables().is_empty() || value.symbol().is_some());
            if is_own && value.is_rigid() && value.is_closed() && value.as_int().is_none() {
                found.extend(Some(value.substitute(&owner)).filter(|amount| !found.contains(amount)));
            }
        }
        found
    }

    fn of_event(&self, event: EventId) -> Vec<Place> {
        let (signature, of) = (self.signature, |symbol: Symbol| Expr::app(symbol, &Expr::bound(0)));
        let parts = || {
            (0..)
                .zip(&signature.protocol.events[event.index()].payload)
                .map(|(at, it)| (Symbol::Payload(event, at), it.sort))
        };
        let waits = of(Symbol::Handled(event)).is_true().negated();
        let ends = [(Symbol::Sender, signature.senders(event)), (Symbol::Target, signature.handlers(event))];
        let ends = ends.into_iter().filter(|(_, machines)| machines.iter().any(|it| self.key == Some(Key::Actor(*it))));
        let is_copy = |symbol: Symbol| matches!(symbol, Symbol::Payload(_, part) if signature.is_sender(event, part));
        let named = parts().filter(|(symbol, sort)| self.is_key(*sort, Unit::Result(*symbol)) && !is_copy(*symbol));
        let links = ends.map(|(symbol, _)| symbol).chain(named.map(|(symbol, _)| symbol));
        let tests: Vec<Expr> = match self.key {
            _ if signature.senders(event).is_empty() => Vec::new(),
            Some(_) => {
                links.map(|link| Expr::new(Kind::And, [waits.clone(), of(link).equals(&Expr::var(0))])).collect()
            }
            None => vec![waits],
        };
        let measures = parts().flat_map(|(symbol, sort)| self.measures(&of(symbol), sort));
        let measures: Vec<Expr> = std::iter::once(Expr::int(1)).chain(measures).collect();
        let weights = tests.iter().flat_map(|test| measures.iter().map(|it| indicator(test.clone(), it.clone())));
        weights.map(|weight| Place { role: Role::Message, range: Some(Sort::Message(event)), weight }).collect()
    }
}
