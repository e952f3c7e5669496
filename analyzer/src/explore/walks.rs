//! Random runs of a system, for the errors that lie too deep for its states. Each run has its own seed and biases.

use super::Schedule;
use super::census::Census;
use fastrand::Rng;
use hindsight_frontend::system::{Execution, Progress, Stop, System, UNBOUNDED};

/// The checker admits a run with about this many messages.
const MOST_STEPS: usize = 4_096;
const MOST_ACTORS: usize = 256;
/// The work of shortening a counterexample.
const SHRINKING: usize = 20_000_000;
const DEADLOCK: &str = "deadlock";

pub struct Walks<'a> {
    system: &'a System<'a>,
    pub count: usize,
    pub work: usize,
    pub census: Census,
}

struct Biases {
    random: Rng,
    /// How often a step changes the priority of its actor. At 1 the actors take turns at random, and near 0 one goes
    /// on for as long as it can while another starves.
    unrest: f64,
    truth: f64,
    /// How often a choice among many is one of the first few or the last, so that two choices meet.
    edge: f64,
}

impl Biases {
    fn new(seed: usize) -> Self {
        let mut random = Rng::with_seed(seed as u64);
        let mut among = |all: &[f64]| all[random.usize(..all.len())];
        Biases {
            unrest: among(&[1.0, 1.0, 0.3, 0.1, 0.02]),
            truth: among(&[0.5, 0.5, 0.15, 0.85]),
            edge: among(&[0.0, 0.3, 0.9]),
            random,
        }
    }

    fn choose(&mut self, count: u32) -> u32 {
        let random = &mut self.random;
        match count {
            2 => u32::from(random.f64() < self.truth),
            UNBOUNDED => std::iter::from_fn(|| (random.f64() < 0.7).then_some(())).count() as u32,
            _ if random.f64() < self.edge => [0, 0, 1, count - 1][random.usize(..4)],
            _ => random.u32(..count),
        }
    }
}

/// Takes a step, and adds it to the schedule unless nothing happens.
fn step(
    execution: &mut Execution<'_>,
    schedule: &mut Schedule,
    actor: usize,
    mut choose: impl FnMut(u32) -> u32,
) -> Result<Progress, Stop> {
    let mut choices = Vec::new();
    let progress = execution.step(actor, &mut |count: u32| {
        choices.push(choose(count));
        choices[choices.len() - 1]
    });
    if matches!(progress, Ok(Progress::Moved) | Err(_)) {
        schedule.push((actor as u32, choices));
    }
    progress
}

impl<'a> Walks<'a> {
    pub fn new(system: &'a System<'a>) -> Self {
        Walks { system, count: 0, work: 0, census: Census::default() }
    }

    /// One more run, which it gives if that ends in an error.
    pub fn walk(&mut self, stopped: &dyn Fn() -> bool) -> Option<Schedule> {
        let (mut execution, mut schedule) = (self.system.start(), Schedule::new());
        let broken = run(&mut execution, &mut schedule, Biases::new(self.count), stopped);
        (self.count, self.work) = (self.count + 1, self.work + execution.work);
        self.census.note(&execution);
        broken.map(|property: String| self.shrink(schedule, &property, stopped))
    }

    /// Leaves out ever shorter stretches, as long as the rest breaks the same property.
    fn shrink(&mut self, mut schedule: Schedule, property: &str, stopped: &dyn Fn() -> bool) -> Schedule {
        let (most, mut stretch) = (self.work + SHRINKING, schedule.len() / 2);
        while stretch > 0 {
            let (length, mut end) = (schedule.len(), schedule.len());
            while end > stretch && self.work < most && !stopped() {
                let (mut execution, mut shorter) = (self.system.start(), Schedule::new());
                let plan = schedule[..end - stretch].iter().chain(&schedule[end..]);
                if follow(&mut execution, &mut shorter, plan).as_deref() == Some(property) {
                    schedule = shorter;
                }
                (self.work, end) = (self.work + execution.work, (end - stretch).min(schedule.len()));
            }
            stretch = if stretch == 1 && schedule.len() < length { 1 } else { stretch / 2 };
        }
        schedule
    }
}

/// Gives the property that it breaks.
fn run(
    execution: &mut Execution<'_>,
    schedule: &mut Schedule,
    mut biases: Biases,
    stopped: &dyn Fn() -> bool,
) -> Option<String> {
    let (length, mut ranking) = (MOST_STEPS >> biases.random.u32(..6), Vec::new());
    while schedule.len() < length && execution.actors() <= MOST_ACTORS && !stopped() {
        (ranking.len()..execution.actors())
            .for_each(|actor: usize| ranking.insert(biases.random.usize(..=actor), actor));
        let (mut mover, mut is_waiting) = (None, false);
        for (rank, actor) in ranking.iter().enumerate() {
            match step(execution, schedule, *actor, |count: u32| biases.choose(count)) {
                Ok(Progress::Moved) => {
                    mover = Some(rank);
                    break;
                }
                Ok(Progress::Idle) => {}
                Ok(Progress::Waiting(_)) => is_waiting = true,
                Ok(Progress::Excluded) => return None,
                Err(stop) => return stop.property,
            }
        }
        let Some(rank) = mover else { return is_waiting.then(|| DEADLOCK.to_owned()) };
        if biases.unrest == 1.0 {
            biases.random.shuffle(&mut ranking);
        } else if biases.random.f64() < biases.unrest {
            let actor = ranking.remove(rank);
            ranking.insert(biases.random.usize(rank..=ranking.len()), actor);
        }
    }
    None
}

/// Takes those steps of a plan that can be taken, and gives the property that they break.
fn follow<'p>(
    execution: &mut Execution<'_>,
    schedule: &mut Schedule,
    plan: impl Iterator<Item = &'p (u32, Vec<u32>)>,
) -> Option<String> {
    for (actor, choices) in plan {
        let mut rest = choices.iter();
        let choose = |count: u32| rest.next().map_or(0, |choice: &u32| *choice % count);
        match ((*actor as usize) < execution.actors()).then(|| step(execution, schedule, *actor as usize, choose)) {
            Some(Ok(Progress::Excluded)) => return None,
            Some(Err(stop)) => return stop.property,
            _ => {}
        }
    }
    execution.deadlock().map(|_| DEADLOCK.to_owned())
}
