//! The two barges against Jaramillo-Lopez et al. (2020).

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::support::{Lab, assert_close, assert_phasor, assert_says, run};

const LEVER: f64 = 0.071;
const FORE: usize = 3;
const AFT: usize = 4;

/// Their equation 13, from motor force to hinge angle: `[output][input]`, fore first.
const PRINTED: [[([f64; 4], [f64; 5]); 2]; 2] = [
    [
        ([-0.2311, -3.0973, -1.065, 0.02726], [1.0, 2.3392, 19.379, 6.9114, 0.01596]),
        ([0.1637, 2.273, 0.2364, -0.003216], [1.0, 1.735, 18.66, 0.7318, 0.01862]),
    ],
    [
        ([0.09032, 2.5934, 3.9625, 0.2261], [1.0, 3.609, 23.18, 34.751, 3.148]),
        ([-0.1201, -3.5174, -15.0458, -0.809], [1.0, 8.7875, 31.992, 135.124, 0.2377]),
    ],
];

/// The printed function in radians per newton metre, with our sign.
fn printed(output: usize, input: usize, omega: f64) -> Complex64 {
    let at = |terms: &[f64]| {
        terms.iter().fold(Complex64::ZERO, |sum, term| sum * Complex64::new(0.0, omega) + term)
    };
    let (numerator, denominator) = &PRINTED[output][input];
    -at(numerator) / at(denominator) * 1f64.to_radians() / LEVER
}

#[test]
fn the_hinges_resonate_where_the_papers_do() {
    let omegas: Vec<f64> = (250..650).map(|hundredths| f64::from(hundredths) / 100.0).collect();
    let response = Lab::new().response("hinge-barge", &omegas);
    let peak =
        |gain: &dyn Fn(usize) -> f64| (0..omegas.len()).max_by(|&a, &b| gain(a).total_cmp(&gain(b))).unwrap();
    for (hinge, (driven, other)) in [(FORE, AFT), (AFT, FORE)].into_iter().enumerate() {
        let ours = peak(&|row| response.admittance(row, driven, driven).norm() / omegas[row]);
        let theirs = peak(&|row| printed(hinge, hinge, omegas[row]).norm());
        assert_close(omegas[ours], omegas[theirs], 0.1);
        let cross = response.admittance(ours, other, driven) / response.admittance(ours, driven, driven);
        assert!(cross.arg().abs().to_degrees() > 160.0, "the other hinge moves in anti-phase: {cross}");
    }
}

#[test]
fn a_long_wave_lifts_the_barge_without_bending_it() {
    let (omega, amplitude) = (0.4, 0.01);
    let trace = run(&format!(
        "device = 'hinge-barge'\nduration = 600.0\nstep = 0.02\ncontroller.period = 0.2\ngauges.next = 0.01
        sea = {{ kind = 'regular', height = 0.02, period = {}, ramp = 150.0 }}",
        TAU / omega
    ))
    .trace;
    let of = |name| trace.amplitude(name, omega, 200.0);
    let slope = (of("next.elevation") - of("elevation")) / 0.01;
    assert_phasor(of("heave.position"), amplitude.into(), 0.02);
    // Positive pitch lowers the down-wave end.
    assert_phasor(of("pitch.position"), -slope, 0.1);
    for hinge in ["fore.position", "aft.position"] {
        let bend = of(hinge).norm() / slope.norm();
        println!("{hinge} is {bend:.3} of the slope");
        assert!(bend < 0.12);
    }
}

#[test]
fn the_identified_barge_is_stepped_as_its_polynomials_say() {
    let (lab, step) = (Lab::new(), 1e-3);
    let response = lab.response("hinge-barge-identified", &[3.5, 5.0]);
    for (input, pto) in ["fore", "aft"].into_iter().enumerate() {
        let scenario = format!(
            "device = 'hinge-barge-identified'\nduration = 50.0
            forcing = {{ kind = 'multisine', pto = '{pto}', amplitude = 0.1, omega_min = 3.5, omega_max = 5.0, count = 2 }}"
        );
        let trace = lab.run(&scenario, &[]).trace;
        for (row, omega) in [3.5, 5.0].into_iter().enumerate() {
            // A held force lags its samples by half a step.
            let force =
                trace.amplitude(&format!("{pto}.pto"), omega, 10.0) * Complex64::cis(-omega * step / 2.0);
            for (output, angle) in ["fore.position", "aft.position"].into_iter().enumerate() {
                let expected = printed(output, input, omega);
                assert_phasor(trace.amplitude(angle, omega, 10.0) / force, expected, 1e-3);
                assert_phasor(
                    response.admittance(row, output, input),
                    expected * Complex64::new(0.0, omega),
                    1e-8,
                );
            }
        }
    }
}

#[test]
fn the_identified_barge_says_what_it_cannot_do() {
    let (lab, barge) = (Lab::new(), "device = 'hinge-barge-identified'\nduration = 1.0\n");
    let run = lab.run(barge, &[]);
    assert_says(&run.stderr, &["warning", "4.3 rad/s"]);
    assert!(!run.trace.names.iter().any(|name| name.ends_with("acceleration")));
    assert_says(
        &lab.refusal(&format!("{barge}bridge.sensors = ['fore.acceleration']")),
        &["fore.acceleration"],
    );
    assert_says(
        &lab.refusal(&format!("{barge}sea = {{ kind = 'regular', height = 0.01, period = 1.5 }}")),
        &["still water"],
    );
}

/// The velocity jumps by `D` times the force, so each sample of a damper's force is `-gain D` times
/// the last. That grows once the gain passes the inverse of D's largest eigenvalue.
#[test]
fn a_sampled_damper_on_the_identified_barge_has_a_highest_gain() {
    let jump = |output: usize, input: usize| -PRINTED[output][input].0[0] * 1f64.to_radians() / LEVER;
    let (mean, half_difference) = ((jump(0, 0) + jump(1, 1)) / 2.0, (jump(0, 0) - jump(1, 1)) / 2.0);
    let highest = 1.0 / (mean + (half_difference.powi(2) + jump(0, 1) * jump(1, 0)).sqrt());
    assert_close(highest, 13.15, 1e-3);

    let damped = |gain: f64| {
        run(&format!(
            "device = 'hinge-barge-identified'\nduration = 3.0\ncontroller = {{ kind = 'damper', damping = {gain} }}
            forcing = {{ kind = 'chirp', pto = 'fore', amplitude = 1.0, omega_min = 4.0, omega_max = 5.0 }}"
        ))
    };
    let (below, above) = (damped(0.97 * highest), damped(1.03 * highest));
    assert_eq!((below.outcome(), above.outcome()), ("completed", "unstable"));
    assert!(below.metric("fore.peak_pto") < 2.0 && above.metric("fore.peak_pto") > 1e3);
}
