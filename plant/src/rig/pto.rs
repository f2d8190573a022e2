//! From a command to the force that a real PTO gives: delay, limits, rate limit and lag, in that order.

use std::f64::consts::TAU;

use super::Delay;
use crate::geometry::Motor;

/// A PTO's shortcomings. The default has none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PtoSpec {
    /// The most it gives, in the coordinate's unit of force.
    pub max_force: f64,
    /// The most that its motor gives, in newtons.
    pub max_motor_force: f64,
    /// How fast its force can change, in the coordinate's unit of force a second.
    pub max_rate: f64,
    /// Of a first-order lag, in Hz.
    pub bandwidth: f64,
    /// In seconds.
    pub delay: f64,
    /// Electrical over mechanical power while it generates.
    pub efficiency: f64,
    /// Mechanical over electrical power while it drives the body.
    pub motoring_efficiency: f64,
    /// The motor, where stroke and motor force are of interest.
    pub motor: Option<Motor>,
    /// Whether commands are the motor's force, rather than the coordinate's.
    pub commands_motor: bool,
}

impl Default for PtoSpec {
    fn default() -> Self {
        Self {
            max_force: f64::INFINITY,
            max_motor_force: f64::INFINITY,
            max_rate: f64::INFINITY,
            bandwidth: f64::INFINITY,
            delay: 0.0,
            efficiency: 1.0,
            motoring_efficiency: 1.0,
            motor: None,
            commands_motor: false,
        }
    }
}

impl PtoSpec {
    /// Whether it has a limit of any kind.
    pub fn can_saturate(&self) -> bool {
        self.max_force.min(self.max_motor_force).min(self.max_rate).is_finite()
    }

    /// The electrical power or energy that goes with an absorbed mechanical one.
    pub fn electrical(&self, absorbed: f64) -> f64 {
        if absorbed > 0.0 { absorbed * self.efficiency } else { absorbed / self.motoring_efficiency }
    }
}

/// A PTO in a run. It works in the unit of its commands.
#[derive(Clone, Debug)]
pub struct Pto {
    spec: PtoSpec,
    step: f64,
    delay: Delay,
    /// What is left of the lag's error at the end of a step, and on average over it.
    lag: (f64, f64),
    slewed: f64,
    lagged: f64,
    /// Whether a limit cut the last command.
    pub saturated: bool,
}

impl Pto {
    /// A PTO at zero force.
    pub fn new(spec: PtoSpec, step: f64) -> Self {
        let decay = TAU * spec.bandwidth * step;
        let lag = ((-decay).exp(), -(-decay).exp_m1() / decay);
        Self {
            spec,
            step,
            delay: Delay::new(spec.delay, step, 0.0),
            lag,
            slewed: 0.0,
            lagged: 0.0,
            saturated: false,
        }
    }

    /// The mean force on the coordinate over the next step, given its position half way through that step.
    #[inline]
    pub fn force(&mut self, command: f64, position: f64) -> f64 {
        let spec = &self.spec;
        let lever = spec.motor.map_or(1.0, |motor| motor.stroke_and_lever(position).1);
        let force_per_command = if spec.commands_motor { lever } else { 1.0 };
        let limit = spec.max_force.min(spec.max_motor_force * lever.abs()) / force_per_command.abs();
        let wanted = self.delay.pass(command);
        let target = wanted.max(-limit).min(limit);

        // The mean of a ramp that stops when it reaches the target.
        let (gap, reach) = (target - self.slewed, spec.max_rate * self.step / force_per_command.abs());
        let (end, mean) = match gap.abs() / reach {
            time @ ..=1.0 => (target, target - 0.5 * gap * time),
            _ => (self.slewed + reach.copysign(gap), self.slewed + 0.5 * reach.copysign(gap)),
        };
        (self.slewed, self.saturated) = (end, end != wanted);

        let error = self.lagged - mean;
        self.lagged = mean + error * self.lag.0;
        (mean + error * self.lag.1) * force_per_command
    }

    /// All that a PTO without limits remembers.
    pub fn memory(&mut self) -> impl Iterator<Item = &mut f64> {
        self.delay.memory().chain([&mut self.lagged])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The impulse of the first 0.1 s after a command of 10.
    fn impulse(spec: PtoSpec) -> f64 {
        let mut pto = Pto::new(spec, 0.004);
        (0..25).map(|_| 0.004 * pto.force(10.0, 0.0)).sum()
    }

    #[test]
    fn each_shortcoming_costs_its_closed_form_share_of_a_step() {
        let ideal = PtoSpec::default();
        let time_constant = 1.0 / (TAU * 5.0);
        let motor = Some(Motor::Lever(0.2));
        for (spec, expected) in [
            (ideal, 1.0),
            (PtoSpec { max_force: 4.0, ..ideal }, 0.4),
            (PtoSpec { delay: 0.013, ..ideal }, 0.87),
            (PtoSpec { max_rate: 300.0, ..ideal }, 1.0 - 0.5 * 10.0 / 30.0),
            (
                PtoSpec { bandwidth: 5.0, ..ideal },
                1.0 - 10.0 * time_constant * (1.0 - (-0.1 / time_constant).exp()),
            ),
            (PtoSpec { motor, max_motor_force: 30.0, ..ideal }, 0.6),
            (PtoSpec { motor, commands_motor: true, ..ideal }, 0.2),
            (PtoSpec { motor, commands_motor: true, max_force: 1.0, ..ideal }, 0.1),
        ] {
            assert!((impulse(spec) - expected).abs() < 1e-12, "{spec:?} gave {}", impulse(spec));
        }
    }
}
