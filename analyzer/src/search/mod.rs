//! The backward search: take a node, refute its predecessors, and add the nodes that this needs.

mod certify;
mod cover;
mod driver;
mod explain;
mod graph;
mod instances;
mod limits;
mod runs;
mod slice;

pub(crate) use driver::search;

use limits::Limits;

use crate::analysis::{Options, Statistics};
use crate::generalize::Units;
use crate::logic::{Cube, Expr, Kind, Signature};
use crate::prover::{Branch, Lemmas, Source, prove};
use crate::samples::{Query, Trace};
use crate::segments::Recurrences;
use cover::Cover;
use graph::{Duty, Graph, Proved, Status};
use hindsight_certificates::{Cause, FieldId, NodeId, PropertyId, Sort, Symbol, TransitionId, Trigger};
use hindsight_checker::semantics::{Causes, Obligation};

use runs::Runs;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A longer search is worth more samples, and a wrong guess shows that there are too few.
const SAMPLES_PER_NODE: usize = 2;
const SAMPLES_PER_RETRACTION: usize = 200;
/// The samples grow to this many only when guesses are in doubt.
const DOUBT: usize = 1024;
/// How many nodes are explored before the first restart.
const FIRST_RESTART: usize = 60;

/// Why an obligation was not refuted.
enum Stop {
    /// Time, memory or patience has run out.
    Limit,
    /// These runs reach the node, or are likely to.
    Runs(Vec<Arc<Trace>>),
    /// The obligation wants these runs among the samples before it goes on.
    Sample(Vec<Arc<Trace>>),
    /// It has had its share of effort for now.
    Later,
    /// No run reaches the node, and no way was found to go on.
    Stuck,
}

struct Search<'a> {
    signature: &'a Signature<'a>,
    options: &'a Options,
    limits: &'a Limits<'a>,
    causes: Causes,
    units: Units,
    recurrences: Recurrences,
    /// For each family of closed forms, how many have been tried, and the node of the last.
    segments: BTreeMap<(FieldId, usize), (usize, Option<NodeId>)>,
    graph: Graph,
    runs: Runs<'a>,
    /// Nodes that were given up, each as a branch. No node that they entail is tried again.
    abandoned: Vec<(Cube, Branch<'a>)>,
    statistics: Statistics,
    /// How many needed nodes have an obligation left.
    open: usize,
    /// The number of explored nodes at which to restart, and of retracted ones at which to hunt.
    next_restart: usize,
    next_hunt: usize,
}

impl<'a> Search<'a> {
    fn new(
        signature: &'a Signature<'a>,
        properties: &[PropertyId],
        options: &'a Options,
        limits: &'a Limits<'a>,
        stopped: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        Search {
            signature,
            options,
            limits,
            causes: Causes::new(signature.protocol),
            units: Units::new(signature),
            recurrences: Recurrences::new(signature),
            segments: BTreeMap::new(),
            graph: Graph::new(signature, properties),
            runs: Runs::new(signature, properties, stopped),
            abandoned: Vec::new(),
            statistics: Statistics::default(),
            open: 0,
            next_restart: FIRST_RESTART,
            next_hunt: 1,
        }
    }

    /// Does one piece of work, and says whether there was any.
    fn advance(&mut self) -> bool {
        let Statistics { nodes_explored: explored, nodes_retracted: retracted, .. } = self.statistics;
        let open = self.graph.open();
        self.open = open.len();
        let Some(node) = open.into_iter().min_by_key(|node| self.graph[*node].priority()) else { return self.trim() };
        if let Some(traces) = self.runs.more(SAMPLES_PER_NODE * self.graph.len() + SAMPLES_PER_RETRACTION * retracted) {
            self.learn(traces);
        } else if retracted >= self.next_hunt && self.runs.has_thresholds() {
            // A wrong guess may mean that the samples are too small to meet a threshold.
            self.hunt(None, (2 * self.next_hunt).min(16));
            self.next_hunt = 8 * retracted;
        } else if explored >= self.next_restart {
            self.next_restart = explored * 5 / 2;
            self.restart();
        } else {
            self.expand(node);
        }
        true
    }

    /// Forgets the longer half of the nodes. Many were chosen before the short ones were known, and
    /// will not be needed again.
    fn restart(&mut self) {
        let settled = self.graph.needed(&|root| self.graph.is_proved(root));
        let mut live = self.graph.live();
        live.retain(|node| !settled.contains(node) && self.graph[*node].lemma.is_some());
        let mut costs: Vec<u32> = live.iter().map(|node| self.graph[*node].cost).collect();
        costs.sort_unstable();
        for node in
            live.into_iter().filter(|node| self.graph[*node].cost > costs[costs.len() / 2]).collect::<Vec<NodeId>>()
        {
            self.graph.retire(node, Status::Subsumed);
        }
    }

