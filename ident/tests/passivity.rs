//! The passivity test on published models, and on dips that a sweep would miss.

use nalgebra::DMatrix;
use wavetank_ident::passivity_violation;
use wavetank_plant::state_space::StateSpace;

fn system(ports: usize, a: &[f64], b: &[f64], c: &[f64]) -> StateSpace {
    let order = b.len() / ports;
    StateSpace {
        a: DMatrix::from_row_slice(order, order, a),
        b: DMatrix::from_row_slice(order, ports, b),
        c: DMatrix::from_row_slice(ports, order, c),
    }
}

fn scalar(value: f64) -> DMatrix<f64> {
    DMatrix::from_element(1, 1, value)
}

#[test]
fn the_competitions_wavestar_fit_fails_above_55_5() {
    let fit = system(1, &[-13.59, -106.8, 1.0, 0.0], &[1.0, 0.0], &[37.912, 32.0]);
    assert_eq!(passivity_violation(&fit, None), None);
    let violation = passivity_violation(&fit, Some(&scalar(-0.1586))).unwrap();
    assert_eq!((violation.eigenvalue, violation.omega), (-0.1586, f64::INFINITY));
    assert!(violation.to_string().starts_with("not passive above 55.5 rad/s"), "{violation}");
}

#[test]
fn the_point_absorbers_printed_model_dips_above_13_4() {
    // Guo et al. (2018), equations 44 to 46.
    let a = [-3.1848, -4.3372, -3.1009, 4.3372, -0.0875, -0.3882, 3.1009, -0.3882, -2.8499];
    let printed = system(1, &a, &[-40.6964, 5.9737, 16.2722], &[-0.4070, -0.0597, -0.1627]);
    let violation = passivity_violation(&printed, None).unwrap();
    assert!((violation.eigenvalue + 0.028).abs() < 5e-4, "{violation:?}");
    assert!((violation.band.0 - 13.4).abs() < 0.05, "{violation:?}");
    assert!(violation.omega > 13.4 && violation.band.1.is_infinite());
}

#[test]
fn a_very_narrow_dip_is_found_and_measured() {
    // 1 - 2 * 2zw s / (s^2 + 2zw s + w^2) is -1 at w, and crosses zero at about w (1 +- z).
    let (z, w) = (1e-5, 7.3);
    let notch = system(1, &[-2.0 * z * w, -w * w, 1.0, 0.0], &[1.0, 0.0], &[-4.0 * z * w, 0.0]);
    let violation = passivity_violation(&notch, Some(&scalar(1.0))).unwrap();
    assert!((violation.eigenvalue + 1.0).abs() < 1e-6);
    assert!((violation.band.0 - w * (1.0 - z)).abs() < 1e-8);
    assert!((violation.band.1 - w * (1.0 + z)).abs() < 1e-8);
}

#[test]
fn a_narrow_dip_away_from_every_pole_is_found() {
    // The real part of 1/(s + 1) - 8/(s + 8) is lowest, -7/9, at the root of 8.
    let lags = system(1, &[-1.0, 0.0, 0.0, -8.0], &[1.0, 1.0], &[1.0, -8.0]);
    assert_eq!(passivity_violation(&lags, Some(&scalar(7.0 / 9.0 + 1e-6))), None);
    let violation = passivity_violation(&lags, Some(&scalar(7.0 / 9.0 - 1e-6))).unwrap();
    assert!((violation.omega - 8f64.sqrt()).abs() < 1e-4);
    assert!(violation.band.1 - violation.band.0 < 0.02);
}

#[test]
fn passive_diagonals_do_not_excuse_the_coupling_whatever_the_units() {
    let coupled = |cross: f64| {
        let identity = [1.0, 0.0, 0.0, 1.0];
        system(2, &identity.map(|entry| -entry), &identity, &[1e8, cross * 1e2, cross * 1e2, 1e-4])
    };
    assert_eq!(passivity_violation(&coupled(0.99), None), None);
    assert_eq!(passivity_violation(&coupled(1.01), None).unwrap().band, (0.0, f64::INFINITY));
}

#[test]
fn lossless_and_empty_systems_pass_and_broken_ones_do_not() {
    let spring = system(1, &[0.0, 2.0, -2.0, 0.0], &[0.0, 1.0], &[0.0, 1.0]);
    assert_eq!(passivity_violation(&spring, None), None);
    assert_eq!(passivity_violation(&system(1, &[0.0], &[1.0], &[1.0]), None), None);
    assert_eq!(passivity_violation(&StateSpace::zero(2, 2), None), None);
    assert!(passivity_violation(&system(1, &[f64::NAN], &[1.0], &[1.0]), None).is_some());
}
