//! The shape of a random program: its machines, events and handlers.

use super::ast::{
    ControlState, Event, Expr, Key, LAPS, Machine, Monitor, Operator, Program, Response, Scalar, Stmt, Type,
};
use super::expressions::{Dice, Scope};
use super::properties;
use super::statements::Body;
use fastrand::Rng;
use std::ops::Range;

impl Program {
    /// The same program for the same seed.
    pub fn random(seed: u64) -> Program {
        let rng = &mut Rng::with_seed(seed);
        let machines = rng.one_of(&[1, 1, 2, 2, 2]);
        // Inputs come first, and each later event is sent by a start step or by an earlier one's handler.
        let inputs = rng.one_of(&[0, 0, 1, 1, 2]);
        let mut program = Program {
            events: (0..inputs + rng.usize(1..=3)).map(|index| event(machines, index < inputs, rng)).collect(),
            machines: (0..machines).map(|_| machine(machines, rng)).collect(),
            monitor: None,
            hub: rng.percent(45).then_some(machines - 1),
            sole_hub: machines > 1 && rng.percent(70),
            distinct_ranks: rng.percent(25),
            set_up: None,
            quorums: rng.percent(12),
            invariants: vec![],
        };
        for index in 0..program.events.len() {
            add_collection(&mut program, index, index < inputs, rng);
        }
        if rng.percent(30) {
            let observed = rng.choose_multiple(inputs..program.events.len(), 2);
            program.monitor = Some(monitor(&program, &observed, rng));
        }
        if rng.percent(10) {
            let is_plain = |event: &usize| {
                let mut parts = program.events[*event].payload.iter();
                program.observer(*event).is_none() && parts.all(|part: &Scalar| part.kind() == Type::Scalar(*part))
            };
            program.set_up = Some((0..program.events.len()).filter(is_plain).filter(|_| rng.bool()).collect());
        }
        let mut owed = vec![Vec::new(); program.events.len()];
        let mut owed_at_start = vec![Vec::new(); machines];
        for event in inputs..program.events.len() {
            match event.checked_sub(if rng.percent(75) { 1 } else { 2 }) {
                Some(earlier) => owed[earlier].push(event),
                None => owed_at_start[rng.usize(..machines)].push(event),
            }
        }
        for (index, at_start) in owed_at_start.iter().enumerate() {
            program.machines[index] = Filler { program: &program, index, inputs }.fill(at_start, &owed, rng);
        }
        program.invariants = properties::invariants(&program, rng);
        program
    }
}

fn scalar(machines: usize, rng: &mut Rng) -> Scalar {
    let actor = Scalar::Actor(rng.usize(..machines));
    let reference = if rng.percent(30) { Scalar::Reference } else { actor };
    rng.one_of(&[
        Scalar::Int,
        Scalar::Int,
        Scalar::Int,
        Scalar::Bool,
        Scalar::Color,
        Scalar::Text,
        actor,
        actor,
        reference,
    ])
}

/// Lets the event carry a collection of a type that some machine has. One from the environment has a size only if
/// it is a set of actors.
fn add_collection(program: &mut Program, event: usize, is_input: bool, rng: &mut Rng) {
    let kinds =
        program.machines.iter().flat_map(|machine: &Machine| &machine.fields).filter_map(|(_, kind)| kind.whole());
    let kinds: Vec<Scalar> =
        kinds.filter(|it: &Scalar| !is_input || matches!(it, Scalar::Set(Key::Actor(_)))).collect();
    let event = &mut program.events[event];
    event.payload.extend(rng.choice(kinds).filter(|_| rng.percent(20)));
    event.named |= event.payload.len() > 1;
}

fn event(machines: usize, input: bool, rng: &mut Rng) -> Event {
    let parts = rng.one_of(if input { &[0, 0, 0, 1, 1] } else { &[0, 0, 1, 1, 2] });
    let payload = (0..parts).map(|_| scalar(machines, rng)).collect();
    Event { payload, named: parts > 1 || rng.bool(), receiver: rng.usize(..machines) }
}

