//! What to do with a branch that no node covers: find a node that does, or a run that shows none can.

mod guessing;
mod summaries;

use super::graph::{Duty, Usable};
use super::instances::instantiate_core;
use super::runs::Arrival;
use super::{Search, Stop};
use crate::generalize::{GLANCE, Level, Pool, Scope};
use crate::logic::{Expr, Kind, Truth};
use crate::prover::{Branch, Matches, Move, Reading, Source, Strategy};
use crate::samples::{Evaluator, Hit, Query, Trace};
use crate::segments::{bound_population, count_named, materialize};
use hindsight_certificates::{NodeId, Sort, Symbol};
use std::sync::Arc;

/// Past these, an obligation is given up: its proof would be too large to be of use.
const MAX_DEPTH: usize = 400;
const MAX_BRANCHES: usize = 200_000;
const MAX_POSTPONED: u32 = 9;
/// How many open branches an obligation may meet before other nodes get their turn. It doubles each time.
const OPENINGS: usize = 10;
/// From how many runs a step into the node is tried.
const HITS: usize = 4;
/// While there is counting to try, a node may cost this much, or a little more than its parent. A
/// longer one is more likely a gap in the samples than a truth.
const MODEST: u32 = 200;
const GROWTH: u32 = 30;
/// How many runs it takes to judge a guess at the order of several values.
const MANY_SAMPLES: usize = 4096;

pub(super) struct Cover<'s, 'a> {
    search: &'s mut Search<'a>,
    node: NodeId,
    duty: Duty,
    usable: Vec<Usable>,
    branches: usize,
    openings: usize,
    /// What stands for the node if it cannot be proved, though no run reaches it.
    phantom: Option<Arc<Trace>>,
}

/// Ends an attempt on a branch, as the error of a `Result`, so that `?` tries the next tactic.
enum Settled {
    Move(Move),
    /// Facts have been added to the branch.
    Facts,
    Stop(Stop),
}

/// `Ok` means that nothing came of it.
type Attempt = Result<(), Settled>;

fn by_move(next: Option<Move>) -> Attempt {
    next.map_or(Ok(()), |next| Err(Settled::Move(next)))
}

fn by_facts(added: bool) -> Attempt {
    if added { Err(Settled::Facts) } else { Ok(()) }
}

impl Strategy for Cover<'_, '_> {
    type Stop = Stop;

    fn proceed(&mut self, depth: usize) -> Result<(), Stop> {
        self.branches += 1;
        self.search.statistics.feasibility_queries += 1;
        if self.search.limits.exceeded().is_some() {
            return Err(Stop::Limit);
        }
        if depth > MAX_DEPTH || self.branches > MAX_BRANCHES { Err(Stop::Stuck) } else { Ok(()) }
    }

    fn matches(&mut self, branch: &Branch<'_>, want_units: bool) -> Matches {
        if !self.search.options.entailment {
            return Matches::default();
        }
        self.search.statistics.entailment_queries += 1;
        let lemmas = self.search.graph.lemmas(&self.usable);
        branch.matches(lemmas.filter(|lemma| !self.is_initial() || lemma.reading == Reading::Log), want_units)
    }

    fn open(&mut self, branch: &mut Branch<'_>) -> Result<Option<Move>, Stop> {
        self.measure(branch);
        self.openings += 1;
        match self.search.graph[self.node].postponed {
            times if times >= MAX_POSTPONED => return Err(Stop::Stuck),
            times if self.openings > OPENINGS << times => return Err(Stop::Later),
            _ => {}
        }
        match if self.is_initial() { self.open_initial(branch) } else { self.open_predecessor(branch) } {
            _ if self.search.limits.exceeded().is_some() => Err(Stop::Limit),
            Err(Settled::Move(next)) => Ok(Some(next)),
            Err(Settled::Facts) => Ok(None),
            Err(Settled::Stop(stop)) => Err(stop),
            Ok(()) => Err(self.phantom.take().map_or(Stop::Stuck, |trace| Stop::Runs(vec![trace]))),
        }
    }
}

impl<'s, 'a> Cover<'s, 'a> {
    pub(super) fn new(search: &'s mut Search<'a>, node: NodeId, duty: Duty) -> Self {
        Cover { usable: search.graph.usable(node), search, node, duty, branches: 0, openings: 0, phantom: None }
    }

    fn is_initial(&self) -> bool {
        matches!(self.duty, Duty::Initial | Duty::Consistency)
    }

    fn measure(&mut self, branch: &Branch<'_>) {
        let statistics = &mut self.search.statistics;
        let messages = branch.terms().iter().filter(|term| matches!(term.symbol(), Some(Symbol::Logged(_)))).count();
        statistics.history_length = statistics.history_length.max(messages);
        statistics.actors_materialized = statistics.actors_materialized.max(branch.candidates(Sort::Actor(None)).len());
    }

