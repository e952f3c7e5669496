//! Unsafe claims: the run must be one that the protocol has, and must end in a violation.

use crate::build::*;
use hindsight_certificates::Formula::{And, Eq, Le, Lt, Ne, Or};
use hindsight_certificates::*;
use hindsight_checker::Fault::{False, Malformed, Missing, Undecided};
use hindsight_checker::{Fault, Verdict};

/// Further from the universe than any integer that is tried by itself.
const FAR: i64 = 5_000;

pub fn act(transition: u32, actor: i64, arguments: &[i64], message: Option<u32>) -> Step {
    Step::Act { transition: TransitionId(transition), actor, arguments: arguments.to_vec(), message }
}

/// A run in which every pure function is 0.
pub fn run(protocol: &Protocol, actors: Vec<MachineId>, steps: Vec<Step>) -> Run {
    let (pures, fields) = (vec![Table::default(); protocol.pures.len()], vec![vec![]; protocol.fields.len()]);
    Run { actors, pures, fields, values: vec![], steps }
}

/// Transition 0 broadcasts a positive number to every `M`, and transition 1 adds it to x. Actor 1
/// broadcasts 3 and 4, and actor 2 handles both, which breaks `x < 7`.
fn after(change: impl FnOnce(&mut Protocol, &mut Run)) -> Result<Verdict, (Option<usize>, Fault)> {
    let broadcast = Send { each: bound(0).is_a(M), ..send(E, bound(0), vec![var(1)]) };
    let transitions = vec![
        Transition { guard: Lt(int(0), var(1)), sends: vec![broadcast], ..transition(Trigger::Input(PING), 1) },
        Transition { updates: vec![assign(X, x(var(0)).plus(var(1)))], ..transition(Trigger::Message(E), 1) },
    ];
    let properties = vec![Property { name: "p".into(), formula: Formula::forall(Lt(x(bound(0)), int(7))) }];
    let mut protocol = Protocol { transitions, properties, ..vocabulary() };
    let steps = vec![act(0, 1, &[3], None), act(0, 1, &[4], None), act(1, 2, &[4], Some(3)), act(1, 2, &[3], Some(1))];
    let mut run = run(&protocol, vec![M, M, N], steps);
    change(&mut protocol, &mut run);
    let property = protocol.properties[0].formula.clone();
    outcome(&certificate(protocol, property, Evidence::Unsafe(run), vec![])).map_err(|(_, step, fault)| (step, fault))
}

#[test]
fn a_run_must_end_in_a_violation() {
    assert_eq!(after(|_, _| ()), Ok(Verdict::Unsafe));
    assert_eq!(after(|_, run| run.steps.truncate(3)), Err((None, Fault::NoViolation)));
}

#[test]
fn a_step_must_be_enabled() {
    let last = |step: Step, fault| assert_eq!(after(|_, run| run.steps[3] = step), Err((Some(3), fault)));
    let stranger = || Malformed("the actor is not of the transition's machine");
    let unnamed = || Malformed("a step names a message exactly when its transition consumes one");
    last(act(2, 2, &[3], Some(1)), Missing("transition", 2));
    for actor in [0, 3, 4, -1, i64::MIN, i64::MAX] {
        last(act(0, actor, &[3], None), stranger());
    }
    last(act(0, 1, &[0], None), False("the guard"));
    last(act(0, 1, &[], None), Malformed("the step does not give one argument for each parameter"));
    last(act(0, 1, &[3], Some(1)), unnamed());
    last(act(1, 2, &[3], None), unnamed());
    last(act(1, 2, &[3], Some(4)), Missing("message", 4));
    last(act(1, 2, &[4], Some(3)), Malformed("the message is not pending"));
    last(act(1, 2, &[3], Some(0)), Malformed("the message is not this event, sent to this actor"));
    last(act(1, 2, &[9], Some(1)), Malformed("the arguments do not begin with the message's payload"));
    last(Step::Lose { message: 3 }, Malformed("the message is not pending"));
    last(Step::Lose { message: 4 }, Missing("message", 4));
    let other_event = after(|protocol, _| protocol.transitions[1].trigger = Trigger::Message(PING));
    assert_eq!(other_event, Err((Some(2), Malformed("the message is not this event, sent to this actor"))));
}

#[test]
fn a_lost_message_is_not_delivered() {
    let losing = |message| after(|_, run| run.steps.insert(2, Step::Lose { message }));
    assert_eq!(losing(0), Ok(Verdict::Unsafe));
    assert_eq!(losing(1), Err((Some(4), Malformed("the message is not pending"))));
}

#[test]
fn a_send_to_no_actor_goes_nowhere() {
    for target in [0, 4, -1] {
        let found = after(|protocol, _| protocol.transitions[0].sends[0].target = int(target));
        assert_eq!(found, Err((Some(2), Missing("message", 3))));
    }
}

#[test]
fn affinity_allows_one_message_per_sender() {
    assert_eq!(after(|protocol, _| protocol.affine = true), Err((Some(3), Malformed("the step breaks affinity"))));
    let two_senders = after(|protocol, run| {
        protocol.affine = true;
        run.steps[1] = act(0, 2, &[4], None);
    });
    assert_eq!(two_senders, Ok(Verdict::Unsafe));
}

