//! The literals that hold in a model, each with a cost that says how much it would lengthen the search.

use super::Vocabulary;
use super::naming::{Class, Distance, Form, Naming};
use super::predecessor::Predecessor;
use super::thresholds::{Threshold, counted, disjuncts};
use crate::decide::{Evaluator, Memory, Model, Reading};
use crate::logic::{Expr, Kind, Linear, project};
use hindsight_certificates::{EventId, MachineId, Sort, Symbol};

pub(super) mod cost {
    pub const MESSAGE: u32 = 60;
    pub const QUORUM: u32 = 15;
    /// In a node about the history, which otherwise tends to restate the node that it is to prove.
    pub const PAST_QUORUM: u32 = 100;
    pub const STATUS: u32 = 10;
    pub const TYPE: u32 = 12;
    pub const LINK: u32 = 15;
    pub const DISTINCT: u32 = 18;
    pub const PLAIN: u32 = 30;
    pub const STRICT: u32 = 32;
    pub const EQUAL: u32 = 35;
    pub const BOUND: u32 = 50;
    /// A literal with an offset tends to come back with a larger one.
    pub const OFFSET: u32 = 80;
    /// So does one with a function from an actor to the next, and a node needs only one such literal.
    pub const SUCCESSOR: u32 = 150;
    pub const UNIVERSAL: u32 = 120;
    /// A size, or a threshold on a counter that has a closed form, comes back for each step that changes it.
    pub const UNROLLED: u32 = 300;
    /// A whole node with a threshold on a set that is described by what its members have in common.
    pub const DESCRIBED: u32 = 290;
    /// That such a counter is above 0.
    pub const POSITIVE: u32 = 40;
    /// For each step of a literal's distance from the obligation's own facts.
    pub const DISTANCE: u32 = 8;
    /// For a literal that holds in the model only by chance. Numbers stand in some order in any state, and are
    /// 0 in most, so that says even less.
    pub const CHANCE: u32 = 8;
    pub const CHANCE_ORDER: u32 = 60;
    pub const CHANCE_BOUND: u32 = 40;
}

/// How many ways of writing one literal are offered.
const VARIANTS: usize = 6;
/// Among more actors or messages of one kind, only the obligation's own are told from the others. "There are seven" is
/// true of no small run, and says nothing.
const CROWD: usize = 3;

pub(super) struct Offer {
    pub literal: Expr,
    pub cost: u32,
    /// It is one of the predecessor's, so it needs no test of whether it holds by chance.
    pub certain: bool,
}

pub(super) struct Offers<'o> {
    pub naming: Naming<'o>,
    pub literals: Vec<Offer>,
    pub thresholds: Vec<Threshold>,
    vocabulary: &'o Vocabulary,
    is_initial: bool,
}

impl<'o> Offers<'o> {
    pub(super) fn new(
        model: &'o Model<'o>,
        predecessor: &Predecessor,
        vocabulary: &'o Vocabulary,
        reading: Reading,
    ) -> Self {
        let mut memory = Memory::default();
        let mut evaluator = Evaluator::new(model, &mut memory);
        let mut quorums = |event: EventId, message: i64| -> Vec<&Expr> {
            evaluator.variables = vec![message];
            let formulas =
                vocabulary.quorums.iter().filter(|quorum| quorum.event == event).map(|quorum| &quorum.formula);
            formulas.filter(|formula| evaluator.holds(formula)).collect()
        };
        let naming = Naming::new(model, &vocabulary.units, reading, &mut |event, message| {
            reading == Reading::Log || !quorums(event, message).is_empty()
        });
        let mut offers = Offers {
            naming,
            literals: Vec::new(),
            thresholds: Vec::new(),
            vocabulary,
            is_initial: predecessor.is_initial,
        };
        for index in 0..offers.naming.variables.len() {
            if let Class::Message(event) = offers.naming.variables[index].class {
                offers.message(index, event, &quorums(event, offers.naming.variables[index].value));
            }
        }
        evaluator.variables.clone_from(&predecessor.values);
        offers.of_predecessor(predecessor, &mut evaluator);
        offers.types();
        let forms = std::mem::take(&mut offers.naming.forms);
        for (position, form) in forms.iter().enumerate() {
            offers.against_constants(form);
            forms[..position]
                .iter()
                .filter(|other| other.class == form.class)
                .for_each(|other| offers.relate(other, form));
        }
        offers
    }

    fn offer(&mut self, cost: u32, distance: Distance, literal: Expr) {
        self.add(Offer { literal, cost: cost + cost::DISTANCE * distance as u32, certain: false });
    }

