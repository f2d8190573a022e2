//! The search for a family's worst plant.

use serde_json::Value;

use crate::support::{Lab, assert_close, assert_says};

/// A damper in a regular wave of 5 rad/s, scored over whole periods after the start has died away.
const REGULAR: &str = "device = 'point-absorber'\nduration = 20.106\nstep = 0.01\n[score]\nfrom = 15.08\n\
    [sea]\nkind = 'regular'\nheight = 0.04\nperiod = 1.2566370614\n[campaign]\nplants = 6\n";
const DAMPER: &str = "[controller]\nkind = 'damper'\ndamping = 20.0\n";

fn search(lab: &Lab, rest: &str, more: &[&str]) -> Value {
    lab.write("scenario.toml", format!("{REGULAR}{rest}"));
    lab.wavetank(&[&["worst", "scenario.toml", "--json", "--budget", "240"], more].concat())
        .succeeded()
        .json()
}

#[test]
fn it_finds_the_corner_that_no_sample_reaches_and_saves_it_to_replay() {
    let lab = Lab::new();
    let family = "[family]\nkind = 'parametric'\nspread = { mass = 0.1, stiffness = 0.1, excitation = 0.2 }";
    let found = search(&lab, &format!("{DAMPER}{family}"), &["--out", "worst", "--threads", "1"]);
    // The wave is slower than the resonance, so the lightest and stiffest plant is the furthest from it.
    for (name, factor) in [("mass", 0.9), ("stiffness", 1.1), ("excitation", 0.8)] {
        assert_close(found["worst"]["plant"][name].as_f64().unwrap(), factor, 1e-12);
    }
    assert!(found["worst"]["value"].as_f64() < found["start"]["value"].as_f64());
    assert_eq!(found["worst"]["value"], lab.run_named("worst/scenario.toml", &[]).metric("mean_power"));
    assert_eq!(found, search(&lab, &format!("{DAMPER}{family}"), &["--threads", "3"]));
}

#[test]
fn it_finds_the_resonance_inside_the_family() {
    let lab = Lab::new();
    let family = "[family]\nkind = 'parametric'\nspread = { stiffness = 0.3 }";
    let found = search(&lab, &format!("{DAMPER}{family}"), &["--metric", "heave.rms_velocity"]);
    let response = lab.wavetank(&["response", "point-absorber", "--omega", "5", "--json"]).succeeded().json();
    let [real, imaginary] = [0, 1].map(|part| response["admittance"][0][0][0][part].as_f64().unwrap());
    // The reactance is zero there. Holding the damper's force for a step adds a spring of c h w² / 2.
    let reactance = -imaginary / (real * real + imaginary * imaginary);
    let resonant = 1.0 + (5.0 * reactance - 20.0 * 0.01 * 25.0 / 2.0) / 693.43;
    assert_close(found["worst"]["plant"]["stiffness"].as_f64().unwrap(), resonant, 3e-3);
}

#[test]
fn an_unstable_plant_is_the_worst_unless_it_is_passed_over() {
    let lab = Lab::new();
    let rest = "[controller]\nkind = 'pi'\ndamping = 60.0\nstiffness = -630.0\n[family]\nkind = 'parametric'\nspread = { stiffness = 0.1 }";
    // None of the samples is unstable: that takes a stiffness within 0.0085 of the family's edge.
    let found = search(&lab, rest, &["--metric", "growth_rate"]);
    assert!(found["start"]["outcome"] == "completed" && found["worst"]["outcome"] == "unstable");
    let stronger =
        |more: &[&str]| search(&lab, rest, &[&["--set", "controller.stiffness=-690"], more].concat());
    assert_eq!(stronger(&[])["worst"]["outcome"], "unstable");
    assert_eq!(stronger(&["--completed"])["worst"]["outcome"], "completed");
    assert_says(
        &lab.wavetank(&["worst", "scenario.toml", "--metric", "mean_powr"]).refusal(),
        &["`mean_power`"],
    );
    assert_says(&lab.wavetank(&["worst", "wavestar"]).refusal(), &["no family"]);
}
