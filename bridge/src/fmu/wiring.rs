//! Which of an FMU's variables stands for which signal.

use super::FmuOptions;
use super::model::{Kind, Model, Port, Role, Variable};
use crate::{Description, Signal};

/// Units that models often use, and that the wire never does.
const NOT_SI: [&str; 14] = [
    "deg", "deg/s", "deg/s2", "rpm", "rev/min", "mm", "mm/s", "cm", "cm/s", "kN", "MN", "kN.m", "kN*m", "kNm",
];
const MOST_LISTED: usize = 30;

/// What an input is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feed {
    Sensor(usize),
    Time,
}

#[derive(Clone, Debug, Default)]
pub struct Wiring {
    /// Set once, before the instance is initialised.
    pub settings: Vec<(Port, Vec<f64>)>,
    /// With a feed for each element.
    pub inputs: Vec<(Port, Vec<Feed>)>,
    /// For each command, its variable and its element in that.
    pub outputs: Vec<(Port, usize)>,
}

/// A name without its case and punctuation, so that `heave_position` and `heavePosition` are the same.
fn bare(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

fn list<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let names: Vec<String> =
        names.into_iter().take(MOST_LISTED).map(|name| name.as_ref().to_owned()).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}

/// The names of a variable's elements: its own, or else `u[1]`, `u[2]` and so on.
fn elements(variable: &Variable) -> impl Iterator<Item = String> {
    let Variable { name, port, .. } = variable;
    (1..=port.length)
        .map(move |index| if port.length == 1 { name.clone() } else { format!("{name}[{index}]") })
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

fn check_unit(variable: &Variable, signal: &Signal) -> Result<(), String> {
    match variable.unit.as_deref().filter(|unit| NOT_SI.contains(unit)) {
        Some(unit) => Err(format!(
            "its `{}` is in {unit}, but {} is in {}; convert it in the model",
            variable.name, signal.name, signal.unit
        )),
        None => Ok(()),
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
        let of_role = |role: Role| model.variables.iter().filter(move |variable| variable.role == role);
        let ends = || of_role(Role::Input).chain(of_role(Role::Output)).flat_map(elements);
        if let Some((name, _)) = options.map.iter().find(|(name, _)| ends().all(|element| element != *name)) {
            return Err(format!("--fmu-map names `{name}`, but its inputs and outputs are {}", list(ends())));
        }
        let mapped = |name: &str| {
            options.map.iter().find(|(variable, _)| variable == name).map(|(_, signal)| signal.as_str())
        };
        let names = |signals: &[Signal]| list(signals.iter().map(|signal| &signal.name));

        let settings = options.values.iter().map(|(name, value)| setting(model, name, value));
        let mut wiring = Self { settings: settings.collect::<Result<_, _>>()?, ..Self::default() };
        for variable in of_role(Role::Input)
            .filter(|variable| options.values.iter().all(|(name, _)| *name != variable.name))
        {
            let feed = |name: String| {
                let wanted = mapped(&name).unwrap_or(&name);
                match find(wanted, &description.sensors) {
                    Some(index) => {
                        check_unit(variable, &description.sensors[index]).map(|()| Feed::Sensor(index))
                    }
                    None if bare(wanted) == "time" => Ok(Feed::Time),
                    None => Err(format!(
                        "its input `{name}` matches none of the sensors, which are {}. Name one with --fmu-map {name}=SIGNAL, \
                         add the signal to bridge.sensors, or hold the input with --fmu-set {name}=VALUE",
                        names(&description.sensors)
                    )),
                }
            };
            wiring.inputs.push((variable.port, elements(variable).map(feed).collect::<Result<_, _>>()?));
        }

        let mut offers = Vec::new();
        for variable in of_role(Role::Output) {
            for (element, name) in elements(variable).enumerate() {
                match (find(mapped(&name).unwrap_or(&name), &description.commands), mapped(&name)) {
                    (Some(command), by_map) => offers.push((command, by_map.is_some(), variable, element)),
                    (None, Some(signal)) => {
                        return Err(format!(
                            "--fmu-map names `{signal}`, but the tank takes {}",
                            names(&description.commands)
                        ));
                    }
                    (None, None) => {}
                }
            }
        }
        for (index, signal) in description.commands.iter().enumerate() {
            let by_map = offers.iter().any(|offer| offer.0 == index && offer.1);
            let mut candidates = offers.iter().filter(|offer| offer.0 == index && offer.1 == by_map);
            let (Some(&(_, _, variable, element)), None) = (candidates.next(), candidates.next()) else {
                return Err(format!(
                    "just one of its outputs must give {0}, and they are {1}. Choose with --fmu-map OUTPUT={0}",
                    signal.name,
                    list(of_role(Role::Output).flat_map(elements))
                ));
            };
            check_unit(variable, signal)?;
            wiring.outputs.push((variable.port, element));
        }
        Ok(wiring)
    }
}

/// An array's values have spaces between them.
fn setting(model: &Model, name: &str, text: &str) -> Result<(Port, Vec<f64>), String> {
    let settable = || model.variables.iter().filter(|variable| variable.role != Role::Output);
    let Variable { port, .. } = settable().find(|variable| variable.name == name).ok_or_else(|| {
        format!(
            "--fmu-set names `{name}`, but its parameters and inputs are {}",
            list(settable().map(|variable| &variable.name))
        )
    })?;
    let value = |word: &str| match port.kind {
        Kind::Boolean => word.parse::<bool>().ok().map(f64::from),
        Kind::Integer => word.parse::<i32>().ok().map(f64::from),
        Kind::Double | Kind::Single => word.parse().ok().filter(|number: &f64| number.is_finite()),
    };
    let values: Option<Vec<f64>> = text.split_whitespace().map(value).collect();
    values.filter(|values| values.len() == port.length).map(|values| (*port, values)).ok_or_else(|| {
        let what = match port.kind {
            Kind::Boolean => "true or false",
            Kind::Integer => "a whole number",
            Kind::Double | Kind::Single => "a number",
        };
        let each = if port.length == 1 {
            String::new()
        } else {
            format!(" for each of its {} elements", port.length)
        };
        format!("`{name}` takes {what}{each}, not `{text}`")
    })
}
