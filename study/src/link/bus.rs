//! The options that choose a CAN interface.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use clap::Args;
use wavetank_bridge::can::{Line, Port, Role};
use wavetank_input::{InputError, Result};

use super::refused;
use crate::output::folder::cannot_write;
use wavetank_input::format::percent;
use wavetank_scenarios::scenario::{Can, Scenario};

const DEFAULT_BAUD: u32 = 115_200;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Outside controller")]
#[command(group = clap::ArgGroup::new("bus").conflicts_with("udp"))]
pub struct BusArguments {
    /// Join this SocketCAN interface, such as can0 or vcan0
    #[arg(long, value_name = "INTERFACE", group = "bus")]
    can: Option<String>,
    /// Be an SLCAN adapter to a board's UART or to python-can. LINE is a serial port,
    /// listen:[ADDRESS:]PORT or connect:[ADDRESS:]PORT
    #[arg(long, value_name = "LINE", group = "bus")]
    slcan: Option<String>,
    /// Be the host of the SLCAN adapter on this LINE, such as a USB one at /dev/ttyACM0
    #[arg(long, value_name = "LINE", group = "bus")]
    slcan_host: Option<String>,
    /// The speed of a serial LINE [default: 115200]
    #[arg(long, value_parser = clap::value_parser!(u32).range(50..))]
    baud: Option<u32>,
    /// Be one end of a cannelloni tunnel, at this UDP address
    #[arg(long, value_name = "ADDRESS:PORT", group = "bus")]
    cannelloni: Option<String>,
    /// The tunnel's other end [default: whoever sends first]
    #[arg(long, value_name = "ADDRESS:PORT", requires = "cannelloni")]
    cannelloni_peer: Option<String>,
    /// Log the CAN traffic to this new file, in candump's format
    #[arg(long, value_name = "FILE", requires = "bus")]
    can_log: Option<PathBuf>,
    /// Run this shell command before each run, to reset a board that no run counter resets
    #[arg(long, value_name = "COMMAND", requires = "bus")]
    pub reset_command: Option<String>,
    /// Made once, however many links are opened.
    #[arg(skip)]
    log_file: Arc<OnceLock<Result<File>>>,
}

/// An open CAN interface, and the frames that go over it.
pub struct OpenBus {
    pub port: Port,
    pub can: Can,
    /// The kind of wire, in words.
    pub kind: &'static str,
}

impl BusArguments {
    pub fn is_given(&self) -> bool {
        self.can.is_some() || self.line().is_some() || self.cannelloni.is_some()
    }

    /// Whether each link that is opened has a bus to itself.
    pub fn allows_several(&self) -> bool {
        let is_private_line = |(line, _)| matches!(line, Line::Listen(address) if is_any_port(address));
        let is_common = self.can.is_some() || self.cannelloni_peer.is_some() || self.can_log.is_some();
        !is_common
            && self.reset_command.is_none()
            && self.line().is_none_or(is_private_line)
            && self.cannelloni.as_deref().is_none_or(is_any_port)
    }

    /// Each option that says where the controller is, and its value.
    pub fn options(&self) -> Vec<(&'static str, Option<String>)> {
        vec![
            ("--can", self.can.clone()),
            ("--slcan", self.slcan.clone()),
            ("--slcan-host", self.slcan_host.clone()),
            ("--baud", self.baud.map(|baud| baud.to_string())),
            ("--cannelloni", self.cannelloni.clone()),
            ("--cannelloni-peer", self.cannelloni_peer.clone()),
            ("--reset-command", self.reset_command.clone()),
        ]
    }

    fn line(&self) -> Option<(Line<'_>, Role)> {
        let (text, role) = match (&self.slcan, &self.slcan_host) {
            (Some(text), _) => (text, Role::Adapter),
            (None, host) => (host.as_ref()?, Role::Host),
        };
        let line = match text.split_once(':') {
            Some(("listen", address)) => Line::Listen(address),
            Some(("connect", address)) => Line::Connect(address),
            _ => Line::Serial(text, self.baud.unwrap_or(DEFAULT_BAUD)),
        };
        Some((line, role))
    }

    /// The scenario's bus, if one is asked for, unless it cannot be run this way.
    pub fn check(&self, scenario: &Scenario, realtime: bool) -> Result<Option<Can>> {
        if self.baud.is_some() && !matches!(self.line(), Some((Line::Serial(..), _))) {
            return Err(InputError::new("--baud is for --slcan or --slcan-host with a serial port"));
        }
        if !self.is_given() {
            return Ok(None);
        }
        let can = scenario.can_bus()?;
        if !realtime && can.canopen.is_none() && !can.layout.has_counter() {
            return Err(InputError::new(
                "the commands in [can.receive] repeat no step counter, so they work only in real time",
            )
            .hint("run with --realtime, or map a signal to \"step\" in both [can.send] and [can.receive]"));
        }
        // An adapter on USB ignores the baud rate, and lockstep waits for a slow line.
        if let Some((Line::Serial(_, baud), Role::Adapter)) = self.line().filter(|_| realtime) {
            let load = can.layout.serial_load(baud, can.description.period);
            if load > 1.0 {
                return Err(InputError::new(format!(
                    "the frames do not fit on the serial line: they need {} of {baud} baud",
                    percent(load)
                ))
                .hint(format!(
                    "give a --baud above {:.0}, or lengthen [controller] period",
                    load * f64::from(baud)
                )));
            }
        }
        Ok(Some(can))
    }

    pub fn open(&self, scenario: &Scenario, realtime: bool) -> Result<Option<OpenBus>> {
        let Some(can) = self.check(scenario, realtime)? else { return Ok(None) };
        let (kind, port) = match (&self.can, self.line(), &self.cannelloni) {
            (Some(interface), ..) => ("SocketCAN", Port::socketcan(interface, can.rates)),
            (_, Some((line, role)), _) => ("SLCAN", Port::slcan(line, role, can.rates)),
            (.., Some(local)) => {
                ("cannelloni", Port::cannelloni(local, self.cannelloni_peer.as_deref(), can.rates))
            }
            (None, None, None) => return Ok(None),
        };
        let mut port = port.map_err(refused)?;
        if let Some(path) = &self.can_log {
            let file = self.log_file.get_or_init(|| create_log(path)).as_ref().map_err(InputError::clone)?;
            port.log_to(file.try_clone().map_err(|error| cannot_write(path, &error))?);
        }
        Ok(Some(OpenBus { port, can, kind }))
    }
}

/// Whether `[ADDRESS:]PORT` leaves the port to the system.
pub fn is_any_port(address: &str) -> bool {
    address.rsplit(':').next() == Some("0")
}

/// An empty file may be overwritten: it is a pipe, or the log of a run that never began.
fn create_log(path: &Path) -> Result<File> {
    if path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
        return Err(InputError::new(format!("{} already exists", path.display()))
            .hint("give --can-log another name, or remove the earlier log"));
    }
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    folder.and_then(|()| File::create(path)).map_err(|error| cannot_write(path, &error))
}
