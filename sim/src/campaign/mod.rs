//! Many cases of a scenario: controllers x seas x realisations x plants, and sweeps.

mod plan;
pub mod replay;

pub use plan::{Address, Plan, Variant};
