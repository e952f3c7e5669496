//! A count as a function of the terms in it, so that counts at equal terms are known to be equal.

use crate::logic::{Expr, Kind, Mixer};
use hindsight_certificates::Symbol;
use std::hash::{Hash, Hasher};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Head {
    Symbol(Symbol),
    /// The hash of what is left of a count without its holes. A collision could only cost a proof.
    Count(u64),
}

pub(super) struct Shape {
    pub head: Head,
    /// The largest terms that mention none of the count's own binders, each with the number of those around it.
    pub holes: Vec<(Expr, u32)>,
}

impl Shape {
    pub(super) fn of(count: &Expr) -> Shape {
        let (mut hasher, mut holes) = (Mixer::default(), Vec::new());
        take_holes(&count[0], 1, &mut hasher, &mut holes);
        Shape { head: Head::Count(hasher.finish()), holes }
    }
}

fn take_holes(expr: &Expr, depth: u32, hasher: &mut Mixer, holes: &mut Vec<(Expr, u32)>) {
    if expr.kind().is_term() && !expr.mentions_binders(0..depth) {
        Kind::Int(0).hash(hasher);
        return holes.push((expr.clone(), depth));
    }
    (expr.kind(), expr.parts().len()).hash(hasher);
    expr.parts().iter().for_each(|part| take_holes(part, depth + u32::from(expr.kind().binds()), hasher, holes));
}
