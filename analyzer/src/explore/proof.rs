//! From all the states of a system to a proof with one node: "the state is none of these". Each step into that node
//! starts from one of the states, where a case of the guard names the state that comes next.

use super::Finding;
use super::states::{States, after, held};
use hindsight_certificates::{
    Cause, Evidence, FactId, FieldId, Formula, Node, NodeId, Predecessor, Rule, Run, Step, Symbol, Term, TransitionId,
    Witness,
};
use hindsight_frontend::system::Table;

/// These about fill the largest file that the checker reads.
const MOST_RULES: usize = 5_000_000;
const WITNESS_STEPS: usize = 50;

fn field(slot: usize) -> Term {
    Symbol::Field(FieldId::new(slot)).of(Term::Int(0))
}

fn cases(fact: usize) -> Rule {
    Rule::Cases { fact: FactId::new(fact) }
}

fn clash(fact: usize, other: usize) -> Rule {
    Rule::Clash { fact: FactId::new(fact), other: FactId::new(other) }
}

fn rewrite(equality: usize, fact: usize) -> Rule {
    Rule::Rewrite { equality: FactId::new(equality), fact: FactId::new(fact), reverse: false }
}

/// False if a proof for the states and steps so far would be too large.
pub fn may_fit(states: &States<'_>) -> bool {
    2 * states.len() * states.table.actors() + 3 * states.steps * states.table.slots() / 2 <= MOST_RULES
}

/// `None` if it would be too large.
pub fn write(states: &mut States<'_>) -> Option<Finding> {
    let (all, slots) = (states.all.clone(), states.table.slots());
    may_fit(states).then_some(())?;
    // An actor that was met late has no case yet for the states before.
    let mut applying = Vec::new();
    for actor in 0..states.table.actors() {
        applying.push(all.iter().map(|state| states.case(actor, state).ok()).collect::<Option<Vec<usize>>>()?);
    }
    let (mut predecessors, mut room) = (Vec::new(), MOST_RULES);
    for (actor, applying) in applying.iter().enumerate() {
        let derivation = predecessor(states, actor, applying, room)?;
        room = room.checked_sub(derivation.len())?;
        predecessors.push(Predecessor { cause: Cause::Transition(TransitionId::new(actor)), derivation });
    }
    let differs = |state: &[u32], slot: usize| Formula::Ne(field(slot), Term::Int(held(state, slot).into()));
    let literals = all.iter().map(|state| Formula::Or((0..slots).map(|slot| differs(state, slot)).collect())).collect();
    let initial = [cases(0)].into_iter().chain(vec![Rule::Reflexive { fact: FactId::new(all.len()) }; slots]).collect();
    // The error is the first slot, and is 0 in each state.
    let claim = [Rule::Entail { node: NodeId(0), terms: Vec::new() }].into_iter().chain(vec![clash(0, 1); all.len()]);
    let nodes = vec![Node { stage: 0, variables: Vec::new(), literals, initial, predecessors }];
    Some(Finding { evidence: Evidence::Safe(claim.collect()), nodes, witnesses: vec![witness(states)] })
}

/// The obligation's facts are the actor's type, each case, for each state that the next one is not it, and that the
/// present one is one of them.
fn predecessor(states: &States<'_>, actor: usize, applying: &[usize], room: usize) -> Option<Vec<Rule>> {
    let (table, mut rules): (&Table<'_>, _) = (&states.table, Vec::new());
    let (written, first_state) = (table.written(actor), 1 + table.cases(actor).len());
    let some_state = first_state + states.len();
    // Three facts for each slot that is written, of which the last says that it gets its parameter.
    let definition = |position: usize| some_state + 1 + 3 * position;
    for (position, slot) in written.iter().enumerate() {
        let term = Term::choose(Formula::Eq(Term::Int(0), Term::Int(0)), Term::Var(1 + position as u32), field(*slot));
        rules.extend([Rule::Define { term }, cases(definition(position))]);
    }
    // The first of the facts on the present state's slots, then on the parameters, and the fact after those.
    let present = definition(written.len());
    let parameters = present + table.slots();
    let next = parameters + written.len();
    rules.push(cases(some_state));
    for (state, position) in states.all.iter().zip(applying) {
        let case = &table.cases(actor)[*position];
        rules.push(cases(1 + position));
        rules.extend(case.reads.iter().map(|(slot, _)| clash(parameters, present + slot)));
        for outcome in &case.outcomes {
            rules.push(cases(first_state + states.number(&after(state, outcome))?));
            for slot in 0..table.slots() {
                let Ok(position) = written.binary_search(&slot) else {
                    rules.push(clash(next, present + slot));
                    continue;
                };
                rules.push(rewrite(definition(position) + 2, next));
                match outcome.writes.iter().any(|(changed, _)| *changed == slot) {
                    true => rules.push(clash(next + 1, parameters + position)),
                    false => rules.extend([rewrite(parameters + position, next + 1), clash(next + 2, present + slot)]),
                }
            }
            (rules.len() <= room).then_some(())?;
        }
    }
    rules.extend(
        (0..written.len()).rev().map(|position| Rule::Reflexive { fact: FactId::new(definition(position) + 1) }),
    );
    Some(rules)
}

/// The start of the way to the farthest state.
fn witness(states: &States<'_>) -> Witness {
    let table = &states.table;
    let step = |(edge, to): (super::states::Edge, usize)| Step::Act {
        transition: TransitionId::new(edge.actor),
        actor: edge.actor as i64 + 1,
        arguments: table
            .written(edge.actor)
            .into_iter()
            .map(|slot: usize| held(&states.all[to], slot).into())
            .collect(),
        message: None,
    };
    let run = Run {
        actors: (0..table.actors()).map(|actor: usize| table.machine(actor)).collect(),
        fields: vec![Vec::new(); table.slots()],
        steps: states.path(states.len() - 1).into_iter().take(WITNESS_STEPS).map(step).collect(),
        ..Run::default()
    };
    Witness { run, reaches: Vec::new() }
}
