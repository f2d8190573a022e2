//! The true state of a device on its rig, in its sea.

use std::sync::Arc;

use nalgebra::DMatrix;
use wavetank_plant::energy::{Balance, Forces, Ledger};
use wavetank_plant::rig::{NonlinearForces, Pto, PtoSpec};
use wavetank_plant::step::Stepper;

use super::waves::{Cursor, ELEVATION, FIRST_EXCITATION, Layout, Lookahead};
use super::{Case, Timeline};
use crate::device::DeviceFile;
use crate::scenario::Effect;
use crate::score::Stepped;
use crate::signals::Quantity;

pub struct Tank {
    file: Arc<DeviceFile>,
    step: f64,
    feedthrough: Option<DMatrix<f64>>,
    fixed_body: bool,
    stepper: Stepper,
    nonlinear: Option<NonlinearForces>,
    waves: Cursor,
    layout: Layout,
    previews: Vec<Lookahead>,
    preview_interval: u64,
    drives: Vec<Drive>,
    /// The PTO force on each coordinate, from when it is driven until the step is over.
    held: Vec<f64>,
    /// What the last step did to each coordinate.
    stepped: Vec<Stepped<f64>>,
    ledger: Option<Ledger>,
}

/// A PTO and what it last did.
pub struct Drive {
    pub coordinate: usize,
    pub spec: PtoSpec,
    /// Absent if the force is the command.
    pto: Option<Pto>,
    pub command: f64,
    pub motor_force: f64,
}

impl Drive {
    pub fn is_saturated(&self) -> bool {
        self.pto.as_ref().is_some_and(|pto| pto.saturated)
    }
}

impl Tank {
    pub fn new(case: &Case) -> Self {
        Self::at(case, 0, &case.scenario.initial)
    }

    /// The tank of a case from `first_step` on: as an earlier one was then, or else at rest.
    pub fn resume(case: &Case, first_step: u64, earlier: Option<Self>) -> Self {
        let Some(earlier) = earlier else { return Self::at(case, first_step, &[]) };
        let mut tank = Self::at(case, first_step, earlier.stepper.state());
        (tank.drives, tank.held) = (earlier.drives, earlier.held);
        tank.note_step();
        tank
    }

    /// States that `state` leaves out are zero.
    fn at(case: &Case, first_step: u64, state: &[f64]) -> Self {
        let (scenario, file, rig) = (case.scenario, &case.device_file, &case.rig);
        let (n, step) = (scenario.initial.len(), scenario.clock.step);
        let mut stepper = Stepper::new(&case.discrete);
        stepper.state_mut()[..state.len()].copy_from_slice(state);
        let (waves, layout, preview) =
            (Cursor::at(case, first_step), Layout::of(scenario), &scenario.preview);

        let can_jam = scenario.faults.iter().any(|fault| matches!(fault.effect, Effect::Jammed(_)));
        let nonlinear = (rig.has_nonlinear_forces() || can_jam).then(|| {
            NonlinearForces::new(
                rig.losses.clone(),
                rig.hull.as_deref().cloned(),
                &case.discrete,
                &stepper,
                &waves.now[layout.first_field..],
            )
        });
        let drive = |(coordinate, &spec): (usize, &PtoSpec)| {
            let pto = (spec != PtoSpec::default()).then(|| Pto::new(spec, step));
            Drive { coordinate, spec, pto, command: 0.0, motor_force: 0.0 }
        };
        let physics = file.device.cummins().filter(|_| scenario.scoring.energy_balance);
        let mut tank = Self {
            file: file.clone(),
            step,
            feedthrough: file.model.feedthrough().filter(|_| !scenario.fixed_body),
            fixed_body: scenario.fixed_body,
            ledger: physics.map(|cummins| Ledger::new(cummins, stepper.state())),
            stepper,
            nonlinear,
            waves,
            layout,
            previews: preview
                .quantities
                .iter()
                .map(|&quantity| Lookahead::new(case, quantity, preview.interval * preview.count, first_step))
                .collect(),
            preview_interval: preview.interval,
            drives: scenario.device().ptos().into_iter().zip(&rig.ptos).map(drive).collect(),
            held: vec![0.0; n],
            stepped: vec![Stepped::default(); n],
        };
        tank.note_step();
        tank
    }

