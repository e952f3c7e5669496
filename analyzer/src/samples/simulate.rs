//! Random runs. Each run draws its own biases, so that between them they starve, flood and delay.

use super::style::{Purpose, purposes};
use super::trace::{Message, Values};
use super::{Action, Evaluator, Style, Trace};
use crate::logic::{Expr, Kind, Signature};
use fastrand::Rng;
use hindsight_certificates::{MachineId, Network, Sort, Symbol, TransitionId, Trigger};
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::ops::Range;

/// How many choices may fail in a row before a run counts as stuck.
const ATTEMPTS: usize = 40;
/// How often a transition is tried with other arguments.
const ROUNDS: usize = 4;
/// How many steps back a number may be repeated from.
const MEMORY: usize = 16;

/// The transitions of one machine on one trigger.
pub(super) struct Handler {
    pub machine: MachineId,
    pub trigger: Trigger,
    pub resumes: bool,
    transitions: Vec<TransitionId>,
    /// The first of their guards' conditions that no choice bears on, and for each transition a bit for each of those
    /// that it has.
    conditions: Vec<Expr>,
    needs: Vec<u128>,
}

impl Handler {
    /// The step's first `known` variables are the actor and the payload.
    fn add(&mut self, transition: TransitionId, guard: &Expr, known: usize) {
        // An integer quantifier tries the values that the run has seen, and taking the step adds to those.
        let ranges = |part: &Expr| matches!(part.kind(), Kind::Exists | Kind::Forall) && part.range() == Sort::Int;
        let is_settled = |condition: &Expr| {
            !condition.any(&mut |part| ranges(part) || part.as_var().is_some_and(|variable| variable >= known))
        };
        let mut needs = 0;
        for condition in guard.conjuncts().into_iter().filter(is_settled) {
            let position =
                self.conditions.iter().position(|known| *known == condition).unwrap_or(self.conditions.len());
            if position < u128::BITS as usize {
                self.conditions.extend((position == self.conditions.len()).then_some(condition));
                needs |= 1 << position;
            }
        }
        self.transitions.push(transition);
        self.needs.push(needs);
    }

    /// The transitions that may be enabled with these values. The paths of a handler share most of their conditions.
    fn candidates(&self, trace: &Trace, variables: &[i64]) -> SmallVec<[TransitionId; 4]> {
        let (mut evaluator, mut passed, mut failed) = (Evaluator::new(trace, trace.now(), variables), 0_u128, 0_u128);
        let mut is_met = |needs: u128| {
            while needs & failed == 0 && needs & !passed != 0 {
                let position = (needs & !passed).trailing_zeros();
                *if evaluator.holds(&self.conditions[position as usize]) { &mut passed } else { &mut failed } |=
                    1 << position;
            }
            needs & failed == 0
        };
        self.transitions.iter().zip(&self.needs).filter(|(_, needs)| is_met(**needs)).map(|(id, _)| *id).collect()
    }
}

pub(crate) struct Simulator<'a> {
    pub signature: &'a Signature<'a>,
    pub(super) handlers: Vec<Handler>,
    /// The integers that the handlers and the goals mention, and their neighbours.
    constants: Vec<i64>,
    loses: bool,
    /// Runs may be series of partitions. The first ones are not, so that they get to the protocol's end.
    pub partitions: bool,
    /// For each transition and parameter.
    purposes: Vec<Vec<Purpose>>,
}

/// A message or an input that could be handled next.
struct Choice {
    handler: usize,
    actor: i64,
    message: Option<u32>,
    sender: i64,
    /// The step of this continuation before which it arose.
    since: usize,
    weight: f32,
}

/// Deep bugs need a few actors to get on alone for a while, and then another few. So a run may be a series of
/// partitions, in each of which what was sent earlier or from outside mostly waits.
struct Phases {
    /// The most steps of one, or 0 if the run has none.
    longest: usize,
    /// How much less likely a message is that an earlier phase left behind.
    staleness: f32,
    steps: Range<usize>,
    inside: Vec<bool>,
}

impl Phases {
    fn new(allowed: bool, style: &mut Style) -> Phases {
        let longest = if allowed && style.rng.bool() { [4, 8, 16, 32][style.rng.usize(..4)] } else { 0 };
        Phases { longest, staleness: style.weight(6), steps: 0..0, inside: Vec::new() }
    }

    fn advance(&mut self, step: usize, references: usize, style: &mut Style) {
        if self.longest > 0 && step == self.steps.end {
            self.steps = step..step + style.rng.usize(self.longest / 4..=self.longest);
            self.inside = (0..references).map(|_| style.rng.u8(..8) < 5).collect();
        }
    }

