//! The Wavestar, as it is stepped, against the WAMIT run of the WECCCOMP competition.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::support::{Lab, assert_close, assert_phasor};

const INERTIA: f64 = 1.04;
const STIFFNESS: f64 = 92.33;
const VISCOUS_DAMPING: f64 = 1.8;

/// Frequency, added inertia, damping, excitation and its phase in degrees.
const WAMIT: [[f64; 5]; 6] = [
    [2.0, 0.873, 0.422, 210.2, 3.0],
    [3.4, 0.817, 0.819, 189.6, 8.1],
    [4.4, 0.782, 1.205, 171.4, 13.2],
    [6.4, 0.678, 2.157, 142.6, 32.1],
    [8.0, 0.578, 2.779, 132.9, 48.7],
    [10.0, 0.467, 3.109, 116.3, 67.4],
];

#[test]
fn coefficients_measured_in_the_tank_match_wamit() {
    let lab = Lab::new();
    let waves = WAMIT.map(|row| format!("{{ height = 0.01, period = {} }}", TAU / row[0]));
    let scenario = format!(
        "device = 'wavestar'\nduration = 100.0\ncontroller.period = 0.01\nsea = {{ kind = 'sines', waves = [{}] }}",
        waves.join(", ")
    );
    let trace = lab.run(&scenario, &[]).trace;
    let response = lab.response("wavestar", &WAMIT.map(|row| row[0]));
    for (row, [omega, added_inertia, damping, excitation, phase]) in WAMIT.into_iter().enumerate() {
        let [elevation, force, velocity] =
            ["elevation", "arm.excitation", "arm.velocity"].map(|name| trace.amplitude(name, omega, 30.0));
        let impedance = force / velocity;
        assert_close((impedance.im + STIFFNESS / omega) / omega - INERTIA, added_inertia, 0.05);
        assert_close(impedance.re - VISCOUS_DAMPING, damping, 0.05);
        assert_close((force / elevation).norm(), excitation, 0.05);
        let degrees_off = (force / elevation).arg().to_degrees() - phase;
        println!("{degrees_off:.2} degrees at {omega} rad/s");
        assert!(degrees_off.abs() < 3.0);

        assert_phasor(elevation, Complex64::from(0.005), 1e-4);
        assert_phasor(response.admittance(row, 0, 0), velocity / force, 1e-3);
        assert_phasor(response.excitation(row, 0), force / elevation, 1e-3);
    }
}

#[test]
fn a_sudden_torque_meets_the_infinite_frequency_inertia() {
    let admittance = Lab::new().response("wavestar", &[1e5]).admittance(0, 0, 0);
    assert_close(admittance.inv().im / 1e5 - INERTIA, 0.4805, 0.05);
}
