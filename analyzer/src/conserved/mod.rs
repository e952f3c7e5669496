//! Conserved quantities. The counters, the actors in each state and the unhandled messages of each event are the places
//! of a Petri net, in all and for each key. A weighting of them that no sampled step changes is offered as a tally.

mod kernel;
mod places;

use crate::facts::Units;
use crate::logic::{Cube, Expr, Kind, Linear, Signature, Step};
use crate::samples::{Action, Evaluator, Time, Trace};
use hashbrown::HashSet;
use hindsight_certificates::{FieldId, Sort, Symbol};
use kernel::Kernel;
use places::{Net, Place, Role};
use std::sync::Arc;

/// How many runs are looked at, how far, and for how many values of a key.
const RUNS: usize = 64;
const STEPS: usize = 80;
const KEYS: usize = 4;

/// The integer fields that the step adds something to.
pub(crate) fn shifted<'s>(signature: &'s Signature<'_>, step: &'s Step) -> impl Iterator<Item = FieldId> + 's {
    let adds = |(field, _, value): &&(FieldId, Expr, Expr)| {
        let has_own =
            |sum: Linear| sum.atoms.iter().any(|(atom, by)| *by == 1 && atom.symbol() == Some(Symbol::Field(*field)));
        signature.protocol.fields[field.index()].sort == Sort::Int
            && value.any(&mut |part| part.kind() == Kind::Add && Linear::of(part).is_some_and(has_own))
    };
    step.updates.iter().filter(adds).map(|(field, ..)| *field)
}

/// The tallies that no sampled step increases, and that have a counter in them.
pub(crate) fn tallies(signature: &Signature<'_>, units: &Units, traces: &[Arc<Trace>]) -> Vec<Cube> {
    let counters: Vec<FieldId> = signature.steps.iter().flat_map(|step| shifted(signature, step)).collect();
    let mut found: Vec<Cube> = Vec::new();
    for net in Net::all(signature, units, &counters) {
        let (mut kernel, mut changes) = (Kernel::new(net.places.len()), HashSet::<(bool, Vec<i64>)>::new());
        for trace in traces.iter().step_by(traces.len() / RUNS + 1) {
            for change in net.changes(signature, trace).into_iter().filter(|change| changes.insert(change.clone())) {
                if let (true, change) = change {
                    kernel.restrict(&change);
                }
            }
        }
        let moves: Vec<bool> = (0..net.places.len()).map(|at| changes.iter().any(|(_, it)| it[at] != 0)).collect();
        let prices: Vec<u32> = net.places.iter().map(Place::price).collect();
        for counter in (0..net.places.len()).filter(|at| net.places[*at].role == Role::Counter && moves[*at]) {
            let Some(weights) = kernel.cheapest_with(counter, &prices) else { continue };
            for weights in [weights.iter().map(|by| -by).collect(), weights] {
                let grows = |(_, change): &(bool, Vec<i64>)| kernel::dot(&weights, change).is_none_or(|by| by > 0);
                let tally = net.tally(&weights);
                if bounds_above(&net.places, &weights) && !changes.iter().any(grows) && tally.literals.len() > 1 {
                    found.extend((!found.contains(&tally)).then_some(tally));
                }
            }
        }
    }
    found
}

/// A tally is of use where it limits how many messages there are, or else how many actors are in some state.
fn bounds_above(places: &[Place], weights: &[i64]) -> bool {
    let of =
        |role: Role| places.iter().zip(weights).filter(move |(it, by)| it.role == role && **by != 0).map(|(_, by)| *by);
    if of(Role::Message).next().is_some() {
        of(Role::Message).all(|by| by > 0)
    } else {
        of(Role::State).all(|by| by > 0)
    }
}

/// A step that drops its message, or sends one to null, may well lose some of a quantity.
fn is_lossless(signature: &Signature<'_>, trace: &Trace, time: Time, action: &Action) -> bool {
    let Some(step) = action.transition.map(|id| &signature.steps[id.index()]) else { return false };
    let mut evaluator = Evaluator::new(trace, time, &action.variables);
    evaluator.bound.push(0);
    let mut targets = step.sends.iter().filter(|send| send.range.is_none()).map(|send| evaluator.value(&send.target));
    targets.all(|target| target != 0) && step.sends.len() + step.updates.len() > 0
}

impl Net {
    /// For each step and key, whether the step is lossless, and by how much it changes each place.
    fn changes(&self, signature: &Signature<'_>, trace: &Trace) -> Vec<(bool, Vec<i64>)> {
        let keys: Vec<i64> = match self.key {
            None => vec![0],
            Some(Sort::Actor(Some(machine))) => trace.population.of(machine).collect(),
            Some(_) => trace.values.iter().copied().filter(|key| *key >= 0).collect(),
        };
        let mut changes: Vec<(bool, Vec<i64>)> = Vec::new();
        for key in keys.into_iter().take(KEYS) {
            let marking = |time: Time| self.places.iter().map(|place| place.amount(trace, time, key)).collect();
            let mut before: Vec<i64> = marking(0);
            for (time, action) in (0..).zip(&trace.actions).take(STEPS) {
                let after: Vec<i64> = marking(time + 1);
                let change = after.iter().zip(&before).map(|(new, old)| new.saturating_sub(*old)).collect();
                changes.push((is_lossless(signature, trace, time, action), change));
                before = after;
            }
        }
        changes
    }
}
