//! The radiation fit on tables whose answer is known, and on faulty ones.

mod common;

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_ident::{DryBody, FitError, RadiationFit, fit_radiation, response_error};
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::linalg::complex;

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

/// A body of some times the table's added mass, which resonates near 2 rad/s.
fn body_for(table: &RadiationTable) -> DryBody {
    let mass = DMatrix::from_diagonal(&table.added_mass[0].diagonal().abs()) * 9.0;
    DryBody { damping: &mass * 0.0, stiffness: &mass * 4.3, mass }
}

fn checked_fit(table: &RadiationTable) -> RadiationFit {
    common::checked_fit(table, &body_for(table))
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
    assert_eq!(checked_fit(&table).system, fit.system);
}

#[test]
fn a_coordinate_given_twice_costs_no_states() {
    let table = table(10.0, &DMatrix::from_element(2, 2, 50.0), |s| DMatrix::from_element(2, 2, peak(s)));
    let fit = checked_fit(&table);
    assert!(fit.system.order() == 2 && fit.error.total < 1e-4);
}

#[test]
fn a_table_that_gives_out_energy_gets_a_passive_fit_that_cannot_be_used() {
    let mut table = table(10.0, &DMatrix::zeros(1, 1), |s| DMatrix::from_element(1, 1, -peak(s)));
    table.infinite_added_mass = Some(DMatrix::zeros(1, 1));
    let fit = checked_fit(&table);
    assert!(fit.warnings.iter().any(|warning| warning.contains("is not passive")));
    assert!(fit.usable().unwrap_err().to_string().contains("mostly negative"));
}

#[test]
fn a_table_without_damping_needs_no_states() {
    let fit = checked_fit(&table(2.0, &DMatrix::identity(2, 2), |_| DMatrix::zeros(2, 2)));
    assert!(fit.system.order() == 0 && fit.error.total < 1e-12);
    assert_eq!(fit.infinite_added_mass, DMatrix::identity(2, 2));
}

#[test]
fn the_error_at_a_resonance_is_that_of_the_damping() {
    // With 750 kg in all and 3000 N/m the body resonates at 2 rad/s, where K is 50 and the extra damping about 6.
    let table = one_peak(10.0);
    let [mass, damping, stiffness] = [700.0, 0.0, 3000.1].map(|value| DMatrix::from_element(1, 1, value));
    let mut fit = checked_fit(&table);
    fit.system.c *= 1.1;
    let error =
        response_error(&table, &DryBody { mass, damping, stiffness }, &fit.system, &fit.infinite_added_mass)
            .unwrap();
    let [resonance] = error.resonances[..] else { panic!("{error:?}") };
    assert!(
        (resonance.omega - 2.0).abs() < 1e-3 && (resonance.error - 5.0 / 61.2).abs() < 5e-4,
        "{resonance}"
    );
    assert!((error.largest.error - 5.0 / 55.6).abs() < 5e-4 && error.of_table < 1e-12, "{error}");
}

#[test]
fn asymmetry_is_the_tables_fault_and_not_the_fits() {
    let mut table = table(10.0, &(DMatrix::identity(2, 2) * 50.0), |s| DMatrix::identity(2, 2) * peak(s));
    for matrix in &mut table.added_mass {
        (matrix[(0, 1)], matrix[(1, 0)]) = (20.0, -20.0);
    }
    let error = checked_fit(&table).error;
    assert!(
        error.of_table > 0.03 && (error.total / error.of_table - 1.0).abs() < 1e-3 && error.rms < 1e-4,
        "{error:?}"
    );
}

#[test]
fn an_infinite_frequency_added_mass_that_disagrees_is_named_and_fitted() {
    for (last, stated, is_wrong) in
        [(10.0, 50.0, false), (2.5, 50.0, false), (10.0, 0.0, true), (4.0, 100.0, true)]
    {
        let mut table = one_peak(last);
        table.infinite_added_mass = Some(DMatrix::from_element(1, 1, stated));
        let fit = checked_fit(&table);
        assert_eq!(fit.warnings.iter().any(|warning| warning.contains("disagrees with the table")), is_wrong);
        assert_is_one_peak(&fit);
    }
}

#[test]
fn added_mass_and_damping_that_are_not_causal_cannot_be_used() {
    let table =
        table(10.0, &DMatrix::from_element(1, 1, 50.0), |s| DMatrix::from_element(1, 1, 3.0 * peak(-s)));
    let [mass, damping, stiffness] = [50.0, 0.0, 300.0].map(|value| DMatrix::from_element(1, 1, value));
    let fit = common::checked_fit(&table, &DryBody { mass, damping, stiffness });
    assert!(matches!(fit.usable(), Err(FitError::Unusable(_))));
}

#[test]
fn eight_coupled_coordinates_respond_within_two_percent() {
    let n = 8;
    let shape = |k: usize| DMatrix::from_fn(n, 1, |i, _| (((1 + i) * (2 + k)) as f64).sin());
    let impedance = |s: Complex64| {
        let term = |k: usize| complex(&(shape(k) * shape(k).transpose())) * peak(s / (0.4 + 0.1 * k as f64));
        (0..10).map(term).sum::<DMatrix<Complex64>>()
    };
    let table = table(8.0, &(DMatrix::identity(n, n) * 50.0), impedance);
    let mass = DMatrix::identity(n, n) * 2000.0;
    let stiffness = DMatrix::from_fn(n, n, |i, j| if i == j { 300.0 * (i * i) as f64 } else { 0.0 });
    let body = DryBody { mass: mass.clone(), damping: &mass * 0.0, stiffness: stiffness.clone() };
    let fit = common::checked_fit(&table, &body);
    assert_eq!(fit.error.resonances.len(), n - 1);
    // Between the rows too, against the closed form.
    for omega in (3..120).map(|step| 0.037 * f64::from(step)) {
        let s = Complex64::new(0.0, omega);
        let dry = complex(&(&mass * omega - &stiffness / omega)) * Complex64::I;
        let exact = (&dry + impedance(s) + DMatrix::identity(n, n) * (50.0 * s)).try_inverse().unwrap();
        let model = dry + fit.system.response(omega).unwrap() + complex(&fit.infinite_added_mass) * s;
        assert!((model.try_inverse().unwrap() - &exact).norm() < 0.02 * exact.norm(), "{omega}");
    }
}

#[test]
fn faulty_tables_are_refused_with_the_cause() {
    let refusal = |spoil: fn(&mut RadiationTable)| {
        let mut table = one_peak(4.0);
        spoil(&mut table);
        fit_radiation(&table, &body_for(&table)).unwrap_err()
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
        assert!(checked_fit(&table).error.total.is_finite());
    }
}
