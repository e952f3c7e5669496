//! Choosing uses of the count rule. A use is worth making when the arithmetic refutes its first
//! alternative, because what is left then is an actor with something to explain.

use super::recurrence::{Recurrences, is_segment};
use crate::logic::{Expr, Kind, Linear, Truth};
use crate::prover::{Bindings, Branch, Fact, Inference, Move, Source};
use hindsight_certificates::{MachineId, Sort, Symbol};
use hindsight_checker::semantics;

/// How often the count rule is used on the way to one branch.
const MAX_USES: usize = 10;

/// Sets, as formulas about `Bound(0)`, with their coefficients.
type Sets = Vec<(i64, Expr)>;

/// A count in the branch, together with the sender of the message that is about to join it.
struct Quorum {
    sets: Sets,
    kind: Origin,
    machines: Vec<MachineId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    /// Senders of handled messages.
    Segment,
    /// Members of a set, or any other count over the state.
    State,
    Log,
}

pub(crate) struct Counting<'a> {
    pub recurrences: &'a Recurrences,
}

fn is_about_actors(branch: &Branch<'_>, universal: Fact) -> bool {
    branch.source(universal) == Source::Own && matches!(branch.fact(universal).range(), Sort::Actor(_))
}

fn only(actor: &Expr) -> Expr {
    Expr::bound(0).equals(actor)
}

/// Whether the arithmetic says that the weighted sum of the sizes is positive.
fn is_positive(branch: &Branch<'_>, sets: &[(i64, Expr)]) -> bool {
    let mut sum = Linear::default();
    let size = |set: &Expr| if set.sole_member().is_some() { Expr::int(1) } else { branch.normal(&Expr::count(set)) };
    sets.iter().all(|(by, set)| sum.add(*by, &size(set)).is_some()) && branch.system().excludes(&sum)
}

/// Says whether this use is new.
fn apply(branch: &mut Branch<'_>, sets: Sets) -> bool {
    let uses = branch.done.iter().filter(|attempt| attempt.kind() == Kind::And).count();
    if uses >= MAX_USES || !branch.first_time(attempt(&sets)) {
        return false;
    }
    branch.first_witness.get_or_insert(branch.sorts.len());
    let signature = branch.signature;
    let rule =
        signature.formula(&semantics::count(&sets.iter().map(|(by, set)| (*by, set.to_formula())).collect::<Vec<_>>()));
    let rule =
        Expr::new(Kind::Or, [rule[0].clone(), Expr::quantified(Kind::Exists, Sort::Actor(None), rule[1][0].clone())]);
    branch.derive(Inference::Count(sets.clone()), &rule, Source::Own);
    for (_, set) in sets.iter().filter(|(_, set)| set.sole_member().is_some()) {
        branch.define(&Expr::count(set));
    }
    true
}

fn attempt(sets: &Sets) -> Expr {
    let mut parts: Vec<Expr> = sets.iter().map(|(by, set)| Expr::new(Kind::Scale(*by), [set.clone()])).collect();
    parts.sort();
    Expr::new(Kind::And, parts)
}

/// Subtracts as much of the machines' populations as leaves the sum positive, and applies the rule.
fn overfill(branch: &mut Branch<'_>, mut sets: Sets, machines: &[MachineId]) -> bool {
    let start = sets.len();
    sets.extend(machines.iter().map(|machine| (-1, Expr::bound(0).is_a(*machine))));
    if machines.is_empty() || !is_positive(branch, &sets) {
        return false;
    }
    for position in (start..sets.len()).filter(|_| machines.len() > 1) {
        sets[position].0 = -2;
        if !is_positive(branch, &sets) {
            sets[position].0 = -1;
        }
    }
    apply(branch, sets)
}

