//! What differs between operating systems.

mod output;
pub use output::write_output;
pub(crate) use output::{divert_output, write_error_line};

#[cfg(target_os = "linux")]
pub(crate) mod linux;
#[cfg(target_os = "linux")]
pub(crate) use linux::{Privileges, SerialPort, acknowledge, await_readable, open_serial, receive_queued};

#[cfg(not(target_os = "linux"))]
mod portable;
#[cfg(not(target_os = "linux"))]
pub(crate) use portable::{Privileges, SerialPort, acknowledge, await_readable, open_serial, receive_queued};

#[cfg(unix)]
mod fork;
#[cfg(unix)]
pub(crate) use fork::{Child, SharedWords};
#[cfg(unix)]
mod process_group;
#[cfg(unix)]
pub(crate) use process_group::ProcessGroup;

#[cfg(not(unix))]
mod single_process;
#[cfg(not(unix))]
pub(crate) use single_process::ProcessGroup;
