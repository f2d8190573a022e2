//! The one table of signals, from which the trace's columns and every wire's description come.

use wavetank_plant::device::Device;

use crate::scenario::Gauge;

/// What a signal is. An index is that of the coordinate or gauge.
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
    /// The undisturbed wave at a gauge.
    Gauge(usize),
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
}

/// Every signal of a device among its gauges. Where velocity jumps with the force there is no acceleration.
pub fn list(device: &Device, has_acceleration: bool, gauges: &[Gauge]) -> Vec<Signal> {
    let mut signals = vec![Signal { name: "elevation".to_owned(), unit: "m", quantity: Quantity::Elevation }];
    for (index, coordinate) in device.coordinates.iter().enumerate() {
        let units = coordinate.motion.units();
        let parts = [
            ("position", units.position, Quantity::Position(index), true),
            ("velocity", units.velocity, Quantity::Velocity(index), true),
            ("acceleration", units.acceleration, Quantity::Acceleration(index), has_acceleration),
            ("excitation", units.force, Quantity::Excitation(index), true),
            ("pto", units.force, Quantity::Pto(index), coordinate.has_pto),
        ];
        for (part, unit, quantity, _) in parts.into_iter().filter(|part| part.3) {
            signals.push(Signal { name: format!("{}.{part}", coordinate.name), unit, quantity });
        }
    }
    for (index, gauge) in gauges.iter().enumerate() {
        signals.push(Signal {
            name: format!("{}.elevation", gauge.name),
            unit: "m",
            quantity: Quantity::Gauge(index),
        });
    }
    signals
}
