//! What to do with a branch that no node covers: find a node that does, or a run that shows none can.

use super::graph::{Duty, Usable};
use super::instances::instantiate_core;
use super::runs::Arrival;
use super::{Search, Stop};
use crate::generalize::{GLANCE, Generalizer, Guess, Pool, Scope, diagram, suppose};
use crate::logic::{Cube, Expr, Kind, Truth};
use crate::prover::{Branch, Lemma, Matches, Move, Reading, Source, Strategy};
use crate::samples::{Evaluator, Hit, Query, Trace};
use crate::segments::{Counting, bound_population, count_named, materialize};
use hindsight_certificates::{FieldId, NodeId, Sort, Symbol};
use std::sync::Arc;

/// Past these, an obligation is given up: its proof or its next node would be too large to be of use.
const MAX_DEPTH: usize = 400;
const MAX_BRANCHES: usize = 200_000;
const MAX_VARIABLES: usize = 24;
const MAX_POSTPONED: u32 = 9;
/// From how many runs a step into the node is tried.
const HITS: usize = 4;
/// How many open branches an obligation may meet before other nodes get their turn. It doubles each time.
const OPENINGS: usize = 40;
/// The cost of a node with one message or two fields, and a threshold.
const SHORT: u32 = 190;
pub(crate) fn knob(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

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

/// The next move, or `None` once facts have been added to the branch.
type Progress = Option<Move>;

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
        let initial = self.is_initial();
        branch.matches(
            self.search.graph.lemmas(&self.usable).filter(|lemma| !initial || lemma.reading == Reading::Log),
            want_units,
        )
    }

    fn open(&mut self, branch: &mut Branch<'_>) -> Result<Progress, Stop> {
        self.measure(branch);
        self.openings += 1;
        match self.search.graph[self.node].postponed {
            times if times >= MAX_POSTPONED => return Err(Stop::Stuck),
            times if self.openings > (knob("OPEN", 10) as usize) << times => return Err(Stop::Later),
            _ => {}
        }
        let progress = if self.is_initial() { self.open_initial(branch)? } else { self.open_predecessor(branch)? };
        progress.ok_or_else(|| match self.phantom.take() {
            _ if self.search.limits.exceeded().is_some() => Stop::Limit,
            Some(trace) => Stop::Runs(vec![trace]),
            None => Stop::Stuck,
        })
    }
}

impl<'s, 'a> Cover<'s, 'a> {
    pub(super) fn new(search: &'s mut Search<'a>, node: NodeId, duty: Duty) -> Self {
        Cover {
            usable: search.graph.usable(node),
            search,
            node,
            duty, branches: 0,
            openings: 0,
            phantom: None,
        }
    }

    fn is_initial(&self) -> bool {
        matches!(self.duty, Duty::Initial | Duty::Consistency)
    }

    fn is_ordered_value(&self, term: &Expr) -> bool {
        let is_counter = |symbol: Symbol| matches!(symbol, Symbol::Field(field) if self.search.recurrences.closed_forms.contains_key(&field));
        term.symbol().is_some_and(|symbol| self.search.units.is_ordered(symbol) && !is_counter(symbol))
    }

