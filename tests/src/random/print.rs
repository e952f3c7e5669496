//! From a random program to P source.

use super::ast::*;
use itertools::Itertools;
use std::fmt::{Display, Formatter, Result};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "enum tColor {{ {} }}", COLORS.join(", "))?;
        for (index, event) in self.events.iter().enumerate() {
            writeln!(f, "event e{index}{};", payload_type(event).map(|name| format!(": {name}")).unwrap_or_default())?;
        }
        writeln!(f, "pure rank(x: M0): int;\npure good(x: M0): bool;")?;
        writeln!(f, "pure excess(a: int, b: int): int = a - b;\nparam Limit: int;")?;
        if self.quorums {
            writeln!(f, "pure quorum(s: set[M0]): bool;")?;
        }
        if self.distinct_ranks {
            writeln!(f, "axiom forall (x: M0, y: M0) :: x != y ==> rank(x) != rank(y);")?;
        }
        if let Some(hub) = self.hub {
            writeln!(f, "pure hub(): M{hub};")?;
            if self.sole_hub {
                writeln!(f, "init-condition sizeof(M{hub}) == 1;")?;
            }
        }
        for scalar in self.scalars() {
            writeln!(f, "fun Any_{scalar}(): {scalar};")?;
        }
        writeln!(f, "fun Above(k: int) return (r: int); requires k >= 0; ensures r > k;")?;
        for (index, machine) in self.machines.iter().enumerate() {
            write!(f, "\nmachine M{index} {}\n", block(self.machine(index, machine)))?;
            if let Some(field) = &machine.free {
                writeln!(f, "init-condition forall (x: M{index}) :: 0 <= x.{field} && x.{field} <= 1;")?;
            }
        }
        if let Some(events) = &self.set_up {
            let state = format!("start state Init {}", block([format!("entry {}", block(self.setting_up(events)))]));
            write!(f, "\nmachine Main {}\n", block([state]))?;
        }
        if let Some(Monitor { observes, code }) = &self.monitor {
            let events = observes.iter().map(|event: &usize| format!("e{event}")).join(", ");
            write!(f, "\nspec Watch observes {events} {}\n", block(self.machine(self.machines.len(), code)))?;
        }
        self.invariants.iter().enumerate().try_for_each(|(index, body)| write!(f, "\ninvariant inv{index}: {body};\n"))
    }
}

impl Program {
    fn scalars(&self) -> impl Iterator<Item = Scalar> {
        [Scalar::Int, Scalar::Color, Scalar::Text, Scalar::Reference]
            .into_iter()
            .chain((0..self.machines.len()).map(Scalar::Actor))
    }

    fn setting_up(&self, events: &[usize]) -> Vec<String> {
        let machines = || 0..self.machines.len();
        let send = |event: &usize| {
            let payload =
                self.events[*event].payload.iter().map(|part: &Scalar| Expr::Constant(*part, 0)).collect_vec();
            format!("send a{}, {};", self.events[*event].receiver, self.message(*event, &payload))
        };
        (machines().map(|index: usize| format!("var a{index}: M{index};")))
            .chain(machines().map(|index: usize| format!("a{index} = new M{index}();")))
            .chain(events.iter().map(send))
            .collect()
    }

    fn machine(&self, index: usize, machine: &Machine) -> Vec<String> {
        let action =
            |head: &str, body: &Option<Vec<Stmt>>| Some(format!("{head} {}", self.body_in(index, body.as_ref()?)));
        let mut items: Vec<String> = variables(&machine.fields).collect();
        items.extend(machine.laps.then(|| format!("var {LAPS}: int;")));
        items.extend(action("on eInit do (m: int)", &machine.init));
        items.extend(action(
            if machine.returns { "fun Help(k: int): int" } else { "fun Help(k: int)" },
            &machine.helper,
        ));
        items.extend(machine.handlers.iter().map(|handler| self.handler(index, handler)));
        for (position, state) in machine.states.iter().enumerate() {
            let handlers = state.handlers.iter().map(|handler| self.handler(index, handler));
            let inside = action(if state.takes { "entry (m: int)" } else { "entry" }, &state.entry)
                .into_iter()
                .chain(action("exit", &state.exit))
                .chain(action("on null do", &state.idle))
                .chain(action("on halt do", &state.halting))
                .chain(handlers);
            items.push(format!(
                "{}state S{index}_{position} {}",
                if position == 0 { "start " } else { "" },
                block(inside)
            ));
        }
        items
    }

