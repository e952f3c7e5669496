//! Finding the instances of lemmas and universal facts that a model violates, and demanding them.

use super::evaluate::{Choice, Evaluator, Origin};
use super::ground::{Ground, Why};
use super::lemma::{Lemma, Reading};
use super::tallies;
use super::uses::Uses;
use crate::logic::{Expr, Kind, Op};
use hindsight_certificates::{Sort, Symbol};

/// How many violations of one lemma or fact are looked for in one model.
const PER_SOURCE: usize = 6;
/// An instance that counts a set at a term which the model does not have is seldom needed, and the set's members
/// bring further sets. It waits for the count rule, and is taken to be so many generations later.
const REMOTE: u32 = 4;
/// After so many gaps in its tables, a model is wished to have no further entries.
const GAPS: u32 = 3;
/// Guesses may together ask for an endless chain, such as of backups with ever later epochs. So they are not held to
/// an actor that is so many pointers away, and as many generations.
const FAR: u32 = 6;
/// The work of making one wish.
const WISH_WORK: usize = 2;

pub(super) struct Violation<'l> {
    pub remote: bool,
    /// The latest generation among its terms, and that plus its lemma's delay.
    pub generation: u32,
    turn: u32,
    source: Source<'l>,
    /// Each with its value and its generation.
    terms: Vec<(Expr, i64, u32)>,
}

enum Source<'l> {
    Lemma(&'l Lemma),
    Universal(Expr),
}

impl Choice<'_> {
    fn is_far(&self) -> bool {
        let Origin::Known(known) = self.origin else { return false };
        let links = std::iter::successors(Some(&known.term), |term| term.symbol().and(term.parts().first()));
        self.generation >= FAR && links.count() > FAR as usize
    }

    /// `terms` has those of a lemma's variables.
    fn term(&self, uses: &Uses, terms: Option<&[Expr]>) -> Expr {
        let base = match self.origin {
            Origin::Known(known) => known.term.clone(),
            Origin::Side(position) => {
                let side = &uses.sides[position].0;
                terms.map_or_else(|| side.clone(), |terms| side.substitute(terms))
            }
            Origin::Zero => Expr::int(0),
        };
        base.plus(self.offset)
    }
}

/// The violations, earliest turn first. Only a thorough evaluator looks beyond the earliest turn that it has found.
pub(super) fn violations<'l>(
    evaluator: &mut Evaluator<'_>,
    universals: &[Expr],
    lemmas: &[&'l Lemma],
) -> Vec<Violation<'l>> {
    let mut found: Vec<Violation<'l>> = Vec::new();
    for universal in universals {
        let violated =
            counterexamples(evaluator, universal, if evaluator.thorough { 1 } else { PER_SOURCE }).into_iter();
        found.extend(violated.map(|term| Violation {
            remote: false,
            generation: term.2,
            turn: term.2,
            source: Source::Universal(universal.clone()),
            terms: vec![term],
        }));
    }
    let own = std::mem::take(&mut evaluator.variables);
    // Reading a lemma against the log forces an order of stages, which is worth it only for what lies ahead.
    let ahead = evaluator.model.has_future();
    let mut horizon = found.iter().map(|violation| violation.turn).min().unwrap_or(u32::MAX);
    // A lemma is violated where its literals hold, and a universal fact where its body does not.
    let doubt = evaluator.doubt;
    evaluator.doubt = doubt.map(|holds| !holds);
    for lemma in lemmas.iter().filter(|lemma| ahead || lemma.reading == Reading::Now) {
        if let Some(tally) = &lemma.tally {
            found.extend(tallies::violated(evaluator, lemma, tally).into_iter().map(|terms| {
                let generation = terms.iter().map(|(.., generation)| *generation).max().unwrap_or(0);
                Violation {
                    remote: false,
                    generation,
                    turn: generation + lemma.delay,
                    source: Source::Lemma(lemma),
                    terms,
                }
            }));
            continue;
        }
        evaluator.variables.resize(lemma.cube.sorts.len(), 0);
        let mut hunt = Hunt { lemma, chosen: Vec::new(), found: Vec::new(), horizon };
        hunt.search(evaluator, &lemma.plan.0);
        horizon = hunt.horizon;
        found.append(&mut hunt.found);
    }
    (evaluator.variables, evaluator.doubt) = (own, doubt);
    found.sort_by_key(|violation| violation.turn);
    found
}

