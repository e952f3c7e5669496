//! The Lean semantics is neither empty nor different from the Rust one: a run that the Rust interpreter
//! takes to a state that matters ends, in Lean, in exactly that state.
//!
//! Each run is exported as a counterexample to "the state is not this one".

use crate::toolchain::{accepts, assert_proved};
use fastrand::Rng;
use hindsight_certificates::{
    Certificate, Claim, EventId, Evidence, FORMAT, FieldId, Formula, Property, PropertyId, Protocol, Run, Symbol, Term,
};
use hindsight_checker::Verdict;
use hindsight_checker::semantics::{Status, World};
use hindsight_tests::explore::{Exploration, initial_state, population};
use hindsight_tests::{Example, example, swept_examples};

/// For each safe example, what the protocol is for.
const GOALS: [(&str, &str); 13] = [
    ("core/election", "exists (a: Node, b: Node) :: a != b && a.leader == b.id && b.leader == b.id && b.forMe > 1"),
    ("core/two_phase_commit", "exists (a: Participant) :: a.internal != -1"),
    ("core/bakery", "exists (a: Customer) :: a is Served"),
    ("core/dekker", "exists (a: Process) :: a is Critical"),
    ("core/philosophers", "exists (a: Philosopher) :: a is Drinking"),
    ("core/barrier_lock", "exists (a: Client) :: a.holding"),
    ("core/atomic_broadcast", "exists (a: Replica) :: a.done"),
    ("beyond/lock_server", "exists (a: Client) :: a.holding"),
    ("beyond/ticket_lock", "exists (a: Client) :: a is Critical && a.ticket > 0"),
    ("beyond/voting_commit", "exists (a: Participant) :: a is Committed"),
    ("beyond/echo_broadcast", "exists (a: Node) :: a.deliveredOne"),
    ("beyond/raft_election", "exists (a: Server) :: a.role == Leader"),
    ("beyond/paxos", "exists (a: Proposer) :: a is Decided"),
];

/// A certificate without claims, and a run of its protocol that reaches the goal.
fn reaching(example: &Example, goal: &str) -> (Certificate, Run) {
    let source = format!("{}\ninvariant goal: !({goal});\n", example.source());
    let model = hindsight_frontend::lower("model.p", source.as_bytes(), Default::default()).unwrap();
    let mut protocol = model.protocol;
    protocol.properties.retain(|property| property.name == "goal");
    let size = |name: &str| example.instance.iter().find(|(machine, _)| machine == name).map_or(0, |(_, size)| *size);
    let actors = population(&protocol.machines.iter().map(|machine| size(&machine.name)).collect::<Vec<_>>());
    let mut rng = Rng::with_seed(1);
    let run = (0..100).find_map(|_| {
        let start = initial_state(&protocol, &actors, &mut rng)?;
        let mut exploration = Exploration::new(&protocol);
        exploration.wander(&protocol, &start, 1_000, &mut rng);
        exploration.violations.pop()?
    });
    let run = run.unwrap_or_else(|| panic!("no run of {} reaches its goal", example.name));
    let (protocol_sha256, sources) = (String::new(), model.sources);
    (Certificate { format: FORMAT, protocol_sha256, protocol, sources, claims: vec![], nodes: vec![] }, run)
}

fn is(term: Term, value: i64) -> Formula {
    Formula::Eq(term, Term::Int(value))
}

/// Every entry of the field for this actor: those that are listed, and 0 elsewhere.
fn store(field: FieldId, keys: usize, actor: i64, entries: &[(&[i64], i64)]) -> Formula {
    let at = |keys: Vec<Term>| Term::App(Symbol::Field(field), [vec![Term::Int(actor)], keys].concat());
    let bound = || (0..keys as u32).map(Term::Bound);
    let listed = entries.iter().map(|(keys, _)| Formula::And(bound().zip(*keys).map(|(key, k)| is(key, *k)).collect()));
    let elsewhere = Formula::Or([at(bound().collect()).is_false()].into_iter().chain(listed).collect());
    let values = entries.iter().map(|(keys, value)| is(at(keys.iter().copied().map(Term::Int).collect()), *value));
    Formula::And(values.chain([bound().fold(elsewhere, |body, _| Formula::forall(body))]).collect())
}

