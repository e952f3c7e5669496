//! What is proved of `Reached`: the safe properties, the nodes, and the ends of runs.

use super::filled;
use super::hints::Hints;
use super::reading::{Level, Reading, applied};
use super::scope::{Local, Scope, Type};
use crate::Error;
use crate::evidence::property_name;
use crate::names::list;
use crate::protocol::SourceLines;
use crate::witness::Witness;
use hindsight_certificates::{Certificate, Evidence, Formula, MachineId, Node, Sources, Symbol, Term};
use hindsight_replay::semantics::Tally;

const GIVEN: &str = "{w : World} {s : State} (run : Reached w s)";

/// The property or its negation, as its source has it.
fn property(
    scope: &Scope<'_>,
    index: usize,
    positive: bool,
    sources: &Sources,
    lines: &SourceLines<'_>,
) -> Result<Reading, Error> {
    let property = &scope.syntax.protocol.properties[index];
    let hints = Hints::new(&property.name, lines.onwards(sources.properties.get(index)));
    let conclusions = hints.conclusions;
    Scope { hints, ..scope.clone() }.read(&property.formula, positive, conclusions)
}

pub(super) fn claims(scope: &Scope<'_>, certificate: &Certificate, lines: &SourceLines<'_>) -> Result<String, Error> {
    let mut blocks = Vec::new();
    for claim in certificate.claims.iter().filter(|claim| matches!(claim.evidence, Evidence::Safe(_))) {
        let (name, index) = (property_name(scope.syntax.vocabulary, claim)?, claim.property.index());
        let reading = property(scope, index, true, &certificate.sources, lines)?;
        blocks.push(format!(
            "{}protected theorem holds.{name} {GIVEN} :\n    {} :=\n  \
             Hindsight.Internal.Unfold.of_holds (Evidence.claim.{name} w s (reached_iff.1 run)) (by {})\n",
            lines.cite(certificate.sources.properties.get(index)),
            filled(&reading.text, 4),
            reading.proof,
        ));
    }
    Ok(blocks.join("\n"))
}

pub(super) fn reached(
    scope: &Scope<'_>,
    witnesses: &[Witness<'_>],
    sources: &Sources,
    lines: &SourceLines<'_>,
) -> Result<String, Error> {
    let mut blocks = Vec::new();
    for Witness { name, run, goal, truth, property: index, .. } in witnesses {
        let reading = match index {
            Some(index) => property(scope, *index, *truth, sources, lines)?,
            None => scope.clone().read(goal, *truth, None)?,
        };
        let actors = list(run.actors.iter().map(|machine: &MachineId| scope.syntax.vocabulary.machine(*machine)));
        let text =
            format!("∃ (w : World) (s : State),\nw.actors = {actors} ∧\nReached w s ∧\n{}", reading.at(Level::And));
        blocks.push(format!(
            "protected theorem reaches.{name} :\n    {} :=\n  \
             Hindsight.Internal.reached_as Evidence.reached.{name} reached_iff fun w s => by {}\n",
            filled(&text, 4),
            reading.proof
        ));
    }
    Ok(blocks.join("\n"))
}

/// The evidence for each node, and its theorem. One that is not well formed has neither, and Lean rejects it.
/// A tally has neither, since the semantics has no words for a sum.
pub(super) fn invariants(scope: &Scope<'_>, nodes: &[Node]) -> (String, String) {
    let plain = nodes.iter().enumerate().filter(|(_, node): &(usize, &Node)| Tally::of(&node.literals).is_none());
    let each = plain.filter_map(|(id, node): (usize, &Node)| invariant(scope.clone(), id, node).ok());
    let (evidence, theorems): (String, Vec<String>) = each.unzip();
    (
        format!("namespace Evidence\nopen Hindsight.Internal Hindsight.Notation\n{evidence}end Evidence\n"),
        theorems.join("\n"),
    )
}

/// A reachable state is the end of a run, where the log is the messages sent.
fn at_end(term: &Term, _: u32) -> Option<Term> {
    let Term::App(Symbol::Logged(event), arguments) = term else { return None };
    Some(Term::App(Symbol::Sent(*event), arguments.iter().map(|term: &Term| term.map(0, &mut at_end)).collect()))
}

fn invariant(mut scope: Scope<'_>, id: usize, node: &Node) -> Result<(String, String), Error> {
    let mut types = vec![Type::Int; node.variables.len()];
    let (mut typed, mut tests, mut rest) = (Vec::new(), Vec::new(), Vec::new());
    for literal in node.literals.iter().map(|literal: &Formula| literal.map(0, &mut at_end)) {
        match scope.type_test(&literal, true) {
            Some((Term::Var(index), ty)) if types.get(*index as usize) == Some(&Type::Int) => {
                types[*index as usize] = ty;
                typed.push(*index as usize);
                tests.push(literal);
            }
            _ => rest.push(literal),
        }
    }
    for (variable, ty) in node.variables.iter().zip(types) {
        scope.variables.push(if variable.name.is_empty() {
            scope.unnamed(ty)
        } else {
            scope.named(&variable.name, ty)
        });
    }
    // The best conclusion is an equality or a flag, and the worst is the negation of one.
    let conclusion = rest.iter().rposition(|literal: &Formula| scope.is_denial(literal, true));
    let conclusion = conclusion.or_else(|| rest.iter().rposition(|literal: &Formula| !scope.is_denial(literal, false)));
    let conclusion = conclusion.map(|at: usize| rest.remove(at)).or_else(|| rest.pop());
    rest.push(conclusion.unwrap_or(Formula::TRUE));
    let conclusions = (rest.len() > 1).then_some(1);
    let reading = scope.disjunction(&rest, false, conclusions)?;
    let known =
        |rest: String, index: &usize| applied("known", &format!("exact {}.2", scope.variables[*index].name), &rest);
    let reads = typed.iter().rfold(reading.proof.clone(), known);
    let reading = scope.variables.iter().rfold(reading, |it: Reading, local: &Local| it.quantified('∀', local, &scope));
    let literals = tests.iter().chain(&rest).map(|literal: &Formula| scope.syntax.formula(literal));
    let evidence = format!(
        "theorem never_{id} : Never protocol {} :=\n  never_sound wellformed checked {id} (by decide +kernel)\n",
        list(literals.collect::<Result<Vec<String>, Error>>()?)
    );
    let binders: String = scope.variables.iter().map(|local: &Local| format!("fun {} => ", local.name)).collect();
    let theorem = format!(
        "protected theorem invariant.node_{id} {GIVEN} :\n    {} :=\n  \
         {binders}Reads.restate (Evidence.never_{id} (reached_iff.1 run) {}) (by {reads})\n",
        filled(&reading.text, 4),
        list(scope.variables.iter().map(Local::value)),
    );
    Ok((evidence, theorem))
}
