//! The metrics that a rig adds: electrical power, saturation, stroke and end-stop hits.

use wavetank_plant::device::Device;
use wavetank_plant::rig::{EndStop, PtoSpec};

use super::Stepped;
use super::wecccomp::Wecccomp;
use crate::scenario::{Clock, Rig};

/// What one PTO did in one step.
#[expect(missing_docs, reason = "the names say it")]
pub struct PtoStep<'a> {
    pub coordinate: usize,
    pub spec: &'a PtoSpec,
    pub command: f64,
    pub motor_force: f64,
    pub is_saturated: bool,
}

#[derive(Clone, Debug, Default)]
struct PtoTally {
    spec: PtoSpec,
    electrical_energy: f64,
    saturated_steps: u64,
    peak_command: f64,
    peak_stroke: f64,
    peak_motor_force: f64,
}

/// The sums of a rig over a window of steps.
#[derive(Clone, Debug)]
pub struct RigScore {
    ptos: Vec<PtoTally>,
    /// Each coordinate that has stops, the stops, and how often it has hit them.
    stops: Vec<(usize, EndStop, u64)>,
    wecccomp: Option<Wecccomp>,
    step: f64,
}

impl RigScore {
    /// Empty sums for a rig.
    pub fn new(rig: &Rig, wecccomp: bool, step: f64) -> Self {
        Self {
            ptos: rig.ptos.iter().map(|&spec| PtoTally { spec, ..PtoTally::default() }).collect(),
            stops: rig
                .losses
                .iter()
                .enumerate()
                .filter_map(|(index, losses)| Some((index, losses.end_stop?, 0)))
                .collect(),
            wecccomp: wecccomp.then(Wecccomp::default),
            step,
        }
    }

    /// Adds a step of the window.
    pub fn add<'a>(&mut self, stepped: &[Stepped<f64>], ptos: impl Iterator<Item = PtoStep<'a>>) {
        for (tally, pto) in self.ptos.iter_mut().zip(ptos) {
            let motion = stepped[pto.coordinate];
            let absorbed = -motion.pto * motion.displacement;
            tally.electrical_energy += pto.spec.electrical(absorbed);
            tally.saturated_steps += u64::from(pto.is_saturated);
            tally.peak_command = tally.peak_command.max(pto.command.abs());
            if let Some(motor) = pto.spec.motor {
                let stroke = motor.stroke_and_lever(motion.position).0;
                tally.peak_stroke = tally.peak_stroke.max(stroke.abs());
                tally.peak_motor_force = tally.peak_motor_force.max(pto.motor_force.abs());
                if let Some(wecccomp) = &mut self.wecccomp {
                    wecccomp.add(absorbed / self.step, pto.motor_force, stroke);
                }
            }
        }
        for (coordinate, stop, hits) in &mut self.stops {
            let Stepped { position, displacement, .. } = stepped[*coordinate];
            *hits += u64::from(
                stop.penetration(position) != 0.0 && stop.penetration(position - displacement) == 0.0,
            );
        }
    }

    /// Gives `add` each metric's name, unit and value, after `steps` steps.
    pub fn report(
        &self,
        device: &Device,
        clock: Clock,
        steps: u64,
        mut add: impl FnMut(&str, &'static str, f64),
    ) {
        let electrical_energy: f64 = self.ptos.iter().map(|tally| tally.electrical_energy).sum();
        add("mean_electrical_power", "W", electrical_energy / clock.time(steps));
        if let Some(wecccomp) = &self.wecccomp {
            add("wecccomp_score", "W", wecccomp.score());
        }
        for (tally, index) in self.ptos.iter().zip(device.ptos()) {
            let coordinate = &device.coordinates[index];
            let mut add =
                |metric: &str, unit, value| add(&format!("{}.{metric}", coordinate.name), unit, value);
            add(
                "peak_command",
                if tally.spec.commands_motor { "N" } else { coordinate.motion.units().force },
                tally.peak_command,
            );
            if tally.spec.motor.is_some() {
                add("peak_stroke", "m", tally.peak_stroke);
                add("peak_motor_force", "N", tally.peak_motor_force);
            }
            if tally.spec.can_saturate() {
                add("saturation", "", tally.saturated_steps as f64 / steps as f64);
            }
        }
        for &(coordinate, _, hits) in &self.stops {
            add(&format!("{}.end_stop_hits", device.coordinates[coordinate].name), "", hits as f64);
        }
    }
}
