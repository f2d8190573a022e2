use std::ops::Range;
use std::sync::atomic::Ordering;
use std::time::Duration;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::virtual_network::{LATENCY, MS, World, datagram, hello};
use crate::udp::codec::Kind;
use crate::{Counts, Link, Settings, Stop};

fn exchange(link: &mut dyn Link, step: u32) -> Result<f64, Stop> {
    let mut force = [0.0];
    link.exchange(step, f64::from(step) * 0.01, &[f64::from(step + 1)], &mut force)?;
    Ok(force[0])
}

fn trace(link: &mut dyn Link, steps: Range<u32>) -> Vec<f64> {
    steps.map(|step| exchange(link, step).unwrap()).collect()
}

/// What a controller with a memory of 1 commands: 1 + 2 + ... + (step + 1).
fn sums(steps: Range<u32>) -> Vec<f64> {
    steps.map(|step| f64::from((step + 1) * (step + 2) / 2)).collect()
}

#[test]
fn either_side_may_start_first() {
    for (controller_starts, tank_starts) in [(0, 0), (20_000, 0), (0, 3000)] {
        let world = World::new();
        world.state().start_controller(1, controller_starts * MS, 1.0);
        world.state().listening_from = tank_starts * MS;
        world.state().pass(tank_starts * MS);
        let mut link = world.connect();
        assert_eq!(trace(&mut *link, 0..50), sums(0..50));
        assert_eq!(link.statistics().counts, Counts { samples: 50, commands: 50, ..Counts::default() });
    }
}

#[test]
fn every_hello_gets_the_description_and_the_sample_but_steps_nothing() {
    let world = World::with_controller(1.0);
    let mut link = world.connect();
    world.state().sent.clear();
    (0..5).for_each(|_| world.state().inject(1, Duration::ZERO, hello()));
    assert_eq!(exchange(&mut *link, 0), Ok(1.0));
    let kinds: Vec<_> = world.state().sent.iter().map(|sent| sent.1).collect();
    assert_eq!(kinds[1..], [Kind::Describe, Kind::Sample].repeat(5));
    assert_eq!(trace(&mut *link, 1..10), sums(1..10));
    assert_eq!(world.state().controllers[0].steps, 10);
    assert_eq!(link.statistics().counts.restarts, 0);
}

