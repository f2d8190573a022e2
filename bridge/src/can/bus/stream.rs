//! Non-blocking byte streams: a serial port, and TCP that reconnects.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use crate::address::unless_idle;
use crate::{Error, os};

const RECONNECT_AFTER: Duration = Duration::from_millis(50);
/// Connecting may take long before the run, but during it the plant would have to wait.
const FIRST_CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
const RECONNECT_TIMEOUT: Duration = Duration::from_millis(1);

pub enum Arrival {
    /// This many bytes, which may be none.
    Bytes(usize),
    /// A new connection; bytes left from the old one must be discarded.
    Connection,
    /// The serial port has gone, as a USB adapter does when it is unplugged.
    Gone,
}

pub trait Stream: Send {
    fn is_connected(&self) -> bool;

    /// Writes what there is room for, and says how much that was.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize>;

    /// Waits for at most `limit`. If `may_replace`, a new connection may replace the present one.
    fn read(&mut self, buffer: &mut [u8], limit: Duration, may_replace: bool) -> io::Result<Arrival>;
}

pub struct Serial {
    /// Absent while it is gone.
    port: Option<os::SerialPort>,
    settings: serialport::SerialPortBuilder,
    tried: Instant,
}

impl Serial {
    pub fn new(port: os::SerialPort, settings: serialport::SerialPortBuilder) -> Self {
        Self { port: Some(port), settings, tried: Instant::now() }
    }

    pub fn open(name: &str, baud: u32) -> Result<Self, Error> {
        let settings = serialport::new(name, baud);
        os::open_serial(settings.clone()).map(|port| Self::new(port, settings)).map_err(|cause| {
            let hint = match cause.kind() {
                serialport::ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
                    "; on Linux, join the group that owns it: sudo usermod -aG dialout $USER"
                }
                serialport::ErrorKind::Io(io::ErrorKind::NotFound) => {
                    "; is it plugged in? For TCP, write listen:PORT or connect:ADDRESS:PORT"
                }
                _ => "",
            };
            Error::Bus(format!("cannot open the serial port {name}: {cause}{hint}"))
        })
    }
}

impl Stream for Serial {
    fn is_connected(&self) -> bool {
        self.port.is_some()
    }

    /// A port that has failed is left for `read` to find.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.port.as_mut().and_then(|port| port.write(bytes).ok()).unwrap_or(0))
    }

    fn read(&mut self, buffer: &mut [u8], limit: Duration, _may_replace: bool) -> io::Result<Arrival> {
        let Some(port) = &mut self.port else {
            if self.tried.elapsed() < RECONNECT_AFTER {
                std::thread::sleep(limit);
                return Ok(Arrival::Bytes(0));
            }
            (self.tried, self.port) = (Instant::now(), os::open_serial(self.settings.clone()).ok());
            return Ok(if self.port.is_some() { Arrival::Connection } else { Arrival::Bytes(0) });
        };
        if !limit.is_zero() && !os::await_readable(port, limit) {
            return Ok(Arrival::Bytes(0));
        }
        match unless_idle(port.read(buffer)) {
            Ok(read) if read != Some(0) || !cfg!(unix) => Ok(Arrival::Bytes(read.unwrap_or(0))),
            _ => {
                self.port = None;
                Ok(Arrival::Gone)
            }
        }
    }
}

enum Endpoint {
    Listener(TcpListener),
    Client { address: SocketAddr, timeout: Duration, tried: Option<Instant> },
}

pub struct Tcp {
    endpoint: Endpoint,
    connection: Option<TcpStream>,
    /// Whether bytes have come since the last write, which would have acknowledged them.
    owes_acknowledgement: bool,
}

impl Tcp {
    fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, connection: None, owes_acknowledgement: false }
    }

    /// Also gives the address really bound.
    pub fn listen(address: SocketAddr) -> Result<(Self, SocketAddr), Error> {
        let bind = || {
            let listener = TcpListener::bind(address)?;
            let bound = listener.local_addr()?;
            Ok((Self::accepting(listener)?, bound))
        };
        bind().map_err(|cause| Error::Bind { address, cause })
    }

    pub fn accepting(listener: TcpListener) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        Ok(Self::new(Endpoint::Listener(listener)))
    }

    pub fn connect(address: SocketAddr) -> Self {
        Self::new(Endpoint::Client { address, timeout: FIRST_CONNECT_TIMEOUT, tried: None })
    }

    /// Tries for a connection, for about `limit`.
    fn establish(&mut self, limit: Duration) -> Option<TcpStream> {
        let connection = match &mut self.endpoint {
            Endpoint::Listener(listener) => {
                os::await_readable(listener, limit);
                listener.accept().ok()?.0
            }
            Endpoint::Client { tried: Some(tried), .. } if tried.elapsed() < RECONNECT_AFTER => {
                std::thread::sleep(limit);
                return None;
            }
            Endpoint::Client { address, timeout, tried } => {
                *tried = Some(Instant::now());
                let connection = TcpStream::connect_timeout(address, limit.max(*timeout)).ok()?;
                // Connecting to a free port on loopback can, by chance, connect a socket to itself.
                connection.local_addr().ok().filter(|local| local != address)?;
                *timeout = RECONNECT_TIMEOUT;
                connection
            }
        };
        connection.set_nodelay(true).and_then(|()| connection.set_nonblocking(true)).ok()?;
        Some(connection)
    }
}

impl Stream for Tcp {
    fn is_connected(&self) -> bool {
        self.connection.is_some()
    }

    /// A connection that has failed is left for `read` to find, after what the peer last sent.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.owes_acknowledgement = false;
        Ok(self.connection.as_mut().and_then(|connection| connection.write(bytes).ok()).unwrap_or(0))
    }

    fn read(&mut self, buffer: &mut [u8], limit: Duration, may_replace: bool) -> io::Result<Arrival> {
        // A board that lost power leaves a connection that looks open.
        let replaceable = may_replace && matches!(self.endpoint, Endpoint::Listener(_));
        if self.connection.is_none() || replaceable {
            let limit = if self.connection.is_some() { Duration::ZERO } else { limit };
            if let Some(connection) = self.establish(limit) {
                self.connection = Some(connection);
                return Ok(Arrival::Connection);
            }
        }
        let Some(connection) = &mut self.connection else { return Ok(Arrival::Bytes(0)) };
        if !limit.is_zero() && !os::await_readable(connection, limit) {
            // A peer without TCP_NODELAY holds the rest of its command until then, which could take 40 ms.
            if std::mem::take(&mut self.owes_acknowledgement) {
                os::acknowledge(connection);
            }
            return Ok(Arrival::Bytes(0));
        }
        match connection.read(buffer) {
            Ok(length @ 1..) => {
                self.owes_acknowledgement = true;
                return Ok(Arrival::Bytes(length));
            }
            Err(cause) if matches!(cause.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {}
            _ => self.connection = None,
        }
        Ok(Arrival::Bytes(0))
    }
}
