//! Runs and what is made of them: campaigns, suites, searches, stored results and reports, and the
//! studies that turn users' data into devices.

pub mod campaign;
pub mod console;
pub mod identify;
pub mod import;
pub mod invalidate;
pub mod link;
pub mod output;
pub mod records;
pub mod report;
pub mod suite;

/// The version of wavetank, as results record it.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
