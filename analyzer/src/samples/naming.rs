//! A collection in a payload travels as a name, and the guard that sends it requires pure functions
//! to give its contents at that name. Random tables would hardly ever do so, so a run extends its
//! tables with a new name when it needs one.

use super::{Action, Evaluator, Trace, Values};
use crate::logic::{Expr, Kind, Signature};
use hindsight_certificates::{PureId, Sort, Symbol};
use std::sync::Arc;

/// A guard `∀keys. pure(variable, keys) = contents`.
struct Naming {
    variable: usize,
    pure: PureId,
    /// For each key, its de Bruijn index in `contents`.
    keys: Vec<usize>,
    contents: Expr,
}

fn naming(signature: &Signature<'_>, guard: &Expr) -> Option<Naming> {
    let (mut body, mut binders) = (guard, 0);
    while body.kind() == Kind::Forall {
        (body, binders) = (&body[0], binders + 1);
    }
    let (atom, contents) = match body.kind() {
        Kind::Eq => (&body[0], body[1].clone()),
        // An equivalence, whose first half reads "false at this name, or else in the collection".
        Kind::And | Kind::Or => {
            let half = if body.kind() == Kind::And { body.parts().first()? } else { body };
            let (absent, present) = half
                .parts()
                .split_first()
                .filter(|(absent, _)| half.kind() == Kind::Or && absent.kind() == Kind::Eq)?;
            (&absent[0], Expr::new(Kind::If, [Expr::new(Kind::Or, present.to_vec()), Expr::int(1), Expr::int(0)]))
        }
        _ => return None,
    };
    let (symbol @ Symbol::Pure(pure), (name, keys)) = (atom.symbol()?, atom.parts().split_first()?) else {
        return None;
    };
    let keys = keys
        .iter()
        .map(|key| if let Kind::Bound(index) = key.kind() { Some(index as usize) } else { None })
        .collect::<Option<Vec<usize>>>()?;
    let is_name = signature.parameter(symbol, 0) == Some(Sort::Opaque) && keys.len() == binders && binders > 0;
    is_name.then_some(Naming { variable: name.as_var()?, pure, keys, contents })
}

impl Trace {
    /// The action with a new name for each collection that it sends, if it sends any.
    pub(super) fn name_collections(&mut self, signature: &Signature<'_>, action: &Action) -> Option<Action> {
        let step = &signature.steps[action.transition?.index()];
        let guards =
            step.guard.parts().iter().filter(|guard| step.guard.kind() == Kind::And && guard.kind() == Kind::Forall);
        let guards = guards.chain((step.guard.kind() == Kind::Forall).then_some(&step.guard));
        let mut namings: Vec<Naming> = guards.filter_map(|guard| naming(signature, guard)).collect();
        namings.retain(|naming| naming.variable > signature.payload_len(step.trigger));
        let first = namings.first()?.variable;
        let tables = self.population.pures.iter().filter_map(|table| table.entries.last()?.0.first());
        let unused = tables.chain(&self.values).max()?.checked_add(1)?;
        let mut named = action.clone();
        for naming in &namings {
            named.variables[naming.variable] = unused.checked_add(naming.variable.abs_diff(first) as i64)?;
            self.note_keys(&naming.contents, &action.variables);
        }
        let mut extended = self.clone();
        for naming in &namings {
            let name = named.variables[naming.variable];
            let mut evaluator = Evaluator::new(self, self.now(), &named.variables);
            let population = Arc::make_mut(&mut extended.population);
            let sorts = &signature.protocol.pures[naming.pure.index()].parameters[1..];
            self.each_key(sorts, &[], &mut Values::from_slice(&[name]), &mut |cell| {
                evaluator.bound = Values::from_elem(0, sorts.len());
                naming
                    .keys
                    .iter()
                    .zip(&cell[1..])
                    .for_each(|(index, key)| evaluator.bound[sorts.len() - 1 - index] = *key);
                let value = evaluator.value(&naming.contents);
                population.pures[naming.pure.index()].entries.extend((value != 0).then(|| (cell.into(), value)));
            });
            population.pures[naming.pure.index()].entries.sort_unstable();
            population.values = [&self.values[..], &population.values[..], &[name]].concat();
            population.values.sort_unstable();
            population.values.dedup();
            extended.values.clone_from(&population.values);
        }
        extended.enabled(signature, action.transition?, &named).then(|| {
            *self = extended;
            named
        })
    }
}
