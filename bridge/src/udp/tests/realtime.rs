use std::time::Duration;

use super::virtual_network::{LATENCY, MS, World, datagram};
use crate::udp::codec::Kind;
use crate::{Link, Pacer, Stop};

/// Plant steps of 1 ms, ten to a period. Sample k reads k + 1, so a force names its sample.
struct Rig {
    link: Box<dyn Link>,
    pacer: Pacer,
    forces: Vec<f64>,
}

impl Rig {
    fn new(world: &World) -> Self {
        Self { link: world.connect(), pacer: Pacer::unprivileged(MS), forces: Vec::new() }
    }

    fn run_to(&mut self, end: u32) -> Result<(), Stop> {
        for tick in self.forces.len() as u32..end {
            let mut force = [f64::NAN];
            self.link.wait(&mut self.pacer, &mut force)?;
            if tick % 10 == 0 {
                self.link.publish(tick / 10, f64::from(tick) / 1e3, &[f64::from(tick / 10 + 1)]);
            }
            self.forces.push(force[0]);
        }
        Ok(())
    }
}

#[test]
fn a_command_acts_from_the_first_plant_step_after_it_arrives() {
    let world = World::with_controller(0.0);
    world.state().fate = Box::new(|_| vec![MS * 5 / 4]);
    let mut rig = Rig::new(&world);
    rig.run_to(15).unwrap();
    assert_eq!(rig.forces, [&[0.0; 3][..], &[1.0; 10], &[2.0; 2]].concat());
    let statistics = rig.link.statistics();
    assert_eq!((statistics.counts.stale_steps, statistics.counts.late_commands), (0, 0));
    assert!((statistics.round_trip.unwrap().max - 2.5e-3).abs() < 1e-4);
}

#[test]
fn one_late_packet_is_no_lasting_lag() {
    let world = World::with_controller(0.0);
    world.state().fate = Box::new(|message| match (message.kind, message.stamp.step) {
        (Kind::Command, 100) => vec![30 * MS],
        _ => vec![LATENCY],
    });
    let mut rig = Rig::new(&world);
    rig.run_to(1200).unwrap();
    assert!(rig.forces.is_sorted() && !rig.forces.contains(&101.0));
    assert_eq!(rig.forces[1100..1102], [110.0, 111.0]);
    assert_eq!(rig.link.statistics().counts.dropped_commands, 1);
}

#[test]
fn a_command_for_an_earlier_sample_is_used_and_counted_late() {
    let world = World::with_controller(0.0);
    world.state().fate = Box::new(|_| vec![MS * 25 / 4]);
    let mut rig = Rig::new(&world);
    rig.run_to(100).unwrap();
    assert_eq!((rig.forces[12], rig.forces[13], rig.forces[99]), (0.0, 1.0, 9.0));
    assert_eq!(rig.link.statistics().counts.late_commands, 9);
}

#[test]
fn a_command_for_a_step_not_yet_sent_is_dropped() {
    let world = World::scripted();
    let mut rig = Rig::new(&world);
    world.state().inject(1, 5 * MS, datagram(Kind::Command, 0, 1, &[9.0]));
    rig.run_to(30).unwrap();
    assert_eq!(rig.forces, [0.0; 30]);
    assert_eq!(rig.link.statistics().counts.dropped_commands, 1);
}

#[test]
fn a_stale_command_gives_way_to_zero_and_then_the_controller_is_lost() {
    let world = World::scripted();
    let mut rig = Rig::new(&world);
    for copy in 0..60 {
        world.state().inject(1, MS / 2 + copy * 90 * MS, datagram(Kind::Command, 0, 0, &[9.0]));
    }
    assert!(matches!(rig.run_to(6000), Err(Stop::Lost(_))));
    assert!((5010..=5011).contains(&rig.forces.len()), "5 s after the first unanswered sample");
    assert_eq!(rig.forces[1..101], [9.0; 100]);
    assert!(rig.forces[101..].iter().all(|&force| force == 0.0), "copies do not refresh it");
    assert_eq!(rig.link.statistics().counts.stale_steps, rig.forces.len() as u64 - 101);
    assert_eq!(rig.pacer.report().missed_deadlines, 0, "the tank never waits");
}

#[test]
fn a_restarted_controller_rejoins_while_the_plant_goes_on() {
    let world = World::with_controller(0.0);
    let mut rig = Rig::new(&world);
    rig.run_to(500).unwrap();
    world.state().controllers.clear();
    world.state().start_controller(2, Duration::ZERO, 0.0);
    rig.run_to(2000).unwrap();
    assert_eq!((rig.forces[550], rig.forces[1400], rig.forces[1605]), (50.0, 0.0, 161.0));
    assert_eq!(rig.link.statistics().counts.restarts, 1);
}

#[test]
fn nan_never_reaches_the_plant() {
    let world = World::scripted();
    let mut rig = Rig::new(&world);
    world.state().inject(1, MS * 5 / 2, datagram(Kind::Command, 0, 0, &[f64::NAN]));
    assert!(matches!(rig.run_to(30), Err(Stop::Fault(_))));
    assert_eq!(rig.forces, [0.0; 3]);
}

#[test]
fn a_new_run_starts_from_zero_force() {
    let world = World::with_controller(0.0);
    let mut rig = Rig::new(&world);
    rig.run_to(21).unwrap();
    rig.link.begin_run();
    rig.forces.clear();
    rig.run_to(2).unwrap();
    assert_eq!(rig.forces, [0.0, 1.0]);
}

#[test]
fn deadlines_are_absolute_and_the_verdict_is_plain() {
    let world = World::with_controller(0.0);
    let mut rig = Rig::new(&world);
    let began = world.elapsed();
    rig.run_to(100).unwrap();
    assert!(rig.pacer.report().kept_up);

    world.state().pass(MS * 41 / 2);
    rig.run_to(201).unwrap();
    assert!((200 * MS..200 * MS + LATENCY).contains(&(world.elapsed() - began)));
    let report = rig.pacer.report();
    assert_eq!((report.steps, report.missed_deadlines, report.kept_up), (201, 19, false));
    assert!((report.lateness.max - 19.5e-3).abs() < 1e-4 && report.lateness.p50 < 2e-5);
    assert!(report.verdict.starts_with("the machine could not keep up: it missed 19 of 201"));
}
