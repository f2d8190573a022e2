//! `wavetank invalidate`, against answers that CVXPY found.

use serde_json::Value;

use crate::support::{Finished, Lab, assert_close, assert_says};

const RECORDS: [&str; 3] = [
    include_str!("reference/invalidation-30.csv"),
    include_str!("reference/invalidation-60.csv"),
    include_str!("reference/invalidation-100.csv"),
];

fn invalidate(lab: &Lab, record: &str, more: &str) -> Finished {
    lab.write("record.csv", record);
    let usual = "invalidate record.csv --device point-absorber --input force --output velocity --hold zero";
    lab.wavetank(&usual.split(' ').chain(more.split(' ')).collect::<Vec<_>>())
}

fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap()
}

#[test]
fn the_objectives_are_those_of_general_solvers() {
    let reference: Value = serde_json::from_str(include_str!("reference/invalidation.json")).unwrap();
    for (record, answer) in RECORDS.iter().zip(reference["answers"].as_array().unwrap()) {
        let more = format!("--weight 1,1/1,5 --rate 10 --window {} --json", answer["window"]);
        let windows = invalidate(&Lab::new(), record, &more).succeeded().json()["windows"].take();
        let [window] = &windows.as_array().unwrap()[..] else { panic!("{windows}") };
        assert_close(number(window, "objective"), number(answer, "objective"), 1e-4);
        assert!((number(window, "delta") - number(answer, "delta")).abs() < 1e-3);
        assert!(number(window, "gap") < 1e-5 * number(window, "objective"));
    }
}

/// That record's best explanation has a delta of 0.383 and a d_max of 0.0193.
#[test]
fn fixed_bounds_give_a_verdict_and_an_exit_status() {
    let lab = Lab::new();
    for (bounds, invalidated) in [
        ("--delta 0.39 --d-max 0.0195", false),
        ("--delta 0.37 --d-max 0.019", true),
        ("--delta 0 --d-max 0.019", true),
        ("--d-max 0.0195", false),
        ("--d-max 0.0001", true),
    ] {
        let done =
            invalidate(&lab, RECORDS[1], &format!("--weight 1,1/1,5 --rate 10 --window 6 --json {bounds}"));
        assert_eq!(
            (done.json()["invalidated"].as_bool(), done.status),
            (Some(invalidated), invalidated.into()),
            "{bounds}"
        );
    }
    for (bound, status) in [(0.39, 0), (0.1, 1)] {
        let weight = "{ numerator = [1, 1], denominator = [1, 5] }";
        lab.write("family.toml", format!("Kind = 'Multiplicative'\nweight = {weight}\nbound = {bound}"));
        let done = invalidate(&lab, RECORDS[1], "--weight family.toml --rate 10 --window 6 --d-max 0.0195");
        assert_eq!((done.status, done.stdout.contains(&format!("at most {bound} "))), (status, true));
    }
    let open =
        invalidate(&lab, RECORDS[1], "--weight 1,1/1,5 --rate 10 --window 6 --delta 0.38336").succeeded();
    assert_says(&open.stdout, &["invalidated unless", "d_max = 0.019"]);
}

#[test]
fn windows_slide_alike_on_any_threads_and_their_percentile_is_a_family() {
    let lab = Lab::new();
    let more =
        "--weight 1,1/1,5 --rate 10 --window 4 --stride 0.5 --json --family f.toml --percentile 50 --out out";
    let [one, three] =
        [1, 3].map(|threads| invalidate(&lab, RECORDS[2], &format!("{more} --force --threads {threads}")));
    assert_eq!(one.stdout, three.stdout);
    let windows = one.json()["windows"].as_array().unwrap().clone();
    assert_eq!((windows.len(), number(&windows[12], "start")), (13, 6.0));
    let bound = lab.read("f.toml").parse::<toml::Table>().unwrap()["bound"].as_float().unwrap();
    assert_eq!(windows.iter().filter(|window| number(window, "delta") <= bound).count(), 7);
    lab.run_named("point-absorber", &["--set", "family=f.toml", "--set", "campaign.plants=2", "--case", "1"]);
    assert_says(&invalidate(&lab, RECORDS[2], more).refusal(), &["already holds"]);
}

