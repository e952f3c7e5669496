//! Runs pass quantifiers, updates and sends whose bounds reach beyond the run's values, in both checkers.

use crate::toolchain::{accepts, assert_proved};
use hindsight_certificates::{
    Certificate, Claim, Evidence, FORMAT, FieldId, Formula, MachineId, Property, PropertyId, Run, Step, Symbol, Term,
    TransitionId, Trigger,
};
use hindsight_checker::check;

/// `eFill` writes the log from 1 up to its argument, and `eTell` sends a message for each of some integers.
const LOG: &str = "
event eFill: int; event eTell; event eCommit: int; event eIndex: int;
machine M {
  var log: map[int, int]; var commit: int;
  on eFill do (n: int) { log[n] = n; }
  on eTell do { send this, eIndex, commit; }
  on eCommit do (n: int) { if (forall (i: int) :: 1 <= i && i <= n ==> i in log) { commit = n; } }
  on eIndex do (i: int) {}
}";

/// Each is true once actor 1 has filled and committed 1 to 6, and sent -3 to 5.
const TRUTHS: [&str; 10] = [
    "forall (a: M, i: int) :: 1 <= i && i <= a.commit ==> a.log[i] == i",
    "forall (i: int, a: M) :: 1 < i && i <= a.commit ==> a.log[i - 1] + 1 == a.log[i]",
    "forall (a: M, i: int) :: i + 1 in a.log ==> 0 <= i && 2 * i < 11",
    "forall (a: M, i: int, j: int) :: 1 <= i && i < j && j <= a.commit ==> a.log[i] < a.log[j]",
    "forall (i: int) :: 20 <= i && i < 24 ==> (exists (j: int) :: i < j && j <= i + 1)",
    "exists (a: M, i: int) :: a.commit + 9 < i && i - 10 in a.log",
    "!(exists (a: M, i: int) :: 0 < 0 - i && 0 - i < 7 && a.commit > 0 && !(0 - i in a.log))",
    "forall (i: int) :: 0 <= i && i < 30 ==> i / 3 < 10",
    "exists (i: int) :: 0 <= i && i < 31 && i / 3 >= 10",
    "forall (a: M, i: int) :: 0 <= i && i < 1000000 ==> a.log[i] < 7",
];

fn between(low: i64, high: Term) -> Formula {
    Formula::And(vec![Formula::Le(Term::Int(low), Term::Bound(0)), Formula::Le(Term::Bound(0), high)])
}

/// Claims that a run which fills up to `filled` and commits 6 breaks each property. It lists no values.
fn claiming(filled: i64, properties: &[String]) -> Certificate {
    let invariants =
        properties.iter().enumerate().map(|(at, text): (usize, &String)| format!("invariant p{at}: {text};"));
    let source = format!("{LOG}\n{}", invariants.collect::<String>());
    let model = hindsight_frontend::lower("model.p", source.as_bytes(), Default::default()).unwrap();
    let mut protocol = model.protocol;
    let handler = |event: &str| {
        let handles = |trigger: Trigger| matches!(trigger, Trigger::Input(id) if protocol.event_name(id) == event);
        protocol.transitions.iter().position(|it| handles(it.trigger) && it.updates.len() + it.sends.len() > 0).unwrap()
    };
    let (fill, tell, commit) = (handler("eFill"), handler("eTell"), handler("eCommit"));
    // P has no loop that these could come from.
    for update in &mut protocol.transitions[fill].updates {
        update.value = Term::choose(between(1, Term::Var(1)), Term::Bound(0), Term::Int(0));
    }
    let send = &mut protocol.transitions[tell].sends[0];
    (send.each, send.payload) = (between(-3, Term::Int(5)), vec![Term::Bound(0)]);
    let act = |transition: usize, arguments: &[i64]| Step::Act {
        transition: TransitionId::new(transition),
        actor: 1,
        arguments: arguments.to_vec(),
        message: None,
    };
    let run = Run {
        actors: vec![MachineId(0)],
        pures: vec![],
        fields: vec![vec![]; protocol.fields.len()],
        values: vec![],
        steps: vec![act(fill, &[filled]), act(commit, &[6]), act(tell, &[])],
    };
    let claim = |index: usize| Claim { property: PropertyId::new(index), evidence: Evidence::Unsafe(run.clone()) };
    let claims = (0..properties.len()).map(claim).collect();
    let (protocol_sha256, sources) = (protocol.digest(), model.sources);
    Certificate { format: FORMAT, protocol_sha256, protocol, sources, claims, nodes: vec![] }
}

fn breaking(formula: Formula) -> Certificate {
    let mut certificate = claiming(6, &["false".to_owned()]);
    certificate.protocol.properties[0] = Property { name: "p".into(), formula };
    Certificate { protocol_sha256: certificate.protocol.digest(), ..certificate }
}

#[track_caller]
fn assert_accepted(certificate: &Certificate) {
    check(certificate).unwrap();
    assert_proved(certificate, "a run");
}

#[track_caller]
fn assert_rejected(certificate: &Certificate) {
    assert!(check(certificate).is_err() && !accepts(certificate), "{:?}", certificate.protocol.properties);
}

#[test]
fn what_is_false_is_refuted() {
    assert_accepted(&claiming(6, &TRUTHS.map(|truth: &str| format!("!({truth})"))));
}

#[test]
fn what_is_true_is_not() {
    for truth in TRUTHS {
        assert_rejected(&claiming(6, &[truth.to_owned()]));
    }
}

#[test]
fn a_guard_sees_a_hole_at_its_bound() {
    assert_rejected(&claiming(5, &["false".to_owned()]));
}

#[test]
fn a_send_takes_its_members_in_ascending_order() {
    let certificate = breaking(Formula::FALSE);
    let event = certificate.protocol.transitions.iter().find_map(|it| it.sends.first()).unwrap().event;
    let carries = |id: i64| Formula::Eq(Symbol::Payload(event, 0).of(Term::Int(id)), Term::Int(id - 3));
    let last = Symbol::Sent(event).of(Term::Int(9)).is_false();
    let sent = Formula::And((0..9).map(carries).chain([last]).collect());
    assert_accepted(&breaking(sent.negated()));
    assert_rejected(&breaking(sent));
}

/// Were a new key left outside the universe, the field would seem to be 0 there.
#[test]
fn a_filled_key_joins_the_universe() {
    let mut certificate = claiming(12, &["false".to_owned()]);
    let log = certificate.protocol.fields.iter().position(|field| !field.keys.is_empty()).unwrap();
    let entry = Term::App(Symbol::Field(FieldId::new(log)), vec![Term::Int(1), Term::Bound(0)]);
    let twelve = Formula::exists(Formula::Eq(entry, Term::Int(12)));
    for (formula, assert) in [(twelve.negated(), assert_accepted as fn(&Certificate)), (twelve, assert_rejected)] {
        certificate.protocol.properties[0].formula = formula;
        certificate.protocol_sha256 = certificate.protocol.digest();
        assert(&certificate);
    }
}

#[test]
fn both_checkers_have_the_same_reach() {
    let is = |value: i64| breaking(Formula::forall(Formula::Ne(Term::Bound(0), Term::Int(value))));
    assert_accepted(&is(-1024));
    assert_rejected(&is(-1025));
}
