//! The whole check: every node, then every claim.

use crate::budget::Budget;
use crate::error::{Fault, Place, Rejection, lookup, require};
use crate::evaluate::Evaluator;
use crate::obligation::{Causes, Obligation};
use crate::rules::{Context, Stages, replay};
use crate::tally::Tally;
use crate::wellformed::{self, Scope, Vocabulary};
use crate::world::World;
use hindsight_data::{
    Cause, Certificate, Evidence, FORMATS, Formula, Network, Node, NodeId, Property, PropertyId, Protocol, Rule, Run,
    Witness, sha256,
};

/// The work allowed to any certificate, and the extra for each rule or step that it lists.
const BASE_WORK: u64 = 100_000_000;
const WORK_PER_STEP: u64 = 2_000;
/// The same for one branch of a derivation, which bounds the memory that its facts hold.
const BRANCH_WORK: u64 = 5_000_000;
const BRANCH_WORK_PER_STEP: u64 = 16;

/// What an accepted certificate establishes of one property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds in every reachable state, for every population.
    Safe,
    /// A run reaches a state where it is false.
    Unsafe,
    /// The certificate claims nothing.
    Unknown,
}

/// Replays the certificate, and gives the verdict of each claim.
pub fn check(certificate: &Certificate) -> Result<Vec<(PropertyId, Verdict)>, Rejection> {
    let protocol = &certificate.protocol;
    wellformed::protocol(protocol).map_err(|fault| Place::Protocol.rejects(fault))?;
    envelope(certificate).map_err(|fault| Place::Certificate.rejects(fault))?;
    let nodes = || certificate.nodes.iter().enumerate().map(|(index, node)| (NodeId::new(index), node));
    for (id, node) in nodes() {
        let scope = Scope::new(protocol, Vocabulary::Node, node.variables.len());
        let sorts = node.variables.iter().try_for_each(|variable| scope.sort(variable.sort));
        let is_tally = certificate.format > 1 && Tally::of(&node.literals).is_some();
        let mut literals = node.literals.iter().enumerate();
        let literals = literals.try_for_each(|(at, literal)| scope.under((is_tally && at > 0).into()).formula(literal));
        sorts.and(literals).map_err(|fault| Place::Node(id).rejects(fault))?;
    }
    let steps = steps(certificate);
    let checker = Checker {
        protocol,
        nodes: &certificate.nodes,
        causes: Causes::new(protocol),
        budget: Budget::new(BASE_WORK + WORK_PER_STEP * steps),
        room: BRANCH_WORK + BRANCH_WORK_PER_STEP * steps,
    };
    nodes().try_for_each(|(id, node)| checker.node(id, node))?;
    let claims = certificate.claims.iter();
    claims
        .map(|claim| {
            Ok((claim.property, checker.claim(&protocol.properties[claim.property.index()], &claim.evidence)?))
        })
        .collect()
}

/// Executes witness runs. [`check`] must have accepted a certificate of the protocol.
pub fn check_witnesses(protocol: &Protocol, witnesses: &[Witness]) -> Result<(), Rejection> {
    let steps: usize = witnesses.iter().map(|witness: &Witness| witness.run.steps.len()).sum();
    let (budget, scope) =
        (Budget::new(BASE_WORK + WORK_PER_STEP * steps as u64), Scope::new(protocol, Vocabulary::Property, 0));
    for (position, Witness { run, reaches }) in witnesses.iter().enumerate() {
        let place = Place::Witness(position);
        let world =
            execute(protocol, run, &budget).map_err(|(step, fault)| Rejection { place: place.clone(), step, fault })?;
        let reached = |goal: &Formula| {
            scope.formula(goal)?;
            Evaluator::new(&world, &[], &budget).require(goal, "what the run is said to reach")
        };
        reaches.iter().try_for_each(reached).map_err(|fault: Fault| place.rejects(fault))?;
    }
    Ok(())
}

/// The state at the end of the run.
fn execute<'a>(protocol: &'a Protocol, run: &Run, budget: &Budget) -> Result<World<'a>, (Option<usize>, Fault)> {
    let mut world = World::start_within(protocol, run, budget).map_err(|fault| (None, fault))?;
    for (position, step) in run.steps.iter().enumerate() {
        world.step_within(step, budget).map_err(|fault| (Some(position), fault))?;
    }
    Ok(world)
}

fn envelope(certificate: &Certificate) -> Result<(), Fault> {
    let Certificate { format, protocol_sha256, protocol, sources, claims, .. } = certificate;
    if !FORMATS.contains(format) {
        return Err(Fault::Format(*format));
    }
    require(*format > 1 || protocol.network() == Network::Lossy, "format 1 has only the lossy network")?;
    if *protocol_sha256 != protocol.digest() {
        return Err(Fault::Digest("the protocol".to_owned()));
    }
    if let Some(file) = sources.files.iter().find(|file| file.sha256 != sha256(file.text.as_bytes())) {
        return Err(Fault::Digest(file.path.clone()));
    }
    let located = (sources.transitions.len(), sources.properties.len())
        == (protocol.transitions.len(), protocol.properties.len());
    require(located, "the sources do not give one location for each transition and property")?;
    sources
        .transitions
        .iter()
        .chain(&sources.properties)
        .try_for_each(|at| lookup(&sources.files, "file", at.file).map(drop))?;
    require(!claims.is_empty(), "there is no claim")?;
    require(
        claims.is_sorted_by(|first, second| first.property < second.property),
        "the claims are not in ascending order",
    )?;
    claims.iter().try_for_each(|claim| lookup(&protocol.properties, "property", claim.property.0).map(drop))
}

