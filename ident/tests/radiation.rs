//! The radiation fit on tables whose answer is known, and on faulty ones.

mod common;

use common::checked_fit;
use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_ident::{FitError, RadiationFit, fit_error, fit_radiation};
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::linalg::complex;
use wavetank_plant::state_space::StateSpace;

/// Rows every 0.05 rad/s of an impedance, with an infinite-frequency added mass that they do not state.
fn table(
    last: f64,
    limit: &DMatrix<f64>,
    impedance: impl Fn(Complex64) -> DMatrix<Complex64>,
) -> RadiationTable {
    let omega: Vec<f64> = (1..=(last * 20.0) as u32).map(|row| f64::from(row) / 20.0).collect();
    let at = |omega: f64| impedance(Complex64::new(0.0, omega));
    RadiationTable {
        added_mass: omega.iter().map(|&omega| limit + at(omega).map(|k| k.im / omega)).collect(),
        damping: omega.iter().map(|&omega| at(omega).map(|k| k.re)).collect(),
        infinite_added_mass: None,
        omega,
    }
}

fn peak(s: Complex64) -> Complex64 {
    100.0 * s / (s * s + 2.0 * s + 4.0)
}

fn one_peak(last: f64) -> RadiationTable {
    table(last, &DMatrix::from_element(1, 1, 50.0), |s| DMatrix::from_element(1, 1, peak(s)))
}

fn assert_is_one_peak(fit: &RadiationFit) {
    assert_eq!(fit.system.order(), 2);
    assert!((fit.infinite_added_mass[0] - 50.0).abs() < 1e-3);
    for omega in [0.1, 1.0, 2.0, 3.0, 10.0] {
        let ratio = fit.system.response(omega).unwrap()[0] / peak(Complex64::new(0.0, omega));
        assert!((ratio - 1.0).norm() < 1e-4);
    }
}

#[test]
fn a_missing_infinite_frequency_added_mass_is_recovered() {
    let table = one_peak(4.0);
    assert!((table.added_mass.last().unwrap()[0] - 44.23).abs() < 0.01);
    assert_is_one_peak(&checked_fit(&table));
}

#[test]
fn damping_cut_short_is_reported() {
    let fit = checked_fit(&one_peak(2.5));
    assert!(matches!(&fit.warnings[..], [warning] if warning.contains("83% of its peak")));
    assert_is_one_peak(&fit);
    assert!(checked_fit(&one_peak(10.0)).warnings.is_empty());
}

#[test]
fn a_spike_is_named_and_left_out() {
    for (damping, added_mass) in [(-200.0, 0.0), (400.0, 0.0), (29.5, 80.0)] {
        let mut table = one_peak(4.0);
        table.damping[59][0] = damping;
        table.added_mass[59][0] += added_mass;
        let fit = checked_fit(&table);
        assert!(fit.warnings[0].ends_with(": 3.0 rad/s"), "{:?}", fit.warnings);
        assert_is_one_peak(&fit);
    }
}

#[test]
fn a_pole_that_spoils_several_rows_is_left_out_and_a_true_resonance_is_not() {
    let with = |extra: &dyn Fn(Complex64) -> Complex64| {
        checked_fit(&table(10.0, &DMatrix::from_element(1, 1, 50.0), |s| {
            DMatrix::from_element(1, 1, peak(s) + extra(s))
        }))
    };
    let irregular = with(&|s| 0.1 / (s.im - Complex64::new(3.02, -0.01)));
    // The pole is 1% of the peak damping at 0.2 rad/s to either side.
    assert!(irregular.left_out.iter().all(|omega| (omega - 3.02).abs() < 0.25));
    assert!(irregular.left_out.len() >= 7, "{:?}", irregular.warnings);
    assert_eq!(irregular.system.order(), 2);
    let resonant = with(&|s| 4.0 * s / (s * s + 0.1 * s + 9.0));
    assert_eq!((resonant.warnings.len(), resonant.system.order()), (0, 4));
}

