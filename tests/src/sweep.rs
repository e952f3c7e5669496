//! How much a test that goes over many cases takes on.

use crate::{Example, examples};

/// `long` where `HINDSIGHT_SWEEP=long`, as in `.ci/run`, and else `usual`.
pub fn sweep<T>(usual: T, long: T) -> T {
    match std::env::var("HINDSIGHT_SWEEP").as_deref() {
        Ok("long") => long,
        Ok("") | Err(_) => usual,
        Ok(other) => panic!("HINDSIGHT_SWEEP is `long` or unset, and not `{other}`"),
    }
}

/// Every example in the long sweep, and else every fifth protocol with its buggy twin.
pub fn swept_examples() -> impl Iterator<Item = &'static Example> {
    examples().chunks(2).step_by(sweep(5, 1)).flatten()
}
