//! Decides an obligation: it ends in a derivation, or in a finite state that satisfies its facts.
//!
//! A clause-learning search finds a model of the ground facts, under equality and arithmetic. Each instance of
//! a lemma or a universal fact that the model violates becomes a ground fact, as does each use of the count
//! rule that it violates, until there is no model or no violation.

mod arithmetic;
mod assignment;
mod congruence;
mod consequences;
mod equational;
mod evaluate;
mod ground;
mod instances;
mod lemma;
mod model;
mod pace;
mod relevance;
mod script;
mod shape;
mod simplex;
mod survey;
#[cfg(test)]
mod tests;
mod uses;
mod venn;
mod write;

pub(crate) use consequences::Consequences;
pub(crate) use evaluate::{Evaluator, Memory};
pub(crate) use lemma::{Lemma, Reading};
pub(crate) use model::{Arguments, Known, Model};

use crate::logic::{Expr, Kind, Linear, Obligation, Signature};
use arithmetic::{Arithmetic, Values};
use assignment::Assignment;
use ground::{ClauseId, Ground, Sum, Why};
use hindsight_certificates::{AxiomId, Derivation, Sort};
use model::Flaw;
use pace::Stint;
use relevance::{Next, Relevance};

/// From this generation on, sizes are looked at beside the instances, which might otherwise never let them.
const LATE: u32 = 9;

pub(crate) enum Outcome<'a> {
    Refuted(Derivation),
    /// The state satisfies the facts, the axioms and the lemmas.
    State(Box<Model<'a>>),
    Undecided(Obstacle),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Obstacle {
    #[error("it needs more work than it was given")]
    Work,
    #[error("its numbers are too large")]
    Overflow,
    #[error("the solver found neither a state nor a rule to apply")]
    Stuck,
}

/// How much work a solver may have done in all, and whether the whole search is to stop.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'e> {
    pub work: usize,
    pub stopped: &'e (dyn Fn() -> bool + Sync),
}

pub(crate) struct Solver<'a> {
    ground: Ground<'a>,
    assignment: Assignment,
    relevance: Relevance,
    memory: Memory,
    /// All the obligation's facts as the checker numbers them.
    facts: Vec<Expr>,
    premises: Premises,
    own: Vec<ClauseId>,
    evaluations: usize,
    stint: Stint,
}

/// What each stint starts from.
struct Premises {
    sorts: Vec<Sort>,
    own: Vec<Expr>,
    novelty: Option<Expr>,
    axioms: Vec<usize>,
    logs: bool,
}

impl Premises {
    /// The problem, and the clauses of the obligation's own facts.
    fn ground<'a>(&self, signature: &'a Signature<'a>) -> (Ground<'a>, Vec<ClauseId>) {
        let mut ground = Ground::new(signature, self.sorts.clone(), self.logs);
        let given = |fact: &Expr| {
            let literal = ground.literal(fact);
            ground.add(vec![literal], Why::Given)
        };
        let own = self.own.iter().map(given).collect();
        if let Some(novelty) = &self.novelty {
            ground.demand(None, std::slice::from_ref(novelty), Why::Given);
        }
        for axiom in &self.axioms {
            ground.demand(None, &signature.axioms[*axiom..=*axiom], Why::Axiom(AxiomId::new(*axiom)));
        }
        (ground, own)
    }
}

/// How a search of the ground problem ends.
enum Ending<'a> {
    Conflict(ClauseId),
    Model(Box<Model<'a>>),
}

impl<'a> Solver<'a> {
    pub(crate) fn new(signature: &'a Signature<'a>, obligation: &Obligation, axioms: &[usize], logs: bool) -> Self {
        let premises = Premises {
            sorts: obligation.sorts.clone(),
            own: obligation.own().cloned().collect(),
            novelty: obligation.novelty.clone(),
            axioms: axioms.to_vec(),
            logs,
        };
        let (ground, own) = premises.ground(signature);
        Solver {
            ground,
            assignment: Assignment::default(),
            relevance: Relevance::default(),
            memory: Memory::default(),
            facts: obligation.facts.clone(),
            premises,
            own,
            evaluations: 0,
            stint: Stint::FIRST,
        }
    }

