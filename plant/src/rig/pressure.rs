//! The pressure under the undisturbed waves.

use nalgebra::Point2;
use num_complex::Complex64;

use super::Basin;
use crate::sea::wavenumber;

/// Of fresh water, kg/m³.
pub const DENSITY: f64 = 1000.0;

/// The field is known at these shares of its reach below the surface, closer together near both ends.
const LEVELS: [f64; 4] = [0.0, 0.25, 0.75, 1.0];
const STATIONS_PER_WAVELENGTH: f64 = 16.0;
const MAX_STATIONS: f64 = 48.0;

/// The dynamic pressure head at a point in the water, per unit of the wave that set out.
fn head(basin: &Basin, omega: f64, depth: f64, point: Point2<f64>) -> Complex64 {
    let k = wavenumber(omega, depth);
    let floor = |z: f64| {
        if depth.is_finite() { (-2.0 * k * (depth + z)).exp() } else { 0.0 }
    };
    basin.elevation(omega, depth, point.x)
        * ((k * point.y).exp() * (1.0 + floor(point.y)) / (1.0 + floor(0.0)))
}

/// A grid of points at which the dynamic pressure head is a signal of the sea, and is read between.
#[derive(Clone, Debug)]
pub struct PressureField {
    first_x: f64,
    spacing: f64,
    stations: usize,
    reach: f64,
    depth: f64,
}

impl PressureField {
    /// A grid from `x.0` to `x.1` and down to `reach`, fine enough for waves around `omega`.
    pub fn new(x: (f64, f64), reach: f64, depth: f64, omega: f64) -> Self {
        let wavelengths = (x.1 - x.0) * wavenumber(omega, depth) / std::f64::consts::TAU;
        let intervals = (wavelengths * STATIONS_PER_WAVELENGTH).ceil().clamp(1.0, MAX_STATIONS);
        Self {
            first_x: x.0,
            spacing: (x.1 - x.0) / intervals,
            stations: intervals as usize + 1,
            reach: reach.min(depth),
            depth,
        }
    }

    /// The number of signals.
    pub fn count(&self) -> usize {
        self.stations * LEVELS.len()
    }

    /// One signal per metre of wave at a frequency.
    pub fn transfer(&self, signal: usize, basin: &Basin, omega: f64) -> Complex64 {
        let x = self.first_x + self.spacing * (signal / LEVELS.len()) as f64;
        head(basin, omega, self.depth, Point2::new(x, -self.reach * LEVELS[signal % LEVELS.len()]))
    }

    /// The whole pressure at a point, in metres of water; negative by its height if it is in the air.
    /// The linear field is stretched to the moving surface (Wheeler, 1970), so that it is zero there.
    #[inline]
    pub fn total_head(&self, signals: &[f64], point: Point2<f64>) -> f64 {
        let along = ((point.x - self.first_x) / self.spacing).clamp(0.0, self.stations as f64 - 1.0);
        let station = (along as usize).min(self.stations - 2);
        let near = &signals[station * LEVELS.len()..][..2 * LEVELS.len()];
        let [a, b, c, d]: [f64; 4] = std::array::from_fn(|level| {
            near[level] + (along - station as f64) * (near[4 + level] - near[level])
        });
        if point.y >= a {
            return a - point.y;
        }
        let s = ((a - point.y) / (self.reach * (1.0 + a / self.depth).max(0.1))).min(1.0);
        // Lagrange's cubic through the four levels.
        let (s1, s2, s3) = (s - LEVELS[1], s - LEVELS[2], s - LEVELS[3]);
        16.0 / 3.0 * (s2 * s3 * (2.0 * b * s - a * s1) + s * s1 * (d * s2 - 2.0 * c * s3)) - point.y
    }
}

/// Pressure sensors in a flat bottom that one coordinate lifts.
#[derive(Clone, Debug)]
pub struct PressureTaps {
    /// The coordinate.
    pub coordinate: usize,
    /// Of the bottom, m².
    pub area: f64,
    /// Each tap's name and (x, z).
    pub taps: Vec<(String, Point2<f64>)>,
}

impl PressureTaps {
    /// How far one tap reads above the mean of all, in pascals per metre of wave. Only the incident
    /// wave is known to vary over the bottom; the mean is the water's whole force over the area.
    pub fn departure(&self, tap: usize, basin: &Basin, omega: f64, depth: f64) -> Complex64 {
        let at = |tap: &(String, Point2<f64>)| head(basin, omega, depth, tap.1);
        let mean = self.taps.iter().map(at).sum::<Complex64>() / self.taps.len() as f64;
        DENSITY * crate::GRAVITY * (at(&self.taps[tap]) - mean)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_field_is_airys_under_a_small_wave() {
        let (omega, depth, amplitude) = (4.0, 0.9, 1e-6);
        let field = PressureField::new((-1.0, 1.0), 0.6, depth, omega);
        let signals: Vec<f64> = (0..field.count())
            .map(|signal| amplitude * field.transfer(signal, &Basin::default(), omega).re)
            .collect();
        let k = wavenumber(omega, depth);
        for (x, z) in [(0.0, -0.01), (0.33, -0.2), (-0.8, -0.55)] {
            let airy = (k * x).cos() * (k * (z + depth)).cosh() / (k * depth).cosh();
            assert!(((field.total_head(&signals, Point2::new(x, z)) + z) / amplitude - airy).abs() < 0.02);
        }
    }
}
