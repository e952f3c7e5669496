//! Axioms and the initial state.

use crate::build::{Builder, References, uncounted};
use crate::diagnostic::{Fault, Span};
use crate::execute::{Path, Scope, Stop, Style, Trail};
use crate::logic::{self, BINDERS, Shape, ZERO, as_constant, equal, forall, implies, key_name};
use crate::value::Value;
use hindsight_certificates::{Condition, FieldId, Formula, Symbol, Term};
use std::collections::{BTreeMap, HashMap, HashSet};

const ACTOR: Term = Term::Var(BINDERS.start);

pub fn lower(builder: &mut Builder) -> Result<(), Fault> {
    let program = builder.program;
    for axiom in &program.axioms {
        let formula = Path::specification(builder, Scope::Axiom).claim(axiom)?;
        if mentions_state(&formula) {
            let help = "use `init-condition` for the initial state, or `invariant` to have it proved of every state";
            return Err(axiom.span.unsupported("an axiom cannot mention fields or states", help));
        }
        for part in logic::conjuncts(formula) {
            add(builder, part, false, axiom.span)?;
        }
    }
    let (mut mentioned, mut parts) = (BTreeMap::new(), Vec::new());
    for condition in &program.initial {
        let mut path = Path::specification(builder, Scope::Initial);
        let formula = path.claim(condition)?;
        mentioned.extend(path.mentioned.into_iter().map(|variable| (variable, condition.span)));
        parts.extend(logic::conjuncts(formula).into_iter().flat_map(split).map(|part| (part, condition.span)));
    }

    // Saying that a field starts as 0 in every actor is the same as leaving it alone.
    let fields = mentioned.keys().flat_map(|variable| &builder.slots[variable].fields);
    let defaults: HashMap<Formula, FieldId> = fields.map(|field| (starts_as(builder, *field, ZERO), *field)).collect();
    let mut zeroed = HashSet::new();
    for (part, span) in parts {
        match defaults.get(&part) {
            Some(field) => drop(zeroed.insert(*field)),
            None => add(builder, part, false, span)?,
        }
    }
    for (variable, span) in &mentioned {
        set_free(builder, *variable, &zeroed, *span)?;
    }
    for (position, monitor) in program.machines.iter().enumerate().filter(|(_, machine)| machine.is_monitor()) {
        let Some((span, _)) = monitor.states[0].entry else { continue };
        if let Some((_, span)) = mentioned.iter().find(|((owner, _), _)| *owner == position) {
            let message = format!("`{}` is set up both by its start entry and by an `init-condition`", monitor.name);
            return Err(span.unsupported(message, "keep one of the two"));
        }
        start_monitor(builder, position, span)?;
    }
    Ok(())
}

fn mentions_state(formula: &Formula) -> bool {
    formula.mentions(|symbol| matches!(symbol, Symbol::Field(_)))
}

fn add(builder: &mut Builder, formula: Formula, typing: bool, span: Span) -> Result<(), Fault> {
    builder.admit(Shape::of(&formula), span)?;
    match as_constant(&formula) {
        Some(true) => {}
        Some(false) => {
            let fault = span.wrong("this is never true, so the model has no initial state");
            return Err(fault.help("every property would hold of such a model"));
        }
        None if mentions_state(&formula) => builder.protocol.initial.push(Condition { formula, typing }),
        None => builder.protocol.axioms.push(Condition { formula, typing }),
    }
    Ok(())
}

/// Splits `forall x :: guard ==> a && b` about fields into one formula for `a` and one for `b`.
fn split(formula: Formula) -> Vec<Formula> {
    match formula {
        _ if !mentions_state(&formula) => vec![formula],
        Formula::And(parts) => parts.into_iter().flat_map(split).collect(),
        Formula::Forall(body) => split(*body).into_iter().map(Formula::forall).collect(),
        Formula::Or(parts) => match parts.as_slice() {
            [guard @ Formula::Ne(Term::App(Symbol::Machine, _), _), body] => {
                split(body.clone()).into_iter().map(|part| logic::or([guard.clone(), part])).collect()
            }
            _ => vec![Formula::Or(parts)],
        },
        other => vec![other],
    }
}

/// The formula about [`ACTOR`], for every actor that has the field.
fn for_owners(builder: &Builder, field: FieldId, formula: Formula) -> Formula {
    match builder.protocol.fields[field.index()].machine {
        Some(machine) => forall([BINDERS.start].into_iter(), implies(&ACTOR.is_a(machine), formula)),
        None => formula,
    }
}

fn starts_as(builder: &Builder, field: FieldId, value: Term) -> Formula {
    let keys = (0..builder.protocol.fields[field.index()].keys.len()).map(key_name);
    for_owners(builder, field, forall(keys, equal(builder.field(field, &ACTOR), value)))
}

/// Lets a variable start as any value of its type, but for the leaves that start as 0.
fn set_free<'a>(
    builder: &mut Builder<'a>,
    variable: (usize, &'a str),
    zeroed: &HashSet<FieldId>,
    span: Span,
) -> Result<(), Fault> {
    let slot = builder.slots[&variable].clone();
    let mut leaves = Vec::new();
    let mut free = false;
    for field in &slot.fields {
        // A size follows the membership before it.
        if !builder.sizes.contains(field) {
            free = !zeroed.contains(field);
        } else if free && !zeroed.contains(field) {
            builder.uncounted.insert(*field);
        } else if free {
            return Err(uncounted(span));
        }
        builder.protocol.fields[field.index()].free = free;
        leaves.push(if free { builder.field(*field, &ACTOR) } else { ZERO });
    }
    let typing = builder.range(&Value { ty: slot.ty, leaves }, References::Nullable);
    add(builder, for_owners(builder, slot.fields[0], typing), true, span)
}

/// A monitor's start entry runs before any step, so its result is the initial state.
fn start_monitor(builder: &mut Builder, monitor: usize, span: Span) -> Result<(), Fault> {
    let mut path = Path::step(builder, monitor, Style { merge: true, pause: false }, Trail::default());
    let outcome = path.start_monitor(span);
    let is_fixed = path.step.guard.is_empty() && path.step.parameters.is_empty();
    match outcome {
        Ok(()) if is_fixed && !path.step.writes.values().any(|value| mentions_state(&value.clone().is_true())) => {}
        Ok(()) | Err(Stop::Failed(..) | Stop::Blocked) => {
            let message = "a monitor's start entry must compute fixed values, with no choice and no failing assertion";
            return Err(span.unsupported(message, "move the rest to a handler"));
        }
        Err(Stop::Endless(span)) => return Err(super::paths::endless(span)),
        Err(stop) => return Err(stop.into_fault(span)),
    }
    for (field, value) in path.step.writes.into_iter().filter(|(_, value)| *value != ZERO) {
        builder.protocol.fields[field.index()].free = true;
        if logic::is_uncounted(&value) {
            builder.uncounted.insert(field);
        } else {
            add(builder, starts_as(builder, field, value), false, span)?;
        }
    }
    Ok(())
}
