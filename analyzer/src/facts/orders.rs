//! How the numbers of one actor stand to each other, and those of one message to its sender's and its target's.
//! Almost every state that breaks one of these is impossible, and finding each by a guess of its own is slow.

use super::{Family, Recurrences, Unit, Units};
use crate::logic::{Cube, Expr, Kind, Signature};
use hindsight_certificates::{EventId, FieldId, MachineId, PureId, Sort, Symbol};

/// Where numbers are compared: the variables, and the conditions to try, the weakest first.
struct Scene<'s> {
    signature: &'s Signature<'s>,
    units: &'s Units,
    sorts: Vec<Sort>,
    contexts: Vec<Vec<Expr>>,
}

pub(crate) fn orders(signature: &Signature<'_>, units: &Units, recurrences: &Recurrences) -> Vec<Family> {
    let scene = Scene { signature, units, sorts: Vec::new(), contexts: Vec::new() };
    let machines = (0..signature.protocol.machines.len()).map(MachineId::new);
    let events = (0..signature.protocol.events.len()).map(EventId::new);
    let sent = events.filter(|event| !signature.senders(*event).is_empty());
    let of_actors = machines.flat_map(|machine| scene.of_actor(machine));
    of_actors.chain(sent.flat_map(|event| scene.of_message(event, recurrences))).collect()
}

