//! A guided walk through one population. It keeps a short run to each state that looks new in some view, and goes on
//! from the rarest by episodes. A bug that needs thirty steps in one order is then a few lucky episodes, one at a time.

use super::views::{Sight, Views};
use super::{Action, Population, Query, STEP_WORK, Simulator, Style, Trace};
use crate::logic::{Expr, Signature};
use fastrand::Rng;
use hashbrown::hash_map::Entry;
use hashbrown::{HashMap, HashSet};
use rayon::Yield;
use rayon::prelude::*;
use std::sync::Arc;

/// How many states are gone on from side by side, how often from each, and by how many episodes at most.
const BATCH: usize = 16;
const BRANCHES: usize = 8;
/// Episodes that keep to one party and its numbers get further.
const EPISODES: [usize; 2] = [3, 5];
/// The walk goes on from the rarest of this many states.
const DRAWS: usize = 32;
/// The most states of one shape in one view.
const MAX_STATES: usize = 1_000;
/// Going on from a state counts as so many visits, and after so many it is well known.
const DEPARTURE: u32 = 4;
const WORN: u32 = 200;
/// By how many episodes a run may be longer than the shortest, and still replace it.
const SLACK: u32 = 2;
const MAX_STEPS: u32 = 200;
/// A run is worth keeping if it comes to a new shape in one of the first so many views.
const TELLING_VIEWS: usize = 10;
/// Looking a state up in one view, in the units of the solver's work. Each of its entries costs one more.
const VIEW_WORK: usize = 4;

/// A run, as its last episode and the run before that.
struct Path {
    before: Option<Arc<Path>>,
    actions: Vec<Action>,
    episodes: u32,
    /// With the names that the run has added.
    population: Arc<Population>,
}

struct Place {
    path: Arc<Path>,
    /// How often a run has come here, with more for each time that the walk has gone on from here.
    visits: u32,
    /// The fewest episodes in which one has.
    depth: u32,
    entries: usize,
}

/// The states of one view, by their shape. Each shape gets as many turns as any other, so the few states in which
/// a commit has happened are not lost among the many in which terms differ.
#[derive(Default)]
struct Chart {
    /// The positions of each shape, and of each state within its shape.
    shapes: HashMap<u64, usize>,
    states: HashMap<u64, usize>,
    places: Vec<Vec<Place>>,
    /// The shapes of all states, also of those that are too large to keep.
    seen: HashSet<u64>,
}

/// Where an episode ended.
struct Arrival {
    path: Arc<Path>,
    /// The state in each view.
    states: Vec<Sight>,
}

/// What came of going on from one state.
#[derive(Default)]
struct Outing {
    arrivals: Vec<Arrival>,
    /// A run that reaches a goal, or else the longest.
    best: Option<Trace>,
    /// A run that came to a new shape of state.
    novel: Option<Trace>,
    reached: bool,
    work: usize,
}

/// What a walk has found.
#[derive(Default)]
pub(crate) struct Finds {
    /// Runs that are worth a look, and those that are worth keeping.
    pub passing: Vec<Arc<Trace>>,
    pub novel: Vec<Arc<Trace>>,
    /// One of the first kind reaches a goal.
    pub reached: bool,
}

pub(crate) struct Frontier {
    population: Arc<Population>,
    views: Views,
    charts: Vec<Chart>,
    /// A state is kept only if it has at most so many entries more than the first in its view.
    pub most_entries: Option<usize>,
    pub work: usize,
}

impl Path {
    fn replay(&self, signature: &Signature<'_>, trace: &mut Trace) {
        self.before.iter().for_each(|before| before.replay(signature, trace));
        self.actions.iter().for_each(|action| _ = trace.take(signature, action));
    }
}

impl Frontier {
    pub(crate) fn new(
        signature: &Signature<'_>,
        relevant: &[bool],
        goals: &[&Expr],
        population: Arc<Population>,
        seed: u64,
    ) -> Self {
        let views = Views::new(signature, relevant, goals, seed);
        Frontier {
            population,
            charts: (0..views.len()).map(|_| Chart::default()).collect(),
            views,
            most_entries: None,
            work: 0,
        }
    }

    /// Goes on from a batch of states. With `gives_way` it keeps to one thread, which does the others' work first.
    pub(crate) fn advance(
        &mut self,
        simulator: &Simulator<'_>,
        goals: &[Query],
        seed: u64,
        gives_way: bool,
        finds: &mut Finds,
    ) {
        let mut rng = Rng::with_seed(seed);
        let starts: Vec<(Option<Arc<Path>>, u64)> =
            (0..BATCH).map(|index| ((index > 0).then(|| self.start(&mut rng)).flatten(), rng.u64(..))).collect();
        let walk = |(path, seed): (Option<Arc<Path>>, u64)| {
            while gives_way && rayon::yield_now() == Some(Yield::Executed) {}
            self.walk(simulator, goals, path, Rng::with_seed(seed))
        };
        let outings: Vec<Outing> =
            if gives_way { starts.into_iter().map(walk).collect() } else { starts.into_par_iter().map(walk).collect() };
        for Outing { arrivals, best, novel, reached, work } in outings {
            self.work += work;
            finds.passing.extend(best.map(Arc::new));
            finds.novel.extend(novel.map(Arc::new));
            finds.reached |= reached;
            for Arrival { path, states } in arrivals {
                let charts = self.charts.iter_mut().zip(states);
                charts.for_each(|(chart, state)| chart.note(state, &path, self.most_entries));
            }
        }
    }

