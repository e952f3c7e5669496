//! Random handler bodies, rich in the idioms of real protocols: act once, count to a quorum, reset.

use super::ast::Operator::{Equal, Greater, Minus, Or, Plus};
use super::ast::{Collection, Expr, Program, Quantifier, Range as Over, Recipients, Scalar, Stmt, Type, member};
use super::expressions::{Dice, Scope, constant};
use fastrand::Rng;
use std::ops::Range;

/// What one body may do.
pub(super) struct Body<'a> {
    pub program: &'a Program,
    pub scope: Scope,
    pub fields: &'a [(String, Type)],
    /// The events that it may send.
    pub events: Range<usize>,
    /// The states that it may go to.
    pub states: Range<usize>,
    /// For each state, whether its entry takes a payload.
    pub takes: Vec<bool>,
    /// The events that it may raise besides `halt`, if it may raise any.
    pub raises: Option<&'a [usize]>,
    /// If it may call the helper, whether that has a result.
    pub helper: Option<bool>,
    /// It is the body of a function with a result.
    pub returns: bool,
    /// A monitor makes no choice and assumes nothing.
    pub chooses: bool,
}

impl<'a> Body<'a> {
    /// One that only computes.
    pub fn plain(program: &'a Program, scope: Scope, fields: &'a [(String, Type)]) -> Self {
        Body {
            program,
            scope,
            fields,
            events: 0..0,
            states: 0..0,
            takes: vec![],
            raises: None,
            helper: None,
            returns: false,
            chooses: false,
        }
    }

    /// Statements that include a send of each event in `owed`.
    pub fn statements(&self, owed: &[usize], rng: &mut Rng) -> Vec<Stmt> {
        let mut body = self.block(1, rng);
        body.extend(self.keep(rng).filter(|_| rng.bool()));
        body.extend(owed.iter().map(|event| self.send(*event, rng)));
        if self.program.monitor.is_some() && !self.events.is_empty() {
            for _ in 0..rng.one_of(&[0, 0, 1, 2]) {
                body.insert(rng.usize(..=body.len()), self.emit(rng));
            }
        }
        body.extend(self.jump(rng));
        let mut body = if rng.percent(65) { self.guarded(body, rng) } else { body };
        if rng.percent(25) {
            body.splice(..0, self.block(1, rng));
        }
        if self.chooses && rng.percent(8) {
            return self.through_local(body, rng);
        }
        body
    }

    pub fn leave(&self, rng: &mut Rng) -> Stmt {
        Stmt::Return(self.returns.then(|| self.scope.value(Scalar::Int, rng)))
    }

    fn jump(&self, rng: &mut Rng) -> Option<Stmt> {
        if let Some(raises) = self.raises.filter(|_| rng.percent(14)) {
            return match rng.choice(raises) {
                Some(event) => Some(Stmt::Raise(*event, self.payload(*event, rng))),
                None => rng.percent(40).then_some(Stmt::Halt),
            };
        }
        let state = rng.choice(self.states.clone()).filter(|_| rng.percent(55))?;
        Some(Stmt::Goto(state, self.takes[state].then(|| self.scope.value(Scalar::Int, rng))))
    }

    /// A `send`, or an `announce` of an observed event.
    fn emit(&self, rng: &mut Rng) -> Stmt {
        let event = rng.usize(self.events.clone());
        match self.program.observer(event) {
            Some(_) if rng.percent(60) => Stmt::Announce(event, self.payload(event, rng)),
            _ => self.send(event, rng),
        }
    }

    /// Its rounds assert, skip, send, and change a map at the member, and none reads what another changes.
    fn foreach(&self, rng: &mut Rng) -> Option<Stmt> {
        let (set, kind) = rng.choice(&self.scope.collections)?.clone();
        let key = kind.key();
        let map = self.field(|kind| kind == Type::Map(key), rng).filter(|(map, _)| *map != set.name);
        let each = Expr::name(&member(key));
        let mut scope = self.scope.clone().with_names([(member(key), key)]);
        scope.calls = map.is_none();
        scope.collections.retain(|(collection, _)| map.as_ref().is_none_or(|(map, _)| *map != collection.name));
        let test = |rng: &mut Rng| match rng.bool() {
            true => each.clone().with(Equal, scope.value(key, rng)),
            false => scope.condition(rng),
        };
        let action = |rng: &mut Rng| {
            let is_for_member = |event: &usize| key == Scalar::Actor(self.program.events[*event].receiver);
            let event =
                rng.choice(self.events.clone()).filter(is_for_member).filter(|it| self.program.observer(*it).is_none());
            match (rng.u8(..10), event, &map) {
                (0..=5, _, Some((map, _))) => Stmt::Store(map.clone(), each.clone(), scope.value(Scalar::Int, rng)),
                (6, _, Some((map, _))) => Stmt::Remove(map.clone(), each.clone()),
                (0..=8, Some(event), _) => {
                    let payload = self.program.events[event].payload.iter().map(|part| scope.value(*part, rng));
                    Stmt::Send(Recipients::One(each.clone()), event, payload.collect())
                }
                _ => Stmt::Assert(test(rng).with(Or, scope.atom(rng))),
            }
        };
        let statement = |_| match rng.u8(..6) {
            0 => Stmt::If(test(rng), vec![Stmt::Continue], vec![]),
            1 => Stmt::If(test(rng), vec![action(rng), Stmt::Continue], vec![action(rng)]),
            2 => Stmt::If(test(rng), vec![Stmt::If(test(rng), vec![Stmt::Continue], vec![]), action(rng)], vec![]),
            _ => action(rng),
        };
        Some(Stmt::Foreach(set, kind, (0..2).map(statement).collect()))
    }