    fn handler(&self, machine: usize, (event, response): &(usize, Response)) -> String {
        match response {
            Response::Do(body) => match body[..] {
                [Stmt::Goto(state, None)] => format!("on e{event} goto S{machine}_{state};"),
                _ => format!("on e{event} do {}{}", self.parameter(*event), self.body_in(machine, body)),
            },
            Response::Goto(state, with) => {
                format!(
                    "on e{event} goto S{machine}_{state} with {}{}",
                    self.parameter(*event),
                    self.body_in(machine, with)
                )
            }
            Response::Ignore => format!("ignore e{event};"),
            Response::Defer => format!("defer e{event};"),
        }
    }

    fn parameter(&self, event: usize) -> String {
        payload_type(&self.events[event]).map(|name| format!("(m: {name}) ")).unwrap_or_default()
    }

    /// Declares only the locals that the statements use.
    fn body_in(&self, machine: usize, body: &[Stmt]) -> String {
        let statements: Vec<String> = body.iter().map(|statement| self.statement(machine, statement)).collect();
        let members = self.scalars().map(|scalar: Scalar| (member(scalar), scalar));
        let locals = [("tmp".to_owned(), Scalar::Int), ("i".to_owned(), Scalar::Int)].into_iter().chain(members);
        let words: Vec<&str> = statements.iter().flat_map(|text| text.split(|c: char| !c.is_alphanumeric())).collect();
        let used = locals.filter(|(name, _)| words.contains(&name.as_str()));
        block(used.map(|(name, scalar)| format!("var {name}: {scalar};")).chain(statements.iter().cloned()))
    }

    fn statement(&self, machine: usize, statement: &Stmt) -> String {
        let list = |body: &[Stmt]| body.iter().map(|statement| self.statement(machine, statement)).collect_vec();
        match statement {
            Stmt::Assign(name, value) => format!("{name} = {value};"),
            Stmt::Insert(set, key) => format!("{set} += ({key});"),
            Stmt::Remove(collection, key) => format!("{collection} -= ({key});"),
            Stmt::Store(map, key, value) => format!("{map}[{key}] = {value};"),
            Stmt::Clear(collection, kind) => format!("{collection} = default({kind});"),
            Stmt::If(condition, then, otherwise) if otherwise.is_empty() => {
                format!("if ({condition}) {}", block(list(then)))
            }
            Stmt::If(condition, then, otherwise) => {
                format!("if ({condition}) {} else {}", block(list(then)), block(list(otherwise)))
            }
            Stmt::Repeat(times, body) => {
                format!(
                    "i = 0;\nwhile (i < {times}) {}",
                    block(["i = i + 1;".to_owned()].into_iter().chain(list(body)))
                )
            }
            Stmt::Send(Recipients::One(target), event, payload) => {
                format!("send {target}, {};", self.message(*event, payload))
            }
            Stmt::Send(Recipients::All, event, payload) => {
                format!("broadcast M{}, {};", self.events[*event].receiver, self.message(*event, payload))
            }
            Stmt::Announce(event, payload) => format!("announce {};", self.message(*event, payload)),
            Stmt::Raise(event, payload) => format!("raise {};", self.message(*event, payload)),
            Stmt::Stop(target) => format!("send {target}, halt;"),
            Stmt::Halt => "raise halt;".to_owned(),
            Stmt::Goto(state, None) => format!("goto S{machine}_{state};"),
            Stmt::Goto(state, Some(payload)) => format!("goto S{machine}_{state}, {payload};"),
            Stmt::Lap(state) => format!("if ({LAPS} < 2) {{ {LAPS} = {LAPS} + 1; goto S{machine}_{state}; }}"),
            Stmt::Foreach(collection, kind, body) => {
                let set = if let Type::Set(_) = kind { collection.to_string() } else { format!("keys({collection})") };
                format!("foreach ({} in {set}) {}", member(kind.key()), block(list(body)))
            }
            Stmt::Break => "break;".to_owned(),
            Stmt::Copy(place, whole) => format!("{place} = {whole};"),
            Stmt::Amend(set, adds, member) => format!("{set} {}= ({member});", if *adds { '+' } else { '-' }),
            Stmt::Add(map, key, value) => format!("{map} += ({key}, {value});"),
            Stmt::Draw(name, collection) => format!("{name} = choose({collection});"),
            Stmt::Cast(name, reference, machine) => format!("{name} = {reference} as M{machine};"),
            Stmt::Pair(first, second) => format!("u = (a = {first}, b = {second});"),
            Stmt::Print(value) => format!("print format(\"{{0}}\", {value});"),
            Stmt::Continue => "continue;".to_owned(),
            Stmt::Read(name, map, key) => format!("{name} = {map}[{key}];"),
            Stmt::Help(None, argument) => format!("Help({argument});"),
            Stmt::Help(Some(name), argument) => format!("{name} = Help({argument});"),
            Stmt::Return(None) => "return;".to_owned(),
            Stmt::Return(Some(result)) => format!("return {result};"),
            Stmt::Above(name, bound) => format!("{name} = Above({bound});"),
            Stmt::Paint(name, number) => format!("{name} = {} to tColor;", Operand(number)),
            Stmt::Assert(condition) => format!("assert {condition};"),
            Stmt::Assume(condition) => format!("assume {condition};"),
        }
    }

