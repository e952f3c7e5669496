//! From a refutation to a derivation. It works back from the conflict: a clause's rule is applied, and each
//! subbranch is closed by the reason why its literal is false. What is used twice becomes a fact first.

use super::assignment::Assignment;
use super::equational;
use super::ground::{ClauseId, Ground, Lit, Why};
use super::lemma::Reading;
use super::script::Script;
use super::survey::{self, Item, Survey};
use crate::logic::{Expr, Kind};
use hindsight_certificates::{Derivation, Rule};

struct Writer<'w> {
    ground: &'w Ground<'w>,
    assignment: &'w Assignment,
    script: Script,
}

/// The learned clause that is being derived, and the one that it is being derived for.
#[derive(Clone, Copy)]
struct Scope<'s> {
    learned: ClauseId,
    outer: Option<&'s Scope<'s>>,
}

/// `None` only if the refutation is at fault.
pub(super) fn write(
    ground: &Ground<'_>,
    assignment: &Assignment,
    facts: &[Expr],
    variables: usize,
    conflict: ClauseId,
) -> Option<Derivation> {
    let survey = Survey::new(ground, assignment, conflict);
    let mut writer = Writer { ground, assignment, script: Script::new(variables, ground.sorts.len()) };
    let fork = writer.script.enter(&Expr::new(Kind::And, facts.iter().cloned()));
    survey.witnesses.iter().try_for_each(|variable| writer.name_witness(&survey, *variable))?;
    for item in survey.order.iter().filter(|item| survey.uses[*item] > 1) {
        match *item {
            Item::Fixed(literal) => writer.establish(literal, None)?,
            Item::Learned(clause) => {
                let lemma = writer.disjunction(clause);
                let fork = writer.script.deny(&lemma);
                writer.derive(clause, None)?;
                writer.script.leave(fork);
                writer.script.assume(&lemma);
            }
        }
    }
    writer.refute(conflict, None)?;
    writer.script.leave(fork);
    Some(writer.script.rules)
}