impl Counting<'_> {
    /// Relates the quorums to their former selves and to the actors. Says whether it added a fact.
    pub(crate) fn relate_actors(&self, branch: &mut Branch<'_>) -> bool {
        let quorums = quorums(branch, self.recurrences);
        compare(branch, &quorums)
            || quorums.iter().any(|quorum| overfill(branch, quorum.sets.clone(), &quorum.machines))
            || quorums
                .iter()
                .filter(|quorum| quorum.kind != Origin::Log)
                .any(|quorum| self.contains_everyone(branch, quorum) || outgrows(branch, quorum))
            || quorums
                .iter()
                .filter(|quorum| quorum.kind == Origin::State)
                .any(|quorum| self.contains_no_one(branch, quorum))
            || self.instantiate_for_everyone(branch)
    }

    /// Restates a threshold over the log, where no step changes it.
    pub(crate) fn move_to_log(&self, branch: &mut Branch<'_>) -> bool {
        let quorums = quorums(branch, self.recurrences);
        quorums.iter().filter(|quorum| quorum.kind != Origin::Log).any(|quorum| {
            let logged = self.recurrences.over_log(&quorum.sets[0].1).filter(|_| is_positive(branch, &quorum.sets));
            let Some(logged) = logged else { return false };
            apply(branch, quorum.sets.iter().cloned().chain([(-1, logged)]).collect())
        })
    }

    /// The same for a universal fact which says that every member of a named set is in a field.
    pub(crate) fn universal_to_log(&self, branch: &mut Branch<'_>) -> Option<Move> {
        let own = branch.universals.iter().filter(|fact| is_about_actors(branch, **fact));
        let clauses: Vec<Expr> = own
            .flat_map(|fact| branch.normal(branch.fact(*fact))[0].conjuncts())
            .filter(|clause| clause.kind() == Kind::Or)
            .collect();
        clauses.iter().find_map(|clause| {
            let member = clause.parts().iter().find(|part| {
                part.any(&mut |atom| {
                    atom.asserted().is_some_and(|(_, atom)| self.recurrences.segment_of(atom).is_some())
                })
            })?;
            let outside = clause.parts().iter().filter(|part| {
                part.is_rigid() && part.mentions(|symbol| matches!(symbol, Symbol::Pure(_) | Symbol::Machine))
            });
            let parts: Vec<Expr> = outside.cloned().chain([self.recurrences.over_log(member)?]).collect();
            let formula = Expr::quantified(Kind::Forall, Sort::Actor(None), Expr::new(Kind::Or, parts.clone()));
            (parts.len() > 1 && branch.first_time(formula.clone())).then(|| Move::split(formula))
        })
    }

    /// Names an actor that two quorums share, or one that a quorum has outside one of the types. A
    /// segment or a set stands in for its own log, since a handled message says more than a logged one.
    pub(crate) fn relate_quorums(&self, branch: &mut Branch<'_>) -> bool {
        let all = quorums(branch, self.recurrences);
        let log_of = |quorum: &Quorum| self.recurrences.over_log(&quorum.sets[0].1).map(|set| branch.normal(&set));
        let is_log_of = |log: &Quorum, other: &Quorum| log_of(other).as_ref() == Some(&log.sets[0].1);
        let stands_in = |other: &Quorum| other.kind != Origin::Log && is_positive(branch, &other.sets);
        let replaced = |quorum: &&Quorum| {
            quorum.kind == Origin::Log && all.iter().any(|other| is_log_of(quorum, other) && stands_in(other))
        };
        let mut quorums: Vec<&Quorum> = all.iter().filter(|quorum| !replaced(quorum)).collect();
        quorums.sort_by_key(|quorum| quorum.kind == Origin::Log);
        let any_fresh = quorums.first().is_some_and(|quorum| quorum.kind != Origin::Log);
        quorums.iter().filter(|quorum| !any_fresh || quorum.kind != Origin::Log).any(|quorum| {
            // The order makes it likely that the first overlap is with another actor's quorum.
            let mut others = quorums.clone();
            others.sort_by_key(|other| other.sets[0].1.variables() == quorum.sets[0].1.variables());
            others.iter().any(|other| overlap(branch, quorum, other))
                || self.contains_everyone(branch, quorum)
                || outgrows(branch, quorum)
        })
    }

    /// For each threshold of the protocol and each actor that it could apply to, that the log falls
    /// short of it. If the branch rules that out, the actor has a quorum to reason with.
    pub(crate) fn shortfalls(&self, branch: &Branch<'_>) -> Vec<Expr> {
        let mut found = Vec::new();
        if quorums(branch, self.recurrences).is_empty() {
            return found;
        }
        for (actor, types) in self.own_actors(branch) {
            let thresholds = self.recurrences.thresholds.iter().filter(|(machine, _)| types.contains(machine));
            found.extend(thresholds.map(|(_, threshold)| threshold.substitute(std::slice::from_ref(&actor)).negated()));
        }
        found.retain(|shortfall| branch.truth(shortfall) == Truth::Unknown);
        found
    }

    /// Names a member of a quorum that is not empty.
    pub(crate) fn one_member(&self, branch: &mut Branch<'_>) -> bool {
        let quorums = quorums(branch, self.recurrences);
        quorums.iter().any(|quorum| {
            // An owner that counts itself is no news.
            let (_, set) = &quorum.sets[0];
            let selves = set.parts().iter().filter(|part| set.kind() == Kind::Or && part.sole_member().is_some());
            let sets: Sets = std::iter::once((1, set.clone())).chain(selves.map(|part| (-1, part.clone()))).collect();
            is_positive(branch, &sets) && apply(branch, sets)
        })
    }

    /// The obligation's actors, and the ends of its messages, each with the types that it could have.
    fn own_actors(&self, branch: &Branch<'_>) -> Vec<(Expr, Vec<MachineId>)> {
        let mut terms = branch.candidates(Sort::Actor(None));
        terms.retain(|actor| branch.normal(&Expr::app(Symbol::Machine, actor)).as_int().is_some());
        for (symbol, atom) in branch.literals.iter().filter_map(|fact| branch.fact(*fact).asserted()) {
            terms.extend(
                [Symbol::Target, Symbol::Sender]
                    .iter()
                    .filter(|_| matches!(symbol, Symbol::Sent(_)))
                    .map(|end| Expr::app(*end, &atom[0])),
            );
        }
        let mut actors: Vec<(Expr, Vec<MachineId>)> = Vec::new();
        for term in terms {
            let actor = branch.normal(&term);
            actors.extend(actors.iter().all(|(other, _)| *other != actor).then(|| (actor, branch.types(&term))));
        }
        actors.retain(|(actor, _)| actor.as_int().is_none() && !branch.is_witness(actor));
        // The actor that takes the step is the least likely to matter.
        actors.sort_by_key(|(actor, _)| actor.as_var() == Some(0));
        actors
    }

    fn contains_everyone(&self, branch: &mut Branch<'_>, quorum: &Quorum) -> bool {
        self.own_actors(branch).iter().any(|(actor, types)| {
            let inside = |(_, set): &(i64, Expr)| branch.entails(&set.open(actor));
            quorum.machines.iter().any(|machine| types.contains(machine))
                && !quorum.sets.iter().any(inside)
                && overfill(branch, quorum.sets.iter().cloned().chain([(1, only(actor))]).collect(), &quorum.machines)
        })
    }

    fn contains_no_one(&self, branch: &mut Branch<'_>, quorum: &Quorum) -> bool {
        let (_, set) = &quorum.sets[0];
        self.own_actors(branch)
            .iter()
            .filter(|(_, types)| quorum.machines.iter().any(|machine| types.contains(machine)))
            .any(|(actor, _)| {
                let sets = vec![(1, only(actor)), (-1, set.clone())];
                branch.truth(&set.open(actor)) != Truth::False && is_positive(branch, &sets) && apply(branch, sets)
            })
    }

    /// A guard that speaks of all actors, such as an equality of sets, speaks of those named here.
    fn instantiate_for_everyone(&self, branch: &mut Branch<'_>) -> bool {
        let actors = self.own_actors(branch);
        let facts: Vec<Fact> =
            branch.universals.iter().copied().filter(|fact| is_about_actors(branch, *fact)).collect();
        let mut instances = facts.iter().flat_map(|fact| actors.iter().map(move |(actor, _)| (*fact, actor)));
        instances.any(|(fact, actor)| {
            let typed = branch.terms().contains(&Expr::app(Symbol::Machine, actor));
            branch.first_witness.get_or_insert(branch.sorts.len());
            typed && !branch.entails(&branch.fact(fact)[0].open(actor)) && branch.instantiate(fact, actor)
        })
    }
}

