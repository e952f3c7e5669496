//! Sizes of sets against their members. If arithmetic allows no population made of copies of a model's
//! actors, the multipliers that show it are the coefficients of one use of the count rule.

use super::arithmetic::{Arithmetic, System};
use super::evaluate::Evaluator;
use super::ground::{Ground, Sum, Why};
use super::instances::fold;
use super::model::{Known, Model};
use super::pace::Pace;
use super::simplex::{self, Row, Solution, gcd};
use crate::logic::{Expr, Kind};
use hindsight_certificates::{Formula, Sort, Symbol};
use hindsight_checker::semantics;

/// The most sets in one use of the count rule.
const MAX_SETS: usize = 64;

/// How many uses of it are looked for in one diagram.
const PER_MODEL: usize = 2;

/// The largest set whose surplus members are merged. That tries each pair of them, which in a larger set, such as a
/// fixed population, costs more than it saves.
const MAX_THINNED: usize = 2;

/// The sets of one use of the count rule, each with its coefficient.
type Weighted = Vec<(i64, Expr)>;

struct Element {
    term: Expr,
    value: i64,
    /// For each set, whether it is a member.
    region: Vec<bool>,
    /// Only references are counted.
    counts: bool,
    /// A set's formula names it, so a copy would not be in the same sets.
    singled_out: bool,
    /// It stands for at least one actor, or for at most one.
    present: bool,
    alone: bool,
}

struct Diagram {
    sets: Vec<Expr>,
    /// Their sizes in the model.
    sizes: Vec<usize>,
    /// Its first variables are the sizes of the sets.
    system: System,
    elements: Vec<Element>,
}

/// A singleton's size is a fact already.
fn counts<'m>(model: &'m Model<'_>) -> impl Iterator<Item = &'m Known> {
    model.known.iter().filter(|known| known.term.kind() == Kind::Count && known.term[0].sole_member().is_none())
}

/// Sums which say that each size is the number of members, unless the model has it so already.
pub(super) fn pins(evaluator: &mut Evaluator<'_>) -> Option<Vec<Sum>> {
    let model = evaluator.model;
    let mut members = |count: &Known| {
        model.references.iter().filter(|actor| evaluator.holds_at(&count.term[0], **actor)).count() as i64
    };
    let sizes: Vec<(&Known, i64)> = counts(model).map(|count| (count, members(count))).collect();
    let pin = |(count, size): &(&Known, i64)| {
        [1, -1].map(|sign| Sum { terms: [(count.id, sign)].into_iter().collect(), constant: -sign * i128::from(*size) })
    };
    sizes.iter().any(|(count, size)| count.value != *size).then(|| sizes.iter().flat_map(pin).collect())
}

/// Demands a use of the count rule that the model breaks, and says whether there is a new one.
pub(super) fn enforce(ground: &mut Ground<'_>, arithmetic: &Arithmetic, evaluator: &mut Evaluator<'_>) -> bool {
    let mut diagram = Diagram::new(arithmetic, evaluator, u32::MAX);
    // Only references are counted, and no rule says that a witness is one.
    let strangers = diagram.elements.iter().filter(|element| !element.counts);
    if strangers.filter(|element| ground.wish(&Expr::app(Symbol::Machine, &element.term).is_true())).count() > 0 {
        return true;
    }
    // The fewer actors a lemma names, the more populations it covers.
    let narrowings: [fn(&mut Element); 3] = [
        |_| {},
        |element| element.alone = element.singled_out && element.counts,
        |element| element.present = element.counts,
    ];
    for narrow in narrowings {
        diagram.elements.iter_mut().for_each(narrow);
        if diagram.demand_some(ground) {
            return true;
        }
    }
    // The actors are too few for the sizes, or too many. A state with fewer is the likelier to exist.
    let values: Vec<i64> = diagram.elements.iter().map(|element| element.value).collect();
    if values.into_iter().filter(|actor| fold(ground, evaluator, *actor)).count() > 0 {
        return true;
    }
    // Some region needs another member. A universal fact is likeliest to forbid that in a small one.
    let mut regions: Vec<Vec<bool>> = diagram.elements.iter().map(|element| element.region.clone()).collect();
    regions.sort_by_key(|region| diagram.elements.iter().filter(|element| element.region == *region).count());
    regions.dedup();
    for region in regions {
        diagram.elements.iter_mut().for_each(|element| element.alone |= element.counts && element.region == region);
        let lemma = diagram.lemma(&Vec::from_iter(0..diagram.sets.len()), &mut ground.work);
        if lemma.is_some_and(|(_, lemma)| demand(ground, lemma)) {
            return true;
        }
    }
    false
}

