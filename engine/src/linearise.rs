//! The loop's linear form at rest, from one controller period to the next.
//!
//! Its matrices are found by running a period from each unit state, so the analysis is of the code that is simulated.

use std::sync::Arc;

use nalgebra::DMatrix;
use wavetank_control::Controllers;
use wavetank_plant::sea::WaveSignals;
use wavetank_plant::stability::Mode;

use crate::elements::{Force, Forces, LinearForm};
use crate::linear_plant::LinearPlant;
use crate::model::{Closure, Model, Setup};
use crate::outcome::Stability;
use crate::state::State;

/// Each plant step of delay is a state. Past this many, the eigenvalues take too long to find.
const MAX_STATES: usize = 400;

/// The stability of the loop with the built-in controller.
pub fn stability(model: &Model) -> Stability {
    let setup = &model.setup;
    let obstacles = [
        (setup.fixed_body, "the body is fixed"),
        (setup.closure == Closure::Nonlinear, "the controller is not linear"),
        (setup.has_outside_estimator(), "the estimator is an outside one"),
        (!setup.faults.is_empty(), "faults change the loop"),
    ];
    if let Some((_, reason)) = obstacles.into_iter().find(|obstacle| obstacle.0) {
        return Stability::NotAnalysed(reason);
    }
    let Some(model) = at_rest(model) else { return Stability::NotAnalysed("the rig is not linear") };
    let mut state = State::new(&[&model], &setup.controller_sensors);
    let (mut readings, mut commands) =
        (vec![0.0; setup.controller_sensors.len()], vec![0.0; setup.rig.ptos.len()]);
    let mut controller = Controllers::new(&[&model.law], readings.len() + commands.len());
    let size = memory(&mut state, &mut controller).count();
    if size > MAX_STATES {
        return Stability::NotAnalysed("the rig's delays are too many plant steps long");
    }
    let mut transition = DMatrix::zeros(size, size);
    for (unit, mut column) in transition.column_iter_mut().enumerate() {
        memory(&mut state, &mut controller)
            .enumerate()
            .for_each(|(index, value)| *value = f64::from(index == unit));
        state.tank.dynamics.read_motion();
        state.tank.dynamics.finish_step();
        state.sample(&mut readings);
        // A force that follows the waves alone is zero without them.
        if setup.closure != Closure::Open {
            controller.command(0.0, &readings, &mut commands);
        }
        (0..setup.clock.steps_per_period).for_each(|_| _ = state.step(&commands));
        column.iter_mut().zip(memory(&mut state, &mut controller)).for_each(|(entry, value)| *entry = *value);
    }
    Mode::dominant(&transition, setup.clock.period()).into()
}

fn memory<'a>(state: &'a mut State, controller: &'a mut Controllers) -> impl Iterator<Item = &'a mut f64> {
    let ptos = state.tank.ptos.iter_mut().flat_map(|pto| pto.memory());
    state.tank.dynamics.memory().chain(ptos).chain(state.instruments.memory()).chain(controller.memory())
}

/// The case in calm water, with each force in its linear form. Noise and bias add to a linear loop's motion and
/// leave its stability alone, so they are left out.
fn at_rest(model: &Model) -> Option<Model> {
    let (setup, mut rig) = (&model.setup, model.rig.clone());
    let read: Vec<_> =
        setup.controller_sensors.iter().map(|&column| setup.signals[column].quantity).collect();
    let estimator = setup
        .built_in_estimator
        .clone()
        .filter(|_| read.iter().any(|quantity| quantity.estimated().is_some()));
    let estimated_from =
        estimator.iter().flat_map(|estimator| crate::Signal::columns(&setup.signals, &estimator.sensors));
    let read: Vec<_> = estimated_from.map(|column| setup.signals[column].quantity).chain(read).collect();
    rig.sensors = rig.sensors_for(&read).into_iter().map(|index| rig.sensors[index]).collect();
    for sensor in &mut rig.sensors {
        (sensor.spec.noise, sensor.spec.bias, sensor.spec.drift) = (0.0, 0.0, 0.0);
        sensor.spec.rate.take_if(|rate| (*rate * setup.clock.period() - 1.0).abs() < 1e-9);
    }
    if !rig.is_linear() {
        return None;
    }
    let (n, mut plant) = (setup.initial.len(), model.plant.clone());
    let mut form = LinearForm { stiffness: DMatrix::zeros(n, n), damping: DMatrix::zeros(n, n) };
    std::mem::replace(&mut rig.forces, Forces::default()).linearise(&mut form);
    if form.stiffness.amax() + form.damping.amax() > 0.0 {
        let mut linear = plant.model.clone();
        linear.a.columns_mut(0, n).gemm(-1.0, &linear.b, &form.stiffness, 1.0);
        linear.a.columns_mut(n, n).gemm(-1.0, &linear.b, &form.damping, 1.0);
        plant = Arc::new(LinearPlant::new(&linear, plant.cummins.as_ref(), setup.clock.step).ok()?);
    }
    let setup = Setup { built_in_estimator: estimator, requirements: Vec::new(), ..Setup::clone(setup) };
    let waves = Arc::new(WaveSignals::calm(setup.clock.step, model.waves.count()));
    Some(Model { setup: Arc::new(setup), plant, rig, waves, ..model.clone() })
}
