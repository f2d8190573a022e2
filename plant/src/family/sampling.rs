//! Points in the unit cube, each found from its own number without the others.

use crate::random::Stream;

/// One side of the unit cube.
#[derive(Clone, Debug)]
pub struct Dimension {
    /// Names its random stream, so that adding a dimension changes no other.
    pub name: String,
    /// Whether its ends stand for the tails of a distribution, rather than for limits.
    pub has_tails: bool,
}

/// How points are spread over the cube.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sampling {
    /// Independently, so that more plants keep the earlier ones.
    Random,
    /// Each dimension is cut into as many slices as there are plants, and every slice gets one.
    LatinHypercube,
}

impl Sampling {
    /// The point of plant `number` out of `count`.
    pub fn point(self, dimensions: &[Dimension], seed: u64, number: u64, count: u64) -> Vec<f64> {
        let coordinate = |dimension: &Dimension| {
            let chance = Stream::new(seed, &format!("plant.{}", dimension.name), number).uniform();
            match self {
                Self::Random => chance,
                Self::LatinHypercube => {
                    let mut keys = Stream::new(seed, &format!("slices.{}", dimension.name), 0);
                    let slice = shuffled(number % count, count, keys.uniform().to_bits());
                    ((slice as f64 + chance) / count as f64).min(1.0_f64.next_down())
                }
            }
        };
        dimensions.iter().map(coordinate).collect()
    }
}

/// Where a permutation of `0..count` puts `index`. A Feistel network permutes the next power of
/// four, and is applied again until it lands in range, so no table is held.
fn shuffled(mut index: u64, count: u64, key: u64) -> u64 {
    let half = count.next_power_of_two().ilog2().div_ceil(2).max(2);
    let mask = (1 << half) - 1;
    loop {
        let (mut left, mut right) = (index >> half, index & mask);
        for round in 0..8 {
            (left, right) = (right, left ^ (scramble(scramble(key ^ round) ^ right) & mask));
        }
        index = left << half | right;
        if index < count {
            return index;
        }
    }
}

/// The mixing function of SplitMix64.
fn scramble(value: u64) -> u64 {
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points(sampling: Sampling, names: &[&str], count: u64) -> Vec<Vec<f64>> {
        let dimension = |name: &&str| Dimension { name: name.to_string(), has_tails: false };
        let dimensions: Vec<_> = names.iter().map(dimension).collect();
        (0..count).map(|number| sampling.point(&dimensions, 7, number, count)).collect()
    }

    #[test]
    fn a_latin_hypercube_fills_every_slice_once_and_its_dimensions_are_unrelated() {
        for count in [1, 2, 17, 1000] {
            let points = points(Sampling::LatinHypercube, &["a", "b"], count);
            for dimension in 0..2 {
                let mut slices: Vec<u64> =
                    points.iter().map(|point| (point[dimension] * count as f64) as u64).collect();
                slices.sort();
                assert!(slices.into_iter().eq(0..count));
            }
            let covariance: f64 = points.iter().map(|point| (point[0] - 0.5) * (point[1] - 0.5)).sum();
            assert!((12.0 * covariance / count as f64).abs() < 3.5 / (count as f64).sqrt());
        }
    }

    #[test]
    fn more_plants_or_dimensions_keep_the_random_points() {
        let (few, many) = (points(Sampling::Random, &["b"], 3), points(Sampling::Random, &["a", "b"], 9));
        assert!(few.iter().zip(many).all(|(few, many)| few[0] == many[1]));
    }
}
