//! A collection in a payload travels as a name, and the guard that sends it requires pure functions
//! to give its contents at that name. Random tables would hardly ever do so, so a run extends its
//! tables with a new name when it needs one.

use super::{Action, Evaluator, Trace, Values};
use crate::logic::{Expr, Mixer, Naming, Signature, Specification};
use hindsight_certificates::PureId;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

/// Names are kept apart from a run's numbers. As keys to try, they would make each later step slower.
pub(super) const NAMES: Range<i64> = 1_000_000_000..2_000_000_000;
/// How many contents are tried at one key.
const MAX_COMBINATIONS: usize = 256;

/// What the tables must say of one name: for each function, the keys at which it is not 0, and its value there.
type Contents = Vec<(PureId, Values, i64)>;

impl Trace {
    /// The action with a name for each collection that it sends, if it sends any and is then enabled.
    pub(super) fn name_collections(&mut self, signature: &Signature<'_>, action: &Action) -> Option<Action> {
        let step = &signature.steps[action.transition?.index()];
        let holds = |guard: &Expr| Evaluator::new(self, self.now(), &action.variables).holds(guard);
        (step.namings.len() + step.specifications.len() > 0 && step.nameless.iter().all(holds)).then_some(())?;
        let (namings, mut named) = (&step.namings, action.clone());
        for specification in &step.specifications {
            let contents = self.allowed(specification, &named.variables)?;
            named.variables[specification.variable] = self.name(contents)?;
        }
        namings.iter().for_each(|naming| self.note_keys(&naming.contents, &action.variables));
        for parts in namings.chunk_by(|left, right| left.variable == right.variable) {
            let contents = parts.iter().flat_map(|part| self.contents(signature, part, &named.variables)).collect();
            named.variables[parts[0].variable] = self.name(contents)?;
        }
        self.enabled(signature, action.transition?, &named).then_some(named)
    }

    fn contents(&self, signature: &Signature<'_>, naming: &Naming, variables: &[i64]) -> Contents {
        let sorts = &signature.protocol.pures[naming.pure.index()].parameters[1..];
        let (mut evaluator, mut contents) = (Evaluator::new(self, self.now(), variables), Contents::new());
        self.each_key(sorts, &[], &mut Values::new(), &mut |keys| {
            evaluator.bound = Values::from_elem(0, sorts.len());
            naming.keys.iter().zip(keys).for_each(|(index, key)| evaluator.bound[sorts.len() - 1 - index] = *key);
            let value = evaluator.value(&naming.contents);
            contents.extend((value != 0).then(|| (naming.pure, keys.into(), value)));
        });
        contents
    }

    /// Contents that meet the specification. Where several do, the name that was drawn at random decides.
    fn allowed(&self, specification: &Specification, variables: &[i64]) -> Option<Contents> {
        let Specification { variable, range, options, conditions, first } = specification;
        let (mut evaluator, mut contents) = (Evaluator::new(self, self.now(), variables), Contents::new());
        evaluator.variables.resize(first + options.len(), 0);
        let combinations = options.iter().try_fold(1_usize, |all, (_, values)| all.checked_mul(values.len()))?;
        for key in self.domain(*range) {
            evaluator.bound = Values::from_elem(*key, 1);
            let start = variables[*variable].wrapping_mul(key.wrapping_add(2)).rem_euclid(4) as usize;
            (start..start + combinations.min(MAX_COMBINATIONS)).find(|combination| {
                let mut rest = *combination;
                for (position, (_, values)) in options.iter().enumerate() {
                    evaluator.variables[first + position] = evaluator.value(&values[rest % values.len()]);
                    rest /= values.len();
                }
                conditions.iter().all(|condition| evaluator.holds(condition))
            })?;
            let values = options.iter().zip(&evaluator.variables[*first..]).filter(|(_, value)| **value != 0);
            contents.extend(values.map(|((pure, _), value)| (*pure, Values::from_elem(*key, 1), *value)));
        }
        contents.sort_by_key(|(pure, ..)| *pure);
        Some(contents)
    }

    /// The name that this run has given these contents, or else a new one. No earlier step has read the tables there.
    fn name(&mut self, contents: Contents) -> Option<i64> {
        let mut hasher = Mixer::default();
        contents.hash(&mut hasher);
        if let Some((_, name)) = self.population.names.iter().find(|(digest, _)| *digest == hasher.finish()) {
            return Some(*name);
        }
        let tables = self.population.pures.iter().filter_map(|table| table.entries.last()?.0.first());
        let name = tables.chain(&self.opaque).max()?.checked_add(1)?.max(NAMES.start);
        let population = Arc::make_mut(&mut self.population);
        for (pure, keys, value) in contents {
            population.pures[pure.index()].entries.push((std::iter::once(name).chain(keys).collect(), value));
        }
        population.names.push((hasher.finish(), name));
        self.opaque.push(name);
        population.values.clone_from(&self.opaque);
        Some(name)
    }
}
