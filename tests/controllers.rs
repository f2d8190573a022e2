//! The controllers that work from a model, and the bound that they are measured against.

use crate::support::{Lab, Run, WAVETANK, assert_close, assert_says};

const REGULAR: &str = "
device = 'point-absorber'
duration = 200.0
step = 0.005
sea = { kind = 'regular', height = 0.08, period = 1.25, ramp = 40.0 }
controller = { kind = 'moment', period = 0.01 }
score = { from = 150.0 }
";

/// One period of the sea is scored.
const IRREGULAR: &str = "
device = 'wavestar'
duration = 30.0
step = 0.005
sea = { kind = 'jonswap', hs = 0.0625, tp = 1.412, repeat = 20.0 }
controller = { kind = 'moment', period = 0.01 }
score = { from = 10.0 }
";

const PREVIEW: [&str; 3] = [
    "controller.kind=mpc",
    "controller.forecast=preview",
    "preview={ signals = 'arm.excitation', interval = 0.05, count = 50 }",
];

fn power(run: &Run) -> f64 {
    assert_eq!(run.outcome(), "completed");
    run.metric("mean_power")
}

#[test]
fn moment_and_the_bound_meet_the_optimum_computed_with_scipy() {
    let lab = Lab::new();
    for (period, optimum) in [(2.0, 12.68249), (1.25, 2.965962), (1.0, 1.818454)] {
        let run = lab.run_set(REGULAR, &[&format!("sea.period={period}")]);
        assert_close(run.metric("power_bound"), optimum, 1e-5);
        assert_close(power(&run), optimum, 2e-3);
        assert_close(run.metric("bound_share"), 1.0, 2e-3);
    }
}

#[test]
fn moment_captures_the_bound_of_an_irregular_sea_with_one_pto_and_with_two() {
    let lab = Lab::new();
    assert_close(lab.run(IRREGULAR, &[]).metric("bound_share"), 1.0, 0.02);
    let barge = lab.run_set(
        IRREGULAR,
        &["device=hinge-barge", "sea.hs=0.02", "duration=120", "score.from=60", "sea.repeat=60"],
    );
    assert_close(barge.metric("bound_share"), 1.0, 0.03);
    assert_close(power(&barge), barge.metric("planned_power"), 0.01);
}

#[test]
fn the_bound_is_of_the_true_plant_and_only_of_a_linear_one() {
    let lab = Lab::new();
    let bound = |more: &[&str]| {
        lab.run_set(IRREGULAR, &[&["controller.kind=none"], more].concat()).summary["metrics"]["power_bound"]
            .as_f64()
    };
    assert_eq!(bound(&["rig.friction.arm=0.1"]), None);
    lab.write(
        "scenario.toml",
        format!("{IRREGULAR}family = {{ kind = 'parametric', spread = {{ excitation = 0.5 }} }}"),
    );
    let case = lab.run_named("scenario.toml", &["--case", "1", "--set", "controller.kind=none"]);
    let nominal = lab.run_set(IRREGULAR, &["controller.kind=none"]);
    let gain = case.metric("arm.rms_excitation") / nominal.metric("arm.rms_excitation");
    assert!((gain - 1.0).abs() > 0.01);
    assert_close(case.metric("power_bound"), gain * gain * nominal.metric("power_bound"), 1e-9);
}

#[test]
fn moment_holds_its_limits_at_every_plant_step_and_mpc_with_a_preview_comes_near_it() {
    let lab = Lab::new();
    let limits = ["controller.max_position=0.07", "controller.max_force=6", "step=0.002"];
    let moment = lab.run_set(IRREGULAR, &limits);
    assert!(moment.metric("bound_share") < 0.9);
    assert_close(power(&moment), moment.metric("planned_power"), 2e-3);
    let mpc = lab.run_set(IRREGULAR, &[&PREVIEW[..], &limits].concat());
    assert_close(power(&mpc), power(&moment), 0.05);
    for (run, slack) in [(&moment, 1.0), (&mpc, 1.005)] {
        for (metric, limit) in [("arm.peak_position", 0.07 * slack), ("arm.peak_pto", 6.0)] {
            assert!(
                (0.99 * limit..=limit).contains(&run.metric(metric)),
                "{metric} is {}",
                run.metric(metric)
            );
        }
    }
    assert_eq!(mpc.metric("failed_solves"), 0.0);
}