fn counterexamples(evaluator: &mut Evaluator<'_>, universal: &Expr, limit: usize) -> Vec<(Expr, i64, u32)> {
    let uses = evaluator.uses(universal);
    let violated =
        evaluator.choices(&uses).into_iter().filter(|choice| !evaluator.holds_at(&universal[0], choice.value));
    violated.take(limit).map(|choice| (choice.term(&uses, None), choice.value, choice.generation)).collect()
}

/// The search for one lemma's violations.
struct Hunt<'m, 'l> {
    lemma: &'l Lemma,
    chosen: Vec<(usize, Choice<'m>)>,
    found: Vec<Violation<'l>>,
    /// The latest turn that is of interest.
    horizon: u32,
}

impl<'m> Hunt<'m, '_> {
    fn search(&mut self, evaluator: &mut Evaluator<'m>, ops: &[Op]) {
        let lemma = self.lemma;
        match ops.split_first() {
            Some((Op::Test(position), rest)) => {
                if evaluator.holds(&lemma.cube.literals[*position]) {
                    self.search(evaluator, rest);
                }
            }
            Some((Op::Choose(variable), rest)) => {
                for choice in evaluator.choices(&lemma.uses[*variable]) {
                    if self.found.iter().filter(|violation| !violation.remote).count() >= PER_SOURCE {
                        break;
                    }
                    let is_due = evaluator.thorough || choice.generation + lemma.delay <= self.horizon;
                    if is_due && !(lemma.is_guess && choice.is_far()) {
                        evaluator.variables[*variable] = choice.value;
                        self.chosen.push((*variable, choice));
                        self.search(evaluator, rest);
                        self.chosen.pop();
                    }
                }
            }
            None => self.record(evaluator),
        }
    }

    fn record(&mut self, evaluator: &mut Evaluator<'m>) {
        let lemma = self.lemma;
        let remote = lemma.indices.iter().any(|index| !evaluator.is_tabled(index));
        if remote && self.found.len() >= PER_SOURCE {
            return;
        }
        let mut exprs = vec![Expr::int(0); lemma.cube.sorts.len()];
        let mut terms = vec![(Expr::int(0), 0, 0); exprs.len()];
        for (variable, choice) in &self.chosen {
            exprs[*variable] = choice.term(&lemma.uses[*variable], Some(&exprs));
            terms[*variable] = (exprs[*variable].clone(), choice.value, choice.generation);
        }
        let generation = self.chosen.iter().map(|(_, choice)| choice.generation).max().unwrap_or(0);
        let generation = generation + if remote { REMOTE } else { 0 };
        let turn = generation + lemma.delay;
        self.horizon = self.horizon.min(turn);
        self.found.push(Violation { remote, generation, turn, source: Source::Lemma(lemma), terms });
    }
}

