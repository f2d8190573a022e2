//! The analysis of a sampled linear loop: its dominant mode, its frequency response and its margins.

mod roots;
mod sampled_loop;

pub use sampled_loop::{LoopResponse, SampledLoop};
