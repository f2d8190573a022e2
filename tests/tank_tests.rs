//! The tests that a tank runs: a fixed and a free body, and forcing through the PTO.

use crate::support::{Lab, Trace, assert_close, assert_phasor};

fn forced(lab: &Lab, seed: u32, forcing: &str) -> Trace {
    let scenario = format!(
        "device = 'wavestar'\nduration = 40.0\nseed = {seed}\ncontroller.period = 0.01\n[forcing]\n{forcing}"
    );
    lab.run(&scenario, &[]).trace
}

#[test]
fn a_fixed_and_a_free_body_meet_the_same_wave_and_force() {
    let lab = Lab::new();
    let [fixed, free] =
        ["fixed-body", "free-body"].map(|name| lab.run_named(name, &["--set", "duration=20"]));
    for name in ["elevation", "near.elevation", "arm.excitation"] {
        assert!(fixed.trace[name] == free.trace[name], "{name} differs");
    }
    for name in ["arm.position", "arm.velocity", "arm.acceleration"] {
        assert!(fixed.trace[name].iter().all(|&value| value == 0.0), "{name} is not zero");
    }
    assert!(fixed.metric("arm.rms_excitation") > 1.0 && free.metric("arm.rms_position") > 0.01);
}

#[test]
fn a_chirp_sweeps_its_band_between_its_times() {
    let trace = forced(
        &Lab::new(),
        0,
        "kind = 'chirp'\namplitude = 2.0\nomega_min = 1.0\nomega_max = 11.0\nfrom = 5.0\nto = 25.0",
    );
    for (time, force) in trace["time"].iter().zip(&trace["arm.pto"]) {
        let since = time - 5.0;
        let expected =
            if (0.0..=20.0).contains(&since) { 2.0 * (since + 0.25 * since * since).sin() } else { 0.0 };
        assert!((force - expected).abs() < 1e-9, "{force} at {time} s");
    }
}

#[test]
fn a_multisine_measures_the_admittance() {
    let lab = Lab::new();
    let trace =
        forced(&lab, 0, "kind = 'multisine'\namplitude = 0.5\nomega_min = 3.0\nomega_max = 9.0\ncount = 3");
    let response = lab.response("wavestar", &[3.0, 6.0, 9.0]);
    for (row, omega) in [3.0, 6.0, 9.0].into_iter().enumerate() {
        let force = trace.amplitude("arm.pto", omega, 10.0);
        assert_close(force.norm(), 0.5, 1e-4);
        // A held force lags its samples by half a period.
        let held = force * num_complex::Complex64::cis(-omega * 0.005);
        assert_phasor(
            trace.amplitude("arm.velocity", omega, 10.0) / held,
            response.admittance(row, 0, 0),
            2e-3,
        );
    }
}

#[test]
fn random_steps_keep_to_their_limits_and_follow_the_seed() {
    let lab = Lab::new();
    let [first, again, other] = [0, 0, 1].map(|seed| {
        forced(&lab, seed, "kind = 'random-steps'\namplitude = 2.0\nhold_min = 0.2\nhold_max = 0.6")
    });
    assert!(first["arm.pto"] == again["arm.pto"] && first["arm.pto"] != other["arm.pto"]);
    let mut levels: Vec<&[f64]> = first["arm.pto"].chunk_by(|a, b| a == b).collect();
    levels.pop();
    assert!(levels.iter().all(|level| (20..=60).contains(&level.len()) && level[0].abs() <= 2.0));
    assert!(levels.iter().any(|level| level.len() < 25) && levels.iter().any(|level| level.len() > 55));
    assert!(levels.iter().any(|level| level[0] < -1.5) && levels.iter().any(|level| level[0] > 1.5));
}

#[test]
fn a_steady_torque_from_a_file_lifts_the_arm_against_its_stiffness() {
    let lab = Lab::new();
    lab.write("torque.csv", "time,torque\n0,0\n2,4\n40,4\n");
    let trace = forced(&lab, 0, "kind = 'file'\nfile = 'torque.csv'");
    assert_close(trace.at("arm.pto", 0.5), 1.0, 1e-12);
    assert_close(trace.at("arm.position", 40.0), 4.0 / 92.33, 1e-4);
}
