//! Whether a condition only spells out a declared type. Its `typing` mark is anybody's to set, so this
//! goes by its form.

use crate::{Formula, Protocol, Sort, Symbol, Term};
use std::collections::HashMap;

/// The sorts of the bound variables that a formula takes to be members of a collection.
type Members = HashMap<u32, Sort>;

impl Protocol {
    /// It says no more than that values, members and keys are of their sorts, that a map holds nothing
    /// at a missing key, and that actors are of the declared machines.
    #[doc(hidden)]
    pub fn is_typing(&self, formula: &Formula) -> bool {
        self.spells_type(formula, &Members::new())
    }

    fn spells_type(&self, formula: &Formula, members: &Members) -> bool {
        let members_of = |term: &Term| match self.typed(term, members)? {
            Sort::Enum(id) => Some(self.enums.get(id.index())?.members.len() as i64),
            Sort::Bool => matches!(term, Term::Bound(_)).then_some(2),
            _ => None,
        };
        match formula {
            Formula::And(parts) => parts.iter().all(|part: &Formula| self.spells_type(part, members)),
            Formula::Forall(body) => self.spells_type(body, &Members::new()),
            Formula::Or(parts) => self.has_typing_case(parts, members),
            Formula::Le(Term::Int(0), term) => members_of(term).is_some(),
            Formula::Lt(term, Term::Int(bound)) => *bound > 0 && members_of(term) == Some(*bound),
            Formula::Le(term, Term::Int(last)) => *last >= 0 && members_of(term).is_some_and(|all| all - 1 == *last),
            _ if *formula == Symbol::Machine.of(Term::Int(0)).is_false() => true,
            // A function names an actor, where a variable may also hold null.
            _ => self.reference(formula, members).is_some_and(|it| !matches!(it, Term::App(Symbol::Field(_), _))),
        }
    }

    /// A disjunction says no more than any of its parts.
    fn has_typing_case(&self, parts: &[Formula], outer: &Members) -> bool {
        let is_tag =
            |(tag, part): (i64, &Formula)| *part == Formula::Eq(Symbol::Machine.of(Term::Bound(0)), Term::Int(tag));
        if parts.len() == self.machines.len() + 1 && (0..).zip(parts).all(is_tag) {
            return true;
        }
        let own: Members = parts.iter().flat_map(|part: &Formula| self.members_unless(part)).collect();
        let members = if own.is_empty() { outer } else { &own };
        let spells = |pair: &[Formula]| match pair {
            [Formula::Eq(null, Term::Int(0)), actor] => self.reference(actor, members) == Some(null),
            [present, absent] => self.is_default_unless(present, absent),
            _ => false,
        };
        parts.windows(2).any(spells) || parts.iter().any(|part: &Formula| self.spells_type(part, members))
    }

    /// The term that the formula says is an actor of its declared machine, or of any.
    fn reference<'f>(&self, formula: &'f Formula, members: &Members) -> Option<&'f Term> {
        let (term, machine) = match formula {
            Formula::Ne(Term::App(Symbol::Machine, actor), Term::Int(0)) => (actor.first()?, None),
            _ => self.machine_test(formula, true).map(|(term, machine)| (term, Some(machine)))?,
        };
        let Sort::Actor(declared) = self.typed(term, members)? else { return None };
        (!self.machines.is_empty() && (machine.is_none() || machine == declared)).then_some(term)
    }

    fn typed(&self, term: &Term, members: &Members) -> Option<Sort> {
        match term {
            Term::Bound(index) => members.get(index).copied(),
            Term::App(symbol @ (Symbol::Field(_) | Symbol::Pure(_)), _) => self.result_sort(*symbol),
            _ => None,
        }
    }

    /// The keys of `!(keys in collection)`. Null owns the global fields, so an owner is no key.
    fn members_unless(&self, formula: &Formula) -> Vec<(u32, Sort)> {
        let Formula::Eq(Term::App(symbol, arguments), Term::Int(0)) = formula else { return Vec::new() };
        let first = match symbol {
            _ if self.result_sort(*symbol) != Some(Sort::Bool) => arguments.len(),
            Symbol::Field(_) => 1,
            _ => 0,
        };
        let key = |(position, argument): (usize, &Term)| match argument {
            Term::Bound(index) => Some((*index, self.argument_sort(*symbol, position)?)),
            _ => None,
        };
        arguments.iter().enumerate().skip(first).filter_map(key).collect()
    }

    /// `key in map || map[key] == 0`.
    fn is_default_unless(&self, present: &Formula, mut absent: &Formula) -> bool {
        let mut binders = 0;
        while let Formula::Forall(body) = absent {
            (absent, binders) = (body, binders + 1);
        }
        let (Formula::Ne(Term::App(keys, at), Term::Int(0)), Formula::Eq(Term::App(values, within), Term::Int(0))) =
            (present, absent)
        else {
            return false;
        };
        let part = || self.leaf_name(*values)?.strip_prefix(self.leaf_name(*keys)?.strip_suffix(".keys")?);
        part().is_some_and(|part: &str| part.is_empty() || part.starts_with('.'))
            && keys != values
            && within.starts_with(&at.iter().map(|key: &Term| key.lift(binders)).collect::<Vec<Term>>())
    }
}
