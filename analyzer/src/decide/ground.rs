//! The ground problem: terms, literals, and clauses that each know the rule behind them. It only grows.

use super::lemma::Reading;
use super::pace::Pace;
use super::shape::{Head, Shape};
use crate::logic::{Expr, Kind, Linear, Signature};
use hashbrown::{HashMap, HashSet};
use hindsight_certificates::{AxiomId, NodeId, Sort, Symbol};
use hindsight_checker::semantics;
use smallvec::SmallVec;

/// Most problems have no more than these.
const TERMS: usize = 112;
const LITERALS: usize = 224;

/// A closed formula. Its negation is the next or the previous number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Lit(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct TermId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ClauseId(pub u32);

pub(super) type Terms = SmallVec<[TermId; 3]>;

impl Lit {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    /// The same for a literal and its negation.
    pub(super) fn atom(self) -> usize {
        self.index() / 2
    }
}

impl std::ops::Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

impl TermId {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl ClauseId {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

pub(super) struct Term {
    pub expr: Expr,
    /// Terms with one head and equal arguments are equal.
    pub head: Option<Head>,
    pub arguments: Terms,
    /// How many instances deep it first appeared.
    pub generation: u32,
    /// What the semantics says of it.
    pub definitions: SmallVec<[ClauseId; 2]>,
    /// Its value as a sum, if arithmetic has a say in it.
    pub sum: Option<Sum>,
}

/// `constant + Σ coefficient·term`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Sum {
    pub terms: SmallVec<[(TermId, i128); 2]>,
    pub constant: i128,
}

/// What it takes for a literal to be true.
pub(super) enum Meaning {
    /// Only its negation is part of the problem.
    Unused,
    Equal(TermId, TermId),
    Differ(TermId, TermId),
    /// The sum is at most 0. The terms are the two sides.
    AtMost(Sum, [TermId; 2]),
    All(Vec<Lit>),
    /// The clause of its cases.
    Any(ClauseId),
    /// The clause that names its witness, and its variables.
    Exists(ClauseId, Terms),
    Forall(Terms),
}

/// Why a clause holds. Where its rule cites a fact, the first literal is that fact's negation. The
/// other literals are what the rule's subbranches add.
#[derive(Clone)]
pub(super) enum Why {
    /// A fact of the obligation.
    Given,
    Axiom(AxiomId),
    Cases,
    /// A part of a conjunction.
    Part,
    Witness(usize),
    Instantiate(Expr),
    Define(Expr),
    Singleton(Expr),
    History,
    Count(Vec<(i64, Expr)>),
    Entail(NodeId, Reading, Vec<Expr>),
    /// A literal or its negation.
    Split,
    /// The negations of the literals contradict each other by equality and arithmetic alone.
    Theory,
    /// From the negations of the literals, each step's clause forces its literal, and then `conflict` is false.
    Learned {
        steps: Vec<(Lit, ClauseId)>,
        conflict: ClauseId,
    },
}

pub(super) struct Clause {
    pub literals: Vec<Lit>,
    pub why: Why,
}

/// A clause that a model must satisfy, once it has these variables and this universal fact.
pub(super) struct Demand {
    pub clause: ClauseId,
    pub premise: Option<Lit>,
    pub variables: Terms,
}

pub(super) struct Ground<'a> {
    pub signature: &'a Signature<'a>,
    /// The obligation's variables, and then the witnesses.
    pub sorts: Vec<Sort>,
    /// For each witness, the clause that names it.
    pub witnesses: HashMap<usize, ClauseId>,
    pub terms: Vec<Term>,
    /// The terms with a sum, in the order in which they got it.
    pub numeric: Vec<TermId>,
    pub formulas: Vec<Expr>,
    pub meanings: Vec<Meaning>,
    pub clauses: Vec<Clause>,
    pub demands: Vec<Demand>,
    /// Literals to try before any other choice. They steer toward small models, and no proof needs them.
    pub wishes: Vec<Lit>,
    /// The generation of new terms.
    pub generation: u32,
    pub pace: Pace,
    /// How many models broke a fact only at a value that no table had.
    pub gaps: u32,
    /// The work of finding wishes and uses of the count rule.
    pub work: usize,
    /// A constant was too large to compute with.
    pub overflowed: bool,
    /// Whether anything reads the log, so that it matters that sent messages are in it.
    logs: bool,
    term_ids: HashMap<Expr, TermId>,
    literals: HashMap<Expr, Lit>,
    demanded: HashSet<Vec<Lit>>,
    wished: HashSet<Lit>,
}

impl<'a> Ground<'a> {
    pub(super) fn new(signature: &'a Signature<'a>, sorts: Vec<Sort>, logs: bool) -> Self {
        Ground {
            signature,
            sorts,
            witnesses: HashMap::new(),
            terms: Vec::with_capacity(TERMS),
            numeric: Vec::new(),
            formulas: Vec::with_capacity(LITERALS),
            meanings: Vec::with_capacity(LITERALS),
            clauses: Vec::with_capacity(TERMS),
            demands: Vec::new(),
            wishes: Vec::new(),
            generation: 0,
            pace: Pace::Deep,
            gaps: 0,
            work: 0,
            overflowed: false,
            logs,
            term_ids: HashMap::with_capacity(TERMS),
            literals: HashMap::with_capacity(LITERALS),
            demanded: HashSet::new(),
            wished: HashSet::new(),
        }
    }