#[test]
fn the_robust_optimum_in_a_regular_wave_has_its_closed_form_concave_or_not() {
    let lab = Lab::new();
    let response = lab.response("wavestar", &[std::f64::consts::TAU / 1.25]);
    let (admittance, force) = (response.admittance(0, 0, 0), 0.04 * response.excitation(0, 0).norm());
    for (share, is_concave) in [(0.1, true), (0.7, false)] {
        let family = format!("family={{ kind = 'multiplicative', weight = {share} }}");
        let run = lab.run_set(REGULAR, &["device=wavestar", "controller.kind=moment-robust", &family]);
        let radius = share * admittance.norm();
        let best =
            force * force * (admittance.norm_sqr() - radius * radius) / (8.0 * (admittance.re + radius));
        assert_close(run.metric("planned_power"), best, 1e-4);
        assert_eq!((radius < admittance.re, run.stderr.contains("not concave")), (is_concave, !is_concave));
    }
}

#[test]
fn a_robust_plan_keeps_its_promises_on_plants_where_the_nominal_plan_breaks_the_limit() {
    let lab = Lab::new();
    let scenario = format!("{IRREGULAR}family = {{ kind = 'multiplicative', weight = 0.3 }}");
    let case = |kind: &str, number: u32| {
        let (kind, number) = (format!("controller.kind={kind}"), number.to_string());
        lab.run(&scenario, &["--set", &kind, "--set", "controller.max_position=0.1", "--case", &number])
    };
    for run in (0..4).map(|number| case("moment-robust", number)) {
        assert!(run.metric("arm.peak_position") < 0.1 && power(&run) > run.metric("planned_power"));
        assert!(run.metric("planned_power") > 0.0);
    }
    assert!((0..4).any(|number| case("moment", number).metric("arm.peak_position") > 0.1));
}

#[test]
fn lite_con_is_the_optimum_in_a_regular_wave_and_beats_pi_in_an_irregular_sea() {
    let lab = Lab::new();
    assert_close(power(&lab.run_set(REGULAR, &["controller.kind=lite-con"])), 2.965962, 0.01);
    let pi = power(&lab.run_set(IRREGULAR, &["controller.kind=pi", "controller.match_omega=4.45"]));
    let informed = power(&lab.run_set(IRREGULAR, &["controller.kind=lite-con"]));
    assert!(informed > pi, "{informed} against {pi}");
    assert_close(
        power(&lab.run_set(
            IRREGULAR,
            &["controller.kind=lite-con", "estimator.kind=kalman", "controller.force_weight=0"],
        )),
        informed,
        0.04,
    );
    let held = lab.run_set(IRREGULAR, &["controller.kind=lite-con", "controller.blend=0"]);
    assert!(held.metric("arm.rms_position") < 2e-3);
}

#[test]
fn an_estimator_closes_the_loop_of_lite_con_and_the_eigenvalues_foretell_what_happens() {
    let lab = Lab::new();
    let scenario =
        format!("{IRREGULAR}family = {{ kind = 'multiplicative', weight = 0.6 }}\nestimator = {{}}");
    let case = |input: &str, number: u32| {
        // Half of the filters have so high a gain that the loop is sure to feel it.
        let noise = format!("controller.input_noise={}", if number < 4 { 1.0 } else { 1e-4 });
        let (input, number) = (format!("controller.input={input}"), number.to_string());
        lab.run(
            &scenario,
            &["--set", "controller.kind=lite-con", "--set", &input, "--set", &noise, "--case", &number],
        )
    };
    let mut verdicts = [0, 0];
    for number in 0..8 {
        let run = case("estimate", number);
        let growth = run.summary["stability"]["growth_rate"].as_f64().unwrap();
        if !(0.0..0.3).contains(&growth) {
            assert_eq!(run.trace.rows() < 3001, growth > 0.0, "case {number} grows at {growth}");
            verdicts[usize::from(growth > 0.0)] += 1;
        }
        if growth > 0.0 {
            assert_eq!((run.outcome(), case("excitation", number).outcome()), ("unstable", "completed"));
        }
    }
    assert!(verdicts[0] > 0 && verdicts[1] > 0, "{verdicts:?}");
}

#[test]
fn causal_mpc_beats_a_damper_on_the_barge() {
    let lab = Lab::new();
    let barge = |more: &[&str]| {
        power(&lab.run_set(IRREGULAR, &[&["device=hinge-barge", "sea.hs=0.03"], more].concat()))
    };
    let damper = barge(&["controller.kind=damper", "controller.match_omega=4.45"]);
    assert!(barge(&["controller.kind=mpc"]) > 1.2 * damper);
    assert!(barge(&["controller.kind=lite-con"]) > 1.2 * damper);
}