/// Demands that a model decide which of its values are actors, and which sets each is in. Until then those follow
/// from defaults and from the choice of numbers, which the count rule cannot change. Says whether anything is new.
pub(super) fn fix_members(ground: &mut Ground<'_>, arithmetic: &Arithmetic, evaluator: &mut Evaluator<'_>) -> bool {
    let Diagram { sets, elements, .. } = Diagram::new(arithmetic, evaluator, u32::MAX);
    let strangers = elements.iter().filter(|element| !element.counts);
    if strangers.filter(|element| ground.consider(&Expr::app(Symbol::Machine, &element.term).is_true())).count() > 0 {
        return true;
    }
    // As one more set, which is empty, the values that are no actors get no share of any size.
    let strangers = Expr::count(&ground.signature.formula(&semantics::strangers()));
    if elements.iter().any(|element| !element.counts) && ground.consider(&strangers.is_true()) {
        return true;
    }
    let actors = evaluator.model.representatives(|sort| matches!(sort, Sort::Actor(_)));
    let memberships = actors.iter().flat_map(|actor| sets.iter().map(|set| set.open(&actor.term)));
    memberships.filter(|membership| ground.consider(membership)).count() > 0
}

/// Like `enforce`, for the sets up to this generation, and only for populations of any size.
pub(super) fn enforce_up_to(
    ground: &mut Ground<'_>,
    arithmetic: &Arithmetic,
    evaluator: &mut Evaluator<'_>,
    generation: u32,
) -> bool {
    let diagram = Diagram::new(arithmetic, evaluator, generation);
    diagram.elements.iter().all(|element| element.counts) && diagram.demand_some(ground)
}

/// Demands that a set have no more members than arithmetic allows, and says whether that is new.
pub(super) fn thin(ground: &mut Ground<'_>, arithmetic: &Arithmetic, evaluator: &mut Evaluator<'_>) -> bool {
    let lemmas = Diagram::new(arithmetic, evaluator, u32::MAX).crowded(&mut ground.work);
    lemmas.into_iter().map(|lemma| demand(ground, lemma)).filter(|new| *new).count() > 0
}

fn demand(ground: &mut Ground<'_>, sets: Weighted) -> bool {
    let written: Vec<(i64, Formula)> = sets.iter().map(|(by, set)| (*by, set.to_formula())).collect();
    let rule = ground.signature.formula(&semantics::count(&written));
    let cases = rule.with_parts(|case| match case.kind() {
        Kind::Exists => Expr::quantified(Kind::Exists, Sort::Actor(None), case[0].clone()),
        _ => case.clone(),
    });
    let variables = sets.iter().flat_map(|(_, set)| set.variables()).filter(|_| ground.pace == Pace::Broad);
    let variables: Vec<usize> = variables.collect();
    let latest = variables.into_iter().map(|variable| ground.generation_of(&Expr::var(variable))).max();
    ground.generation = latest.unwrap_or(0) + 1;
    sets.len() <= MAX_SETS && ground.demand(None, &[cases], Why::Count(sets))
}

impl Diagram {
    fn new(arithmetic: &Arithmetic, evaluator: &mut Evaluator<'_>, latest: u32) -> Diagram {
        let model = evaluator.model;
        let mut seen = hashbrown::HashSet::new();
        let mut counts: Vec<&Known> = counts(model)
            .filter(|count| count.generation <= latest && seen.insert((count.head, &count.arguments, count.eldest)))
            .collect();
        counts.sort_by_key(|count| count.generation);
        let mut named: Vec<i64> = Vec::new();
        for count in &counts {
            count.term.walk(&mut |part| {
                if matches!(part.kind(), Kind::Eq | Kind::Ne)
                    && part.parts().iter().any(|side| matches!(side.kind(), Kind::Bound(_)))
                {
                    named.extend(part.parts().iter().filter(|side| side.is_closed()).map(|side| evaluator.value(side)));
                }
            });
        }
        let null = Expr::int(0);
        let actors =
            model.representatives(|sort| matches!(sort, Sort::Actor(_))).into_iter().filter(|actor| actor.value != 0);
        let element = |(term, value): (&Expr, i64)| Element {
            term: term.clone(),
            value,
            region: counts.iter().map(|count| evaluator.holds_at(&count.term[0], value)).collect(),
            counts: model.references.contains(&value),
            singled_out: value == 0 || named.contains(&value),
            present: false,
            alone: false,
        };
        let elements = actors.map(|actor| (&actor.term, actor.value)).chain([(&null, 0)]).map(element);
        Diagram {
            elements: elements.filter(|element| element.region.contains(&true)).collect(),
            sets: counts.iter().map(|count| count.term[0].clone()).collect(),
            sizes: counts.iter().map(|count| count.value.try_into().unwrap_or(0)).collect(),
            system: arithmetic.about(counts.iter().map(|count| count.id).collect()),
        }
    }

    /// Demands a few uses of the count rule, each without one set of the one before. Says whether any is new.
    fn demand_some(&self, ground: &mut Ground<'_>) -> bool {
        let (mut sets, mut new) = (Vec::from_iter(0..self.sets.len()), false);
        for _ in 0..PER_MODEL {
            let Some((used, lemma)) = self.lemma(&sets, &mut ground.work) else { break };
            new |= demand(ground, lemma);
            sets.retain(|set| Some(set) != used.last());
        }
        new
    }