#[test]
fn a_weight_may_be_zero_or_negative_here_and_in_a_family() {
    let lab = Lab::new();
    let noise = |more: &str| {
        let done = invalidate(&lab, RECORDS[0], &format!("--rate 10 --window 3 --json --weight {more}"));
        number(&done.succeeded().json()["windows"][0], "d_max")
    };
    assert_close(noise("0 --delta 0.1"), noise("1 --delta 0"), 1e-4);
    assert_close(noise("1/-2 --delta 0.1"), noise("0.5 --delta 0.1"), 1e-4);
    let family = "family={ kind = 'multiplicative', weight = -0.1 }";
    lab.run_named("point-absorber", &["--set", family, "--set", "campaign.plants=2", "--case", "1"]);
}

/// One motor is truly 20% stronger than its log says and the other 10% weaker, which no one Delta on both explains.
#[test]
fn the_barges_two_forces_each_get_a_perturbation() {
    let lab = Lab::new();
    let forcing = |pto: &str, count: u8| {
        format!(
            "{{ kind = 'multisine', pto = '{pto}', amplitude = 0.3, omega_min = 2, omega_max = 7, count = {count} }}"
        )
    };
    let forcing = format!("forcing=[{}, {}]", forcing("fore", 5), forcing("aft", 8));
    let out = lab.run_named("hinge-barge-identified", &["--set", &forcing, "--set", "duration=45"]).out;
    let study = |inputs: &str, more: &str| {
        let line = format!(
            "invalidate {out} --device hinge-barge-identified --input {inputs} --output fore.velocity,aft.velocity --weight 1 --rate 10 --window 6 --stride 15 --from 15 {more}"
        );
        lab.wavetank(&line.split(' ').collect::<Vec<_>>())
    };
    let wrong = "0.833333*fore.pto,1.111111*aft.pto";
    assert_eq!(study("fore.pto,aft.pto", "--delta 0.05 --d-max 0.002").status, 0);
    assert_eq!(study("fore.pto", "--delta 0.05 --d-max 0.002").status, 1);
    assert_eq!(study(wrong, "--delta 0.22 --d-max 0.002").status, 0);
    assert_says(
        &study(wrong, "--delta 0.05 --d-max 0.002").stdout,
        &["INVALIDATED", "(aft.velocity)", "is ruled out"],
    );
    study(wrong, "--family f.toml").succeeded();
    assert_says(&lab.read("f.toml"), &["coordinates = [\"fore\", \"aft\"]"]);
    lab.run_named(
        "hinge-barge-identified",
        &["--set", "family=f.toml", "--set", "duration=5", "--set", "campaign.plants=2", "--case", "1"],
    );
    assert_says(&study("fore.pto,fore.pto", "--json").refusal(), &["two inputs push `fore`"]);
}

#[test]
fn the_report_opens_with_what_was_found_and_what_to_do() {
    let lab = Lab::new();
    let report = |more: &str| {
        invalidate(&lab, RECORDS[1], &format!("--rate 10 --window 6 --out out --force --weight {more}"));
        lab.read("out/report.html").split("The numbers").next().unwrap().to_owned()
    };
    assert_says(&report("1,1/1,5"), &["What was found", "may be off by", "(delta 0.383)", "--family FILE"]);
    assert_says(&report("1,1/1,5 --d-max 0.0001"), &["is ruled out: 1 of 1 windows", "wavetank identify"]);
    assert_says(&report("1 --delta 0.001 --d-max 0.5"), &["agrees with every window"]);
}

#[test]
fn bad_input_is_named() {
    let (lab, record) = (Lab::new(), RECORDS[0]);
    let usual = "--weight 1 --rate 10 --window 2";
    for (record, more, expected) in [
        (record, "--weight 1/1,-5 --rate 10 --window 2", "must be stable"),
        (record, "--weight 1,0/1 --rate 10 --window 2", "higher degree"),
        (record, "--weight s+1 --rate 10 --window 2", "1,1/1,5"),
        (record, "--weight 1 --rate 20 --window 2", "rate of 10 Hz is below"),
        (record, "--weight 1 --rate 10 --window 4", "longest unbroken stretch has 30"),
        (record, "--weight 1 --rate 10 --window 2.05", "no whole number"),
        (record, "--weight 1 --rate 10 --window 0.3", "tests nothing"),
        (record, "--weight 1 --weight 2 --rate 10 --window 2 --family f.toml", "one device and one weight"),
        (&record.replace("force", "forse"), usual, "did you mean `forse`"),
        (&record.replace("\n0.3,", "\n0.1,"), usual, "record.csv:5:1"),
        (&record[..record.rfind(',').unwrap()], usual, "record.csv:31:1"),
    ] {
        assert_says(&invalidate(&lab, record, more).refusal(), &[expected]);
    }
}
