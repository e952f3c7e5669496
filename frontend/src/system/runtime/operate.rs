//! Operations on values, with the errors of P's runtime.

use super::Trap;
use crate::limits;
use crate::syntax::ast::Operator;
use crate::system::program::{Edit, Part, Program};
use crate::system::types::Type;
use crate::system::unknown::{Judge, Linear, Unanswered};
use crate::system::value::{Keyed, Spelling, Value};
use std::cmp::Ordering;
use std::sync::Arc;

type Outcome = Result<Value, Trap>;

pub fn not_null(what: &str) -> Trap {
    Trap::Error("value_is_not_null", format!("{what} is null"))
}

/// A value that got past a cast only as the part of another.
fn unfit(value: &Value, what: &str) -> Trap {
    if *value == Value::Null {
        not_null(what)
    } else {
        Trap::Error("cast_succeeds", format!("{what} is of another type"))
    }
}

fn too_large() -> Trap {
    Trap::Undecided(format!("a value has more than {} parts or {} levels", limits::VALUE_SIZE, limits::VALUE_DEPTH))
}

fn overflow() -> Trap {
    Trap::Undecided("a number does not fit in 64 bits".to_owned())
}

pub fn copied(mut value: Value) -> Result<(Value, usize), Trap> {
    let size = value.copy(limits::VALUE_SIZE, limits::VALUE_DEPTH).ok_or_else(too_large)?;
    Ok((value, size))
}

pub fn text(text: String, spelling: Spelling) -> Outcome {
    if text.len() > limits::VALUE_SIZE { Err(too_large()) } else { Ok(Value::Text(text.into(), spelling)) }
}

pub fn open_text() -> Value {
    Value::Text("".into(), Spelling::Open)
}

/// Pins down an open integer by halving its range. Any other value stays as it is.
fn exact(value: &Value, judge: &mut dyn Judge) -> Outcome {
    let Value::Open(linear) = value else { return Ok(value.clone()) };
    let is_short = |(low, high): &(i128, i128)| high - low <= limits::OUTCOMES as i128;
    let range = linear.range().filter(is_short);
    let (mut low, mut high) = range.ok_or_else(|| Trap::Undecided("this needs the value of a number".to_owned()))?;
    while low < high {
        let middle = (low + high).div_euclid(2);
        if judge.at_most(linear, &Linear::number(middle))? { high = middle } else { low = middle + 1 }
    }
    Ok(Value::Int(low as i64))
}

pub fn size(collection: &Value) -> Result<usize, Trap> {
    match collection {
        Value::Seq(members) => Ok(members.len()),
        Value::Set(keyed) | Value::Map(keyed) => Ok(keyed.entries.len()),
        other => Err(unfit(other, "the collection")),
    }
}

/// P's runtime takes a position as 32 bits.
fn position(key: &Value, bound: usize, judge: &mut dyn Judge) -> Result<usize, Trap> {
    let Value::Int(number) = &exact(key, judge)? else { return Err(unfit(key, "the position")) };
    let position = usize::try_from(*number as i32).ok().filter(|position: &usize| *position < bound);
    position.ok_or_else(|| Trap::Error("index_in_range", format!("there is no position {number}")))
}

fn find_key(map: &Keyed, key: &Value, judge: &mut dyn Judge) -> Result<Option<usize>, Trap> {
    if *key == Value::Null { Err(not_null("the key")) } else { Ok(map.find(key, judge)?) }
}

fn existing_key(map: &Keyed, key: &Value, judge: &mut dyn Judge) -> Result<usize, Trap> {
    find_key(map, key, judge)?.ok_or_else(|| Trap::Error("key_exists", "the map has no such key".to_owned()))
}

