//! Congruence closure that can be undone, and that says which literals made two terms equal.

use super::ground::{Ground, Lit, TermId, Terms};
use super::shape::Head;
use hashbrown::HashMap;
use smallvec::SmallVec;

/// The terms differ by this literal, and the first is in the class that lists them.
type Apart = (TermId, TermId, Lit);

struct Member {
    root: TermId,
    /// The members of a class form a ring.
    next: TermId,
    /// A step toward the root of the forest of reasons. Without a literal, the step is a congruence.
    edge: Option<(TermId, Option<Lit>)>,
    size: u32,
    parents: SmallVec<[TermId; 4]>,
    apart: SmallVec<[Apart; 2]>,
    /// The member that stands for the class in arithmetic: a constant, if there is one.
    number: Option<TermId>,
}

enum Change {
    Merged {
        small: TermId,
        large: TermId,
        ends: (TermId, TermId),
        parents: usize,
        apart: usize,
        number: Option<TermId>,
    },
    Filed((Head, Terms)),
    Parted(TermId),
}

#[derive(Default)]
pub(super) struct Congruence {
    members: Vec<Member>,
    applications: HashMap<(Head, Terms), TermId>,
    changes: Vec<Change>,
    pending: Vec<(TermId, TermId, Option<Lit>)>,
    /// Equalities that arithmetic has yet to hear of.
    pub shared: Vec<(TermId, TermId)>,
}

/// True literals that contradict each other.
pub(super) type Conflict = Vec<Lit>;

impl Congruence {
    pub(super) fn root(&self, term: TermId) -> TermId {
        self.members[term.index()].root
    }

    pub(super) fn number(&self, term: TermId) -> Option<TermId> {
        self.class(term).number
    }

    fn class(&self, term: TermId) -> &Member {
        &self.members[self.root(term).index()]
    }

    /// Takes in the terms that are new. Like `share`, it may only be called where nothing will be undone.
    pub(super) fn grow(&mut self, ground: &Ground<'_>) {
        self.members.reserve(ground.terms.len() - self.members.len());
        self.applications.reserve(ground.terms.len() - self.members.len());
        for id in (self.members.len()..ground.terms.len()).map(|index| TermId(index as u32)) {
            let (parents, apart) = (SmallVec::new(), SmallVec::new());
            self.members.push(Member { root: id, next: id, edge: None, size: 1, parents, apart, number: None });
            if ground[id].head.is_some() {
                for argument in &ground[id].arguments {
                    let root = self.root(*argument);
                    self.members[root.index()].parents.push(id);
                }
                self.file(ground, id);
            }
        }
    }

    /// Notes that arithmetic now has a say in the term.
    pub(super) fn share(&mut self, ground: &Ground<'_>, term: TermId) {
        let root = self.root(term);
        self.members[root.index()].number = self.joint_number(ground, self.number(root), Some(term));
    }

    fn joint_number(&mut self, ground: &Ground<'_>, old: Option<TermId>, new: Option<TermId>) -> Option<TermId> {
        self.shared.extend(old.zip(new));
        new.filter(|new| ground[*new].expr.as_int().is_some()).or(old).or(new)
    }

    fn file(&mut self, ground: &Ground<'_>, term: TermId) {
        let Some(head) = ground[term].head else { return };
        let key: (Head, Terms) = (head, ground[term].arguments.iter().map(|argument| self.root(*argument)).collect());
        match self.applications.get(&key) {
            Some(other) => self.pending.push((term, *other, None)),
            None => {
                self.applications.insert(key.clone(), term);
                self.changes.push(Change::Filed(key));
            }
        }
    }

    pub(super) fn equate(&mut self, left: TermId, right: TermId, literal: Lit) {
        self.pending.push((left, right, Some(literal)));
    }

    pub(super) fn part(
        &mut self,
        ground: &Ground<'_>,
        left: TermId,
        right: TermId,
        literal: Lit,
    ) -> Result<(), Conflict> {
        if self.root(left) == self.root(right) {
            return Err(self.conflict(ground, (left, right, literal)));
        }
        for (own, other) in [(left, right), (right, left)] {
            let root = self.root(own);
            self.members[root.index()].apart.push((own, other, literal));
            self.changes.push(Change::Parted(root));
        }
        Ok(())
    }

    /// Merges the classes that have become equal.
    pub(super) fn close(&mut self, ground: &Ground<'_>) -> Result<(), Conflict> {
        while let Some((mut left, mut right, literal)) = self.pending.pop() {
            if self.root(left) == self.root(right) {
                continue;
            }
            if self.class(left).size > self.class(right).size {
                std::mem::swap(&mut left, &mut right);
            }
            let broken = self.apart(left, right);
            self.merge(ground, left, right, literal);
            if let Some(broken) = broken {
                return Err(self.conflict(ground, broken));
            }
        }
        Ok(())
    }

