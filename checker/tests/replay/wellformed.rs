//! What is refused before any rule is replayed. Each row breaks one thing in a valid certificate.

use crate::build::*;
use hindsight_certificates::Formula::Eq;
use hindsight_certificates::Symbol::{Handled, Logged, Lost, Member, Origin, Payload, Sender, Sent, Target};
use hindsight_certificates::*;
use hindsight_checker::Fault::{Digest, Malformed, Missing};
use hindsight_checker::{Fault, Verdict, check};

const MISPLACED: Fault = Malformed("a symbol is used where it has no meaning");

fn valid() -> Certificate {
    let (updates, sends) = (vec![assign(SET, bound(0))], vec![send(E, var(0), vec![var(1)])]);
    let protocol = Protocol {
        transitions: vec![Transition { updates, sends, ..transition(Trigger::Message(E), 1) }],
        axioms: vec![condition(Formula::TRUE)],
        initial: vec![condition(Formula::TRUE)],
        ..vocabulary()
    };
    certificate(protocol, Formula::TRUE, Evidence::Unknown("none".into()), vec![])
}

fn after(change: impl FnOnce(&mut Certificate)) -> Result<Verdict, Fault> {
    let mut certificate = valid();
    change(&mut certificate);
    outcome(&certificate).map_err(|(_, _, fault)| fault)
}

fn resealed(change: impl FnOnce(&mut Certificate)) -> Result<Verdict, Fault> {
    after(|certificate| {
        change(certificate);
        *certificate = sealed(certificate.clone());
    })
}

#[track_caller]
fn refuses(change: impl FnOnce(&mut Protocol), fault: Fault) {
    assert_eq!(resealed(|certificate| change(&mut certificate.protocol)), Err(fault));
}

#[test]
fn unknown_claims_nothing() {
    assert_eq!(check(&valid()), Ok(vec![(PropertyId(0), Verdict::Unknown)]));
}

#[test]
fn the_envelope() {
    assert_eq!(after(|it| it.format = 3), Err(Fault::Format(3)));
    assert_eq!(after(|it| it.protocol.affine = true), Err(Digest("the protocol".into())));
    assert_eq!(after(|it| it.protocol_sha256.make_ascii_uppercase()), Err(Digest("the protocol".into())));
    assert_eq!(after(|it| it.sources.files[0].text.push(' ')), Err(Digest("model.p".into())));
    let unlocated = Err(Malformed("the sources do not give one location for each transition and property"));
    assert_eq!(after(|it| it.sources.transitions.clear()), unlocated);
    assert_eq!(after(|it| it.sources.properties.clear()), unlocated);
    assert_eq!(after(|it| it.sources.properties[0].file = 1), Err(Missing("file", 1)));
}

#[test]
fn the_claims() {
    assert_eq!(after(|it| it.claims.clear()), Err(Malformed("there is no claim")));
    assert_eq!(after(|it| it.claims[0].property = PropertyId(1)), Err(Missing("property", 1)));
    let twice = |it: &mut Certificate| it.claims.push(it.claims[0].clone());
    assert_eq!(after(twice), Err(Malformed("the claims are not in ascending order")));
    refuses(|it| it.properties.push(it.properties[0].clone()), Malformed("two properties have one name"));
}

#[test]
fn one_false_claim_rejects_the_certificate() {
    let second = |it: &mut Certificate| {
        it.protocol.properties.push(Property { name: "q".into(), formula: Formula::FALSE });
        it.claims[0].evidence = Evidence::Safe(vec![cases(0)]);
        it.claims.push(Claim { property: PropertyId(1), ..it.claims[0].clone() });
    };
    assert_eq!(resealed(second), Err(Missing("fact", 0)));
}

#[test]
fn declarations_name_what_exists() {
    refuses(|it| it.machines[0].control = Some(FieldId(3)), Missing("field", 3));
    refuses(|it| it.machines[1].started = Some(FieldId(3)), Missing("field", 3));
    refuses(|it| it.fields[0].machine = Some(MachineId(2)), Missing("machine", 2));
    let sorts = [
        (Sort::Enum(EnumId(0)), Missing("enum", 0)),
        (Sort::Actor(Some(MachineId(2))), Missing("machine", 2)),
        (Sort::Message(EventId(2)), Missing("event", 2)),
    ];
    for (sort, fault) in sorts {
        refuses(|it| it.fields[0].sort = sort, fault.clone());
        refuses(|it| it.fields[2].keys[0] = sort, fault.clone());
        refuses(|it| it.pures[0].sort = sort, fault.clone());
        refuses(|it| it.pures[3].parameters[0] = sort, fault.clone());
        refuses(|it| it.events[0].payload[0].sort = sort, fault.clone());
        refuses(|it| it.transitions[0].parameters[0].sort = sort, fault.clone());
        let variables = vec![Variable { name: String::new(), sort }];
        assert_eq!(after(|it| it.nodes.push(Node { variables, ..node(0, 0, vec![], vec![]) })), Err(fault));
    }
}

