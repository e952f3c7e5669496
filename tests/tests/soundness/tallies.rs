//! Random tallies against their totals, which are added up member by member along random runs.

use crate::point::Point;
use crate::predecessors::{Trace, VARIABLES, each_trace};
use fastrand::Rng;
use hindsight_certificates::{Cause, EventId, Formula, Symbol, Term};
use hindsight_checker::semantics::{Causes, Obligation, Tally};

fn random_tally(trace: &Trace<'_>, rng: &mut Rng) -> Vec<Formula> {
    let (protocol, member) = (trace.protocol, || Term::Bound(0));
    let mut terms = vec![trace.formulas.term(1, 0, rng)];
    for _ in 0..rng.usize(1..=2) {
        let range = match rng.choice(0..protocol.events.len()).filter(|_| rng.bool()) {
            Some(event) => Symbol::Sent(EventId::new(event)).of(member()).is_true(),
            None => Formula::Eq(Symbol::Machine.of(member()), Term::Int(rng.i64(1..=protocol.machines.len() as i64))),
        };
        terms.push(Term::choose(range, trace.formulas.term(2, 1, rng), Term::Int(0)));
    }
    terms.into_iter().map(|term| Formula::Lt(Term::Int(0), term)).collect()
}

fn total(point: &Point<'_>, literals: &[Formula]) -> i64 {
    let Tally { constant, sums } = Tally::of(literals).unwrap();
    let summands = sums.iter().flat_map(|(_, term)| point.integers().map(|member| point.term(term, &[member])));
    point.term(&constant, &[]) + summands.sum::<i64>()
}

#[test]
fn a_step_that_increases_a_total_satisfies_its_obligation() {
    let tally = each_trace(100, |trace, rng, tally| {
        let causes = Causes::new(trace.protocol);
        for (time, step) in trace.run.steps.iter().enumerate().flat_map(|step| [step; 20]) {
            let (literals, values) = (random_tally(trace, rng), trace.values(rng));
            if total(&trace.at(time + 1, &values), &literals) <= total(&trace.at(time, &values), &literals) {
                continue;
            }
            let (cause, mut point) = trace.before(time, step, &values);
            assert!(causes.relevant(&literals).contains(&cause), "{step:?} increases {literals:?}");
            if let Cause::Transition(id) = cause {
                for origin in 1..=trace.protocol.transitions[id.index()].sends.len() as i64 {
                    let made = point.made.iter().find(|(_, made)| made.0 == origin);
                    point.variables.push(made.map_or(-1, |(message, _)| *message));
                }
            }
            let obligation = Obligation::predecessor(trace.protocol, VARIABLES, &literals, cause);
            assert_eq!(obligation.variables, point.variables.len());
            assert!(obligation.facts.iter().all(|fact| point.holds(fact)), "{literals:?} before {step:?}");
            tally.add("totals increased", 1);
        }
    });
    tally.expect("totals increased", 300);
}

#[test]
fn a_total_has_the_consequences_that_the_checker_draws() {
    let tally = each_trace(100, |trace, rng, tally| {
        for _ in 0..40 {
            let (literals, values) = (random_tally(trace, rng), trace.values(rng));
            let (start, point) = (trace.at(0, &values), trace.at(rng.usize(..trace.worlds.len()), &values));
            if total(&start, &literals) > 0 {
                assert!(
                    start.holds(&Obligation::initial(trace.protocol, VARIABLES, &literals).facts[0]),
                    "{literals:?}"
                );
                tally.add("totals positive at the start", 1);
            }
            if total(&point, &literals) <= 0 {
                let mut terms: Vec<Term> = (0..VARIABLES as u32).map(Term::Var).collect();
                for _ in 0..rng.usize(..6) {
                    terms.extend([rng.i64(0..literals.len() as i64 - 1), rng.i64(0..4)].map(Term::Int));
                }
                let cases = Tally::of(&literals).unwrap().balance(VARIABLES, &terms).unwrap();
                assert!(cases.iter().any(|case| point.holds(case)), "{literals:?} at {terms:?}");
                tally.add("totals not positive", 1);
            }
        }
    });
    tally.expect("totals positive at the start", 300);
    tally.expect("totals not positive", 300);
}
