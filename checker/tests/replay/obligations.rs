//! The facts of each obligation, in order. Derivations cite them by position, so this is part of
//! the format.

use crate::build::*;
use hindsight_certificates::Formula::{And, Eq, Le, Lt, Ne, Or};
use hindsight_certificates::Symbol::{Handled, Logged, Lost, Machine, Member, Origin, Payload, Sender, Sent, Target};
use hindsight_certificates::{Cause, Formula, Protocol, Send, Symbol, Term, Transition, TransitionId, Trigger};
use hindsight_checker::semantics::{Causes, Obligation};

const FIRST: Cause = Cause::Transition(TransitionId(0));

fn with(transition: Transition) -> Protocol {
    Protocol { transitions: vec![transition], ..vocabulary() }
}

fn pending(message: u32) -> [Formula; 3] {
    [Sent(E).of(var(message)).is_true(), Handled(E).of(var(message)).is_false(), Lost(E).of(var(message)).is_false()]
}

#[test]
fn a_violation_is_the_negated_property() {
    let facts = vec![Formula::exists(Lt(a(), bound(0)))];
    assert_eq!(Obligation::violation(&Formula::forall(Le(bound(0), a()))), Obligation { variables: 0, facts });
}

#[test]
fn initially_only_free_fields_and_the_log_are_unknown() {
    let free = |actor| Symbol::Field(FREE).of(actor);
    let mut protocol = vocabulary();
    protocol.initial.push(condition(Lt(x(a()), free(a()))));
    let of = |symbol: Symbol| symbol.of(var(0));
    let literals = [
        Eq(free(x(var(0))), set(var(0), a())),
        Le(of(Sent(E)).plus(of(Handled(E))), of(Lost(E))),
        Eq(of(Logged(E)), of(Sender)),
    ];
    let facts =
        vec![Eq(free(int(0)), int(0)), Le(int(0).plus(int(0)), int(0)), literals[2].clone(), Lt(int(0), free(a()))];
    assert_eq!(Obligation::initial(&protocol, 1, &literals), Obligation { variables: 1, facts });
}

#[test]
fn a_handler_consumes_a_pending_message() {
    let guard = Lt(var(1), var(2));
    let mut protocol = with(Transition { guard: guard.clone(), ..transition(Trigger::Message(E), 2) });
    let literals = [Handled(E).of(var(0)).is_true(), Eq(var(1), a())];
    let mut facts = vec![var(0).is_a(M)];
    facts.extend(pending(3));
    facts.extend([
        Eq(Target.of(var(3)), var(0)),
        Eq(Payload(E, 0).of(var(3)), var(1)),
        guard,
        Term::choose(Eq(var(4), var(3)), int(1), Handled(E).of(var(4))).is_true(),
        Eq(var(5), a()),
        Or(vec![Handled(E).of(var(4)).is_false()]),
    ]);
    assert_eq!(
        Obligation::predecessor(&protocol, 2, &literals, FIRST),
        Obligation { variables: 6, facts: facts.clone() }
    );

    protocol.affine = true;
    let other = [
        Handled(E).of(bound(0)).is_false(),
        Ne(Sender.of(bound(0)), Sender.of(var(3))),
        Ne(Target.of(bound(0)), var(0)),
    ];
    facts.insert(6, Formula::forall(Or(other.into())));
    assert_eq!(Obligation::predecessor(&protocol, 2, &literals, FIRST).facts, facts);
}

#[test]
fn a_loss_takes_a_pending_message() {
    let mut facts = pending(0).to_vec();
    facts.push(Term::choose(Eq(var(1), var(0)), int(1), Lost(E).of(var(1))).is_true());
    facts.push(Or(vec![Lost(E).of(var(1)).is_false()]));
    let found = Obligation::predecessor(&vocabulary(), 1, &[Lost(E).of(var(0)).is_true()], Cause::Loss(E));
    assert_eq!(found, Obligation { variables: 2, facts });
}

