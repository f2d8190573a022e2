//! `list`, `new`, `check` and `fit`, and every built-in.

use num_complex::Complex64;

use crate::support::{Lab, assert_phasor, assert_says};

fn built_ins(lab: &Lab, sort: &str) -> Vec<String> {
    let list = lab.wavetank(&["list", "--json"]).succeeded().json();
    let entries = list[sort].as_array().unwrap();
    assert!(entries.len() >= 4 && entries.iter().all(|entry| entry["description"] != ""));
    entries.iter().map(|entry| entry["name"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn every_shipped_scenario_passes_and_so_does_a_new_copy_of_it() {
    let lab = Lab::new();
    let list = lab.wavetank(&["list"]).succeeded().stdout;
    for name in built_ins(&lab, "scenarios") {
        assert_says(&list, &[&name]);
        let file = format!("{name}.toml");
        lab.wavetank(&["new", &name, "--out", &file]).succeeded();
        assert_says(&lab.wavetank(&["check", &file]).succeeded().stdout, &["is valid"]);
        let [built_in, copy] =
            [&name, &file].map(|name| lab.wavetank(&["run", name, "--json"]).succeeded().json());
        assert_eq!(built_in["metrics"], copy["metrics"], "{name}");
    }
}

#[test]
fn a_new_copy_of_each_device_responds_as_the_built_in_does() {
    let lab = Lab::new();
    for name in built_ins(&lab, "devices") {
        let file = format!("{name}.toml");
        lab.wavetank(&["new", &name, "--device", "--out", &file]).succeeded();
        assert_eq!(lab.wavetank(&["check", &file, "--json"]).succeeded().json()["valid"], true);
        assert_eq!(lab.response(&file, &[4.0]).0, lab.response(&name, &[4.0]).0);
    }
}

#[test]
fn new_and_fit_replace_no_file_unasked() {
    let lab = Lab::new();
    lab.write("mine.toml", "mine");
    for command in ["new", "fit"] {
        assert_says(
            &lab.wavetank(&[command, "wavestar", "--out", "mine.toml"]).refusal(),
            &["mine.toml", "--force"],
        );
    }
    assert_eq!(lab.read("mine.toml"), "mine");
}

#[test]
fn check_reports_what_is_not_passive_without_refusing_it() {
    let text = Lab::new().wavetank(&["check", "point-absorber"]).succeeded().stdout;
    assert_says(&text, &["not passive", "13.", "-0.02"]);
}

fn memory(omega: f64) -> Complex64 {
    let s = Complex64::new(0.0, omega);
    100.0 * s / (s * s + 2.0 * s + 4.0)
}

/// A device whose table of [`memory`], with 50 kg at infinite frequency, ends after `rows` tenths of a rad/s.
fn tabulated(rows: u32, spike_at: Option<u32>) -> Lab {
    let lab = Lab::new();
    let row = |row| {
        let omega = f64::from(row) / 10.0;
        let damping = if spike_at == Some(row) { -200.0 } else { memory(omega).re };
        format!("{omega},{},{damping}\n", 50.0 + memory(omega).im / omega)
    };
    lab.write(
        "table.csv",
        format!("omega,added_mass.z.z,damping.z.z\n{}", (1..=rows).map(row).collect::<String>()),
    );
    lab.write("body.toml", "name = 'body'\nmass = 10\nstiffness = 100\nhydrodynamics = 'table.csv'\ncoordinate = [{ name = 'z', motion = 'translation', bound = 1.0 }]\n");
    lab
}

fn assert_responds_as_the_table(lab: &Lab) {
    let omegas = [1.0, 3.0, 100.0];
    let response = lab.response("body.toml", &omegas);
    for (row, omega) in omegas.into_iter().enumerate() {
        let impedance = memory(omega) + Complex64::new(0.0, 60.0 * omega - 100.0 / omega);
        assert_phasor(response.admittance(row, 0, 0), impedance.inv(), 0.01);
    }
}

#[test]
fn a_table_is_fitted_as_it_is_read_or_once_by_fit() {
    let lab = tabulated(40, None);
    assert_responds_as_the_table(&lab);
    let report = lab.wavetank(&["fit", "body.toml", "--out", "fit.toml"]).succeeded().stdout;
    assert_says(&report, &["2 states", "rms", ", passive"]);
    lab.write("body.toml", lab.read("body.toml") + "radiation = 'fit.toml'");
    assert_responds_as_the_table(&lab);
}

#[test]
fn faults_in_a_table_reach_the_user() {
    assert_says(
        &tabulated(25, None).wavetank(&["check", "body.toml"]).succeeded().stderr,
        &["warning", "83%"],
    );
    let spiked = tabulated(40, Some(30));
    assert_says(
        &spiked.wavetank(&["check", "body.toml"]).succeeded().stderr,
        &["warning", "3.0 rad/s", "left out"],
    );
    assert_responds_as_the_table(&spiked);
}
