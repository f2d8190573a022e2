//! Standard output and error, the progress bar, and Ctrl-C.

use std::io::{ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use wavetank_input::Result;
use wavetank_input::format::printable;
use wavetank_study::output::folder::cannot_write;

/// Work that ends sooner than this never shows a bar.
const BAR_DELAY: Duration = Duration::from_millis(700);
const REDRAW: Duration = Duration::from_millis(150);

/// A flag that Ctrl-C or a request to terminate sets. A second Ctrl-C ends the process at once.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_shutdown(SIGINT, 1, flag.clone()).expect("SIGINT can be caught");
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, flag.clone()).expect("these signals can be caught");
    }
    flag
}

/// Draws a progress bar until `ended` closes.
pub fn draw_bar(total: u64, unit: &str, done: &dyn Fn() -> u64, ended: Receiver<()>) {
    let template = format!("{{bar:40.cyan/blue}} {{pos}}/{{len}} {unit}, {{eta}} left");
    let style = ProgressStyle::with_template(&template).expect("the template is valid");
    let (bar, mut wait) = (ProgressBar::new(total).with_style(style), BAR_DELAY);
    while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
        wait = REDRAW;
        match done() {
            0 => bar.reset_eta(),
            done => bar.set_position(done),
        }
    }
    bar.finish_and_clear();
}

/// Writes to standard output. A closed pipe, as `head` leaves, is no error.
pub fn print(text: &str) -> Result<()> {
    match wavetank_bridge::write_output(printable(text).as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(cannot_write("standard output".as_ref(), &error))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, in one piece since a controller may share it.
pub fn tell(line: &str) {
    // There is nowhere left to report a failure of this.
    let _ = std::io::stderr().write_all((printable(line) + "\n").as_bytes());
}
