//! Finding the counters and sets that messages feed, and solving their recurrences.

use super::Family;
use crate::logic::{Cube, Expr, Kind, Linear, Signature, Step};
use hindsight_certificates::{EventId, FieldId, MachineId, Sort, Symbol, Trigger};
use std::collections::BTreeMap;

/// The transitions that write a field, each with the value.
type Writes<'a> = [(&'a Step, &'a Expr)];

/// The messages of one event that step a counter or add to a set.
struct Feed {
    event: EventId,
    /// The largest step.
    step: i64,
    /// Who the message stands for, and what it must satisfy. The message is `Bound(0)`, the owner
    /// `Var(0)`, and a set's other keys `Var(1)` and on.
    member: Expr,
    pattern: Vec<Expr>,
}

/// What feeds one field.
#[derive(Default)]
struct Feeds {
    events: Vec<Feed>,
    /// What every feeding transition requires of the owner.
    conditions: Option<Vec<Expr>>,
}

#[derive(Default)]
pub(crate) struct Recurrences {
    /// What the thresholds on them come to. Only runs can tell, so the search fills this in.
    pub settings: Vec<super::Setting>,
    /// For each counter and set, its families of closed forms. Each is a node whose variables are the field's
    /// arguments. Its last literal denies the bound on the counter, or that the member is in the segment.
    pub closed_forms: BTreeMap<FieldId, Vec<Family>>,
    /// For each set of actors, the segment that its members, `Bound(0)`, should be in.
    pub sets: BTreeMap<FieldId, Expr>,
    /// For each event that steps a counter, that no sender sends two messages that are counted together.
    pub affinities: Vec<Family>,
    /// For each event that feeds a field, what its handler asks of a message `Var(0)` and its target before it does so:
    /// first only of the payload, and then all.
    pub counted: BTreeMap<EventId, Vec<Vec<Expr>>>,
}

impl Recurrences {
    pub(crate) fn new(signature: &Signature<'_>) -> Recurrences {
        let mut writers: BTreeMap<FieldId, Vec<(&Step, &Expr)>> = BTreeMap::new();
        for step in &signature.steps {
            step.updates.iter().for_each(|(field, _, value)| writers.entry(*field).or_default().push((step, value)));
        }
        let mut recurrences = Recurrences::default();
        for (id, writes) in writers {
            let field = &signature.protocol.fields[id.index()];
            let forms: Vec<Family> = match (field.machine, field.sort, &field.keys[..]) {
                (Some(machine), Sort::Int, []) => counter_families(signature, id, machine, &writes),
                (Some(machine), Sort::Bool, [.., Sort::Actor(_)]) => {
                    let Some((set, forms)) = set_forms(signature, id, machine, &writes) else { continue };
                    recurrences.sets.insert(id, set);
                    vec![forms]
                }
                _ => continue,
            };
            for family in
                forms.iter().filter(|_| field.sort == Sort::Int).flat_map(|family| family.first()).flat_map(affinities)
            {
                recurrences.affinities.extend((!recurrences.affinities.contains(&family)).then_some(family));
            }
            for (step, _) in writes.iter().filter(|_| !forms.is_empty()) {
                if let (Trigger::Message(event), Some(asked)) =
                    (step.trigger, asked(signature, step.trigger, id, &writes))
                {
                    recurrences.counted.entry(event).or_insert(asked);
                }
            }
            recurrences.closed_forms.extend((!forms.is_empty()).then_some((id, forms)));
        }
        recurrences
    }
}

