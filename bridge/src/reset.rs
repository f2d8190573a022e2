//! The user's command that resets a board between runs.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crate::{Program, Settings, Stop};

/// Runs the command in a shell and waits for it. Whatever it leaves running lives as long as the
/// value that is returned.
pub(crate) fn run(command: &str, settings: &Settings) -> Result<Program, Stop> {
    let shell = if cfg!(windows) { ["cmd", "/C", command] } else { ["/bin/sh", "-c", command] };
    let failed = |how: String| Stop::Lost(format!("the reset command `{command}` {how}"));
    let mut shell = Program::start(&shell, &[]).map_err(|error| failed(format!("failed: {error}")))?;
    let began = Instant::now();
    loop {
        match shell.leader_exit() {
            Some(status) if status.success() => return Ok(shell),
            Some(status) => return Err(failed(format!("failed with {status}"))),
            None if settings.interrupt.load(Ordering::Relaxed) => return Err(Stop::Interrupted),
            None if began.elapsed() >= settings.start_timeout => {
                let limit = settings.start_timeout.as_secs_f64();
                return Err(failed(format!("did not end within the start_timeout of {limit} s")));
            }
            None => std::thread::sleep(Duration::from_millis(1)),
        }
    }
}
