//! The analysis of a sampled linear loop: its dominant mode, its frequency response and its margins.

mod margins;
mod robust;
mod roots;
mod sampled_loop;
mod sweep;

pub use margins::{Margin, Margins, boundary_near};
pub use robust::{largest_gain, share_a_half_plane, worst_delta};
pub use sampled_loop::{LoopResponse, SampledLoop};
pub use sweep::{Gain, LOWEST, loop_gain, sweep};
