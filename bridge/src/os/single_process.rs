//! A program on a system without process groups.

use std::io;
use std::process::{Child, Command};

/// A program that is killed when this is dropped. Its descendants are out of reach.
pub(crate) struct ProcessGroup {
    pub leader: Child,
}

impl ProcessGroup {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        // CREATE_NEW_PROCESS_GROUP keeps the console's Ctrl-C for the tank.
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(command, 0x200);
        Ok(Self { leader: command.spawn()? })
    }

    pub fn has_members(&self) -> bool {
        false
    }

    pub fn ask_to_exit(&self) {}
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        // An error means that it is already gone.
        let _ = self.leader.kill();
        let _ = self.leader.wait();
    }
}
