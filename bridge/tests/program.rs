//! Programs that the tank starts, and what they inherit from it.
#![cfg(target_os = "linux")]

#[allow(dead_code, reason = "each test binary uses a part")]
mod common;

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};
use std::time::Duration;

use wavetank_bridge::{Link, Pacer, Program, Settings, Stop, UdpListener};

fn link_to(script: &str, settings: Settings) -> (Box<dyn Link>, std::net::UdpSocket) {
    let listener = UdpListener::bind("0", &common::description()).unwrap();
    let mute = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    mute.connect(listener.address()).unwrap();
    let program = Program::start(&["sh", "-c", script], &[listener.environment()]).unwrap();
    (listener.into_link(settings, Some(program)), mute)
}

/// The reason why a run ends when something says hello and nothing answers.
fn loss_in_a_run(script: &str, settings: Settings) -> String {
    let (mut link, mute) = link_to(&format!("sleep 0.05; {script}"), settings);
    mute.send(&[&b"WTK1\x01"[..], &[0; 19]].concat()).unwrap();
    match link.connect().and_then(|()| link.exchange(0, 0.0, &[0.0, 0.0], &mut [0.0])) {
        Err(Stop::Lost(reason)) => reason,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_program_that_exits_or_dawdles_ends_the_wait_for_it() {
    let script = r#"case "$WAVETANK_UDP" in 127.0.0.1:[1-9]*) exit 3;; esac"#;
    let reason = "`sh` exited with status 3 before it made contact".to_owned();
    assert_eq!(link_to(script, common::settings()).0.connect(), Err(Stop::Lost(reason)));

    let settings = Settings { start_timeout: Duration::from_millis(50), ..common::settings() };
    let reason = "start_timeout: `sh` made no contact within 0.05 s".to_owned();
    assert_eq!(link_to("exec sleep 60", settings).0.connect(), Err(Stop::Lost(reason)));
}

#[test]
fn a_crash_is_reported_rather_than_waited_out() {
    let reason = loss_in_a_run("kill -9 $$", common::settings());
    assert!(reason.starts_with("`sh` was ended by signal: 9"), "{reason}");
}

#[test]
fn a_wrapper_or_a_launcher_is_not_taken_for_a_crash() {
    for script in ["sh -c 'exit 1'; sleep 60", "sleep 60 &"] {
        let settings = Settings { timeout: Duration::from_millis(300), ..common::settings() };
        assert!(loss_in_a_run(script, settings).starts_with("timeout"), "{script}");
    }
}

#[test]
fn a_program_that_cannot_start_is_explained() {
    for (program, hint) in [
        ("no-such-controller", "not on PATH"),
        ("Cargo.toml", "write ./Cargo.toml"),
        ("./Cargo.toml", "make it executable"),
        ("python3 pi.py", "separate words"),
    ] {
        let message = Program::start(&[program], &[]).err().unwrap().to_string();
        assert!(message.contains(program) && message.contains(hint), "{message}");
    }
}

#[test]
#[ignore = "the tank that the next test starts"]
fn tank() {
    let script = "trap '' TERM; sleep 600 & echo started; wait";
    let _program = Program::start(&["sh", "-c", script], &[]).unwrap();
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

#[test]
fn neither_a_program_nor_its_children_outlive_the_tank() {
    for killed in [false, true] {
        let mut tank = Command::new(std::env::current_exe().unwrap())
            .args(["--ignored", "--exact", "tank"])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(tank.stderr.take().unwrap());
        let mut line = String::new();
        output.read_line(&mut line).unwrap();
        assert_eq!(line, "started\n", "its output goes to the tank's standard error");
        if killed {
            // Lets `start` return, in case the program ran ahead of it.
            std::thread::sleep(Duration::from_millis(200));
            tank.kill().unwrap();
        }
        tank.wait().unwrap();

        // The pipe closes when the last process that holds it has gone.
        let (closed, closing) = std::sync::mpsc::channel();
        std::thread::spawn(move || closed.send(output.read_to_end(&mut Vec::new()).is_ok()));
        assert_eq!(closing.recv_timeout(common::PATIENCE), Ok(true));
    }
}

#[test]
fn priority_is_not_inherited_and_is_laid_down_when_behind() {
    fn is_realtime(stat: &str) -> bool {
        stat.rsplit(") ").next().unwrap().split(' ').nth(38) == Some("1")
    }
    let this_thread = || is_realtime(&std::fs::read_to_string("/proc/thread-self/stat").unwrap());

    let pacer = Pacer::new(Duration::from_millis(1));
    assert_eq!(this_thread(), pacer.report().realtime_priority);
    assert!(!std::thread::spawn(this_thread).join().unwrap());
    let child = Command::new("cat").arg("/proc/self/stat").output().unwrap();
    assert!(!is_realtime(&String::from_utf8(child.stdout).unwrap()));
    drop(pacer);
    assert!(!this_thread());

    let mut pacer = Pacer::new(Duration::from_nanos(1));
    let began = std::time::Instant::now();
    while this_thread() {
        assert!(began.elapsed() < Duration::from_secs(10), "it holds on to the core");
        pacer.wait();
    }
}
