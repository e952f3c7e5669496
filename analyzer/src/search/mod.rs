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
mod tasks;

pub(crate) use driver::search;
pub(crate) use limits::Limits;

use crate::analysis::{Options, Statistics};
use crate::facts::Recurrences;
use crate::generalize::Vocabulary;
use crate::logic::{Cube, Duty, Expr, Signature};
use crate::samples::{Query, Trace};
use graph::{Graph, Role, Status, TaskId};
use hindsight_certificates::{Cause, Formula, NodeId, PropertyId, TransitionId};
use hindsight_checker::semantics::Causes;
use induction::Induction;
use runs::Runs;
use seeds::Seeds;
use std::sync::Arc;
use tasks::{Method, Task};
use tracing::debug;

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
        };
        search.plan(properties);
        search
    }

    /// Does one piece of work for the task that has had the least, and says whether there was any.
    fn advance(&mut self) -> bool {
        let Some(task) = self.next_task() else { return false };
        let before = self.work();
        if self.tasks[task.0].method == Method::Backward
            && let Some(traces) = self.survey(before)
        {
            self.audit(&traces);
            return true;
        }
        match self.tasks[task.0].method {
            Method::Induction => self.induct(task),
            Method::Backward => self.go_backward(task),
            Method::Finished => {}
        }
        self.tasks[task.0].work += self.work() - before;
        true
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

    fn survey(&mut self, work: usize) -> Option<Vec<Arc<Trace>>> {
        let doubted =
            self.roots.iter().filter(|root| self.graph[**root].is_live() && !self.is_left_to_induction(**root));
        let goals: Vec<&Query> = doubted.map(|root| &self.graph[*root].query).collect();
        self.runs.survey(work, &goals, 4 * self.statistics.nodes_retracted >= self.statistics.nodes_explored)
    }

    /// Learns from those of the runs that break a property or reach a guess that a proof needs. A run that reaches
    /// a node whose obligations are all met has reached an open one before.
    fn audit(&mut self, traces: &[Arc<Trace>]) {
        let mut doubtful = self.graph.needed(&self.goals());
        doubtful.retain(|node| match self.graph[*node].role {
            _ if self.is_left_to_induction(*node) => false,
            Role::Property(_) => self.graph[*node].is_live(),
            Role::Stated(_) | Role::Guess => self.graph[*node].is_open(),
            Role::Typing | Role::Seed(_) => false,
        });
        let telling: Vec<Arc<Trace>> =
            doubtful.iter().filter_map(|node| self.runs.surveying(traces, &self.graph[*node].query)).collect();
        if !telling.is_empty() {
            self.learn(telling);
        }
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
                if let Role::Stated(property) = role {
                    self.refute(self.root(property), trace);
                }
            }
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
