use std::collections::VecDeque;
use std::sync::mpsc;
use std::time::Duration;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::memory::Memory;
use super::{CanEnd, rates, standard};
use crate::can::frame::Frame;
use crate::can::{Content, Format, Id, Layout};
use crate::session::Stamp;
use crate::{Description, Link, Pacer, Signal, Stop};

pub const MS: Duration = Duration::from_millis(1);

pub fn setup(sensors: usize, commands: usize) -> (Layout, Description) {
    let signals =
        |count, range| (0..count).map(|index| Signal::new(format!("s{index}"), "m", range)).collect();
    let description =
        Description { period: 0.001, sensors: signals(sensors, 4.0), commands: signals(commands, 100.0) };
    (standard(&description, rates(false)), description)
}

/// Commands its sensors. It knows the counters only as they are on the wire.
pub fn echo(layout: &Layout) -> impl FnMut(&Frame, &mut VecDeque<Frame>) + use<> {
    let mut end = CanEnd::new(layout.clone());
    let commands = layout.commands.clone();
    move |frame, answers| {
        if let Some((stamp, sensors)) = end.take(frame) {
            let stamp = Stamp { run: stamp.run % 16, step: stamp.step % 65_536 };
            answers.extend(commands.iter().map(|message| message.pack(stamp, sensors, &[], |_| {})));
        }
    }
}

pub fn exchange(link: &mut dyn Link, step: u32, sensor: f64) -> Result<f64, Stop> {
    let mut force = [0.0];
    link.exchange(step, 0.0, &[sensor], &mut force).map(|()| force[0])
}

/// A value that the wire carries exactly, and that differs between neighbouring steps and wraps.
fn pattern(step: u32) -> f64 {
    f64::from(step % 1021) / 256.0
}

#[test]
fn lockstep_survives_a_million_steps_and_the_wrap_of_both_counters() {
    let (layout, description) = setup(1, 1);
    let mut link = Memory::new(echo(&layout)).link(layout, &description);
    for steps in [1_000_000].into_iter().chain([3; 40]) {
        for step in 0..steps {
            assert_eq!(exchange(&mut *link, step, pattern(step)), Ok(pattern(step)));
        }
        link.begin_run();
    }
    let counts = link.statistics().counts;
    assert_eq!((counts.commands, counts.resends, counts.dropped_commands), (1_000_120, 0, 0));
}

#[test]
fn single_frames_may_be_lost_doubled_damaged_and_delayed_across_a_wrap() {
    let (layout, description) = setup(5, 3);
    let (mut node, mut random, mut delayed) = (echo(&layout), ChaCha8Rng::seed_from_u64(0), VecDeque::new());
    let other = Frame::new(Id::new(0x140, true).unwrap(), Format::Classic, &[0xFF; 8]).unwrap();
    let bus = Memory::new(move |frame, to_tank| {
        let mut answers = VecDeque::new();
        if random.random_ratio(9, 10) {
            node(frame, &mut answers);
        }
        for mut answer in answers {
            match random.random_range(0..12) {
                0 => {}
                1 => delayed.push_back(answer),
                2 => to_tank.extend(delayed.drain(..).chain([answer, other, answer])),
                3 => {
                    answer.data_mut()[random.random_range(0..8)] ^= 1 << random.random_range(0..8);
                    to_tank.push_back(answer);
                }
                _ => to_tank.push_back(answer),
            }
        }
    });
    let mut link = bus.link(layout, &description);
    for step in (0..60_000).step_by(700).chain(64_000..67_000) {
        let (sensors, mut forces) = ([0, 1, 2, 3, 4].map(|shift| pattern(step + shift)), [0.0; 3]);
        link.exchange(step, 0.0, &sensors, &mut forces).unwrap();
        assert_eq!(forces, sensors[..3]);
    }
    let counts = link.statistics().counts;
    assert!(counts.malformed > 100 && counts.foreign > 100 && counts.dropped_commands > 100, "{counts:?}");
}

#[test]
fn values_out_of_range_saturate_and_are_counted_once() {
    let (layout, mut description) = setup(1, 1);
    let mut deaf_once = true;
    let mut node = echo(&layout);
    let bus = Memory::new(move |frame, answers| {
        if !std::mem::take(&mut deaf_once) {
            node(frame, answers);
        }
    });
    description.commands[0].range = 3.0;
    let mut link = bus.link(standard(&description, rates(false)), &description);
    assert_eq!(exchange(&mut *link, 0, -1e9), Ok(-4.0 + 2_f64.powi(-15)), "the sensor saturates");
    assert_eq!(exchange(&mut *link, 1, 3.5), Ok(3.5), "a command is given as it was asked for");
    assert_eq!(exchange(&mut *link, 2, 3.0), Ok(3.0));
    let counts = link.statistics().counts;
    assert_eq!((counts.saturated, counts.saturated_sensors, counts.resends), (3, 1, 1));
    assert_eq!(link.command_limits(), [(-3.0, 3.0)]);
    let warnings = link.warnings();
    assert!(warnings[0].contains("sensor s0") && warnings[1].contains("command for s0"), "{warnings:?}");
    link.begin_run();
    assert_eq!(link.warnings(), [""; 0]);
}

