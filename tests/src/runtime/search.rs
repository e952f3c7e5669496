//! All the runs of a test, or one that follows a guide.

use super::syntax::Source;
use super::world::{Error, System, World};
use std::collections::{BTreeSet, HashSet};

const DEADLOCK: Error = Error("no_deadlock", None);

#[derive(Debug, Default)]
pub struct Reached {
    /// A deadlock is among them.
    pub errors: BTreeSet<Error>,
    pub printed: BTreeSet<String>,
}

/// What one actor is to do next, in as many turns as that takes.
pub struct Guide {
    pub actor: usize,
    /// Each the position of an alternative.
    pub choices: Vec<usize>,
    pub deliveries: usize,
    /// How many actors there are afterwards.
    pub population: usize,
}

impl<'a> Source<'a> {
    /// `None` if the test has more states than this.
    pub fn reach(&'a self, test: &str, most: usize) -> Option<Reached> {
        let (system, mut reached) = (System::new(self, test), Reached::default());
        let (mut seen, mut pending) = (HashSet::new(), vec![World::default()]);
        while let Some(world) = pending.pop() {
            let mut can_move = false;
            for actor in 0..world.actors.len().max(1) {
                let (mut open, mut turns) = (vec![Vec::new()], 0..most);
                while let Some(mut given) = open.pop() {
                    let (result, acts) = turns.next().map(|_| system.turn(&world, actor, &given))?;
                    for count in acts.choices.into_iter().skip(given.len()) {
                        open.extend((1..count).map(|other: usize| [&given[..], &[other]].concat()));
                        given.push(0);
                    }
                    reached.printed.extend(acts.printed);
                    can_move |= !matches!(result, Ok(None));
                    match result {
                        Ok(next) => pending.extend(next.filter(|next: &World<'a>| seen.insert(next.clone()))),
                        Err(error) => _ = reached.errors.insert(error),
                    }
                }
            }
            reached.errors.extend((!can_move && world.actors.iter().any(|it| it.is_busy())).then_some(DEADLOCK));
            (seen.len() <= most).then_some(())?;
        }
        Some(reached)
    }

    /// Whether a run does what the guides say, and ends in an error that `is_it`. Each range is a parameter with its
    /// least value and the number of its values.
    pub fn follows(
        &'a self,
        test: &str,
        ranges: &[(&'a str, i64, usize)],
        guides: &[Guide],
        is_it: impl Fn(Error) -> bool,
    ) -> bool {
        let ranges = ranges.iter().map(|(name, least, count)| (*name, (*least, *count))).collect();
        let system = System { ranges, ..System::new(self, test) };
        let (mut seen, mut pending) = (HashSet::new(), vec![(0, World::default())]);
        while let Some((position, mut world)) = pending.pop() {
            let Some(Guide { actor, choices, deliveries, population }) = guides.get(position) else {
                let is_stuck = |actor: usize| matches!(system.turn(&world, actor, &[]).0, Ok(None));
                if is_it(DEADLOCK)
                    && world.actors.iter().any(|it| it.is_busy())
                    && (0..world.actors.len()).all(is_stuck)
                {
                    return true;
                }
                continue;
            };
            // A guide does not say after which turn it ends, so each is tried, the latest first.
            let (mut chosen, mut delivered) = (0, 0);
            for turn in 0.. {
                let is_done = (chosen, delivered, world.actors.len()) == (choices.len(), *deliveries, *population);
                if is_done && seen.insert((position, world.clone())) {
                    pending.push((position + 1, world.clone()));
                }
                let is_idle = world.actors.get(*actor).is_some_and(|it| !it.is_busy());
                if (is_idle && turn > 0)
                    || chosen > choices.len()
                    || delivered > *deliveries
                    || world.actors.len() > *population
                {
                    break;
                }
                // A further choice blocks the turn, which might otherwise loop for ever on first alternatives.
                let (result, acts) = system.turn(&world, *actor, &[&choices[chosen..], &[usize::MAX]].concat());
                (chosen, delivered) = (chosen + acts.choices.len(), delivered + acts.deliveries);
                match result {
                    Ok(Some(next)) => world = next,
                    Err(error) if position + 1 == guides.len() && chosen == choices.len() && is_it(error) => {
                        return true;
                    }
                    _ => break,
                }
            }
        }
        false
    }
}
