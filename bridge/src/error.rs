//! Failures to set up a link, and those of a client.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

/// Why a link or a client could not be set up or go on. What ends a run is a [`crate::Stop`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error("`{address}` is not a network address ({cause}); write ADDRESS:PORT, or PORT for loopback")]
    Address { address: String, cause: io::Error },
    #[error("cannot listen on {address}: {cause}{}", bind_hint(cause))]
    Bind { address: SocketAddr, cause: io::Error },
    #[error("the description of {signals} signals does not fit in a datagram; send fewer sensors")]
    TooManySignals { signals: usize },
    #[error("{0}")]
    Layout(String),
    #[error("{0}")]
    Bus(String),
    /// `commands` are the lines for a shell that bring it up.
    #[error("the CAN interface {interface} {cause}")]
    Interface { interface: String, cause: String, commands: Vec<String> },
    #[error("cannot use the plugin {library}: {cause}")]
    Plugin { library: String, cause: String },
    #[error("cannot use the FMU {file}: {cause}")]
    Fmu { file: String, cause: String },
    #[error("no controller program was named")]
    NoProgram,
    #[error("cannot start `{program}`: {cause}{hint}")]
    Start { program: String, cause: io::Error, hint: String },
    #[error("cannot talk to the tank at {address}: {cause}")]
    Socket { address: SocketAddr, cause: io::Error },
    #[error("no tank answered at {address} within {waited:?}; is it running, and free?")]
    NoTank { address: SocketAddr, waited: Duration },
    #[error("the tank at {address} has been silent for {waited:?}")]
    Silence { address: SocketAddr, waited: Duration },
    #[error("the tank's description cannot be read: {0}")]
    Description(serde_json::Error),
    #[error("the tank takes {expected} forces in a command, not {given}")]
    CommandLength { expected: usize, given: usize },
}

fn bind_hint(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::AddrInUse => "; is another tank running? Port 0 picks a free port",
        io::ErrorKind::AddrNotAvailable => "; give this machine's address, not the controller's",
        io::ErrorKind::PermissionDenied => "; try a port above 1023",
        _ => "",
    }
}
