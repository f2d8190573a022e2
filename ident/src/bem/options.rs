//! The options of an import.

use wavetank_input::{Place, Result};

/// Options for options a file.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReadOptions {
    /// The water's density in kg/m³, in place of the file's.
    pub density: Option<f64>,
    /// The direction in which the waves travel, in degrees from +x.
    pub heading: f64,
    /// WAMIT's ULEN in metres, where no file states it.
    pub length_scale: Option<f64>,
}

/// Options for the device, other than its coordinates.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Each body's in kg, or none.
    pub mass: Vec<f64>,
    /// Each body's about its centre of mass in kg m², or none.
    pub inertia: Vec<f64>,
    /// Each chosen coordinate's, or none.
    pub stiffness: Vec<f64>,
    /// Whether to leave out the radiation from one body to another.
    pub bodies_apart: bool,
    /// The highest frequency to keep, in rad/s.
    pub omega_max: Option<f64>,
}

/// Which of a file's headings, in degrees, is the one asked for, and which is its opposite.
pub fn choose_headings(all: &[f64], options: &ReadOptions, file: &Place) -> Result<(usize, Option<usize>)> {
    let find = |wanted: f64| {
        all.iter().position(|angle| ((angle - wanted + 180.0).rem_euclid(360.0) - 180.0).abs() < 0.01)
    };
    let forward = find(options.heading).ok_or_else(|| {
        let listed: Vec<String> =
            all.iter().take(40).map(|angle| format!("{}", (angle * 100.0).round() / 100.0)).collect();
        file.clone()
            .error(format!("the file has no waves with a heading of {} degrees", options.heading))
            .hint(format!("choose one with --heading: {}", listed.join(", ")))
    })?;
    Ok((forward, find(options.heading + 180.0)))
}