    /// Forgets all that it has learned, and takes the next pace.
    fn start_afresh(&mut self) {
        (self.evaluations, self.stint) = (self.work(), self.stint.next(self.work()));
        (self.ground, self.own) = self.premises.ground(self.ground.signature);
        (self.assignment, self.relevance) = Default::default();
        self.ground.pace = self.stint.pace();
    }

    /// A measure that is the same on every machine.
    pub(crate) fn work(&self) -> usize {
        self.assignment.work + self.evaluations
    }

    /// It may be called again with more lemmas, and goes on from what it has learned.
    pub(crate) fn solve(&mut self, lemmas: &[&Lemma], effort: Effort<'_>) -> Outcome<'a> {
        loop {
            match self.search(effort) {
                Err(obstacle) => return Outcome::Undecided(obstacle),
                Ok(Ending::Conflict(conflict)) => {
                    let derivation =
                        write::write(&self.ground, &self.assignment, &self.facts, self.premises.sorts.len(), conflict);
                    return derivation.map_or(Outcome::Undecided(Obstacle::Stuck), Outcome::Refuted);
                }
                Ok(Ending::Model(model)) => match self.refine(&model, lemmas) {
                    // The paces differ only in how they count.
                    Ok(true) if self.work() > self.stint.end && model.has_sizes() => self.start_afresh(),
                    Ok(true) => {}
                    Ok(false) => {
                        // The caller may build on this state, so what led to it is kept.
                        self.stint.end = usize::MAX;
                        return Outcome::State(model);
                    }
                    Err(obstacle) => return Outcome::Undecided(obstacle),
                },
            }
        }
    }

    /// Wishes the state's actors, messages and keys to be fewer, for the next call. Says whether a wish is new.
    pub(crate) fn shrink(&mut self, model: &Model<'_>) -> bool {
        let evaluator = Evaluator::new(model, &mut self.memory);
        let values = model.representatives(|sort| matches!(sort, Sort::Actor(_) | Sort::Message(_)));
        values.iter().filter(|known| instances::fold(&mut self.ground, &evaluator, known.value)).count() > 0
    }

    /// Adds what the model violates, and says whether there was anything.
    fn refine(&mut self, model: &Model<'_>, lemmas: &[&Lemma]) -> Result<bool, Obstacle> {
        let ground = &mut self.ground;
        let formulas = self.relevance.literals.iter().map(|literal| ground.formula(*literal));
        let universals: Vec<Expr> = formulas.filter(|formula| formula.kind() == Kind::Forall).cloned().collect();
        let mut evaluator = Evaluator::new(model, &mut self.memory);
        let refined = Solver::add_violated(ground, &self.assignment.arithmetic, &mut evaluator, &universals, lemmas);
        self.evaluations += evaluator.work;
        refined
    }

    fn add_violated(
        ground: &mut Ground<'_>,
        arithmetic: &Arithmetic,
        evaluator: &mut Evaluator<'_>,
        universals: &[Expr],
        lemmas: &[&Lemma],
    ) -> Result<bool, Obstacle> {
        let miscounted = venn::pins(evaluator).is_some();
        if miscounted && venn::thin(ground, arithmetic, evaluator) {
            return Ok(true);
        }
        // Where sizes are not the numbers of members, counting says nothing of a further set, so its size is asked for.
        let doubt = miscounted.then_some(false);
        evaluator.doubt = doubt;
        let mut violations = instances::violations(evaluator, universals, lemmas);
        evaluator.doubt = None;
        let waiting = violations.first().filter(|first| first.remote || first.generation >= ground.pace.patience());
        if miscounted
            && waiting.is_some_and(|first| venn::enforce_up_to(ground, arithmetic, evaluator, first.generation))
        {
            return Ok(true);
        }
        evaluator.doubt = doubt;
        let generation = instances::enforce(ground, evaluator, &violations);
        evaluator.doubt = None;
        let mut refined = generation.is_some();
        if miscounted && generation.is_none_or(|generation| generation >= LATE) {
            refined |= venn::enforce(ground, arithmetic, evaluator);
        }
        if !refined {
            evaluator.thorough = true;
            violations = instances::violations(evaluator, universals, lemmas);
            refined = instances::enforce(ground, evaluator, &violations).is_some();
        }
        if refined || (violations.is_empty() && !miscounted) { Ok(refined) } else { Err(Obstacle::Stuck) }
    }

    fn search(&mut self, effort: Effort<'_>) -> Result<Ending<'a>, Obstacle> {
        let mut state = self.restart();
        loop {
            if self.ground.overflowed {
                return Err(Obstacle::Overflow);
            }
            if let Err(conflict) = state.and_then(|()| self.assignment.propagate(&mut self.ground)) {
                if let Err(conflict) = self.assignment.learn(&mut self.ground, conflict) {
                    return Ok(Ending::Conflict(conflict));
                }
                self.evaluations += self.relevance.backtrack(self.assignment.level());
                state = Ok(());
                if self.work() > effort.work {
                    return Err(Obstacle::Work);
                }
                continue;
            }
            match self.relevance.next(&self.ground, &self.assignment) {
                Next::Decide(literal) => {
                    self.relevance.mark();
                    self.assignment.decide(literal);
                }
                Next::Exclude(conflict) => _ = self.assignment.refute(&mut self.ground, conflict),
                Next::Complete if self.work() > effort.work || (effort.stopped)() => return Err(Obstacle::Work),
                Next::Complete => match self.complete()? {
                    Some(Ending::Conflict(conflict)) => state = Err(conflict),
                    Some(model) => return Ok(model),
                    None => state = self.restart(),
                },
            }
        }
    }

    fn restart(&mut self) -> Result<(), ClauseId> {
        self.relevance.reset(&self.ground, &self.own);
        self.assignment.restart(&mut self.ground)
    }

    /// Gives the assignment its numbers, with each size the number of the set's members if arithmetic allows
    /// it. `None` if the problem has gained cases to decide first.
    fn complete(&mut self) -> Result<Option<Ending<'a>>, Obstacle> {
        let loose = self.number(&[])?;
        let Some(Ending::Model(model)) = &loose else { return Ok(loose) };
        let Some(pins) = venn::pins(&mut Evaluator::new(model, &mut self.memory)) else { return Ok(loose) };
        if matches!(self.assignment.arithmetic.values(&pins), Values::Conflict(_)) {
            Ok(loose)
        } else {
            self.number(&pins)
        }
    }

    fn number(&mut self, pins: &[Sum]) -> Result<Option<Ending<'a>>, Obstacle> {
        let ground = &mut self.ground;
        self.evaluations +=
            4 * self.relevance.terms.len() + 8 * (self.assignment.arithmetic.general.len() + pins.len()).pow(2);
        let refined = match self.assignment.arithmetic.values(pins) {
            Values::Overflow => return Err(Obstacle::Overflow),
            Values::Conflict(reasons) => {
                let conflict = self.assignment.explain(ground, reasons);
                return Ok(Some(Ending::Conflict(self.assignment.refute(ground, conflict))));
            }
            Values::Fractional(sum) => ground.split(&at_most_zero(ground, &sum).ok_or(Obstacle::Overflow)?),
            Values::Integers(numbers) => match Model::new(ground, &self.assignment, &self.relevance, &numbers) {
                Ok(model) => return Ok(Some(Ending::Model(Box::new(model)))),
                Err(Flaw::Overflow) => return Err(Obstacle::Overflow),
                Err(Flaw::Coincidences(pairs)) => {
                    pairs.iter().filter(|(left, right)| ground.compare(left, right)).count() > 0
                }
            },
        };
        if refined { Ok(None) } else { Err(Obstacle::Stuck) }
    }
}

fn at_most_zero(ground: &Ground<'_>, sum: &Sum) -> Option<Expr> {
    let atoms = sum.terms.iter().map(|(term, by)| Some((ground[*term].expr.clone(), (*by).try_into().ok()?)));
    Some(Linear { atoms: atoms.collect::<Option<_>>()?, constant: sum.constant.try_into().ok()? }.at_most_zero())
}
