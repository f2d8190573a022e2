//! What the radiation tests share.

use wavetank_ident::{RadiationFit, fit_error, fit_radiation, passivity_violation};
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::linalg::eigenvalues;

/// Fits a table, and checks what every fit promises.
pub fn checked_fit(table: &RadiationTable) -> RadiationFit {
    let fit = fit_radiation(table).unwrap();
    assert!(eigenvalues(&fit.system.a).unwrap().iter().all(|pole| pole.re < 0.0));
    assert_eq!(passivity_violation(&fit.system, None), None);
    let at = |omega| fit.system.response(omega).unwrap().norm();
    assert!(at(0.0) <= 1e-9 * at(table.omega[table.omega.len() / 2]));
    assert_eq!(fit.error, fit_error(table, &fit.system, &fit.infinite_added_mass));
    fit
}
