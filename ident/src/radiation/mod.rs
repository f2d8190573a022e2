//! A state-space model of the radiation force, from tables of added mass and damping.
//!
//! [`screen`] finds the table's bad rows, and [`mod@reference`] works out the body's response from the rest. A bank
//! of [`oscillators`] has the fewest states, and is used if its response is near enough. Otherwise [`modal_fit`]
//! spends more states where the response needs them.

mod admittance;
mod enforcement;
mod irregular;
mod kramers_kronig;
mod modal_fit;
mod oscillators;
mod poles;
mod reference;
mod residues;
mod response_error;
mod samples;
mod screen;
mod search;

use nalgebra::DMatrix;
use wavetank_input::format::{number, percent};
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::state_space::StateSpace;

use crate::blocks::{above, beside, diagonal};
pub use admittance::fit_passive;
pub use reference::DryBody;
use reference::Reference;
pub use response_error::{Peak, ResponseError};
use samples::Scaled;
pub use screen::FitError;
use screen::Screened;
pub(crate) use screen::listed;

/// The most states that a radiation model can have.
pub const MAX_STATES: usize = 1000;
/// A fit whose response is further off than this, where the table is passive, comes with a warning.
const AIM: f64 = 0.02;
/// A bank of oscillators is kept if its response is as near as this.
const BANK_SUFFICES: f64 = 0.015;
/// Its search is too slow for more coordinates that radiate than this.
const BANK_COORDINATES: usize = 6;
/// A fit whose response is further off than this, rms, cannot be used.
const UNUSABLE: f64 = 0.2;

/// A radiation model that is stable, and passive as a whole matrix.
#[derive(Clone, Debug)]
pub struct RadiationFit {
    /// From velocity to the memory force, which is subtracted in the equation of motion:
    /// `K(jw) = B(w) + jw (A(w) - infinite_added_mass)`, and `K(0) = 0`.
    pub system: StateSpace,
    /// Symmetric.
    pub infinite_added_mass: DMatrix<f64>,
    /// Whether the table states an infinite-frequency added mass that agrees with its rows.
    pub limit_is_stated: bool,
    /// How far the body's response is from the table's.
    pub error: ResponseError,
    /// The irregular frequencies, whose rows were not fitted.
    pub left_out: Vec<f64>,
    /// What the user should know about the table or the fit, a sentence each.
    pub warnings: Vec<String>,
    /// Why it cannot be used, if so.
    fault: Option<String>,
}

impl RadiationFit {
    /// Refuses a fit that is too far from its table to stand for it.
    pub fn usable(self) -> Result<Self, FitError> {
        self.fault.clone().map_or(Ok(self), |fault| Err(FitError::Unusable(fault)))
    }
}

/// Fits a model under which the body responds as it does by the table. The same input gives the same fit.
pub fn fit_radiation(table: &RadiationTable, body: &DryBody) -> Result<RadiationFit, FitError> {
    let screened = Screened::new(table, &body.mass)?;
    let reference = Reference::new(table, &screened.left_out, screened.limit.as_ref(), body);
    let judged = |(added_mass, system): (DMatrix<f64>, StateSpace)| {
        let has_inertia = (&body.mass + &added_mass).cholesky().is_some();
        (ResponseError::new(&reference, &system, &added_mass), has_inertia, added_mass, system)
    };
    let score = |error: &ResponseError| {
        error.largest.error.max(error.worst_resonance().unwrap_or_default().error).max(error.rms)
    };
    let bank = (screened.radiating.len() <= BANK_COORDINATES).then(|| judged(fit_bank(&screened)));
    let (error, has_inertia, infinite_added_mass, system) = match bank {
        Some(bank) if bank.1 && score(&bank.0) <= BANK_SUFFICES => bank,
        _ => {
            let modal = judged(modal_fit::fit(&reference, MAX_STATES));
            bank.filter(|bank| !modal.1 || bank.1 && score(&bank.0) < 1.1 * score(&modal.0)).unwrap_or(modal)
        }
    };

    let rows = || reference.points.iter().filter(|point| !point.is_resonance);
    let fault = if rows().map(|point| point.impedance.trace().re / point.omega.max(1.0).powi(2)).sum::<f64>()
        < -1e-3
    {
        Some("the table's damping is mostly negative, which no passive model can match".to_owned())
    } else if !has_inertia {
        Some("the mass with the infinite-frequency added mass is not positive".to_owned())
    } else {
        (error.rms > UNUSABLE).then(|| {
            format!(
                "the body's response is {} rms from the table's, since no passive model matches both its added mass \
                 and its damping; check the mesh and the units, or leave out high frequencies",
                percent(error.rms)
            )
        })
    };
    let mut warnings = screened.warnings;
    let active: Vec<(f64, bool)> =
        rows().map(|point| (point.omega * reference.unit, !point.is_passive())).collect();
    if active.iter().any(|row| row.1 && row.0 <= error.band) {
        warnings.push(format!(
            "the table is not passive (its damping matrix is negative), so no model can match it, at {}",
            listed(&active)
        ));
    }
    if let Some(fault) = &fault {
        warnings.push(format!("the radiation fit cannot be used: {fault}"));
    } else if error.largest.error > AIM {
        warnings.push(format!(
            "with the radiation fit the body's response is {} off at {} rad/s, and {} rms up to {} rad/s; {}",
            percent(error.largest.error),
            number(error.largest.omega),
            percent(error.rms),
            number(error.band),
            if system.order() + 2 * body.mass.nrows() > MAX_STATES {
                format!("a closer fit needs more than {MAX_STATES} states, so use fewer coordinates")
            } else {
                "added mass and damping do not quite agree there, as on a coarse mesh".to_owned()
            }
        ));
    }
    let limit_is_stated = screened.limit.is_some();
    Ok(RadiationFit {
        system,
        infinite_added_mass,
        limit_is_stated,
        error,
        left_out: screened.left_out,
        warnings,
        fault,
    })
}

/// A bank for each group of coordinates that act on one another, fitted to the impedance itself.
fn fit_bank(screened: &Screened) -> (DMatrix<f64>, StateSpace) {
    let last_row = &screened.rows[screened.rows.len() - 1];
    let mut infinite_added_mass = screened.limit.clone().unwrap_or_else(|| last_row.added_mass.clone());
    let scaled = Scaled::new(screened, &infinite_added_mass);
    let size = infinite_added_mass.nrows();
    let mut system = StateSpace::zero(size, size);
    for group in scaled.coupled_groups() {
        let bank = search::fit(&scaled.samples_of(&group), screened.limit.is_none());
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
    (infinite_added_mass, system)
}

/// How far a stored model takes the body's response from the table's. The matrices must be of one size.
pub fn response_error(
    table: &RadiationTable,
    body: &DryBody,
    system: &StateSpace,
    infinite_added_mass: &DMatrix<f64>,
) -> Result<ResponseError, FitError> {
    let screened = Screened::new(table, &body.mass)?;
    let reference = Reference::new(table, &screened.left_out, None, body);
    Ok(ResponseError::new(&reference, system, infinite_added_mass))
}
