//! Terms and formulas in the model's own names, in a syntax close to P's. An id that names nothing
//! is printed as a number, so that a faulty certificate can be shown too.

use super::scope::{Declared, Taken};
use crate::{EventId, Field, Formula, MachineId, Protocol, Sort, Symbol, Term, Variable, shortened};
use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

/// A printer for the formulas over one list of variables.
#[derive(Clone, Debug)]
pub struct Names<'a> {
    pub(super) protocol: &'a Protocol,
    declared: Arc<OnceLock<Declared>>,
    /// The names are distinct.
    variables: Arc<[Variable]>,
    /// The innermost binder is last.
    bound: Vec<Variable>,
    taken: Taken,
    is_invariant: bool,
}

/// A part of a chain of quantifiers, and the number of binders at its place in the chain.
type Part<'f> = (&'f Formula, usize);

/// How tightly an expression holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Quantifier,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Atom,
}

struct Text(Level, String);

impl Text {
    fn at(self, level: Level) -> String {
        if self.0 < level { format!("({})", self.1) } else { self.1 }
    }

    fn holds(self, positive: bool) -> Text {
        if positive { self } else { Text(Level::Atom, format!("!{}", self.at(Level::Atom))) }
    }
}

impl<'a> Names<'a> {
    /// A variable whose name is taken gets a number, and one beyond the list is `v0`, `v1`, ….
    pub fn new(protocol: &'a Protocol, variables: &[Variable]) -> Self {
        Names::sharing(protocol, Arc::default(), variables)
    }

    /// As [`Names::new`], without reading the protocol's declarations again.
    #[doc(hidden)]
    pub fn over(&self, variables: &[Variable]) -> Self {
        Names::sharing(self.protocol, self.declared.clone(), variables)
    }

    fn sharing(protocol: &'a Protocol, declared: Arc<OnceLock<Declared>>, variables: &[Variable]) -> Self {
        let (mut used, mut taken) = (HashSet::new(), Taken::default());
        let distinct = |(index, variable): (usize, &Variable)| {
            let mut name = if variable.name.is_empty() { format!("v{index}") } else { shortened(&variable.name) };
            while !used.insert(name.clone()) {
                name = format!("{name}_{index}");
            }
            taken.add(&name);
            Variable { name, sort: variable.sort }
        };
        let variables = variables.iter().enumerate().map(distinct).collect();
        Names { protocol, declared, variables, bound: Vec::new(), taken, is_invariant: false }
    }

    /// The printer for a term in which `Bound(j)` is key `j` of a field.
    pub(super) fn with_keys(&self, sorts: &[Sort]) -> Self {
        let mut taken = self.taken;
        let mut bound: Vec<Variable> =
            sorts.iter().map(|sort: &Sort| Variable { name: taken.fresh_key(), sort: *sort }).collect();
        bound.reverse();
        Names { bound, taken, ..self.clone() }
    }

    pub fn formula(&self, formula: &Formula) -> String {
        self.clone().proposition(formula).1
    }

    /// A property as a model states it, where quantifiers skip the actors that have not started
    /// without saying so.
    pub fn invariant(&self, formula: &Formula) -> String {
        Names { is_invariant: true, ..self.clone() }.proposition(formula).1
    }

    pub fn term(&self, term: &Term) -> String {
        self.clone().expression(term, None).1
    }

    /// The term, with its constants read as values of `sort`.
    pub fn term_of(&self, term: &Term, sort: Sort) -> String {
        self.clone().expression(term, Some(sort)).1
    }

    /// The printer for the inside of a quantifier or a count with this body.
    pub fn under(&self, body: &Formula) -> Self {
        let mut inner = self.clone();
        inner.bind(body);
        inner
    }

    /// The sort of a term, where its form tells.
    pub fn sort(&self, term: &Term) -> Option<Sort> {
        match term {
            Term::Int(_) => None,
            Term::Var(index) => self.variables.get(*index as usize).map(|variable| variable.sort),
            Term::Bound(index) => self.binder(*index).map(|variable| variable.sort),
            Term::App(symbol, _) => self.protocol.result_sort(*symbol),
            Term::If(_, then, otherwise) => self.sort(then).or_else(|| self.sort(otherwise)),
            Term::Add(..) | Term::Scale(..) | Term::Div(..) | Term::Count(_) => Some(Sort::Int),
        }
    }

    fn binder(&self, index: u32) -> Option<&Variable> {
        self.bound.iter().rev().nth(index as usize)
    }

    fn declared(&self) -> &Declared {
        self.declared.get_or_init(|| Declared::new(self.protocol))
    }

