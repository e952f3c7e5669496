//! A formula or its negation in the shape of a source: with typed quantifiers and with implications. Each reading
//! comes with a proof, from `Hindsight/Internal/Reads.lean`, that it means the same. A proof is a
//! sequence of tactics, since Lean would unfold the formula twice to check a term.

use super::scope::{Local, Scope, Type};
use crate::Error;
use hindsight_certificates::{Formula, Term};

pub(super) const SAME: &str = "apply Reads.same";
pub(super) const UNSET: &str = "apply Reads.unset";

/// How tightly a proposition holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Arrow,
    Or,
    And,
    Atom,
}

pub(super) struct Reading {
    /// It has a line end wherever it may be broken.
    pub text: String,
    level: Level,
    /// The sign and the type of the quantifier that it begins with.
    binder: Option<(char, Type)>,
    pub proof: String,
}

impl Reading {
    fn atom(text: String, proof: &str) -> Self {
        Reading { text, level: Level::Atom, binder: None, proof: format!("apply Reads.{proof}") }
    }

    pub(super) fn at(&self, level: Level) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text.clone() }
    }

    /// Puts a quantifier in front, and leaves the proof as it is.
    pub(super) fn quantified(self, sign: char, local: &Local, scope: &Scope<'_>) -> Self {
        let binder = Some((sign, local.ty));
        let text = match self.text.strip_prefix(sign).filter(|_: &&str| self.binder == binder) {
            Some(rest) => format!("{sign} {}{rest}", local.name),
            None => format!("{sign} {} : {},\n{}", local.name, scope.type_name(local.ty), self.text),
        };
        Reading { text, level: Level::Arrow, binder, ..self }
    }
}

pub(super) fn applied(lemma: &str, first: &str, second: &str) -> String {
    format!("apply Reads.{lemma}; {first}; {second}")
}

