//! The keys of an additive or a multiplicative family.

use nalgebra::DMatrix;
use wavetank_input::{Result, Section, Value};
use wavetank_plant::family::{Bound, Filter, Form, Unmodelled};

use crate::device::DeviceFile;
use crate::family::Members;
use crate::weight::Weight;
use wavetank_input::format::significant;

const MAX_ORDER: i64 = 128;
/// By default Delta's poles lie within this factor of the device's resonance.
const BAND_REACH: f64 = 3.0;

pub(super) fn read(section: &Section, file: &DeviceFile, form: Form) -> Result<Members> {
    let all = file.device.coordinate_names();
    let coordinates = read_coordinates(section, file)?;
    let names: Vec<&str> = coordinates.iter().map(|&index| all[index]).collect();
    let weight =
        section.need("weight", "a transfer function such as { numerator = [1, 1], denominator = [1, 5] }")?;
    let weight = read_weight(&weight, &names, form)?;
    let bound = match section.get("bound") {
        Some(table) if table.is_table() => table.table(read_log_logistic)?,
        _ => Bound::Fixed(section.or("bound", 1.0, |value| value.within(0.0, 1e6))?),
    };
    let order = section.or("order", 2 * names.len() as i64 + 2, |value| {
        let order = value.whole(2, MAX_ORDER)?;
        value.number_that("even", |_| order % 2 == 0).map(|_| order)
    })?;
    Ok(Members::Unmodelled(Box::new(Unmodelled {
        form,
        band: read_band(section, file, coordinates[0])?,
        coordinates,
        weight,
        bound,
        sections: order as usize / 2,
    })))
}

fn read_coordinates(section: &Section, file: &DeviceFile) -> Result<Vec<usize>> {
    let all = file.device.coordinate_names();
    let Some(list) = section.get("coordinates") else {
        let ptos = Some(file.device.ptos()).filter(|ptos| !ptos.is_empty());
        let usual = ptos.unwrap_or_else(|| (0..all.len()).collect());
        section.default("coordinates", usual.iter().map(|&index| all[index]).collect::<Vec<_>>());
        return Ok(usual);
    };
    let chosen = list.each(|name| name.one_of(&all))?;
    if chosen.is_empty() || (1..chosen.len()).any(|index| chosen[..index].contains(&chosen[index])) {
        return Err(list.error("name at least one coordinate, and none twice"));
    }
    Ok(chosen)
}

fn read_log_logistic(section: &Section) -> Result<Bound> {
    Ok(Bound::LogLogistic {
        median: section.need("median", "the median of the log-logistic distribution")?.within(0.0, 1e6)?,
        shape: section.need("shape", "its shape: the larger, the narrower")?.within(1.0, 1e6)?,
    })
}

fn read_band(section: &Section, file: &DeviceFile, coordinate: usize) -> Result<(f64, f64)> {
    let Some(list) = section.get("band") else {
        let resonance = file.resonance(coordinate);
        // Rounded, so that the default is readable and does not depend on rounding errors in the model.
        let band = [resonance / BAND_REACH, resonance * BAND_REACH].map(|omega| significant(omega, 4));
        section.default("band", band.to_vec());
        return Ok(band.into());
    };
    match list.each(|omega| omega.within(1e-4, 1e5))?[..] {
        [low, high] if low <= high => Ok((low, high)),
        _ => Err(list.error("the band is its lowest and its highest frequency, in rad/s")),
    }
}

/// One transfer function for every coordinate, or a list of the entries of a matrix.
fn read_weight(value: &Value, names: &[&str], form: Form) -> Result<Filter> {
    let size = names.len();
    let mut weight = Filter::gain(DMatrix::zeros(size, size));
    if value.is_list() {
        let entries = value.each(|entry| {
            entry.table(|section| {
                let input = section.need("from", "the coordinate of the weight's column")?.one_of(names)?;
                let output = section.need("to", "the coordinate of the weight's row")?.one_of(names)?;
                weight.add(&on_position(Weight::from_keys(section)?, form, entry)?, output, input);
                Ok(())
            })
        })?;
        if entries.is_empty() {
            return Err(value.error("the weight has no entries"));
        }
        return Ok(weight);
    }
    let each = on_position(Weight::read(value)?, form, value)?;
    (0..size).for_each(|index| weight.add(&each, index, index));
    Ok(weight)
}

/// The weight as the plant applies it. An additive one is divided by s, to act on position.
fn on_position(mut weight: Weight, form: Form, value: &Value) -> Result<Filter> {
    if form == Form::Multiplicative {
        return Ok(weight.filter);
    }
    let vanishes = weight.filter.direct[0] == 0.0 && weight.numerator.pop() == Some(0.0);
    Filter::from_polynomials(&weight.numerator, &weight.denominator).filter(|_| vanishes).ok_or_else(|| {
        value
            .error("an additive weight must vanish at zero and at infinite frequency, or position drifts and velocity jumps")
            .hint("use a band-pass such as { numerator = [0.1, 0], denominator = [1, 8, 64] }")
    })
}
