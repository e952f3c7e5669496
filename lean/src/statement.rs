//! A property as an ordinary proposition about a world `w` and a state `s`. It is what
//! `Formula.Holds` unfolds to, and Lean checks that it is.

use crate::Error;
use crate::names::{integer, list};
use crate::syntax::{Application, Syntax, enclosed};
use hindsight_certificates::{Formula, Term};

const WIDTH: usize = 110;

/// A printer under `binders` quantifiers and counts.
#[derive(Clone, Copy)]
pub(crate) struct Statement<'a> {
    pub syntax: Syntax<'a>,
    pub binders: u32,
}

impl Statement<'_> {
    /// The formula, for a line that is indented by `indent`. If it is long, each part gets a line.
    pub(crate) fn wrapped(self, formula: &Formula, indent: usize) -> Result<String, Error> {
        let flat = self.formula(formula, None)?;
        if indent + flat.chars().count() <= WIDTH { Ok(flat) } else { self.formula(formula, Some(indent)) }
    }

    /// On one line if there is no `indent`.
    fn formula(self, formula: &Formula, indent: Option<usize>) -> Result<String, Error> {
        match formula {
            Formula::Eq(left, right) => self.relation(left, "=", right),
            Formula::Ne(left, right) => self.relation(left, "≠", right),
            Formula::Le(left, right) => self.relation(left, "≤", right),
            Formula::Lt(left, right) => self.relation(left, "<", right),
            Formula::And(parts) => self.junction(parts, "True", "∧", indent),
            Formula::Or(parts) => self.junction(parts, "False", "∨", indent),
            Formula::Exists(body) => self.quantifier("∃", body, indent),
            Formula::Forall(body) => self.quantifier("∀", body, indent),
        }
    }

    fn part(self, formula: &Formula, indent: Option<usize>) -> Result<String, Error> {
        indent.map_or_else(|| self.formula(formula, None), |indent| self.wrapped(formula, indent))
    }

    fn inner(self) -> Self {
        Statement { binders: self.binders + 1, ..self }
    }

    fn quantifier(self, sign: &str, body: &Formula, indent: Option<usize>) -> Result<String, Error> {
        let indent = indent.map(|indent| indent + 2);
        Ok(format!("{sign} {} : Int,{}{}", name(self.binders), gap(indent), self.inner().part(body, indent)?))
    }

    fn junction(self, parts: &[Formula], empty: &str, sign: &str, indent: Option<usize>) -> Result<String, Error> {
        let part = |part: &Formula| match part {
            Formula::Eq(..) | Formula::Ne(..) | Formula::Le(..) | Formula::Lt(..) => self.formula(part, None),
            _ => self.part(part, indent.map(|indent| indent + 1)).map(enclosed),
        };
        match parts {
            [] => Ok(empty.to_owned()),
            [only] => self.formula(only, indent),
            _ => Ok(parts.iter().map(part).collect::<Result<Vec<_>, _>>()?.join(&format!(" {sign}{}", gap(indent)))),
        }
    }

    fn relation(self, left: &Term, sign: &str, right: &Term) -> Result<String, Error> {
        let named = if let Term::App(symbol, _) = left { self.syntax.constant(*symbol, right) } else { None };
        let right = named.map_or_else(|| self.term(right), Ok)?;
        // Lean takes a comparison of numerals to be about natural numbers.
        let left = match left {
            Term::Int(_) | Term::Add(..) | Term::Scale(..) | Term::Div(..) => {
                format!("({} : Int)", self.term(left)?)
            }
            _ => self.term(left)?,
        };
        Ok(format!("{left} {sign} {right}"))
    }

    fn term(self, term: &Term) -> Result<String, Error> {
        let argument = |term: &Term| self.term(term).map(enclosed);
        let terms = |terms: &[Term]| terms.iter().map(|term| self.term(term)).collect::<Result<Vec<_>, _>>().map(list);
        Ok(match term {
            Term::Int(value) => integer(*value),
            Term::Bound(index) if *index < self.binders => name(self.binders - 1 - index),
            Term::Var(_) | Term::Bound(_) => return Err(Error::Malformed("a property has a free variable")),
            Term::App(symbol, arguments) => match self.syntax.application(*symbol, arguments)? {
                Application::Machine(actor) => format!("w.machine {}", argument(actor)?),
                Application::Field(name, actor, keys) => {
                    format!("s.field {name} {} {}", argument(actor)?, terms(keys)?)
                }
                Application::Pure(name, arguments) => format!("w.pure {name} {}", terms(arguments)?),
                Application::Query(query, message) => format!("s.query {query} {}", argument(message)?),
            },
            Term::Add(left, right) => format!("{} + {}", self.operand(left)?, self.operand(right)?),
            Term::Scale(factor, term) => format!("{} * {}", integer(*factor), self.operand(term)?),
            Term::Div(term, divisor) => format!("{} / {}", self.operand(term)?, integer(*divisor)),
            Term::If(condition, yes, no) => {
                format!("Hindsight.choose ({}) {} {}", self.formula(condition, None)?, argument(yes)?, argument(no)?)
            }
            Term::Count(body) => {
                format!("w.count (fun {} => {})", name(self.binders), self.inner().formula(body, None)?)
            }
        })
    }

    fn operand(self, term: &Term) -> Result<String, Error> {
        let text = self.term(term)?;
        Ok(if matches!(term, Term::Add(..) | Term::Scale(..) | Term::Div(..)) { enclosed(text) } else { text })
    }
}

fn gap(indent: Option<usize>) -> String {
    indent.map_or_else(|| " ".to_owned(), |indent| format!("\n{:indent$}", ""))
}

/// The variable of the binder that has `outer` others around it.
fn name(outer: u32) -> String {
    ["x", "y", "z"].get(outer as usize).map_or_else(|| format!("x{}", outer + 1), |name| (*name).to_owned())
}
