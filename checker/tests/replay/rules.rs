//! Each rule on its own. A row is a list of facts, a derivation, and what the checker makes of it.

use crate::build::*;
use hindsight_certificates::Formula::{And, Eq, Le, Lt, Ne, Or};
use hindsight_certificates::{AxiomId, Evidence, FactId, Formula, Rule, Symbol, Term};
use hindsight_checker::{Fault, Verdict};

type Expected = Result<(), (usize, Fault)>;

/// The facts are those of a violated property. The protocol has one axiom, `0 < c`.
#[track_caller]
fn row(facts: &[Formula], derivation: &[Rule], expected: Expected) {
    let mut protocol = vocabulary();
    protocol.axioms.push(condition(Lt(int(0), c())));
    let certificate = certificate(protocol, And(facts.to_vec()).negated(), Evidence::Safe(derivation.to_vec()), vec![]);
    let found = outcome(&certificate).map_err(|(_, step, fault)| (step.expect("a step"), fault));
    assert_eq!(found, expected.map(|()| Verdict::Safe));
}

fn shape(step: usize, fact: u32, wanted: &'static str) -> Expected {
    Err((step, Fault::Shape(FactId(fact), wanted)))
}

fn no_clash(step: usize, fact: u32) -> Expected {
    shape(step, fact, "the negation of the first")
}

fn uncancelled(step: usize, what: &str) -> Expected {
    Err((step, Fault::Uncancelled(what.into())))
}

fn missing(step: usize, what: &'static str, id: u32) -> Expected {
    Err((step, Fault::Missing(what, id)))
}

#[test]
fn a_derivation_closes_every_branch_and_no_more() {
    let absurd = [Ne(a(), a())];
    row(&absurd, &[reflexive(0)], Ok(()));
    row(&absurd, &[], Err((0, Fault::Open(1))));
    row(&absurd, &[reflexive(0), reflexive(0)], Err((1, Fault::Surplus)));
    row(&absurd, &[reflexive(1)], missing(0, "fact", 1));
    row(&[], &[reflexive(0)], missing(0, "fact", 0));
}

#[test]
fn a_conjunction_is_added_as_its_parts() {
    let nested = [And(vec![Eq(a(), b()), And(vec![Formula::TRUE, Eq(b(), c())])]), Ne(c(), c())];
    row(&nested, &[reflexive(2)], Ok(()));
    row(&[Or(vec![Ne(a(), a())])], &[reflexive(0)], shape(0, 0, "of the form t ≠ t"));
}

#[test]
fn split_rule() {
    let facts = [Lt(b(), a()), Le(a(), b())];
    let on = || split(Le(a(), b()));
    row(&facts, &[on(), clash(2, 0), clash(2, 1)], Ok(()));
    row(&facts, &[on(), clash(2, 1), clash(2, 0)], no_clash(1, 1));
    row(&facts[..1], &[on(), clash(1, 0)], Err((2, Fault::Open(1))));
    // The second branch does not see the first one's fact.
    row(&[], &[split(Ne(a(), a())), reflexive(0), reflexive(0)], shape(2, 0, "of the form t ≠ t"));
    row(&[], &[split(Ne(a(), a())), reflexive(0), clash(0, 1)], missing(2, "fact", 1));
    row(&facts, &[split(Eq(var(0), a()))], missing(0, "variable", 0));
    row(&facts, &[split(Eq(bound(0), a()))], missing(0, "binder", 0));
}

#[test]
fn cases_rule() {
    row(&[Formula::FALSE], &[cases(0)], Ok(()));
    row(&[Or(vec![Ne(a(), a()), Lt(b(), b())])], &[cases(0), reflexive(1), refute(&[(1, 1)])], Ok(()));
    row(&[Or(vec![Ne(a(), a()), Eq(b(), b())])], &[cases(0), reflexive(1)], Err((2, Fault::Open(1))));
    let squeezed = [Ne(a(), b()), Le(b(), a()), Le(a(), b())];
    row(&squeezed, &[cases(0), clash(3, 1), clash(3, 2)], Ok(()));
    row(&squeezed[..2], &[cases(0), clash(2, 1), clash(2, 1)], no_clash(2, 1));
    for other in [Eq(a(), b()), Le(a(), b()), Formula::forall(Formula::FALSE)] {
        row(&[other], &[cases(0)], shape(0, 0, "a disjunction or a disequality"));
    }
}

