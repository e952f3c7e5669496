//! The printer of formulas, and the assumptions that it prints.

use hindsight_certificates::{
    EventId, FieldId, Formula, MachineId, Names, Protocol, PureId, Sort, Symbol, Term, Variable,
};
use hindsight_frontend::{Options, lower};

const MODEL: &str = "
event eGo; event eVote: (term: int, up: bool);
enum tRole { Follower, Leader }
pure first(): Node;
fun Pick(): Node;
machine Node {
  var role: tRole; var done: bool; var ones: set[Node]; var peer: Node; var n: int;
  start state Idle { on eGo do { send Pick(), eVote, (term = n, up = done); goto Served; } }
  state Served { on eVote do (v: (term: int, up: bool)) { n = v.term; } }
}";

fn protocol(declarations: &str) -> Protocol {
    lower("model.p", format!("{MODEL}\n{declarations}").as_bytes(), Options::default()).unwrap().protocol
}

#[test]
fn an_invariant_prints_as_it_was_written() {
    for text in [
        "forall (x: Node) :: x is Served ==> x.role == Leader",
        "forall (x: Node, y: Node) :: x.done && x.peer == y ==> y in x.ones",
        "exists (x: Node) :: !x.done && x.peer == null && !(x is Idle)",
        "forall (x: Node) :: 2 * sizeof(x.ones) <= sizeof(Node) - 1",
        "exists (x: Node) :: (x.n < 0 || x.n > 9) && x != first()",
        "forall (m: eVote) :: inflight m && m.up ==> sender(m).done",
        "forall (m: eVote, x: Node) :: handled(m) && target(m) == x ==> x.n / 2 <= m.term",
        "(count (x: Node) :: x.done) <= 1",
    ] {
        let protocol = protocol(&format!("invariant it: {text};"));
        assert_eq!(Names::new(&protocol, &[]).formula(&protocol.properties[0].formula), text);
    }
}

#[test]
fn binders_avoid_the_names_of_variables() {
    let protocol = protocol("invariant it: true;");
    let vote = EventId::new(protocol.events.iter().position(|event| event.name == "eVote").unwrap());
    let variable = |name: &str| Variable { name: name.to_owned(), sort: Sort::Actor(None) };
    let of = |symbol: Symbol| symbol.of(Term::Bound(0));
    let segment = Term::Count(Box::new(Formula::exists(Formula::And(vec![
        of(Symbol::Logged(vote)).is_true(),
        Formula::Eq(of(Symbol::Sender), Term::Bound(1)),
        Formula::Eq(of(Symbol::Target), Term::Var(2)),
        Formula::Le(of(Symbol::Payload(vote, 0)), Term::Int(4).plus(Term::Var(3).plus(Term::Int(1)).times(-1))),
    ]))));
    assert_eq!(
        Names::new(&protocol, &["x", "m", "x"].map(variable)).term(&segment),
        "(count (y: machine) :: exists (n: any) :: \
         logged(n: eVote) && sender(n) == y && target(n) == x_2 && n.term <= 4 - (v3 + 1))"
    );
}

#[test]
fn ids_that_name_nothing_are_printed_as_numbers() {
    let formula = Formula::And(vec![
        Symbol::Field(FieldId(7)).of(Term::Bound(3)).is_true(),
        Term::App(Symbol::Pure(PureId(1)), Vec::new()).is_a(MachineId(u32::MAX)),
        Term::App(Symbol::Payload(EventId(2), 5), Vec::new()).is_false(),
        Term::App(Symbol::Machine, Vec::new()).plus(Term::Int(i64::MIN)).is_true(),
    ]);
    assert_eq!(
        Names::new(&Protocol::default(), &[]).formula(&formula),
        "field#7(?3) != 0 && machine(pure#1()) == 4294967296 && payload#5(: event#2) == 0 \
         && machine() - 9223372036854775808 != 0"
    );
}

#[test]
fn the_assumptions_are_what_the_user_wrote_or_left_open() {
    let protocol = protocol("axiom sizeof(Node) >= 3; init-condition first().done; invariant it: true;");
    let assumptions: Vec<String> = protocol.assumptions().iter().map(ToString::to_string).collect();
    assert_eq!(
        assumptions,
        [
            "axiom: sizeof(Node) >= 3",
            "initially: first().done",
            "eGo comes from the environment, at any time and with any payload",
            "Pick returns any value of its type at each call",
            "first is a fixed, unknown function",
        ]
    );
}
