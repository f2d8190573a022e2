//! LiTe-Con: a stable feed-forward filter from wave force to PTO force (García-Violini et al., 2024, section 6.1).
//!
//! Its poles are spread over the band, and its residues fitted to the impedance-matching condition. Each
//! frequency's error is weighed by the power that it loses, so the fit is a linear least-squares problem.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector, dmatrix};
use num_complex::Complex64;

use crate::admittance::{Admittance, conductance};
use crate::estimate::Kalman;
use crate::robustness::{Gains, Loop};
use crate::sampled::{Continuous, Sampled, put};
use crate::{Efficiency, Nominal, Refusal, Uncertainty};

const POLE_DAMPING: f64 = 0.5;
/// What force outside the band costs, as a share of the PTO's admittance.
const EFFORT: f64 = 0.05;
const NOISE_LINES: i32 = 30;

/// The settings of the filter.
#[derive(Clone, Debug)]
pub struct LiteCon {
    /// Where it is fitted, in rad/s.
    pub band: (f64, f64),
    /// Its states for each wave force; even.
    pub order: usize,
    /// 1 is the optimum, and 0 holds the PTOs still.
    pub blend: f64,
    /// The input is taken to hold broad noise of this share of its rms, which keeps the gain down outside the band.
    pub input_noise: f64,
    /// The price of force, in watts for each unit of it squared.
    pub force_weight: f64,
    /// Of each PTO.
    pub efficiency: Vec<Efficiency>,
}

impl LiteCon {
    /// The filter. It reads the wave force on every coordinate.
    pub fn design(&self, nominal: &Nominal) -> Result<Sampled, Refusal> {
        let inside = |omega: f64| (self.band.0..=self.band.1).contains(&omega);
        if nominal.sum(|line| f64::from(inside(line.omega)) * line.force.norm_squared()) == 0.0 {
            return Err(Refusal::new("omega_min", "the sea has no waves in this band", "widen the band"));
        }
        self.fit(nominal, inside).ok_or_else(|| {
            Refusal::new("order", "no filter fits the impedance-matching condition", "try a lower `order`")
        })
    }

    /// The least `force_weight`, from its own up, with which it is stable on all these plants when it reads `kalman`.
    pub fn robust_force_weight(
        &self,
        nominal: &Nominal,
        kalman: &Kalman,
        plants: &Uncertainty,
    ) -> Option<f64> {
        let (rest, ptos) = (Loop::new(nominal, kalman, plants, nominal.period)?, nominal.device.ptos().len());
        rest.least_force_weight(self.force_weight, |force_weight| {
            let filter = Self { force_weight, ..self.clone() }.design(nominal).ok()?;
            let at = |&omega: &f64| {
                let on_estimates = filter.response(omega * nominal.period)? * nominal.hold(omega);
                Some(Gains { on_estimates, on_commands: DMatrix::zeros(ptos, ptos) })
            };
            rest.frequencies.iter().map(at).collect()
        })
    }

