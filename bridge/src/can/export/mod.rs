//! The default layout written out for a controller's author.

mod c_header;
mod dbc;

pub use c_header::c_header;
pub use dbc::dbc;
