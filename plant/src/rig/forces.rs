//! Forces that depend on the motion nonlinearly, and the step that takes them in to second order.
//!
//! The step is first taken with each force as it was. The smooth ones are then found at the state
//! that this predicts, and the difference is added as a ramp; friction is corrected as a held force.

use nalgebra::DMatrix;

use super::WettedHull;
use super::friction::{JAMMED, mean_force};
use crate::step::{Discrete, Stepper};

const MAX_FRICTION_SWEEPS: usize = 50;

/// A stop that pushes back with a spring, and damps in proportion to how far it is pressed
/// (Hunt and Crossley, 1975), so that its force starts from zero and never pulls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EndStop {
    /// The positions at which it is touched.
    pub travel: (f64, f64),
    /// Force per unit of penetration.
    pub stiffness: f64,
    /// The share by which the force rises per unit of inward velocity.
    pub damping: f64,
}

impl EndStop {
    /// How far it is pressed: positive past the upper end, negative past the lower, and else zero.
    pub fn penetration(&self, position: f64) -> f64 {
        position - position.clamp(self.travel.0, self.travel.1)
    }

    fn force(&self, position: f64, velocity: f64) -> f64 {
        let penetration = self.penetration(position);
        -self.stiffness * penetration * (1.0 + self.damping * velocity * penetration.signum()).max(0.0)
    }

    /// What a straight line from end to end of a step misses of the mean force, when the stop is met or left
    /// within the step. Without it the error of a bounce would depend on where in the step that falls.
    fn kink(&self, before: (f64, f64), after: (f64, f64)) -> f64 {
        let (pressed, free) = match [before, after].map(|(position, _)| self.penetration(position) != 0.0) {
            [true, false] => (before, after),
            [false, true] => (after, before),
            _ => return 0.0,
        };
        let share_in_contact = self.penetration(pressed.0) / (pressed.0 - free.0);
        -0.5 * (1.0 - share_in_contact) * self.force(pressed.0, pressed.1)
    }
}

/// What holds one coordinate back, besides the linear model. The default is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Losses {
    /// Force per velocity squared.
    pub drag: f64,
    /// The force of Coulomb friction.
    pub friction: f64,
    /// The ends of its travel.
    pub end_stop: Option<EndStop>,
}

/// The nonlinear forces of a run.
#[derive(Clone, Debug)]
pub struct NonlinearForces {
    losses: Vec<Losses>,
    hull: Option<WettedHull>,
    end_gains: DMatrix<f64>,
    held_gains: DMatrix<f64>,
    /// Set this to lock a coordinate where it is.
    pub jammed: Vec<bool>,
    /// The wetted hull's force on each coordinate, now.
    pub from_hull: Vec<f64>,
    /// Drag and the end stops' force, now.
    pub resisting: Vec<f64>,
    /// Friction over the last step.
    pub friction: Vec<f64>,
    /// The hull's force and the resisting one at the start of the last step.
    before: Vec<(f64, f64)>,
    /// Start, end and held force of a step, and the velocities and positions before it.
    scratch: [Vec<f64>; 5],
}

impl NonlinearForces {
    /// The forces at the state that `stepper` starts from.
    pub fn new(
        losses: Vec<Losses>,
        hull: Option<WettedHull>,
        discrete: &Discrete,
        stepper: &Stepper,
        field: &[f64],
    ) -> Self {
        let zeros = vec![0.0; losses.len()];
        let mut forces = Self {
            jammed: vec![false; losses.len()],
            losses,
            hull,
            end_gains: discrete.end.clone(),
            held_gains: discrete.held.clone(),
            from_hull: zeros.clone(),
            resisting: zeros.clone(),
            friction: zeros.clone(),
            before: vec![(0.0, 0.0); zeros.len()],
            scratch: std::array::from_fn(|_| zeros.clone()),
        };
        forces.evaluate(stepper.state(), field);
        forces
    }

    /// Their sum on a coordinate.
    pub fn total(&self, coordinate: usize) -> f64 {
        self.from_hull[coordinate] + self.resisting[coordinate] + self.friction[coordinate]
    }

    /// The means over the last step of the hull's force, and of all that resists the motion.
    pub fn means(&self, coordinate: usize) -> (f64, f64) {
        let (from_hull, resisting) = self.before[coordinate];
        (
            0.5 * (from_hull + self.from_hull[coordinate]),
            0.5 * (resisting + self.resisting[coordinate]) + self.friction[coordinate],
        )
    }

    /// Finds the smooth forces at a state, under the signals of the hull's pressure field.
    pub fn evaluate(&mut self, state: &[f64], field: &[f64]) {
        let (positions, velocities) = state.split_at(self.losses.len());
        if let Some(hull) = &mut self.hull {
            hull.excess_force(positions, field, &mut self.from_hull);
        }
        for (index, losses) in self.losses.iter().enumerate() {
            let (position, velocity) = (positions[index], velocities[index]);
            let stop = losses.end_stop.map_or(0.0, |stop| stop.force(position, velocity));
            self.resisting[index] = stop - losses.drag * velocity * velocity.abs();
        }
    }