    fn fit(&self, nominal: &Nominal, inside: impl Fn(f64) -> bool) -> Option<Sampled> {
        let (n, ptos, period) = (nominal.model.coordinates(), nominal.device.ptos(), nominal.period);
        let bank = self.bank();
        let sampled = bank.sample(period, |_| 0.5)?;
        let mut admittance = Admittance::new(nominal.model);
        let unknowns = (self.order + 1) * n * ptos.len();
        let (mut normal, mut wanted) = (DMatrix::<f64>::zeros(unknowns, unknowns), DVector::zeros(unknowns));
        // What each weight of the bank adds to the force that the PTO gives.
        let terms = |omega: f64, force: &DVector<Complex64>| {
            Some(sampled.response(omega * period)?.kronecker(force) * nominal.hold(omega))
        };
        for line in nominal.lines.iter().filter(|line| inside(line.omega)) {
            let rows = admittance.at(line.omega).select_rows(&ptos);
            let (at_ptos, free) = (rows.select_columns(&ptos), rows * &line.force);
            let (curvature, slope) = self.cost(&at_ptos, &free);
            let best = -curvature.clone().lu().solve(&slope)?;
            let target = best.scale(self.blend) - at_ptos.lu().solve(&free)?.scale(1.0 - self.blend);
            let terms = terms(line.omega, &line.force)?;
            normal += (terms.conjugate() * terms.transpose()).kronecker(&curvature).map(|entry| entry.re)
                * line.variance;
            wanted +=
                terms.conjugate().kronecker(&(curvature * target)).map(|entry| entry.re) * line.variance;
        }
        let mean = nominal.frequency().0;
        let in_band = admittance.at(mean).select_rows(&ptos).select_columns(&ptos).diagonal();
        let effort = DMatrix::from_diagonal(&in_band.map(|entry| Complex64::from(EFFORT * entry.norm())));
        let (lowest, highest) = (0.1 * mean, (30.0 * mean).min(0.5 * PI / period));
        for step in 0..NOISE_LINES {
            let omega = lowest * (highest / lowest).powf(f64::from(step) / f64::from(NOISE_LINES - 1));
            let at_ptos = admittance.at(omega).select_rows(&ptos).select_columns(&ptos);
            let curvature = self.cost(&at_ptos, &DVector::zeros(ptos.len())).0 + &effort;
            for input in 0..n {
                let size = self.input_noise * (nominal.force_variance(input) / f64::from(NOISE_LINES)).sqrt();
                let terms =
                    terms(omega, &DVector::from_fn(n, |row, _| (f64::from(row == input) * size).into()))?;
                normal += (terms.conjugate() * terms.transpose()).kronecker(&curvature).map(|entry| entry.re);
            }
        }
        // Neighbouring poles are nearly alike; this keeps their weights from cancelling each other.
        (0..unknowns).for_each(|index| normal[(index, index)] *= 1.0 + 1e-10);
        let weights = normal.cholesky()?.solve(&wanted);
        let weights = DMatrix::from_column_slice(ptos.len(), unknowns / ptos.len(), weights.as_slice());
        let each = DMatrix::identity(n, n);
        let [a, b, rate, c, d] =
            [bank.a, bank.b, bank.rate, bank.c, bank.d].map(|matrix| matrix.kronecker(&each));
        Continuous { a, b, rate, c: &weights * c, d: weights * d }.sample(period, |_| 0.5)
    }

    /// Second-order sections across the band. Its outputs are their states, and then its input.
    fn bank(&self) -> Continuous {
        let (mut bank, sections) = (Continuous::zero(self.order, self.order + 1, 1), self.order / 2);
        let (low, high) = (self.band.0 / 1.5, self.band.1 * 1.5);
        for section in 0..sections {
            let omega = low * (high / low).powf((section as f64 + 0.5) / sections as f64);
            put(
                &mut bank.a,
                (2 * section, 2 * section),
                &(dmatrix![-2.0 * POLE_DAMPING, -1.0; 1.0, 0.0] * omega),
            );
            bank.b[2 * section] = omega;
        }
        bank.c.fill_diagonal(1.0);
        bank.d[self.order] = 1.0;
        bank
    }

    /// Power lost at one frequency is `U^H curvature U + 2 Re(U^H slope)`, up to a factor and a constant.
    /// With lossless PTOs its least is the impedance-matching condition.
    fn cost(
        &self,
        admittance: &DMatrix<Complex64>,
        free: &DVector<Complex64>,
    ) -> (DMatrix<Complex64>, DVector<Complex64>) {
        let diagonal = |entry: &dyn Fn((f64, f64), f64) -> f64| {
            let of = |pto: usize| entry(self.efficiency[pto].weights(), admittance[(pto, pto)].norm()).into();
            DMatrix::<Complex64>::from_diagonal(&DVector::from_fn(free.len(), |pto, _| of(pto)))
        };
        let gain = diagonal(&|(gain, _), _| gain);
        let on_force = diagonal(&|(_, loss), size| 0.5 * loss * size + self.force_weight + 1e-6 * size);
        let on_velocity = admittance.adjoint() * diagonal(&|(_, loss), size| 0.5 * loss / size);
        let mut modes = conductance(&(&gain * admittance)).symmetric_eigen();
        // Where the model is not passive there is no optimum, and its gain is taken as a loss.
        modes.eigenvalues.apply(|value| *value = value.abs());
        (modes.recompose() + on_force + &on_velocity * admittance, (gain.scale(0.5) + on_velocity) * free)
    }
}
