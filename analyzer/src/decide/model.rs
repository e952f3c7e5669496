//! The finite state that a complete assignment describes: a value for each term that matters, a table
//! for each function, and a default outside the tables.

use super::assignment::Assignment;
use super::ground::{Ground, Meaning, TermId};
use super::relevance::Relevance;
use super::shape::Head;
use super::uses::Column;
use crate::logic::{Expr, Mixer, Signature};
use hashbrown::{HashMap, HashTable};
use hindsight_certificates::{PureId, Sort, Symbol};
use smallvec::SmallVec;
use std::hash::{Hash, Hasher};

pub(crate) type Arguments = SmallVec<[i64; 3]>;

/// Actors, messages and names that nothing fixes are numbered from here, clear of the protocol's integers.
const IDENTITIES: i64 = 1 << 40;

pub(crate) struct Known {
    pub term: Expr,
    pub value: i64,
    /// The values of its arguments.
    pub arguments: Arguments,
    pub sort: Sort,
    /// The obligation's own facts mention it.
    pub own: bool,
    pub(super) id: TermId,
    pub(super) generation: u32,
    pub(super) head: Option<Head>,
    /// The position of the earliest term that is known to be equal to it.
    pub(super) eldest: usize,
}

pub(crate) struct Model<'a> {
    pub signature: &'a Signature<'a>,
    /// Arguments come before the terms that they occur in.
    pub known: Vec<Known>,
    /// The literals that make the obligation's own facts true.
    pub implicant: Vec<Expr>,
    /// Those, and the literals that make the instances of lemmas true. Only a solver's final model has them.
    pub case: Vec<Expr>,
    pub sorts: Vec<Sort>,
    pub variables: Vec<i64>,
    /// Null and the actors.
    pub references: Vec<i64>,
    /// The value of each pure function outside its table.
    pub defaults: Vec<i64>,
    /// Positions in `known`, by the `digest` of head and arguments.
    tables: HashTable<usize>,
    /// Positions in `known`, one for each value, earliest generation first.
    columns: HashMap<Column, Vec<usize>>,
}

/// Why an assignment has no model yet.
pub(super) enum Flaw {
    /// Arithmetic gave each pair one value, and equality needs to know whether it must.
    Coincidences(Vec<(Expr, Expr)>),
    Overflow,
}

impl<'a> Model<'a> {
    /// `numbers` has the value of each term that arithmetic has a say in.
    pub(super) fn new(
        ground: &Ground<'a>,
        assignment: &Assignment,
        relevance: &Relevance,
        numbers: &[i128],
    ) -> Result<Self, Flaw> {
        let (own_literals, own_terms) = relevance.own.unwrap_or_default();
        let mut positions = vec![0; ground.terms.len()];
        relevance.terms.iter().enumerate().for_each(|(position, term)| positions[term.index()] = position);
        let known = values(ground, assignment, relevance, &positions, numbers).ok_or(Flaw::Overflow)?;
        let mut model = Model {
            signature: ground.signature,
            known,
            implicant: relevance.literals[..own_literals]
                .iter()
                .map(|literal| ground.formula(*literal).clone())
                .collect(),
            case: Vec::new(),
            sorts: ground.sorts.clone(),
            variables: vec![0; ground.sorts.len()],
            references: vec![0],
            defaults: Vec::new(),
            tables: HashTable::with_capacity(relevance.terms.len()),
            columns: HashMap::new(),
        };
        model.known[..own_terms].iter_mut().for_each(|known| known.own = true);
        let mut coincidences: Vec<(TermId, TermId)> = Vec::new();
        for (position, term) in relevance.terms.iter().enumerate() {
            if let Some(other) =
                model.tabulate(position, ground[*term].arguments.iter().map(|argument| positions[argument.index()]))
            {
                let pairs = ground[*term].arguments.iter().zip(&ground[relevance.terms[other]].arguments);
                coincidences.extend(pairs.map(|(left, right)| (*left, *right)));
            }
        }
        for literal in &relevance.literals {
            if let Meaning::Differ(left, right) = ground.meanings[literal.index()]
                && model.known[positions[left.index()]].value == model.known[positions[right.index()]].value
            {
                coincidences.push((left, right));
            }
        }
        coincidences.retain(|(left, right)| assignment.congruence.root(*left) != assignment.congruence.root(*right));
        if !coincidences.is_empty() {
            let exprs = |(left, right): (TermId, TermId)| (ground[left].expr.clone(), ground[right].expr.clone());
            return Err(Flaw::Coincidences(coincidences.into_iter().map(exprs).collect()));
        }
        model.finish();
        Ok(model)
    }

