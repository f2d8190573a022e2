//! The options that put an outside controller in the loop.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Args;
use wavetank_bridge::{Description, Error, Link, Program, Settings, Signal, UdpListener};
use wavetank_input::{InputError, Result};

use super::bus::{BusArguments, OpenBus};
use crate::scenario::Scenario;

/// Where an outside controller is, and the program to start as one.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Outside controller")]
pub struct LinkArguments {
    /// Listen here for a controller; a port alone means loopback, and port 0 any free one
    #[arg(long, value_name = "ADDRESS:PORT")]
    udp: Option<String>,
    #[command(flatten)]
    bus: BusArguments,
    /// A controller to start, with WAVETANK_UDP, WAVETANK_CAN, WAVETANK_SLCAN or
    /// WAVETANK_CANNELLONI set to where the tank is
    #[arg(last = true, value_name = "PROGRAM")]
    program: Vec<OsString>,
}

/// A link that is ready for its controller.
pub struct OpenLink {
    /// The link.
    pub link: Box<dyn Link>,
    /// The wire, in words.
    pub wire: String,
}

impl LinkArguments {
    /// Whether any link is asked for.
    pub fn is_given(&self) -> bool {
        self.udp.is_some() || self.bus.is_given() || !self.program.is_empty()
    }

    /// Refuses a scenario that this link could not carry, without opening anything.
    pub fn check(&self, scenario: &Scenario, realtime: bool) -> Result<()> {
        self.bus.check(scenario, realtime).map(drop)
    }

    /// Opens the link for lockstep and starts the program, if either is asked for.
    pub fn open(&self, scenario: &Scenario, interrupt: Arc<AtomicBool>) -> Result<Option<OpenLink>> {
        self.open_paced(scenario, interrupt, false)
    }

    /// The same, for real time or else lockstep.
    pub fn open_paced(
        &self,
        scenario: &Scenario,
        interrupt: Arc<AtomicBool>,
        realtime: bool,
    ) -> Result<Option<OpenLink>> {
        let options = &scenario.link;
        let settings = Settings {
            timeout: options.timeout,
            stale_after: options.stale_after,
            start_timeout: options.start_timeout,
            interrupt,
        };
        if let Some(OpenBus { port, can, kind }) = self.bus.open(scenario, realtime)? {
            if scenario.can.is_none() {
                super::warn(can.warning().as_slice());
            }
            let (variable, place) = port.environment();
            let program = self.start(&format!("{kind} {place}"), (variable, place))?;
            return Ok(Some(OpenLink {
                wire: format!("{kind} ({})", can.describe()),
                link: port.into_link(can.layout, &can.description, settings, program),
            }));
        }
        if !self.is_given() {
            return Ok(None);
        }
        let listener = UdpListener::bind(self.udp.as_deref().unwrap_or("127.0.0.1:0"), &describe(scenario))
            .map_err(refused)?;
        let program = self.start(&format!("UDP {}", listener.address()), listener.environment())?;
        Ok(Some(OpenLink { link: listener.into_link(settings, program), wire: "UDP".to_owned() }))
    }

    /// Starts the program, or else tells a person where to start theirs.
    fn start(&self, place: &str, environment: (&str, String)) -> Result<Option<Program>> {
        if self.program.is_empty() {
            super::tell(&format!("waiting for a controller on {place}"));
            return Ok(None);
        }
        Program::start(&self.program, &[environment]).map(Some).map_err(refused)
    }
}

/// A link that cannot be opened is bad input.
pub(super) fn refused(error: Error) -> InputError {
    let refusal = InputError::new(error.to_string());
    match error {
        Error::Interface { commands, .. } => refusal.hint(
            commands
                .iter()
                .fold("bring it up with".to_owned(), |hint, command| format!("{hint}\n    {command}")),
        ),
        _ => refusal,
    }
}

/// What a scenario's controller is sent, and what it sends back.
pub fn describe(scenario: &Scenario) -> Description {
    let on_wire = |signal: &crate::signals::Signal| Signal::new(&signal.name, signal.unit, f64::INFINITY);
    Description {
        period: scenario.clock.period(),
        sensors: scenario.link.sensors.iter().map(|&column| on_wire(&scenario.signals[column])).collect(),
        commands: scenario.command_signals().into_iter().map(on_wire).collect(),
    }
}
