//! From tank records to a model and its uncertainty. Nothing here reads a file.
//!
//! ```text
//! channels -> record -> spectra -> empirical response -> bound -> weight
//!                |          `----> model
//!                `-> decimated windows -> invalidation -> distribution
//! ```

pub mod decimate;
pub mod distribution;
pub mod empirical;
mod fourier;
pub mod invalidation;
pub mod model;
pub mod record;
pub mod sampled;
pub mod spectra;
pub mod weight;

/// What a record's outputs are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measured {
    /// Positions or angles.
    Position,
    /// Their rates.
    Velocity,
}

#[cfg(test)]
mod tests;
