//! Methods that work from the model give a force on the coordinate. Some rigs take their motor's force instead.

use std::sync::Arc;

use wavetank_control::{Controller, Design, Report};
use wavetank_plant::device::Device;
use wavetank_plant::geometry::Motor;

use crate::scenario::Rig;

/// The PTOs whose commands are their motors' forces.
fn motors(rig: &Rig) -> impl Iterator<Item = (usize, Motor)> {
    rig.ptos
        .iter()
        .enumerate()
        .filter_map(|(pto, spec)| Some((pto, spec.motor.filter(|_| spec.commands_motor)?)))
}

/// What is read after the method's own sensors, to know each lever.
pub(super) fn sensors(device: &Device, rig: &Rig) -> Vec<String> {
    motors(rig).map(|(pto, _)| format!("{}.position", device.pto_names()[pto])).collect()
}

pub(super) fn wrap(inner: Arc<dyn Design>, rig: &Rig) -> Arc<dyn Design> {
    let motors: Vec<_> = motors(rig).collect();
    if motors.is_empty() { inner } else { Arc::new(ThroughMotors { inner, motors }) }
}

#[derive(Debug)]
struct ThroughMotors<T> {
    inner: T,
    motors: Vec<(usize, Motor)>,
}

impl Design for ThroughMotors<Arc<dyn Design>> {
    fn start(&self) -> Box<dyn Controller> {
        Box::new(ThroughMotors { inner: self.inner.start(), motors: self.motors.clone() })
    }
}

impl Controller for ThroughMotors<Box<dyn Controller>> {
    fn command(&mut self, time: f64, sensors: &[f64], forces: &mut [f64]) {
        let (own, positions) = sensors.split_at(sensors.len() - self.motors.len());
        self.inner.command(time, own, forces);
        for (&(pto, motor), &position) in self.motors.iter().zip(positions) {
            forces[pto] /= motor.stroke_and_lever(position).1;
        }
    }

    fn keep_time(&mut self) {
        self.inner.keep_time();
    }

    fn report(&self) -> Report {
        self.inner.report()
    }
}
