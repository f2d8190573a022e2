//! A device's bodies, their shapes, and how its coordinates move them.
//!
//! Everything moves in the vertical plane of the waves. Positions are given at rest, with the
//! origin on the still water surface.

mod motor;
mod shape;

use nalgebra::{Isometry2, Point2, UnitComplex, Vector2};

pub use motor::Motor;
pub use shape::{Shape, Triangle};

/// The bodies of a device, which may be none.
#[derive(Clone, Debug, Default)]
pub struct Geometry {
    /// Each after its parent.
    pub joints: Vec<Joint>,
    /// Rigid bodies.
    pub bodies: Vec<Body>,
}

/// What one coordinate does to all that hangs from it.
#[derive(Clone, Debug)]
pub struct Joint {
    /// The joint that carries this one; none for the ground.
    pub parent: Option<usize>,
    /// The coordinate that drives it.
    pub coordinate: usize,
    /// How it moves.
    pub kind: JointKind,
}

/// How a joint moves, in (x, z).
#[derive(Clone, Copy, Debug)]
pub enum JointKind {
    /// By this much per unit of its coordinate.
    Slide(Vector2<f64>),
    /// About a pivot.
    Hinge {
        /// The pivot.
        at: Point2<f64>,
        /// 1 if a positive coordinate raises the down-wave side, and -1 if the up-wave side.
        sign: f64,
    },
}

/// One rigid body.
#[derive(Clone, Debug)]
pub struct Body {
    /// What the device file calls it.
    pub name: String,
    /// The last joint between it and the ground; none if it stands still.
    pub joint: Option<usize>,
    /// Its mass in kg and the centre of that mass, for the way its weight acts as it turns.
    pub weight: Option<(f64, Point2<f64>)>,
    /// How it is painted, in sRGB.
    pub colour: Option<[u8; 3]>,
    /// The closed shapes that keep the water out. They may touch, but not overlap.
    pub hull: Vec<Shape>,
    /// Shapes that are only to be seen.
    pub fittings: Vec<Shape>,
}

/// From a position at rest to where it is now.
pub type Pose = Isometry2<f64>;

impl Geometry {
    /// Writes each joint's pose at these positions of the coordinates.
    pub fn pose(&self, positions: &[f64], poses: &mut [Pose]) {
        for (index, joint) in self.joints.iter().enumerate() {
            let amount = positions[joint.coordinate];
            let relative = match joint.kind {
                JointKind::Slide(direction) => Pose::new(direction * amount, 0.0),
                JointKind::Hinge { at, sign } => {
                    Pose::rotation_wrt_point(UnitComplex::new(sign * amount), at)
                }
            };
            poses[index] = pose_of(joint.parent, poses) * relative;
        }
    }

    /// Adds to each coordinate's force the share of a load on what `joint` carries.
    /// The load is a force and its moment about the origin, positive from +x towards +z.
    pub fn add_load(
        &self,
        mut joint: Option<usize>,
        poses: &[Pose],
        force: Vector2<f64>,
        moment: f64,
        forces: &mut [f64],
    ) {
        while let Some(index) = joint {
            let Joint { parent, coordinate, kind } = self.joints[index];
            forces[coordinate] += match kind {
                JointKind::Slide(direction) => force.dot(&(poses[index] * direction)),
                JointKind::Hinge { at, sign } => sign * (moment - (poses[index] * at).coords.perp(&force)),
            };
            joint = parent;
        }
    }
}

/// The pose of what `joint` carries, among the poses that [`Geometry::pose`] wrote.
pub fn pose_of(joint: Option<usize>, poses: &[Pose]) -> Pose {
    joint.map_or_else(Pose::identity, |index| poses[index])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_load_does_the_same_work_on_the_coordinates_as_on_its_point() {
        let hinge = |x, sign| JointKind::Hinge { at: Point2::new(x, 0.1), sign };
        let kinds = [JointKind::Slide(Vector2::y()), hinge(0.0, -1.0), hinge(0.4, 1.0)];
        let joint =
            |(index, kind): (usize, _)| Joint { parent: index.checked_sub(1), coordinate: index, kind };
        let geometry =
            Geometry { joints: kinds.into_iter().enumerate().map(joint).collect(), bodies: Vec::new() };
        let mut poses = [Pose::identity(); 3];
        let mut point_at = |positions: [f64; 3]| {
            geometry.pose(&positions, &mut poses);
            (poses[2] * Point2::new(1.0, -0.2), poses)
        };
        let (positions, force) = ([0.3, 0.5, -0.9], Vector2::new(2.0, -7.0));
        let (point, poses) = point_at(positions);
        let mut forces = [0.0; 3];
        geometry.add_load(Some(2), &poses, force, point.coords.perp(&force), &mut forces);
        for coordinate in 0..3 {
            let mut moved = positions;
            moved[coordinate] += 1e-7;
            assert!((force.dot(&(point_at(moved).0 - point)) / 1e-7 - forces[coordinate]).abs() < 1e-5);
        }
    }
}
