//! Campaigns: their cases, their verdicts, and the same bytes however they are run.

use std::collections::HashMap;

use serde_json::{Value, json};
use wavetank_engine::Watch;
use wavetank_study::campaign::replay;

use crate::support::{Finished, Lab, WAVETANK, assert_says};

const BASE: &str = "duration = 1.5\nstep = 0.002\n[sea]\nkind = 'jonswap'\nhs = 0.04\ntp = 1.4\nramp = 0.2\nrepeat = 20.0\n[score]\nfrom = 0.3\n";
const PI: &str = "[controller]\nkind = 'pi'\ndamping = 5.0\nstiffness = -2.0\nperiod = 0.01\n";
/// The spring outweighs the buoyancy of a quarter of these plants, whose stiffness is below 0.95 of 693.43 N/m.
const QUARTER_UNSTABLE: &str = "[controller]\nkind = 'pi'\ndamping = 20.0\nstiffness = -658.7585\n\
    [family]\nkind = 'parametric'\nspread = { stiffness = 0.1 }\nsampling = 'latin-hypercube'\n[campaign]\nplants = 20\n";
const RESULTS: [&str; 3] = ["cases.csv", "summary.json", "report.html"];

fn lab_with(device: &str, rest: &str) -> Lab {
    let lab = Lab::new();
    lab.write("scenario.toml", format!("device = '{device}'\n{BASE}{rest}"));
    lab
}

impl Lab {
    fn campaign(&self, out: &str, more: &[&str]) -> Finished {
        self.wavetank(&[&["campaign", "scenario.toml", "--json", "--out", out], more].concat())
    }

    pub fn cases(&self, out: &str) -> Vec<HashMap<String, String>> {
        let text = self.read(&format!("{out}/cases.csv"));
        let mut lines = text.lines().map(|line| line.split(',').map(str::to_owned));
        let names = lines.next().unwrap();
        lines.map(|cells| names.clone().zip(cells).collect()).collect()
    }

    #[track_caller]
    pub fn assert_same_results(&self, one: &str, other: &str) {
        for name in RESULTS {
            assert!(
                self.read(&format!("{one}/{name}")) == self.read(&format!("{other}/{name}")),
                "{name} differs"
            );
        }
    }
}

#[test]
fn a_case_alone_has_the_bits_of_its_row() {
    let rig = "[rig]\npreset = 'lab'\nwetted_hull = false\n";
    for (device, rest) in [("point-absorber", ""), ("wavestar", ""), ("hinge-barge", ""), ("wavestar", rig)] {
        let lab = lab_with(device, &format!("{PI}{rest}[campaign]\nplants = 3\nrealisations = 2"));
        assert_eq!(lab.campaign("all", &[]).succeeded().json()["outcomes"], json!({"completed": 6}));
        let (row, alone) = (&lab.cases("all")[5], lab.run_named("scenario.toml", &["--case", "5"]));
        assert_eq!([&row["case"], &row["realisation"], &row["plant"]], ["5", "1", "2"]);
        for (name, value) in alone.summary["metrics"].as_object().unwrap() {
            // What is not known is NaN in the row, and null in JSON.
            let cell = Some(row[name].parse::<f64>().unwrap()).filter(|cell| !cell.is_nan());
            assert_eq!(cell, value.as_f64(), "{device}: {name}");
        }
        let plan = replay::plan_of(&lab.path("all")).unwrap();
        let restored = plan.case(5).unwrap().0.run(&Watch::default());
        assert_eq!(restored.metric("mean_power"), Some(alone.metric("mean_power")));
    }
}

#[test]
fn compared_controllers_meet_the_same_plants_and_waves() {
    let axes = "[campaign]\nplants = 3\nsweep.sea.gamma = [1.0, 3.3]\n\
        [[campaign.controller]]\nname = '<pi>'\n[[campaign.controller]]\nname = 'free'\nkind = 'none'\n\
        [[campaign.sea]]\nname = 'low'\nhs = 0.02\n[[campaign.sea]]\nname = 'high'";
    let lab = lab_with("point-absorber", &format!("{PI}{axes}"));
    assert_says(&lab.wavetank(&["check", "scenario.toml"]).succeeded().stdout, &["24 cases"]);
    assert_says(
        &lab.wavetank(&["check", "scenario.toml", "--set", "campaign.sea.1.hss=1"]).refusal(),
        &["`hs`"],
    );
    let summary = lab.campaign("out", &[]).succeeded().json();
    assert_eq!(
        summary["groups"][6]["levels"],
        json!({"sea.gamma": "3.3", "controller": "free", "sea": "low"})
    );
    let cases = lab.cases("out");
    assert_eq!(cases.len(), 24);
    for (pi, free) in cases[..6].iter().zip(&cases[6..]) {
        assert!(["plant.mass", "hm0", "heave.rms_excitation"].iter().all(|&name| pi[name] == free[name]));
        assert!(pi["mean_power"] != "0.0" && free["mean_power"] == "0.0");
    }
    assert!(cases[0]["hm0"] != cases[3]["hm0"] && cases[0]["hm0"] != cases[12]["hm0"]);
    let report = lab.read("out/report.html");
    assert!(report.contains("&lt;pi&gt;") && !report.contains("<pi>"));
}

