//! Formulas in the model's own names, as P wherever P can say them. An id that names nothing is
//! printed as a number, so that a faulty certificate can be shown too.

use super::scope::{Declared, Taken};
use super::term::truncation;
use crate::{Formula, Protocol, Sort, Symbol, Term, Variable, shortened};
use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

/// The most control states, and conditional terms, that a comparison is taken apart for.
const MAX_STATES: usize = 32;
const MAX_CONDITIONALS: usize = 3;

/// A printer for the formulas over one list of variables.
#[derive(Clone, Debug)]
pub struct Names<'a> {
    pub(super) protocol: &'a Protocol,
    declared: Arc<OnceLock<Declared>>,
    /// The names are distinct.
    pub(super) variables: Arc<[Variable]>,
    /// The innermost binder is last.
    pub(super) bound: Vec<Binder>,
    pub(super) taken: Taken,
    pub(super) is_invariant: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Binder {
    pub name: String,
    pub sort: Sort,
    /// Its declaration is printed with this sort.
    pub is_declared: bool,
}

/// How tightly an expression holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Quantifier,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Atom,
}

pub(super) struct Text(pub Level, pub String);

impl Text {
    pub(super) fn at(self, level: Level) -> String {
        if self.0 < level { format!("({})", self.1) } else { self.1 }
    }

    pub(super) fn holds(self, positive: bool) -> Text {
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
        let mut bound: Vec<Binder> = sorts
            .iter()
            .map(|sort: &Sort| Binder { name: taken.fresh_key(), sort: *sort, is_declared: false })
            .collect();
        bound.reverse();
        Names { bound, taken, ..self.clone() }
    }

    pub fn formula(&self, formula: &Formula) -> String {
        self.clone().proposition(formula).1
    }

    /// A closed formula as an invariant would state it. There a quantifier skips the actors that wait for
    /// `eInit`, and a variable that the formula gives no type has the one that its use suggests.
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

    pub(super) fn binder(&self, index: u32) -> Option<&Binder> {
        self.bound.iter().rev().nth(index as usize)
    }

    pub(super) fn declared(&self) -> &Declared {
        self.declared.get_or_init(|| Declared::new(self.protocol))
    }

    pub(super) fn bind(&mut self, body: &Formula) -> String {
        let sort = self.protocol.binder_sort(body);
        self.taken.include(self.declared().taken);
        let name = self.taken.fresh(sort);
        self.bound.push(Binder { name: name.clone(), sort, is_declared: false });
        name
    }

    /// Prints with only the outermost `binders` in sight. The others keep their names.
    pub(super) fn within<T>(&mut self, binders: usize, print: impl FnOnce(&mut Self) -> T) -> T {
        let mut inner = self.bound.split_off(binders);
        let printed = print(self);
        self.bound.append(&mut inner);
        printed
    }

    pub(super) fn proposition(&mut self, formula: &Formula) -> Text {
        if let Some(cases) = self.as_cases(formula) {
            return self.proposition(&cases);
        }
        let here = self.bound.len();
        match formula {
            Formula::Eq(left, right) => self.equality(left, right, true),
            Formula::Ne(left, right) => self.equality(left, right, false),
            Formula::Le(left @ Term::Int(_), right) => self.comparison(right, ">=", left, Some(Sort::Int)),
            Formula::Lt(left @ Term::Int(_), right) => self.comparison(right, ">", left, Some(Sort::Int)),
            Formula::Le(left, right) => self.comparison(left, "<=", right, Some(Sort::Int)),
            Formula::Lt(left, right) => self.comparison(left, "<", right, Some(Sort::Int)),
            Formula::And(_) => self.joined(formula.conjuncts().into_iter().map(|it| (it, here)).collect(), true),
            Formula::Or(_) => self.joined(formula.disjuncts().into_iter().map(|it| (it, here)).collect(), false),
            Formula::Exists(body) => self.quantifier(body, false),
            Formula::Forall(body) => self.quantifier(body, true),
        }
    }

