//! The one table of signals, from which the trace's columns and every wire's description come.

use wavetank_plant::rig::PtoSpec;

use crate::device::DeviceFile;
use crate::scenario::{Gauge, Rig};

/// What a signal is. An index is that of the coordinate, gauge or pressure tap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// The undisturbed wave at x = 0.
    Elevation,
    /// A coordinate's position.
    Position(usize),
    /// Its velocity.
    Velocity(usize),
    /// Its acceleration.
    Acceleration(usize),
    /// The wave force on it.
    Excitation(usize),
    /// The PTO's force on it.
    Pto(usize),
    /// What the PTO was asked for, where that can differ from what it gives.
    Command(usize),
    /// Its motor's stroke.
    Stroke(usize),
    /// How fast that changes.
    StrokeVelocity(usize),
    /// Its motor's force.
    MotorForce(usize),
    /// What a load cell between PTO and body feels: the PTO's force, or what holds a fixed or jammed body.
    Load(usize),
    /// The undisturbed wave at a gauge.
    Gauge(usize),
    /// The pressure at a tap, less that at rest.
    Pressure(usize),
    /// One of the previewed quantities, a number of intervals ahead.
    Ahead(usize, u64),
    /// An estimator's idea of the wave force on a coordinate.
    ExcitationEstimate(usize),
    /// Its idea of a coordinate's velocity.
    VelocityEstimate(usize),
}

impl Quantity {
    /// Whether the trace gives its mean over the period that follows, rather than its value at the sample.
    pub fn is_held(self) -> bool {
        matches!(self, Self::Pto(_) | Self::Command(_) | Self::MotorForce(_))
    }

    /// What it is an estimate of, if it is one.
    pub fn estimated(self) -> Option<Self> {
        match self {
            Self::ExcitationEstimate(index) => Some(Self::Excitation(index)),
            Self::VelocityEstimate(index) => Some(Self::Velocity(index)),
            _ => None,
        }
    }

    /// What a motor's signal is worked out from, where it has no sensor of its own.
    pub fn sources(self) -> impl Iterator<Item = Self> {
        let sources = match self {
            Self::Stroke(index) => [Some(Self::Position(index)), None],
            Self::StrokeVelocity(index) => [Some(Self::Position(index)), Some(Self::Velocity(index))],
            _ => [None, None],
        };
        sources.into_iter().flatten()
    }
}

/// One column of the trace.
#[derive(Clone, Debug)]
pub struct Signal {
    /// Such as `heave.position`.
    pub name: String,
    /// Its SI unit.
    pub unit: &'static str,
    /// What it is.
    pub quantity: Quantity,
    /// Whether it is a sensor's reading of that, rather than the truth.
    pub measured: bool,
}

impl Signal {
    /// A true signal.
    pub fn new(name: String, unit: &'static str, quantity: Quantity) -> Self {
        Self { name, unit, quantity, measured: false }
    }
}

/// Every true signal that a device can have among its gauges. Where velocity jumps with the force there is no acceleration.
fn possible(file: &DeviceFile, ptos: &[PtoSpec], gauges: &[Gauge]) -> Vec<Signal> {
    let mut signals = vec![Signal::new("elevation".to_owned(), "m", Quantity::Elevation)];
    let mut ptos = ptos.iter();
    for (index, coordinate) in file.device.coordinates.iter().enumerate() {
        let units = coordinate.motion.units();
        let pto = coordinate.has_pto.then(|| ptos.next()).flatten();
        let has_motor = pto.is_some_and(|pto| pto.motor.is_some());
        let command_unit = if pto.is_some_and(|pto| pto.commands_motor) { "N" } else { units.force };
        let parts = [
            ("position", units.position, Quantity::Position(index), true),
            ("velocity", units.velocity, Quantity::Velocity(index), true),
            (
                "acceleration",
                units.acceleration,
                Quantity::Acceleration(index),
                file.model.feedthrough().is_none(),
            ),
            ("excitation", units.force, Quantity::Excitation(index), true),
            ("pto", units.force, Quantity::Pto(index), coordinate.has_pto),
            ("command", command_unit, Quantity::Command(index), coordinate.has_pto),
            ("stroke", "m", Quantity::Stroke(index), has_motor),
            ("stroke_velocity", "m/s", Quantity::StrokeVelocity(index), has_motor),
            ("motor_force", "N", Quantity::MotorForce(index), has_motor),
            ("load", units.force, Quantity::Load(index), coordinate.has_pto),
        ];
        let present = parts.into_iter().filter(|part| part.3);
        signals.extend(present.map(|(part, unit, quantity, _)| {
            Signal::new(format!("{}.{part}", coordinate.name), unit, quantity)
        }));
    }
    signals.extend(
        gauges.iter().enumerate().map(|(index, gauge)| {
            Signal::new(format!("{}.elevation", gauge.name), "m", Quantity::Gauge(index))
        }),
    );
    let taps =
        file.hardware.taps.iter().flat_map(|taps| &taps.taps).filter(|_| file.device.cummins().is_some());
    signals.extend(
        taps.enumerate()
            .map(|(index, tap)| Signal::new(format!("{}.pressure", tap.0), "Pa", Quantity::Pressure(index))),
    );
    signals
}

/// The signals that a sensor can be fitted to.
pub fn measurable(file: &DeviceFile, ptos: &[PtoSpec], gauges: &[Gauge]) -> Vec<Signal> {
    let mut signals = possible(file, ptos, gauges);
    signals.retain(|signal| !matches!(signal.quantity, Quantity::Command(_)));
    signals
}

/// The columns of the trace: the true signals, and then those that the rig measures.
pub fn list(file: &DeviceFile, rig: &Rig, gauges: &[Gauge], has_faults: bool) -> Vec<Signal> {
    let has_sensor = |quantity| rig.sensor(quantity).is_some();
    let mut signals = possible(file, &rig.ptos, gauges);
    signals.retain(|signal| match signal.quantity {
        Quantity::Command(_) => has_faults || rig.ptos.iter().any(|pto| *pto != PtoSpec::default()),
        Quantity::Load(_) | Quantity::Pressure(_) => has_sensor(signal.quantity),
        _ => true,
    });
    let sensed = signals
        .iter()
        .filter(|signal| has_sensor(signal.quantity) || signal.quantity.sources().any(has_sensor));
    let measured: Vec<Signal> = sensed
        .map(|signal| Signal { name: format!("{}_measured", signal.name), measured: true, ..*signal })
        .collect();
    signals.extend(measured);
    signals
}