    fn favour(&self, choice: &Choice) -> f32 {
        let outside = |actor: i64| self.inside.get(actor as usize) == Some(&false);
        match (outside(choice.actor) || outside(choice.sender), choice.since <= self.steps.start && self.longest > 0) {
            (true, _) => 1e-4,
            (false, true) => self.staleness,
            (false, false) => 1.0,
        }
    }
}

impl<'a> Simulator<'a> {
    /// Takes only the `relevant` transitions.
    pub(crate) fn new(signature: &'a Signature<'a>, relevant: &[bool], goals: &[&Expr]) -> Self {
        let mut handlers: Vec<Handler> = Vec::new();
        let mut constants = BTreeSet::from([-1, 0]);
        let mut collect = |expr: &Expr| {
            expr.walk(&mut |part| {
                constants.extend(
                    part.as_int()
                        .into_iter()
                        .flat_map(|value| [value.saturating_sub(1), value, value.saturating_add(1)]),
                )
            });
        };
        goals.iter().for_each(|goal| collect(goal));
        for (index, step) in signature.steps.iter().enumerate().filter(|(index, _)| relevant[*index]) {
            step.parts().for_each(&mut collect);
            let (machine, trigger, resumes) = (step.machine, step.trigger, step.resumes);
            let known =
                handlers.iter().position(|it| (it.machine, it.trigger, it.resumes) == (machine, trigger, resumes));
            let position = known.unwrap_or_else(|| {
                let (transitions, conditions, needs) = Default::default();
                handlers.push(Handler { machine, trigger, resumes, transitions, conditions, needs });
                handlers.len() - 1
            });
            handlers[position].add(TransitionId::new(index), &step.guard, 1 + signature.payload_len(trigger));
        }
        let loses = goals.iter().any(|goal| goal.mentions(|symbol| matches!(symbol, Symbol::Lost(_))));
        Simulator {
            signature,
            handlers,
            constants: constants.into_iter().collect(),
            loses,
            partitions: false,
            purposes: purposes(signature),
        }
    }

    /// The constants that a threshold or a bound on a loop could be, in ascending order.
    pub(crate) fn thresholds(&self) -> Vec<usize> {
        self.constants
            .iter()
            .filter_map(|constant| usize::try_from(*constant).ok())
            .filter(|constant| (5..=10_000).contains(constant))
            .collect()
    }

    /// Continues the run for up to `steps` steps.
    pub(crate) fn run(&self, trace: &mut Trace, steps: usize, seed: u64) {
        let mut style = Style::new(seed);
        let mut skew = || [0, 2, 5, 9][style.rng.usize(..4)];
        let (by_handler, by_actor, by_message) = (skew(), skew(), skew());
        let handler_weights: Vec<f32> = self.handlers.iter().map(|_| style.weight(by_handler)).collect();
        let actor_weights: Vec<f32> = trace.population.references.iter().map(|_| style.weight(by_actor)).collect();
        let (inputs, lossy) = (style.weight(7), self.loses && style.rng.u8(..4) == 0);
        let starts = if style.rng.bool() { 1.0 } else { style.weight(10) };
        // How often a message that has been handled comes again, out of 8. Each always would flood the run.
        let is_duplicating = self.signature.protocol.network() == Network::Duplicating;
        let echo = if is_duplicating { [0, 1, 1, 3][style.rng.usize(..4)] } else { 0 };
        let echoes = |style: &mut Style| echo > 0 && style.rng.u8(..8) < echo;
        let mut choices = Vec::new();
        for (index, handler) in
            self.handlers.iter().enumerate().filter(|(_, handler)| !matches!(handler.trigger, Trigger::Message(_)))
        {
            let kind = if handler.trigger == Trigger::Start { starts } else { inputs };
            let weight = handler_weights[index] * if handler.resumes { 1.0 } else { kind };
            let actors = trace.population.of(handler.machine);
            choices.extend(actors.map(|actor| Choice {
                handler: index,
                actor,
                message: None,
                sender: actor,
                since: usize::MAX,
                weight: weight * actor_weights[actor as usize],
            }));
        }
        let mut seen = 0;
        let mut weights: Vec<f32> = Vec::new();
        let mut phases = Phases::new(self.partitions, &mut style);
        for step in 0..steps {
            phases.advance(step, trace.population.references.len(), &mut style);
            for (id, message) in
                trace.messages.iter().enumerate().skip(seen).filter(|(_, it)| it.is_available(self.signature))
            {
                let is_offered = message.is_pending() || echoes(&mut style);
                if let Some(handler) = self.handler_of(trace, message).filter(|_| is_offered) {
                    let weight =
                        handler_weights[handler] * actor_weights[message.target as usize] * style.weight(by_message);
                    choices.push(Choice {
                        handler,
                        actor: message.target,
                        message: Some(id as u32),
                        sender: message.sender,
                        since: step,
                        weight,
                    });
                }
            }
            seen = trace.messages.len();
            if lossy && seen > 0 && style.rng.u8(..8) == 0 {
                trace.take(
                    self.signature,
                    &Action { transition: None, variables: Values::new(), message: Some(style.rng.u32(..seen as u32)) },
                );
            }
            weights.clear();
            weights.extend(choices.iter().map(|choice| choice.weight * phases.favour(choice)));
            let taken = (0..ATTEMPTS).map_while(|_| {
                draw(&mut weights, &mut style.rng).map(|position| {
                    let Choice { handler, actor, message, .. } = choices[position];
                    self.attempt(trace, &self.handlers[handler], actor, message, &mut style).then_some(position)
                })
            });
            let Some(position) = taken.flatten().next() else { return };
            let handler = &self.handlers[choices[position].handler];
            let is_spent = choices[position].message.is_some() && !echoes(&mut style);
            if is_spent || (handler.trigger == Trigger::Start && !handler.resumes) {
                choices.swap_remove(position);
            }
        }
    }

