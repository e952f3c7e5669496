//! Terms and formulas as one shared tree, with the hash and the size kept at each vertex.

use hindsight_certificates::{MachineId, Sort, Symbol};
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// The constructors of `Term` and `Formula`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Kind {
    Int(i64),
    Var(u32),
    Bound(u32),
    App(Symbol),
    Add,
    Scale(i64),
    Div(i64),
    If,
    Count,
    Eq,
    Ne,
    Le,
    Lt,
    And,
    Or,
    Exists,
    Forall,
}

type Parts = SmallVec<[Expr; 2]>;

#[derive(Clone)]
pub(crate) struct Expr(Arc<Vertex>);

struct Vertex {
    kind: Kind,
    parts: Parts,
    hash: u64,
    weight: u32,
    /// One more than the highest loose de Bruijn index.
    loose: u32,
    has_if: bool,
    has_variable: bool,
    /// What a quantifier ranges over. It is a hint, and no part of the tree's identity.
    range: Sort,
}

/// A fixed hash function, so that nothing in the search depends on the process.
#[derive(Default)]
pub(crate) struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|byte| self.write_u64((*byte).into()));
    }

    #[inline]
    fn write_u32(&mut self, value: u32) {
        self.write_u64(value.into());
    }

    #[inline]
    fn write_usize(&mut self, value: usize) {
        self.write_u64(value as u64);
    }

    #[inline]
    fn write_u64(&mut self, value: u64) {
        self.0 = (self.0.rotate_left(23) ^ value).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}

impl Kind {
    pub(crate) fn binds(self) -> bool {
        matches!(self, Kind::Count | Kind::Exists | Kind::Forall)
    }

    pub(crate) fn is_term(self) -> bool {
        self < Kind::Eq
    }

    pub(crate) fn compares(self) -> bool {
        matches!(self, Kind::Eq | Kind::Ne | Kind::Le | Kind::Lt)
    }

    #[inline]
    pub(crate) fn compare(self, left: i64, right: i64) -> bool {
        match self {
            Kind::Eq => left == right,
            Kind::Ne => left != right,
            Kind::Le => left <= right,
            _ => left < right,
        }
    }
}

impl Expr {
    pub(crate) fn new(kind: Kind, parts: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::build(kind, parts.into_iter().collect(), Sort::Int)
    }

    pub(crate) fn quantified(kind: Kind, range: Sort, body: Expr) -> Expr {
        Expr::build(kind, [body].into_iter().collect(), range)
    }

    fn build(kind: Kind, parts: Parts, range: Sort) -> Expr {
        let mut hasher = Mixer(0);
        kind.hash(&mut hasher);
        // The step's own symbols weigh most, so that equalities rewrite them away.
        let (mut weight, mut loose): (u32, u32) = match kind {
            Kind::App(Symbol::Origin | Symbol::Member) => (1000, 0),
            Kind::Bound(index) => (1, index + 1),
            _ => (1, 0),
        };
        let (mut has_if, mut has_variable) = (kind == Kind::If, matches!(kind, Kind::Var(_)));
        for part in &parts {
            hasher.write_u64(part.0.hash);
            weight = weight.saturating_add(part.0.weight);
            loose = loose.max(part.0.loose);
            has_if |= part.0.has_if;
            has_variable |= part.0.has_variable;
        }
        let loose = loose.saturating_sub(kind.binds().into());
        Expr(Arc::new(Vertex { kind, parts, hash: hasher.finish(), weight, loose, has_if, has_variable, range }))
    }

    pub(crate) fn int(value: i64) -> Expr {
        Expr::new(Kind::Int(value), [])
    }

    pub(crate) fn var(index: usize) -> Expr {
        Expr::new(Kind::Var(index as u32), [])
    }

    pub(crate) fn bound(index: u32) -> Expr {
        Expr::new(Kind::Bound(index), [])
    }

    pub(crate) fn app(symbol: Symbol, argument: &Expr) -> Expr {
        Expr::new(Kind::App(symbol), [argument.clone()])
    }

    pub(crate) fn count(set: &Expr) -> Expr {
        Expr::new(Kind::Count, [set.clone()])
    }

    pub(crate) fn binary(kind: Kind, left: &Expr, right: &Expr) -> Expr {
        Expr::new(kind, [left.clone(), right.clone()])
    }

    pub(crate) fn equals(&self, other: &Expr) -> Expr {
        Expr::binary(Kind::Eq, self, other)
    }

    pub(crate) fn is_true(&self) -> Expr {
        Expr::binary(Kind::Ne, self, &Expr::int(0))
    }

    pub(crate) fn is_a(&self, machine: MachineId) -> Expr {
        Expr::app(Symbol::Machine, self).equals(&Expr::int(machine.tag()))
    }

    #[inline]
    pub(crate) fn kind(&self) -> Kind {
        self.0.kind
    }

    #[inline]
    pub(crate) fn parts(&self) -> &[Expr] {
        &self.0.parts
    }

