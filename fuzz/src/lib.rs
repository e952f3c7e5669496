//! Mutators that keep an input close to valid. Blind changes to bytes rarely get past the syntax,
//! and the code that matters lies behind it.
#![forbid(unsafe_code)]

pub mod json;
pub mod source;

/// Puts `mutated` in libFuzzer's buffer and gives its length, if it fits.
pub fn deliver(mutated: &[u8], buffer: &mut [u8], max_size: usize) -> Option<usize> {
    buffer.get_mut(..mutated.len()).filter(|_| mutated.len() <= max_size)?.copy_from_slice(mutated);
    Some(mutated.len())
}