#[test]
fn the_rig_varies_with_the_family_and_its_tank_with_a_sweep() {
    let rest = "[rig]\nfriction.heave = 0.5\ntank.beach = 3.0\n[family]\nkind = 'parametric'\nspread = { friction = 0.9 }\n\
        [campaign]\nplants = 4\nsweep.rig.tank.reflection = [0.0, 0.3]";
    let lab = lab_with("point-absorber", rest);
    lab.campaign("out", &[]).succeeded();
    let cases = lab.cases("out");
    let pair = |row: &HashMap<String, String>| {
        ["plant.friction", "heave.rms_velocity"].map(|name| row[name].parse::<f64>().unwrap())
    };
    let mut pairs: Vec<_> = cases[..4].iter().map(pair).collect();
    pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert!(pairs.is_sorted_by(|a, b| a[1] > b[1]), "more friction, less motion: {pairs:?}");
    assert_ne!(cases[0]["hm0"], cases[4]["hm0"]);
}

#[test]
fn unstable_cases_are_counted_and_never_averaged_in() {
    let lab = lab_with("point-absorber", QUARTER_UNSTABLE);
    let summary = lab.campaign("out", &[]).succeeded().json();
    assert_eq!(
        (&summary["cases"], &summary["outcomes"]),
        (&json!(20), &json!({"completed": 15, "unstable": 5}))
    );
    let (mut sum, group) = (0.0, &summary["groups"][0]);
    for row in lab.cases("out") {
        let (is_weak, power) = (
            row["plant.stiffness"].parse::<f64>().unwrap() < 0.95,
            row["mean_power"].parse::<f64>().unwrap(),
        );
        assert_eq!((row["outcome"] == "unstable", power.is_nan()), (is_weak, is_weak));
        sum += if is_weak { 0.0 } else { power };
    }
    assert_eq!(group["metrics"]["mean_power"]["mean"], sum / 15.0);
    assert_eq!(group["probability"]["unstable"]["share"], 0.25);
}

#[test]
fn a_stable_case_that_passes_its_bound_is_counted_as_diverged() {
    let lab = lab_with("point-absorber", "[campaign]\nplants = 2\nsweep.sea.hs = [0.04, 400.0]");
    assert_eq!(
        lab.campaign("out", &[]).succeeded().json()["outcomes"],
        json!({"completed": 2, "diverged": 2})
    );
    let report = lab.read("out/report.html");
    assert_says(&report, &["<td>n/a</td><td>n/a</td></tr>", "class=\"verdict\">FINISHED"]);
}

#[test]
fn requirements_may_be_statistical() {
    let lab = lab_with("point-absorber", QUARTER_UNSTABLE);
    for (requirement, passes) in [
        ("campaign.require.unstable={max=0.25}", true),
        ("campaign.require.unstable={max=0.24}", false),
        // Of 5 in 20, the true share is below 0.4556 with 95% confidence.
        ("campaign.require.unstable={max=0.46,confidence=0.95}", true),
        ("campaign.require.unstable={max=0.45,confidence=0.95}", false),
        ("campaign.require.negative_power={max=0.24}", false),
        ("require.hm0={min=0}", false),
        ("require.hm0={min=0,share=0.75}", true),
        ("require.hm0={min=0,share=0.8}", false),
    ] {
        let finished = lab.wavetank(&["campaign", "scenario.toml", "--json", "--set", requirement]);
        assert_eq!(
            (finished.status, &finished.json()["passed"]),
            (i32::from(!passes), &Value::from(passes)),
            "{requirement}"
        );
    }
}

#[test]
fn a_controller_that_never_answers_meets_no_limit() {
    let lab = lab_with("point-absorber", "[campaign]\nplants = 2");
    for mishap in ["unstable", "negative_power"] {
        let limit = format!("campaign.require.{mishap}.max=0");
        assert_eq!(lab.campaign(mishap, &["--set", &limit, "--", WAVETANK, "--version"]).status, 1);
    }
}

#[test]
fn results_never_take_the_place_of_the_users_scenario() {
    let lab = lab_with("point-absorber", "[campaign]\nplants = 2");
    let scenario = lab.read("scenario.toml");
    lab.campaign(".", &[]).succeeded();
    lab.campaign(".", &["--force"]).succeeded();
    let run = lab.wavetank(&["run", "scenario.toml", "--out", ".", "--force"]);
    assert_says(&run.refusal(), &["scenario.toml is not a result"]);
    assert_eq!(lab.read("scenario.toml"), scenario);
}

