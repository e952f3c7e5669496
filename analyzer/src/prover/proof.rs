//! Proof trees, trimmed as they are built to the inferences that the contradiction uses.

use super::Reading;
use crate::logic::Expr;
use hindsight_certificates::{AxiomId, Derivation, FactId, NodeId, Rule};
use std::ops::Range;

/// A position among all the facts of a branch, used or not.
pub(crate) type Fact = u32;

/// A [`Rule`], before its facts, variables and nodes get their final numbers.
#[derive(Clone)]
pub(crate) enum Inference {
    Split(Expr),
    Cases(Fact),
    /// The fact, and the new variable.
    Witness(Fact, usize),
    Instantiate(Fact, Expr),
    Axiom(AxiomId),
    Define(Expr),
    Rewrite {
        equality: Fact,
        fact: Fact,
        reverse: bool,
    },
    History(Fact),
    Singleton(Expr),
    Count(Vec<(i64, Expr)>),
    Entail(NodeId, Reading, Vec<Expr>),
    Refute(Vec<(Fact, i64)>),
    Clash(Fact, Fact),
    Reflexive(Fact),
}

/// An inference to make, with the fact that each of its subbranches adds.
#[derive(Clone)]
pub(crate) struct Move {
    pub inference: Inference,
    pub alternatives: Vec<Expr>,
    /// The subbranch to try first: if its proof ignores the new fact, the move is not needed.
    pub first: usize,
}

#[derive(Clone)]
pub(crate) struct Proof {
    inference: Inference,
    /// The facts that each subbranch adds, and its proof.
    subproofs: Vec<(Range<Fact>, Proof)>,
    /// The facts from outside that it uses, in ascending order.
    needs: Vec<Fact>,
}

impl Move {
    pub(crate) fn closing(inference: Inference) -> Move {
        Move { inference, alternatives: Vec::new(), first: 0 }
    }

    pub(crate) fn split(formula: Expr) -> Move {
        Move { alternatives: vec![formula.clone(), formula.negated()], inference: Inference::Split(formula), first: 0 }
    }
}

impl Inference {
    fn facts(&self) -> Vec<Fact> {
        match self {
            Inference::Cases(fact)
            | Inference::Witness(fact, _)
            | Inference::Instantiate(fact, _)
            | Inference::History(fact)
            | Inference::Reflexive(fact) => vec![*fact],
            Inference::Rewrite { equality: other, fact, .. } | Inference::Clash(fact, other) => vec![*fact, *other],
            Inference::Refute(core) => core.iter().map(|(fact, _)| *fact).collect(),
            _ => Vec::new(),
        }
    }

    fn exprs(&self) -> Vec<&Expr> {
        match self {
            Inference::Split(expr)
            | Inference::Instantiate(_, expr)
            | Inference::Define(expr)
            | Inference::Singleton(expr) => vec![expr],
            Inference::Count(sets) => sets.iter().map(|(_, set)| set).collect(),
            Inference::Entail(_, _, terms) => terms.iter().collect(),
            _ => Vec::new(),
        }
    }
}

impl Proof {
    /// `origins` has, for each variable that a witness introduced, a fact added with it.
    pub(crate) fn new(inference: Inference, subproofs: Vec<(Range<Fact>, Proof)>, origins: &[Option<Fact>]) -> Proof {
        let mut needs = inference.facts();
        for expr in inference.exprs() {
            expr.walk(&mut |part| needs.extend(part.as_var().and_then(|variable| origins[variable])));
        }
        for (added, proof) in &subproofs {
            needs.extend(proof.needs.iter().filter(|fact| !added.contains(fact)));
        }
        needs.sort_unstable();
        needs.dedup();
        Proof { inference, subproofs, needs }
    }

    pub(crate) fn uses(&self, facts: &Range<Fact>) -> bool {
        self.needs.iter().any(|fact| facts.contains(fact))
    }

    /// The nodes that it takes not to hold, each once, and how it reads them.
    pub(crate) fn nodes(&self) -> Vec<(NodeId, Reading)> {
        let mut found = Vec::new();
        self.visit(&mut |inference| {
            if let Inference::Entail(node, reading, _) = inference {
                found.push((*node, *reading));
            }
        });
        found.sort_unstable();
        found.dedup();
        found
    }

    fn visit(&self, visitor: &mut impl FnMut(&Inference)) {
        visitor(&self.inference);
        self.subproofs.iter().for_each(|(_, proof)| proof.visit(visitor));
    }

    /// The derivation, for an obligation with this many facts and variables.
    pub(crate) fn derivation(&self, facts: Fact, variables: usize, node: &dyn Fn(NodeId) -> NodeId) -> Derivation {
        let mut writer = Writer {
            rules: Vec::new(),
            facts: (0..facts).collect(),
            variables: (0..variables).map(Expr::var).collect(),
            node,
        };
        writer.write(self, facts, variables);
        writer.rules
    }
}

struct Writer<'a> {
    rules: Derivation,
    /// The final number of each fact and variable on the path to the current branch.
    facts: Vec<u32>,
    variables: Vec<Expr>,
    node: &'a dyn Fn(NodeId) -> NodeId,
}

impl Writer<'_> {
    fn write(&mut self, proof: &Proof, facts: u32, mut variables: usize) {
        self.rules.push(self.rule(&proof.inference));
        if let Inference::Witness(_, variable) = proof.inference {
            self.variables.resize(self.variables.len().max(variable + 1), Expr::int(0));
            self.variables[variable] = Expr::var(variables);
            variables += 1;
        }
        for (added, subproof) in &proof.subproofs {
            self.facts.resize(self.facts.len().max(added.end as usize), 0);
            added.clone().zip(facts..).for_each(|(fact, number)| self.facts[fact as usize] = number);
            self.write(subproof, facts + added.len() as u32, variables);
        }
    }

    fn rule(&self, inference: &Inference) -> Rule {
        let id = |fact: &Fact| FactId(self.facts[*fact as usize]);
        let term = |expr: &Expr| expr.substitute(&self.variables).to_term();
        let formula = |expr: &Expr| expr.substitute(&self.variables).to_formula();
        match inference {
            Inference::Split(expr) => Rule::Split { formula: formula(expr) },
            Inference::Cases(fact) => Rule::Cases { fact: id(fact) },
            Inference::Witness(fact, _) => Rule::Witness { fact: id(fact) },
            Inference::Instantiate(fact, expr) => Rule::Instantiate { fact: id(fact), term: term(expr) },
            Inference::Axiom(axiom) => Rule::Axiom { axiom: *axiom },
            Inference::Define(expr) => Rule::Define { term: term(expr) },
            Inference::Rewrite { equality, fact, reverse } => {
                Rule::Rewrite { equality: id(equality), fact: id(fact), reverse: *reverse }
            }
            Inference::History(fact) => Rule::History { fact: id(fact) },
            Inference::Singleton(expr) => Rule::Singleton { term: term(expr) },
            Inference::Count(sets) => Rule::Count { sets: sets.iter().map(|(by, set)| (*by, formula(set))).collect() },
            Inference::Entail(node, reading, terms) => {
                let (node, terms) = ((self.node)(*node), terms.iter().map(term).collect());
                if *reading == Reading::Now { Rule::Entail { node, terms } } else { Rule::Unrealizable { node, terms } }
            }
            Inference::Refute(core) => Rule::Refute { core: core.iter().map(|(fact, by)| (id(fact), *by)).collect() },
            Inference::Clash(fact, other) => Rule::Clash { fact: id(fact), other: id(other) },
            Inference::Reflexive(fact) => Rule::Reflexive { fact: id(fact) },
        }
    }
}
