//! Waits for systems other than Linux, where no privileges are asked for.

use std::io;
use std::net::{TcpStream, UdpSocket};
use std::time::Duration;

/// Sleeps until there may be something to read, for at most `limit`.
pub(crate) fn await_readable<S>(_socket: &S, limit: Duration) -> bool {
    // Socket timeouts are too coarse for a deadline, so this sleeps in slices.
    std::thread::sleep(limit.min(Duration::from_micros(200)));
    true
}

/// Only Linux can be asked to acknowledge at once.
pub(crate) fn acknowledge(_connection: &TcpStream) {}

/// Reads from a blocking socket without blocking.
pub(crate) fn receive_queued(socket: &UdpSocket, buffer: &mut [u8]) -> io::Result<usize> {
    socket.set_nonblocking(true)?;
    let received = socket.recv(buffer);
    socket.set_nonblocking(false)?;
    received
}

pub(crate) type SerialPort = Box<dyn serialport::SerialPort>;

/// Opens a serial port whose reads and writes time out at once.
pub(crate) fn open_serial(port: serialport::SerialPortBuilder) -> serialport::Result<SerialPort> {
    port.timeout(Duration::ZERO).open()
}

/// Nothing is granted. It is not `Send`, as on Linux.
#[derive(Default)]
pub(crate) struct Privileges(std::marker::PhantomData<*const ()>);

impl Privileges {
    pub fn acquire() -> Self {
        Self::default()
    }

    pub fn has_priority(&self) -> bool {
        false
    }

    pub fn has_locked_memory(&self) -> bool {
        false
    }

    pub fn use_priority(&mut self, _wanted: bool) {}

    pub fn processor_time(&self) -> Option<Duration> {
        None
    }
}
