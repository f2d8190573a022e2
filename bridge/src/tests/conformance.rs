//! The rules that every wire must keep. No test here needs a quiet machine.

use std::time::{Duration, Instant};

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::allocations;
use super::controller::{Accumulator, Controller};
use super::wires::{Connector, Wire};
use crate::session::Stamp;
use crate::{Link, Pacer, Settings, Stop};

const MS: Duration = Duration::from_millis(1);
/// Long enough for any busy machine. No test waits it out.
const PATIENCE: Duration = Duration::from_secs(60);
const ONES: [f64; 3] = [1.0; 3];

fn open(wire: Wire, timeout: Duration) -> (Box<dyn Link>, Connector) {
    wire.open(Settings { timeout, stale_after: PATIENCE, start_timeout: PATIENCE, ..Settings::default() })
}

fn begin(link: &mut dyn Link) {
    link.connect().unwrap();
    link.begin_run();
}

fn exchange(link: &mut dyn Link, step: u32) -> Result<[f64; 2], Stop> {
    let mut forces = [0.0; 2];
    link.exchange(step, 0.0, &[1.0, 0.0, -f64::from(step % 1000) / 4.0], &mut forces)?;
    Ok(forces)
}

/// Checks that a summing controller, starting afresh, steps once for each of these samples.
fn expect_sums(link: &mut dyn Link, steps: impl Iterator<Item = u32>) {
    for (step, count) in steps.zip(1_u32..) {
        assert_eq!(exchange(link, step), Ok([count.into(), -f64::from(step % 1000) / 4.0]), "step {step}");
    }
}

/// Takes real-time steps, sending nothing, until `done`.
fn wait_until(
    link: &mut dyn Link,
    pacer: &mut Pacer,
    done: impl Fn(&dyn Link, [f64; 2]) -> bool,
) -> [f64; 2] {
    let (began, mut forces) = (Instant::now(), [0.0; 2]);
    loop {
        link.wait(pacer, &mut forces).unwrap();
        if done(link, forces) {
            return forces;
        }
        assert!(began.elapsed() < PATIENCE, "{:?}", link.statistics());
    }
}

pub fn lockstep_is_exact_over_several_runs(wire: Wire) {
    let (mut link, mut connect) = open(wire, PATIENCE);
    let controller = Controller::summing(connect());
    for _ in 0..3 {
        begin(&mut *link);
        expect_sums(&mut *link, 0..30);
    }
    let counts = link.statistics().counts;
    assert_eq!((counts.samples, counts.commands, counts.malformed, counts.restarts), (90, 90, 0, 0));
    link.finish("{}");
    let began = Instant::now();
    while !controller.has_ended() {
        assert!(began.elapsed() < PATIENCE, "the controller was not told of the end");
        std::thread::sleep(MS);
    }
}

pub fn lost_doubled_and_reordered_messages_change_nothing(wire: Wire) {
    let (mut link, mut connect) = open(wire, PATIENCE);
    let (mut law, mut random, mut held) = (Accumulator::default(), ChaCha8Rng::seed_from_u64(1), Vec::new());
    let _controller = Controller::start(connect(), move |end, stamp, sensors| {
        let fate = random.random_range(0..8);
        let Some(forces) = (fate != 0).then(|| law.answer(stamp, sensors)).flatten() else { return };
        match fate {
            1 => held.push((stamp, forces)),
            2 => (0..2).for_each(|_| end.send(stamp, &forces)),
            3 => held.drain(..).chain([(stamp, forces)]).for_each(|(stamp, forces)| end.send(stamp, &forces)),
            _ => end.send(stamp, &forces),
        }
    });
    for _ in 0..2 {
        begin(&mut *link);
        expect_sums(&mut *link, 0..30);
    }
    let counts = link.statistics().counts;
    assert!(counts.resends > 0 && counts.duplicate_commands > 0, "{counts:?}");
}

pub fn the_controller_may_start_late(wire: Wire) {
    let (mut link, mut connect) = open(wire, PATIENCE);
    std::thread::scope(|scope| {
        let starter = scope.spawn(|| {
            std::thread::sleep(250 * MS);
            Controller::summing(connect())
        });
        begin(&mut *link);
        expect_sums(&mut *link, 0..10);
        starter.join().unwrap();
    });
    assert_eq!(link.statistics().counts.restarts, 0);
}

pub fn steps_may_be_skipped(wire: Wire) {
    let (mut link, mut connect) = open(wire, PATIENCE);
    let _controller = Controller::summing(connect());
    begin(&mut *link);
    expect_sums(&mut *link, (3..200_000).step_by(9_001));
}

