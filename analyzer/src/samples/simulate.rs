//! Random runs. Each run draws its own biases, so that between them they starve, flood and delay.

use super::trace::{Message, Values};
use super::{Action, Evaluator, Trace};
use crate::facts::{Unit, Units};
use crate::logic::{Expr, Signature, Step};
use fastrand::Rng;
use hindsight_certificates::{FieldId, MachineId, Network, Sort, Symbol, Transition, TransitionId, Trigger};
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::ops::Range;

/// How many choices may fail in a row before a run counts as stuck.
const ATTEMPTS: usize = 40;
/// How often a transition is tried with other arguments.
const ROUNDS: usize = 4;

/// The transitions of one machine on one trigger.
pub(super) struct Handler {
    pub machine: MachineId,
    pub trigger: Trigger,
    /// It goes on with a handler that has paused. Like a start, such a step has no event.
    pub resumes: bool,
    transitions: Vec<TransitionId>,
    /// The first conditions of their guards, and for each transition a bit for each of those that it has.
    conditions: Vec<Expr>,
    needs: Vec<u128>,
}

impl Handler {
    fn add(&mut self, transition: TransitionId, guard: &Expr) {
        let mut needs = 0;
        for condition in guard.conjuncts() {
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
    /// For each transition and parameter, the actor's fields that it is compared with or stored in.
    kindred: Vec<Vec<Vec<FieldId>>>,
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

/// The biases of one run.
pub(crate) struct Style {
    pub(super) rng: Rng,
    /// How often an actor is chosen by preference instead of evenly, out of 8.
    loyalty: u8,
    favourite: usize,
    /// The preferred actors are this many, from the favourite on, and they take turns.
    camps: usize,
    turn: usize,
    spread: i64,
    /// How often a Boolean choice is true, out of 8.
    optimism: u8,
    /// How often an integer is chosen next to one of the actor's own, out of 8.
    closeness: u8,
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

fn is_first_step(step: &Step, started: Option<FieldId>) -> bool {
    let unstarted = |field: FieldId| Expr::app(Symbol::Field(field), &Expr::var(0)).is_true().negated();
    started.is_some_and(|field| step.guard.conjuncts().contains(&unstarted(field)))
}

fn kindred(signature: &Signature<'_>) -> Vec<Vec<Vec<FieldId>>> {
    let (protocol, units) = (signature.protocol, Units::new(signature));
    let of_parameter = |transition: usize, variable: u32| {
        let (unit, machine) =
            (units.of(Unit::Variable(transition, variable)), protocol.transitions[transition].machine);
        let is_kindred = |id: &FieldId| {
            let field = &protocol.fields[id.index()];
            (field.machine, field.sort, field.keys.len()) == (Some(machine), Sort::Int, 0)
                && units.of(Unit::Result(Symbol::Field(*id))) == unit
        };
        (0..protocol.fields.len()).map(FieldId::new).filter(|id| units.is_ordered(unit) && is_kindred(id)).collect()
    };
    let of_transition = |(index, transition): (usize, &Transition)| {
        (1..=transition.parameters.len() as u32).map(|variable| of_parameter(index, variable)).collect()
    };
    protocol.transitions.iter().enumerate().map(of_transition).collect()
}

impl Style {
    pub(crate) fn new(seed: u64) -> Style {
        let mut rng = Rng::with_seed(seed);
        Style {
            loyalty: [0, 0, 4, 8, 8][rng.usize(..5)],
            favourite: rng.usize(..64),
            camps: [1, 2, 2, 3][rng.usize(..4)],
            turn: 0,
            spread: rng.i64(2..5),
            optimism: [4, 4, 1, 7, 0, 8][rng.usize(..6)],
            closeness: [0, 4, 7][rng.usize(..3)],
            rng,
        }
    }

    /// With few and small values, which make states alike.
    pub(super) fn modest(seed: u64) -> Style {
        Style { loyalty: 0, spread: 1 + (seed % 2) as i64, optimism: 4, closeness: 6, ..Style::new(seed) }
    }

    /// 1, or down to `2^-skew`.
    fn weight(&mut self, skew: u8) -> f32 {
        0.5_f32.powi(self.rng.u8(..=skew).into())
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
            let (machine, trigger) = (step.machine, step.trigger);
            let started = signature.protocol.machines[machine.index()].started;
            let resumes = trigger == Trigger::Start && !is_first_step(step, started);
            let known =
                handlers.iter().position(|it| (it.machine, it.trigger, it.resumes) == (machine, trigger, resumes));
            let position = known.unwrap_or_else(|| {
                let (transitions, conditions, needs) = Default::default();
                handlers.push(Handler { machine, trigger, resumes, transitions, conditions, needs });
                handlers.len() - 1
            });
            handlers[position].add(TransitionId::new(index), &step.guard);
        }
        let loses = goals.iter().any(|goal| goal.mentions(|symbol| matches!(symbol, Symbol::Lost(_))));
        Simulator {
            signature,
            handlers,
            constants: constants.into_iter().collect(),
            loses,
            partitions: false,
            kindred: kindred(signature),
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
        let transitions = &handler.transitions;
        let start = style.rng.usize(..transitions.len());
        let chooses = |transition: &TransitionId| {
            self.signature.protocol.transitions[transition.index()].parameters.len() >= known.len()
        };
        if !transitions.iter().any(chooses) {
            transitions.iter().for_each(|id| trace.note_compared(&self.signature.steps[id.index()].compared, &known));
            let candidates = handler.candidates(trace, &known);
            let take = |id: &TransitionId| {
                trace.take(self.signature, &Action { transition: Some(*id), variables: known.clone(), message })
            };
            return candidates.iter().cycle().skip(start % candidates.len().max(1)).take(candidates.len()).any(take);
        }
        transitions.iter().cycle().skip(start).take(ROUNDS * transitions.len()).any(|transition| {
            let parameters = &self.signature.protocol.transitions[transition.index()].parameters[known.len() - 1..];
            let mut variables = known.clone();
            for (parameter, fields) in parameters.iter().zip(&self.kindred[transition.index()][known.len() - 1..]) {
                // A round or a position mostly has to be the actor's own, or the next.
                variables.push(match style.rng.choice(fields).filter(|_| style.rng.u8(..8) < style.closeness) {
                    Some(field) => trace
                        .read(*field, &[actor], trace.now())
                        .0
                        .saturating_add([0, 0, 0, 1, 1, 2, -1, -2][style.rng.usize(..8)]),
                    None => self.value(parameter.sort, trace, style),
                });
            }
            trace.take(self.signature, &Action { transition: Some(*transition), variables, message })
        })
    }

    /// A random value for a choice or an input.
    pub(crate) fn value(&self, sort: Sort, trace: &Trace, style: &mut Style) -> i64 {
        let rng = &mut style.rng;
        match sort {
            Sort::Bool => (rng.u8(..8) < style.optimism).into(),
            Sort::Enum(id) => rng.usize(..self.signature.protocol.enums[id.index()].members.len().max(1)) as i64,
            Sort::Actor(machine) => {
                let actors =
                    machine.map_or(1..trace.population.references.len() as i64, |machine| trace.population.of(machine));
                let count = actors.clone().count();
                if count == 0 || (style.loyalty < 8 && rng.u8(..16) == 0) {
                    return 0;
                }
                style.turn += 1;
                actors.start
                    + (if rng.u8(..8) < style.loyalty {
                        (style.favourite + style.turn % style.camps) % count
                    } else {
                        rng.usize(..count)
                    }) as i64
            }
            Sort::Message(_) => 0,
            Sort::Int | Sort::Opaque => match rng.u8(..8) {
                0 => self.constants[rng.usize(..self.constants.len())],
                1 => trace.values[rng.usize(..trace.values.len())].saturating_add(rng.i64(-1..=1)),
                _ => rng.i64(0..=style.spread),
            },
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