    fn expand(&mut self, node: NodeId) {
        if self.graph[node].is_fresh() {
            if self.is_subsumed(node, &|_| true) {
                return self.graph.retire(node, Status::Subsumed);
            }
            if let Some(trace) = self.probe(node) {
                return self.learn(vec![trace]);
            }
            self.statistics.nodes_explored += 1;
        }
        while let Some((position, duty)) = self.graph[node].next_duty() {
            match self.prove(node, duty) {
                Ok(proved) => self.graph.record(node, position, proved),
                Err(Stop::Limit) => return,
                Err(Stop::Sample(traces)) => return self.learn(traces),
                Err(Stop::Later) => return self.graph[node].postponed += 1,
                Err(Stop::Runs(traces)) => {
                    self.learn(traces);
                    return self.abandon(node);
                }
                Err(Stop::Stuck) => return self.abandon(node),
            }
        }
    }

    /// Exploring a wrong guess costs far more than a few runs aimed at it, once guesses have failed.
    fn probe(&mut self, node: NodeId) -> Option<Arc<Trace>> {
        let vertex = &self.graph[node];
        let doubtful = self.runs.samples.traces().len() >= DOUBT && vertex.lemma.as_ref()?.cube.literals.len() > 3;
        doubtful.then(|| self.runs.near_misses(&vertex.lemma.as_ref()?.cube, &vertex.query))?
    }

    /// Retires the nodes that other needed nodes make redundant. Says whether there were any.
    fn trim(&mut self) -> bool {
        let needed = self.graph.needed(&|_| true);
        let mut any = false;
        for node in &needed {
            if !self.graph[*node].trimmed && self.is_subsumed(*node, &|other| needed.contains(&other)) {
                self.graph.retire(*node, Status::Subsumed);
                any = true;
            }
            self.graph[*node].trimmed = true;
        }
        any
    }

    fn is_subsumed(&mut self, node: NodeId, among: &dyn Fn(NodeId) -> bool) -> bool {
        let Some(lemma) =
            self.graph[node].lemma.as_ref().filter(|_| self.options.entailment && !self.graph[node].segment)
        else {
            return false;
        };
        self.statistics.entailment_queries += 1;
        let usable = self.graph.usable(node);
        let others = self
            .graph
            .lemmas(&usable)
            .filter(|other| other.node != node && other.reading == lemma.reading && among(other.node));
        let mut branch = Branch::of_cube(self.signature, &lemma.cube);
        self.runs.axioms().for_each(|axiom| branch.assume_axiom(axiom));
        prove(&mut Lemmas(others.collect()), branch).is_ok()
    }

    /// Keeps the runs, and retracts every node that one of them reaches.
    fn learn(&mut self, traces: Vec<Arc<Trace>>) {
        for node in self.graph.live() {
            let Some(trace) = self.runs.reaching(&traces, &self.graph[node].query) else { continue };
            if self.graph[node].lemma.is_some() {
                self.statistics.nodes_retracted += 1;
                self.graph.retire(node, Status::Reached);
            } else if let Duty::Property(property) = self.graph[node].duties[0].0
                && let Some(run) = self.runs.counterexample(&trace, &self.graph[node].query, property)
            {
                self.graph.retire(node, Status::Violated(Box::new(run)));
            }
        }
        self.runs.keep(traces);
    }

    /// Looks further afield for a run that breaks a property or reaches the node.
    fn hunt(&mut self, node: Option<NodeId>, effort: usize) {
        let goals = self.graph.roots().chain(node).filter(|node| self.graph[*node].is_live());
        let queries: Vec<&Query> = goals.map(|node| &self.graph[node].query).collect();
        if let Some(trace) = self.runs.hunt(&queries, effort) {
            self.learn(vec![trace]);
        }
    }

    /// Gives up a node that could not be proved, unless a run has settled it.
    fn abandon(&mut self, node: NodeId) {
        if !matches!(self.graph[node].status, Status::Live) {
            return;
        }
        self.hunt(Some(node), if self.graph[node].lemma.is_none() { 16 } else { 1 });
        if !self.graph[node].is_live() {
            return;
        }
        if let Some(lemma) = &self.graph[node].lemma {
            self.abandoned.push((lemma.cube.clone(), Branch::of_cube(self.signature, &lemma.cube)));
        }
        self.statistics.nodes_retracted += 1;
        self.graph.retire(node, Status::Abandoned);
    }

