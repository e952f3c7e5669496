//! Cheapest hitting sets, by branch and bound.

/// How many literals a pool may have.
pub(super) const CAPACITY: usize = 384;
/// One call settles for its best so far after this many branches.
const EFFORT: usize = 8_000;
const HARD: usize = 500;
/// How many of the smallest sets that are still missed each branch looks at.
const LOOKAHEAD: usize = 6;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Mask([u64; CAPACITY / 64]);

impl Mask {
    pub(crate) fn first(count: usize) -> Mask {
        (0..count).collect()
    }

    #[inline]
    pub(super) fn with(self, other: Mask) -> Mask {
        Mask(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    #[inline]
    pub(super) fn without(self, other: Mask) -> Mask {
        Mask(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }

    #[inline]
    pub(super) fn meets(self, other: Mask) -> bool {
        self.0.iter().zip(other.0).fold(0, |all, (left, right)| all | (left & right)) != 0
    }

    #[inline]
    fn len(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    #[inline]
    fn lowest(self) -> Option<usize> {
        let position = self.0.iter().position(|word| *word != 0)?;
        Some(64 * position + self.0[position].trailing_zeros() as usize)
    }

    #[inline]
    pub(super) fn members(&self) -> impl Iterator<Item = usize> {
        ones(&self.0)
    }
}

/// The positions of the bits that are set.
#[inline]
fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    let (mut position, mut rest) = (0, words.first().copied().unwrap_or(0));
    std::iter::from_fn(move || {
        while rest == 0 {
            position += 1;
            rest = *words.get(position)?;
        }
        let bit = rest.trailing_zeros() as usize;
        rest &= rest - 1;
        Some(64 * position + bit)
    })
}

impl FromIterator<usize> for Mask {
    fn from_iter<I: IntoIterator<Item = usize>>(members: I) -> Mask {
        let mut mask = Mask::default();
        members.into_iter().for_each(|member| mask.0[member / 64] |= 1 << (member % 64));
        mask
    }
}

pub(super) struct HittingSets {
    /// Each element's cost, in ascending order, and the elements that come with it, itself included.
    elements: Vec<(u32, Mask)>,
    /// Smallest first.
    sets: Vec<Mask>,
    /// Sets are only added, so an answer that costs no more than the last is good enough.
    floor: u32,
    /// The last answer took many branches.
    is_hard: bool,
    /// In the solver's units, roughly.
    pub work: usize,
}

/// One search. A group of sets is a bit for each, in `words` words.
struct Branching<'h> {
    problem: &'h HittingSets,
    words: usize,
    /// For each element, the sets that it or what comes with it is in.
    hits: Vec<u64>,
    /// For each level of the search, the sets that are still missed.
    open: Vec<u64>,
    best: Option<Mask>,
    bound: u32,
    effort: usize,
}

impl HittingSets {
    pub(super) fn new(elements: Vec<(u32, Mask)>) -> Self {
        HittingSets { elements, sets: Vec::new(), floor: 0, is_hard: false, work: 0 }
    }

    pub(super) fn add(&mut self, set: Mask) {
        if self.sets.iter().all(|old| old.without(set) != Mask::default()) {
            self.sets.retain(|old| set.without(*old) != Mask::default());
            self.sets.insert(self.sets.partition_point(|old| old.len() <= set.len()), set);
        }
    }

    /// Elements that meet every set, and cost less than `limit`.
    pub(super) fn cheapest(&mut self, limit: u32) -> Option<(Mask, u32)> {
        let mut search = self.branching(limit);
        search.branch(Mask::default(), 0, Mask::default(), 0);
        let Branching { best, bound, effort, .. } = search;
        (self.work, self.is_hard) = (self.work + effort / 3, effort > HARD);
        self.floor = if effort <= EFFORT { bound } else { self.floor };
        best.map(|best| (best, bound))
    }

    /// Elements that meet every set, chosen greedily, if the cheapest have become hard to find.
    pub(super) fn rough(&self) -> Option<Mask> {
        self.is_hard.then(|| self.branching(u32::MAX).best)?
    }

    /// It starts from the greedy answer.
    fn branching(&self, limit: u32) -> Branching<'_> {
        let words = self.sets.len().div_ceil(64);
        let (mut own, mut open) = (vec![0_u64; words * self.elements.len()], vec![0_u64; words]);
        for (index, set) in self.sets.iter().enumerate() {
            open[index / 64] |= 1 << (index % 64);
            set.members().for_each(|element| own[element * words + index / 64] |= 1 << (index % 64));
        }
        let mut hits = vec![0; own.len()];
        for (element, (_, group)) in self.elements.iter().enumerate() {
            group.members().for_each(|member| {
                (0..words).for_each(|word| hits[element * words + word] |= own[member * words + word])
            });
        }
        let mut search = Branching { problem: self, words, hits, open, best: None, bound: limit, effort: 0 };
        if let Some(greedy) = search.greedy().filter(|greedy| self.cost(*greedy) < limit) {
            (search.best, search.bound) = (Some(greedy), self.cost(greedy));
        }
        search
    }

    #[inline]
    fn cost(&self, elements: Mask) -> u32 {
        elements.members().map(|element| self.elements[element].0).sum()
    }
}

impl Branching<'_> {
    fn hits(&self, element: usize) -> &[u64] {
        &self.hits[element * self.words..][..self.words]
    }

