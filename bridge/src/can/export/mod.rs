//! The default layout written out for a controller's author.

mod c_header;
mod dbc;

pub use c_header::c_header;
pub use dbc::dbc;

/// A unit or name that cannot end the string or comment that it stands in.
fn plain(text: &str) -> String {
    text.replace(|c: char| !(c.is_ascii_alphanumeric() || " ./^_-%".contains(c)), "_")
}

/// Fills each `@NAME@` of a template.
fn fill(template: &str, values: &[(&str, String)]) -> String {
    values.iter().fold(template.to_owned(), |text, (name, value)| text.replace(&format!("@{name}@"), value))
}
