//! Cheapest hitting sets, by branch and bound.

/// How many literals a pool may have.
pub(super) const CAPACITY: usize = 384;
/// One call settles for its best so far after this many branches.
const EFFORT: usize = 3_000;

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
    fn meets(self, other: Mask) -> bool {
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

    pub(super) fn members(self) -> impl Iterator<Item = usize> {
        self.0.into_iter().enumerate().flat_map(|(position, word)| {
            let rests = std::iter::successors(Some(word).filter(|word| *word != 0), |word| {
                Some(word & (word - 1)).filter(|word| *word != 0)
            });
            rests.map(move |word| 64 * position + word.trailing_zeros() as usize)
        })
    }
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
    sets: Vec<Mask>,
    /// Sets are only added, so an answer that costs no more than the last is good enough.
    floor: u32,
    best: Option<Mask>,
    bound: u32,
    effort: usize,
}

impl HittingSets {
    pub(super) fn new(elements: Vec<(u32, Mask)>) -> Self {
        HittingSets { elements, sets: Vec::new(), floor: 0, best: None, bound: 0, effort: 0 }
    }

    pub(super) fn add(&mut self, set: Mask) {
        self.sets.retain(|old| set.without(*old) != Mask::default());
        self.sets.push(set);
    }

    pub(super) fn cheapest(&mut self, limit: u32) -> Option<(Mask, u32)> {
        (self.best, self.bound, self.effort) = (None, limit, 0);
        if let Some(greedy) = self.greedy().filter(|greedy| self.cost(*greedy) < limit) {
            (self.best, self.bound) = (Some(greedy), self.cost(greedy));
        }
        let mut open = self.sets.clone();
        self.branch(Mask::default(), 0, Mask::default(), &mut open, 0);
        if self.effort <= EFFORT {
            self.floor = self.bound;
        }
        self.best.map(|best| (best, self.bound))
    }

    fn cost(&self, elements: Mask) -> u32 {
        elements.members().map(|element| self.elements[element].0).sum()
    }

    fn greedy(&self) -> Option<Mask> {
        let mut picked: Vec<usize> = Vec::new();
        let closure =
            |picked: &[usize]| picked.iter().fold(Mask::default(), |all, element| all.with(self.elements[*element].1));
        let mut open = self.sets.clone();
        while let Some(smallest) = open.iter().min_by_key(|set| set.len()) {
            let chosen = closure(&picked);
            let worth = |element: &usize| {
                let group = self.elements[*element].1;
                10_000 * open.iter().filter(|set| set.meets(group)).count() as u32
                    / self.cost(group.without(chosen)).max(1)
            };
            let element = smallest.members().max_by_key(worth)?;
            open.retain(|set| !set.meets(self.elements[element].1));
            picked.push(element);
        }
        picked.sort_unstable();
        for position in (0..picked.len()).rev() {
            let rest = [&picked[..position], &picked[position + 1..]].concat();
            let smaller = closure(&rest);
            if self.sets.iter().all(|set| set.meets(smaller)) {
                picked = rest;
            }
        }
        Some(closure(&picked))
    }

    /// `open[from..]` are the sets that `chosen` misses.
    fn branch(&mut self, chosen: Mask, cost: u32, mut barred: Mask, open: &mut Vec<Mask>, from: usize) {
        let end = open.len();
        let Some(smallest) = open[from..].iter().map(|set| set.without(barred)).min_by_key(|set| set.len()) else {
            (self.best, self.bound) = (Some(chosen), cost);
            return;
        };
        let (mut packed, mut at_least) = (Mask::default(), cost);
        for set in std::iter::once(smallest).chain(open[from..].iter().map(|set| set.without(barred))) {
            if !set.meets(packed) {
                packed = packed.with(set);
                at_least = at_least.saturating_add(set.lowest().map_or(u32::MAX, |element| self.elements[element].0));
            }
        }
        for element in smallest.members() {
            self.effort += 1;
            if at_least >= self.bound || self.effort > EFFORT || (self.best.is_some() && self.bound <= self.floor) {
                return;
            }
            let group = self.elements[element].1.without(chosen);
            let cost = cost + self.cost(group);
            if cost < self.bound && !group.meets(barred) {
                for position in from..end {
                    if !open[position].meets(group) {
                        open.push(open[position]);
                    }
                }
                self.branch(chosen.with(group), cost, barred, open, end);
                open.truncate(end);
            }
            barred.0[element / 64] |= 1 << (element % 64);
        }
    }
}
