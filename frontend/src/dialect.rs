//! Which lowering a certificate's format stands for.

/// A certificate is current only if its source lowers to the very same protocol. So each change to
/// the lowering of a model that format 1 accepts asks this first. What format 1 refused needs no test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Format 1, faults included.
    First,
    Current,
}

impl Dialect {
    pub fn of(format: u32) -> Dialect {
        if format <= 1 { Dialect::First } else { Dialect::Current }
    }

    pub fn is_current(self) -> bool {
        self == Dialect::Current
    }
}