#[test]
fn threads_and_shards_change_no_byte_and_the_merge_names_what_is_amiss() {
    let lab = lab_with("point-absorber", &format!("{PI}[campaign]\nplants = 13\nrealisations = 2"));
    lab.campaign("one", &["--threads", "1"]).succeeded();
    lab.campaign("four", &["--threads", "4"]).succeeded();
    lab.assert_same_results("one", "four");
    for (out, shard) in [("a", "0/3"), ("b", "1/3"), ("c", "2/3"), ("half", "1/2")] {
        lab.campaign(out, &["--shard", shard]).succeeded();
    }
    lab.campaign("other", &["--shard", "1/3", "--set", "seed=1"]).succeeded();
    let merge = |shards: &[&str]| lab.wavetank(&[&["merge", "--out", "merged"], shards].concat());
    assert_says(
        &merge(&["a", "other", "c"]).refusal(),
        &["other is foreign", "`seed` is 1, not 0", "1/3 is missing"],
    );
    assert_says(
        &merge(&["a", "a", "b", "c", "half", "none"]).refusal(),
        &["twice", "half is foreign", "none is no shard"],
    );
    assert_says(&lab.campaign("a", &["--shard", "1/3"]).refusal(), &["holds shard 0/3"]);
    merge(&["c", "a", "b"]).succeeded();
    lab.assert_same_results("one", "merged");

    let rows = lab.read("b/cases.csv");
    lab.write("b/cases.csv", &rows[..rows.len() - 5]);
    assert_says(&merge(&["a", "b", "c"]).refusal(), &["1/3 in b is unfinished", "8 of 9"]);
    lab.assert_same_results("one", "merged");
}

#[test]
fn a_campaign_cut_off_anywhere_resumes_to_the_same_bytes() {
    let lab = lab_with("point-absorber", QUARTER_UNSTABLE);
    lab.campaign("whole", &[]).succeeded();
    let rows = lab.read("whole/cases.csv");
    for length in [0, 10, rows.find('\n').unwrap() + 1, rows.len() / 2, rows.len() - 1, rows.len()] {
        let out = format!("cut-{length}");
        lab.write(&format!("{out}/manifest.toml"), lab.read("whole/manifest.toml"));
        lab.write(&format!("{out}/cases.csv"), &rows[..length]);
        assert_says(&lab.campaign(&out, &[]).succeeded().stderr, &["resuming"]);
        lab.assert_same_results("whole", &out);
    }
}

#[test]
fn a_changed_campaign_is_not_resumed_and_nothing_is_lost() {
    let lab = lab_with("buoy.toml", "[campaign]\nplants = 2");
    lab.wavetank(&["new", "point-absorber", "--device", "--out", "buoy.toml"]).succeeded();
    lab.campaign("out", &[]).succeeded();
    let (rows, device) = (lab.read("out/cases.csv"), lab.read("buoy.toml"));
    assert_says(
        &lab.campaign("out", &["--set", "sea.hs=0.05"]).refusal(),
        &["`sea.hs` is 0.05, not 0.04", "--force"],
    );
    assert_says(&lab.campaign("out", &["--force", "--", "./absent"]).refusal(), &["cannot start"]);
    lab.write("buoy.toml", device.replace("19.79", "19.8"));
    assert_says(&lab.campaign("out", &[]).refusal(), &["buoy.toml differs"]);
    assert_eq!(lab.read("out/cases.csv"), rows);

    lab.campaign("out", &["--force"]).succeeded();
    lab.write("out/cases.csv", lab.read("out/cases.csv").replace("\n1,", "\n7,"));
    assert_says(&lab.campaign("out", &[]).refusal(), &["cases.csv:3"]);
}

#[test]
fn several_instances_of_a_program_give_the_rows_of_the_built_in_controller() {
    let axes = "[bridge]\ntimeout = 60\n[campaign]\nplants = 5\nsweep.controller.period = [0.01, 0.05]\n\
        [[campaign.controller]]\nname = 'out'\noutside = true\n[[campaign.controller]]\nname = 'in'";
    let lab = lab_with("point-absorber", &format!("{PI}{axes}"));
    assert_says(&lab.campaign("out", &[]).refusal(), &["no link"]);
    assert_says(&lab.campaign("out", &["--udp", "0"]).refusal(), &["whole connection"]);
    let built_in = lab.wavetank(&["run", "scenario.toml", "--case", "5", "--udp", "0"]);
    assert_says(&built_in.refusal(), &["case 5 is a built-in one"]);
    lab.campaign("out", &["--threads", "3", "--", WAVETANK, "controller", "scenario.toml"]).succeeded();
    for pair in lab.cases("out").chunks(10) {
        for (outside, inside) in pair.iter().zip(&pair[5..]) {
            assert_eq!((&*outside["outcome"], &outside["mean_power"]), ("completed", &inside["mean_power"]));
            assert!(outside["growth_rate"] == "NaN" && inside["growth_rate"] != "NaN");
        }
    }
}