/// For each segment of a closed form: two of its messages from one sender, which may have to agree on their
/// target, on the payload that the segment asks for, or on both.
fn affinities(form: &Cube) -> Vec<Family> {
    let mut families = Vec::new();
    form.literals.iter().for_each(|literal| {
        literal.walk(&mut |segment| {
            let (Kind::Exists, Sort::Message(event)) = (segment.kind(), segment.range()) else { return };
            let (first, second) = (Expr::var(0), Expr::var(1));
            let same = |symbol: Symbol| Expr::app(symbol, &first).equals(&Expr::app(symbol, &second));
            let sent = |message: &Expr| Expr::app(Symbol::Sent(event), message).is_true();
            let two = [sent(&first), sent(&second), first.equals(&second).negated(), same(Symbol::Sender)];
            let parts = segment[0].parts().iter().filter_map(|condition| condition[0].symbol());
            let payload: Vec<Expr> = parts.filter(|symbol| matches!(symbol, Symbol::Payload(..))).map(same).collect();
            let target = vec![same(Symbol::Target)];
            let node = |agreed: Vec<Expr>| Cube {
                sorts: vec![Sort::Message(event); 2],
                literals: [&two[..], &agreed].concat(),
            };
            let mut family: Family =
                [Vec::new(), payload.clone(), target.clone(), [payload, target].concat()].map(node).into();
            family.dedup();
            families.push(family);
        })
    });
    families
}

impl Feed {
    /// That some handled message stands for `Bound(0)`.
    fn segment(&self, with_pattern: bool) -> Expr {
        let message = Expr::bound(0);
        let basics = [
            Expr::app(Symbol::Handled(self.event), &message).is_true(),
            self.member.equals(&Expr::bound(1)),
            Expr::app(Symbol::Target, &message).equals(&Expr::var(0)),
        ];
        let pattern = self.pattern.iter().filter(|_| with_pattern).cloned();
        Expr::quantified(
            Kind::Exists,
            Sort::Message(self.event),
            Expr::new(Kind::And, basics.into_iter().chain(pattern)),
        )
    }
}

impl Feeds {
    /// Keeps what the feed has in common with the others of its event.
    fn add(&mut self, feed: Feed, step: &Step, field: FieldId) {
        let guard = step.guard.conjuncts();
        let own = |literal: &&Expr| literal.kind().compares() && literal.variables() == [0] && !reads(literal, field);
        self.conditions
            .get_or_insert_with(|| guard.iter().filter(own).cloned().collect())
            .retain(|literal| guard.contains(literal));
        match self.events.iter_mut().find(|old| old.event == feed.event && old.member == feed.member) {
            Some(old) => {
                old.step = old.step.max(feed.step);
                old.pattern.retain(|literal| feed.pattern.contains(literal));
            }
            None => self.events.push(feed),
        }
    }

    /// The nodes with these last literals, under none, one or all of the conditions.
    fn forms(&self, machine: MachineId, keys: &[Sort], endings: &[Vec<Expr>]) -> Option<Vec<Cube>> {
        let conditions = self.conditions.as_ref()?;
        let mut forms = Vec::new();
        for ending in endings {
            for conditions in [&[][..]].into_iter().chain(conditions.chunks(1)).chain([&conditions[..]]) {
                let literals = [&[Expr::var(0).is_a(machine)], conditions, ending].concat();
                let form = Cube { sorts: [&[Sort::Actor(Some(machine))], keys].concat(), literals };
                forms.extend((!forms.contains(&form)).then_some(form));
            }
        }
        Some(forms)
    }
}

fn reads(expr: &Expr, field: FieldId) -> bool {
    expr.mentions(|symbol| symbol == Symbol::Field(field))
}

/// A term of the transition in terms of the message, if its only other variable is the actor.
fn over_message(signature: &Signature<'_>, step: &Step, expr: &Expr) -> Option<Expr> {
    let Trigger::Message(event) = step.trigger else { return None };
    let parts = (0..signature.payload_len(step.trigger) as u32)
        .map(|part| Expr::app(Symbol::Payload(event, part), &Expr::bound(0)));
    let values: Vec<Expr> = std::iter::once(Expr::var(0)).chain(parts).collect();
    let simple =
        expr.variables().iter().all(|variable| *variable < values.len()) && !expr.any(&mut |part| part.kind().binds());
    simple.then(|| expr.substitute(&values))
}

