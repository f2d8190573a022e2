//! The model of Guo et al. (2018) against answers computed independently with SciPy.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::support::{Lab, Run, assert_close, assert_phasor, run};

const DECAY_TIMES: [f64; 4] = [1.0, 2.0, 5.0, 10.0];

fn decay(more: &str) -> Run {
    run(&format!("device = 'point-absorber'\nduration = 12.0\ninitial.heave = 0.03\n{more}"))
}

fn assert_decays_through(run: &Run, positions: [f64; 4]) {
    for (time, expected) in DECAY_TIMES.into_iter().zip(positions) {
        let error = (run.trace.at("heave.position", time) - expected).abs();
        println!("{error:.1e} m at {time} s");
        assert!(error < 1e-6);
    }
}

fn in_regular_wave(period: f64, duration: f64, controller: &str) -> serde_json::Value {
    let lab = Lab::new();
    let scenario = format!(
        "device = 'point-absorber'\nduration = {duration}\nscore.from = {}
        sea = {{ kind = 'regular', height = 0.08, period = {period} }}\n{controller}",
        duration - 20.0
    );
    lab.write("wave.toml", scenario);
    lab.wavetank(&["run", "wave.toml", "--json"]).succeeded().json()["metrics"].take()
}

#[test]
fn frequency_response() {
    let expected = [
        (2.0, (2.98716e-05, 0.003417941), (591.6202, -3.101358)),
        (4.0, (0.0009439263, 0.01460236), (378.3079, -10.10525)),
        (5.0, (0.04363273, 0.09103472), (253.9395, 3.635776)),
        (5.2, (0.2208915, -0.07298111), (234.5362, 6.77665)),
        (7.0, (0.0002331516, -0.01214776), (98.48321, -4.921683)),
    ];
    let omegas = expected.map(|row| row.0);
    let response = Lab::new().response("point-absorber", &omegas);
    assert_eq!(response.0["omega"], serde_json::json!(omegas));
    assert_eq!(response.0["coordinates"], serde_json::json!(["heave"]));
    for (row, (_, admittance, excitation)) in expected.into_iter().enumerate() {
        assert_phasor(response.admittance(row, 0, 0), Complex64::new(admittance.0, admittance.1), 1e-6);
        assert_phasor(response.excitation(row, 0), Complex64::new(excitation.0, excitation.1), 1e-6);
    }
}

#[test]
fn free_decay() {
    assert_decays_through(&decay(""), [0.01168119, -0.01652397, 0.01564139, 0.001765854]);
}

#[test]
fn decay_under_a_sampled_pi() {
    let run = decay("controller = { kind = 'pi', damping = 6.0, stiffness = -200.0, period = 0.02 }");
    assert_decays_through(&run, [-0.01001367, -0.01334544, -0.008524201, 0.002121206]);
}

#[test]
fn the_decay_does_not_depend_on_the_step() {
    let [fine, coarser @ ..] =
        [0.005, 0.015, 0.04].map(|step| decay(&format!("step = {step}\ncontroller.period = 0.12")));
    for run in coarser {
        assert_eq!(run.trace.rows(), 101);
        for (coarse, other) in run.trace["heave.position"].iter().zip(&fine.trace["heave.position"]) {
            assert!((coarse - other).abs() < 1e-12, "{coarse} against {other}");
        }
    }
}

#[test]
fn regular_waves_with_a_damper() {
    for (period, amplitude, power) in
        [(2.0, 0.04449503, 0.1953988), (1.25, 0.07866806, 1.563633), (1.0, 0.01695845, 0.1135348)]
    {
        let metrics = in_regular_wave(period, 80.0, "controller = { kind = 'damper', damping = 20.0 }");
        assert_close(metrics["heave.peak_position"].as_f64().unwrap(), amplitude, 0.002);
        assert_close(metrics["mean_power"].as_f64().unwrap(), power, 0.002);
    }
}

#[test]
fn matched_gains_reach_the_unconstrained_optimum() {
    for (period, power) in [(2.0, 12.68249), (1.25, 2.965962), (1.0, 1.818454)] {
        // Holding a large spring force for a step adds damping, so the step is short.
        let controller =
            format!("step = 1e-4\ncontroller = {{ kind = 'pi', match_omega = {} }}", TAU / period);
        let metrics = in_regular_wave(period, 140.0, &controller);
        assert_close(metrics["mean_power"].as_f64().unwrap(), power, 0.002);
    }
}

#[test]
fn mean_power_in_an_irregular_sea() {
    let arguments =
        ["run", "point-absorber", "--json", "--set", "duration=3600", "--set", "controller.period=0.001"];
    let summary = Lab::new().wavetank(&arguments).succeeded().json();
    assert_close(summary["metrics"]["mean_power"].as_f64().unwrap(), 0.1401742, 0.02);
    assert_close(summary["metrics"]["hm0"].as_f64().unwrap(), 0.06, 0.01);
}