    /// A comparison that P has no words for, case by case: one of control states, of bools by their order, or
    /// in an invariant one with a conditional term.
    fn as_cases(&self, formula: &Formula) -> Option<Formula> {
        let (Formula::Eq(left, right) | Formula::Ne(left, right) | Formula::Le(left, right) | Formula::Lt(left, right)) =
            formula
        else {
            return None;
        };
        let is_order = matches!(formula, Formula::Le(..) | Formula::Lt(..));
        let values = |term: &Term| match (term, self.sort(term)) {
            (Term::Int(value), _) => Some(vec![*value]),
            (Term::App(..), Some(Sort::Bool)) if is_order => Some(vec![0, 1]),
            (Term::App(Symbol::Field(id), _), Some(Sort::Enum(states))) if self.declared().controls.contains(id) => {
                let count = self.protocol.enums.get(states.index())?.members.len();
                let is_plain = || matches!(term, Term::App(_, it) if it.iter().all(is_simple));
                (count <= MAX_STATES && is_plain()).then(|| (0..count as i64).collect())
            }
            _ => None,
        };
        let constants = [left, right].into_iter().filter(|it: &&Term| matches!(it, Term::Int(_))).count();
        if constants < 1 + usize::from(is_order)
            && let (Some(lefts), Some(rights)) = (values(left), values(right))
            && (constants == 1 || self.sort(left) != Some(Sort::Bool) && self.sort(right) != Some(Sort::Bool))
        {
            let holds = |(left, right): &(i64, i64)| match formula {
                Formula::Le(..) => left <= right,
                Formula::Lt(..) => left < right,
                _ => left == right,
            };
            let case = |pair: (i64, i64)| {
                let sides = [(left, pair.0), (right, pair.1)].into_iter().filter(|it| !matches!(it.0, Term::Int(_)));
                let is = |(term, value): (&Term, i64)| match self.sort(term) {
                    Some(Sort::Bool) if value == 1 => term.clone().is_true(),
                    _ => Formula::Eq(term.clone(), Term::Int(value)),
                };
                Formula::And(sides.map(is).collect())
            };
            let pairs = lefts.iter().flat_map(|left: &i64| rights.iter().map(|right: &i64| (*left, *right)));
            let cases: Vec<(i64, i64)> = pairs.filter(holds).collect();
            // A bool's term can be of any size, so it is never copied.
            let is_bool = self.sort(left).or(self.sort(right)) == Some(Sort::Bool);
            let cases = if is_bool && cases.len() > 1 {
                Formula::TRUE
            } else {
                Formula::Or(cases.into_iter().map(case).collect())
            };
            return Some(if matches!(formula, Formula::Ne(..)) { cases.negated() } else { cases });
        }
        self.is_invariant.then(|| split_conditional(formula)).flatten()
    }

    fn comparison(&mut self, left: &Term, relation: &str, right: &Term, sort: Option<Sort>) -> Text {
        let (left, right) = (self.expression(left, sort).at(Level::Sum), self.expression(right, sort).at(Level::Sum));
        Text(Level::Comparison, format!("{left} {relation} {right}"))
    }

    pub(super) fn equality(&mut self, left: &Term, right: &Term, equal: bool) -> Text {
        let (left, right) = if matches!(left, Term::Int(_)) { (right, left) } else { (left, right) };
        let sort =
            if self.sort(right) == Some(Sort::Int) { Some(Sort::Int) } else { self.sort(left).or(self.sort(right)) };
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
        let protocol = self.protocol;
        let (kind, subject, positive) = match *symbol {
            Symbol::Machine if value == 0 => ("machine", self.actor(actor, None), !equal),
            Symbol::Machine => (protocol.machine_of_tag(value)?.1.name.as_str(), self.actor(actor, None), equal),
            Symbol::Field(id) if self.declared().controls.contains(&id) => {
                let field = protocol.fields.get(id.index())?;
                let state = protocol.member(field.sort, value)?;
                let subject = match (field.name.strip_suffix(".state"), actor) {
                    (Some(monitor), Term::Int(0)) => monitor.to_owned(),
                    _ => self.actor(actor, field.machine),
                };
                (state, subject, equal)
            }
            _ => return None,
        };
        Some(Text(Level::Comparison, format!("{subject} is {kind}")).holds(positive))
    }
}

/// A variable, or a short chain of fields from one.
fn is_simple(term: &Term) -> bool {
    let mut size = 0;
    term.walk(0, &mut |part: &Term, _: u32| size += if matches!(part, Term::If(..) | Term::Count(_)) { 4 } else { 1 });
    size < 4
}

/// A comparison with a few conditional terms, as the two cases of the first.
fn split_conditional(comparison: &Formula) -> Option<Formula> {
    let mut conditionals = Vec::new();
    comparison.walk(0, &mut |term: &Term, depth: u32| {
        conditionals.extend(matches!(term, Term::If(..)).then_some((term, depth)));
    });
    let (first, _) = conditionals.iter().find(|(term, depth)| *depth == 0 && truncation(term).is_none())?;
    let Term::If(condition, then, otherwise) = first else { return None };
    let with = |value: &Term| {
        comparison.map(0, &mut |term: &Term, depth: u32| (depth == 0 && term == *first).then(|| value.clone()))
    };
    let case = |condition: Formula, value: &Term| Formula::And(vec![condition, with(value)]);
    (conditionals.len() <= MAX_CONDITIONALS)
        .then(|| Formula::Or(vec![case((**condition).clone(), then), case(condition.negated(), otherwise)]))
}

pub(super) fn junction(mut parts: Vec<Text>, all: bool) -> Text {
    let (level, separator) = if all { (Level::And, " && ") } else { (Level::Or, " || ") };
    if parts.len() < 2 {
        return parts.pop().unwrap_or_else(|| Text(Level::Atom, all.to_string()));
    }
    Text(level, parts.into_iter().map(|part: Text| part.at(Level::Comparison)).collect::<Vec<_>>().join(separator))
}
