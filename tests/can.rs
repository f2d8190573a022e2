//! CAN, with a board whose bytes are worked out by hand. The system tests have the outside tools.

use std::f64::consts::TAU;

use crate::support::slcan::{Board, LINK};
use crate::support::{Lab, Run, assert_says};

const LOOP: &str =
    "device = 'wavestar'\nduration = 2\nsea = { kind = 'regular', height = 0.05, period = 1.4, ramp = 0.5 }
controller = { kind = 'damper', damping = 6, period = 0.01 }\n";

const DBC: &str = r#"VERSION ""
NS_ :
BS_:
BU_: Drive Board
BO_ 2147488308 Encoder: 8 Drive
 SG_ Page M : 0|2@1+ (1,0) [0|0] "" Board
 SG_ Tick : 4|4@1+ (1,0) [0|0] "" Board
 SG_ Angle m1 : 15|16@0- (0.01,0) [0|0] "deg" Board
 SG_ Speed m2 : 8|32@1- (1,0) [0|0] "rpm" Board
 SG_ Ready : 48|8@1+ (1,0) [0|0] "" Board
 SG_ Sum : 56|8@1+ (1,0) [0|0] "" Board
BO_ 32 Demand: 3 Board
 SG_ Torque : 7|16@0+ (1,-30000) [0|0] "mNm" Drive
 SG_ Tick : 16|2@1+ (1,0) [0|0] "" Drive

CM_ BO_ 32
  "As some tools wrap it; 5\" drum";
SIG_VALTYPE_ 2147488308 Speed : 1;
VAL_ 32 Torque 0 "Off"
  18446744073709551615 "Not available" ;
"#;

const MAPPING: &str = "[can]\ndbc = 'drive.dbc'
[can.send.Encoder]\nAngle = 'arm.position'\nSpeed = 'arm.velocity'\nTick = 'step'\nReady = 7\nSum = 'sum8'
[can.receive.Demand]\nTorque = 'arm.pto'\nTick = 'step'\n";

