//! The logic. Every value is an integer: `false` and `null` are 0, any other value is true, actors
//! are 1 to n, and a message is its position in the order of sending, from 0.

use crate::{EventId, FieldId, MachineId, PureId};
use serde::{Deserialize, Serialize};

/// A function from integers to an integer. All but `Field` and `Pure` take one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Symbol {
    /// [`MachineId::tag`] of an actor's type, and 0 for anything else.
    Machine,
    /// Takes the actor (null for a global field), then the field's keys.
    Field(FieldId),
    Pure(PureId),
    /// 1 for a message of this event that has been sent so far, else 0.
    Sent(EventId),
    /// 1 for a message of this event that has been handled so far, else 0.
    Handled(EventId),
    /// 1 for a message of this event that has been lost so far, else 0.
    Lost(EventId),
    /// 1 for a message of this event that is sent at any time in the run, else 0.
    Logged(EventId),
    /// The sender of a logged message, else 0.
    Sender,
    /// The receiver of a logged message, else 0.
    Target,
    /// One part of the payload of a logged message of this event, else 0.
    Payload(EventId, u32),
    /// In a predecessor: `j + 1` for a message that the step's send `j` makes, else 0.
    Origin,
    /// In a predecessor: the member for which the step makes a message, else 0.
    Member,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    Int(i64),
    /// A variable of the enclosing transition, node or branch.
    Var(u32),
    /// A de Bruijn index: 0 is the innermost quantifier or count.
    Bound(u32),
    App(Symbol, Vec<Term>),
    Add(Box<Term>, Box<Term>),
    Scale(i64, Box<Term>),
    /// Division by a positive constant, rounding down.
    Div(Box<Term>, i64),
    If(Box<Formula>, Box<Term>, Box<Term>),
    /// How many references (null and the actors) satisfy the formula. Binds a variable.
    Count(Box<Formula>),
}

/// A formula in negation normal form. Quantifiers range over all integers.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Formula {
    Eq(Term, Term),
    Ne(Term, Term),
    Le(Term, Term),
    Lt(Term, Term),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Exists(Box<Formula>),
    Forall(Box<Formula>),
}

impl Symbol {
    /// This symbol applied to its one argument.
    pub fn of(self, argument: Term) -> Term {
        Term::App(self, vec![argument])
    }
}

impl Term {
    pub fn plus(self, other: Term) -> Term {
        Term::Add(Box::new(self), Box::new(other))
    }

    pub fn times(self, factor: i64) -> Term {
        Term::Scale(factor, Box::new(self))
    }

    pub fn choose(condition: Formula, then: Term, otherwise: Term) -> Term {
        Term::If(Box::new(condition), Box::new(then), Box::new(otherwise))
    }

    /// `sizeof(machine)`.
    pub fn population(machine: MachineId) -> Term {
        Term::Count(Box::new(Term::Bound(0).is_a(machine)))
    }

    pub fn is_true(self) -> Formula {
        Formula::Ne(self, Term::Int(0))
    }

    pub fn is_false(self) -> Formula {
        Formula::Eq(self, Term::Int(0))
    }

    pub fn is_a(self, machine: MachineId) -> Formula {
        Formula::Eq(Symbol::Machine.of(self), Term::Int(machine.tag()))
    }

    /// Calls `visit` on every subterm, outermost first, with the number of binders around it.
    pub fn walk<'a>(&'a self, depth: u32, visit: &mut impl FnMut(&'a Term, u32)) {
        visit(self, depth);
        match self {
            Term::Int(_) | Term::Var(_) | Term::Bound(_) => {}
            Term::App(_, arguments) => arguments.iter().for_each(|a| a.walk(depth, visit)),
            Term::Add(left, right) => {
                left.walk(depth, visit);
                right.walk(depth, visit);
            }
            Term::Scale(_, term) | Term::Div(term, _) => term.walk(depth, visit),
            Term::If(condition, then, otherwise) => {
                condition.walk(depth, visit);
                then.walk(depth, visit);
                otherwise.walk(depth, visit);
            }
            Term::Count(body) => body.walk(depth + 1, visit),
        }
    }

    /// Replaces the outermost subterms for which `replace`, given the number of binders around
    /// them, has an answer.
    pub fn map(&self, depth: u32, replace: &mut dyn FnMut(&Term, u32) -> Option<Term>) -> Term {
        if let Some(term) = replace(self, depth) {
            return term;
        }
        match self {
            Term::Int(_) | Term::Var(_) | Term::Bound(_) => self.clone(),
            Term::App(symbol, arguments) => {
                Term::App(*symbol, arguments.iter().map(|a| a.map(depth, replace)).collect())
            }
            Term::Add(left, right) => left.map(depth, replace).plus(right.map(depth, replace)),
            Term::Scale(factor, term) => term.map(depth, replace).times(*factor),
            Term::Div(term, divisor) => Term::Div(Box::new(term.map(depth, replace)), *divisor),
            Term::If(condition, then, otherwise) => {
                Term::choose(condition.map(depth, replace), then.map(depth, replace), otherwise.map(depth, replace))
            }
            Term::Count(body) => Term::Count(Box::new(body.map(depth + 1, replace))),
        }
    }

