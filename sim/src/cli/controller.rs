//! `wavetank controller`.

use std::time::Duration;

use clap::Args;
use wavetank_bridge::{ADDRESS_VARIABLE, Client, Description, Error, Event};
use wavetank_input::{InputError, Result};

use super::{ScenarioOptions, tell};
use crate::scenario::Scenario;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// The tank's address; a tank that starts this program sets it
    #[arg(long, value_name = "ADDRESS:PORT", env = ADDRESS_VARIABLE)]
    udp: String,
    /// Give up when the tank has been silent for this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_seconds)]
    timeout: Duration,
}

fn parse_seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds| (1e-3..=1e8).contains(seconds))
        .map(Duration::from_secs_f64)
        .ok_or("expected seconds, from 0.001 to 1e8")
}

/// Succeeds when the tank says that nothing is left to run, whatever the score.
pub fn execute(options: &Options) -> Result<bool> {
    // The tank prints the scenario's warnings; they need not appear twice.
    let scenario = Scenario::load(&options.scenario.scenario, &options.scenario.assignments)?;
    let served = match Client::connect(&options.udp, options.timeout) {
        Ok(client) => {
            let sensors = find_sensors(&scenario, client.description())?;
            serve(client, &scenario, &sensors)
        }
        Err(error @ Error::Address { .. }) => return Err(InputError::new(error.to_string())),
        Err(error) => Err(error),
    };
    Ok(served.inspect_err(|error| tell(&format!("error: {error}"))).is_ok())
}

/// Where in the tank's sample each of the controller's sensors is.
fn find_sensors(scenario: &Scenario, tank: &Description) -> Result<Vec<usize>> {
    let names = |signals: &[wavetank_bridge::Signal]| {
        signals.iter().map(|signal| signal.name.clone()).collect::<Vec<_>>()
    };
    let (offered, wanted) = (names(&tank.commands), names(&super::link::describe(scenario).commands));
    if offered != wanted {
        return Err(InputError::new(format!(
            "the tank takes {}, but this controller commands {}",
            offered.join(", "),
            wanted.join(", ")
        ))
        .hint("give both a scenario with the same device"));
    }
    let sent = names(&tank.sensors);
    let find = |name: String| {
        sent.iter().position(|own| *own == name).ok_or_else(|| {
            InputError::new(format!(
                "the controller needs {name}, but the tank sends only {}",
                sent.join(", ")
            ))
            .hint("add it to [bridge] sensors in the tank's scenario")
        })
    };
    scenario.controller_sensors().into_iter().map(find).collect()
}

fn serve(mut client: Client, scenario: &Scenario, places: &[usize]) -> std::result::Result<(), Error> {
    let mut controller = scenario.controller.start();
    let mut sensors = vec![0.0; places.len()];
    let mut forces = vec![0.0; client.description().commands.len()];
    while let Event::Sample(sample) = client.receive()? {
        if sample.reset {
            controller = scenario.controller.start();
        }
        sensors.iter_mut().zip(places).for_each(|(sensor, &place)| *sensor = sample.sensors[place]);
        controller.command(sample.time, &sensors, &mut forces);
        client.send(&forces)?;
    }
    Ok(())
}
