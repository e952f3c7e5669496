//! The expressions of a random program.

use super::ast::{Collection, Expr, Operator, Quantifier, Range};
use super::catalog::Contents;
use super::execute::{Execution, Locals, bind};
use super::interpret::{CONTROL, HALTED, Instance, Message, STARTED, State};
use hindsight_checker::semantics::Status;
use itertools::Itertools;

impl Execution<'_, '_> {
    /// A missing key of a map reads as the empty set.
    pub fn contents(&mut self, actor: i64, locals: &Locals, collection: &Collection) -> Contents {
        let known = |number: i64| self.instance.catalog.borrow().all[number as usize].clone();
        let whole = match (&collection.owner, locals.get(&collection.name)) {
            (None, Some(number)) => known(*number),
            (owner, _) => self.state.contents(owner.as_ref().map_or(actor, |name| locals[name]), &collection.name),
        };
        let Some(key) = &collection.at else { return whole };
        let number = whole.get(&self.value(actor, locals, key)).copied().unwrap_or(0);
        self.instance.catalog.borrow().all[number as usize].clone()
    }

    pub fn value(&mut self, actor: i64, locals: &Locals, expression: &Expr) -> i64 {
        let mut value = |expression| self.value(actor, locals, expression);
        match expression {
            Expr::Constant(_, constant) => *constant,
            Expr::This => actor,
            Expr::Name(name) => locals.get(name).copied().unwrap_or_else(|| self.state.read(actor, name, None)),
            Expr::Not(inner) => i64::from(value(inner) == 0),
            Expr::Binary(left, operator, right) => operator.apply(value(left), value(right)),
            Expr::Number(color) => value(color),
            Expr::Population(machine) => self.instance.actors_of(*machine).len() as i64,
            Expr::Size(set) => self.contents(actor, locals, set).len() as i64,
            Expr::Contains(collection, key) => {
                let key = value(key);
                self.contents(actor, locals, collection).contains_key(&key).into()
            }
            Expr::Lookup(map, key) => {
                let key = value(key);
                self.contents(actor, locals, map).get(&key).copied().unwrap_or(0)
            }
            Expr::Whole(collection) => {
                let contents = self.contents(actor, locals, collection);
                self.instance.number(contents)
            }
            Expr::IsA(reference, machine) => {
                let reference = value(reference);
                self.instance.actors_of(*machine).contains(&reference).into()
            }
            Expr::Pure("excess", arguments) => value(&arguments[0]).saturating_sub(value(&arguments[1])),
            Expr::Pure(name, arguments) => {
                let arguments = arguments.iter().map(value).collect();
                self.instance.pures.get(&(*name, arguments)).copied().unwrap_or(0)
            }
            Expr::Flip => self.choices.among(&[0, 1]),
            Expr::Choose(below) => self.choices.among(&(0..*below).collect_vec()),
            Expr::Pick(set) => {
                let members = self.contents(actor, locals, set).into_keys().collect_vec();
                self.choices.among(&members)
            }
            Expr::Arbitrary(scalar) => self.choices.among(&self.instance.values(*scalar)),
            Expr::Field(variable, name) => self.state.read(locals[variable], name, None),
            Expr::InState(variable, _, state) => {
                i64::from(self.state.read(locals[variable], CONTROL, None) == *state as i64)
            }
            Expr::Inflight(message) => locals[&format!("{message} pending")],
            Expr::Sent(_) => 1,
            Expr::Targets(message, variable) => i64::from(locals[&format!("{message} target")] == locals[variable]),
            Expr::Ask("halted", actor) => self.state.read(locals[actor], HALTED, None),
            Expr::Ask("started", actor) => {
                let machine = &self.instance.program.machines[self.instance.actors[locals[actor] as usize - 1]];
                i64::from(!machine.has_start() || self.state.read(locals[actor], STARTED, None) != 0)
            }
            Expr::Ask(word, message) => locals[&format!("{message} {word}")],
            Expr::Quantified(quantifier, name, range, body) => {
                let skips = self.is_invariant && *quantifier != Quantifier::Count;
                let all = bindings(self.instance, &self.state, name, *range, skips);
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

/// An invariant skips actors that wait for their `eInit`, but counts them. Messages are those sent so far.
fn bindings(instance: &Instance<'_>, state: &State, name: &str, range: Range, skips: bool) -> Vec<Locals> {
    match range {
        Range::Actors(machine) => {
            let waits =
                |actor| instance.program.machines[machine].init.is_some() && state.read(actor, STARTED, None) == 0;
            let actors = instance.actors_of(machine).into_iter().filter(|actor| !(skips && waits(*actor)));
            actors.map(|actor| Locals::from([(name.to_owned(), actor)])).collect()
        }
        Range::Sets(machine) => {
            instance.subsets(machine).into_iter().map(|set: i64| Locals::from([(name.to_owned(), set)])).collect()
        }
        Range::Messages(event) => {
            let declared = &instance.program.events[event];
            let describe = |message: &Message| {
                let whole = if declared.named { name.to_owned() } else { format!("{name}.value") };
                let mut locals = bind(declared, &whole, &message.payload);
                let is = |status: Status| i64::from(message.status == status);
                let facts =
                    [("pending", is(Status::Pending)), ("handled", is(Status::Handled)), ("lost", is(Status::Lost))];
                let facts = facts.into_iter().chain([("sender", message.sender), ("target", message.target)]);
                locals.extend(facts.map(|(word, value): (&str, i64)| (format!("{name} {word}"), value)));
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
            Operator::Equal | Operator::Iff => (left == right).into(),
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