#[test]
fn an_update_is_read_in_the_state_before_without_capture() {
    let rank = |key| size(Lt(bound(0), key));
    let updates = vec![assign(SET, rank(bound(1)).plus(x(var(0)))), assign(X, int(5))];
    let protocol = with(Transition { updates, ..transition(Trigger::Start, 0) });
    let literal = Formula::exists(set(var(0), x(bound(0))).is_true());
    let key = |index| Term::choose(Eq(bound(index), var(0)), int(5), x(bound(index)));
    let after = Term::choose(Eq(var(2), var(0)), rank(key(1)).plus(x(var(0))), set(var(2), key(0)));
    let before = Formula::forall(set(var(2), x(bound(0))).is_false());
    let facts = vec![var(0).is_a(M), Formula::TRUE, Formula::exists(after.is_true()), Or(vec![before])];
    assert_eq!(Obligation::predecessor(&protocol, 1, &[literal], FIRST), Obligation { variables: 3, facts });
}

#[test]
fn a_send_makes_one_new_message_for_each_member() {
    let each = |member| set(var(0), member).is_true();
    let first = Send { each: each(bound(0)), ..send(E, f(bound(0)), vec![bound(0)]) };
    let sends = vec![first, send(PING, a(), vec![]), send(E, a(), vec![b()])];
    let protocol = with(Transition { sends, ..transition(Trigger::Start, 0) });
    let facts = Obligation::predecessor(&protocol, 1, &[Sent(E).of(var(0)).is_true()], FIRST).facts;
    let made = |message, send| Eq(Origin.of(message), int(send));
    let after = Term::choose(made(var(2), 1), int(1), Term::choose(made(var(2), 3), int(1), Sent(E).of(var(2))));
    let of = |symbol: Symbol| symbol.of(bound(0));
    let contents = vec![
        of(Sent(E)).is_false(),
        of(Logged(E)).is_true(),
        Eq(of(Sender), var(0)),
        Eq(of(Target), f(of(Member))),
        Machine.of(of(Target)).is_true(),
        each(of(Member)),
        Eq(of(Payload(E, 0)), of(Member)),
    ];
    let unique = vec![
        made(bound(1), 1).negated(),
        made(bound(0), 1).negated(),
        Ne(Member.of(bound(1)), of(Member)),
        Eq(bound(1), bound(0)),
    ];
    let exists = Formula::exists(And(vec![made(bound(0), 1), Eq(of(Member), bound(1))]));
    let expected = [
        after.is_true(),
        Or(vec![Sent(E).of(var(2)).is_false()]),
        Formula::forall(Or(vec![made(bound(0), 1).negated(), And(contents)])),
        Formula::forall(Formula::forall(Or(unique))),
        Formula::forall(Or(vec![each(bound(0)).negated(), Machine.of(f(bound(0))).is_false(), exists])),
    ];
    assert_eq!(facts[2..7], expected);
    assert_eq!(facts.len(), 4 + 3 * 3);
}

#[test]
fn a_cause_is_relevant_when_it_changes_a_symbol_at_any_depth() {
    let transitions = vec![
        Transition { updates: vec![assign(X, int(1))], ..transition(Trigger::Start, 0) },
        Transition { sends: vec![send(E, a(), vec![x(var(0))])], ..transition(Trigger::Input(PING), 0) },
        transition(Trigger::Message(E), 1),
    ];
    let causes = Causes::new(&Protocol { transitions, ..vocabulary() });
    let step = |id| Cause::Transition(TransitionId(id));
    let of = |symbol: Symbol| symbol.of(var(0));
    let table = [
        (x(var(0)), vec![step(0)]),
        (f(div(size(Formula::exists(x(bound(0)).is_true())), 2).times(3)), vec![step(0)]),
        (of(Sent(E)), vec![step(1)]),
        (of(Handled(E)), vec![step(2)]),
        (Term::choose(of(Lost(E)).is_true(), of(Handled(E)), x(a())), vec![step(0), step(2), Cause::Loss(E)]),
        (of(Sent(PING)).plus(of(Handled(PING))), vec![]),
        (of(Logged(E)).plus(of(Sender)).plus(of(Target)).plus(of(Payload(E, 0))).plus(of(Machine)), vec![]),
    ];
    for (term, expected) in table {
        let relevant = causes.relevant(&[Eq(a(), b()), Le(int(0), term.clone())]);
        assert_eq!(Vec::from_iter(relevant), expected, "{term:?}");
    }
}
