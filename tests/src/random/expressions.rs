//! Random well-typed expressions over what is in scope.

use super::ast::Operator::{
    And, AtLeast, AtMost, Divide, Equal, Greater, Iff, Less, Minus, Modulo, Or, Plus, Times, Unequal,
};
use super::ast::{COLORS, Collection, Expr, Operator, Program, Scalar, Type};
use fastrand::Rng;

pub(super) const COMPARISONS: [Operator; 6] = [Equal, Unequal, Less, AtMost, Greater, AtLeast];

/// What an expression may mention.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub values: Vec<(Expr, Scalar)>,
    pub collections: Vec<(Collection, Type)>,
    /// The machines whose `sizeof` may be taken.
    pub machines: usize,
    pub quorums: bool,
    /// Whether a `pure` with a body may be called.
    pub calls: bool,
}

pub(super) trait Dice {
    fn percent(&mut self, chance: u8) -> bool;
    fn one_of<T: Clone>(&mut self, options: &[T]) -> T;
}

impl Dice for Rng {
    fn percent(&mut self, chance: u8) -> bool {
        self.u8(..100) < chance
    }

    fn one_of<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.usize(..options.len())].clone()
    }
}

impl Scope {
    pub fn global(program: &Program) -> Scope {
        let hub = program.hub.map(|hub| (Expr::Pure("hub", vec![]), Scalar::Actor(hub)));
        Scope {
            values: hub.into_iter().collect(),
            collections: vec![],
            machines: program.machines.len(),
            quorums: program.quorums,
            calls: true,
        }
    }

    /// With the fields of a bound variable, or of the running actor.
    pub fn with_fields(mut self, owner: Option<&str>, fields: &[(String, Type)]) -> Scope {
        for (name, kind) in fields.iter().cloned() {
            match (kind, owner.map(str::to_owned)) {
                (Type::Scalar(scalar), Some(owner)) => self.values.push((Expr::Field(owner, name), scalar)),
                (Type::Scalar(scalar), None) => self.values.push((Expr::Name(name), scalar)),
                (_, owner) => self.collections.push((Collection { owner, name, at: None }, kind)),
            }
        }
        self
    }

    pub fn with_names(self, names: impl IntoIterator<Item = (String, Scalar)>) -> Scope {
        self.with_fields(None, &Vec::from_iter(names.into_iter().map(|(name, scalar)| (name, scalar.kind()))))
    }

    pub fn variable(&self, wanted: Scalar, rng: &mut Rng) -> Option<Expr> {
        let fits =
            |scalar: Scalar| scalar == wanted || (wanted == Scalar::Reference && matches!(scalar, Scalar::Actor(_)));
        let values = self.values.iter().filter(|(_, scalar)| fits(*scalar)).map(|(value, _)| value.clone());
        let collections = self.collections.iter().filter(|(_, kind)| kind.whole() == Some(wanted));
        rng.choice(Vec::from_iter(values.chain(collections.map(|(it, _)| Expr::Whole(it.clone())))))
    }

    /// An expression that makes no choice.
    pub fn value(&self, scalar: Scalar, rng: &mut Rng) -> Expr {
        match scalar {
            Scalar::Int if rng.percent(25) => self.arithmetic(rng),
            Scalar::Bool if rng.percent(15) => self.atom(rng),
            _ => self.leaf(scalar, rng),
        }
    }

    fn leaf(&self, scalar: Scalar, rng: &mut Rng) -> Expr {
        let chance = if matches!(scalar, Scalar::Int | Scalar::Bool | Scalar::Color | Scalar::Text) { 60 } else { 95 };
        self.variable(scalar, rng).filter(|_| rng.percent(chance)).unwrap_or_else(|| constant(scalar, rng))
    }

    fn arithmetic(&self, rng: &mut Rng) -> Expr {
        let leaf = self.leaf(Scalar::Int, rng);
        match rng.u8(..11) {
            10 if rng.bool() => Expr::Pure("Limit", vec![]),
            10 if self.calls => Expr::Pure("excess", vec![leaf, self.leaf(Scalar::Int, rng)]),
            0 => leaf.with(rng.one_of(&[Plus, Minus]), self.value(Scalar::Int, rng)),
            1 => Expr::int(rng.one_of(&[2, 3, -1])).with(Times, leaf),
            2 => leaf.with(rng.one_of(&[Divide, Modulo]), Expr::int(rng.one_of(&[2, 2, 3, -2]))),
            3 | 4 => self.pure("rank", rng).unwrap_or(leaf),
            5 | 6 => self.size(rng).unwrap_or(leaf),
            7 => self.variable(Scalar::Color, rng).map_or(leaf, |color: Expr| Expr::Number(Box::new(color))),
            _ => leaf.with(rng.one_of(&[Plus, Plus, Minus]), Expr::int(1)),
        }
    }

    fn pure(&self, name: &'static str, rng: &mut Rng) -> Option<Expr> {
        Some(Expr::Pure(name, vec![self.variable(Scalar::Actor(0), rng)?]))
    }