impl Writer<'_> {
    fn disjunction(&self, clause: ClauseId) -> Expr {
        Expr::new(Kind::Or, self.ground[clause].literals.iter().map(|literal| self.ground.formula(*literal).clone()))
    }

    fn has(&self, literal: Lit) -> bool {
        self.script.has(self.ground.formula(literal))
    }

    /// Witnesses are named before any case is taken, so that every subbranch can speak of them.
    fn name_witness(&mut self, survey: &Survey, variable: usize) -> Option<()> {
        let existential = !self.ground[self.ground.witnesses[&variable]].literals[0];
        if survey.uses.contains_key(&Item::Fixed(existential)) && self.precedes(existential, variable, &mut Vec::new())
        {
            self.establish(existential, None)?;
        }
        match self.has(existential) {
            true => self.script.witness(self.ground.formula(existential), variable),
            false => self.script.witness_if_any(self.ground.formula(existential), variable),
        }
    }

    /// Whether a fixed literal follows by propagation from clauses with only earlier variables.
    fn precedes(&self, literal: Lit, variable: usize, seen: &mut Vec<Lit>) -> bool {
        if self.has(literal) || seen.contains(&literal) {
            return true;
        }
        seen.push(literal);
        self.assignment.fixed_by(literal).is_some_and(|reason| {
            !matches!(self.ground[reason].why, Why::Learned { .. })
                && survey::variables(self.ground, reason).iter().all(|other| *other < variable)
                && self.ground[reason]
                    .literals
                    .iter()
                    .all(|other| *other == literal || self.precedes(!*other, variable, seen))
        })
    }

    /// The clause that forces a true literal, and where that clause's other literals are false.
    fn reason<'s>(&self, literal: Lit, scope: Option<&'s Scope<'s>>) -> Option<(ClauseId, Option<&'s Scope<'s>>)> {
        let fixed = || Some((self.assignment.fixed_by(literal)?, None));
        let Some(Scope { learned, outer }) = scope else { return fixed() };
        let Why::Learned { steps, .. } = &self.ground[*learned].why else { return None };
        match steps.iter().find(|(step, _)| *step == literal) {
            Some((_, reason)) => Some((*reason, scope)),
            None if self.ground[*learned].literals.contains(&!literal) => self.reason(literal, *outer),
            None => fixed(),
        }
    }

    /// Makes a true literal a fact of the open branch.
    fn establish(&mut self, literal: Lit, scope: Option<&Scope<'_>>) -> Option<()> {
        if self.has(literal) {
            return Some(());
        }
        let (reason, scope) = self.reason(literal, scope)?;
        let once = self.ground[reason].literals.iter().filter(|other| **other == literal).count() == 1;
        if once && self.conclusions(reason).contains(&literal) {
            return self.apply(reason, Some(literal), scope);
        }
        let fork = self.script.deny(self.ground.formula(literal));
        self.refute(reason, scope)?;
        self.script.leave(fork);
        self.script.assume(self.ground.formula(literal));
        Some(())
    }

    /// Closes a branch that has a false literal as a fact.
    fn contradict(&mut self, literal: Lit, scope: Option<&Scope<'_>>) -> Option<()> {
        if self.has(!literal) {
            return self.script.clash(self.ground.formula(literal));
        }
        let (reason, scope) = self.reason(!literal, scope)?;
        self.refute(reason, scope)
    }

    /// Closes a branch in which the clause is false.
    fn refute(&mut self, clause: ClauseId, scope: Option<&Scope<'_>>) -> Option<()> {
        let ground = self.ground;
        if let Some(literal) = ground[clause].literals.iter().find(|literal| self.has(**literal)) {
            return self.contradict(*literal, scope);
        }
        match ground[clause].why {
            Why::Theory => {
                ground[clause].literals.iter().try_for_each(|literal| self.establish(!*literal, scope))?;
                let premise = |literal: &Lit| {
                    Some((ground.formula(!*literal).clone(), self.script.fact(ground.formula(!*literal))?))
                };
                let premises = ground[clause].literals.iter().map(premise).collect::<Option<_>>()?;
                self.script.rules.extend(equational::close(premises, self.script.facts)?);
                Some(())
            }
            Why::Learned { .. } if self.conclusions(clause).is_empty() => self.derive(clause, scope),
            _ => self.apply(clause, None, scope),
        }
    }

    /// Closes a branch in which a learned clause is false, by the steps that it was learned from.
    fn derive(&mut self, learned: ClauseId, outer: Option<&Scope<'_>>) -> Option<()> {
        let (ground, scope) = (self.ground, Scope { learned, outer });
        let Why::Learned { steps, conflict } = &ground[learned].why else { return None };
        let clauses = || steps.iter().map(|(_, reason)| reason).chain([conflict]);
        let assumed = ground[learned].literals.iter().map(|literal| !*literal);
        for literal in assumed.chain(steps.iter().map(|(literal, _)| *literal)) {
            if clauses().filter(|clause| ground[**clause].literals.contains(&!literal)).count() > 1 {
                self.establish(literal, Some(&scope))?;
            }
        }
        self.refute(*conflict, Some(&scope))
    }

    /// The literals that the subbranches of the clause's rule add. Empty if no one rule stands behind it.
    fn conclusions(&self, clause: ClauseId) -> &[Lit] {
        let literals = &self.ground[clause].literals;
        match self.ground[clause].why {
            Why::Cases | Why::Part | Why::Instantiate(_) | Why::History => &literals[1..],
            Why::Witness(_) | Why::Learned { .. } if self.script.has(&self.disjunction(clause)) => literals,
            Why::Witness(_) | Why::Learned { .. } | Why::Theory | Why::Split | Why::Given => &[],
            _ => literals,
        }
    }

    /// Applies the clause's rule, and closes each subbranch but that of the literal to keep.
    fn apply(&mut self, clause: ClauseId, keep: Option<Lit>, scope: Option<&Scope<'_>>) -> Option<()> {
        let (ground, conclusions) = (self.ground, self.conclusions(clause).to_vec());
        let literals = &ground[clause].literals;
        if conclusions.len() < literals.len() {
            self.establish(!literals[0], scope)?;
        }
        if let Why::Part = ground[clause].why {
            return if keep.is_some() { Some(()) } else { self.contradict(literals[1], scope) };
        }
        self.script.rules.push(self.rule(clause)?);
        let mut after_kept = None;
        for literal in conclusions {
            if Some(literal) == keep {
                after_kept = Some(self.script.rules.len());
                continue;
            }
            let fork = self.script.enter(ground.formula(literal));
            self.contradict(literal, scope)?;
            self.script.leave(fork);
        }
        if let Some((literal, position)) = keep.zip(after_kept) {
            self.script.postpone(position);
            self.script.assume(ground.formula(literal));
        }
        Some(())
    }

    fn rule(&self, clause: ClauseId) -> Option<Rule> {
        let script = &self.script;
        let premise = || script.fact(self.ground.formula(!self.ground[clause].literals[0]));
        Some(match &self.ground[clause].why {
            Why::Axiom(axiom) => Rule::Axiom { axiom: *axiom },
            Why::Cases => Rule::Cases { fact: premise()? },
            Why::Witness(_) | Why::Learned { .. } => Rule::Cases { fact: script.fact(&self.disjunction(clause))? },
            Why::Instantiate(term) => Rule::Instantiate { fact: premise()?, term: script.term(term) },
            Why::Define(term) => Rule::Define { term: script.term(term) },
            Why::Singleton(term) => Rule::Singleton { term: script.term(term) },
            Why::History => Rule::History { fact: premise()? },
            Why::Count(sets) => Rule::Count { sets: sets.iter().map(|(by, set)| (*by, script.formula(set))).collect() },
            Why::Entail(node, reading, terms) => {
                let (node, terms) = (*node, terms.iter().map(|term| script.term(term)).collect());
                if *reading == Reading::Now { Rule::Entail { node, terms } } else { Rule::Unrealizable { node, terms } }
            }
            Why::Given | Why::Part | Why::Split | Why::Theory => return None,
        })
    }
}
