//! Families of plants around a nominal one.
//!
//! Every member is a function of a point in the unit cube. A campaign draws the points, and a
//! search for the worst plant moves them.

mod delta;
mod filter;
mod parametric;
mod perturbation;
mod sampling;

pub use delta::{Bound, Unmodelled};
pub use filter::Filter;
pub use parametric::{Distribution, Parameter, Spread};
pub use perturbation::{Form, Perturbation};
pub use sampling::{Dimension, Sampling};