fn fields(machines: usize, rng: &mut Rng) -> Vec<(String, Type)> {
    let count = rng.usize(2..=4);
    let field = |index: usize| {
        let actor = Scalar::Actor(rng.usize(..machines));
        let key = rng.one_of(&[actor, actor, actor, Scalar::Int, Scalar::Color]);
        let (stem, kind) = match rng.u8(..20) {
            0..=6 => ("n", Type::Scalar(Scalar::Int)),
            7..=12 => ("b", Type::Scalar(Scalar::Bool)),
            13 => ("c", Type::Scalar(rng.one_of(&[Scalar::Color, Scalar::Text]))),
            14 | 15 => ("r", Type::Scalar(actor)),
            16..=18 => ("s", Type::Set(key)),
            _ => ("t", Type::Map(key)),
        };
        (format!("{stem}{index}"), kind)
    };
    let mut fields: Vec<(String, Type)> = (0..count).map(field).collect();
    if rng.percent(15) {
        fields.extend(["u.a", "u.b"].map(|name: &str| (name.to_owned(), Type::Scalar(scalar(machines, rng)))));
    }
    if rng.percent(12) {
        let actor = Scalar::Actor(rng.usize(..machines));
        fields.extend([("x".to_owned(), Type::Scalar(Scalar::Reference)), ("r".to_owned(), Type::Scalar(actor))]);
    }
    if rng.percent(12) {
        let keys = [Key::Int, Key::Color, Key::Actor(rng.usize(..machines))];
        let inner = rng.one_of(&keys);
        fields.push(("g".to_owned(), Type::Nested(rng.one_of(&keys).scalar(), inner)));
        fields.extend(rng.bool().then(|| ("s".to_owned(), Type::Set(inner.scalar()))));
    }
    // A map with the keys of a set gives a `foreach` over that set something to change.
    if let Some((_, Type::Set(key))) =
        fields.iter().find(|(_, kind)| matches!(kind, Type::Set(_))).filter(|_| rng.percent(35))
    {
        fields.push(("t".to_owned(), Type::Map(*key)));
    }
    fields
}

/// A machine's declarations, without any code.
fn machine(machines: usize, rng: &mut Rng) -> Machine {
    let fields = fields(machines, rng);
    let counter = fields.iter().find(|(_, kind)| *kind == Type::Scalar(Scalar::Int));
    let free = counter.filter(|_| rng.percent(10)).map(|(name, _)| name.clone());
    let count = rng.one_of(&[0, 0, 1, 2, 3]);
    let states =
        (0..count).map(|state: usize| ControlState { takes: state > 0 && rng.percent(15), ..ControlState::default() });
    Machine { fields, free, states: states.collect(), laps: count > 0 && rng.percent(12), ..Machine::default() }
}

fn monitor(program: &Program, events: &[usize], rng: &mut Rng) -> Monitor {
    let fields: Vec<_> =
        fields(program.machines.len(), rng).into_iter().map(|(name, kind)| (format!("w{name}"), kind)).collect();
    let count = rng.one_of(&[1, 1, 2, 3]);
    let body = |parameters: Vec<(String, Scalar)>, states: Range<usize>| {
        let scope = Scope::global(program).with_fields(None, &fields).with_names(parameters);
        Body { states, takes: vec![false; count], ..Body::plain(program, scope, &fields) }
    };
    let handler = |event: usize, is_first: bool, rng: &mut Rng| {
        let goal = rng.choice(0..count).filter(|_| count > 1 && rng.percent(25));
        let body = body(program.events[event].parts("m"), 0..if count > 1 && goal.is_none() { count } else { 0 });
        let check = Stmt::Assert(body.scope.condition(rng).with(Operator::Or, body.scope.atom(rng)));
        let mut body = body.statements(&[], rng);
        if is_first {
            body.insert(rng.usize(..=body.len()), check);
        }
        body.insert(0, Stmt::Assign(HISTORY.to_owned(), history(event)));
        if let Some(goal) = goal { Response::Goto(goal, body) } else { Response::Do(body) }
    };
    let mut state = |position: usize| {
        // A later state may ignore an event, or have no handler for it, which is an error.
        let mut response = |event: &usize| match rng.u8(..10) {
            0 if position > 0 => None,
            1 | 2 if position > 0 => Some((*event, Response::Ignore)),
            _ => Some((*event, handler(*event, position == 0 && *event == events[0], rng))),
        };
        ControlState {
            handlers: events.iter().filter_map(&mut response).collect(),
            entry: (position > 0 && rng.percent(35)).then(|| body(vec![], position + 1..count).statements(&[], rng)),
            exit: (count > 1 && rng.percent(20)).then(|| body(vec![], 0..0).statements(&[], rng)),
            ..ControlState::default()
        }
    };
    let states = (0..count).map(&mut state).collect();
    let fields = [fields, vec![(HISTORY.to_owned(), Type::Scalar(Scalar::Int))]].concat();
    Monitor { observes: events.to_vec(), code: Machine { fields, states, ..Machine::default() } }
}

/// A monitor's variable that depends on the order of all that it saw. No assertion reads it.
const HISTORY: &str = "history";

fn history(event: usize) -> Expr {
    Expr::int(event as i64 + 1).with(Operator::Minus, Expr::name(HISTORY))
}

