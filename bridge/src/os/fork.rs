//! A copy of this process to run users' code in, and memory that the two share.
//!
//! Only the calling thread is copied, so the child must take no lock that another thread might hold. The C
//! library's allocator and loader are safe, since they are made ready for the child by `fork` itself.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;
use std::ptr::{null, null_mut};
use std::sync::atomic::AtomicU64;

/// Words that start as zero, and that children forked later can read and write too.
pub(crate) struct SharedWords(&'static [AtomicU64]);

impl SharedWords {
    pub fn new(count: usize) -> io::Result<Self> {
        let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_ANONYMOUS);
        // SAFETY: a new anonymous mapping is aligned and zeroed. `Deref` lends it out no longer than `self` lives.
        unsafe {
            match libc::mmap(null_mut(), 8 * count, access, flags, -1, 0) {
                libc::MAP_FAILED => Err(io::Error::last_os_error()),
                start => Ok(Self(std::slice::from_raw_parts(start.cast(), count))),
            }
        }
    }
}

impl std::ops::Deref for SharedWords {
    type Target = [AtomicU64];

    fn deref(&self) -> &[AtomicU64] {
        self.0
    }
}

impl Drop for SharedWords {
    fn drop(&mut self) {
        // SAFETY: this is the mapping made in `new`, and nothing borrows it any more.
        unsafe { libc::munmap(self.0.as_ptr().cast_mut().cast(), 8 * self.0.len()) };
    }
}

/// A forked child. Neither it nor what it starts outlives this value or the tank.
pub(crate) struct Child {
    id: libc::pid_t,
    pub socket: UnixStream,
    /// Once it is reaped: how it ended, unless the system has discarded that.
    ended: Option<Option<ExitStatus>>,
}

impl Child {
    /// Runs `work` in a copy of this process, with the other end of [`Self::socket`].
    pub fn fork(work: impl FnOnce(&UnixStream)) -> io::Result<Self> {
        let (socket, childs_socket) = UnixStream::pair()?;
        // SAFETY: the child never returns from here, so it drops nothing that the parent owns.
        match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                let done = catch_unwind(AssertUnwindSafe(|| {
                    detach(childs_socket.as_raw_fd());
                    work(&childs_socket);
                }));
                // SAFETY: it takes a plain number. `exit` lets users' code flush its files and its coverage data.
                unsafe { libc::exit(if done.is_ok() { 0 } else { 101 }) }
            }
            id => {
                // SAFETY: it takes plain numbers. Both sides do this, since either may come first.
                unsafe { libc::setpgid(id, id) };
                Ok(Self { id, socket, ended: None })
            }
        }
    }

    pub fn has_ended(&mut self) -> bool {
        self.reap(libc::WNOHANG);
        self.ended.is_some()
    }

    /// Kills the child's group, and says how the child ended. One that was already exiting keeps its status.
    pub fn kill(&mut self) -> Option<ExitStatus> {
        if self.id != 0 {
            // SAFETY: it takes plain numbers. The child is named too, in case it has left its group.
            unsafe {
                libc::killpg(self.id, libc::SIGKILL);
                if self.ended.is_none() {
                    libc::kill(self.id, libc::SIGKILL);
                }
            }
            while self.ended.is_none() {
                self.reap(0);
            }
            self.id = 0;
        }
        self.ended.flatten()
    }

    fn reap(&mut self, options: c_int) {
        let mut status = 0;
        if self.ended.is_none() {
            // SAFETY: `status` outlasts the call.
            self.ended = match unsafe { libc::waitpid(self.id, &mut status, options) } {
                0 => None,
                -1 => (io::Error::last_os_error().kind() != io::ErrorKind::Interrupted).then_some(None),
                _ => Some(Some(ExitStatus::from_raw(status))),
            };
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Leaves the child as a program that the tank had started would be: with its own process group, none of the
/// tank's files, and its output sent to standard error.
fn detach(socket: c_int) {
    let listed = std::fs::read_dir("/dev/fd")
        .map(|files| files.filter_map(|file| file.ok()?.file_name().to_str()?.parse().ok()).collect());
    let files: Vec<c_int> = listed.unwrap_or_else(|_| (3..1024).collect());
    // SAFETY: these take plain numbers. The values that own the closed files are never used or dropped here.
    unsafe {
        libc::setpgid(0, 0);
        libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO);
        for file in files.into_iter().filter(|&file| file > 2 && file != socket) {
            if libc::fcntl(file, libc::F_GETFD) & libc::FD_CLOEXEC != 0 {
                libc::close(file);
            }
        }
        // The tank acts on an interruption, which must not look like a crash of the controller.
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGTTOU] {
            libc::signal(signal, libc::SIG_IGN);
        }
        // Rust's handler of these takes a lock, and ignores one that the code raises itself.
        for signal in [libc::SIGSEGV, libc::SIGBUS] {
            libc::signal(signal, libc::SIG_DFL);
        }
        let mut thread = std::mem::zeroed();
        libc::pthread_create(&mut thread, null(), die_with_the_tank, socket as usize as *mut c_void);
    }
}

/// The kernel closes the tank's end of the socket however the tank ends, `kill -9` included.
extern "C" fn die_with_the_tank(socket: *mut c_void) -> *mut c_void {
    let mut watched = libc::pollfd { fd: socket as usize as c_int, events: libc::POLLHUP, revents: 0 };
    // SAFETY: `watched` outlasts the calls, and the group is the child's.
    unsafe {
        while libc::poll(&mut watched, 1, -1) < 1 {}
        libc::killpg(libc::getpid(), libc::SIGKILL);
    }
    null_mut()
}
