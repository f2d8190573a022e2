//! The units that a record's headings may state.

use std::f64::consts::{PI, TAU};

use wavetank_records::Measured;

const DEGREE: f64 = PI / 180.0;
const TIME_UNITS: [(&str, f64); 9] = [
    ("secs", 1.0),
    ("s", 1.0),
    ("sec", 1.0),
    ("seconds", 1.0),
    ("ms", 1e-3),
    ("us", 1e-6),
    ("µs", 1e-6),
    ("ns", 1e-9),
    ("min", 60.0),
];
const ANGLE_UNITS: [(&str, f64); 6] =
    [("rad", 1.0), ("mrad", 1e-3), ("deg", DEGREE), ("degrees", DEGREE), ("°", DEGREE), ("rpm", TAU / 60.0)];
const LENGTH_UNITS: [(&str, f64); 3] = [("m", 1.0), ("cm", 1e-2), ("mm", 1e-3)];
const FORCE_UNITS: [(&str, f64); 4] = [("n", 1.0), ("kn", 1e3), ("nm", 1.0), ("knm", 1e3)];

/// The seconds in a unit of time.
pub fn seconds(unit: &str) -> Option<f64> {
    TIME_UNITS.iter().find(|known| known.0 == unit).map(|known| known.1)
}

/// What turns a unit of motion or force into SI's.
pub fn to_si(unit: &str) -> Option<f64> {
    [&ANGLE_UNITS[..], &LENGTH_UNITS, &FORCE_UNITS].into_iter().find_map(|units| factor_of(unit, units))
}

pub fn is_angular(unit: &str) -> bool {
    factor_of(unit, &ANGLE_UNITS).is_some()
}

/// What a unit of motion measures.
pub fn motion(unit: &str) -> Option<Measured> {
    factor_of(unit, &ANGLE_UNITS).or(factor_of(unit, &LENGTH_UNITS))?;
    Some(if unit.ends_with("/s") || unit == "rpm" { Measured::Velocity } else { Measured::Position })
}

/// Of a unit, or of its rate.
fn factor_of(unit: &str, units: &[(&str, f64)]) -> Option<f64> {
    let unit = unit.strip_suffix("/s").unwrap_or(unit);
    units.iter().find(|known| known.0 == unit).map(|known| known.1)
}
