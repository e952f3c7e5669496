//! Small certificates that would take unbounded time, memory or stack. Each must meet a limit.

use crate::build::*;
use crate::runs::{act, run};
use hindsight_certificates::Formula::{And, Eq, Lt, Ne};
use hindsight_certificates::*;
use hindsight_checker::{Fault, Verdict};

const WORK: Fault = Fault::Limit("work and nesting");
const STATE: Fault = Fault::Limit("the size of a state");

fn nest<T>(depth: usize, inner: T, wrap: impl Fn(T) -> T) -> T {
    (0..depth).fold(inner, |inner, _| wrap(inner))
}

/// A sum of `2^depth` copies.
fn wide(depth: usize, term: Term) -> Term {
    nest(depth, term, |half| half.clone().plus(half))
}

fn refuting(facts: Vec<Formula>, derivation: Derivation) -> Certificate {
    certificate(vocabulary(), And(facts).negated(), Evidence::Safe(derivation), vec![])
}

/// Asks for the predecessor of a node that mentions `term`.
fn undoing(transition: Transition, term: Term) -> Certificate {
    let literals = vec![Ne(a(), a()), term.is_true()];
    let node =
        Node { predecessors: vec![by_transition(0, vec![reflexive(1)])], ..node(0, 1, literals, vec![reflexive(0)]) };
    of_nodes(Protocol { transitions: vec![transition], ..vocabulary() }, vec![node])
}

/// Takes one step of the transition in a population of `actors`.
fn stepping(mut protocol: Protocol, transition: Transition, actors: usize) -> Certificate {
    protocol.transitions.push(transition);
    let run = run(&protocol, vec![M; actors], vec![act(0, 1, &[], None)]);
    certificate(protocol, Formula::FALSE, Evidence::Unsafe(run), vec![])
}

#[test]
fn terms_nest_400_deep() {
    let deep = |depth| Ne(nest(depth, a(), f), nest(depth, a(), f));
    assert_eq!(outcome(&refuting(vec![deep(396)], vec![reflexive(0)])), Ok(Verdict::Safe));
    assert_eq!(fault(&refuting(vec![deep(400)], vec![reflexive(0)])), WORK);
    assert_eq!(fault(&refuting(vec![], vec![split(deep(400))])), WORK);
    assert_eq!(fault(&refuting(vec![nest(400, Formula::TRUE, Formula::forall)], vec![])), WORK);
}

#[test]
fn rewriting_cannot_grow_a_fact_without_bound() {
    let repeatedly =
        |replacement| refuting(vec![Eq(a(), replacement)], (0..1000).map(|last| rewrite(0, last, false)).collect());
    assert_eq!(fault(&repeatedly(wide(6, a()))), WORK);
    assert_eq!(fault(&repeatedly(nest(300, a(), f))), WORK);
}

#[test]
fn rewriting_pays_for_its_comparisons() {
    let comb = |tip| nest(300, tip, |rest| wide(6, a()).plus(rest));
    assert_eq!(fault(&refuting(vec![Eq(comb(b()), c()), comb(c()).is_true()], vec![rewrite(0, 1, false)])), WORK);
}

#[test]
fn substitution_cannot_square_a_fact() {
    let all = Formula::forall(wide(14, bound(0)).is_true());
    assert_eq!(fault(&refuting(vec![all], vec![instantiate(0, wide(14, a()))])), WORK);
    let nodes = vec![node(0, 1, vec![Ne(a(), a()), wide(14, var(0)).is_true()], vec![reflexive(0)])];
    let evidence = Evidence::Safe(vec![entail(0, vec![wide(14, a())])]);
    assert_eq!(fault(&certificate(vocabulary(), Formula::TRUE, evidence, nodes)), WORK);
}

#[test]
fn citing_a_large_fact_is_paid_each_time() {
    let facts = || vec![Lt(wide(14, a()), wide(14, a()))];
    assert_eq!(outcome(&refuting(facts(), vec![refute(&[(0, 1)])])), Ok(Verdict::Safe));
    assert_eq!(fault(&refuting(facts(), vec![refute(&vec![(0, 1); 100_000])])), WORK);
}

/// A closed branch holds no memory, so its work counts only toward the whole.
#[test]
fn the_limit_on_a_derivation_is_for_each_of_its_branches() {
    let (large, branches) = (|| Lt(wide(14, a()), wide(14, a())), 200);
    let facts = || vec![large(), Formula::Or(vec![Lt(a(), b()); branches])];
    let side_by_side = [cases(1)].into_iter().chain(vec![refute(&[(0, 1)]); branches]).collect();
    assert_eq!(outcome(&refuting(facts(), side_by_side)), Ok(Verdict::Safe));
    let copies = vec![rewrite(1, 0, false); branches].into_iter().chain([refute(&[(0, 1)])]).collect();
    assert_eq!(fault(&refuting(vec![large(), Eq(b(), c())], copies)), WORK);
}

