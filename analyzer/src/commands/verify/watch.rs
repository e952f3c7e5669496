//! Ctrl-C, and progress on a terminal.

use crate::Monitor;
use hindsight_cli::{Lines, Status, Tone};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long the search has to wind up after Ctrl-C.
const GRACE: Duration = Duration::from_millis(700);
/// A search that ends sooner shows no progress.
const QUIET: Duration = Duration::from_millis(300);
const REDRAW: Duration = Duration::from_millis(100);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Held while files are written, so that the process does not end between two of them.
static WRITING: Mutex<()> = Mutex::new(());

/// From now on, Ctrl-C asks the search to stop, and ends the process if that takes too long.
pub fn catch_interrupt(monitor: &Monitor) {
    let stop = monitor.interrupt.clone();
    // Without the handler Ctrl-C ends the process at once, which loses no file either.
    let _ = ctrlc::set_handler(move || {
        INTERRUPTED.store(true, Ordering::SeqCst);
        stop.store(true, Ordering::SeqCst);
        std::thread::sleep(GRACE);
        let _writing = WRITING.lock();
        let mut lines = Lines::default();
        lines.tagged(Tone::Strong, "note:", "interrupted");
        lines.eprint();
        std::process::exit(Status::Interrupted as i32);
    });
}

/// Leave to write files, for as long as it is held. `None` after Ctrl-C.
pub fn unless_interrupted() -> Option<MutexGuard<'static, ()>> {
    let writing = WRITING.lock().unwrap_or_else(PoisonError::into_inner);
    (!INTERRUPTED.load(Ordering::SeqCst)).then_some(writing)
}

pub fn with_progress<T>(monitor: &Monitor, things: &str, search: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return search();
    }
    std::thread::scope(|scope| {
        // Dropping the sender, on a panic too, is what ends the drawing.
        let (_running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            let runs_for = |time: Duration| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            if !runs_for(QUIET) {
                return;
            }
            let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
            let bar = ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
            while runs_for(REDRAW) {
                let (explored, open) = (monitor.explored.load(Ordering::Relaxed), monitor.open.load(Ordering::Relaxed));
                bar.set_message(format!("searching: {explored} {things} explored, {open} open"));
                bar.tick();
            }
            bar.finish_and_clear();
        });
        search()
    })
}

/// Prints the search's account of its work.
pub fn trace() {
    let lines = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG).with_writer(std::io::stderr);
    lines.with_timer(tracing_subscriber::fmt::time::uptime()).with_level(false).with_target(false).init();
}