/// The sender of a pending message that would belong to the segment once handled.
fn joining(branch: &Branch<'_>, set: &Expr) -> Option<Expr> {
    let Sort::Message(event) = set.range() else { return None };
    branch.candidates(set.range()).into_iter().filter(|_| is_segment(set)).find_map(|message| {
        let sender = branch.normal(&Expr::app(Symbol::Sender, &message));
        let pending = branch.truth(&Expr::app(Symbol::Handled(event), &message).is_true()) == Truth::False;
        let bindings = Bindings { variables: None, bound: &[sender.clone(), message] };
        (pending && set[0].parts()[1..].iter().all(|part| branch.truth_of(part, bindings) == Truth::True))
            .then_some(sender)
    })
}

fn quorums(branch: &Branch<'_>, recurrences: &Recurrences) -> Vec<Quorum> {
    let counts = branch
        .terms()
        .iter()
        .filter(|term| term.kind() == Kind::Count && term.as_population().is_none() && term[0].sole_member().is_none());
    let quorum = |set: &Expr| {
        let kind = match set {
            _ if is_segment(set) => Origin::Segment,
            _ if set.mentions(|symbol| matches!(symbol, Symbol::Logged(_))) => Origin::Log,
            _ => Origin::State,
        };
        let sets = std::iter::once(set.clone())
            .chain(joining(branch, set).map(|sender| only(&sender)))
            .map(|set| (1, set))
            .collect();
        Quorum { sets, kind, machines: machines(branch, recurrences, set) }
    };
    counts.map(|count| quorum(&count[0])).collect()
}