/// Undoing an update copies the field's argument, so each level of `x(x(…))` doubles the term.
#[test]
fn nested_fields_cannot_blow_up_a_predecessor() {
    let update = |value| Transition { updates: vec![assign(X, value)], ..transition(Trigger::Start, 0) };
    assert_eq!(outcome(&undoing(update(a()), nest(5, var(0), x))), Ok(Verdict::Safe));
    assert_eq!(fault(&undoing(update(a()), nest(390, var(0), x))), WORK);
    let deep = Transition { updates: vec![assign(SET, nest(390, bound(0), f))], ..transition(Trigger::Start, 0) };
    assert_eq!(fault(&undoing(deep, nest(390, var(0), |key| set(var(0), key)))), WORK);
}

#[test]
fn many_sends_cannot_deepen_a_predecessor_without_bound() {
    let sending = |count| Transition { sends: vec![send(PING, a(), vec![]); count], ..transition(Trigger::Start, 0) };
    let sent = || Symbol::Sent(PING).of(var(0));
    assert_eq!(outcome(&undoing(sending(300), sent())), Ok(Verdict::Safe));
    assert_eq!(fault(&undoing(sending(20_000), sent())), WORK);
}

/// Each derivation is within its own limit, but together they are far longer than the file.
#[test]
fn the_work_of_all_derivations_is_bounded() {
    let protocol = Protocol { initial: vec![condition(Lt(wide(12, int(0)), int(0)))], ..vocabulary() };
    let nodes = |count| vec![node(0, 0, vec![], vec![refute(&[(0, 1); 500])]); count];
    assert_eq!(outcome(&of_nodes(protocol.clone(), nodes(2))), Ok(Verdict::Safe));
    assert_eq!(fault(&of_nodes(protocol, nodes(100))), WORK);
}

#[test]
fn a_rejection_stays_short() {
    let certificate = refuting(vec![Lt(f(wide(14, a())), int(0))], vec![refute(&[(0, 1)])]);
    assert_eq!(fault(&certificate), Fault::Uncancelled("1·(a long term)".into()));
}

#[test]
fn names_are_at_most_1024_bytes() {
    let places: [fn(&mut Protocol) -> &mut String; 7] = [
        |it| &mut it.machines[0].name,
        |it| &mut it.enums[0].members[0],
        |it| &mut it.fields[0].name,
        |it| &mut it.pures[0].name,
        |it| &mut it.events[0].name,
        |it| &mut it.events[0].payload[0].name,
        |it| &mut it.transitions[0].name,
    ];
    for place in places {
        let named = |length| {
            let enums = vec![Enum { name: "t".into(), members: vec![String::new()] }];
            let mut protocol = Protocol { enums, transitions: vec![transition(Trigger::Start, 0)], ..vocabulary() };
            *place(&mut protocol) = "n".repeat(length);
            of_nodes(protocol, vec![])
        };
        assert_eq!(outcome(&named(1024)), Ok(Verdict::Safe));
        assert_eq!(fault(&named(1025)), Fault::Limit("the length of a name"));
    }
}

#[test]
fn nested_quantifiers_cannot_run_for_ever() {
    let protocol = vocabulary();
    let run = run(&protocol, vec![M; 10], vec![]);
    let property = nest(100, Formula::TRUE, Formula::forall);
    assert_eq!(fault(&certificate(protocol, property, Evidence::Unsafe(run), vec![])), WORK);
}

#[test]
fn a_step_cannot_store_without_bound() {
    let filling = |fields: usize, keys: u32| {
        let actors = And((0..keys).map(|key| bound(key).is_a(M)).collect());
        let fill = |index| assign(FieldId::new(index), Term::choose(actors.clone(), int(1), int(0)));
        let protocol = Protocol { fields: vec![field("table", keys as usize); fields], ..vocabulary() };
        stepping(
            protocol,
            Transition { updates: (0..fields).map(fill).collect(), ..transition(Trigger::Start, 0) },
            100,
        )
    };
    assert_eq!(outcome(&filling(2, 2)), Ok(Verdict::Unsafe));
    assert_eq!(fault(&filling(2000, 2)), STATE);
    assert_eq!(fault(&filling(1, 17)), Fault::Limit("the keys of a field"));
}

#[test]
fn a_step_cannot_send_without_bound() {
    let broadcasting = |parts: usize| {
        let mut protocol = vocabulary();
        protocol.events[E.index()].payload = variables(parts);
        let sends = vec![Send { each: bound(0).is_a(M), ..send(E, bound(0), vec![int(1); parts]) }];
        stepping(protocol, Transition { sends, ..transition(Trigger::Start, 0) }, 2000)
    };
    assert_eq!(outcome(&broadcasting(10)), Ok(Verdict::Unsafe));
    assert_eq!(fault(&broadcasting(2000)), STATE);
}
