//! A model split up so that force can be worked out from position.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::linalg::eigenvalues;

use super::Estimator;
use crate::sampled::{Continuous, part, put};
use crate::{Nominal, Refusal};

/// `force = inertia q'' + damping q' + stiffness q + memory r`, where position alone drives the states `r`.
///
/// An observer built on this reads the positions and then the PTOs' forces, and its first states are `r`.
pub(super) struct Inverse {
    pub inertia: DMatrix<f64>,
    pub damping: DMatrix<f64>,
    /// From the inputs: `stiffness q` less the PTOs' forces.
    pub known: DMatrix<f64>,
    pub memory: DMatrix<f64>,
    /// The poles of `r`, which are the zeros of the device.
    pub zeros: Vec<Complex64>,
    /// `r' = own r + by_position q + by_velocity q'`.
    memory_dynamics: DMatrix<f64>,
    by_position: DMatrix<f64>,
    by_velocity: DMatrix<f64>,
}

impl Inverse {
    pub fn new(nominal: &Nominal) -> Result<Self, Refusal> {
        let refusal = |cause: &str| {
            let cause =
                format!("this observer inverts the model, and that of {} {cause}", nominal.device.name);
            Refusal::new("kind", cause, "use `kalman`")
        };
        let (model, (states, n)) = (nominal.model, nominal.model.b.shape());
        let inertia = part(&model.b, (n, 0), (n, n)).try_inverse().filter(|_| model.feedthrough().is_none());
        let inertia = inertia.ok_or_else(|| refusal("has no inertia"))?;
        // In an identified model the force reaches every state; this basis confines it to the velocities.
        let rest = states - 2 * n;
        let share = part(&model.b, (2 * n, 0), (rest, n)) * &inertia;
        let basis = |sign: f64| {
            let mut basis = DMatrix::identity(states, states);
            put(&mut basis, (2 * n, n), &(&share * sign));
            basis
        };
        let a = basis(-1.0) * &model.a * basis(1.0);
        let force = |first, count| -&inertia * part(&a, (n, first), (n, count));
        let memory_dynamics = part(&a, (2 * n, 2 * n), (rest, rest));
        let zeros = eigenvalues(&memory_dynamics).filter(|zeros| zeros.iter().all(|zero| zero.re < 0.0));
        let places = nominal.pto_places();
        let mut known = force(0, n).resize_horizontally(n + places.ncols(), 0.0);
        put(&mut known, (0, n), &-places);
        Ok(Self {
            zeros: zeros.ok_or_else(|| refusal("has a zero that is not stable"))?,
            damping: force(n, n),
            known,
            memory: force(2 * n, rest),
            memory_dynamics,
            by_position: part(&a, (2 * n, 0), (rest, n)),
            by_velocity: part(&a, (2 * n, n), (rest, n)),
            inertia,
        })
    }

    /// A filter with the states `r`, and `more` that are still to be filled in.
    pub fn frame(&self, more: usize, outputs: usize) -> Continuous {
        let mut frame = Continuous::zero(self.memory_dynamics.nrows() + more, outputs, self.known.ncols());
        put(&mut frame.a, (0, 0), &self.memory_dynamics);
        put(&mut frame.b, (0, 0), &self.by_position);
        put(&mut frame.rate, (0, 0), &self.by_velocity);
        frame
    }

    pub fn estimator(&self, nominal: &Nominal, filter: &Continuous) -> Result<Estimator, Refusal> {
        let sensors = nominal.signals("position").chain(nominal.force_signals.clone()).collect();
        let old = |input| if input < self.inertia.nrows() { 0.5 } else { nominal.stale_share() };
        Estimator::new(sensors, filter.sample(nominal.period, old))
    }
}
