//! A program and all that it starts, as a Unix process group.
#![allow(unsafe_code)]

use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

/// Reads a group's number, then kills that group when its input closes. The kernel closes it
/// however the tank ends, `kill -9` included.
const WATCHDOG: &str = r#"trap '' HUP INT TERM; read group || exit; read _; kill -s KILL -- "-$group""#;

/// A program and its descendants, which die when this is dropped or the tank dies.
pub(crate) struct ProcessGroup {
    pub leader: Child,
    watchdog: Child,
}

impl ProcessGroup {
    /// In a group of its own, the program does not get the terminal's Ctrl-C: the tank does, and
    /// ends the run in good order.
    pub fn start(command: &mut Command) -> io::Result<Self> {
        let mut watchdog = Command::new("/bin/sh")
            .args(["-c", WATCHDOG])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()
            .map_err(|cause| io::Error::other(format!("/bin/sh must watch over it: {cause}")))?;
        let leader = command.process_group(0).spawn().inspect_err(|_| {
            let _ = watchdog.wait();
        })?;
        let group = Self { leader, watchdog };
        if let Some(mut input) = group.watchdog.stdin.as_ref() {
            writeln!(input, "{}", group.leader.id())?;
        }
        Ok(group)
    }

    /// Whether anything that the program started is still there, once it has itself been reaped.
    pub fn has_members(&self) -> bool {
        self.signal(0)
    }

    pub fn ask_to_exit(&self) {
        self.signal(libc::SIGTERM);
    }

    fn signal(&self, signal: libc::c_int) -> bool {
        // SAFETY: it takes plain numbers, and the group is the one made in `start`.
        unsafe { libc::killpg(self.leader.id() as libc::pid_t, signal) == 0 }
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        self.signal(libc::SIGKILL);
        // The leader may have left its group. Errors here mean that a process is already gone.
        for process in [&mut self.watchdog, &mut self.leader] {
            let _ = process.kill();
            let _ = process.wait();
        }
    }
}
