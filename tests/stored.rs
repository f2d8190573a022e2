//! Results folders stand alone, and writing them loses nothing of the user's.

use crate::support::{Finished, Lab, assert_says};

const SCENARIO: &str = "device = 'buoy.toml'\nduration = 3.0\nstep = 0.005\nrig.preset = 'lab'\nrig.wetted_hull = false\n\
    sea = { kind = 'elevation', file = 'data/trace.csv' }\ncontroller = { kind = 'damper', damping = 5.0, period = 0.01 }\n\
    campaign.plants = 4\n";

impl Lab {
    /// Runs a command line whose words hold no spaces.
    pub fn line(&self, line: &str) -> Finished {
        self.wavetank(&line.split(' ').collect::<Vec<_>>())
    }

    /// Writes `in/scenario.toml`, whose device names a table, a fit, a rig and a family, and whose sea is a record.
    pub fn with_project() -> Self {
        let lab = Self::new();
        lab.line("new wavestar --device --out in/buoy.toml").succeeded();
        let row = |row| format!("{},{}\n", f64::from(row) / 20.0, 0.02 * (f64::from(row) / 4.0).sin());
        lab.write("in/data/trace.csv", format!("time,elevation\n{}", (0..=80).map(row).collect::<String>()));
        lab.write("in/scenario.toml", SCENARIO);
        lab
    }

    fn rename(&self, from: &str, to: &str) {
        std::fs::rename(self.path(from), self.path(to)).unwrap();
    }

    fn copies(&self, folder: &str) -> Vec<std::path::PathBuf> {
        let inside = |path: std::path::PathBuf| {
            std::fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path())
        };
        inside(self.path(folder).join("inputs")).flat_map(inside).collect()
    }
}

#[test]
fn a_moved_folder_replays_without_its_sources() {
    let lab = Lab::with_project();
    let listing = lab.read("in/buoy.toml").replace("buoy-family.toml", "list.toml");
    lab.write("in/list.toml", "kind = 'list'\ndevices = ['listing.toml', 'wavestar']");
    lab.write("in/listing.toml", listing);
    let listed = "run in/scenario.toml --set device=in/listing.toml --set campaign.plants=2";
    let commands = ["run in/scenario.toml", "run in/scenario.toml --case 3", listed];
    let first = [0, 1, 2].map(|n| lab.line(&format!("{} --json --out all/{n}", commands[n])).json());
    let worst = lab.line("worst in/scenario.toml --budget 0 --completed --json --out all/worst").json();
    lab.line("suite in/scenario.toml --out all/suite").succeeded();
    std::fs::remove_dir_all(lab.path("in")).unwrap();
    lab.rename("all", "moved");

    for (folder, first) in ["0", "1", "2", "suite/scenario"].iter().zip(first.iter().cycle()) {
        let again = lab.run_named(&format!("moved/{folder}/scenario.toml"), &[]);
        assert_eq!(again.summary["metrics"], first["metrics"], "{folder}");
        assert!(!lab.read(&format!("moved/{folder}/scenario.toml")).contains(lab.path("").to_str().unwrap()));
    }
    assert_eq!(lab.run_named("moved/worst/scenario.toml", &[]).metric("mean_power"), worst["worst"]["value"]);
}

#[test]
fn a_moved_campaign_resumes_merges_and_replays_without_its_sources() {
    let lab = Lab::with_project();
    lab.line("campaign in/scenario.toml --out whole").succeeded();
    lab.line("campaign in/scenario.toml --shard 0/2 --out a").succeeded();
    let rows = lab.read("a/cases.csv");
    lab.write("a/cases.csv", &rows[..rows.len() - 9]);
    lab.write("in/buoy-hydrodynamics.csv", "# edited\n".to_owned() + &lab.read("in/buoy-hydrodynamics.csv"));
    let changed = lab.line("campaign in/scenario.toml --shard 0/2 --out a").refusal();
    assert_says(&changed, &["buoy-hydrodynamics.csv differs", "`wavetank campaign a --out a`"]);
    std::fs::remove_dir_all(lab.path("in")).unwrap();
    lab.rename("a", "first");

    assert_says(&lab.line("campaign first --out first").succeeded().stderr, &["resuming: 1 of 2"]);
    lab.line("campaign first --shard 1/2 --out second").succeeded();
    lab.line("merge first second --out merged").succeeded();
    lab.assert_same_results("whole", "merged");
    let power = lab.run_named("merged", &["--case", "2"]).metric("mean_power");
    assert_eq!(lab.cases("whole")[2]["mean_power"].parse(), Ok(power));
    assert_says(&lab.line("run merged --case 2 --set seed=1").refusal(), &["takes no --set"]);
    std::fs::write(&lab.copies("merged")[0], "edited").unwrap();
    assert_says(&lab.line("run merged --case 2").refusal(), &["has changed or gone"]);
}

