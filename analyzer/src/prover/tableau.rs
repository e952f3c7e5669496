//! The proof search on one obligation: cheap inferences first, then cases, then the strategy.

use super::branch::first_if;
use super::{Branch, Inference, Instance, Lemma, Matches, Move, Proof, Source};
use crate::logic::{Conflict, Expr, Kind, Linear, Truth};

/// What the tableau asks of the search around it.
pub(crate) trait Strategy {
    type Stop;

    /// Called at every branch, so that the search can end promptly.
    fn proceed(&mut self, depth: usize) -> Result<(), Self::Stop>;

    fn matches(&mut self, branch: &Branch<'_>, want_units: bool) -> Matches;

    /// Nothing else closes the branch. Gives a move, or `None` after adding facts to the branch.
    fn open(&mut self, branch: &mut Branch<'_>) -> Result<Option<Move>, Self::Stop>;
}

/// The strategy that knows these nodes and adds none.
pub(crate) struct Lemmas<'a>(pub Vec<&'a Lemma>);

impl Strategy for Lemmas<'_> {
    type Stop = ();

    fn proceed(&mut self, depth: usize) -> Result<(), ()> {
        if depth < 12 { Ok(()) } else { Err(()) }
    }

    fn matches(&mut self, branch: &Branch<'_>, want_units: bool) -> Matches {
        branch.matches(self.0.iter().copied(), want_units)
    }

    fn open(&mut self, _: &mut Branch<'_>) -> Result<Option<Move>, ()> {
        Err(())
    }
}

pub(crate) fn prove<S: Strategy>(strategy: &mut S, branch: Branch<'_>) -> Result<Proof, S::Stop> {
    refute(strategy, branch, Vec::new(), 0)
}

/// `units` are instances of nodes, found higher up, that are still to be used.
fn refute<S: Strategy>(
    strategy: &mut S,
    mut branch: Branch<'_>,
    mut units: Vec<Instance>,
    depth: usize,
) -> Result<Proof, S::Stop> {
    let next = loop {
        strategy.proceed(depth)?;
        if let Some(next) = branch.propagate().or_else(|| branch.forced_move()) {
            break next;
        }
        if let Some(next) = choose(strategy, &mut branch, &mut units)? {
            break next;
        }
    };
    let trail = std::mem::take(&mut branch.trail);
    let proof = explore(strategy, &branch, next, &units, depth)?;
    Ok(trail.into_iter().rev().fold(proof, |proof, (inference, added)| {
        if proof.uses(&added) { Proof::new(inference, vec![(added, proof)], &branch.origins) } else { proof }
    }))
}

fn choose<S: Strategy>(
    strategy: &mut S,
    branch: &mut Branch<'_>,
    units: &mut Vec<Instance>,
) -> Result<Option<Move>, S::Stop> {
    if branch.describe_sends() {
        return Ok(None);
    }
    // The sum that the count rule gives has many cases, and a node often covers several at once.
    let counting = branch.conditionals.first().is_some_and(|fact| branch.fact(*fact)[1].kind() == Kind::Add);
    if !branch.conditionals.is_empty() && !counting {
        return Ok(branch.choose_if(false));
    }
    while let Some(unit) = units.pop() {
        if unit.literals.iter().all(|literal| branch.truth(literal) != Truth::False) {
            return Ok(Some(unit.into_move(branch)));
        }
    }
    let matches = strategy.matches(branch, branch.conditionals.is_empty() && branch.disjunctions.is_empty());
    if let Some(instance) = matches.entailed {
        return Ok(Some(instance.into_move(branch)));
    }
    if branch.instantiate_units() {
        return Ok(None);
    }
    if let Some(next) = branch.choose_if(false) {
        return Ok(Some(next));
    }
    if let Some(position) = branch.disjunctions.len().checked_sub(1) {
        return Ok(Some(branch.cases(position, 0)));
    }
    *units = matches.units;
    units.reverse();
    if units.is_empty() { strategy.open(branch) } else { Ok(None) }
}

fn explore<S: Strategy>(
    strategy: &mut S,
    branch: &Branch<'_>,
    next: Move,
    units: &[Instance],
    depth: usize,
) -> Result<Proof, S::Stop> {
    let Move { inference, alternatives, first } = next;
    let mut subproofs = vec![None; alternatives.len()];
    let source = match inference {
        Inference::Cases(fact) => branch.source(fact),
        Inference::Entail(..) => Source::Known,
        _ => Source::Own,
    };
    let is_if = matches!(inference, Inference::Cases(fact) if branch.last_if == Some(fact));
    for position in (first..alternatives.len()).chain(0..first) {
        let mut subbranch = branch.clone();
        let added = subbranch.assume(&alternatives[position], source);
        if is_if {
            subbranch.resolve_if();
        }
        let proof =
            refute(strategy, subbranch, if position == first { units.to_vec() } else { Vec::new() }, depth + 1)?;
        if !proof.uses(&added) {
            return Ok(proof);
        }
        subproofs[position] = Some((added, proof));
    }
    Ok(Proof::new(inference, subproofs.into_iter().flatten().collect(), &branch.origins))
}