    fn message(&self, index: usize, payload: &[Expr]) -> String {
        let event = &self.events[index];
        match payload {
            [] => format!("e{index}"),
            [only] if event.named => format!("e{index}, (p0 = {only},)"),
            [only] => format!("e{index}, {only}"),
            _ => format!(
                "e{index}, ({})",
                payload.iter().enumerate().map(|(at, part)| format!("p{at} = {part}")).join(", ")
            ),
        }
    }
}

fn block(items: impl IntoIterator<Item = String>) -> String {
    format!("{{\n{}}}", items.into_iter().map(|item| format!("  {}\n", item.replace('\n', "\n  "))).join(""))
}

fn variables(fields: &[(String, Type)]) -> impl Iterator<Item = String> {
    fields.iter().enumerate().filter_map(|(position, (name, kind))| match name.split_once('.') {
        None => Some(format!("var {name}: {kind};")),
        Some((tuple, "a")) => Some(format!("var {tuple}: (a: {kind}, b: {});", fields[position + 1].1)),
        Some(_) => None,
    })
}

fn payload_type(event: &Event) -> Option<String> {
    let first = event.payload.first()?;
    let mut parts = event.payload.iter().enumerate().map(|(at, part)| format!("p{at}: {part}"));
    Some(if event.named { format!("({})", parts.join(", ")) } else { first.to_string() })
}

impl Display for Scalar {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Scalar::Int => write!(f, "int"),
            Scalar::Bool => write!(f, "bool"),
            Scalar::Color => write!(f, "tColor"),
            Scalar::Text => write!(f, "string"),
            Scalar::Actor(machine) => write!(f, "M{machine}"),
            Scalar::Reference => write!(f, "machine"),
            Scalar::Set(_) | Scalar::Map(_) => write!(f, "{}", self.kind()),
        }
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Type::Scalar(scalar) => write!(f, "{scalar}"),
            Type::Set(key) => write!(f, "set[{key}]"),
            Type::Map(key) => write!(f, "map[{key}, int]"),
            Type::Nested(key, inner) => write!(f, "map[{key}, set[{}]]", inner.scalar()),
        }
    }
}

impl Display for Collection {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}", self.owner.iter().chain([&self.name]).join("."))?;
        self.at.iter().try_for_each(|key| write!(f, "[{key}]"))
    }
}