    /// Works out the force that each PTO gives over the next step.
    #[inline]
    pub fn drive(&mut self, commands: &[f64], timeline: &Timeline) {
        for (index, (drive, &command)) in self.drives.iter_mut().zip(commands).enumerate() {
            let Stepped { position, velocity, .. } = self.stepped[drive.coordinate];
            let midway = position + 0.5 * self.step * velocity;
            let mut force = drive.pto.as_mut().map_or(command, |pto| pto.force(command, midway));
            let mut is_jammed = false;
            for effect in timeline.active() {
                match effect {
                    Effect::Weak(pto, strength) if pto == index => force *= strength,
                    Effect::Jammed(pto) if pto == index => (force, is_jammed) = (0.0, true),
                    _ => {}
                }
            }
            if let Some(nonlinear) = &mut self.nonlinear {
                nonlinear.jammed[drive.coordinate] = is_jammed;
            }
            if let Some(motor) = drive.spec.motor {
                drive.motor_force = force / motor.stroke_and_lever(midway).1;
            }
            (drive.command, self.held[drive.coordinate]) = (command, force);
        }
    }

    /// Takes one plant step.
    #[inline]
    pub fn advance(&mut self) {
        self.waves.advance();
        self.previews.iter_mut().for_each(Lookahead::advance);
        let (start, end) = (&self.waves.before[FIRST_EXCITATION..], &self.waves.now[FIRST_EXCITATION..]);
        let field = &self.waves.now[self.layout.first_field..];
        match (&mut self.nonlinear, self.fixed_body) {
            (None, false) => self.stepper.advance(start, end, &self.held),
            (Some(nonlinear), false) => nonlinear.advance(&mut self.stepper, (start, end), &self.held, field),
            (Some(nonlinear), true) => nonlinear.evaluate(self.stepper.state(), field),
            (None, true) => {}
        }
        if let Some(ledger) = &mut self.ledger {
            ledger.enter(self.stepper.state(), |index| {
                let (from_hull, resisting) =
                    self.nonlinear.as_ref().map_or((0.0, 0.0), |nonlinear| nonlinear.means(index));
                Forces {
                    wave: 0.5 * (start[index] + end[index]) + from_hull,
                    pto: self.held[index],
                    resisting,
                }
            });
        }
        self.note_step();
    }

    /// Brings [`Self::stepped`] up to the state.
    #[inline]
    pub fn note_step(&mut self) {
        let (state, n) = (self.stepper.state(), self.held.len());
        for index in 0..n {
            let mut velocity = state[n + index];
            if let Some(feedthrough) = &self.feedthrough {
                velocity += (0..n).map(|input| feedthrough[(index, input)] * self.force(input)).sum::<f64>();
            }
            self.stepped[index] = Stepped {
                position: state[index],
                velocity,
                excitation: self.waves.now[FIRST_EXCITATION + index],
                pto: self.held[index],
                displacement: state[index] - self.stepped[index].position,
            };
        }
    }

    /// All the force on a coordinate that the linear model does not hold itself.
    fn force(&self, coordinate: usize) -> f64 {
        let nonlinear = self.nonlinear.as_ref().map_or(0.0, |nonlinear| nonlinear.total(coordinate));
        self.waves.now[FIRST_EXCITATION + coordinate] + self.held[coordinate] + nonlinear
    }

    fn acceleration(&self, coordinate: usize) -> f64 {
        if self.fixed_body {
            return 0.0;
        }
        let (n, model) = (self.held.len(), &self.file.model);
        let from_state: f64 = self
            .stepper
            .state()
            .iter()
            .enumerate()
            .map(|(k, state)| model.a[(n + coordinate, k)] * state)
            .sum();
        from_state + (0..n).map(|input| model.b[(n + coordinate, input)] * self.force(input)).sum::<f64>()
    }

    fn load(&self, coordinate: usize) -> f64 {
        let jam = self
            .nonlinear
            .as_ref()
            .filter(|nonlinear| nonlinear.jammed[coordinate])
            .map(|nonlinear| nonlinear.friction[coordinate]);
        if self.fixed_body {
            self.held[coordinate] - self.force(coordinate)
        } else {
            jam.unwrap_or(self.held[coordinate])
        }
    }

