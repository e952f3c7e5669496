//! Why a property is unknown: what stopped the search, what kept growing, and a lemma that may help.

use super::Search;
use super::certify::variables;
use super::graph::{Duty, Status};
use crate::logic::{Cube, Expr, Kind};
use hindsight_certificates::{Cause, FieldId, Formula, Names, NodeId, Sort, Symbol};
use std::collections::{BTreeMap, BTreeSet};

/// How many of the open nodes are shown, and how long those after the first may be.
const SHOWN: usize = 3;
const BRIEF: usize = 160;

impl Search<'_> {
    pub(super) fn explain(&self, root: NodeId) -> String {
        if !self.runs.has_population() && self.limits.exceeded().is_none() {
            return "no initial state was found, though the axioms and initial conditions were not shown to be contradictory".to_owned();
        }
        let graph = &self.graph;
        let mut open = graph.needed(&|other| other == root);
        open.retain(|node| *node != root && graph[*node].next_duty().is_some());
        let mut lines = vec![match (&graph[root].status, self.limits.exceeded()) {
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
        lines.push(self.suggestion(&chain, counter));
        lines.join("\n")
    }

    /// The node, as the conjunction of its literals.
    pub(super) fn describe(&self, node: NodeId) -> String {
        self.cube(node).map_or(String::new(), |cube| self.show(cube, &cube.literals))
    }

    fn show(&self, cube: &Cube, literals: &[Expr]) -> String {
        Names::new(self.signature.protocol, &variables(&cube.sorts))
            .formula(&Formula::And(literals.iter().map(Expr::to_formula).collect()))
    }

    fn cube(&self, node: NodeId) -> Option<&Cube> {
        self.graph[node].lemma.as_ref().map(|lemma| &lemma.cube)
    }

    fn field_name(&self, id: FieldId) -> String {
        let field = &self.signature.protocol.fields[id.index()];
        field.machine.map_or(field.name.clone(), |machine| {
            format!("{}.{}", self.signature.protocol.machine_name(machine), field.name)
        })
    }

    /// From a property down to the node.
    fn ancestry(&self, node: NodeId) -> Vec<NodeId> {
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
                    && self.signature.result(symbol) == Sort::Int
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
                Some(self.signature.protocol.transitions[id.index()].name.as_str())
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

    /// The chain's last node that P can state, or else what a lemma should be about.
    fn suggestion(&self, chain: &[NodeId], counter: Option<FieldId>) -> String {
        if let Some(field) = counter {
            return format!(
                "try stating an invariant that relates {} to the other fields or bounds it at every step",
                self.field_name(field)
            );
        }
        let statable = |cube: &&Cube| {
            cube.sorts.iter().all(|sort| matches!(sort, Sort::Actor(Some(_))))
                && !cube.literals.iter().any(|literal| literal.any(&mut |part| part.kind() == Kind::Exists))
        };
        let Some(cube) = chain
            .iter()
            .skip(2)
            .rev()
            .filter_map(|node| self.cube(*node))
            .find(statable)
            .filter(|cube| !cube.sorts.is_empty())
        else {
            let last = chain.last().map(|node| self.describe(*node)).filter(|text| !text.is_empty());
            return last.map_or("try stating a simpler invariant that the property rests on".to_owned(), |text| {
                format!("try stating an invariant that rules out: {text}")
            });
        };
        let binder = |variable: &hindsight_certificates::Variable| match variable.sort {
            Sort::Actor(Some(machine)) => {
                format!("{}: {}", variable.name, self.signature.protocol.machine_name(machine))
            }
            _ => format!("{}: machine", variable.name),
        };
        let binders: Vec<String> = variables(&cube.sorts).iter().map(binder).collect();
        let body: Vec<Expr> = cube
            .literals
            .iter()
            .filter(|literal| !literal.kind().compares() || literal[0].symbol() != Some(Symbol::Machine))
            .cloned()
            .collect();
        format!(
            "try stating an invariant like this one, or a stronger one: forall ({}) :: !({})",
            binders.join(", "),
            self.show(cube, &body)
        )
    }
}
