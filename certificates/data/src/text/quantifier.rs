//! Quantifiers, counts, conjunctions and disjunctions. The parts that give a variable's type move into its
//! declaration.

use super::leaves::Root;
use super::names::{Level, Text, junction};
use crate::{FieldId, Formula, Names, Sort, Symbol, Term};
use std::collections::BTreeSet;

/// A part of a chain of quantifiers, and the number of binders at its place in the chain.
type Part<'f> = (&'f Formula, usize);

/// The symbol and the binder, counted from the outermost, of a part that says `symbol(binder) != 0`, or
/// `== 0` if `positive` is false.
fn flag((formula, at): &Part<'_>, positive: bool) -> Option<(Symbol, usize)> {
    let ((Formula::Ne(Term::App(symbol, arguments), Term::Int(0)), true)
    | (Formula::Eq(Term::App(symbol, arguments), Term::Int(0)), false)) = (formula, positive)
    else {
        return None;
    };
    let [Term::Bound(index)] = arguments.as_slice() else { return None };
    Some((*symbol, at.checked_sub(1 + *index as usize)?))
}

/// Whether a part applies the symbol to the binder.
fn applies((formula, at): &Part<'_>, wanted: impl Fn(Symbol) -> bool, binder: usize) -> bool {
    let mut found = false;
    formula.walk(0, &mut |term: &Term, depth: u32| {
        if let Term::App(symbol, arguments) = term
            && let Some(Term::Bound(index)) = arguments.first()
        {
            found |= binder + 1 + *index as usize == at + depth as usize && wanted(*symbol);
        }
    });
    found
}