    /// A literal that keeps the two classes apart, with its terms in the same order.
    pub(super) fn apart(&self, left: TermId, right: TermId) -> Option<Apart> {
        if self.class(left).apart.len() > self.class(right).apart.len() {
            return self.apart(right, left).map(|(own, other, literal)| (other, own, literal));
        }
        self.class(left).apart.iter().find(|(_, other, _)| self.root(*other) == self.root(right)).copied()
    }

    fn merge(&mut self, ground: &Ground<'_>, left: TermId, right: TermId, literal: Option<Lit>) {
        let (small, large) = (self.root(left), self.root(right));
        let (mut at, mut edge) = (left, Some((right, literal)));
        while let Some((next, reason)) = std::mem::replace(&mut self.members[at.index()].edge, edge) {
            (at, edge) = (next, Some((at, reason)));
        }
        self.relabel(small, large);
        self.splice(small, large);
        let number = self.joint_number(ground, self.members[large.index()].number, self.members[small.index()].number);
        let Ok([from, into]) = self.members.get_disjoint_mut([small.index(), large.index()]) else { return };
        let (parents, apart) = (into.parents.len(), into.apart.len());
        self.changes.push(Change::Merged { small, large, ends: (left, right), parents, apart, number: into.number });
        into.number = number;
        into.size += from.size;
        into.parents.extend_from_slice(&from.parents);
        into.apart.extend_from_slice(&from.apart);
        for position in 0..from.parents.len() {
            self.file(ground, self.members[small.index()].parents[position]);
        }
    }

    fn relabel(&mut self, ring: TermId, root: TermId) {
        let mut at = ring;
        loop {
            self.members[at.index()].root = root;
            at = self.members[at.index()].next;
            if at == ring {
                return;
            }
        }
    }

    /// Joins two rings, or parts them again.
    fn splice(&mut self, left: TermId, right: TermId) {
        let next = self.members[left.index()].next;
        self.members[left.index()].next = std::mem::replace(&mut self.members[right.index()].next, next);
    }

    pub(super) fn mark(&self) -> usize {
        self.changes.len()
    }

    pub(super) fn undo(&mut self, mark: usize) {
        self.pending.clear();
        self.shared.clear();
        while self.changes.len() > mark {
            match self.changes.pop() {
                Some(Change::Merged { small, large, ends: (left, right), parents, apart, number }) => {
                    self.splice(small, large);
                    self.relabel(small, small);
                    let size = self.members[small.index()].size;
                    let class = &mut self.members[large.index()];
                    (class.size, class.number) = (class.size - size, number);
                    class.parents.truncate(parents);
                    class.apart.truncate(apart);
                    // Later merges may have turned the edge round.
                    let forward = self.members[left.index()].edge.is_some_and(|(next, _)| next == right);
                    self.members[if forward { left } else { right }.index()].edge = None;
                }
                Some(Change::Filed(key)) => drop(self.applications.remove(&key)),
                Some(Change::Parted(root)) => drop(self.members[root.index()].apart.pop()),
                None => {}
            }
        }
    }

    fn conflict(&self, ground: &Ground<'_>, (left, right, literal): Apart) -> Conflict {
        let mut literals = vec![literal];
        self.explain(ground, &[(left, right)], &mut literals);
        literals
    }

    /// Adds the literals that make the terms of each pair equal.
    pub(super) fn explain(&self, ground: &Ground<'_>, pairs: &[(TermId, TermId)], literals: &mut Vec<Lit>) {
        let path = |from: TermId| {
            std::iter::successors(Some(from), |at: &TermId| self.members[at.index()].edge.map(|(next, _)| next))
        };
        let (mut pairs, mut crossed) = (pairs.to_vec(), Vec::new());
        while let Some((left, right)) = pairs.pop() {
            let above: SmallVec<[TermId; 16]> = path(left).collect();
            let meeting = path(right).find(|at| above.contains(at));
            for at in [left, right].into_iter().flat_map(|end| path(end).take_while(|at| Some(*at) != meeting)) {
                match self.members[at.index()].edge.filter(|_| !crossed.contains(&at)) {
                    Some((_, Some(literal))) => literals.push(literal),
                    Some((next, None)) => {
                        pairs.extend(ground[at].arguments.iter().copied().zip(ground[next].arguments.iter().copied()))
                    }
                    None => continue,
                }
                crossed.push(at);
            }
        }
    }
}
