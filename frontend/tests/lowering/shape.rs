//! The form of lowered protocols, on which the search relies.

use crate::support::model;
use hindsight_certificates::{FieldId, Formula, MachineId, PropertyId, PureId, Symbol, Term, Trigger};

#[test]
fn each_path_is_a_transition_with_a_flat_guard_and_only_real_updates() {
    let protocol = model(
        "event e: int; event f; invariant i: true;
         machine M { var x: int; var y: int;
           on e do (n: int) { y = y; if (n > 0 && x < 5) { if (n > 0) x = 1 + x + 1; send this, f; } }
           on f do { if (x == 2) x = 2; } }",
    )
    .protocol;
    let x = Symbol::Field(FieldId(0)).of(Term::Var(0));
    let [taken, first, second] = protocol.transitions.as_slice() else { panic!("{:#?}", protocol.transitions) };
    let guard = vec![Formula::Lt(Term::Int(0), Term::Var(1)), Formula::Lt(x.clone(), Term::Int(5))];
    assert_eq!(taken.guard, Formula::And(guard));
    assert_eq!(taken.updates.iter().map(|update| &update.value).collect::<Vec<_>>(), [&x.plus(Term::Int(2))]);
    assert!([first, second].iter().all(|it| matches!(it.trigger, Trigger::Message(_)) && it.updates.is_empty()));
}

#[test]
fn a_count_is_divided_without_a_test_of_its_sign() {
    let protocol = model("machine M {} invariant i: sizeof(M) / 2 == 1;").protocol;
    let half = Term::Div(Box::new(Term::population(MachineId(0))), 2);
    assert_eq!(protocol.properties[0].formula, Formula::Eq(half, Term::Int(1)));
}

#[test]
fn a_mentioned_field_is_free_unless_it_is_said_to_start_at_its_default() {
    let protocol = model(
        "machine M { var a, b, c, d: int; var s: set[int]; var t: (x: int, y: int); } invariant i: true;
         init-condition sizeof(M) > 1 && forall (m: M) :: m.a == 0 && m.b > 0 && m.s == default(set[int]);
         init-condition forall (m: M) :: m.c == m.c && m.t.x == 0;",
    )
    .protocol;
    let free: Vec<&str> = protocol.fields.iter().filter(|field| field.free).map(|field| field.name.as_str()).collect();
    assert_eq!(free, ["b", "c", "t.y"]);
    let written = protocol.axioms.iter().filter(|axiom| !axiom.typing);
    assert_eq!((written.count(), protocol.initial.len()), (1, 1));
}

#[test]
fn a_size_is_kept_only_where_some_sizeof_depends_on_it() {
    let protocol = model(
        "event e: int; machine M { var a, b, c: set[int]; var d: set[M];
           on e do (n: int) { a += (n); b += (n); c = b; assert sizeof(c) > sizeof(d); } }",
    )
    .protocol;
    let names: Vec<&str> = protocol.fields.iter().map(|field| field.name.as_str()).collect();
    assert_eq!(names, ["a", "b", "b.sizeof", "c", "d", "M.e.assert1.failed"]);
}

#[test]
fn properties_keep_their_names_unless_they_clash() {
    let model = model(
        "machine M { var x: int; }
         Lemma l { invariant same: true; invariant own: forall (m: M) :: m.x > 0 ==> m.x > 1; }
         Theorem t { invariant same: true; }",
    );
    let names: Vec<&str> = model.protocol.properties.iter().map(|property| property.name.as_str()).collect();
    assert_eq!(names, ["l.same", "own", "t.same"]);
    let [(PropertyId(1), premise)] = model.premises.as_slice() else { panic!("{:?}", model.premises) };
    let positive = Formula::Lt(Term::Int(0), Symbol::Field(FieldId(0)).of(Term::Bound(0)));
    assert_eq!(*premise, Formula::exists(Formula::And(vec![Term::Bound(0).is_a(MachineId(0)), positive])));
}

#[test]
fn a_pure_names_an_actor_for_each_actor_argument() {
    let protocol = model("machine A {} machine B {} pure f(a: A): B; fun g(): int; invariant i: true;").protocol;
    let image = Symbol::Pure(PureId(0)).of(Term::Bound(0));
    let typing =
        Formula::forall(Formula::Or(vec![Term::Bound(0).is_a(MachineId(0)).negated(), image.is_a(MachineId(1))]));
    assert!(protocol.axioms.iter().all(|axiom| axiom.typing));
    assert_eq!(protocol.axioms[0].formula, typing);
    assert!(protocol.arbitrary.is_empty());
}
