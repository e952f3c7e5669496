//! The values of a running program. `==` on them tells apart all that a program could, which is more than P's `==` does.

use super::unknown::{Judge, Linear, Token, Unanswered};
use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    /// Also a member of an enum, as in P's runtime.
    Int(i64),
    /// An integer that depends on a choice which is still open.
    Open(Arc<Linear>),
    /// The string that spells such an integer.
    Numeral(Arc<Linear>),
    /// Its bits.
    Float(u64),
    Text(Arc<str>, Spelling),
    Event(usize),
    /// With the set of events that may be sent through this reference.
    Actor(usize, usize),
    Tuple(usize, Arc<Vec<Value>>),
    Seq(Arc<Vec<Value>>),
    Set(Arc<Keyed>),
    Map(Arc<Keyed>),
    /// A field of a tuple that has been dropped. To read or compare it ends the run without a verdict.
    Forgotten,
}

/// A set or a map, in the order in which P's runtime goes through it: that of insertion, except that a new key takes
/// the place of the key that was last removed. A copy has no such places.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Keyed {
    /// A set's values are null.
    pub entries: Vec<(Value, Value)>,
    vacated: Vec<usize>,
}

/// How a string compares with the one that P's runtime would have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Spelling {
    Exact,
    /// It is the name of an actor, which in P too is that actor's alone and ends in a bracket.
    Actor,
    /// Equal strings are equal in P too.
    Loose,
    /// It shows a choice that is still open, so nothing is known of it.
    Open,
}

impl Spelling {
    pub fn joined(self, other: Spelling) -> Spelling {
        match self.max(other) {
            Spelling::Actor => Spelling::Loose,
            weaker => weaker,
        }
    }
}

impl Value {
    pub fn float(number: f64) -> Value {
        Value::Float(number.to_bits())
    }

    pub fn linear(&self) -> Option<Linear> {
        match self {
            Value::Int(number) => Some(Linear::number(*number)),
            Value::Open(linear) => Some((**linear).clone()),
            _ => None,
        }
    }

    /// `None` unless all its values fit in 64 bits.
    pub fn of_linear(linear: Linear) -> Option<Value> {
        let (low, high) = linear.range()?;
        let (low, _) = (i64::try_from(low).ok()?, i64::try_from(high).ok()?);
        Some(if linear.terms.is_empty() { Value::Int(low) } else { Value::Open(Arc::new(linear)) })
    }

    /// Itself, and its parts at any depth.
    fn walk(&self, visit: &mut dyn FnMut(&Value)) {
        visit(self);
        match self {
            Value::Tuple(_, parts) | Value::Seq(parts) => parts.iter().for_each(|part: &Value| part.walk(visit)),
            Value::Set(keyed) | Value::Map(keyed) => {
                keyed.entries.iter().flat_map(|(key, value)| [key, value]).for_each(|part: &Value| part.walk(visit))
            }
            _ => {}
        }
    }

    pub fn each_token(&self, visit: &mut dyn FnMut(Token)) {
        self.walk(&mut |part: &Value| {
            if let Value::Open(linear) | Value::Numeral(linear) = part {
                linear.terms.iter().for_each(|(token, _)| visit(*token));
            }
        });
    }

    /// Whether any part of it depends on a choice that is still open, or is forgotten.
    pub fn is_open(&self) -> bool {
        let mut is_open = false;
        self.walk(&mut |it| {
            is_open |=
                matches!(it, Value::Open(_) | Value::Numeral(_) | Value::Text(_, Spelling::Open) | Value::Forgotten)
        });
        is_open
    }

