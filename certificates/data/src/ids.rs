//! Positions in the lists of a protocol or a certificate.

use serde::{Deserialize, Serialize};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub u32);

        impl $name {
            /// The id of the entry at `index`. Every list is far shorter than `u32::MAX`.
            pub fn new(index: usize) -> Self {
                Self(u32::try_from(index).unwrap_or(u32::MAX))
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

ids! {
    MachineId, EnumId, FieldId, PureId, EventId, TransitionId, AxiomId, PropertyId, NodeId,
    /// A position among the facts of the branch that a rule works on.
    FactId
}

impl MachineId {
    /// The value of [`crate::Symbol::Machine`] for an actor of this type; 0 means "no actor".
    #[inline]
    pub fn tag(self) -> i64 {
        i64::from(self.0) + 1
    }
}
