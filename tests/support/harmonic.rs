//! Complex amplitudes, from a trace and from `wavetank response`.

use num_complex::Complex64;
use serde_json::Value;

use super::{Lab, Trace};

impl Trace {
    /// The `X` of `Re(X exp(i omega t))` in a signal after `from` seconds. A Hann window keeps
    /// other frequencies and slow drifts out.
    pub fn amplitude(&self, name: &str, omega: f64, from: f64) -> Complex64 {
        let length = self["time"][self.rows() - 1] - from;
        let (mut sum, mut weights) = (Complex64::ZERO, 0.0);
        for (&time, &value) in self["time"].iter().zip(&self[name]) {
            let phase = std::f64::consts::PI * (time - from).max(0.0) / length;
            let weight = phase.sin().powi(4);
            sum += Complex64::from_polar(weight * value, -omega * time);
            weights += weight;
        }
        2.0 * sum / weights
    }
}

/// What `wavetank response --json` printed.
pub struct Response(pub Value);

impl Lab {
    #[track_caller]
    pub fn response(&self, device: &str, omegas: &[f64]) -> Response {
        let list: Vec<String> = omegas.iter().map(f64::to_string).collect();
        let arguments = ["response", device, "--json", "--omega", &list.join(",")];
        Response(self.wavetank(&arguments).succeeded().json())
    }
}

impl Response {
    pub fn admittance(&self, frequency: usize, output: usize, input: usize) -> Complex64 {
        complex(&self.0["admittance"][frequency][output][input])
    }

    pub fn excitation(&self, frequency: usize, coordinate: usize) -> Complex64 {
        complex(&self.0["excitation"][frequency][coordinate])
    }
}

fn complex(pair: &Value) -> Complex64 {
    Complex64::new(pair[0].as_f64().unwrap(), pair[1].as_f64().unwrap())
}

/// Asserts that `value` is within a `fraction` of `expected`, in size and phase together.
#[track_caller]
pub fn assert_phasor(value: Complex64, expected: Complex64, fraction: f64) {
    let error = (value / expected - 1.0).norm();
    println!("{}: {error:.1e}", std::panic::Location::caller());
    assert!(error <= fraction, "{value} is {error:.2e} of {expected} away from it, more than {fraction}");
}

/// The root of the mean square.
pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let (count, squares) =
        values.into_iter().fold((0.0, 0.0), |sums, value| (sums.0 + 1.0, sums.1 + value * value));
    (squares / count).sqrt()
}
