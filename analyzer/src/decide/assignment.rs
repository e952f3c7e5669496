//! A partial assignment of the ground problem: unit propagation, the theories, and learning from conflicts.

use super::arithmetic::{Arithmetic, Reason};
use super::congruence::{Conflict, Congruence};
use super::ground::{ClauseId, Ground, Lit, Meaning, Sum, TermId, Why};
use crate::logic::Truth;
use std::ops::Range;

#[derive(Clone, Copy, Default)]
struct Origin {
    level: usize,
    position: usize,
    reason: Option<ClauseId>,
}

/// Where a decision began, in the trail and in each theory.
struct Level {
    trail: usize,
    congruence: usize,
    arithmetic: (usize, usize),
}

#[derive(Default)]
pub(super) struct Assignment {
    pub congruence: Congruence,
    pub arithmetic: Arithmetic,
    /// Literals assigned and watches visited so far.
    pub work: usize,
    truths: Vec<Truth>,
    /// For each literal, whether it was true when its atom was last assigned.
    favoured: Vec<bool>,
    origins: Vec<Origin>,
    trail: Vec<Lit>,
    propagated: usize,
    levels: Vec<Level>,
    /// Each clause's distinct literals, as a range of `literals` whose first two are watched.
    clauses: Vec<Range<usize>>,
    literals: Vec<Lit>,
    watches: Vec<Vec<ClauseId>>,
    numeric: usize,
}

impl Assignment {
    pub(super) fn truth(&self, literal: Lit) -> Truth {
        self.truths[literal.index()]
    }

    /// The number of decisions.
    pub(super) fn level(&self) -> usize {
        self.levels.len()
    }

    pub(super) fn is_favoured(&self, literal: Lit) -> bool {
        self.favoured[literal.index()]
    }

    /// The clause that makes the literal true whatever is decided.
    pub(super) fn fixed_by(&self, literal: Lit) -> Option<ClauseId> {
        let origin = self.origins[literal.atom()];
        origin.reason.filter(|_| self.truth(literal) == Truth::True && origin.level == 0)
    }

    /// Undoes every decision, and takes in what the problem has gained. Gives a clause that is false.
    pub(super) fn restart(&mut self, ground: &mut Ground<'_>) -> Result<(), ClauseId> {
        self.backtrack(0);
        self.truths.resize(ground.formulas.len(), Truth::Unknown);
        self.favoured.resize(ground.formulas.len(), false);
        self.watches.resize(ground.formulas.len(), Vec::new());
        self.origins.resize(ground.formulas.len() / 2, Origin::default());
        self.congruence.grow(ground);
        self.arithmetic.grow(ground.terms.len());
        for term in &ground.numeric[std::mem::replace(&mut self.numeric, ground.numeric.len())..] {
            self.congruence.share(ground, *term);
        }
        while self.clauses.len() < ground.clauses.len() {
            self.attach(ground)?;
        }
        self.combine(ground).map_err(|conflict| self.refute(ground, conflict))
    }

