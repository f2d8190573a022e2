//! Buoyancy, weight and Froude-Krylov force on the hull as it is wetted at each instant.
//!
//! The linear model already holds the first-order part of all three, more exactly than a coarse mesh
//! could. So only what is left after that part is added, and small motions stay those of the linear model.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, Point2, Vector2};

use super::{DENSITY, PressureField};
use crate::GRAVITY;
use crate::geometry::{Body, Geometry, Pose, pose_of};

/// The sides of a circle in the mesh.
const SIDES: usize = 16;
/// Corners closer than this share of the body's size are one.
const SAME_POINT: f64 = 1e-9;

/// A body's surface as the waves see it: flattened onto the plane of x and z.
#[derive(Clone, Debug)]
struct Surface {
    corners: Vec<Point2<f64>>,
    /// Three corners, and the x and z parts of the outward normal times the area.
    facets: Vec<([usize; 3], Vector2<f64>)>,
}

impl Surface {
    /// Facets that flatten onto the same triangle merge: mirror images add, and faces that touch cancel.
    fn new(body: &Body) -> Self {
        let triangles: Vec<_> = body.hull.iter().flat_map(|shape| shape.triangles(SIDES)).collect();
        let size = triangles.iter().flatten().map(|corner| corner.coords.amax()).fold(0.0, f64::max);
        let (mut corners, mut indices, mut facets) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
        for triangle @ [a, b, c] in triangles {
            let mut key = triangle.map(|corner| {
                let rounded = [corner.x, corner.z].map(|part| (part / (SAME_POINT * size)).round() as i64);
                *indices.entry(rounded).or_insert_with(|| {
                    corners.push(corner.xz());
                    corners.len() - 1
                })
            });
            key.sort_unstable();
            *facets.entry(key).or_insert_with(Vector2::zeros) += 0.5 * (b - a).cross(&(c - a)).xz();
        }
        Self {
            corners,
            facets: facets.into_iter().filter(|facet| facet.1.norm() > 1e-12 * size * size).collect(),
        }
    }

    /// The water's force and its moment about the origin, in the body's frame at rest, over density and gravity.
    fn load(&self, heads: &[f64]) -> (Vector2<f64>, f64) {
        let (mut force, mut moment) = (Vector2::zeros(), 0.0);
        for (indices, area) in &self.facets {
            let (head, weighted) = wetted_means(
                indices.map(|index| heads[index]),
                indices.map(|index| self.corners[index].coords),
            );
            force -= area * head;
            moment -= weighted.perp(area);
        }
        (force, moment)
    }
}

/// Over a triangle on which the head is linear: the means of its positive part, and of that times the position.
#[inline]
fn wetted_means(heads: [f64; 3], corners: [Vector2<f64>; 3]) -> (f64, Vector2<f64>) {
    let whole = || {
        let (sum, products) = (
            heads[0] + heads[1] + heads[2],
            corners[0] * heads[0] + corners[1] * heads[1] + corners[2] * heads[2],
        );
        (sum / 3.0, (products + (corners[0] + corners[1] + corners[2]) * sum) / 12.0)
    };
    // The small triangle between the waterline and the one corner that is alone on its side of it.
    let tip = |is_wet: bool| {
        let lone = heads.iter().position(|&head| (head > 0.0) == is_wet).unwrap_or(0);
        let [(first, to_first), (second, to_second)] = [(lone + 1) % 3, (lone + 2) % 3]
            .map(|other| (heads[lone] / (heads[lone] - heads[other]), corners[other] - corners[lone]));
        let mean = first * second * heads[lone] / 3.0;
        (mean, (corners[lone] + (to_first * first + to_second * second) / 4.0) * mean)
    };
    match heads.iter().filter(|&&head| head > 0.0).count() {
        0 => (0.0, Vector2::zeros()),
        1 => tip(true),
        2 => {
            let (whole, dry) = (whole(), tip(false));
            (whole.0 - dry.0, whole.1 - dry.1)
        }
        _ => whole(),
    }
}

/// The force of the water and of gravity on a device's bodies, beyond its linear part.
#[derive(Clone, Debug)]
pub struct WettedHull {
    geometry: Geometry,
    surfaces: Vec<Surface>,
    field: PressureField,
    at_rest: Vec<f64>,
    /// Coordinates x (positions, then the field's signals).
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
            slopes: DMatrix::zeros(coordinates, coordinates + field.count()),
            poses: vec![Pose::identity(); geometry.joints.len()],
            heads: vec![0.0; corners().count()],
            surfaces,
            field,
        };
        hull.linearise(1e-7 * size.y);
        Some(hull)
    }

    fn linearise(&mut self, nudge: f64) {
        let (n, inputs) = self.slopes.shape();
        let whole = |hull: &mut Self, input: usize, amount: f64| {
            let (mut values, mut forces) = (vec![0.0; inputs], vec![0.0; n]);
            values[input] = amount;
            hull.add_whole_force(&values[..n], &values[n..], &mut forces);
            forces
        };
        self.at_rest = whole(self, 0, 0.0);
        for input in 0..inputs {
            let (above, below) = (whole(self, input, nudge), whole(self, input, -nudge));
            (0..n).for_each(|row| self.slopes[(row, input)] = (above[row] - below[row]) / (2.0 * nudge));
        }
    }

    /// The signals of the sea that it needs.
    pub fn field(&self) -> &PressureField {
        &self.field
    }

    /// The stiffness that its shapes and weights amount to at rest, to compare with the linear model's.
    pub fn stiffness(&self) -> DMatrix<f64> {
        -self.slopes.columns(0, self.slopes.nrows())
    }

    /// Writes the force on each coordinate beyond the linear model's.
    pub fn excess_force(&mut self, positions: &[f64], signals: &[f64], forces: &mut [f64]) {
        forces.iter_mut().zip(&self.at_rest).for_each(|(force, at_rest)| *force = -at_rest);
        for (slopes, input) in
            self.slopes.as_slice().chunks_exact(forces.len()).zip(positions.iter().chain(signals))
        {
            forces.iter_mut().zip(slopes).for_each(|(force, slope)| *force -= slope * input);
        }
        self.add_whole_force(positions, signals, forces);
    }

    fn add_whole_force(&mut self, positions: &[f64], signals: &[f64], forces: &mut [f64]) {
        self.geometry.pose(positions, &mut self.poses);
        for (body, surface) in self.geometry.bodies.iter().zip(&self.surfaces) {
            let pose = pose_of(body.joint, &self.poses);
            for (head, corner) in self.heads.iter_mut().zip(&surface.corners) {
                *head = self.field.total_head(signals, pose * corner);
            }
            let (own_force, own_moment) = surface.load(&self.heads);
            let mut force = pose * own_force * (DENSITY * GRAVITY);
            let mut moment = own_moment * (DENSITY * GRAVITY) + pose.translation.vector.perp(&force);
            if let Some((mass, centre)) = body.weight {
                force.y -= mass * GRAVITY;
                moment -= mass * GRAVITY * (pose * centre).x;
            }
            self.geometry.add_load(body.joint, &self.poses, force, moment, forces);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Point3, Vector3};

    use super::*;
    use crate::geometry::{Joint, JointKind, Shape};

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