    fn add(&mut self, offer: Offer) {
        let literal = &offer.literal;
        let mirrored = |old: &Expr| {
            matches!(old.kind(), Kind::Eq | Kind::Ne)
                && old.kind() == literal.kind()
                && old[0] == literal[1]
                && old[1] == literal[0]
        };
        match self.literals.iter_mut().find(|old| old.literal == *literal || mirrored(&old.literal)) {
            Some(old) => (old.cost, old.certain) = (old.cost.min(offer.cost), old.certain || offer.certain),
            None => self.literals.push(offer),
        }
    }

    /// A node about the history says "sent" of what is only logged here.
    fn message(&mut self, index: usize, event: EventId, quorums: &[&Expr]) {
        let (model, reading, message) = (self.naming.model, self.naming.reading, Expr::var(index));
        let (value, distance) = (self.naming.variables[index].value, self.naming.variables[index].distance);
        let has = |status: Symbol| model.apply(status, &[value]) != 0;
        let sent = reading == Reading::Log || has(Symbol::Sent(event));
        let existence =
            |status: Symbol, cost: u32| Offer { literal: Expr::app(status, &message).is_true(), cost, certain: true };
        let cost = cost::MESSAGE + cost::DISTANCE * distance as u32;
        // After a step, a history with a quorum would only restate the node, as one of an earlier stage.
        let quorums = if reading == Reading::Now || self.is_initial { quorums } else { &[] };
        if quorums.is_empty() {
            self.add(existence(Symbol::Sent(event), cost));
        } else {
            // A message that only points at a quorum need not have been sent yet.
            self.add(existence(Symbol::Logged(event), cost));
            self.literals.extend(sent.then(|| existence(Symbol::Sent(event), cost::STATUS)));
        }
        for quorum in quorums {
            let cost = if reading == Reading::Log { cost::PAST_QUORUM } else { cost::QUORUM };
            self.add(Offer { literal: quorum.substitute(std::slice::from_ref(&message)), cost, certain: true });
        }
        if sent && reading == Reading::Now {
            let handled = Expr::app(Symbol::Handled(event), &message).is_true();
            self.offer(
                cost::STATUS,
                Distance::Own,
                if has(Symbol::Handled(event)) { handled } else { handled.negated() },
            );
        }
    }

    fn types(&mut self) {
        for index in 0..self.naming.variables.len() {
            let variable = &self.naming.variables[index];
            let (actor, tag) = (Expr::var(index), self.naming.model.tag(variable.value));
            if variable.class == Class::Actor && tag > 0 {
                self.add(Offer {
                    literal: actor.is_a(MachineId::new(tag as usize - 1)),
                    cost: cost::TYPE,
                    certain: true,
                });
            }
        }
    }

    fn is_counter(&self, expr: &Expr) -> bool {
        expr.mentions(|symbol| matches!(symbol, Symbol::Field(field) if self.vocabulary.counters.contains(&field)))
    }

    fn against_constants(&mut self, form: &Form) {
        let (expr, distance) = (&form.expr, form.distance);
        match form.class {
            Class::Actor if expr.as_var().is_some() => {}
            class if self.naming.is_name(class) => {}
            Class::Actor | Class::Of(Sort::Bool, _) => self.offer(
                cost::PLAIN,
                distance,
                if form.value == 0 { expr.is_true().negated() } else { expr.is_true() },
            ),
            Class::Of(Sort::Enum(id), _) => {
                // The values that are no member could otherwise be ruled out one by one for ever.
                let members = self.naming.model.signature.protocol.enums[id.index()].members.len() as i64;
                let literal = match form.value {
                    ..0 => Expr::binary(Kind::Lt, expr, &Expr::int(0)),
                    value if value >= members => Expr::binary(Kind::Le, &Expr::int(members), expr),
                    value => expr.equals(&Expr::int(value)),
                };
                self.offer(cost::PLAIN, distance, literal)
            }
            Class::Of(_, unit) => {
                for value in self.vocabulary.units.constants(unit) {
                    self.compare(
                        form,
                        &Form { expr: Expr::int(value), class: form.class, value, distance: Distance::Own },
                    );
                }
            }
            Class::Message(_) => {}
        }
    }

    fn relate(&mut self, left: &Form, right: &Form) {
        let (equal, distance) = (left.expr.equals(&right.expr), left.distance.max(right.distance));
        let variables = [left, right].iter().filter(|form| form.expr.as_var().is_some()).count();
        match (left.class, variables, left.value == right.value) {
            (_, 1, true) => {
                let link = if left.expr.as_var().is_some() { equal } else { right.expr.equals(&left.expr) };
                self.offer(cost::LINK, distance, link)
            }
            (class, ..) if self.naming.is_name(class) => {}
            (Class::Actor | Class::Message(_), 2, _) => {
                let is_kin = |class: Class, value: i64| {
                    class == left.class
                        && (class != Class::Actor || self.naming.model.tag(value) == self.naming.model.tag(left.value))
                };
                let kin = self.naming.variables.iter().filter(|it| is_kin(it.class, it.value)).count();
                if is_kin(right.class, right.value)
                    && (kin <= CROWD || left.distance.min(right.distance) == Distance::Own)
                {
                    self.offer(cost::DISTINCT, distance, equal.negated())
                }
            }
            (Class::Actor | Class::Message(_) | Class::Of(Sort::Bool, _), ..) => {}
            _ => self.compare(left, right),
        }
    }

