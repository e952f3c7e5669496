//! Instances of the axioms and initial conditions that together close a branch, chosen by Z3.

use crate::logic::Expr;
use crate::prover::{Branch, Fact, Source};
use crate::solver::unsat_core;

/// How many instances Z3 chooses among.
const MAX_INSTANCES: usize = 5_000;

/// A universal fact, and a term for each of its nested quantifiers.
struct Choice {
    fact: Fact,
    terms: Vec<Expr>,
    formula: Expr,
}

/// Adds the instances in an unsat core. Says whether it added any.
pub(super) fn instantiate_core(branch: &mut Branch<'_>, stopped: &dyn Fn() -> bool) -> bool {
    let mut choices = Vec::new();
    for fact in branch.universals.iter().filter(|fact| branch.source(**fact) != Source::Send) {
        expand(branch, *fact, branch.fact(*fact), &mut Vec::new(), &mut choices);
    }
    let facts = branch.comparisons();
    let formulas: Vec<Expr> = choices.iter().map(|choice| choice.formula.clone()).collect();
    let core = (!choices.is_empty()).then(|| unsat_core(&facts, &formulas, stopped)).flatten().unwrap_or_default();
    let mut added = false;
    for choice in core.iter().map(|position| &choices[*position]) {
        added |= branch.pursue(choice.fact, &choice.terms);
    }
    added
}

fn expand(branch: &Branch<'_>, fact: Fact, formula: &Expr, terms: &mut Vec<Expr>, choices: &mut Vec<Choice>) {
    if choices.len() >= MAX_INSTANCES || branch.entails(formula) && !terms.is_empty() {
        return;
    }
    let Some(universal) = formula.inner_universal() else {
        return choices.push(Choice { fact, terms: terms.clone(), formula: formula.clone() });
    };
    for term in branch.candidates(universal.range()) {
        let instance = formula.replace(universal, &universal[0].open(&term));
        terms.push(term);
        expand(branch, fact, &instance, terms, choices);
        terms.pop();
    }
}