fn checksum(id: u32, data: &[u8]) -> u8 {
    let shift = |crc: u8, _| if crc & 0x80 == 0 { crc << 1 } else { crc << 1 ^ 0x1D };
    ![id as u8].iter().chain(&data[..7]).fold(0xFF, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

/// Runs a damper on the default layout. Also gives the step of each frame, and whether it was intact.
fn damp(lab: &Lab, more: &str, arguments: &[&str]) -> (Run, Vec<(u16, bool)>) {
    let scenario = format!("{LOOP}can.range.arm.velocity = 4\n{more}");
    let tank = lab.listen_on(&scenario, &[&LINK, arguments].concat());
    let (mut board, mut heard) = (Board::connect(tank.address), Vec::new());
    while let Some((0x100, data)) = board.receive() {
        let bits = i64::from_le_bytes(data[..].try_into().unwrap());
        heard.push((bits as u16, data[7] == checksum(0x100, &data)));
        if data[7] == checksum(0x100, &data) {
            let velocity = (bits << 8 >> 46) as f32 * 4.0 / 131_072.0;
            let mut command =
                [&[data[0], data[1], data[2] & 15], &(-6.0 * velocity).to_le_bytes()[..]].concat();
            command.push(checksum(0x140, &command));
            board.send(0x7E5, &[1, 2]);
            board.send(0x140, &command);
        }
    }
    (tank.finish(), heard)
}

#[track_caller]
fn assert_damps(run: &Run, tolerance: f64) {
    let (forces, velocities) = (&run.trace["arm.pto"], &run.trace["arm.velocity"]);
    assert_eq!(run.outcome(), "completed");
    assert!(forces.iter().any(|force| force.abs() > 0.5));
    assert!(
        forces.iter().zip(velocities).all(|(force, velocity)| (force + 6.0 * velocity).abs() <= tolerance)
    );
}

#[test]
fn a_board_closes_the_loop_among_other_nodes_and_the_traffic_is_logged() {
    let lab = Lab::new();
    let (run, _) = damp(&lab, "", &["--can-log", "logs/bus.log"]);
    assert_damps(&run, 6.0 * 2.0 / 131_072.0);
    let link = &run.summary["link"];
    assert!(
        link["commands"] == 201 && link["foreign"].as_u64() >= Some(201) && link["malformed"] == 0,
        "{link}"
    );
    assert_eq!(link["bus_load"], 2.0 * 135e-6 / 0.01);

    let log = lab.read("logs/bus.log");
    assert_says(
        &log,
        &[") can0 100#00000000000000", ") can0 7E5#0102\n", ") can0 140#C800", ") can0 17F#C800"],
    );
    let again = lab.wavetank(&[&["run", "scenario.toml", "--can-log", "logs/bus.log"], &LINK[..]].concat());
    assert_says(&again.refusal(), &["bus.log already exists"]);
    assert_eq!(lab.read("logs/bus.log"), log);
}

#[test]
fn a_corrupted_sample_goes_before_the_clean_one_and_a_lost_one_is_never_sent() {
    let faults = "fault = [{ kind = 'frames-corrupted', probability = 1, at = 0.5, duration = 0.1 },
        { kind = 'bus-silent', at = 1, duration = 0.05 }]";
    let (run, mut heard) = damp(&Lab::new(), faults, &[]);
    heard.dedup();
    let copies = |step| {
        [false, true].map(|intact| (step, intact)).into_iter().skip(usize::from(!(50..60).contains(&step)))
    };
    assert_eq!(heard, (0..100).chain(105..=200).flat_map(copies).collect::<Vec<_>>());
    assert_eq!(run.trace["arm.pto"][104], run.trace["arm.pto"][99]);
}

#[test]
fn a_users_dbc_is_obeyed_to_the_bit_as_its_short_counter_wraps() {
    let lab = Lab::new();
    lab.write("drive.dbc", DBC);
    let tank = lab.listen_on(&format!("{LOOP}{MAPPING}"), &LINK);
    let (mut board, mut angles) = (Board::connect(tank.address), Vec::new());
    while let Some((id, data)) = board.receive() {
        assert_eq!((id, data[6], data[7]), (0x1234, 7, data[..7].iter().copied().fold(0, u8::wrapping_add)));
        let tick = data[0] >> 4;
        if data[0] & 3 == 1 {
            angles.push((tick, i16::from_be_bytes([data[1], data[2]])));
        } else {
            let rpm = f32::from_le_bytes(data[1..5].try_into().unwrap());
            let counts = (30_000.0 - 6000.0 * f64::from(rpm) * TAU / 60.0).round() as u16;
            board.send(32, &[(counts >> 8) as u8, counts as u8, tick & 3]);
        }
    }
    let run = tank.finish();
    assert_damps(&run, 0.000_501);
    angles.dedup();
    let expected = run.trace["arm.position"].iter().zip((0..16).cycle());
    let expected = expected.map(|(angle, tick)| (tick, (angle.to_degrees() * 100.0).round() as i16));
    assert_eq!(angles, expected.collect::<Vec<_>>());
}

#[test]
fn a_mapping_that_cannot_work_is_refused_with_its_place() {
    let lab = Lab::new();
    for (old, new, parts) in [
        ("send.Encoder", "send.Encodr", &["scenario.toml:7", "no message `Encodr`", "Encoder"][..]),
        ("Angle =", "Angel =", &["no signal `Angel`", "Angle"]),
        ("'arm.position'", "'arm.velocity'", &["Angle is in deg, but arm.velocity is in rad/s"]),
        ("'arm.position'", "'elevation'", &["not among [bridge] sensors"]),
        ("Ready = 7", "Ready = 256", &["within the range of Ready"]),
        ("Ready = 7", "Page = 1", &["Speed is not present"]),
        ("Torque = 'arm.pto'", "", &["mapped to arm.pto"]),
        ("Tick = 'step'\nReady", "Ready", &["Demand repeats the step"]),
        ("\"mNm\"", "\"\"", &["Torque has no unit", "scale = S"]),
        ("15|16@0-", "63|16@0-", &["drive.dbc:8", "Angle does not fit"]),
        ("48|8", "52|8", &["shares bits"]),
        ("(0.01,0)", "(0,01,0)", &["drive.dbc:8", "not DBC", "(0.01,0) [-90|90]"]),
        ("BO_ 32", "BO_ 4660", &["drive.dbc:12", "too many bits"]),
        ("Demand: 3", "Demand: 12", &["12 bytes long", "fd = true"]),
    ] {
        lab.write("drive.dbc", DBC.replace(old, new));
        assert_says(&lab.refusal(&format!("{LOOP}{}", MAPPING.replace(old, new))), parts);
    }
}

#[test]
fn a_dbc_with_no_counter_is_for_real_time_only() {
    let lab = Lab::new();
    lab.write("drive.dbc", DBC);
    lab.write("own.toml", format!("{LOOP}{}", MAPPING.replace("Tick = 'step'", "")));
    assert_says(&lab.wavetank(&[&["run", "own.toml"], &LINK[..]].concat()).refusal(), &["--realtime"]);
    assert_says(&lab.wavetank(&["export", "dbc", "own.toml", "--out", "x"]).refusal(), &["drive.dbc"]);
}

#[test]
fn a_schedule_that_cannot_fit_is_refused_with_what_would() {
    let lab = Lab::new();
    let fast = "device = 'wavestar'\nduration = 1\ncan.bitrate = ";
    assert_says(&lab.refusal(&format!("{fast}250000")), &["bus load of 108", "bitrate = 500000"]);
    lab.write("fast.toml", format!("{fast}500000"));
    assert_eq!(lab.wavetank(&["check", "fast.toml", "--json"]).json()["bus_load"], 0.54);
    let serial = lab.wavetank(&["run", "fast.toml", "--realtime", "--slcan", "no-such-port"]);
    assert_says(&serial.refusal(), &["serial line", "--baud above 240000"]);
}

#[test]
fn a_link_that_cannot_be_opened_says_what_to_do() {
    let lab = Lab::new();
    let refusal = |link: &[&str]| lab.wavetank(&[&["run", "wavestar"], link].concat()).refusal();
    if cfg!(target_os = "linux") {
        assert_says(&refusal(&["--can", "vcan-absent"]), &["ip link add dev vcan-absent type vcan"]);
        assert_says(&refusal(&["--can", "can-absent"]), &["can-absent up type can bitrate 1000000"]);
    }
    assert_says(&refusal(&["--slcan", "no-such-port"]), &["no-such-port", "listen:PORT"]);
    assert_says(&refusal(&["--slcan", "listen:0", "--udp", "0"]), &["cannot be used with"]);
    assert_says(&refusal(&["--slcan", "listen:0", "--baud", "9600"]), &["serial port"]);
}

#[test]
fn an_export_is_the_same_in_every_sea_and_replaces_only_an_earlier_export() {
    let lab = Lab::new();
    for format in ["dbc", "c-header"] {
        let export = |change| lab.wavetank(&["export", format, "wavestar", "--set", change, "--out", format]);
        export("sea.hs=0.02").succeeded();
        let first = lab.read(format);
        assert_says(&first, &["arm_position", "arm_pto", "CRC-8/SAE-J1850", "Sample0 ends a sample"]);
        export("sea.hs=0.1").succeeded();
        assert_eq!(lab.read(format), first);
        lab.write(format, "my own");
        assert_says(&export("seed=1").refusal(), &["already exists", "--force"]);
        assert_eq!(lab.read(format), "my own");
    }
}

/// As several tools write it: cut names, a nested multiplexer marked `M`, receivers parted by spaces, and so on.
const DIALECTS: &str = r#"VERSION ""
BU_: Drive Board
BO_ 16 Encoder_Name_Cut_At_32_Chars_0000: 8 Drive
 SG_ Outer m : 0|4@1+ (1,0) [0|0] "" Board Drive
 SG_ Inner M : 4|4@1+ (1,0) [0|0] "" Board
 SG_ Other m1 : 4|12@1+ (1,0) [0|0] "" Board
 SG_ Speed_Name_Cut_At_32_Chars__0000 m3 : 8|32@1- (1,0) [0|0] "angular_speed:rpm" Board
 SG_ Tick : 40|4@1+ (1,0) [0|14] "" Board
 SG_ Level : 48|8@1- (0.5,10) [0|0] "" Board
 SG_ 2nd_Level m3 : 56|8@1+ (1,0) [0|0] "" Board
BO_ 17 Fast: 2 Drive
 SG_ Angle : 0|16@1- (0.01,0) [0|0] "Unit_DegreOfArc" Board
BO_ 32 Demand: 3 Board
 SG_ Torque : 0|16@1- (0.001,0) [0|0] "[Nm]" Drive
 SG_ Tick : 16|4@1+ (1,0) [0|14] "" Drive

EV_ Odd: 0 [0|1] "" 0.5 1 DUMMY_NODE_VECTOR8000 Vector__XXX;
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN",
  "StandardCAN_FD";
BA_DEF_DEF_ "VFrameFormat" "StandardCAN";
BA_DEF_DEF_ "GenSigStartValue" 0;
BA_ "Unquoted" SG_ 16 2nd_Level Yes;
BA_ "VFrameFormat" BO_ 17 2;
BA_ "CANFD_BRS" BO_ 17 0;
BA_ "SystemMessageLongSymbol" BO_ 16 "Encoder_Name_Cut_At_32_Chars_And_More";
BA_ "SystemSignalLongSymbol" SG_ 16 Speed_Name_Cut_At_32_Chars__0000 "Speed_Name_Cut_At_32_Chars_And_More";
BA_ "GenSigStartValue" SG_ 16 Level -2;
BA_ "GenSigStartValue" SG_ 16 Other 4095;
SIG_VALTYPE_ 16 Speed_Name_Cut_At_32_Chars__0000 1;
SG_MUL_VAL_ 16 Inner Outer 2-2;
SG_MUL_VAL_ 16 Speed_Name_Cut_At_32_Chars__0000 Inner 3-3;
"#;

#[test]
fn a_dbc_is_obeyed_in_the_dialects_that_tools_write() {
    let lab = Lab::new();
    lab.write("drive.dbc", DIALECTS);
    let mapping = "[can]\ndbc = 'drive.dbc'\nfd = true\nsend.Fast.Angle = 'arm.position'
send.Encoder_Name_Cut_At_32_Chars_And_More = { Speed_Name_Cut_At_32_Chars_And_More = 'arm.velocity', Tick = 'step' }
receive.Demand = { Torque = 'arm.pto', Tick = 'step' }";
    let tank = lab.listen_on(&format!("{LOOP}{mapping}"), &[&LINK[..], &["--can-log", "bus.log"]].concat());
    let (mut board, mut ticks) = (Board::connect(tank.address), Vec::new());
    while let Some((id, data)) = board.receive() {
        assert_eq!((id, data[0], data[6], data[7]), (16, 0x32, 0xFE, 0), "the pages and the start values");
        let speed = f64::from(f32::from_le_bytes(data[1..5].try_into().unwrap())) * TAU / 60.0;
        let [low, high] = ((-6000.0 * speed).round() as i16).to_le_bytes();
        board.send(32, &[low, high, data[5]]);
        ticks.push(data[5]);
    }
    assert_damps(&tank.finish(), 0.000_501);
    ticks.dedup();
    assert_eq!(ticks, (0..15).cycle().take(201).collect::<Vec<u8>>());
    assert_says(&lab.read("bus.log"), &[" 011##00000\n", " 010#32"]);
}

#[test]
fn an_extended_identifier_that_cantools_would_not_find_is_warned_of() {
    let export = |first| {
        let arguments =
            ["export", "dbc", "wavestar", "--set", "can.extended=true", "--set", first, "--out", "x"];
        Lab::new().wavetank(&arguments).succeeded().stderr.contains("cantools")
    };
    assert_eq!(["can.first_id=0x100", "can.first_id=0x800"].map(export), [true, false]);
}
