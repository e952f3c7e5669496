//! The certificate's logic in the form that the search computes with.

mod convert;
mod cube;
mod expr;
mod linear;
mod naming;
mod obligation;
mod scopes;
mod signature;
mod translate;

pub(crate) use cube::{Cube, Op, Plan};
pub(crate) use expr::{Expr, Kind, Mixer};
pub(crate) use linear::{Linear, project};
pub(crate) use naming::{Naming, Specification};
pub(crate) use obligation::{Duty, Obligation};
pub(crate) use signature::{Sending, Signature, Step};
pub(crate) use translate::Translation;

/// A three-valued answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Truth {
    False,
    Unknown,
    True,
}

impl std::ops::Not for Truth {
    type Output = Truth;

    fn not(self) -> Truth {
        match self {
            Truth::False => Truth::True,
            Truth::Unknown => Truth::Unknown,
            Truth::True => Truth::False,
        }
    }
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Self {
        if holds { Truth::True } else { Truth::False }
    }
}
