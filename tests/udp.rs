//! The real binary with a controller at the other end of a loopback socket.

use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use serde_json::json;
use wavetank_bridge::{Client, Event};
use wavetank_plant::random::Stream;

use crate::support::wire::{Peer, Served};
use crate::support::{Lab, Run, WAVETANK, assert_says};

const SCENARIO: &str = "
device = 'wavestar'
duration = 8.0
sea = { kind = 'jonswap', hs = 0.06, tp = 1.4 }
controller = { kind = 'pi', period = 0.01, damping = 6.0, stiffness = -30.0 }
";

fn pi(_step: u32, sensors: &[f64]) -> Option<f64> {
    Some(-6.0 * sensors[1] + 30.0 * sensors[0])
}

/// The scenario's own law, until it falls silent at a step.
fn pi_until(last: u32) -> impl Fn(u32, &[f64]) -> Option<f64> {
    move |step, sensors| pi(step, sensors).filter(|_| step < last)
}

fn count(run: &Run, name: &str) -> u64 {
    run.summary["link"][name].as_u64().unwrap()
}

fn assert_is_the_start_of_the_built_in_run(lab: &Lab, run: &Run, rows: usize) {
    assert_eq!(run.trace.rows(), rows);
    assert!(lab.run(SCENARIO, &[]).trace.text.starts_with(&run.trace.text));
    assert_says(&lab.read(&format!("{}/report.html", run.out)), &[run.outcome()]);
}

#[test]
fn the_controller_command_gives_the_built_in_trace_on_every_device() {
    let lab = Lab::new();
    for name in ["wavestar", "point-absorber", "hinge-barge", "hinge-barge-identified"] {
        let changes = ["duration=12", "controller.kind=pi", "controller.damping=3", "controller.stiffness=2"];
        let changes: Vec<&str> = changes.iter().flat_map(|change| ["--set", change]).collect();
        let outside =
            lab.run_named(name, &[&changes[..], &["--", WAVETANK, "controller", name], &changes].concat());
        let built_in = lab.run_named(name, &changes);
        outside.assert_same_trace(&built_in);
        assert_eq!(outside.summary["metrics"], built_in.summary["metrics"]);
        assert_eq!((outside.outcome(), count(&outside, "commands")), ("completed", 1201));
        assert_eq!(outside.summary["stability"]["analysed"], false);
    }
}

#[test]
fn repeated_hellos_noise_and_a_second_controller_change_nothing() {
    let lab = Lab::new();
    let tank = lab.listen(SCENARIO, &["--set", "bridge.timeout=600"]);
    let peer = Peer::connect(tank.address);
    assert_eq!(peer.description["period"], 0.01);
    assert_eq!(
        peer.description["sensors"],
        json!([{"name": "arm.position", "unit": "rad"}, {"name": "arm.velocity", "unit": "rad/s"}])
    );
    assert_eq!(peer.description["commands"], json!([{"name": "arm.pto", "unit": "N m"}]));
    (0..5).for_each(|_| peer.hello());
    peer.socket.send(b"WTK1 noise").unwrap();
    let hello = [&b"WTK1\x01"[..], &[0; 19]].concat();
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&hello, tank.address).unwrap();

    let served = peer.serve(pi);
    let run = tank.finish();
    assert_eq!(served, Served::Ended(run.summary.clone()));
    assert_eq!(["malformed", "foreign", "restarts"].map(|name| count(&run, name)), [1, 1, 0]);
    run.assert_same_trace(&lab.run(SCENARIO, &[]));
}

#[test]
fn sensors_are_sent_in_the_scenarios_order() {
    let lab = Lab::new();
    let tank = lab.listen(&format!("{SCENARIO}bridge.sensors = ['arm.excitation', 'elevation']"), &[]);
    Peer::connect(tank.address).serve(|_, sensors| Some(sensors[1]));
    let trace = tank.finish().trace;
    assert!(trace["arm.pto"] == trace["elevation"]);
}

