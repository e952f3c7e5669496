//! Operations on symbolic values. Where P's runtime could fail, the path branches.

use super::layout::{KEYS, Symbolic, coerce, fits};
use super::{Abort, Flow, Path};
use crate::limits;
use crate::logic::{self, BINDERS, ZERO};
use crate::syntax::ast::Operator;
use crate::system::program::{Edit, Part};
use crate::system::types::Type;
use hindsight_certificates::{Formula, Sort, Term};
use std::ops::Range;

const BOUND: u32 = BINDERS.start;

pub fn boolean(formula: Formula) -> Symbolic {
    Symbolic::plain(Type::Bool, logic::indicator(formula))
}

pub fn plus(term: &Term, step: i64) -> Flow<Term> {
    logic::sum([(1, term), (step, &Term::Int(1))]).ok_or(Abort::Fails)
}

fn at(term: &Term, key: &Term) -> Term {
    logic::substitute(term, |_| key.clone())
}

fn is_key(key: &Term) -> Formula {
    logic::equal(logic::key(0), key.clone())
}

fn is_nullable(ty: &Type) -> bool {
    matches!(ty, Type::Null | Type::Machine | Type::Interface(_) | Type::Event)
}

pub fn has(collection: &Symbolic, key: &Term) -> Formula {
    logic::truth(at(&collection.terms[1], key))
}

/// The keys of a map, whose order is not modelled.
pub fn keys(map: Symbolic) -> Flow<Symbolic> {
    let Type::Map(key, _) = map.ty else { return Err(Abort::Fails) };
    Ok(Symbolic { ty: Type::Tuple(KEYS, [Type::Set(key)].into()), terms: map.terms[..2].to_vec() })
}

/// A collection that is only read, with the keys of a map as a set.
pub fn readable(collection: Symbolic) -> Symbolic {
    match &collection.ty {
        Type::Tuple(KEYS, set) => Symbolic { ty: set[0].clone(), ..collection },
        _ => collection,
    }
}

impl Path<'_, '_> {
    /// Where a field of a tuple lies among its terms.
    fn field(&self, whole: &Symbolic, shape: usize, position: usize) -> Flow<(Range<usize>, Type)> {
        let fields = if let Type::Tuple(found, fields) = &whole.ty
            && *found == shape
        {
            fields
        } else {
            return Err(Abort::Fails);
        };
        let width = |ty: &Type| self.writer.leaves(ty).map(|leaves| leaves.len());
        let start = fields[..position].iter().map(width).sum::<Flow<usize>>()?;
        Ok((start..start + width(&fields[position])?, fields[position].clone()))
    }

    fn key(&mut self, key: &Symbolic, ty: &Type) -> Flow<Term> {
        let term = coerce(key.clone(), ty)?.term();
        if is_nullable(ty) {
            self.require(logic::truth(term.clone()))?;
        }
        Ok(term)
    }

    pub fn size(&self, collection: &Symbolic) -> Flow<Term> {
        match &collection.ty {
            Type::Set(key) | Type::Map(key, _) if matches!(self.writer.sort(key)?, Sort::Actor(_)) => {
                Ok(logic::count(BOUND, &has(collection, &Term::Var(BOUND))))
            }
            Type::Seq(_) | Type::Set(_) | Type::Map(..) => Ok(collection.term()),
            _ => Err(Abort::Fails),
        }
    }

    fn any_member(&mut self, collection: &Symbolic, ty: &Type) -> Flow<Symbolic> {
        let member = self.fresh("member", self.writer.sort(ty)?);
        self.assume(has(collection, &member));
        Ok(Symbolic::plain(ty.clone(), member))
    }

    /// The order of a set is not modelled, so any member may be at any position.
    pub fn select(&mut self, whole: &Symbolic, part: &Part, key: &Symbolic) -> Flow<Symbolic> {
        let (ty, first, key) = match (part, &whole.ty) {
            (Part::Field(shape, position), _) => {
                let (range, ty) = self.field(whole, *shape, *position)?;
                return Ok(Symbolic { ty, terms: whole.terms[range].to_vec() });
            }
            (_, Type::Seq(ty) | Type::Set(ty)) => {
                self.require(logic::below(&key.term(), self.size(whole)?))?;
                if let Type::Set(_) = whole.ty {
                    return self.any_member(whole, ty);
                }
                (ty, 1, key.term())
            }
            (_, Type::Map(wanted, ty)) => {
                let key = coerce(key.clone(), wanted)?.term();
                self.require(has(whole, &key))?;
                (ty, 2, key)
            }
            _ => return Err(Abort::Fails),
        };
        Ok(Symbolic {
            ty: (**ty).clone(),
            terms: whole.terms[first..].iter().map(|term: &Term| at(term, &key)).collect(),
        })
    }

