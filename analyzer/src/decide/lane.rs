//! One search for a model, at one pace: the ground problem, and the loop that adds what each model violates.

use super::arithmetic::{Arithmetic, Values};
use super::assignment::Assignment;
use super::ground::{ClauseId, Ground, Sum, Why};
use super::model::Flaw;
use super::pace::Pace;
use super::relevance::{Next, Relevance};
use super::{Effort, Evaluator, Lemma, Memory, Model, Obstacle, Outcome, Premises, instances, venn, write};
use crate::logic::{Expr, Kind, Linear};
use hindsight_certificates::{AxiomId, Sort};

/// From this generation on, sizes are looked at beside the instances, which might otherwise never let them.
const LATE: u32 = 9;
/// After so many gaps, a guess about all keys is taken to have only infinite states.
const MAX_GAPS: u32 = 32;

pub(super) struct Lane<'a> {
    ground: Ground<'a>,
    assignment: Assignment,
    relevance: Relevance,
    memory: Memory,
    /// The clauses of the obligation's own facts.
    own: Vec<ClauseId>,
    evaluations: usize,
    /// Whether a model has had the size of a set.
    pub counts: bool,
}

/// How a search of the ground problem ends.
enum Ending<'a> {
    Conflict(ClauseId),
    Model(Box<Model<'a>>),
}

impl<'a> Lane<'a> {
    pub(super) fn new(premises: &Premises<'a>, pace: Pace) -> Self {
        let mut ground = Ground::new(premises.signature, premises.sorts.clone(), premises.logs);
        ground.pace = pace;
        let given = |fact: &Expr| {
            let literal = ground.literal(fact);
            ground.add(vec![literal], Why::Given)
        };
        let own = premises.own.iter().map(given).collect();
        if let Some(novelty) = &premises.novelty {
            ground.demand(None, std::slice::from_ref(novelty), Why::Given);
        }
        for axiom in &premises.axioms {
            ground.demand(None, &premises.signature.axioms[*axiom..=*axiom], Why::Axiom(AxiomId::new(*axiom)));
        }
        let (assignment, relevance, memory) = Default::default();
        Lane { ground, assignment, relevance, memory, own, evaluations: 0, counts: false }
    }

    pub(super) fn pace(&self) -> Pace {
        self.ground.pace
    }

    pub(super) fn work(&self) -> usize {
        self.assignment.work + self.evaluations + self.ground.work
    }

    /// Goes on until its work in all is that of the effort.
    pub(super) fn solve(&mut self, premises: &Premises<'a>, lemmas: &[&Lemma], effort: Effort<'_>) -> Outcome<'a> {
        loop {
            match self.search(effort) {
                Err(obstacle) => return Outcome::Undecided(obstacle),
                Ok(Ending::Conflict(conflict)) => {
                    let derivation =
                        write::write(&self.ground, &self.assignment, &premises.facts, premises.sorts.len(), conflict);
                    return derivation.map_or(Outcome::Undecided(Obstacle::Stuck), Outcome::Refuted);
                }
                Ok(Ending::Model(mut model)) => match self.refine(&model, lemmas) {
                    Ok(true) => self.counts = self.counts || model.has_sizes(),
                    Ok(false) => {
                        model.case =
                            self.relevance.literals.iter().map(|it| self.ground.formula(*it).clone()).collect();
                        return Outcome::State(model);
                    }
                    Err(obstacle) => return Outcome::Undecided(obstacle),
                },
            }
        }
    }

    pub(super) fn shrink(&mut self, model: &Model<'_>) -> bool {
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
        let refined = Lane::add_violated(ground, &self.assignment.arithmetic, &mut evaluator, &universals, lemmas);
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
            let binding = lemmas.iter().copied().filter(|lemma| !lemma.is_guess || ground.gaps < MAX_GAPS);
            violations = instances::violations(evaluator, universals, &binding.collect::<Vec<&Lemma>>());
            refined = instances::enforce(ground, evaluator, &violations).is_some();
            ground.gaps += u32::from(refined);
        }
        refined = refined || (miscounted && venn::fix_members(ground, arithmetic, evaluator));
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
