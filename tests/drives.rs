//! Servo drives, under the built-in controller and under masters whose bytes are worked out by hand.

use std::net::UdpSocket;

use serde_json::Value;

use crate::support::slcan::{Board, LINK};
use crate::support::wire::PATIENCE;
use crate::support::{Lab, Run, assert_close, assert_says, run};

const LOOP: &str =
    "device = 'wavestar'\nduration = 4\nsea = { kind = 'regular', height = 0.05, period = 1.4, ramp = 0.5 }
controller = { kind = 'pi', damping = 6, stiffness = -20, period = 0.01 }\nbridge.timeout = 60\n";

/// The rows at which the drive's state changes, and the new states.
fn changes(run: &Run) -> Vec<(usize, f64)> {
    let states = &run.trace["arm.drive_state"];
    (0..states.len())
        .filter(|&row| row == 0 || states[row] != states[row - 1])
        .map(|row| (row, states[row]))
        .collect()
}

#[track_caller]
fn assert_no_force_unless_enabled(run: &Run) {
    let mut rows = run.trace["arm.drive_state"].iter().zip(&run.trace["arm.pto"]);
    assert!(rows.all(|(&state, &force)| state == 1.0 || force == 0.0));
}

#[test]
fn a_drive_without_limits_changes_nothing_and_each_limit_trips_it_when_it_is_passed() {
    let fast = LOOP.replace(", period = 0.01", "");
    let free = run(&fast);
    assert_eq!(run(&format!("{fast}[drive]")).trace["arm.pto"], free.trace["arm.pto"]);
    for (key, signal, limit, code) in
        [("max_speed", "arm.velocity", 0.2, 3.0), ("travel", "arm.position", 0.05, 4.0)]
    {
        let tripped =
            run(&format!("{fast}drive.{key} = {limit}\nscore.from = 3\nrequire.arm.drive_trips.max = 0"));
        let first = free.trace[signal].iter().position(|value| value.abs() > limit).unwrap();
        assert_eq!(changes(&tripped), [(0, 1.0), (first, 3.0)]);
        assert_eq!(
            (tripped.trace["arm.drive_fault"][first], tripped.metric("arm.drive_faulted")),
            (code, 1.0)
        );
        assert_eq!((tripped.status, first < 3000), (1, true), "a trip before the score begins counts");
        assert_says(&tripped.stderr, &["the drive of arm tripped at"]);
        assert_no_force_unless_enabled(&tripped);
    }
    let limited = run(&format!("{LOOP}drive.pto.arm.max_force = 1"));
    assert_eq!(limited.metric("arm.peak_pto"), 1.0);
    assert!(limited.metric("arm.peak_command") > 2.0 && limited.metric("arm.drive_saturation") > 0.3);
}

#[test]
fn a_silent_bus_starves_the_watchdog_and_a_reboot_clears_the_trip() {
    let faults =
        "fault = [{ kind = 'bus-silent', at = 1, duration = 0.2 }, { kind = 'drive-reboot', at = 2 }]";
    let run = run(&format!("{LOOP}drive.watchdog = 0.055\n{faults}"));
    // The last command came at 0.99 s.
    assert_eq!(changes(&run), [(0, 1.0), (105, 3.0), (200, 4.0), (250, 1.0)]);
    assert_eq!(run.trace["arm.drive_fault"][105], 2.0);
}

#[test]
fn each_case_of_a_campaign_has_a_drive_to_itself() {
    let lab = Lab::new();
    let family = "family = { kind = 'parametric', spread.stiffness = 0.3 }\ncampaign.plants = 8";
    lab.write("many.toml", format!("{LOOP}{family}\ndrive = {{ continuous_force = 1, thermal_time = 2 }}"));
    lab.wavetank(&["campaign", "many.toml", "--threads", "1", "--out", "all"]).succeeded();
    let table = lab.read("all/cases.csv");
    let column =
        table.lines().next().unwrap().split(',').position(|name| name == "arm.drive_enabled").unwrap();
    let shares: Vec<f64> =
        table.lines().skip(1).map(|row| row.split(',').nth(column).unwrap().parse().unwrap()).collect();
    assert!(shares.iter().any(|&share| share < 1.0 && share != shares[0]), "{shares:?}");
    for case in [0, 5] {
        assert_eq!(
            lab.run_named("many.toml", &["--case", &case.to_string()]).metric("arm.drive_enabled"),
            shares[case]
        );
    }
}

const CANOPEN: &str = "can = { profile = 'cia402', node = 3, rated_force = 2 }\n";

