//! Where a model's total is positive though a tally says that it is not. The instance that rules this out takes each
//! actor and message with a weight out of the sums.

use super::evaluate::Evaluator;
use super::lemma::Lemma;
use super::model::Known;
use super::shape::Head;
use crate::logic::{Expr, Signature};
use hindsight_certificates::{Sort, Symbol, Term};
use hindsight_checker::semantics::{Range, Tally};

/// The terms of an instance, each with its value and its generation.
type Terms = Vec<(Expr, i64, u32)>;

/// A tally has at most one variable, which is a key.
pub(super) fn violated(evaluator: &mut Evaluator<'_>, lemma: &Lemma, tally: &Tally) -> Vec<Terms> {
    let model = evaluator.model;
    let keys: Vec<Option<&Known>> = match lemma.cube.sorts[..] {
        [] => vec![None],
        [Sort::Actor(machine)] => {
            let actors = model.column((Head::Symbol(Symbol::Machine), Some(0)));
            actors.filter(|it| machine.is_none_or(|machine| model.tag(it.value) == machine.tag())).map(Some).collect()
        }
        [sort] => model.representatives(|other| other == sort).into_iter().map(Some).collect(),
        _ => Vec::new(),
    };
    let named = |known: &Known| (known.term.clone(), known.value, known.generation);
    let instance = |key: Option<&Known>| {
        evaluator.variables = key.iter().map(|key| key.value).collect();
        let (mut terms, mut total): (Terms, i64) =
            (key.map(named).into_iter().collect(), evaluator.value(&lemma.cube.literals[0][1]));
        for (index, ((range, _), literal)) in (0..).zip(tally.sums.iter().zip(&lemma.cube.literals[1..])) {
            let symbol = if let Range::Messages(event) = range { Symbol::Sent(*event) } else { Symbol::Machine };
            for member in model.column((Head::Symbol(symbol), Some(0))) {
                let weight = evaluator.value_at(&literal[1], member.value);
                terms.extend([(Expr::int(index), index, 0), named(member)].into_iter().filter(|_| weight != 0));
                total = total.saturating_add(weight);
            }
        }
        (total > 0).then_some(terms)
    };
    keys.into_iter().filter_map(instance).collect()
}

/// What the checker's rule gives for these terms. `None` if they are too many for it.
pub(super) fn cases(signature: &Signature<'_>, lemma: &Lemma, tally: &Tally, terms: &[Expr]) -> Option<Vec<Expr>> {
    let cases = tally.balance(lemma.cube.sorts.len(), &terms.iter().map(Expr::to_term).collect::<Vec<Term>>()).ok()?;
    Some(cases.iter().map(|case| signature.formula(case)).collect())
}