/// By name, since a cast does not compare the fields.
fn field(
    program: &Program,
    (found, fields): (usize, &[Value]),
    (shape, position): (usize, usize),
) -> Result<usize, Trap> {
    let name = &program.shapes[shape][position];
    let position = if found == shape { Some(position) } else { program.shapes[found].iter().position(|it| it == name) };
    let position = position.ok_or_else(|| Trap::Error("cast_succeeds", format!("the tuple has no field `{name}`")))?;
    if fields[position] == Value::Forgotten {
        Err(Trap::Undecided(format!("`{name}` was dropped")))
    } else {
        Ok(position)
    }
}

pub fn select(program: &Program, whole: &Value, (part, key): (&Part, &Value), judge: &mut dyn Judge) -> Outcome {
    Ok(match (whole, part) {
        (Value::Tuple(found, fields), Part::Field(shape, at)) => {
            fields[field(program, (*found, fields), (*shape, *at))?].clone()
        }
        (Value::Seq(members), Part::Index) => members[position(key, members.len(), judge)?].clone(),
        (Value::Set(set), Part::Index) => set.entries[position(key, set.entries.len(), judge)?].0.clone(),
        (Value::Map(map), Part::Index) => map.entries[existing_key(map, key, judge)?].1.clone(),
        _ => return Err(unfit(whole, "what is read from")),
    })
}

pub fn listed(map: &Value, part: fn(&(Value, Value)) -> &Value) -> Outcome {
    let Value::Map(map) = map else { return Err(unfit(map, "the map")) };
    let members: Vec<Value> = map.entries.iter().map(part).cloned().collect();
    if members.contains(&Value::Null) { Err(not_null("a value of the map")) } else { Ok(Value::Seq(Arc::new(members))) }
}

/// How many there are to choose among. `choose(0)` is 0.
pub fn choices(among: &Value) -> Result<usize, Trap> {
    let count = match among {
        Value::Int(0) => 1,
        Value::Int(bound) => *bound,
        collection => size(collection)? as i64,
    };
    match count {
        1..=limits::CHOICES => Ok(count as usize),
        _ => Err(Trap::Error(
            "choice_exists",
            format!("there are {count} choices, and P takes 1 to {}", limits::CHOICES),
        )),
    }
}

pub fn choice(among: &Value, position: usize) -> Value {
    match among {
        Value::Seq(members) => members[position].clone(),
        Value::Set(keyed) | Value::Map(keyed) => keyed.entries[position].0.clone(),
        _ => Value::Int(position as i64),
    }
}

pub fn convert(program: &Program, value: Value, ty: &Type, judge: &mut dyn Judge) -> Outcome {
    match (&value, ty) {
        (Value::Open(_), Type::Float) => convert(program, exact(&value, judge)?, ty, judge),
        (Value::Int(number), Type::Float) => Ok(Value::float(*number as f64)),
        (Value::Float(bits), Type::Int) => {
            let number = f64::from_bits(*bits);
            if number.abs() < i64::MAX as f64 { Ok(Value::Int(number as i64)) } else { Err(overflow()) }
        }
        (Value::Actor(actor, permitted), Type::Interface(id)) => {
            let wanted = program.interfaces[*id].receives;
            match program.event_sets[wanted].is_subset(&program.event_sets[*permitted]) {
                true => Ok(Value::Actor(*actor, wanted)),
                false => Err(Trap::Error("cast_succeeds", "the reference does not permit all those events".to_owned())),
            }
        }
        (Value::Null, _) => Err(not_null("the reference")),
        _ => Ok(value),
    }
}

pub fn negate(value: &Value, judge: &mut dyn Judge) -> Outcome {
    match value {
        Value::Float(bits) => Ok(Value::float(-f64::from_bits(*bits))),
        other => binary(Operator::Minus, &Value::Int(0), other, judge),
    }
}

