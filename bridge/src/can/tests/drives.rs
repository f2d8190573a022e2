//! Firmware that arms, disarms and falls silent, and resetting it between runs.

use std::sync::mpsc;
use std::time::Duration;

use super::CanEnd;
use super::memory::Memory;
use super::rules::{MS, echo, exchange, setup};
use crate::can::frame::Frame;
use crate::can::{Content, Field, Format, Id, Layout, Slot, Trigger};
use crate::drive::Request;
use crate::session::Stamp;
use crate::{Disturbance, Flood, Link, Pacer, Settings, Stop};

fn frame(id: u32) -> Frame {
    Frame::new(Id::new(id, false).unwrap(), Format::Classic, &[]).unwrap()
}

fn without(layout: &mut Layout, content: &Content) {
    for message in layout.samples.iter_mut().chain(&mut layout.commands) {
        message.slots.retain(|slot| slot.content != *content);
    }
}

fn run_in_real_time(link: &mut dyn Link, steps: u32) -> Result<(), Stop> {
    let mut pacer = Pacer::unprivileged(MS);
    for step in 0..steps {
        link.wait(&mut pacer, &mut [0.0])?;
        link.publish(step, 0.0, &[1.0]);
    }
    link.check_answered()
}

#[test]
fn a_counter_keeps_to_its_range_through_many_wraps() {
    for (least, most) in [(0, 14), (1, 15), (3, 5)] {
        let (mut layout, description) = setup(1, 1);
        for message in layout.samples.iter_mut().chain(&mut layout.commands) {
            message.slots[0].field =
                Field { limits: Some((least.into(), most.into())), ..Field::unsigned(0, 4) };
        }
        let (mut node, (seen, counters)) = (echo(&layout), mpsc::channel());
        let bus = Memory::new(move |frame, answers| {
            seen.send(frame.data()[0] & 15).unwrap();
            node(frame, answers);
        });
        let mut link = bus.link(layout, &description);
        for step in 0..100 {
            assert_eq!(exchange(&mut *link, step, f64::from(step) / 32.0), Ok(f64::from(step) / 32.0));
        }
        assert!(counters.try_iter().eq((least..=most).cycle().take(100)));
    }
}

#[test]
fn a_command_with_its_enable_flag_off_is_an_answer_for_zero_force() {
    let (mut layout, description) = setup(1, 1);
    let flag = |raw| Slot { name: String::new(), field: Field::unsigned(20, 1), content: Content::Flag(raw) };
    let mut disarmed = layout.clone();
    disarmed.commands[0].slots.push(flag(0));
    layout.commands[0].slots.push(flag(1));
    for (firmware, force) in [(&layout, 2.0), (&disarmed, 0.0)] {
        let mut link = Memory::new(echo(firmware)).link(layout.clone(), &description);
        assert_eq!(exchange(&mut *link, 0, 2.0), Ok(force));
        let counts = link.statistics().counts;
        assert_eq!((counts.foreign, counts.disabled_commands), (0, u64::from(force == 0.0)));
    }
}

#[test]
fn where_silence_is_allowed_firmware_may_arm_late_in_lockstep_and_never_in_real_time() {
    let (layout, description) = setup(1, 1);
    let settings = Settings { allows_silence: true, ..Settings::default() };
    let (mut node, mut end) = (echo(&layout), CanEnd::new(layout.clone()));
    let bus = Memory::new(move |frame, answers| {
        if end.take(frame).is_some_and(|(stamp, _)| (20..30).contains(&stamp.step)) {
            node(frame, answers);
        }
    });
    let mut link = bus.link_with(layout.clone(), &description, settings.clone(), None);
    for step in 0..40 {
        assert_eq!(exchange(&mut *link, step, 1.0), Ok((20..30).contains(&step).into()));
    }
    let mut link = Memory::new(|_, _| {}).link_with(layout, &description, settings, None);
    assert_eq!(run_in_real_time(&mut *link, 6000), Ok(()));
    assert!(link.warnings()[0].contains("no usable command came"));
}

#[test]
fn silence_is_excused_only_after_the_master_has_switched_off_a_drive_that_it_had_enabled() {
    let (mut layout, description) = setup(1, 1);
    let trigger = |id, request| Trigger { id: frame(id).id, drive: None, request };
    layout.triggers =
        vec![trigger(1, Request::Enable), trigger(2, Request::EmergencyStop), trigger(3, Request::Clear)];
    layout.drives = 1;
    for (sent, is_lost) in [(&[1, 2][..], false), (&[1], true), (&[3], true), (&[1, 2, 3, 1], true)] {
        let bus = Memory::new(|_, _| {});
        let mut link = bus.link(layout.clone(), &description);
        bus.state().to_tank.extend(sent.iter().map(|&id| frame(id)));
        assert_eq!(run_in_real_time(&mut *link, 6000).is_err(), is_lost, "{sent:?}");
    }
}

