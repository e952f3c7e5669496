//! The facts of one branch, kept in normal form under its equalities.

use super::{Fact, Inference, Move};
use crate::logic::{Cube, Expr, Kind, Signature, System};
use hindsight_certificates::{AxiomId, Sort, Symbol};
use hindsight_checker::semantics;
use std::cell::OnceCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

/// Where a fact came from. What is derived from it has the same source.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Source {
    /// The node, the guard, or a case of them.
    Own,
    /// An axiom, or another node.
    Known,
    /// The description of a send, which is instantiated only at that send's messages.
    Send,
    /// That a send reaches each member, which is instantiated only on request.
    Delivery,
}

/// An equality between atoms, used from the larger to the smaller.
#[derive(Clone)]
pub(crate) struct Rewrite {
    pub from: Expr,
    pub to: Expr,
    pub fact: Fact,
}

/// Invariant: no side of a rewrite, and no part of a literal, can be rewritten further.
#[derive(Clone)]
pub(crate) struct Branch<'a> {
    pub signature: &'a Signature<'a>,
    pub sorts: Vec<Sort>,
    pub rewrites: Vec<Rewrite>,
    /// The other comparisons.
    pub literals: Vec<Fact>,
    pub universals: Vec<Fact>,
    /// The first variable that counting introduced, if it has begun.
    pub first_witness: Option<usize>,
    /// What has been tried here, so that it is not tried again.
    pub done: Vec<Expr>,
    pub(super) facts: Vec<(Expr, Source)>,
    pub(super) origins: Vec<Option<Fact>>,
    pub(super) disjunctions: Vec<Fact>,
    /// Comparisons with an `if` in them.
    pub(super) conditionals: Vec<Fact>,
    /// Universal formulas that are yet to become facts, and the terms to put into them then.
    pub(super) pursued: Vec<(Expr, Vec<Expr>)>,
    /// The latest definition of an `if`.
    pub(super) last_if: Option<Fact>,
    /// The inferences with one subbranch since the last that had several.
    pub(super) trail: Vec<(Inference, Range<Fact>)>,
    /// Whether the arithmetic has been checked since it last changed.
    pub(super) checked: bool,
    queue: VecDeque<Fact>,
    system: OnceCell<Rc<System>>,
    terms: OnceCell<Rc<Vec<Expr>>>,
}

impl<'a> Branch<'a> {
    pub(crate) fn new(signature: &'a Signature<'a>, sorts: Vec<Sort>) -> Self {
        Branch {
            signature,
            origins: vec![None; sorts.len()],
            sorts,
            rewrites: Vec::new(),
            literals: Vec::new(),
            universals: Vec::new(),
            first_witness: None,
            done: Vec::new(),
            facts: Vec::new(),
            disjunctions: Vec::new(),
            conditionals: Vec::new(),
            pursued: Vec::new(),
            last_if: None,
            trail: Vec::new(),
            checked: true,
            queue: VecDeque::new(),
            system: OnceCell::new(),
            terms: OnceCell::new(),
        }
    }

    pub(crate) fn of_cube(signature: &'a Signature<'a>, cube: &Cube) -> Self {
        let mut branch = Branch::new(signature, cube.sorts.clone());
        branch.assume(&Expr::new(Kind::And, cube.literals.clone()), Source::Own);
        branch.propagate();
        branch
    }

    pub(crate) fn fact(&self, fact: Fact) -> &Expr {
        &self.facts[fact as usize].0
    }

    pub(crate) fn source(&self, fact: Fact) -> Source {
        self.facts[fact as usize].1
    }

    pub(crate) fn fact_count(&self) -> Fact {
        self.facts.len() as Fact
    }

    pub(crate) fn sort(&self, term: &Expr) -> Sort {
        self.signature.sort(term, &self.sorts)
    }

    /// Adds a fact, or the parts of a conjunction.
    pub(crate) fn assume(&mut self, fact: &Expr, source: Source) -> Range<Fact> {
        let start = self.fact_count();
        if fact.kind() == Kind::And {
            for part in fact.parts() {
                self.assume(part, source);
            }
        } else {
            self.queue.push_back(start);
            self.facts.push((fact.clone(), source));
        }
        start..self.fact_count()
    }

    /// Takes up the position of a fact that will not be used.
    pub(crate) fn skip(&mut self) {
        self.facts.push((Expr::new(Kind::And, []), Source::Known));
    }

    pub(crate) fn derive(&mut self, inference: Inference, fact: &Expr, source: Source) -> Range<Fact> {
        let added = self.assume(fact, source);
        self.trail.push((inference, added.clone()));
        added
    }

    pub(crate) fn assume_axiom(&mut self, axiom: usize) {
        self.derive(Inference::Axiom(AxiomId::new(axiom)), &self.signature.axioms[axiom], Source::Known);
    }

