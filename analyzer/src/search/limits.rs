//! When to stop: the user's interrupt, the time limit and the memory limit.

use crate::analysis::{Monitor, Options};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Memory is measured at most once in this many milliseconds.
const MEMORY_INTERVAL: u64 = 50;

pub(crate) struct Limits<'a> {
    options: &'a Options,
    monitor: &'a Monitor,
    start: Instant,
    measured: AtomicU64,
    exceeded: OnceLock<String>,
}

impl<'a> Limits<'a> {
    pub(crate) fn new(options: &'a Options, monitor: &'a Monitor) -> Self {
        Limits { options, monitor, start: Instant::now(), measured: AtomicU64::new(0), exceeded: OnceLock::new() }
    }

    /// The reason to stop. Once there is one, it stays.
    pub(crate) fn exceeded(&self) -> Option<&str> {
        if self.exceeded.get().is_none()
            && let Some(reason) = self.measure()
        {
            self.exceeded.get_or_init(|| reason);
        }
        self.exceeded.get().map(String::as_str)
    }

    fn measure(&self) -> Option<String> {
        let elapsed = self.start.elapsed();
        if self.monitor.interrupt.load(Ordering::Relaxed) {
            return Some("the search was interrupted".to_owned());
        }
        if elapsed >= self.options.timeout {
            return Some(format!("the time limit of {} s ran out", self.options.timeout.as_secs_f64()));
        }
        let tick = elapsed.as_millis() as u64 / MEMORY_INTERVAL;
        let used = (self.measured.swap(tick, Ordering::Relaxed) != tick).then(memory_stats::memory_stats)??;
        (used.physical_mem > self.options.memory)
            .then(|| format!("the memory limit of {} MB ran out", self.options.memory >> 20))
    }
}
