//! The fields of a run at all its times. Each write is one record in one list, and points to the cell's write before
//! it. So the present value is one look away, and a copy of a run is cheap.

use super::Time;
use super::trace::{NEVER, Values};
use hashbrown::HashMap;
use hindsight_certificates::FieldId;

/// A position among the writes. The first stands for the 0 that every cell starts with.
type Position = u32;

#[derive(Clone, Copy, Default)]
struct Write {
    value: i64,
    from: Time,
    before: Position,
    /// A write further back. The distances are those of a skew-binary list, so a search takes logarithmic time.
    jump: Position,
    /// How many writes the cell has had.
    depth: u32,
}

#[derive(Clone)]
pub(super) struct Memory {
    writes: Vec<Write>,
    /// How many references the population has.
    references: usize,
    /// The last write to each field without keys, by field and then by actor.
    scalars: Vec<Position>,
    /// To the other fields, by a hash of the field, the actor and the keys. The checker would notice a collision.
    keyed: HashMap<u64, Position>,
    /// Their cells, in the order in which they were first written.
    cells: Vec<(FieldId, Values)>,
}

impl Memory {
    pub(super) fn new(fields: usize, references: usize) -> Memory {
        let mut writes: Vec<Write> = Vec::with_capacity(64);
        writes.push(Write::default());
        Memory { writes, references, scalars: vec![0; fields * references], keyed: HashMap::new(), cells: Vec::new() }
    }

    /// The value at `time`, and the time at which it next changes.
    #[inline]
    pub(super) fn read(&self, field: FieldId, arguments: &[i64], time: Time) -> (i64, Time) {
        let last = match arguments {
            [actor] => self.slot(field, *actor).map_or(0, |slot: usize| self.scalars[slot]),
            _ => self.keyed.get(&key(field, arguments)).copied().unwrap_or(0),
        };
        let (mut write, mut until) = (&self.writes[last as usize], NEVER);
        while write.from > time {
            let far = &self.writes[write.jump as usize];
            (write, until) = (if far.from > time { far } else { &self.writes[write.before as usize] }, write.from);
        }
        (write.value, until)
    }

    #[inline]
    fn slot(&self, field: FieldId, actor: i64) -> Option<usize> {
        ((actor as u64) < self.references as u64).then(|| field.index() * self.references + actor as usize)
    }

    /// No earlier write is from a later time.
    pub(super) fn write(&mut self, field: FieldId, arguments: &[i64], from: Time, value: i64) {
        let last: &mut Position = match (arguments, self.slot(field, arguments[0])) {
            ([_], Some(slot)) => &mut self.scalars[slot],
            ([_], None) => return,
            _ => self.keyed.entry(key(field, arguments)).or_insert_with(|| {
                self.cells.push((field, Values::from_slice(arguments)));
                0
            }),
        };
        let before = std::mem::replace(last, self.writes.len() as Position);
        let near = self.writes[before as usize];
        let middle = self.writes[near.jump as usize];
        let is_even = near.depth - middle.depth == middle.depth - self.writes[middle.jump as usize].depth;
        let jump = if is_even { middle.jump } else { before };
        self.writes.push(Write { value, from, before, jump, depth: near.depth + 1 });
    }

    /// Visits each cell that is not 0 in the last state: its field, its actor and keys, and its value.
    pub(super) fn each_entry(&self, visit: &mut impl FnMut(FieldId, &[i64], i64)) {
        for (field, lasts) in self.scalars.chunks(self.references).enumerate() {
            let values = lasts.iter().map(|last: &Position| self.writes[*last as usize].value);
            for (actor, value) in (0..).zip(values).filter(|(_, value)| *value != 0) {
                visit(FieldId::new(field), &[actor], value);
            }
        }
        for (field, cell) in &self.cells {
            let (value, _) = self.read(*field, cell, NEVER);
            if value != 0 {
                visit(*field, cell, value);
            }
        }
    }
}

#[inline]
fn key(field: FieldId, arguments: &[i64]) -> u64 {
    let mix = |hash: u64, part: &i64| (hash.rotate_left(29) ^ *part as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    arguments.iter().fold(mix(1, &field.0.into()), mix)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_read_gives_the_last_write_up_to_its_time_and_when_the_next_comes() {
        let (mut rng, mut memory, mut log) = (fastrand::Rng::with_seed(1), Memory::new(2, 3), Vec::new());
        let cells: [(usize, &[i64]); 4] = [(0, &[1]), (0, &[2]), (1, &[1, 7]), (1, &[1, 8])];
        for time in 0..300 {
            let (cell, value) = (cells[rng.usize(..cells.len())], rng.i64(..));
            memory.write(FieldId::new(cell.0), cell.1, time, value);
            log.push((cell, time, value));
        }
        for (cell, time) in cells.iter().flat_map(|cell| (0..302).map(move |time| (cell, time))) {
            let own = || log.iter().filter(|write| write.0 == *cell);
            let value = own().rfind(|write| write.1 <= time).map_or(0, |write| write.2);
            let until = own().find(|write| write.1 > time).map_or(NEVER, |write| write.1);
            assert_eq!(memory.read(FieldId::new(cell.0), cell.1, time), (value, until));
        }
        assert_eq!(memory.read(FieldId::new(0), &[-1], 300), (0, NEVER));
    }
}
