//! A small vocabulary, and shorthand for certificates over it.

use hindsight_certificates::*;
use hindsight_checker::{Fault, Place, Verdict, check};

pub const M: MachineId = MachineId(0);
pub const N: MachineId = MachineId(1);
/// Starts as 0.
pub const X: FieldId = FieldId(0);
/// Starts with any value.
pub const FREE: FieldId = FieldId(1);
/// Has one key.
pub const SET: FieldId = FieldId(2);
/// Carries one integer.
pub const E: EventId = EventId(0);
/// Carries nothing.
pub const PING: EventId = EventId(1);

/// Two machines, three fields, two events, the constants a, b and c and the function f.
pub fn vocabulary() -> Protocol {
    let machine = |name: &str| Machine { name: name.into(), control: None, started: None };
    let pure = |name: &str, arity| Pure { name: name.into(), parameters: vec![Sort::Int; arity], sort: Sort::Int };
    Protocol {
        machines: vec![machine("M"), machine("N")],
        fields: vec![field("x", 0), Field { free: true, ..field("free", 0) }, field("set", 1)],
        pures: vec![pure("a", 0), pure("b", 0), pure("c", 0), pure("f", 1)],
        events: vec![Event { name: "e".into(), payload: variables(1) }, Event { name: "ping".into(), payload: vec![] }],
        ..Protocol::default()
    }
}

pub fn field(name: &str, keys: usize) -> Field {
    Field { name: name.into(), machine: Some(M), keys: vec![Sort::Int; keys], sort: Sort::Int, free: false }
}

pub fn variables(count: usize) -> Vec<Variable> {
    (0..count).map(|index| Variable { name: format!("v{index}"), sort: Sort::Int }).collect()
}

/// A transition of `M` that is always enabled and does nothing.
pub fn transition(trigger: Trigger, parameters: usize) -> Transition {
    let (name, parameters) = ("M.step".into(), variables(parameters));
    Transition { name, machine: M, trigger, parameters, guard: Formula::TRUE, updates: vec![], sends: vec![] }
}

pub fn assign(field: FieldId, value: Term) -> Update {
    Update { field, actor: Term::Var(0), value }
}

pub fn send(event: EventId, target: Term, payload: Vec<Term>) -> Send {
    Send { event, each: Send::once(), target, payload }
}

pub fn condition(formula: Formula) -> Condition {
    Condition { formula, typing: false }
}

pub fn node(stage: u32, count: usize, literals: Vec<Formula>, initial: Derivation) -> Node {
    Node { stage, variables: variables(count), literals, initial, predecessors: vec![] }
}

pub fn by_transition(id: u32, derivation: Derivation) -> Predecessor {
    Predecessor { cause: Cause::Transition(TransitionId(id)), derivation }
}

/// A certificate with one property, and the right digests.
pub fn certificate(mut protocol: Protocol, property: Formula, evidence: Evidence, nodes: Vec<Node>) -> Certificate {
    protocol.properties = vec![Property { name: "p".into(), formula: property }];
    let claims = vec![Claim { property: PropertyId(0), evidence }];
    let sources = Sources::default();
    sealed(Certificate { format: FORMAT, protocol_sha256: String::new(), protocol, sources, claims, nodes })
}

/// A certificate that claims only that its nodes are unreachable.
pub fn of_nodes(protocol: Protocol, nodes: Vec<Node>) -> Certificate {
    certificate(protocol, Formula::TRUE, Evidence::Safe(vec![cases(0)]), nodes)
}

/// With the digest and the locations that fit its protocol.
pub fn sealed(certificate: Certificate) -> Certificate {
    let at = Location { file: 0, line: 1 };
    let sources = Sources {
        files: vec![SourceFile { path: "model.p".into(), sha256: sha256(b""), text: String::new() }],
        transitions: vec![at; certificate.protocol.transitions.len()],
        properties: vec![at; certificate.protocol.properties.len()],
    };
    Certificate { protocol_sha256: certificate.protocol.digest(), sources, ..certificate }
}

/// The verdict of the only claim, or the place, the step and the fault.
pub fn outcome(certificate: &Certificate) -> Result<Verdict, (Place, Option<usize>, Fault)> {
    check(certificate).map(|verdicts| verdicts[0].1).map_err(|it| (it.place, it.step, it.fault))
}

#[track_caller]
pub fn fault(certificate: &Certificate) -> Fault {
    outcome(certificate).expect_err("the certificate is accepted").2
}

pub fn int(value: i64) -> Term {
    Term::Int(value)
}

pub fn var(index: u32) -> Term {
    Term::Var(index)
}

pub fn bound(index: u32) -> Term {
    Term::Bound(index)
}

pub fn a() -> Term {
    Term::App(Symbol::Pure(PureId(0)), vec![])
}

pub fn b() -> Term {
    Term::App(Symbol::Pure(PureId(1)), vec![])
}

pub fn c() -> Term {
    Term::App(Symbol::Pure(PureId(2)), vec![])
}

pub fn f(argument: Term) -> Term {
    Symbol::Pure(PureId(3)).of(argument)
}

pub fn x(actor: Term) -> Term {
    Symbol::Field(X).of(actor)
}

pub fn set(actor: Term, key: Term) -> Term {
    Term::App(Symbol::Field(SET), vec![actor, key])
}

pub fn size(body: Formula) -> Term {
    Term::Count(Box::new(body))
}

pub fn div(dividend: Term, divisor: i64) -> Term {
    Term::Div(Box::new(dividend), divisor)
}

pub fn split(formula: Formula) -> Rule {
    Rule::Split { formula }
}

pub fn cases(fact: u32) -> Rule {
    Rule::Cases { fact: FactId(fact) }
}

pub fn witness(fact: u32) -> Rule {
    Rule::Witness { fact: FactId(fact) }
}

pub fn instantiate(fact: u32, term: Term) -> Rule {
    Rule::Instantiate { fact: FactId(fact), term }
}

pub fn define(term: Term) -> Rule {
    Rule::Define { term }
}

pub fn rewrite(equality: u32, fact: u32, reverse: bool) -> Rule {
    Rule::Rewrite { equality: FactId(equality), fact: FactId(fact), reverse }
}

pub fn history(fact: u32) -> Rule {
    Rule::History { fact: FactId(fact) }
}

pub fn entail(node: u32, terms: Vec<Term>) -> Rule {
    Rule::Entail { node: NodeId(node), terms }
}

pub fn unrealizable(node: u32, terms: Vec<Term>) -> Rule {
    Rule::Unrealizable { node: NodeId(node), terms }
}

pub fn refute(core: &[(u32, i64)]) -> Rule {
    Rule::Refute { core: core.iter().map(|&(fact, multiplier)| (FactId(fact), multiplier)).collect() }
}

pub fn clash(fact: u32, other: u32) -> Rule {
    Rule::Clash { fact: FactId(fact), other: FactId(other) }
}

pub fn reflexive(fact: u32) -> Rule {
    Rule::Reflexive { fact: FactId(fact) }
}