impl Scope<'_> {
    /// The formula, or its negation if `positive` is false. `conclusions` is how many alternatives follow its last
    /// arrow, if that is known.
    pub(super) fn read(
        &mut self,
        formula: &Formula,
        positive: bool,
        conclusions: Option<usize>,
    ) -> Result<Reading, Error> {
        Ok(match (formula, positive) {
            (Formula::Eq(left, right), _) => self.equality(left, right, true, positive)?,
            (Formula::Ne(left, right), _) => self.equality(left, right, false, positive)?,
            (Formula::Le(..) | Formula::Lt(..), true) => Reading::atom(self.condition(formula)?, "same"),
            (Formula::Le(left, right), false) => Reading::atom(self.relation(right, "<", left)?, "not_le"),
            (Formula::Lt(left, right), false) => Reading::atom(self.relation(right, "≤", left)?, "not_lt"),
            (Formula::And(parts), true) | (Formula::Or(parts), false) => self.conjunction(parts, positive)?,
            (Formula::Or(parts), true) | (Formula::And(parts), false) => {
                self.disjunction(parts, positive, conclusions)?
            }
            (Formula::Forall(body), _) => self.quantifier(body, true, positive, conclusions)?,
            (Formula::Exists(body), _) => self.quantifier(body, false, positive, conclusions)?,
        })
    }

    fn equality(&mut self, left: &Term, right: &Term, equal: bool, positive: bool) -> Result<Reading, Error> {
        let sign = if equal == positive { "=" } else { "≠" };
        if let Some(flag) = self.flag(left, right)? {
            let text = if equal == positive { format!("¬{flag}") } else { flag };
            return Ok(Reading::atom(text, if equal && positive { "unset" } else { "same" }));
        }
        if let (Some(a), Some(b)) = (self.local(left), self.local(right))
            && a.ty == b.ty
            && a.ty != Type::Int
        {
            let lemma = match (equal, positive) {
                (true, true) => "eq",
                (false, false) => "not_ne",
                _ => "ne",
            };
            return Ok(Reading::atom(
                format!("{} {sign} {}", a.name, b.name),
                &format!("{lemma} {} {}", a.name, b.name),
            ));
        }
        Ok(Reading::atom(self.relation(left, sign, right)?, if equal || positive { "same" } else { "twice" }))
    }

    fn conjunction(&mut self, parts: &[Formula], positive: bool) -> Result<Reading, Error> {
        let parts = parts.iter().map(|part: &Formula| self.read(part, positive, None));
        let empty = Reading::atom("True".to_owned(), if positive { "same" } else { "not_false" });
        let lemma = if positive { "and" } else { "not_or" };
        Ok(joined(parts.collect::<Result<Vec<Reading>, Error>>()?, '∧', Level::And, lemma).unwrap_or(empty))
    }

    /// Its first parts become premises.
    pub(super) fn disjunction(
        &mut self,
        parts: &[Formula],
        positive: bool,
        conclusions: Option<usize>,
    ) -> Result<Reading, Error> {
        let Some((last, others)) = parts.split_last() else {
            return Ok(Reading::atom("False".to_owned(), if positive { "same" } else { "not_true" }));
        };
        let goes_on = matches!((last, positive), (Formula::Forall(_), true) | (Formula::Exists(_), false));
        let denials =
            others.iter().rposition(|part: &Formula| self.is_denial(part, positive)).map_or(0, |at: usize| at + 1);
        let count = match conclusions {
            Some(_) if goes_on => others.len(),
            Some(conclusions) => parts.len().saturating_sub(conclusions),
            None => denials,
        };
        let premises = parts[..count].iter().map(|part: &Formula| self.read(part, !positive, None));
        let premises = premises.collect::<Result<Vec<Reading>, Error>>()?;
        let inner = conclusions.filter(|_: &usize| count == others.len());
        let alternatives = parts[count..].iter().map(|part: &Formula| self.read(part, positive, inner));
        let (or, imp) = if positive { ("or", "imp") } else { ("not_and", "not_imp") };
        let conclusion = joined(alternatives.collect::<Result<Vec<Reading>, Error>>()?, '∨', Level::Or, or);
        let implies = |rest: Reading, premise: &Reading| Reading {
            text: format!("{} →\n{}", premise.at(Level::Or), rest.text),
            level: Level::Arrow,
            binder: None,
            proof: applied(imp, &premise.proof, &rest.proof),
        };
        Ok(premises.iter().rfold(conclusion.expect("the last part is no premise"), implies))
    }

    /// The formula, or else its negation, reads best as the negation of something.
    pub(super) fn is_denial(&self, formula: &Formula, positive: bool) -> bool {
        match formula {
            Formula::Eq(left, right) | Formula::Ne(left, right) => {
                let is_equality = matches!(formula, Formula::Eq(..)) == positive;
                is_equality == (self.is_flag(left) && *right == Term::Int(0))
            }
            _ => false,
        }
    }

    fn quantifier(
        &mut self,
        body: &Formula,
        universal: bool,
        positive: bool,
        conclusions: Option<usize>,
    ) -> Result<Reading, Error> {
        let typed = match (body, universal) {
            (Formula::Or(parts), true) | (Formula::And(parts), false) if parts.len() > 1 => {
                let test =
                    self.type_test(&parts[0], !universal).filter(|test: &(&Term, Type)| *test.0 == Term::Bound(0));
                test.map(|(_, ty): (&Term, Type)| (ty, &parts[1..]))
            }
            _ => None,
        };
        let local = self.quantified(typed.map_or(Type::Int, |(ty, _): (Type, &[Formula])| ty));
        let for_all = universal == positive;
        let conclusions = conclusions.filter(|_: &usize| for_all);
        let inner = self.under(&local, |at: &mut Self| match typed {
            Some((_, rest)) if for_all => at.disjunction(rest, positive, conclusions),
            Some((_, rest)) => at.conjunction(rest, positive),
            None => at.read(body, positive, conclusions),
        })?;
        let lemma = format!("{}{}", if positive { "" } else { "not_" }, if universal { "all" } else { "ex" });
        let each = format!("intro {}; {}", local.name, inner.proof);
        let proof = match local.ty {
            Type::Int if positive && inner.proof == SAME => SAME.to_owned(),
            Type::Int => format!("apply Reads.{lemma}; {each}"),
            Type::Actor(_) if universal => applied(&format!("{lemma}_typed"), "intro _; apply Reads.twice", &each),
            _ => applied(&format!("{lemma}_typed"), "intro _; apply Reads.same", &each),
        };
        Ok(Reading { proof, ..inner.quantified(if for_all { '∀' } else { '∃' }, &local, self) })
    }
}

/// The parts with a connective between them, unless there are none.
fn joined(mut parts: Vec<Reading>, sign: char, level: Level, lemma: &str) -> Option<Reading> {
    let last = parts.pop()?;
    if parts.is_empty() {
        return Some(last);
    }
    let tighter = if level == Level::Or { Level::And } else { Level::Atom };
    let texts: Vec<String> = parts.iter().chain([&last]).map(|part: &Reading| part.at(tighter)).collect();
    let proof = parts.iter().rfold(last.proof, |rest: String, part: &Reading| {
        let unchanged = !lemma.starts_with("not_") && part.proof == SAME && rest == SAME;
        if unchanged { rest } else { applied(lemma, &part.proof, &rest) }
    });
    Some(Reading { text: texts.join(&format!(" {sign}\n")), level, binder: None, proof })
}
