//! Why a property is unknown: what stopped the search, and what kept growing. Also names for the trace.

use super::Search;
use super::certify::variables;
use super::graph::{Role, Status};
use super::tasks::{Method, Task};
use crate::logic::{Cube, Duty, Expr};
use hindsight_certificates::{Cause, FieldId, Formula, Names, NodeId, Sort, Symbol};
use std::collections::{BTreeMap, BTreeSet};

/// How many of the open nodes are shown, and how long those after the first may be.
const SHOWN: usize = 3;
const BRIEF: usize = 160;

impl Search<'_> {
    pub(super) fn explain(&self, root: NodeId) -> String {
        if !self.runs.has_population() && self.context.limits.exceeded().is_none() {
            return "no initial state was found, though the axioms and initial conditions were not shown to be contradictory".to_owned();
        }
        // The time may have run out afterwards, on the search for a lemma to suggest.
        if self.context.options.induction && self.tasks.iter().all(|task: &Task| task.method == Method::Finished) {
            let fails = |(node, ..): &(NodeId, Duty, _)| matches!((self.graph[*node].role, self.graph[root].role), (Role::Stated(own), Role::Property(id)) if own == id);
            return match self.induction.failed.iter().find(|failed| fails(failed)) {
                Some((_, duty, None)) => format!("it is not inductive at {}", self.duty_name(*duty)),
                Some((_, duty, Some(obstacle))) => {
                    format!("its obligation at {} is undecided, as {obstacle}", self.duty_name(*duty))
                }
                None => "it is inductive only with the help of an invariant that is not".to_owned(),
            };
        }
        let graph = &self.graph;
        let mut open = graph.open(&[root]);
        open.retain(|node| *node != root);
        let mut lines = vec![match (&graph[root].status, self.context.limits.exceeded()) {
            (Status::Live, Some(limit)) if open.is_empty() => limit.to_string(),
            (Status::Live, Some(limit)) => format!("{limit}, with {} node(s) still open", open.len()),
            _ => "the search found neither a proof nor a run that breaks the property".to_owned(),
        }];
        let mut shown: Vec<String> = open.iter().map(|node| self.describe(*node)).collect();
        shown.sort_by_key(String::len);
        let brief =
            shown.iter().take(SHOWN).enumerate().take_while(|(position, text)| *position == 0 || text.len() <= BRIEF);
        lines.extend(brief.map(|(_, text)| format!("open: {text}")));
        let descendants = (0..graph.len()).map(NodeId::new).map(|node| self.ancestry(node));
        let chain = descendants
            .filter(|chain| chain.first() == Some(&root) || open.contains(&chain[chain.len() - 1]))
            .max_by_key(Vec::len)
            .unwrap_or_default();
        let counter = self.growing_counter(&chain);
        lines.extend(counter.map(|field| format!("the counter {} kept growing", self.field_name(field))));
        lines.extend(self.cycle(&chain).map(|cycle| format!("the search kept going round {cycle}")));
        let subject = counter.map_or("rules out the open nodes".to_owned(), |field: FieldId| {
            format!("bounds {} or relates it to the other fields", self.field_name(field))
        });
        lines.extend(
            (!open.is_empty())
                .then(|| format!("try stating an invariant that {subject}, and check it with --induction")),
        );
        lines.join("\n")
    }

    pub(super) fn label(&self, node: NodeId) -> String {
        let name =
            |id: hindsight_certificates::PropertyId| &self.context.signature.protocol.properties[id.index()].name;
        match self.graph[node].role {
            Role::Property(id) => format!("property {}", name(id)),
            Role::Stated(id) => format!("node {} ({})", node.index(), name(id)),
            Role::Typing | Role::Seed(_) | Role::Tally | Role::Guess => format!("node {}", node.index()),
        }
    }

    pub(super) fn duty_name(&self, duty: Duty) -> String {
        let protocol = self.context.signature.protocol;
        match duty {
            Duty::Property(_) => "the property itself".to_owned(),
            Duty::Initial => "the start".to_owned(),
            Duty::Step(Cause::Transition(id)) => protocol.transitions[id.index()].name.clone(),
            Duty::Step(Cause::Loss(event)) => format!("the loss of {}", protocol.event_name(event)),
        }
    }

    /// The node, as the conjunction of its literals.
    pub(super) fn describe(&self, node: NodeId) -> String {
        let Some(cube) = self.cube(node) else { return String::new() };
        let names = Names::new(self.context.signature.protocol, &variables(&cube.sorts));
        let literals: Vec<Formula> = cube.literals.iter().map(Expr::to_formula).collect();
        if self.graph[node].role == Role::Tally {
            names.tally(&literals)
        } else {
            names.formula(&Formula::And(literals))
        }
    }

    fn cube(&self, node: NodeId) -> Option<&Cube> {
        Some(self.graph[node].cube()).filter(|cube| !cube.literals.is_empty())
    }

    fn field_name(&self, id: FieldId) -> String {
        let field = &self.context.signature.protocol.fields[id.index()];
        field.machine.map_or(field.name.clone(), |machine| {
            format!("{}.{}", self.context.signature.protocol.machine_name(machine), field.name)
        })
    }

    /// From a property down to the node.
    pub(super) fn ancestry(&self, node: NodeId) -> Vec<NodeId> {
        let mut chain: Vec<NodeId> =
            std::iter::successors(Some(node), |node| self.graph[*node].parent.map(|(parent, _)| parent)).collect();
        chain.reverse();
        chain
    }

    /// The integer field that the chain compares with the most constants, if that is several.
    fn growing_counter(&self, chain: &[NodeId]) -> Option<FieldId> {
        let mut constants: BTreeMap<FieldId, BTreeSet<i64>> = BTreeMap::new();
        for literal in chain.iter().filter_map(|node| self.cube(*node)).flat_map(|cube| &cube.literals) {
            let mut values = Vec::new();
            literal.walk(&mut |part| values.extend(part.as_int()));
            literal.walk(&mut |part| {
                if let Some(symbol @ Symbol::Field(field)) = part.symbol()
                    && self.context.signature.result(symbol) == Sort::Int
                {
                    constants.entry(field).or_default().extend(&values);
                }
            });
        }
        constants
            .into_iter()
            .max_by_key(|(_, values)| values.len())
            .filter(|(_, values)| values.len() >= 4)
            .map(|(field, _)| field)
    }

    /// The handlers that the chain goes through more than once, in the order in which they run.
    fn cycle(&self, chain: &[NodeId]) -> Option<String> {
        let handler = |node: &NodeId| match self.graph[*node].parent? {
            (_, Duty::Step(Cause::Transition(id))) => {
                Some(self.context.signature.protocol.transitions[id.index()].name.as_str())
            }
            _ => None,
        };
        let handlers: Vec<&str> = chain.iter().rev().filter_map(handler).collect();
        let mut cycle: Vec<&str> = Vec::new();
        for (position, name) in handlers.iter().enumerate() {
            cycle.extend((handlers[position + 1..].contains(name) && !cycle.contains(name)).then_some(name));
        }
        cycle.push(cycle.first()?);
        Some(cycle.join(" → "))
    }
}
