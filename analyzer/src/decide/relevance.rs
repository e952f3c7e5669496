//! Choosing the next decision, and with it which literals and terms a model consists of: only those that
//! the obligation's facts and the demanded clauses need. Models stay small that way.

use super::assignment::Assignment;
use super::congruence::Conflict;
use super::ground::{ClauseId, Ground, Lit, Meaning, TermId};
use crate::logic::{Expr, Kind, Truth};

pub(super) enum Next {
    Decide(Lit),
    /// One of these is not assigned yet, and the others rule it out.
    Exclude(Conflict),
    /// Every clause that matters is satisfied.
    Complete,
}

#[derive(Default)]
pub(super) struct Relevance {
    /// In the order in which they were found to matter, and so those of the obligation's own facts first.
    pub literals: Vec<Lit>,
    pub terms: Vec<TermId>,
    /// How many of each the obligation's own facts need.
    pub own: Option<(usize, usize)>,
    has_literal: Vec<bool>,
    has_term: Vec<bool>,
    /// The clauses to satisfy, and how many of them are.
    queue: Vec<ClauseId>,
    satisfied: usize,
    /// The demands that matter, and for each demand whether it is among them.
    demands: Vec<usize>,
    has_demand: Vec<bool>,
    wishes: usize,
    marks: Vec<Mark>,
}

/// How far everything had come when a decision was made.
#[derive(Clone, Copy, Default)]
struct Mark {
    literals: usize,
    terms: usize,
    own: Option<(usize, usize)>,
    queue: usize,
    satisfied: usize,
    demands: usize,
    wishes: usize,
}

impl Relevance {
    /// Starts again from the obligation's own facts.
    pub(super) fn reset(&mut self, ground: &Ground<'_>, own: &[ClauseId]) {
        self.restore(Mark::default());
        self.marks.clear();
        self.has_literal.resize(ground.formulas.len(), false);
        self.has_term.resize(ground.terms.len(), false);
        self.has_demand.resize(ground.demands.len(), false);
        own.clone_into(&mut self.queue);
    }

    /// Notes that a decision is being made.
    pub(super) fn mark(&mut self) {
        self.marks.push(Mark {
            literals: self.literals.len(),
            terms: self.terms.len(),
            own: self.own,
            queue: self.queue.len(),
            satisfied: self.satisfied,
            demands: self.demands.len(),
            wishes: self.wishes,
        });
    }

    /// Keeps what was found with only so many decisions. Gives the number of literals that it forgets.
    pub(super) fn backtrack(&mut self, level: usize) -> usize {
        let (before, mark) = (self.literals.len(), self.marks.drain(level..).next());
        mark.into_iter().for_each(|mark| self.restore(mark));
        before - self.literals.len()
    }

    fn restore(&mut self, mark: Mark) {
        self.literals.drain(mark.literals..).for_each(|literal| self.has_literal[literal.index()] = false);
        self.terms.drain(mark.terms..).for_each(|term| self.has_term[term.index()] = false);
        self.demands.drain(mark.demands..).for_each(|demand| self.has_demand[demand] = false);
        self.queue.truncate(mark.queue);
        (self.own, self.satisfied, self.wishes) = (mark.own, mark.satisfied, mark.wishes);
    }

    pub(super) fn next(&mut self, ground: &Ground<'_>, assignment: &Assignment) -> Next {
        while let Some(wish) = ground.wishes.get(self.wishes) {
            if assignment.truth(*wish) == Truth::Unknown {
                return Next::Decide(*wish);
            }
            self.wishes += 1;
        }
        loop {
            while let Some(clause) = self.queue.get(self.satisfied) {
                let literals = &ground[*clause].literals;
                let holding = literals.iter().filter(|literal| assignment.truth(**literal) == Truth::True);
                let cheapest = holding
                    .min_by_key(|literal| (!self.has_literal[literal.index()], burden(ground.formula(**literal))));
                let Some(literal) = cheapest else { return choose(ground, assignment, literals) };
                self.satisfied += 1;
                self.include(ground, *literal);
            }
            for (index, demand) in ground.demands.iter().enumerate() {
                if !self.has_demand[index]
                    && demand.premise.map_or(self.own.is_some(), |premise| self.has_literal[premise.index()])
                    && demand.variables.iter().all(|variable| self.has_term[variable.index()])
                {
                    self.has_demand[index] = true;
                    self.demands.push(index);
                    self.queue.push(demand.clause);
                }
            }
            // Only instances of the obligation's own universal facts count among its own.
            match self.own {
                _ if self.satisfied < self.queue.len() => {}
                None => self.own = Some((self.literals.len(), self.terms.len())),
                Some(_) => return Next::Complete,
            }
        }
    }

    fn include(&mut self, ground: &Ground<'_>, literal: Lit) {
        if std::mem::replace(&mut self.has_literal[literal.index()], true) {
            return;
        }
        self.literals.push(literal);
        let terms: &[TermId] = match &ground.meanings[literal.index()] {
            Meaning::Equal(left, right) | Meaning::Differ(left, right) => &[*left, *right],
            Meaning::AtMost(_, sides) => sides,
            Meaning::All(parts) => return parts.iter().for_each(|part| self.include(ground, *part)),
            Meaning::Any(clause) => return self.queue.push(*clause),
            Meaning::Exists(clause, variables) => {
                self.queue.push(*clause);
                variables
            }
            Meaning::Forall(variables) => variables,
            Meaning::Unused => &[],
        };
        terms.iter().for_each(|term| self.include_term(ground, *term));
    }

    fn include_term(&mut self, ground: &Ground<'_>, term: TermId) {
        if !std::mem::replace(&mut self.has_term[term.index()], true) {
            ground[term].arguments.iter().for_each(|argument| self.include_term(ground, *argument));
            self.terms.push(term);
            self.queue.extend_from_slice(&ground[term].definitions);
        }
    }
}

/// How much a formula is likely to add to a model.
fn burden(formula: &Expr) -> u8 {
    match formula.kind() {
        Kind::Exists => 3,
        Kind::Forall => 2,
        Kind::And | Kind::Or => 1,
        _ => 0,
    }
}

/// No literal of the clause is true, and at least two are open.
fn choose(ground: &Ground<'_>, assignment: &Assignment, literals: &[Lit]) -> Next {
    let open = || literals.iter().copied().filter(|literal| assignment.truth(*literal) == Truth::Unknown);
    let first_part = |literal: Lit| match &ground.meanings[literal.index()] {
        Meaning::All(parts) => parts.first().copied().filter(|part| assignment.truth(*part) == Truth::Unknown),
        _ => Some(literal),
    };
    let settled = |literal: Lit| assignment.against(ground, !literal).or_else(|| assignment.against(ground, literal));
    if let Some(conflict) = open().filter_map(first_part).find_map(settled) {
        return Next::Exclude(conflict);
    }
    // The last case of an `if` is the one in which actors and keys differ, and a state of that case is the more general.
    let of_if = |literal: &Lit| {
        ground.formula(*literal).kind() == Kind::And
            && ground.formula(*literal).parts().first().is_some_and(|test| test.kind() == Kind::Eq)
    };
    let best = open()
        .min_by_key(|literal| (!assignment.is_favoured(*literal), burden(ground.formula(*literal)), of_if(literal)));
    best.map_or(Next::Complete, Next::Decide)
}
