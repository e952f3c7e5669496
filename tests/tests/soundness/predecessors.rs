//! The symbolic side of the checker against concrete steps. A proof refutes obligations, so it is
//! sound only if every real step satisfies the obligation that stands for it.

use crate::campaign::{Tally, each_seed, lowered};
use crate::formulas::Formulas;
use crate::point::Point;
use fastrand::Rng;
use hindsight_certificates::{Cause, Formula, Network, Protocol, Run, Step, Term};
use hindsight_checker::semantics::{
    Causes, Message, Obligation, World, against_log, count, definition, singleton, strangers,
};
use hindsight_frontend::Options;
use hindsight_tests::explore::{candidate_steps, initial_state, population};

pub const VARIABLES: usize = 2;

/// A random run of a random protocol. `worlds[i]` is the state before `run.steps[i]`.
pub struct Trace<'a> {
    pub protocol: &'a Protocol,
    pub run: Run,
    pub worlds: Vec<World<'a>>,
    pub formulas: Formulas,
}

pub fn each_trace(usual: u64, test: impl Fn(&Trace<'_>, &mut Rng, &mut Tally)) -> Tally {
    each_seed(usual, |seed, tally| {
        let rng = &mut Rng::with_seed(seed);
        let Some((_, mut model)) = lowered(seed, Options { affine: seed % 4 == 0, ..Options::default() }, tally) else {
            return;
        };
        model.protocol.set_network(if seed % 4 == 1 { Network::Duplicating } else { Network::Lossy });
        let protocol = &model.protocol;
        let actors = population(&[2, rng.usize(1..=2), 1][..protocol.machines.len()]);
        let Some(mut run) = initial_state(protocol, &actors, rng) else { return };
        let mut worlds = vec![World::start(protocol, &run).unwrap()];
        let mut world = worlds[0].clone();
        while worlds.len() < 12 && world.messages().len() < 12 {
            let mut steps = candidate_steps(protocol, &actors, &world);
            rng.shuffle(&mut steps);
            let Some(step) = steps.into_iter().find(|step| world.step(step).is_ok()) else { break };
            run.steps.push(step);
            worlds.push(world.clone());
        }
        test(&Trace { protocol, run, worlds, formulas: Formulas::new(protocol, VARIABLES as u32) }, rng, tally);
    })
}

impl Trace<'_> {
    fn log(&self) -> &[Message] {
        self.worlds[self.worlds.len() - 1].messages()
    }

    pub fn at(&self, time: usize, variables: &[i64]) -> Point<'_> {
        Point::new(&self.run, &self.worlds[time], self.log(), variables)
    }

    pub fn values(&self, rng: &mut Rng) -> [i64; VARIABLES] {
        [rng.i64(0..=self.run.actors.len() as i64), rng.i64(0..=self.log().len() as i64)]
    }

    /// The step's cause, and the point before it with the variables of a predecessor's obligation.
    pub fn before(&self, time: usize, step: &Step, values: &[i64]) -> (Cause, Point<'_>) {
        match step {
            Step::Lose { message } => {
                let event = self.worlds[time].messages()[*message as usize].event;
                (Cause::Loss(event), self.at(time, &[&[i64::from(*message)], values].concat()))
            }
            Step::Act { transition, actor, arguments, message } => {
                let variables = [&[*actor], &arguments[..], &[message.map_or(-1, i64::from)], values].concat();
                let point = self.at(time, &variables).before(&self.protocol.transitions[transition.index()]);
                (Cause::Transition(*transition), point)
            }
        }
    }

    /// How many facts say that the step is enabled: all that come before the first literal.
    fn enabling_facts(&self, cause: Cause) -> usize {
        let facts = Obligation::predecessor(self.protocol, 0, &[], cause).facts.len();
        let sends =
            if let Cause::Transition(id) = cause { self.protocol.transitions[id.index()].sends.len() } else { 0 };
        facts - 3 * sends - 1
    }
}

#[test]
fn a_predecessor_is_the_state_before_the_step() {
    let tally = each_trace(150, |trace, rng, tally| {
        let causes = Causes::new(trace.protocol);
        for (time, step) in trace.run.steps.iter().enumerate() {
            for draw in 0..300 {
                let (literal, values) = (trace.formulas.formula(2, 0, rng), trace.values(rng));
                let (was, is) = (trace.at(time, &values).holds(&literal), trace.at(time + 1, &values).holds(&literal));
                // Few random literals change in a step, and those are the ones that test the most.
                if was == is && draw >= 10 {
                    continue;
                }
                let literals = [if is { literal } else { literal.negated() }];
                let (cause, point) = trace.before(time, step, &values);
                let relevant = causes.relevant(&literals).contains(&cause);
                assert!(was == is || relevant, "{step:?} changes {literals:?}, and is not relevant");
                // Every fact holds, except that "it was false before" is true only of a literal that changed.
                let obligation = Obligation::predecessor(trace.protocol, VARIABLES, &literals, cause);
                assert_eq!(obligation.variables, point.variables.len());
                let novelty = trace.enabling_facts(cause) + 1;
                for (position, fact) in obligation.facts.iter().enumerate() {
                    let expected = position != novelty || was != is;
                    assert_eq!(point.holds(fact), expected, "fact {position} of {literals:?} before {step:?}");
                }
                tally.add(if was == is { "literals unchanged" } else { "literals changed" }, 1);
                tally.add("steps not relevant", usize::from(!relevant));
            }
        }
    });
    tally.expect("literals changed", 1500);
    tally.expect("steps not relevant", 3000);
}

