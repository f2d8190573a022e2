//! Warnings, notes and progress while work goes on. The program decides where they go; nothing here prints.

use std::sync::OnceLock;
use std::sync::mpsc::{Receiver, channel};

/// Shows how much of a total, in some unit, is done, until the channel closes.
pub type ShowProgress = fn(u64, &str, &dyn Fn() -> u64, Receiver<()>);

static MESSAGE: OnceLock<fn(&str)> = OnceLock::new();
static PROGRESS: OnceLock<Option<ShowProgress>> = OnceLock::new();

/// Says who takes this process's messages and shows its progress. Only the first call counts.
pub fn listen(message: fn(&str), progress: Option<ShowProgress>) {
    let _ = (MESSAGE.set(message), PROGRESS.set(progress));
}

/// Sends the user a line.
pub fn tell(line: &str) {
    MESSAGE.get().inspect(|message| message(line));
}

/// Sends each warning.
pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
}

/// Does `work`, while another thread shows how much of `total` is `done`.
pub fn with_progress<T>(
    total: u64,
    unit: &str,
    done: impl Fn() -> u64 + Send,
    work: impl FnOnce() -> T,
) -> T {
    let Some(Some(show)) = PROGRESS.get() else { return work() };
    std::thread::scope(|scope| {
        let (_working, ended) = channel();
        scope.spawn(move || show(total, unit, &done, ended));
        work()
    })
}