    /// Takes one step as [`Stepper::advance`] does. `field` is at the step's end.
    pub fn advance(&mut self, stepper: &mut Stepper, wave: (&[f64], &[f64]), pto: &[f64], field: &[f64]) {
        let n = self.losses.len();
        let [start, end, held, velocities, positions] = &mut self.scratch;
        for index in 0..n {
            self.before[index] = (self.from_hull[index], self.resisting[index]);
            let smooth = self.from_hull[index] + self.resisting[index];
            (start[index], end[index]) = (wave.0[index] + smooth, wave.1[index] + smooth);
            held[index] = pto[index] + self.friction[index];
            (positions[index], velocities[index]) = (stepper.state()[index], stepper.state()[n + index]);
        }
        stepper.advance(start, end, held);

        let state = stepper.state_mut();
        self.evaluate(state, field);
        for index in 0..n {
            let change =
                wave.1[index] + (self.from_hull[index] + self.resisting[index]) - self.scratch[1][index];
            add_column(state, &self.end_gains, index, change);
        }
        self.meet_stops(state);
        self.settle_friction(state);
    }

    fn meet_stops(&mut self, state: &mut [f64]) {
        let n = self.losses.len();
        for (index, losses) in self.losses.iter().enumerate() {
            let (before, after) =
                ((self.scratch[4][index], self.scratch[3][index]), (state[index], state[n + index]));
            let missed = losses.end_stop.map_or(0.0, |stop| stop.kink(before, after));
            add_column(state, &self.held_gains, index, missed);
            // So that the step's mean, which is that of its two ends, takes it in.
            self.before[index].1 += 2.0 * missed;
        }
    }

    /// Friction on one coordinate moves the others, so each is corrected in turn until none changes.
    fn settle_friction(&mut self, state: &mut [f64]) {
        let n = self.losses.len();
        for _ in 0..MAX_FRICTION_SWEEPS {
            let mut settled = true;
            for index in 0..n {
                let limit = if self.jammed[index] { JAMMED } else { self.losses[index].friction };
                if limit == 0.0 && self.friction[index] == 0.0 {
                    continue;
                }
                let mobility = self.held_gains[(n + index, index)];
                let free = state[n + index] - mobility * self.friction[index];
                let force = mean_force(limit, self.scratch[3][index], free, mobility);
                let change = force - std::mem::replace(&mut self.friction[index], force);
                add_column(state, &self.held_gains, index, change);
                settled &= change.abs() <= 1e-10 * force.abs();
            }
            if settled {
                return;
            }
        }
    }
}

#[inline]
fn add_column(state: &mut [f64], gains: &DMatrix<f64>, column: usize, force: f64) {
    if force != 0.0 {
        let gains = &gains.as_slice()[column * state.len()..];
        state.iter_mut().zip(gains).for_each(|(value, gain)| *value += gain * force);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tests::oscillator;

    /// A unit mass after 4 s from a position and velocity.
    fn released(stiffness: f64, losses: Losses, from: [f64; 2], step: f64) -> [f64; 2] {
        let discrete = Discrete::new(&oscillator(1.0, 0.0, stiffness), step).unwrap();
        let mut stepper = Stepper::new(&discrete);
        stepper.state_mut().copy_from_slice(&from);
        let mut forces = NonlinearForces::new(vec![losses], None, &discrete, &stepper, &[]);
        (0..(4.0 / step).round() as usize)
            .for_each(|_| forces.advance(&mut stepper, (&[0.0], &[0.0]), &[0.0], &[]));
        [stepper.state()[0], stepper.state()[1]]
    }

    #[test]
    fn drag_slows_a_mass_as_its_closed_form_says_to_second_order() {
        let error = |step| {
            released(0.0, Losses { drag: 0.5, ..Losses::default() }, [0.0, 2.0], step)[0] - 2.0 * 5.0_f64.ln()
        };
        assert!(error(0.001).abs() < 1e-5 && (error(0.002) / error(0.001) - 4.0).abs() < 0.1);
    }

    #[test]
    fn friction_takes_the_same_from_every_swing_and_then_sticks() {
        // Each half swing loses twice friction over stiffness: 1, -0.76, 0.52, -0.28, and it sticks at 0.04.
        let [position, velocity] =
            released(25.0, Losses { friction: 3.0, ..Losses::default() }, [1.0, 0.0], 0.001);
        assert!((position - 0.04).abs() < 1e-5 && velocity.abs() < 1e-12, "{position} {velocity}");
    }

    #[test]
    fn an_undamped_stop_returns_a_mass_after_half_its_period() {
        let end_stop = Some(EndStop { travel: (-9.0, 1.0), stiffness: 400.0, damping: 0.0 });
        let [position, velocity] = released(0.0, Losses { end_stop, ..Losses::default() }, [0.0, 1.0], 0.001);
        assert!(
            (velocity + 1.0).abs() < 1e-4 && (position - (std::f64::consts::PI / 20.0 - 2.0)).abs() < 3e-4
        );
    }
}