    fn block(&self, depth: u32, rng: &mut Rng) -> Vec<Stmt> {
        (0..rng.one_of(&[0, 1, 1, 1, 2, 2])).flat_map(|_| self.statement(depth, rng)).collect()
    }

    pub fn field(&self, wanted: impl Fn(Type) -> bool, rng: &mut Rng) -> Option<(String, Type)> {
        rng.choice(self.fields.iter().filter(|(_, kind)| wanted(*kind)).collect::<Vec<_>>()).cloned()
    }

    fn guarded(&self, mut body: Vec<Stmt>, rng: &mut Rng) -> Vec<Stmt> {
        let when = |condition, body| Stmt::If(condition, body, vec![]);
        let Some((name, kind)) = self.field(|_| true, rng).filter(|_| rng.percent(75)) else {
            return vec![Stmt::If(self.condition(rng), body, self.block(0, rng))];
        };
        let (field, own) = (Expr::name(&name), Collection::own(&name));
        match kind {
            Type::Scalar(Scalar::Bool) => {
                let raise = rng.percent(70);
                body.insert(0, Stmt::Assign(name, Expr::Constant(Scalar::Bool, raise.into())));
                vec![when(if raise { field.negated() } else { field }, body)]
            }
            Type::Scalar(Scalar::Int) if rng.percent(25) => {
                let newer = self.scope.value(Scalar::Int, rng);
                body.insert(0, Stmt::Assign(name, newer.clone()));
                vec![when(newer.with(Greater, field), body)]
            }
            Type::Scalar(Scalar::Int) => {
                if rng.percent(25) {
                    body.insert(0, Stmt::Assign(name.clone(), Expr::int(0)));
                }
                vec![count(&name, rng), when(self.scope.threshold(field, rng), body)]
            }
            Type::Scalar(scalar) => {
                body.insert(0, Stmt::Assign(name, self.scope.value(scalar, rng)));
                vec![when(field.with(Equal, constant(scalar, rng)), body)]
            }
            Type::Set(key @ Scalar::Actor(_)) if rng.percent(65) => {
                vec![
                    Stmt::Insert(name, self.scope.key(key, rng)),
                    when(self.scope.threshold(Expr::Size(own), rng), body),
                ]
            }
            Type::Set(key) | Type::Map(key) | Type::Nested(key, _) => {
                let key = self.scope.key(key, rng);
                body.insert(0, self.add(&name, kind, key.clone(), rng));
                vec![when(Expr::Contains(own, Box::new(key)).negated(), body)]
            }
        }
    }

    /// Saves a value before the body, to use it after the fields have changed.
    fn through_local(&self, body: Vec<Stmt>, rng: &mut Rng) -> Vec<Stmt> {
        let Some((name, _)) = self.field(|kind| kind == Type::Scalar(Scalar::Int), rng) else { return body };
        let save = Stmt::Assign("tmp".to_owned(), self.scope.value(Scalar::Int, rng));
        [vec![save], body, vec![Stmt::Assign(name, Expr::name("tmp"))]].concat()
    }

    fn condition(&self, rng: &mut Rng) -> Expr {
        match rng.u8(..100) {
            0..12 if self.chooses => Expr::Flip,
            // A machine beside a monitor could see another actor in the middle of a handler.
            12..17 if self.program.monitor.is_none() => {
                let machine = rng.usize(..self.program.machines.len());
                let mut scope =
                    Scope::global(self.program).with_fields(Some("c"), &self.program.machines[machine].fields);
                scope.values.push((Expr::name("c"), Scalar::Actor(machine)));
                let quantifier = rng.one_of(&[Quantifier::Forall, Quantifier::Exists, Quantifier::Count]);
                let all =
                    Expr::Quantified(quantifier, "c".to_owned(), Over::Actors(machine), Box::new(scope.atom(rng)));
                if quantifier == Quantifier::Count { self.scope.threshold(all, rng) } else { all }
            }
            _ => self.scope.condition(rng),
        }
    }

