//! Whether a controller that reads a Kalman filter is stable on a whole family, from the loop's frequency response.
//!
//! The loop is cut at the PTOs. On the nominal plant the filter tells the PTO's force from the wave's exactly. On any
//! other, it takes the motion that the model does not explain for a wave, and the controller answers that.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::family::{Form, Unmodelled};
use wavetank_plant::linalg::{complex, eigenvalues};
use wavetank_plant::model::LinearModel;
use wavetank_plant::state_space::StateSpace;

use crate::estimate::Kalman;
use crate::{Admittance, Nominal};

type Response = DMatrix<Complex64>;

/// The frequencies reach this factor either side of the mean wave's, with this ratio from one to the next.
const REACH: f64 = 30.0;
const SPACING: f64 = 1.025;
/// A pole with a lower damping ratio can turn the phase too fast for those frequencies to follow.
const LIGHT_DAMPING: f64 = 0.1;
/// The search starts at this share of the PTO's admittance, doubles at most so often, and then bisects so often.
const FIRST_WEIGHT: f64 = 1e-3;
const DOUBLINGS: i32 = 16;
const BISECTIONS: usize = 4;

/// The plants that a loop must be stable on.
pub enum Uncertainty<'a> {
    /// Each of these.
    Plants(Vec<LinearModel>),
    /// Every one of this family's form whose Delta is within this norm.
    Disc(&'a Unmodelled, f64),
}

/// A controller at one frequency.
pub(crate) struct Gains {
    /// To the PTOs' forces from the filter's estimates: the wave forces, and then the state if it reads that.
    pub on_estimates: Response,
    /// To its next commands from its last.
    pub on_commands: Response,
}

/// All of the loop but its controller.
pub(crate) struct Loop {
    /// Rising, in rad/s.
    pub frequencies: Vec<f64>,
    /// To the estimates from the PTOs' forces, on the nominal plant.
    nominal: Vec<Response>,
    /// To the estimates from velocities that the model does not explain.
    from_velocity: Vec<Response>,
    errors: Errors,
    /// The least of the PTOs' admittances at the mean wave's frequency.
    admittance: f64,
}

/// The velocities that the model does not explain, per unit of PTO force.
enum Errors {
    /// Of each plant: at each frequency, and the plant's lightly damped poles.
    Plants(Vec<(Vec<Response>, Vec<Complex64>)>),
    /// `left Delta right`, for any Delta within a norm of 1; and the nominal plant's lightly damped poles.
    Disc { left: Vec<Response>, right: Response, poles: Vec<Complex64> },
}

impl Loop {
    /// For a controller whose command changes every `interval` seconds.
    pub fn new(nominal: &Nominal, kalman: &Kalman, uncertainty: &Uncertainty, interval: f64) -> Option<Self> {
        let ((states, n), mean) = (nominal.model.b.shape(), nominal.frequency().0);
        let (ptos, places) = (nominal.device.ptos(), nominal.pto_places());
        // Little happens far below the waves, but a loop that creeps away shows only there.
        let next = |&omega: &f64| Some(omega * if omega < mean / REACH { 1.5 } else { SPACING });
        let highest = (REACH * mean).min(PI / interval);
        let sweep = std::iter::successors(Some(mean / REACH.powi(2)), next);
        let frequencies: Vec<f64> = sweep.take_while(|&omega| omega < highest).chain([highest]).collect();

        let to_state = StateSpace {
            a: nominal.model.a.clone(),
            b: &nominal.model.b * &places,
            c: DMatrix::identity(states, states).insert_rows(0, n, 0.0),
        };
        let mut admittance = Admittance::new(nominal.model);
        let expected: Vec<Response> = frequencies.iter().map(|&omega| admittance.at(omega)).collect();
        let pairs = || frequencies.iter().copied().zip(&expected);
        let errors = match uncertainty {
            Uncertainty::Plants(plants) => {
                let of = |plant: &LinearModel| {
                    let mut admittance = Admittance::new(plant);
                    let errors =
                        pairs().map(|(omega, known)| (admittance.at(omega) - known).select_columns(&ptos));
                    Some((errors.collect(), light_poles(plant)?))
                };
                Errors::Plants(plants.iter().map(of).collect::<Option<_>>()?)
            }
            &Uncertainty::Disc(family, norm) => {
                let pick = complex(&DMatrix::identity(n, n).select_rows(&family.coordinates));
                let left = |(omega, known): (f64, &Response)| {
                    let weight = pick.transpose() * family.weight.response(omega)?.scale(norm);
                    Some(match family.form {
                        Form::Additive => weight * Complex64::new(0.0, omega),
                        Form::Multiplicative => known * weight,
                    })
                };
                Errors::Disc {
                    left: pairs().map(left).collect::<Option<_>>()?,
                    right: &pick * complex(&places),
                    poles: light_poles(nominal.model)?,
                }
            }
        };
        let at_mean = admittance.at(mean);
        Some(Self {
            nominal: frequencies.iter().map(|&omega| to_state.response(omega)).collect::<Option<_>>()?,
            from_velocity: kalman.responses_to_velocity(nominal, &frequencies)?,
            admittance: ptos.iter().map(|&pto| at_mean[(pto, pto)].norm()).fold(f64::MAX, f64::min),
            frequencies,
            errors,
        })
    }