impl<'s> Scene<'s> {
    fn with(&self, sorts: &[Sort], contexts: &[Vec<Expr>]) -> Scene<'s> {
        Scene { sorts: sorts.to_vec(), contexts: contexts.to_vec(), ..*self }
    }

    fn of_actor(&self, machine: MachineId) -> Vec<Family> {
        let (actor, key) = (Expr::var(0), Expr::var(1));
        let started = self.signature.protocol.machines[machine.index()].started;
        let started = started.map(|field| vec![actor.is_a(machine), Expr::app(Symbol::Field(field), &actor).is_true()]);
        let contexts: Vec<Vec<Expr>> = std::iter::once(vec![actor.is_a(machine)]).chain(started).collect();
        let own = self.numbers(machine, &actor, &|_| Some(key.clone()));
        let mut families: Vec<Family> = Vec::new();
        for (position, left) in own.iter().enumerate().filter(|(_, number)| !number.is_rigid()) {
            let others = own.iter().enumerate().filter(|(other, number)| *other < position || number.is_rigid());
            for right in others.map(|(_, number)| number).chain([&Expr::int(0)]) {
                let keys: Vec<Unit> = [left, right].into_iter().filter_map(|number| self.key_of(number)).collect();
                let sorts = [Sort::Actor(Some(machine)), Sort::Int];
                if keys.first() == keys.last() {
                    families.extend(self.with(&sorts[..1 + keys.len().min(1)], &contexts).compare(left, right));
                }
            }
        }
        families
    }

    fn of_message(&self, event: EventId, recurrences: &Recurrences) -> Vec<Family> {
        let (signature, of) = (self.signature, |symbol: Symbol| Expr::app(symbol, &Expr::var(0)));
        let sent = vec![of(Symbol::Sent(event)).is_true()];
        let handled = [&sent[..], &[of(Symbol::Handled(event)).is_true()]].concat();
        let counted = recurrences.counted.get(&event).into_iter().flatten().map(|more| [&handled[..], more].concat());
        let contexts: Vec<Vec<Expr>> = [sent, handled.clone()].into_iter().chain(counted).collect();
        let parts = (0..).zip(&signature.protocol.events[event.index()].payload).filter(|(_, it)| it.sort == Sort::Int);
        let parts: Vec<Expr> = parts.map(|(index, _)| of(Symbol::Payload(event, index))).collect();
        let key = |unit: Unit| parts.iter().find(|part| self.unit(part) == Some(unit)).cloned();
        let at = |end: Symbol, machines: Vec<MachineId>| {
            if let [machine] = machines[..] { self.numbers(machine, &of(end), &key) } else { Vec::new() }
        };
        let (senders, targets) =
            (at(Symbol::Sender, signature.senders(event)), at(Symbol::Target, signature.handlers(event)));
        let (any, handling) =
            (self.with(&[Sort::Message(event)], &contexts[..1]), self.with(&[Sort::Message(event)], &contexts));
        // A reply carries its target's fixed numbers without a payload for them.
        let carried: Vec<&Expr> = parts.iter().chain(targets.iter().filter(|number| number.is_rigid())).collect();
        let mut families: Vec<Family> = Vec::new();
        for (position, left) in carried.iter().enumerate() {
            let zero = (position < parts.len()).then(|| Expr::int(0));
            for right in carried[..position].iter().copied().chain(&senders).chain(&zero) {
                families.extend(any.compare(left, right));
            }
            for right in targets.iter().filter(|number| position < parts.len() && !number.is_rigid()) {
                families.extend(handling.compare(left, right));
            }
        }
        families
    }

    /// The actor's integer fields, and the integer functions of it. A table is read at the key for its unit.
    fn numbers(&self, machine: MachineId, actor: &Expr, key: &dyn Fn(Unit) -> Option<Expr>) -> Vec<Expr> {
        let protocol = self.signature.protocol;
        let field = |id: FieldId| match &protocol.fields[id.index()] {
            field if (field.machine, field.sort) != (Some(machine), Sort::Int) => None,
            field if field.keys.is_empty() => Some(Expr::app(Symbol::Field(id), actor)),
            field if field.keys == [Sort::Int] => {
                let key = key(self.units.of(Unit::Argument(Symbol::Field(id), 1)))?;
                Some(Expr::new(Kind::App(Symbol::Field(id)), [actor.clone(), key]))
            }
            _ => None,
        };
        let pure = |id: PureId| {
            let pure = &protocol.pures[id.index()];
            (pure.sort == Sort::Int && pure.parameters == [Sort::Actor(Some(machine))])
                .then(|| Expr::app(Symbol::Pure(id), actor))
        };
        let fields = (0..protocol.fields.len()).map(FieldId::new).filter_map(field);
        fields.chain((0..protocol.pures.len()).map(PureId::new).filter_map(pure)).collect()
    }

    fn unit(&self, term: &Expr) -> Option<Unit> {
        term.symbol().map(|symbol| self.units.of(Unit::Result(symbol)))
    }

    fn key_of(&self, number: &Expr) -> Option<Unit> {
        number.symbol().filter(|_| number.parts().len() > 1).map(|symbol| self.units.of(Unit::Argument(symbol, 1)))
    }

    /// That the table has the key at which the number is read.
    fn presence(&self, number: &Expr) -> Option<Expr> {
        let Some(Symbol::Field(id)) = number.symbol() else { return None };
        let (keys, _) = self.signature.key_sets(id).next_back()?;
        Some(Expr::new(Kind::App(Symbol::Field(keys)), number.parts().iter().cloned()).is_true())
    }

    /// For each direction, that the one is below the other, or else not above it. Unordered values may be equal.
    fn compare(&self, left: &Expr, right: &Expr) -> Vec<Family> {
        let Some(own) = self.unit(left) else { return Vec::new() };
        let other = self.unit(right).unwrap_or(own);
        // An absent entry is 0, which may be the only exception.
        let present = [left, right].into_iter().find_map(|number| self.presence(number));
        let family = |breaches: &[Expr]| {
            let mut endings: Vec<Vec<Expr>> = breaches.iter().map(|breach| vec![breach.clone()]).collect();
            endings.splice(1..1, present.clone().map(|present| vec![present, breaches[0].clone()]));
            let node = |context: &Vec<Expr>, ending: &Vec<Expr>| Cube {
                sorts: self.sorts.clone(),
                literals: [&context[..], ending].concat(),
            };
            self.contexts.iter().flat_map(|context| endings.iter().map(|ending| node(context, ending))).collect()
        };
        match (self.units.is_ordered(own), right.as_int()) {
            // Numbers that never meet in the code may still move in step, as a version and a count of updates do.
            (true, _) if own != other && self.units.is_ordered(other) && left.parts() == right.parts() => {
                vec![family(&[0, 1, -1].map(|offset| left.equals(&right.plus(offset)).negated()))]
            }
            _ if own != other => Vec::new(),
            (true, _) => [(left, right), (right, left)]
                .map(|(small, large)| family(&[Kind::Le, Kind::Lt].map(|kind| Expr::binary(kind, large, small))))
                .into(),
            (false, None) => vec![family(&[left.equals(right).negated()])],
            (false, Some(_)) => Vec::new(),
        }
    }
}