    pub(super) fn formula(&self, literal: Lit) -> &Expr {
        &self.formulas[literal.index()]
    }

    pub(super) fn add(&mut self, literals: Vec<Lit>, why: Why) -> ClauseId {
        self.clauses.push(Clause { literals, why });
        ClauseId(self.clauses.len() as u32 - 1)
    }

    /// Adds a clause for models to satisfy, and says whether it is new.
    pub(super) fn demand(&mut self, premise: Option<Lit>, conclusions: &[Expr], why: Why) -> bool {
        let concluded: Vec<Lit> = conclusions.iter().map(|formula| self.literal(formula)).collect();
        let literals: Vec<Lit> = premise.map(|premise| !premise).into_iter().chain(concluded).collect();
        if self.demanded.contains(&literals) {
            return false;
        }
        // Arithmetic must give every assigned term an integer, whether the model needs it or not.
        let always = matches!(why, Why::Split);
        let clause = self.add(literals.clone(), why);
        self.demanded.insert(literals);
        let variables = self.variables(&Expr::new(Kind::And, conclusions.iter().filter(|_| !always).cloned()));
        self.demands.push(Demand { clause, premise, variables });
        true
    }

    /// Demands that a model decide the formula, and says whether that is new.
    pub(super) fn split(&mut self, formula: &Expr) -> bool {
        self.demand(None, &[formula.clone(), formula.negated()], Why::Split)
    }

    /// The same, of a model that has the formula's variables.
    pub(super) fn consider(&mut self, formula: &Expr) -> bool {
        let is_new = self.split(formula);
        let variables = self.variables(formula);
        self.demands.last_mut().filter(|_| is_new).map(|demand| demand.variables = variables).is_some()
    }

    /// Demands that two terms be equal or ordered, and says whether that is new.
    pub(super) fn compare(&mut self, left: &Expr, right: &Expr) -> bool {
        let less = |small: &Expr, large: &Expr| Expr::binary(Kind::Lt, small, large);
        self.demand(None, &[left.equals(right), less(left, right), less(right, left)], Why::Cases)
    }

    /// Says whether the wish is new.
    pub(super) fn wish(&mut self, formula: &Expr) -> bool {
        let literal = self.literal(formula);
        let new = self.wished.insert(literal);
        self.wishes.extend(new.then_some(literal));
        new
    }

    /// The literal for a closed formula, with the clauses that give its meaning.
    pub(super) fn literal(&mut self, formula: &Expr) -> Lit {
        let literal = self.literals.get(formula).copied().unwrap_or_else(|| {
            let literal = Lit(self.formulas.len() as u32);
            for (formula, literal) in [(formula.clone(), literal), (formula.negated(), !literal)] {
                self.literals.insert(formula.clone(), literal);
                self.formulas.push(formula);
                self.meanings.push(Meaning::Unused);
            }
            literal
        });
        if matches!(self.meanings[literal.index()], Meaning::Unused) {
            self.meanings[literal.index()] = self.meaning(literal, formula);
            if formula.kind().compares() {
                let negation = self.formula(!literal).clone();
                self.meanings[(!literal).index()] = self.meaning(!literal, &negation);
                if let Some(holds) = formula.plain_truth() {
                    self.add(vec![if holds { literal } else { !literal }], Why::Theory);
                }
            }
        }
        literal
    }

    fn meaning(&mut self, literal: Lit, formula: &Expr) -> Meaning {
        match formula.kind() {
            Kind::Eq => Meaning::Equal(self.term(&formula[0]), self.term(&formula[1])),
            Kind::Ne => Meaning::Differ(self.term(&formula[0]), self.term(&formula[1])),
            Kind::And => {
                let parts: Vec<Lit> = formula.parts().iter().map(|part| self.literal(part)).collect();
                for part in &parts {
                    self.add(vec![!literal, *part], Why::Part);
                }
                Meaning::All(parts)
            }
            Kind::Or => {
                let cases = formula.parts().iter().map(|part| self.literal(part));
                let literals = std::iter::once(!literal).chain(cases).collect();
                Meaning::Any(self.add(literals, Why::Cases))
            }
            Kind::Exists => {
                let variable = self.sorts.len();
                self.sorts.push(formula.range());
                let body = self.literal(&formula[0].open(&Expr::var(variable)));
                let clause = self.add(vec![!literal, body], Why::Witness(variable));
                self.witnesses.insert(variable, clause);
                Meaning::Exists(clause, self.variables(formula))
            }
            Kind::Forall => Meaning::Forall(self.variables(formula)),
            _ => {
                let sides = [self.term(&formula[0]), self.term(&formula[1])];
                Meaning::AtMost(self.sum(Linear::of_comparison(formula)), sides)
            }
        }
    }

