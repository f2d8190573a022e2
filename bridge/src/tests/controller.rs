//! A controller on a thread of its own, with habits that a test chooses.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use super::wires::{End, Received};
use crate::session::Stamp;

/// Stops when it is dropped.
pub struct Controller {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Controller {
    /// Hands every sample that comes to `on_sample`, until the tank's end.
    pub fn start(
        mut end: Box<dyn End>,
        mut on_sample: impl FnMut(&mut dyn End, Stamp, &[f64]) + Send + 'static,
    ) -> Self {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let serve = move || {
            while !stopped.load(Ordering::Relaxed) {
                match end.receive() {
                    Some(Received::Sample(stamp, sensors)) => on_sample(end.as_mut(), stamp, &sensors),
                    Some(Received::End) => return,
                    None => {}
                }
            }
        };
        Self { stop, thread: Some(thread::spawn(serve)) }
    }

    /// Commands the sum of the first sensor over the run, and the last sensor.
    pub fn summing(end: Box<dyn End>) -> Self {
        let mut law = Accumulator::default();
        Self::start(end, move |end, stamp, sensors| {
            if let Some(forces) = law.answer(stamp, sensors) {
                end.send(stamp, &forces);
            }
        })
    }

    pub fn has_ended(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }
}

impl Drop for Controller {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        let failed = self.thread.take().is_some_and(|thread| thread.join().is_err());
        assert!(!failed || thread::panicking(), "the controller failed");
    }
}

/// A law with memory, so that a sample that is stepped twice or not at all shows.
#[derive(Default)]
pub struct Accumulator {
    latest: Option<Stamp>,
    forces: [f64; 2],
}

impl Accumulator {
    /// `None` for a sample older than the latest.
    pub fn answer(&mut self, stamp: Stamp, sensors: &[f64]) -> Option<[f64; 2]> {
        if Some(stamp) > self.latest {
            let same_run = self.latest.replace(stamp).is_some_and(|latest| latest.run == stamp.run);
            self.forces = [sensors[0] + if same_run { self.forces[0] } else { 0.0 }, sensors[2]];
        }
        (Some(stamp) == self.latest).then_some(self.forces)
    }
}
