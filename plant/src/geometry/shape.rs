//! Solid shapes, and their surfaces as triangles.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use nalgebra::{Point3, Vector3};

/// Three corners, anticlockwise as seen from outside.
pub type Triangle = [Point3<f64>; 3];

/// A closed shape at rest, in (x, y, z) metres.
#[derive(Clone, Debug)]
pub enum Shape {
    /// With its edges along the axes.
    Box {
        /// Its middle.
        centre: Point3<f64>,
        /// Its whole length along each axis.
        size: Vector3<f64>,
    },
    /// With flat ends.
    Cylinder {
        /// The middle of one end.
        from: Point3<f64>,
        /// The middle of the other.
        to: Point3<f64>,
        /// Its radius.
        radius: f64,
    },
    /// A whole sphere.
    Sphere {
        /// Its middle.
        centre: Point3<f64>,
        /// Its radius.
        radius: f64,
    },
    /// The bottom of a sphere, with a flat top.
    Bowl {
        /// The middle of its top.
        centre: Point3<f64>,
        /// The radius of its top.
        radius: f64,
        /// How far it reaches below its top.
        depth: f64,
    },
    /// Any surface.
    Mesh(Arc<[Triangle]>),
}

impl Shape {
    /// Its surface. A circle has `sides` sides, and other lengths are cut about as finely.
    pub fn triangles(&self, sides: usize) -> Vec<Triangle> {
        let arc = |radius: f64, lowest: f64, angle: f64| {
            let rings = (angle / TAU * sides as f64 * 1.5).ceil() as usize;
            (0..=rings)
                .map(move |ring| angle * ring as f64 / rings as f64)
                .map(move |at| (radius * at.sin(), lowest + radius * (1.0 - at.cos())))
        };
        match *self {
            Self::Mesh(ref triangles) => triangles.to_vec(),
            Self::Box { centre, size } => box_faces(centre, size, sides),
            Self::Cylinder { from, to, radius } => {
                let length = (to - from).norm();
                let wall = (0..=sides / 4).map(|ring| (radius, length * ring as f64 / (sides / 4) as f64));
                revolve(
                    from,
                    (to - from) / length,
                    [(0.0, 0.0)].into_iter().chain(wall).chain([(0.0, length)]),
                    sides,
                )
            }
            Self::Sphere { centre, radius } => revolve(centre, Vector3::z(), arc(radius, -radius, PI), sides),
            Self::Bowl { centre, radius, depth } => {
                let sphere = (radius * radius + depth * depth) / (2.0 * depth);
                revolve(
                    centre,
                    Vector3::z(),
                    arc(sphere, -depth, radius.atan2(sphere - depth)).chain([(0.0, 0.0)]),
                    sides,
                )
            }
        }
    }
}

/// Turns a profile of (radius, distance along the axis), from bottom to top, about the axis.
fn revolve(
    origin: Point3<f64>,
    axis: Vector3<f64>,
    profile: impl Iterator<Item = (f64, f64)>,
    sides: usize,
) -> Vec<Triangle> {
    let across = Vector3::y().cross(&axis).try_normalize(1e-9).unwrap_or_else(Vector3::x);
    let beyond = axis.cross(&across);
    let point = |(radius, along): (f64, f64), side: usize| {
        let (sin, cos) = (TAU * side as f64 / sides as f64).sin_cos();
        origin + axis * along + (across * cos + beyond * sin) * radius
    };
    let profile: Vec<_> = profile.collect();
    let mut triangles = Vec::new();
    for (ring, side) in profile.windows(2).flat_map(|ring| (0..sides).map(move |side| (ring, side))) {
        let corners =
            [point(ring[0], side), point(ring[0], side + 1), point(ring[1], side + 1), point(ring[1], side)];
        // The two halves are split as mirror images, so that a sum over them has half the distinct terms.
        triangles.extend(split(corners, 2 * side < sides));
    }
    triangles.retain(|[a, b, c]| {
        (b - a).cross(&(c - a)).norm() > 1e-14 * (b - a).norm_squared().max((c - a).norm_squared())
    });
    triangles
}

fn split([a, b, c, d]: [Point3<f64>; 4], along_first_diagonal: bool) -> [Triangle; 2] {
    if along_first_diagonal { [[a, b, c], [a, c, d]] } else { [[a, b, d], [b, c, d]] }
}

/// Only the top and bottom are cut up, and only along x, the one way in which waves vary over them.
fn box_faces(centre: Point3<f64>, size: Vector3<f64>, sides: usize) -> Vec<Triangle> {
    let strips =
        (size.x / size.y.max(size.z) * sides as f64 / 4.0).ceil().clamp(1.0, 2.0 * sides as f64) as usize;
    let mut triangles = Vec::new();
    for (normal, side) in (0..3).flat_map(|axis| [(axis, -0.5), (axis, 0.5)]) {
        let pieces = if normal == 2 { strips } else { 1 };
        let (first, second) = ((normal + 1) % 3, (normal + 2) % 3);
        for piece in 0..pieces {
            let [low, high] = [piece, piece + 1].map(|edge| edge as f64 / pieces as f64 - 0.5);
            let mut corners = [(low, -0.5), (high, -0.5), (high, 0.5), (low, 0.5)].map(|(u, v)| {
                let mut offset = Vector3::zeros();
                (offset[normal], offset[first], offset[second]) = (side, u, v);
                centre + offset.component_mul(&size)
            });
            if side < 0.0 {
                corners.reverse();
            }
            triangles.extend(split(corners, true));
        }
    }
    triangles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_surface_is_closed_faces_out_and_holds_its_volume() {
        let centre = Point3::new(0.3, -0.2, 0.1);
        for (shape, volume) in [
            (Shape::Box { centre, size: Vector3::new(1.0, 0.4, 0.1) }, 0.04),
            (
                Shape::Cylinder { from: centre, to: centre + Vector3::new(0.6, 0.0, -0.8), radius: 0.1 },
                0.01 * PI,
            ),
            (Shape::Cylinder { from: centre, to: centre + Vector3::y(), radius: 0.1 }, 0.01 * PI),
            (Shape::Sphere { centre, radius: 0.5 }, PI / 6.0),
            (
                Shape::Bowl { centre, radius: 0.128, depth: 0.11 },
                PI * 0.11 * (3.0 * 0.128 * 0.128 + 0.0121) / 6.0,
            ),
        ] {
            let triangles = shape.triangles(96);
            let area: Vector3<f64> = triangles.iter().map(|[a, b, c]| (b - a).cross(&(c - a))).sum();
            let enclosed: f64 =
                triangles.iter().map(|[a, b, c]| a.coords.dot(&b.coords.cross(&c.coords)) / 6.0).sum();
            assert!(area.norm() < 1e-12 && (enclosed / volume - 1.0).abs() < 2e-3, "{shape:?}: {enclosed}");
        }
    }
}
