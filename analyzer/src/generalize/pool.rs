//! The literals from which a node is chosen: what a branch entails about a few named actors and
//! messages, each with a cost that says how much it would lengthen the search.

use super::hitting::{CAPACITY, Mask};
use super::offers::{Offers, offers};
use super::{Guess, Units};
use crate::logic::{Cube, Expr, Kind};
use crate::prover::{Branch, Reading};
use hindsight_certificates::{FieldId, Sort, Symbol};

pub(super) mod cost {
    pub const MESSAGE: u32 = 60;
    pub const FUTURE_MESSAGE: u32 = 150;
    pub const PENDING: u32 = 10;
    pub const TYPE: u32 = 12;
    pub const LINK: u32 = 15;
    pub const DISTINCT: u32 = 18;
    pub const PLAIN: u32 = 30;
    pub const STRICT: u32 = 32;
    pub const EQUAL: u32 = 35;
    pub const LOG: u32 = 50;
    /// A literal with an offset tends to come back with a larger one.
    pub const OFFSET: u32 = 80;
    pub const UNIVERSAL: u32 = 150;
    pub const SUPPOSED: u32 = 8;
}

/// What a node may mention.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    /// [`Reading::Log`] is for a history node: logged messages, and no other state.
    pub reading: Reading,
    /// Counters that segments summarize, whose thresholds are left out.
    pub summarized: &'a [FieldId],
    pub level: Level,
}

/// Each level allows what those before it do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Plain,
    Universals,
    /// The sizes of sets and segments, divisions, and messages that are only logged.
    Everything,
}

pub(crate) struct Literal {
    pub expr: Expr,
    pub variables: Vec<usize>,
    pub cost: u32,
    /// Itself, and the literals without which it means nothing.
    pub(super) requires: Mask,
}

pub(crate) struct Pool {
    pub sorts: Vec<Sort>,
    /// The branch's term for each variable.
    pub terms: Vec<Expr>,
    /// In ascending order of cost.
    pub literals: Vec<Literal>,
}

impl Pool {
    /// `branch` may be a case of `actual`, and then what only the case entails costs more.
    pub(crate) fn new(branch: &Branch<'_>, actual: Option<&Branch<'_>>, units: &Units, scope: Scope<'_>) -> Pool {
        let Offers { sorts, terms, mut literals } = offers(branch, units, scope);
        for (cost, literal) in &mut literals {
            let supposed =
                actual.is_some_and(|actual| !is_existence(literal) && !actual.entails(&literal.substitute(&terms)));
            *cost += if supposed { cost::SUPPOSED } else { 0 };
        }
        literals.retain(|(_, literal)| actual.is_none() || !has_offset(literal));
        literals.sort_by_key(|(cost, literal)| (!is_existence(literal), *cost));
        literals.truncate(CAPACITY);
        literals.sort_by_key(|(cost, _)| *cost);
        let mut pool = Pool { sorts, terms, literals: Vec::new() };
        for (index, (cost, expr)) in literals.iter().enumerate() {
            let variables = expr.variables();
            let mut typed = Vec::new();
            expr.walk(&mut |part| {
                if matches!(part.symbol(), Some(Symbol::Pure(_))) {
                    typed.extend(part.parts().iter().filter_map(Expr::as_var));
                }
            });
            let needed = |other: &Expr| {
                (is_existence(other) && variables.contains(&subject(other)))
                    || (is_typing(other) && typed.contains(&subject(other)))
            };
            let requires = literals
                .iter()
                .enumerate()
                .filter(|(_, (_, other))| needed(other))
                .map(|(other, _)| other)
                .chain([index])
                .collect();
            pool.literals.push(Literal { expr: expr.clone(), variables, cost: *cost, requires });
        }
        pool
    }

    /// A predicate on the name of a set, such as being a quorum, which is to it what a type is to an actor.
    fn qualifies_name(&self, literal: &Expr) -> bool {
        let is_name = |argument: &Expr| argument.as_var().is_some_and(|variable| self.sorts[variable] == Sort::Opaque);
        matches!(literal.asserted(), Some((Symbol::Pure(_), atom)) if matches!(atom.parts(), [argument] if is_name(argument)))
    }

    pub(crate) fn whole(&self) -> Cube {
        self.cube(Mask::first(self.literals.len()))
    }

    pub(super) fn cube(&self, chosen: Mask) -> Cube {
        Cube {
            sorts: self.sorts.clone(),
            literals: chosen.members().map(|index| self.literals[index].expr.clone()).collect(),
        }
    }

    /// An actor that stays a variable keeps its type, and its links to the chosen messages. The
    /// samples may not need them, but without them the predecessors turn into pigeonhole arguments.
    pub(super) fn guess(&self, mut chosen: Mask, cost: u32) -> Guess {
        let keeping = |chosen: Mask, wanted: &dyn Fn(&Literal) -> bool| {
            let (_, kept) = self.cube(chosen).reduced();
            let extra = self.literals.iter().enumerate().filter(|(_, literal)| {
                literal.variables.iter().all(|variable| kept.contains(variable)) && wanted(literal)
            });
            chosen.with(extra.map(|(index, _)| index).collect())
        };
        chosen = keeping(chosen, &|literal| {
            let attribute = |side: &Expr| matches!(side.symbol(), Some(Symbol::Target | Symbol::Payload(..)));
            let actor =
                |side: &Expr| side.as_var().is_some_and(|variable| matches!(self.sorts[variable], Sort::Actor(_)));
            literal.expr.kind() == Kind::Eq && actor(&literal.expr[0]) && attribute(&literal.expr[1])
        });
        let (mut cube, kept) = self
            .cube(keeping(chosen, &|literal| is_typing(&literal.expr) || self.qualifies_name(&literal.expr)))
            .reduced();
        for (variable, machine) in cube.literals.iter().filter_map(Expr::as_typing) {
            cube.sorts[variable] = Sort::Actor(Some(machine));
        }
        cube.literals.sort_by_key(|literal| {
            (literal.variables().last().copied(), !is_existence(literal) && !is_typing(literal))
        });
        Guess {
            offset: cube.literals.iter().any(has_offset),
            cube,
            terms: kept.iter().map(|variable| self.terms[*variable].clone()).collect(),
            cost,
        }
    }
}

fn has_offset(literal: &Expr) -> bool {
    literal.parts().iter().any(|side| side.kind() == Kind::Add) && !literal.any(&mut |part| part.kind() == Kind::Count)
}

fn is_existence(literal: &Expr) -> bool {
    matches!(literal.asserted(), Some((Symbol::Sent(_) | Symbol::Logged(_), atom)) if atom[0].as_var().is_some())
}

fn is_typing(literal: &Expr) -> bool {
    literal.as_typing().is_some()
}

/// The variable that an existence or typing literal is about.
fn subject(literal: &Expr) -> usize {
    literal[0][0].as_var().unwrap_or(usize::MAX)
}
