//! The nodes, their proofs so far, and which of them the properties still need.

use crate::decide::{Lemma, Reading};
use crate::logic::{Cube, Duty, Expr, Kind, Signature};
use crate::samples::Query;
use hindsight_certificates::{Derivation, NodeId, PropertyId, Rule, Run};

/// Nodes are shared only once they are proved, so that no search waits for another's guesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TaskId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// The negated property itself, which no proof can cite.
    Property(PropertyId),
    /// A way to break a property, as the user wrote it.
    Stated(PropertyId),
    Typing,
    /// A closed form or another likely node, from this family of them. The closed forms come first.
    Seed(usize),
    /// A sum that no step increases. Its proof may use only nodes of earlier stages.
    Tally,
    Guess,
}

pub(super) struct Proved {
    /// It cites nodes by their numbers in the graph.
    pub derivation: Derivation,
    pub uses: Vec<(NodeId, Reading)>,
}

pub(super) enum Status {
    Live,
    /// It and all that it rests on are proved.
    Settled,
    /// Other nodes cover it, or it may be found again.
    Dropped,
    /// A run reaches it.
    Reached,
    Abandoned,
    /// The property fails on this run.
    Violated(Box<Run>),
}

pub(super) struct Vertex {
    pub role: Role,
    pub task: TaskId,
    pub lemma: Lemma,
    pub against_log: Option<Lemma>,
    pub query: Query,
    pub status: Status,
    pub duties: Vec<(Duty, Option<Proved>)>,
    /// The obligation that first needed it.
    pub parent: Option<(NodeId, Duty)>,
    /// What its literals cost the generalizer, and how many parents it has above it.
    pub cost: u32,
    pub depth: u32,
    /// How often one of its obligations has used up its effort.
    pub postponed: u32,
    pub explored: bool,
    /// How many nodes its present obligation has added that cover a state of it only by chance.
    pub chances: u32,
    /// The newest short node when its parent's obligation was last tried without it.
    pub bypassed: usize,
    /// The nodes whose proofs have used it, some of which may no longer.
    users: Vec<NodeId>,
}

#[derive(Default)]
pub(super) struct Graph {
    vertices: Vec<Vertex>,
    /// The live and the settled nodes that can be cited, cheapest first.
    order: Vec<NodeId>,
}

/// How a node may be used, in the proof of another, without making the stages circular.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Usable {
    Not,
    Now,
    Either,
}

impl Proved {
    pub(super) fn new(derivation: Derivation) -> Proved {
        let mut uses: Vec<(NodeId, Reading)> = Proved::cited(&derivation).collect();
        uses.sort_unstable();
        uses.dedup();
        Proved { derivation, uses }
    }

    pub(super) fn cited(derivation: &Derivation) -> impl Iterator<Item = (NodeId, Reading)> {
        derivation.iter().filter_map(|rule: &Rule| match rule {
            Rule::Entail { node, .. } => Some((*node, Reading::Now)),
            Rule::Unrealizable { node, .. } => Some((*node, Reading::Log)),
            _ => None,
        })
    }
}

impl Vertex {
    pub(super) fn cube(&self) -> &Cube {
        &self.lemma.cube
    }

    /// The lowest goes first. Depth counts, so that an endless chain of short nodes starves nothing.
    pub(super) fn priority(&self) -> u32 {
        self.cost + 5 * self.depth + 100 * self.postponed
    }

    pub(super) fn is_live(&self) -> bool {
        matches!(self.status, Status::Live)
    }

    pub(super) fn is_settled(&self) -> bool {
        matches!(self.status, Status::Settled)
    }

    pub(super) fn open_duties(&self) -> impl Iterator<Item = Duty> {
        self.duties.iter().filter(|(_, proved)| proved.is_none()).map(|(duty, _)| *duty)
    }

    pub(super) fn is_open(&self) -> bool {
        self.open_duties().next().is_some()
    }

    pub(super) fn uses(&self) -> impl Iterator<Item = (NodeId, Reading)> {
        self.duties.iter().filter_map(|(_, proved)| proved.as_ref()).flat_map(|proved| proved.uses.iter().copied())
    }
}

