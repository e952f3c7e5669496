//! Runs any program, and measures it from outside.

use std::io::{self, Read};
use std::process::{Command, ExitStatus, Output, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use wait4::Wait4;

/// For the last output of a program that ended just within its limit.
const DRAIN_TIME: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(1);

pub struct Finished {
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    pub time: Duration,
    /// The most resident memory, in bytes.
    pub peak_memory: u64,
}

pub fn run(command: &mut Command) -> io::Result<Finished> {
    let start = Instant::now();
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let (out, err) = (child.stdout.take(), child.stderr.take());
    // Both pipes are drained together, or the child could block on a full one.
    let (stdout, stderr) = std::thread::scope(|scope| {
        let stderr = scope.spawn(|| drain(err));
        (drain(out), stderr.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    let ended = child.wait4()?;
    let time = start.elapsed();
    Ok(Finished { status: ended.status, stdout: stdout?, stderr: stderr?, time, peak_memory: ended.rusage.maxrss })
}

/// For a program with no time limit of its own. There is no output if it had to be killed.
pub fn run_within(command: &mut Command, limit: Duration) -> io::Result<(Option<Output>, Duration)> {
    let start = Instant::now();
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let pipes = [drain_aside(child.stdout.take()), drain_aside(child.stderr.take())];
    let status = loop {
        match child.try_wait()? {
            Some(status) => break status,
            None if start.elapsed() < limit => std::thread::sleep(POLL),
            None => return child.kill().and_then(|()| child.wait()).map(|_| (None, limit)),
        }
    };
    let time = start.elapsed();
    // A process that the child left behind may hold a pipe open for ever.
    match pipes.map(|pipe| pipe.recv_timeout(limit.saturating_sub(start.elapsed()).max(DRAIN_TIME))) {
        [Ok(stdout), Ok(stderr)] => Ok((Some(Output { status, stdout: stdout?, stderr: stderr? }), time)),
        _ => Ok((None, limit)),
    }
}

fn drain_aside(pipe: Option<impl Read + Send + 'static>) -> Receiver<io::Result<Vec<u8>>> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(drain(pipe)));
    receiver
}

fn drain(pipe: Option<impl Read>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    pipe.map(|mut pipe| pipe.read_to_end(&mut bytes)).transpose()?;
    Ok(bytes)
}

impl Finished {
    /// Why it failed, in one line.
    pub fn complaint(&self) -> String {
        let stderr = String::from_utf8_lossy(&self.stderr);
        let first = stderr.lines().find(|line| !line.trim().is_empty());
        first.map_or_else(|| self.status.to_string(), |line| line.trim_start_matches("error: ").to_owned())
    }
}