/// The guard's conditions on the payload, other than those that read `field` or order the payload
/// against the state: such an order changes as the state moves on, and the segment must not.
fn pattern(signature: &Signature<'_>, step: &Step, field: FieldId) -> Vec<Expr> {
    let stable = |literal: &Expr| (literal.kind() == Kind::Eq || literal.is_rigid()) && !reads(literal, field);
    let unkeyed =
        |literal: &Expr| !literal.any(&mut |part| matches!(part.symbol(), Some(Symbol::Field(_))) && !part.is_closed());
    // A part of the payload that the step stores is equal to that field afterwards.
    let stored = step.updates.iter().filter(|(stored, _, value)| {
        signature.protocol.fields[stored.index()].keys.is_empty() && value.as_var().is_some_and(|variable| variable > 0)
    });
    let stored = stored.map(|(stored, actor, value)| value.equals(&Expr::app(Symbol::Field(*stored), actor)));
    let literals = step
        .guard
        .conjuncts()
        .into_iter()
        .chain(stored)
        .filter(stable)
        .filter_map(|literal| over_message(signature, step, &literal));
    let oriented = |literal: Expr| {
        if literal.kind() == Kind::Eq && literal[0].is_closed() { literal[1].equals(&literal[0]) } else { literal }
    };
    let mut pattern: Vec<Expr> = Vec::new();
    for literal in literals.filter(|literal| !literal.is_closed() && unkeyed(literal)).map(oriented) {
        pattern.extend((!pattern.contains(&literal)).then_some(literal));
    }
    pattern
}

/// What all the steps on the trigger that write the field have in their guards, of a message `Var(0)`.
fn asked(signature: &Signature<'_>, trigger: Trigger, field: FieldId, writes: &Writes<'_>) -> Option<Vec<Vec<Expr>>> {
    let mut steps = writes.iter().map(|(step, _)| *step).filter(|step| step.trigger == trigger);
    let first = steps.next()?;
    let mut common = first.guard.conjuncts();
    steps.for_each(|step| common.retain(|literal| step.guard.conjuncts().contains(literal)));
    let is_start_flag = |symbol: Symbol| matches!(symbol, Symbol::Field(id) if signature.protocol.is_start_flag(id));
    common.retain(|literal| literal.kind().compares() && !reads(literal, field) && !literal.mentions(is_start_flag));
    common.retain(|literal| !literal.has_if());
    let target = [Expr::app(Symbol::Target, &Expr::var(0))];
    let of_message =
        |literal: &Expr| Some(over_message(signature, first, literal)?.substitute(&target).open(&Expr::var(0)));
    let of_payload = common
        .iter()
        .filter(|literal| literal.kind() == Kind::Eq && literal.variables().len() > 1 && literal[1].as_int().is_none());
    let mut ways: Vec<Vec<Expr>> =
        vec![of_payload.filter_map(of_message).collect(), common.iter().filter_map(of_message).collect()];
    ways.dedup();
    ways.retain(|way| !way.is_empty());
    Some(ways)
}

/// The constant that a write adds to the counter, if that is what it does.
fn increment(field: FieldId, value: &Expr) -> Option<i64> {
    let mut change = Linear::of(value)?;
    change.add(-1, &Expr::app(Symbol::Field(field), &Expr::var(0)))?;
    change.atoms.is_empty().then_some(change.constant)
}

/// A counter that several events step may count one of them at a time, between resets, or all at once.
fn counter_families(signature: &Signature<'_>, field: FieldId, owner: MachineId, writes: &Writes<'_>) -> Vec<Family> {
    let mut families = Vec::new();
    for sign in [1, -1] {
        let mut triggers: Vec<Trigger> = Vec::new();
        for (step, _) in
            writes.iter().filter(|(_, value)| increment(field, value).is_some_and(|by| by.signum() == sign))
        {
            triggers.extend((!triggers.contains(&step.trigger)).then_some(step.trigger));
        }
        let alone = triggers.chunks(1).filter(|_| triggers.len() > 1);
        families.extend(
            alone
                .chain([&triggers[..]])
                .filter_map(|counted| counter_forms(signature, field, owner, sign, counted, writes)),
        );
    }
    families
}