    fn variables(&mut self, expr: &Expr) -> Terms {
        expr.variables().into_iter().map(|variable| self.term(&Expr::var(variable))).collect()
    }

    /// Hands the atoms of a sum to arithmetic.
    fn sum(&mut self, linear: Option<Linear>) -> Sum {
        self.overflowed |= linear.is_none();
        let linear = linear.unwrap_or_default();
        let mut sum = Sum { constant: linear.constant.into(), ..Sum::default() };
        for (atom, coefficient) in &linear.atoms {
            let id = self.term(atom);
            if self.terms[id.index()].sum.is_none() {
                self.terms[id.index()].sum = Some(Sum { terms: [(id, 1)].into_iter().collect(), constant: 0 });
                self.numeric.push(id);
            }
            sum.terms.push((id, (*coefficient).into()));
        }
        sum
    }

    pub(super) fn generation_of(&mut self, term: &Expr) -> u32 {
        let id = self.term(term);
        self[id].generation
    }

    pub(super) fn term(&mut self, expr: &Expr) -> TermId {
        if let Some(id) = self.term_ids.get(expr) {
            return *id;
        }
        let (head, arguments): (Option<Head>, Terms) = match expr.kind() {
            Kind::If => (None, self.variables(expr)),
            Kind::Count => {
                let shape = Shape::of(expr);
                (Some(shape.head), shape.holes.iter().map(|(hole, _)| self.term(hole)).collect())
            }
            _ => (expr.symbol().map(Head::Symbol), expr.parts().iter().map(|part| self.term(part)).collect()),
        };
        let computed = matches!(expr.kind(), Kind::Int(_) | Kind::Add | Kind::Scale(_));
        let sum = computed.then(|| self.sum(Linear::of(expr)));
        let id = TermId(self.terms.len() as u32);
        let generation = if expr.as_int().is_some() { 0 } else { self.generation };
        self.terms.push(Term { expr: expr.clone(), head, arguments, generation, definitions: SmallVec::new(), sum });
        self.numeric.extend(computed.then_some(id));
        self.term_ids.insert(expr.clone(), id);
        self.terms[id.index()].definitions = self.define(expr);
        id
    }

    fn define(&mut self, term: &Expr) -> SmallVec<[ClauseId; 2]> {
        let history = |next: Symbol| vec![term.is_true().negated(), Expr::app(next, &term[0]).is_true()];
        let mut clauses: SmallVec<[(Vec<Expr>, Why); 2]> = SmallVec::new();
        match term.kind() {
            Kind::App(Symbol::Handled(event)) => clauses.push((history(Symbol::Sent(event)), Why::History)),
            Kind::App(Symbol::Sent(event)) if self.logs => clauses.push((history(Symbol::Logged(event)), Why::History)),
            Kind::If => {
                let case = |condition: Expr, value: &Expr| Expr::new(Kind::And, [condition, term.equals(value)]);
                let cases = [case(term[0].clone(), &term[1]), case(term[0].negated(), &term[2])];
                clauses.push((vec![Expr::new(Kind::Or, cases)], Why::Define(term.clone())));
            }
            Kind::Div(_) | Kind::Count => {
                let definition = semantics::definition(&term.to_term()).map(|fact| self.signature.formula(&fact));
                clauses.extend(definition.map(|fact| (vec![fact], Why::Define(term.clone()))));
                if let Some(member) = term[0].sole_member() {
                    let fact = self.signature.formula(&semantics::singleton(&member.to_term()));
                    clauses.push((vec![fact], Why::Singleton(member.clone())));
                }
            }
            _ => {}
        }
        let add = |(formulas, why): (Vec<Expr>, Why)| {
            let literals = formulas.iter().map(|formula| self.literal(formula)).collect();
            self.add(literals, why)
        };
        clauses.into_iter().map(add).collect()
    }
}

impl std::ops::Index<TermId> for Ground<'_> {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }
}

impl std::ops::Index<ClauseId> for Ground<'_> {
    type Output = Clause;

    fn index(&self, id: ClauseId) -> &Clause {
        &self.clauses[id.index()]
    }
}

impl Sum {
    pub(super) fn minus(&self, other: &Sum) -> Sum {
        let mut difference = Sum { terms: self.terms.clone(), constant: self.constant - other.constant };
        for (term, coefficient) in &other.terms {
            match difference.terms.iter_mut().find(|(known, _)| known == term) {
                Some((_, known)) => *known -= coefficient,
                None => difference.terms.push((*term, -coefficient)),
            }
        }
        difference.terms.retain(|(_, coefficient)| *coefficient != 0);
        difference
    }

    /// `None` if a term has no value, or on overflow.
    pub(super) fn value(&self, of: impl Fn(TermId) -> Option<i128>) -> Option<i128> {
        self.terms.iter().try_fold(self.constant, |sum, (term, by)| sum.checked_add(by.checked_mul(of(*term)?)?))
    }
}
