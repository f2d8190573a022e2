//! The frequency response of a device and its PTOs.

use wavetank_control::Admittance;
use wavetank_control::analysis::Gain;
use wavetank_engine::elements::PtoSpec;
use wavetank_engine::{Model, pto_response};

/// The device on its rig at rest, with the loop open.
pub(super) struct Body {
    admittance: Admittance,
    pub coordinates: usize,
    /// With the coordinate of each.
    pub ptos: Vec<(usize, PtoSpec)>,
}

impl Body {
    pub fn new(model: &Model) -> Result<Self, &'static str> {
        let linear = wavetank_engine::at_rest(model)?;
        Ok(Self {
            admittance: Admittance::new(linear.plant.model()),
            coordinates: model.setup.initial.len(),
            ptos: model.setup.device.ptos().into_iter().zip(linear.rig.ptos).collect(),
        })
    }

    /// Position per unit force.
    pub fn compliance(&mut self, omega: f64) -> Gain {
        self.admittance.compliance(omega)
    }

    /// The force on each coordinate per unit of each command.
    pub fn ptos(&self, omega: f64) -> Gain {
        let mut forces = Gain::zeros(self.coordinates, self.ptos.len());
        for (index, (coordinate, pto)) in self.ptos.iter().enumerate() {
            forces[(*coordinate, index)] = pto_response(pto, omega);
        }
        forces
    }

    /// The position at each PTO per unit of each command, and then of a force on each coordinate.
    pub fn motion(&mut self, omega: f64) -> Gain {
        let (p, places) = (self.ptos.len(), self.ptos.iter().map(|pto| pto.0).collect::<Vec<_>>());
        let of_forces = self.compliance(omega).select_rows(&places);
        let of_commands = &of_forces * self.ptos(omega);
        let mut both = of_forces.insert_columns(0, p, 0.0.into());
        both.columns_mut(0, p).copy_from(&of_commands);
        both
    }
}
