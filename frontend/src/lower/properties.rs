//! Invariants and checks to properties.

use super::handlers::Lowered;
use super::totals;
use super::unfinished::Unfinished;
use crate::build::Builder;
use crate::diagnostic::{Fault, Span};
use crate::execute::{Path, Scope};
use crate::logic::ZERO;
use hindsight_certificates::{Formula, Property, PropertyId};
use std::collections::{HashMap, HashSet};

#[derive(Default)]
pub struct Properties {
    pub spans: Vec<Span>,
    pub premises: Vec<(PropertyId, Formula)>,
}

/// Comes after the handlers, which add checks.
pub fn lower(builder: &mut Builder, handlers: &Lowered) -> Result<Properties, Fault> {
    let mut unfinished = Unfinished::new(builder, handlers);
    let invariants = &builder.program.invariants;
    let mut uses: HashMap<&str, usize> = HashMap::new();
    for (_, invariant) in invariants {
        *uses.entry(&invariant.name.text).or_default() += 1;
    }
    let mut properties = Properties::default();
    for (position, (group, invariant)) in invariants.iter().enumerate() {
        let plain = &invariant.name.text;
        let name = match group {
            Some(group) if uses[plain.as_str()] > 1 => format!("{}.{plain}", group.text),
            _ => plain.clone(),
        };
        let kept = builder.totals.len();
        let mut path = Path::specification(builder, Scope::Invariant);
        let formula = match path.claim(&invariant.body) {
            Ok(formula) => formula,
            Err(fault) => {
                builder.tolerate(fault)?;
                continue;
            }
        };
        properties.premises.extend(path.premise(&invariant.body)?.map(|premise| (PropertyId::new(position), premise)));
        for position in kept..builder.totals.len() {
            totals::keep(builder, &builder.totals[position].clone())?;
            unfinished = Unfinished::new(builder, handlers);
        }
        let formula = unfinished.excuse(builder, formula, invariant.name.span)?;
        builder.protocol.properties.push(Property { name, formula });
        properties.spans.push(invariant.name.span);
    }
    for check in &builder.checks {
        let formula = builder.field(check.flag, &ZERO).is_false();
        builder.protocol.properties.push(Property { name: check.name.clone(), formula });
        properties.spans.push(check.span);
    }
    let mut names = HashSet::new();
    match builder.protocol.properties.iter().zip(&properties.spans).find(|(property, _)| !names.insert(&property.name))
    {
        Some((property, span)) => {
            Err(span.wrong(format!("two properties are named `{}`", property.name)).help("rename one"))
        }
        None => Ok(properties),
    }
}
