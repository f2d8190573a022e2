//! Families of plants: how they are read, drawn, run alone and saved.

use num_complex::Complex64;
use serde_json::Value;

use crate::support::{Lab, assert_close, assert_says};

const SEA: &str = "duration = 6.0\n[sea]\nkind = 'jonswap'\nhs = 0.04\ntp = 1.4\n";
const PI: &str = "[controller]\nkind = 'pi'\nmatch_omega = 5.0\nperiod = 0.01\n";
const RIG: &str = "[family]\nkind = 'parametric'\nspread = { friction = 0.5, sensor_noise = 0.5 }\n";
const BAND_PASS: &str = "numerator = [0.05, 0], denominator = [1, 4, 25]";

fn scenario(device: &str, rest: &str) -> String {
    format!("device = '{device}'\n{SEA}{rest}\n")
}

/// The response of a device, or of a case's plant in `scenario.toml`, at 5 rad/s.
fn response(lab: &Lab, device: &str, case: Option<u64>) -> Value {
    if let Some(case) = case {
        lab.wavetank(&["plant", "scenario.toml", "--case", &case.to_string(), "--out", device, "--force"])
            .succeeded();
    }
    lab.wavetank(&["response", device, "--omega", "5", "--json"]).succeeded().json()
}

fn complex(pair: &Value) -> Complex64 {
    Complex64::new(pair[0].as_f64().unwrap(), pair[1].as_f64().unwrap())
}

fn admittance(response: &Value) -> Complex64 {
    complex(&response["admittance"][0][0][0])
}

#[test]
fn a_saved_case_replays_to_the_same_bytes_with_the_nominal_controller() {
    let additive = format!("[family]\nkind = 'additive'\nweight = {{ {BAND_PASS} }}");
    let matrix = format!(
        "[family]\nkind = 'multiplicative'\nbound = {{ median = 0.3, shape = 4 }}\nweight = [{{ from = 'fore', to = 'aft', {BAND_PASS} }}]"
    );
    let forced = "device = 'hinge-barge-identified'\nduration = 3.0\n[[forcing]]\nkind = 'random-steps'\npto = 'aft'\namplitude = 1.0\nhold_min = 0.1\nhold_max = 1.0\n";
    for text in [
        scenario("point-absorber", PI),
        scenario("wavestar", PI),
        scenario("hinge-barge", PI),
        scenario("point-absorber", &additive),
        scenario("hinge-barge", &matrix),
        forced.to_owned(),
        format!("rig = 'lab'\n{}", scenario("hinge-barge", &format!("{PI}{RIG}"))),
        format!("rig = 'lab'\n{}", scenario("point-absorber", &format!("{PI}{RIG}"))),
    ] {
        let lab = Lab::new();
        let case = lab.run(&(text + "[campaign]\nplants = 4\nrealisations = 2"), &["--case", "6"]);
        assert_eq!(case.summary["case"], 6);
        let again = lab.run_named(&format!("{}/scenario.toml", case.out), &[]);
        case.assert_same_trace(&again);
        assert_ne!(case.trace.text, lab.run_named("scenario.toml", &["--case", "5"]).trace.text);
    }
}

#[test]
fn the_plant_varies_fastest_and_every_plant_meets_the_same_seas() {
    let lab = Lab::new();
    let nominal = lab.run(&scenario("point-absorber", "[campaign]\nplants = 3\nrealisations = 2"), &[]);
    let hm0 = |case: &str| lab.run_named("scenario.toml", &["--case", case]).metric("hm0");
    assert_eq!([hm0("0"), hm0("2")], [nominal.metric("hm0"); 2]);
    assert!(hm0("3") == hm0("5") && hm0("3") != hm0("0"));
    assert_eq!(response(&lab, "a.toml", Some(1)), response(&lab, "b.toml", Some(4)));
    assert_says(&lab.wavetank(&["run", "scenario.toml", "--case", "6"]).refusal(), &["no case 6", "has 6"]);
}