    pub fn choose(&mut self, among: &Symbolic) -> Flow<Symbolic> {
        let count = if among.ty == Type::Int { among.term() } else { self.size(among)? };
        let least = Term::Int(i64::from(among.ty != Type::Int));
        self.require(logic::and([
            logic::at_most(least, count.clone()),
            logic::at_most(count.clone(), Term::Int(limits::CHOICES)),
        ]))?;
        if let Type::Set(ty) | Type::Map(ty, _) = &among.ty {
            return self.any_member(among, ty);
        }
        let position = Symbolic::plain(Type::Int, self.fresh("choice", Sort::Int));
        if self.branch(logic::equal(count.clone(), ZERO)) {
            return Ok(Symbolic::plain(Type::Int, ZERO));
        }
        self.assume(logic::below(&position.term(), count));
        if among.ty == Type::Int { Ok(position) } else { self.select(among, &Part::Index, &position) }
    }

    /// Takes the keys of the path, and then that of an insertion.
    pub fn change(
        &mut self,
        place: &mut Symbolic,
        path: &[Part],
        keys: &[Symbolic],
        edit: (Edit, &Symbolic),
    ) -> Flow<()> {
        let Some((part, rest)) = path.split_first() else { return self.edit(place, keys.first(), edit) };
        if let Part::Field(shape, position) = part {
            let (range, ty) = self.field(place, *shape, *position)?;
            let mut inner = Symbolic { ty, terms: place.terms[range.clone()].to_vec() };
            self.change(&mut inner, rest, keys, edit)?;
            place.terms.splice(range, inner.terms);
            return Ok(());
        }
        let is_any_key = rest.is_empty() && edit.0 == Edit::Assign && matches!(place.ty, Type::Map(..));
        let mut inner = edit.1.clone();
        if !is_any_key {
            inner = self.select(place, part, &keys[0])?;
            self.change(&mut inner, rest, &keys[1..], edit)?;
        }
        self.put(place, &keys[0], inner)
    }

    /// Gives a key its value. That of a seq is there already.
    fn put(&mut self, place: &mut Symbolic, key: &Symbolic, value: Symbolic) -> Flow<()> {
        let (key, values) = match place.ty.clone() {
            Type::Seq(ty) => (key.term(), coerce(value, &ty)?.terms),
            Type::Set(wanted) => (self.key(key, &wanted)?, vec![Term::Int(1)]),
            Type::Map(wanted, ty) => {
                (self.key(key, &wanted)?, [vec![Term::Int(1)], coerce(value, &ty)?.terms].concat())
            }
            _ => return Err(Abort::Fails),
        };
        self.overwrite(place, &key, values)
    }

    /// `values` has one term for each of the collection's but its size.
    fn overwrite(&self, place: &mut Symbolic, key: &Term, values: Vec<Term>) -> Flow<()> {
        if !matches!(place.ty, Type::Seq(_)) {
            let had = logic::indicator(logic::given(&self.guard, has(place, key)));
            place.terms[0] = logic::sum([(1, &place.terms[0]), (1, &values[0]), (-1, &had)]).ok_or(Abort::Fails)?;
        }
        for (term, value) in place.terms[1..].iter_mut().zip(values) {
            *term = logic::choose(is_key(key), value, term.clone());
        }
        Ok(())
    }

    fn edit(&mut self, place: &mut Symbolic, key: Option<&Symbolic>, (edit, value): (Edit, &Symbolic)) -> Flow<()> {
        let moved = |term: &Term, from: Term, step: i64| {
            let there = at(term, &plus(&logic::key(0), step)?);
            Ok(logic::choose(logic::less(logic::key(0), from), term.clone(), there))
        };
        match (edit, place.ty.clone(), key) {
            (Edit::Assign, ty, _) => place.terms = coerce(value.clone(), &ty)?.terms,
            (Edit::Add, Type::Set(_), _) => self.put(place, value, Symbolic::null())?,
            (Edit::Insert, Type::Map(wanted, _), Some(key)) => {
                self.require(has(place, &coerce(key.clone(), &wanted)?.term()).negated())?;
                self.put(place, key, value.clone())?;
            }
            (Edit::Insert, Type::Seq(_), Some(key)) => {
                if key.term() != place.term() {
                    self.require(logic::below(&key.term(), plus(&place.term(), 1)?))?;
                    place.terms[1..]
                        .iter_mut()
                        .try_for_each(|it: &mut Term| moved(it, key.term(), -1).map(|new| *it = new))?;
                }
                place.terms[0] = plus(&place.term(), 1)?;
                self.put(place, key, value.clone())?;
            }
            (Edit::Remove, Type::Seq(_), _) => {
                self.require(logic::below(&value.term(), place.term()))?;
                place.terms[1..]
                    .iter_mut()
                    .try_for_each(|it: &mut Term| moved(it, value.term(), 1).map(|new| *it = new))?;
                place.terms[0] = plus(&place.term(), -1)?;
            }
            (Edit::Remove, Type::Set(wanted) | Type::Map(wanted, _), _) => {
                let key = self.key(value, &wanted)?;
                self.overwrite(place, &key, vec![ZERO; place.terms.len() - 1])?;
            }
            _ => return Err(Abort::Fails),
        }
        Ok(())
    }

