//! What the radiation tests share.

use wavetank_ident::{DryBody, RadiationFit, fit_radiation, passivity_violation, response_error};
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::linalg::eigenvalues;

/// Fits a table, and checks what every fit promises.
pub fn checked_fit(table: &RadiationTable, body: &DryBody) -> RadiationFit {
    let fit = fit_radiation(table, body).unwrap();
    assert!(eigenvalues(&fit.system.a).unwrap().iter().all(|pole| pole.re < 0.0));
    assert_eq!(passivity_violation(&fit.system, None), None);
    let at = |omega| fit.system.response(omega).unwrap().norm();
    assert!(at(0.0) <= 1e-9 * at(table.omega[table.omega.len() / 2]));
    assert_eq!(fit.error, response_error(table, body, &fit.system, &fit.infinite_added_mass).unwrap());
    fit
}
