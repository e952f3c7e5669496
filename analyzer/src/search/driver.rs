//! One search for each group of related properties, taken in turns, and their joint certificate.

use super::graph::Duty;
use super::limits::Limits;
use super::{Search, slice};
use crate::analysis::{Analysis, Error, Monitor, Options, Statistics};
use crate::logic::Signature;
use crate::witness::witnesses;
use hindsight_certificates::{Certificate, FORMAT, NodeId, PropertyId};
use hindsight_frontend::Model;
use std::sync::atomic::Ordering;

pub(crate) fn search(model: &Model, options: &Options, monitor: &Monitor) -> Result<Analysis, Error> {
    let signature = Signature::new(&model.protocol);
    let limits = Limits::new(options, monitor);
    let stopped = || limits.exceeded().is_some();
    let selected = |id: &PropertyId| options.properties.as_ref().is_none_or(|selected| selected.contains(id));
    let properties: Vec<PropertyId> =
        (0..model.protocol.properties.len()).map(PropertyId::new).filter(selected).collect();
    let groups = slice::groups(&signature, &properties);
    let mut searches: Vec<Search<'_>> =
        groups.iter().map(|group| Search::new(&signature, group, options, &limits, &stopped)).collect();
    if let Some(search) = searches.first_mut()
        && !search.runs.has_population()
        && search.prove(NodeId(0), Duty::Consistency).is_ok()
    {
        return Err(Error::NoInitialState);
    }
    let mut running: Vec<usize> = (0..searches.len()).filter(|index| searches[*index].runs.has_population()).collect();
    while !running.is_empty() && !stopped() {
        running.retain(|index| searches[*index].advance());
        monitor.open.store(searches.iter().map(|search| search.open).sum(), Ordering::Relaxed);
        monitor.explored.store(searches.iter().map(|search| search.statistics.nodes_explored).sum(), Ordering::Relaxed);
    }
    conclude(model, &signature, searches, monitor)
}

fn conclude(
    model: &Model,
    signature: &Signature<'_>,
    mut searches: Vec<Search<'_>>,
    monitor: &Monitor,
) -> Result<Analysis, Error> {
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
    hindsight_checker::check(&certificate)
        .map_err(|rejection| Error::Internal(format!("the checker rejects the certificate: {rejection}")))?;
    let witnesses = witnesses(model, &certificate, signature, traces, monitor);
    Ok(Analysis { certificate, statistics, witnesses })
}
