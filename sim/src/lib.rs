//! wavetank, a virtual wave tank for wave energy converters.
//!
//! This library is the inside of the wavetank programs. What stays the same between releases is
//! their command line, their files and their wires, not the items here.
#![doc(hidden)]

pub mod campaign;
pub mod catalogue;
pub mod cli;
pub mod device;
pub mod family;
pub mod identify;
pub mod import;
pub mod invalidate;
pub mod output;
pub mod records;
pub mod report;
pub mod run;
pub mod scenario;
pub mod score;
pub mod signals;
pub mod suite;
pub mod words;

/// The version of wavetank, as results record it.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The version of the scenario, device and result formats.
pub const FORMAT: i64 = 1;