#[test]
fn a_flood_is_really_sent_and_starves_only_frames_of_lower_priority() {
    let (layout, description) = setup(1, 1);
    let mut link = Memory::new(echo(&layout)).link(layout, &description);
    for step in 0..270 {
        link.disturb(Disturbance { flood: Some(Flood { id: 5, load: 0.5 }), ..Disturbance::default() });
        exchange(&mut *link, step, 0.0).unwrap();
    }
    // Half of 500 kbit/s for 0.27 s, in frames of 135 bits. The schedule takes 54% of the bus.
    assert!((499..=500).contains(&link.statistics().counts.flood_frames));
    let shares = [(5, 0.4), (5, 0.73), (5, 1.0), (0x141, 1.0)]
        .map(|(id, load)| link.starved_share(Flood { id, load }));
    assert!(
        shares.iter().flatten().zip([0.0, 0.5, 1.0, 0.0]).all(|(share, right)| (share - right).abs() < 1e-12)
    );
}

#[cfg(unix)]
mod programs {
    use super::*;
    use crate::Program;

    #[test]
    fn a_starting_program_gets_a_running_counter_at_the_true_rate_and_then_a_moving_plant() {
        let (layout, description) = setup(1, 1);
        let (mut end, (seen, steps)) = (CanEnd::new(layout.clone()), mpsc::channel());
        let bus = Memory::new(move |frame, _| seen.send(end.take(frame).unwrap().0.step).unwrap());
        let program = Program::start(&["sleep", "600"], &[]).unwrap();
        let settings = Settings { start_timeout: Duration::from_secs(2), ..Settings::default() };
        let (mut link, began) =
            (bus.link_with(layout, &description, settings, Some(program)), bus.state().now);
        let reason = run_in_real_time(&mut *link, 6000).unwrap_err().to_string();
        assert!(reason.starts_with("start_timeout"), "{reason}");
        let (steps, milliseconds) =
            (steps.try_iter().collect::<Vec<_>>(), (bus.state().now - began).as_millis());
        assert!(
            steps.iter().copied().eq(0..steps.len() as u32)
                && steps.len().abs_diff(milliseconds as usize) <= 2
        );
    }

    #[test]
    fn without_a_run_counter_a_program_is_restarted_and_a_board_is_reset_or_warned_of() {
        let folder = tempfile::tempdir().unwrap();
        let (counted, description) = setup(1, 1);
        let mut uncounted = counted.clone();
        without(&mut uncounted, &Content::Run);
        for (case, (layout, has_program, has_command, starts)) in [
            (&counted, true, false, 1),
            (&uncounted, true, false, 3),
            (&uncounted, false, true, 3),
            (&uncounted, false, false, 0),
        ]
        .into_iter()
        .enumerate()
        {
            let tally = folder.path().join(case.to_string());
            let (mark, lines) = (format!("echo >>'{}'", tally.display()), || {
                std::fs::read(&tally).map_or(0, |text| text.len())
            });
            let program = has_program
                .then(|| Program::start(&["sh", "-c", &format!("{mark}; exec sleep 600")], &[]).unwrap());
            let settings = Settings { reset_command: has_command.then_some(mark), ..Settings::default() };
            let command = layout.commands[0].clone();
            let bus = Memory::new(move |frame, answers| {
                answers.push_back(command.pack(
                    Stamp { run: (frame.data()[2] & 15).into(), step: 0 },
                    &[1.0],
                    &[],
                    |_| {},
                ));
            });
            let mut link = bus.link_with(layout.clone(), &description, settings, program);
            for run in 1..=3 {
                if run > 1 {
                    link.begin_run();
                }
                assert_eq!(exchange(&mut *link, 0, 0.0), Ok(1.0));
                assert!(
                    (0..60_000).any(|_| lines() == starts.min(run) || {
                        std::thread::sleep(MS);
                        false
                    }),
                    "case {case}"
                );
                assert_eq!(link.warnings().concat().contains("--reset-command"), starts == 0 && run > 1);
            }
            assert_eq!(link.statistics().counts.resets, [0, 2, 3, 0][case]);
        }
    }

    #[test]
    fn a_reset_command_that_fails_ends_the_run() {
        let (layout, description) = setup(1, 1);
        let settings = Settings { reset_command: Some("exit 3".to_owned()), ..Settings::default() };
        let mut link = Memory::new(echo(&layout)).link_with(layout, &description, settings, None);
        let reason = "the reset command `exit 3` failed with exit status: 3".to_owned();
        assert_eq!(exchange(&mut *link, 0, 0.0), Err(Stop::Lost(reason)));
    }
}