#[test]
fn force_leaves_a_users_files_whatever_they_are_called() {
    let lab = Lab::with_project();
    let run = "run in/scenario.toml --force --out out";
    lab.line(run).succeeded();
    let others = ["trace.mat", "commands.csv", "plant.toml", "junit.xml", "windows.csv", "inputs/notes.txt"];
    others.iter().for_each(|name| lab.write(&format!("out/{name}"), "mine"));
    assert_says(&lab.line(&format!("{run} --mat")).refusal(), &["trace.mat is not a result"]);
    assert_says(&lab.line(&format!("{run} --case 1")).refusal(), &["plant.toml is not a result"]);
    lab.line("run free-decay --force --out out").succeeded();
    assert!(others.iter().all(|name| lab.read(&format!("out/{name}")) == "mine"));
    std::fs::remove_file(lab.path("out/inputs/notes.txt")).unwrap();
    assert!(lab.copies("out").is_empty(), "the first run's copies go with it");

    for (command, names) in [
        ("run free-decay", &["trace.csv", "summary.json", "report.html"][..]),
        ("campaign in/scenario.toml", &["cases.csv", "manifest.toml", "summary.json", "report.html"]),
        ("worst in/scenario.toml", &["plant.toml", "summary.json"]),
        ("suite free-decay", &["junit.xml", "summary.json", "free-decay/trace.csv"]),
    ] {
        for name in names {
            lab.write(&format!("kept/{name}"), "case,mine");
            assert_says(&lab.line(&format!("{command} --force --out kept")).refusal(), &[name, "stays"]);
            assert_eq!(lab.read(&format!("kept/{name}")), "case,mine");
            std::fs::remove_dir_all(lab.path("kept")).unwrap();
        }
    }
}

#[test]
fn force_replaces_each_commands_own_results() {
    let lab = Lab::with_project();
    let controller = format!("-- {} controller in/scenario.toml", crate::support::WAVETANK);
    for command in [
        "run in/scenario.toml --mat --case 1",
        "worst in/scenario.toml --budget 0",
        "suite in/scenario.toml",
        "campaign in/scenario.toml",
    ] {
        for _ in 0..2 {
            lab.line(&format!("{command} --force --out out {controller}")).succeeded();
        }
    }
    assert!(
        ["trace.mat", "commands.csv", "plant.toml", "junit.xml"]
            .iter()
            .all(|name| !lab.path("out").join(name).exists())
    );
    lab.line("new wavestar --device --force --out in/buoy.toml").succeeded();
    lab.line("fit in/buoy.toml --force --out in/buoy-radiation.toml").succeeded();
}

#[test]
fn force_never_replaces_an_input() {
    let lab = Lab::with_project();
    lab.line("run forced-steps --set duration=20 --out steps").succeeded();
    lab.write("in/other-family.toml", "# mine");
    let identify = "identify steps --input heave.pto --output heave.velocity --order 2";
    let invalidate = "invalidate steps --device point-absorber --input heave.pto --output heave.velocity --weight 1/1 --rate 10 --window 1";
    for (command, file) in [
        ("run in/scenario.toml --out in/data", "in/data/trace.csv"),
        (
            "run free-decay --set sea.kind=elevation --set sea.file=steps/trace.csv --set sea.column=elevation --out steps",
            "steps/trace.csv",
        ),
        ("run steps/scenario.toml --out steps/../steps", "steps/scenario.toml"),
        ("plant in/scenario.toml --case 0 --out in/buoy.toml", "in/buoy.toml"),
        ("fit in/buoy.toml --out in/buoy-hydrodynamics.csv", "in/buoy-hydrodynamics.csv"),
        ("export dbc in/scenario.toml --out in/scenario.toml", "in/scenario.toml"),
        ("suite in/scenario.toml --junit in/scenario.toml", "in/scenario.toml"),
        ("new wavestar --device --out in/other.toml", "in/other-family.toml"),
        (&format!("{identify} --out in/other.toml"), "in/other-family.toml"),
        (&format!("{identify} --out steps/trace.csv"), "steps/trace.csv"),
        (&format!("{invalidate} --out steps"), "steps/trace.csv"),
    ] {
        let before = lab.read(file);
        assert_says(&lab.line(&format!("{command} --force")).refusal(), &["so it stays"]);
        assert!(lab.read(file) == before, "{command}");
    }
}

#[test]
fn control_characters_from_files_do_not_reach_the_terminal() {
    let lab = Lab::with_project();
    let name = "name = \"a\\u001b[2J\\u009b\\r\"\ncaution = \"b\\u001b]0;title\\u0007\"";
    lab.write("in/buoy.toml", lab.read("in/buoy.toml").replacen("name = \"wavestar\"", name, 1));
    for command in ["run", "run --json", "check", "campaign", "suite", "plant --case 0"] {
        let finished = lab.line(&format!("{command} in/scenario.toml")).succeeded();
        let printed = finished.stdout + &finished.stderr;
        assert!(
            printed.contains("b\\u001b]0") && !printed.contains(|c: char| c.is_control() && c != '\n'),
            "{command}"
        );
    }
    assert_eq!(lab.line("run in/scenario.toml --json").json()["device"], "a\u{1b}[2J\u{9b}\r");
}
