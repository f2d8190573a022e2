//! Suites: their files, their results and one controller through all their tests.

use crate::support::{Lab, WAVETANK, assert_close, assert_says};

const SUITE: &str = r#"
scenario = "wavestar"
set = { duration = 12.0 }

[[test]]
name = "calm"

[[test]]
name = "too-strict"
description = "A <b> & a \u0001"
set.require."arm.peak_position" = { max = 0.001 }

[[test]]
name = "matched"
set.controller.match_omega = 4.0
"#;

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("suite.toml", SUITE);
    lab
}

#[test]
fn a_suite_fails_by_one_test_and_says_what_that_missed() {
    let lab = lab();
    let finished = lab.wavetank(&["suite", "suite.toml", "--junit", "ci/junit.xml"]);
    assert_eq!(finished.status, 1, "{}", finished.stderr);
    let missed = "arm.peak_position at most 0.001 rad, but it was";
    assert_says(&finished.stdout, &["pass  calm", "FAIL  too-strict", missed, "2 of 3 tests passed"]);
    let counts = r#"tests="3" failures="1" errors="0""#;
    assert_says(&lab.read("ci/junit.xml"), &[counts, "A &lt;b&gt; &amp; a \u{fffd}", missed]);
    lab.wavetank(&["suite", "suite.toml", "--only", "calm,matched"]).succeeded();
}

#[test]
fn a_test_is_the_run_of_its_scenario_and_earlier_results_are_kept() {
    let lab = lab();
    lab.wavetank(&["suite", "suite.toml", "--out", "results", "--set", "seed=4"]);
    let alone = lab.run_named("wavestar", &["--set", "duration=12", "--set", "seed=4"]);
    assert!(alone.trace.text == lab.read("results/calm/trace.csv"));
    let again = lab.wavetank(&["suite", "suite.toml", "--out", "results"]);
    assert_says(&again.refusal(), &["already exists", "--force"]);
}

#[test]
fn one_outside_controller_serves_every_test() {
    let lab = lab();
    let suite = ["suite", "suite.toml", "--json", "--only", "calm,too-strict"];
    let inside = lab.wavetank(&suite).json();
    let outside = lab.wavetank(&[&suite[..], &["--", WAVETANK, "controller", "wavestar"]].concat()).json();
    for test in 0..2 {
        assert_eq!(outside["tests"][test]["metrics"], inside["tests"][test]["metrics"]);
    }
    assert_eq!(outside["link"]["restarts"], 0, "{outside}");
}

#[test]
fn a_program_that_dies_is_an_error_in_each_test() {
    let lab = lab();
    let finished = lab.wavetank(&["suite", "suite.toml", "--junit", "junit.xml", "--", WAVETANK, "list"]);
    assert_eq!(finished.status, 1);
    assert_says(&lab.read("junit.xml"), &[r#"failures="0" errors="3""#, r#"type="controller-lost""#]);
}

#[test]
fn plain_scenarios_are_a_test_each_but_cannot_share_a_waiting_link() {
    let lab = Lab::new();
    let suite = ["suite", "free-decay", "wavestar-lab", "--json"];
    assert_eq!(lab.wavetank(&suite).succeeded().json()["tests"][1]["name"], "wavestar-lab");
    let refusal = lab.wavetank(&[&suite[..], &["--udp", "127.0.0.1:0"]].concat()).refusal();
    assert_says(&refusal, &["one connection cannot serve both", "--only"]);
}

#[test]
fn a_bad_suite_is_refused_at_its_place_before_any_test_runs() {
    let lab = Lab::new();
    for (ending, parts) in [
        ("name = 'b'\nset.sea.hz = 1", ["bad.toml:6:", "no key `hz`"]),
        ("name = 'A'", ["bad.toml:5:", "two tests are called"]),
        ("name = '../b'", ["bad.toml:5:", "cannot name a test"]),
        ("name = 'b'\nscenario = 'wavestr'", ["bad.toml:6:", "did you mean `wavestar`"]),
    ] {
        lab.write("bad.toml", format!("scenario = 'wavestar'\n[[test]]\nname = 'a'\n[[test]]\n{ending}\n"));
        assert_says(&lab.wavetank(&["suite", "bad.toml", "--out", "results"]).refusal(), &parts);
        assert!(!lab.path("results").exists());
    }
}

#[test]
fn the_wecccomp_suite_gives_the_mean_score_of_its_six_seas() {
    let lab = Lab::new();
    lab.wavetank(&["new", "wecccomp", "--suite", "--out", "own.toml"]).succeeded();
    assert_says(&lab.wavetank(&["check", "own.toml"]).succeeded().stdout, &["sea-6", "Hs 0.1042 m"]);
    let results = lab.wavetank(&["suite", "own.toml", "--json", "--set", "duration=40"]).succeeded().json();
    let score = |test: &serde_json::Value| test["metrics"]["wecccomp_score"].as_f64().unwrap();
    let scores: Vec<f64> = results["tests"].as_array().unwrap().iter().map(score).collect();
    assert!(scores.len() == 6 && 0.0 < scores[0] && scores[0] < scores[1] && scores[1] < scores[2]);
    assert_close(
        results["means"]["wecccomp_score"].as_f64().unwrap(),
        scores.iter().sum::<f64>() / 6.0,
        1e-12,
    );
}
