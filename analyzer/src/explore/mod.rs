//! The search for a test: its states breadth first, and random runs beside that. An error becomes a schedule, and a
//! system whose states have all been seen becomes a table with a proof. A larger system is lowered symbolically, for
//! the search for nodes.

mod proof;
mod states;
mod walks;

use crate::analysis::{Analysis, Error, Monitor, Options};
use crate::analyze;
use crate::search::Limits;
use hindsight_certificates::{Certificate, Claim, Evidence, FORMAT, Lowering, Node, PropertyId, Witness, Witnessed};
use hindsight_checker::Fault;
use hindsight_cli::{Checked, Lowered, counted};
use hindsight_frontend::system::System;
use states::{States, Visit};
use std::sync::atomic::Ordering;
use std::time::Instant;
use tracing::debug;
use walks::Walks;

/// Actors with their choices.
type Schedule = Vec<(u32, Vec<u32>)>;

/// The work for which the states go first, as they give a proof or a shortest counterexample.
const HEAD_START: usize = 3_000_000;
/// The work of the random runs before the search for nodes has its turn.
const FIRST_WALKS: usize = 5_000_000;
/// The runs that guess which interfaces have one actor.
const CENSUS: usize = 20;

pub struct Explored {
    /// With its source.
    pub checked: Checked,
    pub states: usize,
    pub runs: usize,
}

/// What a certificate says of its one property.
struct Finding {
    evidence: Evidence,
    nodes: Vec<Node>,
    witnesses: Vec<Witness>,
}

struct Exploration<'a> {
    system: &'a System<'a>,
    limits: Limits<'a>,
    monitor: &'a Monitor,
    states: States<'a>,
    walks: Walks<'a>,
    /// Why the states will give no proof.
    obstacle: Option<String>,
    /// No state is left, and none has an error.
    is_exhausted: bool,
}

pub fn explore(system: &System<'_>, options: &Options, monitor: &Monitor) -> Result<Explored, Error> {
    let (start, limits) = (Instant::now(), Limits::new(options, monitor));
    let (states, walks) = (States::new(system), Walks::new(system));
    let mut it = Exploration { system, limits, monitor, states, walks, obstacle: None, is_exhausted: false };
    let mut checked =
        it.go_on(|it: &Exploration<'_>| it.walks.work > FIRST_WALKS || start.elapsed() > options.timeout / 3)?;
    for ordered in [false, true] {
        if checked.is_none() && !it.limits.is_stopped() {
            let timeout = options.timeout.saturating_sub(start.elapsed()) / if ordered { 2 } else { 3 };
            checked = it.search(ordered, &Options { timeout, ..options.clone() })?;
        }
    }
    let checked = match checked.map_or_else(|| it.go_on(|_| false), |found: Checked| Ok(Some(found)))? {
        Some(checked) => checked,
        None => unknown(system, it.reason())?,
    };
    Ok(Explored { checked, states: it.states.len(), runs: it.walks.count })
}

impl Exploration<'_> {
    /// Visits states and takes random runs, until there is a verdict or it has done enough.
    fn go_on(&mut self, is_enough: impl Fn(&Self) -> bool) -> Result<Option<Checked>, Error> {
        while !self.is_exhausted && !self.limits.is_stopped() && !is_enough(self) {
            if self.obstacle.is_some() || self.states.work() > HEAD_START + self.walks.work {
                match self.walks.walk(&|| self.limits.is_stopped()) {
                    Some(schedule) => return refuted(self.system, schedule).map(Some),
                    None => continue,
                }
            }
            match self.states.visit() {
                Visit::Going => {}
                Visit::Broken(schedule) => return refuted(self.system, schedule).map(Some),
                Visit::Stuck(reason) => self.obstacle = Some(reason),
                Visit::Complete if self.states.len() == 1 => return Err(Error::NoInitialState),
                Visit::Complete => {
                    self.is_exhausted = true;
                    let Some(finding) = proof::write(&mut self.states) else { break };
                    return certify(self.system, Lowering::Table(self.states.table.asked().to_vec()), |_| finding);
                }
            }
            self.monitor.explored.store(self.states.visited(), Ordering::Relaxed);
            self.monitor.open.store(self.states.len() - self.states.visited(), Ordering::Relaxed);
        }
        Ok(None)
    }

    /// Gives the symbolic lowering to the search for nodes. Only a proof counts, as its runs need not be the test's.
    fn search(&mut self, ordered: bool, options: &Options) -> Result<Option<Checked>, Error> {
        while self.walks.count < CENSUS && !self.limits.is_stopped() {
            if let Some(schedule) = self.walks.walk(&|| self.limits.is_stopped()) {
                return refuted(self.system, schedule).map(Some);
            }
        }
        let single = self.system.interfaces().filter(|name: &&str| !self.walks.repeated.contains(*name));
        let lowering = Lowering::Symbolic { ordered, single: single.map(str::to_owned).collect() };
        let Some((model, _)) = self.system.project().lower(&self.system.described(lowering.clone())) else {
            return Ok(None);
        };
        debug!(
            "{} transitions, with messages {}",
            model.protocol.transitions.len(),
            if ordered { "in order" } else { "in a bag" }
        );
        let Analysis { certificate: Certificate { mut claims, nodes, .. }, witnesses, .. } =
            analyze(&model, options, self.monitor)?;
        match claims.pop().map(|claim: Claim| claim.evidence) {
            Some(evidence @ Evidence::Safe(_)) => {
                certify(self.system, lowering, |_| Finding { evidence, nodes, witnesses })
            }
            _ => Ok(None),
        }
    }

    fn reason(&self) -> String {
        let (states, runs) = (self.states.len(), counted(self.walks.count, "random run"));
        if self.is_exhausted {
            return format!("none of its {states} states has an error, but they are too many for a certificate");
        }
        let obstacle = self.obstacle.clone().unwrap_or_else(|| format!("it has more than {states} states"));
        format!("{}; {runs} found no error, and {obstacle}", self.limits.exceeded().unwrap_or_default())
    }
}

