//! Finding the counters and sets that messages feed, and solving their recurrences.

use crate::logic::{Cube, Expr, Kind, Linear, Signature, Step};
use hindsight_certificates::{EventId, FieldId, MachineId, Sort, Symbol, Trigger};
use std::collections::BTreeMap;

/// The messages of one event that step a counter or add to a set.
#[derive(Clone)]
struct Feed {
    event: EventId,
    /// The largest step.
    step: i64,
    /// Who the message stands for, and what it must satisfy. The message is `Bound(0)`, the owner
    /// `Var(0)`, and a set's other keys `Var(1)` and on.
    member: Expr,
    pattern: Vec<Expr>,
}

pub(crate) struct Recurrences {
    /// For each counter, closed forms to try, best first. Each is a node that denies a bound on the
    /// counter of `Var(0)`.
    pub closed_forms: BTreeMap<FieldId, Vec<Cube>>,
    /// For each set of actors, a formula over the log that its members, `Bound(0)`, satisfy.
    pub sets: BTreeMap<FieldId, Expr>,
    /// The guards that wait for a counter or a set, as statements about the log of `Var(0)`.
    pub thresholds: Vec<(MachineId, Expr)>,
}

impl Recurrences {
    pub(crate) fn new(signature: &Signature<'_>) -> Recurrences {
        let mut writers: BTreeMap<FieldId, Vec<(&Step, &Expr)>> = BTreeMap::new();
        for step in &signature.steps {
            step.updates.iter().for_each(|(field, _, value)| writers.entry(*field).or_default().push((step, value)));
        }
        let mut recurrences =
            Recurrences { closed_forms: BTreeMap::new(), sets: BTreeMap::new(), thresholds: Vec::new() };
        for (id, writes) in writers {
            let field = &signature.protocol.fields[id.index()];
            match (field.machine, field.sort, &field.keys[..]) {
                (Some(machine), Sort::Int, []) => {
                    let forms: Vec<Cube> = [1, -1]
                        .iter()
                        .filter_map(|sign| closed_forms(signature, id, machine, *sign, &writes))
                        .flatten()
                        .collect();
                    recurrences.closed_forms.extend((!forms.is_empty()).then_some((id, forms)));
                }
                (Some(_), Sort::Bool, [others @ .., Sort::Actor(_)]) => {
                    recurrences.sets.extend(logged_members(signature, others.len(), &writes).map(|set| (id, set)))
                }
                _ => {}
            }
        }
        for step in &signature.steps {
            let thresholds: Vec<Expr> =
                step.guard.conjuncts().iter().filter_map(|guard| recurrences.threshold(step, guard)).collect();
            for threshold in thresholds.into_iter().map(|threshold| (step.machine, threshold)) {
                recurrences.thresholds.extend((!recurrences.thresholds.contains(&threshold)).then_some(threshold));
            }
        }
        recurrences
    }

