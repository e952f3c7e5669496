//! The expressions of a random program.

use super::ast::{Collection, Expr, Operator, Quantifier, Range};
use super::execute::{Execution, Locals, bind};
use super::interpret::{CONTROL, Instance, Message, STARTED, State, VALUES};
use itertools::Itertools;

impl Execution<'_, '_> {
    pub fn value(&mut self, actor: i64, locals: &Locals, expression: &Expr) -> i64 {
        let owner = |collection: &Collection| collection.owner.as_ref().map_or(actor, |name| locals[name]);
        let mut value = |expression| self.value(actor, locals, expression);
        match expression {
            Expr::Constant(_, constant) => *constant,
            Expr::This => actor,
            Expr::Name(name) => locals.get(name).copied().unwrap_or_else(|| self.state.read(actor, name, None)),
            Expr::Not(inner) => i64::from(value(inner) == 0),
            Expr::Binary(left, operator, right) => operator.apply(value(left), value(right)),
            Expr::Number(color) => value(color),
            Expr::Population(machine) => self.instance.actors_of(*machine).len() as i64,
            Expr::Size(set) => self.state.keys(owner(set), &set.name).len() as i64,
            Expr::Contains(collection, key) => {
                let key = value(key);
                self.state.read(owner(collection), &collection.name, Some(key))
            }
            Expr::Lookup(map, key) => {
                let key = value(key);
                self.state.read(owner(map), &format!("{}{VALUES}", map.name), Some(key))
            }
            Expr::Pure(name, arguments) => {
                let arguments = arguments.iter().map(value).collect();
                self.instance.pures[&(*name, arguments)]
            }
            Expr::Flip => self.choices.among(&[0, 1]),
            Expr::Choose(below) => self.choices.among(&(0..*below).collect_vec()),
            Expr::Pick(set) => self.choices.among(&self.state.keys(owner(set), &set.name)),
            Expr::Arbitrary(scalar) => self.choices.among(&self.instance.values(*scalar)),
            Expr::Field(variable, name) => self.state.read(locals[variable], name, None),
            Expr::InState(variable, _, state) => {
                i64::from(self.state.read(locals[variable], CONTROL, None) == *state as i64)
            }
            Expr::Inflight(message) => locals[&format!("{message} pending")],
            Expr::Sent(_) => 1,
            Expr::Targets(message, variable) => i64::from(locals[&format!("{message} target")] == locals[variable]),
            Expr::Quantified(quantifier, name, range, body) => {
                let all = bindings(self.instance, &self.state, name, *range, *quantifier);
                let within =
                    |bound: Locals| self.value(actor, &locals.clone().into_iter().chain(bound).collect(), body) != 0;
                let mut instances = all.into_iter().map(within);
                match quantifier {
                    Quantifier::Forall => instances.all(|it| it).into(),
                    Quantifier::Exists => instances.any(|it| it).into(),
                    Quantifier::Count => instances.filter(|it| *it).count() as i64,
                }
            }
        }
    }
}

/// Actors that wait for their `eInit` are skipped, but counted. Messages are those sent so far.
fn bindings(instance: &Instance<'_>, state: &State, name: &str, range: Range, quantifier: Quantifier) -> Vec<Locals> {
    match range {
        Range::Actors(machine) => {
            let waits =
                |actor| instance.program.machines[machine].init.is_some() && state.read(actor, STARTED, None) == 0;
            let actors = instance
                .actors_of(machine)
                .into_iter()
                .filter(|actor| quantifier == Quantifier::Count || !waits(*actor));
            actors.map(|actor| Locals::from([(name.to_owned(), actor)])).collect()
        }
        Range::Messages(event) => {
            let describe = |message: &Message| {
                let mut locals = bind(&instance.program.events[event], name, &message.payload);
                locals.insert(format!("{name} pending"), message.pending.into());
                locals.insert(format!("{name} target"), message.target);
                locals
            };
            state.messages.iter().filter(|message| message.event == event).map(describe).collect()
        }
    }
}

impl Operator {
    /// Rust's `/` and `%` truncate toward zero, as P's do.
    fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            Operator::Plus => left.saturating_add(right),
            Operator::Minus => left.saturating_sub(right),
            Operator::Times => left.saturating_mul(right),
            Operator::Divide => left / right,
            Operator::Modulo => left % right,
            Operator::Equal => (left == right).into(),
            Operator::Unequal => (left != right).into(),
            Operator::Less => (left < right).into(),
            Operator::AtMost => (left <= right).into(),
            Operator::Greater => (left > right).into(),
            Operator::AtLeast => (left >= right).into(),
            Operator::And => left & right,
            Operator::Or => left | right,
            Operator::Implies => (left <= right).into(),
        }
    }
}
