//! AQWA's database (`.AH1`) and its listing (`.LIS`). Its phases are lags, behind the elevation above each body's
//! centre of gravity.

mod database;
mod listing;
mod units;

use std::path::Path;

use wavetank_input::{Result, Text};

use super::lines::lines;
use super::options::ReadOptions;
use super::results::Bem;
use super::siblings;

pub fn recognises(text: &Text) -> bool {
    listing::recognises(text)
        || lines(text).take(10).any(|line| line.says("aqwa"))
        || lines(text).any(|line| line.content.eq_ignore_ascii_case("hydstiffness"))
}

/// Reads either file. The database has more digits, but only the listing of an older run has the displacements.
pub fn read(path: &Path, text: &Text, options: &ReadOptions) -> Result<Bem> {
    let is_listing = listing::recognises(text);
    let other = siblings::with_extension(path, if is_listing { "ah1" } else { "lis" })?;
    let other = other.filter(|other| listing::recognises(other) != is_listing);
    let (database, listing) =
        if is_listing { (other.as_ref(), Some(text)) } else { (Some(text), other.as_ref()) };
    let Some(database) = database else { return listing::read(text, options) };
    let mut bem = database::read(database, options)?;
    if let Some(listing) = listing.filter(|_| bem.bodies.iter().any(|body| body.volume.is_none())) {
        for (body, listed) in bem.bodies.iter_mut().zip(listing::bodies(listing)?) {
            (body.volume, body.centre_of_buoyancy) = (listed.volume, listed.centre_of_buoyancy);
        }
    }
    Ok(bem)
}
