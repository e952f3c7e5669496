//! From sampled runs to a few short witnesses: one that takes each transition, passes each assumption,
//! satisfies each premise and has two actors of each machine, wherever any run does.
//!
//! The work here is bounded by counts and not by the time limit, so that what is left unreached does not
//! depend on how long the search took.

use crate::Monitor;
use crate::logic::{Expr, Kind, Signature};
use crate::samples::{Action, Evaluator, Population, Populations, Query, Samples, Simulator, Trace, replay, shrink};
use hindsight_certificates::{Certificate, Claim, Evidence, Formula, MachineId, Sort, Step, TransitionId, Witness};
use hindsight_checker::semantics::World;
use hindsight_checker::{Place, check_witnesses};
use hindsight_frontend::Model;
use rayon::prelude::*;
use std::cell::Cell;
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// For each round of further runs: how many populations, their most actors of a type, and the runs of each.
const ROUNDS: [(u64, usize, u64); 2] = [(8, 3, 8), (24, 6, 12)];
/// How many shorter runs are tried for one witness, and for all together.
const ATTEMPTS: usize = 400;
const ALL_ATTEMPTS: usize = 8_000;

type Transitions = BTreeSet<TransitionId>;
/// The transitions that can pass one assumption, each with the condition.
type Ways = Vec<(TransitionId, Formula)>;

