//! The values at which a formula is false.

use super::state::message_name;
use crate::trace::Binding;
use crate::trace::collections::tuple;
use crate::trace::replay::Replay;
use hindsight_data::{Formula, Names, Protocol, PureId, Run, Sort, Symbol, Term};
use std::collections::BTreeSet;

/// Descends through the universal quantifiers of a false formula, and gives each variable's value.
pub fn of(replay: &Replay<'_>, protocol: &Protocol, run: &Run, formula: &Formula) -> Vec<Binding> {
    let world = &replay.world;
    let mut candidates: BTreeSet<i64> = (0..=run.actors.len().max(world.messages().len()) as i64).collect();
    candidates.extend(&run.values);
    candidates.extend(world.fields().iter().flat_map(|field| field.keys().flatten()));
    let (mut names, mut formula) = (Names::new(protocol, &[]), formula);
    let (mut bindings, mut values): (Vec<Binding>, Vec<Term>) = (Vec::new(), Vec::new());
    let is_false = |formula: &Formula, values: &[Term]| world.holds(&formula.open(values)) == Ok(false);
    while let Some(body) = universal(formula, &|part: &Formula| is_false(part, &values)) {
        names = names.under(body);
        let with = |value: i64| [&[Term::Int(value)], &values[..]].concat();
        let Some(value) = candidates.iter().copied().find(|value: &i64| is_false(body, &with(*value))) else { break };
        let shown = match names.sort(&Term::Bound(0)).unwrap_or(Sort::Int) {
            Sort::Message(_) => message_name(value),
            sort => members(replay, protocol, run, body, value).unwrap_or_else(|| replay.show(sort, value)),
        };
        bindings.push(Binding { name: names.term(&Term::Bound(0)), value: shown });
        (values, formula) = (with(value), body);
    }
    bindings
}

/// The body of the first universal quantifier that makes the formula false.
fn universal<'f>(formula: &'f Formula, is_false: &dyn Fn(&Formula) -> bool) -> Option<&'f Formula> {
    match formula {
        Formula::Forall(body) => Some(body),
        Formula::Or(parts) => parts.iter().find_map(|part: &Formula| universal(part, is_false)),
        Formula::And(parts) => universal(parts.iter().find(|part: &&Formula| is_false(part))?, is_false),
        _ => None,
    }
}

/// The members of the set of this name, if the body takes its variable for the name of a set.
fn members(replay: &Replay<'_>, protocol: &Protocol, run: &Run, body: &Formula, name: i64) -> Option<String> {
    let mut contents: Option<PureId> = None;
    body.walk(0, &mut |term: &Term, depth: u32| {
        if let Term::App(Symbol::Pure(id), arguments) = term
            && arguments.first() == Some(&Term::Bound(depth))
        {
            contents = contents.or(replay.collections.type_read_by(*id));
        }
    });
    let (pure, table) = (&protocol.pures[contents?.index()], &run.pures[contents?.index()]);
    let member =
        |at: &[i64]| tuple(pure.parameters.iter().zip(at).skip(1).map(|(sort, it)| replay.show(*sort, *it)).collect());
    let members = table.entries.iter().filter(|(at, value)| at[0] == name && *value != 0).map(|(at, _)| member(at));
    Some(format!("{{{}}}", members.collect::<Vec<String>>().join(", ")))
}
