//! Faults, and requirements within a window.

use crate::support::{Lab, Run, assert_close, assert_says, run};

const LOOP: &str =
    "device = 'point-absorber'\nduration = 20\nsea = { kind = 'regular', height = 0.05, period = 1.4 }
    controller = { kind = 'pi', damping = 20, stiffness = 30, period = 0.01 }\n";

fn with_fault(keys: &str) -> Run {
    run(&format!("{LOOP}[[fault]]\n{keys}"))
}

/// What the controller would answer to a row's true values.
fn law(run: &Run, row: usize) -> f64 {
    -20.0 * run.trace["heave.velocity"][row] - 30.0 * run.trace["heave.position"][row]
}

#[test]
fn a_sensor_fails_at_its_time_and_recovers_after_its_duration() {
    let run =
        with_fault("kind = 'sensor-dead'\nsignal = 'heave.position'\nreads = 0.25\nat = 10\nduration = 2");
    let (measured, truth) = (&run.trace["heave.position_measured"], &run.trace["heave.position"]);
    assert!(measured[1000..1200].iter().all(|&reading| reading == 0.25));
    assert_eq!((measured[999], measured[1200]), (truth[999], truth[1200]));
    assert_eq!(run.summary["faults"], serde_json::json!([{"name": "sensor-dead", "from": 10.0, "to": 12.0}]));
    assert_eq!(run.summary["stability"]["verdict"], "stable");
}

#[test]
fn a_signal_that_is_worked_out_from_sensors_is_as_noisy_as_ever_until_it_fails() {
    let lab = Lab::new();
    let short = ["--set", "duration=3", "--set", "score.from=0"];
    let fault = ["--set", "fault={kind='sensor-dead',signal='arm.stroke_velocity',at=2.5}"];
    let [sound, failing] = [&short[..], &[short.as_slice(), &fault].concat()]
        .map(|more| lab.run_named("wavestar-lab", more).trace["arm.stroke_velocity_measured"].to_vec());
    assert_eq!(sound[..250], failing[..250]);
    assert!(sound[250] != 0.0 && failing[250] == 0.0);
}

#[test]
fn a_reversed_velocity_turns_the_damper_into_a_motor() {
    assert!(
        with_fault("kind = 'sensor-reversed'\nsignal = 'heave.velocity'\nat = 5").metric("mean_power") < -1.0
    );
}

#[test]
fn a_weak_pto_gives_its_share_and_a_jammed_one_holds_the_body() {
    let weak = with_fault("kind = 'pto-weak'\nstrength = 0.25\nat = 10");
    assert_eq!(
        (weak.trace["heave.pto"][999], weak.trace["heave.pto"][1500]),
        (law(&weak, 999), 0.25 * law(&weak, 1500))
    );

    let jammed = with_fault("kind = 'pto-jammed'\nat = 10\nduration = 4\n[score]\nenergy_balance = true");
    let position = &jammed.trace["heave.position"];
    assert!(position[1001..1400].iter().all(|held| (held - position[1001]).abs() < 1e-6));
    assert!(jammed.trace["heave.velocity"][1450].abs() > 1e-3 && jammed.metric("balance.error") < 1e-3);
}

#[test]
fn on_a_silent_bus_the_last_command_holds_until_it_is_stale() {
    let run = with_fault("kind = 'bus-silent'\nat = 10\nduration = 1");
    let force = &run.trace["heave.pto"];
    assert!(force[999..1010].iter().all(|&held| held == law(&run, 999)));
    assert!(force[1010..1100].iter().all(|&force| force == 0.0));
    assert_eq!(force[1100], law(&run, 1100));
}

#[test]
fn delayed_commands_act_late() {
    let run = with_fault("kind = 'frames-delayed'\ndelay = 0.03\nat = 10\nduration = 5");
    let force = &run.trace["heave.pto"];
    assert_eq!([force[1002], force[1200], force[1600]], [999, 1197, 1600].map(|row| law(&run, row)));
}

#[test]
fn lost_frames_are_the_same_for_an_outside_controller_and_in_a_replay() {
    let (lab, scenario) =
        (Lab::new(), format!("{LOOP}[[fault]]\nkind = 'frames-lost'\nprobability = 0.2\nat = 0"));
    let built_in = lab.run(&scenario, &[]);
    let answered = (1..2000).filter(|&row| built_in.trace["heave.pto"][row] == law(&built_in, row)).count();
    assert_close(answered as f64, 0.8 * 0.8 * 2000.0, 0.05);

    lab.write("loop.toml", LOOP);
    let outside = lab.run(&scenario, &["--", env!("CARGO_BIN_EXE_wavetank"), "controller", "loop.toml"]);
    outside.assert_same_trace(&built_in);
    lab.run(&scenario, &["--replay", &format!("{}/commands.csv", outside.out)]).assert_same_trace(&built_in);
}

