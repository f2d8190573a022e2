//! From data to a model.

pub mod bem;
mod blocks;
mod frequency_response;
mod passivity;
mod radiation;

pub use frequency_response::FrequencyResponse;
pub use passivity::{Violation, passivity_violation};
pub use radiation::{
    DryBody, FitError, MAX_STATES, Peak, RadiationFit, ResponseError, fit_passive, fit_radiation,
    response_error,
};
