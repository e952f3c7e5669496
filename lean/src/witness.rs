//! Runs as data, and the lemmas in which the kernel executes them: one for each, so that a rejection names it.

use crate::Error;
use crate::evidence::property_name;
use crate::names::{Vocabulary, column, list};
use crate::syntax::Syntax;
use hindsight_certificates::{self as data, Certificate, Entry, Evidence, Formula, Protocol, Run, Step, Update};
use hindsight_replay::semantics::{World, check_protocol};
use std::collections::BTreeSet;

/// A run, and what is to be true or false at its end. It becomes the theorem `Typed.reaches.NAME`.
pub(crate) struct Witness<'a> {
    /// An identifier that no other witness has.
    pub name: String,
    pub run: &'a Run,
    /// A closed formula.
    pub goal: Formula,
    /// The goal as a Lean term: a property's name, or what `Syntax::formula` gives.
    pub term: String,
    pub truth: bool,
    /// The property that the goal is, if it is one.
    pub property: Option<usize>,
}

pub(crate) fn counterexamples<'a>(
    certificate: &'a Certificate,
    vocabulary: &Vocabulary,
) -> Result<Vec<Witness<'a>>, Error> {
    let mut witnesses = Vec::new();
    for claim in &certificate.claims {
        if let Evidence::Unsafe(run) = &claim.evidence {
            let (name, index) = (property_name(vocabulary, claim)?.to_owned(), claim.property.index());
            let (goal, term) = (certificate.protocol.properties[index].formula.clone(), format!("property.{name}"));
            witnesses.push(Witness { name, run, goal, term, truth: false, property: Some(index) });
        }
    }
    Ok(witnesses)
}

/// No property's name has a dot in Lean, so these names are free.
pub(crate) fn of_proof<'a>(witnesses: &'a [data::Witness], syntax: &Syntax<'_>) -> Result<Vec<Witness<'a>>, Error> {
    let each = |(position, data::Witness { run, reaches }): (usize, &'a data::Witness)| {
        let goal = if let [only] = reaches.as_slice() { only.clone() } else { Formula::And(reaches.clone()) };
        let (name, term) = (format!("witness.run_{position}"), syntax.formula(&goal)?);
        Ok(Witness { name, run, goal, term, truth: true, property: None })
    };
    witnesses.iter().enumerate().map(each).collect()
}

pub(crate) fn lemmas(protocol: &Protocol, witnesses: &[Witness<'_>], vocabulary: &Vocabulary) -> String {
    let is_wellformed = check_protocol(protocol).is_ok();
    let lemma = |witness: &Witness<'_>| {
        let Witness { name, term, truth, .. } = witness;
        let mut values: BTreeSet<i64> = witness.run.values.iter().copied().collect();
        if is_wellformed {
            add_keys(protocol, witness.run, &mut values);
        }
        format!(
            "protected noncomputable def run.{name} : Run where\n{}\nopen Hindsight.Notation in\n\
             protected theorem reached.{name} : Hindsight.Typed.Witness.Reached ⟨run.{name}, {term}, {truth}⟩ protocol :=\n  \
             Hindsight.Typed.executes_sound (witnesses := [⟨run.{name}, {term}, {truth}⟩]) (by decide +kernel) _ (.head _)\n",
            run(witness.run, &values, vocabulary)
        )
    };
    witnesses.iter().map(lemma).collect::<Vec<String>>().join("\n")
}

/// The keys that the run fills, as far as it goes. Lean's runner tabulates no update, so it is told where to look.
fn add_keys(protocol: &Protocol, run: &Run, values: &mut BTreeSet<i64>) -> Option<()> {
    let mut world = World::start(protocol, run).ok()?;
    for step in &run.steps {
        world.step(step).ok()?;
        let Step::Act { transition, .. } = step else { continue };
        for Update { field, .. } in &protocol.transitions[transition.index()].updates {
            values.extend(world.fields()[field.index()].keys().flat_map(|at: &Vec<i64>| &at[1..]));
        }
    }
    Some(())
}

/// An integer that costs Lean no search for an instance.
fn integer(value: i64) -> String {
    if value < 0 {
        format!("(Int.negSucc (nat_lit {}))", -(value + 1))
    } else {
        format!("(Int.ofNat (nat_lit {value}))")
    }
}

fn integers<'a>(values: impl IntoIterator<Item = &'a i64>) -> String {
    list(values.into_iter().map(|value: &i64| integer(*value)))
}

fn table(entries: &[Entry]) -> String {
    list(entries.iter().map(|(arguments, value)| format!("({}, {})", integers(arguments), integer(*value))))
}

fn run(run: &Run, values: &BTreeSet<i64>, vocabulary: &Vocabulary) -> String {
    let step = |step: &Step| match step {
        Step::Act { transition, actor, arguments, message } => format!(
            ".act (nat_lit {transition}) {} {} {}",
            integer(*actor),
            integers(arguments),
            message.map_or("none".to_owned(), |message| format!("(some {})", integer(message.into())))
        ),
        Step::Lose { message } => format!(".lose {}", integer((*message).into())),
    };
    format!(
        "  population.actors := {}\n  population.pures := {}\n  population.values := {}\n  fields := {}\n  moves := {}\n",
        list(run.actors.iter().map(|machine| vocabulary.machine(*machine))),
        list(run.pures.iter().map(|pure| format!("({}, {})", table(&pure.entries), integer(pure.otherwise)))),
        integers(values),
        list(run.fields.iter().map(|entries| table(entries))),
        column(4, run.steps.iter().map(step).collect()),
    )
}
