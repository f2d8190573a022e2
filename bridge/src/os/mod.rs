//! What differs between operating systems.

mod output;
pub(crate) use output::divert_output;
pub use output::write_output;

#[cfg(target_os = "linux")]
pub(crate) mod linux;
#[cfg(target_os = "linux")]
pub(crate) use linux::{Privileges, SerialPort, acknowledge, await_readable, open_serial, receive_queued};

#[cfg(not(target_os = "linux"))]
mod portable;
#[cfg(not(target_os = "linux"))]
pub(crate) use portable::{Privileges, SerialPort, acknowledge, await_readable, open_serial, receive_queued};

#[cfg(unix)]
mod group;
#[cfg(unix)]
pub(crate) use group::Family;

#[cfg(not(unix))]
mod lone;
#[cfg(not(unix))]
pub(crate) use lone::Family;
