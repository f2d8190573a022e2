//! The options that put an outside controller in the loop.

mod bus;
mod fmu;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use clap::Args;
use wavetank_bridge::{Error, Link, Plugin, Program, Settings, UdpListener};
use wavetank_input::{InputError, Result};

use crate::output::summary::restart_warning;
use bus::{BusArguments, OpenBus, is_any_port};
use fmu::FmuArguments;
use wavetank_scenarios::scenario::Scenario;

/// Where an outside controller is, and the program to start as one.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Outside controller")]
pub struct LinkArguments {
    /// Listen here for a controller; a port alone means loopback, and port 0 any free one
    #[arg(long, value_name = "ADDRESS:PORT")]
    udp: Option<String>,
    #[command(flatten)]
    bus: BusArguments,
    /// Load a controller from this shared library; see wavetank_plugin.h
    #[arg(long, value_name = "LIBRARY", group = "hosted", conflicts_with_all = ["udp", "bus", "program"])]
    plugin: Option<PathBuf>,
    /// Text for the plugin, such as its gains
    #[arg(long, value_name = "TEXT", requires = "plugin", allow_hyphen_values = true)]
    plugin_options: Option<String>,
    /// Loaded once, however many links are opened.
    #[arg(skip)]
    loaded: Arc<OnceLock<Result<Arc<Plugin>>>>,
    #[command(flatten)]
    fmu: FmuArguments,
    /// Run the plugin or FMU inside the tank's process, for a debugger; a crash then ends the tank too
    #[arg(long, requires = "hosted")]
    pub(crate) in_process: bool,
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

impl OpenLink {
    /// Tells the controller that nothing is left to run. `summary` is a JSON object.
    pub fn finish(&mut self, summary: &str) {
        crate::messages::warn(restart_warning(&self.link.statistics()).as_slice());
        if let Some(failure) = self.link.finish(summary) {
            crate::messages::warn(&[format!(
                "once the run was over, {failure}; that does not change the result"
            )]);
        }
    }
}

impl LinkArguments {
    /// Whether any link is asked for.
    pub fn is_given(&self) -> bool {
        self.udp.is_some() || self.bus.is_given() || self.starts_controller()
    }

    /// Whether the controller is a shared library.
    pub fn is_plugin(&self) -> bool {
        self.plugin.is_some()
    }

    /// Whether each link that is opened has a new controller: a program, a plugin or an FMU.
    pub fn starts_controller(&self) -> bool {
        self.is_hosted() || !self.program.is_empty()
    }

    /// Whether several links can be open at once, each with its own controller.
    pub fn allows_several(&self) -> bool {
        self.starts_controller() && self.udp.as_deref().is_none_or(is_any_port) && self.bus.allows_several()
    }

    /// The words of a command line that give the same controller. They must come last.
    pub fn words(&self) -> Vec<String> {
        let plugin = self.plugin.as_ref().map(|path| path.display().to_string());
        let direct = [
            ("--udp", self.udp.clone()),
            ("--plugin", plugin),
            ("--plugin-options", self.plugin_options.clone()),
        ];
        let given = direct
            .into_iter()
            .chain(self.bus.options())
            .chain(self.fmu.options())
            .filter_map(|(name, value)| Some([name.to_owned(), value?]));
        let mut words: Vec<String> = given.flatten().collect();
        words.extend(self.program.first().map(|_| "--".to_owned()));
        words.extend(self.program.iter().map(|word| word.to_string_lossy().into_owned()));
        words
    }

    /// Refuses a scenario that this link could not carry, without opening anything.
    pub fn check(&self, scenario: &Scenario, realtime: bool) -> Result<()> {
        self.bus.check(scenario, realtime).map(drop)
    }

    /// Whether the controller is code that the tank loads: a plugin or an FMU.
    pub fn is_hosted(&self) -> bool {
        self.is_plugin() || self.fmu.is_given()
    }

    /// Reads a plugin or unpacks an FMU now, for the processes that are forked later to share.
    pub fn read_hosted_code(&self) -> Result<()> {
        self.read_plugin().and(self.fmu.unpack()).map(drop)
    }

    fn read_plugin(&self) -> Result<Option<(Arc<Plugin>, &Path)>> {
        let Some(path) = &self.plugin else { return Ok(None) };
        Ok(Some((self.loaded.get_or_init(|| Plugin::read(path).map_err(refused)).clone()?, path)))
    }

    /// Opens the link for a campaign, in lockstep, and starts the program, if either is asked for.
    pub fn open(&self, scenario: &Scenario, interrupt: Arc<AtomicBool>) -> Result<Option<OpenLink>> {
        self.open_with(scenario, settings(scenario, interrupt), false, true)
    }

