//! Buoyancy, weight and Froude-Krylov force on the hull as it is wetted at each instant.
//!
//! The linear model already holds the first-order part of all three, more exactly than a coarse mesh
//! could. So only what is left after that part is added, and small motions stay those of the linear model.

use nalgebra::DMatrix;

use super::pressure::{DENSITY, PressureField};
use super::surface::Surface;
use crate::GRAVITY;
use crate::geometry::{Geometry, Pose, pose_of};
use crate::lanes::vectorised;

/// The force of the water and of gravity on a device's bodies, beyond its linear part.
#[derive(Clone, Debug)]
pub struct WettedHull {
    geometry: Geometry,
    surfaces: Vec<Surface>,
    field: PressureField,
    at_rest: Vec<f64>,
    /// A column for each coordinate's force: by the positions, and then by the field's signals.
    slopes: DMatrix<f64>,
    poses: Vec<Pose>,
    heads: Vec<f64>,
}

impl WettedHull {
    /// The hull of a device with `coordinates` coordinates, in waves around `omega`. `None` if no body has one.
    pub fn new(geometry: &Geometry, coordinates: usize, depth: f64, omega: f64) -> Option<Self> {
        let surfaces: Vec<Surface> = geometry.bodies.iter().map(Surface::new).collect();
        let corners = || surfaces.iter().flat_map(|surface| &surface.corners);
        let (low, high) =
            corners().map(|&corner| (corner, corner)).reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1)))?;
        // Room for the hull to move by a good part of its own size.
        let size = high - low;
        let margin = 0.15 * size.max();
        let field = PressureField::new(
            (low.x - margin, high.x + margin),
            (-low.y).max(0.0) + 0.5 * size.y,
            depth,
            omega,
        );
        let mut hull = Self {
            geometry: geometry.clone(),
            at_rest: vec![0.0; coordinates],
            slopes: DMatrix::zeros(coordinates + field.count(), coordinates),
            poses: vec![Pose::identity(); geometry.joints.len()],
            heads: vec![0.0; corners().count()],
            surfaces,
            field,
        };
        hull.linearise(1e-7 * size.y);
        Some(hull)
    }

    fn linearise(&mut self, nudge: f64) {
        let (inputs, n) = self.slopes.shape();
        let whole = |hull: &mut Self, input: usize, amount: f64| {
            let (mut values, mut forces) = (vec![0.0; inputs], vec![0.0; n]);
            values[input] = amount;
            hull.add_whole_force(&values[..n], &values[n..], &mut forces);
            forces
        };
        self.at_rest = whole(self, 0, 0.0);
        for input in 0..inputs {
            let (above, below) = (whole(self, input, nudge), whole(self, input, -nudge));
            (0..n).for_each(|row| self.slopes[(input, row)] = (above[row] - below[row]) / (2.0 * nudge));
        }
    }

    /// The signals of the sea that it needs.
    pub fn field(&self) -> &PressureField {
        &self.field
    }

    /// The stiffness that its shapes and weights amount to at rest, to compare with the linear model's.
    pub fn stiffness(&self) -> DMatrix<f64> {
        -self.slopes.rows(0, self.slopes.ncols()).transpose()
    }

    /// Writes the force on each coordinate beyond the linear model's.
    pub fn excess_force(&mut self, positions: &[f64], signals: &[f64], forces: &mut [f64]) {
        // Wider vectors give the same bits here, since nothing is fused or reordered.
        vectorised(
            #[inline(always)]
            || {
                let slopes = self.slopes.as_slice().chunks_exact(self.slopes.nrows());
                for ((force, at_rest), slopes) in forces.iter_mut().zip(&self.at_rest).zip(slopes) {
                    let (by_position, by_signal) = slopes.split_at(self.at_rest.len());
                    *force = -at_rest - dot(by_position, positions) - dot(by_signal, signals);
                }
                self.add_whole_force(positions, signals, forces);
            },
        );
    }

    #[inline(always)]
    fn add_whole_force(&mut self, positions: &[f64], signals: &[f64], forces: &mut [f64]) {
        self.geometry.pose(positions, &mut self.poses);
        for (body, surface) in self.geometry.bodies.iter().zip(&mut self.surfaces) {
            let pose = pose_of(body.joint, &self.poses);
            self.field.total_heads(signals, pose, &surface.corners, &mut self.heads);
            let (body_force, body_moment) = surface.load(&self.heads);
            let mut force = pose * body_force * (DENSITY * GRAVITY);
            let mut moment = body_moment * (DENSITY * GRAVITY) + pose.translation.vector.perp(&force);
            if let Some((mass, centre)) = body.weight {
                force.y -= mass * GRAVITY;
                moment -= mass * GRAVITY * (pose * centre).x;
            }
            self.geometry.add_load(body.joint, &self.poses, force, moment, forces);
        }
    }
}