/// An expression inside another, in brackets if it has an operator.
struct Operand<'a>(&'a Expr);

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        use Expr::{Binary, Constant, Contains, InState, Inflight, IsA, Quantified, Sent, Targets};
        match self.0 {
            Binary(..)
            | Contains(..)
            | InState(..)
            | IsA(..)
            | Inflight(_)
            | Sent(_)
            | Targets(..)
            | Quantified(..)
            | Constant(_, ..0) => {
                write!(f, "({})", self.0)
            }
            plain => write!(f, "{plain}"),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Expr::Constant(Scalar::Int, value) => write!(f, "{value}"),
            Expr::Constant(Scalar::Bool, value) => write!(f, "{}", *value != 0),
            Expr::Constant(Scalar::Color, value) => write!(f, "{}", COLORS[*value as usize]),
            Expr::Constant(Scalar::Text, value) => write!(f, "{:?}", "a".repeat(*value as usize)),
            Expr::Constant(Scalar::Actor(_) | Scalar::Reference, _) => write!(f, "null"),
            Expr::Constant(collection, _) => write!(f, "default({collection})"),
            Expr::Whole(collection) => write!(f, "{collection}"),
            Expr::IsA(reference, machine) => write!(f, "{reference} is M{machine}"),
            Expr::Ask(word, variable) => write!(f, "{word}({variable})"),
            Expr::Pure("Limit", _) => write!(f, "Limit"),
            Expr::This => write!(f, "this"),
            Expr::Name(name) => write!(f, "{name}"),
            Expr::Not(inner) => write!(f, "!{}", Operand(inner)),
            Expr::Binary(left, operator, right) => {
                write!(f, "{} {} {}", Operand(left), operator.sign(), Operand(right))
            }
            Expr::Number(color) => write!(f, "({color} to int)"),
            Expr::Population(machine) => write!(f, "sizeof(M{machine})"),
            Expr::Size(set) => write!(f, "sizeof({set})"),
            Expr::Contains(collection, key) => write!(f, "{} in {collection}", Operand(key)),
            Expr::Lookup(map, key) => write!(f, "{map}[{key}]"),
            Expr::Pure(name, arguments) => write!(f, "{name}({})", arguments.iter().join(", ")),
            Expr::Flip => write!(f, "$"),
            Expr::Choose(below) => write!(f, "choose({below})"),
            Expr::Pick(set) => write!(f, "choose({set})"),
            Expr::Arbitrary(scalar) => write!(f, "Any_{scalar}()"),
            Expr::Field(actor, name) => write!(f, "{actor}.{name}"),
            Expr::InState(actor, machine, state) => write!(f, "{actor} is S{machine}_{state}"),
            Expr::Inflight(message) => write!(f, "inflight {message}"),
            Expr::Sent(message) => write!(f, "sent {message}"),
            Expr::Targets(message, actor) => write!(f, "{message} targets {actor}"),
            Expr::Quantified(quantifier, name, range, body) => {
                let word = match quantifier {
                    Quantifier::Forall => "forall",
                    Quantifier::Exists => "exists",
                    Quantifier::Count => "count",
                };
                match range {
                    Range::Actors(machine) => write!(f, "{word} ({name}: M{machine}) :: {body}"),
                    Range::Sets(machine) => write!(f, "{word} ({name}: set[M{machine}]) :: {body}"),
                    Range::Messages(event) => write!(f, "{word} ({name}: e{event}) :: {body}"),
                }
            }
        }
    }
}

impl Operator {
    fn sign(self) -> &'static str {
        match self {
            Operator::Plus => "+",
            Operator::Minus => "-",
            Operator::Times => "*",
            Operator::Divide => "/",
            Operator::Modulo => "%",
            Operator::Equal => "==",
            Operator::Unequal => "!=",
            Operator::Less => "<",
            Operator::AtMost => "<=",
            Operator::Greater => ">",
            Operator::AtLeast => ">=",
            Operator::And => "&&",
            Operator::Or => "||",
            Operator::Implies => "==>",
            Operator::Iff => "<==>",
        }
    }
}