    /// P's `==`.
    pub fn equals(&self, other: &Value, judge: &mut dyn Judge) -> Result<bool, Unanswered> {
        let mut all = |left: &[Value], right: &[Value]| {
            let mut pairs = left.iter().zip(right);
            pairs.try_fold(left.len() == right.len(), |same: bool, (it, other)| Ok(same && it.equals(other, judge)?))
        };
        match (self, other) {
            (Value::Int(it), Value::Int(other)) => Ok(it == other),
            (Value::Forgotten, _) | (_, Value::Forgotten) => Err(Unanswered),
            (Value::Open(it), Value::Open(other)) | (Value::Numeral(it), Value::Numeral(other)) => {
                judge.equal(it, other)
            }
            (Value::Open(it), Value::Int(number)) | (Value::Int(number), Value::Open(it)) => {
                judge.equal(it, &Linear::number(*number))
            }
            (Value::Numeral(it), Value::Text(text, Spelling::Exact))
            | (Value::Text(text, Spelling::Exact), Value::Numeral(it)) => {
                let number = text.parse().ok().filter(|number: &i64| number.to_string() == **text);
                number.map_or(Ok(false), |number: i64| judge.equal(it, &Linear::number(number)))
            }
            (Value::Numeral(_) | Value::Text(_, Spelling::Open), Value::Text(..))
            | (Value::Text(..), Value::Numeral(_) | Value::Text(_, Spelling::Open)) => Err(Unanswered),
            (Value::Float(it), Value::Float(other)) => Ok(f64::from_bits(*it) == f64::from_bits(*other)),
            (Value::Text(text, Spelling::Exact), Value::Text(_, Spelling::Actor))
            | (Value::Text(_, Spelling::Actor), Value::Text(text, Spelling::Exact))
                if text.ends_with(')') =>
            {
                Err(Unanswered)
            }
            (Value::Text(_, Spelling::Loose), Value::Text(..)) | (Value::Text(..), Value::Text(_, Spelling::Loose))
                if self != other =>
            {
                Err(Unanswered)
            }
            (Value::Actor(it, _), Value::Actor(other, _)) => Ok(it == other),
            (Value::Tuple(shape, it), Value::Tuple(that, other)) => Ok(shape == that && all(it, other)?),
            (Value::Seq(it), Value::Seq(other)) => all(it, other),
            (Value::Set(it), Value::Set(other)) | (Value::Map(it), Value::Map(other)) => {
                it.entries.iter().try_fold(it.entries.len() == other.entries.len(), |same: bool, (key, value)| {
                    let Some(at) = (if same { other.find(key, judge)? } else { None }) else { return Ok(false) };
                    other.entries[at].1.equals(value, judge)
                })
            }
            _ => Ok(self == other),
        }
    }

    /// Makes it what P's runtime gets by copying it. Says how many values it is made of, or `None` if that is more
    /// than `room` or they nest more than `depth` deep.
    pub fn copy(&mut self, room: usize, depth: usize) -> Option<usize> {
        let (mut left, mut has_vacated) = (room, false);
        self.measure(&mut left, depth, &mut has_vacated)?;
        if has_vacated {
            self.compact();
        }
        Some(room - left)
    }

    fn measure(&self, left: &mut usize, depth: usize, has_vacated: &mut bool) -> Option<()> {
        *left = left.checked_sub(1)?;
        match self {
            Value::Tuple(_, parts) | Value::Seq(parts) => {
                parts.iter().try_for_each(|part: &Value| part.measure(left, depth.checked_sub(1)?, has_vacated))
            }
            Value::Set(keyed) | Value::Map(keyed) => {
                *has_vacated |= !keyed.vacated.is_empty();
                let mut parts = keyed.entries.iter().flat_map(|(key, value)| [key, value]);
                parts.try_for_each(|part: &Value| part.measure(left, depth.checked_sub(1)?, has_vacated))
            }
            _ => Some(()),
        }
    }

    fn compact(&mut self) {
        match self {
            Value::Tuple(_, parts) | Value::Seq(parts) => Arc::make_mut(parts).iter_mut().for_each(Value::compact),
            Value::Set(keyed) | Value::Map(keyed) => {
                let keyed = Arc::make_mut(keyed);
                keyed.vacated.clear();
                keyed.entries.iter_mut().for_each(|(_, value)| value.compact());
            }
            _ => {}
        }
    }
}

impl Keyed {
    pub fn find(&self, key: &Value, judge: &mut dyn Judge) -> Result<Option<usize>, Unanswered> {
        for (position, (other, _)) in self.entries.iter().enumerate() {
            let is_it = match (other, key) {
                (Value::Int(other), Value::Int(key)) => other == key,
                _ => other.equals(key, judge)?,
            };
            if is_it {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// Adds a key that is not there. Where no code can see the order, sorting makes equal collections one state.
    pub fn insert(&mut self, key: Value, value: Value, is_ordered: bool) {
        let position = match is_ordered {
            true => self.vacated.pop().unwrap_or(self.entries.len()),
            false => self.entries.partition_point(|(other, _)| *other < key),
        };
        self.entries.insert(position, (key, value));
    }

    pub fn remove(&mut self, position: usize, is_ordered: bool) {
        self.entries.remove(position);
        // With no other place vacant, the last place is where a new key goes anyway.
        if is_ordered && !(self.vacated.is_empty() && position == self.entries.len()) {
            self.vacated.push(position);
        }
    }
}
