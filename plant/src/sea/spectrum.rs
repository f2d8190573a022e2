//! Variance density spectra, over frequency in rad/s.

use std::f64::consts::TAU;

use crate::interpolate::linear;

/// A parametric spectrum is kept between these multiples of its peak frequency, which hold 99.9% of it.
const PARAMETRIC_BAND: (f64, f64) = (0.4, 6.0);
const INTEGRATION_POINTS: usize = 4000;

/// A one-sided spectrum in m² s/rad.
#[derive(Clone, Debug)]
pub struct Spectrum {
    shape: Shape,
    band: (f64, f64),
}

#[derive(Clone, Debug)]
enum Shape {
    Jonswap { level: f64, peak: f64, gamma: f64 },
    Table { omega: Vec<f64>, density: Vec<f64> },
}

impl Spectrum {
    /// JONSWAP, scaled so that its Hm0 is `hs`. With `gamma` 1 it is Pierson-Moskowitz.
    pub fn jonswap(hs: f64, tp: f64, gamma: f64) -> Self {
        let peak = TAU / tp;
        let band = (PARAMETRIC_BAND.0 * peak, PARAMETRIC_BAND.1 * peak);
        let with_level = |level| Self { shape: Shape::Jonswap { level, peak, gamma }, band };
        with_level(hs * hs / 16.0 / with_level(1.0).variance())
    }

    /// The same density all over a band, with an Hm0 of `hs`.
    pub fn white(hs: f64, band: (f64, f64)) -> Self {
        Self::table(vec![band.0, band.1], vec![hs * hs / 16.0 / (band.1 - band.0); 2])
    }

    /// Straight lines between two or more points at rising frequencies.
    pub fn table(omega: Vec<f64>, density: Vec<f64>) -> Self {
        Self { band: (omega[0], omega[omega.len() - 1]), shape: Shape::Table { omega, density } }
    }

    /// The same spectrum with nothing outside `band`.
    pub fn cut_to(self, band: (f64, f64)) -> Self {
        let low = self.band.0.max(band.0);
        Self { band: (low, self.band.1.min(band.1).max(low)), ..self }
    }

    /// The frequencies outside which the density is zero.
    pub fn band(&self) -> (f64, f64) {
        self.band
    }

    /// The density at `omega`.
    pub fn density(&self, omega: f64) -> f64 {
        let inside = omega.clamp(self.band.0, self.band.1);
        if (inside - omega).abs() > 1e-12 * omega {
            return 0.0;
        }
        match &self.shape {
            Shape::Jonswap { level, peak, gamma } => {
                let ratio = inside / peak;
                let width = if ratio <= 1.0 { 0.07 } else { 0.09 };
                let enhancement = gamma.ln() * (-0.5 * ((ratio - 1.0) / width).powi(2)).exp();
                level * ratio.powi(-5) * (enhancement - 1.25 * ratio.powi(-4)).exp()
            }
            Shape::Table { omega, density } => linear(omega, density, inside),
        }
    }

    /// The elevation's variance, m².
    pub fn variance(&self) -> f64 {
        self.integral(|_| 1.0)
    }

    /// The integral of `weight` times the density.
    pub fn integral(&self, weight: impl Fn(f64) -> f64) -> f64 {
        self.slices().map(|(omega, variance)| weight(omega) * variance).sum()
    }

    /// The middle frequency and the variance of each of many thin slices.
    pub(super) fn slices(&self) -> impl Iterator<Item = (f64, f64)> {
        let edges = self.edges();
        (1..edges.len()).map(move |index| {
            let middle = 0.5 * (edges[index - 1] + edges[index]);
            (middle, self.density(middle) * (edges[index] - edges[index - 1]))
        })
    }

    /// The period at which the density is highest, or in the middle of a flat top.
    pub fn peak_period(&self) -> f64 {
        let (omega, density) = match &self.shape {
            Shape::Jonswap { peak, .. } => return TAU / peak,
            Shape::Table { omega, density } => (omega, density),
        };
        let highest = density.iter().copied().fold(0.0, f64::max);
        let first = density.iter().position(|&value| value == highest).unwrap_or(0);
        let flat = density[first..].iter().take_while(|&&value| value == highest).count().max(1);
        let peak = 0.5 * (omega[first] + omega[first + flat - 1]);
        TAU / if peak > 0.0 { peak } else { omega[1] }
    }

    /// Fine slices of the band that also break at every point of a table.
    fn edges(&self) -> Vec<f64> {
        let (low, high) = self.band;
        let even = (0..=INTEGRATION_POINTS)
            .map(|index| low + (high - low) * index as f64 / INTEGRATION_POINTS as f64);
        let mut edges: Vec<f64> = even.collect();
        if let Shape::Table { omega, .. } = &self.shape {
            edges.extend(omega.iter().filter(|point| (low..high).contains(point)));
            edges.sort_by(f64::total_cmp);
        }
        edges
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::GRAVITY;
    use crate::sea::group_velocity;

    fn assert_close(actual: f64, expected: f64) {
        assert!((actual / expected - 1.0).abs() < 5e-3, "{actual} is not {expected}");
    }

    #[test]
    fn no_two_pi_is_astray() {
        assert_close(TAU * Spectrum::jonswap(2.0, 8.0, 3.3).density(TAU / 8.0), 6.215);
        let spectrum = Spectrum::jonswap(2.0, 8.0, 1.0);
        assert_close(TAU * spectrum.density(TAU / 8.0), 2.865);
        assert_close(spectrum.integral(|omega| TAU / omega) / spectrum.variance(), 6.858);
        assert_close(
            1025.0 * GRAVITY * spectrum.integral(|omega| group_velocity(omega, f64::INFINITY)),
            13460.0,
        );
    }

    #[test]
    fn a_table_holds_the_area_under_its_lines() {
        let spectrum = Spectrum::table(vec![1.0, 1.001, 4.0], vec![0.0, 2.0, 0.0]);
        assert!((spectrum.variance() - 3.0).abs() < 1e-12);
        assert!((Spectrum::white(4.0, (2.0, 6.0)).cut_to((0.0, 3.0)).variance() - 0.25).abs() < 1e-12);
    }
}