/// Runs the PI law on the default PDOs, and resets a fault ten periods after its EMCY. Gives the EMCY codes.
fn canopen_master(lab: &Lab, more: &str) -> (Run, Vec<u16>) {
    let tank = lab.listen_on(&format!("{LOOP}{CANOPEN}{more}"), &LINK);
    let (mut board, mut codes, mut reset_at) = (Board::connect(tank.address), Vec::new(), None);
    board.send(0x603, &[0x2F, 0x60, 0x60, 0, 10, 0, 0, 0]);
    [(0, [1, 3]), (0x203, [6, 0]), (0x203, [15, 0])].iter().for_each(|(id, data)| board.send(*id, data));
    for sync in 0..400 {
        board.send(0x80, &[]);
        let data = loop {
            match board.receive().unwrap() {
                (0x283, data) => break data,
                (0x83, data) => {
                    codes.push(u16::from_le_bytes([data[0], data[1]]));
                    reset_at = reset_at.or(Some(sync + 10));
                }
                _ => {}
            }
        };
        let [position, velocity] =
            [0, 4].map(|at| f64::from(i32::from_le_bytes(data[at..at + 4].try_into().unwrap())) / 1e6);
        board.send(0x303, &(((20.0 * position - 6.0 * velocity) * 500.0).round() as i16).to_le_bytes());
        if reset_at == Some(sync) {
            [0x80, 6, 15].iter().for_each(|&word| board.send(0x203, &[word, 0]));
        }
    }
    (tank.finish(), codes)
}

#[test]
fn a_canopen_master_matches_the_built_in_law_with_one_sync_for_each_period() {
    let (linked, _) = canopen_master(&Lab::new(), "");
    assert_eq!((linked.status, changes(&linked)), (0, vec![(0, 1.0)]));
    assert_close(linked.metric("mean_power"), run(LOOP).metric("mean_power"), 1e-4);
}

#[test]
fn a_master_resets_a_trip_and_its_run_can_be_replayed() {
    let lab = Lab::new();
    let (linked, codes) =
        canopen_master(&lab, "fault = [{ kind = 'drive-trip', cause = 'thermal', at = 1 }]");
    assert_eq!((changes(&linked), codes), (vec![(0, 1.0), (100, 3.0), (111, 1.0)], vec![0x2350, 0]));
    assert_no_force_unless_enabled(&linked);
    let replayed = lab.run_named("scenario.toml", &["--replay", &format!("{}/commands.csv", linked.out)]);
    replayed.assert_same_trace(&linked);
    assert_eq!(replayed.summary["metrics"], linked.summary["metrics"]);
}

const DBC: &str = r#"VERSION ""
BU_: Drive Board
BO_ 16 Status: 4 Drive
 SG_ Tick : 0|8@1+ (1,0) [0|0] "" Board
 SG_ State : 8|8@1+ (1,0) [0|0] "" Board
 SG_ Error : 16|8@1+ (1,0) [0|0] "" Board
BO_ 17 Angle: 2 Drive
 SG_ Angle : 0|16@1- (0.001,0) [-0.02|0.02] "rad" Board
BO_ 32 Demand: 4 Board
 SG_ Tick : 0|8@1+ (1,0) [0|0] "" Drive
 SG_ Torque : 8|16@1- (1,0) [-2|2] "Nm" Drive
 SG_ Enable : 24|1@1+ (1,0) [0|1] "" Drive
BO_ 33 Mode: 1 Board
 SG_ Request : 0|8@1+ (1,0) [0|0] "" Drive
"#;

const ALWAYS_ON: &str = "[can]\ndbc = 'drive.dbc'\nsend.Status.Tick = 'step'
receive.Demand = { Tick = 'step', Torque = 'arm.pto', Enable = 1 }\n";

#[test]
fn a_users_dbc_enables_stops_and_clears_the_drive_and_reports_on_it() {
    let lab = Lab::new();
    lab.write("drive.dbc", DBC);
    let mapping = "send.Status.State.state = { enabled = 8, quick_stop = 2, otherwise = 1 }
send.Status.Error.error = { emergency_stop = 64, otherwise = 9 }\nreply.Angle.Angle = 'arm.position'
receive.Mode.Request = { enable = 8, disable = [0, 1], quick_stop = 2 }\nreceive.0x002 = 'emergency_stop'\nreceive.0x003 = 'arm.clear'";
    let tank = lab.listen_on(&format!("{}{ALWAYS_ON}{mapping}", LOOP.replace("= 4", "= 1")), &LINK);
    let (mut board, mut reports, mut angles) = (Board::connect(tank.address), Vec::new(), Vec::new());
    while let Some((id, data)) = board.receive() {
        if id == 17 {
            angles.push(i16::from_le_bytes([data[0], data[1]]));
            continue;
        }
        // The tank sends a sample again if the answer is slow.
        if reports.len() == usize::from(data[0]) {
            reports.push((data[1], data[2]));
            match data[0] {
                10 | 30 | 50 | 70 => board.send(33, &[8]),
                20 => board.send(33, &[2]),
                40 => board.send(2, &[]),
                60 => board.send(3, &[]),
                80 => board.send(33, &[1]),
                15 => board.ask(17),
                _ => {}
            }
        }
        board.send(32, &[data[0], 1, 0, 1]);
    }
    let run = tank.finish();
    assert_eq!(
        changes(&run),
        [(0, 0.0), (10, 1.0), (20, 2.0), (30, 1.0), (40, 3.0), (60, 0.0), (70, 1.0), (80, 0.0)]
    );
    assert_eq!(
        run.trace["arm.pto"],
        run.trace["arm.drive_state"].iter().map(|&state| f64::from(state == 1.0)).collect::<Vec<_>>()
    );
    reports.dedup();
    assert_eq!(reports, [(1, 0), (8, 0), (2, 0), (8, 0), (1, 64), (1, 0), (8, 0), (1, 0)]);
    assert_eq!(angles, [(run.trace["arm.position"][15] * 1e3).round() as i16]);
}

