//! The options that put an outside controller in the loop.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Args;
use wavetank_bridge::{Description, Link, Program, Settings, Signal, UdpListener};
use wavetank_input::{InputError, Result};

use crate::scenario::Scenario;

/// Where an outside controller is, and the program to start as one.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Outside controller")]
pub struct LinkArguments {
    /// Listen here for a controller; a port alone means loopback, and port 0 any free one
    #[arg(long, value_name = "ADDRESS:PORT")]
    udp: Option<String>,
    /// A controller to start, with WAVETANK_UDP set to the tank's address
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
        self.udp.is_some() || !self.program.is_empty()
    }

    /// Opens the link and starts the program, if either is asked for.
    pub fn open(&self, scenario: &Scenario, interrupt: Arc<AtomicBool>) -> Result<Option<OpenLink>> {
        if !self.is_given() {
            return Ok(None);
        }
        let refused = |error: wavetank_bridge::Error| InputError::new(error.to_string());
        let options = &scenario.link;
        let settings = Settings {
            timeout: options.timeout,
            stale_after: options.stale_after,
            start_timeout: options.start_timeout,
            interrupt,
        };
        let listener = UdpListener::bind(self.udp.as_deref().unwrap_or("127.0.0.1:0"), &describe(scenario))
            .map_err(refused)?;
        let program = match self.program[..] {
            [] => {
                super::tell(&format!("waiting for a controller on UDP {}", listener.address()));
                None
            }
            _ => Some(Program::start(&self.program, &[listener.environment()]).map_err(refused)?),
        };
        Ok(Some(OpenLink { link: listener.into_link(settings, program), wire: "UDP".to_owned() }))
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
