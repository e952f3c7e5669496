//! Invariants for a random program.
//!
//! One drawn blindly is nearly always false after a step or two, or true for no reason. So most are
//! mined: each of their literals holds somewhere in a few short runs, but never all together. Such
//! an invariant is either true because of the protocol or false only in a rare state, and those are
//! the cases in which a verifier goes wrong.

use super::ast::Operator::{And, AtLeast, Equal, Greater, Implies, Times, Unequal};
use super::ast::Quantifier::{Count, Exists, Forall};
use super::ast::{Collection, Expr, Program, Range, Scalar};
use super::expressions::{Dice, Scope};
use super::interpret::{Instance, Outcome, State};
use fastrand::Rng;
use itertools::Itertools;

const CANDIDATES: usize = 60;

/// There are values of the variables for which the side condition and all the literals hold.
struct Cube {
    variables: Vec<(&'static str, Range)>,
    side: Option<Expr>,
    literals: Vec<Expr>,
}

pub(super) fn invariants(program: &Program, rng: &mut Rng) -> Vec<Expr> {
    let samples = samples(program, rng);
    let occurs = |cube: &Cube, literals: &[Expr]| {
        let denial = cube.denial(literals);
        samples.iter().any(|(instance, states)| states.iter().any(|state| !instance.holds(state, &denial)))
    };
    let mined = |cube: &Cube| !occurs(cube, &cube.literals) && cube.literals.chunks(1).all(|one| occurs(cube, one));
    let count = rng.usize(1..=3);
    let invariant = |_| {
        let tries = if rng.percent(85) { CANDIDATES } else { 0 };
        let found = (0..tries).map(|_| Cube::random(program, rng)).find(mined);
        let cube = found.unwrap_or_else(|| Cube::random(program, rng));
        cube.denial(&cube.literals)
    };
    (0..count).map(invariant).collect()
}

/// The states of a few short walks in small populations.
fn samples<'a>(program: &'a Program, rng: &mut Rng) -> Vec<(Instance<'a>, Vec<State>)> {
    let walks = rng.usize(2..=8);
    let walk = |_| {
        let instance = program.instance(program.machines.iter().map(|_| rng.one_of(&[1, 2, 2, 3])).collect(), rng);
        let mut states = vec![instance.initial.clone()];
        for _ in 0..14 {
            let Some(Outcome::State(next)) = rng.choice(instance.successors(&states[states.len() - 1])) else { break };
            states.push(next);
        }
        states.dedup();
        (instance, states)
    };
    (0..walks).map(walk).collect()
}

