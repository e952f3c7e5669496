//! Changes to a certificate that leave it JSON of the right shape.

use fastrand::Rng;
use serde_json::Value;

/// Forms that take the same arguments, so that one can stand for another.
const FAMILIES: &[&[&str]] = &[
    &["eq", "ne", "le", "lt"],
    &["and", "or"],
    &["exists", "forall"],
    &["int", "var", "bound"],
    &["sent", "handled", "lost", "logged", "field", "pure"],
    &["cases", "witness", "history", "reflexive"],
    &["entail", "unrealizable"],
    &["define", "singleton"],
    &["input", "message"],
    &["transition", "loss"],
];
const TERMS: &[&str] = &["int", "var", "bound", "app", "add", "scale", "div", "if", "count"];
const FORMULAS: &[&str] = &["eq", "ne", "le", "lt", "and", "or", "exists", "forall"];
const EXTREMES: &[i64] = &[0, 1, -1, 64, i64::MAX, i64::MIN, 1 << 62, u32::MAX as i64];

pub fn mutate(bytes: &[u8], rng: &mut Rng) -> Option<Vec<u8>> {
    let mut root: Value = serde_json::from_slice(bytes).ok()?;
    // A proof that still checks after its protocol has changed is what could expose a wrong "safe".
    let part = rng.choice(["protocol", "protocol", "claims", "nodes", "nodes"])?;
    let mut donors = Vec::new();
    descendants(&root, &mut donors);
    let mut candidates = Vec::new();
    descendants(root.get(part)?, &mut candidates);
    let (mut position, changed) = (0..20).find_map(|_| {
        let position = rng.usize(..candidates.len());
        Some((position, change(candidates[position], &donors, rng)?))
    })?;
    *nth(root.get_mut(part)?, &mut position)? = changed;
    serde_json::to_vec(&root).ok()
}

fn change(value: &Value, donors: &[&Value], rng: &mut Rng) -> Option<Value> {
    match value {
        Value::Bool(flag) => Some((!flag).into()),
        Value::Number(_) if rng.u8(..8) == 0 => rng.choice(EXTREMES).map(|extreme| (*extreme).into()),
        Value::Number(number) => Some(number.as_i64()?.wrapping_add(rng.choice([-2, -1, -1, 1, 1, 2])?).into()),
        Value::String(_) => rng.choice(["machine", "sender", "target", "origin", "member", "start"]).map(Value::from),
        Value::Array(items) if !items.is_empty() => {
            let (mut items, first, second) = (items.clone(), rng.usize(..items.len()), rng.usize(..items.len()));
            match rng.u8(..3) {
                0 => drop(items.remove(first)),
                1 => items.insert(first, items[second].clone()),
                _ => items.swap(first, second),
            }
            Some(items.into())
        }
        Value::Object(_) if rng.bool() => {
            let (tag, content) = variant(value)?;
            let other = rng.choice(*FAMILIES.iter().find(|family| family.contains(&tag))?)?;
            Some(Value::from_iter([(*other, content.clone())]))
        }
        Value::Object(_) => {
            let is = |kind: &[&str], value| variant(value).is_some_and(|(tag, _)| kind.contains(&tag));
            let kind = [TERMS, FORMULAS].into_iter().find(|kind| is(kind, value))?;
            (0..50).map(|_| donors[rng.usize(..donors.len())]).find(|donor| is(kind, donor)).cloned()
        }
        _ => None,
    }
}

fn variant(value: &Value) -> Option<(&str, &Value)> {
    let (tag, content) = value.as_object().filter(|object| object.len() == 1)?.iter().next()?;
    Some((tag, content))
}

/// In prefix order.
fn descendants<'a>(value: &'a Value, all: &mut Vec<&'a Value>) {
    all.push(value);
    match value {
        Value::Array(items) => items.iter().for_each(|item| descendants(item, all)),
        Value::Object(members) => members.values().for_each(|member| descendants(member, all)),
        _ => {}
    }
}

fn nth<'a>(value: &'a mut Value, position: &mut usize) -> Option<&'a mut Value> {
    let Some(rest) = position.checked_sub(1) else { return Some(value) };
    *position = rest;
    match value {
        Value::Array(items) => items.iter_mut().find_map(|item| nth(item, position)),
        Value::Object(members) => members.values_mut().find_map(|member| nth(member, position)),
        _ => None,
    }
}