#[test]
fn what_was_asked_is_scored_and_saturation_is_warned_of_and_can_be_required() {
    let lab = Lab::new();
    lab.write("drive.dbc", DBC);
    let require = "rig.pto.arm.efficiency = 0.9\nrequire = { arm.peak_command.max = 5, link.saturated_commands.max = 0, link.foreign.max = 0 }\n";
    let scenario =
        format!("{}{require}{ALWAYS_ON}send.Angle.Angle = 'arm.position'", LOOP.replace("= 4", "= 1"));
    let tank = lab.listen_on(&scenario, &LINK);
    let mut board = Board::connect(tank.address);
    while let Some((id, data)) = board.receive() {
        if id == 16 {
            board.send(32, &[data[0], 44, 1, u8::from(data[0] < 50)]);
        }
    }
    let run = tank.finish();
    assert_eq!(run.trace["arm.pto"], [vec![2.0; 50], vec![0.0; 51]].concat(), "and Enable = 0 lets go");
    assert_eq!(["arm.peak_command", "link.saturated_commands"].map(|name| run.metric(name)), [300.0, 50.0]);
    let passed: Vec<_> =
        run.summary["requirements"].as_array().unwrap().iter().map(|check| check["passed"] == true).collect();
    assert_eq!((run.outcome(), passed), ("completed", vec![false, false, true]));
    for text in [&run.stderr, &run.summary["warnings"].to_string()] {
        assert_says(text, &["saturation: the sensor arm.position", "the command for arm.pto"]);
    }
    let replayed = lab.run_named("scenario.toml", &["--replay", &format!("{}/commands.csv", run.out)]);
    replayed.assert_same_trace(&run);
    assert_eq!(replayed.summary["requirements"][2]["passed"], false, "what was not measured is not met");
}

#[test]
fn a_drive_that_cannot_work_is_refused_with_its_place() {
    let lab = Lab::new();
    lab.write("drive.dbc", DBC);
    for (text, parts) in [
        ("drive.travel = [1, 0]".to_owned(), &["scenario.toml:6", "[lowest, highest]"][..]),
        ("drive.pto.fore.watchdog = 1".to_owned(), &["no PTO `fore`"]),
        ("can = { profile = 'cia402', node = 128 }".to_owned(), &["127"]),
        ("can = { profile = 'cia402', dbc = 'drive.dbc' }".to_owned(), &["not from a DBC"]),
        ("can.node = 3".to_owned(), &["no key `node`"]),
        (format!("{ALWAYS_ON}receive.Mode = 'clean'"), &["clear"]),
        (format!("{ALWAYS_ON}receive.0x020 = 'clear'"), &["the identifier of Demand"]),
        (format!("{ALWAYS_ON}receive.Mode.Request = {{ enable = 1, disable = 1 }}"), &["a meaning already"]),
        (
            format!("{ALWAYS_ON}send.Status.State.state.enabled = 8"),
            &["no value for `disabled`", "otherwise"],
        ),
    ] {
        assert_says(&lab.refusal(&format!("{LOOP}{text}")), parts);
    }
    for (format, scenario) in [("eds", "wavestar"), ("dbc", "wavestar-canopen")] {
        assert_says(&lab.wavetank(&["export", format, scenario, "--out", "x"]).refusal(), &["EDS"]);
    }
}

#[test]
fn each_row_of_the_trace_is_streamed_as_json() {
    let (lab, plotter) = (Lab::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    plotter.set_read_timeout(Some(PATIENCE)).unwrap();
    let address = plotter.local_addr().unwrap().to_string();
    let run = lab.run(&format!("{}[drive]", LOOP.replace("= 4", "= 0.3")), &["--stream", &address]);
    let names: Vec<&str> = run.trace.text.lines().next().unwrap().split(',').collect();
    for row in 0..=30 {
        let mut datagram = [0; 2048];
        let length = plotter.recv(&mut datagram).unwrap();
        let expected: Value = names.iter().map(|&name| (name, run.trace[name][row])).collect();
        assert_eq!(serde_json::from_slice::<Value>(&datagram[..length]).unwrap(), expected);
    }
    assert_says(&lab.wavetank(&["run", "wavestar", "--stream", "0"]).refusal(), &["needs the port"]);
}