impl Graph {
    pub(super) fn len(&self) -> usize {
        self.vertices.len()
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.vertices.len()).map(NodeId::new)
    }

    pub(super) fn live(&self) -> Vec<NodeId> {
        self.nodes().filter(|node| self[*node].is_live()).collect()
    }

    pub(super) fn add(
        &mut self,
        signature: &Signature<'_>,
        role: Role,
        task: TaskId,
        cube: Cube,
        cost: u32,
        duties: Vec<Duty>,
    ) -> NodeId {
        let id = NodeId::new(self.vertices.len());
        let query = match role {
            Role::Property(property) => Query::of_formula(&signature.violations[property.index()]),
            Role::Stated(_) => Query::new(cube.clone()).patient(),
            Role::Tally => Query::of_formula(&Expr::new(Kind::Or, [])),
            _ => Query::new(cube.clone()),
        };
        if !matches!(role, Role::Property(_)) {
            self.order.insert(self.order.partition_point(|other| self[*other].cost <= cost), id);
        }
        let mut lemma = Lemma::new(signature, id, Reading::Now, cube);
        lemma.is_guess = matches!(role, Role::Seed(_) | Role::Guess);
        self.vertices.push(Vertex {
            role,
            task,
            against_log: lemma.against_log(signature),
            lemma,
            query,
            status: Status::Live,
            duties: duties.into_iter().map(|duty| (duty, None)).collect(),
            parent: None,
            cost,
            depth: 0,
            postponed: 0,
            explored: false,
            chances: 0,
            bypassed: 0,
            users: Vec::new(),
        });
        id
    }

    pub(super) fn record(&mut self, node: NodeId, duty: Duty, mut proved: Proved) {
        for (used, reading) in &mut proved.uses {
            // For the stages, a tally's use of a node is like one through the log.
            *reading = if self[node].role == Role::Tally { Reading::Log } else { *reading };
            let users = &mut self[*used].users;
            users.extend((!users.contains(&node)).then_some(node));
        }
        if let Some((_, slot)) = self[node].duties.iter_mut().find(|(other, _)| *other == duty) {
            *slot = Some(proved);
        }
    }

    /// Takes the node out, and reopens the obligations that rested on it.
    pub(super) fn retire(&mut self, node: NodeId, status: Status) {
        self[node].status = status;
        self[node].duties.iter_mut().for_each(|(_, proved)| *proved = None);
        self.order.retain(|other| *other != node);
        for user in std::mem::take(&mut self[node].users) {
            for (_, proved) in &mut self[user].duties {
                proved.take_if(|proved| proved.uses.iter().any(|(used, _)| *used == node));
            }
        }
    }

    /// The goals that are live or settled, and what their proofs use, nearest first.
    pub(super) fn needed(&self, goals: &[NodeId]) -> Vec<NodeId> {
        let mut seen = vec![false; self.vertices.len()];
        let mut first_time = |node: &NodeId| !std::mem::replace(&mut seen[node.index()], true);
        let standing = goals.iter().copied().filter(|goal| self[*goal].is_live() || self[*goal].is_settled());
        let mut found: Vec<NodeId> = standing.filter(&mut first_time).collect();
        let mut next = 0;
        while let Some(node) = found.get(next).copied() {
            found.extend(self[node].uses().map(|(used, _)| used).filter(&mut first_time));
            next += 1;
        }
        found
    }

    /// The needed nodes with an obligation left.
    pub(super) fn open(&self, goals: &[NodeId]) -> Vec<NodeId> {
        self.needed(goals).into_iter().filter(|node| self[*node].is_open()).collect()
    }

    /// Settles each live node that rests on no open one, and gives them.
    pub(super) fn settle(&mut self) -> Vec<NodeId> {
        let mut sound: Vec<bool> =
            self.vertices.iter().map(|vertex| vertex.is_settled() || (vertex.is_live() && !vertex.is_open())).collect();
        let mut doubtful: Vec<NodeId> = self.live().into_iter().filter(|node| !sound[node.index()]).collect();
        while let Some(node) = doubtful.pop() {
            let resting = self[node].users.iter().filter(|user| self[**user].uses().any(|(used, _)| used == node));
            doubtful.extend(resting.filter(|user| std::mem::take(&mut sound[user.index()])));
        }
        let settled: Vec<NodeId> = self.live().into_iter().filter(|node| sound[node.index()]).collect();
        settled.iter().for_each(|node| self[*node].status = Status::Settled);
        settled
    }

    /// A node that depends on `user` is not of an earlier stage than it, and one that depends on it
    /// through the log is of a later stage. Nodes added afterwards depend on nothing.
    pub(super) fn usable(&self, user: NodeId) -> Vec<Usable> {
        let mut usable = vec![Usable::Either; self.vertices.len()];
        usable[user.index()] = Usable::Now;
        let mut changed = vec![user];
        while let Some(node) = changed.pop() {
            let is_strict = |dependent: NodeId| self[node].against_log.is_some() || self[dependent].role == Role::Tally;
            for dependent in &self[node].users {
                let through = |(used, reading): (NodeId, Reading)| {
                    (used == node).then(|| if reading == Reading::Log { Usable::Not } else { usable[node.index()] })
                };
                if usable[dependent.index()] > Usable::Not
                    && (usable[dependent.index()] > usable[node.index()] || is_strict(*dependent))
                    && let Some(limit) = self[*dependent]
                        .uses()
                        .filter_map(through)
                        .min()
                        .filter(|limit| *limit < usable[dependent.index()])
                {
                    usable[dependent.index()] = limit;
                    changed.push(*dependent);
                }
            }
        }
        if self[user].role == Role::Tally {
            usable.iter_mut().filter(|it| **it == Usable::Now).for_each(|it| *it = Usable::Not);
        }
        usable
    }

    /// The settled nodes and the task's own, in each reading that is allowed.
    pub(super) fn lemmas<'g>(&'g self, task: TaskId, usable: &[Usable]) -> Vec<&'g Lemma> {
        let visible =
            self.order.iter().map(|node| &self[*node]).filter(|vertex| vertex.task == task || vertex.is_settled());
        let readings = |vertex: &'g Vertex| {
            let usable = usable.get(vertex.lemma.node.index()).copied().unwrap_or(Usable::Either);
            (usable >= Usable::Now)
                .then_some(&vertex.lemma)
                .into_iter()
                .chain(vertex.against_log.iter().filter(move |_| usable == Usable::Either))
        };
        visible.flat_map(readings).collect()
    }
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Vertex;

    fn index(&self, node: NodeId) -> &Vertex {
        &self.vertices[node.index()]
    }
}

impl std::ops::IndexMut<NodeId> for Graph {
    fn index_mut(&mut self, node: NodeId) -> &mut Vertex {
        &mut self.vertices[node.index()]
    }
}
