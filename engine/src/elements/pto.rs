//! From a command to the force that a real PTO gives: delay, limits, rate limit and lag, in that order.
//! Its keys are `[rig.pto.NAME]`.

use std::f64::consts::TAU;

use wavetank_input::{Result, Section, Value};
use wavetank_plant::geometry::Motor;
use wavetank_plant::lanes::Lanes;

use super::delay::Delay;
use super::keys::{MAX_DELAY, change};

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
    /// Lays the keys of `[rig.pto.NAME]` over it. `motor` is what the device file gives the coordinate.
    pub fn read(&mut self, section: &Section, motor: Option<Motor>) -> Result<()> {
        let efficiency = |value: &Value| value.within(0.01, 1.0);
        change(section, "max_force", &mut self.max_force, f64::INFINITY, Value::positive)?;
        change(section, "max_motor_force", &mut self.max_motor_force, f64::INFINITY, Value::positive)?;
        change(section, "max_rate", &mut self.max_rate, f64::INFINITY, Value::positive)?;
        change(section, "bandwidth_hz", &mut self.bandwidth, f64::INFINITY, Value::positive)?;
        change(section, "delay", &mut self.delay, 0.0, |value| value.within(0.0, MAX_DELAY))?;
        let same_both_ways = self.efficiency == self.motoring_efficiency;
        change(section, "efficiency", &mut self.efficiency, 1.0, efficiency)?;
        if same_both_ways {
            self.motoring_efficiency = self.efficiency;
        }
        change(section, "motoring_efficiency", &mut self.motoring_efficiency, 1.0, efficiency)?;
        change(section, "command", &mut self.commands_motor, false, |value| {
            Ok(value.one_of(&["pto", "motor_force"])? == 1)
        })?;

        let needs_motor = self.commands_motor || self.max_motor_force.is_finite();
        let linkage = section.optional("linkage", Value::flag)?;
        if needs_motor && linkage == Some(false) {
            return Err(section
                .place("linkage")
                .error("without the linkage there is no motor force to command or limit"));
        }
        let wanted = linkage.unwrap_or(needs_motor || self.motor.is_some());
        self.motor = motor.filter(|_| wanted);
        if wanted && motor.is_none() {
            return Err(section
                .error("the device file gives this PTO no [motor]")
                .hint("use `max_force`, and command its force directly"));
        }
        Ok(())
    }

    /// Whether its force is just what was commanded.
    pub fn is_ideal(&self) -> bool {
        *self == Self::default()
    }

    /// The numbers that a family can spread, each with the name of its factor.
    pub(crate) fn parameters(&mut self) -> [(&'static str, &mut f64); 5] {
        let Self { max_force, max_motor_force, max_rate, bandwidth, delay, .. } = self;
        [
            ("pto_limit", max_force),
            ("pto_limit", max_motor_force),
            ("pto_rate", max_rate),
            ("pto_bandwidth", bandwidth),
            ("pto_delay", delay),
        ]
    }

    /// Whether it has a limit of any kind.
    pub fn can_saturate(&self) -> bool {
        self.max_force.min(self.max_motor_force).min(self.max_rate).is_finite()
    }

    /// The electrical power or energy that goes with an absorbed mechanical one.
    #[inline(always)]
    pub fn electrical<L: Lanes>(&self, absorbed: L) -> L {
        (absorbed * self.efficiency).min(absorbed * self.motoring_efficiency.recip())
    }
}

/// A PTO in a run. It works in the unit of its commands.
#[derive(Clone, Debug)]
pub struct Pto<L> {
    pub coordinate: usize,
    /// The first case's. The cases differ only in the numbers below.
    pub spec: PtoSpec,
    pub is_ideal: bool,
    max_force: L,
    max_motor_force: L,
    /// How far the force can change in a step, if that is limited.
    reach: Option<L>,
    delay: Delay<L>,
    /// What is left of the lag's error at the end of a step, and on average over it.
    lag: Option<(L, L)>,
    slewed: L,
    lagged: L,
    /// The last command, the motor's lever under it, and 1 where a limit cut it.
    pub command: L,
    pub lever: L,
    pub saturated: L,
}

impl<L: Lanes> Pto<L> {
    /// The PTO of each case, at zero force.
    pub fn new(coordinate: usize, specs: &[PtoSpec], step: f64) -> Self {
        let (spec, decay) = (specs[0], |spec: &PtoSpec| TAU * spec.bandwidth * step);
        let lag = (
            L::gather(specs, |spec| (-decay(spec)).exp()),
            L::gather(specs, |spec| -(-decay(spec)).exp_m1() / decay(spec)),
        );
        Self {
            coordinate,
            spec,
            is_ideal: specs.iter().all(PtoSpec::is_ideal),
            max_force: L::gather(specs, |spec| spec.max_force),
            max_motor_force: L::gather(specs, |spec| spec.max_motor_force),
            reach: spec.max_rate.is_finite().then(|| L::gather(specs, |spec| spec.max_rate * step)),
            delay: Delay::new(&specs.iter().map(|spec| spec.delay).collect::<Vec<_>>(), step, L::zero()),
            lag: spec.bandwidth.is_finite().then_some(lag),
            slewed: L::zero(),
            lagged: L::zero(),
            command: L::zero(),
            lever: L::splat(1.0),
            saturated: L::zero(),
        }
    }

    /// The mean force on the coordinate over the next step, given its position half way through that step.
    #[inline(always)]
    pub fn force(&mut self, command: L, position: L) -> L {
        let mut limit = self.max_force;
        if let Some(motor) = self.spec.motor {
            self.lever = motor.stroke_and_lever(position).1;
            limit = (self.max_motor_force * self.lever.abs()).min(limit);
        }
        if self.spec.commands_motor {
            limit = limit / self.lever.abs();
        }
        let wanted = self.delay.pass(command);
        let mut end = wanted.within(-limit, limit);
        let mut mean = end;
        if let Some(mut reach) = self.reach {
            if self.spec.commands_motor {
                reach = reach / self.lever.abs();
            }
            // The mean of a ramp that stops when it reaches the target.
            let gap = end - self.slewed;
            let change = gap.within(-reach, reach);
            end = L::select(gap.abs().is_at_most(reach), end, self.slewed + change);
            mean = end - change * 0.5 * (gap.abs() / reach).min(L::splat(1.0));
            self.slewed = end;
        }
        self.saturated = L::count((end - wanted).is_nonzero());
        if let Some((at_end, on_average)) = self.lag {
            let error = self.lagged - mean;
            (self.lagged, mean) = (mean + error * at_end, mean + error * on_average);
        }
        if self.spec.commands_motor { mean * self.lever } else { mean }
    }

    /// All that a PTO without limits remembers.
    pub fn memory(&mut self) -> impl Iterator<Item = &mut L> {
        self.delay.memory().chain(self.lag.map(|_| &mut self.lagged))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The impulse of the first 0.1 s after a command of 10.
    fn impulse(spec: PtoSpec) -> f64 {
        let mut pto = Pto::new(0, &[spec], 0.004);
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
