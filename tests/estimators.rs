//! Estimators of the wave force, built in and outside.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::support::{Lab, Run, WAVETANK, assert_close, assert_phasor, assert_says, rms};

const IRREGULAR: &str = "
device = 'point-absorber'
duration = 40.0
step = 0.005
sea = { kind = 'pierson-moskowitz', hs = 0.06, tp = 1.4 }
controller = { kind = 'damper', period = 0.01, damping = 20.0 }
estimator = { kind = 'kalman' }
score = { from = 12.0 }
";

const REGULAR: &str = "
device = 'wavestar'
duration = 20.0
sea = { kind = 'regular', height = 0.04, period = 1.0 }
controller = { kind = 'damper', period = 0.002, damping = 5.0 }
score = { from = 10.0 }
";

fn force_to_estimate(run: &Run) -> Complex64 {
    run.trace.amplitude("arm.excitation_estimate", TAU, 10.0)
        / run.trace.amplitude("arm.excitation", TAU, 10.0)
}

#[test]
fn every_kind_follows_the_force_on_the_ideal_rig() {
    let lab = Lab::new();
    for (kind, least) in [
        ("kalman", 0.98),
        ("uio", 0.9),
        ("pad2ef", 0.97),
        ("w2ef", 0.9),
        ("harmonic-oscillator", 0.85),
        ("random-walk", 0.85),
    ] {
        let fit = lab.run_set(IRREGULAR, &[&format!("estimator.kind={kind}")]).metric("heave.estimate_fit");
        assert!(fit > least, "{kind} fits {fit}");
    }
}

#[test]
fn on_a_noisy_rig_an_observer_slows_down_and_one_that_amplifies_is_warned_of() {
    let lab = Lab::new();
    let fit = |more: &[&str]| {
        let noisy = ["estimator.kind=uio", "rig.sensors.\"heave.position\".noise=5e-5"];
        lab.run_set(IRREGULAR, &[&noisy[..], more].concat()).metric("heave.estimate_fit")
    };
    assert!(fit(&[]) > fit(&["estimator.pole_speed=10"]).max(fit(&["estimator.pole_speed=60"])));
    let slow = lab.run_set(IRREGULAR, &["estimator.kind=harmonic-oscillator", "estimator.pole_speed=0.5"]);
    assert_says(&slow.stderr, &["amplifies"]);
}

#[test]
fn the_measures_are_those_of_the_trace_and_the_estimator_changes_nothing_else() {
    let lab = Lab::new();
    let run = lab.run_set(IRREGULAR, &["estimator.kind=random-walk"]);
    let [truth, estimate] =
        ["heave.excitation", "heave.excitation_estimate"].map(|name| &run.trace[name][1200..4000]);
    let mean = truth.iter().sum::<f64>() / truth.len() as f64;
    let error = rms(truth.iter().zip(estimate).map(|(truth, estimate)| estimate - truth));
    let relative = error / rms(truth.iter().map(|force| force - mean));
    for (name, expected) in
        [("mse", error * error), ("nrmse", relative), ("nmse", relative * relative), ("fit", 1.0 - relative)]
    {
        assert_close(run.metric(&format!("heave.estimate_{name}")), expected, 1e-9);
    }
    assert_eq!(
        run.metric("mean_power"),
        lab.run_set(IRREGULAR, &["estimator.kind=none"]).metric("mean_power")
    );
}

#[test]
fn the_gain_is_one_at_a_modelled_frequency_and_not_beside_it() {
    let lab = Lab::new();
    let kinds: [&[&str]; 3] = [
        &["estimator.kind=kalman", "estimator.process_noise=1e-5"],
        &["estimator.kind=harmonic-oscillator", "estimator.pole_speed=10"],
        &[
            "estimator.kind=harmonic-oscillator",
            "estimator.pole_speed=10",
            "estimator.radiation_poles=moved",
            "device=wavestar-fourth-order",
        ],
    ];
    for kind in kinds {
        let with = |omega: String| {
            force_to_estimate(&lab.run_set(REGULAR, &[kind, &[&format!("estimator.omega={omega}")]].concat()))
        };
        assert_phasor(with(format!("[0, {TAU}, 9]")), Complex64::ONE, 1e-3);
        assert!((with(format!("[{}]", 0.75 * TAU)) - 1.0).norm() > 0.03, "{kind:?}");
    }
}

#[test]
fn a_random_walk_is_three_equal_lags_and_its_lag_is_reported() {
    let run = Lab::new().run_set(REGULAR, &["estimator.kind=random-walk", "estimator.pole_speed=40"]);
    let expected = Complex64::new(1.0, TAU / 40.0).powi(-3);
    assert_phasor(force_to_estimate(&run), expected, 1e-3);
    assert_close(run.metric("arm.estimate_lag"), -expected.arg() / TAU, 2e-3);
    assert_close(run.metric("arm.estimate_gain"), expected.norm(), 2e-3);
}