pub fn binary(operator: Operator, left: &Value, right: &Value, judge: &mut dyn Judge) -> Outcome {
    use Operator::*;
    Ok(Value::Bool(match (operator, right) {
        (Equal, _) => left.equals(right, judge)?,
        (Unequal, _) => !left.equals(right, judge)?,
        (In, Value::Seq(all)) => {
            all.iter().try_fold(false, |found: bool, it| Ok::<_, Unanswered>(found || it.equals(left, judge)?))?
        }
        (In, Value::Set(set)) => set.find(left, judge)?.is_some(),
        (In, Value::Map(map)) => find_key(map, left, judge)?.is_some(),
        (In, other) => return Err(unfit(other, "the collection")),
        _ if matches!((left, right), (Value::Open(_), _) | (_, Value::Open(_))) => {
            return on_open_numbers(operator, left, right, judge);
        }
        (Less, _) => compare(left, right)?.is_some_and(Ordering::is_lt),
        (AtMost, _) => compare(left, right)?.is_some_and(Ordering::is_le),
        (Greater, _) => compare(left, right)?.is_some_and(Ordering::is_gt),
        (AtLeast, _) => compare(left, right)?.is_some_and(Ordering::is_ge),
        _ => return arithmetic(operator, left, right),
    }))
}

fn on_open_numbers(operator: Operator, left: &Value, right: &Value, judge: &mut dyn Judge) -> Outcome {
    use Operator::*;
    let (one, other) = left.linear().zip(right.linear()).ok_or_else(|| unfit(left, "an operand"))?;
    let linear = match (operator, left, right) {
        (Less, ..) => return Ok(Value::Bool(!judge.at_most(&other, &one)?)),
        (AtMost, ..) => return Ok(Value::Bool(judge.at_most(&one, &other)?)),
        (Greater, ..) => return Ok(Value::Bool(!judge.at_most(&one, &other)?)),
        (AtLeast, ..) => return Ok(Value::Bool(judge.at_most(&other, &one)?)),
        (Plus, ..) => Linear::sum([(1, &one), (1, &other)]),
        (Minus, ..) => Linear::sum([(1, &one), (-1, &other)]),
        (Times, Value::Int(factor), _) => Linear::sum([((*factor).into(), &other)]),
        (Times, _, Value::Int(factor)) => Linear::sum([((*factor).into(), &one)]),
        _ => return arithmetic(operator, &exact(left, judge)?, &exact(right, judge)?),
    };
    linear.and_then(Value::of_linear).ok_or_else(overflow)
}

/// P sorts strings by the rules of a culture, which agree with ASCII on digits and the letters of one case.
fn compare(left: &Value, right: &Value) -> Result<Option<Ordering>, Trap> {
    match (left, right) {
        (Value::Int(left), Value::Int(right)) => Ok(Some(left.cmp(right))),
        (Value::Float(left), Value::Float(right)) => Ok(f64::from_bits(*left).partial_cmp(&f64::from_bits(*right))),
        (Value::Text(left, Spelling::Exact), Value::Text(right, Spelling::Exact)) => {
            let all =
                |is: fn(&u8) -> bool| left.bytes().chain(right.bytes()).all(|it: u8| it.is_ascii_digit() || is(&it));
            let is_plain = left == right || all(u8::is_ascii_lowercase) || all(u8::is_ascii_uppercase);
            if is_plain { Ok(Some(left.cmp(right))) } else { Err(Unanswered.into()) }
        }
        (Value::Text(..) | Value::Numeral(_), Value::Text(..) | Value::Numeral(_)) => Err(Unanswered.into()),
        _ => Err(unfit(left, "an operand")),
    }
}

