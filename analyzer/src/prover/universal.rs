//! Choosing instances of universal facts.

use super::{Bindings, Branch, Fact, Inference, Source};
use crate::logic::{Expr, Kind, Truth};
use hindsight_certificates::{MachineId, Sort, Symbol, Trigger};

/// An instance is worth adding if the branch refutes all of it but this many disjuncts.
const UNIT: u32 = 1;
const USELESS: u32 = 2;
/// Past this many variables, a branch takes no instance that would name another.
const MAX_VARIABLES: usize = 40;

impl Branch<'_> {
    /// The normal terms of the branch that could be a value of the sort.
    pub(crate) fn candidates(&self, sort: Sort) -> Vec<Expr> {
        let mut found: Vec<Expr> = Vec::new();
        let mut add = |term: &Expr| {
            if !found.contains(term) {
                found.push(term.clone());
            }
        };
        for term in self.terms() {
            match (sort, term.kind()) {
                (Sort::Message(event), Kind::App(Symbol::Logged(other) | Symbol::Sent(other))) if event == other => {
                    add(&term[0])
                }
                (Sort::Message(_), _) => {}
                (Sort::Actor(_), _) if matches!(self.sort(term), Sort::Actor(_)) => {
                    add(self.rewrite_of(term).map_or(term, |rewrite| &rewrite.to))
                }
                (Sort::Actor(_), Kind::App(Symbol::Machine)) => add(&term[0]),
                (Sort::Actor(_), _) => {}
                (_, Kind::App(symbol)) => {
                    let keys = term
                        .parts()
                        .iter()
                        .enumerate()
                        .filter(|(position, _)| self.signature.parameter(symbol, *position) == Some(sort));
                    keys.for_each(|(_, key)| add(key));
                }
                (_, Kind::Count) => term[0].walk(&mut |part| {
                    if part.is_closed()
                        && matches!(part.kind(), Kind::Var(_) | Kind::App(_) | Kind::Add)
                        && self.sort(part) == sort
                    {
                        add(part);
                    }
                }),
                _ => {}
            }
        }
        found
    }

    /// The types that an actor can be expected to have.
    pub(crate) fn types(&self, actor: &Expr) -> Vec<MachineId> {
        let signature = self.signature;
        let machines = (0..signature.protocol.machines.len()).map(MachineId::new);
        if let Some(tag) = self.normal(&Expr::app(Symbol::Machine, actor)).as_int() {
            return machines.filter(|machine| machine.tag() == tag).collect();
        }
        match (actor.symbol(), actor.parts().first().map(|message| self.sort(message)), self.sort(actor)) {
            (Some(Symbol::Sender), Some(Sort::Message(event)), _) => signature.senders(event),
            (Some(Symbol::Target), Some(Sort::Message(event)), _) => signature
                .steps
                .iter()
                .filter(|step| step.trigger == Trigger::Message(event))
                .map(|step| step.machine)
                .collect(),
            (_, _, Sort::Actor(Some(machine))) => vec![machine],
            _ => machines.collect(),
        }
    }

    /// Says whether the instance is new.
    pub(crate) fn instantiate(&mut self, fact: Fact, term: &Expr) -> bool {
        let new = self.first_time(Expr::binary(Kind::Add, &Expr::bound(fact), term));
        if new {
            self.derive(Inference::Instantiate(fact, term.clone()), &self.fact(fact)[0].open(term), self.source(fact));
        }
        new
    }

    /// Instantiates the fact, and in turn each universal nested in it, once that becomes a fact.
    /// Says whether anything is new.
    pub(crate) fn pursue(&mut self, fact: Fact, terms: &[Expr]) -> bool {
        let Some((term, rest)) = terms.split_first() else { return false };
        let body = self.fact(fact)[0].open(term);
        let mut added = false;
        if let Some(inner) = body.inner_universal().filter(|_| !rest.is_empty()) {
            match self.universals.iter().find(|other| self.fact(**other) == inner) {
                Some(other) => added = self.pursue(*other, rest),
                None => self.pursued.push((inner.clone(), rest.to_vec())),
            }
        }
        self.instantiate(fact, term) || added
    }

    /// Describes each message that the step is known to send. Says whether it added a fact.
    pub(super) fn describe_sends(&mut self) -> bool {
        let origins = self.rewrites.iter().filter(|rewrite| rewrite.from.symbol() == Some(Symbol::Origin));
        let made: Vec<(Expr, Expr)> = origins.map(|rewrite| (rewrite.from[0].clone(), rewrite.to.clone())).collect();
        let mut added = false;
        for fact in self.universals.clone() {
            if self.source(fact) != Source::Send {
                continue;
            }
            // Each of these facts begins with `origin(m) ≠ j`.
            let mut clause = self.fact(fact).clone();
            while matches!(clause.kind(), Kind::Forall | Kind::Or) {
                clause = clause[0].clone();
            }
            let messages: Vec<&Expr> =
                made.iter().filter(|(_, send)| *send == clause[1]).map(|(message, _)| message).collect();
            let about_pairs = self.fact(fact)[0].kind() == Kind::Forall;
            for message in messages.iter().skip(about_pairs.into()) {
                if !self.entails(&self.fact(fact)[0].open(message)) {
                    added |= self.instantiate(fact, message);
                }
            }
        }
        added
    }

    /// Names the messages that the step sends, for a broadcast those to the named actors. Says
    /// whether it added a fact.
    pub(crate) fn deliver(&mut self) -> bool {
        let mut added = false;
        for fact in self
            .universals
            .clone()
            .into_iter()
            .filter(|fact| self.source(*fact) == Source::Delivery)
            .collect::<Vec<Fact>>()
        {
            let mut members = if matches!(self.fact(fact).range(), Sort::Actor(_)) {
                self.candidates(Sort::Actor(None))
            } else {
                vec![Expr::int(0)]
            };
            members.retain(|member| {
                !member.mentions(|symbol| symbol == Symbol::Target)
                    && self.truth(&self.fact(fact)[0][0].open(member)) == Truth::False
            });
            added |= members.iter().filter(|member| self.instantiate(fact, member)).count() > 0;
        }
        added
    }

    /// Adds the instances that the branch refutes, or refutes but for one part. Says whether it did.
    pub(super) fn instantiate_units(&mut self) -> bool {
        let mut useful = Vec::new();
        for fact in self.universals.iter().filter(|fact| matches!(self.source(**fact), Source::Own | Source::Known)) {
            let formula = self.fact(*fact);
            for term in self.candidates(formula.range()) {
                if self.gaps(&formula[0], &mut vec![term.clone()]) <= UNIT {
                    useful.push((*fact, term));
                }
            }
        }
        useful.iter().filter(|(fact, term)| self.instantiate(*fact, term)).count() > 0
    }

    /// How many disjuncts of the best instance are still open.
    fn gaps(&self, formula: &Expr, bound: &mut Vec<Expr>) -> u32 {
        match formula.kind() {
            Kind::Or => {
                let mut sum = 0;
                for part in formula.parts() {
                    sum += self.gaps(part, bound);
                    if sum >= USELESS {
                        return USELESS;
                    }
                }
                sum
            }
            Kind::And => formula.parts().iter().map(|part| self.gaps(part, bound)).min().unwrap_or(USELESS),
            Kind::Forall => {
                let instances = self.candidates(formula.range()).into_iter().map(|term| {
                    bound.push(term);
                    let gaps = self.gaps(&formula[0], bound);
                    bound.pop();
                    gaps
                });
                instances.min().unwrap_or(USELESS)
            }
            kind => {
                let bindings = Bindings { variables: None, bound };
                match self.truth_of(formula, bindings) {
                    Truth::False => 0,
                    Truth::Unknown if kind == Kind::Exists && self.sorts.len() < MAX_VARIABLES => UNIT,
                    Truth::Unknown
                        if kind != Kind::Exists && self.is_worth_knowing(&self.instance(formula, bindings)) =>
                    {
                        UNIT
                    }
                    _ => USELESS,
                }
            }
        }
    }

    /// It brings in no new term, other than a truth about terms that are there.
    fn is_worth_knowing(&self, literal: &Expr) -> bool {
        let about_familiar = |side: &Expr| match side.symbol() {
            Some(symbol) if symbol == Symbol::Machine || self.signature.result(symbol) == Sort::Bool => {
                side.parts().len() <= 2 && side.parts().iter().all(|part| self.is_familiar(part))
            }
            _ => false,
        };
        literal.parts().iter().all(|side| self.is_familiar(side) || about_familiar(side))
    }
}