struct Gathering<'a> {
    signature: &'a Signature<'a>,
    populations: Populations<'a>,
    stopped: &'a (dyn Fn() -> bool + Sync),
    /// What no witness reaches yet.
    transitions: Transitions,
    premises: Vec<(&'a Formula, Query)>,
    assumptions: Vec<&'a Ways>,
    witnesses: Vec<Witness>,
    /// The last state of each witness, and its run.
    ends: Vec<(World<'a>, Trace)>,
    attempts: Cell<usize>,
}

/// None unless a claim is safe.
pub(crate) fn witnesses(
    model: &Model,
    certificate: &Certificate,
    signature: &Signature<'_>,
    sampled: Vec<Arc<Trace>>,
    assumptions: &[Ways],
    monitor: &Monitor,
) -> Vec<Witness> {
    let is_safe = |claim: &&Claim| matches!(claim.evidence, Evidence::Safe(_));
    let safe: HashSet<_> = certificate.claims.iter().filter(is_safe).map(|claim: &Claim| claim.property).collect();
    if safe.is_empty() {
        return Vec::new();
    }
    let stopped = || monitor.interrupt.load(Ordering::Relaxed);
    let failing = model.protocol.failing_transitions();
    // A run may get to a branch, or past an assumption, only to fail there.
    let fails = certificate.claims.iter().any(|claim: &Claim| matches!(claim.evidence, Evidence::Unsafe(_)));
    let premises = model.premises.iter().filter(|(property, _)| safe.contains(property));
    let mut gathering = Gathering {
        signature,
        populations: Populations::new(signature, &stopped),
        stopped: &stopped,
        transitions: (0..failing.len()).filter(|id: &usize| fails || !failing[*id]).map(TransitionId::new).collect(),
        premises: premises.map(|(_, it)| (it, Query::of_formula(&signature.formula(it)))).collect(),
        assumptions: assumptions.iter().collect(),
        witnesses: Vec::new(),
        ends: Vec::new(),
        attempts: Cell::new(0),
    };
    let mut populations: Vec<Arc<Population>> = sampled.iter().map(|it: &Arc<Trace>| it.population.clone()).collect();
    gathering.take_from(sampled);
    for (round, sizes) in (0..).zip(ROUNDS) {
        if gathering.transitions.is_empty() && gathering.premises.is_empty() && gathering.assumptions.is_empty() {
            break;
        }
        let traces = gathering.simulate(round << 32, sizes);
        populations.extend(traces.iter().map(|trace: &Arc<Trace>| trace.population.clone()));
        gathering.take_from(traces);
    }
    gathering.add_populations(populations);
    let mut witnesses = gathering.witnesses;
    // Each step is within the checker's limit on work, but all together may not be.
    while let Err(rejection) = check_witnesses(&model.protocol, &witnesses) {
        witnesses.truncate(if let Place::Witness(position) = rejection.place { position } else { 0 });
    }
    witnesses
}

fn taken(trace: &Trace) -> impl Iterator<Item = TransitionId> {
    trace.actions.iter().filter_map(|action: &Action| action.transition)
}

impl Gathering<'_> {
    /// Random runs that may take any transition. The search's own keep to those that bear on a property.
    fn simulate(&self, seed: u64, (count, largest, runs): (u64, usize, u64)) -> Vec<Arc<Trace>> {
        let signature = self.signature;
        let goals: Vec<Expr> = self.premises.iter().map(|(premise, _)| signature.formula(premise)).collect();
        let simulator =
            Simulator::new(signature, &vec![true; signature.steps.len()], &goals.iter().collect::<Vec<_>>());
        let (active, mut starts) = (vec![true; signature.protocol.machines.len()], Vec::new());
        for index in (0..count).take_while(|_| !(self.stopped)()) {
            let solve = index >= 3 && 4 * starts.len() as u64 <= index * runs;
            let Some(population) = self.populations.draw(&active, largest, solve, seed + index) else { continue };
            starts.extend((0..runs).map(|run: u64| (population.clone(), seed + index * runs + run)));
        }
        let stopped = self.stopped;
        let run = |(population, seed): (Arc<Population>, u64)| {
            let steps = (128 + 4 * signature.steps.len().min(500)).max(8 * population.references.len());
            let mut trace = Some(Trace::new(population)).filter(|_| !stopped())?;
            simulator.run(&mut trace, steps, seed);
            Some(Arc::new(trace))
        };
        starts.into_par_iter().filter_map(run).collect()
    }

    fn take_from(&mut self, mut traces: Vec<Arc<Trace>>) {
        // A run of one actor shows little, so those come last.
        traces.sort_by_key(|trace: &Arc<Trace>| trace.population.references.len().wrapping_sub(3));
        let mut unseen = self.transitions.clone();
        let telling: Vec<&Arc<Trace>> = traces
            .iter()
            .filter(|trace| taken(trace).filter(|id: &TransitionId| unseen.remove(id)).count() > 0)
            .collect();
        // A run that reaches a rare transition often takes the common ones on its way.
        for trace in telling.into_iter().rev() {
            let new: Transitions = taken(trace).filter(|id: &TransitionId| self.transitions.contains(id)).collect();
            if !new.is_empty() && !(self.stopped)() {
                self.add(&self.shorten(trace, &new), Vec::new());
            }
        }
        for (premise, query) in std::mem::take(&mut self.premises) {
            if !self.attach(premise) && !self.reach(premise, &query, &traces) {
                self.premises.push((premise, query));
            }
        }
        traces.iter().for_each(|trace: &Arc<Trace>| self.pass_assumptions(trace));
    }

    /// Keeps the run up to the last assumption that it is the first to pass.
    fn pass_assumptions(&mut self, trace: &Trace) {
        if self.assumptions.is_empty() || (self.stopped)() {
            return;
        }
        let (run, mut needed) = (trace.to_run(), 0);
        let Ok(mut world) = World::start(self.signature.protocol, &run) else { return };
        for (length, step) in (1..).zip(&run.steps) {
            let passes = |(id, condition): &(TransitionId, Formula)| {
                matches!(step, Step::Act { transition, .. } if transition == id) && world.holds_for(step, condition)
            };
            if self.assumptions.extract_if(.., |ways: &mut &Ways| ways.iter().any(passes)).count() > 0 {
                needed = length;
            }
            if world.step(step).is_err() {
                break;
            }
        }
        if needed > 0 {
            self.add(&trace.prefix(self.signature, needed), Vec::new());
        }
    }

    /// Keeps the run, if the checker can execute it.
    fn add(&mut self, trace: &Trace, reaches: Vec<Formula>) -> bool {
        let (protocol, run) = (self.signature.protocol, trace.to_run());
        let Ok(mut end) = World::start(protocol, &run) else { return false };
        let is_valid = run.steps.iter().all(|step: &Step| end.step(step).is_ok())
            && reaches.iter().all(|goal: &Formula| end.holds(goal) == Ok(true));
        if is_valid {
            taken(trace).for_each(|id: TransitionId| _ = self.transitions.remove(&id));
            self.witnesses.push(Witness { run, reaches });
            self.ends.push((end, trace.clone()));
        }
        is_valid
    }

    /// Adds the premise to a witness at whose end it holds, if there is one.
    fn attach(&mut self, premise: &Formula) -> bool {
        // The checker's evaluator is the slower, so it only confirms.
        let quick = self.signature.formula(premise).with_narrow_scopes();
        let found = self.ends.iter().position(|(end, trace): &(World<'_>, Trace)| {
            Evaluator::new(trace, trace.now(), &[]).holds(&quick) && end.holds(premise) == Ok(true)
        });
        found.inspect(|at: &usize| self.witnesses[*at].reaches.push(premise.clone())).is_some()
    }

    fn reach(&mut self, premise: &Formula, query: &Query, traces: &[Arc<Trace>]) -> bool {
        let Some((_, hit)) = Samples::new(self.stopped).first_hit(traces, query) else { return false };
        let short = shrink(&self.populations, Trace::clone(&hit.trace), query, &self.after_attempts());
        self.add(&short, vec![premise.clone()])
    }

    fn after_attempts(&self) -> impl Fn() -> bool {
        let last = ALL_ATTEMPTS.min(self.attempts.get() + ATTEMPTS);
        move || self.attempts.replace(self.attempts.get() + 1) >= last || (self.stopped)()
    }

    /// A part of the run that still takes all the wanted transitions.
    fn shorten(&self, trace: &Trace, wanted: &Transitions) -> Trace {
        let needed = |trace: &Trace| {
            let mut left = wanted.clone();
            let last = |action: &Action| action.transition.is_some_and(|id| left.remove(&id)) && left.is_empty();
            trace.actions.iter().position(last).map(|position: usize| trace.prefix(self.signature, position as u32 + 1))
        };
        let (mut best, spent) = (needed(trace).unwrap_or_else(|| trace.clone()), self.after_attempts());
        let widths = std::iter::successors(Some(best.actions.len() / 2), |width: &usize| Some(width / 2));
        for width in widths.take_while(|width: &usize| *width > 0) {
            let mut end = best.actions.len();
            while end >= width && !spent() {
                let (mut shorter, start) = (Trace::new(best.population.clone()), end - width);
                let kept = best.actions[..start].iter().chain(&best.actions[end..]);
                replay(self.signature, &mut shorter, &best, kept, &|actor: i64| actor);
                best = needed(&shorter).unwrap_or(best);
                end = start.min(best.actions.len());
            }
        }
        best
    }

    /// Initial states with two actors of each machine, or else with one, or else with any.
    fn add_populations(&mut self, mut known: Vec<Arc<Population>>) {
        known.sort_by_key(|population: &Arc<Population>| population.references.len());
        let machines = || (0..self.signature.protocol.machines.len()).map(MachineId::new);
        let wanted = machines().flat_map(|it: MachineId| [(2, Some(it)), (1, Some(it))]).chain([(2, None), (0, None)]);
        for (count, of) in wanted.collect::<Vec<(usize, Option<MachineId>)>>() {
            let has = |actors: &[MachineId]| actors.iter().filter(|it| of.is_none_or(|of| of == **it)).count() >= count;
            if (self.stopped)() || self.witnesses.iter().any(|witness: &Witness| has(&witness.run.actors)) {
                continue;
            }
            let fits = |it: &&Arc<Population>| of.map_or(it.references.len() - 1, |of: MachineId| it.size(of)) >= count;
            // Of those that fit, the one with the most pairs is likely to serve the other machines too.
            let pairs = |it: &&Arc<Population>| std::cmp::Reverse(machines().filter(|of| it.size(*of) >= 2).count());
            let found = known.iter().filter(fits).min_by_key(pairs).cloned().or_else(|| self.solve(count, of));
            found.into_iter().for_each(|it: Arc<Population>| _ = self.add(&Trace::new(it), Vec::new()));
        }
    }

    fn solve(&self, count: usize, of: Option<MachineId>) -> Option<Arc<Population>> {
        let machines = (0..self.signature.protocol.machines.len()).map(MachineId::new);
        let room = machines.filter(|it: &MachineId| of.is_none_or(|of| of == *it)).map(|it| self.populations.room(it));
        (room.sum::<usize>() >= count).then_some(())?;
        let differs = |left: &Expr, right: &Expr| Expr::binary(Kind::Ne, left, right);
        let actors: Vec<Expr> = (0..count).map(Expr::var).collect();
        let typed = |actor: &Expr| of.map_or_else(|| differs(actor, &Expr::int(0)), |of: MachineId| actor.is_a(of));
        let literals: Vec<Expr> = actors
            .iter()
            .map(typed)
            .chain(actors.windows(2).map(|pair: &[Expr]| differs(&pair[0], &pair[1])))
            .collect();
        self.populations.solve(&vec![Sort::Actor(of); count], &literals, 1, 0).pop()
    }
}