    /// The same term, for use under `binders` more binders.
    pub fn lift(&self, binders: u32) -> Term {
        self.map(0, &mut |term, depth| match term {
            Term::Bound(index) if *index >= depth => Some(Term::Bound(index + binders)),
            _ => None,
        })
    }

    /// Puts `values[i]` for the loose `Bound(i)`. There must be no loose index beyond them.
    pub fn open(&self, values: &[Term]) -> Term {
        self.map(0, &mut |term, depth| opened(term, depth, values))
    }
}

fn opened(term: &Term, depth: u32, values: &[Term]) -> Option<Term> {
    let Term::Bound(index) = term else { return None };
    Some(values.get(index.checked_sub(depth)? as usize)?.lift(depth))
}

impl Formula {
    pub const TRUE: Formula = Formula::And(Vec::new());
    pub const FALSE: Formula = Formula::Or(Vec::new());

    pub fn exists(body: Formula) -> Formula {
        Formula::Exists(Box::new(body))
    }

    pub fn forall(body: Formula) -> Formula {
        Formula::Forall(Box::new(body))
    }

    pub fn negated(&self) -> Formula {
        match self {
            Formula::Eq(left, right) => Formula::Ne(left.clone(), right.clone()),
            Formula::Ne(left, right) => Formula::Eq(left.clone(), right.clone()),
            Formula::Le(left, right) => Formula::Lt(right.clone(), left.clone()),
            Formula::Lt(left, right) => Formula::Le(right.clone(), left.clone()),
            Formula::And(parts) => Formula::Or(parts.iter().map(Formula::negated).collect()),
            Formula::Or(parts) => Formula::And(parts.iter().map(Formula::negated).collect()),
            Formula::Exists(body) => Formula::forall(body.negated()),
            Formula::Forall(body) => Formula::exists(body.negated()),
        }
    }

    /// See [`Term::walk`].
    pub fn walk<'a>(&'a self, depth: u32, visit: &mut impl FnMut(&'a Term, u32)) {
        match self {
            Formula::Eq(left, right)
            | Formula::Ne(left, right)
            | Formula::Le(left, right)
            | Formula::Lt(left, right) => {
                left.walk(depth, visit);
                right.walk(depth, visit);
            }
            Formula::And(parts) | Formula::Or(parts) => parts.iter().for_each(|part| part.walk(depth, visit)),
            Formula::Exists(body) | Formula::Forall(body) => body.walk(depth + 1, visit),
        }
    }

    /// See [`Term::map`].
    pub fn map(&self, depth: u32, replace: &mut dyn FnMut(&Term, u32) -> Option<Term>) -> Formula {
        match self {
            Formula::Eq(left, right) => Formula::Eq(left.map(depth, replace), right.map(depth, replace)),
            Formula::Ne(left, right) => Formula::Ne(left.map(depth, replace), right.map(depth, replace)),
            Formula::Le(left, right) => Formula::Le(left.map(depth, replace), right.map(depth, replace)),
            Formula::Lt(left, right) => Formula::Lt(left.map(depth, replace), right.map(depth, replace)),
            Formula::And(parts) => Formula::And(parts.iter().map(|part| part.map(depth, replace)).collect()),
            Formula::Or(parts) => Formula::Or(parts.iter().map(|part| part.map(depth, replace)).collect()),
            Formula::Exists(body) => Formula::exists(body.map(depth + 1, replace)),
            Formula::Forall(body) => Formula::forall(body.map(depth + 1, replace)),
        }
    }

    /// See [`Term::open`].
    pub fn open(&self, values: &[Term]) -> Formula {
        self.map(0, &mut |term, depth| opened(term, depth, values))
    }

    /// Puts `values[i]` for `Var(i)`.
    pub fn substitute(&self, values: &[Term]) -> Formula {
        self.map(0, &mut |term, depth| match term {
            Term::Var(index) => values.get(*index as usize).map(|value| value.lift(depth)),
            _ => None,
        })
    }

    pub fn mentions(&self, test: impl Fn(Symbol) -> bool) -> bool {
        let mut found = false;
        self.walk(0, &mut |term, _| found |= matches!(term, Term::App(symbol, _) if test(*symbol)));
        found
    }
}