/// Passes datagrams between a controller and the tank, and loses, doubles or holds back a fifth of them.
fn bad_network(tank: SocketAddr) -> SocketAddr {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = socket.local_addr().unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    std::thread::spawn(move || {
        let (mut random, mut buffer) = (Stream::new(1, "network", 0), vec![0; 1 << 16]);
        let (mut controller, mut held) = (tank, [None::<Vec<u8>>, None]);
        while let Ok((length, from)) = socket.recv_from(&mut buffer) {
            if from != tank {
                controller = from;
            }
            let (to, held) = if from == tank { (controller, &mut held[0]) } else { (tank, &mut held[1]) };
            let message = &buffer[..length];
            let copies = match (random.uniform() * 15.0) as u32 {
                0 => continue,
                1 => {
                    *held = Some(message.to_vec());
                    continue;
                }
                2 => 2,
                _ => 1,
            };
            // What was held back comes out a few messages later.
            let late = held.take_if(|_| random.uniform() < 0.3);
            for message in std::iter::repeat_n(message, copies).chain(late.as_deref()) {
                let _ = socket.send_to(message, to);
            }
        }
    });
    address
}

#[test]
fn a_controller_with_state_gives_the_same_trace_over_a_bad_network() {
    let lab = Lab::new();
    let through = |route: fn(SocketAddr) -> SocketAddr| {
        let tank = lab.listen(SCENARIO, &["--set", "duration=4", "--set", "bridge.timeout=60"]);
        let mut client = Client::connect(&route(tank.address).to_string(), Duration::from_secs(10)).unwrap();
        let mut integral = 0.0;
        while let Ok(Event::Sample(sample)) = client.receive() {
            integral += 0.01 * sample.sensors[1];
            let force = -6.0 * sample.sensors[1] + 30.0 * integral;
            client.send(&[force]).unwrap();
        }
        tank.finish()
    };
    let (direct, troubled) = (through(|tank| tank), through(bad_network));
    assert_eq!(troubled.outcome(), "completed");
    troubled.assert_same_trace(&direct);
    assert!(
        count(&troubled, "resends") > 40 && count(&troubled, "dropped_commands") > 5,
        "{}",
        troubled.summary
    );
}

#[test]
fn a_controller_that_dies_at_step_500_can_rejoin() {
    let lab = Lab::new();
    let tank = lab.listen(SCENARIO, &[]);
    assert_eq!(Peer::connect(tank.address).serve(pi_until(500)), Served::Left);
    Peer::connect(tank.address).serve(pi);
    let run = tank.finish();
    assert_eq!((run.status, count(&run, "restarts")), (0, 1));
    for text in [&run.stderr, &run.summary["warnings"].to_string()] {
        assert_says(text, &["the controller restarted once"]);
    }
    run.assert_same_trace(&lab.run(SCENARIO, &[]));
}

#[test]
fn a_controller_that_stays_dead_is_lost_and_the_trace_is_kept() {
    let lab = Lab::new();
    let tank = lab.listen(SCENARIO, &["--set", "bridge.timeout=2"]);
    Peer::connect(tank.address).serve(pi_until(500));
    let run = tank.finish();
    assert_eq!((run.status, run.outcome()), (1, "controller-lost"));
    assert_is_the_start_of_the_built_in_run(&lab, &run, 500);
}

#[test]
fn a_program_that_ends_without_a_word_is_lost() {
    let lab = Lab::new();
    let run = lab.run(SCENARIO, &["--", WAVETANK, "--version"]);
    assert_eq!((run.status, run.outcome(), run.trace.rows()), (1, "controller-lost", 0));
}

#[cfg(unix)]
#[test]
fn a_program_that_fails_after_the_end_and_a_gain_that_it_never_got_are_warned_of() {
    let changes = ["--set", "controller.damping=7", "--set", "controller.period=0.01"];
    let program = ["--", "sh", "-c", "\"$0\" controller scenario.toml; exit 9", WAVETANK];
    let run = Lab::new().run(SCENARIO, &[&changes[..], &program].concat());
    assert_eq!((run.status, run.outcome()), (0, "completed"));
    assert_says(&run.stderr, &["`sh` exited with status 9", "`controller.damping` is the built-in"]);
    assert!(!run.stderr.contains("controller.period"), "{}", run.stderr);
}