pub fn a_restarted_controller_rejoins_and_is_counted(wire: Wire) {
    let timeout = 5000 * MS;
    let (mut link, mut connect) = open(wire, timeout);
    let first = Controller::summing(connect());
    begin(&mut *link);
    expect_sums(&mut *link, 0..3);
    drop(first);
    std::thread::scope(|scope| {
        let starter = scope.spawn(|| {
            std::thread::sleep(timeout * 3 / 10);
            Controller::summing(connect())
        });
        expect_sums(&mut *link, 3..6);
        starter.join().unwrap();
    });
    assert_eq!(link.statistics().counts.restarts, 1);
}

pub fn a_dead_controller_is_a_named_timeout(wire: Wire) {
    let (mut link, mut connect) = open(wire, 300 * MS);
    let controller = Controller::summing(connect());
    begin(&mut *link);
    // A busy machine may outlast the timeout while the controller lives.
    while exchange(&mut *link, 0).is_err() {}
    drop(controller);
    let Err(Stop::Lost(reason)) = exchange(&mut *link, 1) else { panic!("it was not lost") };
    assert!(reason.starts_with("timeout: no usable command for 0.3 s after step 0"), "{reason}");
}

pub fn a_command_that_is_not_finite_is_a_fault(wire: Wire) {
    let (mut link, mut connect) = open(wire, PATIENCE);
    let _controller = Controller::start(connect(), |end, stamp, _| {
        end.send(stamp, &[0.0, [f64::NAN, f64::INFINITY][stamp.run as usize]])
    });
    for value in ["NaN", "inf"] {
        begin(&mut *link);
        assert_eq!(
            exchange(&mut *link, 0),
            Err(Stop::Fault(format!("the controller sent {value} for aft.pto at step 0")))
        );
    }
}

pub fn real_time_never_waits_and_drops_what_is_out_of_turn(wire: Wire) {
    let (mut link, mut connect) = open(wire, PATIENCE);
    // It holds command 1 back until it has answered sample 4, and also answers one not yet sent.
    let _controller = Controller::start(connect(), |end, stamp, _| {
        let steps: &[u32] = match stamp.step {
            0 => &[0],
            4 => &[4, 1, 9],
            _ => &[],
        };
        steps.iter().for_each(|&step| end.send(Stamp { step, ..stamp }, &[f64::from(step + 1), 0.0]));
    });
    begin(&mut *link);
    exchange(&mut *link, 0).unwrap();
    let mut pacer = Pacer::unprivileged(MS);
    for step in 1..=4 {
        assert_eq!(wait_until(&mut *link, &mut pacer, |_, _| true), [1.0, 0.0]);
        link.publish(step, 0.0, &ONES);
    }
    let forces = wait_until(&mut *link, &mut pacer, |link, _| link.statistics().counts.dropped_commands >= 2);
    assert_eq!((forces, link.statistics().counts.commands), ([5.0, 0.0], 2));
}

pub fn periods_that_the_tank_skips_do_not_time_out(wire: Wire) {
    let timeout = 200 * MS;
    let (mut link, mut connect) = open(wire, timeout);
    let _deaf = Controller::start(connect(), |_, _, _| {});
    begin(&mut *link);
    let (mut pacer, began) = (Pacer::unprivileged(MS), Instant::now());
    link.publish(0, 0.0, &ONES);
    wait_until(&mut *link, &mut pacer, |_, _| began.elapsed() > 2 * timeout);

    let stop = (500..60_000).find_map(|step| {
        link.publish(step, 0.0, &ONES);
        link.wait(&mut pacer, &mut [0.0; 2]).err()
    });
    assert!(matches!(stop, Some(Stop::Lost(_))), "samples that go unanswered do");
}

pub fn the_loop_allocates_nothing(wire: Wire) {
    let (mut link, mut connect) = open(wire, PATIENCE);
    let _controller = Controller::summing(connect());
    let mut pacer = Pacer::unprivileged(MS);
    begin(&mut *link);
    let before = allocations::so_far();
    assert!(before > 0, "the counter counts");

    expect_sums(&mut *link, 0..20);
    link.corrupt_next_sample(7);
    exchange(&mut *link, 20).unwrap();
    link.begin_run();
    for step in 0..20 {
        link.publish(step, 0.0, &[-1.0; 3]);
        wait_until(&mut *link, &mut pacer, |_, forces| forces[0] == -f64::from(step + 1));
    }
    assert_eq!(allocations::so_far(), before);
}