    fn add_node(&mut self, cube: Cube, cost: u32, parent: NodeId, duty: Duty) -> NodeId {
        let literals: Vec<_> = cube.literals.iter().map(|literal| literal.to_formula()).collect();
        let mut causes = self.causes.relevant(&literals);
        if !self.options.causal_reduction {
            causes.extend((0..self.signature.steps.len()).map(|index| Cause::Transition(TransitionId::new(index))));
        }
        let duties = std::iter::once(Duty::Initial).chain(causes.into_iter().map(Duty::Step)).collect();
        let node = self.graph.add(self.signature, Query::new(cube.clone()), cube, duties, (parent, duty));
        self.graph[node].cost = cost;
        node
    }

    fn prove(&mut self, node: NodeId, duty: Duty) -> Result<Proved, Stop> {
        let (obligation, sorts) = self.obligation(node, duty);
        let mut branch = Branch::new(self.signature, sorts);
        let sends = if let Duty::Step(Cause::Transition(id)) = duty {
            &self.signature.steps[id.index()].sends[..]
        } else {
            &[]
        };
        let (own, descriptions) = obligation.facts.split_at(obligation.facts.len() - 3 * sends.len());
        for (position, fact) in own.iter().enumerate() {
            if position + 1 == own.len() && matches!(duty, Duty::Step(_)) && !self.options.causal_reduction {
                branch.skip();
            } else {
                branch.assume(&self.signature.formula(fact), Source::Own);
            }
        }
        let literals = self.graph[node].lemma.as_ref().map_or(&[][..], |lemma| &lemma.cube.literals);
        for (send, facts) in sends.iter().zip(descriptions.chunks(3)) {
            // That a send reaches each member matters only to a node that quantifies over such messages.
            let of_event = |symbol: Symbol| symbol == Symbol::Sent(send.event) || symbol == Symbol::Logged(send.event);
            let counted = literals.iter().any(|literal| literal.asserted().is_none() && literal.mentions(of_event));
            for (fact, source) in facts.iter().zip([Source::Send, Source::Send, Source::Delivery]) {
                if source == Source::Send {
                    branch.assume(&self.signature.formula(fact), source);
                } else if counted {
                    // Its last part promises a message, and nothing in it tells of which event.
                    let fact = self.signature.formula(fact);
                    let made = Expr::quantified(Kind::Exists, Sort::Message(send.event), fact[0][2][0].clone());
                    let clause = Expr::new(Kind::Or, [fact[0][0].clone(), fact[0][1].clone(), made]);
                    branch.assume(&Expr::quantified(Kind::Forall, send.range.unwrap_or(Sort::Int), clause), source);
                } else {
                    branch.skip();
                }
            }
        }
        let facts = branch.fact_count();
        self.runs.axioms().for_each(|axiom| branch.assume_axiom(axiom));
        let proof = prove(&mut Cover::new(self, node, duty), branch)?;
        Ok(Proved { uses: proof.nodes(), proof, facts, variables: obligation.variables })
    }

    fn obligation(&self, node: NodeId, duty: Duty) -> (Obligation, Vec<Sort>) {
        let protocol = self.signature.protocol;
        let cube = self.graph[node].lemma.as_ref().map(|lemma| &lemma.cube);
        let own = cube.map_or(Vec::new(), |cube| cube.sorts.clone());
        let literals: Vec<_> =
            cube.iter().flat_map(|cube| &cube.literals).map(|literal| literal.to_formula()).collect();
        let cause = match duty {
            Duty::Property(id) => return (Obligation::violation(&protocol.properties[id.index()].formula), own),
            Duty::Initial | Duty::Consistency => return (Obligation::initial(protocol, own.len(), &literals), own),
            Duty::Step(cause) => cause,
        };
        let obligation = Obligation::predecessor(protocol, own.len(), &literals, cause);
        let mut sorts = Vec::new();
        match cause {
            Cause::Loss(event) => sorts.push(Sort::Message(event)),
            Cause::Transition(id) => {
                let transition = &protocol.transitions[id.index()];
                sorts.push(Sort::Actor(Some(transition.machine)));
                sorts.extend(transition.parameters.iter().map(|parameter| parameter.sort));
                sorts.push(if let Trigger::Message(event) = transition.trigger {
                    Sort::Message(event)
                } else {
                    Sort::Int
                });
            }
        }
        sorts.extend(own);
        (obligation, sorts)
    }
}