/// Its rules, and the steps of its runs.
fn steps(certificate: &Certificate) -> u64 {
    let of_node =
        |node: &Node| node.initial.len() + node.predecessors.iter().map(|each| each.derivation.len()).sum::<usize>();
    let of_claims = certificate.claims.iter().map(|claim| match &claim.evidence {
        Evidence::Safe(derivation) => derivation.len(),
        Evidence::Unsafe(run) => run.steps.len(),
        Evidence::Unknown(_) => 0,
    });
    certificate.nodes.iter().map(of_node).chain(of_claims).sum::<usize>() as u64
}

struct Checker<'a> {
    protocol: &'a Protocol,
    nodes: &'a [Node],
    causes: Causes,
    budget: Budget,
    /// For one branch.
    room: u64,
}

impl Checker<'_> {
    /// By induction on the stage and then on the run, the first point at which a node of this stage
    /// holds is initial or follows a causally relevant step.
    fn node(&self, id: NodeId, node: &Node) -> Result<(), Rejection> {
        let (stage, variables) = (u64::from(node.stage), node.variables.len());
        let initial = |_: &Budget| Obligation::initial(self.protocol, variables, &node.literals);
        self.refute(Place::Initial(id), Stages { entail_below: 0, unrealizable_below: stage }, initial, &node.initial)?;
        let relevant = self.causes.relevant(&node.literals);
        if !relevant.iter().eq(node.predecessors.iter().map(|predecessor| &predecessor.cause)) {
            let listed: std::collections::BTreeSet<Cause> = node.predecessors.iter().map(|each| each.cause).collect();
            return Err(match relevant.difference(&listed).next() {
                Some(cause) => Place::Predecessor(id, self.name(*cause)).rejects(Fault::Uncovered),
                None => Place::Node(id).rejects(Fault::Irrelevant),
            });
        }
        // A tally is proved by an induction of its own, before the other nodes of its stage.
        let entail_below = stage + u64::from(Tally::of(&node.literals).is_none());
        for predecessor in &node.predecessors {
            let cause = predecessor.cause;
            let obligation = |budget: &Budget| {
                Obligation::predecessor_within(self.protocol, variables, &node.literals, cause, budget)
            };
            let stages = Stages { entail_below, unrealizable_below: stage };
            self.refute(Place::Predecessor(id, self.name(cause)), stages, obligation, &predecessor.derivation)?;
        }
        Ok(())
    }

    fn claim(&self, property: &Property, evidence: &Evidence) -> Result<Verdict, Rejection> {
        let place = Place::Property(property.name.clone());
        match evidence {
            Evidence::Safe(derivation) => {
                let stages = Stages { entail_below: u64::MAX, unrealizable_below: u64::MAX };
                self.refute(place, stages, |_| Obligation::violation(&property.formula), derivation)
                    .map(|()| Verdict::Safe)
            }
            Evidence::Unsafe(run) => match self.violates(run, property) {
                Ok(()) => Ok(Verdict::Unsafe),
                Err((step, fault)) => Err(Rejection { place, step, fault }),
            },
            Evidence::Unknown(_) => Ok(Verdict::Unknown),
        }
    }

    fn refute(
        &self,
        place: Place,
        stages: Stages,
        obligation: impl FnOnce(&Budget) -> Obligation,
        derivation: &[Rule],
    ) -> Result<(), Rejection> {
        let context = Context { protocol: self.protocol, nodes: self.nodes, stages, budget: &self.budget };
        let replayed = replay(&context, self.budget.within(self.room, || obligation(&self.budget)), derivation);
        replayed.map_err(|(step, fault)| Rejection { place, step: Some(step), fault })
    }

    fn violates(&self, run: &Run, property: &Property) -> Result<(), (Option<usize>, Fault)> {
        let world = execute(self.protocol, run, &self.budget)?;
        match Evaluator::new(&world, &[], &self.budget).decide(&property.formula, "the property") {
            Ok(false) => Ok(()),
            Ok(true) => Err((None, Fault::NoViolation)),
            Err(fault) => Err((None, fault)),
        }
    }

    fn name(&self, cause: Cause) -> String {
        match cause {
            Cause::Transition(id) => format!("{} (transition {id})", self.protocol.transitions[id.index()].name),
            Cause::Loss(event) => format!("loss of {}", self.protocol.events[event.index()].name),
        }
    }
}
