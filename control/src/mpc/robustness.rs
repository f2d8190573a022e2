//! The price of force that keeps the controller stable on a family, while no limit binds.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use wavetank_plant::linalg::complex;

use super::planner::Planner;
use super::prediction::{Free, Prediction};
use super::{Mpc, Outlook};
use crate::robustness::{Gains, Loop};
use crate::solve::Budget;
use crate::{Limits, Nominal, Pi, Uncertainty};

impl Mpc {
    /// The least `force_weight`, from its own up, with which it is stable on all these plants.
    /// `None` if none is found, or if the waves are previewed.
    pub fn robust_force_weight(&self, nominal: &Nominal, plants: &Uncertainty) -> Option<f64> {
        let Outlook::Forecast { noise, .. } = self.outlook else { return None };
        let ((states, n), ptos) = (nominal.model.b.shape(), nominal.device.ptos());
        let (p, points, interval) = (ptos.len(), self.steps + 1, self.periods as f64 * nominal.period);
        let rest = Loop::new(nominal, &self.kalman, plants, interval)?;
        let prediction = Prediction::new(nominal, interval, self.steps)?;
        let matched =
            Pi::matched_damper(nominal.model, &ptos, nominal.frequency().0).ok()?.damping.diagonal();
        let forecasts: Vec<_> =
            (0..n).map(|index| self.forecast(nominal, index, noise)).collect::<Option<_>>()?;
        let ahead =
            |&omega: &f64| forecasts.iter().map(|forecast| forecast.response(omega * interval)).collect();
        let ahead: Vec<Vec<DVector<Complex64>>> = rest.frequencies.iter().map(ahead).collect();

        // A plan is linear in the state, the forces held and the waves ahead, so it is found for a unit of each.
        let inputs = states + p + n * points;
        let unit = |input: usize| {
            let all = DVector::from_fn(inputs, |row, _| f64::from(row == input));
            let (held, waves) = (all.rows(states, p).into_owned(), &all.as_slice()[states + p..]);
            (
                prediction.free(&all.as_slice()[..states], &held, DMatrix::from_row_slice(n, points, waves)),
                held,
            )
        };
        let units: Vec<(Free, DVector<f64>)> = (0..inputs).map(unit).collect();
        let limits = Limits { position: vec![f64::INFINITY; p], force: vec![f64::INFINITY; p] };
        let held_longer = Nominal { period: interval, ..nominal.clone() };

        rest.least_force_weight(self.force_weight, |force_weight| {
            let settings = Self { force_weight, limits: limits.clone(), ..self.clone() };
            let planner = Planner::new(&settings, &prediction, matched.as_slice().to_vec());
            let budget = || Budget { iterations: self.max_iterations, seconds: f64::INFINITY };
            let plan = |(free, held): &(Free, _)| {
                planner.clone().plan(&settings, &prediction, free, held, budget).ok()
            };
            let law = complex(&DMatrix::from_columns(&units.iter().map(plan).collect::<Option<Vec<_>>>()?));
            let at = |(&omega, ahead): (&f64, &Vec<DVector<Complex64>>)| {
                let mut gains = law.columns(0, states).insert_columns(0, n, 0.0.into());
                for (index, ahead) in ahead.iter().enumerate() {
                    gains.set_column(index, &(law.columns(states + p + index * points, points) * ahead));
                }
                Gains {
                    on_estimates: gains * held_longer.hold(omega),
                    on_commands: law.columns(states, p) * Complex64::cis(-omega * interval),
                }
            };
            Some(rest.frequencies.iter().zip(&ahead).map(at).collect())
        })
    }
}
