//! A fault in the inertia that Capytaine computes.
//!
//! It takes the body for a uniform solid, and integrates over the mesh as if that were closed. The mesh of an
//! immersed part lacks the waterplane, whose share grows with the height of the centre of rotation.

use nalgebra::{Matrix3, Vector3};
use wavetank_input::format::number;

use crate::bem::results::{Bem, Twist};

/// One horizontal axis of a body. All are moments of inertia, in kg m².
struct Axis {
    mode: usize,
    /// About the centre of mass, as the file has it.
    stated: f64,
    /// The same with the waterplane's share.
    closed: f64,
    /// That of a wall-sided body with this waterplane and volume.
    prism: f64,
    /// The waterplane's share in the inertia in yaw.
    yaw_share: f64,
}

/// Adds the waterplane's share where the body's hydrostatics show that it is missing.
pub fn correct(bem: &mut Bem, body: usize) -> Option<()> {
    let found = &bem.bodies[body];
    let (origin, volume, name) = (found.origin?, found.volume?, found.name.clone());
    let (to_mass, to_buoyancy) = (found.centre_of_mass? - origin, found.centre_of_buoyancy? - origin);
    let mass = bem.stated_mass(body).unwrap_or(volume * bem.density);
    let area = bem.waterplane(body).unwrap_or(volume / (-2.0 * (origin + to_buoyancy).z));
    let mode_of = |index: usize| bem.mode_of(body, Twist::unit(index));
    let shifted = |to: Vector3<f64>| (Matrix3::identity() * to.norm_squared() - to * to.transpose()) * mass;
    let axis = |axis: usize| {
        let mode = mode_of(3 + axis)?;
        let righting = bem.stiffness[(mode, mode)] / bem.gravity + mass * to_mass.z;
        let second_moment = righting / bem.density - volume * to_buoyancy.z;
        let per_area = -origin.z * mass / (3.0 * volume);
        let (about_origin, across) = (bem.mass[(mode, mode)], to_buoyancy[1 - axis]);
        Some(Axis {
            mode,
            stated: about_origin - shifted(to_mass)[(axis, axis)],
            closed: about_origin + per_area * (second_moment + area * origin.z.powi(2) / 3.0)
                - shifted(to_buoyancy)[(axis, axis)],
            prism: mass * (second_moment / area - across * across + (volume / area).powi(2) / 12.0),
            yaw_share: per_area * second_moment,
        })
    };
    let axes: Vec<Axis> = (0..2).filter_map(axis).collect();
    let share = |axis: &Axis| ((axis.closed - axis.stated) / bem.mass[(axis.mode, axis.mode)]).abs();
    let largest = axes.iter().map(share).fold(0.0, f64::max);
    if !(area > 1e-6 * volume.powf(2.0 / 3.0) && largest > 0.01) {
        return None;
    }
    let within = |inertia: f64, axis: &Axis, factor: f64| (inertia / axis.prism).ln().abs() < factor.ln();
    let is_prism =
        axes.iter().all(|axis| within(axis.closed, axis, 1.08) && !within(axis.stated, axis, 1.01));
    let is_cured = axes.iter().all(|axis| within(axis.closed, axis, 2.5))
        && axes.iter().any(|axis| !within(axis.stated, axis, 4.0));
    if !(is_prism || is_cured) {
        if largest > 0.05 && to_mass.norm() > 0.01 * volume.cbrt() {
            bem.inertia_warnings.push((body, format!(
                "{name} turns about a point away from its centre of mass, where an inertia that Capytaine computed \
                 from the immersed mesh is wrong; unless you set it yourself, give --inertia"
            )));
        }
        return None;
    }
    let mut central = Vector3::repeat(f64::NAN);
    for axis in &axes {
        central[usize::from(Some(axis.mode) != mode_of(3))] = axis.closed;
    }
    if let (Some(yaw), [roll, pitch]) = (mode_of(5), &axes[..]) {
        central.z = bem.mass[(yaw, yaw)] + roll.yaw_share + pitch.yaw_share - shifted(to_buoyancy)[(2, 2)];
    }
    let last = &axes[axes.len() - 1];
    let (entry, before) = ((last.mode, last.mode), bem.mass[(last.mode, last.mode)]);
    let about_origin = Matrix3::from_diagonal(&central) + shifted(to_mass);
    for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
        if let Some(entry) = bem.mode_of(body, Twist::unit(3 + i)).zip(bem.mode_of(body, Twist::unit(3 + j)))
        {
            bem.mass[entry] = about_origin[(i, j)];
        }
    }
    let warning = (
        body,
        format!(
            "Capytaine computed the inertia of {name} from a mesh that is open at the waterline; closing it takes the \
         inertia in {} from {} to {} kg m². That is for a uniform solid; give the true one with --inertia",
            bem.modes[last.mode].name.to_lowercase(),
            number(before),
            number(bem.mass[entry])
        ),
    );
    bem.inertia_warnings.push(warning);
    Some(())
}
