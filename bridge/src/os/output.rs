//! Keeping what a plugin or an FMU prints out of the tank's own output.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Write};
use std::sync::Mutex;

/// The real standard output, once the process's own has been diverted.
static KEPT: Mutex<Option<File>> = Mutex::new(None);

/// Writes to standard output, even after a plugin's or an FMU's has been sent to standard error.
pub fn write_output(bytes: &[u8]) -> io::Result<()> {
    match &mut *KEPT.lock().expect("no holder panics") {
        Some(kept) => kept.write_all(bytes),
        None => {
            let mut out = io::stdout().lock();
            out.write_all(bytes).and_then(|()| out.flush())
        }
    }
}

/// Sends all else that this process prints to standard error, permanently: C may flush its buffers at exit.
pub(crate) fn divert_output() -> Result<(), String> {
    divert().map_err(|error| format!("what it prints cannot be sent to standard error: {error}"))
}

#[cfg(unix)]
fn divert() -> io::Result<()> {
    use std::os::fd::AsFd;

    let mut kept = KEPT.lock().expect("no holder panics");
    if kept.is_none() {
        let real = io::stdout().as_fd().try_clone_to_owned()?;
        // SAFETY: it takes plain numbers, and standard output stays open throughout.
        if unsafe { libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO) } < 0 {
            return Err(io::Error::last_os_error());
        }
        *kept = Some(real.into());
    }
    Ok(())
}

/// Elsewhere a library may have a C runtime of its own, which is out of reach.
#[cfg(not(unix))]
fn divert() -> io::Result<()> {
    Ok(())
}

/// Writes a line to standard error without Rust's lock, which a forked child may find taken for ever.
pub(crate) fn write_error_line(line: &str) {
    let line = format!("{line}\n");
    #[cfg(unix)]
    // SAFETY: the bytes outlast the call.
    unsafe {
        libc::write(libc::STDERR_FILENO, line.as_ptr().cast(), line.len());
    }
    #[cfg(not(unix))]
    let _ = io::stderr().write_all(line.as_bytes());
}
