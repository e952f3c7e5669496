//! What the front end refuses to go past. `docs/language.md` lists the same figures.

use crate::diagnostic::{Fault, Span};

pub const FILE_BYTES: usize = 4 << 20;
pub const TOTAL_BYTES: usize = 16 << 20;
/// Files, folders and projects that one call opens.
pub const PATHS_OPENED: usize = 10_000;
pub const NAME_LENGTH: usize = 200;
/// Brackets, expressions and statements within one another.
pub const NESTING: usize = 256;
/// Machines in a model, states in a machine, members in an enum.
pub const DECLARATIONS: usize = 1_000;
pub const TYPE_DEPTH: usize = 32;
/// Integers and keyed fields that one type flattens to.
pub const TYPE_WIDTH: usize = 256;
pub const CALL_DEPTH: usize = 32;
/// Expressions and statements within one another, through calls.
pub const EVALUATION_DEPTH: usize = 1_024;
/// `goto` and `raise` in one step.
pub const JUMPS: usize = 32;
pub const ITERATIONS: usize = 1_000;
/// Iterations of one loop whose condition is not a constant.
pub const OPEN_ITERATIONS: usize = 32;
/// Past this many paths in a handler, its branches become conditional terms.
pub const FORKED_PATHS: usize = 128;
pub const PATHS: usize = 4_096;
pub const TERM_DEPTH: usize = 100;
pub const TERM_SIZE: usize = 50_000;
/// Term nodes built for the whole model, which bounds time and memory.
pub const WORK: usize = 30_000_000;
/// The same for one handler, function or specification, so that a runaway one is refused early.
pub const PART_WORK: usize = 5_000_000;
pub const WARNINGS: usize = 100;
/// In a test, the types that one type is written with.
pub const TYPE_PARTS: usize = 10_000;
/// What P's runtime lets one `choose` choose among.
pub const CHOICES: i64 = 10_000;
/// In a test, the operations of one step, or of all the ways in which it can go.
pub const OPERATIONS: usize = 5_000_000;
/// The ways in which one step can go.
pub const OUTCOMES: usize = 20_000;
/// Calls within calls, while a test runs.
pub const FRAMES: usize = 10_000;
/// The parts of one value, or the bytes of a string, and how deep they nest.
pub const VALUE_SIZE: usize = 1_000_000;
pub const VALUE_DEPTH: usize = 256;
/// Enough for every recursion that the limits above allow, in an unoptimized build.
pub const STACK_BYTES: usize = 64 << 20;

/// The error for going past [`WORK`] or [`PART_WORK`].
pub fn exhausted(what: &str, limit: usize, span: Span) -> Fault {
    let message = format!("lowering {what} takes more than {} million steps", limit / 1_000_000);
    span.limit(message, "it ran out here: use fewer nested calls, loops, quantifiers or branches")
}
/// The types of the values that a program keeps as an `any`.
pub const HELD_TYPES: usize = 16;