#[test]
fn the_barge_gets_an_estimate_for_every_coordinate() {
    let lab = Lab::new();
    for kind in ["kalman", "uio", "harmonic-oscillator", "w2ef"] {
        let changes = [
            "device=hinge-barge",
            "duration=25",
            "sea.hs=0.04",
            "controller.damping=4",
            &format!("estimator.kind={kind}"),
        ];
        let run = lab.run_set(IRREGULAR, &changes);
        for name in ["surge", "heave", "pitch", "fore", "aft"] {
            let fit = run.metric(&format!("{name}.estimate_fit"));
            // Most of the barge meets a wave before the gauge does, so w2ef has to foresee it.
            let least = if kind == "w2ef" && name != "aft" { 0.4 } else { 0.8 };
            assert!(fit > least, "{kind} fits {name} {fit}");
        }
    }
}

#[test]
fn a_release_in_still_water_leaves_no_lasting_estimate() {
    let run = Lab::new().run_named("free-decay", &["--set", "estimator.kind=kalman"]);
    let estimate = &run.trace["heave.excitation_estimate"];
    assert!(rms(estimate[estimate.len() / 2..].iter().copied()) < 1e-5 * estimate[0]);
}

#[test]
fn friction_biases_the_observer_but_not_the_methods_that_read_the_water() {
    let lab = Lab::new();
    let error = |kind: &str, friction: &str| {
        let changes = [&format!("estimator.kind={kind}")[..], &format!("rig.friction.heave={friction}")];
        lab.run_set(IRREGULAR, &changes).metric("heave.estimate_mse")
    };
    // The observer takes friction for a wave force, so its error grows by about the friction squared.
    assert_close(error("uio", "1.0") - error("uio", "false"), 1.0, 0.4);
    for kind in ["pad2ef", "w2ef"] {
        assert!((error(kind, "1.0") - error(kind, "false")).abs() < 0.02, "{kind}");
    }
}

#[test]
fn an_outside_estimator_is_scored_as_the_same_one_built_in() {
    let lab = Lab::new();
    let inside = lab.run(IRREGULAR, &["--set", "duration=13"]);
    let program = ["--", WAVETANK, "controller", "scenario.toml", "--set", "duration=13"];
    let outside = lab.run(
        IRREGULAR,
        &[&["--set", "duration=13", "--set", "estimator.kind=outside"][..], &program].concat(),
    );
    outside.assert_same_trace(&inside);
    assert_eq!(outside.summary["metrics"], inside.summary["metrics"]);
    let [scenario, commands] =
        ["scenario.toml", "commands.csv"].map(|name| format!("{}/{name}", outside.out));
    lab.run_named(&scenario, &["--replay", &commands]).assert_same_trace(&inside);

    let slower = lab.run(
        IRREGULAR,
        &[&["--set", "estimator.kind=outside", "--set", "controller.period=0.04"][..], &program].concat(),
    );
    assert_eq!(slower.outcome(), "controller-lost");
    assert_says(&slower.stderr, &["--set controller.period=0.04"]);
}

#[test]
fn a_client_that_knows_nothing_of_estimates_is_sent_and_asked_nothing_more() {
    let lab = Lab::new();
    let tank = lab.listen(IRREGULAR, &["--set", "duration=13"]);
    crate::support::wire::Peer::connect(tank.address).serve(|_, sensors| match sensors {
        [_, velocity] => Some(-20.0 * velocity),
        _ => None,
    });
    tank.finish().assert_same_trace(&lab.run(IRREGULAR, &["--set", "duration=13"]));
}

#[test]
fn what_cannot_be_estimated_is_refused() {
    let lab = Lab::new();
    let many = "kind = 'harmonic-oscillator', omega = [2, 3, 4], pole_speed = 300, radiation_poles = 'moved'";
    for (device, estimator, says) in [
        ("wavestar", "kind = 'pad2ef'", "has no taps"),
        ("hinge-barge-identified", "kind = 'kalman'", "has no wave model"),
        ("hinge-barge", "kind = 'random-walk', radiation_poles = 'moved'", "for one coordinate"),
        ("wavestar", many, "ill-conditioned"),
        ("wavestar", "omega = [3, 3]", "none twice"),
        ("wavestar", "measure = ['velocity']", "needs \"position\""),
        ("wavestar", "kind = 'uio', pole_speed = 1e4", "half the sampling rate"),
        ("wavestar", "kind = 'outside'", "no link or program"),
    ] {
        assert_says(
            &lab.refusal(&format!("device = '{device}'\nduration = 1\nestimator = {{ {estimator} }}")),
            &[says],
        );
    }
}
