//! The states that a system reaches, breadth first. A state lists the contents of the slots, up to the last that is not
//! blank, and the first state is empty.

use super::Schedule;
use hashbrown::HashMap;
use hindsight_frontend::system::{Outcome, Precision, Stop, System, Table};
use std::rc::Rc;

/// The slots of all states together, which bounds the memory.
const MOST_SLOTS: usize = 20_000_000;
const MOST_CASES: usize = 300_000;

pub struct States<'a> {
    system: &'a System<'a>,
    precision: Precision,
    pub table: Table<'a>,
    pub all: Vec<Rc<[u32]>>,
    numbers: HashMap<Rc<[u32]>, usize>,
    /// For each state but the first, how it was first reached.
    parents: Vec<Edge>,
    visited: usize,
    /// From the states that have been visited.
    pub steps: usize,
    slots: usize,
    /// For each actor.
    indices: Vec<Vec<Index>>,
    work: usize,
}

/// The cases that read these slots, by their contents.
struct Index {
    slots: Vec<usize>,
    cases: HashMap<Vec<u32>, usize>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: usize,
    pub actor: usize,
    case: usize,
    outcome: usize,
}

pub enum Visit {
    Going,
    Complete,
    Broken(Schedule),
    Stuck(String),
}

pub fn held(state: &[u32], slot: usize) -> u32 {
    state.get(slot).copied().unwrap_or(0)
}

pub fn after(state: &[u32], outcome: &Outcome) -> Vec<u32> {
    let mut next = state.to_vec();
    for (slot, content) in &outcome.writes {
        next.resize(next.len().max(slot + 1), 0);
        next[*slot] = *content;
    }
    while next.pop_if(|last: &mut u32| *last == 0).is_some() {}
    next
}

impl<'a> States<'a> {
    /// Every actor counts as private, and a field that no code names as unread, until a state shows otherwise.
    pub fn new(system: &'a System<'a>, precision: Precision) -> Self {
        States::with_guesses(system, precision, system.interfaces(), true)
    }

    fn with_guesses<'n>(
        system: &'a System<'a>,
        precision: Precision,
        private: impl Iterator<Item = &'n str>,
        forgets_fields: bool,
    ) -> Self {
        let private: Vec<String> = private.map(str::to_owned).collect();
        let (first, table): (Rc<[u32]>, _) = (Rc::new([]), Table::new(system, precision, &private, forgets_fields));
        let (all, numbers) = (vec![first.clone()], HashMap::from([(first, 0)]));
        let (parents, indices) = (Vec::new(), Vec::new());
        States { system, precision, table, all, numbers, parents, visited: 0, steps: 0, slots: 0, indices, work: 0 }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn visited(&self) -> usize {
        self.visited
    }

    pub fn work(&self) -> usize {
        self.work + self.table.work
    }

    pub fn number(&self, state: &[u32]) -> Option<usize> {
        self.numbers.get(state).copied()
    }

    /// The position of the actor's case that applies, which is added if need be.
    pub fn case(&mut self, actor: usize, state: &[u32]) -> Result<usize, (Stop, Vec<u32>)> {
        self.indices.resize_with(self.table.actors(), Vec::new);
        let (indices, mut key) = (&mut self.indices[actor], Vec::new());
        self.work += 1 + indices.len();
        for Index { slots, cases } in indices.iter() {
            key.clear();
            key.extend(slots.iter().map(|slot: &usize| held(state, *slot)));
            if let Some(case) = cases.get(&key) {
                return Ok(*case);
            }
        }
        let case = self.table.add(actor, state)?;
        let (slots, key): (Vec<usize>, Vec<u32>) = self.table.cases(actor)[case].reads.iter().copied().unzip();
        match indices.iter_mut().find(|index: &&mut Index| index.slots == slots) {
            Some(index) => _ = index.cases.insert(key, case),
            None => indices.push(Index { slots, cases: HashMap::from([(key, case)]) }),
        }
        Ok(case)
    }

    /// Takes every step from the oldest state that has not been visited.
    pub fn visit(&mut self) -> Visit {
        let (from, mut can_move, mut is_waiting) = (self.visited, false, false);
        let Some(state) = self.all.get(from).cloned() else { return Visit::Complete };
        if self.slots > MOST_SLOTS || self.table.size() > MOST_CASES {
            return Visit::Stuck(format!("it has more than {} states", self.len()));
        }
        for actor in 0..self.table.actors() {
            let case = match self.case(actor, &state) {
                Ok(case) => case,
                Err(_) if self.table.contended.is_some() => return self.begin_again(self.table.forgets_fields),
                Err((stop, _)) if stop.property.is_none() && self.table.has_forgotten => {
                    return self.begin_again(false);
                }
                Err((stop, _)) if stop.property.is_none() => return Visit::Stuck(self.system.explain(&stop)),
                Err((_, choices)) => return Visit::Broken(self.schedule(from, Some((actor, choices)))),
            };
            let found = &self.table.cases(actor)[case];
            (can_move, is_waiting) = (can_move || !found.outcomes.is_empty(), is_waiting || found.is_waiting);
            self.steps += found.outcomes.len();
            for (outcome, it) in found.outcomes.iter().enumerate() {
                let next = after(&state, it);
                self.work += next.len();
                if !self.numbers.contains_key(&next[..]) {
                    self.slots += next.len();
                    self.all.push(next.into());
                    self.numbers.insert(self.all[self.all.len() - 1].clone(), self.all.len() - 1);
                    self.parents.push(Edge { from, actor, case, outcome });
                }
            }
        }
        self.visited += 1;
        if is_waiting && !can_move { Visit::Broken(self.schedule(from, None)) } else { Visit::Going }
    }

    fn begin_again(&mut self, forgets_fields: bool) -> Visit {
        let private = self.table.private().filter(|name: &&str| self.table.contended != Some(*name));
        let mut states = States::with_guesses(self.system, self.precision, private, forgets_fields);
        (states.work, states.table.is_wide) = (self.work(), self.table.is_wide);
        *self = states;
        Visit::Going
    }

    /// A shortest way to a state, each step with the state that it leads to.
    pub fn path(&self, mut state: usize) -> Vec<(Edge, usize)> {
        let mut path = Vec::new();
        while state > 0 {
            path.push((self.parents[state - 1], state));
            state = self.parents[state - 1].from;
        }
        path.reverse();
        path
    }

    /// A schedule numbers the actors in the order in which its own steps create them.
    fn schedule(&self, state: usize, last: Option<(usize, Vec<u32>)>) -> Schedule {
        let (mut numbers, mut schedule): (HashMap<usize, u32>, _) = (HashMap::from([(0, 0)]), Schedule::new());
        for (Edge { actor, case, outcome, .. }, _) in self.path(state) {
            let outcome = &self.table.cases(actor)[case].outcomes[outcome];
            schedule.push((numbers[&actor], outcome.choices.clone()));
            outcome.created.iter().for_each(|child: &usize| _ = numbers.insert(*child, numbers.len() as u32));
            schedule.extend(outcome.sequel.iter().map(|actor: &usize| (numbers[actor], Vec::new())));
        }
        schedule.extend(last.map(|(actor, choices)| (numbers[&actor], choices)));
        schedule
    }
}
