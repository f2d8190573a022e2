//! NEMOH's `Hydrostatics.dat` and `KH.dat`, which Capytaine's users also keep.

use std::path::Path;

use nalgebra::{DMatrix, Vector3};
use wavetank_input::{Result, Text};

use super::lines::{ends_before, lines, square_matrix};
use super::results::Body;
use super::siblings;

/// One body's file. Those of several bodies are numbered from 0, or else from 1.
fn file_of(folder: &Path, stem: &str, body: usize, bodies: usize) -> Result<Option<Text>> {
    if bodies == 1
        && let Some(text) = siblings::text(folder, &format!("{stem}.dat"))?
    {
        return Ok(Some(text));
    }
    let first = usize::from(siblings::find(folder, &format!("{stem}_0.dat")).is_none());
    siblings::text(folder, &format!("{stem}_{}.dat", first + body))
}

/// Fills in what the bodies lack of their centres, volumes and masses.
pub fn read_bodies(folder: &Path, bodies: &mut [Body]) -> Result<()> {
    let count = bodies.len();
    for (index, body) in bodies.iter_mut().enumerate() {
        let Some(text) = file_of(folder, "Hydrostatics", index, count)? else { continue };
        let mut rows = lines(&text).filter(|line| line.content.contains('='));
        let (mut buoyancy, mut mass) = (Vector3::zeros(), Vector3::zeros());
        for axis in 0..3 {
            let row = rows.next().ok_or_else(|| ends_before(&text, "the centres of buoyancy and gravity"))?;
            let [of_buoyancy, of_mass] = row.assigned()?[..] else {
                return Err(
                    row.error("expected the centres of buoyancy and gravity, as `XF = 0.0 - XG = 0.0`")
                );
            };
            (buoyancy[axis], mass[axis]) = (of_buoyancy, of_mass);
        }
        let value = |name: &str| {
            let row = rows.clone().find(|row| row.before('=').content.trim().eq_ignore_ascii_case(name));
            row.map(|row| row.assigned().map(|values| values[0])).transpose()
        };
        body.centre_of_buoyancy.get_or_insert(buoyancy);
        body.centre_of_mass.get_or_insert(mass);
        body.volume
            .get_or_insert(value("displacement")?.ok_or_else(|| ends_before(&text, "the displacement"))?);
        body.mass = body.mass.or(value("mass")?);
    }
    Ok(())
}

/// A body's matrix in a file such as `KH.dat`, which is about its centre of mass.
pub fn read_matrix(
    folder: &Path,
    stem: &str,
    size: usize,
    body: usize,
    bodies: usize,
) -> Result<Option<DMatrix<f64>>> {
    let matrix =
        |text: Text| square_matrix(&text, lines(&text).skip_while(|line| !line.is_data()), size, "matrix");
    file_of(folder, stem, body, bodies)?.map(matrix).transpose()
}