/// Formulas that between them fix every store and every message at the end of the run.
fn final_state(protocol: &Protocol, run: &Run) -> Vec<Formula> {
    let mut world = World::start(protocol, run).unwrap();
    run.steps.iter().for_each(|step| world.step(step).unwrap());
    let mut facts = Vec::new();
    for (index, (field, table)) in protocol.fields.iter().zip(world.fields()).enumerate() {
        for actor in 0..=run.actors.len() as i64 {
            let own = table.iter().filter(|(keys, _)| keys[0] == actor).map(|(keys, value)| (&keys[1..], *value));
            facts.push(store(FieldId::new(index), field.keys.len(), actor, &own.collect::<Vec<_>>()));
        }
    }
    for (id, message) in (0..).zip(world.messages()) {
        let (event, status) = (message.event, message.status);
        let mut values = vec![
            (Symbol::Sent(event), 1),
            (Symbol::Handled(event), i64::from(status == Status::Handled)),
            (Symbol::Lost(event), i64::from(status == Status::Lost)),
            (Symbol::Sender, message.sender),
            (Symbol::Target, message.target),
        ];
        values.extend((0..).zip(&message.payload).map(|(part, value)| (Symbol::Payload(event, part), *value)));
        facts.push(Formula::And(
            values.into_iter().map(|(symbol, value)| is(symbol.of(Term::Int(id)), value)).collect(),
        ));
    }
    let next = Term::Int(world.messages().len() as i64);
    facts.extend((0..protocol.events.len()).map(|event| Symbol::Sent(EventId::new(event)).of(next.clone()).is_false()));
    facts
}

fn ending_in(mut certificate: Certificate, run: &Run, state: Vec<Formula>) -> Certificate {
    certificate.protocol.properties =
        vec![Property { name: "elsewhere".into(), formula: Formula::And(state).negated() }];
    certificate.claims = vec![Claim { property: PropertyId(0), evidence: Evidence::Unsafe(run.clone()) }];
    Certificate { nodes: vec![], ..certificate }
}

#[test]
fn a_run_to_each_goal_ends_in_the_same_state() {
    for example in swept_examples().filter(|example| example.expected == Verdict::Safe) {
        let (_, goal) = GOALS.iter().find(|(name, _)| *name == example.name).expect("every safe example has a goal");
        let (certificate, run) = reaching(example, goal);
        let mut state = final_state(&certificate.protocol, &run);
        state.push(certificate.protocol.properties[0].formula.negated());
        assert_proved(&ending_in(certificate, &run, state), &example.name);
    }
}

#[test]
fn each_counterexample_ends_in_the_same_state() {
    for example in swept_examples().filter(|example| example.expected == Verdict::Unsafe) {
        let certificate = example.certificate();
        let run = certificate.claims.iter().find_map(|claim| match &claim.evidence {
            Evidence::Unsafe(run) => Some(run.clone()),
            _ => None,
        });
        let run = run.expect("an unsafe example has a run");
        let state = final_state(&certificate.protocol, &run);
        assert_proved(&ending_in(certificate, &run, state), &example.name);
    }
}

#[test]
fn a_run_does_not_end_in_the_state_before_its_last_step() {
    let (certificate, run) = reaching(example(GOALS[0].0), GOALS[0].1);
    let shorter = Run { steps: run.steps[..run.steps.len() - 1].to_vec(), ..run.clone() };
    let state = final_state(&certificate.protocol, &shorter);
    assert!(!accepts(&ending_in(certificate, &run, state)));
}
