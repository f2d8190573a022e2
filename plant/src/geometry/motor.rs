//! How a linear motor drives a turning coordinate.

use nalgebra::Point2;

use crate::lanes::Lanes;

/// The motor of a PTO. Its stroke and force are positive the way that its coordinate is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motor {
    /// A lever that stays the same, in metres.
    Lever(f64),
    /// A motor hinged at one end, whose rod meets a turning arm, so that its lever changes. Points are (x, z) at rest.
    Linkage {
        /// What the arm turns about.
        pivot: Point2<f64>,
        /// Where the motor is hinged.
        base: Point2<f64>,
        /// Where its rod meets the arm.
        rod: Point2<f64>,
        /// That of the arm's hinge.
        sign: f64,
    },
}

impl Motor {
    /// The stroke at a position of the coordinate, and the lever there: stroke per radian, and torque per newton.
    #[inline(always)]
    pub fn stroke_and_lever<L: Lanes>(self, position: L) -> (L, L) {
        match self {
            Self::Lever(lever) => (position * lever, L::splat(lever)),
            Self::Linkage { pivot, base, rod, sign } => {
                let (to_base, to_rod) = (base - pivot, rod - pivot);
                let (along, across) = (to_rod.dot(&to_base), to_rod.perp(&to_base));
                let (sine, cosine) = (position * sign).sine_and_cosine();
                // The law of cosines. Turning the rod's end towards the base shortens the motor.
                let (squares, side) = (to_rod.norm_squared() + to_base.norm_squared(), across.signum());
                let length = (L::splat(squares) - cosine * (2.0 * along) - sine * (2.0 * across)).sqrt();
                let stroke = (L::splat((squares - 2.0 * along).sqrt()) - length) * (side * sign);
                (stroke, (cosine * (side * across) - sine * (side * along)) / length)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wavestar_linkage_obeys_the_law_of_cosines_whichever_way_it_faces() {
        const ANGLE: f64 = 1.170_165;
        let length = |angle: f64| (0.412_f64.powi(2) + 0.04 - 2.0 * 0.412 * 0.2 * angle.cos()).sqrt();
        for sign in [1.0, -1.0] {
            let rod = Point2::new(sign * 0.2 * ANGLE.sin(), 0.2 * ANGLE.cos());
            let motor = Motor::Linkage { pivot: Point2::origin(), base: Point2::new(0.0, 0.412), rod, sign };
            assert!((motor.stroke_and_lever(0.0).1 - 0.1989).abs() < 5e-5);
            let (stroke, lever) = motor.stroke_and_lever(0.3);
            assert!((stroke - (length(ANGLE) - length(ANGLE - 0.3))).abs() < 1e-14);
            assert!((lever - (motor.stroke_and_lever(0.3 + 1e-7).0 - stroke) / 1e-7).abs() < 1e-7);
        }
    }
}
