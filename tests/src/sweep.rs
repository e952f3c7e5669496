//! How much a test that goes over many cases takes on.

/// `long` where `HINDSIGHT_SWEEP=long`, as in `.ci/run`, and else `usual`.
pub fn sweep<T>(usual: T, long: T) -> T {
    match std::env::var("HINDSIGHT_SWEEP").as_deref() {
        Ok("long") => long,
        Ok("") | Err(_) => usual,
        Ok(other) => panic!("HINDSIGHT_SWEEP is `long` or unset, and not `{other}`"),
    }
}