    /// Enters a term in its table. Gives the entry that it contradicts, if there is one.
    fn tabulate(&mut self, position: usize, arguments: impl Iterator<Item = usize>) -> Option<usize> {
        let Known { term, value, head, arguments: values, .. } = &self.known[position];
        term.as_var().into_iter().for_each(|variable| self.variables[variable] = *value);
        let head = (*head)?;
        let entry = self.position(head, values).unwrap_or_else(|| {
            let of = |at: &usize| digest(self.known[*at].head.unwrap_or(head), &self.known[*at].arguments);
            *self.tables.insert_unique(digest(head, values), position, of).get()
        });
        let places = arguments.enumerate().map(|(place, argument)| (Some(place), argument)).chain([(None, position)]);
        for (place, member) in places {
            self.columns.entry((head, place)).or_default().push(self.known[member].eldest);
        }
        (self.known[entry].value != *value).then_some(entry)
    }

    fn finish(&mut self) {
        let known = &self.known;
        for column in self.columns.values_mut() {
            column.sort_unstable_by_key(|member| (known[*member].value, known[*member].generation, *member));
            column.dedup_by_key(|member| known[*member].value);
            column.sort_unstable_by_key(|member| (known[*member].generation, *member));
        }
        let actors = self.column((Head::Symbol(Symbol::Machine), Some(0))).map(|actor| actor.value);
        let actors: Vec<i64> = actors.filter(|actor| *actor != 0 && self.tag(*actor) != 0).collect();
        self.references.extend(actors);
        self.defaults = (0..self.signature.protocol.pures.len()).map(|pure| self.default(PureId::new(pure))).collect();
    }

    /// An axiom about a function of all integers can only hold if the default satisfies it, and a value that
    /// the function has somewhere is the likeliest to.
    fn default(&self, pure: PureId) -> i64 {
        let symbol = Symbol::Pure(pure);
        let constrained = || self.signature.axioms.iter().any(|axiom| axiom.mentions(|other| other == symbol));
        match self.signature.result(symbol) {
            Sort::Bool => None,
            _ if !constrained() => None,
            Sort::Actor(Some(machine)) => {
                self.references.iter().copied().find(|actor| self.tag(*actor) == machine.tag())
            }
            _ => self.column((Head::Symbol(symbol), None)).next().map(|known| known.value),
        }
        .unwrap_or(0)
    }

    pub(super) fn column(&self, column: Column) -> impl Iterator<Item = &Known> {
        self.columns.get(&column).into_iter().flatten().map(|position| &self.known[*position])
    }

    #[inline]
    fn position(&self, head: Head, arguments: &[i64]) -> Option<usize> {
        let is_it = |at: &usize| self.known[*at].head == Some(head) && self.known[*at].arguments.iter().eq(arguments);
        self.tables.find(digest(head, arguments), is_it).copied()
    }

    #[inline]
    pub(super) fn entry(&self, head: Head, arguments: &[i64]) -> Option<i64> {
        self.position(head, arguments).map(|position: usize| self.known[position].value)
    }

    #[inline]
    pub(crate) fn apply(&self, symbol: Symbol, arguments: &[i64]) -> i64 {
        let default = || if let Symbol::Pure(pure) = symbol { self.defaults[pure.index()] } else { 0 };
        self.entry(Head::Symbol(symbol), arguments).unwrap_or_else(default)
    }

    /// 1 + the actor's machine, or 0 for what is no actor.
    pub(crate) fn tag(&self, actor: i64) -> i64 {
        self.apply(Symbol::Machine, &[actor])
    }

    /// Whether the value is one that only stands for itself, and is no number that the protocol computes with.
    pub(crate) fn is_identity(value: i64) -> bool {
        (IDENTITIES..2 * IDENTITIES).contains(&value)
    }

    /// Whether this step sends the message.
    fn is_made(&self, message: i64) -> bool {
        (1..IDENTITIES).contains(&self.apply(Symbol::Origin, &[message]))
    }

    pub(super) fn has_sizes(&self) -> bool {
        self.known.iter().any(|known| matches!(known.head, Some(Head::Count(_))))
    }