    pub(super) fn handler_of(&self, trace: &Trace, message: &Message) -> Option<usize> {
        self.handlers.iter().position(|handler| {
            handler.trigger == Trigger::Message(message.event)
                && handler.machine.tag() == trace.population.tag(message.target)
        })
    }

    pub(super) fn attempt(
        &self,
        trace: &mut Trace,
        handler: &Handler,
        actor: i64,
        message: Option<u32>,
        style: &mut Style,
    ) -> bool {
        let mut known: Values = smallvec::smallvec![actor];
        known.extend(message.iter().flat_map(|id| trace.messages[*id as usize].payload.iter().copied()));
        let candidates = handler.candidates(trace, &known);
        let start = style.rng.usize(..candidates.len().max(1));
        let mut turns = candidates.iter().cycle().skip(start).take(ROUNDS * candidates.len()).enumerate();
        turns.any(|(turn, transition)| {
            let purposes = &self.purposes[transition.index()][known.len() - 1..];
            if purposes.is_empty() && turn >= candidates.len() {
                return false;
            }
            let mut variables = known.clone();
            for purpose in purposes {
                let value = style
                    .for_purpose(purpose, actor, trace)
                    .or_else(|| style.repeats().then(|| self.latest(purpose, trace))?);
                variables.push(value.unwrap_or_else(|| self.value(purpose.sort, trace, style)));
            }
            trace.take(self.signature, &Action { transition: Some(*transition), variables, message })
        })
    }

    /// The last number of the same kind that a recent step had.
    fn latest(&self, purpose: &Purpose, trace: &Trace) -> Option<i64> {
        trace.actions.iter().rev().take(MEMORY).filter(|_| purpose.sort == Sort::Int).find_map(|action| {
            let position = self.purposes[action.transition?.index()].iter().position(|it| it.unit == purpose.unit)?;
            Some(action.variables[1 + position])
        })
    }

    /// A random value for a choice or an input.
    pub(crate) fn value(&self, sort: Sort, trace: &Trace, style: &mut Style) -> i64 {
        match sort {
            Sort::Bool => style.truth().into(),
            Sort::Enum(id) => style.rng.usize(..self.signature.protocol.enums[id.index()].members.len().max(1)) as i64,
            Sort::Actor(machine) => style.actor(
                machine.map_or(1..trace.population.references.len() as i64, |machine| trace.population.of(machine)),
            ),
            Sort::Message(_) => 0,
            Sort::Int | Sort::Opaque => style.number(&self.constants, &trace.values),
        }
    }
}

/// A position chosen by weight, which cannot be chosen again.
fn draw(weights: &mut [f32], rng: &mut Rng) -> Option<usize> {
    let mut left = weights.iter().sum::<f32>() * rng.f32();
    let position = weights.iter().position(|weight| {
        left -= weight;
        left < 0.0
    });
    let position = position.or_else(|| weights.iter().rposition(|weight| *weight > 0.0))?;
    weights[position] = 0.0;
    Some(position)
}
