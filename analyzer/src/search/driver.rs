//! One search for each group of related properties, taken in turns, and their joint certificate.

use super::limits::Limits;
use super::runs::Runs;
use super::{Context, Search, slice};
use crate::InductionFailure;
use crate::analysis::{Analysis, Error, Monitor, Options, Statistics};
use crate::decide::{Effort, Outcome, Solver};
use crate::facts::{Recurrences, bars, settings};
use crate::generalize::Vocabulary;
use crate::logic::{Cube, Duty, Obligation, Signature};
use crate::witness::witnesses;
use hindsight_certificates::{Certificate, FORMAT, PropertyId};
use hindsight_checker::semantics::Causes;
use hindsight_frontend::Model;
use std::sync::atomic::Ordering;

/// The solver's work on whether the axioms and initial conditions contradict each other.
const CONSISTENCY_WORK: usize = 5_000_000;
/// So many unknown properties each get their most telling failing step.
const FAILURES: usize = 3;

pub(crate) fn search(model: &Model, options: &Options, monitor: &Monitor) -> Result<Analysis, Error> {
    let signature = Signature::new(&model.protocol);
    let limits = Limits::new(options, monitor);
    let stopped = || limits.is_stopped();
    let selected = |id: &PropertyId| options.properties.as_ref().is_none_or(|selected| selected.contains(id));
    let properties: Vec<PropertyId> =
        (0..model.protocol.properties.len()).map(PropertyId::new).filter(selected).collect();
    let mut recurrences = if options.segments { Recurrences::new(&signature) } else { Recurrences::default() };
    let bars = bars(&signature, &recurrences);
    if !bars.is_empty() {
        let traces = Runs::new(&signature, &properties, &stopped).more(1).unwrap_or_default();
        recurrences.settings = settings(&signature, &bars, &traces);
    }
    let (causes, vocabulary) = (Causes::new(&model.protocol), Vocabulary::new(&signature, &recurrences));
    let context =
        Context { signature: &signature, options, limits: &limits, stopped: &stopped, causes, recurrences, vocabulary };
    let mut searches: Vec<Search<'_>> =
        slice::groups(&signature, &properties).iter().map(|group| Search::new(&context, group)).collect();
    if searches.first().is_some_and(|search| !search.runs.has_population()) && has_no_initial_state(&context) {
        return Err(Error::NoInitialState);
    }
    if let Some(old) = &options.reuse {
        searches.iter_mut().for_each(|search| search.reuse(old));
    }
    let mut running: Vec<usize> = (0..searches.len()).filter(|index| searches[*index].runs.has_population()).collect();
    while let Some(turn) = running.iter().copied().min_by_key(|index| searches[*index].work()).filter(|_| !stopped()) {
        if !searches[turn].advance() {
            running.retain(|index| *index != turn);
        }
        monitor.open.store(
            running.iter().map(|index| searches[*index].graph.open(&searches[*index].goals()).len()).sum(),
            Ordering::Relaxed,
        );
        monitor.explored.store(searches.iter().map(|search| search.statistics.nodes_explored).sum(), Ordering::Relaxed);
    }
    limits.reprieve();
    let mut failures: Vec<InductionFailure> = Vec::new();
    for search in &mut searches {
        search.graph.settle();
        failures.extend(search.failures(if options.induction { usize::MAX } else { FAILURES - failures.len() }));
    }
    failures.sort_by_key(|failure| failure.property);
    Ok(Analysis { induction_failures: failures, ..conclude(model, &signature, searches, options, monitor) })
}

fn has_no_initial_state(context: &Context<'_>) -> bool {
    let anything = Cube { sorts: Vec::new(), literals: Vec::new() };
    let axioms: Vec<usize> = (0..context.signature.axioms.len()).collect();
    let mut solver =
        Solver::new(context.signature, &Obligation::new(context.signature, &anything, Duty::Initial), &axioms, false);
    matches!(solver.solve(&[], Effort { work: CONSISTENCY_WORK, stopped: context.stopped }), Outcome::Refuted(_))
}

fn conclude(
    model: &Model,
    signature: &Signature<'_>,
    mut searches: Vec<Search<'_>>,
    options: &Options,
    monitor: &Monitor,
) -> Analysis {
    let mut certificate = Certificate {
        format: FORMAT,
        protocol_sha256: model.protocol.digest(),
        protocol: model.protocol.clone(),
        sources: model.sources.clone(),
        claims: Vec::new(),
        nodes: Vec::new(),
    };
    let mut statistics = Statistics::default();
    let mut traces = Vec::new();
    for search in &mut searches {
        search.certify(&mut certificate);
        statistics.include(&search.statistics);
        traces.extend_from_slice(search.runs.samples.traces());
    }
    certificate.claims.sort_by_key(|claim| claim.property);
    let witnesses = witnesses(model, &certificate, signature, traces, &options.assumptions, monitor);
    Analysis { certificate, statistics, witnesses, induction_failures: Vec::new() }
}
