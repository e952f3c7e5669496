//! The nodes that a reader of the source takes for granted: values have their types, a message comes from a
//! machine that sends it, an absent key has no value, and an actor has done nothing before its first step.

use super::Family;
use crate::logic::{Cube, Expr, Kind, Signature};
use hindsight_certificates::{EventId, FieldId, MachineId, PureId, Sort, Symbol};

/// A place that holds values, and the literals under which it does.
struct Place<'s> {
    signature: &'s Signature<'s>,
    sorts: Vec<Sort>,
    context: Vec<Expr>,
}

pub(crate) fn typing(signature: &Signature<'_>) -> Vec<Family> {
    let protocol = signature.protocol;
    let sent = (0..protocol.events.len())
        .map(EventId::new)
        .filter(|event| !signature.senders(*event).is_empty() || !signature.handlers(*event).is_empty());
    let of_messages = sent.flat_map(|event| of_event(signature, event));
    let of_fields = (0..protocol.fields.len()).flat_map(|field| of_field(signature, FieldId::new(field)));
    of_messages.chain(of_fields).filter(|family| !family.is_empty()).collect()
}

impl Place<'_> {
    fn node(&self, literals: impl IntoIterator<Item = Expr>) -> Cube {
        Cube { sorts: self.sorts.clone(), literals: self.context.iter().cloned().chain(literals).collect() }
    }

    /// That the term is outside its sort, and that it is an actor which has not started.
    fn ill_sorted(&self, term: &Expr, sort: Sort) -> Vec<Family> {
        let protocol = self.signature.protocol;
        let below = |end: usize| {
            let outside =
                [Expr::binary(Kind::Lt, term, &Expr::int(0)), Expr::binary(Kind::Le, &Expr::int(end as i64), term)];
            vec![self.node([Expr::new(Kind::Or, outside)])]
        };
        match sort {
            Sort::Enum(id) => vec![below(protocol.enums[id.index()].members.len())],
            Sort::Actor(machine) => {
                let untyped = Expr::app(Symbol::Machine, term).is_true().negated();
                let wrong: Vec<Expr> =
                    machine.map(|machine| term.is_a(machine).negated()).into_iter().chain([untyped]).collect();
                let or_null = |wrong: &Expr| [self.node([wrong.clone()]), self.node([term.is_true(), wrong.clone()])];
                let machines = (0..protocol.machines.len())
                    .map(MachineId::new)
                    .filter(|other| machine.is_none_or(|machine| machine == *other));
                std::iter::once(wrong.iter().flat_map(or_null).collect())
                    .chain(machines.map(|machine| self.unstarted(term, machine)))
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    fn unstarted(&self, actor: &Expr, machine: MachineId) -> Family {
        let started = self.signature.protocol.machines[machine.index()].started;
        Vec::from_iter(
            started.map(|field| {
                self.node([actor.is_a(machine), Expr::app(Symbol::Field(field), actor).is_true().negated()])
            }),
        )
    }
}

fn of_event(signature: &Signature<'_>, event: EventId) -> Vec<Family> {
    let (protocol, message) = (signature.protocol, Expr::var(0));
    let of = |symbol: Symbol| Expr::app(symbol, &message);
    let having =
        |status: Symbol| Place { signature, sorts: vec![Sort::Message(event)], context: vec![of(status).is_true()] };
    let (sent, sender, target) = (having(Symbol::Sent(event)), of(Symbol::Sender), of(Symbol::Target));
    let (senders, machines) = (signature.senders(event), (0..protocol.machines.len()).map(MachineId::new));
    let mut families = vec![vec![sent.node(senders.iter().map(|machine| sender.is_a(*machine).negated()))]];
    families.extend(senders.iter().map(|machine| sent.unstarted(&sender, *machine)));
    let handlers = signature.handlers(event);
    let no_actor = sent.node([Expr::app(Symbol::Machine, &target).is_true().negated()]);
    families.push(vec![sent.node(handlers.iter().map(|machine| target.is_a(*machine).negated())), no_actor]);
    families.extend(
        machines
            .filter(|machine| handlers.contains(machine))
            .map(|machine| having(Symbol::Handled(event)).unstarted(&target, machine)),
    );
    families.extend(misrouted(signature, event, &target).map(|other| vec![sent.node([other])]));
    for (part, variable) in (0..).zip(&protocol.events[event.index()].payload) {
        let value = of(Symbol::Payload(event, part));
        if signature.is_sender(event, part) {
            families.push(vec![sent.node([value.equals(&sender).negated()])]);
        } else {
            families.extend(sent.ill_sorted(&value, variable.sort));
        }
        for (pure, sort) in signature.members_of_names().filter(|_| variable.sort == Sort::Opaque) {
            families.extend(members(&sent, &value, pure, sort));
        }
    }
    if signature.violations.iter().any(|violation| violation.mentions(|symbol| symbol == Symbol::Lost(event))) {
        let lost = having(Symbol::Lost(event));
        let odd = [of(Symbol::Sent(event)).is_true().negated(), of(Symbol::Handled(event)).is_true()];
        families.extend(odd.map(|literal| vec![lost.node([literal])]));
    }
    families
}

/// That the message's target is not the function of its sender that every send makes it, such as the next on a ring.
fn misrouted(signature: &Signature<'_>, event: EventId, target: &Expr) -> Option<Expr> {
    let mut values =
        signature.steps.iter().flat_map(|step| &step.sends).filter(|send| send.event == event).map(|send| &send.target);
    let value = values.next().filter(|first| values.all(|other| other == *first))?;
    (matches!(value.symbol(), Some(Symbol::Pure(_))) && value.parts() == [Expr::var(0)])
        .then(|| target.equals(&value.substitute(&[Expr::app(Symbol::Sender, &Expr::var(0))])).negated())
}

/// That a set in a payload has a member outside its sort.
fn members(sent: &Place<'_>, name: &Expr, pure: PureId, sort: Sort) -> Vec<Family> {
    let member = Expr::new(Kind::App(Symbol::Pure(pure)), [name.clone(), Expr::var(1)]).is_true();
    let place = Place {
        signature: sent.signature,
        sorts: [&sent.sorts[..], &[sort]].concat(),
        context: [&sent.context[..], &[member]].concat(),
    };
    place.ill_sorted(&Expr::var(1), sort)
}

/// A node may then speak of the fields of a reference that is null.
fn is_read_through_a_reference(signature: &Signature<'_>, machine: MachineId) -> bool {
    signature.protocol.fields.iter().any(|field| field.sort == Sort::Actor(Some(machine)))
}

fn of_field(signature: &Signature<'_>, id: FieldId) -> Vec<Family> {
    let protocol = signature.protocol;
    let field = &protocol.fields[id.index()];
    let owner = if field.machine.is_some() { Expr::var(0) } else { Expr::int(0) };
    let read = |id: FieldId, keys: usize| {
        Expr::new(Kind::App(Symbol::Field(id)), std::iter::once(owner.clone()).chain((1..=keys).map(Expr::var)))
    };
    let value = read(id, field.keys.len());
    let sorts: Vec<Sort> = std::iter::once(Sort::Actor(field.machine)).chain(field.keys.iter().copied()).collect();
    let anywhere = Place { signature, sorts: sorts.clone(), context: Vec::new() };
    let set = Place { signature, sorts, context: vec![value.is_true()] };
    let mut families = if let Sort::Actor(_) = field.sort {
        set.ill_sorted(&value, field.sort)
    } else {
        anywhere.ill_sorted(&value, field.sort)
    };
    if let Some(machine) =
        field.machine.filter(|machine| !field.free && is_read_through_a_reference(signature, *machine))
    {
        families.push(vec![set.node([owner.is_a(machine).negated()])]);
    }
    if let Some(machine) = field.machine.filter(|machine| protocol.machines[machine.index()].started != Some(id)) {
        families.push(set.unstarted(&owner, machine));
    }
    for (position, sort) in field.keys.iter().enumerate().filter(|_| field.sort == Sort::Bool) {
        families.extend(set.ill_sorted(&Expr::var(1 + position), *sort));
    }
    families
        .extend(signature.key_sets(id).map(|(keys, arity)| vec![set.node([read(keys, arity).is_true().negated()])]));
    families
}
