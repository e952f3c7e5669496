//! The search for a test: its states breadth first, and random runs beside that. An error becomes a schedule, and a
//! system whose states have all been seen becomes a table with a proof. Where it chooses among many numbers, tables that
//! leave those open take turns with it. A larger system is lowered symbolically, for the search for nodes.

mod census;
mod proof;
mod states;
mod walks;

use crate::analysis::{Analysis, Error, Monitor, Options};
use crate::analyze;
use crate::search::Limits;
use hindsight_certificates::{
    Cases, Certificate, Claim, Evidence, FORMAT, Lowering, MAX_CERTIFICATE_BYTES, Node, PropertyId, Term, Transition,
    Witness, Witnessed,
};
use hindsight_checker::Fault;
use hindsight_cli::{Checked, Lowered, counted};
use hindsight_frontend::Model;
use hindsight_frontend::system::{Precision, System};
use states::{States, Visit};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};
use tracing::debug;
use walks::Walks;

/// Actors with their choices.
type Schedule = Vec<(u32, Vec<u32>)>;

/// The work for which the states go first, as they give a proof or a shortest counterexample.
const HEAD_START: usize = 3_000_000;
/// The work of the random runs before the search for nodes has its turn.
const FIRST_WALKS: usize = 5_000_000;
/// The work for which the exact states go before those with open choices.
const EXACT_FIRST: usize = 100_000;
/// The longest first try of the search for nodes, while the states may yet give a proof. Each further one
/// is four times as long.
const GLANCE: Duration = Duration::from_secs(2);
/// The runs that guess how many actors each interface has.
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
    /// With choices left open. They can only prove, and each is dropped once it cannot.
    sketches: Vec<States<'a>>,
    /// The work of those that have been dropped.
    wasted: usize,
    walks: Walks<'a>,
    /// Why the states will give no proof.
    obstacle: Option<String>,
    /// So many states cover all runs, and none has an error.
    covered: Option<usize>,
}

pub fn explore(system: &System<'_>, options: &Options, monitor: &Monitor) -> Result<Explored, Error> {
    let mut it = Exploration {
        system,
        limits: Limits::new(options, monitor),
        monitor,
        states: States::new(system, Precision::Exact),
        sketches: [Precision::Unrelated, Precision::Related].map(|it: Precision| States::new(system, it)).into(),
        wasted: 0,
        walks: Walks::new(system),
        obstacle: None,
        covered: None,
    };
    let checked = match it.decide(options)? {
        Some(checked) => checked,
        None => unknown(system, it.reason())?,
    };
    Ok(Explored { checked, states: it.states.len(), runs: it.walks.count })
}