    /// The force of the water's pressure on a coordinate, less that at rest: waves, buoyancy and radiation.
    fn pressure_force(&self, coordinate: usize) -> f64 {
        let (state, n) = (self.stepper.state(), self.held.len());
        let reaction = self.file.device.cummins().map_or(0.0, |cummins| {
            let local = (0..n).map(|k| {
                cummins.stiffness[(coordinate, k)] * state[k]
                    + cummins.added_mass[(coordinate, k)] * self.acceleration(k)
            });
            local
                .chain(
                    cummins
                        .radiation
                        .c
                        .row(coordinate)
                        .iter()
                        .zip(&state[2 * n..])
                        .map(|(gain, memory)| gain * memory),
                )
                .sum()
        });
        self.stepped[coordinate].excitation
            + self.nonlinear.as_ref().map_or(0.0, |nonlinear| nonlinear.from_hull[coordinate])
            - reaction
    }

    fn drive_of(&self, coordinate: usize) -> Option<&Drive> {
        self.drives.iter().find(|drive| drive.coordinate == coordinate)
    }

    /// The stroke and lever of a coordinate's motor at a position.
    pub fn stroke_and_lever(&self, coordinate: usize, position: f64) -> (f64, f64) {
        self.drive_of(coordinate)
            .and_then(|drive| drive.spec.motor)
            .map_or((position, 1.0), |motor| motor.stroke_and_lever(position))
    }

    /// A quantity's true value now. Forces are those of the last step until the PTOs are driven again.
    #[inline]
    pub fn value(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Elevation => self.waves.now[ELEVATION],
            Quantity::Position(index) => self.stepped[index].position,
            Quantity::Velocity(index) => self.stepped[index].velocity,
            Quantity::Pto(index) => self.held[index],
            _ => self.derived_value(quantity),
        }
    }

    fn derived_value(&self, quantity: Quantity) -> f64 {
        let motor = |index: usize| self.stroke_and_lever(index, self.stepped[index].position);
        match quantity {
            Quantity::Elevation | Quantity::Position(_) | Quantity::Velocity(_) | Quantity::Pto(_) => {
                self.value(quantity)
            }
            Quantity::Acceleration(index) => self.acceleration(index),
            Quantity::Excitation(index) => self.stepped[index].excitation,
            Quantity::Command(index) => self.drive_of(index).map_or(0.0, |drive| drive.command),
            Quantity::Stroke(index) => motor(index).0,
            Quantity::StrokeVelocity(index) => motor(index).1 * self.stepped[index].velocity,
            Quantity::MotorForce(index) => self.drive_of(index).map_or(0.0, |drive| drive.motor_force),
            Quantity::Load(index) => self.load(index),
            Quantity::Gauge(index) => self.waves.now[self.layout.first_gauge + index],
            Quantity::Pressure(index) => {
                let mean = self
                    .file
                    .hardware
                    .taps
                    .as_ref()
                    .map_or(0.0, |taps| self.pressure_force(taps.coordinate) / taps.area);
                mean + self.waves.now[self.layout.first_tap + index]
            }
            // Estimates are the instruments' to give.
            Quantity::ExcitationEstimate(_) | Quantity::VelocityEstimate(_) => f64::NAN,
            Quantity::Ahead(line, point) => self.previews[line].after(point * self.preview_interval),
        }
    }

    /// What the last step did to each coordinate.
    pub fn stepped(&self) -> &[Stepped<f64>] {
        &self.stepped
    }

    /// What each PTO did in it.
    pub fn drives(&self) -> &[Drive] {
        &self.drives
    }

    pub fn balance(&self) -> Option<Balance> {
        self.ledger.as_ref().map(Ledger::balance)
    }

    /// All that a tank with a linear rig remembers. Call [`Self::note_step`] after changing it.
    pub fn memory(&mut self) -> impl Iterator<Item = &mut f64> {
        let ptos = self.drives.iter_mut().flat_map(|drive| &mut drive.pto).flat_map(Pto::memory);
        self.stepper.state_mut().iter_mut().chain(&mut self.held).chain(ptos)
    }
}
