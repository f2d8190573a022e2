//! The results of boundary-element codes, and the device that they describe.
//!
//! A reader for each code fills a [`Bem`], in SI units and wavetank's time convention. [`Coordinates`]
//! says how the device's coordinates move the file's modes, and [`Reduced`] is the `Bem` in those coordinates.

mod aqwa;
mod bemio;
mod capytaine;
mod coordinates;
mod expression;
mod hydrostatics;
mod lines;
mod nemoh;
mod options;
mod reduce;
mod repair;
mod results;
mod siblings;
mod statics;
mod wamit;

use std::path::Path;

use wavetank_input::{Result, Source};

pub use coordinates::{Coordinate, Coordinates};
pub use options::{ReadOptions, Settings};
pub use reduce::Reduced;
pub use results::{Bem, Body, Twist};

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
const FORMATS: &str = "wavetank reads WAMIT's .out or .1, NEMOH's folder or Nemoh.cal, Capytaine's .nc, \
                       BEMIO's .h5 and AQWA's .AH1";

impl Bem {
    /// Reads a file of any code, which its content tells, with the files that belong to it.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        let path = if path.is_dir() { nemoh::control_file_in(path)? } else { path.to_owned() };
        let source = Source::File(path.clone());
        let bytes = source.bytes()?;
        let mut bem = if bytes.starts_with(HDF5) && bemio::recognises(&bytes) {
            bemio::read(&source, &bytes, options)?
        } else if bytes.starts_with(HDF5) || bytes.starts_with(b"CDF") {
            capytaine::read(&path, &bytes, options)?
        } else {
            let text = source.text_of(bytes).map_err(|error| error.hint(FORMATS))?;
            if wamit::is_report(&text) {
                wamit::read_report(&text, options)?
            } else if nemoh::recognises(&text) {
                nemoh::read(&path, &text, options)?
            } else if aqwa::recognises(&text) {
                aqwa::read(&text, options)?
            } else if let Some(table) = wamit::Table::of(&text) {
                wamit::read_tables(&path, table, text, options)?
            } else {
                return Err(text.whole().error("this is not a BEM file of a known kind").hint(FORMATS));
            }
        };
        bem.finish(options)?;
        Ok(bem)
    }
}
