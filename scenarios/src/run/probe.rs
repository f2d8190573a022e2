//! Stability of a loop whose rig is linear: lags and delays in its PTOs and sensors, and filters in its controller.
//!
//! The matrix from one controller period to the next is found by running a period from each unit
//! state, so the analysis is of the very code that is simulated.

use std::sync::Arc;

use nalgebra::DMatrix;
use wavetank_plant::sea::{Sea, Waves};
use wavetank_plant::stability::Mode;

use super::instruments::Instruments;
use super::tank::Tank;
use super::{Case, Stability, Timeline, waves};
use crate::scenario::{Closure, Rig};

/// Each plant step of delay is a state. Past this many, the eigenvalues take too long to find.
const MAX_STATES: usize = 400;

pub fn stability(case: &Case) -> Stability {
    let scenario = case.scenario;
    if !scenario.faults.is_empty() {
        return Stability::NotAnalysed("faults change the loop");
    }
    let mut rig = in_the_loop(case);
    if !rig.is_linear() {
        return Stability::NotAnalysed("the rig is not linear");
    }
    // Waves, noise and bias add to a linear loop's motion, and leave its stability alone.
    rig.scale("sensor_noise", 0.0);
    rig.scale("sensor_bias", 0.0);
    let calm = Sea { waves: Waves::Sines(Vec::new()), ..scenario.sea }.realise(0, 0);
    let waves = Arc::new(waves::signals_of(scenario, &case.device_file, &calm));
    let quiet = Case {
        rig,
        waves,
        rig_factors: Vec::new(),
        device_file: case.device_file.clone(),
        discrete: case.discrete.clone(),
        controller: case.controller.clone(),
        ..*case
    };

    let timeline = Timeline::default();
    let mut tank = Tank::new(&quiet);
    let mut instruments = Instruments::new(&quiet, &tank, &timeline);
    let (law, mut controller) = (&scenario.controller, case.controller.start());
    if !law.reads_estimate() {
        instruments.drop_estimator();
    }
    let size = tank.memory().chain(instruments.memory()).chain(controller.memory()).count();
    if size > MAX_STATES {
        return Stability::NotAnalysed("the rig's delays are too many plant steps long");
    }
    let columns = scenario.columns(&law.sensors);
    let mut commands = vec![0.0; case.rig.ptos.len()];
    let mut transition = DMatrix::zeros(size, size);
    for (unit, mut column) in transition.column_iter_mut().enumerate() {
        tank.memory()
            .chain(instruments.memory())
            .chain(controller.memory())
            .enumerate()
            .for_each(|(index, value)| *value = f64::from(index == unit));
        tank.note_step();
        instruments.estimate(&tank);
        let read = |&column: &usize| instruments.reading(scenario.signals[column].quantity, &tank);
        let sensors: Vec<f64> = columns.iter().map(read).collect();
        // A force that follows the waves alone is zero without them.
        if law.closure != Closure::Open {
            controller.command(0.0, &sensors, &mut commands);
        }
        for step in 1..=scenario.clock.steps_per_period {
            tank.drive(&commands, &timeline);
            tank.advance();
            instruments.observe(step, &tank, &timeline);
        }
        column
            .iter_mut()
            .zip(tank.memory().chain(instruments.memory()).chain(controller.memory()))
            .for_each(|(entry, value)| *entry = *value);
    }
    Mode::dominant(&transition, scenario.clock.period()).into()
}

/// The rig without what cannot matter: sensors that nothing reads, and rates that are the controller's own.
fn in_the_loop(case: &Case) -> Rig {
    let (scenario, mut rig) = (case.scenario, case.rig.clone());
    let estimator = scenario.estimator.iter().filter(|_| scenario.controller.reads_estimate());
    let names = estimator.map(|own| &own.sensors).chain([&scenario.controller.sensors]);
    let columns = names.flat_map(|names| scenario.columns(names));
    rig.keep_sensors_for(&columns.map(|column| scenario.signals[column].quantity).collect::<Vec<_>>());
    for sensor in &mut rig.sensors {
        sensor.spec.rate.take_if(|rate| (*rate * scenario.clock.period() - 1.0).abs() < 1e-9);
    }
    rig
}