    fn bind(&mut self, body: &Formula) -> String {
        let sort = self.protocol.binder_sort(body);
        self.taken.include(self.declared().taken);
        let name = self.taken.fresh(sort);
        self.bound.push(Variable { name: name.clone(), sort });
        name
    }

    /// Prints with only the outermost `binders` in sight. The others keep their names.
    fn within<T>(&mut self, binders: usize, print: impl FnOnce(&mut Self) -> T) -> T {
        let mut inner = self.bound.split_off(binders);
        let printed = print(self);
        self.bound.append(&mut inner);
        printed
    }

    fn proposition(&mut self, formula: &Formula) -> Text {
        match formula {
            Formula::Eq(left, right) => self.equality(left, right, true),
            Formula::Ne(left, right) => self.equality(left, right, false),
            Formula::Le(left @ Term::Int(_), right) => self.comparison(right, ">=", left, None),
            Formula::Lt(left @ Term::Int(_), right) => self.comparison(right, ">", left, None),
            Formula::Le(left, right) => self.comparison(left, "<=", right, None),
            Formula::Lt(left, right) => self.comparison(left, "<", right, None),
            Formula::And(_) => junction(formula.conjuncts().into_iter().map(|it| self.proposition(it)).collect(), true),
            Formula::Or(_) => junction(formula.disjuncts().into_iter().map(|it| self.proposition(it)).collect(), false),
            Formula::Exists(body) => self.quantifier(body, false),
            Formula::Forall(body) => self.quantifier(body, true),
        }
    }