/// `sign·(counter − base) ≤ Σ step·#senders`, for each plausible base, pattern and condition.
fn counter_forms(
    signature: &Signature<'_>,
    field: FieldId,
    machine: MachineId,
    sign: i64,
    counted: &[Trigger],
    writes: &Writes<'_>,
) -> Option<Vec<Cube>> {
    let counter = Expr::app(Symbol::Field(field), &Expr::var(0));
    let mut feeds = Feeds::default();
    let mut bases = vec![Expr::int(0)];
    for (step, value) in writes {
        match (increment(field, value), step.trigger) {
            (None, _) => {
                let own = value.variables().iter().all(|variable| *variable == 0)
                    && !value.contains(&counter)
                    && !value.has_if();
                bases.extend((own && !bases.contains(value)).then(|| (*value).clone()));
            }
            (Some(by), trigger) if by.signum() != sign || !counted.contains(&trigger) => {}
            (Some(by), Trigger::Message(event)) => {
                let member = Expr::app(Symbol::Sender, &Expr::bound(0));
                feeds.add(
                    Feed { event, step: by.checked_abs()?, member, pattern: pattern(signature, step, field) },
                    step,
                    field,
                );
            }
            _ => return None,
        }
    }
    // The strongest bound first. A population, which is not negative, makes a weak upper bound.
    bases.sort_by_key(|base| i128::from(sign) * base.as_int().map_or(i128::from(i64::MAX), i128::from));
    let mut endings = Vec::new();
    for (with_pattern, base) in [true, false].into_iter().flat_map(|with| bases.iter().map(move |base| (with, base))) {
        let mut excess = Linear { constant: 1, ..Linear::default() };
        excess.add(-sign, &counter)?;
        excess.add(sign, base)?;
        feeds.events.iter().try_for_each(|feed| excess.add(feed.step, &Expr::count(&feed.segment(with_pattern))))?;
        endings.push(vec![excess.at_most_zero()]);
    }
    let mut forms = feeds.forms(machine, &[], &endings)?;
    // Where other events step the counter too, it is the conditions that tell the phases apart.
    let others = |(step, value): &(&Step, &Expr)| {
        !counted.contains(&step.trigger) && increment(field, value).is_some_and(|by| by.signum() == sign)
    };
    if writes.iter().any(others) {
        forms.retain(|form| form.literals.len() == 2 + feeds.conditions.as_ref().map_or(0, Vec::len));
    }
    Some(forms)
}

/// The set's last key is the member, and those before it select one of several sets.
fn set_forms(
    signature: &Signature<'_>,
    field: FieldId,
    machine: MachineId,
    writes: &Writes<'_>,
) -> Option<(Expr, Vec<Cube>)> {
    let keys = &signature.protocol.fields[field.index()].keys;
    let mut feeds = Feeds::default();
    let mut owner_joins = false;
    for (step, value) in writes {
        let key = |index: usize| {
            let mut found = None;
            value.walk(&mut |part| {
                let side = part
                    .parts()
                    .iter()
                    .position(|side| side.kind() == Kind::Bound(index as u32))
                    .filter(|_| part.kind() == Kind::Eq);
                found = found.take().or(side.map(|side| part[1 - side].clone()).filter(Expr::is_closed));
            });
            found
        };
        let adds = value.any(&mut |part| part.kind() == Kind::If && part[1].as_int() == Some(1));
        match (key(keys.len() - 1).filter(|_| adds), step.trigger) {
            (None, _) => {}
            (Some(member), _) if member == Expr::var(0) => owner_joins = true,
            (Some(member), Trigger::Message(event)) => {
                let mut pattern = pattern(signature, step, field);
                let selector =
                    |index: usize| Some(over_message(signature, step, &key(index)?)?.equals(&Expr::var(1 + index)));
                pattern.extend((0..keys.len() - 1).filter_map(selector));
                feeds.add(
                    Feed { event, step: 1, member: over_message(signature, step, &member)?, pattern },
                    step,
                    field,
                );
            }
            _ => return None,
        }
    }
    let mut ways: Vec<Expr> = feeds.events.iter().map(|feed| feed.segment(true)).collect();
    ways.extend(owner_joins.then(|| Expr::bound(0).equals(&Expr::var(0))));
    let set = if ways.len() > 1 { Expr::new(Kind::Or, ways) } else { ways.pop()? };
    let member = Expr::new(Kind::App(Symbol::Field(field)), (0..=keys.len()).map(Expr::var)).is_true();
    let outside = set.open(&Expr::var(keys.len())).negated().conjuncts();
    feeds.forms(machine, keys, &[[&[member], &outside[..]].concat()]).map(|forms| (set, forms))
}
