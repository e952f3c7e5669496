//! Nodes that bound a sum, and what `entail` makes of them.

use crate::build::*;
use hindsight_certificates::Formula::{Eq, Le, Lt, Or};
use hindsight_certificates::*;
use hindsight_checker::{Fault, Place, Verdict};

fn weight(member: Term, value: Term) -> Term {
    Term::choose(Eq(Symbol::Machine.of(member), int(M.tag())), value, int(0))
}

/// The sum of x over the actors of M is never positive.
fn tally(stage: u32) -> Node {
    let zero = || refute(&[(2, 1), (5, 1)]);
    let initial =
        vec![cases(0), refute(&[(1, 1)]), witness(1), define(weight(var(0), int(0))), cases(3), zero(), zero()];
    node(stage, 0, vec![Lt(int(0), int(0)), Lt(int(0), weight(bound(0), x(bound(0))))], initial)
}

/// Claims that x(a) is not positive, or else the x of another actor is negative.
fn citing(rule: Rule) -> Certificate {
    let others = Term::choose(Eq(bound(0), a()), int(0), weight(bound(0), x(bound(0))));
    let claim = Or(vec![Le(int(0).plus(weight(a(), x(a()))), int(0)), Formula::exists(Lt(others, int(0)))]);
    certificate(vocabulary(), claim, Evidence::Safe(vec![rule, clash(2, 0), clash(2, 1)]), vec![tally(0)])
}

#[test]
fn entail_takes_the_named_members_out_of_a_sum() {
    assert_eq!(outcome(&citing(entail(0, vec![int(0), a()]))), Ok(Verdict::Safe));
    for forged in [vec![], vec![int(0), b()], vec![int(0), a(), int(0), a()]] {
        assert_eq!(outcome(&citing(entail(0, forged))).unwrap_err().1, Some(1));
    }
}

#[test]
fn the_points_come_in_pairs_with_a_sum_that_exists() {
    let many = std::iter::repeat_n([int(0), a()], 65).flatten().collect();
    for terms in [vec![a()], vec![int(1), a()], vec![int(-1), a()], vec![a(), a()], many] {
        let (_, step, fault) = outcome(&citing(entail(0, terms))).unwrap_err();
        assert!(step == Some(0) && fault.to_string().contains("pairs of a sum and a point"), "{fault}");
    }
}

#[test]
fn a_tally_says_nothing_of_the_log() {
    assert_eq!(fault(&citing(unrealizable(0, vec![]))), Fault::NotHistory(NodeId(0)));
}

#[test]
fn format_1_has_no_tallies() {
    let certificate = Certificate { format: 1, ..citing(entail(0, vec![int(0), a()])) };
    assert_eq!(outcome(&certificate).unwrap_err().0, Place::Node(NodeId(0)));
}

#[test]
fn a_sum_without_a_finite_range_is_no_tally() {
    let everywhere = Term::choose(Le(int(0), bound(0)), x(bound(0)), int(0));
    let outside = Term::choose(Eq(Symbol::Machine.of(bound(0)), int(0)), x(bound(0)), int(0));
    let otherwise = Term::choose(Eq(Symbol::Machine.of(bound(0)), int(1)), x(bound(0)), int(1));
    for sum in [everywhere, outside, otherwise] {
        let node = Node { literals: vec![Lt(int(0), int(0)), Lt(int(0), sum)], ..tally(0) };
        assert_eq!(outcome(&of_nodes(vocabulary(), vec![node])).unwrap_err().0, Place::Node(NodeId(0)));
    }
}

#[test]
fn a_step_that_changes_a_weight_needs_a_derivation_from_earlier_stages() {
    let mut protocol = vocabulary();
    protocol.transitions = vec![Transition { updates: vec![assign(X, int(1))], ..transition(Trigger::Input(PING), 0) }];
    assert_eq!(fault(&of_nodes(protocol.clone(), vec![tally(0)])), Fault::Uncovered);
    let circular = Node { predecessors: vec![by_transition(0, vec![entail(0, vec![])])], ..tally(3) };
    assert_eq!(fault(&of_nodes(protocol, vec![circular])), Fault::Stage(NodeId(0)));
}
