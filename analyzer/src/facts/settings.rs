//! Numbers that an actor is told and then waits for, such as the size of its list of peers. Where the runs show that
//! one is fixed by the population, a threshold on it is a quorum like any other.

use super::{Family, Recurrences};
use crate::logic::{Cube, Expr, Kind, Linear, Signature};
use crate::samples::{Evaluator, Trace};
use hindsight_certificates::{MachineId, PureId, Sort, Symbol, TransitionId};
use std::sync::Arc;

/// The shares of a population that a setting may be.
const SHARES: [(i64, i64); 4] = [(1, 1), (1, 2), (2, 3), (1, 3)];

/// A term about the actor `Var(0)` of the machine, and the value that it has once the actor has been told.
pub(crate) struct Setting {
    machine: MachineId,
    pub term: Expr,
    pub value: Expr,
}

/// The terms that a guard compares a count of messages with and that a step may change, each with its transition.
pub(crate) fn bars(signature: &Signature<'_>, recurrences: &Recurrences) -> Vec<(TransitionId, Expr)> {
    let grows =
        |atom: &Expr| atom.mentions(|it| matches!(it, Symbol::Field(id) if recurrences.closed_forms.contains_key(&id)));
    let mut found: Vec<(TransitionId, Expr)> = Vec::new();
    for (index, step) in signature.steps.iter().enumerate() {
        for test in step.guard.conjuncts().iter().filter(|test| test.kind().compares()) {
            let atoms = Linear::of_comparison(test).unwrap_or_default().atoms.into_iter().map(|(atom, _)| atom);
            let (counts, others): (Vec<Expr>, Vec<Expr>) = atoms.filter(|atom| !atom.is_rigid()).partition(grows);
            let own = others.into_iter().filter(|atom| counts.len() == 1 && atom.variables().iter().all(|it| *it == 0));
            found.extend(own.map(|atom| (TransitionId::new(index), atom)));
        }
    }
    found
}

/// Those of the terms that one fixed term predicts, whenever a run takes their transitions.
pub(crate) fn settings(signature: &Signature<'_>, bars: &[(TransitionId, Expr)], runs: &[Arc<Trace>]) -> Vec<Setting> {
    let mut found: Vec<Setting> = Vec::new();
    for (position, (id, term)) in bars.iter().enumerate() {
        if bars[..position].iter().any(|(_, earlier)| earlier == term) {
            continue;
        }
        let mut seen: Vec<(&Trace, i64)> = Vec::new();
        for trace in runs {
            let reads = |id: TransitionId| bars.iter().any(|(other, bar)| *other == id && bar == term);
            let steps = (0..).zip(&trace.actions).filter(|(_, action)| action.transition.is_some_and(reads));
            seen.extend(steps.map(|(time, it)| (&**trace, Evaluator::new(trace, time, &it.variables).value(term))));
        }
        let fit = |base: Expr| {
            let mut offsets =
                seen.iter().map(|(run, value)| value.checked_sub(Evaluator::new(run, 0, &[]).value(&base)));
            let offset = offsets.next()??;
            offsets.all(|other| other == Some(offset)).then(|| base.plus(offset))
        };
        let machine = signature.steps[id.index()].machine;
        found.extend(bases(signature).find_map(fit).map(|value| Setting { machine, term: term.clone(), value }));
    }
    found
}

/// Shares of each population, the parameters, and 0.
fn bases(signature: &Signature<'_>) -> impl Iterator<Item = Expr> {
    let share = |(times, parts): (i64, i64), machine: usize| {
        let size = Expr::count(&Expr::bound(0).is_a(MachineId::new(machine)));
        let scaled = if times == 1 { size } else { Expr::new(Kind::Scale(times), [size]) };
        if parts == 1 { scaled } else { Expr::new(Kind::Div(parts), [scaled]) }
    };
    let machines = 0..signature.protocol.machines.len();
    let shares = SHARES.into_iter().flat_map(move |it| machines.clone().map(move |machine| share(it, machine)));
    let pures = signature.protocol.pures.iter().enumerate();
    let parameters = pures.filter(|(_, pure)| pure.parameters.is_empty() && pure.sort == Sort::Int);
    let parameters = parameters.map(|(index, _)| Expr::new(Kind::App(Symbol::Pure(PureId::new(index))), []));
    shares.chain(parameters).chain([Expr::int(0)])
}

impl Setting {
    /// It has another value: at any time, or once it has one at all.
    pub(crate) fn family(&self) -> Family {
        let (actor, differs) = (Expr::var(0).is_a(self.machine), self.term.equals(&self.value).negated());
        let node = |literals: Vec<Expr>| Cube { sorts: vec![Sort::Actor(Some(self.machine))], literals };
        vec![node(vec![actor.clone(), differs.clone()]), node(vec![actor, self.term.is_true(), differs])]
    }
}
