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
mod lane;
mod lemma;
mod model;
mod pace;
mod relevance;
mod script;
mod shape;
mod simplex;
mod survey;
mod tallies;
#[cfg(test)]
mod tests;
mod uses;
mod venn;
mod write;

pub(crate) use consequences::Consequences;
pub(crate) use evaluate::{Evaluator, Memory};
pub(crate) use lemma::{Lemma, Reading};
pub(crate) use model::{Arguments, Known, Model};
pub(crate) use simplex::gcd;

use crate::logic::{Expr, Obligation, Signature};
use hindsight_certificates::{Derivation, Sort};
use lane::Lane;
use pace::Pace;

pub(crate) enum Outcome<'a> {
    Refuted(Derivation),
    /// The state satisfies the facts, the axioms and the lemmas, but for a guess that has no finite state.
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
    premises: Premises<'a>,
    /// The one that last found a state is first.
    lanes: Vec<Lane<'a>>,
    /// The work of the lanes that are gone.
    lost: usize,
    untried: &'static [Pace],
}

/// What each lane starts from.
struct Premises<'a> {
    signature: &'a Signature<'a>,
    sorts: Vec<Sort>,
    /// All the obligation's facts as the checker numbers them.
    facts: Vec<Expr>,
    own: Vec<Expr>,
    novelty: Option<Expr>,
    axioms: Vec<usize>,
    logs: bool,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(signature: &'a Signature<'a>, obligation: &Obligation, axioms: &[usize], logs: bool) -> Self {
        let premises = Premises {
            signature,
            sorts: obligation.sorts.clone(),
            facts: obligation.facts.clone(),
            own: obligation.own().cloned().collect(),
            novelty: obligation.novelty.clone(),
            axioms: axioms.to_vec(),
            logs,
        };
        Solver { lanes: vec![Lane::new(&premises, Pace::ALL[0])], premises, lost: 0, untried: &Pace::ALL[1..] }
    }

    /// A measure that is the same on every machine.
    pub(crate) fn work(&self) -> usize {
        self.lost + self.lanes.iter().map(Lane::work).sum::<usize>()
    }

    /// It may be called again with more lemmas, and goes on from what it has learned.
    pub(crate) fn solve(&mut self, lemmas: &[&Lemma], effort: Effort<'_>) -> Outcome<'a> {
        let mut turn = 0;
        loop {
            let left = effort.work.saturating_sub(self.work());
            let lane = &mut self.lanes[turn];
            let work = lane.work().saturating_add(left.min(lane.pace().stint()));
            match lane.solve(&self.premises, lemmas, Effort { work, ..effort }) {
                Outcome::Undecided(Obstacle::Work) if self.work() < effort.work && !(effort.stopped)() => turn += 1,
                Outcome::Undecided(Obstacle::Stuck) if self.lanes.len() > 1 || self.open_lane() => {
                    self.lost += self.lanes.remove(turn).work();
                }
                outcome => {
                    self.lanes.swap(0, if matches!(outcome, Outcome::State(_)) { turn } else { 0 });
                    return outcome;
                }
            }
            if turn == self.lanes.len() && !self.open_lane() {
                turn = 0;
            }
        }
    }

    /// Says whether there is a further pace that would make a difference.
    fn open_lane(&mut self) -> bool {
        let counts = self.lanes.iter().any(|lane| lane.counts);
        let Some((pace, rest)) = self.untried.split_first().filter(|(pace, _)| counts || **pace != Pace::Broad) else {
            return false;
        };
        self.lanes.push(Lane::new(&self.premises, *pace));
        self.untried = rest;
        true
    }

    /// Frees all that it has learned, on this thread. It keeps the count of its work, and can solve no more.
    pub(crate) fn forget(&mut self) {
        self.lost += self.lanes.drain(..).map(|lane: Lane<'_>| lane.work()).sum::<usize>();
        (self.premises.facts, self.premises.own) = (Vec::new(), Vec::new());
    }

    /// Wishes the state's actors, messages and keys to be fewer, for the next call. Says whether a wish is new.
    pub(crate) fn shrink(&mut self, model: &Model<'_>) -> bool {
        self.lanes[0].shrink(model)
    }
}
