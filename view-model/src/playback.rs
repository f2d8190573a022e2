//! Which time is shown, and how fast the simulation must go to have it ready.

use crate::simulation_thread::Pace;

/// The picture may trail the simulation by this many seconds of the wall clock, which evens out its pace.
const SLACK: f64 = 0.1;

/// The state of the transport controls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Playback {
    /// Whether time passes.
    pub is_playing: bool,
    /// Simulated seconds in a second.
    pub speed: f64,
    /// The time to show, which the simulation may have yet to reach.
    pub(crate) time: f64,
    /// Whether that is the simulation's present, not its past.
    pub(crate) is_live: bool,
}

impl Playback {
    /// The slowest and the fastest speed.
    pub const SPEEDS: (f64, f64) = (1.0 / 16.0, 16.0);

    pub(crate) fn new() -> Self {
        Self { is_playing: true, speed: 1.0, time: 0.0, is_live: true }
    }

    /// Whether the picture is of the simulation's present.
    pub fn is_live(&self) -> bool {
        self.is_live
    }

    /// Moves on by a frame that took `elapsed` seconds. The simulation has got to `latest`, in rows `gap` apart.
    pub(crate) fn advance(&mut self, elapsed: f64, latest: f64, gap: f64) {
        if self.is_playing {
            self.time = (self.time + elapsed * self.speed).min(latest);
            self.is_live |= self.time == latest;
            if self.is_live {
                self.time = self.time.max(latest - SLACK * self.speed - gap);
            }
        }
    }

    pub(crate) fn pace(&self) -> Pace {
        if self.is_playing && self.is_live { Pace::Speed(self.speed) } else { Pace::Until(self.time) }
    }
}
