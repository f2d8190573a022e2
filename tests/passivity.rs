//! Which plants of a family are passive, and families that keep to those.

use serde_json::Value;

use crate::support::{Lab, assert_says};

/// Runs a short campaign of a built-in scenario into the folder `out`.
fn campaign(lab: &Lab, name: &str, out: &str, changes: &[&str]) -> Value {
    let changes = ["duration=1", "step=0.01", "score.from=0"]
        .iter()
        .chain(changes)
        .flat_map(|change| ["--set", change]);
    lab.wavetank(&["campaign", name, "--json", "--out", out].into_iter().chain(changes).collect::<Vec<_>>())
        .json()
}

/// The least real part of a device's admittance, by a sweep far finer than the product's.
fn least_conductance(lab: &Lab, device: &str) -> f64 {
    let omega: Vec<f64> = (-1000..1500).map(|step| 10_f64.powf(f64::from(step) / 500.0)).collect();
    let response = lab.response(device, &omega);
    (0..omega.len()).map(|index| response.admittance(index, 0, 0).re).fold(f64::MAX, f64::min)
}

#[test]
fn the_flag_says_whether_a_plant_can_give_out_more_than_the_nominal_one() {
    let lab = Lab::new();
    // The softest spring leaves the resonance alone, and the stiffest moves it towards the published model's dip.
    let stiffer = "family={ kind = 'parametric', spread = { stiffness = { log-normal = 1 } } }";
    for (name, family) in [("wavestar", "family.kind=device"), ("point-absorber", stiffer)] {
        let lab = Lab::new();
        campaign(&lab, name, "out", &[family, "campaign.plants=16"]);
        let allowed = 2.0 * least_conductance(&lab, name).min(0.0);
        let mut counts = [0, 0];
        for row in lab.cases("out") {
            let save =
                ["plant", name, "--set", family, "--case", &row["case"], "--out", "plant.toml", "--force"];
            lab.wavetank(&save).succeeded();
            let is_passive = least_conductance(&lab, "plant.toml") >= allowed;
            assert_eq!(row["passive"] == "1", is_passive, "{name}, {family}, case {}", row["case"]);
            counts[usize::from(is_passive)] += 1;
        }
        assert!(counts[0] > 0 && counts[1] > 0, "{name}, {family}: {counts:?}");
    }
    let own_family = campaign(&lab, "point-absorber", "out", &["campaign.plants=200"]);
    assert_eq!(own_family["groups"][0]["not_passive"], 0);
}

#[test]
fn unstable_cases_are_counted_apart_for_passive_plants_and_the_others() {
    let lab = Lab::new();
    let changes = ["campaign.plants=100", "controller.match_omega=4"];
    let group = &campaign(&lab, "wavestar", "out", &changes)["groups"][0];
    let rows = lab.cases("out");
    let count = |flag: &str, outcome: &str| {
        rows.iter().filter(|row| row["passive"] == flag && row["outcome"].contains(outcome)).count()
    };
    for (name, flag) in [("passive", "1"), ("not_passive", "0")] {
        let apart = &group["by_passivity"][name];
        assert!(
            apart["cases"] == count(flag, "") && apart["unstable"]["count"] == count(flag, "unstable"),
            "{apart}"
        );
    }
    assert!(count("1", "") > 0 && count("1", "unstable") == 0 && count("0", "unstable") > 0);
    let share = format!("{} of {}", count("0", "unstable"), count("0", ""));
    assert_says(&lab.read("out/report.html"), &["Passive plants and the others", &share]);
}

#[test]
fn a_passive_family_keeps_the_passive_draws_and_replaces_the_others() {
    let lab = Lab::new();
    campaign(&lab, "wavestar", "all", &["campaign.plants=40"]);
    campaign(&lab, "wavestar", "passive", &["campaign.plants=40", "family.passive=true"]);
    let mut drawn = std::collections::BTreeSet::new();
    for (any, passive) in lab.cases("all").iter().zip(lab.cases("passive")) {
        assert_eq!((&*passive["passive"], *any == passive), ("1", any["passive"] == "1"));
        drawn.insert(passive["plant.delta_real"].clone());
    }
    assert_eq!(drawn.len(), 40);
    lab.wavetank(&["plant", "wavestar", "--set", "family.passive=true", "--case", "1", "--out", "one.toml"])
        .succeeded();
    assert!(least_conductance(&lab, "one.toml") >= 0.0);

    let active = lab.cases("all").into_iter().find(|row| row["passive"] == "0").unwrap();
    lab.wavetank(&[
        "plant",
        "wavestar",
        "--set",
        "family.kind=device",
        "--case",
        &active["case"],
        "--out",
        "active.toml",
    ])
    .succeeded();
    let list = |devices: &str| format!("family={{ kind = 'list', passive = true, devices = [{devices}] }}");
    assert_eq!(
        campaign(&lab, "wavestar", "list", &[&list("'active.toml', 'one.toml', 'wavestar'")])["cases"],
        2
    );
    assert_says(
        &lab.wavetank(&["campaign", "wavestar", "--set", &list("'active.toml'")]).refusal(),
        &["no device of the list"],
    );
}