    fn compare(&mut self, left: &Form, right: &Form) {
        let distance = left.distance.max(right.distance);
        let ordered = matches!(left.class, Class::Of(Sort::Int, unit) if self.vocabulary.units.is_ordered(unit));
        let counts = [left, right].iter().any(|side| self.is_counter(&side.expr));
        // "At most 0" would come back as "at most 1": it is a threshold like any other.
        let extra = match right.expr.as_int() {
            Some(0) if counts && left.value < 0 => 0,
            Some(0) if counts && left.value > 0 => cost::POSITIVE,
            _ if counts => cost::UNROLLED,
            constant => u32::from(constant.is_none()),
        };
        let equal = left.expr.equals(&right.expr);
        if left.value == right.value {
            self.offer(cost::EQUAL + extra, distance, equal);
        } else {
            self.offer(cost::PLAIN + u32::from(ordered) + extra, distance, equal.negated());
        }
        for (small, large) in
            [(left, right), (right, left)].into_iter().filter(|(small, large)| ordered && small.value <= large.value)
        {
            self.offer(cost::PLAIN + extra, distance, Expr::binary(Kind::Le, &small.expr, &large.expr));
            if small.value < large.value {
                self.offer(cost::STRICT + extra, distance, Expr::binary(Kind::Lt, &small.expr, &large.expr));
            }
        }
    }

    /// The predecessor's own literals, and what its arithmetic says once the values without a name are gone.
    fn of_predecessor(&mut self, predecessor: &Predecessor, evaluator: &mut Evaluator<'_>) {
        let mut cube = predecessor.cube.clone();
        let defined = cube.eliminate();
        for (literal, newcomer) in &predecessor.thresholds {
            let literal =
                defined.iter().fold(literal.clone(), |it, (variable, value)| it.replace(&Expr::var(*variable), value));
            let threshold = self.threshold(&literal, *newcomer, predecessor, evaluator);
            self.thresholds.extend(threshold);
        }
        let signature = self.naming.model.signature;
        let mut write = |expr: &Expr| self.naming.write(expr, evaluator, &cube.sorts, &predecessor.terms);
        let is_number = |side: &Expr| signature.sort(side, &cube.sorts) == Sort::Int;
        let numeric = |literal: &&Expr| {
            matches!(literal.kind(), Kind::Eq | Kind::Le | Kind::Lt) && literal.parts().iter().all(is_number)
        };
        let mut rows = project(cube.literals.iter().filter(numeric), |atom| write(atom).is_some());
        rows.extend(bounds_by_populations(&rows));
        let literals: Vec<Expr> = cube
            .literals
            .iter()
            .cloned()
            .chain(rows.iter().map(Linear::at_most_zero))
            .filter_map(|literal| write(&literal))
            .collect();
        let keys: Vec<Expr> = computed_keys(&cube.literals)
            .iter()
            .filter_map(|(entry, position)| Some(write(entry)?[*position].equals(&write(&entry[*position])?)))
            .collect();
        keys.into_iter().for_each(|literal| self.add(Offer { literal, cost: cost::UNROLLED, certain: true }));
        for literal in
            literals.into_iter().filter(|literal| !literal.kind().compares() || literal.plain_truth().is_none())
        {
            let Some(cost) = self.cost(&literal).map(|cost| cost + u32::from(literal.has_if()) * cost::UNROLLED) else {
                continue;
            };
            let variants =
                if cost >= cost::OFFSET && literal.kind().compares() { self.variants(&literal) } else { Vec::new() };
            variants.into_iter().for_each(|variant| self.offer(cost, Distance::Own, variant));
            self.add(Offer { literal, cost, certain: true });
        }
    }

    fn threshold(
        &mut self,
        literal: &Expr,
        newcomer: Option<i64>,
        predecessor: &Predecessor,
        evaluator: &mut Evaluator<'_>,
    ) -> Option<Threshold> {
        let references = &self.naming.model.references;
        let mut ways = disjuncts(&counted(literal)?[0]);
        ways.retain(|way| references.iter().any(|actor| evaluator.holds_at(way, *actor)));
        let mut write = |expr: &Expr| self.naming.write(expr, evaluator, &predecessor.cube.sorts, &predecessor.terms);
        let (literal, inhabited) = (write(literal)?, ways.iter().filter_map(write).collect());
        let newcomer = match newcomer {
            Some(actor) => self.naming.variable(Class::Actor, actor)?.as_var(),
            None => None,
        };
        Some(Threshold { literal, newcomer, inhabited })
    }

