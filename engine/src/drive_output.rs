//! What a servo drive hands to its PTO, and to the trace and the score.

use wavetank_plant::lanes::Lanes;

/// What a PTO's servo drive does in one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct DriveOutput<L> {
    /// The command before any limit, and the force that the PTO is asked for.
    pub asked: L,
    pub force: L,
    /// As the trace gives them.
    pub state: L,
    pub fault: L,
    /// How often it has tripped, and had by the step before.
    pub trips: L,
    pub trips_before: L,
    /// 1 where a torque limit cut the command.
    pub saturated: L,
}

impl<L: Lanes> DriveOutput<L> {
    pub fn recorded(&self) -> [L; 5] {
        [self.force, self.state, self.fault, self.trips, self.saturated]
    }

    pub fn replay(&mut self, recorded: &[f64; 5]) {
        [self.force, self.state, self.fault, self.trips, self.saturated] = recorded.map(L::splat);
    }
}
