//! Which of an FMU's variables stands for which signal.

use super::model::Model;
use super::setting::Setting;
use super::value::Kind;
use super::variable::{Port, Role, Variable};
use super::xml::list;
use crate::{Description, Signal};

/// How a user fits an FMU to a scenario.
#[derive(Clone, Debug, Default)]
pub struct FmuOptions {
    /// Variables, each with the signal that it stands for.
    pub map: Vec<(String, String)>,
    /// Parameters or inputs, each with its value.
    pub values: Vec<(String, String)>,
}

/// What an input is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feed {
    Sensor(usize),
    Time,
}

#[derive(Clone, Debug, Default)]
pub struct Wiring {
    /// Set once, before the first step.
    pub settings: Vec<Setting>,
    /// Each by its index among the model's variables, with a feed for each element.
    pub inputs: Vec<(usize, Vec<Feed>)>,
    /// For each command, its variable and its element in that.
    pub outputs: Vec<(Port, usize)>,
    /// What is allowed but may not be what the user meant.
    pub warnings: Vec<String>,
}

/// A name without its case and punctuation, so that `heave_position` and `heavePosition` are the same.
fn bare(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

/// The names of each element of a variable: its name and aliases, and in an array `u[1]`, `u[2]` and so on.
fn elements(variable: &Variable) -> impl Iterator<Item = Vec<String>> {
    let Variable { names, port, .. } = variable;
    (1..=port.length).map(move |index| {
        let indexed = names.iter().map(|name| format!("{name}[{index}]"));
        names.iter().filter(|_| port.length == 1).cloned().chain(indexed).collect()
    })
}

/// The signal of this name, or else the only one that ends in it: `velocity` will do for `heave.velocity`.
fn find(name: &str, signals: &[Signal]) -> Option<usize> {
    let name = bare(name);
    let ends_in_it = |&index: &usize| {
        signals[index].name.split_once('.').is_some_and(|(_, quantity)| bare(quantity) == name)
    };
    let mut endings = (0..signals.len()).filter(ends_in_it);
    signals
        .iter()
        .position(|signal| bare(&signal.name) == name)
        .or(endings.next().filter(|_| endings.next().is_none()))
}

fn signal_names(signals: &[Signal]) -> String {
    list(signals.iter().map(|signal| &signal.name))
}

fn of_role(model: &Model, role: Role) -> impl Iterator<Item = (usize, &Variable)> {
    let numbers =
        model.variables.iter().enumerate().filter(|(_, variable)| variable.port.kind != Kind::String);
    numbers.filter(move |(_, variable)| variable.role == role)
}

fn element_names(model: &Model, role: Role) -> impl Iterator<Item = Vec<String>> {
    of_role(model, role).flat_map(|(_, variable)| elements(variable))
}

impl FmuOptions {
    /// The signal that `--fmu-map` gives an element.
    fn mapped(&self, names: &[String]) -> Option<&String> {
        self.map.iter().find(|(variable, _)| names.contains(variable)).map(|(_, signal)| signal)
    }

    /// The names by which an element's signal is sought.
    fn wanted<'a>(&'a self, names: &'a [String]) -> &'a [String] {
        self.mapped(names).map_or(names, std::slice::from_ref)
    }
}

impl Wiring {
    pub fn new(model: &Model, description: &Description, options: &FmuOptions) -> Result<Self, String> {
        if let Some(step) = model.fixed_step {
            let steps = description.period / step;
            if (steps - steps.round().max(1.0)).abs() > 1e-6 {
                let period = description.period;
                return Err(format!(
                    "it steps by {step} s, and the period of {period} s is no multiple of that; set controller.period"
                ));
            }
        }
        let ends = || element_names(model, Role::Input).chain(element_names(model, Role::Output));
        if let Some((name, _)) =
            options.map.iter().find(|(name, _)| ends().all(|names| !names.contains(name)))
        {
            let known = list(ends().map(|mut names| names.swap_remove(0)));
            return Err(format!("--fmu-map names `{name}`, but its inputs and outputs are {known}"));
        }
        let settings = options.values.iter().map(|(name, value)| Setting::new(model, name, value));
        let mut wiring = Self { settings: settings.collect::<Result<_, _>>()?, ..Self::default() };
        for (_, time) in of_role(model, Role::Independent) {
            wiring.check(time, "the tank's time", "s")?;
        }
        wiring.connect_inputs(model, &description.sensors, options)?;
        wiring.connect_outputs(model, &description.commands, options)?;
        Ok(wiring)
    }

    /// Refuses a variable that cannot stand for a signal in `unit`.
    fn check(&mut self, variable: &Variable, signal: &str, unit: &str) -> Result<(), String> {
        let name = variable.name();
        if variable.is_clocked {
            return Err(format!(
                "its `{name}` belongs to a clock, and the tank ticks no clocks; export the model without event mode"
            ));
        }
        let Some(declared) = &variable.unit else { return Ok(()) };
        let stated = format!("`{name}` is in {}", declared.describe());
        match declared.is(unit) {
            Some(false) => {
                return Err(format!("its {stated}, but {signal} is in {unit}; convert it in the model"));
            }
            None if !["1", "-"].contains(&declared.name.as_str()) => {
                self.warnings
                    .push(format!("the FMU's {stated}, which is not a known unit; it is taken to be {unit}"));
            }
            _ => {}
        }
        Ok(())
    }

    fn connect_inputs(
        &mut self,
        model: &Model,
        sensors: &[Signal],
        options: &FmuOptions,
    ) -> Result<(), String> {
        let is_held = |variable: &Variable| options.values.iter().any(|(name, _)| variable.is_called(name));
        'inputs: for (index, variable) in
            of_role(model, Role::Input).filter(|(_, variable)| !is_held(variable))
        {
            let mut feeds = Vec::new();
            for names in elements(variable) {
                let (wanted, name) = (options.wanted(&names), &names[0]);
                if let Some(sensor) = wanted.iter().find_map(|name| find(name, sensors)) {
                    self.check(variable, &sensors[sensor].name, &sensors[sensor].unit)?;
                    feeds.push(Feed::Sensor(sensor));
                } else if wanted.iter().any(|name| bare(name) == "time") {
                    self.check(variable, "the tank's time", "s")?;
                    feeds.push(Feed::Time);
                } else if is_selector(variable)
                    && elements(variable).all(|names| options.mapped(&names).is_none())
                {
                    let name = variable.name();
                    self.warnings.push(format!(
                        "the FMU's input `{name}` keeps its start value; --fmu-set {name}=VALUE sets it"
                    ));
                    continue 'inputs;
                } else {
                    return Err(format!(
                        "its input `{name}` matches none of the sensors, which are {}. Name one with --fmu-map {name}=SIGNAL, \
                         add the signal to bridge.sensors, or hold the input with --fmu-set {}=VALUE",
                        signal_names(sensors),
                        variable.name()
                    ));
                }
            }
            self.inputs.push((index, feeds));
        }
        Ok(())
    }

    fn connect_outputs(
        &mut self,
        model: &Model,
        commands: &[Signal],
        options: &FmuOptions,
    ) -> Result<(), String> {
        let mut offers = Vec::new();
        for (_, variable) in of_role(model, Role::Output) {
            for (element, names) in elements(variable).enumerate() {
                match (
                    options.wanted(&names).iter().find_map(|name| find(name, commands)),
                    options.mapped(&names),
                ) {
                    (Some(command), by_map) => offers.push((command, by_map.is_some(), variable, element)),
                    (None, Some(signal)) => {
                        return Err(format!(
                            "--fmu-map names `{signal}`, but the tank takes {}",
                            signal_names(commands)
                        ));
                    }
                    (None, None) => {}
                }
            }
        }
        for (index, signal) in commands.iter().enumerate() {
            let by_map = offers.iter().any(|offer| offer.0 == index && offer.1);
            let mut candidates: Vec<_> =
                offers.iter().filter(|offer| offer.0 == index && offer.1 == by_map).collect();
            // FMI 2.0 lists each alias as a variable.
            candidates.dedup_by_key(|offer| (offer.2.port, offer.3));
            let [&(_, _, variable, element)] = candidates[..] else {
                return Err(format!(
                    "just one of its outputs must give {0}, and they are {1}. Choose with --fmu-map OUTPUT={0}",
                    signal.name,
                    list(element_names(model, Role::Output).map(|mut names| names.swap_remove(0)))
                ));
            };
            self.check(variable, &signal.name, &signal.unit)?;
            self.outputs.push((variable.port, element));
        }
        Ok(())
    }
}

/// An enumeration, or an integer of another type than the usual one, is most likely a mode and not a sensor.
fn is_selector(variable: &Variable) -> bool {
    !variable.items.is_empty() || variable.port.kind.range().is_some() && variable.port.kind != Kind::Int32
}