    fn repeat(&self, rng: &mut Rng) -> Stmt {
        let mut body = Vec::from_iter(self.statement(0, rng));
        if rng.percent(40) {
            let leave = Stmt::If(self.scope.condition(rng), vec![rng.one_of(&[Stmt::Break, Stmt::Continue])], vec![]);
            body.insert(rng.usize(..=body.len()), leave);
        }
        Stmt::Repeat(2, body)
    }

    /// A copy of a collection, or a change that may fail.
    fn change_whole(&self, name: &str, kind: Type, rng: &mut Rng) -> Stmt {
        let (own, key) = (Collection::own(name), self.scope.key(kind.key(), rng));
        let holder = self.field(|it| it == Type::Scalar(kind.key()) && kind.key() != Scalar::Int, rng);
        let nested = self.field(|it| matches!(it, Type::Nested(_, inner) if kind == Type::Set(inner.scalar())), rng);
        match (kind, holder, nested) {
            (_, Some((holder, _)), _) if self.chooses && rng.percent(30) => Stmt::Draw(holder, own),
            (_, _, Some((map, outer))) if rng.bool() => {
                Stmt::Copy(own, Expr::Whole(Collection::own(&map).at(self.scope.key(outer.key(), rng))))
            }
            (Type::Nested(_, inner), ..) => {
                Stmt::Amend(own.at(key), rng.percent(75), self.scope.key(inner.scalar(), rng))
            }
            (Type::Map(_), ..) if rng.bool() => Stmt::Add(name.to_owned(), key, self.scope.value(Scalar::Int, rng)),
            _ => Stmt::Copy(own, self.scope.value(kind.whole().expect("a field's keys are of a `Key`"), rng)),
        }
    }

    /// Keeps a collection that has arrived.
    fn keep(&self, rng: &mut Rng) -> Option<Stmt> {
        let (given, kind) = self.scope.collections.iter().find(|(it, _)| it.name.starts_with('m'))?;
        let (name, _) = self.field(|it| it == *kind, rng)?;
        Some(Stmt::Copy(Collection::own(&name), Expr::Whole(given.clone())))
    }

    fn statement(&self, depth: u32, rng: &mut Rng) -> Option<Stmt> {
        Some(match rng.u8(..40) {
            0..=4 if depth > 0 => Stmt::If(self.condition(rng), self.block(depth - 1, rng), self.block(depth - 1, rng)),
            5 if depth > 0 => self.repeat(rng),
            24 if rng.percent(30) => Stmt::Print(self.scope.value(Scalar::Int, rng)),
            6..=9 if !self.events.is_empty() => self.send(rng.usize(self.events.clone()), rng),
            10 => Stmt::Assert(self.scope.condition(rng)),
            11 if self.chooses => Stmt::Assume(self.scope.condition(rng)),
            12 => Stmt::If(self.condition(rng), vec![self.leave(rng)], vec![]),
            13..=18 if self.helper.is_some() => {
                let counter = self.field(|kind| kind == Type::Scalar(Scalar::Int), rng).map(|(name, _)| name);
                let result = counter.or_else(|| Some("tmp".to_owned())).filter(|_| self.helper == Some(true));
                Stmt::Help(result, self.scope.value(Scalar::Int, rng))
            }
            19..=21 if depth > 0 => self.foreach(rng).or_else(|| self.update(rng))?,
            23 if self.chooses && rng.percent(50) => {
                Stmt::Stop(self.scope.variable(Scalar::Actor(rng.usize(..self.program.machines.len())), rng)?)
            }
            22 => match (
                self.field(|kind| kind == Type::Scalar(Scalar::Int), rng),
                self.field(|kind| matches!(kind, Type::Map(_)), rng),
            ) {
                (Some((name, _)), Some((map, Type::Map(key)))) => Stmt::Read(name, map, self.scope.key(key, rng)),
                _ => self.update(rng)?,
            },
            _ => self.update(rng)?,
        })
    }