#[test]
fn a_sample_longer_than_the_queue_goes_out_whole() {
    let (layout, description) = setup(100, 1);
    let mut link = Memory::new(echo(&layout)).link(layout, &description);
    for step in 0..2 {
        link.exchange(step, 0.0, &[0.5; 100], &mut [0.0]).unwrap();
    }
    let counts = link.statistics().counts;
    assert_eq!((counts.sent_frames, counts.dropped_frames), (100, 0));
}

#[test]
fn of_a_hundred_frames_into_a_queue_of_ten_each_is_sent_in_order_or_counted() {
    let (layout, description) = setup(1, 1);
    let (heard, steps) = mpsc::channel();
    let mut end = CanEnd::new(layout.clone());
    let bus = Memory::new(move |frame, _| heard.send(end.take(frame).unwrap().0.step).unwrap());
    let (mut link, mut pacer) = (bus.link(layout, &description), Pacer::unprivileged(MS));
    for step in 0..100 {
        bus.state().drains = step % 25 == 24;
        link.publish(step, 0.0, &[0.0]);
        link.wait(&mut pacer, &mut [0.0]).unwrap();
    }
    let (steps, counts) = (steps.try_iter().collect::<Vec<_>>(), link.statistics().counts);
    assert!(steps.is_sorted_by(|a, b| a < b) && steps.last() == Some(&99), "{steps:?}");
    assert_eq!(counts.sent_frames, steps.len() as u64);
    assert!(counts.dropped_frames > 50);
    assert_eq!(counts.sent_frames + counts.dropped_frames, 100);
}

#[test]
fn a_queue_that_never_drains_holds_nothing_up_and_is_reported_as_the_link_down() {
    let (layout, description) = setup(1, 1);
    let bus = Memory::new(|_, _| {});
    bus.state().drains = false;
    let (mut link, mut pacer) = (bus.link(layout, &description), Pacer::unprivileged(MS));
    let stop = (0..10_000).find_map(|step| {
        link.publish(step, 0.0, &[0.0]);
        link.wait(&mut pacer, &mut [0.0]).err()
    });
    let reason = stop.unwrap().to_string();
    assert!(
        reason.starts_with("timeout") && reason.ends_with("the link is down: the queue is full"),
        "{reason}"
    );
    assert_eq!(pacer.report().missed_deadlines, 0);
    assert!((4999..=5002).contains(&pacer.report().steps));
    let counts = link.statistics().counts;
    assert_eq!((counts.sent_frames, counts.dropped_frames), (10, counts.samples - 10));

    link.begin_run();
    let reason = exchange(&mut *link, 0, 0.0).unwrap_err().to_string();
    assert!(reason.starts_with("start_timeout") && reason.contains("the link is down"), "{reason}");
}

#[test]
fn a_corrupted_sample_fools_only_a_controller_that_ignores_the_checksum() {
    let (layout, description) = setup(1, 1);
    let mut careless = layout.clone();
    careless.samples[0].slots.retain(|slot| !matches!(slot.content, Content::Checksum(_)));
    let mut careful = Memory::new(echo(&layout)).link(layout.clone(), &description);
    let mut fooled = Memory::new(echo(&careless)).link(layout, &description);
    for bit in 0..17 {
        assert!(careful.corrupt_next_sample(bit.into()) && fooled.corrupt_next_sample(u64::from(bit) + 18));
        assert_eq!(exchange(&mut *careful, bit, 0.0), Ok(0.0));
        assert_eq!(exchange(&mut *fooled, bit, 0.0), Ok(2_f64.powi(bit as i32 - 15)));
    }
    assert_eq!(exchange(&mut *fooled, 17, 0.0), Ok(0.0));
    assert_eq!(careful.statistics().counts.resends, 0);
    assert!(!Memory::new(|_, _| {}).link(careless, &description).corrupt_next_sample(0));
}

#[test]
fn in_real_time_corrupted_samples_come_alone_and_are_not_owed_an_answer() {
    let (layout, description) = setup(1, 1);
    let (mut link, mut pacer) =
        (Memory::new(echo(&layout)).link(layout, &description), Pacer::unprivileged(MS));
    for step in 0..6000 {
        link.corrupt_next_sample(step.into());
        link.publish(step, 0.0, &[1.0]);
        link.wait(&mut pacer, &mut [0.0]).unwrap();
    }
    let counts = link.statistics().counts;
    assert_eq!((counts.sent_frames, counts.commands), (6000, 0));
}

#[test]
fn without_a_counter_the_newest_command_acts_and_lockstep_is_refused() {
    let (mut layout, description) = setup(1, 1);
    layout.commands[0].slots.retain(|slot| matches!(slot.content, Content::Value { .. }));
    let (bus, command) = (Memory::new(|_, _| {}), layout.commands[0].clone());
    let (mut link, mut pacer) = (bus.link(layout, &description), Pacer::unprivileged(MS));
    link.publish(0, 0.0, &[0.0]);
    for newest in [2.0, 3.0] {
        bus.state()
            .to_tank
            .extend([9.0, newest].map(|force| command.pack(Stamp::default(), &[force], &[], |_| {})));
        let mut force = [0.0];
        link.wait(&mut pacer, &mut force).unwrap();
        assert_eq!(force, [newest]);
    }
    assert!(exchange(&mut *link, 1, 0.0).unwrap_err().to_string().contains("no step counter"));
}
