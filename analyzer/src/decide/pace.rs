//! How the count rule and the instances share their turns. Each way drowns in witnesses on some obligations
//! that the other decides at once, so a long search starts afresh with each in turn.

/// The work of each of the first two stints. It doubles with each further pair.
const STINT: usize = 2_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pace {
    /// A witness of the count rule is of the first generation, so what follows from it comes before other sets.
    Deep,
    /// It is later than the terms of its sets, so the older sets have their turn first.
    Broad,
}

impl Pace {
    /// From this generation on, instances wait until the count rule has no more to say of the older sets.
    pub(super) fn patience(self) -> u32 {
        match self {
            Pace::Deep => 4,
            Pace::Broad => 3,
        }
    }
}

/// One search from the obligation's bare facts.
#[derive(Clone, Copy)]
pub(super) struct Stint {
    number: u32,
    /// The solver's work in all, at which it ends.
    pub end: usize,
}

impl Stint {
    pub(super) const FIRST: Stint = Stint { number: 0, end: STINT };

    pub(super) fn next(self, work: usize) -> Stint {
        let number = self.number + 1;
        Stint { number, end: work.saturating_add(STINT.saturating_mul(2_usize.saturating_pow(number / 2))) }
    }

    pub(super) fn pace(self) -> Pace {
        if self.number.is_multiple_of(2) { Pace::Deep } else { Pace::Broad }
    }
}
