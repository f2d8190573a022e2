//! The results of boundary-element codes, and the device that they describe.
//!
//! A reader for each code fills a [`Bem`], in SI units and wavetank's time convention. [`Coordinates`]
//! says how the device's coordinates move the file's modes, and [`Reduced`] is the one seen through the other.

mod aqwa;
mod bemio;
mod capytaine;
mod coordinates;
mod data;
mod hydrostatics;
mod lines;
mod mend;
mod nearby;
mod nemoh;
mod reduce;
mod statics;
mod terms;
mod wamit;

use std::path::Path;

use wavetank_input::{Place, Result, Source};

pub use coordinates::{Coordinate, Coordinates};
pub use data::{Bem, Body, Twist};
pub use reduce::{Reduced, Settings};

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
const FORMATS: &str = "wavetank reads WAMIT's .out or .1, NEMOH's folder or Nemoh.cal, Capytaine's .nc, \
                       BEMIO's .h5 and AQWA's .AH1";

/// What a file leaves to its reader.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// The water's density in kg/m³, in place of the file's.
    pub density: Option<f64>,
    /// The direction in which the waves travel, in degrees from +x.
    pub heading: f64,
    /// WAMIT's ULEN in metres, where no file states it.
    pub length_scale: Option<f64>,
}

impl Bem {
    /// Reads a file of any code, which its content tells, with the files that belong to it.
    pub fn read(path: &Path, reading: &Reading) -> Result<Self> {
        let path = if path.is_dir() { nemoh::control_file_in(path)? } else { path.to_owned() };
        let source = Source::File(path.clone());
        let bytes = source.bytes()?;
        let mut bem = if bytes.starts_with(HDF5) && bemio::recognises(&bytes) {
            bemio::read(&source, &bytes, reading)?
        } else if bytes.starts_with(HDF5) || bytes.starts_with(b"CDF") {
            capytaine::read(&path, &bytes, reading)?
        } else {
            let text = source.text_of(bytes).map_err(|error| error.hint(FORMATS))?;
            if wamit::is_report(&text) {
                wamit::read_report(&text, reading)?
            } else if nemoh::recognises(&text) {
                nemoh::read(&path, &text, reading)?
            } else if aqwa::recognises(&text) {
                aqwa::read(&text, reading)?
            } else if let Some(table) = wamit::Table::of(&text) {
                wamit::read_tables(&path, table, text, reading)?
            } else {
                return Err(text.whole().error("this is not a BEM file of a known kind").hint(FORMATS));
            }
        };
        bem.finish(reading)?;
        Ok(bem)
    }
}

/// Which of a file's headings, in degrees, is the one asked for, and which is its opposite.
fn choose_headings(all: &[f64], reading: &Reading, file: &Place) -> Result<(usize, Option<usize>)> {
    let find = |wanted: f64| {
        all.iter().position(|own| ((own - wanted + 180.0).rem_euclid(360.0) - 180.0).abs() < 0.01)
    };
    let forward = find(reading.heading).ok_or_else(|| {
        let listed: Vec<String> =
            all.iter().take(40).map(|own| format!("{}", (own * 100.0).round() / 100.0)).collect();
        file.clone()
            .error(format!("the file has no waves with a heading of {} degrees", reading.heading))
            .hint(format!("choose one with --heading: {}", listed.join(", ")))
    })?;
    Ok((forward, find(reading.heading + 180.0)))
}