    fn equal(&self, left: &Symbolic, right: &Symbolic) -> Flow<Formula> {
        if !fits(&left.ty, &right.ty) && !fits(&right.ty, &left.ty) {
            self.writer.sort(&left.ty).and(self.writer.sort(&right.ty))?;
            let is_null =
                |it: &Symbolic| if is_nullable(&it.ty) { logic::equal(it.term(), ZERO) } else { Formula::FALSE };
            return Ok(logic::and([is_null(left), is_null(right)]));
        }
        let pairs = self.writer.leaves(&left.ty)?.into_iter().zip(left.terms.iter().zip(&right.terms));
        Ok(logic::and(pairs.map(|(leaf, (left, right))| {
            let (left, right) = (at(left, &Term::Var(BOUND)), at(right, &Term::Var(BOUND)));
            let same = if leaf.sort == Sort::Bool {
                logic::iff(logic::truth(left), logic::truth(right))
            } else {
                logic::equal(left, right)
            };
            logic::forall(BOUND..BOUND + 1, same)
        })))
    }

    fn contains(&mut self, collection: &Symbolic, member: &Symbolic) -> Flow<Formula> {
        match &collection.ty {
            Type::Set(ty) => Ok(has(collection, &coerce(member.clone(), ty)?.term())),
            Type::Map(ty, _) => Ok(has(collection, &self.key(member, ty)?)),
            Type::Seq(ty) => {
                let position = Term::Var(BOUND + 1);
                let there = Symbolic {
                    ty: (**ty).clone(),
                    terms: collection.terms[1..].iter().map(|it| at(it, &position)).collect(),
                };
                let is_there = logic::and([logic::below(&position, collection.term()), self.equal(&there, member)?]);
                Ok(logic::exists(BOUND + 1..BOUND + 2, is_there))
            }
            _ => Err(Abort::Fails),
        }
    }

    pub fn any(&mut self, ty: &Type) -> Flow<Symbolic> {
        let term = self.fresh("any", self.writer.sort(ty)?);
        Ok(if *ty == Type::Bool { boolean(logic::truth(term)) } else { Symbolic::plain(ty.clone(), term) })
    }

    pub fn binary(&mut self, operator: Operator, left: &Symbolic, right: &Symbolic) -> Flow<Symbolic> {
        use Operator::*;
        let (one, other) = (left.term(), right.term());
        Ok(boolean(match (operator, &left.ty) {
            (Equal, _) => self.equal(left, right)?,
            (Unequal, _) => self.equal(left, right)?.negated(),
            (In, _) => self.contains(&readable(right.clone()), left)?,
            (Plus, Type::String) => return self.any(&Type::String),
            (_, Type::String) => return self.any(&Type::Bool),
            _ if left.ty != Type::Int || right.ty != Type::Int => return Err(Abort::Fails),
            (Less, _) => logic::less(one, other),
            (AtMost, _) => logic::at_most(one, other),
            (Greater, _) => logic::less(other, one),
            (AtLeast, _) => logic::at_most(other, one),
            _ => return self.arithmetic(operator, &one, &other),
        }))
    }

    fn arithmetic(&mut self, operator: Operator, left: &Term, right: &Term) -> Flow<Symbolic> {
        use Operator::*;
        if matches!(operator, Divide | Modulo) {
            self.require(logic::truth(right.clone()))?;
        }
        let term = match (operator, left, right) {
            (Plus, ..) => logic::sum([(1, left), (1, right)]),
            (Minus, ..) => logic::sum([(1, left), (-1, right)]),
            (Times, Term::Int(factor), term) | (Times, term, Term::Int(factor)) => logic::sum([(*factor, term)]),
            (Divide, _, Term::Int(divisor)) => logic::divide(left, *divisor),
            (Modulo, _, Term::Int(divisor)) => {
                logic::divide(left, *divisor).and_then(|it| logic::sum([(1, left), (-divisor, &it)]))
            }
            _ => return self.any(&Type::Int),
        };
        term.map(|term: Term| Symbolic::plain(Type::Int, term)).ok_or(Abort::Fails)
    }
}
