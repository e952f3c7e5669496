//! Which way each branch goes.

/// The way taken at each branch, for a depth-first walk over the paths.
#[derive(Clone, Default)]
pub struct Trail {
    ways: Vec<bool>,
    next: usize,
    /// How many of the first ways all its paths share.
    fixed: usize,
}

impl Trail {
    /// How many branches the path has met.
    pub(super) fn taken(&self) -> usize {
        self.next
    }

    pub(super) fn take(&mut self) -> bool {
        if self.next == self.ways.len() {
            self.ways.push(true);
        }
        self.next += 1;
        self.ways[self.next - 1]
    }

    /// A walk over the paths that begin as this one has so far.
    pub(super) fn continuations(&self) -> Trail {
        Trail { ways: self.ways[..self.next].to_vec(), next: 0, fixed: self.next }
    }

    /// Moves to the next path, if there is one.
    pub fn advance(&mut self) -> bool {
        self.next = 0;
        while self.ways.len() > self.fixed
            && let Some(way) = self.ways.pop()
        {
            if way {
                self.ways.push(false);
                return true;
            }
        }
        false
    }
}
