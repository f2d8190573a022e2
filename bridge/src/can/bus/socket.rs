//! SocketCAN, which only Linux has.

use super::Bus;
use crate::Error;
use crate::can::Bitrates;

#[cfg(not(target_os = "linux"))]
pub fn open(interface: &str, _rates: Bitrates) -> Result<Box<dyn Bus>, Error> {
    Err(Error::Bus(format!(
        "cannot open {interface}: only Linux has SocketCAN; reach the bus through SLCAN or cannelloni"
    )))
}

#[cfg(target_os = "linux")]
pub fn open(interface: &str, rates: Bitrates) -> Result<Box<dyn Bus>, Error> {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
    if !(1..16).contains(&interface.len()) || !interface.chars().all(plain) {
        return Err(Error::Bus(format!(
            "`{interface}` is not the name of a CAN interface, such as can0 or vcan0"
        )));
    }
    match linux::Socket::open(interface, rates) {
        Ok(socket) => Ok(Box::new(socket)),
        Err(error) => Err(Error::Interface {
            interface: interface.to_owned(),
            commands: linux::remedy(interface, rates, &error),
            cause: error.to_string(),
        }),
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::io;
    use std::time::{Duration, Instant};

    use socketcan::id::FdFlags;
    use socketcan::{
        CanAnyFrame, CanDataFrame, CanErrorFrame, CanFdFrame, CanFdSocket, EmbeddedFrame, ExtendedId,
        Frame as _, Socket as _, SocketOptions as _, StandardId,
    };

    use crate::address::unless_idle;
    use crate::can::bus::{BUS_OFF, Bus, Incoming, RESTARTED};
    use crate::can::frame::Frame;
    use crate::can::{Bitrates, Format, Id};
    use crate::os;

    /// The MTU of an interface that carries CAN FD.
    const FD_MTU: u32 = 72;
    const REOPEN_AFTER: Duration = Duration::from_millis(50);

    #[derive(Debug, thiserror::Error)]
    pub enum OpenError {
        #[error("does not exist")]
        Missing,
        #[error("is down")]
        Down,
        #[error("is not set up for CAN FD")]
        Classic,
        #[error("cannot be opened, as this kernel has no SocketCAN loaded")]
        NoSupport,
        #[error("cannot be opened ({0})")]
        Other(io::Error),
    }

    /// The shell commands that bring an interface up.
    pub fn remedy(interface: &str, rates: Bitrates, error: &OpenError) -> Vec<String> {
        let absent = matches!(error, OpenError::Missing | OpenError::NoSupport);
        let mut commands = Vec::new();
        if matches!(error, OpenError::Classic) {
            commands.push(format!("sudo ip link set {interface} down"));
        }
        if interface.starts_with("vcan") {
            if absent {
                commands.push("sudo modprobe vcan".to_owned());
                commands.push(format!("sudo ip link add dev {interface} type vcan"));
            }
            let mtu = rates.data.map_or(String::new(), |_| format!(" mtu {FD_MTU}"));
            commands.push(format!("sudo ip link set {interface}{mtu} up"));
        } else {
            if absent {
                commands.push("sudo modprobe can_raw".to_owned());
                commands
                    .push("ip link show type can   # is the adapter plugged in, under this name?".to_owned());
            }
            let fd = rates.data.map_or(String::new(), |data| format!(" dbitrate {data} fd on"));
            commands.push(format!("sudo ip link set {interface} up type can bitrate {}{fd}", rates.nominal));
        }
        commands
    }

    pub struct Socket {
        socket: CanFdSocket,
        interface: String,
        rates: Bitrates,
        /// While the interface is down or gone, when it was last tried.
        down: Option<Instant>,
        /// Whether `receive` has yet to say that it went down.
        has_gone_down: bool,
    }

    impl Socket {
        pub fn open(interface: &str, rates: Bitrates) -> Result<Self, OpenError> {
            let error = |cause: io::Error| match cause.raw_os_error() {
                Some(libc::ENODEV | libc::ENXIO) => OpenError::Missing,
                Some(libc::ENETDOWN) => OpenError::Down,
                Some(libc::EAFNOSUPPORT | libc::EPROTONOSUPPORT) => OpenError::NoSupport,
                _ => OpenError::Other(cause),
            };
            let socket = CanFdSocket::open(interface).map_err(error)?;
            // Binding to an interface that is down succeeds, and leaves the error for later.
            if let Some(cause) = socket.as_raw_socket().take_error().map_err(error)? {
                return Err(error(cause));
            }
            let mtu = std::fs::read_to_string(format!("/sys/class/net/{interface}/mtu"));
            let mtu = mtu.ok().and_then(|text| text.trim().parse::<u32>().ok());
            if rates.data.is_some() && mtu.is_some_and(|mtu| mtu < FD_MTU) {
                return Err(OpenError::Classic);
            }
            socket.set_nonblocking(true).map_err(error)?;
            socket.set_error_filter_accept_all().map_err(error)?;
            Ok(Self { socket, interface: interface.to_owned(), rates, down: None, has_gone_down: false })
        }

        /// The kernel gives the error once, to a read or to a write.
        fn note_down(&mut self) {
            self.has_gone_down |= self.down.replace(Instant::now()).is_none();
        }

        /// An adapter that is plugged in again is a new interface, so the socket is made anew.
        fn reopen(&mut self) {
            if self.down.is_some_and(|tried| tried.elapsed() >= REOPEN_AFTER) {
                self.down = Some(Instant::now());
                if let Ok(socket) = Self::open(&self.interface, self.rates) {
                    *self = socket;
                }
            }
        }
    }

    fn is_down(cause: &io::Error) -> bool {
        matches!(cause.raw_os_error(), Some(libc::ENETDOWN | libc::ENODEV | libc::ENXIO))
    }

    fn to_kernel(frame: &Frame) -> Option<CanAnyFrame> {
        let id: socketcan::Id = match frame.id.is_extended() {
            true => ExtendedId::new(frame.id.number())?.into(),
            false => StandardId::new(frame.id.number() as u16)?.into(),
        };
        match frame.format {
            Format::Fd { switches_rate } => {
                let flags = if switches_rate { FdFlags::BRS } else { FdFlags::empty() };
                CanFdFrame::with_flags(id, frame.data(), flags).map(Into::into)
            }
            Format::Classic => CanDataFrame::new(id, frame.data()).map(Into::into),
            Format::Remote => CanAnyFrame::new_remote(id, frame.length()),
        }
    }

    fn from_kernel(frame: &CanAnyFrame) -> Option<Frame> {
        let id = Id::new(frame.raw_id(), frame.is_extended())?;
        match frame {
            CanAnyFrame::Normal(_) => Frame::new(id, Format::Classic, frame.data()),
            CanAnyFrame::Remote(_) => Frame::zeroed(id, Format::Remote, frame.dlc()),
            CanAnyFrame::Fd(fd) => Frame::new(id, Format::Fd { switches_rate: fd.is_brs() }, frame.data()),
            CanAnyFrame::Error(_) => None,
        }
    }

    impl Bus for Socket {
        fn is_connected(&self) -> bool {
            true
        }

        fn send(&mut self, frames: &[Frame]) -> io::Result<usize> {
            let frame = frames.first().and_then(to_kernel).ok_or(io::ErrorKind::InvalidInput)?;
            if self.down.is_some() {
                return Ok(0);
            }
            match self.socket.write_frame(&frame) {
                Err(cause) if cause.raw_os_error() == Some(libc::ENOBUFS) => Ok(0),
                Err(cause) if is_down(&cause) => {
                    self.note_down();
                    Ok(0)
                }
                written => Ok(unless_idle(written)?.map_or(0, |()| 1)),
            }
        }

        fn why_blocked(&self) -> &'static str {
            if self.down.is_some() {
                return "the interface is down";
            }
            "the interface's queue does not drain (is the board on, at the same bit rate, and the bus terminated?)"
        }

        fn report_bus_off(&mut self, is_off: bool) {
            // The driver of a real interface would put this on the bus as a data frame.
            if self.interface.starts_with("vcan")
                && let Ok(frame) = CanErrorFrame::new_error(if is_off { BUS_OFF } else { RESTARTED }, &[])
            {
                // A report that finds no room is lost, as in a kernel's full queue.
                let _ = self.socket.write_frame(&CanAnyFrame::Error(frame));
            }
        }

        fn receive(&mut self, limit: Duration, _may_replace: bool) -> io::Result<Option<Incoming>> {
            if std::mem::take(&mut self.has_gone_down) {
                return Ok(Some(Incoming::Down));
            }
            self.reopen();
            if !limit.is_zero() && !os::await_readable(&self.socket, limit) {
                return Ok(None);
            }
            Ok(match unless_idle(self.socket.read_frame()) {
                Err(cause) if is_down(&cause) => {
                    self.note_down();
                    Some(Incoming::Ignored)
                }
                read => read?.map(|frame| match frame {
                    CanAnyFrame::Error(frame) => Incoming::of_error_frame(frame.error_bits()),
                    frame => from_kernel(&frame).map_or(Incoming::Ignored, Incoming::Frame),
                }),
            })
        }
    }
}
