//! The metrics of a servo drive.

use wavetank_bridge::drive::DriveState;
use wavetank_plant::lanes::Lanes;

use crate::drive_output::DriveOutput;

/// The sums of one drive over a window of steps.
#[derive(Clone, Default)]
pub struct DriveScore<L> {
    steps: u64,
    enabled_steps: L,
    faulted_steps: L,
    saturated_steps: L,
    /// How often it had tripped before the trips that count, and by the window's latest step.
    trips_before: L,
    trips: L,
    /// Whether trips before the window count too, so that "never trips" cannot miss one.
    pub counts_earlier_trips: bool,
}

impl<L: Lanes> DriveScore<L> {
    /// Adds a step of the window.
    #[inline(always)]
    pub fn add(&mut self, output: &DriveOutput<L>) {
        let is_in =
            |state: DriveState| L::count(!(output.state - L::splat(f64::from(state as u8))).is_nonzero());
        if self.steps == 0 && !self.counts_earlier_trips {
            self.trips_before = output.trips_before;
        }
        self.steps += 1;
        self.enabled_steps += is_in(DriveState::Enabled);
        self.faulted_steps += is_in(DriveState::Fault);
        self.saturated_steps += output.saturated;
        self.trips = output.trips;
    }

    /// Each metric's name and value in a lane.
    pub fn metrics(&self, lane: usize) -> [(&'static str, f64); 4] {
        let share = |steps: L| steps.lane(lane) / self.steps as f64;
        let trips =
            if self.steps == 0 { f64::NAN } else { self.trips.lane(lane) - self.trips_before.lane(lane) };
        [
            ("drive_enabled", share(self.enabled_steps)),
            ("drive_faulted", share(self.faulted_steps)),
            ("drive_saturation", share(self.saturated_steps)),
            ("drive_trips", trips),
        ]
    }
}
