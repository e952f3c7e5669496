//! Values, and what can be done to them without a machine.

use super::syntax::{Source, Type};
use itertools::Itertools;

/// The last part of the name that `hindsight test` has for the error.
pub type Checked<T> = Result<T, &'static str>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Value<'a> {
    #[default]
    Null,
    Bool(bool),
    Int(i64),
    Float(u64),
    Text(String),
    Event(&'a str),
    /// With the interface whose events may be sent through it.
    Actor(usize, &'a str),
    Tuple(Vec<(&'a str, Value<'a>)>),
    Seq(Vec<Value<'a>>),
    Set(Table<'a>),
    Map(Table<'a>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Table<'a> {
    slots: Vec<Option<(Value<'a>, Value<'a>)>>,
    free: Vec<usize>,
}

impl<'a> Table<'a> {
    pub fn entries(&self) -> impl Iterator<Item = &(Value<'a>, Value<'a>)> {
        self.slots.iter().flatten()
    }

    fn find(&self, key: &Value<'a>) -> Option<usize> {
        self.slots.iter().position(|slot| slot.as_ref().is_some_and(|(other, _)| other.equals(key)))
    }

    fn add(&mut self, key: &Value<'a>, value: Value<'a>) {
        match self.free.pop() {
            Some(free) => self.slots[free] = Some((key.copy(), value)),
            None => self.slots.push(Some((key.copy(), value))),
        }
    }

    fn copy(&self) -> Self {
        Table { slots: self.entries().map(|(key, value)| Some((key.copy(), value.copy()))).collect(), free: Vec::new() }
    }
}

impl<'a> Source<'a> {
    pub(super) fn resolve(&'a self, ty: &'a Type<'a>) -> &'a Type<'a> {
        if let Type::Named(name) = ty { self.aliases.get(name).map_or(ty, |it| self.resolve(it)) } else { ty }
    }

    pub(super) fn default_of(&'a self, ty: &'a Type<'a>) -> Value<'a> {
        match self.resolve(ty) {
            Type::Named("bool") => Value::Bool(false),
            Type::Named("int") => Value::Int(0),
            Type::Named("float") => Value::Float(0),
            Type::Named("string") => Value::Text(String::new()),
            Type::Named(name) => {
                self.enums.get(name).and_then(|it| it.iter().min()).map_or(Value::Null, |it| Value::Int(*it))
            }
            Type::Collection("seq") => Value::Seq(Vec::new()),
            Type::Collection("set") => Value::Set(Table::default()),
            Type::Collection(_) => Value::Map(Table::default()),
            Type::Tuple(fields) => {
                Value::Tuple(fields.iter().map(|(name, ty)| (&**name, self.default_of(ty))).collect())
            }
        }
    }

    /// A cast of C#, which sees only the class of a value.
    pub(super) fn cast(&'a self, value: Value<'a>, ty: &'a Type<'a>) -> Checked<Value<'a>> {
        let fits = match (self.resolve(ty), &value, self.default_of(ty)) {
            (Type::Named("any" | "data"), ..) => true,
            (_, Value::Null, default) => {
                !matches!(default, Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::Text(_))
            }
            (Type::Named("event"), found, _) => matches!(found, Value::Event(_)),
            (_, found, Value::Null) => matches!(found, Value::Actor(..)),
            (_, Value::Tuple(found), Value::Tuple(wanted)) => (found[0].0 == "0") == (wanted[0].0 == "0"),
            (_, found, default) => std::mem::discriminant(found) == std::mem::discriminant(&default),
        };
        if fits { Ok(value) } else { Err("cast_succeeds") }
    }
}

impl<'a> Value<'a> {
    /// A table that is copied has no free slot.
    pub fn copy(&self) -> Self {
        match self {
            Value::Tuple(fields) => Value::Tuple(fields.iter().map(|(name, it)| (*name, it.copy())).collect()),
            Value::Seq(members) => Value::Seq(members.iter().map(Value::copy).collect()),
            Value::Set(table) => Value::Set(table.copy()),
            Value::Map(table) => Value::Map(table.copy()),
            plain => plain.clone(),
        }
    }

    pub fn equals(&self, other: &Self) -> bool {
        match (self, other) {
            (Value::Float(it), Value::Float(that)) => f64::from_bits(*it) == f64::from_bits(*that),
            (Value::Actor(it, _), Value::Actor(that, _)) => it == that,
            (Value::Tuple(it), Value::Tuple(that)) => {
                it.len() == that.len() && it.iter().zip(that).all(|(it, that)| it.0 == that.0 && it.1.equals(&that.1))
            }
            (Value::Seq(it), Value::Seq(that)) => {
                it.len() == that.len() && it.iter().zip(that).all(|(it, that)| it.equals(that))
            }
            (Value::Set(it), Value::Set(that)) | (Value::Map(it), Value::Map(that)) => {
                it.entries().count() == that.entries().count()
                    && it.entries().all(|it| that.entries().any(|that| it.0.equals(&that.0) && it.1.equals(&that.1)))
            }
            _ => self == other,
        }
    }

    pub fn unfit(&self) -> &'static str {
        if *self == Value::Null { "value_is_not_null" } else { "cast_succeeds" }
    }

    fn not_null(&self) -> Checked<&Self> {
        if *self == Value::Null { Err(self.unfit()) } else { Ok(self) }
    }

    /// The members, or the keys of a map.
    pub fn members(&self) -> Checked<Vec<&Self>> {
        match self {
            Value::Seq(members) => Ok(members.iter().collect()),
            Value::Set(table) | Value::Map(table) => Ok(table.entries().map(|(key, _)| key).collect()),
            other => Err(other.unfit()),
        }
    }

    fn position(&self, bound: usize) -> Checked<usize> {
        let Value::Int(number) = self else { return Err(self.unfit()) };
        usize::try_from(*number).ok().filter(|position: &usize| *position < bound).ok_or("index_in_range")
    }

    pub fn field(&mut self, name: &str) -> Checked<&mut Self> {
        let Value::Tuple(fields) = self else { return Err(self.unfit()) };
        fields.iter_mut().find(|(other, _)| *other == name).map(|(_, value)| value).ok_or("cast_succeeds")
    }

    pub fn at(&mut self, key: &Self) -> Checked<&mut Self> {
        match self {
            Value::Seq(members) => key.position(members.len()).map(|position: usize| &mut members[position]),
            Value::Set(set) => {
                let position = key.position(set.entries().count())?;
                set.slots.iter_mut().flatten().nth(position).map(|(member, _)| member).ok_or("index_in_range")
            }
            Value::Map(map) => {
                let slot = map.find(key.not_null()?).and_then(|slot: usize| map.slots[slot].as_mut());
                slot.map(|(_, value)| value).ok_or("key_exists")
            }
            other => Err(other.unfit()),
        }
    }

    /// `self[key] = value`
    pub fn put(&mut self, key: &Self, value: Self) -> Checked<()> {
        match self {
            Value::Map(map) if map.find(key.not_null()?).is_none() => map.add(key, value),
            _ => *self.at(key)? = value,
        }
        Ok(())
    }

    pub fn change(&mut self, operator: &str, operands: &[Self]) -> Checked<()> {
        match (operator, self, operands) {
            ("=", place, [value]) => *place = value.clone(),
            ("+=", Value::Seq(members), [key, value]) => {
                members.insert(key.position(members.len() + 1)?, value.clone())
            }
            ("+=", Value::Set(set), [member]) if set.find(member.not_null()?).is_some() => {}
            ("+=", Value::Set(set), [member]) => set.add(member, Value::Null),
            ("+=", Value::Map(map), [key, _]) if map.find(key.not_null()?).is_some() => return Err("key_is_new"),
            ("+=", Value::Map(map), [key, value]) => map.add(key, value.clone()),
            ("-=", Value::Seq(members), [key]) => _ = members.remove(key.position(members.len())?),
            ("-=", Value::Map(_), [Value::Null]) => return Err("value_is_not_null"),
            ("-=", Value::Set(table) | Value::Map(table), [key]) => {
                table.free.extend(table.find(key).inspect(|slot: &usize| table.slots[*slot] = None))
            }
            (_, other, _) => return Err(other.unfit()),
        }
        Ok(())
    }

    pub fn binary(&self, operator: &str, other: &Self) -> Checked<Self> {
        let order = match (operator, self, other) {
            ("==" | "!=", ..) => return Ok(Value::Bool(self.equals(other) == (operator == "=="))),
            ("in", Value::Null, Value::Map(_)) => return Err("value_is_not_null"),
            ("in", ..) => return Ok(Value::Bool(other.members()?.iter().any(|member| member.equals(self)))),
            ("+", Value::Text(left), Value::Text(right)) => return Ok(Value::Text(format!("{left}{right}"))),
            ("/" | "%", Value::Int(_), Value::Int(0)) => return Err("divisor_is_not_zero"),
            ("+" | "-" | "*" | "/" | "%", Value::Int(left), Value::Int(right)) => {
                return Ok(Value::Int(arithmetic(operator, *left, *right)));
            }
            ("+" | "-" | "*" | "/" | "%", Value::Float(left), Value::Float(right)) => {
                return Ok(Value::Float(arithmetic(operator, f64::from_bits(*left), f64::from_bits(*right)).to_bits()));
            }
            (_, Value::Int(left), Value::Int(right)) => left.partial_cmp(right),
            (_, Value::Float(left), Value::Float(right)) => f64::from_bits(*left).partial_cmp(&f64::from_bits(*right)),
            (_, Value::Text(left), Value::Text(right)) => left.partial_cmp(right),
            _ => return Err(self.unfit()),
        };
        Ok(Value::Bool(order.is_some_and(|order| operator.contains(["<", "=", ">"][(order as isize + 1) as usize]))))
    }

    pub fn spelled(&self) -> String {
        match self {
            Value::Bool(truth) => if *truth { "True" } else { "False" }.to_owned(),
            Value::Int(number) => number.to_string(),
            Value::Text(text) => text.clone(),
            Value::Actor(actor, _) => format!("Actor({actor})"),
            Value::Tuple(fields) => format!("<{}>", fields.iter().map(|(_, it)| it.spelled()).join(",")),
            other => format!("{:?}", other.copy()),
        }
    }
}

fn arithmetic<N>(operator: &str, left: N, right: N) -> N
where
    N: std::ops::Add<Output = N> + std::ops::Sub<Output = N> + std::ops::Mul<Output = N>,
    N: std::ops::Div<Output = N> + std::ops::Rem<Output = N>,
{
    match operator {
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "/" => left / right,
        _ => left % right,
    }
}
