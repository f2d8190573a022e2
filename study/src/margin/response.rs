//! The frequency response of a loop, whether its controller is known or was measured.

use wavetank_control::analysis::{Gain, Margins, sweep};

use wavetank_engine::{Model, closed_loop, is_unstable, margins};

use super::Measured;
use super::body::Body;

/// The controller of a loop.
pub enum Controller {
    /// The scenario's own.
    BuiltIn,
    /// An outside one.
    Measured(Measured),
}

impl Controller {
    /// Its loop with the plant and the rig of `model`.
    pub fn response(&self, model: &Model) -> Result<Response<'_>, &'static str> {
        let mut body = Body::new(model)?;
        let (period, resonances, commands): (_, _, Box<dyn FnMut(f64) -> Gain + '_>) = match self {
            Self::BuiltIn => {
                let closed = closed_loop(model)?;
                let mut response = closed.response().ok_or("the loop's numbers are too large")?;
                (closed.period(), response.resonances(), Box::new(move |omega| response.at(omega)))
            }
            Self::Measured(measured) => {
                let commands = move |omega| measured.commands(&mut body, omega);
                (model.setup.clock.period(), measured.frequencies().to_vec(), Box::new(commands))
            }
        };
        Ok(Response { period, resonances, commands, body: Body::new(model)? })
    }

    /// The margins of that loop, which an outside controller's must be stable to have.
    pub fn margins(&self, model: &Model) -> Result<Margins, &'static str> {
        match self {
            Self::BuiltIn => margins(model),
            Self::Measured(_) => Ok(Margins::of_sampled(&self.response(model)?.sweep())),
        }
    }

    /// Whether that loop has an eigenvalue that grows, if there are eigenvalues to go by.
    pub(super) fn is_unstable(&self, model: &Model) -> Option<bool> {
        matches!(self, Self::BuiltIn).then(|| is_unstable(model).ok()).flatten()
    }

    /// Whether [`Self::response`] holds for plants other than the one that it was measured on.
    pub fn suits_any_plant(&self) -> bool {
        !matches!(self, Self::Measured(measured) if !measured.reads_only_motion)
    }
}

/// A closed loop at any frequency.
pub struct Response<'a> {
    period: f64,
    resonances: Vec<f64>,
    /// As the outputs and inputs of [`closed_loop`].
    commands: Box<dyn FnMut(f64) -> Gain + 'a>,
    body: Body,
}

impl Response<'_> {
    /// How the commands answer a test signal on each command, and then a force on each coordinate.
    pub fn commands(&mut self, omega: f64) -> Gain {
        (self.commands)(omega)
    }

    /// The gain round the loop, up to its Nyquist frequency.
    pub fn sweep(&mut self) -> Vec<(f64, Gain)> {
        sweep(self.period, &self.resonances, &mut self.commands)
    }

    /// Each coordinate's position per unit force from outside the loop.
    pub(super) fn compliance(&mut self, omega: f64) -> Gain {
        let (commands, n) = (self.commands(omega), self.body.coordinates);
        let forces = Gain::identity(n, n) + self.body.ptos(omega) * commands.columns(commands.nrows(), n);
        self.body.compliance(omega) * forces
    }
}
