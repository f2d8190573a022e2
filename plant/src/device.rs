//! A wave energy converter as data.

use nalgebra::DMatrix;

use crate::excitation::Excitation;
use crate::state_space::StateSpace;

/// A device: its coordinates, how they respond to force, and how waves push them.
#[derive(Clone, Debug)]
pub struct Device {
    /// What people call it.
    pub name: String,
    /// In the order of every matrix's rows.
    pub coordinates: Vec<Coordinate>,
    /// From force to motion.
    pub dynamics: Dynamics,
    /// From waves to force; a device without it is for still water.
    pub excitation: Option<Excitation>,
    /// The water depth that the hydrodynamics hold for, in metres; infinite for deep water.
    pub depth: f64,
}

impl Device {
    /// The indices of the coordinates that have a PTO.
    pub fn ptos(&self) -> Vec<usize> {
        (0..self.coordinates.len()).filter(|&index| self.coordinates[index].has_pto).collect()
    }

    /// The coordinates' names.
    pub fn coordinate_names(&self) -> Vec<&str> {
        self.coordinates.iter().map(|coordinate| coordinate.name.as_str()).collect()
    }

    /// The names of the coordinates that have a PTO.
    pub fn pto_names(&self) -> Vec<&str> {
        self.ptos().into_iter().map(|index| self.coordinates[index].name.as_str()).collect()
    }

    /// The physical description, unless the device is an identified black box.
    pub fn cummins(&self) -> Option<&Cummins> {
        match &self.dynamics {
            Dynamics::Cummins(cummins) => Some(cummins),
            Dynamics::Identified(_) => None,
        }
    }
}

/// One way in which a device can move.
#[derive(Clone, Debug)]
pub struct Coordinate {
    /// The first part of its signals' names.
    pub name: String,
    /// Whether it slides or turns.
    pub motion: Motion,
    /// A run that passes this position, either way, has diverged.
    pub bound: f64,
    /// Whether a power take-off acts on it.
    pub has_pto: bool,
}

/// Whether a coordinate slides or turns, which decides its units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    /// In metres, pushed by newtons.
    Translation,
    /// In radians, pushed by newton metres.
    Rotation,
}

/// The units of a coordinate's signals.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Units {
    pub position: &'static str,
    pub velocity: &'static str,
    pub acceleration: &'static str,
    pub force: &'static str,
}

impl Motion {
    /// The SI units that go with this motion.
    pub fn units(self) -> Units {
        match self {
            Self::Translation => Units { position: "m", velocity: "m/s", acceleration: "m/s^2", force: "N" },
            Self::Rotation => {
                Units { position: "rad", velocity: "rad/s", acceleration: "rad/s^2", force: "N m" }
            }
        }
    }
}

/// How a device's coordinates respond to force.
#[derive(Clone, Debug)]
pub enum Dynamics {
    /// From physics.
    Cummins(Box<Cummins>),
    /// A system from force to position, fitted to measurements.
    Identified(StateSpace),
}

/// `(mass + added_mass) q'' + damping q' + radiation(q') + stiffness q = force`.
#[derive(Clone, Debug)]
pub struct Cummins {
    /// Of the dry bodies.
    pub mass: DMatrix<f64>,
    /// At infinite frequency.
    pub added_mass: DMatrix<f64>,
    /// Linear and viscous.
    pub damping: DMatrix<f64>,
    /// Hydrostatic, gravity and mooring together.
    pub stiffness: DMatrix<f64>,
    /// From velocity to the memory part of the radiation force.
    pub radiation: StateSpace,
}

impl Cummins {
    /// What multiplies the acceleration.
    pub fn inertia(&self) -> DMatrix<f64> {
        &self.mass + &self.added_mass
    }
}
