//! Many steps as one move: something happens, and a few actors hear of it and answer, while the others do not.
//! "A majority elects this server" is then one choice, where step by step it is a dozen.

use super::replay::take_similar;
use super::simulate::Handler;
use super::{Action, Simulator, Style, Trace};
use fastrand::Rng;
use hindsight_certificates::{Sort, Trigger};

/// How many rounds of messages an episode may go on for.
const ROUNDS: [usize; 8] = [0, 0, 1, 2, 2, 3, 6, 6];
/// The most messages of one round that are delivered.
const MAX_DELIVERIES: usize = 64;
/// A run ends after so many episodes in which nothing happened.
const MAX_IDLE: usize = 4;

/// For each reference, whether it takes part.
fn party(trace: &Trace, rng: &mut Rng) -> Vec<bool> {
    let eighths = [4, 6, 6, 8][rng.usize(..4)];
    trace.population.references.iter().map(|_| rng.u8(..8) < eighths).collect()
}

impl Simulator<'_> {
    /// Continues the run by episodes, for about `steps` steps.
    pub(crate) fn run_episodes(&self, trace: &mut Trace, steps: usize, seed: u64) {
        let (mut style, end) = (Style::new(seed), trace.actions.len() + steps);
        if style.rng.u8(..4) > 0 {
            self.start_all(trace, &mut style);
        }
        let mut idle = 0;
        while trace.actions.len() < end && idle < MAX_IDLE {
            let done = trace.actions.len();
            self.episode(trace, &mut style);
            idle += usize::from(trace.actions.len() == done);
        }
    }

    /// Takes each actor's first step, and delivers nothing.
    pub(super) fn start_all(&self, trace: &mut Trace, style: &mut Style) {
        for handler in self.handlers.iter().filter(|handler| handler.trigger == Trigger::Start && !handler.resumes) {
            for actor in trace.population.of(handler.machine) {
                self.attempt(trace, handler, actor, None, style);
                self.resume(trace, actor, style);
            }
        }
    }

    /// Mostly, a handler that has paused goes on to its end.
    fn resume(&self, trace: &mut Trace, actor: i64, style: &mut Style) {
        let tag = trace.population.tag(actor);
        if let Some(handler) = self.handlers.iter().find(|it| it.resumes && it.machine.tag() == tag) {
            while style.rng.u8(..8) > 0 && self.attempt(trace, handler, actor, None, style) {}
        }
    }

    pub(super) fn episode(&self, trace: &mut Trace, style: &mut Style) {
        if style.party.is_empty() || !style.repeats() {
            style.party = party(trace, &mut style.rng);
        }
        let (mut inside, mut heard) = (style.party.clone(), trace.messages.len());
        let late = style.rng.u8(..5) == 0 && self.deliver_late(trace, &mut inside, style);
        if !late && !self.give_input(trace, &mut inside, style) {
            self.deliver_late(trace, &mut inside, style);
        }
        for _ in 0..ROUNDS[style.rng.usize(..ROUNDS.len())] {
            let round = std::mem::replace(&mut heard, trace.messages.len())..trace.messages.len();
            self.deliver_all(trace, round.collect(), &inside, style);
            if style.rng.u8(..6) == 0 {
                inside = party(trace, &mut style.rng);
            }
        }
    }

    fn deliver_all(&self, trace: &mut Trace, mut messages: Vec<usize>, inside: &[bool], style: &mut Style) {
        messages.retain(|id| inside[trace.messages[*id].target as usize]);
        style.rng.shuffle(&mut messages);
        for id in messages.into_iter().take(MAX_DELIVERIES) {
            if let Some(handler) = self.handler_of(trace, &trace.messages[id]) {
                self.attempt(trace, &self.handlers[handler], trace.messages[id].target, Some(id as u32), style);
                self.resume(trace, trace.messages[id].target, style);
            }
        }
    }

    /// Delivers a message that has been waiting, mostly with those that say the same. Says whether there was one.
    fn deliver_late(&self, trace: &mut Trace, inside: &mut [bool], style: &mut Style) -> bool {
        let waits = |id: &usize| {
            trace.messages[*id].is_available(self.signature) && self.handler_of(trace, &trace.messages[*id]).is_some()
        };
        let mut waiting: Vec<usize> = (0..trace.messages.len()).filter(waits).collect();
        let Some(first) = style.rng.choice(&waiting).copied() else { return false };
        let (chosen, alone) = (&trace.messages[first], style.rng.u8(..4) == 0);
        let parts = &self.signature.protocol.events[chosen.event.index()].payload;
        waiting.retain(|id| {
            let other = &trace.messages[*id];
            let agrees =
                |part: usize| matches!(parts[part].sort, Sort::Actor(_)) || other.payload[part] == chosen.payload[part];
            *id == first || (!alone && other.event == chosen.event && (0..parts.len()).all(agrees))
        });
        inside[chosen.target as usize] = true;
        self.deliver_all(trace, waiting, inside, style);
        true
    }

    /// Gives one actor an input that has an effect, and sometimes the others the same. Says whether there was one.
    fn give_input(&self, trace: &mut Trace, inside: &mut [bool], style: &mut Style) -> bool {
        let mut inputs: Vec<&Handler> =
            self.handlers.iter().filter(|it| !matches!(it.trigger, Trigger::Message(_))).collect();
        style.rng.shuffle(&mut inputs);
        // An input that only one actor can take, such as a leader, is to be as likely as one that all can.
        let given = inputs.into_iter().any(|handler| {
            let mut actors: Vec<i64> = trace.population.of(handler.machine).collect();
            style.rng.shuffle(&mut actors);
            actors.into_iter().any(|actor| self.attempt(trace, handler, actor, None, style))
        });
        let Some(action) = trace.actions.last().filter(|_| given).cloned() else { return false };
        inside[action.variables[0] as usize] = true;
        self.resume(trace, action.variables[0], style);
        if style.rng.u8(..8) < 3 || style.repeats() {
            self.repeat(trace, &action, inside, style);
        }
        true
    }

    /// Takes the step again with each of the party in the place of its actor, or of an actor among its arguments.
    fn repeat(&self, trace: &mut Trace, action: &Action, inside: &[bool], style: &mut Style) {
        let parameters =
            action.transition.iter().flat_map(|id| &self.signature.protocol.transitions[id.index()].parameters);
        let arguments =
            (1..).zip(parameters).filter(|(_, it)| matches!(it.sort, Sort::Actor(_))).map(|(place, _)| place);
        let places: Vec<usize> = std::iter::once(0).chain(arguments).collect();
        let (place, population) = (places[style.rng.usize(..places.len())], trace.population.clone());
        let first = action.variables[place];
        let is_peer = |other: &i64| *other != first && population.tag(*other) == population.tag(first);
        for other in population.references.iter().copied().filter(is_peer).filter(|other| inside[*other as usize]) {
            let mut again = action.clone();
            again.variables[place] = other;
            take_similar(self.signature, trace, &again, None, &|actor| actor);
            self.resume(trace, again.variables[0], style);
        }
    }
}