#[test]
fn loss_duplication_and_reordering_change_nothing_over_several_runs() {
    for seed in 0..8 {
        let world = World::with_controller(1.0);
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        world.state().fate = Box::new(move |_| match random.random_range(0..5) {
            0 => vec![],
            1 => vec![LATENCY, random.random_range(0..30) * MS],
            2 => vec![random.random_range(0..30) * MS],
            _ => vec![LATENCY],
        });
        let mut link = world.connect();
        for _ in 0..3 {
            link.begin_run();
            assert_eq!(trace(&mut *link, 0..100), sums(0..100), "seed {seed}");
        }
        link.finish(r#"{"cases":3}"#);
        let counts = link.statistics().counts;
        assert!(counts.resends > 0 && counts.dropped_commands > 0 && counts.duplicate_commands > 0);
        assert_eq!((counts.commands, counts.late_commands, counts.restarts), (300, 0, 0));

        let mut state = world.state();
        state.pass(30 * MS);
        let controller = &state.controllers[0];
        assert_eq!((controller.steps, controller.session.sample.run), (300, 2));
        assert_eq!(controller.session.summary.as_deref(), Some(r#"{"cases":3}"#));
    }
}

#[test]
fn a_controller_killed_at_step_500_rejoins_from_any_port_and_is_counted() {
    for (port, down) in [(2, 10 * MS), (1, 1500 * MS)] {
        let world = World::with_controller(0.0);
        let mut link = world.connect();
        let mut forces = trace(&mut *link, 0..500);
        world.state().controllers.clear();
        world.state().start_controller(port, down, 0.0);
        let killed = world.elapsed();
        forces.push(exchange(&mut *link, 500).unwrap());
        let rejoins = down.max(1000 * MS);
        assert!((rejoins..rejoins + 60 * MS).contains(&(world.elapsed() - killed)));
        forces.extend(trace(&mut *link, 501..600));
        assert_eq!(forces, (1..=600).map(f64::from).collect::<Vec<_>>());
        assert_eq!(link.statistics().counts.restarts, 1);
    }
}

#[test]
fn a_controller_that_stays_dead_is_a_named_timeout_however_many_say_hello() {
    let world = World::with_controller(0.0);
    let mut link = world.connect();
    trace(&mut *link, 0..500);
    world.state().controllers.clear();
    (2..100).for_each(|port| world.state().inject(port, u32::from(port) * 110 * MS, hello()));
    let killed = world.elapsed();
    let reason = "timeout: no usable command for 5 s after step 499";
    assert_eq!(exchange(&mut *link, 500), Err(Stop::Lost(reason.to_owned())));
    assert!((5000 * MS..5010 * MS).contains(&(world.elapsed() - killed)));
    assert_eq!(link.statistics().counts.restarts, 4, "each newcomer has a fifth of the timeout");
}

#[test]
fn a_second_controller_cannot_take_over_even_while_the_tank_is_busy() {
    let world = World::with_controller(1.0);
    let mut link = world.connect();
    world.state().start_controller(2, Duration::ZERO, 0.0);
    world.state().inject(2, Duration::ZERO, datagram(Kind::Command, 0, 0, &[f64::NAN]));
    assert_eq!(trace(&mut *link, 0..8000), sums(0..8000));
    world.state().pass(6000 * MS);
    link.begin_run();
    assert_eq!(trace(&mut *link, 0..10), sums(0..10));
    assert!(world.state().sent.iter().all(|sent| sent.0 == 1));
    let counts = link.statistics().counts;
    assert!(counts.foreign > 100 && counts.restarts == 0, "{counts:?}");
}

#[test]
fn malformed_and_untimely_datagrams_are_counted_and_ignored() {
    let world = World::scripted();
    let mut link = world.connect();
    let good = datagram(Kind::Command, 0, 0, &[7.0]);
    for bytes in [
        vec![],
        good[..31].to_vec(),
        [&good[..], &[0]].concat(),
        [b"WTK2", &good[4..]].concat(),
        datagram(Kind::Command, 0, 0, &[1.0, 2.0]),
        datagram(Kind::Sample, 0, 0, &[1.0]),
        datagram(Kind::Command, 0, 1, &[f64::NAN]),
        datagram(Kind::Command, 1, 0, &[1.0]),
        good,
    ] {
        world.state().inject(1, Duration::ZERO, bytes);
    }
    assert_eq!(exchange(&mut *link, 0), Ok(7.0));
    let counts = link.statistics().counts;
    assert_eq!((counts.malformed, counts.dropped_commands), (6, 2));
}

#[test]
fn a_timeout_says_what_came_instead() {
    let world = World::scripted();
    let mut link = world.connect();
    world.state().inject(1, MS, datagram(Kind::Command, 0, 0, &[1.0, 2.0]));
    let reason = exchange(&mut *link, 0).unwrap_err().to_string();
    assert!(reason.ends_with("a command had 2 values, and the tank takes 1"), "{reason}");
}

#[test]
fn a_command_that_is_not_finite_is_a_fault_of_that_run_alone() {
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let world = World::with_controller(0.0);
        let mut link = world.connect();
        let mut force = [3.0];
        let stop = link.exchange(0, 0.0, &[bad], &mut force);
        assert_eq!(stop, Err(Stop::Fault(format!("the controller sent {bad} for heave.pto at step 0"))));
        assert_eq!(force, [3.0]);
        link.begin_run();
        assert_eq!(exchange(&mut *link, 0), Ok(1.0));
    }
}

#[test]
fn resending_follows_the_controller_s_speed() {
    let world = World::with_controller(1.0);
    let mut link = world.connect();
    trace(&mut *link, 0..10);
    assert!((link.statistics().round_trip.unwrap().p50 / 200e-6 - 1.0).abs() < 0.002);

    let mut first = true;
    world.state().fate = Box::new(move |_| if std::mem::take(&mut first) { vec![] } else { vec![LATENCY] });
    let lost = world.elapsed();
    trace(&mut *link, 10..11);
    assert!(world.elapsed() - lost < 5 * MS, "a quick controller's loss is soon made good");

    world.state().fate = Box::new(|_| vec![15 * MS]);
    trace(&mut *link, 11..30);
    let resends = link.statistics().counts.resends;
    assert_eq!(trace(&mut *link, 30..50), sums(30..50));
    assert_eq!(link.statistics().counts.resends, resends, "a slow one is not pestered");
}

#[test]
fn an_interrupt_ends_any_wait() {
    let (world, settings) = (World::scripted(), Settings::default());
    let mut link = world.link(settings.clone());
    link.connect().unwrap();
    settings.interrupt.store(true, Ordering::Relaxed);
    assert_eq!(exchange(&mut *link, 0), Err(Stop::Interrupted));
    assert_eq!(World::new().link(settings).connect(), Err(Stop::Interrupted));
}