/// Writes the code of one machine.
struct Filler<'a> {
    program: &'a Program,
    index: usize,
    inputs: usize,
}

impl Filler<'_> {
    fn body(&self, parameters: Vec<(String, Scalar)>, helper: Option<bool>) -> Body<'_> {
        let (program, machine) = (self.program, &self.program.machines[self.index]);
        let mut scope = Scope::global(program).with_fields(None, &machine.fields).with_names(parameters);
        scope.values.push((Expr::This, Scalar::Actor(self.index)));
        let (events, states) = (self.inputs..program.events.len(), 0..machine.states.len());
        let takes = machine.states.iter().map(|state: &ControlState| state.takes).collect();
        Body { events, states, takes, helper, chooses: true, ..Body::plain(program, scope, &machine.fields) }
    }

    fn fill(&self, at_start: &[usize], owed: &[Vec<usize>], rng: &mut Rng) -> Machine {
        let mut machine = self.program.machines[self.index].clone();
        let states = machine.states.len();
        let int = |name: &str| vec![(name.to_owned(), Scalar::Int)];
        if rng.percent(20) {
            machine.returns = rng.bool();
            let helper = Body { states: 0..0, returns: machine.returns, ..self.body(int("k"), None) };
            machine.helper = Some([helper.statements(&[], rng), vec![helper.leave(rng)]].concat());
        }
        let body = |parameters| self.body(parameters, machine.helper.as_ref().map(|_| machine.returns));
        let by_init = states == 0 || rng.percent(30);
        if by_init && (!at_start.is_empty() || rng.percent(35)) {
            machine.init = Some(Body { states: 0..0, ..body(int("m")) }.statements(at_start, rng));
        }
        for (position, state) in machine.states.iter_mut().enumerate() {
            let owed = if position == 0 && !by_init { at_start } else { &[] };
            // An entry goes back only in a lap, so a step always ends.
            if !owed.is_empty() || state.takes || rng.percent(20) {
                let parameters = if state.takes { int("m") } else { vec![] };
                state.entry = Some(Body { states: position + 1..states, ..body(parameters) }.statements(owed, rng));
            }
            let back = (0..=position).filter(|it: &usize| !self.program.machines[self.index].states[*it].takes);
            if let Some(back) = rng.choice(Vec::from_iter(back)).filter(|_| machine.laps && rng.percent(60)) {
                let entry = state.entry.get_or_insert_default();
                let jumps = entry.iter().position(|it: &Stmt| matches!(it, Stmt::Goto(..))).unwrap_or(entry.len());
                entry.insert(rng.usize(..=jumps), Stmt::Lap(back));
            }
            if rng.percent(6) {
                state.halting = Some(body(vec![]).statements(&[], rng));
            }
            if rng.percent(6) {
                state.idle = Some(body(vec![]).statements(&[], rng));
            }
            if rng.percent(8) {
                state.exit = Some(Body { states: 0..0, ..body(vec![]) }.statements(&[], rng));
            }
        }
        for (id, event) in self.program.events.iter().enumerate().filter(|(_, event)| event.receiver == self.index) {
            // A handler raises only later events, so a step always ends.
            let raises = (id + 1..self.program.events.len()).filter(|later: &usize| *later >= self.inputs);
            let raises: Vec<usize> =
                raises.filter(|later: &usize| self.program.events[*later].receiver == self.index).collect();
            let handler = |owed: &[usize], rng: &mut Rng| {
                let body = body(event.parts("m"));
                match rng.choice(0..states).filter(|state: &usize| !body.takes[*state] && rng.percent(12)) {
                    Some(state) => Response::Goto(state, Body { states: 0..0, ..body }.statements(owed, rng)),
                    None => {
                        let mut body = Body { raises: Some(&raises), ..body }.statements(owed, rng);
                        // This gives a cycle of `goto` a constant bound.
                        let reset = (machine.laps && rng.bool()).then(|| Stmt::Assign(LAPS.to_owned(), Expr::int(1)));
                        body.splice(..0, reset);
                        Response::Do(body)
                    }
                }
            };
            let home = (states > 0 && rng.percent(75)).then(|| rng.usize(..states));
            home.map_or(&mut machine.handlers, |home| &mut machine.states[home].handlers)
                .push((id, handler(&owed[id], rng)));
            for (_, state) in machine.states.iter_mut().enumerate().filter(|(position, _)| Some(*position) != home) {
                state.handlers.extend(match rng.u8(..10) {
                    0 => Some((id, Response::Ignore)),
                    1 => Some((id, Response::Defer)),
                    2..=4 => Some((id, handler(&[], rng))),
                    _ => None,
                });
            }
        }
        machine
    }
}