    fn greedy(&self) -> Option<Mask> {
        let HittingSets { elements, sets, .. } = self.problem;
        let closure =
            |picked: &[usize]| picked.iter().fold(Mask::default(), |all, element| all.with(elements[*element].1));
        let (mut picked, mut open): (Vec<usize>, Vec<u64>) = (Vec::new(), self.open.clone());
        let first = |open: &[u64]| ones(open).next();
        while let Some(smallest) = first(&open) {
            let chosen = closure(&picked);
            let worth = |element: &usize| {
                let met: u32 =
                    self.hits(*element).iter().zip(&open).map(|(hits, open)| (hits & open).count_ones()).sum();
                10_000 * met / self.problem.cost(elements[*element].1.without(chosen)).max(1)
            };
            let element = sets[smallest].members().max_by_key(worth)?;
            open.iter_mut().zip(self.hits(element)).for_each(|(open, hits)| *open &= !hits);
            picked.push(element);
        }
        picked.sort_unstable();
        for position in (0..picked.len()).rev() {
            let rest = [&picked[..position], &picked[position + 1..]].concat();
            let smaller = closure(&rest);
            if sets.iter().all(|set| set.meets(smaller)) {
                picked = rest;
            }
        }
        Some(closure(&picked))
    }

    fn branch(&mut self, chosen: Mask, cost: u32, mut barred: Mask, level: usize) {
        let (HittingSets { elements, sets, floor, .. }, from) = (self.problem, level * self.words);
        // Sets with no element in common each need one of their own.
        let (mut packed, mut at_least, mut smallest) = (Mask::default(), cost, None::<(Mask, u32)>);
        for index in ones(&self.open[from..][..self.words]).take(LOOKAHEAD) {
            let set = sets[index].without(barred);
            let len = set.len();
            smallest = smallest.filter(|(_, least)| *least <= len).or(Some((set, len)));
            if !set.meets(packed) {
                packed = packed.with(set);
                at_least = at_least.saturating_add(set.lowest().map_or(u32::MAX, |element| elements[element].0));
                if at_least >= self.bound {
                    return self.effort += 1;
                }
            }
        }
        let Some((smallest, _)) = smallest else { return (self.best, self.bound) = (Some(chosen), cost) };
        self.open.resize(self.open.len().max(from + 2 * self.words), 0);
        for element in smallest.members() {
            self.effort += 1;
            let hopeless = at_least.max(cost + elements[element].0) >= self.bound;
            if hopeless || self.effort > EFFORT || (self.best.is_some() && self.bound <= *floor) {
                return;
            }
            let group = elements[element].1.without(chosen);
            let cost = cost + self.problem.cost(group);
            if cost < self.bound && !group.meets(barred) {
                for word in 0..self.words {
                    self.open[from + self.words + word] =
                        self.open[from + word] & !self.hits[element * self.words + word];
                }
                self.branch(chosen.with(group), cost, barred, level + 1);
            }
            barred.0[element / 64] |= 1 << (element % 64);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_answer_is_the_cheapest_of_all() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut costs: Vec<u32> = (0..9).map(|_| rng.u32(1..20)).collect();
            costs.sort_unstable();
            let mut problem = HittingSets::new(
                costs.iter().zip(0..).map(|(cost, own)| (*cost, [own].into_iter().collect())).collect(),
            );
            let sets: Vec<Mask> = (0..rng.usize(1..90)).map(|_| (0..9).filter(|_| rng.bool()).collect()).collect();
            sets.iter().for_each(|set| problem.add(*set));
            let choices =
                (0..512_usize).map(|bits| (0..9).filter(|element| bits >> element & 1 == 1).collect::<Mask>());
            let least = choices
                .filter(|choice| sets.iter().all(|set| set.meets(*choice)))
                .map(|choice| problem.cost(choice))
                .min();
            assert_eq!(problem.cheapest(u32::MAX).map(|(_, cost)| cost), least);
            problem.is_hard = true;
            let rough = problem.rough().map(|rough| sets.iter().all(|set| set.meets(rough)));
            assert_eq!(rough, least.map(|_| true));
        }
    }
}