#[test]
fn witness_rule() {
    let some = |value| Formula::exists(Eq(f(bound(0)), int(value)));
    let none = Formula::forall(Ne(f(bound(0)), int(1)));
    row(&[some(1), none.clone()], &[witness(0), instantiate(1, var(0)), clash(2, 3)], Ok(()));
    // Each witness is a new variable, even for the same fact.
    let twice = [witness(0), witness(1), refute(&[(2, 1), (3, -1)])];
    row(&[some(1), some(2)], &twice, uncancelled(2, "1·f(v0)"));
    row(&[some(1), none.clone()], &[witness(0), witness(0), instantiate(1, var(0)), clash(3, 4)], no_clash(3, 4));
    row(&[some(1), none.clone()], &[instantiate(1, var(0))], missing(0, "variable", 0));
    // The variable does not outlive its branch.
    let leaked = [split(Ne(a(), a())), witness(0), reflexive(2), instantiate(1, var(0))];
    row(&[some(1), none.clone()], &leaked, missing(3, "variable", 0));
    row(&[none], &[witness(0)], shape(0, 0, "existential"));
}

#[test]
fn instantiate_rule() {
    let positive = Formula::forall(Lt(int(0), f(bound(0))));
    row(&[positive.clone(), Le(f(a()), int(0))], &[instantiate(0, a()), clash(1, 2)], Ok(()));
    row(&[positive.clone(), Le(f(a()), int(0))], &[instantiate(0, b()), clash(1, 2)], no_clash(1, 2));
    row(&[positive.negated()], &[instantiate(0, a())], shape(0, 0, "universal"));
    // An open term would be captured, and turn "for all i, some j is larger" into "some j is above j".
    let unbounded = [Formula::forall(Formula::exists(Lt(bound(1), bound(0))))];
    row(&unbounded, &[instantiate(0, bound(0)), witness(1), refute(&[(2, 1)])], missing(0, "binder", 0));
    row(&unbounded, &[instantiate(0, a()), witness(1), refute(&[(2, 1)])], uncancelled(2, "1·a()"));
    let no_largest = [unbounded[0].clone(), Formula::forall(Le(bound(0), a()))];
    row(&no_largest, &[instantiate(0, a()), clash(2, 1)], Ok(()));
}

#[test]
fn axiom_rule() {
    let axiom = |id| Rule::Axiom { axiom: AxiomId(id) };
    row(&[Le(c(), int(0))], &[axiom(0), clash(0, 1)], Ok(()));
    row(&[Le(c(), int(1))], &[axiom(0), refute(&[(0, 1), (1, 1)])], Err((1, Fault::Consistent(0))));
    row(&[Le(c(), int(0))], &[axiom(1)], missing(0, "axiom", 1));
}

#[test]
fn define_rule() {
    let least = || Term::choose(Le(a(), b()), a(), b());
    let both = [define(least()), cases(1), refute(&[(0, 1), (3, 1)]), refute(&[(0, 1), (2, 1), (3, 1)])];
    row(&[Lt(a(), least())], &both, Ok(()));
    row(&[Le(a(), least())], &both, Err((2, Fault::Consistent(0))));

    // Division rounds down, so -7 / 2 is neither above nor below -4.
    let half = || div(int(-7), 2);
    let (above, below) = ([define(half()), refute(&[(0, 2), (1, 1)])], [define(half()), refute(&[(0, 2), (2, 1)])]);
    row(&[Lt(int(-4), half())], &above, Ok(()));
    row(&[Le(int(-4), half())], &above, Err((1, Fault::Consistent(-1))));
    row(&[Lt(half(), int(-4))], &below, Ok(()));
    row(&[Le(half(), int(-4))], &below, Err((1, Fault::Consistent(0))));
    // Dividing by 0 would define 0 ≤ a < 0.
    for divisor in [0, -1] {
        let forged = [define(div(a(), divisor)), refute(&[(0, 1), (1, 1)])];
        row(&[], &forged, Err((0, Fault::Malformed("a divisor is not positive"))));
    }

    let actors = || Term::population(M);
    row(&[Lt(actors(), int(0))], &[define(actors()), clash(0, 1)], Ok(()));
    row(&[Le(actors(), int(0))], &[define(actors()), refute(&[(0, 1), (1, 1)])], Err((1, Fault::Consistent(0))));
    let untyped = || Eq(Symbol::Machine.of(Term::Bound(0)), int(0));
    let size = |set: Formula| Term::Count(Box::new(set));
    let strangers = || size(And(vec![Ne(Term::Bound(0), int(0)), untyped()]));
    row(&[Lt(int(0), strangers())], &[define(strangers()), clash(0, 1)], Ok(()));
    // Null has no machine, and is counted.
    row(&[Lt(int(0), size(untyped()))], &[define(size(untyped())), clash(0, 1)], no_clash(1, 1));
    row(&[], &[define(a())], Err((0, Fault::Malformed("the term is not an if, a division or a count"))));
    row(&[], &[define(size(Eq(bound(1), a())))], missing(0, "binder", 1));
}

