//! Which deliveries of a run P's queues forbid.
//!
//! P has one queue for each receiver, in the order of sending. Two sends that nothing orders could
//! have happened either way round, so taking the later one first is no fault: it only settles that
//! it was sent first. A delivery is forbidden when a message that is still pending must have been
//! sent before it, by the order of each actor's own steps, of each send and its delivery, of the
//! steps that monitors see, and of the earlier deliveries.

use std::collections::{BTreeSet, HashMap, HashSet};

/// A place where P may switch machines: a step up to its first send, or a later send.
struct Moment {
    after: Vec<usize>,
    /// The message that it sends, while that is in a queue.
    queued: Option<(i64, usize)>,
}

#[derive(Default)]
struct Queue {
    pending: BTreeSet<usize>,
    /// When the last message that was taken in order was sent. All pending ones come after that.
    front: Option<usize>,
}

#[derive(Default)]
pub struct Queues {
    moments: Vec<Moment>,
    /// When each queued message was sent.
    sent_at: HashMap<usize, usize>,
    queues: HashMap<i64, Queue>,
    /// The latest moment of each actor, and under 0 that of the monitors.
    latest: HashMap<i64, usize>,
    /// Whether the present step has yet to send.
    is_fresh: bool,
    /// Whether some send must move ahead of one that the run shows before it.
    is_rearranged: bool,
}

impl Queues {
    /// Begins a step, which handles `message` if there is one.
    pub fn step(&mut self, actor: i64, message: Option<usize>, is_monitored: bool) {
        let mut after: Vec<usize> = message.and_then(|id: usize| self.sent_at.get(&id)).copied().into_iter().collect();
        after.extend(self.latest.insert(actor, self.moments.len()));
        if is_monitored {
            after.extend(self.latest.insert(0, self.moments.len()));
        }
        self.moments.push(Moment { after, queued: None });
        self.is_fresh = true;
    }

    /// The present step sends a message that its receiver has a handler for.
    pub fn send(&mut self, actor: i64, receiver: i64, id: usize) {
        if !std::mem::take(&mut self.is_fresh) {
            let after = self.latest.insert(actor, self.moments.len()).into_iter().collect();
            self.moments.push(Moment { after, queued: None });
        }
        let now = self.moments.len() - 1;
        self.moments[now].queued = Some((receiver, id));
        self.sent_at.insert(id, now);
        self.queues.entry(receiver).or_default().pending.insert(id);
    }

    /// The receiver's pending messages, in the order of the run.
    pub fn pending(&self, receiver: i64) -> impl Iterator<Item = usize> {
        self.queues.get(&receiver).into_iter().flat_map(|queue: &Queue| &queue.pending).copied()
    }

    /// Takes a message out of its queue, and gives the first of those that must be ahead of it.
    pub fn deliver(&mut self, receiver: i64, id: usize) -> Option<usize> {
        let sent = *self.sent_at.get(&id)?;
        let is_first = self.pending(receiver).next() == Some(id);
        self.remove(receiver, id);
        let overtaken = if is_first && !self.is_rearranged { None } else { self.queued_before(sent, receiver) };
        if overtaken.is_none() {
            self.is_rearranged |= !is_first;
            self.queues.entry(receiver).or_default().front = Some(sent);
        }
        overtaken
    }

    /// Takes a message out of its queue, wherever it is.
    pub fn remove(&mut self, receiver: i64, id: usize) {
        let (Some(sent), Some(queue)) = (self.sent_at.get(&id), self.queues.get_mut(&receiver)) else { return };
        queue.pending.remove(&id);
        self.moments[*sent].queued = None;
        self.moments[*sent].after.extend(queue.front);
    }

    fn queued_before(&self, moment: usize, receiver: i64) -> Option<usize> {
        let (mut seen, mut open, mut found) = (HashSet::from([moment]), vec![moment], Vec::new());
        while let Some(next) = open.pop() {
            let Moment { after, queued } = &self.moments[next];
            found.extend(queued.filter(|(to, _)| *to == receiver).map(|(_, id)| id));
            let front = queued.and_then(|(to, _)| self.queues[&to].front);
            open.extend(after.iter().copied().chain(front).filter(|earlier: &usize| seen.insert(*earlier)));
        }
        found.into_iter().min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each entry is a step: its actor, the message that it takes, and the receivers of its sends.
    fn overtaken(steps: &[(i64, Option<usize>, &[i64])]) -> Vec<usize> {
        let (mut queues, mut ids, mut found) = (Queues::default(), 0.., Vec::new());
        for (actor, message, receivers) in steps {
            found.extend(message.and_then(|id: usize| queues.deliver(*actor, id)));
            queues.step(*actor, *message, false);
            receivers.iter().zip(&mut ids).for_each(|(to, id)| queues.send(*actor, *to, id));
        }
        found
    }

    #[test]
    fn a_message_cannot_pass_one_that_caused_it() {
        assert_eq!(overtaken(&[(1, None, &[3, 2]), (2, Some(1), &[3]), (3, Some(2), &[])]), [0]);
    }

    #[test]
    fn machines_may_switch_between_two_sends_of_a_step() {
        assert_eq!(overtaken(&[(1, None, &[2, 3]), (2, Some(0), &[3]), (3, Some(2), &[])]), [0; 0]);
    }

    #[test]
    fn two_receivers_cannot_disagree_on_who_sent_first() {
        let sends: [(i64, Option<usize>, &[i64]); 2] = [(1, None, &[3, 4]), (2, None, &[4, 3])];
        assert_eq!(overtaken(&[&sends[..], &[(3, Some(3), &[]), (4, Some(2), &[])]].concat()), [0; 0]);
        assert_eq!(overtaken(&[&sends[..], &[(3, Some(3), &[]), (4, Some(1), &[])]].concat()), [2]);
    }
}