    fn size(&self, rng: &mut Rng) -> Option<Expr> {
        let sets = self.collections.iter().filter(|(_, kind)| matches!(kind, Type::Set(_)));
        let sizes = sets.map(|(set, _)| Expr::Size(set.clone())).chain((0..self.machines).map(Expr::Population));
        rng.choice(sizes.collect::<Vec<_>>())
    }

    /// A key of a set or a map. Integer keys stay within what a run lists as its values.
    pub fn key(&self, scalar: Scalar, rng: &mut Rng) -> Expr {
        match self.leaf(scalar, rng) {
            key @ Expr::Constant(..) => key,
            key if scalar == Scalar::Int => key.with(Modulo, Expr::int(3)),
            key => key,
        }
    }

    /// A test of `count` against a quorum or a constant.
    pub fn threshold(&self, count: Expr, rng: &mut Rng) -> Expr {
        let everyone = Expr::Population(rng.usize(..self.machines));
        match rng.u8(..8) {
            0 | 1 => Expr::int(2).with(Times, count).with(rng.one_of(&[Greater, Greater, AtLeast]), everyone),
            2 => count.with(rng.one_of(&[Greater, AtLeast, Equal]), everyone.with(Divide, Expr::int(2))),
            3 | 4 => count.with(rng.one_of(&[Equal, AtLeast, Greater]), everyone),
            _ => count.with(rng.one_of(&[Equal, AtLeast, Less]), Expr::int(rng.i64(1..=4))),
        }
    }

    /// A test without `&&` or `||` at its top.
    pub fn atom(&self, rng: &mut Rng) -> Expr {
        if !self.collections.is_empty() && rng.percent(30) {
            return self.membership(rng);
        }
        let Some((value, scalar)) = rng.choice(&self.values).cloned() else { return constant(Scalar::Bool, rng) };
        let equality = rng.one_of(&[Equal, Unequal]);
        match scalar {
            Scalar::Bool if rng.bool() => value.negated(),
            Scalar::Bool => value,
            Scalar::Int if rng.percent(25) => self.threshold(value, rng),
            Scalar::Int => value.with(rng.one_of(&COMPARISONS), self.value(scalar, rng)),
            Scalar::Reference if rng.bool() => Expr::IsA(Box::new(value), rng.usize(..self.machines)),
            Scalar::Actor(0) if rng.percent(30) => Expr::Pure("good", vec![value]),
            _ => {
                let others =
                    self.values.iter().filter(|(other, of)| *of == scalar && other.to_string() != value.to_string());
                let other = rng.choice(others.collect::<Vec<_>>()).filter(|_| rng.percent(70));
                value.with(equality, other.map_or_else(|| constant(scalar, rng), |(other, _)| other.clone()))
            }
        }
    }

    fn membership(&self, rng: &mut Rng) -> Expr {
        let (collection, kind) = rng.one_of(&self.collections);
        let key = Box::new(self.key(kind.key(), rng));
        let contains = Expr::Contains(collection.clone(), key.clone());
        match kind {
            Type::Nested(_, inner) if rng.percent(70) => {
                let set = collection.at(*key);
                let member = Expr::Contains(set.clone(), Box::new(self.key(inner.scalar(), rng)));
                contains.with(And, if rng.percent(40) { self.threshold(Expr::Size(set), rng) } else { member })
            }
            Type::Set(Scalar::Actor(0)) if self.quorums && rng.bool() => {
                Expr::Pure("quorum", vec![Expr::Whole(collection)])
            }
            Type::Set(_) | Type::Map(_) if rng.percent(12) => {
                let other = self.leaf(kind.whole().expect("a field's keys are of a `Key`"), rng);
                Expr::Whole(collection).with(rng.one_of(&[Equal, Unequal]), other)
            }
            Type::Map(Scalar::Actor(_)) if rng.percent(20) => self.threshold(Expr::Size(collection), rng),
            Type::Set(_) if rng.percent(40) => self.threshold(Expr::Size(collection), rng),
            Type::Map(_) if rng.bool() => {
                let test = Expr::Lookup(collection, key).with(rng.one_of(&COMPARISONS), self.leaf(Scalar::Int, rng));
                contains.with(And, test)
            }
            _ if rng.bool() => contains.negated(),
            _ => contains,
        }
    }

    pub fn condition(&self, rng: &mut Rng) -> Expr {
        match rng.u8(..10) {
            0 | 1 => self.atom(rng).with(And, self.atom(rng)),
            2 => self.atom(rng).with(Or, self.atom(rng)),
            3 => self.atom(rng).with(rng.one_of(&[And, Or]), self.condition(rng)).negated(),
            4 if rng.percent(30) => self.atom(rng).with(Iff, self.atom(rng)),
            _ => self.atom(rng),
        }
    }
}

pub(super) fn constant(scalar: Scalar, rng: &mut Rng) -> Expr {
    let value = match scalar {
        Scalar::Int => rng.one_of(&[-1, 0, 0, 0, 1, 1, 1, 2, 2, 3]),
        Scalar::Bool | Scalar::Text => rng.i64(0..=1),
        Scalar::Color => rng.i64(0..COLORS.len() as i64),
        Scalar::Actor(_) | Scalar::Reference | Scalar::Set(_) | Scalar::Map(_) => 0,
    };
    Expr::Constant(scalar, value)
}
