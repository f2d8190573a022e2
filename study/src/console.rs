//! Standard output and standard error.

use std::io::Write;

use wavetank_input::Result;

/// Writes to standard output. A reader that has gone, as `head` does, is no fault.
pub fn print(text: &str) -> Result<()> {
    match wavetank_bridge::write_output(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(crate::output::folder::cannot_write("standard output".as_ref(), &error))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, in one piece since a controller may share it.
pub fn tell(line: &str) {
    // There is nowhere left to report a failure of this.
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes each warning to standard error.
pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
}
