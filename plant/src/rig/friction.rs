//! Coulomb friction with sticking, as the force to hold over a step.

/// A jam is friction that no force overcomes.
pub const JAMMED: f64 = 1e15;

/// The mean friction over a step, of at most `limit`.
///
/// `before` is the velocity at the step's start, `free` what it would be at the end without this
/// friction, and `mobility` the velocity that a unit of held force adds. Finding when within the step the
/// motion stops keeps the scheme of second order, and a stuck coordinate exactly still.
#[inline]
pub fn mean_force(limit: f64, before: f64, free: f64, mobility: f64) -> f64 {
    let (direction, gained) = (before.signum(), free - before);
    let braking = mobility * limit - direction * gained;
    if braking <= before.abs() && before != 0.0 {
        return -direction * limit;
    }
    let sliding = if before == 0.0 { 0.0 } else { before.abs() / braking };
    -direction * limit * sliding + (1.0 - sliding) * (-gained / mobility).clamp(-limit, limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A unit mass over a step of 1 s, under a steady push.
    fn end_velocity(limit: f64, velocity: f64, push: f64) -> f64 {
        velocity + push + mean_force(limit, velocity, velocity + push, 1.0)
    }

    #[test]
    fn a_block_slides_stops_sticks_and_reverses_as_it_should() {
        assert_eq!(end_velocity(1.0, 5.0, 0.0), 4.0);
        assert_eq!(end_velocity(1.0, 0.5, 0.0), 0.0);
        assert_eq!(end_velocity(1.0, 0.0, 0.9), 0.0);
        assert_eq!(end_velocity(1.0, 0.0, -3.0), -2.0);
        // It stops after a quarter of the step, and then gathers speed backwards at 2.
        assert_eq!(end_velocity(1.0, 1.0, -3.0), -1.5);
        assert!(end_velocity(JAMMED, 3.0, 40.0).abs() < 1e-12);
    }
}