    /// The same for single runs, in real time or else lockstep.
    pub fn open_paced(
        &self,
        scenario: &Scenario,
        interrupt: Arc<AtomicBool>,
        realtime: bool,
    ) -> Result<Option<OpenLink>> {
        let in_process = self.in_process || self.is_hosted() && is_being_debugged();
        self.open_with(scenario, settings(scenario, interrupt), realtime, !in_process)
    }

    fn open_with(
        &self,
        scenario: &Scenario,
        settings: Settings,
        realtime: bool,
        supervised: bool,
    ) -> Result<Option<OpenLink>> {
        let supervision = supervised.then_some(&settings);
        if let Some((plugin, path)) = self.read_plugin()? {
            let options = self.plugin_options.as_deref().unwrap_or_default();
            let link = plugin.link(&scenario.description_on_wire(), options, supervision).map_err(refused)?;
            return Ok(Some(OpenLink { link, wire: format!("the plugin {}", path.display()) }));
        }
        if let Some((fmu, path)) = self.fmu.unpack()? {
            let link = fmu.link(&scenario.description_on_wire(), supervision).map_err(refused)?;
            return Ok(Some(OpenLink { link, wire: format!("the FMU {}", path.display()) }));
        }
        let settings = Settings { reset_command: self.bus.reset_command.clone(), ..settings };
        if let Some(OpenBus { port, can, kind }) = self.bus.open(scenario, realtime)? {
            if scenario.can.is_none() {
                crate::messages::warn(&can.warnings);
            }
            let (variable, place) = port.environment();
            let program = self.start(&format!("{kind} {place}"), (variable, place))?;
            return Ok(Some(OpenLink {
                wire: format!("{kind} ({})", can.describe()),
                link: match &can.canopen {
                    Some(profile) => port.into_canopen_link(profile, &can.description, settings, program),
                    None => port.into_link(can.layout, &can.description, settings, program),
                },
            }));
        }
        if !self.is_given() && scenario.has_outside_estimator() {
            return Err(InputError::new(
                "the scenario's estimator is an outside one, but no link or program is given",
            )
            .hint("give one, or choose a built-in estimator, as --set estimator.kind=kalman"));
        }
        if !self.is_given() {
            return Ok(None);
        }
        let listener =
            UdpListener::bind(self.udp.as_deref().unwrap_or("127.0.0.1:0"), &scenario.description_on_wire())
                .map_err(refused)?;
        let program = self.start(&format!("UDP {}", listener.address()), listener.environment())?;
        Ok(Some(OpenLink { link: listener.into_link(settings, program), wire: "UDP".to_owned() }))
    }

    /// Starts the program, or else tells a person where to start theirs.
    fn start(&self, place: &str, environment: (&str, String)) -> Result<Option<Program>> {
        if self.program.is_empty() {
            crate::messages::tell(&format!("waiting for a controller on {place}"));
            return Ok(None);
        }
        Program::start(&self.program, &[environment]).map(Some).map_err(refused)
    }
}

/// The scenario's timeouts.
pub fn settings(scenario: &Scenario, interrupt: Arc<AtomicBool>) -> Settings {
    let options = &scenario.link;
    Settings {
        timeout: options.timeout,
        stale_after: options.stale_after,
        start_timeout: options.start_timeout,
        allows_silence: options.allows_silence,
        reset_command: None,
        interrupt,
    }
}

/// Whether GDB or LLDB is attached to this process, as far as Linux tells. They do not follow a child by default.
fn is_being_debugged() -> bool {
    let tracer = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let id = status.lines().find_map(|line| line.strip_prefix("TracerPid:"))?.trim();
        std::fs::read_to_string(format!("/proc/{id}/comm")).ok()
    };
    tracer().is_some_and(|name| name.contains("gdb") || name.contains("lldb"))
}

/// Warnings for those of `keys` that only the built-in controller would heed. A key may have its `=VALUE`.
pub fn unheeded<'a>(keys: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let keys = keys.into_iter().filter_map(|key| Some(key.split('=').next()?.trim()));
    keys.filter(|key| key.strip_prefix("controller.").is_some_and(|rest| rest != "period"))
        .map(|key| format!("`{key}` is the built-in controller's, and does not reach the outside one"))
        .collect()
}

/// A link that cannot be opened is bad input.
pub fn refused(error: Error) -> InputError {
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

/// Whether one connection can serve the runs of both scenarios.
pub fn share_a_link(one: &Scenario, other: &Scenario) -> bool {
    one.description_on_wire() == other.description_on_wire()
        && ["device", "bridge", "can"].iter().all(|key| one.resolved.get(*key) == other.resolved.get(*key))
}