#[test]
fn coordinates_of_very_different_size_are_fitted_alike_with_the_fewest_states() {
    let outer = |shape: [f64; 3]| DMatrix::from_fn(3, 3, |i, j| shape[i] * shape[j]);
    let (first, second) = (outer([1e3, 0.5, 0.0]), outer([-4e2, 1.0, 0.0]));
    let limit = (&first + &second + outer([0.0, 0.0, 1.0])) * 30.0;
    let impedance = |s: Complex64| complex(&first) * peak(s) + complex(&second) * peak(s / 2.0);
    let table = table(20.0, &limit, impedance);
    let fit = checked_fit(&table);
    assert_eq!(fit.system.order(), 4);
    let ratio = fit.system.response(3.0).unwrap().component_div(&impedance(Complex64::new(0.0, 3.0)));
    assert!(ratio.view((0, 0), (2, 2)).iter().all(|ratio| (ratio - 1.0).norm() < 1e-3));
    // The third coordinate makes no waves.
    assert_eq!(fit.system.c.row(2).amax(), 0.0);
    let ratio = fit.infinite_added_mass.diagonal().component_div(&limit.diagonal());
    assert!(ratio.add_scalar(-1.0).amax() < 1e-3);
    assert_eq!(fit_radiation(&table).unwrap().system, fit.system);
}

#[test]
fn a_coordinate_given_twice_costs_no_states() {
    let table = table(10.0, &DMatrix::from_element(2, 2, 50.0), |s| DMatrix::from_element(2, 2, peak(s)));
    let fit = checked_fit(&table);
    assert!(fit.system.order() == 2 && fit.error < 1e-4);
}

#[test]
fn a_table_that_gives_out_energy_gets_a_passive_fit_and_a_warning() {
    let mut table = table(10.0, &DMatrix::zeros(1, 1), |s| DMatrix::from_element(1, 1, -peak(s)));
    table.infinite_added_mass = Some(DMatrix::zeros(1, 1));
    let fit = checked_fit(&table);
    assert!(fit.error > 0.5 && fit.warnings[0].contains("no passive model"));
}

#[test]
fn a_table_without_damping_needs_no_states() {
    let fit = checked_fit(&table(2.0, &DMatrix::identity(2, 2), |_| DMatrix::zeros(2, 2)));
    assert_eq!((fit.system.order(), fit.error), (0, 0.0));
    assert_eq!(fit.infinite_added_mass, DMatrix::identity(2, 2));
}

#[test]
fn the_error_measures_a_stored_fit() {
    let table = one_peak(10.0);
    let mut fit = checked_fit(&table);
    fit.system.c *= 1.1;
    let error = |system| fit_error(&table, system, &fit.infinite_added_mass);
    assert!((error(&fit.system) - 0.1).abs() < 1e-4);
    assert_eq!(error(&StateSpace::zero(2, 2)), f64::INFINITY);
}

#[test]
fn faulty_tables_are_refused_with_the_cause() {
    let refusal = |spoil: fn(&mut RadiationTable)| {
        let mut table = one_peak(4.0);
        spoil(&mut table);
        fit_radiation(&table).unwrap_err()
    };
    assert_eq!(refusal(|table| *table = one_peak(0.1)), FitError::TooFewRows { rows: 2, needed: 5 });
    assert_eq!(refusal(|table| table.damping.clear()), FitError::Shape);
    assert_eq!(refusal(|table| table.infinite_added_mass = Some(DMatrix::zeros(2, 2))), FitError::Shape);
    assert_eq!(refusal(|table| table.omega[3] = 0.1), FitError::Frequency { row: 4, omega: 0.1 });
    assert_eq!(
        refusal(|table| table.damping[19][0] = f64::NAN).to_string(),
        "the damping at 1 rad/s is not a finite number"
    );
}

#[test]
fn noise_of_any_size_and_length_is_survived() {
    let noise = |seed: f64| (seed * 12_345.678).sin();
    for (last, size, scale) in [(0.25, 1, 1.0), (0.3, 3, 1e-30), (1.0, 2, 1e30), (2.0, 1, 1.0)] {
        let table = table(last, &DMatrix::zeros(size, size), |s| {
            DMatrix::from_fn(size, size, |i, j| {
                let seed = s.im * s.im + (3 * i + j) as f64;
                Complex64::new(1.0 + noise(seed), noise(2.0 * seed)) * scale
            })
        });
        assert!(checked_fit(&table).error.is_finite());
    }
}
