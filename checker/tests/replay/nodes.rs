//! The graph: each node's obligations, the rules `entail` and `unrealizable`, and the stages.

use crate::build::*;
use hindsight_certificates::Formula::{And, Eq, Le, Lt};
use hindsight_certificates::*;
use hindsight_checker::{Fault, Place, Verdict};

/// An input adds `step` to x, and the certificate says that x is never negative.
fn counter(step: i64) -> Certificate {
    let mut protocol = vocabulary();
    let next = || x(var(0)).plus(int(step));
    protocol.transitions = vec![
        Transition { updates: vec![assign(X, next())], ..transition(Trigger::Input(PING), 0) },
        Transition { updates: vec![assign(FREE, int(1))], ..transition(Trigger::Input(PING), 0) },
    ];
    // Facts: 0 the actor is an M; 1 the literal after the step; 2 it was false before.
    let induction = vec![
        entail(0, vec![var(2)]),
        define(Term::choose(Eq(var(2), var(0)), next(), x(var(2)))),
        cases(4),
        rewrite(5, 3, false),
        refute(&[(1, 1), (6, -1), (7, 1)]),
        refute(&[(1, 1), (6, -1), (3, 1)]),
    ];
    let negative = node(0, 1, vec![Lt(x(var(0)), int(0))], vec![refute(&[(0, 1)])]);
    let nodes = vec![Node { predecessors: vec![by_transition(0, induction)], ..negative }];
    let cover = vec![witness(0), entail(0, vec![var(0)]), clash(1, 2)];
    certificate(protocol, Formula::forall(Le(int(0), x(bound(0)))), Evidence::Safe(cover), nodes)
}

fn altered(mut certificate: Certificate, change: impl FnOnce(&mut Certificate)) -> Certificate {
    change(&mut certificate);
    sealed(certificate)
}

fn predecessor(node: u32, transition: u32) -> Place {
    Place::Predecessor(NodeId(node), format!("M.step (transition {transition})"))
}

#[test]
fn an_inductive_node_proves_its_property() {
    assert_eq!(outcome(&counter(1)), Ok(Verdict::Safe));
    assert_eq!(outcome(&counter(-1)), Err((predecessor(0, 0), Some(4), Fault::Consistent(0))));
}

#[test]
fn a_rejection_names_the_node_the_predecessor_and_the_step() {
    assert_eq!(
        hindsight_checker::check(&counter(-1)).unwrap_err().to_string(),
        "node 0, predecessor M.step (transition 0), step 4: the multipliers give 0 ≤ 0, which is no contradiction"
    );
}

#[test]
fn the_predecessors_are_exactly_the_relevant_ones() {
    let listing = |causes: &[u32]| {
        let certificate = altered(counter(1), |certificate| {
            let derivation = certificate.nodes[0].predecessors[0].derivation.clone();
            certificate.nodes[0].predecessors =
                causes.iter().map(|id| by_transition(*id, derivation.clone())).collect();
        });
        outcome(&certificate)
    };
    assert_eq!(listing(&[0]), Ok(Verdict::Safe));
    for causes in [&[][..], &[1], &[7]] {
        assert_eq!(listing(causes), Err((predecessor(0, 0), None, Fault::Uncovered)));
    }
    for causes in [[0, 0], [0, 1], [0, 7]] {
        assert_eq!(listing(&causes), Err((Place::Node(NodeId(0)), None, Fault::Irrelevant)));
    }
}

#[test]
fn a_new_writer_needs_a_derivation() {
    let certificate = altered(counter(1), |it| it.protocol.transitions[1].updates.push(assign(X, int(-1))));
    assert_eq!(outcome(&certificate), Err((predecessor(0, 1), None, Fault::Uncovered)));
}

#[test]
fn a_loss_needs_a_derivation() {
    let lost = node(0, 1, vec![Symbol::Lost(E).of(var(0)).is_true()], vec![reflexive(0)]);
    let place = Place::Predecessor(NodeId(0), "loss of e".into());
    assert_eq!(outcome(&of_nodes(vocabulary(), vec![lost])), Err((place, None, Fault::Uncovered)));
}

#[test]
fn a_free_field_starts_as_the_conditions_allow() {
    let free = altered(counter(1), |certificate| certificate.protocol.fields[X.index()].free = true);
    assert_eq!(outcome(&free), Err((Place::Initial(NodeId(0)), Some(0), Fault::Uncancelled("1·v0.x".into()))));
    let constrained = altered(free, |certificate| {
        certificate.protocol.initial.push(condition(Formula::forall(Le(int(0), x(bound(0))))));
        certificate.nodes[0].initial = vec![instantiate(1, var(0)), clash(0, 2)];
    });
    assert_eq!(outcome(&constrained), Ok(Verdict::Safe));
}

#[test]
fn a_node_that_nothing_uses_is_checked_too() {
    let certificate = altered(counter(1), |certificate| certificate.nodes.push(node(9, 0, vec![], vec![])));
    assert_eq!(outcome(&certificate), Err((Place::Initial(NodeId(1)), Some(0), Fault::Open(1))));
}