#[test]
fn the_enabling_facts_hold_exactly_when_the_step_can_be_taken() {
    let tally = each_trace(150, |trace, rng, tally| {
        for (time, world) in trace.worlds.iter().enumerate() {
            let sent = world.messages().len() as u32;
            for mut step in candidate_steps(trace.protocol, &trace.run.actors, world) {
                match (&mut step, rng.u8(..6)) {
                    (Step::Act { actor, .. }, 0) => *actor = rng.i64(0..=5),
                    (Step::Act { arguments, .. }, 1) if !arguments.is_empty() => arguments[0] += 1,
                    (Step::Act { message: Some(id), .. } | Step::Lose { message: id }, 2) => *id = rng.u32(..sent),
                    _ => {}
                }
                let (cause, point) = trace.before(time, &step, &[]);
                let facts = Obligation::predecessor(trace.protocol, 0, &[], cause).facts;
                let enabled = facts[..trace.enabling_facts(cause)].iter().all(|fact| point.holds(fact));
                assert_eq!(enabled, world.clone().step(&step).is_ok(), "{step:?} at {time}");
                tally.add(if enabled { "steps enabled" } else { "steps not enabled" }, 1);
            }
        }
    });
    tally.expect("steps enabled", 2000);
    tally.expect("steps not enabled", 2000);
}

#[test]
fn the_initial_obligation_is_the_initial_state() {
    let tally = each_trace(150, |trace, rng, tally| {
        for _ in 0..100 {
            let (literals, values) = ([trace.formulas.formula(2, 0, rng)], trace.values(rng));
            let facts = Obligation::initial(trace.protocol, VARIABLES, &literals).facts;
            let start = trace.at(0, &values);
            assert_eq!(start.holds(&facts[0]), start.holds(&literals[0]), "{literals:?}");
            assert!(facts[1..].iter().all(|condition| start.holds(condition)));
            tally.add("literals simplified", usize::from(facts[0] != literals[0]));
        }
    });
    tally.expect("literals simplified", 2000);
}

#[test]
fn what_the_rules_add_is_true() {
    let tally = each_trace(150, |trace, rng, tally| {
        let end = trace.worlds.len() - 1;
        for _ in 0..100 {
            let values = trace.values(rng);
            let point = trace.at(rng.usize(..=end), &values);
            let term = trace.formulas.term(2, 0, rng);
            let sets: Vec<_> =
                (0..rng.usize(..4)).map(|_| (rng.i64(-2..=2), trace.formulas.formula(1, 1, rng))).collect();
            for fact in definition(&term)
                .into_iter()
                .chain(definition(&Term::Count(Box::new(strangers()))))
                .chain([singleton(&term), count(&sets)])
            {
                assert!(point.holds(&fact), "{fact:?}");
                tally.add("facts", 1);
            }
            let history = trace.formulas.formula(1, 0, rng);
            if let Some(logged) = against_log(&history) {
                assert_eq!(point.holds(&logged), trace.at(end, &values).holds(&history), "{history:?}");
                tally.add("histories read against the log", usize::from(logged != history));
            }
        }
    });
    tally.expect("facts", 20_000);
    tally.expect("histories read against the log", 300);
}

/// The checker's evaluator answers for all integers, and the other for a range. A formula such as
/// `exists i :: i > 2 * x` can turn on an integer beyond the run's own, and must then agree in every range
/// that is wide enough.
#[test]
fn the_two_evaluators_agree() {
    let tally = each_trace(150, |trace, rng, tally| {
        let (closed, end) = (Formulas::new(trace.protocol, 0), trace.worlds.len() - 1);
        for _ in 0..200 {
            let formula = closed.formula(3, 0, rng);
            let Ok(holds) = trace.worlds[end].holds(&formula) else { continue };
            let within = |margin: i64| Point { margin, ..trace.at(end, &[]) }.holds(&formula);
            if within(1) != holds {
                assert_eq!([within(40), within(80)], [holds; 2], "{formula:?}");
                tally.add("formulas that turn on a distant integer", 1);
            }
            tally.add("quantified formulas", matches!(formula, Formula::Exists(_) | Formula::Forall(_)).into());
        }
    });
    tally.expect("quantified formulas", 2000);
}
