//! When to stop: the user's interrupt, the time limit and the memory limit.

use crate::analysis::{Monitor, Options};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// Memory is measured at most once in this many milliseconds.
const MEMORY_INTERVAL: u64 = 50;

const REPRIEVE: Duration = Duration::from_secs(2);

pub(crate) struct Limits<'a> {
    options: &'a Options,
    monitor: &'a Monitor,
    start: Instant,
    measured: AtomicU64,
    exceeded: OnceLock<String>,
    /// Until when the search may go on all the same, to explain itself.
    reprieve: OnceLock<Instant>,
}

impl<'a> Limits<'a> {
    pub(crate) fn new(options: &'a Options, monitor: &'a Monitor) -> Self {
        Limits {
            options,
            monitor,
            start: Instant::now(),
            measured: AtomicU64::new(0),
            exceeded: OnceLock::new(),
            reprieve: OnceLock::new(),
        }
    }

    pub(crate) fn is_stopped(&self) -> bool {
        let spared = || {
            self.reprieve.get().is_some_and(|until| Instant::now() < *until)
                && !self.monitor.interrupt.load(Ordering::Relaxed)
        };
        self.exceeded().is_some() && !spared()
    }

    /// Allows a little more time, which is a small part of the time limit.
    pub(crate) fn reprieve(&self) {
        self.reprieve.get_or_init(|| Instant::now() + (self.options.timeout / 8).min(REPRIEVE));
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