#[test]
fn entail_needs_every_literal_at_the_given_terms() {
    let literals = vec![x(var(0)).is_true(), Lt(var(1), var(0))];
    let claim = |facts: Vec<Formula>, derivation: Vec<Rule>| {
        let nodes = vec![node(u32::MAX, 2, literals.clone(), vec![reflexive(0)])];
        let certificate = certificate(vocabulary(), And(facts).negated(), Evidence::Safe(derivation), nodes);
        outcome(&certificate).map_err(|(_, step, fault)| (step.unwrap(), fault))
    };
    let facts = || vec![x(a()).is_true(), Lt(b(), a())];
    let at = |terms| vec![entail(0, terms), clash(0, 2), clash(1, 2)];
    let unlike = |step| Err((step, Fault::Shape(FactId(2), "the negation of the first")));
    let arity = Err((0, Fault::Malformed("the substitution does not give one term for each variable")));
    assert_eq!(claim(facts(), at(vec![a(), b()])), Ok(Verdict::Safe));
    assert_eq!(claim(facts(), at(vec![b(), a()])), unlike(1));
    assert_eq!(claim(facts(), at(vec![a(), c()])), unlike(2));
    assert_eq!(claim(facts(), at(vec![a()])), arity);
    assert_eq!(claim(facts(), at(vec![a(), b(), c()])), arity);
    assert_eq!(claim(facts(), at(vec![a(), bound(0)])), Err((0, Fault::Missing("binder", 0))));
    assert_eq!(claim(facts(), at(vec![a(), b()])[..2].to_vec()), Err((2, Fault::Open(1))));
    assert_eq!(claim(facts(), vec![entail(1, vec![])]), Err((0, Fault::Missing("node", 1))));
}

/// The node "true" holds at the start, so it may not be assumed there, whatever its stage.
#[test]
fn no_node_is_entailed_in_an_initial_state() {
    for (stage, other) in [(0, 0), (1, 0), (0, 1)] {
        let nodes =
            vec![node(stage, 0, vec![], vec![entail(1, vec![])]), node(other, 0, vec![], vec![entail(0, vec![])])];
        let rejection = (Place::Initial(NodeId(0)), Some(0), Fault::Stage(NodeId(1)));
        assert_eq!(outcome(&of_nodes(vocabulary(), nodes)), Err(rejection));
    }
}

#[test]
fn entail_reaches_no_later_stage() {
    let staged = |own: u32, other: u32| {
        outcome(&altered(counter(1), |certificate| {
            certificate.nodes.push(Node { stage: own, ..certificate.nodes[0].clone() });
            certificate.nodes[0].stage = other;
        }))
    };
    for (own, other) in [(0, 0), (1, 0), (u32::MAX, u32::MAX)] {
        assert_eq!(staged(own, other), Ok(Verdict::Safe));
    }
    assert_eq!(staged(0, 1), Err((predecessor(1, 0), Some(0), Fault::Stage(NodeId(0)))));
}

/// An input sends a ping, and each node says that none is ever sent: were one sent, the log would
/// hold it, which the node that it cites denies. Only the stages stand in the way.
fn circle(stages: &[u32]) -> Certificate {
    let mut protocol = vocabulary();
    protocol.transitions.push(Transition { sends: vec![send(PING, var(0), vec![])], ..transition(Trigger::Start, 0) });
    let sent = || Symbol::Sent(PING).of(var(2));
    let member = |(index, stage): (usize, &u32)| {
        let derivation = vec![
            unrealizable(((index + 1) % stages.len()) as u32, vec![var(2)]),
            cases(2),
            define(Term::choose(Eq(Symbol::Origin.of(var(2)), int(1)), int(1), sent())),
            cases(8),
            instantiate(3, var(2)),
            cases(11),
            clash(9, 12),
            clash(13, 6),
            rewrite(10, 1, false),
            clash(11, 7),
        ];
        let never = node(*stage, 1, vec![Symbol::Sent(PING).of(var(0)).is_true()], vec![reflexive(0)]);
        Node { predecessors: vec![by_transition(0, derivation)], ..never }
    };
    of_nodes(protocol, stages.iter().enumerate().map(member).collect())
}

#[test]
fn stages_cannot_be_circular() {
    let broken_at = |node, cited| Err((predecessor(node, 0), Some(0), Fault::Stage(NodeId(cited))));
    assert_eq!(outcome(&circle(&[0])), broken_at(0, 0));
    assert_eq!(outcome(&circle(&[u32::MAX])), broken_at(0, 0));
    assert_eq!(outcome(&circle(&[1, 1])), broken_at(0, 1));
    assert_eq!(outcome(&circle(&[0, 1])), broken_at(0, 1));
    // Here every derivation but the last is accepted.
    assert_eq!(outcome(&circle(&[1, 0])), broken_at(1, 0));
    assert_eq!(outcome(&circle(&[2, 1, 0])), broken_at(2, 0));
}

#[test]
fn unrealizable_reads_an_earlier_history_against_the_log() {
    let logged = |stage, history: Formula, rule: fn(u32, Vec<Term>) -> Rule| {
        let user =
            node(stage, 1, vec![Symbol::Logged(E).of(var(0)).is_true()], vec![rule(1, vec![var(0)]), clash(0, 1)]);
        outcome(&of_nodes(vocabulary(), vec![user, node(0, 1, vec![history], vec![reflexive(0)])]))
    };
    let rejected = |step, fault| Err((Place::Initial(NodeId(0)), Some(step), fault));
    let sent = |event| Symbol::Sent(event).of(var(0)).is_true();
    assert_eq!(logged(1, sent(E), unrealizable), Ok(Verdict::Safe));
    assert_eq!(logged(0, sent(E), unrealizable), rejected(0, Fault::Stage(NodeId(1))));
    assert_eq!(logged(1, sent(E), entail), rejected(0, Fault::Stage(NodeId(1))));
    assert_eq!(logged(1, sent(PING), unrealizable), rejected(1, Fault::Shape(FactId(1), "the negation of the first")));
    let hidden = Symbol::Sent(E).of(size(x(bound(0)).is_true()));
    for state in [x(var(0)), Symbol::Handled(E).of(var(0)), Symbol::Lost(E).of(var(0)), hidden] {
        assert_eq!(logged(1, state.is_true(), unrealizable), rejected(0, Fault::NotHistory(NodeId(1))));
    }
}