    /// A shape whose every state is well known gives way to another, a few times.
    fn start(&mut self, rng: &mut Rng) -> Option<Arc<Path>> {
        (0..4).rev().find_map(|left| self.rarest(rng, if left == 0 { u32::MAX } else { WORN }))
    }

    fn rarest(&mut self, rng: &mut Rng, most_visits: u32) -> Option<Arc<Path>> {
        let chart = &mut self.charts[self.views.draw(rng)];
        let places = rng.choice(&mut chart.places)?;
        let drawn = (0..DRAWS).filter_map(|_| rng.choice(0..places.len()));
        let position = drawn.min_by_key(|at| places[*at].wear())?;
        (places[position].visits <= most_visits).then_some(())?;
        places[position].visits += DEPARTURE;
        Some(places[position].path.clone())
    }

    fn walk(&self, simulator: &Simulator<'_>, goals: &[Query], from: Option<Arc<Path>>, mut rng: Rng) -> Outing {
        let mut start = Trace::new(from.as_ref().map_or(&self.population, |path| &path.population).clone());
        from.iter().for_each(|path| path.replay(simulator.signature, &mut start));
        let mut outing = Outing { work: STEP_WORK * start.actions.len(), ..Outing::default() };
        for _ in (0..BRANCHES).take_while(|_| start.now() < MAX_STEPS) {
            let (mut trace, mut before, mut style) = (start.clone(), from.clone(), Style::modest(rng.u64(..)));
            for _ in 0..rng.usize(1..=if style.habit > 0 { EPISODES[1] } else { EPISODES[0] }) {
                let done = trace.actions.len();
                if before.is_none() && rng.u8(..8) > 0 {
                    simulator.start_all(&mut trace, &mut style);
                }
                simulator.episode(&mut trace, &mut style);
                outing.work += STEP_WORK * (2 + trace.actions.len() - done);
                if trace.actions.len() == done {
                    continue;
                }
                for (reached, work) in goals.iter().map(|goal| goal.at_end(&trace)) {
                    if reached {
                        return Outing { best: Some(trace), reached: true, ..outing };
                    }
                    outing.work += work;
                }
                let episodes = 1 + before.as_ref().map_or(0, |path| path.episodes);
                let path = Arc::new(Path {
                    before,
                    actions: trace.actions[done..].to_vec(),
                    episodes,
                    population: trace.population.clone(),
                });
                let states = self.views.of(&trace);
                outing.work += states.iter().map(|state| VIEW_WORK + state.entries).sum::<usize>();
                let is_novel = |view: usize| !self.charts[view].seen.contains(&states[view].shape);
                if (0..states.len().min(TELLING_VIEWS)).any(is_novel) {
                    outing.novel = Some(trace.clone());
                }
                outing.arrivals.push(Arrival { path: path.clone(), states });
                before = Some(path);
            }
            outing.best = Some(trace)
                .filter(|trace| outing.best.as_ref().is_none_or(|best| best.now() < trace.now()))
                .or(outing.best);
        }
        outing
    }
}

impl Place {
    /// The walk goes on from where this is least. A bug is likeliest among the small states that short runs reach.
    fn wear(&self) -> u64 {
        u64::from(self.visits + DEPARTURE) * u64::from(self.depth).pow(2) * (1 + self.entries as u64)
    }
}

impl Chart {
    /// A run that is not much longer takes the old one's place, as what the view hides may differ.
    fn note(&mut self, state: Sight, path: &Arc<Path>, most_entries: Option<usize>) {
        self.seen.insert(state.shape);
        let first = self.places.first().map_or(state.entries, |places| places[0].entries);
        if most_entries.is_some_and(|most| state.entries > first + most) {
            return;
        }
        let shape = *self.shapes.entry(state.shape).or_insert(self.places.len());
        self.places.resize_with(self.shapes.len(), Vec::new);
        let places = &mut self.places[shape];
        match self.states.entry(state.hash) {
            Entry::Vacant(entry) if places.len() < MAX_STATES => {
                entry.insert(places.len());
                places.push(Place { path: path.clone(), visits: 0, depth: path.episodes, entries: state.entries });
            }
            Entry::Vacant(_) => {}
            Entry::Occupied(entry) => places.get_mut(*entry.get()).into_iter().for_each(|place| {
                place.visits = place.visits.saturating_add(1).min(u32::MAX / 2);
                place.depth = place.depth.min(path.episodes);
                if path.episodes <= place.depth + SLACK {
                    place.path = path.clone();
                }
            }),
        }
    }
}
