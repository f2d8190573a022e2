//! Bad input gets the file, the line, the cause and a hint, and exit status 2.

use crate::support::{Lab, assert_says};

const START: &str = "device = 'point-absorber'\nduration = 5.0\n";

#[test]
fn a_fault_in_a_scenario_is_named_with_its_line() {
    let lab = Lab::new();
    let cases: [(&str, &[&str]); 12] = [
        ("sea = { kind = 'regular', height = 0.1, period = 1.0, gamma = 3.3 }", &["no key `gamma`", "hint"]),
        ("controller = { kind = 'damper', dampnig = 3 }", &["`dampnig`", "did you mean `damping`"]),
        ("controller = { kind = 'damper', damping = nan }", &["damping"]),
        ("controller.period = 0.0015", &["whole number", "use 0.001 or 0.002"]),
        ("sea.kind = 'jonswop'", &["did you mean `jonswap`"]),
        ("sea = { kind = 'jonswap', hs = -1, tp = 1.0 }", &["sea.hs", "-1"]),
        ("sea = { kind = 'elevation', file = 'lost.csv' }", &["lost.csv"]),
        ("initial.pitch = 0.1", &["no coordinate `pitch`", "heave"]),
        ("score.from = 5.0", &["before the end of the run"]),
        ("require.mean_powre = { min = 0 }", &["did you mean `mean_power`"]),
        ("bridge.sensors = ['heave.speed']", &["heave.speed", "hint"]),
        ("step = ", &["not valid TOML"]),
    ];
    for (line, parts) in cases {
        let message = lab.refusal(&format!("{START}{line}\n"));
        assert_says(&message, &["scenario.toml:3"]);
        assert_says(&message, parts);
    }
}

#[test]
fn a_fault_in_a_record_is_named_with_its_line() {
    let lab = Lab::new();
    for (record, place) in [
        ("0,0\n1,0.01\n1,0\n6,0\n", "wave.csv:3"),
        ("0,0\n1,oops\n2,0\n6,0\n", "wave.csv:2"),
        ("0,0\n1,0\n2,nan\n6,0\n", "wave.csv:3"),
        ("0,0\n1,0\n2\n6,0\n", "wave.csv:3"),
        ("0,0\n1,0\n2,0\n60,0\n", "wave.csv:4"),
        ("0,0\n1,0.01\n", "shorten `duration`"),
        ("", "wave.csv"),
    ] {
        lab.write("wave.csv", record);
        assert_says(
            &lab.refusal(&format!("{START}sea = {{ kind = 'elevation', file = 'wave.csv' }}")),
            &[place],
        );
    }
}

#[test]
fn a_file_that_would_be_misread_is_refused() {
    let lab = Lab::new();
    let spectrum = "sea = { kind = 'spectrum', file = 'file.csv', unit = 'Hz' }";
    let rows = "0.5,0\n0.8,0.0005\n1.2,0\n";
    let kept = (0..40).filter(|row| *row != 20);
    let wave: String =
        kept.map(|row| format!("{},{}\n", 0.25 * f64::from(row), f64::from(row).cos())).collect();
    for (keys, file, cause) in [
        (spectrum, format!("f [Hz],S [cm2/Hz]\n{rows}"), "in cm2/Hz"),
        (spectrum, format!("f [Hz],S [m^2 s/rad]\n{rows}"), "does not go with hz"),
        (spectrum, format!("Period,S\n{rows}"), "not `Period`"),
        ("sea = { kind = 'elevation', file = 'file.csv' }", wave, "file.csv:21"),
        ("forcing = { kind = 'file', file = 'file.csv' }", "100,1\n103,2\n".to_owned(), "100 to 103 s"),
    ] {
        lab.write("file.csv", file);
        assert_says(&lab.refusal(&format!("{START}{keys}")), &[cause]);
    }
    lab.write("file.csv", format!("f (Hz),S (m²/Hz)\n{rows}"));
    assert_eq!(lab.run(&format!("{START}{spectrum}"), &[]).outcome(), "completed");
}

#[test]
fn a_fault_in_a_device_is_named_in_the_devices_file() {
    let lab = Lab::new();
    let device = lab.wavetank(&["new", "point-absorber", "--device"]).succeeded().stdout;
    for (sound, faulty, cause) in [
        ("19.79", "-19.79", "mass"),
        ("[-3.1848", "[30.0", "not stable"),
        ("-0.3882", "1e308", "eigenvalues"),
        ("stiffness =", "stifness =", "stiffness"),
    ] {
        lab.write("buoy.toml", device.replace(sound, faulty));
        assert_says(&lab.refusal("device = 'buoy.toml'\nduration = 1"), &["buoy.toml:", cause]);
    }
}

#[test]
fn a_fault_on_the_command_line_is_named() {
    let lab = Lab::new();
    let cases: [(&[&str], &str); 8] = [
        (&["run", "wavestra"], "did you mean `wavestar`"),
        (&["run", "lost.toml"], "lost.toml"),
        (&["new", "mine.toml"], "wavetank new wavestar --out mine.toml"),
        (&["run", "wavestar", "--set", "sea.sh=1"], "--set sea.sh=1"),
        (&["run", "wavestar", "--set", "seed"], "KEY=VALUE"),
        (&["run", "wavestar", "--udp", "127.0.0.1:99999"], "127.0.0.1:99999"),
        (&["run", "wavestar", "--", "./lost-program"], "lost-program"),
        (&["response", "wavestar", "--omega", "1,x"], "rad/s"),
    ];
    for (arguments, cause) in cases {
        assert_says(&lab.wavetank(arguments).refusal(), &[cause]);
    }
}

#[test]
fn a_number_on_the_command_line_may_start_or_end_with_its_point() {
    let lab = Lab::new();
    let with = |changes: [&str; 2]| lab.run_set("device = 'point-absorber'", &changes);
    with(["duration=1.", "initial.heave=-.01"])
        .assert_same_trace(&with(["duration=1", "initial.heave=-0.01"]));
}

#[test]
fn a_file_saved_on_windows_means_the_same() {
    let lab = Lab::new();
    let scenario = format!("{START}forcing = {{ kind = 'file', file = 'force.csv' }}\n");
    lab.write("force.csv", "time,force\n0,0.5\n2.5,1.25\n");
    let plain = lab.run(&scenario, &[]);
    let spreadsheet = "\u{feff}\"time\";\"force\"\r\n0;0,5\r\n2,5;1,25\r\n\r\n";
    lab.write("force.csv", spreadsheet.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    plain.assert_same_trace(&lab.run(&format!("\u{feff}{}", scenario.replace('\n', "\r\n")), &[]));
}