#[test]
fn mpc_that_knows_its_losses_makes_more_electrical_power() {
    let lab = Lab::new();
    let electrical = |more: &[&str]| {
        // The usual price on force would itself hold back reactive power.
        let lossy = ["controller.kind=mpc", "controller.force_weight=0", "rig.pto.arm.efficiency=0.7"];
        lab.run_set(IRREGULAR, &[&lossy, more].concat()).metric("mean_electrical_power")
    };
    assert!(electrical(&[]) > 1.2 * electrical(&["controller.efficiency=1"]).max(0.0));
}

#[test]
fn a_failed_or_late_solve_gives_way_to_a_damper_and_is_counted() {
    let lab = Lab::new();
    let failing = lab.run_set(
        IRREGULAR,
        &["controller.kind=mpc", "controller.max_force=1", "controller.max_iterations=1"],
    );
    assert!(failing.metric("failed_solves") > 300.0 && failing.metric("late_solves") == 0.0);
    assert!(power(&failing) > 0.0 && failing.metric("arm.peak_pto") <= 1.0);

    let hurried = "device = 'wavestar'\nduration = 0.5\nstep = 0.01\nsea = { kind = 'regular', height = 0.05, period = 1.4, ramp = 0 }
        controller = { kind = 'mpc', period = 0.05, time_limit = 1e-9 }";
    assert_eq!(lab.run(hurried, &[]).metric("late_solves"), 0.0);
    let late = lab.run(hurried, &["--realtime"]);
    assert!(late.metric("late_solves") == 11.0 && power(&late) > 0.0);
}

#[test]
fn each_runs_the_same_as_a_program_over_udp() {
    let lab = Lab::new();
    let kinds: [&[&str]; 5] = [
        &["controller.kind=lite-con"],
        &["controller.kind=lite-con", "estimator.kind=uio"],
        &["controller.kind=moment-robust"],
        &["controller.kind=mpc", "rig=lab"],
        &PREVIEW,
    ];
    for kind in kinds {
        let changes = kind.iter().chain(&["duration=2", "score.from=0"]);
        let changes: Vec<&str> = changes.flat_map(|change| ["--set", change]).collect();
        let program = [&changes[..], &["--", WAVETANK, "controller", "scenario.toml"], &changes].concat();
        lab.run(IRREGULAR, &program).assert_same_trace(&lab.run(IRREGULAR, &changes));
    }
}

#[test]
fn what_cannot_be_designed_is_refused() {
    let lab = Lab::new();
    lab.write("scenario.toml", IRREGULAR);
    let refusals: [(&[&str], &str); 8] = [
        (&["controller.max_position=0.01", "controller.max_force=1"], "no force keeps within both"),
        (&["controller.kind=moment-robust", "device=hinge-barge"], "has 5 coordinates"),
        (&["sea.kind=still"], "nothing to plan for"),
        (&["controller.max_force=[1, 2]"], "one for each PTO"),
        (&["controller.kind=mpc", "controller.forecast=preview"], "[preview]"),
        (&["controller.kind=mpc", "controller.interval=0.015"], "whole periods"),
        (&["controller.kind=lite-con", "controller.input=estimate"], "[estimator]"),
        (
            &["controller.kind=lite-con", "controller.omega_min=100", "controller.omega_max=200"],
            "no waves in this band",
        ),
    ];
    for (changes, says) in refusals {
        let changes = changes.iter().flat_map(|change| ["--set", change]);
        assert_says(
            &lab.wavetank(&["run", "scenario.toml"].into_iter().chain(changes).collect::<Vec<_>>()).refusal(),
            &[says],
        );
    }
}

#[test]
fn moment_keeps_within_bounds_in_a_measured_sea_and_beats_the_damper() {
    let lab = Lab::new();
    let damped = lab.run_named("point-absorber", &["--set", "duration=40", "--set", "step=0.01"]);
    let planned = lab.run(
        &format!(
        "device = 'point-absorber'\nduration = 40\nstep = 0.01\nscore.from = 10\ncontroller.kind = 'moment'
        sea = {{ kind = 'elevation', file = '{}/trace.csv' }}", damped.out),
        &[],
    );
    assert!(
        planned.outcome() == "completed" && planned.metric("mean_power") > 2.0 * damped.metric("mean_power")
    );
}