fn refuted(system: &System<'_>, schedule: Schedule) -> Result<Checked, Error> {
    let steps = schedule.len();
    let finding = |(_, details): &Lowered| Finding::plain(Evidence::Unsafe(details.run.clone().unwrap_or_default()));
    match certify(system, Lowering::Schedule(schedule), finding)? {
        Some(checked) => Ok(checked),
        None => unknown(system, format!("a run of {steps} steps ends in an error, and is too long for the checker")),
    }
}

fn unknown(system: &System<'_>, reason: String) -> Result<Checked, Error> {
    let checked = certify(system, Lowering::Table(Vec::new()), |_| Finding::plain(Evidence::Unknown(reason)))?;
    checked.ok_or_else(|| Error::Internal("the checker has no room for an empty table".to_owned()))
}

/// Lowers the test afresh, as a checker will. `None` if the certificate is beyond the checker's limits.
fn certify(
    system: &System<'_>,
    lowering: Lowering,
    find: impl FnOnce(&Lowered) -> Finding,
) -> Result<Option<Checked>, Error> {
    let test = system.described(lowering);
    let lowered = system.project().lower(&test);
    let lowered =
        lowered.ok_or_else(|| Error::Internal("the test does not take the steps that were found".to_owned()))?;
    let (Finding { evidence, nodes, witnesses }, (model, _)) = (find(&lowered), &lowered);
    let certificate = Certificate {
        format: FORMAT,
        protocol_sha256: model.protocol.digest(),
        protocol: model.protocol.clone(),
        sources: model.sources.clone(),
        claims: vec![Claim { property: PropertyId(0), evidence }],
        nodes,
    };
    match Checked::new(Witnessed { certificate, witnesses, test: Some(test) }) {
        Ok(checked) => Ok(Some(checked.with_source(Some(lowered)))),
        Err(rejection) if matches!(rejection.fault, Fault::Limit(_)) => Ok(None),
        Err(rejection) => Err(Error::Internal(format!("the checker rejects the certificate: {rejection}"))),
    }
}

impl Finding {
    fn plain(evidence: Evidence) -> Self {
        Finding { evidence, nodes: Vec::new(), witnesses: Vec::new() }
    }
}
