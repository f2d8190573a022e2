//! The search for the worst plant, sea and fault.

use serde_json::Value;

use crate::support::{Lab, Run, assert_close, assert_says};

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
    assert_says(&lab.wavetank(&["worst", "wavestar", "--same-waves"]).refusal(), &["no family"]);
}

/// The saved case, which must end as the search said that it does.
fn replay(lab: &Lab, found: &Value) -> Run {
    let run = lab.run_named("worst/scenario.toml", &[]);
    assert_eq!(
        (&run.summary["outcome"], &run.summary["passed"]),
        (&found["worst"]["outcome"], &found["worst"]["passed"])
    );
    run
}

#[test]
fn it_finds_the_sea_that_breaks_a_requirement_which_the_campaign_meets() {
    let lab = Lab::new();
    let sea = "device = 'point-absorber'\nduration = 15\nstep = 0.01\nsea = { kind = 'jonswap', hs = 0.06, tp = 1.25 }";
    lab.write("scenario.toml", format!("{sea}\n{DAMPER}"));
    lab.wavetank(&["campaign", "scenario.toml", "--set", "campaign.realisations=20", "--out", "seas"])
        .succeeded();
    let peaks: Vec<f64> =
        lab.cases("seas").iter().map(|row| row["heave.peak_position"].parse().unwrap()).collect();
    let highest = peaks.iter().copied().fold(0.0, f64::max);
    let require = format!(
        "[require]\nmean_power = {{ min = 0 }}\n'heave.peak_position' = {{ max = {} }}",
        peaks[0].midpoint(highest)
    );
    lab.write("scenario.toml", format!("{sea}\n{DAMPER}{require}"));
    lab.wavetank(&["campaign", "scenario.toml"]).succeeded();

    let found = lab
        .wavetank(&["worst", "scenario.toml", "--json", "--budget", "300", "--out", "worst"])
        .succeeded()
        .json();
    assert_eq!((&found["metric"], &found["start"]["passed"]), (&"heave.peak_position".into(), &true.into()));
    assert_eq!(found["worst"]["breaks"], serde_json::json!([found["requirement"]]));
    assert!(found["worst"]["value"].as_f64().unwrap() >= highest && found["trials"].as_u64().unwrap() <= 300);
    let run = replay(&lab, &found);
    assert_eq!(
        (run.status, run.metric("heave.peak_position")),
        (1, found["worst"]["value"].as_f64().unwrap())
    );
}

#[test]
fn it_finds_the_time_and_the_size_of_a_fault() {
    let lab = Lab::new();
    // A dead sensor makes the damper push with 20 N s/m times its reading, whatever the buoy does.
    let rest = "[[fault]]\nkind = 'pto-weak'\nat = 1\nduration = 1\nstrength = 0.5\n\
        [[fault]]\nkind = 'sensor-dead'\nsignal = 'heave.velocity'\nreads = [-0.1, 0.5]\nduration = [0.02, 0.2]\nat = [10, 14]\n\
        [require]\nmean_power = { min = -1.03, after = 'sensor-dead', to = 0.01 }\n[campaign]\nplants = 1";
    let scenario = format!("{}{DAMPER}{rest}", REGULAR.replace("[campaign]\nplants = 6\n", ""));
    let speed = lab
        .run_set(&scenario, &["fault=[]", "require={}", "score.from=10", "duration=14"])
        .metric("heave.peak_velocity");
    let limit = format!("min = {}", -0.97 * 10.0 * speed);
    lab.write("scenario.toml", scenario.replace("min = -1.03", &limit));
    let found = lab
        .wavetank(&["worst", "scenario.toml", "--json", "--same-waves", "--budget", "400", "--out", "worst"])
        .succeeded()
        .json();
    // So it drives hardest with the largest reading, at the moment when the buoy sinks fastest.
    assert_eq!(
        (&found["worst"]["faults"]["fault.1.reads"], &found["start"]["passed"]),
        (&0.5.into(), &true.into())
    );
    // Its 10 N speed the buoy's 26 kg up during the step that is scored.
    assert_close(found["worst"]["value"].as_f64().unwrap(), -10.0 * (speed + 0.5 * 0.01 * 10.0 / 26.0), 0.01);
    let run = replay(&lab, &found);
    assert_eq!((run.status, &run.summary["requirements"][0]["value"]), (1, &found["worst"]["value"]));
}

#[test]
fn each_metric_is_made_worse_in_its_own_way() {
    let lab = Lab::new();
    let rest = format!("{DAMPER}[estimator]\n[family]\nkind = 'parametric'\nspread = {{ stiffness = 0.1 }}");
    for (metric, seeking) in [
        ("estimate_fit", "lowest"),
        ("bound_share", "lowest"),
        ("heave.estimate_nrmse", "highest"),
        ("heave.estimate_gain", "furthest from 1"),
    ] {
        let found = search(&lab, &rest, &["--metric", metric]);
        let [start, worst] = ["start", "worst"].map(|case| found[case]["value"].as_f64().unwrap());
        let is_worse = match seeking {
            "lowest" => worst < start,
            "highest" => worst > start,
            _ => (worst - 1.0).abs() > (start - 1.0).abs(),
        };
        assert!(found["seeking"] == seeking && is_worse, "{found}");
    }
    let checked = lab
        .wavetank(&["check", "wecccomp", "--json", "--set", "score.energy_balance=true"])
        .succeeded()
        .json();
    assert_eq!(checked["metrics"]["wecccomp_score"]["worst"], "lowest");
    assert!(checked["metrics"].as_object().unwrap().values().all(|metric| metric["worst"].is_string()));
}

#[test]
fn it_keeps_to_the_passive_plants_of_a_family_that_asks_for_those() {
    let lab = Lab::new();
    let passive = |only: &str| {
        let more = ["--set", "device=wavestar", "--set", "controller.damping=10", "--metric", "growth_rate"];
        search(&lab, &format!("{DAMPER}[family]\npassive = {only}"), &more)["worst"]["passive"].clone()
    };
    assert_eq!([passive("true"), passive("false")], [true, false]);
}
