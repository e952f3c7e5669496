//! Terms and formulas as Z3's, with constants folded and quantifiers expanded over finite domains.

use crate::logic::{Expr, Kind};
use hashbrown::HashMap;
use hindsight_certificates::{MachineId, Sort, Symbol};
use z3::FuncDecl;
use z3::ast::{Ast, Bool, Int};

/// The encoder gives up after visiting this many subterms.
const MAX_WORK: usize = 400_000;

#[derive(Clone)]
pub(super) enum Number {
    Known(i64),
    Open(Int),
}

#[derive(Clone)]
pub(super) enum Verity {
    Known(bool),
    Open(Bool),
}

/// What is fixed beforehand. `None` leaves the thing to Z3.
pub(super) trait Theory {
    fn variable(&self, _index: usize) -> Option<Number> {
        None
    }

    fn apply(&self, _symbol: Symbol, _arguments: &[Number]) -> Option<Number> {
        None
    }

    fn population(&self, _machine: MachineId) -> Option<Number> {
        None
    }

    fn domain(&self, _sort: Sort) -> Option<Vec<i64>> {
        None
    }
}

pub(super) struct Encoder<T> {
    pub theory: T,
    pub work: usize,
    functions: HashMap<Symbol, FuncDecl>,
    /// Variables, and the counts and quantified formulas that are not expanded.
    opaque: HashMap<Expr, Int>,
    bound: Vec<i64>,
}

impl Number {
    pub(super) fn known(&self) -> Option<i64> {
        if let Number::Known(value) = self { Some(*value) } else { None }
    }

    pub(super) fn ast(&self) -> Int {
        match self {
            Number::Known(value) => Int::from_i64(*value),
            Number::Open(ast) => ast.clone(),
        }
    }

    fn plus(&self, other: &Number) -> Number {
        let known = self.known().zip(other.known()).and_then(|(left, right)| left.checked_add(right));
        known.map_or_else(|| Number::Open(self.ast() + other.ast()), Number::Known)
    }
}

impl Verity {
    pub(super) fn ast(&self) -> Bool {
        match self {
            Verity::Known(holds) => Bool::from_bool(*holds),
            Verity::Open(ast) => ast.clone(),
        }
    }

    fn choose(&self, then: Number, otherwise: Number) -> Number {
        match self {
            Verity::Known(holds) => {
                if *holds {
                    then
                } else {
                    otherwise
                }
            }
            Verity::Open(ast) => Number::Open(ast.ite(&then.ast(), &otherwise.ast())),
        }
    }
}

impl<T: Theory> Encoder<T> {
    pub(super) fn new(theory: T) -> Self {
        Encoder { theory, work: 0, functions: HashMap::new(), opaque: HashMap::new(), bound: Vec::new() }
    }

    fn opaque(&mut self, expr: &Expr) -> Int {
        let name = format!("v{}", self.opaque.len());
        self.opaque.entry(expr.clone()).or_insert_with(|| Int::new_const(name)).clone()
    }

    pub(super) fn apply(&mut self, symbol: Symbol, arguments: &[Number]) -> Option<Number> {
        if let Some(value) = self.theory.apply(symbol, arguments) {
            return Some(value);
        }
        let int = z3::Sort::int();
        let function = self
            .functions
            .entry(symbol)
            .or_insert_with(|| FuncDecl::new(format!("{symbol:?}"), &vec![&int; arguments.len()], &int));
        let arguments: Vec<Int> = arguments.iter().map(Number::ast).collect();
        function
            .apply(&arguments.iter().map(|argument| argument as &dyn Ast).collect::<Vec<&dyn Ast>>())
            .as_int()
            .map(Number::Open)
    }