    /// The lowest price of force, from `least` up and to within 5%, at which the loop is stable on every plant.
    /// `controller` gives the gains at each frequency for a price.
    pub fn least_force_weight(
        &self,
        least: f64,
        controller: impl Fn(f64) -> Option<Vec<Gains>>,
    ) -> Option<f64> {
        let is_enough = |weight: f64| controller(weight).is_some_and(|gains| self.is_stable(&gains));
        if is_enough(least) {
            return Some(least);
        }
        let first = (2.0 * least).max(FIRST_WEIGHT * self.admittance);
        let mut high =
            (0..DOUBLINGS).map(|step| first * 2_f64.powi(step)).find(|&weight| is_enough(weight))?;
        let mut low = 0.5 * high;
        for _ in 0..BISECTIONS {
            let middle = (low * high).sqrt();
            (low, high) = if is_enough(middle) { (low, middle) } else { (middle, high) };
        }
        Some(high)
    }

    fn is_stable(&self, controller: &[Gains]) -> bool {
        // At each frequency, the nominal return difference and the answer to unexplained velocity.
        let close = |(index, gains): (usize, &Gains)| {
            let (ptos, read) = gains.on_estimates.shape();
            let through = |estimates: &[Response]| &gains.on_estimates * estimates[index].rows(0, read);
            let difference = DMatrix::identity(ptos, ptos) - &gains.on_commands - through(&self.nominal);
            (difference, through(&self.from_velocity))
        };
        let closed: Vec<(Response, Response)> = controller.iter().enumerate().map(close).collect();
        match &self.errors {
            Errors::Plants(plants) => plants.iter().all(|(errors, poles)| {
                let each = closed.iter().zip(errors);
                let determinants =
                    each.map(|((difference, answer), error)| (difference - answer * error).determinant());
                passes_nyquist(&self.frequencies, determinants.collect(), poles)
            }),
            Errors::Disc { left, right, poles } => {
                // The small-gain theorem. Frobenius' norm is exact for one coordinate, and on the safe side for more.
                let is_small = |((difference, answer), left): (&(Response, Response), &Response)| {
                    let inverse = difference.clone().try_inverse();
                    inverse.is_some_and(|inverse| (right * inverse * answer * left).norm() < 1.0)
                };
                let determinants = closed.iter().map(|(difference, _)| difference.determinant());
                closed.iter().zip(left).all(is_small)
                    && passes_nyquist(&self.frequencies, determinants.collect(), poles)
            }
        }
    }
}

fn light_poles(model: &LinearModel) -> Option<Vec<Complex64>> {
    let mut poles = eigenvalues(&model.a)?;
    poles.retain(|pole| pole.im > 0.0 && pole.re.abs() < LIGHT_DAMPING * pole.norm());
    Some(poles)
}

/// Whether the return difference of a stable open loop makes no turn round the origin. The phase of the loop's
/// lightly damped `poles` is known, and is taken out while the rest is unwrapped.
fn passes_nyquist(frequencies: &[f64], differences: Vec<Complex64>, poles: &[Complex64]) -> bool {
    let lag = |omega: f64| poles.iter().map(|pole| (omega - pole.im).atan2(pole.re.abs())).sum::<f64>();
    let step = |(omega, values): (&[f64], &[Complex64])| {
        let known = lag(omega[1]) - lag(omega[0]);
        ((values[1] / values[0]).arg() + known + PI).rem_euclid(TAU) - PI - known
    };
    frequencies.windows(2).zip(differences.windows(2)).map(step).sum::<f64>().abs() < FRAC_PI_2
}
