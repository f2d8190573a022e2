//! A first scenario for an imported device, sized to it.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use wavetank_input::format::{number, significant};
use wavetank_plant::device::Motion;
use wavetank_scenarios::FORMAT;

use super::device::Import;

/// The significant height is at most these shares of the wavelength, the device's size and the depth.
const OF_WAVELENGTH: f64 = 0.02;
const OF_SIZE: f64 = 0.2;
const OF_DEPTH: f64 = 0.1;
/// The step times the fastest rate of the closed loop, which keeps the sampled controller stable.
const STEP_IN_TIME_CONSTANTS: f64 = 0.2;

/// `device` is the name of the device's file.
pub fn to_toml(import: &Import, device: &str) -> String {
    let (bem, omega) = (&import.bem, wave_frequency(import));
    let period = TAU / omega;
    let wavelength = bem.gravity * period * period / TAU;
    let size = bem.bodies.iter().filter_map(|body| body.volume).map(f64::cbrt).reduce(f64::max);
    let size = size.or(import
        .reduced
        .masses
        .iter()
        .flatten()
        .map(|mass| (mass / bem.density).cbrt())
        .reduce(f64::max));
    let height =
        (OF_WAVELENGTH * wavelength).min(OF_SIZE * size.unwrap_or(f64::INFINITY)).min(OF_DEPTH * bem.depth);
    let about = |value: f64| number(significant(value, 2));

    let (damping, springs) = (matched_damping(import, omega), holding_springs(import, omega));
    let stiffness =
        &import.reduced.stiffness + DMatrix::from_diagonal(springs.as_ref().unwrap_or(&(&damping * 0.0)));
    let fastest = |matrix: &DMatrix<f64>| import.over_inertia(matrix).into_iter().fold(0.0, f64::max);
    let rate = fastest(&DMatrix::from_diagonal(&damping)).max(fastest(&stiffness).sqrt());
    let step = 10_f64.powf((period / 200.0).min(STEP_IN_TIME_CONSTANTS / rate).log10().floor());

    let has_waves = !import.reduced.excitation.is_empty();
    let sea = if has_waves {
        format!("[sea]\nkind = \"jonswap\"\nhs = {}   # m\ntp = {}   # s", about(height), about(period))
    } else {
        let first = &import.coordinates[first_pto(import)];
        let (start, unit) =
            if first.motion == Motion::Rotation { (0.05, "rad") } else { (0.5 * height, "m") };
        format!(
            "[initial]   # a decay in still water, as the file has no wave forces\n\"{}\" = {}   # {unit}",
            first.name,
            about(start)
        )
    };
    let at_ptos = |gains: &DVector<f64>| {
        let kept = gains.iter().zip(&import.coordinates).filter(|(_, coordinate)| coordinate.has_pto);
        kept.map(|(&gain, _)| about(gain)).collect::<Vec<_>>().join(", ")
    };
    let controller = match &springs {
        None => format!(
            "kind = \"damper\"\nmatch_omega = {}   # rad/s, at which it absorbs the most",
            about(omega)
        ),
        Some(springs) => format!(
            "kind = \"pi\"   # its springs keep the device from capsizing\ndamping = [{}]\nstiffness = [{}]",
            at_ptos(&damping),
            at_ptos(springs)
        ),
    };
    format!(
        "# Written by `wavetank import`, and yours to edit. Every number here is assumed, to suit the device's size.\n\
         format = {FORMAT}\ndevice = {}\nduration = {}   # s\nstep = {}   # s\n\n{sea}\n\n[controller]\n{controller}\n\n\
         [score]\nfrom = {}   # s\n\n\
         [family]   # for `wavetank campaign`\nkind = \"parametric\"\nspread = {{ mass = 0.1, stiffness = 0.05 }}\n",
        toml::Value::from(device),
        about(100.0 * period),
        number(step),
        about(if has_waves { 10.0 * period } else { 0.0 }),
    )
}

fn first_pto(import: &Import) -> usize {
    import.coordinates.iter().position(|coordinate| coordinate.has_pto).unwrap_or(0)
}

/// The natural frequency at the first PTO, or else where it radiates the most, moved so that the table spans the sea.
fn wave_frequency(import: &Import) -> f64 {
    let (index, table) = (first_pto(import), &import.reduced.radiation);
    let rows = table.omega.iter().zip(&table.damping);
    let most = rows.max_by(|a, b| a.1[(index, index)].total_cmp(&b.1[(index, index)]));
    let natural = TAU / import.natural_period(index);
    let wanted = if natural.is_finite() { natural } else { most.map_or(1.0, |row| *row.0) };
    wanted.min(table.omega[table.omega.len() - 1] / 3.5).max(1.5 * table.omega[0])
}

/// The size of each PTO's impedance, and zero for the other coordinates.
fn matched_damping(import: &Import, omega: f64) -> DVector<f64> {
    let admittance = import.admittance(omega);
    DVector::from_fn(import.coordinates.len(), |index, _| match &admittance {
        Some(all) if import.coordinates[index].has_pto => all[(index, index)].norm().recip(),
        _ => 0.0,
    })
}

/// Springs at the PTOs that hold a device of negative stiffness upright, with some to spare, if any can.
fn holding_springs(import: &Import, omega: f64) -> Option<DVector<f64>> {
    let inertia = (&import.reduced.mass + &import.fit.infinite_added_mass).diagonal();
    let unit = inertia.map_with_location(|index, _, mass| {
        f64::from(import.coordinates[index].has_pto) * mass * omega * omega
    });
    let holds = |factor: &f64| {
        !import.capsizes(&(&import.reduced.stiffness + DMatrix::from_diagonal(&(&unit * *factor))))
    };
    let factor = (-6..12).map(|power| 2_f64.powi(power)).find(holds).filter(|_| !holds(&0.0))?;
    Some(unit * (2.0 * factor))
}