    fn update(&self, rng: &mut Rng) -> Option<Stmt> {
        let (name, kind) = self.field(|_| true, rng)?;
        let reference = self.scope.values.iter().find(|(_, scalar)| *scalar == Scalar::Reference);
        Some(match kind {
            _ if name.starts_with("u.") && rng.percent(30) => {
                let mut parts = self.fields.iter().filter(|(name, _)| name.starts_with("u."));
                let mut value = || Some(self.scope.value(parts.next()?.1.key(), rng));
                Stmt::Pair(value()?, value()?)
            }
            Type::Scalar(Scalar::Actor(machine)) if reference.is_some() && rng.percent(60) => {
                Stmt::Cast(name, reference?.0.clone(), machine)
            }
            Type::Scalar(Scalar::Int) if rng.percent(40) => count(&name, rng),
            Type::Scalar(Scalar::Int) if self.chooses && rng.percent(8) => {
                Stmt::Above(name, self.scope.value(Scalar::Int, rng))
            }
            Type::Scalar(Scalar::Color) if rng.percent(30) => Stmt::Paint(name, self.scope.value(Scalar::Int, rng)),
            Type::Scalar(scalar) if self.chooses && rng.percent(12) => self.choose(name, scalar, rng),
            Type::Scalar(scalar) => Stmt::Assign(name, self.scope.value(scalar, rng)),
            _ if rng.percent(30) => self.change_whole(&name, kind, rng),
            Type::Set(key) | Type::Map(key) | Type::Nested(key, _) => match rng.u8(..10) {
                0 => Stmt::Clear(name, kind),
                1..=3 => {
                    let (key, own) = (self.scope.key(key, rng), Collection::own(&name));
                    Stmt::If(Expr::Contains(own, Box::new(key.clone())), vec![Stmt::Remove(name, key)], vec![])
                }
                _ => self.add(&name, kind, self.scope.key(key, rng), rng),
            },
        })
    }

    fn add(&self, name: &str, kind: Type, key: Expr, rng: &mut Rng) -> Stmt {
        match kind {
            Type::Map(_) => Stmt::Store(name.to_owned(), key, self.scope.value(Scalar::Int, rng)),
            Type::Nested(_, inner) => {
                Stmt::Copy(Collection::own(name).at(key), self.scope.value(Scalar::Set(inner), rng))
            }
            _ => Stmt::Insert(name.to_owned(), key),
        }
    }

    fn choose(&self, name: String, scalar: Scalar, rng: &mut Rng) -> Stmt {
        let set = self.field(|kind| matches!(scalar, Scalar::Actor(_)) && kind == Type::Set(scalar), rng);
        match (scalar, set) {
            (_, Some((set, _))) => {
                let set = Collection::own(&set);
                let pick = Stmt::Assign(name, Expr::Pick(set.clone()));
                Stmt::If(Expr::Size(set).with(Greater, Expr::int(0)), vec![pick], vec![])
            }
            (Scalar::Bool, _) => Stmt::Assign(name, Expr::Flip),
            (Scalar::Int, _) if rng.percent(70) => Stmt::Assign(name, Expr::Choose(rng.i64(2..=3))),
            _ => Stmt::Assign(name, Expr::Arbitrary(scalar)),
        }
    }

    fn send(&self, index: usize, rng: &mut Rng) -> Stmt {
        let event = &self.program.events[index];
        let receiver = Scalar::Actor(event.receiver);
        // A monitor would see each message of a broadcast, which no single transition can say.
        let single = self.program.observer(index).is_some();
        let set = self.field(|kind| kind == Type::Set(receiver), rng);
        let target = self.scope.variable(if rng.percent(8) { Scalar::Reference } else { receiver }, rng);
        let recipients = match (rng.u8(..10), set, target) {
            (0..=2, Some((set, _)), _) if !single => {
                let each = Recipients::One(Expr::name(&member(receiver)));
                return Stmt::Foreach(
                    Collection::own(&set),
                    Type::Set(receiver),
                    vec![Stmt::Send(each, index, self.payload(index, rng))],
                );
            }
            (0..=3, ..) if !single => Recipients::All,
            (0..=7, _, Some(target)) => Recipients::One(target),
            _ => Recipients::One(Expr::Arbitrary(receiver)),
        };
        Stmt::Send(recipients, index, self.payload(index, rng))
    }

    fn payload(&self, event: usize, rng: &mut Rng) -> Vec<Expr> {
        self.program.events[event].payload.iter().map(|part| self.scope.value(*part, rng)).collect()
    }
}

fn count(name: &str, rng: &mut Rng) -> Stmt {
    let (operator, step) = rng.one_of(&[(Plus, 1), (Plus, 1), (Plus, 1), (Plus, 1), (Plus, 2), (Minus, 1)]);
    Stmt::Assign(name.to_owned(), Expr::name(name).with(operator, Expr::int(step)))
}
