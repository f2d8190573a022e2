//! The progress bar, and stopping on Ctrl-C.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

/// Work that ends sooner than this never shows a bar.
const PATIENCE: Duration = Duration::from_millis(700);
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

/// Does `work`, while another thread shows on a terminal how much of `total` is `done`.
pub fn with_bar<T>(total: u64, unit: &str, done: impl Fn() -> u64 + Send, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    let (working, ended) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let template = format!("{{bar:40.cyan/blue}} {{pos}}/{{len}} {unit}, {{eta}} left");
            let style = ProgressStyle::with_template(&template).expect("the template is valid");
            let bar = ProgressBar::new(total).with_style(style);
            let mut wait = PATIENCE;
            while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                wait = REDRAW;
                match done() {
                    0 => bar.reset_eta(),
                    done => bar.set_position(done),
                }
            }
            bar.finish_and_clear();
        });
        let result = work();
        drop(working);
        result
    })
}