/// The types that the members of the set can be expected to have.
fn machines(branch: &Branch<'_>, recurrences: &Recurrences, set: &Expr) -> Vec<MachineId> {
    let signature = branch.signature;
    let (mut declared, mut sending) = (Vec::new(), Vec::new());
    let mut inspect = |part: &Expr| match part.symbol() {
        Some(Symbol::Handled(event) | Symbol::Logged(event)) => sending.extend(signature.senders(event)),
        Some(symbol @ Symbol::Payload(..)) if !part.is_closed() => declared.push(signature.result(symbol)),
        _ => {}
    };
    set.walk(&mut |part| {
        inspect(part);
        if let Some(Symbol::Field(field)) = part.symbol() {
            recurrences.sets.get(&field).into_iter().for_each(|logged| logged.walk(&mut inspect));
        }
    });
    let by_sender = set.mentions(|symbol| symbol == Symbol::Sender);
    let declared = declared.into_iter().chain(signature.range_of(set, 0)).filter(|_| !by_sender);
    let mut found: Vec<MachineId> =
        declared.filter_map(|sort| if let Sort::Actor(machine) = sort { machine } else { None }).collect();
    if found.is_empty() {
        found =
            if sending.is_empty() { branch.terms().iter().filter_map(Expr::as_population).collect() } else { sending };
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// A quorum larger than one of its types, such as the faulty actors, has a member of another.
fn outgrows(branch: &mut Branch<'_>, quorum: &Quorum) -> bool {
    quorum.machines.len() > 1 && quorum.machines.chunks(1).any(|machine| overfill(branch, quorum.sets.clone(), machine))
}

/// An actor that counts itself without a message may be what makes two quorums overlap.
fn overlap(branch: &mut Branch<'_>, first: &Quorum, second: &Quorum) -> bool {
    let mut sets = [&first.sets[..], &second.sets[..]].concat();
    let everyone: Sets = first.machines.iter().map(|machine| (-1, Expr::bound(0).is_a(*machine))).collect();
    if !is_positive(branch, &[&sets[..], &everyone[..]].concat()) {
        let owners = [first, second].into_iter().filter_map(|quorum| owner(&quorum.sets[0].1));
        sets.extend(
            owners
                .filter(|owner| first.machines.iter().any(|machine| branch.entails(&owner.is_a(*machine))))
                .map(|owner| (1, only(owner))),
        );
    }
    first.sets[0] != second.sets[0] && first.machines == second.machines && overfill(branch, sets, &first.machines)
}

/// The receiver of a segment's messages.
fn owner(set: &Expr) -> Option<&Expr> {
    let target = set.parts().first().filter(|_| set.kind() == Kind::Exists)?.parts().get(2)?;
    (target.kind() == Kind::Eq && target[0].symbol() == Some(Symbol::Target) && target[1].is_closed())
        .then(|| &target[1])
}

/// A count after a step against the same count before it.
fn compare(branch: &mut Branch<'_>, quorums: &[Quorum]) -> bool {
    let mut options: Vec<Sets> = Vec::new();
    let sets = || quorums.iter().filter(|quorum| quorum.kind != Origin::Log);
    for larger in sets().map(|quorum| &quorum.sets[0].1) {
        for quorum in sets().filter(|quorum| quorum.sets[0].1 != *larger) {
            let smaller = &quorum.sets[0].1;
            if !smaller.any(&mut |atom| {
                !atom.is_closed() && !atom.is_rigid() && atom.symbol().is_some() && larger.contains(atom)
            }) {
                continue;
            }
            let difference = vec![(1, smaller.clone()), (-1, larger.clone())];
            let mut changed: Vec<Expr> = quorum.sets[1..].iter().map(|(_, set)| set.clone()).collect();
            for set in [smaller, larger].into_iter().filter(|set| set.kind() != Kind::Exists) {
                set.walk(&mut |part| {
                    changed.extend(
                        matches!(part.kind(), Kind::Eq | Kind::Ne).then(|| part[0].equals(&part[1])).filter(|set| {
                            set.sole_member().is_some() && matches!(branch.sort(&set[1]), Sort::Actor(_))
                        }),
                    )
                });
            }
            for by in [-1, 0, 1] {
                match by {
                    0 => options.push(difference.clone()),
                    _ => options.extend(changed.iter().map(|set| [&difference[..], &[(by, set.clone())]].concat())),
                }
            }
        }
        options.extend(
            larger
                .parts()
                .iter()
                .filter(|part| part.sole_member().is_some())
                .map(|part| vec![(1, part.clone()), (-1, larger.clone())]),
        );
    }
    // A weaker use adds nothing once a stronger one on the same counts has been made.
    options.into_iter().find(|sets| is_positive(branch, sets)).is_some_and(|sets| apply(branch, sets))
}

/// More actors of one type are named than there are. A `Some(None)` has added facts.
pub(crate) fn bound_population(branch: &mut Branch<'_>) -> Option<Option<Move>> {
    let machines: Vec<MachineId> = branch.terms().iter().filter_map(Expr::as_population).collect();
    machines.into_iter().find_map(|machine| {
        let mut actors = branch.candidates(Sort::Actor(None));
        actors.retain(|actor| branch.entails(&actor.is_a(machine)));
        let count = (1..=actors.len()).find(|count| {
            is_positive(branch, &[(*count as i64, only(&actors[0])), (-1, Expr::bound(0).is_a(machine))])
        })?;
        actors.truncate(count);
        let mut aliases = actors
            .iter()
            .enumerate()
            .flat_map(|(position, actor)| actors[..position].iter().map(|other| actor.equals(other)));
        if let Some(alias) = aliases.find(|alias| branch.truth(alias) == Truth::Unknown) {
            return Some(Some(Move::split(alias)));
        }
        overfill(branch, actors.iter().map(|actor| (1, only(actor))).collect(), &[machine]).then_some(None)
    })
}

/// There are at least as many actors of a type as are named and known to differ.
pub(crate) fn count_named(branch: &mut Branch<'_>) -> bool {
    let machines: Vec<MachineId> = branch.terms().iter().filter_map(Expr::as_population).collect();
    machines.into_iter().any(|machine| {
        let mut distinct: Vec<Expr> = Vec::new();
        for actor in
            branch.candidates(Sort::Actor(None)).into_iter().filter(|actor| branch.entails(&actor.is_a(machine)))
        {
            distinct.extend(
                distinct.iter().all(|other| branch.truth(&actor.equals(other)) == Truth::False).then_some(actor),
            );
        }
        let everyone = Expr::bound(0).is_a(machine);
        let known = Expr::binary(Kind::Le, &Expr::int(distinct.len() as i64), &Expr::count(&everyone));
        !branch.entails(&known)
            && apply(branch, distinct.iter().map(|actor| (1, only(actor))).chain([(-1, everyone)]).collect())
    })
}

/// Names an actor of a type that has some, but none named.
pub(crate) fn materialize(branch: &mut Branch<'_>) -> bool {
    let machines: Vec<MachineId> = branch.terms().iter().filter_map(Expr::as_population).collect();
    machines.into_iter().any(|machine| {
        let everyone = vec![(1, Expr::bound(0).is_a(machine))];
        let named = branch.candidates(Sort::Actor(None)).iter().any(|actor| branch.entails(&actor.is_a(machine)));
        !named && is_positive(branch, &everyone) && apply(branch, everyone)
    })
}