    fn counting(&self) -> Counting<'_> {
        Counting { recurrences: &self.search.recurrences }
    }

    fn measure(&mut self, branch: &Branch<'_>) {
        let statistics = &mut self.search.statistics;
        let messages = branch.terms().iter().filter(|term| matches!(term.symbol(), Some(Symbol::Logged(_)))).count();
        statistics.history_length = statistics.history_length.max(messages);
        statistics.actors_materialized = statistics.actors_materialized.max(branch.candidates(Sort::Actor(None)).len());
    }

    fn open_initial(&mut self, branch: &mut Branch<'_>) -> Result<Option<Progress>, Stop> {
        if has_future_message(branch)
            && let Some(next) = self.generalize(branch, &[], Level::Plain, u32::MAX)
        {
            return Ok(Some(Some(next)));
        }
        if let Some(progress) = bound_population(branch) {
            return Ok(Some(progress));
        }
        let limits = self.search.limits;
        let counting = self.counting();
        if counting.relate_actors(branch)
            || counting.relate_quorums(branch)
            || instantiate_core(branch, &|| limits.exceeded().is_some())
        {
            return Ok(Some(None));
        }
        if has_future_message(branch) && (self.counting().one_member(branch) || count_named(branch)) {
            return Ok(Some(None));
        }
        if let Some(lemma) = self.search.graph[self.node].lemma.clone().filter(|_| self.duty == Duty::Initial) {
            let traces = self.search.runs.starting_in(&lemma.cube);
            if self.search.runs.reaching(&traces, &self.search.graph[self.node].query).is_some() {
                return Err(Stop::Runs(traces));
            }
        }
        if count_named(branch) || self.counting().one_member(branch) || materialize(branch) {
            return Ok(Some(None));
        }
        Ok(has_future_message(branch).then(|| self.by_diagram(branch, &[], false, u32::MAX)).flatten().map(Some))
    }

    /// From the shortest kind of node to the most literal.
    fn open_predecessor(&mut self, branch: &mut Branch<'_>) -> Result<Option<Progress>, Stop> {
        let segments = self.segments_of(branch);
        let summarized: Vec<FieldId> = counters(&segments);
        // The count rule names a member of a set for the sake of the message that put it there.
        let members: Vec<&(Expr, NodeId)> = segments.iter().filter(|(term, _)| term.parts()[1..].last().is_some_and(|member| branch.is_witness(member))).collect();
if let Some(next) = members.into_iter().find_map(|segment| self.use_closed_form(branch, segment)) {
            return Ok(Some(Some(next)));
        }
        // While there is counting to try, a long node is more likely a gap in the samples than a truth.
        let counts = self.search.options.segments
            && self.search.options.generalization
            && (!summarized.is_empty()
                || has_future_message(branch) || speaks_of_sets(branch));
        let limit = if counts {
            knob("SHORT", 200).max(self.search.graph[self.node].cost + knob("GROW", 30))
        } else {
            u32::MAX
        };
        if let Some(next) = self.generalize(branch, &summarized, Level::Plain, limit) {
            return Ok(Some(Some(next)));
        }
        self.step_into_node(branch, GLANCE)?;
if branch.deliver() {
return Ok(Some(None));
}
        if self.search.options.segments
            && let Some(progress) = self.by_segments(branch, &segments)
        {
            return Ok(Some(progress));
        }
        if has_future_message(branch)
            && branch.terms().iter().any(|term| self.is_ordered_value(term))
            && let Some(traces) = self.search.runs.more(knob("MANY", 4096) as usize)
        {
            return Err(Stop::Sample(traces));
        }
        if counts && let Some(next) = self.generalize(branch, &summarized, Level::Plain, u32::MAX) {
            return Ok(Some(Some(next)));
        }
        if let Some(next) = self.generalize(branch, &summarized, Level::Universals, u32::MAX) {
            return Ok(Some(Some(next)));
        }
        if has_future_message(branch)
            && let Some(next) = self.by_diagram(branch, &summarized, false, u32::MAX)
        {
            return Ok(Some(Some(next)));
        }
        self.step_into_node(branch, usize::MAX)?;
        if self.search.graph[self.node].segment {
            return Ok(None);
        }
        if self.search.options.segments
            && (self.counting().one_member(branch) || (has_future_message(branch) && count_named(branch)))
        {
            return Ok(Some(None));
        }
        let future = has_future_message(branch)
            .then(|| self.generalize(branch, &summarized, Level::Everything, u32::MAX))
            .flatten();
        Ok(future.or_else(|| self.generalize(branch, &[], Level::Everything, u32::MAX)).map(Some))
    }

    /// Each counter, and each membership of a set, that has a closed form, with that node.
    fn segments_of(&mut self, branch: &Branch<'_>) -> Vec<(Expr, NodeId)> {
        let wanted = self.search.options.segments;
        let in_doubt = |term: &&Expr| wanted && (term.parts().len() == 1 || branch.entails(&term.is_true()));
        let fields = branch
            .terms()
            .iter()
            .filter_map(|term| if let Some(Symbol::Field(field)) = term.symbol() { Some((field, term)) } else { None });
        fields
            .filter(|(_, term)| in_doubt(term))
            .filter_map(|(field, term)| Some((term.clone(), self.closed_form(field)?)))
            .collect()
    }

    /// The first closed form that no run contradicts.
    fn closed_form(&mut self, field: FieldId) -> Option<NodeId> {
        let search = &mut *self.search;
        let forms = search.recurrences.closed_forms.get(&field)?;
        let (tried, current) = search.segments.get(&field).copied().unwrap_or_default();
        if let Some(node) = current.filter(|node| search.graph[*node].is_live()) {
            return Some(node).filter(|node| self.usable.get(node.index()) != Some(&Usable::Not));
        }
        let next = (tried..forms.len())
            .find(|position| search.runs.samples.find(&Query::new(forms[*position].clone())).is_none());
        let (tried, form) =
            (next.map_or(forms.len(), |position| position + 1), next.map(|position| forms[position].clone()));
        let node = form.map(|form| search.add_node(form, 0, self.node, self.duty));
        node.into_iter().for_each(|node| search.graph[node].segment = true);
        search.segments.insert(field, (tried, node));
        node
    }

    fn use_closed_form(&self, branch: &mut Branch<'_>, (term, node): &(Expr, NodeId)) -> Option<Move> {
        let instance = self.search.graph[*node].lemma.as_ref()?.instance(term.parts().to_vec());
        let applies = instance.literals.iter().all(|literal| branch.truth(literal) != Truth::False);
        (applies && branch.first_time(Expr::new(Kind::Or, instance.literals.clone()))).then(|| instance.into_move(branch))
    }

    fn by_segments(&mut self, branch: &mut Branch<'_>, segments: &[(Expr, NodeId)]) -> Option<Progress> {
        if let Some(next) = segments.iter().find_map(|segment| self.use_closed_form(branch, segment)) {
            return Some(Some(next));
        }
        let counting = self.counting();
        if let Some(next) = counting.universal_to_log(branch) {
            return Some(Some(next));
        }
        if counting.relate_actors(branch) || counting.move_to_log(branch) {
            return Some(None);
        }
        let summarized = counters(segments);
        if let Some(next) = self.by_shortfall(branch, &summarized) {
            return Some(Some(next));
        }
        self.counting().relate_quorums(branch).then_some(None)
    }

    /// Finds an actor whose state shows that it has had a quorum.
    fn by_shortfall(&mut self, branch: &mut Branch<'_>, summarized: &[FieldId]) -> Option<Move> {
        self.counting().shortfalls(branch).into_iter().find_map(|shortfall| {
            let mut case = branch.first_time(shortfall.clone()).then(|| branch.clone())?;
            suppose(&mut case, &[shortfall]);
            self.cover_case(&case, branch, summarized, SHORT)
        })
    }

    fn by_diagram(
        &mut self,
        branch: &Branch<'_>,
        summarized: &[FieldId],
        with_fields: bool,
        limit: u32,
    ) -> Option<Move> {
        self.cover_case(&diagram(branch, &self.search.units, with_fields), branch, summarized, limit)
    }

    /// Covers one case of the branch by a node that costs less than `limit`. The move leaves the
    /// other cases open.
    fn cover_case(
        &mut self,
        case: &Branch<'_>,
        branch: &Branch<'_>,
        summarized: &[FieldId],
        limit: u32,
    ) -> Option<Move> {
        if let Some(known) = self
            .matches(case, false)
            .entailed
            .filter(|known| self.search.graph[known.node].cost < limit.saturating_add(knob("KNOWN", 80)))
        {
            return Some(known.into_move(branch));
        }
        let (reading, guess) = self.best_guess(case, Some(branch), summarized, Level::Plain, limit)?;
        self.adopt(branch, reading, guess)
    }

    /// If runs reach the branch, tries to take the step from there.
    fn step_into_node(&mut self, branch: &Branch<'_>, runs: usize) -> Result<(), Stop> {
        let search = &mut *self.search;
        let Duty::Step(cause) = self.duty else { return Ok(()) };
        let pool = Pool::new(
            branch,
            None,
            &search.units,
            Scope { reading: Reading::Now, summarized: &[], universals: true, everything: true },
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
                Arrival::Runs(traces) => return Err(Stop::Runs(traces)),
                Arrival::Phantom(trace) => self.phantom = Some(trace),
                Arrival::None => {}
            }
        }
        Ok(())
    }

    /// Adds the cheapest node that the branch entails, unless a case of it has a clearly better one.
    fn generalize(&mut self, branch: &Branch<'_>, summarized: &[FieldId], level: Level, limit: u32) -> Option<Move> {
        let (reading, guess) = self.best_guess(branch, None, summarized, level, limit)?;
        let limit =
            if guess.offset { guess.cost + knob("OFF", 50) } else { guess.cost.saturating_sub(knob("MARGIN", 15)) };
        let doubtful = self.search.options.generalization
            && level == Level::Plain
            && (guess.offset || guess.cost > knob("LONG", 170));
        doubtful
            .then(|| self.by_diagram(branch, summarized, guess.offset, limit))
            .flatten()
            .or_else(|| self.adopt(branch, reading, guess))
    }

    /// The cheapest node, about the present or about the history, that `case` entails.
    fn best_guess(
        &mut self,
        case: &Branch<'_>,
        actual: Option<&Branch<'_>>,
        summarized: &[FieldId],
        level: Level,
        limit: u32,
    ) -> Option<(Reading, Guess)> {
        let has_universals = case.universals.iter().any(|fact| case.source(*fact) == Source::Own);
        if level == Level::Universals && !has_universals {
            return None;
        }
        let mut best: Option<(Reading, Guess)> = None;
        let readings =
            [(Reading::Log, level == Level::Plain && has_future_message(case)), (Reading::Now, !self.is_initial())];
        for (reading, _) in readings.into_iter().filter(|(_, wanted)| *wanted) {
            let scope = Scope {
                reading,
                summarized,
                universals: level != Level::Plain,
                everything: level == Level::Everything,
            };
            let pool = Pool::new(case, actual, &self.search.units, scope);
            let discount = if reading == Reading::Log { knob("DISC", 60) } else { 0 };
            let limit = best.as_ref().map_or(limit, |(_, guess)| guess.cost).saturating_add(discount);
            best = self.guess(&pool, reading, limit)
                .map(|guess| (reading, Guess { cost: guess.cost.saturating_sub(discount), ..guess }))
                .or(best);
        }
        best.filter(|(_, guess)| guess.cube.sorts.len() <= MAX_VARIABLES)
    }

    fn adopt(&mut self, branch: &Branch<'_>, reading: Reading, Guess { cube, terms, cost, .. }: Guess) -> Option<Move> {
        let same = |lemma: &&Lemma| {
            lemma.reading == reading
                && self.search.graph[lemma.node].lemma.as_ref().is_some_and(|lemma| lemma.cube == cube)
        };
        let existing = self.search.graph.lemmas(&self.usable).find(same).map(|lemma| lemma.node);
        let node = existing.unwrap_or_else(|| self.search.add_node(cube, cost, self.node, self.duty));
        if std::env::var_os("HINDSIGHT_TRACE").is_some() {
            eprintln!(
                "{:.2} {} <- {} {:?} {reading:?} {cost}: {}",
                self.search.limits.elapsed(),
                node,
                self.node,
                self.duty,
                self.search.describe(node)
            );
        }
        let vertex = &self.search.graph[node];
        let lemma = if reading == Reading::Log { &vertex.against_log } else { &vertex.lemma };
        Some(lemma.as_ref()?.instance(terms).into_move(branch))
    }

    fn guess(&mut self, pool: &Pool, reading: Reading, limit: u32) -> Option<Guess> {
        let Search { signature, runs, abandoned, limits, options, graph, .. } = &mut *self.search;
        // A copy of a node that rests on this one would need a copy of this one in turn.
        let is_later = |lemma: &&Lemma| reading == Reading::Log && self.usable.get(lemma.node.index()).is_some_and(|usable| *usable < Usable::Either);
        let barred = |cube: &Cube| {
            let lemma = [Lemma::new(NodeId(0), cube.clone())];
            abandoned.iter().any(|(old, branch)| old == cube || branch.matches(lemma.iter(), false).entailed.is_some())
                || Branch::of_cube(signature, cube).matches(graph.lemmas(&[]).filter(is_later), false).entailed.is_some()
        };
        let mut generalizer = Generalizer {
            signature,
            samples: &mut runs.samples,
            barred: &barred,
            stopped: &|| limits.exceeded().is_some(),
        };
        if options.generalization { generalizer.cheapest(pool, limit) } else { generalizer.whole(pool) }
    }
}

/// Whether it counts or quantifies over something that a step can change.
fn speaks_of_sets(branch: &Branch<'_>) -> bool {
    let universals = branch.universals.iter().filter(|fact| branch.source(**fact) == Source::Own).map(|fact| branch.fact(*fact));
    branch.terms().iter().filter(|term| term.kind() == Kind::Count).chain(universals).any(|set| !set.is_rigid())
}

fn counters(segments: &[(Expr, NodeId)]) -> Vec<FieldId> {
    let symbols = segments.iter().filter(|(term, _)| term.parts().len() == 1).filter_map(|(term, _)| term.symbol());
    symbols.filter_map(|symbol| if let Symbol::Field(field) = symbol { Some(field) } else { None }).collect()
}

/// How much a new node may mention.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
enum Level {
    Plain,
    Universals,
    Everything,
}

/// Whether a message is known to be in the log, but not whether it has been sent yet.
fn has_future_message(branch: &Branch<'_>) -> bool {
    branch.literals.iter().filter_map(|fact| branch.fact(*fact).asserted()).any(|(symbol, atom)| match symbol {
        Symbol::Logged(event) => branch.truth(&Expr::app(Symbol::Sent(event), &atom[0]).is_true()) == Truth::Unknown,
        _ => false,
    })
}
