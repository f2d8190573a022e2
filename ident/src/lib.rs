//! From data to a model.

pub mod bem;
mod blocks;
mod passivity;
mod radiation;

pub use passivity::{Violation, passivity_violation};
pub use radiation::{FitError, RadiationFit, fit_error, fit_passive, fit_radiation};