#[test]
fn random_faults_follow_the_seed_and_their_mean_interval() {
    let spells = |seed: u32| {
        let scenario = "device = 'point-absorber'\nduration = 600\ncontroller.period = 0.1
            fault = { kind = 'sensor-stuck', signal = 'elevation', mean_interval = 1.5, duration = 0.5 }";
        run(&format!("seed = {seed}\n{scenario}")).summary["faults"].as_array().unwrap().clone()
    };
    assert_close(spells(0).len() as f64, 300.0, 0.12);
    assert_eq!(spells(0), spells(0));
    assert_ne!(spells(0), spells(1));
}

#[test]
fn a_window_counts_from_a_fault_that_comes_at_a_random_time() {
    let limits = |from: f64| {
        with_fault(&format!(
            "kind = 'bus-silent'\nname = 'cable'\nat = [8, 14]\n[require]\n'heave.peak_pto' = {{ max = 1e-9, after = 'cable', from = {from}, to = 3 }}"
        ))
    };
    let (in_time, too_soon) = (limits(0.12), limits(0.05));
    assert_eq!((in_time.status, too_soon.status, too_soon.outcome()), (0, 1, "completed"));
    let onset = in_time.summary["faults"][0]["from"].as_f64().unwrap();
    assert!(onset > 8.0 && onset < 14.0);
    assert_close(in_time.summary["requirements"][0]["from"].as_f64().unwrap(), onset + 0.12, 1e-12);
}

#[test]
fn each_window_has_its_own_value() {
    let run = run("device = 'point-absorber'\nduration = 20\ninitial.heave = 0.03
        require.'heave.peak_position' = [{ max = 0.01, to = 1 }, { max = 0.01, from = 15 }]");
    let checks = &run.summary["requirements"];
    assert_eq!(
        (&checks[0]["value"], &checks[0]["passed"], &checks[1]["passed"]),
        (&0.03.into(), &false.into(), &true.into())
    );
    let late_peak =
        run.trace["heave.position"][15_000..].iter().fold(0.0, |peak, position| position.abs().max(peak));
    assert_eq!(checks[1]["value"], late_peak);
}

#[test]
fn a_fault_or_window_that_cannot_be_is_refused() {
    for (keys, expected) in [
        ("kind = 'bus-silent'\nat = 25", "before the end of the run"),
        ("kind = 'bus-silent'\nmean_interval = 3", "needs `duration`"),
        ("kind = 'bus-silent'\nat = 1\nprobability = 0.1", "has no key `probability`"),
        ("kind = 'sensor-stuk'\nat = 1", "did you mean `sensor-stuck`?"),
        (
            "kind = 'bus-silent'\nat = [1, 19]\n[require]\nhm0 = { max = 1, after = 'bus-silent', to = 2 }",
            "no later than 1 s",
        ),
    ] {
        assert_says(&Lab::new().refusal(&format!("{LOOP}[[fault]]\n{keys}")), &[expected]);
    }
}

#[test]
fn a_size_given_as_a_span_is_drawn_for_each_realisation() {
    let lab = Lab::new();
    let scenario = "device = 'point-absorber'\nduration = 2\nstep = 0.01\ninitial.heave = 0.03\ncampaign.realisations = 6
        controller = { kind = 'damper', damping = 20 }\nfault = { kind = 'pto-weak', at = 0, strength = [0.2, 0.6] }";
    let strength = |case: u32| {
        let run = lab.run(scenario, &["--case", &case.to_string()]);
        run.trace["heave.pto"][20] / (-20.0 * run.trace["heave.velocity"][20])
    };
    let mut strengths: Vec<f64> = (0..6).map(strength).collect();
    strengths.sort_by(f64::total_cmp);
    assert!(
        strengths[0] >= 0.2 && strengths[5] <= 0.6 && strengths[5] - strengths[0] > 0.15,
        "{strengths:?}"
    );
    assert!(lab.refusal(&scenario.replace("0.2, 0.6", "0.6, 0.2")).contains("[least, most]"));
}