    /// `None` if it is too large, here and below.
    pub(super) fn term(&mut self, term: &Expr) -> Option<Number> {
        self.work += 1;
        Some(match term.kind() {
            Kind::Int(value) => Number::Known(value),
            Kind::Var(index) => self.theory.variable(index as usize).unwrap_or_else(|| Number::Open(self.opaque(term))),
            Kind::Bound(index) => Number::Known(self.bound[self.bound.len() - 1 - index as usize]),
            Kind::App(symbol) => {
                let arguments =
                    term.parts().iter().map(|argument| self.term(argument)).collect::<Option<Vec<Number>>>()?;
                self.apply(symbol, &arguments)?
            }
            Kind::Add => self.term(&term[0])?.plus(&self.term(&term[1])?),
            Kind::Scale(factor) => {
                let value = self.term(&term[0])?;
                value
                    .known()
                    .and_then(|value| value.checked_mul(factor))
                    .map_or_else(|| Number::Open(value.ast() * Int::from_i64(factor)), Number::Known)
            }
            Kind::Div(divisor) => match self.term(&term[0])? {
                Number::Known(value) => Number::Known(value.div_euclid(divisor)),
                Number::Open(value) => Number::Open(value.div(Int::from_i64(divisor))),
            },
            Kind::If => self.formula(&term[0])?.choose(self.term(&term[1])?, self.term(&term[2])?),
            Kind::Count => match (
                term.as_population().and_then(|machine| self.theory.population(machine)),
                self.theory.domain(Sort::Actor(None)),
            ) {
                (Some(size), _) => size,
                (None, Some(references)) => references.iter().try_fold(Number::Known(0), |sum, member| {
                    let is_reference = self.apply(Symbol::Machine, &[Number::Known(*member)])?;
                    let is_reference = if *member == 0 {
                        Verity::Known(true)
                    } else {
                        compare(Kind::Ne, &is_reference, &Number::Known(0))
                    };
                    let counted = self.at(&term[0], *member)?.choose(Number::Known(1), Number::Known(0));
                    Some(sum.plus(&is_reference.choose(counted, Number::Known(0))))
                })?,
                (None, None) => Number::Open(self.opaque(term)),
            },
            formula => unreachable!("{formula:?} is no term"),
        })
    }

    fn at(&mut self, body: &Expr, value: i64) -> Option<Verity> {
        self.bound.push(value);
        let verity = self.formula(body);
        self.bound.pop();
        verity
    }

    pub(super) fn formula(&mut self, formula: &Expr) -> Option<Verity> {
        self.work += 1;
        (self.work < MAX_WORK).then_some(())?;
        match formula.kind() {
            Kind::And | Kind::Or => {
                connect(formula.kind() == Kind::Or, formula.parts().iter().map(|part| self.formula(part)))
            }
            Kind::Exists | Kind::Forall => match self.theory.domain(formula.range()) {
                Some(domain) => {
                    connect(formula.kind() == Kind::Exists, domain.iter().map(|value| self.at(&formula[0], *value)))
                }
                None => Some(Verity::Open(self.opaque(formula).eq(Int::from_i64(0)))),
            },
            kind => Some(compare(kind, &self.term(&formula[0])?, &self.term(&formula[1])?)),
        }
    }
}

fn compare(kind: Kind, left: &Number, right: &Number) -> Verity {
    if let Some((left, right)) = left.known().zip(right.known()) {
        return Verity::Known(match kind {
            Kind::Eq => left == right,
            Kind::Ne => left != right,
            Kind::Le => left <= right,
            _ => left < right,
        });
    }
    let (left, right) = (left.ast(), right.ast());
    Verity::Open(match kind {
        Kind::Eq => left.eq(right),
        Kind::Ne => left.eq(right).not(),
        Kind::Le => left.le(right),
        _ => left.lt(right),
    })
}

/// A disjunction if `decisive` is true, else a conjunction.
fn connect(decisive: bool, parts: impl Iterator<Item = Option<Verity>>) -> Option<Verity> {
    let mut open = Vec::new();
    for part in parts {
        match part? {
            Verity::Known(holds) if holds == decisive => return Some(Verity::Known(decisive)),
            Verity::Known(_) => {}
            Verity::Open(ast) => open.push(ast),
        }
    }
    Some(match open.len() {
        0 => Verity::Known(!decisive),
        _ => Verity::Open(if decisive { Bool::or(&open) } else { Bool::and(&open) }),
    })
}
