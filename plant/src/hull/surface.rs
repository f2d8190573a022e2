//! The load of the water on the wetted part of one body.
//!
//! A facet that is wholly wet or dry bears a load that is linear in its corners' heads, taken as zero
//! where they are dry. So that sum is over corners, and only the facets that the waterline cuts add to it.

use std::collections::BTreeMap;

use nalgebra::{Point2, Vector2, Vector3};

use crate::geometry::Body;

/// The sides of a circle in the mesh.
const SIDES: usize = 16;
/// Corners closer than this share of the body's size are one.
const SAME_POINT: f64 = 1e-9;

/// A body's surface as the waves see it: flattened onto the plane of x and z.
#[derive(Clone, Debug)]
pub(super) struct Surface {
    pub corners: Vec<Point2<f64>>,
    facets: Vec<Facet>,
    /// For each corner, the load of a unit of head there if all its facets are wet.
    shares: Vec<Load>,
    /// As they were when the load was last found: which corners were wet, and the facets that had both kinds.
    is_wet: Vec<bool>,
    cut: Vec<usize>,
    /// How many of `cut` are in use. It keeps its length, so that neither it nor a clone ever allocates.
    cuts: usize,
}

/// The x and z of a force, and its moment about the origin.
type Load = Vector3<f64>;

#[derive(Clone, Debug)]
struct Facet {
    corners: [usize; 3],
    /// For each corner, the load of a unit of head that acted wholly there.
    loads: [Load; 3],
}

impl Surface {
    /// Facets that flatten onto the same triangle merge: mirror images add, and faces that touch cancel.
    pub fn new(body: &Body) -> Self {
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
        let facet = |(indices, area): ([usize; 3], Vector2<f64>)| Facet {
            corners: indices,
            loads: indices.map(|index| -Load::new(area.x, area.y, corners[index].coords.perp(&area))),
        };
        let facets: Vec<Facet> =
            facets.into_iter().filter(|facet| facet.1.norm() > 1e-12 * size * size).map(facet).collect();
        let mut shares = vec![Load::zeros(); corners.len()];
        for Facet { corners, loads } in &facets {
            let all: Load = loads.iter().sum();
            corners.iter().zip(loads).for_each(|(&corner, load)| shares[corner] += (load + all) / 12.0);
        }
        Self {
            is_wet: vec![false; corners.len()],
            cut: vec![0; facets.len()],
            cuts: 0,
            corners,
            facets,
            shares,
        }
    }

    /// The water's force and its moment about the origin, in the body's frame at rest, over density and gravity.
    #[inline(always)]
    pub fn load(&mut self, heads: &[f64]) -> (Vector2<f64>, f64) {
        let (mut load, mut has_changed) = (Load::zeros(), false);
        for ((&head, share), is_wet) in heads.iter().zip(&self.shares).zip(&mut self.is_wet) {
            load += share * if head > 0.0 { head } else { 0.0 };
            has_changed |= std::mem::replace(is_wet, head > 0.0) != (head > 0.0);
        }
        if has_changed {
            self.cuts = 0;
            for (index, facet) in self.facets.iter().enumerate() {
                let [a, b, c] = facet.corners.map(|corner| self.is_wet[corner]);
                self.cut[self.cuts] = index;
                self.cuts += usize::from(a != b || a != c);
            }
        }
        for &index in &self.cut[..self.cuts] {
            load += self.facets[index].beyond_its_corners(heads);
        }
        (load.xy(), load.z)
    }
}

impl Facet {
    /// What a cut facet bears, less what its wet corners' shares have counted.
    #[inline(always)]
    fn beyond_its_corners(&self, heads: &[f64]) -> Load {
        let heads = self.corners.map(|corner| heads[corner]);
        let [a, b, c] = heads.map(|head| head > 0.0);
        let [lone, first, second] = if b == c {
            [0, 1, 2]
        } else if a == c {
            [1, 2, 0]
        } else {
            [2, 0, 1]
        };
        // The small triangle between the waterline and the corner that is alone on its side of it.
        let (head, loads) = (heads[lone], &self.loads);
        let (to_first, to_second) = (head / (head - heads[first]), head / (head - heads[second]));
        let area = to_first * to_second;
        // If that corner is dry, the tip's pressure is a suction that must be taken back: the same, by its size.
        let tip = loads[lone] * (area * (4.0 - to_first - to_second) - 2.0);
        (tip + loads[first] * (area * to_first - 1.0) + loads[second] * (area * to_second - 1.0))
            * (head.abs() * (1.0 / 12.0))
    }
}
