//! Fixed, unknown functions: each `pure` without a body and each `param`, with its typing axiom.
//!
//! A predicate over sets takes the name of a set, and `member(name, x)` gives that set's members.

use super::{Builder, References, wire};
use crate::diagnostic::{Fault, Span};
use crate::logic::{BINDERS, Shape, and, as_constant, forall, implies};
use crate::syntax::ast::{Binding, TypeExpr, TypeKind};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Condition, Formula, Sort, Term};

impl<'a> Builder<'a> {
    /// Declares the function unless that is done, and applies it. A set is passed as its name.
    pub fn unknown_function(
        &mut self,
        name: &'a str,
        parameters: &[Binding],
        result: &TypeExpr,
        arguments: &[Term],
    ) -> Result<Value, Fault> {
        self.declare_function(name, parameters, result)?;
        Ok(wire::apply(&self.types.resolve_plain(result)?, &self.functions[name], arguments))
    }

    pub fn declare_function(&mut self, name: &'a str, parameters: &[Binding], result: &TypeExpr) -> Result<(), Fault> {
        if self.functions.contains_key(name) {
            return Ok(());
        }
        let ty = self.types.resolve_plain(result)?;
        let (mut sorts, mut arguments, mut takes_set) = (Vec::new(), Vec::new(), false);
        for parameter in parameters {
            match self.types.resolve_plain(&parameter.ty)? {
                Type::Set(_) if ty == Type::Bool && !takes_set => {
                    takes_set = true;
                    sorts.push(Sort::Opaque);
                }
                _ if matches!(parameter.ty.kind, TypeKind::Event) => {
                    let message = "a `pure` without a body cannot take an event";
                    return Err(parameter.ty.span.unsupported(message, "give it a body, or pass the payload's parts"));
                }
                other if other.has_collection() => {
                    let message =
                        "a `pure` without a body can take one set, if it returns `bool`, and no other collection";
                    return Err(parameter.ty.span.unsupported(message, "give it a body, or pass single members"));
                }
                other => {
                    let first = BINDERS.start + sorts.len() as u32;
                    sorts.extend(other.leaves().iter().map(|leaf| leaf.sort));
                    let leaves = (first..BINDERS.start + sorts.len() as u32).map(Term::Var).collect();
                    arguments.push(Value { ty: other, leaves });
                }
            }
            self.admit(Shape { size: sorts.len() * ty.width(), depth: sorts.len() }, parameter.ty.span)?;
        }
        let pures = self.add_pures(name, &sorts, &ty);
        let names: Vec<Term> = (BINDERS.start..).take(sorts.len()).map(Term::Var).collect();
        let mut typing = self.range(&wire::apply(&ty, &pures, &names), References::Actors);
        // Only references are guarded: other arguments outside their types are never passed.
        for argument in arguments.iter().rev() {
            if matches!(argument.ty, Type::Tuple(_)) && self.dialect.is_current() {
                let leaves = argument.ty.leaves().into_iter().zip(&argument.leaves);
                let references = leaves.filter_map(|(leaf, term)| match leaf.sort {
                    Sort::Actor(machine) => Some(self.domain(&Value::scalar(Type::Actor(machine), term.clone()))),
                    _ => None,
                });
                typing = implies(&and(references), typing);
            }
            for (leaf, term) in argument.ty.leaves().iter().zip(&argument.leaves).rev() {
                let Term::Var(name) = term else { continue };
                if let (Sort::Actor(_), Type::Actor(_)) = (leaf.sort, &argument.ty) {
                    typing = implies(&self.domain(argument), typing);
                }
                typing = forall([*name].into_iter(), typing);
            }
        }
        self.functions.insert(name, pures);
        self.add_typing(typing, result.span)
    }

    /// A fixed, unknown function in place of an operation that the logic lacks. `variant` tells apart those of a name.
    pub fn stand_in(&mut self, (name, variant): (&'static str, String), arguments: &[Value], result: &Type) -> Value {
        let sorts: Vec<Sort> = arguments.iter().flat_map(|it: &Value| it.ty.leaves()).map(|leaf| leaf.sort).collect();
        let types: Vec<String> = arguments.iter().map(|it: &Value| self.types.show(&it.ty)).collect();
        let key = (name, format!("{variant} of {types:?}"));
        let pures = self.stand_ins.get(&key).cloned().unwrap_or_else(|| {
            let earlier = self.stand_ins.keys().filter(|(other, _)| *other == name).count();
            let label = if earlier == 0 { format!("${name}") } else { format!("${name}{}", earlier + 1) };
            self.add_pures(&label, &sorts, result)
        });
        let value = wire::apply(result, &pures, &arguments.iter().flat_map(Value::as_key).collect::<Vec<Term>>());
        self.stand_ins.insert(key, pures);
        value
    }

    /// The set that a name stands for.
    pub fn named_set(&mut self, ty: &Type, name: Term, span: Span) -> Result<Value, Fault> {
        if !self.members.contains_key(ty) {
            let label =
                if self.members.is_empty() { "member".into() } else { format!("member{}", self.members.len() + 1) };
            let label = if self.program.pures.has(&label) { format!("${label}") } else { label };
            let pures = self.add_pures(&label, &[Sort::Opaque], ty);
            let any = wire::apply(ty, &pures, &[Term::Var(BINDERS.start)]);
            self.members.insert(ty.clone(), pures);
            self.add_typing(forall([BINDERS.start].into_iter(), self.range(&any, self.outside_references())), span)?;
        }
        Ok(wire::apply(ty, &self.members[ty], &[name]))
    }

    /// Whether each reference is null or an actor of its declared type. Set-up code is not type-checked,
    /// and P lets it pass, or bind in a module, one machine in place of another.
    pub fn trusts_types(&self) -> bool {
        self.survey.omitted.is_empty() && !self.mixes_machines
    }

    /// What a reference from outside the verified machines may be.
    pub fn outside_references(&self) -> References {
        if self.trusts_types() { References::Nullable } else { References::Untyped }
    }

    fn add_typing(&mut self, formula: Formula, span: Span) -> Result<(), Fault> {
        self.admit(Shape::of(&formula), span)?;
        if as_constant(&formula) != Some(true) {
            self.protocol.axioms.push(Condition { formula, typing: true });
        }
        Ok(())
    }
}