impl Cube {
    fn random(program: &Program, rng: &mut Rng) -> Cube {
        let mut machine = || rng.usize(..program.machines.len());
        let (first, second, third) = (machine(), machine(), machine());
        let mut cube = Cube { variables: vec![("a", Range::Actors(first))], side: None, literals: vec![] };
        let mut scope = with_actor(Scope::global(program), program, "a", first);
        cube.literals.push(literal(&scope, program, ("a", first), rng));
        let messages = (0..program.events.len())
            .filter(|event| !program.is_input(*event) && !program.is_sent_by_set_up(*event))
            .collect_vec();
        match (rng.u8(..10), rng.choice(messages)) {
            (0..=3, _) => {
                cube.variables.push(("b", Range::Actors(second)));
                cube.side = (first == second).then(|| Expr::name("a").with(Unequal, Expr::name("b")));
                let alone = with_actor(Scope::global(program), program, "b", second);
                cube.literals.push(literal(&alone, program, ("b", second), rng));
                scope = with_actor(scope, program, "b", second);
            }
            (4 | 5, Some(id)) => {
                let event = &program.events[id];
                cube.variables.push(("e", Range::Messages(id)));
                cube.literals.push(match rng.u8(..10) {
                    0..6 => Expr::Inflight("e".into()),
                    6 | 7 => Expr::Sent("e".into()),
                    _ => Expr::Ask(rng.one_of(&["handled", "handled", "lost"]), "e".into()),
                });
                cube.side = (event.receiver == first && rng.bool()).then(|| Expr::Targets("e".into(), "a".into()));
                if rng.percent(25) {
                    cube.side =
                        Some(Expr::Ask(rng.one_of(&["sender", "target"]), "e".into()).with(Equal, Expr::name("a")));
                }
                scope = scope.with_names(event.parts(if event.named { "e" } else { "e.value" }));
            }
            (6, _) => {
                let inner = literal(&with_actor(scope.clone(), program, "c", third), program, ("c", third), rng);
                let some = Expr::Quantified(Exists, "c".into(), Range::Actors(third), Box::new(inner));
                cube.literals.push(some.negated());
            }
            (7, _) if rng.bool() => {
                let inner =
                    literal(&with_actor(Scope::global(program), program, "c", third), program, ("c", third), rng);
                let inner = if rng.percent(20) { Expr::Ask("started", "c".into()) } else { inner };
                cube.literals.push(
                    scope.threshold(Expr::Quantified(Count, "c".into(), Range::Actors(third), Box::new(inner)), rng),
                );
            }
            (8, _) if rng.bool() => cube.literals.push(of_sets(program, third, rng)),
            (9, _) if rng.percent(20) => cube.literals.push(Expr::Ask("halted", "a".into())),
            _ => cube.literals.push(literal(&scope, program, ("a", first), rng)),
        }
        if rng.percent(35) {
            cube.literals.push(scope.atom(rng));
        }
        cube
    }

    /// The invariant that these of the cube's literals never hold together.
    fn denial(&self, literals: &[Expr]) -> Expr {
        let (last, premises) = literals.split_last().expect("a cube has literals");
        let premise = self.side.iter().chain(premises).cloned().reduce(|all, next| all.with(And, next));
        let body = premise.into_iter().fold(last.clone().negated(), |denied, premise| premise.with(Implies, denied));
        let bind =
            |body, (name, range): &(&str, Range)| Expr::Quantified(Forall, (*name).into(), *range, Box::new(body));
        self.variables.iter().rev().fold(body, bind)
    }
}

/// Some large set of actors all pass a test, or each such set has one that does.
fn of_sets(program: &Program, machine: usize, rng: &mut Rng) -> Expr {
    let set = Collection::own("q");
    let size = Expr::Size(set.clone());
    let is_large = match rng.u8(..3) {
        _ if program.quorums && machine == 0 => Expr::Pure("quorum", vec![Expr::Whole(set.clone())]),
        0 => Expr::int(2).with(Times, size).with(Greater, Expr::Population(machine)),
        _ => size.with(rng.one_of(&[AtLeast, Greater, Equal]), Expr::int(rng.i64(0..=2))),
    };
    let test = literal(&with_actor(Scope::global(program), program, "c", machine), program, ("c", machine), rng);
    let ((outer, link), (inner, tie)) =
        if rng.bool() { ((Exists, And), (Forall, Implies)) } else { ((Forall, Implies), (Exists, And)) };
    let body = Expr::Contains(set, Box::new(Expr::name("c"))).with(tie, test);
    let members = Expr::Quantified(inner, "c".into(), Range::Actors(machine), Box::new(body));
    Expr::Quantified(outer, "q".into(), Range::Sets(machine), Box::new(is_large.with(link, members)))
}

fn with_actor(scope: Scope, program: &Program, name: &str, machine: usize) -> Scope {
    scope.with_fields(Some(name), &program.machines[machine].fields).with_names([(name.into(), Scalar::Actor(machine))])
}

fn literal(scope: &Scope, program: &Program, (name, machine): (&str, usize), rng: &mut Rng) -> Expr {
    let states = program.machines[machine].states.len();
    if states > 1 && rng.percent(35) {
        Expr::InState(name.into(), machine, rng.usize(..states))
    } else {
        scope.atom(rng)
    }
}