    /// The guard, with the counter or the set after the step replaced by its bound over the log.
    fn threshold(&self, step: &Step, guard: &Expr) -> Option<Expr> {
        let linear = (guard.kind().compares() && guard.kind() != Kind::Ne).then(|| Linear::of_comparison(guard))??;
        let (atom, by) = linear.atoms.iter().find(|(atom, _)| !atom.is_rigid())?;
        // `bound ≤ 0` is what is known of the atom, and adding it to the guard cancels the atom.
        let mut bound = Linear::default();
        let set = match atom.symbol() {
            Some(Symbol::Field(field)) => {
                let denial = self.closed_forms.get(&field)?.first()?.literals.last()?;
                let (_, _, value) = step.updates.iter().find(|(updated, ..)| *updated == field)?;
                bound = Linear::of_comparison(&denial.negated().replace(atom, value))?;
                bound
                    .atoms
                    .iter()
                    .map(|(atom, _)| atom)
                    .find(|atom| atom.kind() == Kind::Count && is_segment(&atom[0]))?
                    .clone()
            }
            _ => {
                let set = Expr::count(&self.over_log(atom.parts().first().filter(|_| atom.kind() == Kind::Count)?)?);
                bound.add(1, atom)?;
                bound.add(-1, &set).map(|()| set)?
            }
        };
        let (_, sign) = bound.atoms.iter().find(|(other, _)| other == atom)?;
        let turn = if by.signum() == *sign { (guard.kind() == Kind::Eq).then_some(-1)? } else { 1 };
        let mut sum = Linear {
            constant: linear.constant.checked_mul(turn)?.checked_add(bound.constant.checked_mul(by.checked_abs()?)?)?,
            ..Linear::default()
        };
        linear.atoms.iter().try_for_each(|(atom, by)| sum.add(by.checked_mul(turn)?, atom))?;
        bound.atoms.iter().try_for_each(|(atom, factor)| sum.add(factor.checked_mul(by.abs())?, atom))?;
        let threshold =
            sum.at_most_zero().replace(&set, &Expr::count(&self.over_log(&set[0]).unwrap_or(set[0].clone())));
        (threshold.variables() == [0] && threshold.any(&mut |part| part.as_population().is_some())).then_some(threshold)
    }

    /// What the log says of the members of the set that this atom reads at `Bound(0)`.
    pub(super) fn set_of(&self, atom: &Expr) -> Option<Expr> {
        let (Symbol::Field(field), (member, selectors)) = (atom.symbol()?, atom.parts().split_last()?) else {
            return None;
        };
        let set = self.sets.get(&field)?;
        (member.kind() == Kind::Bound(0) && selectors.iter().all(Expr::is_closed)).then(|| set.substitute(selectors))
    }

    /// A set over the log that should contain this one.
    pub(super) fn over_log(&self, set: &Expr) -> Option<Expr> {
        if is_segment(set) {
            return Some(set.map(&mut |part, _| match part.symbol() {
                Some(Symbol::Handled(event)) => Some(Expr::app(Symbol::Logged(event), &part[0])),
                _ => None,
            }));
        }
        let mut found = None;
        set.walk(&mut |atom| found = found.take().or_else(|| self.set_of(atom)));
        found
    }
}

/// Whether this is the set of senders of some handled messages.
pub(super) fn is_segment(set: &Expr) -> bool {
    set.kind() == Kind::Exists
        && set[0].kind() == Kind::And
        && set[0].parts().first().is_some_and(|first| matches!(first.asserted(), Some((Symbol::Handled(_), _))))
}

