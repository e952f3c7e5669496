//! The nodes that a task starts with: those read off the code that no sampled run reaches.

use super::graph::{Role, Status, TaskId, Vertex};
use super::tasks::Method;
use super::{Context, Search};
use crate::conserved::{shifted, tallies};
use crate::facts::{Family, Setting, copies, orders, provenance, typing};
use crate::logic::{Cube, Duty, Expr, Kind};
use crate::samples::Query;
use hindsight_certificates::{Cause, FieldId, NodeId, PropertyId, Protocol, Symbol};

/// Seeds rank among the short guesses.
const SEED_COST: u32 = 100;

#[derive(Default)]
pub(super) struct Seeds {
    /// Each family from its first member that no run reached, here and below.
    typing: Option<Vec<Family>>,
    families: Option<Vec<Family>>,
    tallies: Option<Vec<Cube>>,
}

impl Search<'_> {
    pub(super) fn seed(&mut self, task: TaskId) {
        if let Some(traces) = self.runs.more(1) {
            if self.context.options.induction { self.runs.keep(traces) } else { self.learn(traces) }
        }
        let (context, samples) = (self.context, &self.runs.samples);
        let untested = |family: Family| -> Family {
            family.into_iter().skip_while(|cube| samples.glimpse(&Query::new(cube.clone())).is_some()).collect()
        };
        let mut seeds: Vec<(Role, Cube, u32)> = Vec::new();
        let typed =
            self.seeds.typing.get_or_insert_with(|| typing(context.signature).into_iter().map(untested).collect());
        seeds.extend(typed.iter().filter_map(|family| Some((Role::Typing, family.first()?.clone(), 0))));
        if self.tasks[task.0].method == Method::Backward {
            let families = self.seeds.families.get_or_insert_with(|| {
                let Context { signature, recurrences, vocabulary, .. } = context;
                let closed_forms = recurrences.closed_forms.values().flatten().chain(&recurrences.affinities).cloned();
                let all = closed_forms
                    .chain(provenance(signature, recurrences))
                    .chain(copies(signature))
                    .chain(orders(signature, &vocabulary.units, recurrences));
                all.chain(recurrences.settings.iter().map(Setting::family)).map(untested).collect()
            });
            for (index, family) in families.iter().enumerate() {
                seeds.extend(family.first().map(|cube| (Role::Seed(index), cube.clone(), SEED_COST)));
            }
        }
        for (role, cube, cost) in seeds {
            if self.graph.lemmas(task, &[]).iter().all(|lemma| lemma.cube != cube) {
                let node = self.add_node(role, task, cube, cost);
                tracing::debug!("{}: read off the code: {}", self.label(node), self.describe(node));
            }
        }
        self.tasks[task.0].seeded = true;
    }

    /// Where undoing a step would shift a counter in the node, adds the tallies of its counters. Says whether one is new.
    pub(super) fn offer_tallies(&mut self, node: NodeId, duty: Duty) -> bool {
        let (signature, task) = (self.context.signature, self.graph[node].task);
        let (literals, counters): (&[Expr], Vec<FieldId>) = match (duty, self.graph[node].role) {
            (Duty::Step(Cause::Transition(id)), Role::Guess | Role::Stated(_)) => {
                (&self.graph[node].cube().literals, shifted(signature, &signature.steps[id.index()]).collect())
            }
            _ => return false,
        };
        let reads = |literals: &[Expr], counter: FieldId| {
            literals.iter().any(|it| it.mentions(|symbol| symbol == Symbol::Field(counter)))
        };
        if !counters.iter().any(|counter| reads(literals, *counter)) || !self.context.options.segments {
            return false;
        }
        let mut counters: Vec<FieldId> = signature.steps.iter().flat_map(|step| shifted(signature, step)).collect();
        counters.retain(|counter| reads(literals, *counter));
        let traces = self.runs.samples.traces();
        let mut new = self
            .seeds
            .tallies
            .get_or_insert_with(|| tallies(signature, &self.context.vocabulary.units, traces))
            .clone();
        let mut known = self.graph.nodes().map(|other| &self.graph[other]).collect::<Vec<&Vertex>>();
        known.retain(|it| it.role == Role::Tally && (it.task == task || it.is_settled()));
        new.retain(|cube| {
            counters.iter().any(|it| reads(&cube.literals, *it)) && known.iter().all(|it| it.cube() != cube)
        });
        for cube in &new {
            let node = self.add_node(Role::Tally, task, cube.clone(), SEED_COST);
            tracing::debug!("{}: conserved in the runs: {}", self.label(node), self.describe(node));
        }
        !new.is_empty()
    }

    /// Tries the next of its family in place of one that has failed.
    pub(super) fn replace_seed(&mut self, node: NodeId) {
        let vertex = &self.graph[node];
        let family = match (vertex.role, &vertex.status) {
            (_, Status::Dropped) => None,
            (Role::Seed(index), _) => self.seeds.families.as_ref().map(|families| &families[index]),
            (Role::Typing, _) => self.seeds.typing.iter().flatten().find(|family| family.contains(vertex.cube())),
            _ => None,
        };
        let mut later = family.into_iter().flatten().skip_while(|cube| *cube != vertex.cube()).skip(1);
        if let Some(cube) = later.find(|cube| self.runs.samples.glance(&Query::new((*cube).clone())).is_none()) {
            self.add_node(vertex.role, vertex.task, cube.clone(), vertex.cost);
        }
    }

    /// Other tasks need no copy of their own of a seed that is proved.
    pub(super) fn drop_repeated_seeds(&mut self, settled: &[NodeId]) {
        for node in self
            .graph
            .live()
            .into_iter()
            .filter(|node| matches!(self.graph[*node].role, Role::Typing | Role::Seed(_)))
            .collect::<Vec<NodeId>>()
        {
            if self.graph[node].uses().next().is_none()
                && settled.iter().any(|other| self.graph[*other].cube() == self.graph[node].cube())
            {
                self.graph.retire(node, Status::Dropped);
            }
        }
    }

    /// Adds the nodes that together say that the property fails.
    pub(super) fn state(&mut self, task: TaskId, property: PropertyId) -> Vec<NodeId> {
        let violation = &self.context.signature.violations[property.index()];
        let cases = if violation.kind() == Kind::Or { violation.parts() } else { std::slice::from_ref(violation) };
        let mut nodes = Vec::new();
        for case in cases {
            // An invariant skips the actors that have not started, and may be inductive only if it covers them too.
            let wider = Cube::of_formula(&whether_started(self.context.signature.protocol, case), |_| true);
            let stated = Cube::of_formula(case, |_| true);
            if wider != stated && self.runs.samples.glimpse(&Query::new(wider.clone())).is_none() {
                self.add_node(Role::Typing, task, wider, 0);
            }
            nodes.push(self.add_node(Role::Stated(property), task, stated, 1));
        }
        nodes
    }
}

/// The formula without the demand that the actors which it names have started.
fn whether_started(protocol: &Protocol, formula: &Expr) -> Expr {
    match (formula.kind(), formula.asserted()) {
        (_, Some((Symbol::Field(field), _))) if protocol.is_start_flag(field) => Expr::new(Kind::And, []),
        (Kind::And | Kind::Or | Kind::Exists, _) => formula.with_parts(|part| whether_started(protocol, part)),
        _ => formula.clone(),
    }
}