    /// Watches the problem's next clause, and propagates it if it is a unit. Gives it if it is false.
    fn attach(&mut self, ground: &Ground<'_>) -> Result<(), ClauseId> {
        let (id, start) = (ClauseId(self.clauses.len() as u32), self.literals.len());
        for literal in &ground[id].literals {
            if !self.literals[start..].contains(literal) {
                self.literals.push(*literal);
            }
        }
        self.clauses.push(start..self.literals.len());
        let Assignment { literals, truths, origins, .. } = self;
        let is_false = |literal: &Lit| truths[literal.index()] == Truth::False;
        literals[start..].sort_by_key(|literal| is_false(literal).then(|| usize::MAX - origins[literal.atom()].level));
        let (first, second) = (literals.get(start).copied(), literals.get(start + 1).copied());
        for watched in [first, second].into_iter().flatten().filter(|_| second.is_some()) {
            self.watches[watched.index()].push(id);
        }
        match first.map(|first| (first, self.truth(first))) {
            None | Some((_, Truth::False)) => return Err(id),
            Some((first, Truth::Unknown)) if second.is_none_or(|second| self.truth(second) == Truth::False) => {
                self.assign(first, Some(id))
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds the clause which says that the literals contradict each other.
    pub(super) fn refute(&mut self, ground: &mut Ground<'_>, mut conflict: Conflict) -> ClauseId {
        conflict.sort_unstable();
        conflict.dedup();
        let id = ground.add(conflict.into_iter().map(|literal| !literal).collect(), Why::Theory);
        // The caller knows whether the clause is false.
        self.attach(ground).ok();
        id
    }

    fn assign(&mut self, literal: Lit, reason: Option<ClauseId>) {
        self.work += 1;
        (self.truths[literal.index()], self.truths[(!literal).index()]) = (Truth::True, Truth::False);
        (self.favoured[literal.index()], self.favoured[(!literal).index()]) = (true, false);
        self.origins[literal.atom()] = Origin { level: self.levels.len(), position: self.trail.len(), reason };
        self.trail.push(literal);
    }

    pub(super) fn decide(&mut self, literal: Lit) {
        let (congruence, arithmetic) = (self.congruence.mark(), self.arithmetic.mark());
        self.levels.push(Level { trail: self.trail.len(), congruence, arithmetic });
        self.assign(literal, None);
    }

    fn backtrack(&mut self, level: usize) {
        let Some(Level { trail, congruence, arithmetic }) = self.levels.drain(level..).next() else { return };
        for literal in self.trail.drain(trail..) {
            (self.truths[literal.index()], self.truths[(!literal).index()]) = (Truth::Unknown, Truth::Unknown);
        }
        self.propagated = self.propagated.min(trail);
        self.congruence.undo(congruence);
        self.arithmetic.undo(arithmetic);
    }

    /// Gives a clause that is false.
    pub(super) fn propagate(&mut self, ground: &mut Ground<'_>) -> Result<(), ClauseId> {
        let before = self.propagated;
        while let Some(literal) = self.trail.get(self.propagated).copied() {
            self.propagated += 1;
            self.visit_watches(!literal)?;
            self.assume(ground, literal).map_err(|conflict| self.refute(ground, conflict))?;
        }
        let conflict = (self.propagated > before).then(|| self.false_sum(ground)).flatten();
        conflict.map_or(Ok(()), |conflict| Err(self.refute(ground, conflict)))
    }

    fn visit_watches(&mut self, falsified: Lit) -> Result<(), ClauseId> {
        let mut position = 0;
        while let Some(id) = self.watches[falsified.index()].get(position).copied() {
            self.work += 1;
            let literals = &mut self.literals[self.clauses[id.index()].clone()];
            if literals[0] == falsified {
                literals.swap(0, 1);
            }
            let (other, truths) = (literals[0], &self.truths);
            let satisfied = truths[other.index()] == Truth::True;
            let open = |index: &usize| truths[literals[*index].index()] != Truth::False;
            if let Some(replacement) = (2..if satisfied { 0 } else { literals.len() }).find(open) {
                literals.swap(1, replacement);
                self.watches[literals[1].index()].push(id);
                self.watches[falsified.index()].swap_remove(position);
                continue;
            }
            position += 1;
            match self.truth(other) {
                Truth::False => return Err(id),
                Truth::Unknown => self.assign(other, Some(id)),
                Truth::True => {}
            }
        }
        Ok(())
    }

    fn assume(&mut self, ground: &Ground<'_>, literal: Lit) -> Result<(), Conflict> {
        match &ground.meanings[literal.index()] {
            Meaning::Equal(left, right) => {
                self.congruence.equate(*left, *right, literal);
                self.combine(ground)
            }
            Meaning::Differ(left, right) => self.congruence.part(ground, *left, *right, literal),
            Meaning::AtMost(sum, _) => self.bound(ground, sum, Reason::Literal(literal)),
            _ => Ok(()),
        }
    }

    /// Closes the equalities, and tells arithmetic those that concern it.
    fn combine(&mut self, ground: &Ground<'_>) -> Result<(), Conflict> {
        self.congruence.close(ground)?;
        while let Some((left, right)) = self.congruence.shared.pop() {
            let Some((first, second)) = ground[left].sum.as_ref().zip(ground[right].sum.as_ref()) else { continue };
            self.bound(ground, &first.minus(second), Reason::Equal(left, right))?;
            self.bound(ground, &second.minus(first), Reason::Equal(left, right))?;
        }
        Ok(())
    }

    fn bound(&mut self, ground: &Ground<'_>, sum: &Sum, reason: Reason) -> Result<(), Conflict> {
        self.arithmetic.assume(sum, reason).map_err(|reasons| self.explain(ground, reasons))
    }

    pub(super) fn explain(&self, ground: &Ground<'_>, reasons: impl IntoIterator<Item = Reason>) -> Conflict {
        let (mut literals, mut pairs) = (Vec::new(), Vec::new());
        for reason in reasons {
            match reason {
                Reason::Literal(literal) => literals.push(literal),
                Reason::Equal(left, right) => pairs.push((left, right)),
            }
        }
        self.congruence.explain(ground, &pairs, &mut literals);
        literals
    }

    /// The constant that the term is equal to, and its value.
    fn constant(&self, ground: &Ground<'_>, term: TermId) -> Option<(TermId, i128)> {
        let number = self.congruence.number(term)?;
        Some((number, ground[number].expr.as_int()?.into()))
    }

    /// Why the sum is not at most 0, if each of its terms is equal to a constant.
    fn exceeds(&self, ground: &Ground<'_>, sum: &Sum, reason: Reason) -> Option<Conflict> {
        (sum.value(|term| Some(self.constant(ground, term)?.1))? > 0).then(|| {
            let equal = |(term, _): &(TermId, i128)| Some(Reason::Equal(*term, self.constant(ground, *term)?.0));
            self.explain(ground, sum.terms.iter().filter_map(equal).chain([reason]))
        })
    }

    /// The cases of the count rule are sums of constants, which need not wait for the simplex method.
    fn false_sum(&self, ground: &Ground<'_>) -> Option<Conflict> {
        self.arithmetic.general.iter().find_map(|(sum, reason)| self.exceeds(ground, sum, *reason))
    }

    /// The literal and true ones that plainly contradict it.
    pub(super) fn against(&self, ground: &Ground<'_>, literal: Lit) -> Option<Conflict> {
        let with = |pairs: &[(TermId, TermId)], other: Option<Lit>| {
            let mut literals = Vec::from_iter(other.into_iter().chain([literal]));
            self.congruence.explain(ground, pairs, &mut literals);
            literals
        };
        match &ground.meanings[literal.index()] {
            Meaning::Differ(left, right) => {
                (self.congruence.root(*left) == self.congruence.root(*right)).then(|| with(&[(*left, *right)], None))
            }
            Meaning::Equal(left, right) => match self.constant(ground, *left).zip(self.constant(ground, *right)) {
                Some(((first, _), (second, _))) => {
                    (first != second).then(|| with(&[(*left, first), (*right, second)], None))
                }
                None => (self.congruence.apart(*left, *right))
                    .map(|(first, second, apart)| with(&[(*left, first), (*right, second)], Some(apart))),
            },
            Meaning::AtMost(sum, _) => self.exceeds(ground, sum, Reason::Literal(literal)),
            _ => None,
        }
    }

    /// Learns from a false clause, and goes back to where the lesson propagates. Gives the clause if no
    /// decision is to blame.
    pub(super) fn learn(&mut self, ground: &mut Ground<'_>, conflict: ClauseId) -> Result<(), ClauseId> {
        let level = |literal: &Lit| self.origins[literal.atom()].level;
        let top = ground[conflict].literals.iter().map(level).max().filter(|top| *top > 0).ok_or(conflict)?;
        let mut literals: Vec<Lit> = Vec::new();
        let mut seen: Vec<bool> = vec![false; self.origins.len()];
        let mut include = |clause: ClauseId, literals: &mut Vec<Lit>| {
            let blamed = ground[clause].literals.iter().filter(|literal| level(literal) > 0);
            literals.extend(blamed.filter(|literal| !std::mem::replace(&mut seen[literal.atom()], true)));
        };
        include(conflict, &mut literals);
        let mut steps: Vec<(Lit, ClauseId)> = Vec::new();
        while literals.iter().filter(|literal| level(literal) == top).count() > 1 {
            let latest = (0..literals.len()).max_by_key(|index| self.origins[literals[*index].atom()].position);
            let forced = !literals.swap_remove(latest.unwrap_or(0));
            let Some(reason) = self.origins[forced.atom()].reason else { unreachable!("a level has one decision") };
            steps.push((forced, reason));
            include(reason, &mut literals);
        }
        // A literal that the others force adds nothing.
        let all = literals.clone();
        literals.retain(|literal| {
            let covered = |other: &Lit| *other == !*literal || level(other) == 0 || all.contains(other);
            let reason = self.origins[literal.atom()].reason.filter(|_| level(literal) < top);
            let reason = reason.filter(|reason| ground[*reason].literals.iter().all(covered));
            steps.extend(reason.map(|reason| (!*literal, reason)));
            reason.is_none()
        });
        steps.sort_by_key(|(literal, _)| self.origins[literal.atom()].position);
        self.backtrack(literals.iter().map(level).filter(|level| *level < top).max().unwrap_or(0));
        ground.add(literals, Why::Learned { steps, conflict });
        self.attach(ground)
    }
}
