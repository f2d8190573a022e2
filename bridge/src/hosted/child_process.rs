//! A child process that runs users' code, watched for an exit, a crash or a hang.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::activity::{self, Activity, Call};
use crate::os::{Child, SharedWords};
use crate::{Settings, Stop, Supervised};

/// Waiting is counted in these, not by the clock, so that a job that was suspended does not time out on waking.
const TICK: Duration = Duration::from_millis(20);
/// The tank's own work between two calls takes far less, unless users' code has damaged its memory.
const LONGEST_BETWEEN_CALLS: Duration = Duration::from_secs(600);
/// For what the code does at exit, once its work is done.
const GRACE: Duration = Duration::from_secs(2);

pub struct ChildProcess {
    child: Child,
    words: SharedWords,
    settings: Settings,
    /// Bytes that have come, and are not yet a whole message.
    received: Vec<u8>,
}

/// Sends text that ends at a NUL byte. If the other side is gone, the next receive says so.
pub fn send(mut socket: &UnixStream, message: &str) {
    let _ = match message {
        "" => socket.write_all(&[0]),
        _ => socket.write_all(format!("{}\0", message.replace('\0', " ")).as_bytes()),
    };
}

impl ChildProcess {
    /// Runs `work` in a child. It is given its socket, and the `words` words that it shares with [`Self::words`].
    pub fn start(
        settings: &Settings,
        words: usize,
        work: impl FnOnce(&UnixStream, &[AtomicU64]),
    ) -> io::Result<Self> {
        let mut shared = Some(SharedWords::new(activity::WORDS + words)?);
        let child = Child::fork(|socket| {
            let words: &'static SharedWords = Box::leak(Box::new(shared.take().expect("it was just made")));
            activity::record_in(words);
            work(socket, &words[activity::WORDS..]);
        })?;
        child.socket.set_read_timeout(Some(TICK))?;
        let words = shared.expect("only the child's copy was taken");
        Ok(Self { child, words, settings: settings.clone(), received: Vec::with_capacity(256) })
    }

    pub fn words(&self) -> &[AtomicU64] {
        &self.words[activity::WORDS..]
    }

    pub fn socket(&self) -> &UnixStream {
        &self.child.socket
    }

    /// The child's next message. After an error the child is dead.
    pub fn receive(&mut self) -> Result<String, Stop> {
        let (mut seen, mut waited, mut bytes) = (Activity::read(&self.words), Duration::ZERO, [0; 4096]);
        loop {
            if let Some(end) = self.received.iter().position(|&byte| byte == 0) {
                let message = String::from_utf8_lossy(&self.received[..end]).into_owned();
                self.received.drain(..=end);
                return Ok(message);
            }
            // Asked first, so that whatever it sent before it ended is read.
            let had_ended = !waited.is_zero() && self.child.has_ended();
            match (&self.child.socket).read(&mut bytes).map_err(|error| error.kind()) {
                Ok(count @ 1..) => self.received.extend(&bytes[..count]),
                Err(ErrorKind::Interrupted) => {}
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) if !had_ended => {
                    let now = Activity::read(&self.words);
                    waited =
                        if std::mem::replace(&mut seen, now) == now { waited + TICK } else { Duration::ZERO };
                    self.check_patience(now, waited).inspect_err(|_| _ = self.child.kill())?;
                }
                _ => return Err(Stop::Lost(self.cause_of_death())),
            }
        }
    }

    fn check_patience(&self, activity: Activity, waited: Duration) -> Result<(), Stop> {
        let (limit, key) = match activity.call {
            Call::Start => (self.settings.start_timeout, " (bridge.start_timeout)"),
            Call::Step | Call::End => (self.settings.timeout, " (bridge.timeout)"),
            Call::NoController | Call::BetweenSteps => (LONGEST_BETWEEN_CALLS, ""),
        };
        // A child that is killed while it loads a plugin leaves a temporary copy behind.
        let is_loading = activity.call == Call::Start && waited < 10 * TICK;
        if self.settings.interrupt.load(Ordering::Relaxed) && !is_loading {
            Err(Stop::Interrupted)
        } else if waited >= limit {
            let (when, limit) = (activity.when(), limit.as_secs_f64());
            Err(Stop::Lost(format!("the controller hung {when}: timeout after {limit} s{key}")))
        } else {
            Ok(())
        }
    }

    fn cause_of_death(&mut self) -> String {
        let how = match self.child.kill() {
            Some(status) if status.signal().is_some() => format!("crashed with {status}"),
            Some(status) => format!("exited with status {}", status.code().unwrap_or_default()),
            None => "ended".to_owned(),
        };
        format!("the controller {how} {}", Activity::read(&self.words).when())
    }

    /// Gives a child that has done its work a moment to exit.
    pub fn await_exit(&mut self) {
        for _ in 0..GRACE.as_millis() / TICK.as_millis() {
            if matches!((&self.child.socket).read(&mut [0]), Ok(0)) || self.child.has_ended() {
                break;
            }
        }
    }
}

/// Does `work` in a copy of this process, where plugins and FMUs are called directly. Its results are the
/// messages that it sends, which must not be empty. It must take no lock that another thread might hold.
pub fn supervise(settings: &Settings, work: impl FnOnce(&dyn Fn(&str))) -> io::Result<Supervised> {
    let mut process = ChildProcess::start(settings, 0, |socket, _| {
        work(&|message| send(socket, message));
        send(socket, "");
    })?;
    let mut messages = Vec::new();
    let stop = loop {
        match process.receive() {
            Ok(message) if !message.is_empty() => messages.push(message),
            last => break last.err(),
        }
    };
    process.await_exit();
    Ok(Supervised { messages, stop, last_link: Activity::read(&process.words).link })
}
