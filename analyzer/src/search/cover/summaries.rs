//! Covering a branch with the help of segments: closed forms, and then the count rule.

use super::{Attempt, Cover, by_facts, by_move};
use crate::generalize::suppose;
use crate::logic::{Expr, Kind, Truth};
use crate::prover::{Branch, Move};
use crate::samples::Query;
use crate::search::graph::Usable;
use crate::segments::Counting;
use hindsight_certificates::{FieldId, NodeId, Symbol};

/// The cost of a node with one message or two fields, and a threshold.
const SHORTFALL: u32 = 190;

/// A counter, or a membership of a set, in a branch, and the node that is its closed form.
pub(super) struct Segment {
    field: FieldId,
    term: Expr,
    node: NodeId,
}

pub(super) fn counters(segments: &[Segment]) -> Vec<FieldId> {
    segments.iter().filter(|segment| segment.term.parts().len() == 1).map(|segment| segment.field).collect()
}

impl Cover<'_, '_> {
    pub(super) fn counting(&self) -> Counting<'_> {
        Counting { recurrences: &self.search.recurrences }
    }

    pub(super) fn segments_of(&mut self, branch: &Branch<'_>) -> Vec<Segment> {
        let mut segments = Vec::new();
        for term in branch.terms() {
            if let Some(Symbol::Field(field)) = term.symbol().filter(|_| self.search.options.segments)
                && (term.parts().len() == 1 || branch.entails(&term.is_true()))
            {
                let families = self.search.recurrences.closed_forms.get(&field).map_or(0, Vec::len);
                let node = (0..families).find_map(|family| {
                    let node = self.closed_form(field, family)?;
                    let instance = self.search.graph[node].lemma.as_ref()?.instance(term.parts().to_vec());
                    let conditions = &instance.literals[..instance.literals.len() - 1];
                    (family + 1 == families || conditions.iter().all(|literal| branch.truth(literal) != Truth::False))
                        .then_some(node)
                });
                segments.extend(node.map(|node| Segment { field, term: term.clone(), node }));
            }
        }
        segments
    }

    /// The family's first closed form that no run contradicts.
    fn closed_form(&mut self, field: FieldId, family: usize) -> Option<NodeId> {
        let search = &mut *self.search;
        let (tried, current) = search.segments.get(&(field, family)).copied().unwrap_or_default();
        if let Some(node) = current.filter(|node| search.graph[*node].is_live()) {
            return Some(node).filter(|node| self.usable.get(node.index()) != Some(&Usable::Not));
        }
        let forms = search.recurrences.closed_forms[&field][family].iter().cloned().enumerate();
        let found = forms.skip(tried).find(|(_, form)| search.runs.samples.find(&Query::new(form.clone())).is_none());
        let tried = found.as_ref().map_or(usize::MAX, |(position, _)| position + 1);
        let node = found.map(|(_, form)| search.add_node(form, 0, self.node, self.duty));
        node.into_iter().for_each(|node| search.graph[node].segment = true);
        search.segments.insert((field, family), (tried, node));
        node
    }

    fn use_closed_form(&self, branch: &mut Branch<'_>, segment: &Segment) -> Option<Move> {
        let instance = self.search.graph[segment.node].lemma.as_ref()?.instance(segment.term.parts().to_vec());
        let applies = instance.literals.iter().all(|literal| branch.truth(literal) != Truth::False);
        (applies && branch.first_time(Expr::new(Kind::Or, instance.literals.clone())))
            .then(|| instance.into_move(branch))
    }

    /// The count rule names a member of a set for the sake of the message that put it there.
    pub(super) fn trace_witnesses(&self, branch: &mut Branch<'_>, segments: &[Segment]) -> Attempt {
        by_move(segments.iter().find_map(|segment| {
            let member = segment.term.parts()[1..].last()?;
            branch.is_witness(member).then(|| self.use_closed_form(branch, segment))?
        }))
    }

    pub(super) fn by_segments(&mut self, branch: &mut Branch<'_>, segments: &[Segment]) -> Attempt {
        by_move(segments.iter().find_map(|segment| self.use_closed_form(branch, segment)))?;
        by_move(self.counting().universal_to_log(branch))?;
        by_facts(self.counting().relate_actors(branch) || self.counting().move_to_log(branch))?;
        // An actor's state may show that it has had a quorum, which is then one more to relate.
        by_move(self.counting().shortfalls(branch).into_iter().find_map(|shortfall| {
            let mut case = branch.first_time(shortfall.clone()).then(|| branch.clone())?;
            suppose(&mut case, &[shortfall]);
            self.cover_case(&case, branch, &counters(segments), SHORTFALL)
        }))?;
        by_facts(self.counting().relate_quorums(branch))
    }
}