    /// Whether the term mentions a value that counting introduced.
    pub(crate) fn is_witness(&self, term: &Expr) -> bool {
        self.first_witness.is_some_and(|first| term.variables().iter().any(|variable| *variable >= first))
    }

    /// Records an attempt, and says whether it is the first.
    pub(crate) fn first_time(&mut self, attempt: Expr) -> bool {
        let new = !self.done.contains(&attempt);
        self.done.extend(new.then_some(attempt));
        new
    }

    /// The equalities and inequalities that are not rewrites.
    pub(crate) fn system(&self) -> &System {
        self.system.get_or_init(|| {
            let mut system = System::default();
            for fact in self.literals.iter().filter(|fact| self.fact(**fact).kind() != Kind::Ne) {
                system.assume(*fact, self.fact(*fact));
            }
            Rc::new(system)
        })
    }

    /// The variables, applications, divisions and counts that occur, in normal form or on the left
    /// of a rewrite.
    pub(crate) fn terms(&self) -> &[Expr] {
        self.terms.get_or_init(|| {
            let mut terms: Vec<Expr> = Vec::new();
            let mut collect = |part: &Expr| {
                let atom = matches!(part.kind(), Kind::Var(_) | Kind::App(_) | Kind::Div(_) | Kind::Count);
                if atom && part.is_closed() && !terms.contains(part) {
                    terms.push(part.clone());
                }
            };
            self.rewrites
                .iter()
                .flat_map(|rewrite| [&rewrite.from, &rewrite.to])
                .for_each(|side| side.walk(&mut collect));
            self.literals.iter().for_each(|fact| self.fact(*fact).walk(&mut collect));
            Rc::new(terms)
        })
    }

    /// The rewrites and the literals, as formulas.
    pub(crate) fn comparisons(&self) -> Vec<Expr> {
        let facts = self.rewrites.iter().map(|rewrite| rewrite.fact).chain(self.literals.iter().copied());
        facts.map(|fact| self.fact(fact).clone()).collect()
    }

    pub(crate) fn rewrite_of(&self, term: &Expr) -> Option<&Rewrite> {
        self.rewrites.iter().find(|rewrite| rewrite.from == *term)
    }

    /// Files the new facts. Gives the closing move if one is plainly false.
    pub(crate) fn propagate(&mut self) -> Option<Move> {
        while let Some(fact) = self.queue.pop_front() {
            let (expr, source) = self.facts[fact as usize].clone();
            match expr.kind() {
                Kind::Or => self.disjunctions.push(fact),
                Kind::Forall => {
                    self.universals.push(fact);
                    for (_, terms) in self.pursued.clone().iter().filter(|(formula, _)| *formula == expr) {
                        self.pursue(fact, terms);
                    }
                }
                Kind::Exists => {
                    let variable = self.sorts.len();
                    self.sorts.push(expr.range());
                    self.origins.push(Some(self.fact_count()));
                    self.derive(Inference::Witness(fact, variable), &expr[0].open(&Expr::var(variable)), source);
                }
                _ => {
                    if let Some(inference) = self.compare(fact) {
                        return Some(Move::closing(inference));
                    }
                }
            }
        }
        None
    }

    fn compare(&mut self, mut fact: Fact) -> Option<Inference> {
        // Trying the older forms of the other facts as well often saves rewriting both.
        loop {
            if let Some(inference) = self.contradiction(fact) {
                return Some(inference);
            }
            let Some(rewrite) = self.redex(self.fact(fact)).cloned() else { break };
            fact = self.rewrite(&rewrite, fact);
        }
        let expr = self.fact(fact).clone();
        let trivial = (expr[0] == expr[1] && expr.kind() != Kind::Lt)
            || (expr[0].as_int().is_some() && expr[1].as_int().is_some());
        if trivial || self.literals.iter().any(|old| *self.fact(*old) == expr) {
            return None;
        }
        if first_if(&expr).is_some() {
            self.conditionals.push(fact);
            return None;
        }
        self.terms.take();
        self.define_atoms(&expr);
        let atomic = |side: &Expr| !matches!(side.kind(), Kind::Add | Kind::Scale(_));
        if expr.kind() == Kind::Eq && expr.parts().iter().all(atomic) {
            let larger = usize::from(expr[1] > expr[0]);
            self.orient(Rewrite { from: expr[larger].clone(), to: expr[1 - larger].clone(), fact });
            return None;
        }
        self.literals.push(fact);
        self.checked = false;
        if expr.kind() != Kind::Ne {
            self.system.take();
        }
        let next = match expr.asserted() {
            Some((Symbol::Handled(event), atom)) => Expr::app(Symbol::Sent(event), &atom[0]),
            Some((Symbol::Sent(event), atom)) => Expr::app(Symbol::Logged(event), &atom[0]),
            _ => return None,
        };
        self.derive(Inference::History(fact), &next.is_true(), Source::Own);
        None
    }

