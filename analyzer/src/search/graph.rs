//! The nodes, their proofs so far, and which of them the properties still need.

use crate::logic::{Cube, Signature};
use crate::prover::{Fact, Lemma, Proof, Reading};
use crate::samples::Query;
use hindsight_certificates::{Cause, NodeId, PropertyId, Run};

/// One obligation of a node.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Duty {
    Property(PropertyId),
    Initial,
    Step(Cause),
    /// That there is no initial state at all, which is an error in the model.
    Consistency,
}

pub(super) struct Proved {
    pub proof: Proof,
    pub uses: Vec<(NodeId, Reading)>,
    /// How many facts and variables the obligation has.
    pub facts: Fact,
    pub variables: usize,
}

pub(super) enum Status {
    Live,
    Subsumed,
    /// A run reaches it.
    Reached,
    Abandoned,
    /// The property fails on this run.
    Violated(Box<Run>),
}

/// A node, or a negated property, which has no lemma.
pub(super) struct Vertex {
    pub lemma: Option<Lemma>,
    pub against_log: Option<Lemma>,
    pub query: Query,
    pub status: Status,
    pub duties: Vec<(Duty, Option<Proved>)>,
    /// The obligation that first needed it.
    pub parent: Option<(NodeId, Duty)>,
    /// It is the closed form of a counter.
    pub segment: bool,
    pub trimmed: bool,
    /// What its literals cost the generalizer, and how many parents it has above it.
    pub cost: u32,
    depth: u32,
    /// How often one of its obligations has used up its effort.
    pub postponed: u32,
    /// The nodes whose proofs have used it, some of which may no longer.
    users: Vec<NodeId>,
}

pub(super) struct Graph {
    /// The properties come first.
    vertices: Vec<Vertex>,
    properties: usize,
    /// The live nodes, shortest first.
    order: Vec<NodeId>,
}

/// How a node may be used, in the proof of another, without making the stages circular.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Usable {
    Not,
    Now,
    Either,
}

impl Vertex {
    fn new(lemma: Option<Lemma>, query: Query, duties: Vec<Duty>) -> Vertex {
        let duties = duties.into_iter().map(|duty| (duty, None)).collect();
        Vertex {
            lemma,
            against_log: None,
            query,
            status: Status::Live,
            duties,
            parent: None,
            segment: false,
            trimmed: false,
            cost: 0,
            depth: 0,
            postponed: 0,
            users: Vec::new(),
        }
    }

    /// The lowest goes first. Depth counts, so that an endless chain of short nodes starves nothing.
    pub(super) fn priority(&self) -> u32 {
        self.cost + 5 * self.depth + 100 * self.postponed
    }

    pub(super) fn is_live(&self) -> bool {
        matches!(self.status, Status::Live)
    }

    pub(super) fn is_fresh(&self) -> bool {
        self.duties.iter().all(|(_, proved)| proved.is_none())
    }

    pub(super) fn next_duty(&self) -> Option<(usize, Duty)> {
        self.duties.iter().position(|(_, proved)| proved.is_none()).map(|position| (position, self.duties[position].0))
    }

    pub(super) fn uses(&self) -> impl Iterator<Item = (NodeId, Reading)> {
        self.duties.iter().filter_map(|(_, proved)| proved.as_ref()).flat_map(|proved| proved.uses.iter().copied())
    }
}

impl Graph {
    pub(super) fn new(signature: &Signature<'_>, properties: &[PropertyId]) -> Graph {
        let root = |id: &PropertyId| {
            Vertex::new(None, Query::of_formula(&signature.violations[id.index()]), vec![Duty::Property(*id)])
        };
        Graph { vertices: properties.iter().map(root).collect(), properties: properties.len(), order: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.vertices.len()
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.properties).map(NodeId::new)
    }

    pub(super) fn live(&self) -> Vec<NodeId> {
        self.roots().filter(|root| self[*root].is_live()).chain(self.order.iter().copied()).collect()
    }

    pub(super) fn add(
        &mut self,
        signature: &Signature<'_>,
        query: Query,
        cube: Cube,
        duties: Vec<Duty>,
        parent: (NodeId, Duty),
    ) -> NodeId {
        let id = NodeId::new(self.vertices.len());
        let length = |cube: &Cube| (cube.sorts.len(), cube.literals.len());
        let position = self.order.partition_point(|other| {
            self[*other].lemma.as_ref().is_some_and(|other| length(&other.cube) <= length(&cube))
        });
        self.order.insert(position, id);
        let lemma = Lemma::new(id, cube);
        let against_log = lemma.against_log(signature);
        self.vertices.push(Vertex {
            against_log,
            depth: self[parent.0].depth + 1,
            parent: Some(parent),
            ..Vertex::new(Some(lemma), query, duties)
        });
        id
    }

    pub(super) fn record(&mut self, node: NodeId, position: usize, proved: Proved) {
        for (used, _) in &proved.uses {
            let users = &mut self[*used].users;
            users.extend((!users.contains(&node)).then_some(node));
        }
        self[node].duties[position].1 = Some(proved);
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

    /// The live properties that pass the test, and what their proofs use, nearest first.
    pub(super) fn needed(&self, wanted: &dyn Fn(NodeId) -> bool) -> Vec<NodeId> {
        let mut found: Vec<NodeId> = self.roots().filter(|root| self[*root].is_live() && wanted(*root)).collect();
        let mut seen = vec![false; self.vertices.len()];
        let mut next = 0;
        while let Some(node) = found.get(next).copied() {
            found.extend(
                self[node]
                    .uses()
                    .map(|(used, _)| used)
                    .filter(|used| !std::mem::replace(&mut seen[used.index()], true)),
            );
            next += 1;
        }
        found
    }

    pub(super) fn is_proved(&self, root: NodeId) -> bool {
        self[root].is_live() && self.needed(&|other| other == root).iter().all(|node| self[*node].next_duty().is_none())
    }

    /// The needed nodes with an obligation left, nearest to a property first.
    pub(super) fn open(&self) -> Vec<NodeId> {
        self.needed(&|_| true).into_iter().filter(|node| self[*node].next_duty().is_some()).collect()
    }

    /// A node that depends on `user` is not of an earlier stage than it, and one that depends on it
    /// through the log is of a later stage. Nodes added afterwards depend on nothing.
    pub(super) fn usable(&self, user: NodeId) -> Vec<Usable> {
        let mut usable = vec![Usable::Either; self.vertices.len()];
        usable[user.index()] = Usable::Now;
        let mut changed = vec![user];
        while let Some(node) = changed.pop() {
            for dependent in &self[node].users {
                let through = |(used, reading): (NodeId, Reading)| {
                    (used == node).then(|| if reading == Reading::Log { Usable::Not } else { usable[node.index()] })
                };
                if usable[dependent.index()] > Usable::Not
                    && (usable[dependent.index()] > usable[node.index()] || self[node].against_log.is_some())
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
        usable
    }

    /// Each live node in each reading that is allowed.
    pub(super) fn lemmas<'g>(&'g self, usable: &'g [Usable]) -> impl Iterator<Item = &'g Lemma> {
        self.order.iter().filter(|node| !self[**node].segment).flat_map(move |node| {
            let usable = usable.get(node.index()).copied().unwrap_or(Usable::Either);
            let now = self[*node].lemma.iter().filter(move |_| usable >= Usable::Now);
            now.chain(self[*node].against_log.iter().filter(move |_| usable == Usable::Either))
        })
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
