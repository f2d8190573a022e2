//! Where the waves' work went. Each term is summed on its own, so that their balance checks the step.

use nalgebra::DMatrix;

use crate::device::Cummins;

/// Energies since the start of a run, in joules.
#[derive(Clone, Copy, Debug, Default)]
pub struct Balance {
    /// Work of the excitation force, and of the pressure on a wetted hull beyond it.
    pub wave: f64,
    /// Taken by the PTOs.
    pub absorbed: f64,
    /// Carried off by radiated waves.
    pub radiated: f64,
    /// Lost to damping, drag, friction and end stops.
    pub dissipated: f64,
    /// Gained as kinetic and potential energy.
    pub stored: f64,
}

impl Balance {
    /// What is unaccounted for, as a share of the largest term.
    pub fn error(&self) -> f64 {
        let spent = [self.absorbed, self.radiated, self.dissipated, self.stored];
        let largest = spent.iter().fold(self.wave.abs(), |largest, term| largest.max(term.abs()));
        (self.wave - spent.iter().sum::<f64>()).abs() / largest.max(f64::MIN_POSITIVE)
    }
}

/// The mean forces on one coordinate over a step that the linear model does not hold itself.
#[derive(Clone, Copy, Debug)]
pub struct Forces {
    /// Of the waves.
    pub wave: f64,
    /// Of the PTO.
    pub pto: f64,
    /// Of drag, friction and end stops.
    pub resisting: f64,
}

/// Sums a [`Balance`] step by step, each work as mean force times displacement.
#[derive(Clone, Debug)]
pub struct Ledger {
    cummins: Cummins,
    inertia: DMatrix<f64>,
    previous: Vec<f64>,
    stored_at_start: f64,
    balance: Balance,
}

impl Ledger {
    /// A ledger that starts from `state`.
    pub fn new(cummins: &Cummins, state: &[f64]) -> Self {
        let mut ledger = Self {
            cummins: cummins.clone(),
            inertia: cummins.inertia(),
            previous: state.to_vec(),
            stored_at_start: 0.0,
            balance: Balance::default(),
        };
        ledger.stored_at_start = ledger.stored();
        ledger
    }

    /// Enters the step that ended in `state`, given the forces on each coordinate.
    pub fn enter(&mut self, state: &[f64], forces: impl Fn(usize) -> Forces) {
        let n = self.inertia.nrows();
        let previous = &self.previous;
        let mean_force = |gains: &DMatrix<f64>, row: usize, first: usize| -> f64 {
            (0..gains.ncols()).map(|k| gains[(row, k)] * 0.5 * (previous[first + k] + state[first + k])).sum()
        };
        for row in 0..n {
            let displacement = state[row] - previous[row];
            let Forces { wave, pto, resisting } = forces(row);
            self.balance.wave += wave * displacement;
            self.balance.absorbed -= pto * displacement;
            self.balance.dissipated += (mean_force(&self.cummins.damping, row, n) - resisting) * displacement;
            self.balance.radiated += mean_force(&self.cummins.radiation.c, row, 2 * n) * displacement;
        }
        self.previous.copy_from_slice(state);
    }

    /// The balance so far.
    pub fn balance(&self) -> Balance {
        Balance { stored: self.stored() - self.stored_at_start, ..self.balance }
    }

    fn stored(&self) -> f64 {
        let n = self.inertia.nrows();
        let quadratic = |matrix: &DMatrix<f64>, values: &[f64]| -> f64 {
            (0..n * n).map(|k| 0.5 * matrix[k] * values[k % n] * values[k / n]).sum()
        };
        quadratic(&self.cummins.stiffness, &self.previous) + quadratic(&self.inertia, &self.previous[n..])
    }
}