#[test]
fn transitions() {
    let refuses = |change: fn(&mut Transition), fault| refuses(|it| change(&mut it.transitions[0]), fault);
    refuses(|it| it.machine = MachineId(2), Missing("machine", 2));
    refuses(|it| it.trigger = Trigger::Message(EventId(2)), Missing("event", 2));
    refuses(|it| it.trigger = Trigger::Input(EventId(2)), Missing("event", 2));
    refuses(|it| it.parameters.clear(), Malformed("a transition has no parameter for a part of its payload"));
    refuses(|it| it.updates[0].field = FieldId(3), Missing("field", 3));
    refuses(|it| it.updates.push(assign(SET, int(0))), Malformed("a transition updates a field twice"));
    refuses(|it| it.updates[0].actor = var(1), Malformed("a transition updates another actor"));
    refuses(|it| it.updates[0].actor = int(1), Malformed("a transition updates another actor"));
    refuses(|it| it.sends[0].event = EventId(2), Missing("event", 2));
    refuses(|it| it.sends[0].payload.clear(), Malformed("a send has the wrong number of payload parts"));
    refuses(|it| it.sends[0].event = PING, Malformed("a send has the wrong number of payload parts"));
}

/// A place that holds a term: how much of [`SYMBOLS`] it admits, its variables and its binders.
struct Slot(usize, u32, u32, fn(&mut Certificate, Term));

/// In the order in which the vocabularies admit them.
const SYMBOLS: [Symbol; 12] = [
    Symbol::Machine,
    Symbol::Pure(PureId(3)),
    Symbol::Field(FREE),
    Sent(PING),
    Handled(PING),
    Sender,
    Target,
    Payload(E, 0),
    Lost(PING),
    Logged(E),
    Origin,
    Member,
];

fn slots() -> [Slot; 10] {
    fn absurd(term: Term) -> Formula {
        Formula::Ne(term.clone(), term)
    }
    fn in_node(it: &mut Certificate, term: Term) {
        let loses = term == Lost(PING).of(int(0));
        it.nodes.push(node(0, 2, vec![absurd(term)], vec![reflexive(0)]));
        let loss = Predecessor { cause: Cause::Loss(PING), derivation: vec![reflexive(3)] };
        it.nodes[0].predecessors.extend(loses.then_some(loss));
    }
    [
        Slot(2, 0, 0, |it, term| it.protocol.axioms[0].formula = term.is_true()),
        Slot(3, 0, 0, |it, term| it.protocol.initial[0].formula = term.is_true()),
        Slot(3, 2, 0, |it, term| it.protocol.transitions[0].guard = term.is_true()),
        Slot(3, 2, 1, |it, term| it.protocol.transitions[0].updates[0].value = term),
        Slot(3, 2, 1, |it, term| it.protocol.transitions[0].sends[0].each = term.is_true()),
        Slot(3, 2, 1, |it, term| it.protocol.transitions[0].sends[0].target = term),
        Slot(3, 2, 1, |it, term| it.protocol.transitions[0].sends[0].payload[0] = term),
        Slot(9, 0, 0, |it, term| it.protocol.properties[0].formula = term.is_true()),
        Slot(10, 2, 0, in_node),
        Slot(12, 0, 0, |it, term| {
            it.claims[0].evidence = Evidence::Safe(vec![split(term.is_true()), cases(0), cases(0)])
        }),
    ]
}

#[test]
fn each_place_admits_its_own_symbols_and_variables() {
    for (row, Slot(symbols, variables, binders, put)) in slots().into_iter().enumerate() {
        let with = |term: Term| resealed(|certificate| put(certificate, term)).map(drop);
        for (index, symbol) in SYMBOLS.into_iter().enumerate() {
            let expected = if index < symbols { Ok(()) } else { Err(MISPLACED) };
            assert_eq!(with(symbol.of(int(0))), expected, "slot {row}, {symbol:?}");
        }
        for index in 0..3 {
            let within = |limit, what| if index < limit { Ok(()) } else { Err(Missing(what, index)) };
            assert_eq!(with(var(index)), within(variables, "variable"), "slot {row}");
            assert_eq!(with(bound(index)), within(binders, "binder"), "slot {row}");
            assert_eq!(with(size(Eq(bound(index), a()))), within(binders + 1, "binder"), "slot {row}");
        }
    }
}

#[test]
fn a_faulty_term_is_found_at_any_depth() {
    let arity = Malformed("a symbol has the wrong number of arguments");
    let faulty = [
        (Term::App(Symbol::Machine, vec![]), arity.clone()),
        (Symbol::Pure(PureId(0)).of(a()), arity.clone()),
        (Symbol::Field(SET).of(a()), arity),
        (Symbol::Pure(PureId(4)).of(a()), Missing("pure function", 4)),
        (Symbol::Field(FieldId(3)).of(a()), Missing("field", 3)),
        (Sent(EventId(2)).of(a()), Missing("event", 2)),
        (Payload(E, 1).of(a()), Missing("payload part", 1)),
        (div(a(), 0), Malformed("a divisor is not positive")),
    ];
    let contexts: [fn(Term) -> Term; 7] = [
        f,
        |term| term.plus(a()),
        |term| a().plus(div(term.times(0), 2)),
        |term| Term::choose(Formula::Le(a(), term), a(), a()),
        |term| Term::choose(Formula::FALSE, term, a()),
        |term| Term::choose(Formula::TRUE, a(), term),
        |term| size(Formula::Or(vec![Formula::TRUE, Formula::forall(term.is_false())])),
    ];
    for (term, fault) in faulty {
        for context in contexts {
            refuses(|it| it.properties[0].formula = context(term.clone()).is_true(), fault.clone());
        }
    }
}
