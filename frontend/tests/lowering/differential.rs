//! Random handlers, run directly and through their lowered transitions, must end in the same state.

use crate::support::{Random, instance, try_lower};
use hindsight_certificates::{Send, Step, TransitionId};
use hindsight_checker::semantics::World;
use hindsight_frontend::Kind;
use std::collections::{BTreeMap, BTreeSet};

/// Three fields, two locals and two parts of the payload.
const NUMBERS: [&str; 7] = ["x", "y", "z", "i", "j", "p.0", "p.1"];

#[derive(Clone, Debug, Default, PartialEq)]
struct State {
    numbers: [i64; 7],
    set: BTreeSet<i64>,
    map: BTreeMap<i64, i64>,
    sent: Vec<i64>,
}

/// `None` is a failed assertion or a runtime error.
type Meaning<T> = Box<dyn Fn(&mut State) -> Option<T>>;
type Operation = fn(i64, i64) -> i64;

/// Source text, and what it does.
struct Code<T> {
    text: String,
    run: Meaning<T>,
}

fn code<T>(text: String, run: impl Fn(&mut State) -> Option<T> + 'static) -> Code<T> {
    Code { text, run: Box::new(run) }
}

fn number(random: &mut Random, depth: usize) -> Code<i64> {
    let (constant, at) = (random.below(4) as i64 + 1, random.below(7));
    let kind = random.below(if depth == 0 { 6 } else { 12 });
    let mut inner = || number(random, depth.saturating_sub(1));
    match kind {
        0 => code(constant.to_string(), move |_| Some(constant)),
        1..=3 => code(NUMBERS[at].into(), move |state| Some(state.numbers[at])),
        4 => code("sizeof(s)".into(), |state| Some(state.set.len() as i64)),
        5 => code("sizeof(m)".into(), |state| Some(state.map.len() as i64)),
        6..=8 => {
            let (a, b, sign) = (inner(), inner(), if kind == 6 { 1 } else { -1 });
            let text = format!("({} {} {})", a.text, if kind == 6 { "+" } else { "-" }, b.text);
            code(text, move |state| Some((a.run)(state)? + sign * (b.run)(state)?))
        }
        _ => {
            let (a, constant) = (inner(), if at % 2 == 0 { constant } else { -constant });
            let operators: [(&str, Operation); 3] = [("*", |a, b| a * b), ("/", |a, b| a / b), ("%", |a, b| a % b)];
            let (symbol, apply) = operators[kind - 9];
            code(format!("({} {symbol} {constant})", a.text), move |state| Some(apply((a.run)(state)?, constant)))
        }
    }
}

/// Small, so that it lies within the values that the concrete semantics tabulates.
fn key(random: &mut Random) -> Code<i64> {
    let (at, constant) = (5 + random.below(2), random.below(4) as i64);
    match random.below(2) {
        0 => code(constant.to_string(), move |_| Some(constant)),
        _ => code(NUMBERS[at].into(), move |state| Some(state.numbers[at])),
    }
}

fn test(random: &mut Random, depth: usize) -> Code<bool> {
    let kind = random.below(if depth == 0 { 7 } else { 11 });
    let (a, b, k) = (number(random, 1), number(random, 0), key(random));
    match kind {
        0..=3 => {
            let (symbol, holds) = [
                ("<", [true, false, false]),
                (">=", [false, true, true]),
                ("==", [false, true, false]),
                ("!=", [true, false, true]),
            ][kind];
            code(format!("({} {symbol} {})", a.text, b.text), move |state| {
                Some(holds[((a.run)(state)?.cmp(&(b.run)(state)?) as i8 + 1) as usize])
            })
        }
        4 => code(format!("({} in s)", k.text), move |state| (k.run)(state).map(|key| state.set.contains(&key))),
        5 => code(format!("({} in m)", k.text), move |state| (k.run)(state).map(|key| state.map.contains_key(&key))),
        6 => code(format!("(m[{}] > 1)", k.text), move |state| {
            (k.run)(state).and_then(|key| Some(*state.map.get(&key)? > 1))
        }),
        _ => {
            let (a, b) = (test(random, depth - 1), test(random, depth - 1));
            code(format!("(!{} {} {})", a.text, ["&&", "||", "==>", "=="][kind - 7], b.text), move |state| {
                Some(match (kind, !(a.run)(state)?) {
                    (7, left) => left && (b.run)(state)?,
                    (8, left) => left || (b.run)(state)?,
                    (9, left) => !left || (b.run)(state)?,
                    (_, left) => left == (b.run)(state)?,
                })
            })
        }
    }
}