#[test]
fn a_real_time_run_that_is_over_before_the_timeout_still_needs_a_command() {
    let lab = Lab::new();
    let tank = lab.listen(SCENARIO, &["--realtime", "--set", "duration=0.3", "--set", "bridge.timeout=600"]);
    let _mute = Peer::connect(tank.address);
    let run = tank.finish();
    assert_eq!((run.status, run.outcome()), (1, "controller-lost"));
}

#[test]
fn a_command_that_is_not_finite_never_reaches_the_plant() {
    let lab = Lab::new();
    for command in [f64::NAN, f64::NEG_INFINITY] {
        let tank = lab.listen(SCENARIO, &[]);
        Peer::connect(tank.address).serve(|step, sensors| pi_until(100)(step, sensors).or(Some(command)));
        let run = tank.finish();
        assert_eq!((run.status, run.outcome()), (1, "controller-fault"));
        assert_is_the_start_of_the_built_in_run(&lab, &run, 100);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_trace_so_far() {
    let lab = Lab::new();
    let tank = lab.listen(SCENARIO, &["--set", "bridge.timeout=600"]);
    Peer::connect(tank.address).serve(pi_until(300));
    let interrupt = format!("kill -INT {}", tank.child.id());
    assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    let run = tank.finish();
    assert_eq!((run.status, run.outcome()), (1, "interrupted"));
    assert_is_the_start_of_the_built_in_run(&lab, &run, 300);
}

fn assert_replays_exactly(lab: &Lab, run: &Run) {
    let [scenario, commands] = ["scenario.toml", "commands.csv"].map(|name| format!("{}/{name}", run.out));
    let replay = lab.run_named(&scenario, &["--replay", &commands]);
    replay.assert_same_trace(run);
    assert_eq!((replay.outcome(), &replay.summary["metrics"]), (run.outcome(), &run.summary["metrics"]));
}

#[test]
fn a_real_time_run_reports_its_timing_and_replays_exactly() {
    let lab = Lab::new();
    let tank = lab.listen(SCENARIO, &["--realtime", "--set", "duration=1.5"]);
    let start = std::time::Instant::now();
    Peer::connect(tank.address).serve(|step, sensors| {
        // So that commands arrive at every point of a period, and some after it.
        std::thread::sleep(Duration::from_millis(u64::from(step % 13)));
        pi(step, sensors)
    });
    assert!(start.elapsed().as_secs_f64() >= 1.5);
    let run = tank.finish();
    assert_eq!(run.outcome(), "completed");
    assert!(run.metric("arm.peak_pto") > 0.0 && count(&run, "late_commands") > 0);
    let timing = &run.summary["realtime"];
    assert!(timing["lateness"]["p99"].is_f64() && timing["missed_deadlines"].is_u64());
    assert!(run.summary["link"]["round_trip"]["p99"].is_f64());
    assert_eq!(timing["kept_up"] == false, run.stderr.contains("could not keep up"));
    assert_replays_exactly(&lab, &run);
}

#[test]
fn in_real_time_a_stale_command_gives_way_to_zero_and_then_the_controller_is_lost() {
    let lab = Lab::new();
    let tank = lab.listen(SCENARIO, &["--realtime", "--set", "duration=600", "--set", "bridge.timeout=2"]);
    Peer::connect(tank.address).serve(|step, _| (step < 30).then_some(1.0));
    let run = tank.finish();
    assert_eq!((run.status, run.outcome()), (1, "controller-lost"));
    let force = &run.trace["arm.pto"];
    assert!(force.contains(&1.0) && force[force.len() - 1] == 0.0 && count(&run, "stale_steps") > 0);
    assert_replays_exactly(&lab, &run);
}
