//! What a run leaves behind.

pub mod commands;
pub mod digest;
pub mod folder;
pub mod inputs;
pub mod mat;
pub mod provenance;
pub mod recorder;
pub mod stream;
pub mod summary;
mod welch;

/// Appends a number with the fewest digits that read back exactly.
pub fn push_number(line: &mut Vec<u8>, value: f64) {
    // Adding zero turns -0 into 0.
    line.extend_from_slice(zmij::Buffer::new().format(value + 0.0).as_bytes());
}

/// Appends a line of comma-separated numbers.
pub fn push_row(line: &mut Vec<u8>, values: &[f64]) {
    for &value in values {
        push_number(line, value);
        line.push(b',');
    }
    line.pop();
    line.push(b'\n');
}