    /// Uses of the count rule for the sets that have more members than arithmetic allows. They bring in no new
    /// actor, and make the model smaller.
    fn crowded(&self, work: &mut usize) -> Vec<Weighted> {
        let mut lemmas = Vec::new();
        for set in (0..self.sets.len()).filter(|set| self.sizes[*set] <= MAX_THINNED) {
            let members: Vec<usize> = (0..self.elements.len())
                .filter(|element| self.elements[*element].counts && self.elements[*element].region[set])
                .collect();
            let Some((fitting, surplus)) = members.split_at_checked(self.room(set, &members)) else { continue };
            for extra in surplus {
                let present = [fitting, &[*extra]].concat();
                // The set must be too small for these members, not just small in this model.
                if self.separate(&[set], &present, work).is_none_or(|coefficients| coefficients[set] >= 0) {
                    break;
                }
                let singletons =
                    present.iter().map(|element| (1, Expr::bound(0).equals(&self.elements[*element].term)));
                lemmas.push(singletons.chain([(-1, self.sets[set].clone())]).collect());
            }
        }
        lemmas
    }

    /// The set's size in the model. For a population that arithmetic keeps small, it is the largest size that it may have.
    fn room(&self, set: usize, members: &[usize]) -> usize {
        let is_full = |size: &usize| self.separate(&[set], &members[..=*size], &mut 0).is_some();
        let is_bounded = Expr::count(&self.sets[set]).as_population().is_some()
            && self.sizes[set] < MAX_THINNED
            && members.len() > MAX_THINNED
            && is_full(&MAX_THINNED);
        is_bounded.then(|| (self.sizes[set]..=MAX_THINNED).find(is_full)).flatten().unwrap_or(self.sizes[set])
    }

    /// Coefficients for the sets under which their sizes must sum to more than the elements can, if the
    /// `present` elements stand for at least one actor each.
    fn separate(&self, sets: &[usize], present: &[usize], work: &mut usize) -> Option<Vec<i128>> {
        let weight = |element: usize| self.system.terms.len() + element;
        let mut rows: Vec<Row> = Vec::new();
        for (set, sign) in sets.iter().flat_map(|set| [(*set, 1), (*set, -1)]) {
            let members = (0..self.elements.len()).filter(|element| self.elements[*element].region[set]);
            rows.push(Row {
                coefficients: members.map(|element| (weight(element), -sign)).chain([(set, sign)]).collect(),
                constant: 0,
            });
        }
        for (index, element) in self.elements.iter().enumerate() {
            rows.push(Row { coefficients: vec![(weight(index), -1)], constant: present.contains(&index).into() });
            rows.extend(element.alone.then(|| Row { coefficients: vec![(weight(index), 1)], constant: -1 }));
        }
        rows.extend_from_slice(&self.system.rows);
        *work += rows.len() * weight(self.elements.len()) / 2;
        let Solution::Conflict(multipliers) = simplex::solve(&rows, &vec![0; weight(self.elements.len())])? else {
            return None;
        };
        let mut coefficients = vec![0; self.sets.len()];
        for (row, by) in multipliers.into_iter().filter(|(row, _)| *row < 2 * sets.len()) {
            coefficients[sets[row / 2]] += if row % 2 == 0 { by } else { -by };
        }
        let common = coefficients.iter().fold(0, |all, by| gcd(*by, all)).max(1);
        Some(coefficients.iter().map(|by| by / common).collect())
    }

    /// A use of the count rule whose first case arithmetic refutes, with as few of these sets and as few actors as can be.
    fn lemma(&self, among: &[usize], work: &mut usize) -> Option<(Vec<usize>, Weighted)> {
        let mut sets = among.to_vec();
        let mut present: Vec<usize> =
            (0..self.elements.len()).filter(|element| self.elements[*element].present).collect();
        let mut coefficients = self.separate(&sets, &present, work)?;
        let without =
            |all: &[usize], one: usize| all.iter().copied().filter(|other| *other != one).collect::<Vec<usize>>();
        for element in present.clone().into_iter().rev() {
            if let Some(found) = self.separate(&sets, &without(&present, element), work) {
                (present, coefficients) = (without(&present, element), found);
            }
        }
        for set in among.iter().copied().rev() {
            let fewer = without(&sets, set);
            if let Some(found) =
                if coefficients[set] == 0 { Some(coefficients.clone()) } else { self.separate(&fewer, &present, work) }
            {
                (sets, coefficients) = (fewer, found);
            }
        }
        let mut lemma: Vec<(i128, Expr)> =
            sets.iter().map(|set| (coefficients[*set], self.sets[*set].clone())).collect();
        // An element's own share is taken out again, so that the witness is none of them.
        for (index, element) in self.elements.iter().enumerate() {
            let share: i128 = sets.iter().filter(|set| element.region[**set]).map(|set| coefficients[*set]).sum();
            lemma.extend(
                (share > 0 || present.contains(&index)).then(|| (-share, Expr::bound(0).equals(&element.term))),
            );
        }
        let narrow = |(by, set): (i128, Expr)| Some((by.try_into().ok()?, set));
        Some((sets, lemma.into_iter().filter(|(by, _)| *by != 0).map(narrow).collect::<Option<_>>()?))
    }
}