/// Demands the violations of the earliest generation that brings anything new. Gives that generation.
pub(super) fn enforce(
    ground: &mut Ground<'_>,
    evaluator: &mut Evaluator<'_>,
    violations: &[Violation<'_>],
) -> Option<u32> {
    let limit = ground.pace.folded(evaluator.model.has_sizes());
    for batch in violations.chunk_by(|left, right| left.turn == right.turn) {
        let late = batch.iter().flat_map(|violation| &violation.terms).filter(|(.., generation)| *generation >= limit);
        let folded = late.filter(|(_, value, _)| fold(ground, evaluator, *value)).count() > 0;
        if folded || batch.iter().filter(|violation| violation.demand(ground, evaluator)).count() > 0 {
            return Some(batch[0].generation);
        }
    }
    None
}

/// Wishes an actor, a message or a name to be each earlier one of its kind. Says whether a wish is new.
pub(super) fn fold(ground: &mut Ground<'_>, evaluator: &Evaluator<'_>, value: i64) -> bool {
    let model = evaluator.model;
    let mut new = false;
    for peers in model.peers(value) {
        let Some(position) = peers.iter().position(|peer| peer.value == value) else { continue };
        ground.work += WISH_WORK * position;
        let alike = peers[..position]
            .iter()
            .filter(|peer| !matches!(peer.sort, Sort::Actor(_)) || model.tag(peer.value) == model.tag(value));
        new |= alike.filter(|peer| ground.wish(&peers[position].term.equals(&peer.term))).count() > 0;
    }
    new
}

impl Violation<'_> {
    /// Says whether anything is new.
    fn demand(&self, ground: &mut Ground<'_>, evaluator: &mut Evaluator<'_>) -> bool {
        let terms: Vec<Expr> = self.terms.iter().map(|(term, ..)| term.clone()).collect();
        ground.generation = self.generation + 1;
        match &self.source {
            Source::Universal(universal) => {
                close_gaps(ground, evaluator, &universal[0].open(&terms[0]));
                instantiate(ground, evaluator, universal, &terms[0])
            }
            Source::Lemma(lemma) => {
                let cases: Option<Vec<Expr>> = match &lemma.tally {
                    Some(tally) => tallies::cases(ground.signature, lemma, tally, &terms),
                    None => Some(lemma.cube.literals.iter().map(|it| it.substitute(&terms).negated()).collect()),
                };
                let Some(cases) = cases else { return false };
                cases.iter().for_each(|case| close_gaps(ground, evaluator, case));
                ground.demand(None, &cases, Why::Entail(lemma.node, lemma.reading, terms))
                    | descend(ground, evaluator, &Expr::new(Kind::Or, cases))
            }
        }
    }
}

/// A fact about all keys names the next key for as long as the model gives each an entry. So the entries that an
/// instance adds are wished to be what they are by default, which leaves the fact to hold for another reason.
fn close_gaps(ground: &mut Ground<'_>, evaluator: &mut Evaluator<'_>, instance: &Expr) {
    if !evaluator.thorough || ground.gaps < GAPS {
        return;
    }
    instance.walk(&mut |entry| {
        let is_entry = matches!(entry.symbol(), Some(Symbol::Field(_) | Symbol::Pure(_))) && entry.is_closed();
        if is_entry && !evaluator.is_tabled(entry) && evaluator.value(entry) == 0 {
            ground.wish(&entry.is_true().negated());
        }
    });
}

fn instantiate(ground: &mut Ground<'_>, evaluator: &mut Evaluator<'_>, universal: &Expr, term: &Expr) -> bool {
    let (premise, body) = (ground.literal(universal), universal[0].open(term));
    ground.demand(Some(premise), std::slice::from_ref(&body), Why::Instantiate(term.clone()))
        | descend(ground, evaluator, &body)
}

/// Instantiates the inner universal formulas that make this one false, which saves a model for each.
fn descend(ground: &mut Ground<'_>, evaluator: &mut Evaluator<'_>, formula: &Expr) -> bool {
    match formula.kind() {
        Kind::Or => formula.parts().iter().filter(|part| descend(ground, evaluator, part)).count() > 0,
        Kind::And => {
            let failing = formula.parts().iter().find(|part| !evaluator.holds(part));
            failing.is_some_and(|part| descend(ground, evaluator, part))
        }
        Kind::Forall => counterexamples(evaluator, formula, 1).first().is_some_and(|(term, _, generation)| {
            // A later term waits for its own turn, so that no generation starves an earlier one.
            *generation < ground.generation && instantiate(ground, evaluator, formula, term)
        }),
        _ => false,
    }
}