impl Exploration<'_> {
    fn decide(&mut self, options: &Options) -> Result<Option<Checked>, Error> {
        let (start, timeout) = (Instant::now(), options.timeout);
        let mut found = self.go_on(|it: &Self| it.walks.work > FIRST_WALKS || start.elapsed() > timeout / 3)?;
        let mut networks = vec![false, true];
        let mut glance = GLANCE.min(timeout / 15);
        while found.is_none() && self.may_prove() && glance <= timeout / 15 && !self.limits.is_stopped() {
            found = self.search_each(&mut networks, options, |_| glance)?;
            glance = glance.max(Duration::from_millis(1)).saturating_mul(4);
            let until = start.elapsed().saturating_add(glance).min(timeout * 2 / 3);
            if found.is_none() {
                found = self.go_on(|it: &Self| !it.may_prove() || start.elapsed() > until)?;
            }
        }
        if found.is_none() {
            found = self.go_on(|it: &Self| !it.may_prove() || start.elapsed() > timeout * 2 / 3)?;
        }
        if found.is_none() {
            let share = |left: usize| timeout.saturating_sub(start.elapsed()) / (1 + left as u32);
            found = self.search_each(&mut networks, options, share)?;
        }
        if found.is_none() { self.go_on(|_| false) } else { Ok(found) }
    }

    /// Whether any states could still end in a certificate.
    fn may_prove(&self) -> bool {
        self.is_sketching() || (self.is_visiting() && proof::may_fit(&self.states))
    }

    fn is_visiting(&self) -> bool {
        self.covered.is_none() && self.obstacle.is_none()
    }

    fn is_sketching(&self) -> bool {
        self.states.table.is_wide && !self.sketches.is_empty()
    }

    /// Visits states and takes random runs, until there is a verdict or it has done enough.
    fn go_on(&mut self, is_enough: impl Fn(&Self) -> bool) -> Result<Option<Checked>, Error> {
        while (self.covered.is_none() || self.is_sketching()) && !self.limits.is_stopped() && !is_enough(self) {
            let sketched = self.wasted + self.sketches.iter().map(States::work).sum::<usize>();
            // A sketch can only do better than the exact states, once these are too many.
            let handicap = if proof::may_fit(&self.states) { 2 } else { 8 };
            let turns = [
                self.is_visiting().then(|| self.states.work() * if self.is_sketching() { handicap } else { 1 }),
                self.is_sketching().then_some(EXACT_FIRST + sketched),
                self.covered.is_none().then(|| HEAD_START + self.walks.work * if self.may_prove() { 2 } else { 1 }),
            ];
            let found = match (0..turns.len()).filter(|at: &usize| turns[*at].is_some()).min_by_key(|at| turns[*at]) {
                Some(0) => self.visit()?,
                Some(1) => self.sketch()?,
                _ => self.walks.walk(&|| self.limits.is_stopped()).map(|it| refuted(self.system, it)).transpose()?,
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn visit(&mut self) -> Result<Option<Checked>, Error> {
        match self.states.visit() {
            Visit::Going => {}
            Visit::Broken(schedule) => return refuted(self.system, schedule).map(Some),
            Visit::Stuck(reason) => self.obstacle = Some(reason),
            Visit::Complete if self.states.len() == 1 => return Err(Error::NoInitialState),
            Visit::Complete => {
                self.covered = Some(self.states.len());
                return proved(self.system, &mut self.states);
            }
        }
        self.monitor.explored.store(self.states.visited(), Ordering::Relaxed);
        self.monitor.open.store(self.states.len() - self.states.visited(), Ordering::Relaxed);
        Ok(None)
    }

    fn sketch(&mut self) -> Result<Option<Checked>, Error> {
        let next = (0..self.sketches.len()).min_by_key(|at: &usize| self.sketches[*at].work()).unwrap_or(0);
        let visit = self.sketches[next].visit();
        if matches!(visit, Visit::Going) && proof::may_fit(&self.sketches[next]) {
            return Ok(None);
        }
        let mut sketch = self.sketches.remove(next);
        self.wasted += sketch.work();
        let end = match &visit {
            Visit::Going => "is too large",
            Visit::Complete => "is complete",
            Visit::Broken(_) => "has an error",
            Visit::Stuck(reason) => reason,
        };
        debug!("a table with open choices, after {} states: {end}", sketch.len());
        if !matches!(visit, Visit::Complete) || sketch.len() == 1 {
            return Ok(None);
        }
        self.covered = self.covered.or(Some(sketch.len()));
        proved(self.system, &mut sketch)
    }

    /// Tries the networks that are left, each for a `share` of the time, given how many are left with it. Keeps those
    /// for which more time could help.
    fn search_each(
        &mut self,
        networks: &mut Vec<bool>,
        options: &Options,
        share: impl Fn(usize) -> Duration,
    ) -> Result<Option<Checked>, Error> {
        let all = std::mem::take(networks);
        for (position, ordered) in all.iter().enumerate() {
            let (start, timeout) = (Instant::now(), share(all.len() - position));
            if self.limits.is_stopped() {
                break;
            }
            if let Some(found) = self.search(*ordered, &Options { timeout, ..options.clone() })? {
                return Ok(Some(found));
            }
            networks.extend((start.elapsed() >= timeout).then_some(ordered));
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
        let Some((lowering, model)) = self.symbolic(ordered) else { return Ok(None) };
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

    /// A population matters to a proof only where a guard counts actors, as for a quorum.
    fn symbolic(&self, ordered: bool) -> Option<(Lowering, Model)> {
        let census = &self.walks.census;
        let (single, several): (Vec<String>, _) =
            self.system.interfaces().map(str::to_owned).partition(|name: &String| census.is_single(name));
        let lower = |counted: Vec<(String, String)>| {
            let lowering = Lowering::Symbolic { ordered, single: single.clone(), counted };
            self.system.project().lower(&self.system.described(lowering.clone())).map(|(model, _)| (lowering, model))
        };
        let (plain, mut counts) = (lower(Vec::new())?, false);
        for Transition { guard, .. } in &plain.1.protocol.transitions {
            guard.walk(0, &mut |term: &Term, _| counts |= matches!(term, Term::Count(_)));
        }
        let counted = several.into_iter().filter_map(|name: String| census.bound(&name).map(|bound| (name, bound)));
        counts.then(|| lower(counted.collect())).flatten().or(Some(plain))
    }

    fn reason(&self) -> String {
        let (states, runs) = (self.states.len(), counted(self.walks.count, "random run"));
        if let Some(states) = self.covered {
            return format!("none of its {states} states has an error, but they are too many for a certificate");
        }
        let obstacle = self.obstacle.clone().unwrap_or_else(|| format!("it has more than {states} states"));
        format!("{}; {runs} found no error, and {obstacle}", self.limits.exceeded().unwrap_or_default())
    }
}

/// From states that are closed under all steps. `None` if they are too many.
fn proved(system: &System<'_>, states: &mut States<'_>) -> Result<Option<Checked>, Error> {
    debug!("{} states are closed under {} steps, of {} cases", states.len(), states.steps, states.table.size());
    let Some(finding) = proof::write(states) else { return Ok(None) };
    certify(system, states.table.lowering(), |_| finding)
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
    let checked = certify(system, Lowering::Table(Cases::default()), |_| Finding::plain(Evidence::Unknown(reason)))?;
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
    let is_table = !matches!(test.lowering, Lowering::Schedule(_) | Lowering::Symbolic { .. });
    if is_table && certificate.to_bytes_of(Some(&test), &witnesses).len() as u64 > MAX_CERTIFICATE_BYTES {
        return Ok(None);
    }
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
