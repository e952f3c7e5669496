//! How instances, the count rule and the wish for a small state share their turns. Each way drowns in witnesses
//! on some obligations that another decides at once, so a long search takes turns between them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pace {
    /// A witness of the count rule is of the first generation, so what follows from it comes before other sets.
    Deep,
    /// Each witness is an earlier value if it can be. That finds a finite state where the others name ever more.
    Small,
    /// A witness of the count rule is later than the terms of its sets, so the older sets have their turn first.
    Broad,
}

impl Pace {
    pub(super) const ALL: [Pace; 3] = [Pace::Deep, Pace::Small, Pace::Broad];

    /// The work of one turn.
    pub(super) fn stint(self) -> usize {
        match self {
            Pace::Deep => 1_500_000,
            Pace::Small => 500_000,
            Pace::Broad => 1_500_000,
        }
    }

    /// From this generation on, instances wait until the count rule has no more to say of the older sets.
    pub(super) fn patience(self) -> u32 {
        match self {
            Pace::Deep | Pace::Small => 4,
            Pace::Broad => 3,
        }
    }

    /// A term of this generation is first tried as equal to an earlier one. Otherwise lemmas of the form "for all,
    /// there exists" could name new values for ever. Each quorum that a proof passes through costs it a few generations.
    pub(super) fn folded(self, has_sizes: bool) -> u32 {
        match self {
            Pace::Small => 0,
            Pace::Deep | Pace::Broad if has_sizes => 6,
            Pace::Deep | Pace::Broad => 3,
        }
    }
}