    fn joined(&mut self, parts: &[Part<'_>], all: bool) -> Text {
        let print = |(part, at): &Part<'_>| self.within(*at, |names: &mut Self| names.proposition(part));
        junction(parts.iter().map(print).collect(), all)
    }

    fn comparison(&mut self, left: &Term, relation: &str, right: &Term, sort: Option<Sort>) -> Text {
        let (left, right) = (self.expression(left, sort).at(Level::Sum), self.expression(right, sort).at(Level::Sum));
        Text(Level::Comparison, format!("{left} {relation} {right}"))
    }

    fn equality(&mut self, left: &Term, right: &Term, equal: bool) -> Text {
        let (left, right) = if matches!(left, Term::Int(_)) { (right, left) } else { (left, right) };
        let sort = self.sort(left).or_else(|| self.sort(right));
        if let Term::Int(value) = right {
            if let Some(test) = self.is_test(left, *value, equal) {
                return test;
            }
            if *value == 0 && sort == Some(Sort::Bool) {
                return self.expression(left, sort).holds(!equal);
            }
        }
        self.comparison(left, if equal { "==" } else { "!=" }, right, sort)
    }

    /// A test of an actor's machine or control state.
    fn is_test(&mut self, term: &Term, value: i64, equal: bool) -> Option<Text> {
        let Term::App(symbol, arguments) = term else { return None };
        let [actor] = arguments.as_slice() else { return None };
        let (kind, positive) = match *symbol {
            Symbol::Machine if value == 0 => ("machine", !equal),
            Symbol::Machine => (self.protocol.machine_of_tag(value).map(|(_, machine)| machine.name.as_str())?, equal),
            Symbol::Field(id) if self.declared().controls.contains(&id) => {
                (self.protocol.member(self.protocol.result_sort(*symbol)?, value)?, equal)
            }
            _ => return None,
        };
        Some(Text(Level::Comparison, format!("{} is {kind}", self.actor(actor))).holds(positive))
    }

    /// Joins a chain of like quantifiers, and moves each test of a machine into its declaration.
    fn quantifier(&mut self, body: &Formula, universal: bool) -> Text {
        let (outer, taken) = (self.bound.len(), self.taken);
        let (mut parts, mut next): (Vec<Part<'_>>, _) = (Vec::new(), Some(body));
        while let Some(body) = next.take() {
            self.bind(body);
            for part in if universal { body.disjuncts() } else { body.conjuncts() } {
                match (part, universal, next) {
                    (Formula::Forall(inner), true, None) | (Formula::Exists(inner), false, None) => next = Some(inner),
                    _ => parts.push((part, self.bound.len())),
                }
            }
        }
        parts.retain(|(part, _)| !self.goes_unsaid(part, universal));
        let mut types: Vec<Option<MachineId>> = vec![None; self.bound.len() - outer];
        parts.retain(|(part, at)| {
            let Some((Term::Bound(index), machine)) = self.protocol.machine_test(part, !universal) else { return true };
            let position = (at - outer - 1).checked_sub(*index as usize);
            let Some(position) = position.filter(|position: &usize| types[*position].is_none()) else { return true };
            types[position] = Some(machine);
            false
        });
        let declare = |(variable, machine): (&Variable, &Option<MachineId>)| match machine {
            Some(machine) => format!("{}: {}", variable.name, self.protocol.machine_name(*machine)),
            None => variable.name.clone(),
        };
        let declarations: Vec<String> = self.bound[outer..].iter().zip(&types).map(declare).collect();
        let (word, body) =
            if universal { ("forall", self.implication(&parts)) } else { ("exists", self.joined(&parts, true).1) };
        self.bound.truncate(outer);
        self.taken = taken;
        Text(Level::Quantifier, format!("{word} ({}) :: {body}", declarations.join(", ")))
    }

    fn goes_unsaid(&self, part: &Formula, universal: bool) -> bool {
        match (part, universal) {
            (Formula::Eq(Term::App(Symbol::Field(flag), _), Term::Int(0)), true)
            | (Formula::Ne(Term::App(Symbol::Field(flag), _), Term::Int(0)), false) => {
                self.is_invariant && self.declared().start_flags.contains(flag)
            }
            _ => false,
        }
    }

    /// A disjunction, with the parts that read as denials moved in front of an arrow.
    fn implication(&mut self, parts: &[Part<'_>]) -> String {
        let (mut denials, mut conclusions): (Vec<Part<'_>>, Vec<Part<'_>>) =
            parts.iter().partition(|(part, at)| self.within(*at, |names: &mut Self| names.is_denial(part)));
        if conclusions.is_empty() {
            conclusions.extend(denials.pop());
        }
        let conclusion = self.joined(&conclusions, false);
        if denials.is_empty() {
            return conclusion.1;
        }
        let denied = |(denial, at): &Part<'_>| {
            let (Formula::Eq(left, right) | Formula::Ne(left, right)) = denial else { return None };
            Some(self.within(*at, |names: &mut Self| names.equality(left, right, matches!(denial, Formula::Ne(..)))))
        };
        let premise = junction(denials.iter().filter_map(denied).collect(), true);
        format!("{} ==> {}", premise.at(Level::Or), conclusion.at(Level::Or))
    }

    fn is_denial(&self, formula: &Formula) -> bool {
        let is_flag = |term: &Term| self.sort(term) == Some(Sort::Bool);
        match formula {
            Formula::Eq(term, Term::Int(0)) => is_flag(term),
            Formula::Ne(term, Term::Int(0)) => !is_flag(term),
            _ => matches!(formula, Formula::Ne(..)),
        }
    }

    fn expression(&mut self, term: &Term, sort: Option<Sort>) -> Text {
        let atom = |text: String| Text(Level::Atom, text);
        match term {
            Term::Int(value) => atom(self.protocol.show(sort.unwrap_or(Sort::Int), *value)),
            Term::Var(index) => {
                atom(self.variables.get(*index as usize).map_or_else(|| format!("v{index}"), |it| it.name.clone()))
            }
            Term::Bound(index) => atom(self.binder(*index).map_or_else(|| format!("?{index}"), |it| it.name.clone())),
            Term::App(symbol, arguments) => self.application(*symbol, arguments),
            Term::Add(left, right) => {
                let (sign, right) = match &**right {
                    Term::Int(value) if *value < 0 => ('-', value.unsigned_abs().to_string()),
                    Term::Scale(-1, term) => ('-', self.expression(term, None).at(Level::Product)),
                    Term::Scale(factor, term) if *factor < 0 => {
                        ('-', format!("{} * {}", factor.unsigned_abs(), self.operand(term)))
                    }
                    right => ('+', self.expression(right, None).at(Level::Sum)),
                };
                Text(Level::Sum, format!("{} {sign} {right}", self.expression(left, None).at(Level::Sum)))
            }
            Term::Scale(1, term) => self.expression(term, None),
            Term::Scale(-1, term) => Text(Level::Product, format!("-{}", self.operand(term))),
            Term::Scale(factor, term) => Text(Level::Product, format!("{factor} * {}", self.operand(term))),
            Term::Div(term, divisor) => {
                let quotient = format!("{} / {divisor}", self.operand(term));
                // P's division truncates, which is the same only for a dividend that is not negative.
                if matches!(**term, Term::Count(_)) {
                    Text(Level::Product, quotient)
                } else {
                    atom(format!("floor({quotient})"))
                }
            }
            Term::If(condition, then, otherwise) => {
                let sort = sort.or_else(|| self.sort(term));
                let condition = self.proposition(condition).at(Level::Or);
                let (then, otherwise) = (self.expression(then, sort).1, self.expression(otherwise, sort).1);
                atom(format!("(if {condition} then {then} else {otherwise})"))
            }
            Term::Count(body) => atom(self.count(body)),
        }
    }

    fn operand(&mut self, term: &Term) -> String {
        self.expression(term, None).at(Level::Atom)
    }

    fn actor(&mut self, term: &Term) -> String {
        self.expression(term, Some(Sort::Actor(None))).at(Level::Atom)
    }

    fn count(&mut self, body: &Formula) -> String {
        if let Some((Term::Bound(0), machine)) = self.protocol.machine_test(body, true) {
            return format!("sizeof({})", self.protocol.machine_name(machine));
        }
        let taken = self.taken;
        let name = self.bind(body);
        let text = match self.set_of_members(body) {
            Some((field, owner)) => format!("sizeof({})", self.place(field, owner)),
            None => format!("#{{{name} | {}}}", self.proposition(body).1),
        };
        self.bound.pop();
        self.taken = taken;
        text
    }

    /// The field and its owner, if the formula says that `Bound(0)` is in a set.
    fn set_of_members<'f>(&self, formula: &'f Formula) -> Option<(&'a Field, &'f Term)> {
        let Formula::Ne(Term::App(Symbol::Field(id), arguments), Term::Int(0)) = formula else { return None };
        let [owner, Term::Bound(0)] = arguments.as_slice() else { return None };
        let mut is_fixed = true;
        owner.walk(0, &mut |term, depth| is_fixed &= *term != Term::Bound(depth));
        Some((self.protocol.fields.get(id.index()).filter(|_| is_fixed)?, owner))
    }

    fn place(&mut self, field: &Field, owner: &Term) -> String {
        match (field.machine, owner) {
            (None, Term::Int(0)) => field.name.clone(),
            _ => format!("{}.{}", self.actor(owner), field.name),
        }
    }

    fn list(&mut self, terms: &[Term], sorts: &[Sort]) -> String {
        let print = |(index, term)| self.expression(term, sorts.get::<usize>(index).copied()).1;
        terms.iter().enumerate().map(print).collect::<Vec<_>>().join(", ")
    }

    fn application(&mut self, symbol: Symbol, arguments: &[Term]) -> Text {
        let protocol = self.protocol;
        let mut call = |name: &str, sorts: &[Sort], event: Option<EventId>| {
            let event = event.map(|event| format!(": {}", protocol.event_name(event))).unwrap_or_default();
            format!("{name}({}{event})", self.list(arguments, sorts))
        };
        let text = match symbol {
            Symbol::Machine => call("machine", &[Sort::Actor(None)], None),
            Symbol::Sent(event) => call("sent", &[], Some(event)),
            Symbol::Handled(event) => call("handled", &[], Some(event)),
            Symbol::Lost(event) => call("lost", &[], Some(event)),
            Symbol::Logged(event) => call("logged", &[], Some(event)),
            Symbol::Sender => call("sender", &[], None),
            Symbol::Target => call("target", &[], None),
            Symbol::Origin => call("origin", &[], None),
            Symbol::Member => call("member", &[], None),
            Symbol::Pure(id) => match protocol.pures.get(id.index()) {
                Some(pure) => call(&pure.name, &pure.parameters, None),
                None => call(&format!("pure#{id}"), &[], None),
            },
            Symbol::Payload(event, part) => match (protocol.part_name(event, part), arguments) {
                (Some(name), [message]) => format!("{}.{name}", self.operand(message)),
                _ => call(&format!("payload#{part}"), &[], Some(event)),
            },
            Symbol::Field(id) => match (protocol.fields.get(id.index()), arguments.split_first()) {
                (Some(field), Some((owner, keys))) => return self.entry(field, owner, keys),
                _ => call(&format!("field#{id}"), &[], None),
            },
        };
        Text(Level::Atom, text)
    }

    fn entry(&mut self, field: &Field, owner: &Term, keys: &[Term]) -> Text {
        let (place, listed) = (self.place(field, owner), self.list(keys, &field.keys));
        match (keys, field.sort) {
            ([], _) => Text(Level::Atom, place),
            ([_], Sort::Bool) => Text(Level::Comparison, format!("{listed} in {place}")),
            (_, Sort::Bool) => Text(Level::Comparison, format!("({listed}) in {place}")),
            _ => Text(Level::Atom, format!("{place}[{listed}]")),
        }
    }
}

fn junction(mut parts: Vec<Text>, all: bool) -> Text {
    let (level, separator) = if all { (Level::And, " && ") } else { (Level::Or, " || ") };
    if parts.len() < 2 {
        return parts.pop().unwrap_or_else(|| Text(Level::Atom, all.to_string()));
    }
    Text(level, parts.into_iter().map(|part: Text| part.at(Level::Comparison)).collect::<Vec<_>>().join(separator))
}
