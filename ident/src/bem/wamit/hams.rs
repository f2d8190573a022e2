//! HAMS, which writes WAMIT's tables and leaves their units and the body to its input files.

use std::path::{Path, PathBuf};

use nalgebra::DMatrix;
use wavetank_input::{InputError, Result, Source, Text};

use super::header::{BodyHeader, Header, Inertia};
use crate::bem::lines::{ends_before, lines, square_matrix};
use crate::bem::options::FrequencyUnit;
use crate::bem::siblings;

const CONTROL: &str = "Input/ControlFile.in";
const TABLES: &str = "Output/Wamit_format";
/// The water that HAMS is compiled with.
const DENSITY: f64 = 1025.0;
const GRAVITY: f64 = 9.80665;

/// The control file of the run that a file or folder belongs to.
pub fn control_file(path: &Path) -> Option<PathBuf> {
    let folder = if path.is_dir() { path.to_owned() } else { siblings::parent(path) };
    let mut above =
        std::iter::successors(Some(folder.clone()), |folder| Some(siblings::parent(folder))).take(3);
    siblings::find(&folder, "ControlFile.in")
        .or_else(|| above.find_map(|folder| siblings::find(&folder, CONTROL)))
}

pub fn is_input(text: &Text) -> bool {
    lines(text).take(5).any(|line| line.says("hams control file") || line.begins("body mass matrix"))
}

/// The table of added mass and damping of a run.
pub fn radiation_file(control: &Path) -> Result<PathBuf> {
    let input = siblings::parent(control);
    let tables = siblings::find(&siblings::parent(&input), TABLES).unwrap_or(input);
    siblings::only_with_extension(&tables, "1").ok_or_else(|| {
        InputError::new(format!("{} has no single .1 file in {TABLES} beside it", control.display()))
            .hint("name the .1 file of added mass and damping")
    })
}

/// The water and the body. `tabulated` is the `.hst` file's stiffness.
pub fn header(control: &Path, tabulated: &[(usize, usize, f64)]) -> Result<Header> {
    let text = Source::File(control.to_owned()).text()?;
    let setting = |name: &str| lines(&text).filter_map(|line| line.after(name)).find(|rest| rest.is_data());
    let depth = setting("waterdepth").ok_or_else(|| ends_before(&text, "the water depth"))?.leading()[0];
    let units = [
        FrequencyUnit::DeepWavenumber,
        FrequencyUnit::Wavenumber,
        FrequencyUnit::RadiansPerSecond,
        FrequencyUnit::Period,
        FrequencyUnit::Wavelength,
    ];
    let unit = setting("output_frequency_type")
        .map(|rest| Ok::<_, InputError>(units[rest.count(rest.leading()[0], "the frequency type", 5)? - 1]));
    let origin = setting("reference_body_center").map(|rest| rest.point()).transpose()?;
    let mut header = Header {
        depth: Some(if depth > 0.0 { depth } else { f64::INFINITY }),
        // HAMS does not scale its tables by the reference length.
        length: Some(1.0),
        frequency_unit: unit.transpose()?,
        bodies: vec![BodyHeader { origin, ..BodyHeader::default() }],
        ..Header::default()
    };
    if let Some(text) = siblings::text(&siblings::parent(control), "Hydrostatic.in")? {
        add_hydrostatics(&text, tabulated, &mut header)?;
    }
    Ok(header)
}

fn add_hydrostatics(text: &Text, tabulated: &[(usize, usize, f64)], header: &mut Header) -> Result<()> {
    let matrix = |title: &str| {
        let mut rows = lines(text).skip_while(|line| !line.says(title));
        rows.next().map(|_| square_matrix(text, rows, 6, title)).transpose()
    };
    let needed = |title: &str| matrix(title)?.ok_or_else(|| ends_before(text, &format!("its {title}")));
    let (mass, stiffness) = (needed("body mass matrix")?, needed("hydrostatic restoring matrix")?);
    // The two stiffnesses differ by the weight of the water that the run used.
    let largest =
        tabulated.iter().filter(|entry| entry.0.max(entry.1) < 6).max_by(|a, b| a.2.total_cmp(&b.2));
    let weight =
        largest.map(|&(i, j, value)| stiffness[(i, j)] / value).filter(|weight| (9e3..11e3).contains(weight));
    let weight = weight.unwrap_or(DENSITY * GRAVITY);
    let off_whole = |gravity: f64| (weight / gravity - (weight / gravity).round()).abs();
    let gravity = if off_whole(GRAVITY) <= off_whole(9.81) { GRAVITY } else { 9.81 };
    (header.density, header.gravity) = (Some((weight / gravity * 10.0).round() / 10.0), Some(gravity));
    header.stiffness = (0..36).map(|k| (k % 6, k / 6, stiffness[k] / weight)).collect();

    let body = &mut header.bodies[0];
    let centre = lines(text).skip_while(|line| !line.says("center of gravity")).nth(1);
    body.gravity =
        centre.map(|line| line.point()).transpose()?.zip(body.origin).map(|(at, origin)| at - origin);
    body.inertia = Some(Inertia::Matrix(mass));
    for title in ["external linear damping", "external damping", "external restoring"] {
        if matrix(title)?.is_some_and(|found: DMatrix<f64>| found.amax() > 0.0) {
            header.warnings.push(format!("the run's {title} matrix is not read; add it to the device file"));
        }
    }
    Ok(())
}
