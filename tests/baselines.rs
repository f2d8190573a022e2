//! The defaults of the controllers that close their loop through a Kalman filter.

use serde_json::Value;

use crate::support::{Lab, assert_says};

const MPC: &[&str] = &["controller.kind=mpc"];
const LITE_CON: &[&str] = &["controller.kind=lite-con", "estimator.kind=kalman"];

/// The JSON of a command on a short run of a built-in scenario. The seed is one that no default was chosen on.
fn json(lab: &Lab, command: &[&str], changes: &[&[&str]]) -> Value {
    let short = ["duration=1", "step=0.01", "score.from=0", "seed=7321"];
    let changes = changes.concat().into_iter().chain(short).flat_map(|change| ["--set", change]);
    lab.wavetank(&command.iter().copied().chain(["--json"]).chain(changes).collect::<Vec<_>>()).json()
}

/// The defaults come from frequency responses, and these verdicts from the eigenvalues of the code that is simulated.
#[test]
fn the_defaults_are_stable_on_each_devices_family() {
    let lab = Lab::new();
    for (device, plants) in [("wavestar", 30), ("point-absorber", 30), ("hinge-barge", 2)] {
        for controller in [MPC, LITE_CON] {
            let found =
                json(&lab, &["campaign", device], &[controller, &[&format!("campaign.plants={plants}")]]);
            assert_eq!(found["outcomes"]["completed"], plants, "{device} {controller:?}");
            assert_eq!(found["groups"][0]["stability_analysed"], plants);
        }
    }
}

#[test]
fn the_least_stable_plant_is_stable_by_default_and_not_with_a_fifth_of_the_price_of_force() {
    let lab = Lab::new();
    for device in ["wavestar", "point-absorber"] {
        for (controller, plants) in [(MPC, "campaign.plants=10"), (LITE_CON, "campaign.plants=200")] {
            let growth = |more: &[&str]| {
                let search = ["worst", device, "--metric", "growth_rate", "--budget", "40"];
                json(&lab, &search, &[controller, more, &[plants]])["worst"]["value"].as_f64().unwrap()
            };
            let usual =
                json(&lab, &["check", device], &[controller])["scenario"]["controller"]["force_weight"]
                    .clone();
            let cheaper = format!("controller.force_weight={}", 0.2 * usual.as_f64().unwrap());
            assert!(growth(&[]) < 0.0 && growth(&[&cheaper]) > 0.0, "{device} {controller:?}");
        }
    }
}

#[test]
fn a_campaign_that_began_with_no_price_of_force_ends_with_none() {
    let lab = Lab::new();
    let scenario = "device = 'wavestar'\nduration = 2\nstep = 0.01\ncampaign.plants = 4\nestimator = {}
        sea = { kind = 'jonswap', hs = 0.06, tp = 1.4 }\n[controller]\nkind = 'lite-con'\n";
    // The first release wrote this default into its manifest.
    lab.write("scenario.toml", format!("{scenario}force_weight = 0.0"));
    let campaign = || lab.wavetank(&["campaign", "scenario.toml", "--out", "out"]).succeeded();
    campaign();
    let whole = lab.read("out/cases.csv");
    lab.write("out/cases.csv", whole.split_inclusive('\n').take(2).collect::<String>());
    lab.write("scenario.toml", scenario);
    assert_says(&campaign().stderr, &["resuming: 1 of 4", "force_weight"]);
    assert_eq!(lab.read("out/cases.csv"), whole);
}
