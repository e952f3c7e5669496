//! The search for one group of related properties. First comes the induction over what the user stated.
//! Each property that is left then gets a backward search: take a node, decide its obligations, and cover
//! each state that steps into it with a further node.

mod backward;
mod bypass;
mod certify;
mod cover;
mod driver;
mod explain;
mod failures;
mod graph;
mod induction;
mod limits;
mod obligations;
mod reuse;
mod runs;
mod seeds;
mod slice;
mod surveys;
mod tasks;

pub(crate) use driver::search;
pub(crate) use limits::Limits;

use crate::analysis::{Options, Statistics};
use crate::facts::Recurrences;
use crate::generalize::Vocabulary;
use crate::logic::{Cube, Duty, Expr, Signature};
use crate::samples::Trace;
use graph::{Graph, Role, Status, TaskId};
use hindsight_certificates::{Cause, Formula, NodeId, PropertyId, TransitionId};
use hindsight_checker::semantics::Causes;
use induction::Induction;
use runs::Runs;
use seeds::Seeds;
use std::sync::Arc;
use tasks::{Method, Task};
use tracing::debug;

/// From this cost on, a guess goes with the refuted one that it was for.
const ORPHAN: u32 = 180;

/// What all the searches of one analysis share.
struct Context<'a> {
    signature: &'a Signature<'a>,
    options: &'a Options,
    limits: &'a Limits<'a>,
    stopped: &'a (dyn Fn() -> bool + Sync),
    causes: Causes,
    recurrences: Recurrences,
    vocabulary: Vocabulary,
}

struct Search<'a> {
    context: &'a Context<'a>,
    graph: Graph,
    /// The vertex of each property.
    roots: Vec<NodeId>,
    tasks: Vec<Task>,
    induction: Induction,
    seeds: Seeds,
    runs: Runs<'a>,
    statistics: Statistics,
    /// The solver's work so far.
    work: usize,
    /// The work that the guided walks have had.
    walked: usize,
    /// How many guesses have been probed since one was last refuted.
    passed: usize,
}

impl<'a> Search<'a> {
    fn new(context: &'a Context<'a>, properties: &[PropertyId]) -> Self {
        let mut search = Search {
            context,
            graph: Graph::default(),
            roots: Vec::new(),
            tasks: Vec::new(),
            induction: Induction::default(),
            seeds: Seeds::default(),
            runs: Runs::new(context.signature, properties, context.stopped),
            statistics: Statistics::default(),
            work: 0,
            walked: 0,
            passed: 0,
        };
        search.plan(properties);
        search
    }

    /// Does some work for the tasks that have had the least, and says whether there was any.
    fn advance(&mut self) -> bool {
        let Some(task) = self.next_task() else { return false };
        match self.survey_due().filter(|_| self.tasks[task.0].method == Method::Backward) {
            Some(round) => self.survey(round),
            None => self.step(task),
        }
        true
    }

    fn step(&mut self, task: TaskId) {
        let before = self.work();
        match self.tasks[task.0].method {
            Method::Induction => self.induct(task),
            Method::Backward => self.go_backward(task),
            Method::Finished => {}
        }
        self.tasks[task.0].work += self.work() - before;
    }

    /// The same on every machine, so that taking turns by it keeps the certificate the same.
    fn work(&self) -> usize {
        self.work + self.runs.work()
    }

    fn add_node(&mut self, role: Role, task: TaskId, cube: Cube, cost: u32) -> NodeId {
        let Context { signature, options, causes, .. } = self.context;
        let mut causes = causes.relevant(&cube.literals.iter().map(Expr::to_formula).collect::<Vec<Formula>>());
        if !options.causal_reduction {
            causes.extend((0..signature.steps.len()).map(|index| Cause::Transition(TransitionId::new(index))));
        }
        let duties = std::iter::once(Duty::Initial).chain(causes.into_iter().map(Duty::Step)).collect();
        self.graph.add(signature, role, task, cube, cost, duties)
    }

    /// Keeps the runs, and retracts every node that one of them reaches.
    fn learn(&mut self, traces: Vec<Arc<Trace>>) {
        // A seed that no proof has used yet is tested when one does.
        let mut tested = self.graph.live();
        tested.retain(|node| match self.graph[*node].role {
            Role::Typing | Role::Seed(_) => self.graph[*node].explored && self.graph[*node].is_open(),
            _ => !self.is_left_to_induction(*node),
        });
        for node in tested {
            if let Some(trace) = self.runs.reaching(&traces, &self.graph[node].query) {
                self.refute(node, &trace);
            }
        }
        self.runs.keep(traces);
    }

    /// The run reaches the node.
    fn refute(&mut self, node: NodeId, trace: &Trace) {
        match self.graph[node].role {
            _ if !self.graph[node].is_live() => {}
            Role::Property(property) => {
                if let Some(run) = self.runs.counterexample(trace, &self.graph[node].query, property) {
                    debug!("{}: violated by a run of {} steps", self.label(node), run.steps.len());
                    self.graph.retire(node, Status::Violated(Box::new(run)));
                }
            }
            role => {
                self.statistics.nodes_retracted += usize::from(role == Role::Guess);
                self.retire(node, Status::Reached, "refuted, as a run reaches it");
                match role {
                    Role::Stated(property) => self.refute(self.root(property), trace),
                    Role::Guess => {
                        self.passed = 0;
                        self.drop_nodes_from(node, ORPHAN);
                        self.climb(node, trace);
                    }
                    _ => {}
                }
            }
        }
    }

    /// Drops the node and those that were added for it, from this cost on. As lemmas, they would draw other proofs
    /// into the chain again.
    fn drop_nodes_from(&mut self, link: NodeId, cost: u32) {
        let mut long = self.graph.live();
        long.retain(|node| self.graph[*node].cost >= cost && self.ancestry(*node).contains(&link));
        long.into_iter().for_each(|node| self.retire(node, Status::Dropped, "dropped with its chain"));
    }

    /// A run that reaches a guess has come most of the way to the nodes that the guess was for.
    fn climb(&mut self, node: NodeId, trace: &Trace) {
        let mut above = self.ancestry(node);
        above.retain(|other| self.graph[*other].is_live());
        if above.is_empty() {
            return;
        }
        let traces = self.runs.beyond(trace, &self.graph[node].query);
        if let Some(trace) = above.iter().find_map(|other| self.runs.reaching(&traces, &self.graph[*other].query)) {
            self.learn(vec![trace]);
        }
    }

    fn root(&self, property: PropertyId) -> NodeId {
        let root = self.roots.iter().find(|root| self.graph[**root].role == Role::Property(property));
        *root.unwrap_or_else(|| unreachable!("only the search's own properties are stated"))
    }

    fn retire(&mut self, node: NodeId, status: Status, reason: impl std::fmt::Display) {
        debug!("{}: {reason}", self.label(node));
        self.graph.retire(node, status);
        self.replace_seed(node);
    }
}