    /// No node may be used here but those read against the log, so it is mostly counting and axioms.
    fn open_initial(&mut self, branch: &mut Branch<'_>) -> Attempt {
        let (future, limits) = (has_future_message(branch), self.search.limits);
        by_move(self.generalize(branch, &[], Level::Plain, u32::MAX))?;
        if let Some(next) = bound_population(branch) {
            return Err(next.map_or(Settled::Facts, Settled::Move));
        }
        by_facts(self.counting().relate_actors(branch) || self.counting().relate_quorums(branch))?;
        by_facts(instantiate_core(branch, &|| limits.exceeded().is_some()))?;
        by_facts(future && (self.counting().one_member(branch) || count_named(branch)))?;
        let Search { graph, runs, .. } = &mut *self.search;
        if let Some(lemma) = &graph[self.node].lemma {
            let traces = runs.starting_in(&lemma.cube);
            if runs.reaching(&traces, &graph[self.node].query).is_some() {
                return Err(Settled::Stop(Stop::Runs(traces)));
            }
        }
        by_facts(count_named(branch) || self.counting().one_member(branch) || materialize(branch))?;
        by_move(future.then(|| self.by_diagram(branch, &[], false, u32::MAX)).flatten())
    }

    /// From the shortest kind of node to the most literal.
    fn open_predecessor(&mut self, branch: &mut Branch<'_>) -> Attempt {
        let (options, future) = (self.search.options, has_future_message(branch));
        let segments = self.segments_of(branch);
        let counters = &summaries::counters(&segments);
        self.trace_witnesses(branch, &segments)?;
        let counts =
            options.segments && options.generalization && (!counters.is_empty() || future || speaks_of_sets(branch));
        let limit = if counts { MODEST.max(self.search.graph[self.node].cost + GROWTH) } else { u32::MAX };
        by_move(self.generalize(branch, counters, Level::Plain, limit))?;
        self.step_into_node(branch, GLANCE)?;
        by_facts(branch.deliver())?;
        if options.segments {
            self.by_segments(branch, &segments)?;
        }
        if future
            && branch.terms().iter().any(|term| self.is_ordered_value(term))
            && let Some(traces) = self.search.runs.more(MANY_SAMPLES)
        {
            return Err(Settled::Stop(Stop::Sample(traces)));
        }
        by_move(counts.then(|| self.generalize(branch, counters, Level::Plain, u32::MAX)).flatten())?;
        by_move(self.generalize(branch, counters, Level::Universals, u32::MAX))?;
        by_move(future.then(|| self.by_diagram(branch, counters, false, u32::MAX)).flatten())?;
        self.step_into_node(branch, usize::MAX)?;
        if self.search.graph[self.node].segment {
            // Unrolling the counter here would be the divergence that the closed form is meant to avoid.
            return Ok(());
        }
        by_facts(options.segments && (self.counting().one_member(branch) || (future && count_named(branch))))?;
        by_move(future.then(|| self.generalize(branch, counters, Level::Everything, u32::MAX)).flatten())?;
        by_move(self.generalize(branch, &[], Level::Everything, u32::MAX))
    }

    fn is_ordered_value(&self, term: &Expr) -> bool {
        let Search { units, recurrences, .. } = &*self.search;
        match term.symbol() {
            Some(Symbol::Field(field)) if recurrences.closed_forms.contains_key(&field) => false,
            symbol => symbol.is_some_and(|symbol| units.is_ordered(symbol)),
        }
    }

    /// If one of the first `runs` runs reaches the branch, tries to take the step from there.
    fn step_into_node(&mut self, branch: &Branch<'_>, runs: usize) -> Attempt {
        let search = &mut *self.search;
        let Duty::Step(cause) = self.duty else { return Ok(()) };
        let pool = Pool::new(
            branch,
            None,
            &search.units,
            Scope { reading: Reading::Now, summarized: &[], level: Level::Everything },
        );
        let mentioned = Expr::new(Kind::And, pool.whole().literals).variables();
        let hits: Vec<Hit> = search.runs.samples.hits(&Query::new(pool.whole()), runs).take(HITS).collect();
        for hit in hits {
            let value = |index: usize| {
                let term = branch.normal(&Expr::var(index));
                let named =
                    pool.terms.iter().position(|other| *other == term).filter(|variable| mentioned.contains(variable));
                let ground =
                    || term.variables().is_empty().then(|| Evaluator::new(&hit.trace, hit.time, &[]).value(&term));
                named.map(|variable| hit.variables[variable]).or_else(ground)
            };
            let known = (0..branch.sorts.len()).map(value).collect();
            match search.runs.step_into(&search.graph[self.node].query, &hit, cause, known, &branch.comparisons()) {
                Arrival::Runs(traces) => return Err(Settled::Stop(Stop::Runs(traces))),
                Arrival::Phantom(trace) => self.phantom = Some(trace),
                Arrival::None => {}
            }
        }
        Ok(())
    }
}

/// Whether it counts or quantifies over something that a step can change.
fn speaks_of_sets(branch: &Branch<'_>) -> bool {
    let universals =
        branch.universals.iter().filter(|fact| branch.source(**fact) == Source::Own).map(|fact| branch.fact(*fact));
    branch.terms().iter().filter(|term| term.kind() == Kind::Count).chain(universals).any(|set| !set.is_rigid())
}

/// Whether a message is known to be in the log, but not whether it has been sent yet.
fn has_future_message(branch: &Branch<'_>) -> bool {
    branch.literals.iter().filter_map(|fact| branch.fact(*fact).asserted()).any(|(symbol, atom)| match symbol {
        Symbol::Logged(event) => branch.truth(&Expr::app(Symbol::Sent(event), &atom[0]).is_true()) == Truth::Unknown,
        _ => false,
    })
}