impl Names<'_> {
    pub(super) fn joined(&mut self, mut parts: Vec<Part<'_>>, all: bool) -> Text {
        let in_flight = self.take_in_flight(&mut parts, all).into_iter().map(|it: Text| it.holds(all));
        let print = |(part, at): &Part<'_>| self.within(*at, |names: &mut Self| names.proposition(part));
        junction(in_flight.chain(parts.iter().map(print)).collect(), all)
    }

    /// Takes out each `!handled(m) && !lost(m)`, or from a disjunction its negation.
    fn take_in_flight(&self, parts: &mut Vec<Part<'_>>, all: bool) -> Vec<Text> {
        let fate = |part: &Part<'_>| {
            let (symbol @ (Symbol::Handled(event) | Symbol::Lost(event)), binder) = flag(part, !all)? else {
                return None;
            };
            let message = self.bound.get(binder)?;
            (message.is_declared && message.sort == Sort::Message(event))
                .then_some((binder, symbol == Symbol::Lost(event)))
        };
        let fates: BTreeSet<(usize, bool)> = parts.iter().filter_map(fate).collect();
        let has_both = |(binder, is_lost): &(usize, bool)| fates.contains(&(*binder, !is_lost));
        parts.retain(|part: &Part<'_>| !fate(part).is_some_and(|it: (usize, bool)| has_both(&it)));
        let text =
            |(binder, _): &(usize, bool)| Text(Level::Comparison, format!("inflight {}", self.bound[*binder].name));
        fates.iter().filter(|it: &&(usize, bool)| it.1 && has_both(it)).map(text).collect()
    }

    /// Joins a chain of like quantifiers.
    pub(super) fn quantifier(&mut self, body: &Formula, universal: bool) -> Text {
        let (outer, taken) = (self.bound.len(), self.taken);
        let (mut parts, mut next): (Vec<Part<'_>>, _) = (Vec::new(), Some(body));
        while let Some(body) = next.take() {
            self.bind(body);
            for part in if universal { body.disjuncts() } else { body.conjuncts() } {
                match (part, universal, next) {
                    (Formula::Forall(inner), true, None) | (Formula::Exists(inner), false, None) => next = Some(inner),
                    _ => parts.push((part, self.bound.len())),
                }
            }
        }
        let declarations = self.declare(outer, &mut parts, !universal);
        let unskipped: Vec<Text> =
            (outer..self.bound.len()).filter_map(|binder: usize| self.unskip(binder, &mut parts, !universal)).collect();
        let (word, body) = if universal {
            ("forall", self.implication(unskipped, parts))
        } else if unskipped.is_empty() {
            ("exists", self.joined(parts, true).1)
        } else {
            let rest = self.joined(parts, true).at(Level::And);
            ("exists", format!("{} && {rest}", junction(unskipped, true).at(Level::And)))
        };
        self.bound.truncate(outer);
        self.taken = taken;
        Text(Level::Quantifier, format!("{word} ({declarations}) :: {body}"))
    }

    pub(super) fn count(&mut self, body: &Formula) -> String {
        if let Some((Term::Bound(0), machine)) = self.protocol.machine_test(body, true) {
            return format!("sizeof({})", self.protocol.machine_name(machine));
        }
        let (outer, taken) = (self.bound.len(), self.taken);
        self.bind(body);
        let text = self.collection_with_member(body).map(|set: String| format!("sizeof({set})")).unwrap_or_else(|| {
            if !matches!(self.bound[outer].sort, Sort::Actor(_)) {
                self.bound[outer].sort = Sort::Actor(None);
            }
            let mut parts: Vec<Part<'_>> = body.conjuncts().into_iter().map(|it: &Formula| (it, outer + 1)).collect();
            self.bound[outer].is_declared = parts.iter().any(|(part, _)| names_a_party(part));
            let declaration = self.declare(outer, &mut parts, true);
            format!("(count ({declaration}) :: {})", self.joined(parts, true).1)
        });
        self.bound.truncate(outer);
        self.taken = taken;
        text
    }

    /// The declarations of the binders from `outer` on. The parts that they stand for are taken out.
    fn declare(&mut self, outer: usize, parts: &mut Vec<Part<'_>>, positive: bool) -> String {
        let mut typed = BTreeSet::new();
        parts.retain(|part: &Part<'_>| {
            let found = match (self.protocol.machine_test(part.0, positive), flag(part, positive)) {
                (Some((Term::Bound(index), machine)), _) => {
                    part.1.checked_sub(1 + *index as usize).map(|binder: usize| (binder, Sort::Actor(Some(machine))))
                }
                (_, Some((Symbol::Machine, binder))) => Some((binder, Sort::Actor(None))),
                (_, Some((Symbol::Sent(event), binder))) => Some((binder, Sort::Message(event))),
                _ => None,
            };
            let Some((binder, sort)) = found.filter(|(binder, _)| *binder >= outer && typed.insert(*binder)) else {
                return true;
            };
            (self.bound[binder].sort, self.bound[binder].is_declared) = (sort, true);
            false
        });
        // Only a message that was sent is handled or lost.
        for (symbol, binder) in parts.iter().filter_map(|part: &Part<'_>| flag(part, positive)) {
            if let (Symbol::Handled(event) | Symbol::Lost(event), true) = (symbol, binder >= outer)
                && typed.insert(binder)
            {
                (self.bound[binder].sort, self.bound[binder].is_declared) = (Sort::Message(event), true);
            }
        }
        let declaration = |binder: usize| {
            let ty = self.type_of(binder, parts).unwrap_or_else(|| "any".to_owned());
            format!("{}: {ty}", self.bound[binder].name)
        };
        (outer..self.bound.len()).map(declaration).collect::<Vec<String>>().join(", ")
    }

    fn type_of(&self, binder: usize, parts: &[Part<'_>]) -> Option<String> {
        let (protocol, variable) = (self.protocol, &self.bound[binder]);
        match variable.sort {
            Sort::Opaque => {
                let members = std::cell::Cell::new(None);
                let is_contents = |symbol: Symbol| {
                    let found = self.declared().leaves.get(&symbol).is_some_and(|leaf| leaf.root == Root::Contents);
                    members.set(members.get().or(protocol.argument_sort(symbol, 1).filter(|_| found)));
                    found
                };
                if !parts.iter().any(|part: &Part<'_>| applies(part, is_contents, binder)) {
                    return protocol.type_name(Sort::Opaque);
                }
                Some(format!("set[{}]", protocol.type_name(members.get()?)?))
            }
            Sort::Message(_) if !variable.is_declared => None,
            sort => protocol.type_name(sort).filter(|_| sort == Sort::Int || variable.is_declared || self.is_invariant),
        }
    }

    /// An invariant's quantifier skips the actors that wait for `eInit`, unless its body has `started` of the
    /// variable. So this takes out the part that skips them, or else gives one that keeps them in.
    fn unskip(&self, binder: usize, parts: &mut Vec<Part<'_>>, positive: bool) -> Option<Text> {
        let (variable, waiting) = (&self.bound[binder], &self.declared().waiting);
        let own: Option<FieldId> = match variable.sort {
            Sort::Actor(Some(machine)) if self.is_invariant => Some(*waiting.get(&machine)?),
            Sort::Actor(None) if self.is_invariant && !waiting.is_empty() => None,
            _ => return None,
        };
        let is_start = |symbol: Symbol| self.protocol.leaf_name(symbol) == Some("$started");
        let asking: Vec<usize> = (0..parts.len()).filter(|at: &usize| applies(&parts[*at], is_start, binder)).collect();
        if let ([only], Some(own)) = (asking.as_slice(), own)
            && flag(&parts[*only], positive) == Some((Symbol::Field(own), binder))
        {
            parts.remove(*only);
        }
        asking.is_empty().then(|| Text(Level::Or, format!("started({0}) || !started({0})", variable.name)))
    }

    /// A disjunction, with the parts that read as denials moved in front of an arrow.
    fn implication(&mut self, mut premises: Vec<Text>, mut parts: Vec<Part<'_>>) -> String {
        let mut in_flight = self.take_in_flight(&mut parts, false);
        let (mut denials, mut conclusions): (Vec<Part<'_>>, Vec<Part<'_>>) =
            parts.iter().partition(|(part, at)| self.within(*at, |names: &mut Self| names.is_denial(part)));
        if conclusions.is_empty() {
            conclusions.extend(denials.pop());
        }
        let conclusion = match in_flight.pop_if(|_| conclusions.is_empty()) {
            Some(last) => last.holds(false),
            None => self.joined(conclusions, false),
        };
        premises.extend(in_flight);
        let denied =
            |(denial, at): &Part<'_>| self.within(*at, |names: &mut Self| names.proposition(&denial.negated()));
        premises.extend(denials.iter().map(denied));
        if premises.is_empty() {
            return conclusion.1;
        }
        format!("{} ==> {}", junction(premises, true).at(Level::Or), conclusion.at(Level::Or))
    }

    fn is_denial(&self, formula: &Formula) -> bool {
        let is_flag = |term: &Term| self.sort(term) == Some(Sort::Bool);
        match formula {
            Formula::Eq(term, Term::Int(0)) => is_flag(term),
            Formula::Ne(term, Term::Int(0)) => !is_flag(term),
            _ => matches!(formula, Formula::Ne(..)),
        }
    }
}

/// Whether the formula says that `Bound(0)` is the sender or the receiver of some message, and so an actor.
fn names_a_party(formula: &Formula) -> bool {
    let Formula::Exists(body) = formula else { return false };
    let parts = body.conjuncts();
    let is_message = |part: &&Formula| {
        matches!(flag(&(part, 1), true), Some((Symbol::Sent(_) | Symbol::Handled(_) | Symbol::Logged(_), 0)))
    };
    let is_party = |part: &&Formula| {
        let is =
            |party: &Term| [Symbol::Sender, Symbol::Target].iter().any(|it: &Symbol| *party == it.of(Term::Bound(0)));
        matches!(part, Formula::Eq(party, Term::Bound(1)) | Formula::Eq(Term::Bound(1), party) if is(party))
    };
    parts.iter().any(is_message) && parts.iter().any(is_party)
}