    fn contradiction(&self, fact: Fact) -> Option<Inference> {
        let expr = self.fact(fact);
        let (left, right) = (&expr[0], &expr[1]);
        match (expr.kind(), left.as_int().zip(right.as_int())) {
            (Kind::Ne, _) if left == right => return Some(Inference::Reflexive(fact)),
            (Kind::Eq, Some((left, right))) if left != right => {
                return Some(Inference::Refute(vec![(fact, if left > right { 1 } else { -1 })]));
            }
            (Kind::Le, Some((left, right))) if left > right => return Some(Inference::Refute(vec![(fact, 1)])),
            (Kind::Lt, Some((left, right))) if left >= right => return Some(Inference::Refute(vec![(fact, 1)])),
            _ => {}
        }
        let (kind, left, right) = match expr.kind() {
            Kind::Eq => (Kind::Ne, left, right),
            Kind::Ne => (Kind::Eq, left, right),
            Kind::Le => (Kind::Lt, right, left),
            _ => (Kind::Le, right, left),
        };
        let other = self.facts.iter().position(|(old, _)| old.kind() == kind && old[0] == *left && old[1] == *right)?;
        Some(Inference::Clash(fact, other as Fact))
    }

    /// A rewrite that applies at an innermost position.
    fn redex(&self, expr: &Expr) -> Option<&Rewrite> {
        let here = || {
            matches!(expr.kind(), Kind::Var(_) | Kind::App(_) | Kind::Div(_) | Kind::Count)
                .then(|| self.rewrite_of(expr))?
        };
        expr.parts().iter().find_map(|part| self.redex(part)).or_else(here)
    }

    /// Adds the rewritten comparison, and does not queue it.
    pub(super) fn rewrite(&mut self, rewrite: &Rewrite, fact: Fact) -> Fact {
        let (expr, source) = &self.facts[fact as usize];
        let reverse = self.fact(rewrite.fact)[0] != rewrite.from;
        let new = self.fact_count();
        self.facts.push((expr.replace(&rewrite.from, &rewrite.to), *source));
        self.trail.push((Inference::Rewrite { equality: rewrite.fact, fact, reverse }, new..new + 1));
        new
    }

    fn orient(&mut self, rewrite: Rewrite) {
        let Branch { facts, queue, rewrites, literals, conditionals, system, .. } = self;
        let mut unaffected = |fact: &Fact| {
            let affected = facts[*fact as usize].0.contains(&rewrite.from);
            queue.extend(affected.then_some(*fact));
            !affected
        };
        rewrites.retain(|old| unaffected(&old.fact));
        conditionals.retain(&mut unaffected);
        let before = literals.len();
        literals.retain(&mut unaffected);
        if literals.len() < before {
            system.take();
        }
        rewrites.push(rewrite);
    }

    /// Replaces an `if` by its value in this branch, which the last fact gives.
    pub(super) fn resolve_if(&mut self) {
        let Some(equality) = self.queue.pop_back() else { return };
        let rewrite =
            Rewrite { from: self.fact(equality)[0].clone(), to: self.fact(equality)[1].clone(), fact: equality };
        for fact in std::mem::take(&mut self.conditionals) {
            if self.fact(fact).contains(&rewrite.from) {
                let new = self.rewrite(&rewrite, fact);
                self.queue.push_back(new);
            } else {
                self.conditionals.push(fact);
            }
        }
    }

    fn define_atoms(&mut self, expr: &Expr) {
        let mut atoms = Vec::new();
        expr.walk(&mut |part| {
            atoms.extend((matches!(part.kind(), Kind::Div(_) | Kind::Count) && part.is_closed()).then(|| part.clone()))
        });
        for atom in atoms {
            self.define(&atom);
        }
    }

    /// Adds the bounds of a division or a count, or the size of a singleton, once.
    pub(crate) fn define(&mut self, atom: &Expr) {
        if !self.first_time(atom.clone()) {
            return;
        }
        let (inference, fact) = match atom[0].sole_member() {
            Some(member) => (Inference::Singleton(member.clone()), Some(semantics::singleton(&member.to_term()))),
            None => (Inference::Define(atom.clone()), semantics::definition(&atom.to_term())),
        };
        if let Some(fact) = fact {
            self.derive(inference, &self.signature.formula(&fact), Source::Own);
        }
    }
}

/// A closed `if` whose condition holds no other.
pub(super) fn first_if(expr: &Expr) -> Option<&Expr> {
    if !expr.has_if() {
        return None;
    }
    if expr.kind() == Kind::If && expr.is_closed() {
        return first_if(&expr[0]).or(Some(expr));
    }
    expr.parts().iter().find_map(first_if)
}
