//! Values as text: for a reader, and for `format`.

use super::{Births, Step, Trap, operate};
use crate::system::program::Program;
use crate::system::types::Type;
use crate::system::value::{Spelling, Value};

impl Births {
    pub fn show(&self, program: &Program, value: &Value, ty: &Type) -> String {
        let types = ty.parts();
        let part = |value: &Value, at: usize| self.show(program, value, types.get(at).copied().unwrap_or(&Type::Any));
        let joined = |parts: &mut dyn Iterator<Item = String>| parts.collect::<Vec<String>>().join(", ");
        match value {
            Value::Null => "null".to_owned(),
            Value::Bool(truth) => truth.to_string(),
            Value::Int(number) => {
                let members = if let Type::Enum(id) = ty { &program.enums[*id].members[..] } else { &[] };
                members.iter().find(|(_, it)| it == number).map_or_else(|| number.to_string(), |(name, _)| name.clone())
            }
            Value::Open(_) | Value::Numeral(_) | Value::Forgotten => "?".to_owned(),
            Value::Float(bits) => format!("{:?}", f64::from_bits(*bits)),
            Value::Text(text, _) => format!("{text:?}"),
            Value::Event(event) => program.events[*event].name.clone(),
            Value::Actor(actor, _) => self.names[*actor].clone(),
            Value::Tuple(shape, fields) => {
                let field = |(at, field): (usize, &Value)| match program.is_named(*shape) {
                    true => format!("{} = {}", program.shapes[*shape][at], part(field, at)),
                    false => part(field, at),
                };
                format!("({})", joined(&mut fields.iter().enumerate().map(field)))
            }
            Value::Seq(members) => format!("[{}]", joined(&mut members.iter().map(|it: &Value| part(it, 0)))),
            Value::Set(set) => format!("{{{}}}", joined(&mut set.entries.iter().map(|(it, _)| part(it, 0)))),
            Value::Map(map) => {
                let entry = |(key, value): &(Value, Value)| format!("{} → {}", part(key, 0), part(value, 1));
                format!("{{{}}}", joined(&mut map.entries.iter().map(entry)))
            }
        }
    }
}

impl Step<'_> {
    pub(super) fn show(&self, value: &Value, ty: &Type) -> String {
        self.births.show(self.system.program, value, ty)
    }

    pub(super) fn message(&self, event: usize, payload: &Value) -> String {
        let event = &self.system.program.events[event];
        if event.ty == Type::Null {
            event.name.clone()
        } else {
            format!("{}({})", event.name, self.show(payload, &event.ty))
        }
    }

    /// Numbers, truth values and strings are spelled as by P. A string that shows anything else is marked.
    pub(super) fn format(
        &self,
        (pieces, holes): (&[String], &[usize]),
        values: &[Value],
        types: &[Type],
    ) -> Result<Value, Trap> {
        let (mut text, mut spelling) = (pieces[0].clone(), Spelling::Exact);
        let is_all = holes.len() == 1 && pieces.iter().all(String::is_empty);
        if holes.iter().any(|hole: &usize| values[*hole].is_open()) {
            return Ok(match &values[holes[0]] {
                Value::Open(number) | Value::Numeral(number) if is_all => Value::Numeral(number.clone()),
                _ => operate::open_text(),
            });
        }
        for (hole, piece) in holes.iter().zip(&pieces[1..]) {
            let (part, kind) = match &values[*hole] {
                Value::Int(number) => (number.to_string(), Spelling::Exact),
                Value::Bool(truth) => (if *truth { "True" } else { "False" }.to_owned(), Spelling::Exact),
                Value::Text(text, kind) => (text.to_string(), *kind),
                Value::Actor(actor, _) => (self.births.names[*actor].clone(), Spelling::Actor),
                other => (self.show(&operate::copied(other.clone())?.0, &types[*hole]), Spelling::Loose),
            };
            text.extend([&part, piece].map(String::as_str));
            spelling = if is_all { kind } else { spelling.joined(kind) };
            if text.len() > crate::limits::VALUE_SIZE {
                break;
            }
        }
        operate::text(text, spelling)
    }
}
