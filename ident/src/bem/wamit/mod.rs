//! WAMIT's report (`.out`) and its tables (`.1`, `.3`, `.hst`), whose numbers are non-dimensional.

mod blocks;
pub mod hams;
mod header;
mod report;
mod tables;

pub use report::{is_report, read_report};
pub use tables::{Table, read_tables};
