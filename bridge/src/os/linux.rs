//! Precise waits, real-time priority and locked memory on Linux.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::net::{TcpStream, UdpSocket};
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd};
use std::os::linux::net::TcpStreamExt;
use std::time::Duration;

/// Just under the kernel's interrupt threads, which deliver the controller's messages.
const PRIORITY: libc::c_int = 49;

/// Sleeps until there may be something to read, for at most `limit`. False if there is nothing.
pub(crate) fn await_readable(socket: &impl AsRawFd, limit: Duration) -> bool {
    let mut watched = libc::pollfd { fd: socket.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    let limit = libc::timespec { tv_sec: limit.as_secs() as _, tv_nsec: limit.subsec_nanos() as _ };
    // SAFETY: both pointers are to live locals, and a null signal mask is allowed.
    unsafe { libc::ppoll(&mut watched, 1, &limit, std::ptr::null()) > 0 }
}

/// Sends a delayed TCP acknowledgement now.
pub(crate) fn acknowledge(connection: &TcpStream) {
    // A connection that has failed is found by the next read.
    let _ = connection.set_quickack(true);
}

/// Reads from a blocking socket without blocking.
pub(crate) fn receive_queued(socket: &UdpSocket, buffer: &mut [u8]) -> io::Result<usize> {
    let (start, length) = (buffer.as_mut_ptr().cast(), buffer.len());
    // SAFETY: the kernel writes at most `length` bytes from `start`, which is all of `buffer`.
    let received = unsafe { libc::recv(socket.as_raw_fd(), start, length, libc::MSG_DONTWAIT) };
    received.try_into().map_err(|_| io::Error::last_os_error())
}

/// A plain file, because the library's own port allocates an error whenever it has nothing to read.
pub(crate) type SerialPort = File;

/// Opens a serial port whose reads and writes never block.
pub(crate) fn open_serial(port: serialport::SerialPortBuilder) -> serialport::Result<SerialPort> {
    unblock(port.open_native()?)
}

pub(crate) fn unblock(port: serialport::TTYPort) -> serialport::Result<SerialPort> {
    // SAFETY: these requests take plain numbers, and the descriptor is open. The terminal's own
    // lock would outlast the file; the library's `flock` stays, and ends with it.
    let failed = unsafe {
        libc::ioctl(port.as_raw_fd(), libc::TIOCNXCL) < 0
            || libc::fcntl(port.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) < 0
    };
    if failed {
        return Err(io::Error::last_os_error().into());
    }
    // SAFETY: the port gives up its descriptor, so the file is its only owner.
    Ok(unsafe { File::from_raw_fd(port.into_raw_fd()) })
}

/// What the system granted this thread for keeping time. Dropping it gives that back.
#[derive(Default)]
pub(crate) struct Privileges {
    /// The ordinary policy to return to, and the real-time priority that was granted.
    raised: Option<(libc::c_int, libc::c_int)>,
    priority_in_use: bool,
    /// The user started the tank under a real-time policy, which is theirs to manage.
    inherited_priority: bool,
    locked_memory: bool,
    old_timer_slack: Option<libc::c_ulong>,
    _cores_awake: Option<File>,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl Privileges {
    pub fn acquire() -> Self {
        // Memory comes first: faulting it in takes long, and should not hold a core.
        let locked_memory = lock_memory();
        let old_timer_slack = swap_timer_slack(1);
        let policy = policy();
        let inherited_priority = matches!(policy, libc::SCHED_FIFO | libc::SCHED_RR);
        let raised = [PRIORITY, priority_limit().min(PRIORITY)]
            .into_iter()
            .find(|&priority| !inherited_priority && set_policy(libc::SCHED_FIFO, priority))
            .map(|priority| (policy, priority));
        Self {
            raised,
            priority_in_use: raised.is_some(),
            inherited_priority,
            locked_memory,
            old_timer_slack,
            _cores_awake: keep_cores_awake().ok(),
            stays_on_its_thread: PhantomData,
        }
    }

    pub fn has_priority(&self) -> bool {
        self.raised.is_some() || self.inherited_priority
    }

    pub fn has_locked_memory(&self) -> bool {
        self.locked_memory
    }

    /// Switches between the real-time priority that was granted and the ordinary one.
    pub fn use_priority(&mut self, wanted: bool) {
        let Some((ordinary, priority)) = self.raised else {
            return;
        };
        if wanted != self.priority_in_use {
            self.priority_in_use = wanted;
            if wanted {
                set_policy(libc::SCHED_FIFO, priority);
            } else {
                set_policy(ordinary, 0);
                // Leaving a real-time policy resets the slack.
                swap_timer_slack(1);
            }
        }
    }

    /// The processor time that this thread has used, if it was granted real-time priority.
    pub fn processor_time(&self) -> Option<Duration> {
        self.raised?;
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer is to a live local.
        unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
        Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    }
}

impl Drop for Privileges {
    fn drop(&mut self) {
        self.use_priority(false);
        if let Some(slack) = self.old_timer_slack {
            swap_timer_slack(slack);
        }
        if self.locked_memory {
            // SAFETY: it takes no arguments, and changes no memory's contents.
            unsafe { libc::munlockall() };
        }
    }
}

/// Locks what is mapped now. Locking future mappings too would make allocations fail once they
/// passed `RLIMIT_MEMLOCK`.
fn lock_memory() -> bool {
    grow_stack();
    // SAFETY: it takes no pointers, and changes no memory's contents.
    unsafe { libc::mlockall(libc::MCL_CURRENT) == 0 }
}

/// A locked stack that grows counts against the limit too, so it grows beforehand.
#[inline(never)]
fn grow_stack() {
    std::hint::black_box(&mut [0_u8; 256 * 1024]);
}

/// Keeps idle cores out of the sleep states that are slow to leave, while the file is open.
fn keep_cores_awake() -> io::Result<File> {
    let mut request = File::options().write(true).open("/dev/cpu_dma_latency")?;
    request.write_all(&0_i32.to_ne_bytes())?;
    Ok(request)
}

fn swap_timer_slack(nanoseconds: libc::c_ulong) -> Option<libc::c_ulong> {
    // SAFETY: these two requests take and return plain numbers.
    unsafe {
        let old = libc::prctl(libc::PR_GET_TIMERSLACK);
        libc::prctl(libc::PR_SET_TIMERSLACK, nanoseconds);
        old.try_into().ok()
    }
}

fn priority_limit() -> libc::c_int {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a live local.
    unsafe { libc::getrlimit(libc::RLIMIT_RTPRIO, &mut limit) };
    limit.rlim_cur.try_into().unwrap_or(libc::c_int::MAX)
}

// The next two go straight to the kernel because musl's wrappers always fail.

fn policy() -> libc::c_int {
    // SAFETY: it takes a plain number; 0 is this thread.
    let policy = unsafe { libc::syscall(libc::SYS_sched_getscheduler, 0) };
    policy as libc::c_int & !libc::SCHED_RESET_ON_FORK
}

/// Sets this thread's policy, such that the threads and processes it starts do not inherit it.
fn set_policy(policy: libc::c_int, priority: libc::c_int) -> bool {
    let policy = policy | libc::SCHED_RESET_ON_FORK;
    // SAFETY: the kernel's `sched_param` is one int, and the pointer is to a live one.
    unsafe { libc::syscall(libc::SYS_sched_setscheduler, 0, policy, &raw const priority) == 0 }
}