fn arithmetic(operator: Operator, left: &Value, right: &Value) -> Outcome {
    use Operator::*;
    match (left, right) {
        (Value::Int(_), Value::Int(0)) if matches!(operator, Divide | Modulo) => {
            Err(Trap::Error("divisor_is_not_zero", "the divisor is 0".to_owned()))
        }
        (Value::Int(left), Value::Int(right)) => match operator {
            Plus => left.checked_add(*right),
            Minus => left.checked_sub(*right),
            Times => left.checked_mul(*right),
            Divide => left.checked_div(*right),
            _ => left.checked_rem(*right),
        }
        .map(Value::Int)
        .ok_or_else(overflow),
        (Value::Float(left), Value::Float(right)) => {
            let (left, right) = (f64::from_bits(*left), f64::from_bits(*right));
            let result = match operator {
                Plus => left + right,
                Minus => left - right,
                Times => left * right,
                Divide => left / right,
                _ => left % right,
            };
            if result.is_nan() {
                Err(Trap::Undecided("a float is not a number".to_owned()))
            } else {
                Ok(Value::float(result))
            }
        }
        (Value::Text(..) | Value::Numeral(_), Value::Text(..) | Value::Numeral(_))
            if left.is_open() || right.is_open() =>
        {
            Ok(open_text())
        }
        (Value::Text(left, it), Value::Text(right, that)) => text(format!("{left}{right}"), it.joined(*that)),
        _ => Err(unfit(left, "an operand")),
    }
}

pub struct Change<'a> {
    pub program: &'a Program,
    pub edit: Edit,
    pub value: Value,
    pub judge: &'a mut dyn Judge,
}

impl Change<'_> {
    /// `is_ordered` is about the place itself: the order of its parts may always be seen.
    pub fn apply(self, place: &mut Value, path: &[Part], keys: &[Value], is_ordered: bool) -> Result<(), Trap> {
        let Some((part, rest)) = path.split_first() else { return self.finish(place, keys.first(), is_ordered) };
        let (inner, keys) = match (place, part) {
            (Value::Tuple(found, fields), Part::Field(shape, at)) => {
                let position = field(self.program, (*found, fields), (*shape, *at))?;
                (&mut Arc::make_mut(fields)[position], keys)
            }
            (Value::Seq(members), Part::Index) => {
                let position = position(&keys[0], members.len(), self.judge)?;
                (&mut Arc::make_mut(members)[position], &keys[1..])
            }
            (Value::Map(map), Part::Index) => {
                let map = Arc::make_mut(map);
                if rest.is_empty() && self.edit == Edit::Assign && find_key(map, &keys[0], self.judge)?.is_none() {
                    map.insert(copied(keys[0].clone())?.0, self.value, is_ordered);
                    return Ok(());
                }
                let position = existing_key(map, &keys[0], self.judge)?;
                (&mut map.entries[position].1, &keys[1..])
            }
            (other, _) => return Err(unfit(other, "what is changed")),
        };
        self.apply(inner, rest, keys, true)
    }

    fn finish(self, place: &mut Value, key: Option<&Value>, is_ordered: bool) -> Result<(), Trap> {
        let Change { edit, value, judge, .. } = self;
        match (edit, place, key) {
            (Edit::Assign, place, _) => *place = value,
            (Edit::Add, Value::Set(_), _) if value == Value::Null => return Err(not_null("the member")),
            (Edit::Add, Value::Set(set), _) => {
                if set.find(&value, judge)?.is_none() {
                    Arc::make_mut(set).insert(value, Value::Null, is_ordered);
                }
            }
            (Edit::Insert, Value::Seq(members), Some(key)) => {
                let position = position(key, members.len() + 1, judge)?;
                Arc::make_mut(members).insert(position, value);
            }
            (Edit::Insert, Value::Map(map), Some(key)) => match find_key(map, key, judge)? {
                Some(_) => return Err(Trap::Error("key_is_new", "the map has that key".to_owned())),
                None => Arc::make_mut(map).insert(copied(key.clone())?.0, value, is_ordered),
            },
            (Edit::Remove, Value::Seq(members), _) => {
                let position = position(&value, members.len(), judge)?;
                Arc::make_mut(members).remove(position);
            }
            (Edit::Remove, Value::Map(_), _) if value == Value::Null => return Err(not_null("the key")),
            (Edit::Remove, Value::Set(keyed) | Value::Map(keyed), _) => {
                if let Some(position) = keyed.find(&value, judge)? {
                    Arc::make_mut(keyed).remove(position, is_ordered);
                }
            }
            (_, other, _) => return Err(unfit(other, "the collection")),
        }
        Ok(())
    }
}
