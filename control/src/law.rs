//! Any built-in controller, as it is designed and as it runs in lanes.

use std::sync::Arc;

use wavetank_plant::geometry::Motor;
use wavetank_plant::lanes::Lanes;

use crate::controller::{Controller, Design, Report};
use crate::pi::Pi;
use crate::sampled::{Filter, Sampled};

/// How forces follow from sensors.
#[derive(Clone, Debug)]
pub enum Rule {
    /// Through gains on the position and velocity at each PTO.
    Gains(Arc<Pi>),
    /// Through a linear filter.
    Filter(Arc<Sampled>),
    /// In a way that is worked out for one case at a time.
    PerCase(Arc<dyn Design>),
}

/// A built-in controller that is ready to run.
#[derive(Clone, Debug)]
pub struct Law {
    /// What gives the forces.
    pub rule: Rule,
    /// The PTOs whose force is divided by their motor's lever. Their positions are read after the rule's sensors.
    pub motors: Vec<(usize, Motor)>,
}

/// The controller of each lane.
pub struct Controllers<L = f64> {
    running: Running<L>,
    motors: Vec<(usize, Motor)>,
}

enum Running<L> {
    /// Row by row, the gain on position and the negated gain on velocity.
    Gains(Vec<[L; 2]>),
    Filter(Filter<L>),
    /// With room for one lane's sensors and forces. A lane that has ended has no controller.
    PerCase(Vec<Option<Box<dyn Controller>>>, Vec<f64>),
}

impl<L: Lanes> Controllers<L> {
    /// Laws with the same kind of rule, the same motors and so many sensors and forces in all, in their starting state.
    pub fn new(laws: &[&Law], signals: usize) -> Self {
        let (mut gains, mut filters, mut controllers) = (Vec::<&Pi>::new(), Vec::new(), Vec::new());
        for law in laws {
            match &law.rule {
                Rule::Gains(pi) => gains.push(pi.as_ref()),
                Rule::Filter(filter) => filters.push(filter.as_ref()),
                Rule::PerCase(design) => controllers.push(Some(design.start())),
            }
        }
        let running = if gains.len() == laws.len() {
            let ptos = gains[0].damping.nrows();
            let entry = |at: (usize, usize)| {
                [L::gather(&gains, |pi| pi.stiffness[at]), L::gather(&gains, |pi| -pi.damping[at])]
            };
            Running::Gains((0..ptos * ptos).map(|at| entry((at / ptos, at % ptos))).collect())
        } else if filters.len() == laws.len() {
            Running::Filter(Filter::new(&filters))
        } else {
            assert_eq!(controllers.len(), laws.len(), "lanes share their kind of rule");
            Running::PerCase(controllers, Vec::with_capacity(signals))
        };
        Self { running, motors: laws[0].motors.clone() }
    }

    /// Writes one force for each PTO.
    #[inline(always)]
    pub fn command(&mut self, time: f64, sensors: &[L], forces: &mut [L]) {
        L::vectorised(
            #[inline(always)]
            || match (&self.running, sensors, forces) {
                (Running::Gains(gains), &[position, velocity], [force]) => {
                    *force = gains[0][1] * velocity - gains[0][0] * position
                }
                (_, _, forces) => self.command_any(time, sensors, forces),
            },
        );
    }

    #[inline(never)]
    fn command_any(&mut self, time: f64, sensors: &[L], forces: &mut [L]) {
        L::vectorised(
            #[inline(always)]
            || self.command_inline(time, sensors, forces),
        );
    }

    #[inline(always)]
    fn command_inline(&mut self, time: f64, sensors: &[L], forces: &mut [L]) {
        let (sensors, positions) = sensors.split_at(sensors.len() - self.motors.len());
        match &mut self.running {
            // Not fused, so that the same line of C gives the same bits.
            Running::Gains(gains) => {
                let mut gains = gains.iter();
                for force in forces.iter_mut() {
                    let mut sum = L::zero();
                    for (&[position, velocity], &[stiffness, damping]) in
                        sensors.as_chunks().0.iter().zip(&mut gains)
                    {
                        sum += damping * velocity - stiffness * position;
                    }
                    *force = sum;
                }
            }
            Running::Filter(filter) => filter.step(sensors, forces),
            Running::PerCase(controllers, values) => command_each(controllers, values, time, sensors, forces),
        }
        for (&(pto, motor), &position) in self.motors.iter().zip(positions) {
            forces[pto] = forces[pto] / motor.stroke_and_lever(position).1;
        }
    }

    /// All that a filter remembers, for the analysis of its loop.
    pub fn memory(&mut self) -> &mut [L] {
        if let Running::Filter(filter) = &mut self.running { filter.memory() } else { &mut [] }
    }

    /// Tells them that the wall clock is running, so that an answer can be late.
    pub fn keep_time(&mut self) {
        if let Running::PerCase(controllers, _) = &mut self.running {
            controllers.iter_mut().flatten().for_each(|controller| controller.keep_time());
        }
    }

    /// What a lane's controller has to say of its run so far.
    pub fn report(&self, lane: usize) -> Report {
        let Running::PerCase(controllers, _) = &self.running else { return Report::default() };
        controllers[lane].as_ref().map_or_else(Report::default, |controller| controller.report())
    }

    /// Spares the work for a lane whose run has ended.
    pub fn end_lane(&mut self, lane: usize) {
        if let Running::PerCase(controllers, _) = &mut self.running {
            controllers[lane] = None;
        }
    }
}

fn command_each<L: Lanes>(
    controllers: &mut [Option<Box<dyn Controller>>],
    values: &mut Vec<f64>,
    time: f64,
    sensors: &[L],
    forces: &mut [L],
) {
    for (lane, controller) in controllers.iter_mut().enumerate() {
        let Some(controller) = controller else { continue };
        values.clear();
        values.extend(sensors.iter().chain(&*forces).map(|value| value.lane(lane)));
        let (readings, answers) = values.split_at_mut(sensors.len());
        controller.command(time, readings, answers);
        forces.iter_mut().zip(answers).for_each(|(force, answer)| force.set_lane(lane, *answer));
    }
}