impl Feed {
    /// That some message with this status stands for `Bound(0)`.
    fn set(&self, status: Symbol, with_pattern: bool) -> Expr {
        let message = Expr::bound(0);
        let basics = [
            Expr::app(status, &message).is_true(),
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

    /// Keeps, for each event, what all its transitions have in common.
    fn merge_into(self, feeds: &mut Vec<Feed>) {
        match feeds.iter_mut().find(|old| old.event == self.event && old.member == self.member) {
            Some(old) => {
                old.step = old.step.max(self.step);
                old.pattern.retain(|literal| self.pattern.contains(literal));
            }
            None => feeds.push(self),
        }
    }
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

/// The guard's conditions on the payload, other than those that read `field` or order two values:
/// an order changes as the actor's state moves on, and the segment must not.
fn pattern(signature: &Signature<'_>, step: &Step, field: Option<FieldId>) -> Vec<Expr> {
    let stable = |literal: &Expr| literal.kind() == Kind::Eq || literal.is_rigid();
    let reads_field = |literal: &Expr| literal.mentions(|symbol| Some(symbol) == field.map(Symbol::Field));
    let literals = step.guard.conjuncts().into_iter().filter(|literal| stable(literal) && !reads_field(literal));
    let unkeyed =
        |literal: &Expr| !literal.any(&mut |part| matches!(part.symbol(), Some(Symbol::Field(_))) && !part.is_closed());
    literals
        .filter_map(|literal| over_message(signature, step, &literal))
        .filter(|literal| !literal.is_closed() && unkeyed(literal))
        .collect()
}

/// `sign·(counter − base) ≤ Σ step·#senders`, for each plausible base, pattern and condition.
fn closed_forms(
    signature: &Signature<'_>,
    field: FieldId,
    machine: MachineId,
    sign: i64,
    writes: &[(&Step, &Expr)],
) -> Option<Vec<Cube>> {
    let counter = Expr::app(Symbol::Field(field), &Expr::var(0));
    let mut feeds: Vec<Feed> = Vec::new();
    let mut bases = vec![Expr::int(0)];
    let mut conditions: Option<Vec<Expr>> = None;
    for (step, value) in writes {
        let mut change = Linear::of(value)?;
        change.add(-1, &counter)?;
        if !change.atoms.is_empty() {
            let own =
                value.variables().iter().all(|variable| *variable == 0) && !value.contains(&counter) && !value.has_if();
            bases.extend((own && !bases.contains(value)).then(|| (*value).clone()));
        } else if change.constant.signum() == sign {
            let Trigger::Message(event) = step.trigger else { return None };
            let member = Expr::app(Symbol::Sender, &Expr::bound(0));
            Feed {
                event,
                step: change.constant.checked_abs()?,
                member,
                pattern: pattern(signature, step, Some(field)),
            }
            .merge_into(&mut feeds);
            let guard = step.guard.conjuncts();
            let own =
                |literal: &Expr| literal.kind().compares() && literal.variables() == [0] && !literal.contains(&counter);
            conditions
                .get_or_insert_with(|| guard.iter().filter(|literal| own(literal)).cloned().collect())
                .retain(|literal| guard.contains(literal));
        }
    }
    let conditions = conditions?;
    let mut choices: Vec<Vec<Expr>> = vec![Vec::new()];
    choices.extend(conditions.iter().map(|condition| vec![condition.clone()]));
    choices.push(conditions);
    let mut forms = Vec::new();
    for with_pattern in [true, false] {
        for (base, conditions) in bases.iter().flat_map(|base| choices.iter().map(move |conditions| (base, conditions)))
        {
            let mut excess = Linear { constant: 1, ..Linear::default() };
            excess.add(-sign, &counter)?;
            excess.add(sign, base)?;
            feeds.iter().try_for_each(|feed| {
                excess.add(feed.step, &Expr::count(&feed.set(Symbol::Handled(feed.event), with_pattern)))
            })?;
            let literals = std::iter::once(Expr::var(0).is_a(machine))
                .chain(conditions.iter().cloned())
                .chain([excess.at_most_zero()]);
            let form = Cube { sorts: vec![Sort::Actor(Some(machine))], literals: literals.collect() };
            forms.extend((!forms.contains(&form)).then_some(form));
        }
    }
    Some(forms)
}

/// The set's key `others` is the member, and those before it select one of several sets.
fn logged_members(signature: &Signature<'_>, others: usize, writes: &[(&Step, &Expr)]) -> Option<Expr> {
    let mut feeds: Vec<Feed> = Vec::new();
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
        match (key(others).filter(|_| adds), step.trigger) {
            (None, _) => {}
            (Some(member), _) if member == Expr::var(0) => owner_joins = true,
            (Some(member), Trigger::Message(event)) => {
                let mut pattern = pattern(signature, step, None);
                pattern.extend((0..others).filter_map(|index| {
                    Some(over_message(signature, step, &key(index)?)?.equals(&Expr::var(1 + index)))
                }));
                Feed { event, step: 1, member: over_message(signature, step, &member)?, pattern }
                    .merge_into(&mut feeds);
            }
            _ => return None,
        }
    }
    let mut ways: Vec<Expr> = feeds.iter().map(|feed| feed.set(Symbol::Logged(feed.event), true)).collect();
    ways.extend((owner_joins && !ways.is_empty()).then(|| Expr::bound(0).equals(&Expr::var(0))));
    if ways.len() > 1 { Some(Expr::new(Kind::Or, ways)) } else { ways.pop() }
}
