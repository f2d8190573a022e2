//! A first scenario for an imported device, sized to it.

use std::f64::consts::TAU;

use super::device::Import;
use wavetank_input::format::{number, significant};
use wavetank_scenarios::FORMAT;

/// The significant height is at most these shares of the wavelength, the device's size and the depth.
const OF_WAVELENGTH: f64 = 0.02;
const OF_SIZE: f64 = 0.2;
const OF_DEPTH: f64 = 0.1;

/// `device` is the name of the device's file.
pub fn to_toml(import: &Import, device: &str) -> String {
    let bem = &import.bem;
    let period = wave_period(import);
    let wavelength = bem.gravity * period * period / TAU;
    let sizes =
        bem.bodies.iter().filter_map(|body| body.volume).filter(|&volume| volume > 0.0).map(f64::cbrt);
    let size = sizes.reduce(f64::max).unwrap_or(f64::INFINITY);
    let height = (OF_WAVELENGTH * wavelength).min(OF_SIZE * size).min(OF_DEPTH * bem.depth);
    let step = 10_f64.powf((period / 200.0).log10().floor());
    let about = |value: f64| number(significant(value, 2));
    format!(
        "# Written by `wavetank import`, and yours to edit. Every number here is assumed, to suit the device's size.\n\
         format = {FORMAT}\ndevice = {}\nduration = {}   # s\nstep = {}   # s\n\n\
         [sea]\nkind = \"jonswap\"\nhs = {}   # m\ntp = {}   # s\n\n\
         [controller]\nkind = \"damper\"\nmatch_omega = {}   # rad/s, at which it absorbs the most\n\n\
         [score]\nfrom = {}   # s\n\n\
         [family]   # for `wavetank campaign`\nkind = \"parametric\"\nspread = {{ mass = 0.1, stiffness = 0.05 }}\n",
        toml::Value::from(device),
        about(100.0 * period),
        number(step),
        about(height),
        about(period),
        about(TAU / period),
        about(10.0 * period),
    )
}

/// The natural period at the first PTO, or without one the period at which it radiates the most.
fn wave_period(import: &Import) -> f64 {
    let index = import.coordinates.iter().position(|coordinate| coordinate.has_pto).unwrap_or(0);
    let (natural, table) = (import.natural_period(index), &import.reduced.radiation);
    if natural.is_finite() {
        return natural;
    }
    let rows = table.omega.iter().zip(&table.damping).filter(|row| *row.0 > 0.0);
    let most = rows.max_by(|a, b| a.1[(index, index)].total_cmp(&b.1[(index, index)]));
    TAU / most.map_or(1.0, |row| *row.0)
}
