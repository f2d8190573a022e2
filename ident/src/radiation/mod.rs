//! A state-space model of the radiation force, from tables of added mass and damping.
//!
//! [`screen`] checks the table and finds its bad rows, [`samples`] scales and weighs the rest, and
//! [`search`] grows a bank of [`oscillators`] until it matches them. Such a bank is stable, passive
//! and reciprocal whatever its parameters, so none of that has to be enforced afterwards.

mod admittance;
mod irregular;
mod oscillators;
mod samples;
mod screen;
mod search;

use nalgebra::DMatrix;
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::state_space::StateSpace;

use crate::blocks::{above, beside, diagonal};
pub use admittance::fit_passive;
use samples::Scaled;
pub use screen::FitError;
use screen::Screened;
pub(crate) use screen::listed;

/// A fit with a larger error than this comes with a warning.
const POOR_FIT: f64 = 0.05;

/// A radiation model that is stable, and passive as a whole matrix.
#[derive(Clone, Debug)]
pub struct RadiationFit {
    /// From velocity to the memory force, which is subtracted in the equation of motion:
    /// `K(jw) = B(w) + jw (A(w) - infinite_added_mass)`, and `K(0) = 0`.
    pub system: StateSpace,
    /// The table's, made symmetric; or fitted, where the table has none.
    pub infinite_added_mass: DMatrix<f64>,
    /// The relative rms error, as [`fit_error`] defines it.
    pub error: f64,
    /// The irregular frequencies, whose rows were not fitted.
    pub left_out: Vec<f64>,
    /// What the user should know about the table or the fit, a sentence each.
    pub warnings: Vec<String>,
}

/// Fits the model of lowest order that matches the table well. The same table gives the same fit.
pub fn fit_radiation(table: &RadiationTable) -> Result<RadiationFit, FitError> {
    let screened = Screened::new(table)?;
    let known = table.infinite_added_mass.as_ref().map(DMatrix::symmetric_part);
    let last_row = &screened.rows[screened.rows.len() - 1];
    let mut infinite_added_mass = known.clone().unwrap_or_else(|| last_row.added_mass.clone());
    let scaled = Scaled::new(&screened, &infinite_added_mass);

    let size = infinite_added_mass.nrows();
    let mut system = StateSpace::zero(size, size);
    for group in scaled.coupled_groups() {
        let bank = search::fit(&scaled.samples_of(&group), known.is_none());
        let from_scaled = scaled.from_scaled.select_columns(&group);
        infinite_added_mass += &from_scaled * &bank.added_mass * from_scaled.transpose() / scaled.omega;
        let part = bank.state_space();
        let c = from_scaled * part.c * scaled.omega.sqrt();
        system = StateSpace {
            a: diagonal(&system.a, &(part.a * scaled.omega)),
            b: above(&system.b, &c.transpose()),
            c: beside(&system.c, &c),
        };
    }

    let error = Scaled::new(&screened, &infinite_added_mass).error_of(&system);
    let mut warnings = screened.warnings;
    if error > POOR_FIT {
        warnings.push(format!(
            "the radiation fit is {:.0}% off the table: no passive model matches it well, which \
             points to a coarse mesh, irregular frequencies or a wrong infinite-frequency added mass",
            100.0 * error
        ));
    }
    Ok(RadiationFit { system, infinite_added_mass, error, left_out: screened.left_out, warnings })
}

/// The relative rms error of a radiation model against a table; infinite if the table cannot be
/// fitted or the model is of another size.
///
/// It is the measure that [`fit_radiation`] minimises: every coordinate counts alike whatever its
/// unit, the frequencies that move a body count most, and irregular frequencies are left out.
pub fn fit_error(table: &RadiationTable, system: &StateSpace, infinite_added_mass: &DMatrix<f64>) -> f64 {
    let Ok(screened) = Screened::new(table) else {
        return f64::INFINITY;
    };
    let shape = table.damping[0].shape();
    if infinite_added_mass.shape() != shape || (system.c.nrows(), system.b.ncols()) != shape {
        return f64::INFINITY;
    }
    Scaled::new(&screened, infinite_added_mass).error_of(system)
}