impl Branch<'_> {
    /// A move that leaves at most one subbranch open.
    pub(crate) fn forced_move(&mut self) -> Option<Move> {
        self.quantifier_clash()
            .or_else(|| self.arithmetic())
            .or_else(|| self.choose_if(true))
            .or_else(|| self.unit_disjunction())
    }

    fn quantifier_clash(&mut self) -> Option<Move> {
        let witnessed = self
            .trail
            .iter()
            .filter_map(|(inference, _)| if let Inference::Witness(fact, _) = inference { Some(*fact) } else { None });
        let mut pairs = witnessed.flat_map(|fact| self.universals.iter().map(move |other| (fact, *other)));
        let opposed = |fact: &Expr, other: &Expr| fact.weight() == other.weight() && fact.negated() == *other;
        let (fact, other) = pairs.find(|(fact, other)| opposed(self.fact(*fact), self.fact(*other)))?;
        Some(Move::closing(Inference::Clash(fact, other)))
    }

    fn arithmetic(&mut self) -> Option<Move> {
        if self.checked {
            return None;
        }
        match self.system().conflict() {
            Some(Conflict::Core(core)) => return Some(Move::closing(Inference::Refute(core))),
            Some(Conflict::Cut(cut)) => return Some(Move::split(cut)),
            None => {}
        }
        for fact in self.literals.clone() {
            let literal = self.fact(fact).clone();
            if literal.kind() != Kind::Ne
                || !literal.parts().iter().all(|side| side.symbol().is_none() || self.system().knows(side))
            {
                continue;
            }
            let alternatives = vec![
                Expr::binary(Kind::Lt, &literal[0], &literal[1]),
                Expr::binary(Kind::Lt, &literal[1], &literal[0]),
            ];
            let excluded =
                |formula: &Expr| Linear::of_comparison(formula).is_some_and(|linear| self.system().excludes(&linear));
            if let Some(closed) = alternatives.iter().position(excluded)
                && !excluded(&alternatives[1 - closed].negated())
            {
                return Some(Move { inference: Inference::Cases(fact), alternatives, first: 1 - closed });
            }
        }
        self.checked = true;
        None
    }

    /// Splits on the condition of an `if`; with `decided`, only on one that the branch settles.
    fn choose_if(&mut self, decided: bool) -> Option<Move> {
        let choices = self.conditionals.iter().filter_map(|fact| first_if(self.fact(*fact)));
        let (choice, truth) = choices
            .map(|choice| (choice.clone(), self.truth(&choice[0])))
            .find(|(_, truth)| !decided || *truth != Truth::Unknown)?;
        let case = |condition: Expr, value: &Expr| Expr::new(Kind::And, [condition, choice.equals(value)]);
        let alternatives = vec![case(choice[0].clone(), &choice[1]), case(choice[0].negated(), &choice[2])];
        let fact = self.fact_count();
        self.facts.push((Expr::new(Kind::Or, alternatives.clone()), Source::Own));
        self.trail.push((Inference::Define(choice), fact..fact + 1));
        self.last_if = Some(fact);
        Some(Move { inference: Inference::Cases(fact), alternatives, first: (truth == Truth::False).into() })
    }

    fn unit_disjunction(&mut self) -> Option<Move> {
        let mut position = 0;
        let mut unit = None;
        while position < self.disjunctions.len() {
            let truths: Vec<Truth> =
                self.fact(self.disjunctions[position]).parts().iter().map(|part| self.truth(part)).collect();
            if truths.contains(&Truth::True) {
                self.disjunctions.remove(position);
                continue;
            }
            let mut open = (0..truths.len()).filter(|part| truths[*part] == Truth::Unknown);
            match (open.next(), open.next()) {
                (None, _) => return Some(self.cases(position, 0)),
                (Some(part), None) => unit = unit.or(Some((position, part))),
                _ => {}
            }
            position += 1;
        }
        unit.map(|(position, part)| self.cases(position, part))
    }

    fn cases(&mut self, position: usize, first: usize) -> Move {
        let fact = self.disjunctions.remove(position);
        Move { inference: Inference::Cases(fact), alternatives: self.fact(fact).parts().to_vec(), first }
    }
}
