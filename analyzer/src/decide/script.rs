//! A derivation as it is being written: the rules so far, and the facts of the branch that is open.

use crate::logic::{Expr, Kind};
use hashbrown::HashMap;
use hindsight_certificates::{Derivation, FactId, Formula, Rule, Term};

pub(super) struct Script {
    pub rules: Derivation,
    /// The rules of subbranches that come after the open one, innermost last.
    later: Vec<Derivation>,
    pub facts: u32,
    positions: HashMap<Expr, FactId>,
    added: Vec<Expr>,
    /// The number of the branch's variables, and which of them each of the solver's is.
    variables: usize,
    names: Vec<Expr>,
}

/// A place to return to once a subbranch is closed.
pub(super) struct Fork {
    facts: u32,
    added: usize,
    later: usize,
    variables: usize,
}

impl Script {
    /// The first `own` of `all` variables are the obligation's.
    pub(super) fn new(own: usize, all: usize) -> Script {
        let names = (0..all).map(Expr::var).collect();
        Script {
            rules: Vec::new(),
            later: Vec::new(),
            facts: 0,
            positions: HashMap::new(),
            added: Vec::new(),
            variables: own,
            names,
        }
    }

    /// Adds a fact, or the parts of a conjunction, as the checker does.
    pub(super) fn assume(&mut self, formula: &Expr) {
        if formula.kind() == Kind::And {
            return formula.parts().iter().for_each(|part| self.assume(part));
        }
        if !self.positions.contains_key(formula) {
            self.positions.insert(formula.clone(), FactId(self.facts));
            self.added.push(formula.clone());
        }
        self.facts += 1;
    }

    pub(super) fn has(&self, formula: &Expr) -> bool {
        match formula.kind() {
            Kind::And => formula.parts().iter().all(|part| self.has(part)),
            _ => self.positions.contains_key(formula),
        }
    }

    pub(super) fn fact(&self, formula: &Expr) -> Option<FactId> {
        self.positions.get(formula).copied()
    }

    pub(super) fn term(&self, term: &Expr) -> Term {
        term.substitute(&self.names).to_term()
    }

    pub(super) fn formula(&self, formula: &Expr) -> Formula {
        formula.substitute(&self.names).to_formula()
    }

    /// Enters the subbranch that adds this fact.
    pub(super) fn enter(&mut self, formula: &Expr) -> Fork {
        let fork =
            Fork { facts: self.facts, added: self.added.len(), later: self.later.len(), variables: self.variables };
        self.assume(formula);
        fork
    }

    /// Leaves a subbranch that has been closed.
    pub(super) fn leave(&mut self, fork: Fork) {
        self.rules.extend(self.later.drain(fork.later..).rev().flatten());
        self.added.drain(fork.added..).for_each(|formula| _ = self.positions.remove(&formula));
        (self.facts, self.variables) = (fork.facts, fork.variables);
    }

    /// Holds back the rules from this position on, until the subbranch that comes before them is closed.
    pub(super) fn postpone(&mut self, position: usize) {
        self.later.push(self.rules.split_off(position));
    }

    /// Splits on a formula, and enters the subbranch in which it is false. The other comes second.
    pub(super) fn deny(&mut self, formula: &Expr) -> Fork {
        let negation = formula.negated();
        self.rules.push(Rule::Split { formula: self.formula(&negation) });
        self.enter(&negation)
    }

    pub(super) fn witness(&mut self, existential: &Expr, variable: usize) -> Option<()> {
        self.rules.push(Rule::Witness { fact: self.fact(existential)? });
        self.names[variable] = Expr::var(self.variables);
        self.variables += 1;
        self.assume(&existential[0].open(&Expr::var(variable)));
        Some(())
    }

    /// Names a value that satisfies the formula's body if any value does, and adds the fact that says so.
    pub(super) fn witness_if_any(&mut self, existential: &Expr, variable: usize) -> Option<()> {
        let either = Expr::new(Kind::Or, [existential.negated(), existential[0].clone()]);
        let some = Expr::quantified(Kind::Exists, existential.range(), either);
        let (fork, none) = (self.deny(&some), some.negated());
        self.instantiate(&none, &Expr::int(0))?;
        self.witness(existential, variable)?;
        self.instantiate(&none, &Expr::var(variable))?;
        self.clash(&existential[0].open(&Expr::var(variable)))?;
        self.leave(fork);
        self.assume(&some);
        self.witness(&some, variable)
    }

    fn instantiate(&mut self, universal: &Expr, term: &Expr) -> Option<()> {
        self.rules.push(Rule::Instantiate { fact: self.fact(universal)?, term: self.term(term) });
        self.assume(&universal[0].open(term));
        Some(())
    }

    /// Closes a branch that has both the formula and its negation.
    pub(super) fn clash(&mut self, formula: &Expr) -> Option<()> {
        match formula.kind() {
            Kind::And => return self.clash(&formula.negated()),
            Kind::Or => self.rules.push(Rule::Cases { fact: self.fact(formula)? }),
            _ => self.rules.push(Rule::Clash { fact: self.fact(formula)?, other: self.fact(&formula.negated())? }),
        }
        for case in formula.parts().iter().filter(|_| formula.kind() == Kind::Or) {
            let fork = self.enter(case);
            self.clash(case)?;
            self.leave(fork);
        }
        Some(())
    }
}