#[test]
fn a_mass_spread_moves_only_the_dry_mass_and_fills_its_range() {
    let lab = Lab::new();
    let family = "[family]\nkind = 'parametric'\nspread = { mass = 0.1 }\nsampling = 'latin-hypercube'\n[campaign]\nplants = 10";
    lab.write("scenario.toml", scenario("point-absorber", family));
    let nominal = admittance(&response(&lab, "point-absorber", None)).inv();
    let mut slices: Vec<i32> = (0..10)
        .map(|case| {
            let change = admittance(&response(&lab, "plant.toml", Some(case))).inv() - nominal;
            assert!(change.re.abs() < 1e-9);
            (change.im / 5.0 / 19.79 / 0.02).floor() as i32
        })
        .collect();
    slices.sort();
    assert!(slices.into_iter().eq(-5..5));
}

#[test]
fn an_excitation_spread_scales_the_force_and_the_motion_alike() {
    let lab = Lab::new();
    let nominal = lab.run(
        &scenario(
            "wavestar",
            "[family]\nkind = 'parametric'\nspread = { excitation = { log-normal = 0.3 } }",
        ),
        &[],
    );
    let case = lab.run_named("scenario.toml", &["--case", "2"]);
    let gain = |response: Value| complex(&response["excitation"][0][0]).norm();
    let factor = gain(response(&lab, "plant.toml", Some(2))) / gain(response(&lab, "wavestar", None));
    assert!((factor - 1.0).abs() > 0.01);
    for metric in ["arm.rms_excitation", "arm.peak_position"] {
        assert_close(case.metric(metric), factor * nominal.metric(metric), 1e-12);
    }
    assert_eq!(case.metric("hm0"), nominal.metric("hm0"));
}

#[test]
fn a_family_file_lists_devices_relative_to_itself() {
    let lab = Lab::new();
    lab.write("scenario.toml", scenario("wavestar", &format!("{PI}[campaign]\nplants = 2")));
    let drawn = lab.run_named("scenario.toml", &["--case", "1"]);
    lab.write("family/one.toml", lab.read(&format!("{}/plant.toml", drawn.out)));
    lab.write("family/list.toml", "format = 1\nkind = 'list'\ndevices = ['wavestar', 'one.toml']");
    let listed = format!("family = 'family/list.toml'\n{}", scenario("wavestar", PI));
    lab.run(&listed, &["--case", "1"]).assert_same_trace(&drawn);
    lab.run(&listed, &["--case", "0"]).assert_same_trace(&lab.run(&listed, &[]));
}

#[test]
fn a_family_that_cannot_work_is_refused_with_its_place_and_cause() {
    let lab = Lab::new();
    for (family, cause) in [
        ("kind = 'parametric'\nspread = { mas = 0.1 }", "`mass`"),
        ("kind = 'parametric'\nspread = { mass = 10 }", "0.1 means 10%"),
        ("kind = 'parametric'\nspread = { mass = { normal = 0.1, uniform = 0.1 } }", "one distribution"),
        ("kind = 'parametric'\nspread = {}", "no parameter"),
        ("kind = 'additive'\nweight = 0.1", "must vanish"),
        ("kind = 'additive'\nweight = { numerator = [1], denominator = [1, 5] }", "must vanish"),
        ("kind = 'multiplicative'\nweight = { numerator = [1], denominator = [1, -5] }", "must be stable"),
        ("kind = 'multiplicative'\nweight = { numerator = [1, 0], denominator = [5] }", "higher degree"),
        ("kind = 'multiplicative'\nweight = 1\norder = 3", "even"),
        ("kind = 'multiplicative'\nweight = 1\n[score]\nenergy_balance = true", "unmodelled"),
        ("kind = 'list'\ndevices = ['point-absorber']", "the scenario's has arm"),
        ("kind = 'list'\ndevices = ['wavestar']\n[campaign]\nplants = 2", "only 1"),
    ] {
        assert_says(
            &lab.refusal(&scenario("wavestar", &format!("[family]\n{family}"))),
            &[cause, "scenario.toml:"],
        );
    }
}
