//! A body's shape from an STL file.

use std::io::Cursor;

use nalgebra::{Point3, Vector3};
use wavetank_input::{InputError, Result, Source};
use wavetank_plant::geometry::Triangle;

const MAX_TRIANGLES: usize = 1_000_000;

/// The triangles of a binary or text STL file, scaled and then moved.
pub(super) fn read(source: &Source, scale: f64, offset: Vector3<f64>) -> Result<Vec<Triangle>> {
    let refuse = |cause: String| InputError::new(format!("{source} {cause}"));
    let unreadable = |error| refuse(format!("is not a whole STL file: {error}"));
    let mut bytes = Cursor::new(source.bytes()?);
    let mut triangles = Vec::new();
    for facet in stl_io::create_stl_reader(&mut bytes).map_err(unreadable)? {
        let corners = facet.map_err(unreadable)?.vertices;
        let corners = corners.map(|corner| Point3::from(corner.0.map(f64::from)) * scale + offset);
        if !corners.iter().all(|corner| corner.iter().all(|part| part.is_finite())) {
            return Err(refuse(format!(
                "has a corner that is not a number, in triangle {}",
                triangles.len() + 1
            )));
        }
        if triangles.len() == MAX_TRIANGLES {
            return Err(refuse(format!("has more than the limit of {MAX_TRIANGLES} triangles")));
        }
        triangles.push(corners);
    }
    if triangles.is_empty() { Err(refuse("holds no triangle".to_owned())) } else { Ok(triangles) }
}

/// Whether a surface has no hole and faces outwards, as a hull must for the pressure on it to add up.
pub(super) fn is_solid(triangles: &[Triangle]) -> bool {
    let areas = || triangles.iter().map(|[a, b, c]| (b - a).cross(&(c - a)));
    let volume: f64 = areas().zip(triangles).map(|(area, [corner, ..])| area.dot(&corner.coords)).sum();
    volume > 0.0 && areas().sum::<Vector3<f64>>().norm() < 1e-4 * areas().map(|area| area.norm()).sum::<f64>()
}