/// In four sums, which need not wait for each other.
#[inline(always)]
fn dot(one: &[f64], other: &[f64]) -> f64 {
    let ((ones, rest), (others, others_rest)) = (one.as_chunks::<4>(), other[..one.len()].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (one, other) in ones.iter().zip(others) {
        sums = std::array::from_fn(|lane| sums[lane] + one[lane] * other[lane]);
    }
    sums.into_iter().chain(rest.iter().zip(others_rest).map(|(one, other)| one * other)).sum()
}

#[cfg(test)]
mod tests {
    use nalgebra::{Point2, Point3, Vector2, Vector3};

    use super::*;
    use crate::geometry::{Body, Joint, JointKind, Shape};

    fn floating(shape: Shape, kind: JointKind) -> WettedHull {
        let body = Body {
            colour: None,
            name: String::new(),
            joint: Some(0),
            weight: None,
            hull: vec![shape],
            fittings: Vec::new(),
        };
        let geometry =
            Geometry { joints: vec![Joint { parent: None, coordinate: 0, kind }], bodies: vec![body] };
        WettedHull::new(&geometry, 1, f64::INFINITY, 1.0).unwrap()
    }

    /// In metres of water times the hull's units, under a level surface at `level`.
    fn excess(hull: &mut WettedHull, position: f64, level: f64) -> f64 {
        let mut force = [0.0];
        hull.excess_force(&[position], &vec![level; hull.field().count()], &mut force);
        force[0] / (DENSITY * GRAVITY)
    }

    #[test]
    fn a_sphere_has_the_cubic_term_of_archimedes() {
        let mut hull =
            floating(Shape::Sphere { centre: Point3::origin(), radius: 1.0 }, JointKind::Slide(Vector2::y()));
        for rise in [-0.8_f64, 0.6] {
            let exact = std::f64::consts::PI * rise.powi(3) / 3.0;
            assert!(
                (excess(&mut hull, rise, 0.0) / exact - 1.0).abs() < 0.2,
                "{}",
                excess(&mut hull, rise, 0.0) / exact
            );
            assert!((excess(&mut hull, 0.0, -rise) - excess(&mut hull, rise, 0.0)).abs() < 1e-6);
        }
    }

    #[test]
    fn a_box_is_linear_in_heave_until_it_leaves_the_water() {
        let mut hull = floating(
            Shape::Box { centre: Point3::origin(), size: Vector3::new(2.0, 1.0, 1.0) },
            JointKind::Slide(Vector2::y()),
        );
        assert!(excess(&mut hull, 0.4, 0.0).abs() < 1e-7);
        assert!((excess(&mut hull, 0.8, 0.0) - 2.0 * 0.3).abs() < 1e-7);
    }

    #[test]
    fn a_heeled_box_obeys_the_wall_sided_formula() {
        let hinge = JointKind::Hinge { at: Point2::origin(), sign: 1.0 };
        let mut hull =
            floating(Shape::Box { centre: Point3::origin(), size: Vector3::new(2.0, 1.0, 1.0) }, hinge);
        let (waterplane_inertia, buoyancy_moment, heel) = (8.0 / 12.0, 0.25, 0.4_f64);
        let righting = heel.sin() * (waterplane_inertia * (1.0 + 0.5 * heel.tan().powi(2)) - buoyancy_moment);
        assert!(
            (excess(&mut hull, heel, 0.0) + righting - heel * (waterplane_inertia - buoyancy_moment)).abs()
                < 1e-7
        );
    }
}