    /// Whether a message is in the log that has not been sent, and that this step does not send.
    pub(crate) fn has_future(&self) -> bool {
        self.known.iter().filter(|known| known.value != 0).any(|known| match known.term.symbol() {
            Some(Symbol::Logged(event)) => {
                self.apply(Symbol::Sent(event), &known.arguments) == 0 && !self.is_made(known.arguments[0])
            }
            _ => false,
        })
    }

    /// The columns of arguments that have the value, and with it values that could take its place.
    pub(super) fn peers(&self, value: i64) -> Vec<Vec<&Known>> {
        let kindred = |(head, place): &&Column| {
            place.is_some()
                && matches!(
                    head,
                    Head::Symbol(
                        Symbol::Machine | Symbol::Field(_) | Symbol::Pure(_) | Symbol::Sent(_) | Symbol::Logged(_)
                    )
                )
        };
        let mut columns: Vec<&Column> = self.columns.keys().filter(kindred).collect();
        columns.sort_unstable();
        let members = columns.into_iter().map(|column| self.column(*column).collect::<Vec<&Known>>());
        members.filter(|members| members.iter().any(|member| member.value == value)).collect()
    }

    /// One term for each value of the sorts that pass the test, earliest generation first.
    pub(super) fn representatives(&self, wanted: impl Fn(Sort) -> bool) -> Vec<&Known> {
        let mut found: Vec<&Known> =
            self.known.iter().filter(|known| wanted(known.sort)).map(|known| &self.known[known.eldest]).collect();
        found.sort_by_key(|known| (known.value, known.generation));
        found.dedup_by_key(|known| known.value);
        found.sort_by_key(|known| known.generation);
        found
    }
}

#[inline]
fn digest(head: Head, arguments: &[i64]) -> u64 {
    let mut mixer = Mixer::default();
    head.hash(&mut mixer);
    arguments.iter().for_each(|argument: &i64| mixer.write_u64(*argument as u64));
    // The table reads the low bits, and a product mixes the high ones best.
    mixer.finish().rotate_left(26)
}

/// Gives each class of equal terms its value from arithmetic, or else a value of its own. `None` on overflow.
fn values(
    ground: &Ground<'_>,
    assignment: &Assignment,
    relevance: &Relevance,
    positions: &[usize],
    numbers: &[i128],
) -> Option<Vec<Known>> {
    let congruence = &assignment.congruence;
    // For each class: its eldest member, and its sort.
    let mut classes: Vec<Option<(TermId, Sort)>> = vec![None; ground.terms.len()];
    let age = |term: TermId| (ground[term].generation, ground[term].expr.weight());
    let mut values: Vec<Option<i64>> = vec![None; ground.terms.len()];
    for term in &relevance.terms {
        let (root, sort) = (congruence.root(*term).index(), ground.signature.sort(&ground[*term].expr, &ground.sorts));
        let (eldest, known) = classes[root].get_or_insert((*term, sort));
        *eldest = if age(*term) < age(*eldest) { *term } else { *eldest };
        *known = if matches!(*known, Sort::Int | Sort::Opaque) && sort != Sort::Int { sort } else { *known };
        if let Some(sum) = congruence.number(*term).and_then(|number| ground[number].sum.as_ref()) {
            values[root] = Some(sum.value(|part| Some(numbers[part.index()]))?.try_into().ok()?);
        }
    }
    let (mut integer, mut identity) = (values.iter().flatten().copied().max().unwrap_or(0), IDENTITIES);
    let mut known: Vec<Known> = Vec::with_capacity(relevance.terms.len());
    for term in &relevance.terms {
        let root = congruence.root(*term).index();
        let (eldest, sort) = classes[root]?;
        let value = *values[root].get_or_insert_with(|| {
            let last = if sort == Sort::Int { &mut integer } else { &mut identity };
            *last = last.saturating_add(1);
            if sort == Sort::Bool { 1 } else { *last }
        });
        let entry = &ground[*term];
        let arguments = entry.arguments.iter().map(|argument| known[positions[argument.index()]].value).collect();
        // The constant 0 is null, false and a number at once, so its class says nothing of a member's sort.
        let sort = if ground[eldest].expr.as_int().is_some() {
            ground.signature.sort(&entry.expr, &ground.sorts)
        } else {
            sort
        };
        let (generation, eldest) = (ground[eldest].generation, positions[eldest.index()]);
        known.push(Known {
            term: entry.expr.clone(),
            value,
            arguments,
            sort,
            own: false,
            id: *term,
            generation,
            head: entry.head,
            eldest,
        });
    }
    Some(known)
}
