//! Where the waves' work went. Each term is summed on its own, so that their balance checks the step.

use nalgebra::DMatrix;
use wavetank_plant::device::Cummins;
use wavetank_plant::lanes::Lanes;
use wavetank_plant::recurrence::entries;

use crate::dynamics::{Coordinate, Dynamics};
use crate::linear_plant::Output;

/// Energies since the start of a run, in joules.
#[derive(Clone, Copy, Debug, Default)]
pub struct Balance<L> {
    /// Work of the excitation force, and of the pressure on a wetted hull beyond it.
    pub wave: L,
    /// Taken by the PTOs.
    pub absorbed: L,
    /// Carried off by radiated waves.
    pub radiated: L,
    /// Lost to damping, drag, friction and end stops.
    pub dissipated: L,
    /// Gained as kinetic and potential energy.
    pub stored: L,
}

impl<L: Lanes> Balance<L> {
    pub(crate) fn lane(&self, lane: usize) -> Balance<f64> {
        let [wave, absorbed, radiated, dissipated, stored] =
            [self.wave, self.absorbed, self.radiated, self.dissipated, self.stored]
                .map(|term| term.lane(lane));
        Balance { wave, absorbed, radiated, dissipated, stored }
    }
}

impl Balance<f64> {
    /// The terms by name, and last what is unaccounted for, as a share of the largest term.
    pub(crate) fn terms(self) -> [(&'static str, f64); 6] {
        let Self { wave, absorbed, radiated, dissipated, stored } = self;
        let spent = [absorbed, radiated, dissipated, stored];
        let largest = spent.iter().fold(wave.abs(), |largest, term| largest.max(term.abs()));
        let error = (wave - spent.iter().sum::<f64>()).abs() / largest.max(f64::MIN_POSITIVE);
        [
            ("wave", wave),
            ("absorbed", absorbed),
            ("radiated", radiated),
            ("dissipated", dissipated),
            ("stored", stored),
            ("error", error),
        ]
    }
}

/// Finds the work of a force that varies along a straight line over each step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work<L> {
    last_force: L,
}

impl<L: Lanes> Work<L> {
    /// Over the step that ended with this force. It must be told of every step, and of the start.
    #[inline(always)]
    pub fn over_step(&mut self, force: L, coordinate: &Coordinate<L>) -> L {
        (force + std::mem::replace(&mut self.last_force, force)) * 0.5 * coordinate.displacement()
    }
}

/// The account of the linear plant and the PTOs. Each element adds its own entries.
#[derive(Clone, Debug)]
pub(crate) struct Ledger<L> {
    /// For each pair of coordinates.
    inertia_stiffness_damping: Vec<[L; 3]>,
    /// Of the waves, radiation and damping on each coordinate.
    works: Vec<[Work<L>; 3]>,
    last_stored: L,
    pub balance: Balance<L>,
}

impl<L: Lanes> Ledger<L> {
    pub fn new(plants: &[&Cummins]) -> Self {
        let (n, inertias): (_, Vec<DMatrix<f64>>) =
            (plants[0].mass.nrows(), plants.iter().map(|plant| plant.inertia()).collect());
        let (stiffness, damping) = plants.iter().map(|plant| (&plant.stiffness, &plant.damping)).unzip();
        let matrices: [Vec<_>; 3] = [inertias.iter().collect(), stiffness, damping];
        Self {
            inertia_stiffness_damping: (0..n * n)
                .map(|at| matrices.each_ref().map(|each| entries(each, at / n, at % n)))
                .collect(),
            works: vec![Default::default(); n],
            last_stored: L::zero(),
            balance: Balance::default(),
        }
    }

    /// Enters the last step.
    #[inline(always)]
    pub fn enter(&mut self, dynamics: &Dynamics<L>) {
        let (coordinates, balance, mut stored) = (&dynamics.coordinates, &mut self.balance, L::zero());
        for (index, (coordinate, [wave, radiation, damping])) in
            coordinates.iter().zip(&mut self.works).enumerate()
        {
            let mut viscous = L::zero();
            for (other, gains) in
                coordinates.iter().zip(&self.inertia_stiffness_damping[index * coordinates.len()..])
            {
                stored += (gains[0] * coordinate.velocity * other.velocity
                    + gains[1] * coordinate.position * other.position)
                    * 0.5;
                viscous += gains[2] * other.velocity;
            }
            balance.wave += wave.over_step(coordinate.excitation, coordinate);
            balance.absorbed -= coordinate.pto * coordinate.displacement();
            balance.radiated += radiation.over_step(dynamics.read(Output::Radiation, index), coordinate);
            balance.dissipated += damping.over_step(viscous, coordinate);
        }
        balance.stored += stored - std::mem::replace(&mut self.last_stored, stored);
    }
}
