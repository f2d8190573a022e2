//! A device's radiation model: given in its file, stored beside it, or fitted as it is read.

use nalgebra::DMatrix;
use wavetank_ident::{
    DryBody, RadiationFit, ResponseError, fit_radiation, passivity_violation, response_error,
};
use wavetank_input::{Document, Result, Section};
use wavetank_plant::device::Cummins;
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::state_space::StateSpace;

use super::matrix;
use crate::FORMAT;
use crate::catalogue::read_format;
use wavetank_input::format::number;

/// A model whose response is further than this from its table's was made for another one, or is too poor to trust.
const POOR_FIT: f64 = 0.1;

type Radiation = (DMatrix<f64>, StateSpace);

/// The infinite-frequency added mass, and the system from velocity to the memory force.
pub(super) fn read(
    root: &Section,
    body: &DryBody,
    table: Option<&RadiationTable>,
    warnings: &mut Vec<String>,
) -> Result<Radiation> {
    let n = body.mass.nrows();
    let (added_mass, system) = match (root.get("radiation"), table) {
        (Some(file), _) if file.is_text() => file.load(|source| {
            let stored = Document::parse(source.text()?)?
                .read(|root| read_format(root).and_then(|()| given(root, n)))?;
            Ok(stored.0)
        })?,
        (Some(inline), _) => inline.table(|section| given(section, n))?,
        (None, Some(table)) => {
            let fit = fit_radiation(table, body)
                .map_err(|error| root.place("hydrodynamics").error(error.to_string()))?;
            warnings.extend(fit.warnings);
            return Ok((fit.infinite_added_mass, fit.system));
        }
        (None, None) => (DMatrix::zeros(n, n), StateSpace::zero(n, n)),
    };
    let error = table.and_then(|table| response_error(table, body, &system, &added_mass).ok());
    if let Some(error) = error.filter(|error| error.rms.max(error.largest.error) > POOR_FIT) {
        warnings.push(format!(
            "the radiation model is far from its table: {error}; `wavetank fit` shows or renews the fit"
        ));
    }
    Ok((added_mass, system))
}

fn given(section: &Section, n: usize) -> Result<Radiation> {
    let added_mass = matrix::square(&section.need("added_mass", "the added mass at infinite frequency")?, n)?;
    let system = match section.get("a") {
        Some(_) => matrix::stable_system(section, n, n)?,
        None => StateSpace::zero(n, n),
    };
    Ok((added_mass, system))
}

/// A device without its radiation.
pub fn dry_body(cummins: &Cummins) -> DryBody {
    DryBody {
        mass: cummins.mass.clone(),
        damping: cummins.damping.clone(),
        stiffness: cummins.stiffness.clone(),
    }
}

/// How far a device's response is from its table's, if the table is one that can be fitted.
pub fn error_from_table(cummins: &Cummins, table: &RadiationTable) -> Option<ResponseError> {
    response_error(table, &dry_body(cummins), &cummins.radiation, &cummins.added_mass).ok()
}

/// Whether a radiation model is passive, in words.
pub fn passivity_note(system: &StateSpace) -> String {
    match passivity_violation(system, None) {
        None => "passive".to_owned(),
        Some(violation) => {
            let band = match violation.band {
                (from, f64::INFINITY) => format!("above {}", number(from)),
                (from, to) => format!("from {} to {}", number(from), number(to)),
            };
            format!("not passive {band} rad/s (its damping dips to {})", number(violation.eigenvalue))
        }
    }
}

/// A fit as the file that a device's `radiation` key can name.
pub fn fit_to_toml(fit: &RadiationFit) -> String {
    let mut text = format!(
        "# Written by `wavetank fit`: {} states, {}.\n\
         # The memory force is c x, where x' = a x + b velocity. Units are SI.\n\
         format = {FORMAT}\n",
        fit.system.order(),
        fit.error
    );
    text += &matrix::to_toml("added_mass", &fit.infinite_added_mass);
    if fit.system.order() > 0 {
        for (key, part) in [("a", &fit.system.a), ("b", &fit.system.b), ("c", &fit.system.c)] {
            text += &matrix::to_toml(key, part);
        }
    }
    text
}