#[test]
fn rewrite_rule() {
    let congruent = [Eq(a(), b()), Ne(f(a()), f(b()))];
    row(&congruent, &[rewrite(0, 1, false), reflexive(2)], Ok(()));
    row(&congruent, &[rewrite(0, 1, true), reflexive(2)], Ok(()));
    let directed = [Eq(a(), b()), Eq(f(a()), c()), Ne(f(b()), c())];
    row(&directed, &[rewrite(0, 1, false), clash(3, 2)], Ok(()));
    row(&directed, &[rewrite(0, 1, true), clash(3, 2)], no_clash(1, 2));
    let counted = [Eq(a(), b()), Ne(size(Eq(bound(0), a())), size(Eq(bound(0), b())))];
    row(&counted, &[rewrite(0, 1, false), reflexive(2)], Ok(()));
    // One pass: the replacement is not rewritten again.
    let looping = [Eq(a(), f(a())), Eq(a(), c()), Ne(f(a()), c())];
    row(&looping, &[rewrite(0, 1, false), clash(3, 2)], Ok(()));
    row(&[Le(a(), b()), Ne(a(), b())], &[rewrite(0, 1, false), reflexive(2)], shape(0, 0, "an equality"));
    row(&[Ne(a(), b())], &[rewrite(0, 0, false), reflexive(1)], shape(0, 0, "an equality"));
    row(&congruent, &[rewrite(0, 2, false)], missing(0, "fact", 2));
}

#[test]
fn history_rule() {
    let (sent, handled) = (|event| Symbol::Sent(event).of(a()), || Symbol::Handled(E).of(a()));
    let wrong = || shape(0, 0, "that a message was sent or handled");
    row(&[handled().is_true(), sent(E).is_false()], &[history(0), clash(2, 1)], Ok(()));
    row(&[handled().is_true(), sent(PING).is_false()], &[history(0), clash(2, 1)], no_clash(1, 1));
    row(&[sent(E).is_true(), handled().is_false()], &[history(0), clash(2, 1)], no_clash(1, 1));
    // The log holds the message, and nothing follows from that in turn.
    let logged = [history(0), split(Symbol::Logged(E).of(a()).is_false()), clash(2, 1), history(1)];
    row(&[sent(E).is_true()], &logged, shape(3, 1, "that a message was sent or handled"));
    row(&[handled().is_false()], &[history(0)], wrong());
    row(&[Ne(handled(), int(1))], &[history(0)], wrong());
    row(&[f(a()).is_true()], &[history(0)], wrong());
}

#[test]
fn singleton_rule() {
    let (singleton, just_a) = (|| Rule::Singleton { term: a() }, || size(Eq(bound(0), a())));
    let facts = [Ne(just_a(), int(1)), a().is_a(M), a().is_false()];
    row(&facts, &[singleton(), cases(3), refute(&[(1, -1), (5, 1)]), clash(4, 0)], Ok(()));
    row(&facts, &[singleton(), cases(3), clash(4, 2), clash(4, 0)], Ok(()));
    // An integer that is no reference is not counted.
    row(&facts[..1], &[singleton(), cases(1), clash(2, 0)], no_clash(2, 0));
    row(&facts, &[Rule::Singleton { term: bound(0) }], missing(0, "binder", 0));
}

#[test]
fn count_rule() {
    let (members, everyone) = (|| f(bound(0)).is_true(), || bound(0).is_a(M));
    let indicator = |formula| Term::choose(formula, int(1), int(0));
    let (member, actor) = (|| indicator(f(var(0)).is_true()), || indicator(var(0).is_a(M)));
    let subset = Formula::forall(Or(vec![members().negated(), everyone()]));
    let proof = |sets| {
        let outsider = refute(&[(4, 1), (8, 1), (11, -1)]);
        vec![
            Rule::Count { sets },
            cases(2),
            refute(&[(0, 1), (3, 1)]),
            witness(3),
            instantiate(1, var(0)),
            define(member()),
            cases(6),
            define(actor()),
            cases(9),
            outsider.clone(),
            cases(5),
            clash(7, 12),
            clash(10, 12),
            define(actor()),
            cases(9),
            outsider.clone(),
            outsider,
        ]
    };
    let sets = || vec![(1, members()), (-1, everyone())];
    let larger = Lt(size(everyone()), size(members()));
    row(&[larger.clone(), subset.clone()], &proof(sets()), Ok(()));
    row(&[Le(size(everyone()), size(members())), subset.clone()], &proof(sets()), Err((2, Fault::Consistent(0))));
    row(&[larger.clone(), Eq(a(), a())], &proof(sets()), shape(4, 1, "universal"));
    row(&[larger, subset], &proof(vec![(1, members()), (-2, everyone())]), uncancelled(2, "-1·sizeof(M)"));
    row(&[], &[Rule::Count { sets: vec![(1, Eq(bound(1), a()))] }], missing(0, "binder", 1));
    let many = Rule::Count { sets: vec![(1, members()); 65] };
    row(&[], &[many], Err((0, Fault::Malformed("the count rule takes at most 64 sets"))));
}