fn statement(random: &mut Random, depth: usize) -> Code<()> {
    let (at, k, value) = (random.below(5), key(random), number(random, 1));
    match random.below(if depth == 0 { 9 } else { 22 }) {
        0..=2 => code(format!("{} = {};", NUMBERS[at], value.text), move |state| {
            (value.run)(state).map(|it| state.numbers[at] = it)
        }),
        3 => code(format!("s += ({});", k.text), move |state| (k.run)(state).map(|key| _ = state.set.insert(key))),
        4 => code(format!("s -= {};", k.text), move |state| (k.run)(state).map(|key| _ = state.set.remove(&key))),
        5 | 6 => code(format!("m[{}] = {};", k.text, value.text), move |state| {
            (k.run)(state).zip((value.run)(state)).map(|(key, value)| _ = state.map.insert(key, value))
        }),
        7 => code(format!("m -= {};", k.text), move |state| (k.run)(state).map(|key| _ = state.map.remove(&key))),
        8 => code(format!("send this, out, {};", value.text), move |state| {
            (value.run)(state).map(|it| state.sent.push(it))
        }),
        9 => {
            let holds = test(random, 1);
            code(format!("assert {} || x < 3;", holds.text), move |state| {
                ((holds.run)(state)? || state.numbers[0] < 3).then_some(())
            })
        }
        _ => {
            let (condition, then, otherwise) = (test(random, 1), statement(random, depth - 1), statement(random, 0));
            code(format!("if ({}) {{ {} }} else {{ {} }}", condition.text, then.text, otherwise.text), move |state| {
                if (condition.run)(state)? { (then.run)(state) } else { (otherwise.run)(state) }
            })
        }
    }
}

/// The state of the one actor, and whether a check has failed.
fn observe(world: &World, names: &[&str]) -> (State, bool) {
    let table = |name: &str| &world.fields()[names.iter().position(|other| *other == name).expect("a field")];
    let read = |name: &str, at: &[i64]| table(name).get(at).copied().unwrap_or(0);
    let mut state =
        State { sent: world.messages().iter().map(|message| message.payload[0]).collect(), ..State::default() };
    (0..3).for_each(|at| state.numbers[at] = read(NUMBERS[at], &[1]));
    state.set = table("s").keys().map(|keys| keys[1]).collect();
    state.map = table("m.keys").keys().map(|keys| (keys[1], read("m", keys))).collect();
    (state, names.iter().any(|name| name.ends_with(".failed") && read(name, &[0]) != 0))
}

#[test]
fn exactly_one_transition_fires_and_it_does_what_the_source_does() {
    let (mut completed, mut failures, mut merged) = (0, 0, 0);
    for seed in 0..80 {
        let random = &mut Random(seed);
        let body: Vec<Code<()>> = (0..2 + random.below(10)).map(|_| statement(random, 2)).collect();
        let text: Vec<&str> = body.iter().map(|statement| statement.text.as_str()).collect();
        let source = format!(
            "event e: (int, int); event out: int; invariant any_: true;
             machine M {{ var x, y, z: int; var s: set[int]; var m: map[int, int];
               on e do (p: (int, int)) {{ var i, j: int; {} send this, out, i + j; }} }}",
            text.join("\n")
        );
        let protocol = match try_lower(&source) {
            Err(error) if error.kind == Kind::Limit => continue,
            lowered => lowered.expect("the handler is valid").protocol,
        };
        let mut sends = protocol.transitions.iter().flat_map(|transition| &transition.sends);
        merged += usize::from(sends.any(|send| send.each != Send::once()));
        let names: Vec<&str> = protocol.fields.iter().map(|field| field.name.as_str()).collect();
        let mut world = World::start(&protocol, &instance(&protocol, &["M"], &[])).expect("an initial state");
        let mut state = State::default();
        for _ in 0..8 {
            let arguments = vec![random.below(6) as i64 - 2, random.below(4) as i64];
            let mut expected = state.clone();
            expected.numbers[5..].copy_from_slice(&arguments);
            let outcome = body.iter().try_for_each(|statement| (statement.run)(&mut expected));
            expected.sent.push(expected.numbers[3] + expected.numbers[4]);
            expected.numbers[3..].fill(0);
            let fire = |id| {
                let step = Step::Act {
                    transition: TransitionId::new(id),
                    actor: 1,
                    arguments: arguments.clone(),
                    message: None,
                };
                let mut next = world.clone();
                next.step(&step).ok().map(|()| next)
            };
            let mut fired: Vec<World> = (0..protocol.transitions.len()).filter_map(fire).collect();
            assert_eq!(fired.len(), 1, "seed {seed}, {arguments:?} in {state:?}\n{source}");
            let wanted = if outcome.is_some() { (expected.clone(), false) } else { (state.clone(), true) };
            assert_eq!(observe(&fired[0], &names), wanted, "seed {seed}, {arguments:?} in {state:?}\n{source}");
            if outcome.is_some() {
                (world, state, completed) = (fired.remove(0), expected, completed + 1);
            } else {
                failures += 1;
            }
        }
    }
    assert!(completed > 200 && failures > 50 && merged > 2, "{completed} steps, {failures} failures, {merged} merged");
}
