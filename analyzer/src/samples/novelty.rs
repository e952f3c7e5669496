//! Random runs mostly repeat each other. This finds the steps at which a run did something in an order that
//! few have, so that further runs can go on from there, and step by step get deep into the protocol.

use super::{Time, Trace};
use crate::logic::Signature;
use fastrand::Rng;
use hashbrown::HashMap;
use hindsight_certificates::Sort;
use rayon::prelude::*;
use std::sync::Arc;

/// A run is told apart by up to this many actors, and as many lists of values, with which it took a transition.
const VARIETY: usize = 3;

/// A run goes on from the rarest of this many orders.
const DRAWS: usize = 16;

/// That a transition has been taken by so many actors, or with so many lists of values.
type Milestone = u32;

/// One milestone reached after another.
struct Order {
    /// How many runs have it, and how often one has been continued for its sake.
    visits: u32,
    /// The run that got there in the fewest steps, and when.
    trace: Arc<Trace>,
    time: Time,
}

#[derive(Default)]
pub(crate) struct Novelty {
    positions: HashMap<(Milestone, Milestone), usize>,
    orders: Vec<Order>,
}

fn milestones(signature: &Signature<'_>, trace: &Trace) -> Vec<(Milestone, Time)> {
    let mut seen: HashMap<Milestone, Vec<i64>> = HashMap::new();
    let mut found = Vec::new();
    for (time, action, id) in
        (1..).zip(&trace.actions).filter_map(|(time, action)| Some((time, action, action.transition?)))
    {
        let parameters = signature.protocol.transitions[id.index()].parameters.iter().zip(&action.variables[1..]);
        let values = parameters.filter(|(parameter, _)| !matches!(parameter.sort, Sort::Actor(_)));
        let digest = values.fold(0_i64, |digest, (_, value)| digest.wrapping_mul(1_000_003).wrapping_add(*value));
        for (kind, witness) in [(2 * id.0, action.variables[0]), (2 * id.0 + 1, digest)] {
            let known = seen.entry(kind).or_default();
            if known.len() < VARIETY && !known.contains(&witness) {
                known.push(witness);
                // The first time is one milestone, and not two.
                found.extend(
                    (kind % 2 == 0 || known.len() > 1)
                        .then_some((kind * VARIETY as u32 + known.len() as u32 - 1, time)),
                );
            }
        }
    }
    found
}

impl Novelty {
    /// How many orders have been seen.
    pub(crate) fn len(&self) -> usize {
        self.orders.len()
    }

    pub(crate) fn record(&mut self, signature: &Signature<'_>, traces: &[Arc<Trace>]) {
        let reached: Vec<Vec<(Milestone, Time)>> =
            traces.par_iter().with_min_len(8).map(|trace| milestones(signature, trace)).collect();
        traces.iter().zip(&reached).for_each(|(trace, reached)| self.note(trace, reached));
    }

    fn note(&mut self, trace: &Arc<Trace>, reached: &[(Milestone, Time)]) {
        for (index, (later, time)) in reached.iter().enumerate() {
            for (earlier, _) in &reached[..=index] {
                let position = *self.positions.entry((*earlier, *later)).or_insert(self.orders.len());
                match self.orders.get_mut(position) {
                    Some(order) if *time < order.time => {
                        (order.visits, order.trace, order.time) = (order.visits + 1, trace.clone(), *time)
                    }
                    Some(order) => order.visits += 1,
                    None => self.orders.push(Order { visits: 1, trace: trace.clone(), time: *time }),
                }
            }
        }
    }

    /// Runs to go on from, each with the time at which to leave it. The rarer its order, the likelier one is.
    pub(crate) fn starts(&mut self, count: usize, rng: &mut Rng) -> Vec<(Arc<Trace>, Time)> {
        let pick = |_| {
            let drawn = (0..DRAWS).filter_map(|_| rng.choice(0..self.orders.len()));
            let rarest = drawn.min_by_key(|position| self.orders[*position].visits)?;
            let order = &mut self.orders[rarest];
            order.visits += 1;
            Some((order.trace.clone(), order.time))
        };
        (0..count).filter_map(pick).collect()
    }
}
