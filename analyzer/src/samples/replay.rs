//! Replaying a run's steps in changed circumstances, and shrinking a counterexample that way.

use super::{Action, Population, Populations, Query, Trace};
use crate::logic::Signature;
use hindsight_certificates::{Sort, TransitionId};
use std::sync::Arc;

/// Takes each of `actions`, which are steps of `model`, or the nearest thing that is enabled:
/// another message between the same actors, or another path of the handler. Skips it otherwise.
/// `rename` maps the model's actors to the run's.
pub(crate) fn replay<'a>(
    signature: &Signature<'_>,
    trace: &mut Trace,
    model: &Trace,
    actions: impl Iterator<Item = &'a Action>,
    rename: &dyn Fn(i64) -> i64,
) {
    for action in actions {
        let mut messages = vec![None];
        if let Some(original) = action.message.map(|id| &model.messages[id as usize]) {
            let similar = trace.domain(Sort::Message(original.event)).iter().map(|id| *id as u32).filter(|id| {
                let message = &trace.messages[*id as usize];
                message.is_available(signature) && message.target == rename(original.target)
            });
            messages = similar.map(Some).collect();
            let distance = |id: u32| {
                (
                    trace.messages[id as usize].sender != rename(original.sender),
                    trace.messages[id as usize].payload != original.payload,
                    !trace.messages[id as usize].is_pending(),
                )
            };
            messages.sort_by_key(|id| id.map(distance));
            messages.truncate(4);
        }
        for message in messages {
            if take_similar(signature, trace, action, message, rename) {
                break;
            }
        }
    }
}

pub(super) fn take_similar(
    signature: &Signature<'_>,
    trace: &mut Trace,
    action: &Action,
    message: Option<u32>,
    rename: &dyn Fn(i64) -> i64,
) -> bool {
    let Some(original) = action.transition else { return trace.take(signature, &Action { message, ..action.clone() }) };
    let transitions = &signature.protocol.transitions;
    let handler = |id: &TransitionId| (transitions[id.index()].machine, transitions[id.index()].trigger);
    let siblings =
        (0..transitions.len()).map(TransitionId::new).filter(|id| *id != original && handler(id) == handler(&original));
    std::iter::once(original).chain(siblings).any(|id| {
        let mut variables = super::Values::from_slice(&[rename(action.variables[0])]);
        variables.extend(message.iter().flat_map(|id| trace.messages[*id as usize].payload.iter().copied()));
        for parameter in &transitions[id.index()].parameters[variables.len() - 1..] {
            let value = action.variables.get(variables.len()).copied().unwrap_or(0);
            variables.push(if matches!(parameter.sort, Sort::Actor(_)) { rename(value) } else { value });
        }
        trace.take(signature, &Action { transition: Some(id), variables, message })
    })
}

/// A run to a state that satisfies `goal`, from which no one actor or step can be dropped.
/// `trace` must reach one.
pub(crate) fn shrink(
    populations: &Populations<'_>,
    mut trace: Trace,
    goal: &Query,
    stopped: &dyn Fn() -> bool,
) -> Trace {
    let signature = populations.signature;
    let cut = |trace: Trace| goal.earliest(&trace).map(|time| trace.prefix(signature, time));
    let attempt =
        |population: Arc<Population>, model: &Trace, skip: std::ops::Range<usize>, rename: &dyn Fn(i64) -> i64| {
            let mut shorter = Trace::new(population);
            let kept = model.actions[..skip.start].iter().chain(&model.actions[skip.end..]);
            replay(signature, &mut shorter, model, kept, rename);
            cut(shorter)
        };
    trace = cut(trace.clone()).unwrap_or(trace);
    loop {
        let before = (trace.population.references.len(), trace.now());
        for gone in (1..trace.population.references.len() as i64).rev().take_while(|_| !stopped()) {
            let rename = |actor: i64| if actor == gone { 0 } else { actor - i64::from(actor > gone) };
            let smaller = populations.without(&trace.population, gone, &rename);
            trace = smaller.and_then(|population| attempt(population, &trace, 0..0, &rename)).unwrap_or(trace);
        }
        let widths = std::iter::successors(Some(trace.actions.len() / 2), |width| {
            (*width > 1).then(|| (width / 2).max((width - 1).min(3)))
        });
        for width in widths.filter(|width| *width > 0) {
            let mut end = trace.actions.len();
            while end >= width && !stopped() {
                match attempt(trace.population.clone(), &trace, end - width..end, &|actor| actor) {
                    Some(shorter) => (end, trace) = ((end - width).min(shorter.actions.len()), shorter),
                    None => end -= if width > 3 { width } else { 1 },
                }
            }
        }
        if (trace.population.references.len(), trace.now()) == before {
            return trace;
        }
    }
}
