//! Entailment: finding the substitutions under which a branch satisfies a node.

use super::{Bindings, Branch, Inference, Move};
use crate::logic::{Cube, Expr, Op, Plan, Signature, Truth};
use hashbrown::HashMap;
use hindsight_certificates::{NodeId, Sort, Symbol};
use hindsight_checker::semantics::against_log;

/// A lemma whose matching takes more steps than this counts as not matching.
const MAX_WORK: usize = 20_000;

/// How a derivation uses a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reading {
    /// At this point of the run.
    Now,
    /// At the end of the run, against the log.
    Log,
}

/// A node, prepared for matching.
#[derive(Clone)]
pub(crate) struct Lemma {
    pub node: NodeId,
    pub reading: Reading,
    pub cube: Cube,
    plan: Plan,
    features: u128,
}

#[derive(Clone)]
pub(crate) struct Instance {
    pub node: NodeId,
    pub reading: Reading,
    pub terms: Vec<Expr>,
    pub literals: Vec<Expr>,
}

#[derive(Default)]
pub(crate) struct Matches {
    /// The branch entails this instance.
    pub entailed: Option<Instance>,
    /// The branch entails all but one literal of each of these.
    pub units: Vec<Instance>,
}

/// A Bloom filter of the symbols, which rules out most nodes at once.
fn feature(term: &Expr) -> u128 {
    let bit = match term.symbol() {
        Some(Symbol::Field(id)) => id.0 % 80,
        Some(Symbol::Sent(id)) => 80 + id.0 % 24,
        Some(Symbol::Logged(id)) => 104 + id.0 % 24,
        _ => return 0,
    };
    1 << bit
}

fn features(expr: &Expr) -> u128 {
    if expr.kind().binds() { 0 } else { expr.parts().iter().fold(feature(expr), |all, part| all | features(part)) }
}

impl Lemma {
    pub(crate) fn new(node: NodeId, cube: Cube) -> Lemma {
        let features = cube.literals.iter().fold(0, |all, literal| all | features(literal));
        Lemma { node, reading: Reading::Now, plan: cube.plan(), cube, features }
    }

    /// `None` unless the node speaks of sent messages, and of no other state.
    pub(crate) fn against_log(&self, signature: &Signature<'_>) -> Option<Lemma> {
        let read = |literal: &Expr| against_log(&literal.to_formula()).map(|formula| signature.formula(&formula));
        let literals = self.cube.literals.iter().map(read).collect::<Option<Vec<Expr>>>()?;
        Some(Lemma {
            reading: Reading::Log,
            ..Lemma::new(self.node, Cube { sorts: self.cube.sorts.clone(), literals })
        })
    }

    pub(crate) fn instance(&self, terms: Vec<Expr>) -> Instance {
        let literals = self.cube.literals.iter().map(|literal| literal.substitute(&terms)).collect();
        Instance { node: self.node, reading: self.reading, terms, literals }
    }
}

impl Instance {
    /// Goes first into a subbranch that the branch does not already refute.
    pub(crate) fn into_move(self, branch: &Branch<'_>) -> Move {
        Move {
            first: self.literals.iter().position(|literal| !branch.entails(literal)).unwrap_or(0),
            alternatives: self.literals.iter().map(Expr::negated).collect(),
            inference: Inference::Entail(self.node, self.reading, self.terms),
        }
    }
}

struct Matcher<'a> {
    branch: &'a Branch<'a>,
    candidates: HashMap<Sort, Vec<Expr>>,
    terms: Vec<Expr>,
    matches: Matches,
    /// The literals of the units so far.
    promised: Vec<Expr>,
    want_units: bool,
    /// The steps taken on the current lemma.
    work: usize,
}

impl Branch<'_> {
    /// Stops at the first lemma that the branch entails.
    pub(crate) fn matches<'l>(&self, lemmas: impl Iterator<Item = &'l Lemma>, want_units: bool) -> Matches {
        let present = self.terms().iter().fold(0, |all, term| all | feature(term));
        let mut matcher = Matcher {
            branch: self,
            candidates: HashMap::new(),
            terms: Vec::new(),
            matches: Matches::default(),
            promised: Vec::new(),
            want_units,
            work: 0,
        };
        let null = Expr::int(0);
        for lemma in lemmas.filter(|lemma| lemma.features & !present == 0) {
            matcher.work = 0;
            matcher.terms.clear();
            matcher.terms.resize(lemma.cube.sorts.len(), null.clone());
            if matcher.search(lemma, &lemma.plan.0, None) {
                break;
            }
        }
        matcher.matches
    }
}

impl Matcher<'_> {
    /// `open` is the one literal so far that the branch leaves open.
    fn search(&mut self, lemma: &Lemma, ops: &[Op], open: Option<&Expr>) -> bool {
        self.work += 1;
        if self.work > MAX_WORK {
            return false;
        }
        let bindings = Bindings { variables: Some(&self.terms), bound: &[] };
        let Some((op, rest)) = ops.split_first() else {
            match open {
                None => self.matches.entailed = Some(lemma.instance(self.terms.clone())),
                Some(literal) if !self.promised.contains(literal) => {
                    self.promised.push(literal.clone());
                    self.matches.units.push(lemma.instance(self.terms.clone()));
                }
                Some(_) => {}
            }
            return open.is_none();
        };
        match op {
            Op::Test(position) => {
                let literal = &lemma.cube.literals[*position];
                match self.branch.truth_of(literal, bindings) {
                    Truth::True => self.search(lemma, rest, open),
                    Truth::Unknown if open.is_none() && self.want_units && literal.kind().compares() => {
                        let instance = self.branch.instance(literal, bindings);
                        self.branch.is_informative(&instance) && self.search(lemma, rest, Some(&instance))
                    }
                    _ => false,
                }
            }
            Op::Choose(variable) => {
                let sort = match lemma.cube.sorts[*variable] {
                    Sort::Actor(_) => Sort::Actor(None),
                    sort => sort,
                };
                let count = self.candidates.entry(sort).or_insert_with(|| self.branch.candidates(sort)).len();
                (0..count).any(|index| {
                    self.terms[*variable] = self.candidates[&sort][index].clone();
                    self.search(lemma, rest, open)
                })
            }
        }
    }
}