#[test]
fn the_initial_state_must_be_allowed() {
    let start = |change: fn(&mut Protocol, &mut Run), fault| assert_eq!(after(change), Err((None, fault)));
    start(|_, run| run.actors.push(MachineId(2)), Missing("machine", 2));
    start(|_, run| run.pures.clear(), Malformed("the run does not give one table for each pure function"));
    start(|_, run| run.fields.clear(), Malformed("the run does not give one table for each field"));
    let not_free = Malformed("the run gives an initial value to a field that starts as 0");
    start(|_, run| run.fields[0].push((vec![1], 7)), not_free);
    start(|_, run| run.fields[1] = vec![(vec![1], 7); 2], Malformed("a table lists the same arguments twice"));
    start(|_, run| run.fields[1].push((vec![], 7)), Malformed("a table entry has the wrong number of arguments"));
    let outside = Malformed("a table has an argument outside the run's values");
    start(|_, run| run.pures[3].entries.push((vec![9], 7)), outside);
    start(|protocol, _| protocol.axioms.push(condition(Eq(Term::population(M), int(1)))), False("an axiom"));
    start(|protocol, _| protocol.initial.push(condition(x(int(1)).is_true())), False("an initial condition"));
    let all_negative =
        |protocol: &mut Protocol, _: &mut Run| protocol.axioms.push(condition(Formula::forall(Le(bound(0), int(3)))));
    start(all_negative, False("an axiom"));
    let all_small =
        |protocol: &mut Protocol, _: &mut Run| protocol.axioms.push(condition(Formula::forall(Le(bound(0), int(FAR)))));
    start(all_small, Undecided("an axiom"));
}

#[test]
fn overflow_is_not_a_violation() {
    let wrapped = after(|protocol, run| {
        protocol.properties[0].formula = Formula::forall(Le(int(0), x(bound(0))));
        (run.steps[0], run.steps[3]) = (act(0, 1, &[i64::MAX], None), act(1, 2, &[i64::MAX], Some(1)));
    });
    assert_eq!(wrapped, Err((Some(3), Fault::Overflow)));
}

#[test]
fn keys_and_members_must_be_near_the_values() {
    let insert = |key: i64, values: Vec<i64>| {
        after(|protocol, run| {
            let value = Term::choose(Eq(bound(0), int(key)), int(1), int(0));
            protocol.transitions[1].updates.push(assign(SET, value));
            run.values = values;
        })
    };
    assert_eq!(insert(50, vec![]), Ok(Verdict::Unsafe));
    assert_eq!(insert(FAR, vec![FAR]), Ok(Verdict::Unsafe));
    assert_eq!(insert(FAR, vec![FAR + 1024]), Ok(Verdict::Unsafe));
    assert_eq!(insert(FAR, vec![FAR + 1025]), Err((Some(2), Undecided("an update"))));
    assert_eq!(insert(FAR, vec![]), Err((Some(2), Undecided("an update"))));
    let fill = after(|protocol, _| protocol.transitions[1].updates.push(assign(SET, int(1))));
    assert_eq!(fill, Err((Some(2), Undecided("an update"))));
    let flood = after(|protocol, _| protocol.transitions[0].sends[0].each = Formula::TRUE);
    assert_eq!(flood, Err((Some(0), Undecided("a send"))));
}

/// The run's final state has actors 1 to 3, four messages, and x(2) = 7.
#[test]
fn formulas_in_the_final_state() {
    let truth = |formula: Formula| match after(|protocol, _| protocol.properties[0].formula = formula) {
        Ok(_) => Ok(false),
        Err((_, Fault::NoViolation)) => Ok(true),
        Err((_, fault)) => Err(fault),
    };
    let (all, some) = (Formula::forall, Formula::exists);
    let handled = || Symbol::Handled(E).of(bound(0)).is_true();
    let true_ones = [
        Eq(div(int(-7), 2), int(-4)),
        Eq(size(Formula::TRUE), int(4)),
        Eq(Term::population(M), int(2)),
        some(And(vec![handled(), Eq(Symbol::Payload(E, 0).of(bound(0)), int(4))])),
        all(Or(vec![handled().negated(), Eq(Symbol::Target.of(bound(0)), int(2))])),
        all(Or(vec![Eq(bound(0), int(2)), x(bound(0)).is_false()])),
        all(Symbol::Sent(PING).of(bound(0)).is_false()),
        // Trying only the run's own integers would get each of these wrong.
        some(Eq(bound(0), int(100))),
        some(Lt(bound(0), int(0))),
        some(Eq(x(bound(0).plus(int(100))), int(7))),
        some(And((0..=4).map(|value| Ne(bound(0), int(value))).collect())),
    ];
    for formula in true_ones {
        assert_eq!((truth(formula.clone()), truth(formula.negated())), (Ok(true), Ok(false)), "{formula:?}");
    }
    let unsettled = [
        some(Eq(bound(0), int(FAR))),
        all(some(Lt(bound(1), bound(0)))),
        some(Eq(x(bound(0).plus(int(FAR))), int(7))),
        some(Lt(int(i64::MAX), bound(0))),
    ];
    for formula in unsettled {
        assert_eq!(truth(formula.clone()), Err(Undecided("the property")), "{formula:?}");
    }
    assert_eq!(truth(Lt(int(0), int(i64::MAX).times(2))), Err(Fault::Overflow));
}