    #[inline]
    pub(crate) fn range(&self) -> Sort {
        self.0.range
    }

    /// The same for equal trees, and all but surely not for others.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.0.hash
    }

    #[inline]
    pub(crate) fn weight(&self) -> u32 {
        self.0.weight
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.0.loose == 0
    }

    /// Whether it has a loose de Bruijn index in the range.
    pub(crate) fn mentions_binders(&self, indices: std::ops::Range<u32>) -> bool {
        let shift = u32::from(self.kind().binds());
        match self.kind() {
            _ if self.0.loose <= indices.start => false,
            Kind::Bound(index) => indices.contains(&index),
            _ => self.parts().iter().any(|part| part.mentions_binders(indices.start + shift..indices.end + shift)),
        }
    }

    /// The truth of a comparison of two constants, or of a term with itself.
    pub(crate) fn plain_truth(&self) -> Option<bool> {
        let same = (self[0] == self[1]).then_some((0, 0));
        same.or(self[0].as_int().zip(self[1].as_int())).map(|(left, right)| self.kind().compare(left, right))
    }

    pub(crate) fn plus(&self, offset: i64) -> Expr {
        match self.as_int().and_then(|value| value.checked_add(offset)) {
            _ if offset == 0 => self.clone(),
            Some(value) => Expr::int(value),
            None => Expr::binary(Kind::Add, self, &Expr::int(offset)),
        }
    }

    pub(crate) fn has_if(&self) -> bool {
        self.0.has_if
    }

    #[inline]
    pub(crate) fn as_int(&self) -> Option<i64> {
        if let Kind::Int(value) = self.kind() { Some(value) } else { None }
    }

    #[inline]
    pub(crate) fn as_var(&self) -> Option<usize> {
        if let Kind::Var(index) = self.kind() { Some(index as usize) } else { None }
    }

    #[inline]
    pub(crate) fn symbol(&self) -> Option<Symbol> {
        if let Kind::App(symbol) = self.kind() { Some(symbol) } else { None }
    }

    /// The application `f(…)`, if this is the literal `f(…) ≠ 0`.
    pub(crate) fn asserted(&self) -> Option<(Symbol, &Expr)> {
        (self.kind() == Kind::Ne && self[1].as_int() == Some(0)).then(|| Some((self[0].symbol()?, &self[0])))?
    }

    /// The machine, if this is `sizeof` of one.
    pub(crate) fn as_population(&self) -> Option<MachineId> {
        let body = self.parts().first().filter(|body| self.kind() == Kind::Count && body.kind() == Kind::Eq)?;
        (body[0].symbol() == Some(Symbol::Machine) && body[0][0].kind() == Kind::Bound(0)).then_some(())?;
        u32::try_from(body[1].as_int()?.checked_sub(1)?).ok().map(MachineId)
    }

    /// `t`, if this is the set `{x | x = t}`.
    pub(crate) fn sole_member(&self) -> Option<&Expr> {
        (self.kind() == Kind::Eq && self[0].kind() == Kind::Bound(0) && self[1].is_closed()).then(|| &self[1])
    }

    /// The variable and the machine, if this says that the one is an actor of the other.
    pub(crate) fn as_typing(&self) -> Option<(usize, MachineId)> {
        (self.kind() == Kind::Eq && self[0].symbol() == Some(Symbol::Machine)).then_some(())?;
        Some((self[0][0].as_var()?, MachineId(u32::try_from(self[1].as_int()?.checked_sub(1)?).ok()?)))
    }

    /// The parts of a conjunction, with nested ones opened, as the checker numbers them.
    pub(crate) fn conjuncts(&self) -> Vec<Expr> {
        if self.kind() == Kind::And {
            self.parts().iter().flat_map(Expr::conjuncts).collect()
        } else {
            vec![self.clone()]
        }
    }

    pub(crate) fn negated(&self) -> Expr {
        let dual = |kind: Kind| Expr::build(kind, self.parts().iter().map(Expr::negated).collect(), self.range());
        match self.kind() {
            Kind::Eq => Expr::binary(Kind::Ne, &self[0], &self[1]),
            Kind::Ne => Expr::binary(Kind::Eq, &self[0], &self[1]),
            Kind::Le => Expr::binary(Kind::Lt, &self[1], &self[0]),
            Kind::Lt => Expr::binary(Kind::Le, &self[1], &self[0]),
            Kind::And => dual(Kind::Or),
            Kind::Or => dual(Kind::And),
            Kind::Exists => dual(Kind::Forall),
            Kind::Forall => dual(Kind::Exists),
            term => unreachable!("{term:?} is no formula"),
        }
    }

    /// The same vertex over changed parts. It is shared if none changes.
    pub(crate) fn with_parts(&self, mut change: impl FnMut(&Expr) -> Expr) -> Expr {
        let parts: Parts = self.parts().iter().map(&mut change).collect();
        let same = parts.iter().zip(self.parts()).all(|(new, old)| Arc::ptr_eq(&new.0, &old.0));
        if same { self.clone() } else { Expr::build(self.kind(), parts, self.range()) }
    }

    /// Replaces the outermost subtrees for which `replace`, given the binders around them, answers.
    pub(crate) fn map(&self, replace: &mut impl FnMut(&Expr, u32) -> Option<Expr>) -> Expr {
        self.map_under(0, replace)
    }

    fn map_under(&self, depth: u32, replace: &mut impl FnMut(&Expr, u32) -> Option<Expr>) -> Expr {
        let inner = depth + u32::from(self.kind().binds());
        replace(self, depth).unwrap_or_else(|| self.with_parts(|part| part.map_under(inner, replace)))
    }

    pub(crate) fn replace(&self, from: &Expr, to: &Expr) -> Expr {
        self.map(&mut |part, _| {
            if part == from { Some(to.clone()) } else { (part.weight() <= from.weight()).then(|| part.clone()) }
        })
    }

    /// Puts a closed term for the loose `Bound(0)`.
    pub(crate) fn open(&self, value: &Expr) -> Expr {
        self.map(&mut |part, depth| match part.kind() {
            _ if part.0.loose <= depth => Some(part.clone()),
            Kind::Bound(index) if index == depth => Some(value.clone()),
            _ => None,
        })
    }

    /// Puts closed terms for the variables.
    pub(crate) fn substitute(&self, values: &[Expr]) -> Expr {
        match self.as_var() {
            Some(index) => values[index].clone(),
            None if self.0.has_variable => self.with_parts(|part: &Expr| part.substitute(values)),
            None => self.clone(),
        }
    }

    pub(crate) fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.any(test))
    }

    pub(crate) fn walk(&self, visit: &mut impl FnMut(&Expr)) {
        visit(self);
        self.parts().iter().for_each(|part| part.walk(visit));
    }

    pub(crate) fn contains(&self, other: &Expr) -> bool {
        self == other || (self.weight() > other.weight() && self.parts().iter().any(|part| part.contains(other)))
    }

    pub(crate) fn mentions(&self, test: impl Fn(Symbol) -> bool) -> bool {
        self.any(&mut |part| part.symbol().is_some_and(&test))
    }

    /// No step changes its value.
    pub(crate) fn is_rigid(&self) -> bool {
        !self.mentions(|symbol| {
            matches!(symbol, Symbol::Field(_) | Symbol::Sent(_) | Symbol::Handled(_) | Symbol::Lost(_))
        })
    }

    /// The senders, targets and parts of the payload that it reads of a message. `None` if it reads anything else.
    pub(crate) fn parts_read(&self, variable: usize) -> Option<Vec<Expr>> {
        let mut parts: Vec<Expr> = Vec::new();
        let rest = self.map(&mut |part, _| {
            let is_fixed = matches!(part.symbol(), Some(Symbol::Sender | Symbol::Target | Symbol::Payload(..)))
                && part[0].as_var() == Some(variable);
            parts.extend((is_fixed && !parts.contains(part)).then(|| part.clone()));
            is_fixed.then(|| Expr::int(0))
        });
        (!rest.variables().contains(&variable)).then_some(parts)
    }

    /// If it says of one message that it is one of a quorum in the log, the same of `Var(0)`.
    pub(crate) fn as_quorum(&self) -> Option<Expr> {
        let is_quorum =
            self.asserted().is_none() && self.mentions(|symbol| matches!(symbol, Symbol::Logged(_))) && self.is_rigid();
        let [variable] = is_quorum.then(|| self.variables())?[..] else { return None };
        Some(self.substitute(&vec![Expr::var(0); variable + 1]))
    }

    pub(crate) fn variables(&self) -> Vec<usize> {
        let mut found: Vec<usize> = Vec::new();
        self.add_variables(&mut found);
        found
    }

    /// Keeps them in ascending order.
    fn add_variables(&self, found: &mut Vec<usize>) {
        if let Some((variable, Err(position))) = self.as_var().map(|it: usize| (it, found.binary_search(&it))) {
            found.insert(position, variable);
        }
        self.parts().iter().filter(|part| part.0.has_variable).for_each(|part: &Expr| part.add_variables(found));
    }
}

impl std::ops::Index<usize> for Expr {
    type Output = Expr;

    #[inline]
    fn index(&self, position: usize) -> &Expr {
        &self.0.parts[position]
    }
}

impl PartialEq for Expr {
    #[inline]
    fn eq(&self, other: &Expr) -> bool {
        self.0.hash == other.0.hash
            && (Arc::ptr_eq(&self.0, &other.0) || (self.kind() == other.kind() && self.parts() == other.parts()))
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

/// A Knuth–Bendix order: rewriting toward smaller terms terminates.
impl Ord for Expr {
    fn cmp(&self, other: &Expr) -> Ordering {
        (self.weight(), self.kind()).cmp(&(other.weight(), other.kind())).then_with(|| self.parts().cmp(other.parts()))
    }
}

impl PartialOrd for Expr {
    fn partial_cmp(&self, other: &Expr) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
