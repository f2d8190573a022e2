//! The pressure under the undisturbed waves.

use nalgebra::Point2;
use num_complex::Complex64;

use crate::geometry::Pose;
use crate::sea::{Basin, wavenumber};

/// Of fresh water, kg/m³.
pub const DENSITY: f64 = 1000.0;

/// The field is known at these shares of its reach below the surface, closer together near both ends.
const LEVELS: [f64; 4] = [0.0, 0.25, 0.75, 1.0];
const STATIONS_PER_WAVELENGTH: f64 = 16.0;
const MAX_STATIONS: f64 = 48.0;
const BATCH: usize = 32;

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
    stations_per_metre: f64,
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
            stations_per_metre: intervals / (x.1 - x.0),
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
        let x = self.first_x + (signal / LEVELS.len()) as f64 / self.stations_per_metre;
        head(basin, omega, self.depth, Point2::new(x, -self.reach * LEVELS[signal % LEVELS.len()]))
    }

    /// The whole pressure at each of a body's points, in metres of water; negative by its height if it is in the air.
    /// The linear field is stretched to the moving surface (Wheeler, 1970), so that it is zero there.
    #[inline(always)]
    pub fn total_heads(&self, signals: &[f64], pose: Pose, points: &[Point2<f64>], heads: &mut [f64]) {
        let (stations, last) = (signals.as_chunks::<4>().0, self.stations as f64 - 1.0);
        // Three passes over a batch, so that each fills vector lanes.
        let ([mut whole, mut part, mut z], mut levels) = ([[0.0; BATCH]; 3], [[0.0; 4]; BATCH]);
        for (points, heads) in points.chunks(BATCH).zip(heads.chunks_mut(BATCH)) {
            for (index, point) in points.iter().enumerate() {
                let point = pose * point;
                let along = ((point.x - self.first_x) * self.stations_per_metre).max(0.0).min(last);
                whole[index] = along.floor().min(last - 1.0);
                (part[index], z[index]) = (along - whole[index], point.y);
            }
            for (index, levels) in levels[..points.len()].iter_mut().enumerate() {
                let station = whole[index] as i32 as usize;
                let (near, next, part) = (stations[station], stations[station + 1], part[index]);
                *levels = std::array::from_fn(|level| near[level] + part * (next[level] - near[level]));
            }
            for ((head, &levels), &z) in heads[..points.len()].iter_mut().zip(&levels).zip(&z) {
                *head = self.below(levels, z);
            }
        }
    }

    /// The whole head at a height, from the dynamic head at the four levels there.
    #[inline(always)]
    fn below(&self, [a, b, c, d]: [f64; 4], z: f64) -> f64 {
        let s = ((a - z) / (self.reach * (1.0 + a * self.depth.recip()).max(0.1))).clamp(0.0, 1.0);
        // Lagrange's cubic through the four levels. In the air it stays at the first.
        let (s1, s2, s3) = (s - LEVELS[1], s - LEVELS[2], s - LEVELS[3]);
        16.0 / 3.0 * (s2 * s3 * (2.0 * b * s - a * s1) + s * s1 * (d * s2 - 2.0 * c * s3)) - z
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
            let mut head = [0.0];
            field.total_heads(&signals, Pose::identity(), &[Point2::new(x, z)], &mut head);
            assert!(((head[0] + z) / amplitude - airy).abs() < 0.02);
        }
    }
}
