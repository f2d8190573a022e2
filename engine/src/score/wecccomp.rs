//! The score of the WECCCOMP competition, which rewards electrical power and charges for force, stroke and unevenness.

const EFFICIENCY: f64 = 0.7;
const REFERENCE_FORCE: f64 = 60.0;
const REFERENCE_STROKE: f64 = 0.08;
const PERCENTILE: f64 = 0.98;

/// The sums that the score is made of.
#[derive(Clone, Debug, Default)]
pub struct Wecccomp {
    power_sum: f64,
    magnitude_sum: f64,
    power: Magnitudes,
    force: Magnitudes,
    stroke: Magnitudes,
}

impl Wecccomp {
    /// Adds a step's absorbed mechanical power, and the motor's force and stroke.
    pub fn add(&mut self, absorbed: f64, force: f64, stroke: f64) {
        let power = if absorbed > 0.0 { absorbed * EFFICIENCY } else { absorbed / EFFICIENCY };
        self.power_sum += power;
        self.magnitude_sum += power.abs();
        self.power.add(power);
        self.force.add(force);
        self.stroke.add(stroke);
    }

    pub fn score(&self) -> f64 {
        let count = self.power.count as f64;
        let evenness = self.magnitude_sum / count / self.power.percentile();
        self.power_sum
            / count
            / (2.0 + self.force.percentile() / REFERENCE_FORCE + self.stroke.percentile() / REFERENCE_STROKE
                - evenness)
    }
}

/// A histogram of magnitudes in bins a thousandth of their value wide, so that a run of any length needs no more memory.
#[derive(Clone, Debug)]
struct Magnitudes {
    bins: Vec<u64>,
    count: u64,
}

impl Magnitudes {
    /// A positive number's bits rise with it, so its exponent and first ten digits are its bin.
    const DROPPED_BITS: u32 = 42;
    const RANGE: (f64, f64) = (1e-9, 1e9);

    fn bin(magnitude: f64) -> usize {
        let key = |value: f64| value.to_bits() >> Self::DROPPED_BITS;
        (key(magnitude).clamp(key(Self::RANGE.0), key(Self::RANGE.1)) - key(Self::RANGE.0)) as usize
    }

    fn add(&mut self, value: f64) {
        self.bins[Self::bin(value.abs())] += 1;
        self.count += 1;
    }

    fn percentile(&self) -> f64 {
        let edge = |bin: usize| {
            f64::from_bits(
                ((Self::RANGE.0.to_bits() >> Self::DROPPED_BITS) + bin as u64) << Self::DROPPED_BITS,
            )
        };
        let mut wanted = PERCENTILE * self.count as f64;
        for (bin, &count) in self.bins.iter().enumerate().filter(|(_, count)| **count > 0) {
            if wanted <= count as f64 {
                return edge(bin) + (edge(bin + 1) - edge(bin)) * wanted / count as f64;
            }
            wanted -= count as f64;
        }
        f64::NAN
    }
}

impl Default for Magnitudes {
    fn default() -> Self {
        Self { bins: vec![0; Self::bin(Self::RANGE.1) + 1], count: 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_against_a_damper_has_the_score_worked_out_by_hand() {
        let (mut sums, omega) = (Wecccomp::default(), std::f64::consts::TAU / 1.412);
        for step in 0..141_200 {
            let (sin, cos) = (omega * 0.001 * f64::from(step)).sin_cos();
            let velocity = 0.02 * omega * cos;
            sums.add(200.0 * velocity * velocity, -200.0 * velocity, 0.02 * sin);
        }
        assert!((sums.score() - 0.2710).abs() < 1e-4, "{}", sums.score());
    }
}