    /// `None` for what is offered in another way.
    fn cost(&self, literal: &Expr) -> Option<u32> {
        let has = |kind: fn(Kind) -> bool| literal.any(&mut |part| kind(part.kind()));
        if literal.mentions(|symbol| matches!(symbol, Symbol::Logged(_))) {
            return None;
        }
        if literal.kind() == Kind::Forall {
            return Some(cost::UNIVERSAL + literal.weight());
        }
        let linear = Linear::of_comparison(literal)?;
        let offset = linear.constant.unsigned_abs().min(20) as u32;
        Some(match (literal[0].symbol(), &linear.atoms[..]) {
            (Some(Symbol::Sent(_) | Symbol::Handled(_)), _) => return None,
            (Some(Symbol::Lost(_)), _) => cost::STATUS + cost::OFFSET,
            (Some(Symbol::Machine), _) => cost::PLAIN,
            _ if has(|kind| matches!(kind, Kind::Count | Kind::Div(_))) || self.is_counter(literal) => {
                cost::UNROLLED + offset
            }
            (_, [_])
                if literal
                    .parts()
                    .iter()
                    .filter_map(Expr::symbol)
                    .any(|symbol| self.naming.model.signature.result(symbol) != Sort::Int) =>
            {
                cost::PLAIN + 1
            }
            (_, [_]) => cost::BOUND + offset,
            (_, [_, _]) if !has(|kind| matches!(kind, Kind::Add | Kind::Scale(_))) => cost::EQUAL + 1,
            (_, atoms) => cost::OFFSET + 5 * atoms.len() as u32 + offset,
        })
    }

    /// The literal with one of its numbers replaced by another that has the same value.
    fn variants(&self, literal: &Expr) -> Vec<Expr> {
        let forms = || {
            self.naming
                .forms
                .iter()
                .filter(|form| matches!(form.class, Class::Of(Sort::Int, _)) && form.distance == Distance::Own)
        };
        let atoms = Linear::of_comparison(literal).unwrap_or_default().atoms;
        let replaced = forms().filter(|form| atoms.iter().any(|(atom, _)| *atom == form.expr)).flat_map(|old| {
            let twins = forms()
                .filter(move |new| (new.class, new.value) == (old.class, old.value) && !literal.contains(&new.expr));
            twins.map(|new| literal.with_parts(|side| replace_summand(side, &old.expr, &new.expr)))
        });
        replaced.take(VARIANTS).collect()
    }
}

/// What follows for one number and the size of a population, by way of a second number.
fn bounds_by_populations(rows: &[Linear]) -> Vec<Linear> {
    let is_bound = |row: &Linear| {
        let sizes = row.atoms.iter().filter(|(atom, _)| atom.kind() == Kind::Count).collect::<Vec<&(Expr, i64)>>();
        row.atoms.len() == 2 && matches!(sizes[..], [(size, _)] if size.as_population().is_some())
    };
    let literals: Vec<Expr> = rows.iter().map(Linear::at_most_zero).collect();
    let between = rows.iter().filter(|row| is_bound(row)).flat_map(|row| &row.atoms).map(|(atom, _)| atom);
    let without = |gone: &Expr| project(literals.iter(), |atom| atom != gone);
    between.filter(|atom| atom.kind() != Kind::Count).flat_map(without).filter(is_bound).collect()
}

/// The entries of tables at a key such as `n % 3`, each with that key's position. A node has a variable in its place.
fn computed_keys(literals: &[Expr]) -> Vec<(Expr, usize)> {
    let mut found: Vec<(Expr, usize)> = Vec::new();
    for literal in literals {
        literal.walk(&mut |entry| {
            let is_entry = entry.symbol().is_some() && entry.is_closed();
            let is_computed = |at: &usize| matches!(entry[*at].kind(), Kind::Add | Kind::Scale(_) | Kind::Div(_));
            found.extend(
                (0..entry.parts().len()).filter(|at| is_entry && is_computed(at)).map(|at| (entry.clone(), at)),
            );
        });
    }
    found
}

fn replace_summand(sum: &Expr, old: &Expr, new: &Expr) -> Expr {
    match sum.kind() {
        Kind::Add | Kind::Scale(_) => sum.with_parts(|part| replace_summand(part, old, new)),
        _ => if sum == old { new } else { sum }.clone(),
    }
}