#[test]
fn refute_rule() {
    row(&[Lt(a(), b()), Le(b(), a())], &[refute(&[(0, 1), (1, 1)])], Ok(()));
    row(&[Le(a(), b()), Le(b(), a())], &[refute(&[(0, 1), (1, 1)])], Err((0, Fault::Consistent(0))));
    row(&[Lt(a(), b()), Le(b(), a())], &[refute(&[(0, 2), (1, 1)])], uncancelled(0, "1·a()"));
    // No integer lies strictly between a and a + 1, and one lies between a and a + 2.
    row(&[Lt(a(), b()), Lt(b(), a().plus(int(1)))], &[refute(&[(0, 3), (1, 3)])], Ok(()));
    row(&[Lt(a(), b()), Lt(b(), a().plus(int(2)))], &[refute(&[(0, 3), (1, 3)])], Err((0, Fault::Consistent(0))));
    row(&[Eq(a().plus(b()).times(2), int(4)), Lt(int(2), b().plus(a()))], &[refute(&[(0, 1), (1, 2)])], Ok(()));
    row(&[Eq(int(0), int(1))], &[refute(&[(0, -1)])], Ok(()));
    row(&[Eq(int(0), int(1))], &[refute(&[(0, 0)])], Err((0, Fault::Consistent(0))));
    for multiplier in [0, -1, i64::MIN] {
        for fact in [Le(int(0), int(1)), Lt(int(0), int(2))] {
            row(&[fact], &[refute(&[(0, multiplier)])], Err((0, Fault::Multiplier(FactId(0)))));
        }
    }
    row(&[Ne(int(1), int(0))], &[refute(&[(0, 1)])], shape(0, 0, "an equality or an inequality"));
    row(&[], &[refute(&[])], Err((0, Fault::Consistent(0))));
    // Only sums and multiples are looked into.
    row(&[Lt(f(a()), f(b()))], &[refute(&[(0, 1)])], uncancelled(0, "1·f(a())"));
    row(&[Lt(div(a(), 2).times(2), a())], &[refute(&[(0, 1)])], uncancelled(0, "2·floor(a() / 2)"));
}

/// Each fact is true of some a, and wrapping arithmetic would refute it.
#[test]
fn overflow_is_never_an_acceptance() {
    let huge = |term: Term| term.times(1 << 62).times(1 << 62);
    let overflows = |fact, multiplier| row(&[fact], &[refute(&[(0, multiplier)])], Err((0, Fault::Overflow)));
    overflows(Lt(huge(a()).times(16), int(0)), 1);
    overflows(Lt(huge(a()), int(0)), 16);
    overflows(Le(huge(int(-9)), int(0)), 1);
    let four = |term: Term| huge(term.times(4));
    overflows(Lt(four(a()).plus(four(a())).plus(four(a())).plus(four(a())), int(0)), 1);
    overflows(Le(huge(int(-5)).plus(huge(int(-5))), int(0)), 1);
    // Beyond 64 bits the sum is still exact.
    row(&[Le(int(i64::MIN), int(i64::MAX))], &[refute(&[(0, 1)])], Err((0, Fault::Consistent(1 - (1 << 64)))));
    row(&[Le(int(i64::MAX), int(i64::MIN))], &[refute(&[(0, i64::MAX)])], Ok(()));
}

#[test]
fn clash_rule() {
    let all = Formula::forall(Or(vec![Le(bound(0), a()), Eq(f(bound(0)), b())]));
    for fact in [Eq(a(), b()), Ne(a(), b()), Le(a(), b()), Lt(a(), b()), all.negated(), all] {
        row(&[fact.clone(), fact.negated()], &[clash(0, 1)], Ok(()));
        row(&[fact.clone(), fact], &[clash(0, 1)], no_clash(0, 1));
    }
    row(&[Le(a(), b()), Le(b(), a())], &[clash(0, 1)], no_clash(0, 1));
    row(&[Le(a(), b()), Lt(a(), b())], &[clash(0, 1)], no_clash(0, 1));
    let some = Formula::exists(Eq(bound(0), a()));
    row(&[some, Formula::exists(Ne(bound(0), a()))], &[clash(0, 1)], no_clash(0, 1));
}

#[test]
fn reflexive_rule() {
    row(&[Ne(f(a()), f(a()))], &[reflexive(0)], Ok(()));
    for fact in [Ne(f(a()), f(b())), Eq(a(), a()), Le(a(), a())] {
        row(&[fact], &[reflexive(0)], shape(0, 0, "of the form t ≠ t"));
    }
}
