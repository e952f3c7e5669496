//! Values as lists of integers, for payloads and choices.
//!
//! A collection travels as a name, and fixed unknown functions give the contents of each name. That
//! loses no run: a run sends finitely many collections, and a proof covers every such function.

use super::{Builder, Sizes};
use crate::logic::{UNCOUNTED, key};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Pure, PureId, Sort, Symbol, Term, Variable};

/// One variable for each integer that a value of the type travels as.
pub fn variables(ty: &Type, name: &str) -> Vec<Variable> {
    let one = |sort| vec![Variable { name: if name.is_empty() { "value" } else { name }.into(), sort }];
    match ty {
        Type::Null => Vec::new(),
        Type::Tuple(fields) => {
            let dot = if name.is_empty() { "" } else { "." };
            fields.iter().flat_map(|(field, ty)| variables(ty, &format!("{name}{dot}{field}"))).collect()
        }
        Type::Set(_) | Type::Map(..) | Type::Seq(_) => one(Sort::Opaque),
        _ => ty.leaves().into_iter().flat_map(|leaf| one(leaf.sort)).collect(),
    }
}

/// The value whose leaves are the pures at these arguments, and then at the leaf's keys.
pub fn apply(ty: &Type, pures: &[Option<PureId>], arguments: &[Term]) -> Value {
    let leaves = ty.leaves().into_iter().zip(pures).map(|(leaf, pure)| match pure {
        Some(id) => {
            Term::App(Symbol::Pure(*id), arguments.iter().cloned().chain((0..leaf.keys.len()).map(key)).collect())
        }
        None => Term::Var(UNCOUNTED),
    });
    Value { ty: ty.clone(), leaves: leaves.collect() }
}

impl Builder<'_> {
    /// A pure for each leaf of the type but the sizes.
    pub(super) fn add_pures(&mut self, name: &str, parameters: &[Sort], ty: &Type) -> Vec<Option<PureId>> {
        let mut ids = Vec::new();
        for leaf in ty.leaves() {
            ids.push((!leaf.is_size).then(|| PureId::new(self.protocol.pures.len())));
            if !leaf.is_size {
                let (name, parameters) = (format!("{name}{}", leaf.suffix), [parameters, &leaf.keys].concat());
                self.protocol.pures.push(Pure { name, parameters, sort: leaf.sort });
            }
        }
        ids
    }

    /// The leaves of a payload whose sizes travel after its other parts. The environment could give
    /// a size that its collection does not have, so only the model's own messages carry any.
    pub fn sizes_sent(&self, event: &str, ty: &Type) -> Vec<(usize, Variable)> {
        if self.sizing < Sizes::Sent
            || !self.survey.sent.contains_key(event)
            || self.survey.sent_by_set_up.contains_key(event)
        {
            return Vec::new();
        }
        let sizes = ty.leaves().into_iter().enumerate().filter(|(_, leaf)| leaf.is_size && leaf.keys.is_empty());
        let name = |suffix: &str| if ty.key().is_some() { format!("value{suffix}") } else { suffix[1..].to_owned() };
        sizes.map(|(position, leaf)| (position, Variable { name: name(&leaf.suffix), sort: Sort::Int })).collect()
    }

    /// The value that travels as `part(0)`, `part(1)`, ….
    pub fn unpack(&mut self, ty: &Type, part: impl Fn(u32) -> Term) -> Value {
        let mut leaves = Vec::new();
        self.unpack_into(ty, &part, &mut 0, &mut leaves);
        Value { ty: ty.clone(), leaves }
    }

    fn unpack_into(&mut self, ty: &Type, part: &dyn Fn(u32) -> Term, next: &mut u32, leaves: &mut Vec<Term>) {
        match ty {
            Type::Null => return leaves.push(Term::Int(0)),
            Type::Tuple(fields) => return fields.iter().for_each(|(_, ty)| self.unpack_into(ty, part, next, leaves)),
            Type::Set(_) | Type::Map(..) | Type::Seq(_) => {
                if !self.contents.contains_key(ty) {
                    let pures = self.add_pures(&self.types.show(ty), &[Sort::Opaque], ty);
                    self.contents.insert(ty.clone(), pures);
                }
                leaves.extend(apply(ty, &self.contents[ty], &[part(*next)]).leaves);
            }
            _ => leaves.push(part(*next)),
        }
        *next += 1;
    }
}
