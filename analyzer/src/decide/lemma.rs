//! A node, prepared for finding its instances.

use super::shape::Shape;
use super::uses::{Subject, Uses};
use crate::logic::{Cube, Expr, Kind, Op, Plan, Signature};
use hindsight_certificates::{NodeId, Symbol};
use hindsight_checker::semantics::{Tally, against_log};

/// Each instance of a tally may name a further actor or message.
const TALLY_DELAY: u32 = 1;

/// How a derivation uses a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reading {
    /// At this point of the run.
    Now,
    /// At the end of the run, against the log.
    Log,
}

pub(crate) struct Lemma {
    pub node: NodeId,
    pub reading: Reading,
    pub cube: Cube,
    /// Its instances wait for this many generations of others, so that a proof that can do without it does.
    pub delay: u32,
    /// The user did not state it, so a state that breaks it only at keys which nothing names will do as a last resort.
    pub is_guess: bool,
    pub(super) plan: Plan,
    /// For each variable, where its values come from once those before it in the plan have theirs.
    pub(super) uses: Vec<Uses>,
    /// The applications that say which sets it counts.
    pub(super) indices: Vec<Expr>,
    /// If it is one, it has no plan.
    pub(super) tally: Option<Tally>,
}

impl Lemma {
    pub(crate) fn new(signature: &Signature<'_>, node: NodeId, reading: Reading, cube: Cube) -> Lemma {
        if let tally @ Some(_) = cube.as_tally() {
            let (plan, uses, indices) = (Plan(Vec::new()), Vec::new(), Vec::new());
            return Lemma { node, reading, cube, delay: TALLY_DELAY, is_guess: false, plan, uses, indices, tally };
        }
        let (plan, all) = (cube.plan(), Expr::new(Kind::And, cube.literals.clone()));
        let order: Vec<usize> =
            plan.0.iter().filter_map(|op| if let Op::Choose(next) = op { Some(*next) } else { None }).collect();
        let uses = |(variable, sort): (usize, _)| {
            let earlier = &order[..order.iter().position(|other| *other == variable).unwrap_or(0)];
            Uses::new(signature, Subject::Variable(variable, earlier), sort, &all, true)
        };
        let names = all.any(&mut |part| matches!(part.kind(), Kind::Forall | Kind::Count));
        let delay = u32::from(names) + u32::from(all.mentions(|symbol| matches!(symbol, Symbol::Logged(_))));
        let mut indices: Vec<Expr> = Vec::new();
        all.walk(&mut |part| {
            let holes = if part.kind() == Kind::Count { Shape::of(part).holes } else { Vec::new() };
            indices.extend(
                holes.into_iter().map(|(hole, _)| hole).filter(|hole| hole.is_closed() && hole.symbol().is_some()),
            );
        });
        let uses = cube.sorts.iter().copied().enumerate().map(uses).collect();
        Lemma { node, reading, delay, is_guess: false, uses, indices, plan, cube, tally: None }
    }

    /// `None` unless the node speaks of sent messages, and of no other state.
    pub(crate) fn against_log(&self, signature: &Signature<'_>) -> Option<Lemma> {
        self.tally.is_none().then_some(())?;
        let read = |literal: &Expr| against_log(&literal.to_formula()).map(|formula| signature.formula(&formula));
        let literals = self.cube.literals.iter().map(read).collect::<Option<Vec<Expr>>>()?;
        let cube = Cube { sorts: self.cube.sorts.clone(), literals };
        (cube != self.cube).then(|| Lemma::new(signature, self.node, Reading::Log, cube))
    }
}
